//! An entry of the list `Events`.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::{Action, Crossing};

/// A change of sign to locate, and what happens there.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct EventSection {
    /// The expression whose change of sign is the event. Being zero at the initial time is not an
    /// event.
    #[serde(rename = "When")]
    pub when: String,
    /// Which changes of sign count, along the direction of integration.
    #[serde(rename = "Direction")]
    pub direction: Crossing,
    /// Whether the run goes on after the event.
    #[serde(rename = "Action")]
    pub action: Action,
    /// New values for states, by name. All are evaluated from the values just before the event,
    /// then assigned.
    #[serde(rename = "Set")]
    pub set: IndexMap<String, String>,
}
