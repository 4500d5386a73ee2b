//! The heat equation on the unit square, with its boundary values as algebraic states.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::family::{ModelSettings, grid};
use super::stencil::{GridModel, Node, Stencil, Transport, advection_diffusion};
use crate::model::{Description, ModelEvaluator, Scalar, Sign};
use crate::parallel::Communicator;
use crate::parameters::{InputError, register};

const NAME: &str = "Heat 2D";

struct Heat {
    boundary_guess: f64,
}

impl Stencil<1, 2> for Heat {
    const SPECIES: [&str; 1] = ["u"];
    const PARAMETERS: &[(&str, f64)] = &[("p1", 1.0), ("p2", 1.0)];
    const UNIFORM_ROWS: bool = true;
    const AUTONOMOUS: bool = true;
    type Rates<S: Scalar> = Transport<S, 2>;

    fn initial(&self, node: &Node<2>) -> [f64; 1] {
        let [x, y] = node.position;
        [if node.is_outermost { self.boundary_guess } else { 16.0 * x * (1.0 - x) * y * (1.0 - y) }]
    }

    fn rates<S: Scalar>(&self, _: S, p: &[S], spacing: [f64; 2]) -> Self::Rates<S> {
        [0, 1].map(|axis| advection_diffusion(p[axis], 0.0.into(), spacing[axis]))
    }

    #[inline(always)]
    fn transport<S: Scalar>(
        &self,
        weights: &Self::Rates<S>,
        node: &Node<2>,
    ) -> [Transport<S, 2>; 1] {
        [if node.is_outermost { Default::default() } else { *weights }]
    }

    #[inline(always)]
    fn reaction<S: Scalar>(&self, _: &Self::Rates<S>, node: &Node<2>, [u]: [S; 1]) -> [S; 1] {
        [if node.is_outermost { -u } else { 0.0.into() }]
    }

    #[inline(always)]
    fn algebraic(&self, node: &Node<2>) -> [bool; 1] {
        [node.is_outermost]
    }
}

fn non_negative(description: Description) -> Description {
    (0..description.size()).fold(description, |all, i| all.with_constraint(i, Sign::NonNegative))
}

/// u_t = p1 u_xx + p2 u_yy on the unit square, with p1 = p2 = 1. The boundary nodes have the
/// algebraic equation u = 0. From the IDAS example `idasHeat2D_bnd`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct HeatSettings {
    /// The number of nodes along x and y, with those on the boundary.
    #[serde(rename = "Nodes")]
    nodes: [usize; 2],
    /// Under MPI, the number of blocks along each axis. When not set, they are made compact.
    #[serde(rename = "Blocks")]
    blocks: Option<[usize; 2]>,
    /// The first guess for the boundary values, which a consistent start corrects to 0.
    #[serde(rename = "Boundary Guess")]
    boundary_guess: f64,
    /// Constrains every state to u ≥ 0.
    #[serde(rename = "Non-Negative")]
    non_negative: bool,
}

impl Default for HeatSettings {
    fn default() -> Self {
        Self { nodes: [10, 10], blocks: None, boundary_guess: 0.0, non_negative: false }
    }
}

register!(ModelSettings, NAME, HeatSettings);

impl ModelSettings for HeatSettings {
    fn build(&self, communicator: &Communicator) -> Result<Box<dyn ModelEvaluator>, InputError> {
        let grid = grid(NAME, self.nodes, 3, self.blocks, communicator)?;
        let model = GridModel::new(Heat { boundary_guess: self.boundary_guess }, grid)?;
        Ok(Box::new(if self.non_negative { model.describe(non_negative) } else { model }))
    }
}
