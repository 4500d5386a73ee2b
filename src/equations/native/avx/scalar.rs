//! Writes instructions on single numbers in one pass. Values stay in registers, and when those run out, the one
//! that is needed last gives way (Belady's rule).

use super::encode::{
    ADD, Assembler, COMPARE, MOVE_IN, Operand, RAX, RBP, RCX, RDI, RDX, RSI, RSP, Vex,
};
use super::is_available;
use crate::equations::native::footprint::{Array, Base, FRAME_ARGUMENT};
use crate::equations::native::instructions::{Instruction, Operation, Value};

const REGISTERS: usize = 16;
const PAGE_BYTES: i32 = 4096;
const NEVER: usize = usize::MAX;

/// Where the pointers among the arguments arrive, and where they are kept if the code calls a function.
const ARGUMENTS: [u8; FRAME_ARGUMENT] = [RDI, RSI, RDX, RCX, 8, 9];
const KEPT: [u8; FRAME_ARGUMENT] = [3, RBP, 12, 13, 14, 15];

/// The registers that pointers from the frame take in turn.
const LENT: [u8; 3] = [RAX, 10, 11];

struct Writer<'a> {
    code: Assembler,
    instructions: &'a [Instruction],
    arguments: [u8; FRAME_ARGUMENT],
    lent: [Option<Array>; LENT.len()],
    turn: usize,
    /// By value: the next instruction that uses it, and its place on the stack if it has one.
    next_use: Vec<usize>,
    slots: Vec<Option<i32>>,
    /// By instruction: the next that uses each of its operands.
    later_uses: Vec<[usize; 3]>,
    /// By register: the value that it holds.
    tenants: [Option<Value>; REGISTERS],
    stack_bytes: i32,
    spare_slots: Vec<i32>,
}

/// The code of an [`Entry`](crate::model::Entry), if this processor allows it.
pub(in crate::equations::native) fn write_scalar(instructions: &[Instruction]) -> Option<Vec<u8>> {
    is_available().then_some(())?;
    let (mut next_use, mut later_uses) =
        (vec![NEVER; instructions.len()], vec![[NEVER; 3]; instructions.len()]);
    let mut has_calls = false;
    for (number, instruction) in instructions.iter().enumerate().rev() {
        match instruction.operation {
            Operation::Load(_, index)
            | Operation::Store(_, index)
            | Operation::StorePair(_, index)
                if index >= i32::MAX as usize / 8 =>
            {
                return None;
            }
            Operation::Store(..) | Operation::StorePair(..) => next_use[number] = number,
            Operation::Call(..) => has_calls = true,
            _ => {}
        }
        if next_use[number] != NEVER {
            let operands = instruction.operands();
            operands
                .iter()
                .zip(&mut later_uses[number])
                .for_each(|(&it, later)| *later = next_use[it]);
            operands.iter().for_each(|&operand| next_use[operand] = number);
        }
    }
    let mut writer = Writer {
        code: Assembler(Vec::with_capacity(8 * instructions.len())),
        instructions,
        arguments: if has_calls { KEPT } else { ARGUMENTS },
        lent: Default::default(),
        turn: 0,
        slots: vec![None; instructions.len()],
        next_use,
        later_uses,
        tenants: [None; REGISTERS],
        stack_bytes: 0,
        spare_slots: Vec::new(),
    };
    writer.tenants[0] = instructions.iter().position(|it| it.operation == Operation::Time);
    (0..instructions.len()).for_each(|number| writer.write(number));
    Some(writer.enclose(has_calls))
}

