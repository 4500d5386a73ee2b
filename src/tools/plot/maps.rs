//! States that are drawn as colours: a line of them through time, or a plane at the last time.

use std::ops::Range;

use super::axis::{Axis, extremes};
use super::chart::{COLORS, Chart, Series};
use super::figure::Panel;
use super::heat_map::{HeatMap, Side};
use super::history::History;
use super::lines::{spread, time_axis};
use super::patch::{MOST_CELLS, Patch, Span};
use crate::integrator::rounded;
use crate::model::{self, Array, Field};

/// An index with so few values gets a map for each, as long as the array has no more maps than this.
const MOST_SLICES: usize = 6;

/// Values are rounding noise if they differ by no more than these shares of their own size, of the
/// largest they have had, or of their absolute tolerance.
const OF_SIZE: f64 = 1e-12;
const OF_PEAK: f64 = 8.0 * f64::EPSILON;
const OF_TOLERANCE: f64 = 1e-6;

/// One picture's states, and what has been seen of them.
pub(super) struct Map {
    name: String,
    /// Ends the title.
    pub remark: String,
    patch: Patch,
    shape: Shape,
    tolerance: f64,
    /// The time of the last row, and the least and greatest value in all so far.
    t: f64,
    range: Option<[f64; 2]>,
}

enum Shape {
    Line { side: Side, subscripts: Vec<f64>, history: History },
    Plane([Side; 2]),
}

/// The side of a map along an index whose elements lie so far apart.
fn along(index: &model::Axis, stride: usize) -> (Side, Span) {
    let span = Span { len: index.len, stride, is_reversed: false };
    let axis = Axis::whole(&index.name).within(index.first as f64 - 0.5, index.last() as f64 + 0.5);
    (Side { axis, cells: span.cells(), has_half_ends: false }, span)
}

impl Map {
    fn new(name: String, patch: Patch, shape: Shape) -> Self {
        Self { name, remark: String::new(), patch, shape, tolerance: 0.0, t: 0.0, range: None }
    }

    fn plane(name: String, start: usize, [(x, across), (y, up)]: [(Side, Span); 2]) -> Self {
        Self::new(name, Patch::new(start, [across, up]), Shape::Plane([x, y]))
    }

    fn line(name: String, start: usize, index: &model::Axis, stride: usize) -> Self {
        let (side, span) = along(index, stride);
        let middle = |block: Range<usize>| 0.5 * (block.start + block.end - 1) as f64;
        let subscripts = (0..side.cells).map(|cell| index.first as f64 + middle(span.block(cell)));
        let shape =
            Shape::Line { subscripts: subscripts.collect(), side, history: History::default() };
        Self::new(name, Patch::new(start, [span, Span::SINGLE]), shape)
    }

    pub fn of_field(field: &Field) -> Vec<Self> {
        let side = |axis: usize| {
            let ([first, last], label) = (field.extent[axis], ["x", "y"][axis]);
            let (len, stride) = (field.nodes[axis], field.strides[axis]);
            let span = Span { len, stride, is_reversed: first > last };
            let axis = Axis::linear(label).within(first, last);
            (Side { axis, cells: span.cells(), has_half_ends: true }, span)
        };
        let map = |it: usize| Self::plane(field.components[it].clone(), it, [side(0), side(1)]);
        spread(field.components.len(), MOST_SLICES).map(map).collect()
    }

    /// The maps of an array of several elements, whose `start` is its first column. They run along
    /// its two longest indices. Any other takes each of its values if they are few, or else its
    /// middle one.
    pub fn of_array(array: &Array) -> Vec<Self> {
        let axes = &array.axes;
        let stride = |axis: usize| axes[axis + 1..].iter().map(|it| it.len).product::<usize>();
        let mut drawn: Vec<_> = (0..axes.len()).filter(|&axis| axes[axis].len > 1).collect();
        drawn.sort_by_key(|&axis| std::cmp::Reverse(axes[axis].len));
        let fixed = drawn.split_off(drawn.len().min(2));
        drawn.sort_unstable();
        let mut starts = vec![array.start];
        for axis in fixed.into_iter().rev() {
            let len = axes[axis].len;
            let middle = (len - 1) / 2;
            let steps = if starts.len() * len <= MOST_SLICES { 0..len } else { middle..middle + 1 };
            let slices = |start: usize| steps.clone().map(move |step| start + step * stride(axis));
            starts = starts.into_iter().flat_map(slices).collect();
        }
        starts.sort_unstable();
        let map = |start: usize| {
            let subscript = |(axis, number): (usize, i64)| match drawn.contains(&axis) {
                true => axes[axis].name.clone(),
                false => number.to_string(),
            };
            let name = array
                .with_subscripts(array.subscripts(start).into_iter().enumerate().map(subscript));
            match drawn[..] {
                [x, y] => Self::plane(name, start, [x, y].map(|it| along(&axes[it], stride(it)))),
                _ => Self::line(name, start, &axes[drawn[0]], stride(drawn[0])),
            }
        };
        starts.into_iter().map(map).collect()
    }

