//! A model.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tempora::problems::ModelSettings;
use tempora::{Communicator, InputError, ModelEvaluator, Ode};

use crate::support::{assert_close, deck, solve};
use crate::{last, solved};

/// Growth at a constant rate.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Growth {
    /// The rate.
    #[serde(rename = "Rate")]
    #[schemars(range(min = 0))]
    rate: f64,
}

tempora::register!(ModelSettings, "Growth", Growth);

impl ModelSettings for Growth {
    fn build(&self, _: &Communicator) -> Result<Box<dyn ModelEvaluator>, InputError> {
        let rate = self.rate;
        Ok(Box::new(Ode::new([1.0], move |_t, x, dx| dx[0] = rate * x[0])))
    }
}

const DECK: &str = "
Model: {Model Type: Growth, Growth: {Rate: 2}}
Integrator Settings: {Relative Tolerance: 1e-10, Absolute Tolerance: 1e-10}";

#[test]
fn a_model_is_built_from_its_settings() {
    assert_close(last(&solved(&deck(DECK, &[]))), &[2_f64.exp()], 1e-8, 0.0);
}

#[test]
fn its_settings_are_checked_and_in_the_manual() {
    let message = |wrong| solve(&deck(DECK, &[wrong])).unwrap_err().to_string();
    assert!(message("Model/Growth/Rate=-1").contains("Model/Growth/Rate"));
    assert!(message("Model/Growth/Rat=1").contains("did you mean `Rate`"));
    assert!(tempora::tools::Manual::new().html().contains("Growth at a constant rate"));
}
