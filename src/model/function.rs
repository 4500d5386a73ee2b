//! Functions of (t, x, x', p) and their optional derivatives.

/// Where a model is evaluated.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Point<'a> {
    /// The time.
    pub t: f64,
    /// The state; under MPI, this rank's share.
    pub x: &'a [f64],
    /// The state's derivative. Empty for the equations of an explicit model, and for the events
    /// and responses of any model, which depend on `t`, `x` and `p` alone.
    pub x_dot: &'a [f64],
    /// The parameters; under MPI, all of them on every rank.
    pub p: &'a [f64],
    /// In a response that sums over data, the number of the data point.
    pub datum: usize,
    /// The branch that each of the model's [`Switches`](super::Switches) is held on. When empty,
    /// each takes the branch that this point selects.
    pub(crate) branches: &'a [f64],
    /// Whether typed equations take the limit where they would give NaN. It costs a look at each value.
    pub(crate) takes_limits: bool,
}

impl<'a> Point<'a> {
    /// A point; `x_dot` and `p` may be empty where the model uses none.
    #[inline]
    pub fn new(t: f64, x: &'a [f64], x_dot: &'a [f64], p: &'a [f64]) -> Self {
        Self { t, x, x_dot, p, datum: 0, branches: &[], takes_limits: false }
    }
}

/// A direction in which to differentiate. An empty slice stands for zeros.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Direction<'a> {
    /// The change in time.
    pub t: f64,
    /// The change in the state.
    pub x: &'a [f64],
    /// The change in the state's derivative.
    pub x_dot: &'a [f64],
    /// The change in the parameters.
    pub p: &'a [f64],
}

impl<'a> Direction<'a> {
    /// A direction from its four parts.
    #[inline]
    pub fn new(t: f64, x: &'a [f64], x_dot: &'a [f64], p: &'a [f64]) -> Self {
        Self { t, x, x_dot, p }
    }
}

/// Where a transposed product is **added**. An empty slice is not wanted.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Gradient<'a> {
    /// With respect to the state.
    pub x: &'a mut [f64],
    /// With respect to the state's derivative.
    pub x_dot: &'a mut [f64],
    /// With respect to the parameters; under MPI, this rank's contribution.
    pub p: &'a mut [f64],
}

impl<'a> Gradient<'a> {
    /// A gradient from its three parts.
    #[inline]
    pub fn new(x: &'a mut [f64], x_dot: &'a mut [f64], p: &'a mut [f64]) -> Self {
        Self { x, x_dot, p }
    }
}

/// Why a model returned no value.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// The model lacks this optional method; tempora falls back on another way.
    #[error("the model does not supply this derivative")]
    NotSupplied,
    /// Not here: try a smaller step. Returning NaN means the same.
    #[error("the model is not defined at this point")]
    OutOfDomain,
    /// The run must end, with this message.
    #[error("{0}")]
    Fatal(String),
}

/// A function of a [`Point`]: an event's condition or reset, a response, or the initial values.
///
/// Only [`evaluate`](Self::evaluate) is needed; difference quotients stand in for the rest. Under
/// MPI a scalar function returns this rank's contribution, and tempora adds them up.
pub trait Function: Send + Sync {
    /// Writes the function's values.
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError>;

    /// Writes the derivative of the values along a direction.
    fn product(&self, _at: &Point, _along: &Direction, _out: &mut [f64]) -> Result<(), ModelError> {
        Err(ModelError::NotSupplied)
    }

    /// Adds the gradient of `weights · values` to `out`.
    fn transposed_product(
        &self,
        _at: &Point,
        _weights: &[f64],
        _out: &mut Gradient,
    ) -> Result<(), ModelError> {
        Err(ModelError::NotSupplied)
    }

    /// Adds the derivative of [`transposed_product`](Self::transposed_product) along a direction,
    /// with the weights held fixed, to `out`.
    fn second_product(
        &self,
        _at: &Point,
        _weights: &[f64],
        _along: &Direction,
        _out: &mut Gradient,
    ) -> Result<(), ModelError> {
        Err(ModelError::NotSupplied)
    }
}

impl<F: Fn(&Point, &mut [f64]) + Send + Sync> Function for F {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self(at, out);
        Ok(())
    }
}

/// Implements the three products of a [`Function`] or a model by passing them on to a field.
macro_rules! forward_products {
    ($field:tt) => {
        fn product(
            &self,
            at: &$crate::model::Point,
            along: &$crate::model::Direction,
            out: &mut [f64],
        ) -> Result<(), $crate::model::ModelError> {
            self.$field.product(at, along, out)
        }

        fn transposed_product(
            &self,
            at: &$crate::model::Point,
            weights: &[f64],
            out: &mut $crate::model::Gradient,
        ) -> Result<(), $crate::model::ModelError> {
            self.$field.transposed_product(at, weights, out)
        }

        fn second_product(
            &self,
            at: &$crate::model::Point,
            weights: &[f64],
            along: &$crate::model::Direction,
            out: &mut $crate::model::Gradient,
        ) -> Result<(), $crate::model::ModelError> {
            self.$field.second_product(at, weights, along, out)
        }
    };
}
pub(crate) use forward_products;
