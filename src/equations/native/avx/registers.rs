//! Writes a tile's steps for one vector of columns, and keeps their values in registers. When those run
//! out, the value that is needed last gives way (Belady's rule).

use super::encode::{Assembler, Operand, RSP, Vex};
use crate::equations::native::lanes::{Operation, Step};
use crate::equations::native::schedule::Write;

pub(super) const VECTOR_BYTES: i32 = 32;

/// Where a step's value or target lies, apart from registers that are lent to it.
#[derive(Debug, Clone, Copy)]
pub(super) enum Home {
    /// Nowhere, until it is spilled.
    None,
    /// In all lanes of a register or of a place on the stack, for the whole row.
    Whole(Operand),
    /// In an array, a lane for each column.
    Columns(Operand),
}

pub(super) struct Allocator<'a> {
    code: &'a mut Assembler,
    /// Whether the steps are for one column, whose neighbours must not be touched.
    is_single: bool,
    homes: Vec<Home>,
    /// By step: the later steps that use it, last first.
    uses: Vec<Vec<usize>>,
    /// By register: the step whose value it holds.
    tenants: Vec<Option<usize>>,
    /// The places on the stack that are in use, and those of values that are dead.
    slots: i32,
    spare: Vec<Operand>,
    is_spilled: Vec<bool>,
}

impl<'a> Allocator<'a> {
    /// Uses the first `registers` registers, and the stack after `slots` vectors. Returns how many
    /// vectors of the stack are then in use.
    pub fn write(
        code: &'a mut Assembler,
        steps: &[Step],
        homes: &[Home],
        (registers, slots): (usize, i32),
        is_single: bool,
    ) -> i32 {
        let mut uses = vec![Vec::new(); steps.len()];
        for (number, step) in steps.iter().enumerate().rev() {
            if matches!(step, Step::Store(..)) || !uses[number].is_empty() {
                step.operands().iter().for_each(|&operand| uses[operand].push(number));
            }
        }
        let (homes, tenants, is_spilled) =
            (homes.to_vec(), vec![None; registers], vec![false; steps.len()]);
        let mut allocator =
            Self { code, is_single, homes, uses, tenants, slots, spare: Vec::new(), is_spilled };
        for (number, step) in steps.iter().enumerate() {
            match step {
                Step::Store(value, _, write) => allocator.store(number, *value, *write),
                _ if allocator.uses[number].is_empty() => {}
                Step::Apply(operation, operands) => allocator.apply(number, *operation, operands),
                // A later store may overwrite it, so it is read now and never again.
                Step::Load(_) if allocator.is_overwritten(number, steps) => {
                    allocator.in_register(number, &[]);
                    allocator.homes[number] = Home::None;
                }
                Step::Load(_) | Step::Number(_) => {}
            }
        }
        allocator.slots
    }

    fn is_overwritten(&self, load: usize, steps: &[Step]) -> bool {
        let Home::Columns(place) = self.homes[load] else { return false };
        let is_its_store = |(step, home): (&Step, &Home)| matches!((step, home), (Step::Store(..), Home::Columns(target)) if *target == place);
        steps.iter().zip(&self.homes).any(is_its_store)
    }

    fn register_of(&self, value: usize) -> Option<u8> {
        match self.homes[value] {
            Home::Whole(Operand::Register(register)) => Some(register),
            _ => self.tenants.iter().position(|&tenant| tenant == Some(value)).map(|it| it as u8),
        }
    }

    /// A register that holds none of these values.
    fn vacate(&mut self, kept: &[usize]) -> u8 {
        let next_use = |&register: &usize| match self.tenants[register] {
            None => usize::MAX,
            Some(value) if kept.contains(&value) => 0,
            Some(value) => self.uses[value].last().copied().unwrap_or(usize::MAX),
        };
        let register = (0..self.tenants.len()).rev().max_by_key(next_use).unwrap_or(0);
        if let Some(value) = self.tenants[register].take()
            && matches!(self.homes[value], Home::None)
        {
            let slot = self.spare.pop().unwrap_or_else(|| {
                self.slots += 1;
                Operand::Memory(RSP, (self.slots - 1) * VECTOR_BYTES, false)
            });
            self.code.vex(Vex::STORE, register as u8, 0, slot);
            (self.homes[value], self.is_spilled[value]) = (Home::Whole(slot), true);
        }
        register as u8
    }

    fn fetch(&mut self, register: u8, home: Home) {
        match home {
            Home::Columns(place) if self.is_single => {
                self.code.vex(Vex::BROADCAST, register, 0, place)
            }
            Home::Columns(place) | Home::Whole(place) => {
                self.code.vex(Vex::LOAD, register, 0, place)
            }
            Home::None => unreachable!("a live value is in a register or has a home"),
        }
    }

