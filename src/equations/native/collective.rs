//! What the ranks do together to a temporary array, between two loops.

use std::ops::Range;

use super::schedule::Write;
use crate::parallel::Communicator;

/// Another rank, and some places.
#[derive(Debug, Clone)]
pub(crate) struct Parcel {
    pub rank: usize,
    pub ranges: Vec<Range<usize>>,
}

#[derive(Debug, Clone)]
pub(crate) enum Collective {
    /// Adds it up over the ranks.
    Sum,
    /// Sends some of its places to one rank, while others are received from another.
    Shift { sent: Parcel, received: Parcel, write: Write },
}

impl Collective {
    pub(super) fn run(&self, ranks: &Communicator, values: &mut [f64]) {
        let Self::Shift { sent, received, write } = self else { return ranks.sum_each(values) };
        let outgoing: Vec<_> =
            sent.ranges.iter().flat_map(|range| &values[range.clone()]).copied().collect();
        let mut incoming = vec![0.0; received.ranges.iter().map(Range::len).sum()];
        ranks.shift(
            (!outgoing.is_empty()).then_some((sent.rank, &outgoing[..])),
            (!incoming.is_empty()).then_some((received.rank, &mut incoming[..])),
        );
        for (place, value) in received.ranges.iter().cloned().flatten().zip(incoming) {
            values[place] = if *write == Write::Add { values[place] + value } else { value };
        }
    }
}
