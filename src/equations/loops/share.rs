//! Splits the states over the ranks along their first index, and each loop with them.

use std::ops::Range;
use std::sync::Arc;

use super::packed::Packed;
use crate::equations::graph::{Graph, Id, Slot, Source};
use crate::equations::indexed::{Affine, Domain, IndexRange, Patch, listed, tabulate};
use crate::equations::native::{Loop, Target};
use crate::model::{Array, Arrays};
use crate::parallel::Communicator;

pub(super) struct Share {
    pub ranks: Communicator,
    pub arrays: Arc<Arrays>,
    /// The value of the first index at which each rank after the first begins. Scalars lie on the first.
    cuts: Vec<i64>,
    /// By array, the places on this rank.
    pub owned: Packed,
}

impl Share {
    pub fn new(arrays: Arc<Arrays>, ranks: &Communicator) -> Result<Self, String> {
        let largest = arrays.0.iter().max_by_key(|array| array.len());
        let Some((array, axis)) = largest.and_then(|array| Some((array, array.axes.first()?)))
        else {
            return Err("its states are not arrays".to_owned());
        };
        if axis.len < ranks.size() {
            let (name, index, len) = (&array.name, &axis.name, axis.len);
            return Err(format!("the first index of `{name}`, `{index}`, has only {len} values"));
        }
        let cuts = (1..ranks.size())
            .map(|rank| axis.first + (axis.len * rank / ranks.size()) as i64)
            .collect();
        let mut share = Self { ranks: ranks.clone(), arrays, cuts, owned: Packed::default() };
        share.owned = Packed::new(share.places_of(ranks.rank()));
        Ok(share)
    }

    fn part_of(&self, array: &Array, rank: usize) -> Range<usize> {
        let boundary = |rank: usize| match (
            rank.checked_sub(1).map(|cut| self.cuts.get(cut)),
            array.axes.first(),
        ) {
            (None, _) => array.start,
            (Some(Some(cut)), Some(axis)) if axis.len > 0 => {
                array.start
                    + (cut - axis.first).clamp(0, axis.len as i64) as usize
                        * (array.len() / axis.len)
            }
            _ => array.places().end,
        };
        boundary(rank)..boundary(rank + 1)
    }

    /// By array, the places that a rank owns.
    pub fn places_of(&self, rank: usize) -> Vec<Range<usize>> {
        self.arrays.0.iter().map(|array| self.part_of(array, rank)).collect()
    }

    pub fn global_indices(&self) -> Vec<usize> {
        self.owned.ranges.iter().cloned().flatten().collect()
    }

    /// A state's place in this rank's share, if it lies here.
    pub fn local(&self, state: usize) -> Option<usize> {
        self.owned.start_of(&(state..state + 1))
    }

    /// The part of a domain on which a place lies on this rank, if that is a box with points.
    pub fn own_box(&self, graph: &Graph, domain: &Domain, place: Id) -> Option<Domain> {
        self.clip_box(domain, &Affine::of(graph, domain, place)?, self.ranks.rank())?
    }

    /// The points of a loop with one store that a rank runs: those that write its states or, for other
    /// outputs, those that read them. The first rank runs what has no state.
    pub fn clip(&self, graph: &mut Graph, code: &Loop, writes_states: bool, rank: usize) -> Loop {
        let store = code.stores[0];
        let anchor = if writes_states && store.target == Target::Output(0) {
            Some(store.place)
        } else {
            let states = states_read(graph, &[store.value]);
            states
                .iter()
                .find(|&&place| graph.as_constant(place).is_none())
                .or(states.first())
                .copied()
        };
        let nothing = || {
            Domain(vec![IndexRange { variable: u32::MAX, first: 0, len: 0 }]).union(&code.domain)
        };
        let Some(anchor) = anchor else {
            return Loop {
                domain: if rank == 0 { code.domain.clone() } else { nothing() },
                ..code.clone()
            };
        };
        let regular = Affine::of(graph, &code.domain, anchor)
            .and_then(|it| self.clip_box(&code.domain, &it, rank));
        if let Some(domain) = regular {
            return Loop { domain: domain.unwrap_or_else(nothing), ..code.clone() };
        }
        let is_own = |place: f64| {
            self.part_of(self.arrays.at(place as usize), rank).contains(&(place as usize))
        };
        let places = tabulate(graph, &code.domain, anchor).into_iter().enumerate();
        let numbers: Vec<_> = places.filter(|it| is_own(it.1)).map(|it| it.0).collect();
        let whole = Patch { domain: code.domain.clone(), roots: vec![store.place, store.value] };
        let Patch { domain, roots } = listed(graph, whole, &numbers);
        Loop::of(domain, store.target, roots[0], roots[1])
    }

    /// If every rank's part is a box: this one's, unless it is empty.
    fn clip_box(&self, domain: &Domain, place: &Affine, rank: usize) -> Option<Option<Domain>> {
        let ([low, high], array) = (place.extremes(domain), self.arrays.at(place.start as usize));
        let (start, own) = (array.start as i64, self.part_of(array, rank));
        let layer = (array.len() / array.axes.first().map_or(1, |axis| axis.len)) as i64;
        if (low - start).div_euclid(layer) == (high - start).div_euclid(layer) {
            return Some(own.contains(&(low as usize)).then(|| domain.clone()));
        }
        let axis = (0..domain.0.len()).max_by_key(|&axis| place.strides[axis].abs())?;
        let (range, stride) = (domain.0[axis], place.strides[axis]);
        let [near, far] = place.extremes(&domain.with(axis, IndexRange { len: 1, ..range }));
        let is_inside = low >= start && high < array.places().end as i64;
        if !is_inside || stride % layer != 0 || (near - start) / layer != (far - start) / layer {
            return None;
        }
        let ends = [own.start as i64 - place.start, own.end as i64 - 1 - place.start];
        let [from, to] = if stride > 0 { ends } else { [-ends[1], -ends[0]] };
        let first = (-(-from).div_euclid(stride.abs())).max(0);
        let last = to.div_euclid(stride.abs()).min(range.len as i64 - 1);
        let part =
            || IndexRange { first: range.first + first, len: (last - first + 1) as usize, ..range };
        Some((first <= last).then(|| domain.with(axis, part())))
    }
}

/// The places of the states and derivatives that these nodes read.
pub(super) fn states_read(graph: &mut Graph, roots: &[Id]) -> Vec<Id> {
    let references = graph.references(roots).into_iter();
    references
        .filter(|it| matches!(it.1, Source::Slot(Slot::State | Slot::Rate)))
        .map(|it| it.2)
        .collect()
}
