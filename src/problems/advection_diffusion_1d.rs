//! Advection and diffusion on an interval.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::family::{ModelSettings, grid};
use super::stencil::{Edge, GridModel, Node, Stencil, Transport, WeightedSum, advection_diffusion};
use crate::model::{ModelEvaluator, Response, Scalar};
use crate::parallel::Communicator;
use crate::parameters::{InputError, register};

const NAME: &str = "Advection Diffusion 1D";

struct AdvectionDiffusion;

impl Stencil<1, 1> for AdvectionDiffusion {
    const SPECIES: [&str; 1] = ["u"];
    const PARAMETERS: &[(&str, f64)] = &[("p1", 1.0), ("p2", 0.5)];
    const DOMAIN: [[f64; 2]; 1] = [[0.0, 2.0]];
    const EDGE: Edge = Edge::Zero;
    const UNIFORM_ROWS: bool = true;
    const AUTONOMOUS: bool = true;
    type Rates<S: Scalar> = Transport<S, 1>;

    fn initial(&self, node: &Node<1>) -> [f64; 1] {
        let [x] = node.position;
        [x * (2.0 - x) * (2.0 * x).exp()]
    }

    fn rates<S: Scalar>(&self, _: S, p: &[S], [h]: [f64; 1]) -> Self::Rates<S> {
        [advection_diffusion(p[0], p[1], h)]
    }

    #[inline(always)]
    fn transport<S: Scalar>(&self, weights: &Self::Rates<S>, _: &Node<1>) -> [Transport<S, 1>; 1] {
        [*weights]
    }
}

/// u_t = p1 u_xx + p2 u_x on [0, 2], with u = 0 at both ends, p1 = 1 and p2 = 0.5. The states are
/// `u_1` onwards, and the response `g` is the integral of u at the final time. From the CVODES
/// example `cvsAdvDiff_non_p`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct IntervalSettings {
    /// The number of nodes between the two ends.
    #[serde(rename = "Nodes")]
    nodes: usize,
    /// Under MPI, the number of blocks along each axis. When not set, they are made compact.
    #[serde(rename = "Blocks")]
    blocks: Option<usize>,
}

impl Default for IntervalSettings {
    fn default() -> Self {
        Self { nodes: 10, blocks: None }
    }
}

register!(ModelSettings, NAME, IntervalSettings);

impl ModelSettings for IntervalSettings {
    fn build(&self, communicator: &Communicator) -> Result<Box<dyn ModelEvaluator>, InputError> {
        let grid = grid(NAME, [self.nodes], 1, self.blocks.map(|blocks| [blocks]), communicator)?;
        let integral = WeightedSum::new(&grid, 0, 1, |_, nodes| 2.0 / (nodes + 1) as f64);
        Ok(Box::new(GridModel::new(AdvectionDiffusion, grid)?.describe(|description| {
            description
                .with_namer(|i| format!("u_{}", i + 1))
                .with_response(Response::new("g").terminal(integral))
        })))
    }
}
