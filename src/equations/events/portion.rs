//! Some of a function's values, so that many small functions can share one piece of code.

use std::sync::Arc;

use crate::model::{Direction, Function, Gradient, ModelError, Point};

pub(super) struct Portion {
    pub whole: Arc<dyn Function>,
    /// How many values the whole has, and the first of them that belongs here.
    pub len: usize,
    pub first: usize,
    /// Where that value and those after it go. Other places are left alone.
    pub places: Vec<usize>,
}

impl Portion {
    pub fn scalar(whole: &Arc<dyn Function>, len: usize, index: usize) -> Arc<dyn Function> {
        Arc::new(Self { whole: whole.clone(), len, first: index, places: vec![0] })
    }

    fn pick(
        &self,
        out: &mut [f64],
        write_all: impl FnOnce(&mut [f64]) -> Result<(), ModelError>,
    ) -> Result<(), ModelError> {
        let mut all = vec![0.0; self.len];
        write_all(&mut all)?;
        self.places.iter().zip(&all[self.first..]).for_each(|(&place, &value)| out[place] = value);
        Ok(())
    }
}

impl Function for Portion {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.pick(out, |all| self.whole.evaluate(at, all))
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        self.pick(out, |all| self.whole.product(at, along, all))
    }

    fn transposed_product(
        &self,
        at: &Point,
        weights: &[f64],
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        let mut all = vec![0.0; self.len];
        all[self.first..]
            .iter_mut()
            .zip(&self.places)
            .for_each(|(it, &place)| *it = weights[place]);
        self.whole.transposed_product(at, &all, out)
    }
}
