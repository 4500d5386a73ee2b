//! The list `Integrator Settings`.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::control::Limits;
use crate::parameters::{Selection, family, register};

pub(crate) const DEFAULT_ABSOLUTE_TOLERANCE: f64 = 1e-9;

/// The span of the run, its tolerances and its limits.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct IntegratorSettings {
    /// Where the run starts.
    #[serde(rename = "Initial Time")]
    pub initial_time: f64,
    /// Where the run ends. A time before the initial one integrates backward.
    #[serde(rename = "Final Time")]
    pub final_time: f64,
    /// `true` cuts the last step to end on the final time, and never evaluates the model past it.
    /// `false` steps past it and interpolates back.
    #[serde(rename = "Land On Final Time")]
    pub lands: bool,
    /// The error permitted in each step, relative to each state's size.
    #[serde(rename = "Relative Tolerance")]
    #[schemars(range(min = 0, max = 1))]
    pub relative_tolerance: f64,
    /// The error permitted in each step for a state near zero: a number, a list with one for each
    /// state, or a map by state. States left out of a map take the default. An array's name stands
    /// for those of its elements that have no entry of their own.
    #[serde(rename = "Absolute Tolerance")]
    pub absolute_tolerance: AbsoluteTolerance,
    /// Makes the tolerances apply to the answer and not to each step: the problem is solved again,
    /// tighter, until two solves agree to them at every output, and the better one is reported.
    #[serde(rename = "Verify")]
    pub verifies: bool,
    /// Leaves algebraic states out of the error test, as index-2 systems need.
    #[serde(rename = "Suppress Algebraic Error")]
    pub suppresses_algebraic: bool,
    /// What is solved for so that the equations hold at the initial time.
    #[serde(rename = "Consistent Start")]
    pub consistent_start: ConsistentStart,
    /// Steps onto each switch of `if`, comparisons, `abs`, `sign`, `min`, `max` and `floor` in typed
    /// equations. `false` steps across them under error control, which is faster when there are
    /// many harmless ones but can miss a short pulse.
    #[serde(rename = "Locate Switches")]
    pub locates_switches: bool,
    /// The first step to try. Left out, it is estimated.
    #[serde(rename = "Initial Step Size")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    initial_step: Option<f64>,
    /// The run fails if a step this short is rejected.
    #[serde(rename = "Min Step Size")]
    #[schemars(range(min = 0))]
    least_step: Option<f64>,
    /// The longest variable step.
    #[serde(rename = "Max Step Size")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    most_step: Option<f64>,
    /// Times that no step may cross, such as those where a Rust model's input has a kink.
    #[serde(rename = "Stop Times")]
    stop_times: Vec<f64>,
    /// Seconds after which the run ends as failed, with what it has computed.
    #[serde(rename = "Max Wall Time")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub wall_time: Option<f64>,
    /// Steps after which the run ends as failed, with what it has computed. Left out, a run ends
    /// early only when it would plainly need more than 10¹⁰ steps.
    #[serde(rename = "Max Number Time Steps")]
    step_limit: Option<usize>,
    #[serde(rename = "Integrals")]
    pub integrals: IntegralSettings,
    /// Where Rythmos keeps its limit on steps.
    #[serde(rename = "Integrator Selection")]
    driver: Selection<dyn DriverSettings>,
}

impl Default for IntegratorSettings {
    fn default() -> Self {
        Self {
            initial_time: 0.0,
            final_time: 1.0,
            lands: true,
            relative_tolerance: 1e-6,
            absolute_tolerance: AbsoluteTolerance::All(Tolerance(DEFAULT_ABSOLUTE_TOLERANCE)),
            verifies: false,
            suppresses_algebraic: false,
            consistent_start: ConsistentStart::default(),
            locates_switches: true,
            initial_step: None,
            least_step: None,
            most_step: None,
            stop_times: Vec::new(),
            wall_time: None,
            step_limit: None,
            integrals: IntegralSettings::default(),
            driver: Selection::default(),
        }
    }
}

impl IntegratorSettings {
    pub fn limits(&self) -> Limits {
        Limits {
            initial_step: self.initial_step,
            min_step: self.least_step,
            max_step: self.most_step,
            break_points: self.stop_times.clone(),
            ..Limits::default()
        }
    }

    pub fn step_limit(&self) -> Option<usize> {
        self.driver
            .get()
            .and_then(DriverSettings::step_limit)
            .into_iter()
            .chain(self.step_limit)
            .min()
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
pub(crate) struct Tolerance(#[schemars(range(min = 0))] pub f64);

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum AbsoluteTolerance {
    All(Tolerance),
    Each(Vec<Tolerance>),
    Named(IndexMap<String, Tolerance>),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub(crate) enum ConsistentStart {
    /// Holds the differential states, and solves for the algebraic ones and all derivatives.
    #[default]
    #[serde(rename = "Algebraic States And Derivatives")]
    AlgebraicStates,
    /// Holds the initial derivatives, and solves for all states. With derivatives of zero this
    /// starts from a steady state: the one with the given totals, if the equations conserve any.
    States,
    /// Takes the states and derivatives as given.
    None,
}

/// How the integrals of `Responses` are controlled.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct IntegralSettings {
    /// Whether the integrals' errors limit the step.
    #[serde(rename = "In Error Test")]
    pub is_tested: bool,
    /// Left out, that of the states.
    #[serde(rename = "Relative Tolerance")]
    #[schemars(range(min = 0, max = 1))]
    pub relative_tolerance: Option<f64>,
    /// Left out, the largest of the states'.
    #[serde(rename = "Absolute Tolerance")]
    #[schemars(range(min = 0))]
    pub absolute_tolerance: Option<f64>,
}

impl Default for IntegralSettings {
    fn default() -> Self {
        Self { is_tested: true, relative_tolerance: None, absolute_tolerance: None }
    }
}

trait DriverSettings: Send + Sync {
    fn step_limit(&self) -> Option<usize>;
}

family!(
    DriverSettings,
    key = "Integrator Type",
    default = "Default Integrator",
    doc = "There is one integrator; this names the list of its settings.",
    accepts_none = true,
);

/// The one integrator.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct DefaultIntegrator {
    /// As the setting of this name in `Integrator Settings`. The smaller of the two applies.
    #[serde(rename = "Max Number Time Steps")]
    step_limit: Option<usize>,
}

register!(DriverSettings, "Default Integrator", DefaultIntegrator);

impl DriverSettings for DefaultIntegrator {
    fn step_limit(&self) -> Option<usize> {
        self.step_limit
    }
}
