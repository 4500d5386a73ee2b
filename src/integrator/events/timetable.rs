//! The times of one event in one run.

use std::sync::Arc;

use super::jump::Trigger;
use crate::integrator::clock::Clock;
use crate::integrator::error::rounded;
use crate::integrator::step_loop::StepLoop;
use crate::model::{Direction, Function, Gradient, ModelError, Moment, Point, Times, Timetable};
use crate::parallel::Communicator;
use crate::parameters::InputError;

/// The most times that `Every` may give in a run. Each takes a step, and its record is kept.
const MOST_FIRINGS: f64 = 1e7;

/// The shortest period, in roundings of the times that it gives.
const LEAST_ROUNDINGS: f64 = 4.0;

/// A timetable at a run's parameters. Its times are numbered in the order of integration.
pub(super) struct Series {
    table: Arc<Timetable>,
    values: Values,
}

enum Values {
    /// Those from the initial time on, each with its place in the timetable.
    Listed(Vec<(f64, usize)>),
    Periodic(Period),
}

struct Period {
    from: f64,
    /// Signed, as the run goes.
    step: f64,
    until: f64,
    /// How many times come before the run.
    skipped: f64,
}

impl Period {
    /// How far rounding in its terms can move one of the times.
    fn slack(&self, t: f64) -> f64 {
        4.0 * f64::EPSILON * (self.from.abs() + t.abs())
    }

    fn time(&self, clock: &Clock, multiple: f64) -> f64 {
        let t = self.from + multiple * self.step;
        let is_on = |end: &f64| (t - end).abs() <= self.slack(t);
        [clock.start, clock.end].into_iter().find(is_on).unwrap_or(t)
    }

    fn check(&self, clock: &Clock) -> Result<(), String> {
        let later = |a, b| if clock.precedes(a, b) { b } else { a };
        let last = if clock.precedes(self.until, clock.end) { self.until } else { clock.end };
        let span = clock.direction * (last - later(self.from, clock.start));
        let blur = LEAST_ROUNDINGS * (clock.rounding(last).abs() + self.slack(last));
        if span < 0.0 {
            Ok(())
        } else if span > MOST_FIRINGS * self.step.abs() {
            Err(format!(
                "it would fire more than the limit of {MOST_FIRINGS} times; it must be at least {}",
                rounded(span / MOST_FIRINGS, 3)
            ))
        } else if self.step.abs() <= blur {
            Err(format!(
                "rounding would blur its times; it must be above the limit of {}",
                rounded(blur, 3)
            ))
        } else {
            Ok(())
        }
    }
}

/// Whether a time comes before the run by more than rounding.
fn is_early(clock: &Clock, t: f64) -> bool {
    clock.precedes(t, clock.start - clock.rounding(clock.start))
}

