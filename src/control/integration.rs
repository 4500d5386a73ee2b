//! Integration controls, which fix or cap the step whatever its error.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::archive::Archive;
use crate::parameters::{InputError, family, register};

/// What an integration control asks of the next step. Lengths are positive in backward time too.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Pace {
    /// Exactly this long, with no error test.
    Fixed(f64),
    /// As the step control decides, but no longer than this.
    AtMost(f64),
}

/// Fixes or caps each step.
pub trait IntegrationControl: Send {
    /// What to ask of the next step. It is of the same kind for the whole run.
    fn pace(&self) -> Pace;

    /// Moves on after an accepted step.
    fn advance(&mut self) {}

    /// Shortens a fixed step that gave no result, and tells whether it did.
    fn shorten_after_failure(&mut self) -> bool {
        false
    }

    /// Saves or loads what the control remembers between steps.
    fn persist(&mut self, _archive: &mut Archive) {}
}

/// The settings of an [`IntegrationControl`]. [`register!`](crate::register) adds one.
pub trait IntegrationControlSettings: Send + Sync {
    /// A new control for a run of this length.
    fn create(&self, length: f64) -> Result<Box<dyn IntegrationControl>, InputError>;
}

family!(
    IntegrationControlSettings,
    key = "Integration Control Strategy Type",
    default = "None",
    doc = "Whether steps are fixed or variable. With `None` they are variable."
);

impl IntegrationControl for Pace {
    fn pace(&self) -> Pace {
        *self
    }
}

fn mistake(name: &str, key: &str, message: &str) -> InputError {
    InputError::at(&["Integration Control Strategy Selection", name, key], message)
}

/// Equal fixed steps, or variable steps under a cap.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Simple {
    /// `false` takes fixed steps, and then needs `Fixed dt` or `Number of Time Steps`.
    #[serde(rename = "Take Variable Steps")]
    is_variable: bool,
    /// The longest variable step. Fixed steps ignore it.
    #[serde(rename = "Max dt")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    most: Option<f64>,
    /// Divides the run into this many fixed steps; −1 for unset.
    #[serde(rename = "Number of Time Steps")]
    count: i64,
    /// The fixed step, which wins over `Number of Time Steps`; −1 for unset. The last step is cut
    /// to land on the final time.
    #[serde(rename = "Fixed dt")]
    step: f64,
}

impl Default for Simple {
    fn default() -> Self {
        Self { is_variable: true, most: None, count: -1, step: -1.0 }
    }
}

const SIMPLE: &str = "Simple Integration Control Strategy";
register!(IntegrationControlSettings, SIMPLE, Simple);

impl IntegrationControlSettings for Simple {
    fn create(&self, length: f64) -> Result<Box<dyn IntegrationControl>, InputError> {
        Ok(Box::new(if self.is_variable {
            Pace::AtMost(self.most.unwrap_or(f64::INFINITY))
        } else if self.step > 0.0 {
            Pace::Fixed(self.step)
        } else if self.count > 0 {
            Pace::Fixed(length / self.count as f64)
        } else {
            let message = "fixed steps need a positive `Fixed dt` or `Number of Time Steps`";
            return Err(mistake(SIMPLE, "Take Variable Steps", message));
        }))
    }
}

/// Constant steps, and then steps that grow by a factor. Fixed steps then stay at the size reached.
/// Variable steps take these sizes as caps, and after the ramp only `Max dt`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Ramping {
    /// `false` takes exactly these steps, with no error test.
    #[serde(rename = "Take Variable Steps")]
    is_variable: bool,
    /// Steps of `Initial dt` before the ramp.
    #[serde(rename = "Number of Initial Constant Steps")]
    constant_steps: usize,
    /// Steps that are each `Ramping Factor` times the one before, the first included.
    #[serde(rename = "Number of Ramping Steps")]
    ramping_steps: usize,
    /// The size to start from. It must be set.
    #[serde(rename = "Initial dt")]
    initial: f64,
    /// The shortest step.
    #[serde(rename = "Min dt")]
    #[schemars(range(min = 0))]
    least: f64,
    /// The longest step.
    #[serde(rename = "Max dt")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    most: Option<f64>,
    /// The growth per ramping step.
    #[serde(rename = "Ramping Factor")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    factor: f64,
    /// How often in a row a fixed step that gives no result may be halved.
    #[serde(rename = "Maximum Number of Step Failures")]
    failures: usize,
}

impl Default for Ramping {
    fn default() -> Self {
        Self {
            is_variable: true,
            constant_steps: 0,
            ramping_steps: 6,
            initial: -1.0,
            least: 0.0,
            most: None,
            factor: 1.0,
            failures: 100,
        }
    }
}

const RAMPING: &str = "Ramping Integration Control Strategy";
register!(IntegrationControlSettings, RAMPING, Ramping);

impl IntegrationControlSettings for Ramping {
    fn create(&self, _: f64) -> Result<Box<dyn IntegrationControl>, InputError> {
        if self.initial <= 0.0 {
            return Err(mistake(RAMPING, "Initial dt", "a ramp needs a positive `Initial dt`"));
        }
        let mut ramp = Ramp { settings: self.clone(), taken: 0, step: self.initial, halvings: 0 };
        ramp.grow();
        Ok(Box::new(ramp))
    }
}

struct Ramp {
    settings: Ramping,
    taken: usize,
    step: f64,
    halvings: usize,
}

impl Ramp {
    fn is_over(&self) -> bool {
        self.taken >= self.settings.constant_steps.saturating_add(self.settings.ramping_steps)
    }

    fn most(&self) -> f64 {
        self.settings.most.unwrap_or(f64::INFINITY)
    }

    fn grow(&mut self) {
        if self.taken >= self.settings.constant_steps && !self.is_over() {
            self.step *= self.settings.factor;
        }
        self.step = self.step.max(self.settings.least).min(self.most());
    }

    fn halved(&self) -> f64 {
        self.step * 0.5_f64.powf(self.halvings as f64)
    }
}

impl IntegrationControl for Ramp {
    fn pace(&self) -> Pace {
        match (self.settings.is_variable, self.is_over()) {
            (false, _) => Pace::Fixed(self.halved()),
            (true, false) => Pace::AtMost(self.step),
            (true, true) => Pace::AtMost(self.most()),
        }
    }

    fn advance(&mut self) {
        self.taken += 1;
        self.halvings = self.halvings.saturating_sub(1);
        self.grow();
    }

    fn shorten_after_failure(&mut self) -> bool {
        self.halvings += 1;
        self.halvings <= self.settings.failures && self.halved() >= self.settings.least
    }

    fn persist(&mut self, archive: &mut Archive) {
        archive.count(&mut self.taken);
        archive.number(&mut self.step);
        archive.count(&mut self.halvings);
    }
}
