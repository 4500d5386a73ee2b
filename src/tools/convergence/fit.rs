//! The order that a series of runs shows.

use serde::Serialize;

/// The order is fitted to this many of the finest runs, where it is nearest its limit.
const FITTED: usize = 3;

/// An error this small that no longer falls is rounding, however the problem amplifies it.
const PLATEAU: f64 = 1e-9;

/// An error this small that falls much more slowly than before is partly rounding.
const KNEE: f64 = 1e-12;

/// One run of a [`ConvergenceStudy`](super::ConvergenceStudy).
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Refinement {
    /// The length of its steps.
    #[serde(rename = "step_size")]
    pub step: f64,
    /// Its largest error, each state's relative to that state's largest size. `None` if it failed.
    pub error: Option<f64>,
    /// Why it failed.
    #[serde(rename = "message")]
    pub failure: Option<String>,
    /// Whether the error is lost in rounding, or in the reference's own error.
    #[serde(rename = "lost_in_rounding")]
    pub is_lost_in_rounding: bool,
    /// Whether the order was fitted to it.
    #[serde(rename = "fitted")]
    pub is_fitted: bool,
}

/// What a [`ConvergenceStudy`](super::ConvergenceStudy) found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// The fitted order is the expected one or more, within the tolerance.
    Reached,
    /// It is less.
    Short,
    /// The error is lost in rounding before an order shows; longer steps may show one.
    LostInRounding,
    /// Too few runs finished with an error below the size of the solution.
    NotConverging,
}

impl Verdict {
    /// Whether nothing speaks against the expected order.
    pub fn passes(self) -> bool {
        matches!(self, Self::Reached | Self::LostInRounding)
    }
}

/// Runs with ever shorter steps.
#[derive(Default)]
pub(super) struct Series {
    pub runs: Vec<Refinement>,
}

impl Series {
    /// Adds a run, whose error means nothing below `floor`.
    pub fn push(&mut self, step: f64, outcome: Result<f64, String>, floor: f64) {
        let error = outcome.as_ref().ok().copied();
        let mut is_lost_in_rounding = error.is_some_and(|it| it <= floor || self.is_knee(it));
        if let (Some(error), Some(before)) = (error, self.runs.last_mut())
            && before.error.is_some_and(|earlier| earlier < PLATEAU && earlier < 1.4 * error)
        {
            (before.is_lost_in_rounding, is_lost_in_rounding) = (true, true);
        }
        let failure = outcome.err();
        self.runs.push(Refinement { step, error, failure, is_lost_in_rounding, is_fitted: false });
    }

    fn is_knee(&self, error: f64) -> bool {
        let slows = |last: f64, before: f64| last - error.log2() < 0.75 * (before - last);
        error < KNEE && matches!(self.telling()[..], [(_, a), (_, b), ..] if slows(a, b))
    }

    pub fn is_lost_in_rounding(&self) -> bool {
        self.runs.last().is_some_and(|run| run.is_lost_in_rounding)
    }

    /// The index and log₂ of the error of each of the last runs that say something, finest first.
    fn telling(&self) -> Vec<(usize, f64)> {
        let runs = self.runs.iter().enumerate().rev();
        let runs = runs.skip_while(|(_, run)| run.is_lost_in_rounding);
        runs.map_while(|(i, run)| Some((i, run.error.filter(|&error| error < 1.0)?.log2())))
            .collect()
    }

    /// The least-squares slope, which for two or three equally spaced points is the outer chord's.
    pub fn order(&self) -> Option<f64> {
        let telling = self.telling();
        let last = telling.len().min(FITTED).checked_sub(1).filter(|&last| last > 0)?;
        Some((telling[last].1 - telling[0].1) / last as f64)
    }

    /// Whether there are enough runs to show a line, and the last two halvings gained alike.
    pub fn is_steady(&self) -> bool {
        matches!(self.telling()[..], [(_, a), (_, b), (_, c), _, _, ..] if (a - 2.0 * b + c).abs() < 0.03)
    }

    pub fn verdict(&self, least_order: f64) -> Verdict {
        match self.order() {
            Some(order) if order >= least_order => Verdict::Reached,
            Some(_) => Verdict::Short,
            None if self.is_lost_in_rounding() => Verdict::LostInRounding,
            None => Verdict::NotConverging,
        }
    }

    pub fn into_runs(mut self) -> Vec<Refinement> {
        let count = if self.order().is_some() { FITTED } else { 0 };
        for (index, _) in self.telling().into_iter().take(count) {
            self.runs[index].is_fitted = true;
        }
        self.runs
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn series(errors: &[f64]) -> Series {
        let mut series = Series::default();
        for (i, &error) in errors.iter().enumerate() {
            series.push(0.5_f64.powi(i as i32), Ok(error), 1e-13);
        }
        series
    }

    #[test]
    fn the_fit_ignores_unstable_runs_and_rounding() {
        for errors in [
            &[1e30, 64e-6, 8e-6][..],
            &[64e-11, 8e-11, 1e-14],
            &[8e-12, 1e-12, 5e-13],
            &[64e-9, 8e-9, 3e-10, 4e-10],
        ] {
            assert!((series(errors).order().unwrap() - 3.0).abs() < 1e-12, "{errors:?}");
        }
    }

    #[test]
    fn an_error_that_stays_large_is_not_taken_for_rounding() {
        assert_eq!(series(&[1e-3, 1e-3, 1e-3]).verdict(0.7), Verdict::Short);
        assert_eq!(series(&[5.0, 3.0, 2.0]).verdict(0.7), Verdict::NotConverging);
        assert_eq!(series(&[1e-16]).verdict(0.7), Verdict::LostInRounding);
    }
}
