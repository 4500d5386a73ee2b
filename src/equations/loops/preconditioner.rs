//! A preconditioner from the equations: the blocks at the nodes while those dominate the matrix, and
//! otherwise factors of the matrix without its widely shared totals.

use super::blocks::Inverses;
use super::model::LoopModel;
use crate::linear::Sparsity;
use crate::linear::direct::{Decomposition, FactorError, Pencil, Scheme};
use crate::linear::memory::has_room;
use crate::model::{Form, ModelError, ModelEvaluator, Point, Preconditioner};

/// The most multiplications in a complete factorisation.
const MOST_WORK: f64 = 2e9;

/// About what the plan, the pattern and incomplete factors take for each entry.
const ENTRY_BYTES: f64 = 100.0;

pub(super) struct FromEquations<'m> {
    model: &'m LoopModel,
    inverses: Inverses,
    /// While the blocks are in use.
    burden: Option<f64>,
    /// The entries of A and E, and whether they are those of the last refresh.
    entries: [Vec<f64>; 2],
    is_evaluated: bool,
    shift: f64,
    /// Of the matrix and of its transpose, each made when it is first applied.
    factors: [Option<Factors>; 2],
}

struct Factors {
    /// For the transpose: its pattern, and where each of the matrix's entries lies in it.
    transposed: Option<(Sparsity, Vec<usize>)>,
    scheme: Scheme,
    decomposition: Decomposition,
    is_current: bool,
}

fn no_memory() -> ModelError {
    ModelError::Fatal("memory ran out for the factors of the preconditioner".into())
}

impl Factors {
    fn new(own: &Sparsity, is_transposed: bool) -> Result<Self, ModelError> {
        let transposed = is_transposed.then(|| {
            let sparsity = own.transposed();
            let positions =
                own.entries().filter_map(|(row, column)| sparsity.position(column, row)).collect();
            (sparsity, positions)
        });
        let sparsity = transposed.as_ref().map_or(own, |it| &it.0);
        let scheme =
            Scheme::fastest(sparsity, MOST_WORK).unwrap_or_else(|| Scheme::incomplete(sparsity));
        let decomposition =
            Decomposition::new(&scheme, sparsity, false).map_err(|_| no_memory())?;
        Ok(Self { transposed, scheme, decomposition, is_current: false })
    }

    fn factor(
        &mut self,
        own: &Sparsity,
        entries: &[Vec<f64>; 2],
        shift: f64,
    ) -> Result<(), ModelError> {
        let moved = self.transposed.as_ref().map(|(_, positions)| {
            entries.each_ref().map(|values| {
                let mut moved = vec![0.0; values.len()];
                values
                    .iter()
                    .zip(positions)
                    .for_each(|(&value, &position)| moved[position] = value);
                moved
            })
        });
        let ([a, e], sparsity) =
            (moved.as_ref().unwrap_or(entries), self.transposed.as_ref().map_or(own, |it| &it.0));
        let pencil = Pencil { sparsity, a, e: (!e.is_empty()).then_some(e) };
        self.decomposition.factor(&self.scheme, &pencil, shift.into()).map_err(
            |error| match error {
                FactorError::Singular(_) => ModelError::OutOfDomain,
                _ => no_memory(),
            },
        )?;
        self.is_current = true;
        Ok(())
    }
}

impl<'m> FromEquations<'m> {
    pub fn new(model: &'m LoopModel) -> Self {
        let (inverses, entries, factors) = Default::default();
        Self { model, inverses, burden: None, entries, is_evaluated: false, shift: 0.0, factors }
    }

    fn apply(&mut self, is_transposed: bool, r: &mut [f64]) -> Result<(), ModelError> {
        if let Some((blocks, burden)) = self.model.blocks()?.zip(self.burden) {
            return blocks.solve(&self.inverses, burden, is_transposed, r);
        }
        let (sparsity, place) =
            (&self.model.matrix().sparsity, &mut self.factors[usize::from(is_transposed)]);
        let factors = match place {
            Some(factors) => factors,
            None => place.insert(Factors::new(sparsity, is_transposed)?),
        };
        if !factors.is_current {
            factors.factor(sparsity, &self.entries, self.shift)?;
        }
        factors.decomposition.solve(r, &mut []);
        Ok(())
    }
}

impl Preconditioner for FromEquations<'_> {
    fn prepare(&mut self, at: &Point, shift: f64, refresh: bool) -> Result<(), ModelError> {
        let (model, description) = (self.model, self.model.description());
        let (ranks, is_explicit) = (&description.communicator, description.form == Form::Explicit);
        (self.shift, self.burden) = (shift, None);
        self.is_evaluated &= !refresh;
        self.factors.iter_mut().flatten().for_each(|factors| factors.is_current = false);
        let has_no_room = || {
            self.entries[0].is_empty()
                && ranks.any(!has_room((ENTRY_BYTES * model.coupling.entries) as usize))
        };
        if let Some(blocks) = model.blocks()? {
            let burden = ranks.max(blocks.prepare(model.inputs(at), shift, &mut self.inverses)?);
            // A shorter step makes the blocks of an ODE regular.
            if is_explicit && !burden.is_finite() {
                return Err(ModelError::OutOfDomain);
            }
            self.burden = (burden <= 1.0 || burden.is_finite() && has_no_room()).then_some(burden);
        }
        if self.burden.is_some() || self.is_evaluated {
            return Ok(());
        } else if has_no_room() {
            return Err(no_memory());
        }
        let (matrix, [a, e]) = (model.matrix(), &mut self.entries);
        for (values, is_used) in [(&mut *a, true), (&mut *e, !is_explicit)] {
            values.clear();
            values.resize(if is_used { matrix.sparsity.entry_count() } else { 0 }, 0.0);
        }
        matrix.add_to(model.inputs(at), [a, e])?;
        a.iter_mut().filter(|_| is_explicit).for_each(|entry| *entry = -*entry);
        self.is_evaluated = true;
        Ok(())
    }

    fn solve(&mut self, r: &mut [f64]) -> Result<(), ModelError> {
        self.apply(false, r)
    }

    fn solve_transposed(&mut self, r: &mut [f64]) -> Result<(), ModelError> {
        self.apply(true, r)
    }
}
