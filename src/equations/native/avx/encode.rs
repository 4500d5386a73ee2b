//! The few x86-64 instructions that are needed, as bytes (Intel SDM, volume 2, chapter 2).

pub(super) const RAX: u8 = 0;
/// The column.
pub(super) const RCX: u8 = 1;
/// The System V arguments: the number of columns, that of rows, and the table of pointers.
pub(super) const RDX: u8 = 2;
pub(super) const RSI: u8 = 6;
pub(super) const RDI: u8 = 7;
pub(super) const RSP: u8 = 4;
pub(super) const RBP: u8 = 5;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Operand {
    Register(u8),
    /// A register's value plus so many bytes, and plus eight for each column if the flag is set.
    Memory(u8, i32, bool),
}

/// An instruction with a VEX prefix: its opcode map, implied prefix, W bit, L bit and opcode.
#[derive(Debug, Clone, Copy)]
pub(super) struct Vex(u8, u8, u8, u8, u8);

impl Vex {
    /// On four doubles, in the map 0F.
    pub const fn packed(opcode: u8) -> Self {
        Self(1, 1, 0, 1, opcode)
    }

    /// On two doubles, and on one, in the map 0F.
    pub const fn pair(opcode: u8) -> Self {
        Self(1, 1, 0, 0, opcode)
    }

    pub const fn single(opcode: u8) -> Self {
        Self(1, 3, 0, 0, opcode)
    }

    /// A multiply-add on one double.
    pub const fn fused(opcode: u8) -> Self {
        Self(2, 1, 1, 0, opcode)
    }

    pub const LOAD: Self = Self::packed(0x10);
    pub const STORE: Self = Self::packed(0x11);
    pub const STORE_ONE: Self = Self::single(0x11);
    pub const BROADCAST: Self = Self(2, 1, 0, 1, 0x19);
    /// `vfmadd231pd`: the product of the sources is added to the destination.
    pub const MULTIPLY_ADD: Self = Self(2, 1, 1, 1, 0xb8);
    pub const ROUND: Self = Self(3, 1, 0, 1, 0x09);
    pub const ROUND_ONE: Self = Self(3, 1, 0, 0, 0x0b);
    pub const BLEND_PAIR: Self = Self(3, 1, 0, 0, 0x4b);
    pub const BLEND: Self = Self(3, 1, 0, 1, 0x4b);
}

/// The opcodes of 64-bit instructions between a register and an operand.
pub(super) const MOVE_IN: u8 = 0x8b;
pub(super) const MOVE_OUT: u8 = 0x89;
pub(super) const COMPARE: u8 = 0x3b;

/// The extensions of opcode 81, which takes a 32-bit number.
pub(super) const ADD: u8 = 0;
pub(super) const AND: u8 = 4;

/// The conditions of jumps.
pub(super) const BELOW: u8 = 2;
pub(super) const NOT_BELOW: u8 = 3;
pub(super) const NOT_ZERO: u8 = 5;

#[derive(Default)]
pub(super) struct Assembler(pub Vec<u8>);

impl Assembler {
    fn operands(&mut self, register: u8, operand: Operand) {
        let register = (register & 7) << 3;
        match operand {
            Operand::Register(other) => self.0.push(0xc0 | register | other & 7),
            Operand::Memory(base, offset, is_indexed) => {
                let (mode, len) = if i8::try_from(offset).is_ok() { (0x40, 1) } else { (0x80, 4) };
                if is_indexed || base & 7 == RSP {
                    let index = if is_indexed { 0xc0 | RCX << 3 } else { RSP << 3 };
                    self.0.extend([mode | register | RSP, index | base & 7]);
                } else {
                    self.0.push(mode | register | base & 7);
                }
                self.0.extend(&offset.to_le_bytes()[..len]);
            }
        }
    }

    /// The high bits of the two registers, as REX has them.
    fn extensions(register: u8, operand: Operand) -> u8 {
        let (Operand::Register(other) | Operand::Memory(other, ..)) = operand;
        (register >> 3) << 2 | other >> 3
    }

    /// `source` is 0 for an instruction that has no second register.
    pub fn vex(
        &mut self,
        Vex(map, prefix, w, l, opcode): Vex,
        register: u8,
        source: u8,
        operand: Operand,
    ) {
        let inverted = !Self::extensions(register, operand) & 7;
        let tail = (!source & 15) << 3 | l << 2 | prefix;
        match (map, w, inverted & 3) {
            (1, 0, 3) => self.0.extend([0xc5, inverted >> 2 << 7 | tail, opcode]),
            _ => self.0.extend([0xc4, inverted << 5 | map, w << 7 | tail, opcode]),
        }
        self.operands(register, operand);
    }

    pub fn integer(&mut self, opcode: u8, register: u8, operand: Operand) {
        self.0.extend([0x48 | Self::extensions(register, operand), opcode]);
        self.operands(register, operand);
    }

    pub fn immediate(&mut self, extension: u8, register: u8, value: i32) {
        self.integer(0x81, extension, Operand::Register(register));
        self.0.extend(value.to_le_bytes());
    }

    pub fn set(&mut self, register: u8, bits: u64) {
        self.0.extend([0x48 | register >> 3, 0xb8 | register & 7]);
        self.0.extend(bits.to_le_bytes());
    }

    pub fn push(&mut self, register: u8) {
        self.0.extend([0x40 | register >> 3, 0x50 | register & 7]);
    }

    pub fn pop(&mut self, register: u8) {
        self.0.extend([0x40 | register >> 3, 0x58 | register & 7]);
    }

    /// Jumps to a place in the code. Returns the end of the jump, by which its target can be changed.
    pub fn jump(&mut self, condition: u8, target: usize) -> usize {
        self.0.extend([0x0f, 0x80 | condition, 0, 0, 0, 0]);
        self.aim(self.0.len(), target);
        self.0.len()
    }

    pub fn aim(&mut self, jump: usize, target: usize) {
        self.0[jump - 4..jump].copy_from_slice(&(target as i32 - jump as i32).to_le_bytes());
    }

    pub fn call(&mut self, function: usize) {
        self.set(RAX, function as u64);
        self.0.extend([0xff, 0xd0]);
    }

    pub fn ret(mut self) -> Vec<u8> {
        self.0.push(0xc3);
        self.0
    }

    /// `vzeroupper`, which spares the caller's narrower instructions a penalty, and `ret`.
    pub fn finish(mut self) -> Vec<u8> {
        self.0.extend([0xc5, 0xf8, 0x77]);
        self.ret()
    }
}
