//! The linear solvers that a deck can name.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::direct::{Factorization, Factory};
use super::krylov::{Algorithm, GramSchmidt, Side};
use super::sparsity::Sparsity;
use crate::parameters::{family, register};

/// The settings of a linear solver, which a deck picks with `Linear Solver Type`.
///
/// An application adds its own with [`register!`](crate::register), returning
/// [`LinearSolver::direct`].
pub trait LinearSolverSettings: Send + Sync {
    /// The solver that these settings describe.
    fn solver(&self) -> LinearSolver;
}

family!(
    LinearSolverSettings,
    key = "Linear Solver Type",
    default = "Automatic",
    doc = "How the linear systems of implicit steppers are solved."
);

/// A way to solve the linear systems of implicit steppers.
pub struct LinearSolver(pub(crate) Method);

impl LinearSolver {
    /// An application's own solver, under this name in messages. `create` is called with the
    /// matrix's pattern, once for each matrix that a stepper keeps factored.
    pub fn direct<F: Factorization + 'static>(
        name: &'static str,
        create: impl Fn(&Sparsity) -> F + Send + Sync + 'static,
    ) -> Self {
        Self(Method::Custom(name, Arc::new(move |sparsity| Box::new(create(sparsity)))))
    }
}

pub(crate) enum Method {
    Automatic,
    Dense,
    Band(Bandwidths),
    Sparse,
    Diagonal,
    Krylov(Krylov),
    Custom(&'static str, Factory),
}

/// Half-bandwidths below and above the diagonal; `None` where the deck gives none.
pub(crate) type Bandwidths = [Option<usize>; 2];

#[derive(Debug, Clone)]
pub(crate) struct Krylov {
    pub algorithm: Algorithm,
    pub settings: KrylovSettings,
}

macro_rules! solver_without_settings {
    ($($(#[$doc:meta])* $settings:ident = $name:literal => $method:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
        #[serde(default)]
        pub(crate) struct $settings {}

        impl LinearSolverSettings for $settings {
            fn solver(&self) -> LinearSolver {
                LinearSolver(Method::$method)
            }
        }

        register!(LinearSolverSettings, $name, $settings);
    )*};
}

solver_without_settings! {
    /// Chooses from the model's size and structure: the fastest LU factorisation, or GMRES when
    /// the model is distributed, is large and has a preconditioner, or would fill in too much.
    AutomaticSolver = "Automatic" => Automatic;
    /// Gaussian elimination with row pivoting on the full matrix.
    DenseLu = "Dense LU" => Dense;
    /// LU factorisation on the model's sparsity, in a fill-reducing order that is found once. It
    /// pivots when the matrix needs it.
    SparseLu = "Sparse LU" => Sparse;
    /// Keeps the Jacobian's diagonal alone. A model with no Jacobian or sparsity gets an estimate
    /// from one evaluation, which lumps each row into its diagonal entry. For mildly stiff systems.
    Diagonal = "Diagonal" => Diagonal;
}

/// LU factorisation of a band matrix. It pivots when the matrix needs it.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct BandLu {
    /// The number of diagonals below the main one. By default, as the model's sparsity has.
    #[serde(rename = "Lower Half-Bandwidth")]
    pub lower: Option<usize>,
    /// The number of diagonals above the main one. By default, as the model's sparsity has.
    #[serde(rename = "Upper Half-Bandwidth")]
    pub upper: Option<usize>,
}

impl LinearSolverSettings for BandLu {
    fn solver(&self) -> LinearSolver {
        LinearSolver(Method::Band([self.lower, self.upper]))
    }
}

register!(LinearSolverSettings, "Band LU", BandLu);

/// The approximation to the iteration matrix that speeds up a Krylov solver.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub(crate) enum PreconditionerType {
    /// The model's own; else `Incomplete LU` if it declares a sparsity; else `Band` for a DAE and
    /// `None` for an ODE.
    #[default]
    Automatic,
    /// No preconditioner.
    None,
    /// The model's own.
    Model,
    /// LU factors of a band of the matrix; under MPI, of each rank's diagonal block.
    Band,
    /// LU factors of a band of each diagonal block, with `Blocks Per Rank` blocks on each rank.
    #[serde(rename = "Band Block Diagonal")]
    BandBlockDiagonal,
    /// LU factors without fill, on the model's sparsity.
    #[serde(rename = "Incomplete LU")]
    IncompleteLu,
}

