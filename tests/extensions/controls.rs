//! A step control, an integration control and error weights.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tempora::InputError;
use tempora::components::{
    Archive, Attempt, ErrorWeights, IntegrationControl, IntegrationControlSettings, Pace,
    StepControl, StepControlSettings,
};

use crate::support::assert_close;
use crate::{STEP_CONTROL, decay, last, solved};

/// Halves every third step, and doubles the one after.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Waltz {
    /// Leaves its memory out of restart files.
    #[serde(rename = "Forgets")]
    forgets: bool,
    #[serde(skip)]
    steps: usize,
}

tempora::register!(StepControlSettings, "Waltz", Waltz);

impl StepControlSettings for Waltz {
    fn create(&self, _: f64, _: f64) -> Box<dyn StepControl> {
        Box::new(self.clone())
    }
}

impl StepControl for Waltz {
    fn accepts(&mut self, _: &Attempt) -> bool {
        true
    }

    fn ratio(&mut self, _: &Attempt, _: bool, _: Option<f64>) -> f64 {
        self.steps += 1;
        [2.0, 1.0, 0.5][self.steps % 3]
    }

    fn persist(&mut self, archive: &mut Archive) {
        if !self.forgets {
            archive.count(&mut self.steps);
        }
    }
}

#[test]
fn a_step_control_accepts_and_sizes_the_steps() {
    let mut list = decay("Two Step");
    list.set(STEP_CONTROL, "Waltz").set("Integrator Settings/Initial Step Size", 0.125);
    let expected = [0.0, 2.0, 4.0, 5.0, 7.0, 9.0, 10.0, 12.0].map(|t| t / 16.0);
    assert_close(&solved(&list).t[..8], &expected, 1e-15, 0.0);
}

/// Seven fixed parts of the run, taken as one, two and four.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
struct Doubling {}

tempora::register!(IntegrationControlSettings, "Doubling", Doubling);

impl IntegrationControlSettings for Doubling {
    fn create(&self, length: f64) -> Result<Box<dyn IntegrationControl>, InputError> {
        Ok(Box::new(NextStep(length / 7.0)))
    }
}

struct NextStep(f64);

impl IntegrationControl for NextStep {
    fn pace(&self) -> Pace {
        Pace::Fixed(self.0)
    }

    fn advance(&mut self) {
        self.0 *= 2.0;
    }
}

#[test]
fn an_integration_control_fixes_each_step() {
    let mut list = decay("Forward Euler");
    list.set(
        "Integration Control Strategy Selection/Integration Control Strategy Type",
        "Doubling",
    );
    let solution = solved(&list);
    assert_close(&solution.t, &[0.0, 1.0 / 7.0, 3.0 / 7.0, 1.0], 1e-15, 0.0);
    assert_close(last(&solution), &[6.0 * 5.0 * 3.0 / 343.0], 1e-14, 0.0);
}

/// Permits an error that is only relative, and 10,000 times less than asked.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
struct Strict {}

tempora::register!(ErrorWeights, "Strict", Strict);

impl ErrorWeights for Strict {
    fn weight(&self, value: f64, relative: f64, _: f64) -> f64 {
        1e4 / (relative * value.abs())
    }
}

#[test]
fn error_weights_decide_the_accuracy() {
    // The state falls far below its absolute tolerance, where the usual weights lose it.
    let (mut list, exact) = (decay("Tsit5"), (-40_f64).exp());
    list.set("Integrator Settings/Final Time", 40)
        .set("Integrator Settings/Relative Tolerance", 1e-5)
        .set("Integrator Settings/Absolute Tolerance", 1e-5);
    assert!((last(&solved(&list))[0] / exact - 1.0).abs() > 1.0);
    let selection =
        "Stepper Settings/Step Control Settings/Error Weight Vector Calculator Selection";
    list.set(&format!("{selection}/Error Weight Vector Calculator Type"), "Strict");
    assert_close(last(&solved(&list)), &[exact], 1e-7, 0.0);
}
