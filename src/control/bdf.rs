//! Rythmos's two step controls for BDF.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::error_based::Natural;
use super::limits::{Limits, Orders};
use super::power::root;
use super::step_control::{Attempt, StepControl, StepControlSettings, mistake};
use crate::archive::Archive;
use crate::parameters::{InputError, register};

/// Lets BDF pick its own order and step, within these bounds.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct BdfControl {
    /// The order rises by one each step until it reaches this, and then stays at or above it.
    #[serde(rename = "minOrder")]
    #[schemars(range(min = 1, max = 5))]
    least_order: usize,
    /// The highest order.
    #[serde(rename = "maxOrder")]
    #[schemars(range(min = 1, max = 5))]
    most_order: usize,
    /// Left out, `Integrator Settings / Relative Tolerance`.
    #[serde(rename = "relErrTol")]
    #[schemars(range(min = 0))]
    relative: Option<f64>,
    /// Left out, `Integrator Settings / Absolute Tolerance`.
    #[serde(rename = "absErrTol")]
    #[schemars(range(min = 0))]
    absolute: Option<f64>,
    /// Accepted for Rythmos decks.
    #[serde(rename = "constantStepSize")]
    #[schemars(extend("x-inert" = "it has none in Rythmos either; set `Take Variable Steps`"))]
    constant_step: bool,
    /// Accepted for Rythmos decks.
    #[serde(rename = "stopTime")]
    #[schemars(extend("x-inert" = "steps are controlled up to `Final Time`"))]
    stop_time: Option<f64>,
    /// Accepted for Rythmos decks.
    #[serde(rename = "failStepIfNonlinearSolveFails")]
    #[schemars(extend("x-inert" = "a failed nonlinear solve always fails the step"))]
    fails_step: bool,
    #[serde(rename = "magicNumbers")]
    magic: MagicNumbers,
}

/// The constants of Rythmos's step heuristics. Those that bound the step apply; the others belong
/// to rules that tempora does not use.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("x-lenient" = true))]
struct MagicNumbers {
    /// One over the longest step; 0 for no bound.
    #[schemars(range(min = 0))]
    h_max_inv: Option<f64>,
    /// How many attempts in a row may fail.
    #[serde(rename = "max_LET_fail")]
    failures: Option<usize>,
    /// The run fails if a step this short is rejected.
    #[serde(rename = "minTimeStep")]
    #[schemars(range(min = 0))]
    least_step: Option<f64>,
    /// The longest step.
    #[serde(rename = "maxTimeStep")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    most_step: Option<f64>,
    #[serde(flatten)]
    unused: UnusedNumbers,
}

macro_rules! unused_numbers {
    ($($name:ident)*) => {
        #[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
        #[serde(default)]
        #[allow(non_snake_case)]
        struct UnusedNumbers {$(
            /// Accepted for Rythmos decks.
            #[schemars(extend("x-inert" = "it tunes a rule that tempora does not use"))]
            $name: Option<f64>,
        )*}
    };
}

unused_numbers!(
    h0_safety h0_max_factor h_phase0_incr Tkm1_Tk_safety Tkp1_Tk_safety
    r_factor r_safety r_fudge r_min r_max r_hincr_test r_hincr
);

impl Default for BdfControl {
    fn default() -> Self {
        Self {
            least_order: 1,
            most_order: 5,
            relative: None,
            absolute: None,
            constant_step: false,
            stop_time: None,
            fails_step: false,
            magic: MagicNumbers::default(),
        }
    }
}

const STANDARD: &str = "Implicit BDF Stepper Step Control Strategy";
register!(StepControlSettings, STANDARD, BdfControl);

impl BdfControl {
    /// `place` makes the error for a mistake in one of these settings.
    pub fn limits_or(
        &self,
        place: impl Fn(&str, &str) -> InputError,
    ) -> Result<Limits, InputError> {
        if self.least_order > self.most_order {
            return Err(place("minOrder", "`minOrder` is above `maxOrder`"));
        }
        let orders = Orders { least: self.least_order, most: self.most_order, ..Orders::default() };
        let inverse = self.magic.h_max_inv.filter(|&inverse| inverse > 0.0);
        Ok(Limits {
            relative_tolerance: self.relative,
            absolute_tolerance: self.absolute,
            min_step: self.magic.least_step,
            max_step: inverse
                .map(f64::recip)
                .into_iter()
                .chain(self.magic.most_step)
                .reduce(f64::min),
            max_failures: self.magic.failures,
            orders: (orders.least > 1 || orders.most < 5).then_some(orders),
            ..Limits::default()
        })
    }
}

impl StepControlSettings for BdfControl {
    fn create(&self, _: f64, _: f64) -> Box<dyn StepControl> {
        Box::new(Natural::default())
    }

    fn limits(&self) -> Result<Limits, InputError> {
        self.limits_or(|key, message| mistake(STANDARD, key, message))
    }
}

/// Rythmos spells these options as text.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "UPPERCASE")]
enum Switch {
    /// On.
    True,
    /// Off.
    False,
}

