//! Runs loops that address the whole state on one rank's share of it. The states that the loops read
//! from other ranks are fetched first, and gradients by them are sent back.

use std::ops::Range;
use std::sync::{Arc, PoisonError};

use super::share::{Share, states_read};
use crate::equations::backend::Writes;
use crate::equations::graph::Graph;
use crate::equations::indexed::extremes;
use crate::equations::native::Loop;
use crate::model::{Direction, Function, Gradient, ModelError, Point};

type Ranges = Vec<Range<usize>>;

/// One round: what this rank's neighbour ahead reads of its states, and what it reads from behind.
struct Round {
    lent: (usize, Ranges),
    borrowed: (usize, Ranges),
}

pub(super) struct Exchange {
    pub share: Arc<Share>,
    rounds: Vec<Round>,
}

/// The states that some loops read, as ascending ranges that do not touch.
pub(super) fn read_by(graph: &mut Graph, loops: &[Loop]) -> Ranges {
    let mut ranges = Ranges::new();
    for code in loops.iter().filter(|code| code.domain.points() > 0) {
        let places = states_read(graph, &code.values()).into_iter();
        ranges.extend(
            places
                .map(|place| extremes(graph, &code.domain, place))
                .map(|[low, high]| low as usize..high as usize + 1),
        );
    }
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, kept| {
        let meets = next.start <= kept.end;
        kept.end = if meets { kept.end.max(next.end) } else { kept.end };
        meets
    });
    ranges
}

fn common(some: &Ranges, others: &Ranges) -> Ranges {
    let pairs =
        some.iter().flat_map(|a| others.iter().map(|b| a.start.max(b.start)..a.end.min(b.end)));
    pairs.filter(|range| !range.is_empty()).collect()
}

impl Exchange {
    /// `read` has what each rank reads.
    pub fn new(share: Arc<Share>, read: &[Ranges]) -> Self {
        let (rank, size) = (share.ranks.rank(), share.ranks.size());
        let round = |distance: usize| {
            let (ahead, behind) = ((rank + distance) % size, (rank + size - distance) % size);
            let borrowed = (behind, common(&read[rank], &share.places_of(behind)));
            Round { lent: (ahead, common(&read[ahead], &share.owned)), borrowed }
        };
        let rounds = (1..size)
            .map(round)
            .filter(|it| !(it.lent.1.is_empty() && it.borrowed.1.is_empty()))
            .collect();
        Self { share, rounds }
    }

    fn borrowed(&self) -> impl Iterator<Item = Range<usize>> {
        self.rounds.iter().flat_map(|round| round.borrowed.1.iter().cloned())
    }

    /// How many states this rank reads from others.
    pub fn borrowed_count(&self) -> usize {
        self.borrowed().map(|range| range.len()).sum()
    }

    /// Sends some ranges, and combines what arrives into others.
    fn shift(
        &self,
        whole: &mut [f64],
        (to, sent): &(usize, Ranges),
        (from, received): &(usize, Ranges),
        combine: fn(&mut f64, f64),
    ) {
        let outgoing: Vec<_> =
            sent.iter().flat_map(|range| &whole[range.clone()]).copied().collect();
        let mut incoming = vec![0.0; received.iter().map(Range::len).sum()];
        self.share.ranks.shift(
            (!sent.is_empty()).then_some((*to, &outgoing[..])),
            (!received.is_empty()).then_some((*from, &mut incoming[..])),
        );
        received
            .iter()
            .cloned()
            .flatten()
            .zip(incoming)
            .for_each(|(place, value)| combine(&mut whole[place], value));
    }

