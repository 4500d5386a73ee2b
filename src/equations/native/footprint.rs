//! The arrays that machine code is given, and how much of each it touches.

use std::collections::HashMap;
use std::mem::offset_of;
use std::sync::Arc;

use super::schedule::Schedule;
use crate::equations::graph::{Id, List, Node, Slot};

/// The most arrays that a kernel writes to.
pub(super) const OUTPUT_ARRAYS: usize = 3;

/// The leading slots, up to the parameters, are arguments of their own.
pub(super) const DIRECT_INPUTS: usize = Slot::Parameter as usize + 1;

/// The arrays that few kernels use, as a table of pointers.
#[repr(C)]
pub(super) struct Frame {
    pub inputs: [*const f64; Slot::COUNT],
    pub outputs: [*mut f64; OUTPUT_ARRAYS],
    pub scratch: *mut f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Array {
    Input(usize),
    Output(usize),
    Constants,
    Scratch,
}

/// Where code finds an array.
pub(super) enum Base {
    /// The arguments are the time; then pointers to x, x', p, the first output array, the constants and a
    /// [`Frame`].
    Argument(usize),
    /// So many bytes into the frame.
    InFrame(i32),
}

pub(super) const FRAME_ARGUMENT: usize = DIRECT_INPUTS + 2;

impl Array {
    pub fn base(self) -> Base {
        let offset = match self {
            Self::Input(slot) if slot < DIRECT_INPUTS => return Base::Argument(slot),
            Self::Output(0) => return Base::Argument(DIRECT_INPUTS),
            Self::Constants => return Base::Argument(DIRECT_INPUTS + 1),
            Self::Input(slot) => offset_of!(Frame, inputs) + slot * size_of::<usize>(),
            Self::Output(array) => offset_of!(Frame, outputs) + array * size_of::<usize>(),
            Self::Scratch => offset_of!(Frame, scratch),
        };
        Base::InFrame(offset as i32)
    }
}

/// The memory that lowered code touches. Every load and store is counted here, which is what
/// makes running it safe.
#[derive(Debug, Default)]
pub(super) struct Footprint {
    /// The least length of each input array.
    pub inputs: [usize; Slot::COUNT],
    /// The least length of each output array.
    pub outputs: [usize; OUTPUT_ARRAYS],
    pub constants: Vec<f64>,
    /// The lists whose addresses are in the code.
    pub lists: Vec<Arc<List>>,
    /// Whether the code reads its [`Frame`].
    pub frame: bool,
    /// The place of each constant, by its bits.
    places: HashMap<u64, usize>,
}

impl Footprint {
    pub fn touch(&mut self, array: Array, index: usize) {
        self.frame |= matches!(array.base(), Base::InFrame(_));
        let length = match array {
            Array::Input(slot) => &mut self.inputs[slot],
            Array::Output(array) => &mut self.outputs[array],
            Array::Constants | Array::Scratch => return,
        };
        *length = (index + 1).max(*length);
    }

    pub fn constant(&mut self, bits: u64) -> (Array, usize) {
        let index = *self.places.entry(bits).or_insert_with(|| {
            self.constants.push(f64::from_bits(bits));
            self.constants.len() - 1
        });
        (Array::Constants, index)
    }

    /// Where a piece finds a node that it does not compute. `None` for the time.
    pub fn place_of(&mut self, schedule: &Schedule, id: Id) -> Option<(Array, usize)> {
        Some(match schedule.graph.node(id) {
            Node::Input(Slot::Time, _) => return None,
            Node::Input(slot, index) => (Array::Input(slot as usize), index as usize),
            Node::Constant(bits) => self.constant(bits),
            _ => (
                Array::Scratch,
                schedule.saved[id.index()].expect("values from other pieces are saved"),
            ),
        })
    }

    /// The address of a list, which then lives as long as the code.
    pub fn address_of(&mut self, list: &Arc<List>) -> usize {
        self.lists.push(list.clone());
        Arc::as_ptr(list) as usize
    }
}
