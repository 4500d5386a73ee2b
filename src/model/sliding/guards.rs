//! The guards of a model's switches while some of them slide.

use std::sync::Arc;

use super::Surfaces;
use super::mixture::Mixture;
use crate::model::{Direction, Function, Gradient, ModelError, Point};

/// A surface is left once a share reaches 0 or 1. Any other guard must hold on all sides.
pub(crate) struct SlidingGuards<G> {
    pub inner: Arc<dyn Function>,
    pub surfaces: Arc<Surfaces>,
    /// The guards of a branch.
    pub guards_of: G,
}

impl<G: Fn(usize) -> Vec<usize>> SlidingGuards<G> {
    /// For each guard, the corner on which it is least, unless its switch slides; and its value.
    fn least(
        &self,
        mixture: &Mixture,
        len: usize,
    ) -> Result<Vec<(Option<usize>, f64)>, ModelError> {
        let (mut least, mut values) = (vec![(None, f64::NAN); len], vec![0.0; len]);
        mixture.each_corner(|corner, _, at| {
            self.inner.evaluate(at, &mut values)?;
            for (least, &value) in least.iter_mut().zip(&values) {
                *least =
                    if value < least.1 || corner == 0 { (Some(corner), value) } else { *least };
            }
            Ok(())
        })?;
        for (surface, share) in mixture.surfaces.iter().zip(&mixture.shares) {
            let guards = surface.members.iter().flat_map(|member| (self.guards_of)(member.branch));
            for (k, guard) in guards.enumerate() {
                least[guard] = (None, if k == 0 { share * (1.0 - share) } else { 1.0 });
            }
        }
        Ok(least)
    }
}

/// The motion is continuous where a surface is left, so derivatives need not know when that is.
impl<G: Fn(usize) -> Vec<usize> + Send + Sync> Function for SlidingGuards<G> {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        if !self.surfaces.is_sliding(at) {
            return self.inner.evaluate(at, out);
        }
        let least = self.least(&Mixture::new(&self.surfaces, at)?, out.len())?;
        out.iter_mut().zip(least).for_each(|(out, least)| *out = least.1);
        Ok(())
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        if !self.surfaces.is_sliding(at) {
            return self.inner.product(at, along, out);
        }
        let mixture = Mixture::new(&self.surfaces, at)?;
        let changes =
            mixture.at_corners(out.len(), |at, out| self.inner.product(at, along, out))?;
        for (guard, (corner, _)) in self.least(&mixture, out.len())?.into_iter().enumerate() {
            out[guard] = corner.map_or(0.0, |corner| changes[corner][guard]);
        }
        Ok(())
    }

    fn transposed_product(
        &self,
        at: &Point,
        weights: &[f64],
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        if !self.surfaces.is_sliding(at) {
            return self.inner.transposed_product(at, weights, out);
        }
        let mixture = Mixture::new(&self.surfaces, at)?;
        let least = self.least(&mixture, weights.len())?;
        mixture.each_corner(|corner, _, at| {
            let own = least
                .iter()
                .zip(weights)
                .map(|(it, &w)| if it.0 == Some(corner) { w } else { 0.0 });
            self.inner.transposed_product(at, &own.collect::<Vec<_>>(), out)
        })
    }
}