impl Writer<'_> {
    /// Puts the code between the making of its stack frame and the return.
    fn enclose(self, has_calls: bool) -> Vec<u8> {
        let (mut code, kept) = (Assembler::default(), if has_calls { &KEPT[..] } else { &[] });
        kept.iter().for_each(|&register| code.push(register));
        kept.iter()
            .zip(ARGUMENTS)
            .for_each(|(&to, from)| code.integer(MOVE_IN, to, Operand::Register(from)));
        // With the return address, the stack is then aligned for a call.
        let bytes = if has_calls { self.stack_bytes | 8 } else { self.stack_bytes };
        for left in (1..=bytes).rev().step_by(PAGE_BYTES as usize) {
            code.immediate(ADD, RSP, -left.min(PAGE_BYTES));
            if left > PAGE_BYTES {
                code.integer(COMPARE, RAX, Operand::Memory(RSP, 0, false));
            }
        }
        code.0.extend(self.code.0);
        if bytes > 0 {
            code.immediate(ADD, RSP, bytes);
        }
        kept.iter().rev().for_each(|&register| code.pop(register));
        code.ret()
    }

    /// It holds until the next address is asked for.
    fn address(&mut self, array: Array, index: usize) -> Operand {
        let base = match (array.base(), self.lent.iter().position(|&it| it == Some(array))) {
            (Base::Argument(argument), _) => self.arguments[argument - 1],
            (_, Some(lent)) => LENT[lent],
            (Base::InFrame(offset), None) => {
                self.turn = (self.turn + 1) % LENT.len();
                self.lent[self.turn] = Some(array);
                let pointer = Operand::Memory(self.arguments[FRAME_ARGUMENT - 1], offset, false);
                self.code.integer(MOVE_IN, LENT[self.turn], pointer);
                LENT[self.turn]
            }
        };
        Operand::Memory(base, 8 * index as i32, false)
    }

    fn register_of(&self, value: Value) -> Option<u8> {
        self.tenants.iter().position(|&tenant| tenant == Some(value)).map(|it| it as u8)
    }

    /// Where a value is now. As with [`address`](Self::address), it must be used at once.
    fn place_of(&mut self, value: Value) -> Operand {
        match (self.register_of(value), self.slots[value], self.instructions[value].operation) {
            (Some(register), ..) => Operand::Register(register),
            (_, Some(slot), _) => Operand::Memory(RSP, slot, false),
            (.., Operation::Load(array, index)) => self.address(array, index),
            _ => unreachable!("a live value is in a register or in memory"),
        }
    }

    fn copy(&mut self, register: u8, from: Operand) {
        match from {
            Operand::Register(other) if other == register => {}
            Operand::Register(_) => self.code.vex(Vex::pair(0x28), register, 0, from),
            Operand::Memory(..) => self.code.vex(Vex::single(0x10), register, 0, from),
        }
    }

    /// Sees that the value in a register is in memory too.
    fn save(&mut self, register: usize) {
        if let Some(value) = self.tenants[register].filter(|&it| self.next_use[it] != NEVER)
            && self.slots[value].is_none()
            && !matches!(self.instructions[value].operation, Operation::Load(..))
        {
            let slot = self.spare_slots.pop().unwrap_or(self.stack_bytes);
            self.stack_bytes = self.stack_bytes.max(slot + 8);
            self.code.vex(Vex::STORE_ONE, register as u8, 0, Operand::Memory(RSP, slot, false));
            self.slots[value] = Some(slot);
        }
    }

    /// An empty register, for which none of these values has given way.
    fn vacate(&mut self, kept: &[Value]) -> u8 {
        let is_idle = |tenant: &Option<Value>| {
            tenant.is_none_or(|it| self.next_use[it] == NEVER && !kept.contains(&it))
        };
        let need = |&register: &usize| {
            self.tenants[register].filter(|it| !kept.contains(it)).map(|it| self.next_use[it])
        };
        let register = self
            .tenants
            .iter()
            .position(is_idle)
            .or_else(|| (0..REGISTERS).max_by_key(need))
            .unwrap_or(0);
        self.save(register);
        self.tenants[register] = None;
        register as u8
    }

    fn in_register(&mut self, value: Value, kept: &[Value]) -> u8 {
        self.register_of(value).unwrap_or_else(|| {
            let register = self.vacate(kept);
            let place = self.place_of(value);
            self.copy(register, place);
            self.tenants[register as usize] = Some(value);
            register
        })
    }

    /// The register of a value that is not used again.
    fn reusable(&self, value: Value) -> Option<u8> {
        self.register_of(value).filter(|_| self.next_use[value] == NEVER)
    }

    fn destination(&mut self, operands: &[Value]) -> u8 {
        operands.iter().find_map(|&it| self.reusable(it)).unwrap_or_else(|| self.vacate(operands))
    }

    fn write(&mut self, number: usize) {
        let instruction = self.instructions[number];
        let (operation, operands) = (instruction.operation, instruction.operands());
        if self.next_use[number] == NEVER || operands.is_empty() {
            return;
        }
        operands
            .iter()
            .zip(self.later_uses[number])
            .for_each(|(&it, later)| self.next_use[it] = later);
        let result = match operation {
            Operation::Store(array, index) | Operation::StorePair(array, index) => {
                self.store(array, index, operands)
            }
            Operation::MultiplyAdd(signs) => Some(self.multiply_add(signs, operands)),
            Operation::Call(function, list) => Some(self.call(function, list, operands)),
            _ => Some(self.apply(operation, operands)),
        };
        result.into_iter().for_each(|register| self.tenants[register as usize] = Some(number));
        for &operand in operands.iter().filter(|&&it| self.next_use[it] == NEVER) {
            self.spare_slots.extend(self.slots[operand].take());
        }
    }

    fn store(&mut self, array: Array, index: usize, operands: &[Value]) -> Option<u8> {
        let (mut register, mut vex) = (self.in_register(operands[0], operands), Vex::STORE_ONE);
        if let [_, second] = *operands {
            let (second, pair) = (self.in_register(second, operands), self.destination(operands));
            self.code.vex(Vex::pair(0x14), pair, register, Operand::Register(second));
            (register, vex) = (pair, Vex::pair(0x11));
        }
        let place = self.address(array, index);
        self.code.vex(vex, register, 0, place);
        None
    }

    fn apply(&mut self, operation: Operation, operands: &[Value]) -> u8 {
        // Those on pairs would read past a number in memory.
        let (vex, immediate, may_read_memory) = match operation {
            Operation::Add => (Vex::single(0x58), None, true),
            Operation::Multiply => (Vex::single(0x59), None, true),
            Operation::Subtract => (Vex::single(0x5c), None, true),
            Operation::Divide => (Vex::single(0x5e), None, true),
            Operation::Less => (Vex::single(0xc2), Some(1), true),
            Operation::Differs => (Vex::single(0xc2), Some(4), true),
            Operation::Ordered => (Vex::single(0xc2), Some(7), true),
            Operation::Sqrt => (Vex::single(0x51), None, false),
            Operation::Floor => (Vex::ROUND_ONE, Some(9), false),
            Operation::Keep => (Vex::pair(0x54), None, false),
            Operation::Negate => (Vex::pair(0x57), None, false),
            Operation::Choose => {
                (Vex::BLEND_PAIR, Some(self.in_register(operands[0], operands) << 4), false)
            }
            _ => unreachable!("{operation:?} is written elsewhere"),
        };
        let commutes = matches!(operation, Operation::Add | Operation::Multiply);
        let (first, last) = match *operands {
            [a, b] if commutes && self.register_of(a).is_none() => (b, a),
            [a, b] | [_, b, a] => (a, b),
            _ => (operands[0], operands[0]),
        };
        let source = self.in_register(first, operands);
        if !may_read_memory {
            self.in_register(last, operands);
        }
        let (register, place) = (self.destination(operands), self.place_of(last));
        self.code.vex(vex, register, source, place);
        self.code.0.extend(immediate);
        register
    }

    /// The instruction has three forms, which differ in the operand that they overwrite.
    fn multiply_add(&mut self, [product, addend]: [bool; 2], operands: &[Value]) -> u8 {
        let (a, b, c) = (operands[0], operands[1], operands[2]);
        let is_better = |b, a| self.reusable(b).is_some() || self.register_of(a).is_none();
        let (a, b) = if is_better(b, a) { (b, a) } else { (a, b) };
        let (form, register, source, last) =
            match (self.reusable(c), self.reusable(a), self.register_of(b)) {
                (Some(own), ..) => (0xb9, own, self.in_register(a, operands), b),
                (_, Some(own), Some(other)) => (0xa9, own, other, c),
                (_, Some(own), None) => (0x99, own, self.in_register(c, operands), b),
                (_, None, _) => {
                    let (source, copy) = (self.in_register(a, operands), self.vacate(operands));
                    let place = self.place_of(c);
                    self.copy(copy, place);
                    (0xb9, copy, source, b)
                }
            };
        let place = self.place_of(last);
        self.code.vex(
            Vex::fused(form + 4 * u8::from(product) + 2 * u8::from(addend)),
            register,
            source,
            place,
        );
        register
    }

    fn call(&mut self, function: usize, list: Option<usize>, operands: &[Value]) -> u8 {
        (0..REGISTERS).for_each(|register| self.save(register));
        // The second argument must not lie where the first is going.
        if let [first, second] = *operands
            && self.tenants[0] == Some(second)
            && first != second
        {
            let aside = if self.tenants[1] == Some(first) { 2 } else { 1 };
            self.copy(aside, Operand::Register(0));
            (self.tenants[0], self.tenants[aside as usize]) = (None, Some(second));
        }
        for (register, &operand) in operands.iter().enumerate() {
            let place = self.place_of(operand);
            self.copy(register as u8, place);
        }
        list.into_iter().for_each(|list| self.code.set(RDI, list as u64));
        self.code.call(function);
        (self.tenants, self.lent) = Default::default();
        0
    }
}
