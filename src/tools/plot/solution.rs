//! The picture of a run: which of its columns go into which panels.

use std::ops::Range;

use super::chart::COLORS;
use super::figure::{Figure, Panel};
use super::lines::Lines;
use super::maps::Map;
use crate::model::{Array, Field};

/// An array of states with more elements is drawn as a map.
const MOST_IN_LINES: usize = 8;

/// The most maps, and the most arrays with charts of their own.
const MOST_MAPS: usize = 12;
const MOST_APART: usize = 4;

/// The states of a row, or its quantities.
pub(crate) struct Plotted<'a> {
    pub count: usize,
    pub name: &'a dyn Fn(usize) -> String,
    /// The arrays that are there whole, in order, each with its first column as its `start`.
    pub arrays: Vec<Array>,
}

/// Takes the rows of a run, in bounded memory, and then draws them.
pub(crate) struct SolutionPlot {
    title: String,
    states: Vec<Lines>,
    quantities: Vec<Lines>,
    maps: Vec<Map>,
    /// The arrays for whose maps there is no room.
    left_out: usize,
}

impl Plotted<'_> {
    /// The curves of all but the `mapped` arrays. Where they are more than one chart holds, the
    /// first few arrays get their own.
    fn lines(&self, words: (&str, &str), is_mapped: fn(&Array) -> bool) -> Vec<Lines> {
        let (mut away, short): (Vec<_>, Vec<_>) = self.arrays.iter().partition(|it| is_mapped(it));
        let count = self.count - away.iter().map(|array| array.len()).sum::<usize>();
        let apart = short.into_iter().filter(|array| count > COLORS && array.len() > 1);
        let apart: Vec<_> = apart.take(MOST_APART).collect();
        away.extend(&apart);
        away.sort_by_key(|array| array.start);
        let away: Vec<Range<usize>> = away.into_iter().map(Array::places).collect();
        let column = |nth: usize| {
            away.iter().fold(nth, |at, gap| if gap.start <= at { at + gap.len() } else { at })
        };
        let curve = |column: usize| (column, (self.name)(column));
        let rest = self.count - away.iter().map(Range::len).sum::<usize>();
        let rest = (rest > 0).then(|| Lines::new(words, rest, |nth| curve(column(nth))));
        let own =
            |it: &Array| Lines::new((&it.name, "elements"), it.len(), |i| curve(it.start + i));
        rest.into_iter().chain(apart.into_iter().map(own)).collect()
    }
}

impl SolutionPlot {
    /// Long arrays of states are drawn as maps, and so is a `field`, which is all the states. The
    /// rest are curves in time. `tolerances` has the absolute one of all states, or of each.
    pub fn new(
        title: &str,
        [states, quantities]: [Plotted; 2],
        field: Option<&Field>,
        tolerances: &[f64],
    ) -> Self {
        let is_long = |array: &Array| array.len() > MOST_IN_LINES;
        let (mut maps, mut left_out) = (field.map(Map::of_field).unwrap_or_default(), 0);
        for array in states.arrays.iter().filter(|array| is_long(array)) {
            match (maps.len() < MOST_MAPS).then(|| Map::of_array(array)) {
                Some(own) if maps.len() + own.len() <= MOST_MAPS => maps.extend(own),
                _ => left_out += 1,
            }
        }
        maps.iter_mut().for_each(|map| map.set_tolerances(tolerances));
        let states = match field {
            Some(_) => Vec::new(),
            None => states.lines(("state", "states"), is_long),
        };
        let quantities = quantities.lines(("quantity", "quantities"), |_| false);
        Self { title: title.to_owned(), states, quantities, maps, left_out }
    }

    /// Takes the row at the next time.
    pub fn push(&mut self, t: f64, x: &[f64], quantities: &[f64]) {
        self.states.iter_mut().for_each(|lines| lines.push(t, x));
        self.quantities.iter_mut().for_each(|lines| lines.push(t, quantities));
        self.maps.iter_mut().for_each(|map| map.push(t, x));
    }

    pub fn into_figure(mut self) -> Figure<'static> {
        let mut panels: Vec<Panel> = Vec::new();
        for lines in self.states.into_iter().chain(self.quantities) {
            let title = match (std::mem::take(&mut self.title), &lines.remark) {
                (title, Some(remark)) => format!("{title} ({remark})").trim_start().to_owned(),
                (title, None) => title,
            };
            panels.extend(lines.into_charts(title).into_iter().map(Panel::from));
        }
        if let Some(last) = self.maps.last_mut().filter(|_| self.left_out > 0) {
            last.remark = format!(" ({} more not drawn)", self.left_out);
        }
        panels.extend(self.maps.iter().map(Map::panel));
        let (columns, size) = match (self.maps.len(), panels.len()) {
            (0, 0 | 1) => (1, [720, 480]),
            (0, 2..=4) => (1, [720, 290]),
            (0, _) => (2, [540, 290]),
            (_, count) => (if count > 4 { 3 } else { 2 }, [540, 420]),
        };
        Figure::grid(panels, columns, size)
    }
}
