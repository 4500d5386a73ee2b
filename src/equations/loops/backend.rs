//! Builds a deck's model and functions as programs of loops.

use std::sync::Arc;

use super::arrange::fused;
use super::exchange::{Exchange, read_by};
use super::halo::Split;
use super::model::LoopModel;
use super::program::{Program, Totals, change_values, totals_below, with_totals};
use super::share::Share;
use super::structure::recognise;
use super::switches::{LoopSwitches, sample};
use crate::equations::backend::{Backend, Writes};
use crate::equations::deferred::Deferred;
use crate::equations::function::Compiled;
use crate::equations::graph::{Graph, Id, Slot, Source};
use crate::equations::indexed::{Domain, Family, Formulas, IndexRange, Patch, cut};
use crate::equations::language::Scope;
use crate::equations::native::{Loop, Store, Target, Write};
use crate::equations::risks::{Sample, find_risks};
use crate::equations::structure::{Equation, Setting};
use crate::equations::switches::describe;
use crate::model::{Arrays, Description, Form, Function, ModelError, ModelEvaluator, Surfaces};
use crate::parallel::Communicator;

pub(crate) struct Loops {
    arrays: Arc<Arrays>,
    ranks: Communicator,
    share: Option<Arc<Share>>,
    totals: Totals,
    /// One store each, until a program is made of them.
    rows: Vec<Loop>,
    stiff_rows: Vec<Loop>,
    /// For an explicit model, the total that holds f, which stands for x' outside the equations.
    rates: Option<u32>,
    branch_count: usize,
    has_high_index: bool,
    made: Vec<Arc<Compiled>>,
}

fn loops_of(formulas: &mut Formulas, family: &Family, target: Target) -> Result<Vec<Loop>, String> {
    // A term that is zero adds nothing.
    let presence = if target == Target::Output(0) { family.condition } else { family.value };
    let patches = cut(formulas, &family.domain, &[presence, family.place, family.value])?;
    Ok(patches
        .into_iter()
        .map(|Patch { domain, roots }| Loop::of(domain, target, roots[1], roots[2]))
        .collect())
}

impl Loops {
    pub fn new(
        formulas: &mut Formulas,
        arrays: Arc<Arrays>,
        ranks: &Communicator,
    ) -> Result<Self, String> {
        let share = ranks.is_distributed().then(|| Share::new(arrays.clone(), ranks).map(Arc::new));
        let share = share.transpose().map_err(|why| unsplit(ranks, &why))?;
        let mut totals = Totals::new();
        for (temporary, terms) in formulas.totals.clone() {
            totals.insert(temporary, loops_of(formulas, &terms, Target::Temporary(temporary))?);
        }
        let (rows, stiff_rows, rates, branch_count, made) = Default::default();
        Ok(Self {
            arrays,
            ranks: ranks.clone(),
            share,
            totals,
            rows,
            stiff_rows,
            rates,
            branch_count,
            has_high_index: false,
            made,
        })
    }

