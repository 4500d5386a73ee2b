//! Why a linear system was not solved.

use crate::linear::Singular;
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
    outcome: Result<(), Singular>,
) -> Result<(), LinearError> {
    if ranks.any(outcome.is_err()) {
        return Err(LinearError::Singular(outcome.err().and_then(|singular| singular.column)));
    }
    Ok(())
}
