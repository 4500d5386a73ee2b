//! Shapes to SVG or PNG, through plotters.

use std::io;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{Anchor, Canvas, INK, Point, Shape, font};

/// Plotters places shapes on whole units and does not smooth them, so each pixel is several units.
const UNITS: u32 = 6;

/// A PNG has one pixel for this many units each way, and so twice the nominal resolution.
const UNITS_PER_DOT: usize = 3;

/// A format of picture files.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Svg,
    Png,
}

impl Format {
    /// The format that a file's extension names.
    pub fn of(path: &Path) -> io::Result<Self> {
        match path.extension().map(std::ffi::OsStr::to_ascii_lowercase) {
            Some(extension) if extension == "svg" => Ok(Self::Svg),
            Some(extension) if extension == "png" => Ok(Self::Png),
            _ => Err(io::Error::other("a plot's name must end in .svg or .png")),
        }
    }

    pub(super) fn render(self, canvas: &Canvas, size: [u32; 2]) -> io::Result<Vec<u8>> {
        match self {
            Self::Svg => svg(canvas, size),
            Self::Png => png(canvas, size),
        }
    }
}

/// What makes up for the habits of one of plotters' backends.
struct Habits {
    /// The segments of a line that are drawn in one piece.
    segments: usize,
    /// How far text is lowered, as a share of its size.
    text_drop: f64,
}

const VECTOR: Habits = Habits { segments: usize::MAX, text_drop: 0.0 };

/// Bitmaps get spikes at the sharp corners of a wide line, and their text sits high.
const BITMAP: Habits = Habits { segments: 1, text_drop: 0.17 };

fn svg(canvas: &Canvas, [width, height]: [u32; 2]) -> io::Result<Vec<u8>> {
    let (mut text, units) = (String::new(), (width * UNITS, height * UNITS));
    draw(canvas, &SVGBackend::with_string(&mut text, units).into_drawing_area(), VECTOR)?;
    let text = text.replacen(
        &format!(r#"width="{}" height="{}""#, units.0, units.1),
        &format!(r#"width="{width}" height="{height}" stroke-linejoin="round""#),
        1,
    );
    // Users' text has its quotes escaped, so these are attributes.
    Ok(text.replace(r#" opacity="1""#, "").replace(r#" stroke="none""#, "").into_bytes())
}

fn png(canvas: &Canvas, [width, height]: [u32; 2]) -> io::Result<Vec<u8>> {
    let units = (width * UNITS, height * UNITS);
    let mut fine = vec![0; 3 * units.0 as usize * units.1 as usize];
    draw(canvas, &BitMapBackend::with_buffer(&mut fine, units).into_drawing_area(), BITMAP)?;
    let mut file = Vec::new();
    let dots = |units: u32| units / UNITS_PER_DOT as u32;
    let mut encoder = png::Encoder::new(&mut file, dots(units.0), dots(units.1));
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&averaged(&fine, units.0 as usize))?;
    writer.finish()?;
    Ok(file)
}

/// The mean colour of each square of units.
fn averaged(fine: &[u8], width: usize) -> Vec<u8> {
    let mut coarse = Vec::with_capacity(fine.len() / UNITS_PER_DOT.pow(2));
    for band in fine.chunks_exact(3 * width * UNITS_PER_DOT) {
        let mut sums = vec![[0_u16; 3]; width / UNITS_PER_DOT];
        for row in band.as_chunks::<3>().0.chunks_exact(width) {
            for (sum, units) in sums.iter_mut().zip(row.as_chunks::<UNITS_PER_DOT>().0) {
                for unit in units {
                    *sum = std::array::from_fn(|channel| sum[channel] + u16::from(unit[channel]));
                }
            }
        }
        coarse.extend(
            sums.as_flattened().iter().map(|sum| (sum / UNITS_PER_DOT.pow(2) as u16) as u8),
        );
    }
    coarse
}

fn draw<B: DrawingBackend>(
    canvas: &Canvas,
    sheet: &DrawingArea<B, Shift>,
    Habits { segments, text_drop }: Habits,
) -> io::Result<()> {
    let draw_shape = |shape: &Shape| match shape {
        Shape::Line { points, color, width } => {
            let style = color.stroke_width(in_units(*width) as u32);
            (0..points.len().saturating_sub(1)).step_by(segments).try_for_each(|start| {
                let piece = points[start..].iter().take(segments.saturating_add(1));
                sheet.draw(&PathElement::new(piece.map(place).collect::<Vec<_>>(), style))
            })
        }
        Shape::Polygon { points, color, opacity } => sheet
            .draw(&Polygon::new(points.iter().map(place).collect::<Vec<_>>(), color.mix(*opacity))),
        Shape::Block { area, color } => {
            let corners = [place(&[area.left, area.top]), place(&[area.right, area.bottom])];
            sheet.draw(&Rectangle::new(corners, color.filled()))
        }
        Shape::Text { text, at, size, anchor } => sheet.draw_text(
            text,
            &text_style(*size, *anchor),
            place(&[at[0], at[1] + text_drop * size]),
        ),
    };
    let drawn = sheet.fill(&WHITE).and_then(|()| canvas.shapes.iter().try_for_each(draw_shape));
    drawn.and_then(|()| sheet.present()).map_err(|error| io::Error::other(error.to_string()))
}

fn in_units(pixels: f64) -> i32 {
    (pixels * f64::from(UNITS)).round() as i32
}

fn place(&[x, y]: &Point) -> (i32, i32) {
    (in_units(x), in_units(y))
}

fn text_style(size: f64, anchor: Anchor) -> TextStyle<'static> {
    let (side, turn) = match anchor {
        Anchor::Start => (HPos::Left, FontTransform::None),
        Anchor::Middle => (HPos::Center, FontTransform::None),
        Anchor::End => (HPos::Right, FontTransform::None),
        Anchor::Upright => (HPos::Center, FontTransform::Rotate270),
    };
    // Plotters divides a size by 1.24 for SVG; this keeps the quotient whole, and so short.
    let size = (f64::from(in_units(size)) / 1.24).round() * 1.24;
    font(size).transform(turn).color(&INK).pos(Pos::new(side, VPos::Center))
}