    fn without_rates<'a>(
        rates: Option<u32>,
        graph: &mut Graph,
        loops: impl IntoIterator<Item = &'a mut Loop>,
    ) {
        let Some(rates) = rates else { return };
        change_values(loops, |values| {
            graph.rewrite(values, |graph, id, node| match graph.reference(id) {
                Some((Source::Slot(Slot::Rate), place)) => {
                    graph.element(Source::Temporary(rates), place)
                }
                _ if graph.inputs(id).contains(Slot::Rate) => graph.build(node),
                _ => id,
            });
        });
    }

    /// Makes f a total, ahead of those that use derivatives.
    fn keep_rates(&mut self, graph: &mut Graph) {
        let values: Vec<_> = self.rows.iter().flat_map(Loop::values).collect();
        let rates = graph.add_temporary(self.arrays.len(), &values);
        let uses_rates = |loops: &[Loop]| {
            loops.iter().any(|it| graph.inputs_of_all(&it.values()).contains(Slot::Rate))
        };
        let (mut later, earlier): (Totals, Totals) =
            self.totals.drain(..).partition(|(_, loops)| uses_rates(loops));
        (self.totals, self.rates) = (earlier, Some(rates));
        self.totals.insert(rates, self.rows.iter().map(|row| row.adding_to(rates)).collect());
        Self::without_rates(self.rates, graph, later.values_mut().flatten());
        self.totals.extend(later);
    }

    fn outputs(
        &self,
        formulas: &mut Formulas,
        families: &[Family],
    ) -> Result<Vec<Loop>, ModelError> {
        let mut loops = Vec::new();
        for family in families {
            loops.extend(loops_of(formulas, family, Target::Output(0)).map_err(ModelError::Fatal)?);
        }
        Self::without_rates(self.rates, &mut formulas.graph, &mut loops);
        Ok(loops)
    }

    /// This rank's part of some outputs and their totals.
    fn program(&self, graph: &mut Graph, outputs: &[Loop], writes: Writes) -> Program {
        let (mut loops, mut split) = (with_totals(graph, &self.totals, outputs), None);
        let (mut len, writes_states) = match writes {
            Writes::Values(count) => (count, false),
            _ => (self.arrays.len(), true),
        };
        if let Some(share) = &self.share {
            let part_of = |graph: &mut Graph, rank| -> Vec<_> {
                let clip = |code: &Loop| Loop {
                    write: code.write,
                    ..share.clip(graph, code, writes_states, rank)
                };
                loops.iter().map(clip).collect()
            };
            let read = (0..self.ranks.size()).map(|rank| {
                let part = part_of(graph, rank);
                read_by(graph, &part)
            });
            let exchange = Exchange::new(share.clone(), &read.collect::<Vec<_>>());
            let values: Vec<_> = loops.iter().flat_map(Loop::values).collect();
            split = Some(Split::new(exchange, graph.inputs_of_all(&values), writes_states));
            loops = part_of(graph, self.ranks.rank());
            if writes_states {
                len = share.owned.len();
            } else {
                // Values other than states are this rank's contributions.
                let all = Domain(vec![IndexRange { variable: 0, first: 0, len }]);
                let place = all.place(graph, 0);
                loops.insert(0, Loop::of(all, Target::Output(0), place, Id::ZERO));
            }
        }
        let own = loops.split_off(loops.len() - outputs.len());
        let (replacing, adding) = own.into_iter().partition(|code| code.write == Write::Replace);
        // Parts that are fused on one rank and not on another would ask for totals in another order.
        let fuse = |loops: Vec<Loop>| {
            if self.share.is_some() && loops.iter().any(|it| !it.temporaries_read(graph).is_empty())
            {
                loops
            } else {
                fused(loops)
            }
        };
        loops.extend([replacing, adding].into_iter().flat_map(fuse));
        Program::new(graph, loops, len, split)
    }

    fn compile(
        &mut self,
        graph: &mut Graph,
        outputs: &[Loop],
        writes: Writes,
        finish: impl FnOnce(Compiled) -> Compiled,
    ) -> Result<Arc<dyn Function>, ModelError> {
        let program = self.program(graph, outputs, writes);
        let compiled = Arc::new(finish(Compiled::looped(program, self.branch_count)?));
        self.made.push(compiled.clone());
        Ok(compiled)
    }

    /// Only an explicit model on one rank can slide, and only on levels that hold no total.
    fn surfaces(&self, graph: &mut Graph, levels: &[Loop]) -> Option<Surfaces> {
        self.rates.filter(|_| self.share.is_none())?;
        let values: Vec<_> = self.rows.iter().flat_map(Loop::values).collect();
        let (mut totals, held) =
            (self.totals.clone(), graph.add_temporary(self.arrays.len(), &values));
        totals.insert(held, self.rows.iter().map(|row| row.adding_to(held)).collect());
        let (mut motions, count) = (levels.to_vec(), self.branch_count);
        for code in levels {
            let Store { target, place, value } = code.stores[0];
            let rate = graph.forward_from(&[value], |graph, source, place| match source {
                Source::Slot(Slot::Time) => Id::ONE,
                Source::Slot(Slot::State) => graph.element(Source::Temporary(held), place),
                Source::Temporary(_) => graph.constant(f64::NAN),
                _ => Id::ZERO,
            });
            motions.push(Loop::of(
                code.domain.clone(),
                target,
                graph.shifted(place, count as f64),
                rate[0],
            ));
        }
        let deferred = |loops: &[Loop], len| {
            let program = Program::new(graph, with_totals(graph, &totals, loops), len, None);
            Arc::new(Deferred::new(move || Compiled::looped(program, count)))
        };
        let (levels, motions) = (deferred(levels, count), deferred(&motions, 2 * count));
        Some(Surfaces { branch_count: count, levels, motions })
    }

    fn model(
        &self,
        graph: &mut Graph,
        description: Description,
        rows: &[Loop],
    ) -> Result<LoopModel, ModelError> {
        let program = self.program(graph, rows, Writes::States);
        if let Some(Split { exchange, .. }) = &program.split {
            /// The layers of neighbours that any stencil fits in.
            const REACH: usize = 8;
            let layers = self
                .arrays
                .0
                .iter()
                .map(|it| it.axes.iter().skip(1).map(|axis| axis.len).product::<usize>());
            /// So few states may all be exchanged, as by a short sum that is written out.
            const FEW: usize = 400;
            let most = (REACH * layers.sum::<usize>()).max(description.size() / 2).max(FEW);
            if self.ranks.any(exchange.borrowed_count() > most) {
                let why = "its equations use elements that lie far off along the first index, so each \
                           rank would need much of the others' states";
                return Err(ModelError::Fatal(unsplit(&self.ranks, why)));
            }
        }
        LoopModel::new(description, program, self.branch_count)
    }
}

