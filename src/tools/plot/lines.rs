//! Values that are drawn as curves in time, with axes chosen from their data.

use super::axis::{Axis, extremes};
use super::chart::{COLORS, Chart, Series};
use super::trace::Trace;

/// A state this many times smaller than another is lost beside it on a linear axis.
const LOST: f64 = 100.0;

/// How far below the smallest state's peak a log axis reaches at most.
const LOG_DEPTH: f64 = 1e-9;

/// So few rows are marked, since the lines between them say little.
const MOST_MARKED: usize = 40;

const MOST_CHARTS: usize = 4;

/// Curves that share their charts.
pub(super) struct Lines {
    /// What the vertical axis shows.
    label: String,
    /// Says how many were left out, if any were.
    pub remark: Option<String>,
    curves: Vec<Curve>,
}

struct Curve {
    column: usize,
    name: String,
    trace: Trace,
}

/// Up to `most` of `count` indices, evenly spread from the first to the last.
pub(super) fn spread(count: usize, most: usize) -> impl Iterator<Item = usize> {
    let shown = count.min(most);
    (0..shown).map(move |index| index * (count - 1) / (shown - 1).max(1))
}

impl Lines {
    /// A spread of `count` columns, of which `curve` gives the place and name. `plural` says what
    /// they are.
    pub fn new(
        (label, plural): (&str, &str),
        count: usize,
        curve: impl Fn(usize) -> (usize, String),
    ) -> Self {
        let curves = spread(count, COLORS).map(curve);
        let curves = curves.map(|(column, name)| Curve { column, name, trace: Trace::default() });
        let remark = (count > COLORS).then(|| format!("{COLORS} of {count} {plural}"));
        Self { label: label.to_owned(), remark, curves: curves.collect() }
    }

    pub fn push(&mut self, t: f64, values: &[f64]) {
        self.curves.iter_mut().for_each(|curve| curve.trace.push(t, values[curve.column]));
    }

    /// One chart, or several for curves of unlike size. The first has the title.
    pub fn into_charts(mut self, mut title: String) -> Vec<Chart<'static>> {
        self.curves.iter_mut().for_each(|curve| curve.trace.thin());
        let traces: Vec<_> = self.curves.iter().map(|curve| &curve.trace).collect();
        let (time, start) = time_axis(&traces);
        let (values, groups) = match log_values(&traces, start) {
            Some([low, high]) => {
                (Axis::log(&self.label).within(low, high), vec![(0..traces.len()).collect()])
            }
            None => (Axis::linear(&self.label), by_size(&traces)),
        };
        let charts = groups.iter().map(|group: &Vec<usize>| {
            let chart = Chart::new(std::mem::take(&mut title), time.clone(), values.clone());
            chart.with(group.iter().map(|&index| self.curves[index].series().colored(index)))
        });
        charts.collect()
    }
}

impl Curve {
    fn series(&self) -> Series<'static> {
        let line = Series::line(&self.name, self.trace.points.iter().copied());
        if self.trace.points.len() <= MOST_MARKED { line.marked() } else { line }
    }
}

/// The axis and its first time. It is logarithmic when much of what happens would be squeezed into
/// the first hundredth of a linear one.
pub(super) fn time_axis(traces: &[&Trace]) -> (Axis, f64) {
    let times = || traces.iter().take(1).flat_map(|trace| &trace.points).map(|point| point.0);
    let [first, last] = extremes(times()).unwrap_or_default();
    let early: Vec<_> =
        traces.iter().filter_map(|trace| trace.movement_before(0.01 * last)).collect();
    let is_squeezed = early.iter().sum::<f64>() > 0.5 * early.len() as f64;
    match extremes(times().filter(|&t| t > 0.0)) {
        Some([soonest, _]) if is_squeezed && first >= 0.0 && last >= 1e3 * soonest => {
            let onset = traces.iter().filter_map(|trace| trace.onset()).fold(0.01 * last, f64::min);
            let start = soonest.max(0.1 * onset);
            (Axis::log("t").within(start, last), start)
        }
        _ => (Axis::linear("t").within(first, last), first),
    }
}

/// The limits of a log axis, if no state is negative beyond rounding and a linear axis would lose
/// one of them, or most of the run.
fn log_values(traces: &[&Trace], start: f64) -> Option<[f64; 2]> {
    let [smallest, largest] =
        extremes(traces.iter().map(|it| it.peak()).filter(|&peak| peak > 0.0))?;
    let is_negative = traces.iter().any(|trace| trace.range()[0] < -1e-4 * trace.peak());
    let is_flat =
        |trace: &&Trace| trace.time_below(1e-3 * largest) > 0.5 * trace.time_below(f64::INFINITY);
    let is_lost = largest > LOST * smallest || traces.iter().all(is_flat);
    let shown = traces.iter().flat_map(|trace| &trace.points).filter(|point| point.0 >= start);
    let [least, _] = extremes(shown.map(|point| point.1).filter(|&value| value > 0.0))?;
    let least = least.max(LOG_DEPTH * smallest);
    let margin = (largest / least).powf(0.04);
    (is_lost && !is_negative).then(|| [least / margin, largest * margin])
}

/// The traces in groups of like size, the largest first, each for a chart of its own.
fn by_size(traces: &[&Trace]) -> Vec<Vec<usize>> {
    let peaks: Vec<_> = traces.iter().map(|trace| trace.peak()).collect();
    let mut order: Vec<usize> = (0..traces.len()).collect();
    order.sort_by(|&a, &b| peaks[b].total_cmp(&peaks[a]));
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for index in order {
        let takes_any = groups.len() == MOST_CHARTS || peaks[index] == 0.0;
        match groups.last_mut() {
            Some(group) if takes_any || peaks[group[0]] <= 0.3 * LOST * peaks[index] => {
                group.push(index)
            }
            _ => groups.push(vec![index]),
        }
    }
    groups.iter_mut().for_each(|group| group.sort_unstable());
    groups
}
