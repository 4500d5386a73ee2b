//! Which states each rank borrows from the others, and which it lends.

use std::ops::Range;
use std::sync::Arc;

use super::packed::{Ranges, common, merged};
use super::share::{Share, states_read};
use crate::equations::graph::{Graph, Id};
use crate::equations::indexed::{Domain, extremes};
use crate::equations::native::{Loop, Parcel};

/// What this rank's neighbour ahead reads of its states, and what it reads from behind.
pub(super) struct Round {
    pub lent: Parcel,
    pub borrowed: Parcel,
}

pub(super) struct Exchange {
    pub share: Arc<Share>,
    pub rounds: Vec<Round>,
}

/// From the least value of a place to its greatest, on a domain that has points.
pub(super) fn span(graph: &Graph, domain: &Domain, place: Id) -> Range<usize> {
    let [low, high] = extremes(graph, domain, place);
    low as usize..high as usize + 1
}

/// The states that some loops read.
pub(super) fn read_by(graph: &mut Graph, loops: &[Loop]) -> Ranges {
    let mut ranges = Ranges::new();
    for code in loops.iter().filter(|code| code.domain.points() > 0) {
        let places = states_read(graph, &code.values()).into_iter();
        ranges.extend(places.map(|place| span(graph, &code.domain, place)));
    }
    merged(ranges)
}

impl Exchange {
    /// `read` has what each rank reads.
    pub fn new(share: Arc<Share>, read: &[Ranges]) -> Self {
        let (rank, size) = (share.ranks.rank(), share.ranks.size());
        let round = |distance: usize| {
            let (ahead, behind) = ((rank + distance) % size, (rank + size - distance) % size);
            let lent = common(&read[ahead], &share.owned.ranges);
            let borrowed = common(&read[rank], &share.places_of(behind));
            (!lent.is_empty() || !borrowed.is_empty()).then_some(Round {
                lent: Parcel { rank: ahead, ranges: lent },
                borrowed: Parcel { rank: behind, ranges: borrowed },
            })
        };
        Self { rounds: (1..size).filter_map(round).collect(), share }
    }

    /// How many states this rank reads from others.
    pub fn borrowed_count(&self) -> usize {
        self.rounds.iter().flat_map(|round| &round.borrowed.ranges).map(Range::len).sum()
    }
}
