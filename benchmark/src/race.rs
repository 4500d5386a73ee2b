//! Time against achieved error, as each solver's tolerance is swept.

use peers::{Solve, Tolerances};

use crate::timing::best_of_turn;

const ROUNDS: usize = 7;

/// One method, which is set up anew for each tolerance.
pub struct Contender<'a> {
    /// Contenders of one team are judged by their best.
    team: &'static str,
    set_up: Box<dyn Fn(Tolerances) -> Solve<'a> + 'a>,
}

impl<'a> Contender<'a> {
    pub fn new(team: &'static str, set_up: impl Fn(Tolerances) -> Solve<'a> + 'a) -> Self {
        Self { team, set_up: Box::new(set_up) }
    }
}

#[derive(Clone, Copy)]
pub struct Trial {
    pub error: f64,
    pub seconds: f64,
}

/// The trials of one contender, from the loosest tolerance on.
pub struct Curve {
    pub team: &'static str,
    pub trials: Vec<Trial>,
}

impl Curve {
    /// The cheapest trial that met the goal, interpolated toward the best cheaper one that did not.
    fn seconds_to_reach(&self, goal: f64) -> f64 {
        let good = self.trials.iter().filter(|trial| trial.error <= goal);
        let Some(met) = good.min_by(|a, b| a.seconds.total_cmp(&b.seconds)) else {
            return f64::INFINITY;
        };
        let cheaper = self.trials.iter().filter(|trial| trial.seconds < met.seconds);
        cheaper.min_by(|a, b| a.error.total_cmp(&b.error)).map_or(met.seconds, |missed| {
            let share = (goal / met.error).ln() / (missed.error / met.error).ln();
            met.seconds * (missed.seconds / met.seconds).powf(share)
        })
    }
}

/// The least time in which any of a team's methods reaches an error.
pub fn best_time(curves: &[Curve], team: &str, goal: f64) -> f64 {
    let own = curves.iter().filter(|curve| curve.team == team);
    own.map(|curve| curve.seconds_to_reach(goal)).fold(f64::INFINITY, f64::min)
}

/// The largest error, relative to each exact value plus `floor`. A NaN counts as infinite.
pub fn largest_error(values: &[f64], exact: &[f64], floor: f64) -> f64 {
    assert_eq!(values.len(), exact.len());
    let errors = values.iter().zip(exact).map(|(x, y)| (x - y).abs() / (y.abs() + floor));
    errors.map(|error| if error.is_nan() { f64::INFINITY } else { error }).fold(1e-16, f64::max)
}

pub struct Race<'a> {
    pub exact: &'a [f64],
    /// The absolute tolerance over the relative one, and the size below which errors are absolute.
    pub scale: f64,
    /// A sweep ends once it is well past this error.
    pub least_error: f64,
}

impl Race<'_> {
    pub fn run(&self, contenders: &[Contender]) -> Vec<Curve> {
        let mut sweeps: Vec<_> = contenders.iter().map(|contender| self.sweep(contender)).collect();
        for _ in 0..ROUNDS {
            for (trial, solve) in sweeps.iter_mut().flatten() {
                trial.seconds = trial.seconds.min(best_of_turn(solve));
            }
        }
        let curves = contenders.iter().zip(sweeps).map(|(contender, sweep)| Curve {
            team: contender.team,
            trials: sweep.into_iter().map(|(trial, _)| trial).collect(),
        });
        curves.collect()
    }

    /// The solvers that finish, at two tolerances a decade, with their errors.
    fn sweep<'a>(&self, contender: &Contender<'a>) -> Vec<(Trial, Solve<'a>)> {
        let mut trials = Vec::new();
        for relative in (4..28).map(|k| 10_f64.powf(-0.5 * f64::from(k))) {
            let tolerances = Tolerances { relative, absolute: relative * self.scale };
            let mut solve = (contender.set_up)(tolerances);
            let Some(values) = solve() else { continue };
            let error = largest_error(&values, self.exact, self.scale);
            trials.push((Trial { error, seconds: f64::INFINITY }, solve));
            if error < self.least_error / 3.0 {
                break;
            }
        }
        trials
    }
}
