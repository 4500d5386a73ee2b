//! The harmonic oscillator on which convergence is measured.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::family::ModelSettings;
use crate::linear::Jacobian;
use crate::model::{Description, Direction, Form, Gradient, ModelError, ModelEvaluator, Point};
use crate::parallel::Communicator;
use crate::parameters::{InputError, register};

/// x0' = x1, x1' = (f/L)² (a − x0), with its exact solution and every first derivative.
///
/// By default a = 0, f = L = 1 and x(0) = (0, 1), so that x = (sin t, cos t).
#[derive(Clone)]
pub struct SineCosine {
    description: Description,
}

impl SineCosine {
    /// The model as x' = f(x), or for any other form as the residual x' − f(x).
    pub fn new(form: Form) -> Self {
        let mut description =
            Description::new(form, [0.0, 1.0]).with_algebraic_states([false, false]);
        description.autonomous = true;
        Self { description }.with_parameters(0.0, 1.0, 1.0)
    }

    /// Sets the centre a, and the f and L whose ratio is the angular frequency.
    #[must_use]
    pub fn with_parameters(self, a: f64, f: f64, l: f64) -> Self {
        Self { description: self.description.with_parameters([("a", a), ("f", f), ("L", l)]) }
    }

    /// Sets the initial state.
    #[must_use]
    pub fn with_initial_state(mut self, x: [f64; 2]) -> Self {
        self.description.initial_state = x.to_vec();
        self
    }

    /// The factors of f and of x' in what the model evaluates.
    fn signs(&self) -> (f64, f64) {
        if self.description.form() == Form::Explicit { (1.0, 0.0) } else { (-1.0, 1.0) }
    }
}

fn frequency(at: &Point) -> f64 {
    at.p[1] / at.p[2]
}

/// The derivatives of x1' by a, f and L.
fn by_parameters(at: &Point) -> [f64; 3] {
    let omega = frequency(at);
    let by_f = 2.0 * omega * (at.p[0] - at.x[0]) / at.p[2];
    [omega * omega, by_f, -omega * by_f]
}

/// An entry of a slice that is empty when it stands for zeros.
fn entry(values: &[f64], index: usize) -> f64 {
    values.get(index).copied().unwrap_or(0.0)
}

fn add(out: &mut [f64], terms: &[f64]) {
    out.iter_mut().zip(terms).for_each(|(out, term)| *out += term);
}

impl ModelEvaluator for SineCosine {
    fn description(&self) -> &Description {
        &self.description
    }

    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        let (sign, mass) = self.signs();
        out[0] = sign * at.x[1] + mass * entry(at.x_dot, 0);
        out[1] = sign * frequency(at).powi(2) * (at.p[0] - at.x[0]) + mass * entry(at.x_dot, 1);
        Ok(())
    }

    fn jacobian(
        &self,
        at: &Point,
        by_x: &mut Jacobian,
        by_x_dot: &mut Jacobian,
    ) -> Result<(), ModelError> {
        let (sign, mass) = self.signs();
        by_x.add(0, 1, sign);
        by_x.add(1, 0, -sign * frequency(at).powi(2));
        by_x_dot.add(0, 0, mass);
        by_x_dot.add(1, 1, mass);
        Ok(())
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        let (sign, mass) = self.signs();
        let from_p: f64 = by_parameters(at).iter().zip(along.p).map(|(by, p)| by * p).sum();
        let from_x = -frequency(at).powi(2) * entry(along.x, 0);
        out[0] = sign * entry(along.x, 1) + mass * entry(along.x_dot, 0);
        out[1] = sign * (from_x + from_p) + mass * entry(along.x_dot, 1);
        Ok(())
    }

    fn transposed_product(
        &self,
        at: &Point,
        weights: &[f64],
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        let (sign, mass) = self.signs();
        add(out.x, &[-sign * frequency(at).powi(2) * weights[1], sign * weights[0]]);
        add(out.x_dot, &[mass * weights[0], mass * weights[1]]);
        add(out.p, &by_parameters(at).map(|by| sign * by * weights[1]));
        Ok(())
    }

    fn taylor_series(&self, at: &Point, scale: f64, out: &mut [f64]) -> Result<(), ModelError> {
        let (mut term, mut centre) = ([at.x[0], at.x[1]], at.p[0]);
        for (degree, row) in out.as_chunks_mut().0.iter_mut().enumerate() {
            *row = term;
            let factor = scale / (degree + 1) as f64;
            term = [factor * term[1], factor * frequency(at).powi(2) * (centre - term[0])];
            centre = 0.0;
        }
        Ok(())
    }

    fn exact_solution(&self, start: &Point, t: f64, x: &mut [f64]) -> Result<(), ModelError> {
        let (omega, elapsed) = (frequency(start), t - start.t);
        let (sin, cos) = (omega * elapsed).sin_cos();
        let (offset, speed) = (start.x[0] - start.p[0], start.x[1]);
        let drift = if omega == 0.0 { elapsed } else { sin / omega };
        x[0] = start.p[0] + offset * cos + speed * drift;
        x[1] = speed * cos - offset * omega * sin;
        Ok(())
    }
}

/// x0' = x1, x1' = (f/L)² (a − x0), with the parameters a = 0, f = 1 and L = 1. Its exact solution
/// is known for any parameters and start.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct SineCosineSettings {
    /// Presents the model as the residual x' − f(x) = 0, as a DAE is.
    #[serde(rename = "Implicit")]
    implicit: bool,
    /// x0 and x1 at the initial time.
    #[serde(rename = "Initial State")]
    initial_state: [f64; 2],
}

impl Default for SineCosineSettings {
    fn default() -> Self {
        Self { implicit: false, initial_state: [0.0, 1.0] }
    }
}

register!(ModelSettings, "Sine Cosine", SineCosineSettings);

impl ModelSettings for SineCosineSettings {
    fn build(&self, _: &Communicator) -> Result<Box<dyn ModelEvaluator>, InputError> {
        let form = if self.implicit { Form::Implicit } else { Form::Explicit };
        Ok(Box::new(SineCosine::new(form).with_initial_state(self.initial_state)))
    }
}
