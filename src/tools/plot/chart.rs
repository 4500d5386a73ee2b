//! Lines, markers and filled regions on a pair of axes.

use plotters::style::RGBColor;

use super::axis::{Axis, Scale};
use super::canvas::{Anchor, Area, Canvas, Point, fitted, text_width};
use super::contour::boundary;
use super::frame::{Frame, TICK_SIZE, axis_width};
use super::polyline::{clipped, dashes, is_inside, thinned};

/// The first six are Okabe and Ito's, which colour-blind readers can tell apart.
const PALETTE: [RGBColor; 10] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(51, 34, 136),
    RGBColor(136, 34, 85),
    RGBColor(153, 153, 51),
    RGBColor(30, 30, 30),
];
const GUIDE: RGBColor = RGBColor(130, 130, 130);

/// How many series have colours of their own.
pub(super) const COLORS: usize = PALETTE.len();

const FILL_OPACITY: f64 = 0.14;

/// The width of a legend's sample line with the space around it, and the most for a name.
const SAMPLE: f64 = 52.0;
const LONGEST_NAME: f64 = 330.0;

/// A line through points, or a filled region. One with a name is in the legend.
pub(crate) struct Series<'a> {
    name: String,
    data: Data<'a>,
    /// `None` takes the next in turn.
    color: Option<usize>,
    has_markers: bool,
    is_dashed: bool,
    is_guide: bool,
}

enum Data<'a> {
    Points(Vec<Point>),
    Region(Box<dyn Fn(f64, f64) -> f64 + 'a>),
}

impl<'a> Series<'a> {
    /// A line through `(x, y)` points. One that cannot be drawn, such as a NaN, leaves a gap.
    pub fn line(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(name.into(), Data::Points(points.into_iter().map(Point::from).collect()))
    }

    /// The region where a continuous `level(x, y)` is at most 0. Give the axes their limits.
    pub fn region(name: impl Into<String>, level: impl Fn(f64, f64) -> f64 + 'a) -> Self {
        Self::new(name.into(), Data::Region(Box::new(level)))
    }

    fn new(name: String, data: Data<'a>) -> Self {
        let name = fitted(&name, TICK_SIZE, LONGEST_NAME);
        Self { name, data, color: None, has_markers: false, is_dashed: false, is_guide: false }
    }

    /// Marks each point.
    pub fn marked(self) -> Self {
        Self { has_markers: true, ..self }
    }

    pub fn dashed(self) -> Self {
        Self { is_dashed: true, ..self }
    }

    /// Takes the colour and marker with this number, to match another series.
    pub fn colored(self, color: usize) -> Self {
        Self { color: Some(color), ..self }
    }

    /// Makes it a thin, grey, dashed reference line, which does not widen the axes.
    pub fn guide(self) -> Self {
        Self { is_guide: true, ..self.dashed() }
    }

    fn points(&self) -> &[Point] {
        if let Data::Points(points) = &self.data { points } else { &[] }
    }

    fn draw(&self, canvas: &mut Canvas, area: Area, [x, y]: [Scale; 2], color: usize) {
        let in_pixels =
            |shares: &[Point]| thinned(&shares.iter().map(|&it| area.at(it)).collect::<Vec<_>>());
        match &self.data {
            Data::Points(points) => {
                let shares: Vec<_> =
                    points.iter().map(|it| [x.share(it[0]), y.share(it[1])]).collect();
                clipped(&shares)
                    .iter()
                    .for_each(|piece| self.stroke(canvas, &in_pixels(piece), color));
                let inside = shares.iter().filter(|point| point.iter().all(|&it| is_inside(it)));
                inside.for_each(|&point| self.mark(canvas, area.at(point), color));
            }
            Data::Region(level) => {
                let curves = boundary(&|[across, up]| level(x.value(across), y.value(up)));
                let curves: Vec<_> = curves.iter().map(|curve| in_pixels(curve)).collect();
                // Going back to one point after each curve joins them, holes too, and adds no area.
                let joined = curves.iter().flat_map(|curve| curve.iter().chain(&curves[0][..1]));
                canvas.polygon(joined.copied().collect(), PALETTE[color % COLORS], FILL_OPACITY);
                curves.iter().for_each(|curve| self.stroke(canvas, curve, color));
            }
        }
    }

