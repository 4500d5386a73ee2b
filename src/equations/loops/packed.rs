//! Some ranges of the whole state, stored end to end.

use std::ops::Range;

pub(super) type Ranges = Vec<Range<usize>>;

/// The same places as ascending ranges that do not touch.
pub(super) fn merged(mut ranges: Ranges) -> Ranges {
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, kept| {
        let meets = next.start <= kept.end;
        kept.end = if meets { kept.end.max(next.end) } else { kept.end };
        meets
    });
    ranges
}

pub(super) fn common(some: &[Range<usize>], others: &[Range<usize>]) -> Ranges {
    let pairs =
        some.iter().flat_map(|a| others.iter().map(|b| a.start.max(b.start)..a.end.min(b.end)));
    pairs.filter(|range| !range.is_empty()).collect()
}

#[derive(Default)]
pub(super) struct Packed {
    /// Ascending.
    pub ranges: Ranges,
    starts: Vec<usize>,
}

impl Packed {
    pub fn new(ranges: Ranges) -> Self {
        let starts =
            ranges.iter().scan(0, |end, range| Some(std::mem::replace(end, *end + range.len())));
        Self { starts: starts.collect(), ranges }
    }

    pub fn len(&self) -> usize {
        self.ranges.iter().map(Range::len).sum()
    }

    /// Where these places begin here, if one of the ranges holds them all.
    pub fn start_of(&self, places: &Range<usize>) -> Option<usize> {
        let number = self.ranges.partition_point(|range| range.end <= places.start);
        let range = self.ranges.get(number).filter(|range| places.end <= range.end)?;
        Some(self.starts[number] + places.start.checked_sub(range.start)?)
    }

    /// Where each range begins in the whole state, and here.
    pub fn origins(&self) -> impl Iterator<Item = (usize, usize)> {
        self.ranges.iter().map(|range| range.start).zip(self.starts.iter().copied())
    }
}
