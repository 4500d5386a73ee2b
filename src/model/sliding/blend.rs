//! A model's functions on a surface: blends of their two sides.

use std::sync::Arc;

use super::Surfaces;
use super::mixture::Mixture;
use crate::linear::Jacobian;
use crate::model::{
    Description, Direction, Equations, Function, Gradient, ModelError, ModelEvaluator, Point,
    Preconditioner,
};

/// Has the integrands and the algebraic states follow the equations along a surface.
pub(crate) fn blend_functions(description: &mut Description) {
    let Some(surfaces) = &description.surfaces else { return };
    let integrands = description.responses.iter_mut().flat_map(|it| &mut it.integral);
    let reduction = description.reduction.as_mut().and_then(Arc::get_mut);
    let equations = reduction.map(|it| &mut it.levels[0].residuals);
    for function in integrands.chain(&mut description.all_integrands).chain(equations) {
        *function = Arc::new(Blended { inner: function.clone(), surfaces: surfaces.clone() });
    }
}

struct Blended<F, S> {
    inner: F,
    surfaces: S,
}

impl<'a, F, S> Function for Blended<F, S>
where
    F: std::ops::Deref<Target = dyn Function + 'a> + Send + Sync,
    S: std::ops::Deref<Target = Surfaces> + Send + Sync,
{
    #[inline]
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        match self.surfaces.is_sliding(at) {
            true => Mixture::new(&self.surfaces, at)?.evaluate(&*self.inner, out),
            false => self.inner.evaluate(at, out),
        }
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        if !self.surfaces.is_sliding(at) {
            return self.inner.product(at, along, out);
        }
        let mixture = Mixture::new(&self.surfaces, at)?;
        let values = mixture.at_corners(out.len(), |at, out| self.inner.evaluate(at, out))?;
        let products =
            mixture.at_corners(out.len(), |at, out| self.inner.product(at, along, out))?;
        mixture.blend(&products, out, Some((&values, &mixture.changes(along)?)));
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
        mixture.each_corner(|_, share, at| {
            let weights: Vec<_> = weights.iter().map(|weight| share * weight).collect();
            self.inner.transposed_product(at, &weights, out)
        })?;
        let values = mixture.at_corners(weights.len(), |at, out| self.inner.evaluate(at, out))?;
        mixture.pull_back(&mixture.gains(&values, weights), out)
    }

    fn second_product(
        &self,
        at: &Point,
        weights: &[f64],
        along: &Direction,
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        match self.surfaces.is_sliding(at) {
            true => Err(ModelError::NotSupplied),
            false => self.inner.second_product(at, weights, along, out),
        }
    }
}

/// A model whose switches may slide.
pub(crate) struct SlidingModel {
    inner: Arc<dyn ModelEvaluator>,
    surfaces: Arc<Surfaces>,
    /// Whether it stands for the inner model's stiff part.
    is_stiff_part: bool,
    stiff_part: Option<Box<Self>>,
}

impl SlidingModel {
    /// The model itself if it has no surfaces.
    pub fn around(inner: Box<dyn ModelEvaluator>) -> Box<dyn ModelEvaluator> {
        let Some(surfaces) = inner.description().surfaces.clone() else { return inner };
        let inner: Arc<dyn ModelEvaluator> = inner.into();
        let part = |is_stiff_part, stiff_part| {
            Box::new(Self {
                inner: inner.clone(),
                surfaces: surfaces.clone(),
                is_stiff_part,
                stiff_part,
            })
        };
        part(false, inner.stiff_part().map(|_| part(true, None)))
    }

    #[inline]
    fn model(&self) -> &dyn ModelEvaluator {
        self.is_stiff_part.then(|| self.inner.stiff_part()).flatten().unwrap_or(&*self.inner)
    }

    #[inline]
    fn with_blend<R>(&self, task: impl FnOnce(&Blended<&dyn Function, &Surfaces>) -> R) -> R {
        task(&Blended { inner: &Equations(self.model()), surfaces: &self.surfaces })
    }
}

impl ModelEvaluator for SlidingModel {
    fn description(&self) -> &Description {
        self.model().description()
    }

    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.with_blend(|it| it.evaluate(at, out))
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        self.with_blend(|it| it.product(at, along, out))
    }

    fn transposed_product(
        &self,
        at: &Point,
        weights: &[f64],
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        self.with_blend(|it| it.transposed_product(at, weights, out))
    }

    fn second_product(
        &self,
        at: &Point,
        weights: &[f64],
        along: &Direction,
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        self.with_blend(|it| it.second_product(at, weights, along, out))
    }

    /// What the shares add outside the declared pattern is left out.
    fn jacobian(
        &self,
        at: &Point,
        by_x: &mut Jacobian,
        by_x_dot: &mut Jacobian,
    ) -> Result<(), ModelError> {
        let model = self.model();
        if !self.surfaces.is_sliding(at) {
            return model.jacobian(at, by_x, by_x_dot);
        }
        let (mixture, pattern) = (Mixture::new(&self.surfaces, at)?, model.description().pattern());
        let (by_x, by_x_dot, n) = (by_x.values_mut(), by_x_dot.values_mut(), pattern.size());
        let mut entries = vec![0.0; by_x.len() + by_x_dot.len()];
        let corners = mixture.at_corners(entries.len(), |at, out| {
            let (of_x, of_x_dot) = out.split_at_mut(by_x.len());
            model.jacobian(
                at,
                &mut Jacobian::new(&pattern, of_x),
                &mut Jacobian::new(&pattern, of_x_dot),
            )
        })?;
        mixture.blend(&corners, &mut entries, None);
        by_x.iter_mut().chain(by_x_dot).zip(entries).for_each(|(out, entry)| *out = entry);
        let values = mixture.at_corners(n, |at, out| model.evaluate(at, out))?;
        let still = vec![vec![0.0; n]; values.len()];
        for k in 0..mixture.surfaces.len() {
            let unit: Vec<_> = (0..mixture.surfaces.len()).map(|it| f64::from(it == k)).collect();
            let (mut response, mut gradient) = (vec![0.0; n], vec![0.0; n]);
            mixture.blend(&still, &mut response, Some((&values, &unit)));
            mixture.pull_back(&unit, &mut Gradient::new(&mut gradient, &mut [], &mut []))?;
            let places = by_x.iter_mut().zip(pattern.entries());
            places.for_each(|(entry, (row, column))| *entry += response[row] * gradient[column]);
        }
        Ok(())
    }

    fn taylor_series(&self, at: &Point, scale: f64, out: &mut [f64]) -> Result<(), ModelError> {
        if self.surfaces.is_sliding(at) {
            return Err(ModelError::NotSupplied);
        }
        self.model().taylor_series(at, scale, out)
    }

    fn preconditioner(&self) -> Option<Box<dyn Preconditioner + '_>> {
        self.model().preconditioner()
    }

    fn stiff_part(&self) -> Option<&dyn ModelEvaluator> {
        self.stiff_part.as_deref().map(|part| part as &dyn ModelEvaluator)
    }

    fn prepare_derivatives(&self, order: usize) {
        self.model().prepare_derivatives(order);
    }
}
