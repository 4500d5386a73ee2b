//! Teuchos's `VerboseObject`, which any list may hold.

use std::sync::LazyLock;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::compile::compile;
use super::shape::List;

pub(crate) const VERBOSE_OBJECT: &str = "VerboseObject";

/// How much a run reports, and where. Any list may hold this one, and the highest level named in
/// the deck applies to the whole run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Verbosity {
    /// How much to report, in rising order.
    #[serde(rename = "Verbosity Level")]
    pub level: VerbosityLevel,
    /// The file to report to, or `none` for standard error.
    #[serde(rename = "Output File")]
    file: String,
}

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub(crate) enum VerbosityLevel {
    Default,
    None,
    Low,
    Medium,
    High,
    Extreme,
}

impl Default for Verbosity {
    fn default() -> Self {
        Self { level: VerbosityLevel::Default, file: "none".to_owned() }
    }
}

impl Verbosity {
    /// Whether there is anything to report.
    pub fn is_on(&self) -> bool {
        self.level >= VerbosityLevel::Low
    }

    pub fn file(&self) -> Option<&str> {
        Some(self.file.as_str())
            .filter(|file| !file.is_empty() && !file.eq_ignore_ascii_case("none"))
    }
}

/// The valid settings of a `VerboseObject`.
pub(crate) fn verbose_object() -> &'static List {
    static LIST: LazyLock<List> = LazyLock::new(|| compile(&schemars::schema_for!(Verbosity)));
    &LIST
}
