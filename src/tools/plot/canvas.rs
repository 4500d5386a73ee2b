//! The shapes of a picture, in pixels from its top left corner.

use std::sync::LazyLock;

use plotters::style::{FontDesc, FontFamily, FontStyle, RGBColor, register_font};

pub(super) type Point = [f64; 2];

pub(super) const INK: RGBColor = RGBColor(40, 40, 40);

/// The longest text that is drawn whole.
const MOST_CHARACTERS: usize = 120;

/// A rectangle.
#[derive(Debug, Clone, Copy)]
pub(super) struct Area {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Area {
    pub fn width(&self) -> f64 {
        self.right - self.left
    }

    pub fn height(&self) -> f64 {
        self.bottom - self.top
    }

    /// The point at these shares of the width and height, from the bottom left corner.
    pub fn at(&self, [x, y]: Point) -> Point {
        [self.left + x * self.width(), self.bottom - y * self.height()]
    }
}

/// Which part of a text lies at its point. It is always centred across its own line.
#[derive(Debug, Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// The middle of a text that reads upward.
    Upright,
}

pub(super) enum Shape {
    Line { points: Vec<Point>, color: RGBColor, width: f64 },
    Polygon { points: Vec<Point>, color: RGBColor, opacity: f64 },
    Block { area: Area, color: RGBColor },
    Text { text: String, at: Point, size: f64, anchor: Anchor },
}

#[derive(Default)]
pub(super) struct Canvas {
    pub shapes: Vec<Shape>,
}

impl Canvas {
    pub fn line(&mut self, points: impl Into<Vec<Point>>, color: RGBColor, width: f64) {
        self.shapes.push(Shape::Line { points: points.into(), color, width });
    }

    pub fn polygon(&mut self, points: Vec<Point>, color: RGBColor, opacity: f64) {
        self.shapes.push(Shape::Polygon { points, color, opacity });
    }

    pub fn block(&mut self, area: Area, color: RGBColor) {
        self.shapes.push(Shape::Block { area, color });
    }

    pub fn outline(&mut self, area: Area) {
        let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]];
        self.line(corners.map(|corner| area.at(corner)), INK, 1.0);
    }

    pub fn text(&mut self, text: &str, at: Point, size: f64, anchor: Anchor) {
        // XML has no way to write most control characters.
        let text =
            text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
        if !text.is_empty() {
            self.shapes.push(Shape::Text { text, at, size, anchor });
        }
    }
}

/// The embedded font, at a size in pixels. Its name is what an SVG asks of its viewer.
pub(super) fn font(size: f64) -> FontDesc<'static> {
    static FAMILY: LazyLock<&str> = LazyLock::new(|| {
        let name = "DejaVu Sans,Verdana,sans-serif";
        let registered = register_font(name, FontStyle::Normal, dejavu::sans::regular());
        assert!(registered.is_ok(), "the embedded font is valid");
        name
    });
    FontDesc::new(FontFamily::Name(*FAMILY), size, FontStyle::Normal)
}

pub(super) fn text_width(text: &str, size: f64) -> f64 {
    font(size).box_size(text).map_or(0.0, |(width, _)| width.into())
}

/// The text, cut short with an ellipsis if it is wider than `room`.
pub(super) fn fitted(text: &str, size: f64, room: f64) -> String {
    let mut kept: String = text.chars().take(MOST_CHARACTERS).collect();
    if kept.len() == text.len() && text_width(text, size) <= room {
        return kept;
    }
    while text_width(&kept, size) + size > room && kept.pop().is_some() {}
    kept + "…"
}
