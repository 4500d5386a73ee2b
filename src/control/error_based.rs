//! Controls that steer by the last two error estimates (Hairer & Wanner II, IV.2 and IV.8).

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::power::{exp2, log2};
use super::step_control::{Attempt, StepControl, StepControlSettings};
use crate::archive::Archive;
use crate::parameters::register;

/// The first step is a guess, so the second may be far longer.
const FIRST_GROWTH: f64 = 1e3;

/// An error below this says little about the trend.
const LEAST_REMEMBERED_ERROR: f64 = 1e-4;

/// Bounds on the change of step.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Bounds {
    /// The share to take of the step that would just meet the tolerances. Left out, 0.9 for the PI
    /// control and 0.8 for the predictive one.
    #[serde(rename = "Safety Factor")]
    #[schemars(range(min = 0.1, max = 0.99))]
    safety: Option<f64>,
    /// The most that a step may grow.
    #[serde(rename = "Max Step Size Increase Factor")]
    #[schemars(range(min = 1))]
    growth: f64,
    /// The most that a step may shrink for its error.
    #[serde(rename = "Min Step Size Decrease Factor")]
    #[schemars(range(min = 0.001, max = 0.9))]
    shrinkage: f64,
}

impl Default for Bounds {
    fn default() -> Self {
        Self { safety: None, growth: 8.0, shrinkage: 0.1 }
    }
}

/// Proportional-integral control. It damps the oscillation of the step that an explicit method
/// shows at the edge of its stability region.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct PiControl {
    #[serde(flatten)]
    bounds: Bounds,
    /// The weight of the error before last, times the order of the estimate plus one.
    #[serde(rename = "Proportional Gain")]
    #[schemars(range(min = 0, max = 0.5))]
    gain: f64,
}

impl Default for PiControl {
    fn default() -> Self {
        Self { bounds: Bounds::default(), gain: 0.2 }
    }
}

/// Gustafsson's predictive control. It extrapolates the trend of the error, which spares an
/// implicit method most rejections where the step must keep shrinking.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct PredictiveControl {
    #[serde(flatten)]
    bounds: Bounds,
}

register!(StepControlSettings, "PI Step Control Strategy", PiControl);
register!(StepControlSettings, "Predictive Step Control Strategy", PredictiveControl);

impl StepControlSettings for PiControl {
    fn create(&self, _: f64, _: f64) -> Box<dyn StepControl> {
        Box::new(Natural {
            bounds: self.bounds,
            rule: Some(Rule::Pi(self.gain)),
            ..Natural::default()
        })
    }
}

impl StepControlSettings for PredictiveControl {
    fn create(&self, _: f64, _: f64) -> Box<dyn StepControl> {
        Box::new(Natural {
            bounds: self.bounds,
            rule: Some(Rule::Predictive),
            ..Natural::default()
        })
    }
}

#[derive(Debug, Clone, Copy)]
enum Rule {
    Pi(f64),
    Predictive,
}

/// Follows one rule, or with none named, whatever suits the stepper.
#[derive(Debug, Default)]
pub(crate) struct Natural {
    bounds: Bounds,
    rule: Option<Rule>,
    /// The last accepted step, the order of its estimate and log₂ of its error; h is 0 for none.
    last_h: f64,
    last_order: usize,
    last_error: f64,
    was_rejected: bool,
}

impl StepControl for Natural {
    fn ratio(&mut self, attempt: &Attempt, is_accepted: bool, advice: Option<f64>) -> f64 {
        if let (None, Some(ratio)) = (self.rule, advice) {
            return ratio;
        }
        let Bounds { safety, growth, shrinkage } = self.bounds;
        // Pairs of high order are not run near their stability limit, where PI control pays.
        let is_pi = !attempt.is_implicit && attempt.order < 6;
        let natural = if is_pi { Rule::Pi(PiControl::default().gain) } else { Rule::Predictive };
        let rule = self.rule.unwrap_or(natural);
        let safety = safety.unwrap_or(if matches!(rule, Rule::Predictive) { 0.8 } else { 0.9 });
        let (error, exponent) = (log2(attempt.error), ((attempt.order + 1) as f64).recip());
        let plain = safety * exp2(-error * exponent);
        let was_rejected = std::mem::replace(&mut self.was_rejected, !is_accepted);
        if !is_accepted {
            return plain.max(shrinkage);
        }
        let has_trend = self.last_h > 0.0 && self.last_order == attempt.order;
        let trend = (self.last_error - error) * exponent;
        let predicted = || plain * (attempt.h / self.last_h * exp2(trend)).min(1.0);
        let ratio = match rule {
            _ if !has_trend => plain,
            Rule::Pi(gain) => pi(safety, gain, error * exponent, trend),
            Rule::Predictive => predicted(),
        };
        let growth = match (was_rejected, advice) {
            (true, _) => 1.0,
            // A multistep method is stable only while its step changes gently.
            (_, Some(advice)) => growth.min(advice.max(1.0)),
            _ if self.last_h == 0.0 => growth.max(FIRST_GROWTH),
            _ => growth,
        };
        (self.last_h, self.last_order) = (attempt.h, attempt.order);
        self.last_error = error.max(log2(LEAST_REMEMBERED_ERROR));
        ratio.clamp(shrinkage, growth)
    }

    fn ratio_after_failure(&mut self) -> f64 {
        self.was_rejected = true;
        0.25
    }

    fn restart(&mut self) {
        (self.last_h, self.was_rejected) = (0.0, false);
    }

    fn persist(&mut self, archive: &mut Archive) {
        archive.advisory("last error", |archive| {
            archive.number(&mut self.last_h);
            archive.count(&mut self.last_order);
            archive.number(&mut self.last_error);
            archive.flag(&mut self.was_rejected);
        });
    }
}

/// `error` and `trend` are log₂ of the error and of its fall, each over the order plus one.
#[inline]
fn pi(safety: f64, gain: f64, error: f64, trend: f64) -> f64 {
    safety * exp2(-(1.0 - 1.75 * gain) * error + gain * trend)
}
