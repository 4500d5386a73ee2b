//! Models made from closures and functions.

use super::description::{Description, Form};
use super::evaluator::ModelEvaluator;
use super::function::{Function, ModelError, Point, forward_products};
use super::mass::{ConstantMass, VaryingMass, negate};
use crate::linear::Jacobian;

type JacobianClosure<'a> = Box<dyn Fn(&Point, &mut Jacobian, &mut Jacobian) + Send + Sync + 'a>;

/// The model x' = f(t, x, p), from a closure or a [`Function`].
///
/// ```
/// use tempora::Ode;
///
/// let oscillator = Ode::new([0.0, 1.0], |_t, x, dx| {
///     dx[0] = x[1];
///     dx[1] = -x[0];
/// });
///
/// let decay = Ode::with_parameters([1.0], [("rate", 0.3)], |_t, x, p, dx| dx[0] = -p[0] * x[0])
///     .with_jacobian(|at, jacobian| jacobian.add(0, 0, -at.p[0]))
///     .describe(|model| model.with_names(["mass"]));
/// ```
pub struct Ode<'a, F> {
    description: Description,
    function: F,
    jacobian: Option<JacobianClosure<'a>>,
}

/// The model F(t, x, x', p) = 0, from a closure or a [`Function`], or from an [`Ode`] and a mass
/// matrix.
///
/// ```
/// use tempora::Dae;
///
/// let model = Dae::new([1.0, 0.0], |_t, x, x_dot, residual| {
///     residual[0] = x_dot[0] + x[0] - x[1];
///     residual[1] = x[0] + x[1] - 1.0;
/// });
/// ```
pub struct Dae<'a, F> {
    description: Description,
    function: F,
    jacobian: Option<JacobianClosure<'a>>,
}

impl<'a> Ode<'a, ()> {
    /// A model whose closure takes t and x, and writes x'.
    pub fn new(
        initial_state: impl Into<Vec<f64>>,
        f: impl Fn(f64, &[f64], &mut [f64]) + Send + Sync,
    ) -> Ode<'a, impl Function> {
        Ode::from_function(initial_state, move |at: &Point, out: &mut [f64]| f(at.t, at.x, out))
    }

    /// A model with named parameters, whose closure takes t, x and p, and writes x'.
    pub fn with_parameters(
        initial_state: impl Into<Vec<f64>>,
        parameters: impl IntoIterator<Item = (impl Into<String>, f64)>,
        f: impl Fn(f64, &[f64], &[f64], &mut [f64]) + Send + Sync,
    ) -> Ode<'a, impl Function> {
        Ode::from_function(initial_state, move |at: &Point, out: &mut [f64]| {
            f(at.t, at.x, at.p, out)
        })
        .describe(|model| model.with_parameters(parameters))
    }
}

impl<'a, F: Function> Ode<'a, F> {
    /// A model whose right-hand side is a [`Function`], which can fail and can supply derivatives,
    /// as [`Exact`](super::Exact) does.
    pub fn from_function(initial_state: impl Into<Vec<f64>>, function: F) -> Self {
        Self {
            description: Description::new(Form::Explicit, initial_state),
            function,
            jacobian: None,
        }
    }

    /// Amends the model's [`Description`], with names, a sparsity, events and so on.
    #[must_use]
    pub fn describe(self, amend: impl FnOnce(Description) -> Description) -> Self {
        Self { description: amend(self.description), ..self }
    }

    /// Supplies ∂f/∂x.
    #[must_use]
    pub fn with_jacobian(
        self,
        jacobian: impl Fn(&Point, &mut Jacobian) + Send + Sync + 'a,
    ) -> Self {
        Self { jacobian: Some(Box::new(move |at, by_x, _| jacobian(at, by_x))), ..self }
    }

    /// The model M x' = f, for a constant M that may be singular, with these `(row, column, value)`
    /// entries. A declared sparsity must cover them.
    pub fn with_mass_matrix(
        self,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Dae<'a, impl Function> {
        self.with_constant_mass(entries.into_iter().collect(), None)
    }

