//! The points that `ode15i` and `ode15s` return.

use std::ops::ControlFlow::{self, Continue};

use super::options::{Options, Output, OutputFunction};
use crate::integrator::{Error, Integrator};
use crate::statistics::Statistics;
use crate::time::TimeDirection;

/// Octave's `[t, y, te, ye, ie]`.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Trajectory {
    /// The times. After an event that stops the run, the last is that of the event.
    pub t: Vec<f64>,
    /// The unknowns at each time.
    pub y: Vec<Vec<f64>>,
    /// The times of the events.
    pub te: Vec<f64>,
    /// The unknowns at each event.
    pub ye: Vec<Vec<f64>>,
    /// Which event each was, counting from 0 in the order of [`Options::event`].
    pub ie: Vec<usize>,
    /// Doubts about the results, each with its cure.
    pub warnings: Vec<String>,
    /// The work done.
    pub statistics: Statistics,
}

pub(super) struct Recorder<'a, 'f> {
    tspan: &'a [f64],
    refine: usize,
    output_fn: Option<Box<OutputFunction<'f>>>,
    output_sel: Option<Vec<usize>>,
    run: Trajectory,
}

impl<'a, 'f> Recorder<'a, 'f> {
    pub fn new(tspan: &'a [f64], options: &mut Options<'f>) -> Self {
        let (output_fn, output_sel) = (options.output_fn.take(), options.output_sel.clone());
        Self { tspan, refine: options.refine, output_fn, output_sel, run: Trajectory::default() }
    }

    pub fn span(&self) -> [f64; 2] {
        [self.tspan[0], self.tspan[self.tspan.len() - 1]]
    }

    pub fn record(mut self, integrator: &mut Integrator) -> Result<Trajectory, Error> {
        let followed = self.follow(integrator);
        let (direction, last) = (TimeDirection::of(self.tspan[0], self.tspan[1]), self.last_time());
        let Self { mut run, output_fn, .. } = self;
        if let Some(mut function) = output_fn {
            let _ = function(Output::Done);
        }
        if let Err(mut error) = followed {
            if let Error::Failed(failure) = &mut error {
                (failure.partial.t, failure.partial.x) = (run.t, run.y);
            }
            return Err(error);
        }
        // The output function may have ended the run inside a step, before some of its events.
        for event in integrator.events().iter().filter(|it| !direction.precedes(last, it.t)) {
            run.te.push(event.t);
            run.ye.push(event.x.clone());
            run.ie.extend(event.name.parse::<usize>());
        }
        Ok(Trajectory {
            statistics: integrator.statistics(),
            warnings: integrator.warnings(),
            ..run
        })
    }

    fn last_time(&self) -> f64 {
        self.run.t.last().copied().unwrap_or(self.tspan[0])
    }

    fn follow(&mut self, integrator: &mut Integrator) -> Result<(), Error> {
        let mut flow = self.add(self.tspan[0], integrator.x().to_vec());
        let mut times = Vec::new();
        while flow.is_continue() && !integrator.is_finished() && !integrator.is_stopped() {
            integrator.step()?;
            self.times_in_step(integrator, &mut times);
            for t in times.drain(..) {
                if flow.is_continue() && t != self.last_time() {
                    flow = self.add(t, integrator.advance_to(t)?.x);
                }
            }
        }
        Ok(())
    }

    fn times_in_step(&self, integrator: &Integrator, times: &mut Vec<f64>) {
        let (from, to) = (self.last_time(), integrator.time());
        let is_every_step = self.tspan.len() == 2;
        if is_every_step {
            times.extend(
                (1..self.refine).map(|k| from + (to - from) * k as f64 / self.refine as f64),
            );
        } else {
            let ahead = self.tspan.iter().skip(self.run.t.len());
            times.extend(ahead.take_while(|&&t| integrator.has_reached(t)));
        }
        let has_point = times.last().is_some_and(|&t| !is_every_step && integrator.stands_at(t));
        if is_every_step || integrator.is_stopped() && !has_point {
            times.push(to);
        }
    }

    fn add(&mut self, t: f64, y: Vec<f64>) -> ControlFlow<()> {
        let span = self.span();
        let flow = self.output_fn.as_mut().map_or(Continue(()), |function| {
            let selected: Option<Vec<f64>> =
                self.output_sel.as_ref().map(|all| all.iter().map(|&index| y[index]).collect());
            let y = selected.as_ref().unwrap_or(&y);
            function(if self.run.t.is_empty() {
                Output::Init { span, y }
            } else {
                Output::Point { t, y }
            })
        });
        self.run.t.push(t);
        self.run.y.push(y);
        flow
    }
}
