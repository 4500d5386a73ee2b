//! Why a run did not start or did not finish.

use serde::{Deserialize, Serialize};

use super::solution::{Solution, Status};
use crate::deck::CheckedDeck;
use crate::parameters::InputError;

/// Anything that goes wrong.
#[derive(Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A mistake in the deck or in the arguments of a call.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The integration failed.
    #[error(transparent)]
    Failed(#[from] Box<Failure>),
}

impl Error {
    /// Adds the file and line to a mistake in a setting.
    pub(crate) fn located_in(self, deck: &CheckedDeck) -> Self {
        match self {
            Self::Input(mistake) => deck.locate(mistake).into(),
            failure => failure,
        }
    }
}

/// The same as `Display`, since this is what `main` and `unwrap` print.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

/// The likely cause of a [`Failure`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// The model returned NaN or infinity, however short the step.
    NotFinite,
    /// The solution grows without bound.
    BlowUp,
    /// The tolerances ask for more than double precision holds.
    ToleranceTooTight,
    /// The equations do not determine some state.
    Singular,
    /// An algebraic state's error does not shrink with the step, as in a DAE of high index.
    HighIndex,
    /// No values were found that satisfy the equations at the start or after an event.
    NoConsistentStart,
    /// The nonlinear or the Krylov iteration does not converge.
    NoConvergence,
    /// No step passes the error test.
    ErrorTest,
    /// The steps are so short that the run would never finish.
    Stalled,
    /// A state cannot keep its declared sign.
    Constraint,
    /// An event recurs at intervals that shrink to nothing.
    EventsAccumulate,
    /// The solution is pushed back and forth across a switch.
    Chattering,
    /// A limit on steps or wall time was reached.
    Limit,
    /// A row or a restart file could not be written, or rows filled the limit on memory.
    Output,
    /// An observer or a signal ended the run.
    Cancelled,
    /// The model itself ended the run.
    Model,
    /// The factors of the iteration matrix do not fit in memory.
    OutOfMemory,
}

/// An integration that ended early. It prints as a message that gives the time, the likely cause
/// and what to try.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Failure {
    /// The likely cause.
    pub cause: Cause,
    /// The time reached.
    pub t: f64,
    /// The signed length of the last step tried.
    pub h: f64,
    /// The state, event or switch most involved.
    pub culprit: Option<String>,
    /// What was computed before the failure.
    pub partial: Solution,
    pub(crate) message: String,
}

impl Failure {
    pub(crate) fn new(cause: Cause, t: f64, h: f64, message: String) -> Box<Self> {
        let partial = Solution { status: Status::Failed, ..Solution::default() };
        Box::new(Self { cause, t, h, culprit: None, partial, message })
    }

    pub(crate) fn blaming(mut self: Box<Self>, culprit: impl Into<Option<String>>) -> Box<Self> {
        self.culprit = culprit.into();
        self
    }

    pub(crate) fn after(mut self: Box<Self>, partial: Solution) -> Box<Self> {
        self.partial = Solution { status: Status::Failed, ..partial };
        self
    }
}

/// A number to `digits` significant digits, for a message.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    let text = format!("{value:.*e}", digits - 1);
    let short: f64 = text.parse().unwrap_or(value);
    if short.is_infinite() {
        text
    } else if short == 0.0 || (1e-3..1e6).contains(&short.abs()) {
        format!("{short}")
    } else {
        format!("{short:e}")
    }
}
