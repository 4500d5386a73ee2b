//! The observer of a run at the terminal: it shows progress, and heeds signals.

use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle, TermLike};

use super::console::Console;
use super::signals::{catch_signals, is_signalled};
use super::table::number;
use crate::integrator::{Observer, StepReport};

/// When the bar first appears, and how often it is redrawn.
const DELAY: Duration = Duration::from_secs(1);
const PERIOD: Duration = Duration::from_millis(100);
const BAR_LENGTH: u64 = 1000;

/// Cancels a run on a signal, and shows the progress of a long one on a terminal.
pub(super) struct Watch {
    /// When to draw next; `None` where no bar is wanted.
    due: Option<Instant>,
    is_launched: bool,
    bar: Option<ProgressBar>,
}

impl Watch {
    pub fn new(console: &Console, may_draw: bool) -> Self {
        catch_signals();
        let is_launched = console.ranks.is_distributed();
        let is_seen =
            if is_launched { launcher_has_terminal() } else { io::stderr().is_terminal() };
        let due = (may_draw && console.speaks && is_seen).then(|| Instant::now() + DELAY);
        Self { due, is_launched, bar: None }
    }

    /// Redraws the bar, if that is due.
    #[inline]
    pub fn show(&mut self, progress: f64, describe: &dyn Fn() -> String) {
        if self.due.is_some_and(|due| Instant::now() >= due) {
            self.draw(progress, &describe());
            self.due = Some(Instant::now() + PERIOD);
        }
    }

    fn draw(&mut self, progress: f64, description: &str) {
        let bar = self.bar.get_or_insert_with(|| {
            let target = if self.is_launched {
                ProgressDrawTarget::term_like(Box::new(Forwarded))
            } else {
                ProgressDrawTarget::stderr()
            };
            let style = ProgressStyle::with_template("{bar:24} {percent:>3}% {wide_msg}");
            ProgressBar::with_draw_target(Some(BAR_LENGTH), target)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        });
        bar.update(|state| state.set_pos((progress * BAR_LENGTH as f64) as u64));
        bar.set_message(format!("{} s, {description}", (bar.elapsed() + DELAY).as_secs()));
    }
}

impl Observer for Watch {
    fn after_step(&mut self, step: &StepReport) -> ControlFlow<()> {
        self.show(step.progress, &|| {
            let pass = if step.is_backward_pass { "adjoint, " } else { "" };
            format!("{pass}t = {}, {} steps", number(step.t), step.statistics.steps)
        });
        if is_signalled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// A rank's standard error is a pipe to its launcher, so it is the launcher's that matters.
fn launcher_has_terminal() -> bool {
    #[cfg(target_os = "linux")]
    if let Ok(path) =
        std::fs::read_link(format!("/proc/{}/fd/2", std::os::unix::process::parent_id()))
    {
        return path.starts_with("/dev/pts") || path.to_string_lossy().starts_with("/dev/tty");
    }
    io::stderr().is_terminal()
}

/// One line of a terminal behind a pipe.
#[derive(Debug)]
struct Forwarded;

impl TermLike for Forwarded {
    fn width(&self) -> u16 {
        79
    }

    fn move_cursor_up(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_down(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_right(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_left(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn write_line(&self, text: &str) -> io::Result<()> {
        writeln!(io::stderr(), "{text}")
    }

    fn write_str(&self, text: &str) -> io::Result<()> {
        io::stderr().write_all(text.as_bytes())
    }

    fn clear_line(&self) -> io::Result<()> {
        self.write_str("\r\x1b[2K")
    }

    fn flush(&self) -> io::Result<()> {
        Ok(())
    }
}
