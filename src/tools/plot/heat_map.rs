//! Values on a grid, as colours.

use plotters::style::RGBColor;
use plotters::style::colors::colormaps::ViridisRGB;

use super::axis::{Axis, Scale, extremes};
use super::canvas::{Anchor, Area, Canvas, INK};
use super::frame::{Frame, TICK_SIZE, axis_width, widest};

/// Finer grids are sampled, and equal neighbours merged, to keep an SVG small.
const MOST_CELLS: usize = 160;
const LEVELS: u32 = 64;

/// The colour of NaN.
const UNDEFINED: RGBColor = RGBColor(200, 200, 200);

/// Values on a grid, with a colour bar.
pub(crate) struct HeatMap {
    title: String,
    extent: [[f64; 2]; 2],
    cells: [usize; 2],
    /// Row by row, from the bottom.
    values: Vec<f64>,
}

impl HeatMap {
    /// `extent` has the first and last node's coordinate along x and y, and `value(i, j)` is the
    /// value at a node.
    pub fn new(
        title: impl Into<String>,
        nodes: [usize; 2],
        extent: [[f64; 2]; 2],
        value: &dyn Fn(usize, usize) -> f64,
    ) -> Self {
        let cells = nodes.map(|count| count.min(MOST_CELLS));
        let node = |axis: usize, cell: usize| {
            let [first, last] = extent[axis];
            let node = cell * (nodes[axis] - 1) / (cells[axis] - 1).max(1);
            if first <= last { node } else { nodes[axis] - 1 - node }
        };
        let at = |index: usize| value(node(0, index % cells[0]), node(1, index / cells[0]));
        Self {
            title: title.into(),
            extent,
            cells,
            values: (0..cells[0] * cells[1]).map(at).collect(),
        }
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, panel: Area) {
        let exactly =
            |[low, high]: [f64; 2]| Axis::linear("").within(low, high).fit(&mut [].into_iter());
        let colors = exactly(extremes(self.values.iter().copied()).unwrap_or_default());
        let beside = (widest(&colors.ticks(7)) + 54.0).max(110.0);
        let scales = self.extent.map(exactly);
        let frame = Frame::new(panel, scales, [axis_width(scales[1], panel.height()), beside]);
        self.draw_cells(canvas, frame.data, colors);
        frame.draw(canvas, &self.title, ["x", "y"]);
        let left = frame.data.right + 18.0;
        draw_bar(canvas, Area { left, right: left + 16.0, ..frame.data }, colors);
    }

    fn draw_cells(&self, canvas: &mut Canvas, area: Area, colors: Scale) {
        // Nodes lie on the frame, so the outer cells are halves.
        let edge = |axis: usize, cell: usize| {
            ((cell as f64 - 0.5) / (self.cells[axis] as f64 - 1.0).max(0.5)).clamp(0.0, 1.0)
        };
        for (j, row) in self.values.chunks(self.cells[0].max(1)).enumerate() {
            let row: Vec<_> = row.iter().map(|&value| color(colors.share(value))).collect();
            let mut i = 0;
            for run in row.chunk_by(PartialEq::eq) {
                let far = [edge(0, i + run.len()), edge(1, j + 1)];
                fill(canvas, area, [edge(0, i), edge(1, j)], far, run[0]);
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
