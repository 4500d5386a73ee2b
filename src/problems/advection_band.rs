//! Upwind advection on a small grid, whose Jacobian is a lower band.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::family::{ModelSettings, grid};
use super::stencil::{Edge, GridModel, Node, Stencil, Transport};
use crate::model::{ModelEvaluator, Scalar};
use crate::parallel::Communicator;
use crate::parameters::{InputError, register};

const NAME: &str = "Advection Band";

struct AdvectionBand;

impl Stencil<1, 2> for AdvectionBand {
    const SPECIES: [&str; 1] = ["y"];
    const EDGE: Edge = Edge::Zero;
    const UPWIND: bool = true;
    const UNIFORM_ROWS: bool = true;
    const AUTONOMOUS: bool = true;
    type Rates<S: Scalar> = ();

    fn initial(&self, node: &Node<2>) -> [f64; 1] {
        [f64::from(node.index == [0, 0])]
    }

    fn rates<S: Scalar>(&self, _: S, _: &[S], _: [f64; 2]) {}

    #[inline(always)]
    fn transport<S: Scalar>(&self, (): &(), _: &Node<2>) -> [Transport<S, 2>; 1] {
        [[[S::from(1.0), S::from(0.0)]; 2]]
    }
}

/// y(i, j)' = y(i − 1, j) + y(i, j − 1) − 2 y(i, j), from a unit pulse at (0, 0). The solution is
/// exp(−2t) t^(i + j) / (i! j!). From the CVODES example `cvsDirectDemo_ls`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct BandSettings {
    /// The number of nodes along i and j.
    #[serde(rename = "Nodes")]
    nodes: [usize; 2],
    /// Under MPI, the number of blocks along each axis. When not set, they are made compact.
    #[serde(rename = "Blocks")]
    blocks: Option<[usize; 2]>,
}

impl Default for BandSettings {
    fn default() -> Self {
        Self { nodes: [5, 5], blocks: None }
    }
}

register!(ModelSettings, NAME, BandSettings);

impl ModelSettings for BandSettings {
    fn build(&self, communicator: &Communicator) -> Result<Box<dyn ModelEvaluator>, InputError> {
        let grid = grid(NAME, self.nodes, 1, self.blocks, communicator)?;
        Ok(Box::new(GridModel::new(AdvectionBand, grid)?))
    }
}
