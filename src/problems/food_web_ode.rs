//! Three prey and three predators that diffuse over the unit square.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::family::{ModelSettings, grid};
use super::stencil::{
    GridModel, Node, Preconditioning, Stencil, Transport, WeightedSum, diffusion,
};
use crate::model::{ModelEvaluator, Response, Scalar};
use crate::parallel::Communicator;
use crate::parameters::{InputError, register};

const NAME: &str = "Food Web ODE";

struct FoodWeb;

impl Stencil<6, 2> for FoodWeb {
    const SPECIES: [&str; 6] = ["c1", "c2", "c3", "c4", "c5", "c6"];
    const PRECONDITIONING: Preconditioning = Preconditioning::SweepsThenReaction(5);
    const UNIFORM_ROWS: bool = true;
    const AUTONOMOUS: bool = true;
    type Rates<S: Scalar> = [Transport<S, 2>; 6];

    fn initial(&self, node: &Node<2>) -> [f64; 6] {
        let bump: f64 = node.position.iter().map(|x| (4.0 * x * (1.0 - x)).powi(2)).product();
        [1.0, 2.0, 3.0, 4.0, 5.0, 6.0].map(|height| 10.0 + height * bump)
    }

    fn rates<S: Scalar>(&self, _: S, _: &[S], spacing: [f64; 2]) -> Self::Rates<S> {
        [1.0, 1.0, 1.0, 0.5, 0.5, 0.5].map(|diffusivity| diffusion(diffusivity.into(), spacing))
    }

    #[inline(always)]
    fn transport<S: Scalar>(&self, weights: &Self::Rates<S>, _: &Node<2>) -> [Transport<S, 2>; 6] {
        *weights
    }

    #[inline(always)]
    fn reaction<S: Scalar>(&self, _: &Self::Rates<S>, node: &Node<2>, c: [S; 6]) -> [S; 6] {
        let birth = 1.0 + node.position[0] * node.position[1];
        let (prey, predators) = (c[0] + c[1] + c[2], c[3] + c[4] + c[5]);
        let growth = [predators * -0.5e-6 + birth, prey * 1e4 - birth];
        std::array::from_fn(|m| c[m] * (growth[m / 3] - c[m]))
    }
}

/// A measure of the mean of `c6` over the square.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
enum FoodWebResponse {
    /// Its integral over time, named `G`.
    Integral,
    /// Its final value, named `g`.
    Terminal,
}

/// The prey `c1` to `c3` and the predators `c4` to `c6` on the unit square, with no flux through
/// its boundary. From the CVODES example `cvsKrylovDemo_prec`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct FoodWebSettings {
    /// The number of nodes along x and y, with those on the boundary.
    #[serde(rename = "Nodes")]
    nodes: [usize; 2],
    /// Under MPI, the number of blocks along each axis. When not set, they are made compact.
    #[serde(rename = "Blocks")]
    blocks: Option<[usize; 2]>,
    /// The responses to compute. Each costs an adjoint one backward run.
    #[serde(rename = "Responses")]
    responses: Vec<FoodWebResponse>,
}

impl Default for FoodWebSettings {
    fn default() -> Self {
        Self {
            nodes: [6, 6],
            blocks: None,
            responses: vec![FoodWebResponse::Integral, FoodWebResponse::Terminal],
        }
    }
}

register!(ModelSettings, NAME, FoodWebSettings);

impl ModelSettings for FoodWebSettings {
    fn build(&self, communicator: &Communicator) -> Result<Box<dyn ModelEvaluator>, InputError> {
        let grid = grid(NAME, self.nodes, 2, self.blocks, communicator)?;
        let mean = WeightedSum::new(&grid, 5, 6, WeightedSum::trapezoid);
        let mut model = GridModel::new(FoodWeb, grid)?;
        for (kind, response) in [
            (FoodWebResponse::Integral, Response::new("G").integral(mean.clone())),
            (FoodWebResponse::Terminal, Response::new("g").terminal(mean)),
        ] {
            if self.responses.contains(&kind) {
                model = model.describe(|description| description.with_response(response));
            }
        }
        Ok(Box::new(model))
    }
}