/// What all Krylov solvers can be told.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct KrylovSettings {
    /// The most iterations of one solve; for GMRES, the dimension of the Krylov space.
    #[serde(rename = "Maximum Iterations")]
    #[schemars(range(min = 1, max = 10000))]
    pub iterations: usize,
    /// The approximation to the iteration matrix that speeds up the solver.
    #[serde(rename = "Preconditioner Type")]
    pub preconditioner: PreconditionerType,
    /// The side of the matrix on which the preconditioner acts. For typed arrays with a long sum that
    /// many equations use it is always the right, since the left would hide errors in that sum.
    #[serde(rename = "Preconditioner Side")]
    pub side: Side,
    /// The number of diagonals that a band preconditioner keeps below the main one.
    #[serde(rename = "Lower Half-Bandwidth")]
    pub lower: usize,
    /// The number of diagonals that a band preconditioner keeps above the main one.
    #[serde(rename = "Upper Half-Bandwidth")]
    pub upper: usize,
    /// The half-bandwidth that a band preconditioner assumes of the Jacobian when it probes columns
    /// together. Entries further out are lumped into the band. By default the model's Jacobian or
    /// sparsity gives the true entries, and without either the kept band is assumed.
    #[serde(rename = "Difference Half-Bandwidth")]
    pub assumed: Option<usize>,
    /// The number of equally long blocks into which `Band Block Diagonal` cuts each rank's states.
    /// Threads share the blocks.
    #[serde(rename = "Blocks Per Rank")]
    #[schemars(range(min = 1))]
    pub blocks: usize,
    /// Whether products with the Jacobian are difference quotients even where the model supplies
    /// exact ones. A quotient costs one evaluation.
    #[serde(rename = "Difference Products")]
    pub difference_products: bool,
}

impl Default for KrylovSettings {
    fn default() -> Self {
        Self {
            iterations: 15,
            preconditioner: PreconditionerType::Automatic,
            side: Side::Left,
            lower: 2,
            upper: 2,
            assumed: None,
            blocks: 1,
            difference_products: false,
        }
    }
}

/// The generalised minimal residual method, which needs only products with the Jacobian.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Gmres {
    #[serde(flatten)]
    pub shared: KrylovSettings,
    /// How often a solve may start again from its result when the Krylov space is full.
    #[serde(rename = "Maximum Restarts")]
    #[schemars(range(max = 10000))]
    pub restarts: usize,
    /// How the basis is made orthogonal.
    #[serde(rename = "Gram-Schmidt")]
    pub gram_schmidt: GramSchmidt,
}

impl LinearSolverSettings for Gmres {
    fn solver(&self) -> LinearSolver {
        let algorithm =
            Algorithm::Gmres { restarts: self.restarts, gram_schmidt: self.gram_schmidt };
        LinearSolver(Method::Krylov(Krylov { algorithm, settings: self.shared.clone() }))
    }
}

register!(LinearSolverSettings, "GMRES", Gmres);

macro_rules! short_recurrence_solver {
    ($($(#[$doc:meta])* $settings:ident = $name:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
        #[serde(default)]
        pub(crate) struct $settings {
            #[serde(flatten)]
            pub shared: KrylovSettings,
        }

        impl LinearSolverSettings for $settings {
            fn solver(&self) -> LinearSolver {
                let (algorithm, settings) = (Algorithm::$settings, self.shared.clone());
                LinearSolver(Method::Krylov(Krylov { algorithm, settings }))
            }
        }

        register!(LinearSolverSettings, $name, $settings);
    )*};
}

short_recurrence_solver! {
    /// The stabilised biconjugate gradient method: two products an iteration, in fixed memory.
    BiCgStab = "BiCGStab";
    /// The transpose-free quasi-minimal residual method: two products an iteration, in fixed
    /// memory, with smoother convergence than BiCGStab.
    Tfqmr = "TFQMR";
}