    fn stroke(&self, canvas: &mut Canvas, points: &[Point], color: usize) {
        let (color, width) =
            if self.is_guide { (GUIDE, 1.0) } else { (PALETTE[color % COLORS], 2.0) };
        let pieces = if self.is_dashed { dashes(points) } else { vec![points.to_vec()] };
        pieces.into_iter().for_each(|piece| canvas.line(piece, color, width));
    }

    /// Draws a regular polygon: a disc, square, triangle, diamond or upturned triangle in turn.
    fn mark(&self, canvas: &mut Canvas, [x, y]: Point, color: usize) {
        const MARKERS: [(u32, f64, f64); 5] =
            [(10, 0.0, 3.8), (4, 0.5, 4.7), (3, 0.0, 5.2), (4, 0.0, 4.8), (3, 0.5, 5.2)];
        if self.has_markers {
            let (corners, turn, radius) = MARKERS[(color + color / COLORS) % MARKERS.len()];
            let corner = |k: u32| {
                let angle = std::f64::consts::TAU * (f64::from(k) + turn) / f64::from(corners);
                [x + radius * angle.sin(), y - radius * angle.cos()]
            };
            canvas.polygon((0..corners).map(corner).collect(), PALETTE[color % COLORS], 1.0);
        }
    }

    fn draw_in_legend(&self, canvas: &mut Canvas, [x, y]: Point, color: usize) {
        let (left, right) = (x + 16.0, x + SAMPLE - 7.0);
        if matches!(self.data, Data::Region(_)) {
            let corners = [[left, y], [right, y], [right, y + 7.0], [left, y + 7.0]];
            canvas.polygon(corners.into(), PALETTE[color % COLORS], FILL_OPACITY);
        }
        self.stroke(canvas, &[[left, y], [right, y]], color);
        self.mark(canvas, [left.midpoint(right), y], color);
        canvas.text(&self.name, [x + SAMPLE, y], TICK_SIZE, Anchor::Start);
    }
}

/// Series on a pair of axes, with the legend beside them.
pub(crate) struct Chart<'a> {
    title: String,
    axes: [Axis; 2],
    series: Vec<Series<'a>>,
}

impl<'a> Chart<'a> {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), axes: [x, y], series: Vec::new() }
    }

    /// Adds series.
    pub fn with(mut self, series: impl IntoIterator<Item = Series<'a>>) -> Self {
        self.series.extend(series);
        self
    }

    fn named(&self) -> impl Iterator<Item = &Series<'a>> {
        self.series.iter().filter(|series| !series.name.is_empty())
    }

    /// The room needed left of the data for the axis, and right of it for the legend.
    pub(super) fn margins(&self, panel_height: f64) -> [f64; 2] {
        let widths = self.named().map(|series| SAMPLE + text_width(&series.name, TICK_SIZE) + 14.0);
        [axis_width(self.scales()[1], panel_height), widths.fold(0.0, f64::max)]
    }

    fn scales(&self) -> [Scale; 2] {
        [0, 1].map(|axis| {
            let data = self.series.iter().filter(|series| !series.is_guide);
            self.axes[axis].fit(&mut data.flat_map(Series::points).map(|point| point[axis]))
        })
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, panel: Area, margins: [f64; 2]) {
        let scales = self.scales();
        let frame = Frame::new(panel, scales, margins);
        frame.draw_grid(canvas);
        let spacing = (frame.data.height() / self.named().count() as f64).min(21.0);
        let (mut entry, mut turn) = ([frame.data.right, frame.data.top + 10.0], 0);
        for series in &self.series {
            let color = series.color.unwrap_or(turn);
            turn += usize::from(series.color.is_none() && !series.is_guide);
            series.draw(canvas, frame.data, scales, color);
            if !series.name.is_empty() {
                series.draw_in_legend(canvas, entry, color);
                entry[1] += spacing;
            }
        }
        frame.draw(canvas, &self.title, self.axes.each_ref().map(|axis| axis.label.as_str()));
    }
}
