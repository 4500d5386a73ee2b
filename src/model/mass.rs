//! The residual M x' − f, from a mass matrix and a right-hand side.

use std::cell::Cell;

use super::function::{Direction, Function, Gradient, ModelError, Point};
use super::scratch::with_scratch;

thread_local! {
    static PRODUCTS: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

/// The point as the right-hand side sees it.
fn without_derivative<'a>(at: &Point<'a>) -> Point<'a> {
    Point { x_dot: &[], ..*at }
}

pub(super) fn negate(values: &mut [f64]) {
    values.iter_mut().for_each(|value| *value = -*value);
}

/// Subtracts from `out` what `add` would add.
fn subtract(
    out: &mut Gradient,
    add: impl FnOnce(&mut Gradient) -> Result<(), ModelError>,
) -> Result<(), ModelError> {
    [&mut *out.x, &mut *out.p].into_iter().for_each(negate);
    let outcome = add(&mut Gradient::new(out.x, &mut [], out.p));
    [&mut *out.x, &mut *out.p].into_iter().for_each(negate);
    outcome
}

pub(super) struct ConstantMass<F> {
    /// The `(row, column, value)` of each entry, or why they cannot be used.
    entries: Result<Vec<(usize, usize, f64)>, ModelError>,
    f: F,
}

impl<F> ConstantMass<F> {
    pub fn new(
        n: usize,
        shape: Option<(usize, usize)>,
        entries: Vec<(usize, usize, f64)>,
        f: F,
    ) -> Self {
        let stray = entries.iter().find(|&&(row, column, _)| row.max(column) >= n);
        let entries = match (shape.filter(|&shape| shape != (n, n)), stray) {
            (None, None) => Ok(entries),
            (Some((rows, columns)), _) => Err(ModelError::Fatal(format!(
                "the mass matrix is {rows} by {columns}, but there are {n} states"
            ))),
            (_, Some((row, column, _))) => Err(ModelError::Fatal(format!(
                "the mass matrix has entry ({row}, {column}), but there are only {n} states, \
                 numbered from 0"
            ))),
        };
        Self { entries, f }
    }

    #[inline]
    fn entries(&self) -> Result<&[(usize, usize, f64)], ModelError> {
        self.entries.as_deref().map_err(Clone::clone)
    }

    /// `out = M·rates − out`.
    #[inline]
    fn complete(&self, rates: &[f64], out: &mut [f64]) -> Result<(), ModelError> {
        negate(out);
        let entries = self.entries()?.iter().filter(|_| !rates.is_empty());
        entries.for_each(|&(row, column, value)| out[row] += value * rates[column]);
        Ok(())
    }
}

impl<F: Function> Function for ConstantMass<F> {
    #[inline]
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.f.evaluate(&without_derivative(at), out)?;
        self.complete(at.x_dot, out)
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        self.f.product(&without_derivative(at), &Direction { x_dot: &[], ..*along }, out)?;
        self.complete(along.x_dot, out)
    }

    fn transposed_product(
        &self,
        at: &Point,
        weights: &[f64],
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        subtract(out, |out| self.f.transposed_product(&without_derivative(at), weights, out))?;
        for &(row, column, value) in self.entries()? {
            if let Some(entry) = out.x_dot.get_mut(column) {
                *entry += value * weights[row];
            }
        }
        Ok(())
    }

    fn second_product(
        &self,
        at: &Point,
        weights: &[f64],
        along: &Direction,
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        let (at, along) = (without_derivative(at), Direction { x_dot: &[], ..*along });
        subtract(out, |out| self.f.second_product(&at, weights, &along, out))
    }
}

pub(super) struct VaryingMass<M, F> {
    /// Writes M x'.
    pub mass_product: M,
    pub f: F,
}

impl<M: Function, F: Function> Function for VaryingMass<M, F> {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.f.evaluate(&without_derivative(at), out)?;
        with_scratch(&PRODUCTS, |product| {
            product.resize(out.len(), 0.0);
            self.mass_product.evaluate(at, product)?;
            out.iter_mut().zip(product).for_each(|(out, product)| *out = *product - *out);
            Ok(())
        })
    }
}
