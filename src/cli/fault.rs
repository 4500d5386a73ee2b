//! Why a command did not succeed.

use crate::integrator::Error;
use crate::parameters::InputError;

/// A message for standard error, and the exit status that goes with it.
#[derive(Debug, Clone)]
pub(super) struct Fault {
    pub status: u8,
    pub message: String,
}

impl Fault {
    /// Bad input, found before anything was computed.
    pub fn input(message: impl Into<String>) -> Self {
        Self { status: 2, message: message.into() }
    }

    /// Work that was begun and not completed.
    pub fn failed(message: impl Into<String>) -> Self {
        Self { status: 1, message: message.into() }
    }
}

impl From<InputError> for Fault {
    fn from(error: InputError) -> Self {
        Self::input(error.to_string())
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        match error {
            Error::Input(mistake) => mistake.into(),
            Error::Failed(failure) => Self::failed(failure.to_string()),
        }
    }
}
