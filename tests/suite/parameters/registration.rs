//! A component registered from another crate.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;
use tempora::InputError;
use tempora::components::{Selection, Tableau, TableauSettings};

/// Another name for a registered tableau.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Alias {
    /// The tableau that it stands for.
    #[serde(rename = "Of")]
    of: String,
}

impl Default for Alias {
    fn default() -> Self {
        Self { of: "Explicit 4 Stage".to_owned() }
    }
}

impl TableauSettings for Alias {
    fn tableau(&self) -> Result<Tableau, InputError> {
        let other = Selection::<dyn TableauSettings>::named(&self.of);
        other.as_ref().and_then(Selection::get).ok_or(InputError::new("no such tableau"))?.tableau()
    }
}

tempora::register!(TableauSettings, "Alias", Alias);

#[test]
fn one_line_registers_a_component_with_its_settings() {
    assert!(Selection::<dyn TableauSettings>::names().contains(&"Alias"));
    let deck = json!({"Runge Kutta Butcher Tableau Type": "Alias", "Alias": {"Of": "Explicit Trapezoidal"}});
    let selection: Selection<dyn TableauSettings> = serde_json::from_value(deck).unwrap();
    assert_eq!(selection.get().unwrap().tableau().unwrap().order(), 2);
}
