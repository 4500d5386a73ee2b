//! A pollutant carried by the wind from two sources, in two or three dimensions.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::family::{ModelSettings, grid};
use super::stencil::{GridModel, Node, Stencil, Transport, diffusion};
use crate::linear::vector::{add_scaled, dot};
use crate::model::{
    Direction, Function, Gradient, ModelError, ModelEvaluator, Point, Response, Scalar,
};
use crate::parallel::Communicator;
use crate::parameters::{InputError, register};

const NAME: &str = "Atmospheric Dispersion";

const WIDTH: f64 = 20.0;

/// The strength, radius and centre of each source.
const PLUMES: [(f64, f64, [f64; 3]); 2] =
    [(1.0, 1.7, [4.0, 8.0, 8.0]), (0.8, 3.0, [16.0, 12.0, 12.0])];

struct Dispersion;

#[derive(Clone, Copy)]
struct Rates<S, const D: usize> {
    diffusion: Transport<S, D>,
    /// The weight of the upwind neighbour in a unit wind.
    advection: f64,
}

impl<const D: usize> Stencil<1, D> for Dispersion {
    const SPECIES: [&str; 1] = ["c"];
    const SOURCES: Option<[&str; 1]> = Some(["S"]);
    const DOMAIN: [[f64; 2]; D] = [[0.0, WIDTH]; D];
    const UNIFORM_ROWS: bool = true;
    const AUTONOMOUS: bool = true;
    type Rates<S: Scalar> = Rates<S, D>;

    fn initial(&self, _: &Node<D>) -> [f64; 1] {
        [0.0]
    }

    fn rates<S: Scalar>(&self, _: S, _: &[S], spacing: [f64; D]) -> Rates<S, D> {
        Rates { diffusion: diffusion(1.0.into(), spacing), advection: 0.5 / spacing[0] }
    }

    #[inline(always)]
    fn transport<S: Scalar>(&self, rates: &Rates<S, D>, node: &Node<D>) -> [Transport<S, D>; 1] {
        let wind = 0.01 * node.position[1] * (WIDTH - node.position[1]);
        let mut weights = rates.diffusion;
        weights[0][0] += wind * rates.advection;
        weights[0][1] -= wind * rates.advection;
        [weights]
    }

    fn source(&self, node: &Node<D>) -> [f64; 1] {
        let plume = |&(strength, radius, centre): &(f64, f64, [f64; 3])| {
            let offsets = node.position.iter().zip(centre).map(|(x, centre)| (x - centre) / radius);
            strength * (-offsets.map(|offset| offset * offset).sum::<f64>()).exp()
        };
        let total: f64 = PLUMES.iter().map(plume).sum();
        [if total < 1e-5 { 0.0 } else { total }]
    }
}

/// Half the sum of c² over the nodes, times the volume of a cell.
struct Exposure {
    volume: f64,
}

impl Exposure {
    fn add_gradient(&self, weight: f64, c: &[f64], out: &mut Gradient) {
        if !c.is_empty() && !out.x.is_empty() {
            add_scaled(out.x, weight * self.volume, c);
        }
    }
}

impl Function for Exposure {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        out[0] = 0.5 * self.volume * dot(at.x, at.x);
        Ok(())
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        out[0] = self.volume * dot(along.x, at.x);
        Ok(())
    }

    fn transposed_product(
        &self,
        at: &Point,
        weights: &[f64],
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        self.add_gradient(weights[0], at.x, out);
        Ok(())
    }

    fn second_product(
        &self,
        _: &Point,
        weights: &[f64],
        along: &Direction,
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        self.add_gradient(weights[0], along.x, out);
        Ok(())
    }
}

fn model<const D: usize>(
    nodes: [usize; D],
    blocks: Option<&[usize]>,
    communicator: &Communicator,
) -> Result<Box<dyn ModelEvaluator>, InputError> {
    let mismatch = |_| {
        InputError::at(&["Model", NAME, "Blocks"], format!("expected {D} numbers, as in `Nodes`"))
    };
    let blocks = blocks.map(TryInto::try_into).transpose().map_err(mismatch)?;
    let model = GridModel::new(Dispersion, grid(NAME, nodes, 2, blocks, communicator)?)?;
    let volume = nodes.iter().map(|nodes| WIDTH / (nodes - 1) as f64).product();
    let response = Response::new("G").integral(Exposure { volume });
    Ok(Box::new(model.describe(|description| description.with_response(response))))
}

/// c_t = Δc − v(y) c_x + S in a box of side 20, with no flux through its boundary. The parameters
/// are the source at each node, `S_0_0` onwards, and the response `G` is half the integral of c²
/// over space and time. From the CVODES example `cvsAtmDisp_ASAi_kry_bbd_p`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct DispersionSettings {
    /// The number of nodes along x and y, or x, y and z, with those on the boundary. The
    /// three-dimensional example has [81, 81, 41].
    #[serde(rename = "Nodes")]
    nodes: Vec<usize>,
    /// Under MPI, the number of blocks along each axis. When not set, they are made compact.
    #[serde(rename = "Blocks")]
    blocks: Option<Vec<usize>>,
}

impl Default for DispersionSettings {
    fn default() -> Self {
        Self { nodes: vec![81, 81], blocks: None }
    }
}

register!(ModelSettings, NAME, DispersionSettings);

impl ModelSettings for DispersionSettings {
    fn build(&self, communicator: &Communicator) -> Result<Box<dyn ModelEvaluator>, InputError> {
        match self.nodes[..] {
            [x, y] => model([x, y], self.blocks.as_deref(), communicator),
            [x, y, z] => model([x, y, z], self.blocks.as_deref(), communicator),
            _ => Err(InputError::at(&["Model", NAME, "Nodes"], "expected two or three numbers")),
        }
    }
}
