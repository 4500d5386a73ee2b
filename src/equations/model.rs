//! Compiled equations behind the [`ModelEvaluator`] interface.

use std::sync::{Arc, OnceLock};

use super::function::{Code, Compiled, LazyKernel};
use super::graph::{Graph, Id, Rows, Slot, Taylor};
use super::native::Kernel;
use super::straight::Straight;
use crate::linear::{Jacobian, Sparsity};
use crate::model::{
    Description, Diagonal, Form, Function, ModelError, ModelEvaluator, Point, forward_products,
};

/// A Jacobian with more entries is compiled on first use, which an explicit stepper never makes.
const EAGER_ENTRIES: usize = 1000;

/// Up to this many states, a matrix is factored as if it were full.
const MOST_FILLED: usize = 16;

/// The derivatives of the equations by x or by x'.
struct Matrix {
    /// Each entry's position among the values of the sparsity pattern.
    places: Vec<usize>,
    entries: Vec<Id>,
    kernel: LazyKernel,
}

impl Matrix {
    fn new(rows: &Rows, sparsity: &Sparsity) -> Self {
        let placed = entries(rows).filter_map(|(i, j, id)| Some((sparsity.position(i, j)?, id)));
        let (places, entries) = placed.unzip();
        Self { places, entries, kernel: LazyKernel::default() }
    }

    fn kernel(&self, graph: &Graph) -> Result<&Kernel, ModelError> {
        let entries = self.places.iter().copied().zip(self.entries.iter().copied());
        self.kernel.get(|| Straight::new(graph, entries).values())
    }
}

fn entries(rows: &Rows) -> impl Iterator<Item = (usize, usize, Id)> {
    rows.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |&(j, id)| (i, j, id)))
}

/// Whether each equation gives one derivative, or else is linear in the states that have none.
fn has_one_root(graph: &Graph, [by_x, by_x_dot]: &[Rows; 2]) -> bool {
    let mut has_rate = vec![false; by_x.len()];
    let is_plain = |id| graph.as_constant(id).is_some_and(|mass| mass != 0.0);
    by_x_dot.iter().all(|row| row.len() <= 1)
        && entries(by_x_dot)
            .all(|(_, j, id)| is_plain(id) && !std::mem::replace(&mut has_rate[j], true))
        && entries(by_x)
            .all(|(i, j, id)| !by_x_dot[i].is_empty() || has_rate[j] || graph.is_fixed(id))
}

fn moving_diagonal(graph: &Graph, rows: &Rows) -> Result<Option<Diagonal>, ModelError> {
    let moving = entries(rows).filter(|&(i, j, id)| i == j && !graph.is_fixed(id));
    let (states, nodes): (Vec<_>, Vec<_>) = moving.map(|(i, _, id)| (i, id)).unzip();
    if states.is_empty() {
        return Ok(None);
    }
    Ok(Some(Diagonal { states, entries: Arc::new(Compiled::new(graph, &nodes)?) }))
}

pub(super) struct TypedModel {
    description: Description,
    equations: Compiled,
    /// Holds the rows, and the entries of `matrices`.
    derivatives: Graph,
    rows: Vec<Id>,
    /// By x, then by x'.
    matrices: [Matrix; 2],
    taylor: OnceLock<Taylor>,
    pub stiff_part: Option<Box<TypedModel>>,
    /// The compiled functions inside the description.
    pub functions: Vec<Arc<Compiled>>,
}

impl TypedModel {
    /// Compiles `rows`, and adds what they show to the description.
    pub fn new(description: Description, graph: &Graph, rows: &[Id]) -> Result<Self, ModelError> {
        let (mut derivatives, roots) = graph.extract(rows);
        let mut by = |slot| {
            derivatives.jacobian(&roots, slot).map_err(|limit| ModelError::Fatal(limit.to_string()))
        };
        let jacobians = [by(Slot::State)?, by(Slot::Rate)?];
        let places = jacobians.iter().flat_map(entries).map(|(row, column, _)| (row, column));
        // On a surface, an equation with a switch depends on all that moves the surface's level.
        let is_filled = description.surfaces.is_some() && rows.len() <= MOST_FILLED;
        let switched = (0..rows.len())
            .filter(|&row| is_filled && graph.inputs(rows[row]).contains(Slot::Branch));
        let filled = switched.flat_map(|row| (0..rows.len()).map(move |column| (row, column)));
        let sparsity = Sparsity::from_entries(rows.len(), places.chain(filled));
        let diagonal = moving_diagonal(&derivatives, &jacobians[0])?;
        let has_one_root =
            description.form != Form::Explicit && has_one_root(&derivatives, &jacobians);
        let matrices = jacobians.map(|rows| Matrix::new(&rows, &sparsity));
        for matrix in matrices.iter().filter(|matrix| matrix.entries.len() <= EAGER_ENTRIES) {
            matrix.kernel(&derivatives)?;
        }
        let equations = Compiled::new(graph, rows)?.specialised(&description.parameters)?;
        let mut description = description.with_sparsity(|| sparsity);
        (description.diagonal, description.has_one_root) = (diagonal, has_one_root);
        description.autonomous = !equations.inputs.contains(Slot::Time);
        Ok(Self {
            description,
            equations,
            derivatives,
            rows: roots,
            matrices,
            taylor: OnceLock::new(),
            stiff_part: None,
            functions: Vec::new(),
        })
    }
}

impl ModelEvaluator for TypedModel {
    fn description(&self) -> &Description {
        &self.description
    }

    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.equations.evaluate(at, out)
    }

    fn direct_call(&self) -> Option<crate::model::DirectCall<'_>> {
        self.equations.direct_call()
    }

    fn jacobian(
        &self,
        at: &Point,
        by_x: &mut Jacobian,
        by_x_dot: &mut Jacobian,
    ) -> Result<(), ModelError> {
        let mut inputs = None;
        for (matrix, values) in self.matrices.iter().zip([by_x.values_mut(), by_x_dot.values_mut()])
        {
            if !values.is_empty() && !matrix.entries.is_empty() {
                let kernel = matrix.kernel(&self.derivatives)?;
                if !kernel.run_directly(at, values) {
                    kernel.run_to_limits(
                        at.takes_limits,
                        *inputs.get_or_insert_with(|| self.equations.point(at)),
                        [values],
                    )?;
                }
            }
        }
        Ok(())
    }

    forward_products!(equations);

    fn taylor_series(&self, at: &Point, scale: f64, out: &mut [f64]) -> Result<(), ModelError> {
        if self.description.form != Form::Explicit {
            return Err(ModelError::NotSupplied);
        }
        let taylor = self.taylor.get_or_init(|| {
            let (graph, rates) = self.derivatives.extract(&self.rows);
            Taylor::new(graph, rates)
        });
        taylor.series(&self.equations.point(at), scale, out);
        Ok(())
    }

    fn stiff_part(&self) -> Option<&dyn ModelEvaluator> {
        self.stiff_part.as_deref().map(|part| part as &dyn ModelEvaluator)
    }

    fn prepare_derivatives(&self, order: usize) {
        if order > 0 || !self.description.autonomous {
            self.equations.prepare(order);
        }
        if order > 0 {
            self.functions.iter().for_each(|function| function.prepare(order));
        }
    }
}
