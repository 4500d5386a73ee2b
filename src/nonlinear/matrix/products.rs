//! The iteration matrix as an operator: exact products, or differences of the model.

use num_complex::Complex64;

use crate::linear::vector::{map, scale, update};
use crate::model::{Direction, Form, Frame, ModelError, ModelEvaluator, Point};

/// Products with `shift·E + A` at a frame.
pub(super) struct Products<'m> {
    model: &'m dyn ModelEvaluator,
    is_explicit: bool,
    /// Cleared once the model is found to supply none, or one that is not finite.
    pub is_exact: bool,
    /// The model's value at the frame, if the frame lacks it and a difference has needed it.
    value: Vec<f64>,
    has_value: bool,
    x: Vec<f64>,
    x_dot: Vec<f64>,
    pub evaluations: usize,
}

/// The change `v` in x, with the change `rate·v + cross·w` in x'.
#[derive(Clone, Copy)]
pub(super) struct Change<'a> {
    pub v: &'a [f64],
    rate: f64,
    cross: f64,
    w: &'a [f64],
}

impl<'a> Change<'a> {
    pub fn real(shift: f64, v: &'a [f64]) -> Self {
        Self { v, rate: shift, cross: 0.0, w: v }
    }

    /// The changes that give the real and the imaginary part of a complex product.
    pub fn complex(shift: Complex64, re: &'a [f64], im: &'a [f64]) -> [Self; 2] {
        [
            Self { v: re, rate: shift.re, cross: -shift.im, w: im },
            Self { v: im, rate: shift.re, cross: shift.im, w: re },
        ]
    }
}

impl<'m> Products<'m> {
    pub fn new(model: &'m dyn ModelEvaluator, prefers_exact: bool) -> Self {
        let (value, x, x_dot) = Default::default();
        let is_explicit = model.description().form == Form::Explicit;
        Self {
            model,
            is_explicit,
            is_exact: prefers_exact,
            value,
            has_value: false,
            x,
            x_dot,
            evaluations: 0,
        }
    }

    /// Must precede the products at a new frame.
    pub fn forget_frame(&mut self) {
        self.has_value = false;
    }

    /// `out = factor·(A·v + E·(change in x'))`. `size` gives the change's weighted RMS norm.
    pub fn apply(
        &mut self,
        frame: &Frame,
        change: Change,
        size: &mut dyn FnMut() -> f64,
        factor: f64,
        out: &mut [f64],
    ) -> Result<(), ModelError> {
        self.evaluations += 1;
        if self.is_exact {
            match self.exact(&frame.at, change, factor, out) {
                Err(ModelError::NotSupplied) => self.is_exact = false,
                outcome => return outcome,
            }
        }
        // A change as large as the tolerance is well above rounding, and is what Newton's method
        // will take (Brown & Hindmarsh, 1986).
        let size = size();
        self.difference(frame, change, if size > 0.0 { 1.0 / size } else { 1.0 }, factor, out)
    }

    fn exact(
        &mut self,
        at: &Point,
        change: Change,
        factor: f64,
        out: &mut [f64],
    ) -> Result<(), ModelError> {
        let (Change { v, rate, cross, w }, n) = (change, out.len());
        if self.is_explicit {
            self.model.product(at, &Direction::new(0.0, v, &[], &[]), out)?;
            update(n, [out], [v, w], |[image], [v, w]| [factor * (rate * v + cross * w - image)]);
        } else {
            self.x_dot.resize(n, 0.0);
            map(n, &mut self.x_dot, [v, w], |[v, w]| rate * v + cross * w);
            self.model.product(at, &Direction::new(0.0, v, &self.x_dot, &[]), out)?;
            scale(out, factor);
        }
        Ok(())
    }

    fn difference(
        &mut self,
        frame: &Frame,
        change: Change,
        step: f64,
        factor: f64,
        out: &mut [f64],
    ) -> Result<(), ModelError> {
        let (Change { v, rate, cross, w }, n, at) = (change, out.len(), &frame.at);
        let mut base = Ok(());
        if frame.value.is_none() && !std::mem::replace(&mut self.has_value, true) {
            self.value.resize(n, 0.0);
            self.evaluations += 1;
            base = self.model.evaluate(at, &mut self.value);
        }
        let (value, slope) = (frame.value.unwrap_or(&self.value), 1.0 / step);
        self.x.resize(n, 0.0);
        map(n, &mut self.x, [at.x, v], |[x, v]| x + step * v);
        if self.is_explicit {
            self.model.evaluate(&Point { x: &self.x, ..*at }, out)?;
            update(n, [out], [value, v, w], |[moved], [value, v, w]| {
                [factor * (rate * v + cross * w - (moved - value) * slope)]
            });
        } else {
            self.x_dot.resize(n, 0.0);
            map(n, &mut self.x_dot, [at.x_dot, v, w], |[x, v, w]| {
                x + step * (rate * v + cross * w)
            });
            self.model.evaluate(&Point { x: &self.x, x_dot: &self.x_dot, ..*at }, out)?;
            update(n, [out], [value], |[moved], [value]| [factor * slope * (moved - value)]);
        }
        base
    }
}
