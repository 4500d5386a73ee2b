//! Values on a grid, as colours.

use plotters::style::RGBColor;
use plotters::style::colors::colormaps::ViridisRGB;

use super::axis::{Axis, Scale};
use super::canvas::{Anchor, Area, Canvas, INK};
use super::frame::{Frame, LABEL_SIZE, TICK_SIZE, axis_width, widest};
use crate::integrator::rounded;

/// Neighbours of one colour are merged, so few colours keep an SVG small.
const LEVELS: u32 = 64;

/// The colour of NaN.
const UNDEFINED: RGBColor = RGBColor(200, 200, 200);

/// The colour of values that differ only by rounding.
const LEVEL: RGBColor = RGBColor(228, 237, 246);

/// An axis with its limits, and the cells along it.
#[derive(Clone)]
pub(super) struct Side {
    pub axis: Axis,
    pub cells: usize,
    /// Whether the first and last values lie on the frame, so that the outer cells are halves.
    pub has_half_ends: bool,
}

impl Side {
    /// Where a cell begins, as a share of the side.
    fn edge(&self, cell: usize) -> f64 {
        let (cell, cells) = (cell as f64, self.cells as f64);
        match self.has_half_ends {
            true => ((cell - 0.5) / (cells - 1.0).max(0.5)).clamp(0.0, 1.0),
            false => cell / cells,
        }
    }
}

/// Values on a grid, with a colour bar.
pub(crate) struct HeatMap {
    pub(super) title: String,
    pub(super) sides: [Side; 2],
    /// Row by row, from the bottom.
    pub(super) values: Vec<f64>,
    /// The least and the greatest of all that the cells stand for.
    pub(super) range: [f64; 2],
    /// What they all are, if they differ only by rounding. It is written in place of a picture.
    pub(super) level: Option<f64>,
}

impl HeatMap {
    pub(super) fn draw(&self, canvas: &mut Canvas, panel: Area) {
        let exactly = |axis: &Axis| axis.fit(&mut [].into_iter());
        let ([low, high], level) = (self.range, self.level);
        let colors = exactly(&Axis::linear("").within(low, high));
        let beside = (widest(&colors.ticks(7)) + 54.0).max(110.0);
        let scales = self.sides.each_ref().map(|side| exactly(&side.axis));
        let margins = [axis_width(scales[1], panel.height()), level.map_or(beside, |_| 110.0)];
        let frame = Frame::new(panel, scales, margins);
        if let Some(level) = level {
            let color = |value: f64| if colors.share(value).is_nan() { UNDEFINED } else { LEVEL };
            self.draw_cells(canvas, frame.data, color);
            let [x, y] = frame.data.at([0.5, 0.5]);
            let text = format!("uniform at {}", rounded(level, 6));
            canvas.text(&text, [x, y - 11.0], LABEL_SIZE, Anchor::Middle);
            if high > low {
                let text = format!("to within {}", rounded(high - low, 1));
                canvas.text(&text, [x, y + 11.0], TICK_SIZE, Anchor::Middle);
            }
        } else {
            self.draw_cells(canvas, frame.data, |value| color(colors.share(value)));
            let left = frame.data.right + 18.0;
            draw_bar(canvas, Area { left, right: left + 16.0, ..frame.data }, colors);
        }
        frame.draw(canvas, &self.title, self.sides.each_ref().map(|side| side.axis.label.as_str()));
    }

    fn draw_cells(&self, canvas: &mut Canvas, area: Area, color: impl Fn(f64) -> RGBColor) {
        let [x, y] = &self.sides;
        for (j, row) in self.values.chunks(x.cells.max(1)).enumerate() {
            let row: Vec<_> = row.iter().copied().map(&color).collect();
            let mut i = 0;
            for run in row.chunk_by(PartialEq::eq) {
                let far = [x.edge(i + run.len()), y.edge(j + 1)];
                fill(canvas, area, [x.edge(i), y.edge(j)], far, run[0]);
                i += run.len();
            }
        }
    }
}

/// Fills between two corners, given as shares of `area`, and a little beyond the far one: viewers
/// show seams between blocks that only touch.
fn fill(canvas: &mut Canvas, area: Area, near: [f64; 2], far: [f64; 2], color: RGBColor) {
    let ([left, bottom], [right, top]) = (area.at(near), area.at(far));
    let (right, top) = ((right + 1.0).min(area.right), (top - 1.0).max(area.top));
    canvas.block(Area { left, top, right, bottom }, color);
}

fn color(share: f64) -> RGBColor {
    let last = f64::from(LEVELS - 1);
    let level = (share * f64::from(LEVELS)).floor().clamp(0.0, last);
    if share.is_nan() { UNDEFINED } else { ViridisRGB::get_color(level / last) }
}

fn draw_bar(canvas: &mut Canvas, bar: Area, colors: Scale) {
    for level in 0..LEVELS {
        let [low, high] = [level, level + 1].map(|level| f64::from(level) / f64::from(LEVELS));
        fill(canvas, bar, [0.0, low], [1.0, high], color(low.midpoint(high)));
    }
    canvas.outline(bar);
    for tick in colors.ticks(7) {
        let [x, y] = bar.at([1.0, tick.share]);
        canvas.line([[x, y], [x + 4.0, y]], INK, 1.0);
        canvas.text(&tick.label, [x + 8.0, y], TICK_SIZE, Anchor::Start);
    }
}