    /// Takes the absolute tolerances: one for all columns, or one for each.
    pub fn set_tolerances(&mut self, all: &[f64]) {
        let own = self.patch.columns().filter_map(|column| all.get(column % all.len().max(1)));
        self.tolerance = own.copied().reduce(f64::min).unwrap_or(0.0);
    }

    pub fn push(&mut self, t: f64, x: &[f64]) {
        self.patch.read(x);
        let earlier = self.range.into_iter().flatten();
        (self.t, self.range) = (t, extremes(earlier.chain(self.patch.values.iter().copied())));
        if let Shape::Line { history, .. } = &mut self.shape {
            history.push(t, self.patch.cells());
        }
    }

    /// The one value that those in this range all are, if they differ only by rounding.
    fn level(&self, range: Option<[f64; 2]>) -> Option<f64> {
        let ([low, high], [lowest, highest]) = (range?, self.range?);
        let noise = (OF_SIZE * high.max(-low))
            .max(OF_PEAK * highest.max(-lowest))
            .max(OF_TOLERANCE * self.tolerance);
        let middle = low.midpoint(high);
        (high - low <= noise).then_some(if middle.abs() <= high - low { 0.0 } else { middle })
    }

    fn heat_map(
        &self,
        title: String,
        sides: [Side; 2],
        values: Vec<f64>,
        range: Option<[f64; 2]>,
    ) -> HeatMap {
        let (level, range) = (self.level(range), range.unwrap_or_default());
        HeatMap { title: title + &self.remark, sides, values, range, level }
    }

    pub fn panel(&self) -> Panel<'static> {
        let title = format!("{} at t = {}", self.name, rounded(self.t, 6));
        let (cells, range) = (self.patch.cells(), extremes(self.patch.values.iter().copied()));
        match &self.shape {
            Shape::Plane(sides) => self.heat_map(title, sides.clone(), cells, range).into(),
            Shape::Line { side, history, .. } if history.has_length() => {
                self.through_time(side, history).into()
            }
            // A single row has no time to be drawn along.
            Shape::Line { side, subscripts, .. } => {
                let level = self.level(range);
                let values = cells.iter().map(|&it| level.filter(|_| it.is_finite()).unwrap_or(it));
                let line = Series::line("", subscripts.iter().copied().zip(values));
                let title = title + &self.remark;
                Chart::new(title, side.axis.clone(), Axis::linear(&self.name)).with([line]).into()
            }
        }
    }

    /// Each cell shows the nearest row, since nothing is known of the times between.
    fn through_time(&self, side: &Side, history: &History) -> HeatMap {
        let traces: Vec<_> = spread(side.cells, COLORS).map(|cell| history.trace(cell)).collect();
        let (axis, _) = time_axis(&traces.iter().collect::<Vec<_>>());
        let scale = axis.fit(&mut [].into_iter());
        let row = |cell: usize| {
            let share = cell as f64 / (MOST_CELLS - 1) as f64;
            history.nearest(|t| (scale.share(t) - share).abs())
        };
        let rows: Vec<_> = (0..MOST_CELLS).map(row).collect();
        let across = |cell| rows.iter().map(move |row| row.get(cell).copied().unwrap_or(f64::NAN));
        let values: Vec<f64> = (0..side.cells).flat_map(across).collect();
        let time = Side { axis, cells: MOST_CELLS, has_half_ends: true };
        self.heat_map(self.name.clone(), [time, side.clone()], values, self.range)
    }
}
