//! The frame of a panel: its title, ticks, grid and axis labels.

use plotters::style::RGBColor;

use super::axis::{Scale, Tick};
use super::canvas::{Anchor, Area, Canvas, INK, fitted, text_width};

pub(super) const TICK_SIZE: f64 = 14.0;
pub(super) const LABEL_SIZE: f64 = 16.0;
const TITLE_SIZE: f64 = 18.0;

/// The room above and below the data.
const HEAD: f64 = 38.0;
const FOOT: f64 = 52.0;

/// The least room left of the data.
const LEFT: f64 = 84.0;

const GRID: RGBColor = RGBColor(228, 228, 228);

pub(super) struct Frame {
    /// Where the data goes.
    pub data: Area,
    panel: Area,
    x: Vec<Tick>,
    y: Vec<Tick>,
}

pub(super) fn widest(ticks: &[Tick]) -> f64 {
    ticks.iter().map(|tick| text_width(&tick.label, TICK_SIZE)).fold(0.0, f64::max)
}

fn vertical_ticks(y: Scale, panel_height: f64) -> Vec<Tick> {
    y.ticks(((panel_height - HEAD - FOOT) / 40.0) as usize)
}

/// The room that a vertical axis and its labels need.
pub(super) fn axis_width(y: Scale, panel_height: f64) -> f64 {
    LEFT.max(widest(&vertical_ticks(y, panel_height)) + 42.0)
}

impl Frame {
    /// Lays out a panel, with `margins` on the left and right of the data.
    pub fn new(panel: Area, [x, y]: [Scale; 2], margins: [f64; 2]) -> Self {
        let (top, bottom) = (panel.top + HEAD, panel.bottom - FOOT);
        let y = vertical_ticks(y, panel.height());
        let left = panel.left + margins[0];
        let data = Area { left, top, right: panel.right - margins[1].max(36.0), bottom };
        let spacing = (widest(&x.ticks(10)) + 24.0).max(60.0);
        Self { data, panel, x: x.ticks((data.width() / spacing) as usize), y }
    }

    pub fn draw_grid(&self, canvas: &mut Canvas) {
        let major = |tick: &&Tick| !tick.label.is_empty();
        for tick in self.x.iter().filter(major) {
            canvas.line([0.0, 1.0].map(|y| self.data.at([tick.share, y])), GRID, 1.0);
        }
        for tick in self.y.iter().filter(major) {
            canvas.line([0.0, 1.0].map(|x| self.data.at([x, tick.share])), GRID, 1.0);
        }
    }

    pub fn draw(&self, canvas: &mut Canvas, title: &str, [x_label, y_label]: [&str; 2]) {
        let (data, panel) = (self.data, self.panel);
        let length = |tick: &Tick| if tick.label.is_empty() { 2.5 } else { 5.0 };
        canvas.outline(data);
        for tick in &self.x {
            let [x, y] = data.at([tick.share, 0.0]);
            canvas.line([[x, y], [x, y + length(tick)]], INK, 1.0);
            canvas.text(&tick.label, [x, y + 16.0], TICK_SIZE, Anchor::Middle);
        }
        for tick in &self.y {
            let [x, y] = data.at([0.0, tick.share]);
            canvas.line([[x, y], [x - length(tick), y]], INK, 1.0);
            canvas.text(&tick.label, [x - 9.0, y], TICK_SIZE, Anchor::End);
        }
        let [x, y] = data.at([0.5, 0.5]);
        let title = fitted(title, TITLE_SIZE, panel.right - data.left - 8.0);
        canvas.text(&title, [data.left, panel.top + 20.0], TITLE_SIZE, Anchor::Start);
        let (x_label, y_label) = (
            fitted(x_label, LABEL_SIZE, data.width()),
            fitted(y_label, LABEL_SIZE, panel.height()),
        );
        canvas.text(&x_label, [x, panel.bottom - 15.0], LABEL_SIZE, Anchor::Middle);
        canvas.text(&y_label, [panel.left + 18.0, y], LABEL_SIZE, Anchor::Upright);
    }
}