    fn lengthened<'w>(&self, whole: &'w mut Vec<f64>, is_wanted: bool) -> &'w mut [f64] {
        if is_wanted && whole.is_empty() {
            *whole = vec![0.0; self.share.arrays.len()];
        }
        if is_wanted { whole } else { &mut [] }
    }

    /// This rank's share in its places in the whole. An empty share stays empty.
    fn spread<'w>(&self, own: &[f64], whole: &'w mut Vec<f64>) -> &'w mut [f64] {
        let whole = self.lengthened(whole, !own.is_empty());
        for (global, local) in self.share.ranges().filter(|_| !own.is_empty()) {
            whole[global].copy_from_slice(&own[local]);
        }
        whole
    }

    /// The same, with what it reads from other ranks.
    fn fetch<'w>(&self, own: &[f64], whole: &'w mut Vec<f64>) -> &'w [f64] {
        let whole = self.spread(own, whole);
        for round in self.rounds.iter().filter(|_| !own.is_empty()) {
            self.shift(whole, &round.lent, &round.borrowed, |place, value| *place = value);
        }
        whole
    }

    fn collect(&self, whole: &[f64], own: &mut [f64]) {
        for (global, local) in self.share.ranges().filter(|_| !whole.is_empty()) {
            own[local].copy_from_slice(&whole[global]);
        }
    }

    pub fn with_point<R>(&self, at: &Point, task: impl FnOnce(&Point) -> R) -> R {
        self.with(at, &Direction::default(), |at, _, _| task(at))
    }

    fn with<R>(
        &self,
        at: &Point,
        along: &Direction,
        task: impl FnOnce(&Point, &Direction, &mut [Vec<f64>]) -> R,
    ) -> R {
        let mut wholes = self.share.wholes.lock().unwrap_or_else(PoisonError::into_inner);
        let [x, x_dot, along_x, along_x_dot, spare @ ..] = &mut *wholes;
        let at = Point { x: self.fetch(at.x, x), x_dot: self.fetch(at.x_dot, x_dot), ..*at };
        let along = Direction {
            x: self.fetch(along.x, along_x),
            x_dot: self.fetch(along.x_dot, along_x_dot),
            ..*along
        };
        task(&at, &along, spare)
    }
}

/// A function of this rank's share. Values other than states are its contributions. Collective.
pub(super) struct Exchanging {
    inner: Arc<dyn Function>,
    exchange: Arc<Exchange>,
    writes: Writes,
}

impl Exchanging {
    /// On one rank, the function as it is.
    pub fn around(
        inner: Arc<dyn Function>,
        exchange: Option<Arc<Exchange>>,
        writes: Writes,
    ) -> Arc<dyn Function> {
        match exchange {
            Some(exchange) => Arc::new(Self { inner, exchange, writes }),
            None => inner,
        }
    }

    fn write(
        &self,
        (at, along): (&Point, &Direction),
        out: &mut [f64],
        write: impl FnOnce(&Point, &Direction, &mut [f64]) -> Result<(), ModelError>,
    ) -> Result<(), ModelError> {
        self.exchange.with(at, along, |at, along, spare| {
            let whole = match self.writes {
                Writes::Values(_) => {
                    out.fill(0.0);
                    return write(at, along, out);
                }
                Writes::States => self.exchange.lengthened(&mut spare[0], true),
                Writes::SomeStates => self.exchange.spread(out, &mut spare[0]),
            };
            write(at, along, whole).map(|()| self.exchange.collect(whole, out))
        })
    }

    fn add(
        &self,
        (at, along): (&Point, &Direction),
        weights: &[f64],
        out: &mut Gradient,
        add: impl FnOnce(&Point, &[f64], &Direction, &mut Gradient) -> Result<(), ModelError>,
    ) -> Result<(), ModelError> {
        let exchange = &self.exchange;
        exchange.with(at, along, |at, along, spare| {
            let [spread, by_x, by_x_dot] = spare else { unreachable!("three vectors are spare") };
            let weights = if matches!(self.writes, Writes::Values(_)) {
                weights
            } else {
                exchange.spread(weights, spread)
            };
            let [x, x_dot] = [(&*out.x, by_x), (&*out.x_dot, by_x_dot)].map(|(own, whole)| {
                let whole = exchange.spread(own, whole);
                exchange
                    .borrowed()
                    .filter(|_| !own.is_empty())
                    .for_each(|range| whole[range].fill(0.0));
                whole
            });
            let result = add(at, weights, along, &mut Gradient::new(x, x_dot, out.p));
            for (whole, own) in [(x, &mut *out.x), (x_dot, &mut *out.x_dot)] {
                for round in exchange.rounds.iter().filter(|_| !own.is_empty()) {
                    exchange
                        .shift(whole, &round.borrowed, &round.lent, |place, term| *place += term);
                }
                exchange.collect(whole, own);
            }
            result
        })
    }
}

impl Function for Exchanging {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.write((at, &Direction::default()), out, |at, _, out| self.inner.evaluate(at, out))
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        self.write((at, along), out, |at, along, out| self.inner.product(at, along, out))
    }

    fn transposed_product(
        &self,
        at: &Point,
        weights: &[f64],
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        self.add((at, &Direction::default()), weights, out, |at, weights, _, out| {
            self.inner.transposed_product(at, weights, out)
        })
    }

    fn second_product(
        &self,
        at: &Point,
        weights: &[f64],
        along: &Direction,
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        self.add((at, along), weights, out, |at, weights, along, out| {
            self.inner.second_product(at, weights, along, out)
        })
    }
}
