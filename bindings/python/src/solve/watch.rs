//! Lets Python handle signals and show progress during a run, and gives up its lock in between.

use std::ops::ControlFlow;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use tempora::StepReport;

use crate::model::Model;

const INTERVAL: Duration = Duration::from_millis(50);

/// From this many states a run may move to other threads, where Python handles no signals.
const THREADED_FROM: usize = 2048;

/// The clock is read once in so many steps times states.
const WORK_PER_LOOK: usize = 128;

/// That of a main thread.
const STACK_BYTES: usize = 8 << 20;

#[derive(Default)]
pub struct Watch {
    show: Option<Py<PyAny>>,
    /// Whether the calling thread only waits and attends.
    is_apart: bool,
    pub is_cancelled: AtomicBool,
    share_done: AtomicU64,
    error: Mutex<Option<PyErr>>,
}

impl Watch {
    pub fn note(&self, share_done: f64) {
        self.share_done.store(share_done.to_bits(), Relaxed);
    }

    fn attend(&self) {
        let outcome = Python::attach(|py| {
            py.check_signals()?;
            let share = f64::from_bits(self.share_done.load(Relaxed));
            self.show.iter().try_for_each(|show| show.call1(py, (share,)).map(drop))
        });
        if let Err(error) = outcome {
            self.error.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
            self.is_cancelled.store(true, Relaxed);
        }
    }

    pub fn observer(&self) -> impl FnMut(&StepReport) -> ControlFlow<()> + Send {
        let (mut work, mut last) = (0, Instant::now());
        move |step| {
            work += step.x.len();
            if work >= WORK_PER_LOOK {
                work = 0;
                self.note(step.progress);
                if !self.is_apart && last.elapsed() >= INTERVAL {
                    self.attend();
                    last = Instant::now();
                }
            }
            if self.is_cancelled.load(Relaxed) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        }
    }

    /// Does some work on a model, and raises what interrupted it. `show` is told the share that is done.
    pub fn over<R: Send>(
        py: Python,
        model: &Model,
        show: Option<Py<PyAny>>,
        is_sweep: bool,
        work: impl FnOnce(&Self) -> R + Send,
    ) -> PyResult<R> {
        let is_apart = model.callback.is_none() && (is_sweep || model.size() >= THREADED_FROM);
        let watch = Self { show, is_apart, ..Self::default() };
        let result = match (&model.callback, is_apart) {
            (Some(_), _) => work(&watch),
            (None, false) => py.detach(|| work(&watch)),
            (None, true) => py.detach(|| watch.apart(work))?,
        };
        watch.error.into_inner().unwrap_or_else(PoisonError::into_inner).map_or(Ok(result), Err)
    }

    fn apart<R: Send>(&self, work: impl FnOnce(&Self) -> R + Send) -> std::io::Result<R> {
        let (alive, ended) = channel::<()>();
        std::thread::scope(|scope| {
            let worker =
                std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
                    let _alive = alive;
                    work(self)
                })?;
            while ended.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
                self.attend();
            }
            Ok(worker.join().unwrap_or_else(|panic| resume_unwind(panic)))
        })
    }
}
