//! The explicit Taylor method, on the series that the model supplies.

use std::f64::consts::PI;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::contract::{Context, Method, Request, Step, Stepper, StepperSettings, unsuitable};
use super::stand_in::WithStandIn;
use super::tableau::Tableau;
use crate::control::Limits;
use crate::linear::vector::{add_scaled, update};
use crate::model::{Function, ModelError, ModelEvaluator, Point};
use crate::nonlinear::StepFailure;
use crate::parameters::{InputError, register};
use crate::system::{State, System};

/// Sums the Taylor series of the solution, which is also the interpolant. The series is exact for
/// explicit typed equations; a Rust model supplies `taylor_series`. Where there is no series, as
/// along a switch that the solution slides on, `Vern9` takes the steps.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct TaylorSettings {
    /// The degree of the series, and so the order.
    #[serde(rename = "Taylor Polynomial Degree")]
    #[schemars(range(min = 1, max = 100))]
    degree: usize,
    /// Sets both tolerances. Left out, those of `Integrator Settings` apply.
    #[serde(rename = "Local Error Tolerance")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    tolerance: Option<f64>,
    /// The run fails if a step this short is rejected.
    #[serde(rename = "Minimum Step Size")]
    #[schemars(range(min = 0))]
    least_step: Option<f64>,
    /// The longest variable step.
    #[serde(rename = "Maximum Step Size")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    most_step: Option<f64>,
    /// Accepted for Rythmos decks.
    #[serde(rename = "Initial Time")]
    #[schemars(extend("x-inert" = "the run's times are those of `Integrator Settings`"))]
    initial_time: Option<f64>,
    /// Accepted for Rythmos decks.
    #[serde(rename = "Final Time")]
    #[schemars(extend("x-inert" = "the run's times are those of `Integrator Settings`"))]
    final_time: Option<f64>,
}

impl Default for TaylorSettings {
    fn default() -> Self {
        let (least_step, most_step, initial_time, final_time) = (None, None, None, None);
        Self { degree: 40, tolerance: None, least_step, most_step, initial_time, final_time }
    }
}

pub(crate) const NAME: &str = "Explicit Taylor Polynomial";
register!(StepperSettings, NAME, TaylorSettings);

impl StepperSettings for TaylorSettings {
    fn create(&self, system: &mut System, _: &Context) -> Result<Box<dyn Stepper>, InputError> {
        let (layout, model) = (system.layout(), system.evaluator.model);
        let at =
            Point::new(0.0, model.description().initial_state(), &[], &system.evaluator.parameters);
        if model.taylor_series(&at, 1.0, &mut vec![0.0; 2 * layout.states])
            == Err(ModelError::NotSupplied)
        {
            return Err(unsuitable(
                "the Taylor stepper needs explicit typed equations, or a model with `taylor_series`",
            ));
        }
        let taylor = Taylor {
            degree: self.degree,
            series: vec![vec![0.0; (self.degree + 1) * layout.states]; layout.blocks],
            rule: fejer_rule(self.degree + 1),
            sample: State::zeros(layout.len()),
            work: vec![0.0; layout.len()],
        };
        Ok(WithStandIn::wrap(Box::new(taylor), system))
    }

    fn integrates_adjoints(&self) -> bool {
        false
    }

    fn stability_tableau(&self) -> Option<Tableau> {
        // Horner's rule for the truncated exponential, one stage to a term.
        let row = |stage: usize| {
            let mut row = vec![0.0; stage];
            row.last_mut()
                .into_iter()
                .for_each(|a| *a = ((self.degree + 1 - stage) as f64).recip());
            row
        };
        Tableau::new(&(0..self.degree).map(row).collect::<Vec<_>>(), &row(self.degree), None).ok()
    }

    fn limits(&self) -> Result<Limits, InputError> {
        Ok(Limits {
            relative_tolerance: self.tolerance,
            absolute_tolerance: self.tolerance,
            min_step: self.least_step,
            max_step: self.most_step,
            ..Limits::default()
        })
    }
}

