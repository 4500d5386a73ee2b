//! Warns, or ends the run, when a step reads a table outside its knots.

use super::error::{Cause, Failure};
use super::step_loop::StepLoop;
use crate::model::{TableRange, TableRanges};
use crate::system::State;

pub(super) struct Excursions {
    ranges: TableRanges,
    counts: Vec<f64>,
    sample: State,
}

impl Excursions {
    pub fn new(ranges: &TableRanges) -> Box<Self> {
        Box::new(Self {
            counts: vec![0.0; ranges.tables.len()],
            ranges: ranges.clone(),
            sample: State::default(),
        })
    }

    /// Looks at the share of the last step that stands. A step ends on each knot that it meets, and
    /// may begin on one too, so its middle is looked at if it can be read.
    pub fn check(
        &mut self,
        step_loop: &mut StepLoop,
        share: f64,
        is_read: bool,
    ) -> Result<(), Box<Failure>> {
        for fraction in [0.5 * share, share].into_iter().skip(usize::from(!is_read)) {
            if fraction < 1.0 {
                step_loop.interpolate(fraction, &mut self.sample);
            }
            let (at, system) =
                (if fraction < 1.0 { &self.sample } else { &step_loop.current }, &step_loop.system);
            let point = system.evaluator.point(at.t, &at.x, &at.x_dot);
            if self.ranges.counts.evaluate(&point, &mut self.counts).is_err() {
                self.counts.fill(0.0);
            }
            system.norms.ranks.sum_each(&mut self.counts);
            let t = step_loop.previous.t;
            for (table, _) in self.ranges.tables.iter().zip(&self.counts).filter(|it| *it.1 > 0.0) {
                let TableRange { name, ends: [first, last], is_strict } = table;
                let time = step_loop.clock.show(t);
                let what = || {
                    format!(
                        "in the step from t = {time}, the table `{name}` is read outside its range from {first} to {last}"
                    )
                };
                if *is_strict {
                    let message = format!(
                        "{}, and its `Outside` is `Error`; extend its data, or choose another `Outside`",
                        what()
                    );
                    return Err(Failure::new(Cause::Model, t, step_loop.last.h, message)
                        .blaming(name.clone()));
                }
                step_loop.warnings.once(&format!("table {name}"), || {
                    format!(
                        "{}, where it holds its end value; extend its data, or set its `Outside`",
                        what()
                    )
                });
            }
        }
        Ok(())
    }
}