    /// `shape` is the rows and columns of the matrix that the entries come from, if it has any.
    pub(crate) fn with_constant_mass(
        self,
        entries: Vec<(usize, usize, f64)>,
        shape: Option<(usize, usize)>,
    ) -> Dae<'a, impl Function> {
        let Self { mut description, function, jacobian } = self;
        let function = ConstantMass::new(description.size(), shape, entries.clone(), function);
        let jacobian = jacobian.map(|of_f| -> JacobianClosure {
            Box::new(move |at, by_x, by_x_dot| {
                of_f(at, by_x, by_x_dot);
                negate(by_x.values_mut());
                entries.iter().for_each(|&(row, column, value)| by_x_dot.add(row, column, value));
            })
        });
        description.form = Form::MassMatrix;
        Dae { description, function, jacobian }
    }

    /// The model M(t, x, p) x' = f. The closure writes the product of M with
    /// [`at.x_dot`](Point::x_dot) into zeros. Derivatives of f no longer suffice, so differences
    /// take their place unless [`Dae::with_jacobian`] gives the residual's.
    pub fn with_varying_mass_matrix(
        self,
        mass_product: impl Fn(&Point, &mut [f64]) + Send + Sync,
    ) -> Dae<'a, impl Function> {
        let Self { mut description, function: f, .. } = self;
        description.form = Form::Implicit;
        Dae { description, function: VaryingMass { mass_product, f }, jacobian: None }
    }
}

impl<'a> Dae<'a, ()> {
    /// A model whose closure takes t, x and x', and writes the residual. The initial value of an
    /// algebraic state is a first guess.
    pub fn new(
        initial_state: impl Into<Vec<f64>>,
        residual: impl Fn(f64, &[f64], &[f64], &mut [f64]) + Send + Sync,
    ) -> Dae<'a, impl Function> {
        let function = move |at: &Point, out: &mut [f64]| residual(at.t, at.x, at.x_dot, out);
        Dae::from_function(initial_state, function)
    }

    /// A model with named parameters, whose closure takes t, x, x' and p, and writes the residual.
    pub fn with_parameters(
        initial_state: impl Into<Vec<f64>>,
        parameters: impl IntoIterator<Item = (impl Into<String>, f64)>,
        residual: impl Fn(f64, &[f64], &[f64], &[f64], &mut [f64]) + Send + Sync,
    ) -> Dae<'a, impl Function> {
        let function = move |at: &Point, out: &mut [f64]| residual(at.t, at.x, at.x_dot, at.p, out);
        Dae::from_function(initial_state, function)
            .describe(|model| model.with_parameters(parameters))
    }
}

impl<'a, F: Function> Dae<'a, F> {
    /// A model whose residual is a [`Function`], which can fail and can supply derivatives, as
    /// [`Exact`](super::Exact) does.
    pub fn from_function(initial_state: impl Into<Vec<f64>>, function: F) -> Self {
        Self {
            description: Description::new(Form::Implicit, initial_state),
            function,
            jacobian: None,
        }
    }

    /// Amends the model's [`Description`], with names, a sparsity, events and so on.
    #[must_use]
    pub fn describe(self, amend: impl FnOnce(Description) -> Description) -> Self {
        Self { description: amend(self.description), ..self }
    }

    /// Supplies ∂F/∂x and ∂F/∂x', in that order.
    #[must_use]
    pub fn with_jacobian(
        self,
        jacobian: impl Fn(&Point, &mut Jacobian, &mut Jacobian) + Send + Sync + 'a,
    ) -> Self {
        Self { jacobian: Some(Box::new(jacobian)), ..self }
    }
}

macro_rules! adapter {
    ($model:ident) => {
        impl<F: Function> ModelEvaluator for $model<'_, F> {
            fn description(&self) -> &Description {
                &self.description
            }

            #[inline]
            fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
                self.function.evaluate(at, out)
            }

            fn jacobian(
                &self,
                at: &Point,
                by_x: &mut Jacobian,
                by_x_dot: &mut Jacobian,
            ) -> Result<(), ModelError> {
                self.jacobian.as_ref().ok_or(ModelError::NotSupplied)?(at, by_x, by_x_dot);
                Ok(())
            }

            forward_products!(function);
        }
    };
}

adapter!(Ode);
adapter!(Dae);