/// Starts with short first-order steps, raises the order step by step, and then lengthens the step
/// by a constant factor. By default no step is rejected for its error.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct BdfRamping {
    /// Steps of the initial size at order 1.
    #[serde(rename = "Number of Constant First Order Steps")]
    constant_steps: usize,
    /// The first step.
    #[serde(rename = "Initial Step Size")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    initial_step: f64,
    /// The run fails if a step this short is rejected.
    #[serde(rename = "Min Step Size")]
    #[schemars(range(min = 0))]
    least_step: f64,
    /// The longest step.
    #[serde(rename = "Max Step Size")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    most_step: f64,
    /// The factor on the step after one is accepted.
    #[serde(rename = "Step Size Increase Factor")]
    #[schemars(range(min = 1))]
    increase: f64,
    /// The factor on the step after one fails.
    #[serde(rename = "Step Size Decrease Factor")]
    #[schemars(extend("exclusiveMinimum" = 0), range(max = 0.99))]
    decrease: f64,
    /// Accepted for Rythmos decks.
    #[serde(rename = "Min Order")]
    #[schemars(range(min = 1, max = 5))]
    #[schemars(extend("x-inert" = "the order rises from 1 to `Max Order` and stays there"))]
    least_order: usize,
    /// The order to rise to.
    #[serde(rename = "Max Order")]
    #[schemars(range(min = 1, max = 5))]
    most_order: usize,
    /// Left out, `Integrator Settings / Absolute Tolerance`.
    #[serde(rename = "Absolute Error Tolerance")]
    #[schemars(range(min = 0))]
    absolute: Option<f64>,
    /// Left out, `Integrator Settings / Relative Tolerance`.
    #[serde(rename = "Relative Error Tolerance")]
    #[schemars(range(min = 0))]
    relative: Option<f64>,
    /// Rejects a step whose local error estimate fails the tolerances.
    #[serde(rename = "Use LET To Determine Step Acceptance")]
    tests_error: Switch,
    /// Holds the step after one that took many nonlinear iterations.
    #[serde(rename = "Restrict Step Size Increase by Number of Nonlinear Iterations")]
    watches_iterations: Switch,
    /// The step grows only after one that took no more iterations than this.
    #[serde(rename = "Number of Nonlinear Iterations for Step Size Restriction")]
    iterations: usize,
    /// Times to land on, separated by commas.
    #[serde(rename = "Break Points")]
    break_points: String,
}

impl Default for BdfRamping {
    fn default() -> Self {
        Self {
            constant_steps: 10,
            initial_step: 1e-3,
            least_step: 1e-7,
            most_step: 1.0,
            increase: 1.2,
            decrease: 0.5,
            least_order: 1,
            most_order: 5,
            absolute: None,
            relative: None,
            tests_error: Switch::False,
            watches_iterations: Switch::False,
            iterations: 2,
            break_points: String::new(),
        }
    }
}

const RAMPING: &str = "Implicit BDF Stepper Ramping Step Control Strategy";
register!(StepControlSettings, RAMPING, BdfRamping);

impl StepControlSettings for BdfRamping {
    fn create(&self, _: f64, _: f64) -> Box<dyn StepControl> {
        Box::new(Ramp { settings: self.clone(), taken: 0 })
    }

    fn limits(&self) -> Result<Limits, InputError> {
        let words = self.break_points.split(',').map(str::trim).filter(|word| !word.is_empty());
        let time = |word: &str| {
            let bad = || mistake(RAMPING, "Break Points", format!("`{word}` is not a time"));
            word.parse().ok().filter(|time: &f64| time.is_finite()).ok_or_else(bad)
        };
        let (least, most) = (self.most_order, self.most_order);
        Ok(Limits {
            relative_tolerance: self.relative,
            absolute_tolerance: self.absolute,
            initial_step: Some(self.initial_step),
            min_step: Some(self.least_step.min(self.initial_step)),
            max_step: Some(self.most_step),
            max_failures: None,
            break_points: words.map(time).collect::<Result<_, _>>()?,
            orders: Some(Orders {
                least,
                most,
                first_order_steps: self.constant_steps,
                is_ramped: true,
            }),
        })
    }
}

struct Ramp {
    settings: BdfRamping,
    taken: usize,
}

impl StepControl for Ramp {
    fn accepts(&mut self, attempt: &Attempt) -> bool {
        self.settings.tests_error == Switch::False || attempt.error <= 1.0
    }

    fn ratio(&mut self, attempt: &Attempt, is_accepted: bool, _: Option<f64>) -> f64 {
        let settings = &self.settings;
        if !is_accepted {
            return settings.decrease;
        }
        self.taken += 1;
        let is_ramping =
            self.taken < settings.constant_steps.saturating_add(settings.most_order - 1);
        let is_laboured =
            settings.watches_iterations == Switch::True && attempt.iterations > settings.iterations;
        let would_fail = settings.tests_error == Switch::True
            && root(attempt.error, attempt.order + 1) * settings.increase > 0.9;
        if is_ramping || is_laboured || would_fail { 1.0 } else { settings.increase }
    }

    fn ratio_after_failure(&mut self) -> f64 {
        self.settings.decrease
    }

    fn restart(&mut self) {
        self.taken = 0;
    }

    fn persist(&mut self, archive: &mut Archive) {
        archive.count(&mut self.taken);
    }
}
