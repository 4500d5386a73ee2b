//! Ozone chemistry in the upper atmosphere, through a day and a night.

use std::f64::consts::PI;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::family::{ModelSettings, grid};
use super::stencil::{GridModel, Node, Stencil, Transport, WeightedSum, advection_diffusion};
use crate::model::{ModelEvaluator, Response, Scalar};
use crate::parallel::Communicator;
use crate::parameters::{InputError, register};

const NAME: &str = "Diurnal";

/// The concentration of molecular oxygen.
const C3: f64 = 3.7e16;
const WIND: f64 = 1e-3;
const HALF_DAY: f64 = 43200.0;

struct Diurnal {
    /// exp(y/5) midway between the rows, from below the first to above the last.
    mixing: Vec<f64>,
}

impl Diurnal {
    fn new(rows: usize) -> Self {
        let height = |face: usize| 30.0 + 20.0 * (face as f64 - 0.5) / (rows - 1) as f64;
        Self { mixing: (0..=rows).map(|face| (height(face) / 5.0).exp()).collect() }
    }
}

#[derive(Clone, Copy)]
struct Rates<S> {
    /// The rate constants q1 to q4.
    q: [S; 4],
    horizontal: [S; 2],
    vertical: S,
}

impl Stencil<2, 2> for Diurnal {
    const SPECIES: [&str; 2] = ["c1", "c2"];
    const PARAMETERS: &[(&str, f64)] =
        &[("q1", 1.63e-16), ("q2", 4.66e-16), ("Kh", 4e-6), ("Kv", 1e-8)];
    const DOMAIN: [[f64; 2]; 2] = [[0.0, 20.0], [30.0, 50.0]];
    const UNIFORM_ROWS: bool = true;
    type Rates<S: Scalar> = Rates<S>;

    fn initial(&self, node: &Node<2>) -> [f64; 2] {
        let bump = |z: f64| 1.0 - z * z + z.powi(4) / 2.0;
        let [x, y] = node.position;
        [1e6, 1e12].map(|peak| peak * bump((x - 10.0) / 10.0) * bump((y - 40.0) / 10.0))
    }

    fn rates<S: Scalar>(&self, t: S, p: &[S], [dx, dy]: [f64; 2]) -> Rates<S> {
        let sun = (t * (PI / HALF_DAY)).sin();
        let photolysis =
            |depth: f64| if sun > 0.0 { (S::from(-depth) / sun).exp() } else { 0.0.into() };
        Rates {
            q: [p[0], p[1], photolysis(22.62), photolysis(7.601)],
            horizontal: advection_diffusion(p[2], WIND.into(), dx),
            vertical: p[3] / (dy * dy),
        }
    }

    #[inline(always)]
    fn transport<S: Scalar>(&self, rates: &Rates<S>, node: &Node<2>) -> [Transport<S, 2>; 2] {
        let across = |face: usize| rates.vertical * self.mixing[face];
        [[rates.horizontal, [across(node.index[1]), across(node.index[1] + 1)]]; 2]
    }

    #[inline(always)]
    fn reaction<S: Scalar>(&self, rates: &Rates<S>, _: &Node<2>, [c1, c2]: [S; 2]) -> [S; 2] {
        let [q1, q2, q3, q4] = rates.q;
        let (formed, lost) = (q1 * C3 * c1 - q4 * c2, q2 * c1 * c2);
        [q3 * (2.0 * C3) - formed - lost, formed - lost]
    }
}

/// Singlet oxygen `c1` and ozone `c2`, which react, drift and diffuse on 20 km by 20 km while the
/// sun rises and sets. The parameters are the rate constants `q1` and `q2`, the horizontal
/// diffusivity `Kh`, and the factor `Kv` of the vertical one, Kv exp(y/5). The response `ozone` is
/// the mean of `c2` at the final time. From the CVODES example `cvsDiurnal_kry`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct DiurnalSettings {
    /// The number of nodes along x and y, with those on the boundary.
    #[serde(rename = "Nodes")]
    nodes: [usize; 2],
    /// Under MPI, the number of blocks along each axis. When not set, they are made compact.
    #[serde(rename = "Blocks")]
    blocks: Option<[usize; 2]>,
}

impl Default for DiurnalSettings {
    fn default() -> Self {
        Self { nodes: [10, 10], blocks: None }
    }
}

register!(ModelSettings, NAME, DiurnalSettings);

impl ModelSettings for DiurnalSettings {
    fn build(&self, communicator: &Communicator) -> Result<Box<dyn ModelEvaluator>, InputError> {
        let grid = grid(NAME, self.nodes, 2, self.blocks, communicator)?;
        let ozone =
            Response::new("ozone").terminal(WeightedSum::new(&grid, 1, 2, WeightedSum::trapezoid));
        let model = GridModel::new(Diurnal::new(self.nodes[1]), grid)?;
        Ok(Box::new(model.describe(|description| description.with_response(ozone))))
    }
}
