//! Rythmos's Fixed, Simple and First Order Error step controls.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::limits::Limits;
use super::power::root;
use super::step_control::{Attempt, StepControl, StepControlSettings};
use crate::parameters::{InputError, register};

/// Keeps every step the same, with no error test. The step is the integration control's, or
/// `Integrator Settings / Initial Step Size`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
struct FixedControl {}

register!(StepControlSettings, "Fixed Step Control Strategy", FixedControl);

impl StepControlSettings for FixedControl {
    fn create(&self, _: f64, _: f64) -> Box<dyn StepControl> {
        Box::new(Self {})
    }

    fn is_fixed(&self) -> bool {
        true
    }
}

impl StepControl for FixedControl {
    fn ratio(&mut self, _: &Attempt, _: bool, _: Option<f64>) -> f64 {
        1.0
    }
}

/// Bounds on the step.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct StepBounds {
    /// The first step. Left out, it is estimated.
    #[serde(rename = "Initial Step Size")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    initial: Option<f64>,
    /// The run fails if a step this short is rejected.
    #[serde(rename = "Min Step Size")]
    #[schemars(range(min = 0))]
    least: Option<f64>,
    /// The longest step.
    #[serde(rename = "Max Step Size")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    most: Option<f64>,
    /// How many attempts in a row may fail.
    #[serde(rename = "Maximum Number of Step Failures")]
    failures: usize,
}

impl Default for StepBounds {
    fn default() -> Self {
        Self { initial: None, least: None, most: None, failures: 100 }
    }
}

impl StepBounds {
    fn limits(&self, relative_tolerance: Option<f64>, absolute_tolerance: Option<f64>) -> Limits {
        Limits {
            relative_tolerance,
            absolute_tolerance,
            initial_step: self.initial,
            min_step: self.least,
            max_step: self.most,
            max_failures: Some(self.failures),
            ..Limits::default()
        }
    }
}

/// Bounds the change of the solution in one step, not its error: no state may change by more than
/// the absolute tolerance plus the relative one times the largest state.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct SimpleControl {
    #[serde(flatten)]
    bounds: StepBounds,
    /// The factor on the step after one is accepted.
    #[serde(rename = "Step Size Increase Factor")]
    #[schemars(range(min = 1))]
    increase: f64,
    /// The factor on the step after one fails.
    #[serde(rename = "Step Size Decrease Factor")]
    #[schemars(extend("exclusiveMinimum" = 0), range(max = 0.99))]
    decrease: f64,
    /// Left out, `Integrator Settings / Relative Tolerance`.
    #[serde(rename = "Solution Change Relative Tolerance")]
    #[schemars(range(min = 0))]
    relative: Option<f64>,
    /// Left out, `Integrator Settings / Absolute Tolerance`.
    #[serde(rename = "Solution Change Absolute Tolerance")]
    #[schemars(range(min = 0))]
    absolute: Option<f64>,
}

impl Default for SimpleControl {
    fn default() -> Self {
        let bounds = StepBounds::default();
        Self { bounds, increase: 1.5, decrease: 0.5, relative: None, absolute: None }
    }
}

register!(StepControlSettings, "Simple Step Control Strategy", SimpleControl);

impl StepControlSettings for SimpleControl {
    fn create(&self, relative: f64, absolute: f64) -> Box<dyn StepControl> {
        let (relative, absolute) =
            (self.relative.unwrap_or(relative), self.absolute.unwrap_or(absolute));
        let (increase, decrease) = (self.increase, self.decrease);
        Box::new(ChangeBound { relative, absolute, increase, decrease })
    }

    fn limits(&self) -> Result<Limits, InputError> {
        Ok(self.bounds.limits(None, None))
    }
}

struct ChangeBound {
    relative: f64,
    absolute: f64,
    increase: f64,
    decrease: f64,
}

impl StepControl for ChangeBound {
    fn accepts(&mut self, attempt: &Attempt) -> bool {
        let changes = attempt.from.iter().zip(attempt.to).map(|(from, to)| (to - from).abs());
        let change = attempt.ranks.max(changes.fold(0.0, f64::max));
        let size = attempt.ranks.max(attempt.to.iter().fold(0.0, |most, x| x.abs().max(most)));
        change <= self.absolute + self.relative * size
    }

    fn ratio(&mut self, _: &Attempt, is_accepted: bool, _: Option<f64>) -> f64 {
        if is_accepted { self.increase } else { self.decrease }
    }

    fn ratio_after_failure(&mut self) -> f64 {
        self.decrease
    }
}

/// Sizes each step from the last error estimate alone. For Backward Euler that estimate is half
/// the gap to a forward Euler step.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct FirstOrderControl {
    #[serde(flatten)]
    bounds: StepBounds,
    /// The most that a step may grow.
    #[serde(rename = "Max Step Size Increase Factor")]
    #[schemars(range(min = 1))]
    increase: f64,
    /// The most that a step may shrink.
    #[serde(rename = "Min Step Size Decrease Factor")]
    #[schemars(extend("exclusiveMinimum" = 0), range(max = 0.99))]
    decrease: f64,
    /// Left out, `Integrator Settings / Relative Tolerance`.
    #[serde(rename = "Error Relative Tolerance")]
    #[schemars(range(min = 0))]
    relative: Option<f64>,
    /// Left out, `Integrator Settings / Absolute Tolerance`.
    #[serde(rename = "Error Absolute Tolerance")]
    #[schemars(range(min = 0))]
    absolute: Option<f64>,
}

impl Default for FirstOrderControl {
    fn default() -> Self {
        let bounds = StepBounds::default();
        Self { bounds, increase: 1.5, decrease: 0.5, relative: None, absolute: None }
    }
}

register!(StepControlSettings, "First Order Error Step Control Strategy", FirstOrderControl);

impl StepControlSettings for FirstOrderControl {
    fn create(&self, _: f64, _: f64) -> Box<dyn StepControl> {
        Box::new(self.clone())
    }

    fn limits(&self) -> Result<Limits, InputError> {
        Ok(self.bounds.limits(self.relative, self.absolute))
    }
}

impl StepControl for FirstOrderControl {
    fn ratio(&mut self, attempt: &Attempt, _: bool, _: Option<f64>) -> f64 {
        const TARGET: f64 = 0.4;
        root(TARGET / attempt.error, attempt.order + 1).clamp(self.decrease, self.increase)
    }

    fn ratio_after_failure(&mut self) -> f64 {
        self.decrease
    }
}
