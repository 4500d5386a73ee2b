//! Explicit Runge-Kutta pairs with interpolants.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::contract::{Context, Method, Request, Step, Stepper, StepperSettings};
use super::tableau::Tableau;
use super::tableau::methods::{DORMAND_PRINCE, Pair, TSIT5, VERN7, VERN9};
use crate::interpolation::powers_and_slope;
use crate::linear::size::{Size, sized, unrolled};
use crate::linear::vector::{Term, combine, copy, map};
use crate::nonlinear::StepFailure;
use crate::parameters::{InputError, register};
use crate::system::{State, System};

/// A pair as a constant, so that its step is compiled with its coefficients in the code.
trait Coefficients {
    const PAIR: &'static Pair;
}

type Advance = fn(&mut ExplicitPair, &mut System, &Request, &mut State) -> Result<f64, StepFailure>;

macro_rules! pair {
    ($(#[$doc:meta])* $settings:ident, $name:literal, $pair:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
        pub(super) struct $settings {}

        register!(StepperSettings, $name, $settings);

        impl Coefficients for $settings {
            const PAIR: &'static Pair = &$pair;
        }

        impl $settings {
            pub fn stepper(len: usize) -> ExplicitPair {
                ExplicitPair::new($name, &$pair, ExplicitPair::advance::<Self>, len)
            }
        }

        impl StepperSettings for $settings {
            fn create(&self, system: &mut System, _: &Context) -> Result<Box<dyn Stepper>, InputError> {
                let mut stepper = Self::stepper(system.size());
                stepper.method = stepper.method.weighing_errors_only(system);
                Ok(Box::new(stepper))
            }

            fn stability_tableau(&self) -> Option<Tableau> {
                Some($pair.tableau())
            }
        }
    };
}

pair! {
    /// Tsitouras's explicit pair of order 5(4): 6 evaluations a step, and a free interpolant of
    /// order 4. For nonstiff problems at loose tolerances.
    Tsit5, "Tsit5", TSIT5
}
pair! {
    /// The explicit pair of order 5(4) behind `ode45` and `RK45`: 6 evaluations a step, and a free
    /// interpolant of order 4.
    DormandPrince, "Dormand-Prince", DORMAND_PRINCE
}
pair! {
    /// Verner's explicit pair of order 7(6): 10 evaluations a step, and 5 more in a step that is
    /// interpolated, to order 6.
    Vern7, "Vern7", VERN7
}
pair! {
    /// Verner's explicit pair of order 9(8): 16 evaluations a step, and 9 more in a step that is
    /// interpolated, to order 9. For smooth nonstiff problems at tight tolerances.
    Vern9, "Vern9", VERN9
}

/// The most stages that an interpolant combines.
const MOST_TERMS: usize = 26;

pub(super) struct ExplicitPair {
    method: Method,
    pair: &'static Pair,
    advance: Advance,
    /// One row for each stage.
    slopes: Vec<f64>,
    /// The last stage's value, which like the new state lies at the end of the step.
    value: Vec<f64>,
    error: Vec<f64>,
    has_interpolant: bool,
}

impl ExplicitPair {
    fn new(name: &'static str, pair: &'static Pair, advance: Advance, len: usize) -> Self {
        Self {
            method: Method::new(name, pair.order).with_estimate(pair.embedded_order),
            pair,
            advance,
            slopes: vec![0.0; pair.c.len() * len],
            value: vec![0.0; len],
            error: vec![0.0; len],
            has_interpolant: false,
        }
    }

    /// A value and its slope at the end of the last step, other than the step's own.
    pub fn last_stage(&self) -> (&[f64], &[f64]) {
        let len = self.value.len();
        (&self.value, &self.slopes[(self.pair.stages - 1) * len..][..len])
    }

    fn advance<C: Coefficients>(
        &mut self,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> Result<f64, StepFailure> {
        let (len, start, stages) = (to.x.len(), (request.from, request.h), C::PAIR.stages);
        if system.evaluator.is_explicit() && system.layout().is_plain() {
            return Ok(sized!(len, |size| self.advance_plainly::<C, _>(size, system, request, to)));
        }
        copy(&mut self.slopes[..len], &request.from.x_dot);
        for i in 1..=stages {
            let value = if i == stages { &mut to.x } else { &mut self.value };
            stage(system, C::PAIR, i, start, value, &mut self.slopes)?;
        }
        Ok(self.finish(len, C::PAIR, system, request, to))
    }

    /// The same step for an ODE with nothing riding along, where a stage is one call of the model.
    #[inline(never)]
    fn advance_plainly<C: Coefficients, S: Size>(
        &mut self,
        size: S,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> f64 {
        let (len, Request { from, h, .. }, evaluator) =
            (size.len(), *request, &mut system.evaluator);
        let (x, slopes) = (&from.x[..len], &mut self.slopes[..(C::PAIR.stages + 1) * len]);
        let (inner, last) = (&mut self.value[..len], &mut to.x[..len]);
        map(size, slopes, [&from.x_dot], |[slope]| slope);
        unrolled!(S, i < C::PAIR.stages => {
            let (earlier, later) = slopes.split_at_mut((i + 1) * len);
            let value = if i + 1 == C::PAIR.stages { &mut *last } else { &mut *inner };
            combine(size, value, Some(x), h, C::PAIR.a[i + 1], earlier);
            evaluator.right_hand_side(from.t + C::PAIR.c[i + 1] * h, value, &mut later[..len]);
        });
        self.finish(size, C::PAIR, system, request, to)
    }

    #[inline(always)]
    fn finish(
        &mut self,
        size: impl Size,
        pair: &Pair,
        system: &System,
        request: &Request,
        to: &mut State,
    ) -> f64 {
        map(size, &mut to.x_dot, [&self.slopes[pair.stages * size.len()..]], |[slope]| slope);
        if !request.needs_estimate {
            return 0.0;
        }
        combine(size, &mut self.error, None, request.h, pair.error, &self.slopes);
        system.norms.error(size, &self.error)
    }
}

fn stage(
    system: &mut System,
    pair: &Pair,
    i: usize,
    (from, h): (&State, f64),
    value: &mut [f64],
    slopes: &mut [f64],
) -> Result<(), StepFailure> {
    let len = value.len();
    let (earlier, later) = slopes.split_at_mut(i * len);
    sized!(len, |size| combine(size, value, Some(&from.x), h, pair.a[i], earlier));
    if !system.evaluator.is_explicit() {
        later[..len].copy_from_slice(&from.x_dot);
    } else if system.layout().is_plain() {
        system.evaluator.right_hand_side(from.t + pair.c[i] * h, value, &mut later[..len]);
        return Ok(());
    }
    system.derivative(from.t + pair.c[i] * h, value, &mut later[..len])
}

/// Evaluates x + h Σ weight(s) k and its derivative, for an interpolant given by powers of s.
pub(super) fn evaluate_interpolant(
    interpolant: &[(usize, &[f64])],
    slopes: &[f64],
    step: &Step,
    fraction: f64,
    out: &mut State,
) {
    let (mut values, mut rates): ([Term; MOST_TERMS], [Term; MOST_TERMS]) = Default::default();
    for (k, &(stage, coefficients)) in interpolant.iter().enumerate() {
        let (value, rate) = powers_and_slope(coefficients, fraction);
        (values[k], rates[k]) = ((stage, value), (stage, rate));
    }
    let (values, rates) = (&values[..interpolant.len()], &rates[..interpolant.len()]);
    sized!(out.x.len(), |size| {
        combine(size, &mut out.x, Some(&step.from.x), step.h, values, slopes);
        combine(size, &mut out.x_dot, None, 1.0, rates, slopes);
    });
}

impl Stepper for ExplicitPair {
    fn method(&self) -> Method {
        self.method
    }

    fn attempt(
        &mut self,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> Result<f64, StepFailure> {
        self.has_interpolant = false;
        (self.advance)(self, system, request, to)
    }

    fn interpolate(
        &mut self,
        system: &mut System,
        step: &Step,
        fraction: f64,
        out: &mut State,
    ) -> bool {
        let (pair, start) = (self.pair, (step.from, step.h));
        if !self.has_interpolant {
            let mut extra = pair.stages + 1..pair.c.len();
            self.has_interpolant = extra
                .all(|i| stage(system, pair, i, start, &mut self.error, &mut self.slopes).is_ok());
            // A stage may have left the model's domain, although the step did not.
            let extra = &self.slopes[(pair.stages + 1) * out.x.len()..];
            let is_undefined = extra.iter().any(|slope| !slope.is_finite());
            self.has_interpolant &=
                pair.c.len() == pair.stages + 1 || !system.norms.ranks.any(is_undefined);
        }
        evaluate_interpolant(pair.dense, &self.slopes, step, fraction, out);
        self.has_interpolant
    }
}
