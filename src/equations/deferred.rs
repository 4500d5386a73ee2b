//! A function that is built and compiled when it is first called.

use std::sync::LazyLock;

use super::function::Compiled;
use crate::model::{Direction, Function, Gradient, ModelError, Point};

type Outcome = Result<Compiled, ModelError>;

pub(super) struct Deferred(LazyLock<Outcome, Box<dyn FnOnce() -> Outcome + Send>>);

impl Deferred {
    pub fn new(compile: impl FnOnce() -> Outcome + Send + 'static) -> Self {
        Self(LazyLock::new(Box::new(compile)))
    }

    fn get(&self) -> Result<&Compiled, ModelError> {
        self.0.as_ref().map_err(Clone::clone)
    }
}

impl Function for Deferred {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.get()?.evaluate(at, out)
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        self.get()?.product(at, along, out)
    }

    fn transposed_product(
        &self,
        at: &Point,
        weights: &[f64],
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        self.get()?.transposed_product(at, weights, out)
    }

    fn second_product(
        &self,
        at: &Point,
        weights: &[f64],
        along: &Direction,
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        self.get()?.second_product(at, weights, along, out)
    }
}
