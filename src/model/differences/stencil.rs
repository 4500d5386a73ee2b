//! Difference formulas with a given step.

use crate::linear::vector::add_scaled;

/// The points of a formula for a first derivative, in steps from the origin, and their weights.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Stencil(&'static [(f64, f64)]);

impl Stencil {
    /// Of first order.
    pub const FORWARD: Self = Self(&[(1.0, 1.0), (0.0, -1.0)]);
    /// Of second order.
    pub const CENTRAL: Self = Self(&[(1.0, 0.5), (-1.0, -0.5)]);
    /// Of second order, for a function that may be undefined on the other side.
    pub const ONE_SIDED: Self = Self(&[(0.0, -1.5), (1.0, 2.0), (2.0, -0.5)]);

    /// Writes the derivative of a function, which `at` writes to `work` at a distance from the origin.
    /// A step of zero gives zeros.
    pub fn derivative(
        self,
        step: f64,
        out: &mut [f64],
        work: &mut [f64],
        at: &mut dyn FnMut(f64, &mut [f64]),
    ) {
        out.fill(0.0);
        if step == 0.0 {
            return;
        }
        for &(node, weight) in self.0 {
            at(node * step, work);
            add_scaled(out, weight, work);
        }
        out.iter_mut().for_each(|sum| *sum /= step);
    }
}