    fn in_register(&mut self, value: usize, kept: &[usize]) -> u8 {
        self.register_of(value).unwrap_or_else(|| {
            let register = self.vacate(kept);
            self.fetch(register, self.homes[value]);
            self.tenants[register as usize] = Some(value);
            register
        })
    }

    /// A value as the one operand that may be in memory.
    fn operand(&mut self, value: usize, kept: &[usize]) -> Operand {
        match (self.register_of(value), self.homes[value]) {
            (None, Home::Whole(place)) => place,
            (None, Home::Columns(place)) if !self.is_single && self.uses[value].len() == 1 => place,
            _ => Operand::Register(self.in_register(value, kept)),
        }
    }

    /// Notes one use of each, and frees what is then dead.
    fn release(&mut self, values: &[usize]) {
        for &value in values {
            self.uses[value].pop();
            if self.uses[value].is_empty() {
                self.tenants.iter_mut().filter(|it| **it == Some(value)).for_each(|it| *it = None);
                if let (true, Home::Whole(slot)) = (self.is_spilled[value], self.homes[value]) {
                    self.spare.push(slot);
                }
            }
        }
    }

    fn apply(&mut self, step: usize, operation: Operation, operands: &[usize]) {
        let (vex, immediate) = match operation {
            Operation::MultiplyAdd => return self.multiply_add(step, operands),
            Operation::Sqrt => (Vex::packed(0x51), None),
            Operation::And => (Vex::packed(0x54), None),
            Operation::Xor => (Vex::packed(0x57), None),
            Operation::Add => (Vex::packed(0x58), None),
            Operation::Multiply => (Vex::packed(0x59), None),
            Operation::Subtract => (Vex::packed(0x5c), None),
            Operation::Divide => (Vex::packed(0x5e), None),
            Operation::Less => (Vex::packed(0xc2), Some(1)),
            Operation::Differs => (Vex::packed(0xc2), Some(4)),
            Operation::Ordered => (Vex::packed(0xc2), Some(7)),
            Operation::Floor => (Vex::ROUND, Some(9)),
            Operation::Blend => (Vex::BLEND, Some(self.in_register(operands[0], operands) << 4)),
        };
        let commutes = matches!(
            operation,
            Operation::Add | Operation::Multiply | Operation::And | Operation::Xor
        );
        let (first, last) = match *operands {
            [a, b] if commutes && self.register_of(a).is_none() => (Some(b), a),
            [a, b] | [_, b, a] => (Some(a), b),
            _ => (None, operands[0]),
        };
        let source = first.map_or(0, |first| self.in_register(first, operands));
        let operand = self.operand(last, operands);
        let is_dying = |value: &usize| self.uses[*value].first() == Some(&step);
        let dying = self.tenants.iter().position(|tenant| {
            tenant.as_ref().is_some_and(|it| operands.contains(it) && is_dying(it))
        });
        let register = dying.map_or_else(|| self.vacate(operands), |it| it as u8);
        self.code.vex(vex, register, source, operand);
        self.code.0.extend(immediate);
        self.release(operands);
        self.tenants[register as usize] = Some(step);
    }

    /// The instruction overwrites the addend, so one that lives on is copied.
    fn multiply_add(&mut self, step: usize, operands: &[usize]) {
        let (a, b, addend) = (operands[0], operands[1], operands[2]);
        let (a, b) = if self.register_of(a).is_none() { (b, a) } else { (a, b) };
        let (source, operand) = (self.in_register(a, operands), self.operand(b, operands));
        let own = self.tenants.iter().position(|&tenant| tenant == Some(addend));
        let register = own.filter(|_| self.uses[addend].first() == Some(&step)).map_or_else(
            || {
                let copy = self.vacate(operands);
                self.fetch(
                    copy,
                    self.register_of(addend)
                        .map_or(self.homes[addend], |it| Home::Whole(Operand::Register(it))),
                );
                copy
            },
            |own| own as u8,
        );
        self.code.vex(Vex::MULTIPLY_ADD, register, source, operand);
        self.release(operands);
        self.tenants[register as usize] = Some(step);
    }

    fn store(&mut self, step: usize, value: usize, write: Write) {
        let (mut register, target) = (self.in_register(value, &[]), self.homes[step]);
        if write == Write::Add {
            let sum = self.vacate(&[value]);
            self.fetch(sum, target);
            self.code.vex(Vex::packed(0x58), sum, register, Operand::Register(sum));
            register = sum;
        }
        let Home::Columns(place) = target else { unreachable!("a store goes to columns") };
        self.code.vex(if self.is_single { Vex::STORE_ONE } else { Vex::STORE }, register, 0, place);
        self.release(&[value]);
    }
}
