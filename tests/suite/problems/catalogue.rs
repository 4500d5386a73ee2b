//! Every built-in model on an awkward grid, and points at which to try it.

use serde_json::{Value, json};
use tempora::Scalar;
use tempora::components::Selection;
use tempora::problems::{
    Edge, GridModel, ModelSettings, Node, Stencil, Transport, advection_diffusion,
};
use tempora::{Communicator, Direction, Gradient, Grid, InputError, ModelEvaluator, Point};

pub type Model = Box<dyn ModelEvaluator>;

pub fn build(name: &str, settings: Value, ranks: &Communicator) -> Result<Model, InputError> {
    let list = json!({"Model Type": name, name: settings});
    let selection: Selection<dyn ModelSettings> = serde_json::from_value(list).unwrap();
    selection.get().unwrap().build(ranks)
}

/// A user's stencil whose weights vary with time and along every axis.
struct Swirl;

impl Stencil<2, 3> for Swirl {
    const SPECIES: [&str; 2] = ["a", "b"];
    const PARAMETERS: &[(&str, f64)] = &[("k", 0.3)];
    const SOURCES: Option<[&str; 2]> = Some(["Sa", "Sb"]);
    const EDGE: Edge = Edge::Zero;
    type Rates<S: Scalar> = [S; 2];

    fn initial(&self, _: &Node<3>) -> [f64; 2] {
        [1.0, 2.0]
    }

    fn rates<S: Scalar>(&self, t: S, p: &[S], _: [f64; 3]) -> [S; 2] {
        [p[0], (t * 1e-4).sin()]
    }

    fn transport<S: Scalar>(&self, &[k, wind]: &[S; 2], node: &Node<3>) -> [Transport<S, 3>; 2] {
        let [x, y, z] = node.position;
        [x + y * z, y - x * z]
            .map(|factor| node.spacing.map(|h| advection_diffusion(k, wind * factor, h)))
    }

    fn reaction<S: Scalar>(&self, rates: &[S; 2], node: &Node<3>, [a, b]: [S; 2]) -> [S; 2] {
        [a * b * rates[0], b.sin() * node.position[0] - a]
    }

    fn algebraic(&self, node: &Node<3>) -> [bool; 2] {
        [false, node.index[0] == 2]
    }
}

/// Among these are the smallest grids, and ones that are cut into several pieces for threads.
pub fn grid_models(ranks: &Communicator) -> Vec<(String, Model)> {
    let built_in = [
        ("Advection Band", json!({"Nodes": [5, 4]})),
        ("Advection Diffusion 1D", json!({"Nodes": 1})),
        ("Advection Diffusion 1D", json!({"Nodes": 40, "Blocks": 3})),
        ("Advection Diffusion 2D", json!({"Nodes": [7, 9]})),
        ("Diurnal", json!({"Nodes": [2, 2]})),
        ("Diurnal", json!({"Nodes": [71, 67]})),
        ("Heat 2D", json!({"Nodes": [3, 3]})),
        ("Heat 2D", json!({"Nodes": [11, 8], "Blocks": [3, 1]})),
        ("Food Web ODE", json!({"Nodes": [31, 29]})),
        ("Food Web DAE", json!({"Nodes": [9, 7]})),
        ("Brusselator 2D", json!({"Nodes": [9, 10]})),
        ("Atmospheric Dispersion", json!({"Nodes": [9, 6]})),
        ("Atmospheric Dispersion", json!({"Nodes": [7, 6, 8]})),
    ];
    let mut models: Vec<_> = built_in
        .map(|(name, settings)| {
            (format!("{name} {settings}"), build(name, settings, ranks).unwrap())
        })
        .into();
    let swirl = GridModel::new(Swirl, Grid::new([6, 4, 5], ranks, None).unwrap()).unwrap();
    models.push(("Swirl".into(), Box::new(swirl)));
    models
}

/// Numbers in (0.5, 1.5) without a pattern.
pub fn scatter(len: usize, seed: usize) -> Vec<f64> {
    (1..=len).map(|i| 1.0 + 0.5 * ((i * i + 7 * seed * i) as f64).sin()).collect()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Compares values, each relative to the largest of those expected.
#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, context: &str) {
    let scale = expected.iter().fold(0.0, |scale, value| value.abs().max(scale));
    crate::close::assert_close_in(context, found, expected, 0.0, tolerance * scale);
}

/// A point, a direction or a gradient.
#[derive(Clone, Default)]
pub struct Arguments {
    pub t: f64,
    pub x: Vec<f64>,
    pub x_dot: Vec<f64>,
    pub p: Vec<f64>,
}

impl Arguments {
    /// Of the size of the model's own values, in the morning of the diurnal problem.
    pub fn typical(model: &Model, seed: usize) -> Self {
        let description = model.description();
        let near = |values: &[f64], floor: f64| {
            let factors = scatter(values.len(), seed);
            values.iter().zip(factors).map(|(value, factor)| (value + floor) * factor).collect()
        };
        Self {
            t: 15_000.0,
            x: near(description.initial_state(), 1.0),
            x_dot: scatter(description.size(), seed + 100),
            p: near(description.parameters(), 0.0),
        }
    }

    pub fn point(&self) -> Point<'_> {
        Point::new(self.t, &self.x, &self.x_dot, &self.p)
    }

    pub fn evaluate(&self, model: &Model) -> Vec<f64> {
        let mut out = vec![f64::NAN; self.x.len()];
        model.evaluate(&self.point(), &mut out).unwrap();
        out
    }

    pub fn product(&self, model: &Model, along: &Self) -> Vec<f64> {
        let mut out = vec![f64::NAN; self.x.len()];
        let along = Direction::new(along.t, &along.x, &along.x_dot, &along.p);
        model.product(&self.point(), &along, &mut out).unwrap();
        out
    }

    /// Adds the transposed product to `out`.
    pub fn add_gradient(&self, model: &Model, weights: &[f64], out: &mut Self) {
        let mut out = Gradient::new(&mut out.x, &mut out.x_dot, &mut out.p);
        model.transposed_product(&self.point(), weights, &mut out).unwrap();
    }

    pub fn gradient(&self, model: &Model, weights: &[f64]) -> Self {
        let mut out = self.moved(-1.0, self);
        self.add_gradient(model, weights, &mut out);
        out
    }

    pub fn moved(&self, distance: f64, along: &Self) -> Self {
        let moved = |from: &[f64], along: &[f64]| {
            (0..from.len()).map(|i| from[i] + distance * along.get(i).unwrap_or(&0.0)).collect()
        };
        Self {
            t: self.t + distance * along.t,
            x: moved(&self.x, &along.x),
            x_dot: moved(&self.x_dot, &along.x_dot),
            p: moved(&self.p, &along.p),
        }
    }
}
