//! Why a command did not succeed.

use serde::{Deserialize, Serialize};

use crate::integrator::{Cause, Error, Failure};
use crate::parameters::InputError;

/// A message for standard error, and the fields that JSON has after a failure.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Fault {
    /// Empty where the status says enough.
    pub message: String,
    pub cause: Reason,
    pub culprit: Option<String>,
}

/// A run's [`Cause`], or one that only the program has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Reason {
    Input,
    /// The values of one member of a sweep were refused.
    Member,
    /// The derivatives disagree with differences.
    GradientCheck,
    /// A convergence study does not show the expected order.
    Order,
    /// No method in a comparison solved the problem.
    NoMethod,
    #[serde(untagged)]
    Run(Cause),
}

impl Fault {
    pub fn new(cause: Reason, message: impl Into<String>) -> Self {
        Self { message: message.into(), cause, culprit: None }
    }

    /// Bad input, found before anything was computed.
    pub fn input(message: impl Into<String>) -> Self {
        Self::new(Reason::Input, message)
    }

    /// Results that could not be written.
    pub fn output(message: impl Into<String>) -> Self {
        Self::new(Reason::Run(Cause::Output), message)
    }

    pub fn exit_status(&self) -> u8 {
        if self.cause == Reason::Input { 2 } else { 1 }
    }

    /// Adds a line to the message, without a first clause that is there already.
    pub fn remark(&mut self, line: &str) {
        let (first, rest) = line.split_once("; ").unwrap_or((line, ""));
        let news = if self.message.contains(first) { rest } else { line };
        if !news.is_empty() {
            self.message += &format!("\n  {news}");
        }
    }
}

impl From<InputError> for Fault {
    fn from(error: InputError) -> Self {
        Self::input(error.to_string())
    }
}

impl From<&Failure> for Fault {
    fn from(failure: &Failure) -> Self {
        let culprit = failure.culprit.clone();
        Self { message: failure.to_string(), cause: Reason::Run(failure.cause), culprit }
    }
}

impl From<&Error> for Fault {
    fn from(error: &Error) -> Self {
        match error {
            Error::Input(mistake) => Self::input(mistake.to_string()),
            Error::Failed(failure) => Self::from(&**failure),
        }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::from(&error)
    }
}
