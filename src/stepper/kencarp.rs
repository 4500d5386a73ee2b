//! Kennedy and Carpenter's additive method of order 4(3), as an ESDIRK or implicit-explicit.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::contract::{Advice, Context, Method, Outcome, Request, Step, Stepper, StepperSettings};
use super::explicit_pair::evaluate_interpolant;
use super::runge_kutta::solve_diagonal_stage;
use super::tableau::Tableau;
use super::tableau::methods::KENCARP4;
use crate::linear::vector::{add_scaled, combine, copy};
use crate::nonlinear::StepFailure;
use crate::parameters::{InputError, register};
use crate::system::{State, System};

/// Kennedy and Carpenter's ARK4(3)6L: an L-stable, stiffly accurate ESDIRK of order 4 with five
/// implicit stages and an interpolant of order 3. For a model that marks its stiff terms it treats
/// just those implicitly, and the rest by its explicit partner.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct KenCarp4 {
    /// `false` treats every term implicitly, even where the model marks its stiff ones.
    #[serde(rename = "Implicit-Explicit")]
    splits: bool,
}

impl Default for KenCarp4 {
    fn default() -> Self {
        Self { splits: true }
    }
}

register!(StepperSettings, "KenCarp4", KenCarp4);

impl StepperSettings for KenCarp4 {
    fn create(&self, system: &mut System, _: &Context) -> Result<Box<dyn Stepper>, InputError> {
        let stiff_part = system.evaluator.model.stiff_part();
        let stiff_part = stiff_part.filter(|_| self.splits && system.evaluator.is_explicit());
        if let Some(model) = stiff_part {
            system.evaluator.implicit_model = model;
        }
        system.prepare_implicit()?;
        let rows = || vec![0.0; KENCARP4.c.len() * system.size()];
        let (explicit, base) = (stiff_part.map(|_| rows()), vec![0.0; system.size()]);
        Ok(Box::new(Additive { implicit: rows(), explicit, base }))
    }

    fn stability_tableau(&self) -> Option<Tableau> {
        Some(KENCARP4.implicit_tableau())
    }
}

struct Additive {
    /// The implicit terms at each stage; after a step, all terms.
    implicit: Vec<f64>,
    explicit: Option<Vec<f64>>,
    base: Vec<f64>,
}

impl Additive {
    /// Evaluates the explicit terms of a stage, as the whole less the stiff part.
    fn split(&mut self, system: &mut System, stage: usize, t: f64, value: &[f64]) {
        let Some(explicit) = &mut self.explicit else { return };
        let (layout, evaluator) = (system.layout(), &mut system.evaluator);
        let len = layout.all_integrals().start;
        let (rest, stiff) = (&mut explicit[stage * value.len()..][..len], &mut self.base[..len]);
        evaluator.equations(evaluator.model, 0..layout.blocks, t, value, &[], rest);
        evaluator.equations(evaluator.implicit_model, 0..layout.blocks, t, value, &[], stiff);
        add_scaled(rest, -1.0, stiff);
        if stage == 0 {
            copy(&mut self.implicit[..len], stiff);
        }
    }
}

impl Stepper for Additive {
    fn method(&self) -> Method {
        let name = if self.explicit.is_some() { "KenCarp4, implicit-explicit" } else { "KenCarp4" };
        Method::new(name, KENCARP4.order).with_estimate(KENCARP4.embedded_order).implicit()
    }

    fn attempt(
        &mut self,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> Result<f64, StepFailure> {
        let (len, Request { from, h, .. }) = (to.x.len(), *request);
        copy(&mut self.implicit[..len], &from.x_dot);
        copy(&mut to.x, &from.x);
        self.split(system, 0, from.t, &from.x);
        for (i, node) in KENCARP4.c.iter().enumerate().skip(1) {
            combine(len, &mut self.base, Some(&from.x), h, KENCARP4.implicit[i], &self.implicit);
            if let Some(explicit) = &self.explicit {
                combine(len, &mut to.x_dot, Some(&self.base), h, KENCARP4.explicit[i], explicit);
                std::mem::swap(&mut to.x_dot, &mut self.base);
            }
            self.implicit.copy_within((i - 1) * len..i * len, i * len);
            let (t, slope) = (from.t + node * h, &mut self.implicit[i * len..][..len]);
            solve_diagonal_stage(system, t, h * KENCARP4.gamma, &self.base, &mut to.x, slope)?;
            self.split(system, i, t, &to.x);
        }
        if let Some(explicit) = &self.explicit {
            add_scaled(&mut self.implicit, 1.0, explicit);
            combine(len, &mut to.x, Some(&from.x), h, KENCARP4.b, &self.implicit);
        }
        copy(&mut to.x_dot, &self.implicit[self.implicit.len() - len..]);
        combine(len, &mut self.base, None, h, KENCARP4.error, &self.implicit);
        Ok(system.error_norm(&self.base))
    }

    fn conclude(&mut self, _: &mut System, _: &Step, _: Outcome) -> Advice {
        Advice { hold_below: 1.2, ..Advice::default() }
    }

    fn interpolate(&mut self, _: &mut System, step: &Step, fraction: f64, out: &mut State) -> bool {
        evaluate_interpolant(KENCARP4.dense, &self.implicit, step, fraction, out);
        true
    }
}
