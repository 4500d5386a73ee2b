//! Charts and heat maps, as SVG or PNG.
//!
//! A [`Figure`] holds panels. Each lays itself out as a list of shapes, which plotters then draws.

mod axis;
mod canvas;
mod chart;
mod contour;
mod figure;
mod frame;
mod heat_map;
mod history;
mod lines;
mod maps;
mod patch;
mod polyline;
mod render;
mod solution;
#[cfg(test)]
mod tests;
mod trace;

pub(crate) use axis::Axis;
pub(crate) use chart::{Chart, Series};
pub(crate) use figure::Figure;
pub(crate) use render::Format;
pub(crate) use solution::{Plotted, SolutionPlot};
