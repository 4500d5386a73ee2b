//! The Brusselator reaction on the unit square, with algebraic boundary values.

use std::f64::consts::PI;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::family::{ModelSettings, grid};
use super::stencil::{GridModel, Node, Stencil, Transport, WeightedSum, diffusion};
use crate::model::{ModelEvaluator, Response, Scalar};
use crate::parallel::{Communicator, Grid, Side};
use crate::parameters::{InputError, register};

const NAME: &str = "Brusselator 2D";

const A: f64 = 1.0;
const B: f64 = 3.4;

struct Brusselator;

impl Stencil<2, 2> for Brusselator {
    const SPECIES: [&str; 2] = ["u", "v"];
    const PARAMETERS: &[(&str, f64)] = &[("eps1", 0.002), ("eps2", 0.002)];
    const UNIFORM_ROWS: bool = true;
    const AUTONOMOUS: bool = true;
    type Rates<S: Scalar> = [Transport<S, 2>; 2];

    fn initial(&self, node: &Node<2>) -> [f64; 2] {
        let inside = |axis: usize| node.index[axis].clamp(1, node.nodes[axis] - 2) as f64;
        let [x, y] = [0, 1].map(|axis| inside(axis) * node.spacing[axis]);
        [1.0 - 0.5 * (PI * y).cos(), 3.5 - 2.5 * (PI * x).cos()]
    }

    fn rates<S: Scalar>(&self, _: S, p: &[S], spacing: [f64; 2]) -> Self::Rates<S> {
        [diffusion(p[0], spacing), diffusion(p[1], spacing)]
    }

    #[inline(always)]
    fn transport<S: Scalar>(
        &self,
        weights: &Self::Rates<S>,
        node: &Node<2>,
    ) -> [Transport<S, 2>; 2] {
        if !node.is_outermost {
            return *weights;
        }
        // A boundary value equals its inward neighbour, by the first of these edges that it is on.
        let (axis, edge) = [(1, Side::Upper), (0, Side::Lower), (0, Side::Upper)]
            .into_iter()
            .find(|&(axis, side)| node.is_last(axis, side))
            .unwrap_or((1, Side::Lower));
        let mut inward = Transport::<S, 2>::default();
        inward[axis][edge.opposite() as usize] = 1.0.into();
        [inward; 2]
    }

    #[inline(always)]
    fn reaction<S: Scalar>(&self, _: &Self::Rates<S>, node: &Node<2>, [u, v]: [S; 2]) -> [S; 2] {
        let conversion = u * u * v - u * B;
        if node.is_outermost { [0.0.into(); 2] } else { [conversion - u + A, -conversion] }
    }

    #[inline(always)]
    fn algebraic(&self, node: &Node<2>) -> [bool; 2] {
        [node.is_outermost; 2]
    }
}

/// A rule for the integral of `u` over the square at the final time.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
enum BrusselatorResponse {
    /// `g_trapezoid`: the trapezoidal rule.
    Trapezoid,
    /// `g_interior`: the interior nodes alone.
    Interior,
    /// `g_blocks`: all but the first row and column of each quarter, as the IDAS example has it.
    Blocks,
}

const RULES: [BrusselatorResponse; 3] =
    [BrusselatorResponse::Trapezoid, BrusselatorResponse::Interior, BrusselatorResponse::Blocks];

impl BrusselatorResponse {
    fn on(self, grid: &Grid<2>) -> Response {
        let (name, factor): (_, fn(usize, usize) -> f64) = match self {
            Self::Trapezoid => ("g_trapezoid", WeightedSum::trapezoid),
            Self::Interior => {
                ("g_interior", |i, n| f64::from(i != 0 && i != n - 1) / (n - 1) as f64)
            }
            Self::Blocks => ("g_blocks", |i, n| f64::from(i != 0 && i != n / 2) / (n - 1) as f64),
        };
        Response::new(name).terminal(WeightedSum::new(grid, 0, 2, factor))
    }
}

/// u_t = eps1 Δu + 1 + u²v − 4.4 u and v_t = eps2 Δv + 3.4 u − u²v on the unit square, with
/// eps1 = eps2 = 0.002. Each boundary value equals its inward neighbour. From the IDAS example
/// `idasBruss_kry_bbd_p`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct BrusselatorSettings {
    /// The number of nodes along x and y, with those on the boundary.
    #[serde(rename = "Nodes")]
    nodes: [usize; 2],
    /// Under MPI, the number of blocks along each axis. When not set, they are made compact.
    #[serde(rename = "Blocks")]
    blocks: Option<[usize; 2]>,
    /// The responses to compute. Each costs an adjoint one backward run.
    #[serde(rename = "Responses")]
    responses: Vec<BrusselatorResponse>,
}

impl Default for BrusselatorSettings {
    fn default() -> Self {
        Self { nodes: [42, 42], blocks: None, responses: RULES.to_vec() }
    }
}

register!(ModelSettings, NAME, BrusselatorSettings);

impl ModelSettings for BrusselatorSettings {
    fn build(&self, communicator: &Communicator) -> Result<Box<dyn ModelEvaluator>, InputError> {
        let grid = grid(NAME, self.nodes, 3, self.blocks, communicator)?;
        let mut model = GridModel::new(Brusselator, grid.clone())?;
        for rule in RULES.iter().filter(|rule| self.responses.contains(rule)) {
            model = model.describe(|description| description.with_response(rule.on(&grid)));
        }
        Ok(Box::new(model))
    }
}
