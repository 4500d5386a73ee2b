//! Rodas5P, a Rosenbrock method: one Jacobian and one factorisation a step, and no iteration.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::contract::{Context, Method, Request, Step, Stepper, StepperSettings, unsuitable};
use super::tableau::Tableau;
use super::tableau::methods::RODAS5P;
use crate::linear::size::{Size, sized, unrolled};
use crate::linear::vector::{Term, combine, update};
use crate::model::Form;
use crate::nonlinear::StepFailure;
use crate::parameters::{InputError, register};
use crate::system::{CouplingWork, State, System};

/// Steinebach's L-stable Rosenbrock method of order 5(4), with 8 stages and an interpolant of
/// order 4. For small stiff ODEs and index-1 DAEs with a constant mass matrix, at loose tolerances.
/// Its order rests on an accurate Jacobian.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
struct Rodas5P {}

register!(StepperSettings, "Rodas5P", Rodas5P);

impl StepperSettings for Rodas5P {
    fn create(&self, system: &mut System, _: &Context) -> Result<Box<dyn Stepper>, InputError> {
        if system.form() == Form::Implicit {
            return Err(unsuitable(
                "Rodas5P needs a model of the form M x' = f(t, x) with constant M; \
                 use `Radau5` or `Implicit BDF` for a fully implicit one",
            ));
        }
        system.linearization.prepare(system.evaluator.model)?;
        Ok(Box::new(Rosenbrock::new(system)))
    }

    fn integrates_adjoints(&self) -> bool {
        false
    }

    fn stability_tableau(&self) -> Option<Tableau> {
        Some(RODAS5P.linear_tableau())
    }
}

const STAGES: usize = RODAS5P.c.len();

/// h times the interpolant's slope at the end of a step: the step less its three coefficients.
const END_SLOPE: [Term; STAGES] = {
    let rows = [RODAS5P.b, RODAS5P.dense[0], RODAS5P.dense[1], RODAS5P.dense[2]];
    let (mut terms, mut row) = ([(0, 0.0); STAGES], 0);
    while row < rows.len() {
        let mut k = 0;
        while k < rows[row].len() {
            let (stage, weight) = rows[row][k];
            terms[stage] = (stage, terms[stage].1 + if row == 0 { weight } else { -weight });
            k += 1;
        }
        row += 1;
    }
    terms
};

pub(super) struct Rosenbrock {
    /// One row for each stage.
    increments: Vec<f64>,
    /// The interpolant's three coefficients, which are formed on demand.
    curve: Vec<f64>,
    has_curve: bool,
    /// ∂f/∂t; empty when the model is autonomous.
    drift: Vec<f64>,
    sample: State,
    work: CouplingWork,
}

impl Rosenbrock {
    pub fn new(system: &System) -> Self {
        let (len, layout) = (system.size(), system.layout());
        let is_autonomous =
            system.evaluator.model.description().autonomous && layout.integrals == 0;
        Self {
            increments: vec![0.0; STAGES * len],
            curve: vec![0.0; 3 * len],
            has_curve: false,
            drift: vec![0.0; if is_autonomous { 0 } else { len }],
            sample: State::zeros(len),
            work: CouplingWork::default(),
        }
    }

    #[inline(never)]
    fn advance<S: Size>(
        &mut self,
        size: S,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> Result<f64, StepFailure> {
        let (len, Request { from, h, .. }) = (size.len(), *request);
        let (inverse, shift) = (h.recip(), (RODAS5P.gamma * h).recip());
        system.linearization.factor(&mut system.evaluator, 0, shift.into())?;
        let (x, increments) = (&from.x[..len], &mut self.increments[..STAGES * len]);
        let (value, slope) = (&mut to.x[..len], &mut to.x_dot[..len]);
        unrolled!(S, i < STAGES => {
            let (earlier, later) = increments.split_at_mut(i * len);
            let u = &mut later[..len];
            combine(size, value, Some(x), 1.0, RODAS5P.a[i], earlier);
            combine(size, slope, None, -inverse, RODAS5P.coupling[i], earlier);
            system.defect(size, from.t + RODAS5P.c[i] * h, value, slope, u);
            if !self.drift.is_empty() {
                let weight = h * RODAS5P.d[i];
                update(size, [&mut *u], [&self.drift], |[u], [drift]| [u + weight * drift]);
            }
            system.solve_exactly(from, shift, u, &mut self.work)?;
        });
        // The method is stiffly accurate: the last increment completes the step and is its error.
        let last = &self.increments[(STAGES - 1) * len..];
        update(size, [&mut to.x], [last], |[x], [last]| [x + last]);
        let error = system.norms.error(size, last);
        combine(size, &mut to.x_dot, None, inverse, &END_SLOPE, &self.increments);
        self.has_curve = false;
        Ok(error)
    }

    fn form_curve(&mut self) {
        if !std::mem::replace(&mut self.has_curve, true) {
            let len = self.sample.x.len();
            for (row, terms) in RODAS5P.dense.iter().enumerate() {
                combine(len, &mut self.curve[row * len..], None, 1.0, terms, &self.increments);
            }
        }
    }
}

fn evaluate_curve(curve: &[f64], step: &Step, s: f64, out: &mut State) {
    let (len, inverse) = (out.x.len(), step.h.recip());
    let inputs = [&step.from.x[..], &step.to.x, curve, &curve[len..], &curve[2 * len..]];
    update(len, [&mut out.x, &mut out.x_dot], inputs, |_, [x, new, a, b, c]| {
        let (bulge, rate) = (a + s * (b + s * c), b + 2.0 * s * c);
        let slope = new - x + (1.0 - 2.0 * s) * bulge + s * (1.0 - s) * rate;
        [x + s * (new - x + (1.0 - s) * bulge), slope * inverse]
    });
}

impl Stepper for Rosenbrock {
    fn method(&self) -> Method {
        let method = Method::new("Rodas5P", RODAS5P.order).with_estimate(RODAS5P.embedded_order);
        Method { prefers_landing: true, interpolates_attempts: true, ..method.implicit() }
    }

    fn attempt(
        &mut self,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> Result<f64, StepFailure> {
        let Request { from, h, .. } = *request;
        if !system.linearization.renewal.accept_from_same_point() {
            system.linearize(from, h)?;
        }
        if !self.drift.is_empty() {
            system.time_derivative(from, h, &mut self.drift, &mut self.work);
        }
        let error = sized!(to.x.len(), |size| self.advance(size, system, request, to))?;
        if !(request.needs_estimate && request.needs_interpolant && error <= 1.0) {
            return Ok(error);
        }
        // The estimate is blind to stiff and algebraic components inside the step.
        let (shift, mut worst) = ((RODAS5P.gamma * h).recip(), error);
        self.form_curve();
        for fraction in [0.25, 0.7] {
            self.sample.t = from.t + fraction * h;
            evaluate_curve(&self.curve, &Step { from, to, h }, fraction, &mut self.sample);
            let work = &mut self.increments[..to.x.len()];
            worst = worst.max(system.interpolation_error(from, shift, &self.sample, work)?);
        }
        Ok(worst)
    }

    fn interpolate(&mut self, _: &mut System, step: &Step, fraction: f64, out: &mut State) -> bool {
        self.form_curve();
        evaluate_curve(&self.curve, step, fraction, out);
        true
    }
}
