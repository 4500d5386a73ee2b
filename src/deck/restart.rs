//! The list `Restart`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Saving a run as it goes, so that it can be resumed to the same bits. It is saved at the intervals
/// below, when it is cancelled, and at a limit on steps or wall time.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct RestartSettings {
    /// The file to save to. Left out, nothing is saved.
    #[serde(rename = "File")]
    pub file: Option<String>,
    /// Steps between saves.
    #[serde(rename = "Step Interval")]
    #[schemars(range(min = 1))]
    pub steps: Option<usize>,
    /// Seconds of wall time between saves.
    #[serde(rename = "Wall Time Interval")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub seconds: f64,
}

impl Default for RestartSettings {
    fn default() -> Self {
        Self { file: None, steps: None, seconds: 60.0 }
    }
}
