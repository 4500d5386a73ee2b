//! The list `Output`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::parameters::InputError;

/// Where to report the solution. With neither setting: at the initial time and after every step.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct OutputSettings {
    /// These times, in order of integration.
    #[serde(rename = "Times")]
    pub times: Option<Vec<f64>>,
    /// The initial time, every multiple of this after it, and the final time.
    #[serde(rename = "Interval")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub interval: Option<f64>,
}

/// The most rows that an interval may ask for.
const MOST_ROWS: f64 = 1e8;

impl OutputSettings {
    /// Checks the settings against the span of the run.
    pub fn check(&self, start: f64, end: f64) -> Result<(), InputError> {
        let refuse = |path: &[&str], message: String| {
            Err(InputError::at(&[&["Output"], path].concat(), message))
        };
        let times = self.times.as_deref().unwrap_or_default();
        let outside = times.iter().position(|t| !(start.min(end)..=start.max(end)).contains(t));
        let disorder =
            times.windows(2).position(|pair| (end - start).signum() * (pair[1] - pair[0]) < 0.0);
        match (self.interval, outside, disorder) {
            (Some(_), ..) if self.times.is_some() => {
                refuse(&["Interval"], "set `Times` or `Interval`, not both".into())
            }
            (Some(interval), ..) if (end - start).abs() / interval > MOST_ROWS => {
                let rows = (end - start).abs() / interval;
                refuse(
                    &["Interval"],
                    format!("this asks for {rows:.1e} rows, and the limit is {MOST_ROWS:e}"),
                )
            }
            (_, Some(i), _) => refuse(
                &["Times", &i.to_string()],
                format!(
                    "{} is outside the run, from `Initial Time` {start} to `Final Time` {end}",
                    times[i]
                ),
            ),
            (.., Some(i)) => refuse(
                &["Times", &(i + 1).to_string()],
                format!(
                    "{} comes after {}, but times must be in order of integration",
                    times[i + 1],
                    times[i]
                ),
            ),
            _ => Ok(()),
        }
    }
}
