//! The steppers that are a tableau under a name: Rythmos's, and two that preserve monotonicity.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::contract::{
    Advice, Context, Method, Outcome, Request, Step, Stepper, StepperSettings, unsuitable,
};
use super::runge_kutta::RungeKutta;
use super::tableau::{Tableau, TableauKind, diagonal, explicit, methods};
use crate::archive::Archive;
use crate::nonlinear::StepFailure;
use crate::parameters::{InputError, register};
use crate::system::{State, System};

macro_rules! tableau_stepper {
    ($settings:ident, $name:literal, $tableau:expr) => {
        register!(StepperSettings, $name, $settings);

        impl StepperSettings for $settings {
            fn create(
                &self,
                system: &mut System,
                _: &Context,
            ) -> Result<Box<dyn Stepper>, InputError> {
                Ok(Box::new(RungeKutta::new($name, $tableau, system)?))
            }

            fn stability_tableau(&self) -> Option<Tableau> {
                Some($tableau)
            }
        }
    };
}

/// x + h f(t, x): explicit, of order 1, and linear between steps.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
struct ForwardEuler {}
tableau_stepper!(ForwardEuler, "Forward Euler", explicit::forward_euler());

/// x + h f(t + h, x_new): implicit, of order 1, L-stable, and linear between steps.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct BackwardEuler {
    /// Accepted for Rythmos decks.
    #[serde(rename = "Step Control Settings")]
    #[schemars(extend("x-inert" = "choose a step control under `Stepper Settings`"))]
    control: Unread,
}
tableau_stepper!(BackwardEuler, "Backward Euler", diagonal::backward_euler());

/// Rythmos reads nothing from this list either.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[schemars(extend("x-lenient" = true))]
struct Unread {}

/// The explicit five-stage method of order 4 that preserves strong stability for steps up to 1.508
/// times forward Euler's (Spiteri & Ruuth). Variable steps are by step doubling.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
struct Ssprk54 {}
tableau_stepper!(Ssprk54, "SSPRK54", methods::ssprk54());

/// The explicit ten-stage method of order 4 that preserves strong stability for steps up to 6 times
/// forward Euler's (Ketcheson). Variable steps are by step doubling.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
struct Ssprk104 {}
tableau_stepper!(Ssprk104, "SSPRK104", methods::ssprk104());

/// The explicit tableau that `Runge Kutta Butcher Tableau Selection` names; with none, the
/// classical one of order 4.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
struct ExplicitRk {}
register!(StepperSettings, "Explicit RK", ExplicitRk);

impl StepperSettings for ExplicitRk {
    fn create(
        &self,
        system: &mut System,
        context: &Context,
    ) -> Result<Box<dyn Stepper>, InputError> {
        let (tableau, name) = chosen(context, "Explicit 4 Stage", explicit::classical)?;
        if tableau.kind() != TableauKind::Explicit {
            return Err(unsuitable(format!("the tableau `{name}` is implicit: use `Implicit RK`")));
        }
        Ok(Box::new(RungeKutta::new(name, tableau, system)?))
    }

    fn stability_tableau(&self) -> Option<Tableau> {
        Some(explicit::classical())
    }

    fn takes_tableau(&self) -> bool {
        true
    }
}

/// Any tableau that `Runge Kutta Butcher Tableau Selection` names; with none, the L-stable
/// two-stage SDIRK of order 2.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
struct ImplicitRk {}
register!(StepperSettings, "Implicit RK", ImplicitRk);

impl StepperSettings for ImplicitRk {
    fn create(
        &self,
        system: &mut System,
        context: &Context,
    ) -> Result<Box<dyn Stepper>, InputError> {
        let (tableau, name) = chosen(context, "Singly Diagonal IRK 2 Stage 2nd order", sdirk)?;
        Ok(Box::new(RungeKutta::new(name, tableau, system)?))
    }

    fn stability_tableau(&self) -> Option<Tableau> {
        Some(sdirk())
    }

    fn takes_tableau(&self) -> bool {
        true
    }
}

fn sdirk() -> Tableau {
    diagonal::stiffly_accurate_sdirk2(1.0 - std::f64::consts::FRAC_1_SQRT_2)
}

fn chosen(
    context: &Context,
    default_name: &'static str,
    default: fn() -> Tableau,
) -> Result<(Tableau, &'static str), InputError> {
    let named = context.tableau()?.map(|tableau| (tableau, context.tableau.name()));
    Ok(named.unwrap_or_else(|| (default(), default_name)))
}

/// Backward Euler, or the trapezoidal rule after two backward Euler steps, which damp a rough start.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Theta {
    #[serde(rename = "Step Control Settings")]
    choice: ThetaChoice,
}

/// Which member of the family to use.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct ThetaChoice {
    /// The rule.
    #[serde(rename = "Theta Stepper Type")]
    rule: ThetaRule,
    /// Accepted for Rythmos decks.
    #[serde(rename = "Predictor Order")]
    #[schemars(extend("x-inert" = "each step is solved to convergence, whatever its first guess"))]
    predictor_order: Option<usize>,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
enum ThetaRule {
    /// θ = 1, of order 1.
    #[default]
    #[serde(rename = "Implicit Euler")]
    ImplicitEuler,
    /// θ = 1/2, of order 2.
    Trapezoid,
}

register!(StepperSettings, "Theta", Theta);

impl StepperSettings for Theta {
    fn create(&self, system: &mut System, _: &Context) -> Result<Box<dyn Stepper>, InputError> {
        let euler = RungeKutta::new("Theta", diagonal::backward_euler(), system)?;
        Ok(match self.choice.rule {
            ThetaRule::ImplicitEuler => Box::new(euler),
            ThetaRule::Trapezoid => {
                let trapezoid = RungeKutta::new("Theta", diagonal::two_stage_theta(0.5), system)?;
                Box::new(DampedTrapezoid { rules: [euler, trapezoid], taken: 0 })
            }
        })
    }

    fn stability_tableau(&self) -> Option<Tableau> {
        Some(match self.choice.rule {
            ThetaRule::ImplicitEuler => diagonal::backward_euler(),
            ThetaRule::Trapezoid => diagonal::two_stage_theta(0.5),
        })
    }
}

struct DampedTrapezoid {
    rules: [RungeKutta; 2],
    taken: usize,
}

impl DampedTrapezoid {
    const EULER_STEPS: usize = 2;

    fn rule(&mut self, step: usize) -> &mut RungeKutta {
        &mut self.rules[usize::from(step >= Self::EULER_STEPS)]
    }
}

impl Stepper for DampedTrapezoid {
    fn method(&self) -> Method {
        self.rules[1].method()
    }

    fn attempt(
        &mut self,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> Result<f64, StepFailure> {
        self.rule(self.taken).attempt(system, request, to)
    }

    fn conclude(&mut self, system: &mut System, step: &Step, outcome: Outcome) -> Advice {
        self.taken += usize::from(outcome == Outcome::Accepted);
        self.rules[1].conclude(system, step, outcome)
    }

    fn interpolate(
        &mut self,
        system: &mut System,
        step: &Step,
        fraction: f64,
        out: &mut State,
    ) -> bool {
        self.rule(self.taken.saturating_sub(1)).interpolate(system, step, fraction, out)
    }

    fn restart(&mut self) {
        self.taken = 0;
    }

    fn persist(&mut self, _: &mut System, archive: &mut Archive) {
        archive.count(&mut self.taken);
    }
}
