//! Exact derivatives of functions that are written over a generic number type.

use std::cell::Cell;

use super::dual::{Dual, HyperDual};
use super::function::{Direction, Function, Gradient, ModelError, Point};
use super::scalar::Scalar;
use super::scratch::with_scratch;

/// A second product takes one evaluation for each entry. Past this many, differences of exact
/// gradients are much cheaper.
const MOST_SECOND_ENTRIES: usize = 200;

thread_local! {
    static DUALS: Cell<Vec<Dual>> = const { Cell::new(Vec::new()) };
    static HYPER_DUALS: Cell<Vec<HyperDual>> = const { Cell::new(Vec::new()) };
}

/// A [`Point`] whose numbers may carry derivatives.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Variables<'a, S> {
    /// The time.
    pub t: S,
    /// The state.
    pub x: &'a [S],
    /// The state's derivative, for the equations of a DAE.
    pub x_dot: &'a [S],
    /// The parameters.
    pub p: &'a [S],
    /// In a response that sums over data, the number of the data point.
    pub datum: usize,
}

/// A function written once for any [`Scalar`]. [`Exact`] differentiates it.
pub trait Formula: Send + Sync {
    /// Writes the function's values. A NaN means that it is not defined here.
    fn evaluate<S: Scalar>(&self, at: &Variables<S>, out: &mut [S]);
}

/// A [`Formula`] as a [`Function`] whose derivatives are exact, by dual numbers.
///
/// It serves as a model's equations, an event or a response.
///
/// ```
/// use tempora::{Exact, Formula, Ode, Scalar, Variables};
///
/// struct Pendulum;
///
/// impl Formula for Pendulum {
///     fn evaluate<S: Scalar>(&self, at: &Variables<S>, dx: &mut [S]) {
///         dx[0] = at.x[1];
///         dx[1] = -at.x[0].sin() * 9.81 / at.p[0];
///     }
/// }
///
/// let model = Ode::from_function([1.0, 0.0], Exact(Pendulum))
///     .describe(|model| model.with_parameters([("length", 0.5)]));
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Exact<F>(pub F);

impl<F: Formula> Exact<F> {
    /// Evaluates on `numbers`, laid out by [`lay_out`], and returns the values.
    fn evaluate_in<'a, S: Scalar>(&self, at: &Point, t: S, numbers: &'a mut [S]) -> &'a [S] {
        let (x, rest) = numbers.split_at_mut(at.x.len());
        let (x_dot, rest) = rest.split_at_mut(at.x_dot.len());
        let (p, values) = rest.split_at_mut(at.p.len());
        self.0.evaluate(&Variables { t, x, x_dot, p, datum: at.datum }, values);
        values
    }
}

/// Appends x, x' and p, each entry made by `number(value, rate)`, and room for `len` values.
fn lay_out<S: Scalar>(
    numbers: &mut Vec<S>,
    at: &Point,
    along: &Direction,
    len: usize,
    number: impl Fn(f64, f64) -> S,
) {
    for (values, rates) in [(at.x, along.x), (at.x_dot, along.x_dot), (at.p, along.p)] {
        let rate = |i: usize| rates.get(i).copied().unwrap_or(0.0);
        numbers.extend(values.iter().enumerate().map(|(i, &value)| number(value, rate(i))));
    }
    numbers.resize(numbers.len() + len, S::default());
}

// There is no `transposed_product`: tempora builds it from exact products, and for a model's
// equations does so with few of them, by the sparsity.
impl<F: Formula> Function for Exact<F> {
    #[inline]
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        let Point { t, x, x_dot, p, datum, .. } = *at;
        self.0.evaluate(&Variables { t, x, x_dot, p, datum }, out);
        Ok(())
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        with_scratch(&DUALS, |numbers| {
            lay_out(numbers, at, along, out.len(), Dual::new);
            let values = self.evaluate_in(at, Dual::new(at.t, along.t), numbers);
            out.iter_mut().zip(values).for_each(|(out, value)| *out = value.slope());
        });
        Ok(())
    }

    fn second_product(
        &self,
        at: &Point,
        weights: &[f64],
        along: &Direction,
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        if out.x.len() + out.x_dot.len() + out.p.len() > MOST_SECOND_ENTRIES {
            return Err(ModelError::NotSupplied);
        }
        let starts = [0, at.x.len(), at.x.len() + at.x_dot.len()];
        let parts = [&mut *out.x, &mut *out.x_dot, &mut *out.p].into_iter().zip(starts);
        with_scratch(&HYPER_DUALS, |numbers| {
            lay_out(numbers, at, along, weights.len(), HyperDual::new);
            for (entry, index) in parts.flat_map(|(part, start)| part.iter_mut().zip(start..)) {
                let unmarked = numbers[index];
                numbers[index] = unmarked.marked();
                let values = self.evaluate_in(at, HyperDual::new(at.t, along.t), numbers);
                *entry +=
                    values.iter().zip(weights).map(|(value, w)| value.mixed() * w).sum::<f64>();
                numbers[index] = unmarked;
            }
        });
        Ok(())
    }
}