impl Series {
    /// Collective.
    pub fn new(
        name: &str,
        table: &Arc<Timetable>,
        step_loop: &mut StepLoop,
    ) -> Result<Self, InputError> {
        let (clock, system) = (step_loop.clock, &step_loop.system);
        let times = table.times.map(|moment| match moment {
            Moment::Number(number) => *number,
            Moment::Computed(function) => {
                let (at, mut value) =
                    (Point::new(clock.start, &[], &[], &system.evaluator.parameters), [0.0]);
                let result = function.evaluate(&at, &mut value);
                system.norms.ranks.sum(result.map_or(f64::NAN, |()| value[0]))
            }
        });
        let refusal = |key, value: f64, reason: &str| {
            let value = if value.is_finite() { rounded(value, 6) } else { value.to_string() };
            let message = format!("`{key}` is {value} for the event `{name}`: {reason}");
            InputError::at(&["Events", &table.key, key], message)
        };
        for (key, &value) in times.each() {
            if key == "Every" && !(value > 0.0 && value.is_finite()) {
                let reason = "it must be finite and above 0, whichever way the run goes";
                return Err(refusal(key, value, reason));
            } else if value.is_nan() || key == "From" && value.is_infinite() {
                return Err(refusal(key, value, "it must be a time"));
            }
        }
        let values = match times {
            Times::Listed(times) => {
                let mut times: Vec<_> =
                    times.into_iter().zip(0..).filter(|it| !is_early(&clock, it.0)).collect();
                times.sort_by(|a, b| clock.direction.order(a.0, b.0));
                Values::Listed(times)
            }
            Times::Periodic { every, from, until } => {
                let (step, is_bounded) = (clock.direction * every, from.is_some());
                let (from, until) =
                    (from.unwrap_or(clock.start), until.unwrap_or(clock.direction * f64::INFINITY));
                let skipped = ((clock.start - from) / step).floor().max(0.0);
                let mut period = Period { from, step, until, skipped };
                period.check(&clock).map_err(|reason| refusal("Every", every, &reason))?;
                period.skipped += f64::from(is_early(&clock, period.time(&clock, skipped)));
                if is_bounded && clock.precedes(until, from - clock.direction * period.slack(from))
                {
                    step_loop.warnings.once(&format!("period of {}", table.key), || {
                        format!(
                            "the event `{name}` never fires: in the direction of this run, its \
                             `Until` of {until} comes before its `From` of {from}\n  try: \
                             exchanging them"
                        )
                    });
                }
                Values::Periodic(period)
            }
        };
        Ok(Self { table: table.clone(), values })
    }

    /// The time with this number, if there are so many. It may lie past the final time.
    pub fn time(&self, clock: &Clock, number: usize) -> Option<f64> {
        match &self.values {
            Values::Listed(times) => times.get(number).map(|it| it.0),
            Values::Periodic(period) => {
                let t = period.time(clock, period.skipped + number as f64);
                let slack = clock.rounding(t) + clock.direction * period.slack(t);
                let is_within = t.is_finite() && !is_early(clock, t);
                (is_within && !clock.precedes(period.until, t - slack)).then_some(t)
            }
        }
    }

    /// How that time moves with the parameters.
    pub fn trigger(&self, number: usize, ranks: &Communicator) -> Trigger {
        let terms = match (&self.table.times, &self.values) {
            (Times::Listed(moments), Values::Listed(times)) => {
                vec![(1.0, &moments[times[number].1])]
            }
            (Times::Periodic { every, from, .. }, Values::Periodic(period)) => {
                let multiple = (period.skipped + number as f64).copysign(period.step);
                from.iter().map(|from| (1.0, from)).chain([(multiple, every)]).collect()
            }
            _ => Vec::new(),
        };
        timed(terms.into_iter().map(|(factor, moment)| (factor, moment.clone())).collect(), ranks)
    }
}

/// The trigger of a time that is the sum of these multiples.
pub(super) fn timed(terms: Vec<(f64, Moment)>, ranks: &Communicator) -> Trigger {
    Trigger::Event(Arc::new(Lateness { terms, share: f64::from(ranks.rank() == 0) }))
}

/// t less a sum of multiples of moments.
struct Lateness {
    terms: Vec<(f64, Moment)>,
    /// This rank's share of what is the same on all.
    share: f64,
}

impl Function for Lateness {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        let mut late = self.share * at.t;
        for (factor, moment) in &self.terms {
            match moment {
                Moment::Number(number) => out[0] = self.share * number,
                Moment::Computed(function) => function.evaluate(at, out)?,
            }
            late -= factor * out[0];
        }
        out[0] = late;
        Ok(())
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        let mut change = self.share * along.t;
        for (factor, moment) in &self.terms {
            if let Moment::Computed(function) = moment {
                function.product(at, along, out)?;
                change -= factor * out[0];
            }
        }
        out[0] = change;
        Ok(())
    }

    fn transposed_product(
        &self,
        at: &Point,
        weights: &[f64],
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        self.terms.iter().try_for_each(|(factor, moment)| match moment {
            Moment::Number(_) => Ok(()),
            Moment::Computed(it) => it.transposed_product(at, &[-factor * weights[0]], out),
        })
    }
}
