//! Equations in loops behind the [`ModelEvaluator`] interface.

use std::sync::{Arc, LazyLock, OnceLock};

use super::blocks::Blocks;
use super::jacobian::{Coupling, Matrix};
use super::preconditioner::FromEquations;
use super::program::Program;
use crate::equations::function::Compiled;
use crate::equations::graph::{Id, Slot, Taylor};
use crate::equations::indexed::Unroller;
use crate::equations::native::Target;
use crate::linear::Jacobian;
use crate::model::{
    Arrays, Description, Form, Function, ModelError, ModelEvaluator, Point, Preconditioner,
    forward_products,
};

/// The most nodes of the equations when they are written out for Taylor series.
const MOST_TAYLOR_NODES: usize = 5_000_000;

type LazyMatrix = LazyLock<Matrix, Box<dyn FnOnce() -> Matrix + Send>>;

pub(super) struct LoopModel {
    description: Description,
    program: Program,
    equations: Compiled,
    pub coupling: Coupling,
    matrix: Arc<LazyMatrix>,
    blocks: OnceLock<Result<Option<Blocks>, ModelError>>,
    taylor: OnceLock<Option<Taylor>>,
    pub stiff_part: Option<Box<Self>>,
    /// The compiled functions inside the description.
    pub functions: Vec<Arc<Compiled>>,
}

impl LoopModel {
    /// Compiles the equations, and adds what they show to the description.
    pub fn new(
        mut description: Description,
        program: Program,
        branch_count: usize,
    ) -> Result<Self, ModelError> {
        let equations = Compiled::looped(program.clone(), branch_count)?;
        let (size, coupling) =
            (description.size(), Coupling::of(&program, description.state_arrays.len()));
        let parts = (program.clone(), coupling.clone());
        let matrix: Arc<LazyMatrix> =
            Arc::new(LazyLock::new(Box::new(move || Matrix::new(parts.0, &parts.1, size))));
        if !coupling.is_partial || program.split.is_some() {
            let matrix = matrix.clone();
            description = description.with_sparsity(move || matrix.sparsity.clone());
        }
        description.prefers_krylov =
            Some(coupling.is_partial || fills_in(&description.state_arrays));
        description.hides_couplings = program.ranks().any(coupling.is_partial);
        description.autonomous = !equations.inputs.contains(Slot::Time);
        let (blocks, taylor, stiff_part, functions) = Default::default();
        Ok(Self {
            description,
            program,
            equations,
            coupling,
            matrix,
            blocks,
            taylor,
            stiff_part,
            functions,
        })
    }

    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    /// Collective on the first call.
    pub fn blocks(&self) -> Result<Option<&Blocks>, ModelError> {
        let blocks = self.blocks.get_or_init(|| {
            let (arrays, is_explicit) =
                (&self.description.state_arrays, self.description.form == Form::Explicit);
            Blocks::new(self.program.clone(), &self.coupling, arrays, is_explicit)
        });
        blocks.as_ref().map(Option::as_ref).map_err(Clone::clone)
    }

    /// The inputs of the equations' kernels at a point. Collective.
    pub fn inputs<'a>(&'a self, at: &'a Point) -> [&'a [f64]; 6] {
        self.equations.point(at)
    }

    /// The recurrences of a Taylor series run on the equations written out.
    fn written_out(&self) -> Option<Taylor> {
        let Program { graph, loops, .. } = &self.program;
        let sizes = loops
            .iter()
            .map(|it| it.domain.points().saturating_mul(graph.cone(&it.values()).len()));
        if sizes.fold(0, usize::saturating_add) > MOST_TAYLOR_NODES {
            return None;
        }
        let (mut graph, mut unroller) = (graph.clone(), Unroller::default());
        let mut rows = vec![Id::ZERO; self.description.size()];
        for code in loops {
            for store in &code.stores {
                if let Target::Temporary(temporary) = store.target {
                    unroller.add(&mut graph, temporary, &code.domain, [store.place, store.value]);
                    continue;
                }
                for point in unroller.unroll(&mut graph, &code.domain, &[store.value, store.place])
                {
                    rows[graph.as_place(point.roots[1])] = point.roots[0];
                }
            }
        }
        let (graph, rows) = graph.extract(&rows);
        Some(Taylor::new(graph, rows))
    }
}

/// Whether a grid is so wide that factors of its matrix cost more than iterations. The front of an
/// elimination is a cross-section of the grid, across its longest axis.
fn fills_in(arrays: &Arrays) -> bool {
    const WIDEST_FRONT: usize = 150;
    let longest = arrays
        .0
        .iter()
        .max_by_key(|array| array.len())
        .and_then(|it| it.axes.iter().map(|axis| axis.len).max());
    longest
        .is_some_and(|longest| arrays.len() / longest.max(1) > WIDEST_FRONT && arrays.len() >= 5000)
}

impl ModelEvaluator for LoopModel {
    fn description(&self) -> &Description {
        &self.description
    }

    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.equations.evaluate(at, out)
    }

    fn jacobian(
        &self,
        at: &Point,
        by_x: &mut Jacobian,
        by_x_dot: &mut Jacobian,
    ) -> Result<(), ModelError> {
        if !self.description.has_sparsity() {
            return Err(ModelError::NotSupplied);
        }
        self.matrix.add_to(self.inputs(at), [by_x.values_mut(), by_x_dot.values_mut()])
    }

    forward_products!(equations);

    fn taylor_series(&self, at: &Point, scale: f64, out: &mut [f64]) -> Result<(), ModelError> {
        let is_possible = self.description.form == Form::Explicit && self.program.split.is_none();
        let taylor =
            is_possible.then(|| self.taylor.get_or_init(|| self.written_out()).as_ref()).flatten();
        taylor.ok_or(ModelError::NotSupplied)?.series(&self.inputs(at), scale, out);
        Ok(())
    }

    fn preconditioner(&self) -> Option<Box<dyn Preconditioner + '_>> {
        Some(Box::new(FromEquations::new(self)))
    }

    fn stiff_part(&self) -> Option<&dyn ModelEvaluator> {
        self.stiff_part.as_deref().map(|part| part as &dyn ModelEvaluator)
    }

    fn prepare_derivatives(&self, order: usize) {
        if order > 0 {
            self.functions
                .iter()
                .map(Arc::as_ref)
                .chain([&self.equations])
                .for_each(|function| function.prepare(order));
        }
    }
}
