//! Where in memory each point of a loop reads and writes.

use std::collections::HashMap;

use super::footprint::Footprint;
use super::kernel::Failure;
use crate::equations::graph::{Graph, Id};
use crate::equations::indexed::{Affine, Domain, tabulate};
use crate::linear::memory::has_room;

/// Places that share a pointer are near enough for the offset in an instruction.
const SHARED_SPAN: i64 = 1 << 27;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Memory {
    Input(usize),
    Output(usize),
    /// The temporary arrays, end to end.
    Work,
    /// The loop's own numbers and its own places, which are 32 bits wide.
    Numbers,
    Places,
    /// The arguments and results of the calls for one strip of points.
    Strips,
}

impl Memory {
    pub fn element_bytes(self) -> i64 {
        if self == Self::Places { 4 } else { 8 }
    }
}

/// A pointer that moves through an array with the loop.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Stream {
    pub memory: Memory,
    pub start: i64,
    /// Along each axis of the loop.
    pub strides: Vec<i64>,
}

/// So many elements on from a stream.
#[derive(Debug, Clone, Copy)]
pub(super) struct Direct {
    pub stream: usize,
    pub offset: i64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Access {
    pub direct: Direct,
    /// Where to read a further offset, for an irregular subscript.
    pub indirect: Option<Direct>,
}

/// The memory of one loop. Every access is checked against its array or counted in the footprint,
/// which is what makes running the loop safe.
pub(super) struct Accesses<'a> {
    graph: &'a Graph,
    domain: &'a Domain,
    footprint: &'a mut Footprint,
    pub streams: Vec<Stream>,
    pub numbers: Vec<f64>,
    pub places: Vec<u32>,
    /// Each irregular place once it is listed: where, and its extremes.
    listed: HashMap<Id, (Direct, [i64; 2])>,
}

impl<'a> Accesses<'a> {
    pub fn new(graph: &'a Graph, domain: &'a Domain, footprint: &'a mut Footprint) -> Self {
        let (streams, numbers, places, listed) = Default::default();
        Self { graph, domain, footprint, streams, numbers, places, listed }
    }

    pub fn direct(&mut self, memory: Memory, place: Affine) -> Direct {
        let offset = place.start % SHARED_SPAN;
        let stream = Stream { memory, start: place.start - offset, strides: place.strides };
        let known = self.streams.iter().position(|known| *known == stream);
        let stream = known.unwrap_or_else(|| {
            self.streams.push(stream);
            self.streams.len() - 1
        });
        Direct { stream, offset }
    }

    /// The place of each point in a list from `start` on, which has a value for each point of `used`.
    fn in_order(&self, used: &Domain, start: usize) -> Affine {
        let (mut strides, mut stride) = (vec![0; self.domain.0.len()], 1);
        for range in used.0.iter().rev() {
            if let Some(axis) = self.domain.axis_of(range.variable) {
                strides[axis] = stride;
            }
            stride *= range.len as i64;
        }
        Affine { start: start as i64, strides }
    }

    /// The part of the domain that a node depends on, if there is memory for its values there.
    fn tabulated(&self, node: Id) -> Result<Domain, Failure> {
        let used = self.domain.used_by(self.graph, &[node]);
        let points = used.points();
        if points > 1_000_000 && !has_room(24 * points) {
            return Err(format!("memory ran out for {points} values that depend on indices").into());
        }
        Ok(used)
    }

    /// A node that depends on indices alone, as numbers worked out now.
    pub fn known(&mut self, node: Id) -> Result<Access, Failure> {
        let used = self.tabulated(node)?;
        let place = self.in_order(&used, self.numbers.len());
        self.numbers.extend(tabulate(self.graph, &used, node));
        Ok(Access { direct: self.direct(Memory::Numbers, place), indirect: None })
    }

    /// An element of the part of an array that begins at `start`, and is no longer than `len`.
    pub fn element(
        &mut self,
        memory: Memory,
        (start, len): (usize, usize),
        place: Id,
    ) -> Result<Access, Failure> {
        let (affine, indirect, [low, high]) = match Affine::of(self.graph, self.domain, place) {
            Some(affine) => (affine.clone(), None, affine.extremes(self.domain)),
            None => {
                let (listed, extremes) = self.list(place)?;
                (self.in_order(&Domain::default(), 0), Some(listed), extremes)
            }
        };
        if low < 0 || high as usize >= len.min(u32::MAX as usize) {
            return Err(
                "a subscript is out of range where no condition on indices rules it out".into()
            );
        }
        self.reach(memory, high as usize);
        let place = Affine { start: affine.start + start as i64, ..affine };
        Ok(Access { direct: self.direct(memory, place), indirect })
    }

    fn reach(&mut self, memory: Memory, place: usize) {
        let needed = match memory {
            Memory::Input(slot) => Some(&mut self.footprint.inputs[slot]),
            Memory::Output(array) => Some(&mut self.footprint.outputs[array]),
            _ => None,
        };
        needed.into_iter().for_each(|len| *len = (place + 1).max(*len));
    }

    /// One element of an input or an output, whatever the point.
    pub fn fixed(&mut self, memory: Memory, place: usize) -> Access {
        self.reach(memory, place);
        Access {
            direct: self.direct(memory, self.in_order(&Domain::default(), place)),
            indirect: None,
        }
    }

    fn list(&mut self, place: Id) -> Result<(Direct, [i64; 2]), Failure> {
        if let Some(&known) = self.listed.get(&place) {
            return Ok(known);
        }
        let used = self.tabulated(place)?;
        let (values, order) =
            (tabulate(self.graph, &used, place), self.in_order(&used, self.places.len()));
        let extremes = values
            .iter()
            .fold([i64::MAX, 0], |[low, high], &it| [low.min(it as i64), high.max(it as i64)]);
        self.places.extend(values.iter().map(|&place| place as u32));
        let listed = (self.direct(Memory::Places, order), extremes);
        self.listed.insert(place, listed);
        Ok(listed)
    }
}
