//! A comparison's work-precision plot.

use std::io;
use std::path::Path;

use super::Comparison;
use crate::tools::plot::{Axis, Chart, Figure, Format, Series};

/// More curves than this cannot be told apart.
const MOST_CURVES: usize = 10;

impl Comparison {
    /// Plots time against error for the fastest methods. The file's name ends in `.svg` or `.png`.
    pub fn plot(&self, path: impl AsRef<Path>) -> io::Result<()> {
        std::fs::write(&path, self.figure().render(Format::of(path.as_ref())?)?)
    }

    pub(crate) fn figure(&self) -> Figure<'static> {
        let solved = self.contenders.iter().filter(|contender| !contender.trials.is_empty());
        let curves = solved.take(MOST_CURVES).map(|contender| {
            // Below the reference's own error, a run's is not known.
            let least = self.reference_error.max(f64::EPSILON);
            let known = contender.trials.iter().take_while(|trial| trial.error > least).count();
            let points =
                contender.trials.iter().take(known + 1).map(|it| (it.error.max(least), it.seconds));
            Series::line(&contender.method, points).marked()
        });
        let target = [1e-9, 1e9].map(|seconds| (self.target_error, seconds));
        let chart =
            Chart::new("Work and precision", Axis::log("relative error"), Axis::log("seconds"))
                .with(curves.chain([Series::line("target error", target).guide()]));
        Figure::of(chart)
    }
}
