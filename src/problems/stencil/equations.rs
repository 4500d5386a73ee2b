//! What a grid model says about one node.

use crate::model::Scalar;

/// The equations of `C` species on a uniform grid in `D` dimensions. At each node,
///
/// ```text
/// u' = Σ weight · (neighbour's u − u) + reaction(u) + source,
/// ```
///
/// summed over the two neighbours along each axis. A [`GridModel`](super::GridModel) derives
/// everything else. Mark the methods that run at every node `#[inline(always)]`.
///
/// ```
/// use tempora::problems::{GridModel, Node, Stencil, Transport, diffusion};
/// use tempora::{Communicator, Grid, ModelEvaluator, Scalar};
///
/// /// u' = k u_xx + u (1 − u).
/// struct Fisher;
///
/// impl Stencil<1, 1> for Fisher {
///     const SPECIES: [&str; 1] = ["u"];
///     const PARAMETERS: &[(&str, f64)] = &[("k", 0.01)];
///     const UNIFORM_ROWS: bool = true;
///     type Rates<S: Scalar> = S;
///
///     fn initial(&self, node: &Node<1>) -> [f64; 1] {
///         [(-50.0 * node.position[0]).exp()]
///     }
///     fn rates<S: Scalar>(&self, _t: S, p: &[S], _spacing: [f64; 1]) -> S {
///         p[0]
///     }
///     fn transport<S: Scalar>(&self, k: &S, node: &Node<1>) -> [Transport<S, 1>; 1] {
///         [diffusion(*k, node.spacing)]
///     }
///     fn reaction<S: Scalar>(&self, _: &S, _: &Node<1>, [u]: [S; 1]) -> [S; 1] {
///         [u - u * u]
///     }
/// }
///
/// let model = GridModel::new(Fisher, Grid::new([101], &Communicator::serial(), None)?)?;
/// assert_eq!(model.description().state_name(7), "u_7");
/// # Ok::<(), tempora::InputError>(())
/// ```
pub trait Stencil<const C: usize, const D: usize>: Send + Sync + 'static {
    /// The name of each species. A state is named by its species and node, as in `u_3_7`.
    const SPECIES: [&'static str; C];

    /// The names and default values of up to 32 parameters.
    const PARAMETERS: &'static [(&'static str, f64)] = &[];

    /// If set, each state has a [`source`](Self::source), which is a parameter named like the
    /// state but after these. They follow the other parameters, in the order of the whole state.
    const SOURCES: Option<[&'static str; C]> = None;

    /// The two ends of the domain along each axis.
    const DOMAIN: [[f64; 2]; D] = [[0.0, 1.0]; D];

    /// What stands for a neighbour beyond the grid.
    const EDGE: Edge = Edge::Mirror;

    /// Promises that [`transport`](Self::transport) and [`algebraic`](Self::algebraic) do not
    /// change along the first axis, except at its first and last node. They are then evaluated once
    /// for the rest of a row, which runs several times as fast.
    const UNIFORM_ROWS: bool = false;

    /// Promises that every upper neighbour's weight is zero, which halves the Jacobian's band.
    const UPWIND: bool = false;

    /// Promises that nothing depends on time.
    const AUTONOMOUS: bool = false;

    /// The model's own preconditioner.
    const PRECONDITIONING: Preconditioning = Preconditioning::Blocks;

    /// Whatever depends on time and the parameters but is the same at every node.
    type Rates<S: Scalar>: Copy + Sync;

    /// The species at the initial time.
    fn initial(&self, node: &Node<D>) -> [f64; C];

    /// Called once for each evaluation of the whole grid.
    fn rates<S: Scalar>(&self, t: S, p: &[S], spacing: [f64; D]) -> Self::Rates<S>;

    /// The weights of each species' neighbours.
    fn transport<S: Scalar>(&self, rates: &Self::Rates<S>, node: &Node<D>) -> [Transport<S, D>; C];

    /// The terms that involve this node alone.
    #[inline(always)]
    fn reaction<S: Scalar>(&self, _rates: &Self::Rates<S>, _node: &Node<D>, _u: [S; C]) -> [S; C] {
        [S::from(0.0); C]
    }

    /// The species whose equation here has 0 in place of u'.
    #[inline(always)]
    fn algebraic(&self, _node: &Node<D>) -> [bool; C] {
        [false; C]
    }

    /// The default value of each of the [`SOURCES`](Self::SOURCES).
    fn source(&self, _node: &Node<D>) -> [f64; C] {
        [0.0; C]
    }
}

/// The weights of the lower and the upper neighbour along each axis.
pub type Transport<S, const D: usize> = [[S; 2]; D];

/// The weights of central differences for `diffusivity · u_xx + drift · u_x` along one axis.
#[inline(always)]
pub fn advection_diffusion<S: Scalar>(diffusivity: S, drift: S, spacing: f64) -> [S; 2] {
    let (even, odd) = (diffusivity * spacing.powi(-2), drift * (0.5 / spacing));
    [even - odd, even + odd]
}

/// The weights of central differences for `diffusivity · Δu`.
#[inline(always)]
pub fn diffusion<S: Scalar, const D: usize>(diffusivity: S, spacing: [f64; D]) -> Transport<S, D> {
    spacing.map(|spacing| [diffusivity * spacing.powi(-2); 2])
}

/// What stands for a neighbour beyond the grid.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Edge {
    /// The opposite neighbour, for a zero normal derivative. The outermost nodes lie on the
    /// domain's boundary.
    Mirror,
    /// Zero. The outermost nodes lie one spacing inside the domain's boundary.
    Zero,
}

/// The part of the Jacobian that a grid model's preconditioner keeps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preconditioning {
    /// Each node's block of the diagonal.
    Blocks,
    /// The reaction's share of those blocks.
    Reaction,
    /// This many Gauss-Seidel sweeps on the transport within each rank, and then the reaction's
    /// blocks. For ODEs.
    SweepsThenReaction(usize),
}

/// A node of the grid.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Node<const D: usize> {
    /// Its index along each axis of the whole grid, from 0.
    pub index: [usize; D],
    /// Its coordinates.
    pub position: [f64; D],
    /// Whether it is the first or last along any axis.
    pub is_outermost: bool,
    /// The number of nodes along each axis.
    pub nodes: [usize; D],
    /// The distance between nodes along each axis.
    pub spacing: [f64; D],
}
