//! Turning a rank's own outcome into one that all ranks share.

use super::function::ModelError;
use crate::parallel::Communicator;

/// The gravest outcome of any rank, on every rank.
#[inline]
pub(crate) fn agreed(
    ranks: &Communicator,
    outcome: Result<(), ModelError>,
) -> Result<(), ModelError> {
    if ranks.is_distributed() { gravest(ranks, outcome) } else { outcome }
}

fn gravest(ranks: &Communicator, outcome: Result<(), ModelError>) -> Result<(), ModelError> {
    let (gravity, message) = match outcome {
        Ok(()) => (0.0, None),
        Err(ModelError::OutOfDomain) => (1.0, None),
        Err(ModelError::NotSupplied) => (2.0, None),
        Err(ModelError::Fatal(message)) => (3.0, Some(message)),
    };
    match ranks.max(gravity) {
        0.0 => Ok(()),
        1.0 => Err(ModelError::OutOfDomain),
        2.0 => Err(ModelError::NotSupplied),
        _ => Err(ModelError::Fatal(ranks.first_message(message).unwrap_or_default())),
    }
}

/// [`ModelError::OutOfDomain`] unless every value is finite.
#[inline]
pub(super) fn finite(values: &[f64]) -> Result<(), ModelError> {
    let is_finite = values.iter().fold(true, |all, value| all & (value.abs() <= f64::MAX));
    if is_finite { Ok(()) } else { Err(ModelError::OutOfDomain) }
}
