//! Panels side by side, as one picture.

use std::io;

use super::canvas::{Area, Canvas};
use super::chart::Chart;
use super::heat_map::HeatMap;
use super::render::Format;

/// A chart or a heat map.
pub(crate) enum Panel<'a> {
    Chart(Chart<'a>),
    HeatMap(HeatMap),
}

impl<'a> From<Chart<'a>> for Panel<'a> {
    fn from(chart: Chart<'a>) -> Self {
        Self::Chart(chart)
    }
}

impl From<HeatMap> for Panel<'_> {
    fn from(map: HeatMap) -> Self {
        Self::HeatMap(map)
    }
}

/// One picture.
pub(crate) struct Figure<'a> {
    panels: Vec<Panel<'a>>,
    columns: u32,
    panel_size: [u32; 2],
}

impl<'a> Figure<'a> {
    /// A picture of one chart.
    pub fn of(chart: Chart<'a>) -> Self {
        Self::grid([chart], 1, [680, 480])
    }

    /// Panels in rows of `columns`. Each is `panel_size` pixels, besides any legend. The data takes
    /// 84 less than the width and 90 less than the height.
    pub fn grid(
        panels: impl IntoIterator<Item = impl Into<Panel<'a>>>,
        columns: usize,
        panel_size: [u32; 2],
    ) -> Self {
        let panels: Vec<_> = panels.into_iter().map(Into::into).collect();
        Self { columns: columns.min(panels.len()).max(1) as u32, panels, panel_size }
    }

    /// The contents of the picture's file. The same figure always gives the same bytes.
    pub fn render(&self, format: Format) -> io::Result<Vec<u8>> {
        // The charts share their margins, so that their frames line up.
        let margins = self.panels.iter().map(|panel| match panel {
            Panel::Chart(chart) => chart.margins(self.panel_size[1].into()),
            Panel::HeatMap(_) => [0.0; 2],
        });
        let margins = margins.fold([0.0; 2], |a, b| [b[0].max(a[0]), b[1].max(a[1])]);
        let [width, height] = [self.panel_size[0] + margins[1] as u32, self.panel_size[1]];
        let mut canvas = Canvas::default();
        for (panel, index) in self.panels.iter().zip(0..) {
            let (left, top) =
                (f64::from(index % self.columns * width), f64::from(index / self.columns * height));
            let area =
                Area { left, top, right: left + f64::from(width), bottom: top + f64::from(height) };
            match panel {
                Panel::Chart(chart) => chart.draw(&mut canvas, area, margins),
                Panel::HeatMap(map) => map.draw(&mut canvas, area),
            }
        }
        let rows = (self.panels.len() as u32).div_ceil(self.columns).max(1);
        format.render(&canvas, [self.columns * width, rows * height])
    }
}