/// The nodes and weights of Fejér's first quadrature rule on [0, 1].
fn fejer_rule(count: usize) -> Vec<(f64, f64)> {
    let angles = (0..count).map(|k| PI * (k as f64 + 0.5) / count as f64);
    let node = |angle: f64| {
        let terms =
            (1..=count / 2).map(|j| (2.0 * j as f64 * angle).cos() / (4 * j * j - 1) as f64);
        (0.5 - 0.5 * angle.cos(), (1.0 - 2.0 * terms.sum::<f64>()) / count as f64)
    };
    angles.map(node).collect()
}

/// The series as a function of its start, so that sensitivities can difference it.
struct Series<'m>(&'m dyn ModelEvaluator, f64);

impl Function for Series<'_> {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.0.taylor_series(at, self.1, out)
    }
}

struct Taylor {
    degree: usize,
    /// For each block, the coefficients in powers of the step's fraction.
    series: Vec<Vec<f64>>,
    rule: Vec<(f64, f64)>,
    sample: State,
    work: Vec<f64>,
}

/// Sums the series of the states and their sensitivities.
fn sum(series: &[Vec<f64>], n: usize, h: f64, s: f64, out: &mut State) {
    for (block, rows) in series.iter().enumerate() {
        let (x, x_dot) = (&mut out.x[block * n..][..n], &mut out.x_dot[block * n..][..n]);
        x.fill(0.0);
        x_dot.fill(0.0);
        for row in rows.chunks(n.max(1)).rev() {
            update(n, [&mut *x, &mut *x_dot], [row], |[x, rate], [c]| {
                [x * s + c, rate * s + x / h]
            });
        }
    }
}

impl Taylor {
    /// The solution inside the step, with integrals by a quadrature rule over `pieces` pieces.
    fn evaluate(
        &mut self,
        system: &mut System,
        step: (&State, f64),
        s: f64,
        pieces: usize,
        out: &mut State,
    ) {
        let ((from, h), n, integrals) =
            (step, system.layout().states, system.layout().all_integrals());
        sum(&self.series, n, h, s, out);
        if integrals.is_empty() {
            return;
        }
        out.x[integrals.clone()].copy_from_slice(&from.x[integrals.clone()]);
        let (slopes, width) = (&mut out.x_dot[integrals.clone()], s / pieces as f64);
        for (piece, &(node, weight)) in
            (0..pieces).flat_map(|piece| self.rule.iter().map(move |rule| (piece, rule)))
        {
            let at = width * (piece as f64 + node);
            sum(&self.series, n, h, at, &mut self.sample);
            system.evaluator.integrands(from.t + at * h, &self.sample.x, &[], slopes);
            add_scaled(&mut out.x[integrals.clone()], weight * width * h, slopes);
        }
        system.evaluator.integrands(out.t, &out.x, &[], slopes);
    }
}

impl Stepper for Taylor {
    fn method(&self) -> Method {
        Method::new(NAME, self.degree).with_estimate(self.degree)
    }

    fn attempt(
        &mut self,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> Result<f64, StepFailure> {
        let (Request { from, h, .. }, integrals) = (*request, system.layout().all_integrals());
        let series = Series(system.evaluator.model, h);
        for (block, rows) in self.series.iter_mut().enumerate() {
            system.evaluator.block_of(&series, block, from.t, &from.x, &[], rows);
        }
        self.evaluate(system, (from, h), 1.0, 1, to);
        self.work[integrals.clone()].copy_from_slice(&to.x[integrals.clone()]);
        if !integrals.is_empty() {
            self.evaluate(system, (from, h), 1.0, 2, to);
        }
        add_scaled(&mut self.work[integrals.clone()], -1.0, &to.x[integrals.clone()]);
        // The defect at the end is the first omitted term's slope, and also sees cancellation.
        let (blocks, share) = (..integrals.start, h / (self.degree + 1) as f64);
        self.work[blocks].copy_from_slice(&to.x_dot[blocks]);
        system.derivative(to.t, &mut to.x, &mut to.x_dot)?;
        update(blocks.end, [&mut self.work], [&to.x_dot], |[series], [f]| [share * (f - series)]);
        Ok(system.error_norm(&self.work))
    }

    fn interpolate(
        &mut self,
        system: &mut System,
        step: &Step,
        fraction: f64,
        out: &mut State,
    ) -> bool {
        self.evaluate(system, (step.from, step.h), fraction, 2, out);
        true
    }
}
