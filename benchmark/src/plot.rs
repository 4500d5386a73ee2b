//! Work-precision diagrams.

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::Result;
use crate::race::{Curve, Trial};

/// Okabe and Ito's, which colour-blind readers can tell apart.
const COLORS: [RGBColor; 4] =
    [RGBColor(213, 94, 0), RGBColor(204, 121, 167), RGBColor(0, 114, 178), RGBColor(86, 180, 233)];
const ERRORS: std::ops::Range<f64> = 1e-10..1e-2;
const COLUMNS: usize = 3;
const LEGEND_HEIGHT: u32 = 34;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// An SVG with a panel for each problem, and a colour for each team.
pub fn work_precision(teams: &[&str], panels: &[(&str, Vec<Curve>)]) -> Result<String> {
    let (mut svg, rows) = (String::new(), panels.len().div_ceil(COLUMNS));
    {
        let size = (330 * COLUMNS as u32, 290 * rows as u32 + LEGEND_HEIGHT);
        let whole = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        whole.fill(&WHITE)?;
        let (legend, rest) = whole.split_vertically(LEGEND_HEIGHT);
        for ((team, color), left) in teams.iter().zip(COLORS).zip((90..).step_by(220)) {
            legend.draw(&PathElement::new([(left, 18), (left + 30, 18)], color.stroke_width(3)))?;
            legend.draw(&Text::new(*team, (left + 38, 12), ("sans-serif", 17)))?;
        }
        for (area, (title, curves)) in rest.split_evenly((rows, COLUMNS)).iter().zip(panels) {
            draw_panel(area, title, teams, curves)?;
        }
        whole.present()?;
    }
    Ok(svg)
}

fn draw_panel(area: &Area, title: &str, teams: &[&str], curves: &[Curve]) -> Result<()> {
    let points = |curve: &Curve| -> Vec<_> {
        let shown = curve.trials.iter().filter(|trial| ERRORS.contains(&trial.error));
        shown.map(|&Trial { error, seconds }| (error, seconds)).collect()
    };
    let times = || curves.iter().flat_map(points).map(|(_, seconds)| seconds);
    let least = 10_f64.powf(times().fold(f64::INFINITY, f64::min).log10().floor());
    let mut chart = ChartBuilder::on(area)
        .caption(title, ("sans-serif", 18))
        .margin(12)
        .x_label_area_size(38)
        .y_label_area_size(52)
        .build_cartesian_2d(
            ERRORS.log_scale(),
            (least..1.3 * times().fold(0.0, f64::max)).log_scale(),
        )?;
    let power = |value: &f64| format!("{value:.0e}");
    chart
        .configure_mesh()
        .label_style(("sans-serif", 14))
        .x_desc("achieved error")
        .y_desc("seconds")
        .x_labels(5)
        .y_labels(5)
        .x_label_formatter(&power)
        .y_label_formatter(&power)
        .max_light_lines(0)
        .draw()?;
    for (team, color) in teams.iter().zip(COLORS) {
        for curve in curves.iter().filter(|curve| curve.team == *team) {
            chart.draw_series(LineSeries::new(points(curve), color.stroke_width(2)))?;
        }
    }
    Ok(())
}
