//! The interface between a model and the integrator.

use super::description::Description;
use super::function::{Direction, Function, Gradient, ModelError, Point, forward_products};
use crate::linear::Jacobian;

/// A system of differential or differential-algebraic equations.
///
/// A model describes itself and evaluates its equations. Every other method is an optional exact
/// derivative of [`evaluate`](Self::evaluate), for which tempora has a slower fallback.
///
/// ```
/// use tempora::{Description, Form, IntegratorBuilder, Jacobian, ModelError, ModelEvaluator};
/// use tempora::{ParameterList, Point};
///
/// /// x' = −√x.
/// struct Tank(Description);
///
/// impl ModelEvaluator for Tank {
///     fn description(&self) -> &Description {
///         &self.0
///     }
///
///     fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
///         if at.x[0] < 0.0 {
///             return Err(ModelError::OutOfDomain);
///         }
///         out[0] = -at.x[0].sqrt();
///         Ok(())
///     }
///
///     fn jacobian(&self, at: &Point, by_x: &mut Jacobian, _: &mut Jacobian) -> Result<(), ModelError> {
///         by_x.add(0, 0, -0.5 / at.x[0].sqrt());
///         Ok(())
///     }
/// }
///
/// let tank = Tank(Description::new(Form::Explicit, [1.0]).with_names(["level"]));
/// let solution = IntegratorBuilder::new(&ParameterList::new())?.solve(&tank)?;
/// assert!((solution.x.last().unwrap()[0] - 0.25).abs() < 1e-6);
/// # Ok::<(), tempora::Error>(())
/// ```
pub trait ModelEvaluator: Send + Sync {
    /// The model's form, initial values, names and structure.
    fn description(&self) -> &Description;

    /// Writes f(t, x, p) for an [explicit](super::Form::Explicit) model, and the residual
    /// F(t, x, x', p) for any other.
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError>;

    /// Fills the derivatives of the equations with respect to x and to x'. An explicit model
    /// leaves `by_x_dot` alone.
    fn jacobian(
        &self,
        _at: &Point,
        _by_x: &mut Jacobian,
        _by_x_dot: &mut Jacobian,
    ) -> Result<(), ModelError> {
        Err(ModelError::NotSupplied)
    }

    /// As [`Function::product`]. Krylov solvers and forward sensitivities use it.
    fn product(&self, _at: &Point, _along: &Direction, _out: &mut [f64]) -> Result<(), ModelError> {
        Err(ModelError::NotSupplied)
    }

    /// As [`Function::transposed_product`]. Adjoints use it.
    fn transposed_product(
        &self,
        _at: &Point,
        _weights: &[f64],
        _out: &mut Gradient,
    ) -> Result<(), ModelError> {
        Err(ModelError::NotSupplied)
    }

    /// As [`Function::second_product`]. Hessians use it.
    fn second_product(
        &self,
        _at: &Point,
        _weights: &[f64],
        _along: &Direction,
        _out: &mut Gradient,
    ) -> Result<(), ModelError> {
        Err(ModelError::NotSupplied)
    }

    /// Writes the Taylor coefficients of the solution through a point, in powers of
    /// `(time - at.t) / scale`: state-sized rows end to end, from degree 0 to as many as fit.
    fn taylor_series(&self, _at: &Point, _scale: f64, _out: &mut [f64]) -> Result<(), ModelError> {
        Err(ModelError::NotSupplied)
    }

    /// Writes the exact solution at time `t` of the run that passes through `start`. Convergence
    /// studies use it.
    fn exact_solution(&self, _start: &Point, _t: f64, _x: &mut [f64]) -> Result<(), ModelError> {
        Err(ModelError::NotSupplied)
    }

    /// A new preconditioner for Krylov solvers.
    fn preconditioner(&self) -> Option<Box<dyn Preconditioner + '_>> {
        None
    }

    /// For implicit-explicit steppers: an explicit model of just the stiff terms of f.
    fn stiff_part(&self) -> Option<&dyn ModelEvaluator> {
        None
    }

    /// Announces that a run will need derivatives up to this order: 0 to integrate, 1 for
    /// gradients, 2 for Hessians. A model that builds them on first use can do so now instead.
    fn prepare_derivatives(&self, _order: usize) {}

    /// A shorter way to [`evaluate`](Self::evaluate), which only typed equations have.
    #[doc(hidden)]
    fn direct_call(&self) -> Option<super::DirectCall<'_>> {
        None
    }
}

/// An approximation P of the iteration matrix: `shift·I − ∂f/∂x` for an explicit model, and
/// `shift·∂F/∂x' + ∂F/∂x` for any other.
pub trait Preconditioner: Send {
    /// Prepares to solve. When `refresh` is false only the shift has changed, and derivatives
    /// saved by the last call will do.
    fn prepare(&mut self, at: &Point, shift: f64, refresh: bool) -> Result<(), ModelError>;

    /// Replaces `r` by P⁻¹ r.
    fn solve(&mut self, r: &mut [f64]) -> Result<(), ModelError>;

    /// Replaces `r` by P⁻ᵀ r, for adjoints. By default P is taken to be symmetric.
    fn solve_transposed(&mut self, r: &mut [f64]) -> Result<(), ModelError> {
        self.solve(r)
    }
}

/// A model's equations as a [`Function`], so that one set of fallbacks serves both.
#[derive(Clone, Copy)]
pub(crate) struct Equations<'m>(pub &'m dyn ModelEvaluator);

impl Function for Equations<'_> {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.0.evaluate(at, out)
    }

    forward_products!(0);
}
