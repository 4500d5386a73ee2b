//! Writes a tile in AVX instructions, four columns to each. A stencil is a quarter slower without them.
//! This takes only the regular tiles, whose places are all adjacent or fixed along a row.

use super::encode::{
    ADD, AND, Assembler, BELOW, COMPARE, MOVE_IN, MOVE_OUT, NOT_BELOW, NOT_ZERO, Operand, RAX, RBP,
    RCX, RDI, RDX, RSI, RSP, Vex,
};
use super::is_available;
use super::registers::{Allocator, Home, VECTOR_BYTES};
use crate::equations::native::access::Access;
use crate::equations::native::lanes::{Step, Tile};

/// The registers for the streams' pointers. The caller expects those from the fifth on to be kept.
const POINTERS: [u8; 9] = [8, 9, 10, 11, 3, 12, 13, 14, 15];
const UNKEPT: usize = 4;

const REGISTERS: usize = 16;

/// The most values that stay in registers along a row.
const MOST_KEPT: usize = 6;

/// The stack frame stays within one page, so it needs no probe.
const MOST_SLOTS: i32 = 120;

/// The code of a [`TileEntry`](crate::equations::native::lanes::TileEntry), if this processor and this tile allow it.
pub(in crate::equations::native) fn write_tile(tile: &Tile) -> Option<Vec<u8>> {
    tile.inner.filter(|_| is_available())?;
    let mut streams = Vec::new();
    let mut place = |access: Access| {
        let (stream, is_indexed) = (access.direct.stream, tile.is_contiguous(access));
        let known = streams.iter().position(|&known| known == stream).unwrap_or(streams.len());
        streams.extend((known == streams.len()).then_some(stream));
        let is_regular = is_indexed || access.indirect.is_none() && tile.is_invariant(access);
        let place = Operand::Memory(
            *POINTERS.get(known)?,
            i32::try_from(8 * access.direct.offset).ok()?,
            is_indexed,
        );
        is_regular.then_some((place, is_indexed))
    };
    // What is the same along a row is spread over a vector at its start.
    let (mut homes, mut spread) = (Vec::new(), Vec::new());
    for step in &tile.steps {
        let source = match *step {
            Step::Load(access) | Step::Store(_, access, _) => Some(place(access)?),
            _ => None,
        };
        homes.push(match (step, source) {
            (Step::Apply(..), _) => Home::None,
            (_, Some((place, true))) => Home::Columns(place),
            (Step::Store(..), _) => return None,
            _ => {
                let home = match spread.len() {
                    kept @ ..MOST_KEPT => Operand::Register((REGISTERS - 1 - kept) as u8),
                    count => {
                        Operand::Memory(RSP, (count - MOST_KEPT + 1) as i32 * VECTOR_BYTES, false)
                    }
                };
                spread.push((step, source, home));
                Home::Whole(home)
            }
        });
    }
    let mut code = Assembler::default();
    let kept = || POINTERS[..streams.len()].iter().skip(UNKEPT).chain(&[RBP]);
    kept().for_each(|&register| code.push(register));
    code.integer(MOVE_IN, RBP, Operand::Register(RSP));
    code.immediate(ADD, RSP, -MOST_SLOTS * VECTOR_BYTES);
    code.immediate(AND, RSP, -VECTOR_BYTES);
    for (&register, &stream) in POINTERS.iter().zip(&streams) {
        code.integer(MOVE_IN, register, Operand::Memory(RDI, 8 * stream as i32, false));
    }
    code.integer(MOVE_IN, RDI, Operand::Register(RDX));
    code.immediate(AND, RDI, -4);

    let row = code.0.len();
    spread
        .iter()
        .for_each(|&(step, source, home)| broadcast(&mut code, step, source.map(|it| it.0), home));
    code.set(RCX, 0);
    let room = (
        REGISTERS - spread.len().min(MOST_KEPT),
        1 + spread.len().saturating_sub(MOST_KEPT) as i32,
    );
    for (lanes, end) in [(4, RDI), (1, RDX)] {
        code.integer(COMPARE, RCX, Operand::Register(end));
        let first = code.jump(NOT_BELOW, 0);
        (Allocator::write(&mut code, &tile.steps, &homes, room, lanes == 1) <= MOST_SLOTS)
            .then_some(())?;
        code.immediate(ADD, RCX, lanes);
        code.integer(COMPARE, RCX, Operand::Register(end));
        let after = code.jump(BELOW, first);
        code.aim(first, after);
    }
    for (&register, &stream) in POINTERS.iter().zip(&streams) {
        code.immediate(ADD, register, i32::try_from(tile.row_bytes(stream)).ok()?);
    }
    code.immediate(ADD, RSI, -1);
    code.jump(NOT_ZERO, row);

    code.integer(MOVE_IN, RSP, Operand::Register(RBP));
    kept().rev().for_each(|&register| code.pop(register));
    Some(code.finish())
}

/// Fills a home with a number, by way of the first place on the stack, or with an array's element.
fn broadcast(code: &mut Assembler, step: &Step, source: Option<Operand>, home: Operand) {
    let staged = Operand::Memory(RSP, 0, false);
    if let Step::Number(value) = step {
        code.set(RAX, value.to_bits());
        code.integer(MOVE_OUT, RAX, staged);
    }
    let register = if let Operand::Register(register) = home { register } else { 0 };
    code.vex(Vex::BROADCAST, register, 0, source.unwrap_or(staged));
    if home != Operand::Register(register) {
        code.vex(Vex::STORE, register, 0, home);
    }
}