pub(crate) fn unsplit(ranks: &Communicator, why: &str) -> String {
    format!(
        "this deck cannot be distributed over {} ranks: {why}; run it without `mpirun`, on threads",
        ranks.size()
    )
}

impl Backend for Loops {
    fn settle(
        &mut self,
        formulas: &mut Formulas,
        domain: &Domain,
        roots: &[Id],
    ) -> Result<Vec<Patch>, String> {
        cut(formulas, domain, roots)
    }

    fn terms_below(&self, graph: &Graph, roots: &[Id]) -> Vec<(Domain, Id)> {
        totals_below(graph, &self.totals, roots)
            .iter()
            .flat_map(|it| &self.totals[it])
            .map(|it| (it.domain.clone(), it.stores[0].value))
            .collect()
    }

    fn recognise(
        &mut self,
        scope: &mut Scope,
        equations: &[Equation],
        setting: &Setting,
    ) -> Option<(Form, Vec<bool>)> {
        let system;
        (system, self.has_high_index) = recognise(scope, &self.totals, equations, setting)?;
        self.rows = system.rows;
        if system.form == Form::Explicit {
            self.keep_rates(scope.graph());
        }
        Some((system.form, system.algebraic))
    }

    fn has_high_index(&self) -> bool {
        self.has_high_index
    }

    fn local(&self, state: usize) -> Option<usize> {
        self.share.as_ref().map_or(Some(state), |share| share.local(state))
    }

    fn global_indices(&self) -> Option<Vec<usize>> {
        self.share.as_ref().map(|share| share.global_indices())
    }

