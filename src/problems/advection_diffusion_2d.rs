//! Advection and diffusion on a rectangle.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::family::{ModelSettings, grid};
use super::stencil::{Edge, GridModel, Node, Stencil, Transport, WeightedSum, advection_diffusion};
use crate::model::{Field, ModelEvaluator, Response, Scalar};
use crate::parallel::Communicator;
use crate::parameters::{InputError, register};

const NAME: &str = "Advection Diffusion 2D";

/// The first axis is y, along which the states run fastest.
struct AdvectionDiffusion;

impl Stencil<1, 2> for AdvectionDiffusion {
    const SPECIES: [&str; 1] = ["u"];
    const PARAMETERS: &[(&str, f64)] = &[("a", 0.5)];
    const DOMAIN: [[f64; 2]; 2] = [[0.0, 1.0], [0.0, 2.0]];
    const EDGE: Edge = Edge::Zero;
    const UNIFORM_ROWS: bool = true;
    const AUTONOMOUS: bool = true;
    type Rates<S: Scalar> = Transport<S, 2>;

    fn initial(&self, node: &Node<2>) -> [f64; 1] {
        let [y, x] = node.position;
        [x * (2.0 - x) * y * (1.0 - y) * (5.0 * x * y).exp()]
    }

    fn rates<S: Scalar>(&self, _: S, p: &[S], [dy, dx]: [f64; 2]) -> Self::Rates<S> {
        [advection_diffusion(1.0.into(), 0.0.into(), dy), advection_diffusion(1.0.into(), p[0], dx)]
    }

    #[inline(always)]
    fn transport<S: Scalar>(&self, weights: &Self::Rates<S>, _: &Node<2>) -> [Transport<S, 2>; 1] {
        [*weights]
    }
}

/// u_t = u_xx + a u_x + u_yy on [0, 2] × [0, 1], with u = 0 on the boundary and a = 0.5. The states
/// are `u_1_1` onwards, with y running fastest, and the response `G` is the integral over time of
/// their sum. From the CVODES example `cvsAdvDiff_bnd`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct RectangleSettings {
    /// The number of interior nodes along x and y.
    #[serde(rename = "Nodes")]
    nodes: [usize; 2],
    /// Under MPI, the number of blocks along each axis. When not set, they are made compact.
    #[serde(rename = "Blocks")]
    blocks: Option<[usize; 2]>,
}

impl Default for RectangleSettings {
    fn default() -> Self {
        Self { nodes: [10, 5], blocks: None }
    }
}

register!(ModelSettings, NAME, RectangleSettings);

impl ModelSettings for RectangleSettings {
    fn build(&self, communicator: &Communicator) -> Result<Box<dyn ModelEvaluator>, InputError> {
        let [nx, ny] = self.nodes;
        let grid = grid(NAME, [ny, nx], 1, self.blocks.map(|[x, y]| [y, x]), communicator)?;
        let sum = WeightedSum::new(&grid, 0, 1, |_, _| 1.0);
        let inside =
            |length: f64, nodes: usize| [1, nodes].map(|i| length * i as f64 / (nodes + 1) as f64);
        let mut field = Field::new(&["u"], self.nodes, [inside(2.0, nx), inside(1.0, ny)]);
        field.strides = [ny, 1];
        Ok(Box::new(GridModel::new(AdvectionDiffusion, grid)?.describe(|description| {
            description
                .with_namer(move |i| format!("u_{}_{}", i / ny + 1, i % ny + 1))
                .with_field(field)
                .with_response(Response::new("G").integral(sum))
        })))
    }
}
