//! The log that a deck's `VerboseObject` asks for.

use std::io::Write;
use std::ops::ControlFlow;

use super::observer::{Observer, StepReport};
use super::solution::Occurrence;
use crate::parameters::{InputError, Verbosity, VerbosityLevel};

/// `low` reports events and the last step; `medium` every step; `high` adds the work so far; and
/// `extreme` the state.
pub(crate) struct Log {
    level: VerbosityLevel,
    out: Box<dyn Write + Send>,
}

impl Log {
    pub fn open(verbosity: &Verbosity) -> Result<Option<Self>, InputError> {
        if !verbosity.is_on() {
            return Ok(None);
        }
        let out: Box<dyn Write + Send> = match verbosity.file() {
            None => Box::new(std::io::stderr()),
            Some(path) => {
                let file = std::fs::File::options().create(true).append(true).open(path);
                let unwritable =
                    |error| InputError::new(format!("cannot write the log `{path}`: {error}"));
                Box::new(std::io::LineWriter::new(file.map_err(unwritable)?))
            }
        };
        Ok(Some(Self { level: verbosity.level, out }))
    }

    /// A log that cannot be written is no reason to lose the run.
    fn line(&mut self, text: &str) {
        let _ = self.out.write_all(format!("{text}\n").as_bytes());
    }
}

impl Observer for Log {
    fn after_step(&mut self, step: &StepReport) -> ControlFlow<()> {
        if self.level == VerbosityLevel::Low && step.progress < 1.0 {
            return ControlFlow::Continue(());
        }
        let (StepReport { t, h, error, method, .. }, work) = (*step, step.statistics);
        let (name, order, steps) = (method.name, method.order, work.steps);
        let mut text = format!("step {steps}: t = {t:e}, h = {h:.3e}, {name}, order {order}");
        if self.level >= VerbosityLevel::High {
            text += &format!(
                ", error {error:.2}; so far {} rejected, {} evaluations, {} Jacobians",
                work.rejected_steps, work.model_evaluations, work.jacobian_evaluations
            );
        }
        if self.level == VerbosityLevel::Extreme {
            text += &format!("\n  x = {:?}", step.x);
        }
        self.line(&text);
        ControlFlow::Continue(())
    }

    fn at_event(&mut self, event: &Occurrence) {
        self.line(&format!("event `{}` at t = {:e}", event.name, event.t));
    }
}
