//! A tableau typed in the deck.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::butcher::{Flaw, Tableau};
use super::family::{TableauSettings, mistake};
use crate::parameters::{InputError, register};

const NAME: &str = "Custom";

register!(TableauSettings, NAME, Custom);

/// Your own tableau. Its order is found from the order conditions, which must hold to eight digits.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Custom {
    /// A remark, which has no effect.
    #[serde(rename = "Description")]
    description: String,
    /// The matrix, with a row for each stage. A short row ends in zeros.
    #[serde(rename = "A")]
    a: Vec<Vec<f64>>,
    /// The weights.
    b: Vec<f64>,
    /// The nodes. When not set, the sum of each row of `A`.
    c: Option<Vec<f64>>,
    /// The weights of a second solution that estimates the error. When not set, variable steps use
    /// step doubling.
    #[serde(rename = "Embedded b")]
    embedded: Option<Vec<f64>>,
    /// The order that you expect. A tableau that falls short is an error, which names the condition
    /// that fails.
    #[serde(rename = "Order")]
    #[schemars(range(min = 1))]
    order: Option<usize>,
}

impl Custom {
    fn checked(&self) -> Result<Tableau, Flaw> {
        let tableau =
            Tableau::checked(&self.a, &self.b, self.c.as_deref(), self.order.unwrap_or(1))?;
        match &self.embedded {
            Some(weights) => tableau.embed(weights),
            None => Ok(tableau),
        }
    }
}

impl TableauSettings for Custom {
    fn tableau(&self) -> Result<Tableau, InputError> {
        self.checked().map_err(|flaw| mistake(NAME, flaw.key, flaw.message))
    }
}
