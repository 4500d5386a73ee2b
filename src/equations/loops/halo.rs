//! Turns one rank's loops, which address the whole state, into loops on its own share.
//!
//! The points at the edge of the share become loops of their own, and read a *halo*: a temporary
//! with the states around the edge, of this rank and of others. A gradient goes the opposite way.

use std::ops::Range;
use std::sync::Arc;

use super::exchange::{Exchange, span};
use super::packed::{Packed, common, merged};
use super::share::Share;
use crate::equations::function::GRADIENT;
use crate::equations::graph::{Graph, Id, Slot, Slots, Source};
use crate::equations::indexed::{Domain, IndexRange};
use crate::equations::native::{Collective, Loop, Parcel, Store, Target, Write};

/// Which of a program's arrays are this rank's share of a vector. Every rank has the same choice.
#[derive(Clone)]
pub(super) struct Split {
    pub exchange: Arc<Exchange>,
    /// The inputs that are read, and the outputs that are added to, across the edge.
    fetched: Vec<Slot>,
    returned: Vec<usize>,
    /// Whether the weights, and the first output, go by this rank's own states.
    weighs_states: bool,
    writes_states: bool,
}

/// A temporary with one stretch of the halo's places for each array that crosses the edge.
struct Halo {
    places: Packed,
    temporary: u32,
}

impl Split {
    /// For a function of these inputs on any rank.
    pub fn new(exchange: Exchange, inputs: Slots, writes_states: bool) -> Self {
        Self {
            exchange: Arc::new(exchange),
            fetched: [Slot::State, Slot::Rate]
                .into_iter()
                .filter(|&it| inputs.contains(it))
                .collect(),
            returned: Vec::new(),
            weighs_states: writes_states,
            writes_states,
        }
    }

    pub fn share(&self) -> &Share {
        &self.exchange.share
    }

    /// Its outputs are no longer the function's values.
    pub fn leave_outputs_alone(&mut self) {
        self.writes_states = false;
    }

    pub fn fetch_directions(&mut self, along: Slots) {
        let moving = self.fetched.iter().filter(|&&slot| along.contains(slot));
        let directions: Vec<_> = moving.filter_map(|slot| slot.direction()).collect();
        self.fetched.extend(directions);
    }

    pub fn return_gradients(&mut self, wanted: Slots) {
        let crosses = |slot| wanted.contains(slot) && self.fetched.contains(&slot);
        self.returned = (0..GRADIENT.len()).filter(|&array| crosses(GRADIENT[array])).collect();
    }

    pub fn localise(&self, graph: &mut Graph, loops: Vec<Loop>) -> Vec<Loop> {
        let mut loops: Vec<_> = loops.into_iter().flat_map(|code| self.peel(graph, code)).collect();
        let parcels = self.exchange.rounds.iter().flat_map(|it| [&it.lent, &it.borrowed]);
        let mut ranges: Vec<_> = parcels.flat_map(|it| it.ranges.clone()).collect();
        for code in loops.iter().filter(|code| code.domain.points() > 0) {
            let places = self.crossing(graph, code).into_iter();
            let spans = places.map(|place| span(graph, &code.domain, place));
            ranges.extend(spans.filter(|span| self.share().owned.start_of(span).is_none()));
        }
        let places = Packed::new(merged(ranges));
        let len = places.len() * (self.fetched.len() + self.returned.len());
        let halo = Halo { places, temporary: graph.add_temporary(len, &[]) };
        for code in loops.iter_mut().filter(|code| code.domain.points() > 0) {
            self.readdress(graph, code, &halo);
        }
        if len == 0 {
            return loops;
        }
        let [fetch, give_back] = [self.fetch(graph, &halo), self.give_back(graph, &halo)];
        fetch.into_iter().chain(loops).chain(give_back).collect()
    }

    /// The stretch of the halo for an input or an output that crosses the edge.
    fn input_stretch(&self, source: Source) -> Option<usize> {
        self.fetched.iter().position(|&slot| source == Source::Slot(slot))
    }

    fn output_stretch(&self, target: Target) -> Option<usize> {
        let number = self.returned.iter().position(|&array| target == Target::Output(array))?;
        Some(self.fetched.len() + number)
    }

    /// The places in a loop that may lie on another rank.
    fn crossing(&self, graph: &mut Graph, code: &Loop) -> Vec<Id> {
        let read = graph.references(&code.values()).into_iter();
        let read = read.filter(|it| self.input_stretch(it.1).is_some()).map(|it| it.2);
        let written = code.stores.iter().filter(|it| self.output_stretch(it.target).is_some());
        read.chain(written.map(|store| store.place)).collect()
    }

    /// Cuts off the layers of a loop whose places reach past the share.
    fn peel(&self, graph: &mut Graph, code: Loop) -> Vec<Loop> {
        let (mut inner, mut edges) = (code.domain.clone(), Vec::new());
        for place in self.crossing(graph, &code).into_iter().filter(|_| code.domain.points() > 0) {
            let Some(part) = self.share().own_box(graph, &inner, place) else { continue };
            for (axis, (whole, kept)) in inner.0.iter().zip(&part.0).enumerate() {
                let [before, rest] = whole.split((kept.first - whole.first) as usize);
                let cut_off = [before, rest.split(kept.len)[1]].into_iter().filter(|it| it.len > 0);
                edges.extend(cut_off.map(|range| inner.with(axis, range)));
            }
            inner = part;
        }
        edges.into_iter().chain([inner]).map(|domain| Loop { domain, ..code.clone() }).collect()
    }

