//! A state-sized function with some of its entries replaced, at a cost in code that does not grow
//! with the state.

use std::sync::Arc;

use crate::model::{Direction, Function, Gradient, ModelError, Point};

/// What the other entries are.
pub(super) enum Base {
    /// The state as it is.
    State,
    Constant(Vec<f64>),
    Function(Arc<dyn Function>),
}

pub(super) struct Overlay {
    pub base: Base,
    /// Writes the entries at `places`, and no others.
    pub top: Arc<dyn Function>,
    pub places: Vec<usize>,
}

impl Overlay {
    /// The weights that reach the base.
    fn showing(&self, weights: &[f64]) -> Vec<f64> {
        let mut weights = weights.to_vec();
        self.places.iter().for_each(|&place| weights[place] = 0.0);
        weights
    }
}

impl Function for Overlay {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        match &self.base {
            Base::State => out.copy_from_slice(at.x),
            Base::Constant(values) => out.copy_from_slice(values),
            Base::Function(base) => base.evaluate(at, out)?,
        }
        self.top.evaluate(at, out)
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        match &self.base {
            Base::State if !along.x.is_empty() => out.copy_from_slice(along.x),
            Base::State | Base::Constant(_) => out.fill(0.0),
            Base::Function(base) => base.product(at, along, out)?,
        }
        self.top.product(at, along, out)
    }

    fn transposed_product(
        &self,
        at: &Point,
        weights: &[f64],
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        match &self.base {
            Base::State => out.x.iter_mut().zip(self.showing(weights)).for_each(|(x, w)| *x += w),
            Base::Constant(_) => {}
            Base::Function(base) => base.transposed_product(at, &self.showing(weights), out)?,
        }
        self.top.transposed_product(at, weights, out)
    }

    fn second_product(
        &self,
        at: &Point,
        weights: &[f64],
        along: &Direction,
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        if let Base::Function(base) = &self.base {
            base.second_product(at, &self.showing(weights), along, out)?;
        }
        self.top.second_product(at, weights, along, out)
    }
}