    fn hold(
        &mut self,
        formulas: &mut Formulas,
        stiff_terms: &[Family],
        integrands: &mut [Id],
        description: &mut Description,
    ) -> Result<(), ModelError> {
        self.stiff_rows = self.outputs(formulas, stiff_terms)?;
        let scalar = |(k, &value)| {
            Family::filling(&mut formulas.graph, self.arrays.len() + k, Domain::default(), value)
        };
        let scalars: Vec<_> = integrands.iter().enumerate().map(scalar).collect();
        let (mut scalars, graph) = (self.outputs(formulas, &scalars)?, &mut formulas.graph);
        let own = [&self.rows, &self.stiff_rows, &scalars].into_iter().flatten();
        let values: Vec<_> = own.flat_map(Loop::values).collect();
        let used = totals_below(graph, &self.totals, &values);
        let totals = self.totals.iter_mut().filter(|it| used.contains(it.0)).flat_map(|it| it.1);
        let loops = totals.chain(&mut self.rows).chain(&mut self.stiff_rows).chain(&mut scalars);
        let LoopSwitches { numbering, distances, selector, levels, may_slide } =
            LoopSwitches::hold(graph, loops.collect(), &self.arrays);
        integrands
            .iter_mut()
            .zip(&scalars)
            .for_each(|(integrand, held)| *integrand = held.stores[0].value);
        self.branch_count = numbering.branch_count;
        if self.branch_count > 0 {
            let distances = self.compile(
                graph,
                &distances,
                Writes::Values(numbering.guard_count),
                Compiled::always_held,
            )?;
            let selector = self.program(graph, &selector, Writes::Values(self.branch_count));
            let selector = Arc::new(Compiled::looped(selector, self.branch_count)?);
            let surfaces = may_slide.then(|| self.surfaces(graph, &levels)).flatten();
            describe(description, numbering, [distances, selector], surfaces);
        }
        let (places, rows) = sample(graph, &[&self.rows[..], &scalars].concat());
        let sample =
            Sample { places, states: self.arrays.len(), local: &|state| self.local(state) };
        description.risky_operations = find_risks(
            graph,
            &rows,
            Some(sample),
            description.algebraic.as_deref().filter(|_| self.share.is_none()).unwrap_or_default(),
        )?;
        Ok(())
    }

    fn function(
        &mut self,
        formulas: &mut Formulas,
        families: &[Family],
        writes: Writes,
        data: Vec<Vec<f64>>,
    ) -> Result<Arc<dyn Function>, ModelError> {
        let outputs = self.outputs(formulas, families)?;
        if writes != Writes::SomeStates {
            return self.compile(&mut formulas.graph, &outputs, writes, |it| it.with_data(data));
        }
        let program = self.program(&mut formulas.graph, &outputs, writes);
        // Most resets of a large network never run.
        let branch_count = self.branch_count;
        Ok(Arc::new(Deferred::new(move || Compiled::looped(program, branch_count))))
    }

    fn finish(
        mut self: Box<Self>,
        formulas: &mut Formulas,
        description: Description,
    ) -> Result<Box<dyn ModelEvaluator>, ModelError> {
        let graph = &mut formulas.graph;
        let mut stiff_part = None;
        if !self.stiff_rows.is_empty() {
            let zeros = self.arrays.0.iter().map(|array| {
                let ranges = array.axes.iter().zip(0..).map(|(axis, variable)| IndexRange {
                    variable,
                    first: axis.first,
                    len: axis.len,
                });
                let domain = Domain(ranges.collect());
                Loop::of(
                    domain.clone(),
                    Target::Output(0),
                    domain.place(graph, array.start),
                    Id::ZERO,
                )
            });
            let terms =
                self.stiff_rows.iter().map(|code| Loop { write: Write::Add, ..code.clone() });
            let rows: Vec<_> = zeros.chain(terms).collect();
            stiff_part =
                Some(Box::new(self.model(graph, description.of_equations_alone(), &rows)?));
        }
        let mut model = self.model(graph, description, &self.rows)?;
        (model.stiff_part, model.functions) = (stiff_part, std::mem::take(&mut self.made));
        Ok(Box::new(model))
    }
}
