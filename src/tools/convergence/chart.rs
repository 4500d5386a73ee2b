//! A study's picture: error against step, beside the method's stability region.

use std::f64::consts::PI;
use std::io;
use std::path::Path;

use num_complex::Complex64;

use super::ConvergenceStudy;
use crate::stepper::Tableau;
use crate::stepper::tableau::stability::StabilityFunction;
use crate::tools::plot::{Axis, Chart, Figure, Format, Series};

/// This leaves a square for the data, so that a stability region keeps its shape.
const PANEL: [u32; 2] = [434, 440];

impl ConvergenceStudy {
    /// Plots error against step with the expected slope, and a one-step method's stability region.
    /// The file's name ends in `.svg` or `.png`.
    pub fn plot(&self, path: impl AsRef<Path>) -> io::Result<()> {
        let format = Format::of(path.as_ref())?;
        std::fs::write(path, Self::figure(std::slice::from_ref(self)).render(format)?)
    }

    pub(crate) fn figure(studies: &[Self]) -> Figure<'static> {
        let charts = studies.iter().flat_map(|study| {
            [Some(study.chart()), study.stability_tableau.as_ref().map(stability_chart)]
        });
        Figure::grid(charts.flatten(), 2, PANEL)
    }

    fn chart(&self) -> Chart<'static> {
        // An unstable run's error would flatten the rest.
        let shown = |error: &f64| *error > 0.0 && *error < 1e3;
        let errors = self.runs.iter().filter_map(|run| Some((run.step, run.error.filter(shown)?)));
        let name = self.order.map_or("error".to_owned(), |order| format!("fitted {order:.1}"));
        let anchor = self.runs.iter().rfind(|run| run.is_fitted);
        let slope = anchor.and_then(|run| Some((run.step, run.error?))).map(|(step, error)| {
            let at = |h: f64| (h, 0.4 * error * (h / step).powi(self.expected_order as i32));
            let ends = [self.runs[0].step, self.runs[self.runs.len() - 1].step];
            Series::line(format!("slope {}", self.expected_order), ends.map(at)).guide()
        });
        Chart::new(&self.method, Axis::log("step"), Axis::log("relative error"))
            .with([Series::line(name, errors).marked()].into_iter().chain(slope))
    }
}

fn stability_chart(tableau: &Tableau) -> Chart<'static> {
    let function = tableau.stability_function();
    let (centre, reach) = window(&function);
    let x = Axis::linear("Re hλ").within(centre - reach, centre + reach);
    let y = Axis::linear("Im hλ").within(-reach, reach);
    let level = move |re, im| function.at(Complex64::new(re, im)).norm().ln();
    Chart::new("Stability region", x, y).with([Series::region("stable", level)])
}

/// The centre on the real axis and the half-width of a square that holds the boundary, as far as it
/// is first met along rays from the origin.
fn window(function: &StabilityFunction) -> (f64, f64) {
    const RAYS: u32 = 40;
    let first_crossing = |ray: u32| {
        let angle = PI * (f64::from(ray) + 0.5) / f64::from(RAYS);
        let mut points = (1..1000).map(|i| Complex64::from_polar(0.05 * f64::from(i), angle));
        let is_stable = |z| function.at(z).norm() <= 1.0;
        let starts_stable = is_stable(points.next()?);
        points.find(|&z| is_stable(z) != starts_stable)
    };
    let (mut left, mut right, mut top) = (0.0_f64, 0.0_f64, 0.0_f64);
    for z in (0..RAYS).filter_map(first_crossing) {
        (left, right, top) = (left.min(z.re), right.max(z.re), top.max(z.im));
    }
    (left.midpoint(right), (1.25 * top.max(0.5 * (right - left))).max(2.0))
}
