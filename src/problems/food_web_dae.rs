//! A prey, and a predator that is always in balance with it.

use std::f64::consts::PI;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::family::{ModelSettings, grid};
use super::stencil::{GridModel, Node, Preconditioning, Stencil, Transport, diffusion};
use crate::model::{ModelEvaluator, Scalar};
use crate::parallel::Communicator;
use crate::parameters::{InputError, register};

const NAME: &str = "Food Web DAE";

struct FoodWeb {
    /// sin(4πx) at the nodes along each axis.
    waves: [Vec<f64>; 2],
    predator_guess: f64,
}

impl Stencil<2, 2> for FoodWeb {
    const SPECIES: [&str; 2] = ["c1", "c2"];
    const PRECONDITIONING: Preconditioning = Preconditioning::Reaction;
    const UNIFORM_ROWS: bool = true;
    const AUTONOMOUS: bool = true;
    type Rates<S: Scalar> = [Transport<S, 2>; 2];

    fn initial(&self, node: &Node<2>) -> [f64; 2] {
        let [x, y] = node.position;
        [10.0 + (16.0 * x * (1.0 - x) * y * (1.0 - y)).powi(2), self.predator_guess]
    }

    fn rates<S: Scalar>(&self, _: S, _: &[S], spacing: [f64; 2]) -> Self::Rates<S> {
        [1.0, 0.05].map(|diffusivity| diffusion(diffusivity.into(), spacing))
    }

    #[inline(always)]
    fn transport<S: Scalar>(&self, weights: &Self::Rates<S>, _: &Node<2>) -> [Transport<S, 2>; 2] {
        *weights
    }

    #[inline(always)]
    fn reaction<S: Scalar>(
        &self,
        _: &Self::Rates<S>,
        node: &Node<2>,
        [prey, predator]: [S; 2],
    ) -> [S; 2] {
        let ([x, y], [i, j]) = (node.position, node.index);
        let birth = 1.0 + 50.0 * x * y + 1000.0 * self.waves[0][i] * self.waves[1][j];
        [prey * (-prey - predator * 0.5e-6 + birth), predator * (prey * 1e4 - predator - birth)]
    }

    #[inline(always)]
    fn algebraic(&self, _: &Node<2>) -> [bool; 2] {
        [false, true]
    }
}

/// The differential prey `c1` and the algebraic predator `c2` on the unit square, with no flux
/// through its boundary. From the IDAS example `idasFoodWeb_bnd`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct BalancedWebSettings {
    /// The number of nodes along x and y, with those on the boundary.
    #[serde(rename = "Nodes")]
    nodes: [usize; 2],
    /// Under MPI, the number of blocks along each axis. When not set, they are made compact.
    #[serde(rename = "Blocks")]
    blocks: Option<[usize; 2]>,
    /// The first guess for the predator. Too low a guess leads to the root where it is extinct.
    #[serde(rename = "Predator Guess")]
    predator_guess: f64,
}

impl Default for BalancedWebSettings {
    fn default() -> Self {
        Self { nodes: [20, 20], blocks: None, predator_guess: 1e5 }
    }
}

register!(ModelSettings, NAME, BalancedWebSettings);

impl ModelSettings for BalancedWebSettings {
    fn build(&self, communicator: &Communicator) -> Result<Box<dyn ModelEvaluator>, InputError> {
        let grid = grid(NAME, self.nodes, 2, self.blocks, communicator)?;
        let wave = |nodes: usize| {
            (0..nodes).map(|i| (4.0 * PI * i as f64 / (nodes - 1) as f64).sin()).collect()
        };
        let web = FoodWeb { waves: self.nodes.map(wave), predator_guess: self.predator_guess };
        Ok(Box::new(GridModel::new(web, grid)?))
    }
}
