//! Scalar quantities computed from a run.

use std::sync::Arc;

use super::function::Function;

/// A scalar computed from a run: any of an integral, a final value and a sum over data, added up.
///
/// [`Solution`](crate::Solution) shows one with its gradient.
#[derive(Clone)]
pub struct Response {
    pub(crate) name: String,
    pub(crate) integral: Option<Arc<dyn Function>>,
    pub(crate) terminal: Option<Arc<dyn Function>>,
    pub(crate) sum: Option<Arc<dyn Function>>,
    /// The time of each term of `sum`, in any order and with repeats.
    pub(crate) times: Vec<f64>,
}

impl Response {
    /// A response with no terms yet.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), integral: None, terminal: None, sum: None, times: Vec::new() }
    }

    /// Adds the integral of a scalar function over the run.
    #[must_use]
    pub fn integral(self, integrand: impl Function + 'static) -> Self {
        Self { integral: Some(Arc::new(integrand)), ..self }
    }

    /// Adds the value of a scalar function at the end of the run.
    #[must_use]
    pub fn terminal(self, value: impl Function + 'static) -> Self {
        Self { terminal: Some(Arc::new(value)), ..self }
    }

    /// Adds the value of a scalar function at each of `times`.
    /// [`Point::datum`](super::Point::datum) tells it which.
    #[must_use]
    pub fn sum(self, times: impl Into<Vec<f64>>, term: impl Function + 'static) -> Self {
        Self { sum: Some(Arc::new(term)), times: times.into(), ..self }
    }
}
