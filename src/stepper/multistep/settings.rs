//! The multistep methods as decks name them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::formula::Family;
use super::stepper::Multistep;
use crate::control::{BdfControl, Limits, Orders};
use crate::parameters::{InputError, register};
use crate::stepper::contract::{Context, Stepper, StepperSettings};
use crate::system::System;

/// Backward differentiation formulas of orders 1 to 5, with variable order and step. One implicit
/// solve a step and a rarely renewed Jacobian suit large stiff ODEs and DAEs of any form. It
/// interpolates with the polynomial through its past steps.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Bdf {
    /// Orders and tolerances, where no step control is named that sets them.
    #[serde(rename = "Step Control Settings")]
    control: BdfControl,
}

register!(StepperSettings, "Implicit BDF", Bdf);

impl StepperSettings for Bdf {
    fn create(
        &self,
        system: &mut System,
        context: &Context,
    ) -> Result<Box<dyn Stepper>, InputError> {
        system.prepare_implicit()?;
        Ok(Box::new(Multistep::new(Family::Bdf, context.orders, system.size())))
    }

    fn limits(&self) -> Result<Limits, InputError> {
        let list =
            ["Stepper Settings", "Stepper Selection", "Implicit BDF", "Step Control Settings"];
        self.control
            .limits_or(|key, message| InputError::at(&[&list[..], &[key]].concat(), message))
    }
}

/// Adams-Moulton formulas of orders 1 to 12, with variable order and step. With the `Fixed Point`
/// nonlinear solver it needs one or two evaluations a step and no Jacobian, which suits nonstiff
/// problems whose equations are costly.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Adams {
    /// The order rises by one each step until it reaches this, and then stays at or above it.
    #[serde(rename = "Min Order")]
    #[schemars(range(min = 1, max = 12))]
    least: usize,
    /// The highest order.
    #[serde(rename = "Max Order")]
    #[schemars(range(min = 1, max = 12))]
    most: usize,
}

impl Default for Adams {
    fn default() -> Self {
        Self { least: 1, most: 12 }
    }
}

register!(StepperSettings, "Adams", Adams);

impl StepperSettings for Adams {
    fn create(
        &self,
        system: &mut System,
        context: &Context,
    ) -> Result<Box<dyn Stepper>, InputError> {
        system.prepare_implicit()?;
        Ok(Box::new(Multistep::new(Family::Adams, context.orders, system.size())))
    }

    fn limits(&self) -> Result<Limits, InputError> {
        if self.least > self.most {
            let path = ["Stepper Settings", "Stepper Selection", "Adams", "Min Order"];
            return Err(InputError::at(&path, "`Min Order` is above `Max Order`"));
        }
        let orders = Orders { least: self.least, most: self.most, ..Orders::default() };
        Ok(Limits { orders: Some(orders), ..Limits::default() })
    }
}
