//! What a run returns.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::statistics::Statistics;

/// How a run ended.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// At the final time.
    #[default]
    Finished,
    /// At an event that stops the run.
    Stopped,
    /// Early, for the reason that its [`Failure`](crate::Failure) gives.
    Failed,
}

/// An event that happened.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Occurrence {
    /// The event's name.
    pub name: String,
    /// When it happened.
    pub t: f64,
    /// The state just before any reset. A solution has the states that its rows have.
    pub x: Vec<f64>,
}

/// The steps that one method took.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MethodUse {
    /// The stepper or tableau.
    pub name: String,
    /// Its accepted steps.
    pub steps: usize,
}

/// What `Integrator Settings / Verify` found.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verification {
    /// Whether two solves agreed to the tolerances, in all their results.
    pub verified: bool,
    /// The last output time up to which their rows and events did; failing any, the initial time.
    pub verified_until: f64,
    /// Each reported state's largest difference between them, which the error of the better one
    /// should not exceed. Empty if there were no two to compare.
    pub error_estimate: Vec<f64>,
}

/// The results of a run. Under MPI, states are this rank's share and the rest is on every rank.
///
/// ```
/// use tempora::{IntegratorBuilder, Ode, ParameterList, Point, Response};
///
/// // x = exp(−k t), so the response x(1) has the derivative −exp(−k) by k.
/// let left = Response::new("left").terminal(|at: &Point, out: &mut [f64]| out[0] = at.x[0]);
/// let decay = Ode::with_parameters([1.0], [("k", 2.0)], |_t, x, p, dx| dx[0] = -p[0] * x[0])
///     .describe(|model| model.with_response(left));
/// let mut deck = ParameterList::new();
/// deck.set("Sensitivity Settings/Method", "Adjoint");
/// let solution = IntegratorBuilder::new(&deck)?.solve(&decay)?;
/// assert_eq!(solution.inputs, ["k"]);
/// assert!((solution.gradients["left"][0] + (-2_f64).exp()).abs() < 1e-5);
/// # Ok::<(), tempora::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Solution {
    /// How the run ended.
    pub status: Status,
    /// The output times reached.
    pub t: Vec<f64>,
    /// The state at each, or the part of it that `Output / States` names.
    pub x: Vec<Vec<f64>>,
    /// The values of `Output / Quantities` at each; empty if there are none.
    /// [`column_names`](crate::IntegratorBuilder::column_names) names them, and those of `x`.
    pub quantities: Vec<Vec<f64>>,
    /// The events, in order of occurrence.
    pub events: Vec<Occurrence>,
    /// The value of each response.
    pub responses: BTreeMap<String, f64>,
    /// The parameters and initial values that derivatives are taken with respect to, in the order
    /// of the fields below.
    pub inputs: Vec<String>,
    /// Each response's gradient.
    pub gradients: BTreeMap<String, Vec<f64>>,
    /// Each response's Hessian, by rows.
    pub hessians: BTreeMap<String, Vec<Vec<f64>>>,
    /// Each response's Hessian times the direction that `Hessian Direction` gives.
    pub hessian_products: BTreeMap<String, Vec<f64>>,
    /// From the forward method: for each input, the derivative of `x`.
    pub sensitivities: Vec<Vec<Vec<f64>>>,
    /// Doubts about the results, each with its cure. Remarks on the deck are
    /// [the builder's](crate::IntegratorBuilder::warnings).
    pub warnings: Vec<String>,
    /// Present if the deck sets `Verify`.
    pub verification: Option<Verification>,
    /// The work done.
    pub statistics: Statistics,
    /// The methods that took the steps, in order of first use.
    pub methods: Vec<MethodUse>,
    /// The linear solver, if one was needed.
    pub linear_solver: Option<String>,
    /// How often each safeguard of the forward run acted, for those that did. The safeguards and
    /// their names may change between releases.
    pub safeguards: BTreeMap<String, usize>,
}
