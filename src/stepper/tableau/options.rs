//! The tableaus with options, under their Rythmos names.

use std::f64::consts::FRAC_1_SQRT_2;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::butcher::Tableau;
use super::diagonal;
use super::family::{TableauSettings, mistake};
use crate::parameters::{InputError, register};

const ONE_STAGE_THETA: &str = "IRK 1 Stage Theta Method";
const TWO_STAGE_THETA: &str = "IRK 2 Stage Theta Method";
const SDIRK2: &str = "Singly Diagonal IRK 2 Stage 2nd order";
const SDIRK3: &str = "Singly Diagonal IRK 2 Stage 3rd order";

register!(TableauSettings, ONE_STAGE_THETA, OneStageTheta);
register!(TableauSettings, TWO_STAGE_THETA, TwoStageTheta);
register!(TableauSettings, SDIRK2, Sdirk2);
register!(TableauSettings, SDIRK3, Sdirk3);

/// One stage at a fraction theta of the step.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct OneStageTheta {
    /// A remark, which has no effect.
    #[serde(rename = "Description")]
    description: String,
    /// 0 is forward Euler, 1/2 the midpoint rule and 1 backward Euler. Only 1/2 has order 2, and
    /// from 1/2 up the method is A-stable.
    theta: f64,
}

impl Default for OneStageTheta {
    fn default() -> Self {
        Self { description: String::new(), theta: 0.5 }
    }
}

impl TableauSettings for OneStageTheta {
    fn tableau(&self) -> Result<Tableau, InputError> {
        finite(ONE_STAGE_THETA, "theta", self.theta).map(diagonal::one_stage_theta)
    }
}

/// A weighted mean of the slopes at the two ends of the step.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct TwoStageTheta {
    /// A remark, which has no effect.
    #[serde(rename = "Description")]
    description: String,
    /// The weight of the new slope: 1/2 is the trapezoidal rule and 1 backward Euler. Only 1/2 has
    /// order 2, and from 1/2 up the method is A-stable.
    theta: f64,
}

impl Default for TwoStageTheta {
    fn default() -> Self {
        Self { description: String::new(), theta: 0.5 }
    }
}

impl TableauSettings for TwoStageTheta {
    fn tableau(&self) -> Result<Tableau, InputError> {
        finite(TWO_STAGE_THETA, "theta", self.theta).map(diagonal::two_stage_theta)
    }
}

/// Alexander's stiffly accurate two-stage SDIRK.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Sdirk2 {
    /// A remark, which has no effect.
    #[serde(rename = "Description")]
    description: String,
    /// The diagonal. The order is 2 for 1 ± 1/√2, and 1 otherwise.
    gamma: f64,
}

impl Default for Sdirk2 {
    fn default() -> Self {
        Self { description: String::new(), gamma: 1.0 - FRAC_1_SQRT_2 }
    }
}

impl TableauSettings for Sdirk2 {
    fn tableau(&self) -> Result<Tableau, InputError> {
        finite(SDIRK2, "gamma", self.gamma).map(diagonal::stiffly_accurate_sdirk2)
    }
}

/// The two-stage SDIRK with equal weights.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Sdirk3 {
    /// A remark, which has no effect.
    #[serde(rename = "Description")]
    description: String,
    /// Takes (3 + √3)/6 for the diagonal.
    #[serde(rename = "3rd Order A-stable")]
    third_order: bool,
    /// Takes 1 + 1/√2 for the diagonal. `3rd Order A-stable` must then be false.
    #[serde(rename = "2nd Order L-stable")]
    l_stable: bool,
    /// The diagonal when both flags are false. The order is 3 for (3 ± √3)/6, and 2 otherwise.
    gamma: f64,
}

fn third_order_gamma() -> f64 {
    (3.0 + 3f64.sqrt()) / 6.0
}

impl Default for Sdirk3 {
    fn default() -> Self {
        let gamma = third_order_gamma();
        Self { description: String::new(), third_order: true, l_stable: false, gamma }
    }
}

impl TableauSettings for Sdirk3 {
    fn tableau(&self) -> Result<Tableau, InputError> {
        let gamma = match (self.third_order, self.l_stable) {
            (true, true) => {
                let message = "no diagonal gives both: set `3rd Order A-stable` to false";
                return Err(mistake(SDIRK3, "2nd Order L-stable", message));
            }
            (true, false) => third_order_gamma(),
            (false, true) => 1.0 + FRAC_1_SQRT_2,
            (false, false) => finite(SDIRK3, "gamma", self.gamma)?,
        };
        Ok(diagonal::symmetric_sdirk2(gamma))
    }
}

fn finite(name: &str, key: &str, value: f64) -> Result<f64, InputError> {
    if value.is_finite() {
        Ok(value)
    } else {
        Err(mistake(name, key, format!("`{key}` must be finite")))
    }
}