    fn readdress(&self, graph: &mut Graph, code: &mut Loop, halo: &Halo) {
        let (domain, owned) = (&code.domain, &self.share().owned);
        // The place in the halo, if it is not all within the share, and otherwise in the share.
        let locate = |graph: &mut Graph, place: Id, stretch: Option<usize>| {
            let span = span(graph, domain, place);
            let (is_in_halo, start) = match (owned.start_of(&span), stretch) {
                (Some(start), _) => (false, start),
                (None, Some(stretch)) => (true, halo.start_of(&span, stretch)),
                (None, None) => return (false, in_any_range(graph, owned, place)),
            };
            (is_in_halo, graph.shifted(place, start as f64 - span.start as f64))
        };
        let mut values = code.values();
        graph.rewrite(&mut values, |graph, id, node| {
            let is_shared = |source| {
                self.input_stretch(source).is_some()
                    || self.weighs_states && source == Source::Slot(Slot::Weight)
            };
            let Some((source, place)) = graph.reference(id).filter(|it| is_shared(it.0)) else {
                return graph.intern(node);
            };
            let (is_in_halo, place) = locate(graph, place, self.input_stretch(source));
            graph
                .element(if is_in_halo { Source::Temporary(halo.temporary) } else { source }, place)
        });
        for (store, value) in code.stores.iter_mut().zip(values) {
            store.value = value;
            let stretch = self.output_stretch(store.target);
            if stretch.is_some() || self.writes_states && store.target == Target::Output(0) {
                let (is_in_halo, place) = locate(graph, store.place, stretch);
                store.place = place;
                if is_in_halo {
                    store.target = Target::Temporary(halo.temporary);
                }
            }
        }
    }

    /// Clears the halo, copies this rank's part of the inputs into it, and receives the rest.
    fn fetch(&self, graph: &mut Graph, halo: &Halo) -> Vec<Loop> {
        let target = Target::Temporary(halo.temporary);
        let clear = Loop::of(Domain::default(), target, Id::ZERO, Id::ZERO);
        let copies =
            self.copies(graph, halo, 0..self.fetched.len(), |graph, stretch, own, place| {
                let value = graph.element(Source::Slot(self.fetched[stretch]), own);
                (Write::Replace, Store { target, place, value })
            });
        let shifts = self.shifts(halo, 0..self.fetched.len(), Write::Replace);
        [clear].into_iter().chain(copies).chain([shifts]).collect()
    }

    /// Sends other ranks their part of the gradients in the halo, and adds up this one's.
    fn give_back(&self, graph: &mut Graph, halo: &Halo) -> Vec<Loop> {
        let stretches = self.fetched.len()..self.fetched.len() + self.returned.len();
        let shifts = self.shifts(halo, stretches.clone(), Write::Add);
        let copies = self.copies(graph, halo, stretches, |graph, stretch, place, in_halo| {
            let target = Target::Output(self.returned[stretch - self.fetched.len()]);
            let value = graph.element(Source::Temporary(halo.temporary), in_halo);
            (Write::Add, Store { target, place, value })
        });
        [shifts].into_iter().chain(copies).collect()
    }

    /// A loop for each range that lies both in the share and in a stretch of the halo. `store` is
    /// given its place in each.
    fn copies(
        &self,
        graph: &mut Graph,
        halo: &Halo,
        stretches: Range<usize>,
        store: impl Fn(&mut Graph, usize, Id, Id) -> (Write, Store),
    ) -> Vec<Loop> {
        let (owned, mut loops) = (&self.share().owned, Vec::new());
        for range in common(&halo.places.ranges, &owned.ranges) {
            let domain = Domain(vec![IndexRange { variable: 0, first: 0, len: range.len() }]);
            let own = domain.place(graph, owned.start_of(&range).expect("it lies in the share"));
            for stretch in stretches.clone() {
                let in_halo = domain.place(graph, halo.start_of(&range, stretch));
                let (write, store) = store(graph, stretch, own, in_halo);
                loops.push(Loop::new(domain.clone(), write, vec![store]));
            }
        }
        super::arrange::fused(loops)
    }

    /// Values replace what was borrowed, and gradients add to what was lent.
    fn shifts(&self, halo: &Halo, stretches: Range<usize>, write: Write) -> Loop {
        let packed = |Parcel { rank, ranges }: &Parcel| {
            let ranges = stretches.clone().flat_map(|stretch| {
                ranges.iter().map(move |range| {
                    let start = halo.start_of(range, stretch);
                    start..start + range.len()
                })
            });
            Parcel { rank: *rank, ranges: ranges.collect() }
        };
        let shifts = self.exchange.rounds.iter().map(|round| {
            let (lent, borrowed) = (packed(&round.lent), packed(&round.borrowed));
            let (sent, received) =
                if write == Write::Add { (borrowed, lent) } else { (lent, borrowed) };
            (halo.temporary, Collective::Shift { sent, received, write })
        });
        Loop { before: shifts.collect(), ..Loop::new(Domain::default(), write, Vec::new()) }
    }
}

impl Halo {
    fn start_of(&self, places: &Range<usize>, stretch: usize) -> usize {
        let start = self.places.start_of(places).expect("the halo was made from these places");
        stretch * self.places.len() + start
    }
}

/// A place in the share, for one that moves from array to array.
fn in_any_range(graph: &mut Graph, owned: &Packed, place: Id) -> Id {
    owned.origins().fold(place, |earlier, (global, local)| {
        let (start, here) =
            (graph.constant(global as f64), graph.shifted(place, local as f64 - global as f64));
        let is_earlier = graph.less(place, start);
        graph.select(is_earlier, earlier, here)
    })
}
