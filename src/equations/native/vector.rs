//! Writes a tile as a Cranelift function, two columns to an instruction, for any processor and any
//! subscripts.

use std::collections::HashMap;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, F64X2, I64};
use cranelift_codegen::ir::{AbiParam, Endianness, InstBuilder, MemFlagsData, Signature, Value};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, Variable};

use super::access::{Access, Direct};
use super::lanes::{Operation, Step, Tile};
use super::schedule::Write;

/// The most values that stay in registers along a row.
const MOST_KEPT: usize = 8;

/// That of a [`TileEntry`](super::lanes::TileEntry).
pub(super) fn signature(isa: &dyn TargetIsa) -> Signature {
    let mut signature = Signature::new(isa.default_call_conv());
    signature.params = vec![AbiParam::new(I64); 3];
    signature
}

pub(super) struct TileLowering<'a> {
    builder: FunctionBuilder<'a>,
    tile: &'a Tile<'a>,
    /// By stream: its pointer at the start of the row.
    pointers: Vec<Variable>,
    /// By step: what is loaded once for a row, and the sums along it for places that do not move.
    kept: HashMap<usize, Value>,
    sums: HashMap<usize, Variable>,
    /// The current column, and how many columns from it on the body is for.
    column: Value,
    lanes: i64,
}

fn flags() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
}

fn variable(builder: &mut FunctionBuilder, value: Value) -> Variable {
    let variable = builder.declare_var(builder.func.dfg.value_type(value));
    builder.def_var(variable, value);
    variable
}

impl<'a> TileLowering<'a> {
    pub fn write(mut builder: FunctionBuilder<'a>, isa: &dyn TargetIsa, tile: &'a Tile) {
        let [entry, row, exit] = [(); 3].map(|()| builder.create_block());
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let [table, rows, columns] = std::array::from_fn(|k| builder.block_params(entry)[k]);
        let pointers = (0..tile.streams.len()).map(|stream| {
            let pointer =
                builder.ins().load(I64, MemFlagsData::trusted(), table, 8 * stream as i32);
            variable(&mut builder, pointer)
        });
        let (pointers, rows_left) = (pointers.collect(), variable(&mut builder, rows));
        let column = builder.ins().iconst(I64, 0);
        builder.ins().jump(row, &[]);
        builder.switch_to_block(row);
        let (kept, sums) = Default::default();
        let mut lowering = Self { builder, tile, pointers, kept, sums, column, lanes: 1 };
        if tile.inner.is_some() {
            lowering.row(columns)
        } else {
            lowering.body()
        }
        let Self { mut builder, pointers, .. } = lowering;
        let moves =
            pointers.into_iter().enumerate().map(|(stream, it)| (it, tile.row_bytes(stream)));
        for (counter, step) in moves.filter(|it| it.1 != 0).chain([(rows_left, -1)]) {
            let old = builder.use_var(counter);
            let new = builder.ins().iadd_imm_s(old, step);
            builder.def_var(counter, new);
        }
        let left = builder.use_var(rows_left);
        builder.ins().brif(left, row, &[], exit, &[]);
        builder.switch_to_block(exit);
        builder.ins().return_(&[]);
        builder.seal_all_blocks();
        builder.finalize(isa.frontend_config());
    }

    /// Pairs of columns, and then one that may be left over.
    fn row(&mut self, columns: Value) {
        let tile = self.tile;
        for (number, step) in tile.steps.iter().enumerate() {
            match *step {
                Step::Load(access) if tile.is_invariant(access) && self.kept.len() < MOST_KEPT => {
                    let value = self.load(access);
                    self.kept.insert(number, value);
                }
                Step::Store(_, access, Write::Add) if tile.is_invariant(access) => {
                    let zero = self.splat(0.0);
                    self.sums.insert(number, variable(&mut self.builder, zero));
                }
                _ => {}
            }
        }
        let [pairs, rest, single, end] = [(); 4].map(|()| self.builder.create_block());
        let (column, paired) =
            (variable(&mut self.builder, self.column), self.builder.ins().band_imm_s(columns, -2));
        self.builder.ins().brif(paired, pairs, &[], rest, &[]);

        self.builder.switch_to_block(pairs);
        (self.column, self.lanes) = (self.builder.use_var(column), 2);
        self.body();
        let next = self.builder.ins().iadd_imm_s(self.column, 2);
        self.builder.def_var(column, next);
        let goes_on = self.builder.ins().icmp(IntCC::UnsignedLessThan, next, paired);
        self.builder.ins().brif(goes_on, pairs, &[], rest, &[]);

        self.builder.switch_to_block(rest);
        let is_odd = self.builder.ins().band_imm_s(columns, 1);
        self.builder.ins().brif(is_odd, single, &[], end, &[]);
        self.builder.switch_to_block(single);
        (self.column, self.lanes) = (paired, 1);
        self.body();
        self.builder.ins().jump(end, &[]);

        self.builder.switch_to_block(end);
        for (number, step) in tile.steps.iter().enumerate() {
            let (Some(&sum), &Step::Store(_, access, _)) = (self.sums.get(&number), step) else {
                continue;
            };
            let sum = self.builder.use_var(sum);
            let [low, high] = [0, 1].map(|lane| self.builder.ins().extractlane(sum, lane));
            let total = self.builder.ins().fadd(low, high);
            self.store_lane(total, access, 0, Write::Add);
        }
    }

