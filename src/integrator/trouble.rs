//! Why a step did not stand.

use crate::nonlinear::StepFailure;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Trouble {
    ErrorTest,
    Solver(StepFailure),
    /// A safeguard finds it too long, and would have this share of it tried.
    TooLong(f64),
    Constraint(Violation),
    /// The equations drive the argument of a root or a logarithm below zero.
    LeavesDomain,
    /// Rounding alone would use up some state's tolerance.
    TooTight,
    /// Steps succeed, but this many more would be needed.
    Stalled(f64),
}

impl Trouble {
    /// The share of the step to try next, where that is not left to the step control.
    pub(super) fn share_to_try(self) -> Option<f64> {
        match self {
            Self::TooLong(share) | Self::Constraint(Violation { share, .. }) => Some(share),
            _ => None,
        }
    }
}

impl From<StepFailure> for Trouble {
    fn from(failure: StepFailure) -> Self {
        Self::Solver(failure)
    }
}

/// A step that takes a state well across zero, against its declared sign.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Violation {
    /// The state, on the rank that has it.
    pub state: Option<usize>,
    /// The share of the step that would have stopped short of zero.
    pub share: f64,
    /// Whether the equations push it across from zero itself, so that no step can help.
    pub is_driven: bool,
}

/// A step's trouble after so many attempts, of which the last had the signed length `h`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Breakdown {
    pub trouble: Trouble,
    pub h: f64,
    pub attempts: usize,
}
