//! A deck's expressions over states that lie on several ranks.

use super::function::Compiled;
use crate::model::{Direction, Function, Gradient, ModelError, Point};
use crate::parallel::Communicator;

/// A function of a few states, which every rank gathers first. Each call is collective.
pub(super) struct Gathered {
    /// This rank's contribution, as a function of the gathered states.
    pub inner: Compiled,
    /// For each gathered state, its index on this rank if it lies here.
    pub locals: Vec<Option<usize>>,
    pub communicator: Communicator,
}

impl Gathered {
    /// An empty `share` stands for zeros.
    fn gather(&self, share: &[f64]) -> Vec<f64> {
        let own = |local: &Option<usize>| local.and_then(|i| share.get(i)).copied().unwrap_or(0.0);
        let mut values: Vec<f64> = self.locals.iter().map(own).collect();
        self.communicator.sum_each(&mut values);
        values
    }

    /// Runs `add` on a gradient by the gathered states, and returns each entry to its owner.
    fn scatter(
        &self,
        out: &mut Gradient,
        add: impl FnOnce(&mut Gradient) -> Result<(), ModelError>,
    ) -> Result<(), ModelError> {
        let mut by_state = vec![0.0; self.locals.len()];
        let result = add(&mut Gradient::new(&mut by_state, &mut [], out.p));
        self.communicator.sum_each(&mut by_state);
        for (local, term) in self.locals.iter().zip(by_state) {
            if let Some(entry) = local.and_then(|i| out.x.get_mut(i)) {
                *entry += term;
            }
        }
        result
    }
}

impl Function for Gathered {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.inner.evaluate(&Point { x: &self.gather(at.x), ..*at }, out)
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        let (x, dx) = (&self.gather(at.x), &self.gather(along.x));
        self.inner.product(&Point { x, ..*at }, &Direction { x: dx, ..*along }, out)
    }

    fn transposed_product(
        &self,
        at: &Point,
        weights: &[f64],
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        let at = Point { x: &self.gather(at.x), ..*at };
        self.scatter(out, |out| self.inner.transposed_product(&at, weights, out))
    }

    fn second_product(
        &self,
        at: &Point,
        weights: &[f64],
        along: &Direction,
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        let at = Point { x: &self.gather(at.x), ..*at };
        let along = Direction { x: &self.gather(along.x), ..*along };
        self.scatter(out, |out| self.inner.second_product(&at, weights, &along, out))
    }
}