    fn body(&mut self) {
        let mut values = Vec::with_capacity(self.tile.steps.len());
        for (number, step) in self.tile.steps.iter().enumerate() {
            let value = match *step {
                Step::Load(access) => {
                    self.kept.get(&number).copied().unwrap_or_else(|| self.load(access))
                }
                Step::Number(number) => self.splat(number),
                Step::Apply(operation, ref operands) => self.apply(
                    operation,
                    std::array::from_fn(|k| values[operands[k % operands.len()]]),
                ),
                Step::Store(value, access, write) => {
                    self.store(number, values[value], access, write);
                    values[value]
                }
            };
            values.push(value);
        }
    }

    fn store(&mut self, step: usize, mut value: Value, access: Access, write: Write) {
        if let Some(&sum) = self.sums.get(&step) {
            if self.lanes == 1 {
                let zero = self.builder.ins().f64const(0.0);
                value = self.builder.ins().insertlane(value, zero, 1);
            }
            let old = self.builder.use_var(sum);
            let new = self.builder.ins().fadd(old, value);
            self.builder.def_var(sum, new);
        } else if self.lanes == 2 && self.tile.is_contiguous(access) {
            let (address, offset) = self.address(access, 0);
            if write == Write::Add {
                let old = self.builder.ins().load(F64X2, flags(), address, offset);
                value = self.builder.ins().fadd(value, old);
            }
            self.builder.ins().store(flags(), value, address, offset);
        } else {
            for lane in 0..self.lanes {
                let scalar = self.builder.ins().extractlane(value, lane as u8);
                self.store_lane(scalar, access, lane, write);
            }
        }
    }

    fn direct_address(&mut self, direct: Direct, lane: i64) -> (Value, i32) {
        let bytes = self.tile.streams[direct.stream].memory.element_bytes();
        let (pointer, stride) =
            (self.builder.use_var(self.pointers[direct.stream]), self.tile.stride(direct));
        let along = match stride {
            0 => return (pointer, (direct.offset * bytes) as i32),
            1 => self.builder.ins().ishl_imm_u(self.column, i64::from(bytes.ilog2())),
            _ => self.builder.ins().imul_imm_s(self.column, stride * bytes),
        };
        let (address, offset) =
            (self.builder.ins().iadd(pointer, along), (direct.offset + lane * stride) * bytes);
        i32::try_from(offset).map_or_else(
            |_| (self.builder.ins().iadd_imm_s(address, offset), 0),
            |it| (address, it),
        )
    }

    fn address(&mut self, access: Access, lane: i64) -> (Value, i32) {
        let (base, offset) = self.direct_address(access.direct, lane);
        let Some(indirect) = access.indirect else { return (base, offset) };
        let (listed, listed_offset) = self.direct_address(indirect, lane);
        let place = self.builder.ins().uload32(flags(), listed, listed_offset);
        let bytes = self.builder.ins().ishl_imm_u(place, 3);
        (self.builder.ins().iadd(base, bytes), offset)
    }

    fn store_lane(&mut self, mut value: Value, access: Access, lane: i64, write: Write) {
        let (address, offset) = self.address(access, lane);
        if write == Write::Add {
            let old = self.builder.ins().load(F64, flags(), address, offset);
            value = self.builder.ins().fadd(value, old);
        }
        self.builder.ins().store(flags(), value, address, offset);
    }

    fn load(&mut self, access: Access) -> Value {
        let (address, offset) = self.address(access, 0);
        if self.lanes == 2 && self.tile.is_contiguous(access) {
            return self.builder.ins().load(F64X2, flags(), address, offset);
        }
        let first = self.builder.ins().load(F64, flags(), address, offset);
        let both = self.builder.ins().splat(F64X2, first);
        if self.lanes == 1 || self.tile.is_invariant(access) {
            return both;
        }
        let (address, offset) = self.address(access, 1);
        let second = self.builder.ins().load(F64, flags(), address, offset);
        self.builder.ins().insertlane(both, second, 1)
    }

    fn splat(&mut self, number: f64) -> Value {
        let bytes = [number.to_le_bytes(); 2];
        let constant = self.builder.func.dfg.constants.insert(bytes.as_flattened().into());
        self.builder.ins().vconst(F64X2, constant)
    }

    fn apply(&mut self, operation: Operation, [a, b, c]: [Value; 3]) -> Value {
        let ins = self.builder.ins();
        let mask = match operation {
            Operation::Sqrt => return ins.sqrt(a),
            Operation::Floor => return ins.floor(a),
            Operation::Add => return ins.fadd(a, b),
            Operation::Subtract => return ins.fsub(a, b),
            Operation::Multiply => return ins.fmul(a, b),
            Operation::Divide => return ins.fdiv(a, b),
            Operation::MultiplyAdd => return ins.fma(a, b, c),
            Operation::And => return ins.band(a, b),
            Operation::Xor => return ins.bxor(a, b),
            Operation::Blend => return ins.bitselect(a, b, c),
            Operation::Less => ins.fcmp(FloatCC::LessThan, a, b),
            Operation::Ordered => ins.fcmp(FloatCC::Ordered, a, b),
            Operation::Differs => ins.fcmp(FloatCC::NotEqual, a, b),
        };
        self.builder.ins().bitcast(
            F64X2,
            MemFlagsData::new().with_endianness(Endianness::Little),
            mask,
        )
    }
}
