//! Why a linear system was not solved.

use crate::linear::direct::FactorError;
use crate::model::ModelError;
use crate::parallel::Communicator;

/// Why a linear system was not solved. Every rank gets the same variant.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum LinearError {
    /// With a local state that is involved, if one is known.
    Singular(Option<usize>),
    /// A Krylov solver stopped short of its tolerance, and left its last iterate.
    NotConverged {
        /// Whether that iterate has a smaller residual than zero has.
        reduced: bool,
    },
    Model(ModelError),
    /// The factors do not fit in memory, which no shorter step will cure.
    OutOfMemory,
}

impl From<ModelError> for LinearError {
    fn from(error: ModelError) -> Self {
        Self::Model(error)
    }
}

/// Fails on every rank if a factorisation failed on any.
#[inline]
pub(super) fn regular(
    ranks: &Communicator,
    outcome: Result<(), FactorError>,
) -> Result<(), LinearError> {
    if !ranks.any(outcome.is_err()) {
        return Ok(());
    }
    Err(match outcome {
        _ if ranks.any(outcome == Err(FactorError::OutOfMemory)) => LinearError::OutOfMemory,
        Err(FactorError::Singular(singular)) => LinearError::Singular(singular.column),
        _ => LinearError::Singular(None),
    })
}
