//! Writes one piece of a loop's body as a Cranelift function over a tile of rows and columns, two
//! columns to an instruction.

use std::collections::HashMap;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, F64X2, I64};
use cranelift_codegen::ir::{AbiParam, Endianness, InstBuilder, MemFlagsData, Signature, Value};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, Variable};

use super::access::{Access, Direct, Stream};
use super::body::{Body, Piece};
use super::schedule::Write;
use crate::equations::graph::{Binary, Graph, Id, Node, Ternary, Unary};

/// The most values that stay in registers along a row.
const MOST_KEPT: usize = 8;

/// Takes the pointer of each stream at the tile's first point, its rows and its columns.
pub(super) type TileEntry = unsafe extern "C" fn(*const *mut u8, usize, usize);

pub(super) fn signature(isa: &dyn TargetIsa) -> Signature {
    let mut signature = Signature::new(isa.default_call_conv());
    signature.params = vec![AbiParam::new(I64); 3];
    signature
}

/// What the code of a piece depends on.
#[derive(Clone, Copy)]
pub(super) struct Tile<'a> {
    pub graph: &'a Graph,
    pub body: &'a Body,
    pub streams: &'a [Stream],
    /// The axes that run along and across its rows, if the loop has so many.
    pub inner: Option<usize>,
    pub across: Option<usize>,
}

pub(super) struct TileLowering<'a> {
    builder: FunctionBuilder<'a>,
    tile: Tile<'a>,
    /// By stream: its pointer at the start of the row.
    pointers: Vec<Variable>,
    /// By store: the sum along the row, for one whose place does not move along it.
    sums: HashMap<usize, Variable>,
    /// The current column, and how many columns from it on the body is for.
    column: Value,
    lanes: i64,
    values: HashMap<Id, Value>,
}

fn flags() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
}

impl<'a> TileLowering<'a> {
    pub fn write(
        mut builder: FunctionBuilder<'a>,
        isa: &dyn TargetIsa,
        tile: Tile<'a>,
        piece: &Piece,
    ) {
        let [entry, row, exit] = [(); 3].map(|()| builder.create_block());
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let &[table, rows, columns] = builder.block_params(entry) else {
            unreachable!("the signature has three")
        };
        let variable = |builder: &mut FunctionBuilder, value| {
            let variable = builder.declare_var(I64);
            builder.def_var(variable, value);
            variable
        };
        let pointers = (0..tile.streams.len()).map(|stream| {
            let pointer =
                builder.ins().load(I64, MemFlagsData::trusted(), table, 8 * stream as i32);
            variable(&mut builder, pointer)
        });
        let (pointers, rows_left) = (pointers.collect(), variable(&mut builder, rows));
        let column = builder.ins().iconst(I64, 0);
        builder.ins().jump(row, &[]);
        builder.switch_to_block(row);
        let (sums, values) = Default::default();
        let mut lowering = Self { builder, tile, pointers, sums, column, lanes: 1, values };
        if tile.inner.is_some() {
            lowering.row(piece, columns)
        } else {
            lowering.body(piece)
        }
        let Self { mut builder, pointers, .. } = lowering;
        if let Some(axis) = tile.across {
            for (stream, &pointer) in
                tile.streams.iter().zip(&pointers).filter(|it| it.0.strides[axis] != 0)
            {
                let (old, bytes) = (
                    builder.use_var(pointer),
                    stream.strides[axis] * stream.memory.element_bytes(),
                );
                let new = builder.ins().iadd_imm_s(old, bytes);
                builder.def_var(pointer, new);
            }
            let left = builder.use_var(rows_left);
            let left = builder.ins().iadd_imm_s(left, -1);
            builder.def_var(rows_left, left);
            builder.ins().brif(left, row, &[], exit, &[]);
        } else {
            builder.ins().jump(exit, &[]);
        }
        builder.switch_to_block(exit);
        builder.ins().return_(&[]);
        builder.seal_all_blocks();
        builder.finalize(isa.frontend_config());
    }

    /// Pairs of columns, and then one that may be left over.
    fn row(&mut self, piece: &Piece, columns: Value) {
        let (first, kept) = (self.column, self.keep_invariants(piece));
        for (number, (_, access, write)) in piece.stores.iter().enumerate() {
            if *write == Write::Add && self.is_invariant(*access) {
                let (sum, zero) = (self.builder.declare_var(F64X2), self.splat(0.0));
                self.builder.def_var(sum, zero);
                self.sums.insert(number, sum);
            }
        }
        let [pairs, rest, single, end] = [(); 4].map(|()| self.builder.create_block());
        let (column, paired) =
            (self.builder.declare_var(I64), self.builder.ins().band_imm_s(columns, -2));
        self.builder.def_var(column, first);
        self.builder.ins().brif(paired, pairs, &[], rest, &[]);

        self.builder.switch_to_block(pairs);
        (self.column, self.lanes, self.values) = (self.builder.use_var(column), 2, kept.clone());
        self.body(piece);
        let next = self.builder.ins().iadd_imm_s(self.column, 2);
        self.builder.def_var(column, next);
        let goes_on = self.builder.ins().icmp(IntCC::UnsignedLessThan, next, paired);
        self.builder.ins().brif(goes_on, pairs, &[], rest, &[]);

        self.builder.switch_to_block(rest);
        let is_odd = self.builder.ins().band_imm_s(columns, 1);
        self.builder.ins().brif(is_odd, single, &[], end, &[]);
        self.builder.switch_to_block(single);
        (self.column, self.lanes, self.values) = (paired, 1, kept);
        self.body(piece);
        self.builder.ins().jump(end, &[]);

        self.builder.switch_to_block(end);
        for (number, &(_, access, _)) in piece.stores.iter().enumerate() {
            let Some(&sum) = self.sums.get(&number) else { continue };
            let sum = self.builder.use_var(sum);
            let [low, high] = [0, 1].map(|lane| self.builder.ins().extractlane(sum, lane));
            let total = self.builder.ins().fadd(low, high);
            self.store_lane(total, access, 0, Write::Add);
        }
    }

    /// Loads the first few values that do not change along a row.
    fn keep_invariants(&mut self, piece: &Piece) -> HashMap<Id, Value> {
        let Tile { graph, body, .. } = self.tile;
        let mut pending: std::collections::BTreeSet<Id> =
            piece.stores.iter().map(|store| store.0).collect();
        while let Some(id) = pending.pop_last().filter(|_| self.values.len() < MOST_KEPT) {
            match body.loads.get(&id) {
                Some(&access) if self.is_invariant(access) => _ = self.value(id),
                Some(_) => {}
                None => pending.extend(graph.node(id).operands()),
            }
        }
        self.values.clone()
    }

    fn body(&mut self, piece: &Piece) {
        self.tile.body.overwritten.iter().for_each(|&id| _ = self.value(id));
        for (number, &(node, access, write)) in piece.stores.iter().enumerate() {
            let mut value = self.value(node);
            if let Some(&sum) = self.sums.get(&number) {
                if self.lanes == 1 {
                    let zero = self.builder.ins().f64const(0.0);
                    value = self.builder.ins().insertlane(value, zero, 1);
                }
                let old = self.builder.use_var(sum);
                let new = self.builder.ins().fadd(old, value);
                self.builder.def_var(sum, new);
            } else if self.is_contiguous(access) {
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
    }

    fn stride(&self, direct: Direct) -> i64 {
        self.tile.inner.map_or(0, |axis| self.tile.streams[direct.stream].strides[axis])
    }

    fn is_invariant(&self, access: Access) -> bool {
        self.stride(access.indirect.unwrap_or(access.direct)) == 0
    }

    fn is_contiguous(&self, access: Access) -> bool {
        self.lanes == 2 && access.indirect.is_none() && self.stride(access.direct) == 1
    }

    fn direct_address(&mut self, direct: Direct, lane: i64) -> (Value, i32) {
        let bytes = self.tile.streams[direct.stream].memory.element_bytes();
        let (pointer, stride) =
            (self.builder.use_var(self.pointers[direct.stream]), self.stride(direct));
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
        if self.is_contiguous(access) {
            return self.builder.ins().load(F64X2, flags(), address, offset);
        }
        let first = self.builder.ins().load(F64, flags(), address, offset);
        let both = self.builder.ins().splat(F64X2, first);
        if self.lanes == 1 || self.is_invariant(access) {
            return both;
        }
        let (address, offset) = self.address(access, 1);
        let second = self.builder.ins().load(F64, flags(), address, offset);
        self.builder.ins().insertlane(both, second, 1)
    }

    /// Depth first, and loads last, which keeps few values alive at a time.
    fn value(&mut self, root: Id) -> Value {
        let (Tile { graph, body, .. }, mut pending) = (self.tile, vec![root]);
        while let Some(&id) = pending.last() {
            let missing =
                graph.node(id).operands().filter(|operand| !self.values.contains_key(operand));
            let value = match (self.values.get(&id), body.loads.get(&id)) {
                (Some(&value), _) => value,
                (_, Some(&access)) => self.load(access),
                _ => match missing
                    .max_by_key(|&operand| (!body.loads.contains_key(&operand), operand))
                {
                    Some(operand) => {
                        pending.push(operand);
                        continue;
                    }
                    None => self.compute(graph.node(id)),
                },
            };
            self.values.insert(id, value);
            pending.pop();
        }
        self.values[&root]
    }

    fn splat(&mut self, number: f64) -> Value {
        let bytes = [number.to_le_bytes(); 2];
        let constant = self.builder.func.dfg.constants.insert(bytes.as_flattened().into());
        self.builder.ins().vconst(F64X2, constant)
    }

    /// All ones in the lanes where the test holds.
    fn mask(&mut self, test: FloatCC, a: Value, b: Value) -> Value {
        let mask = self.builder.ins().fcmp(test, a, b);
        self.builder.ins().bitcast(
            F64X2,
            MemFlagsData::new().with_endianness(Endianness::Little),
            mask,
        )
    }

    fn compute(&mut self, node: Node) -> Value {
        let mut operands = node.operands().map(|id| self.values[&id]);
        let [a, b, c] = [(); 3].map(|()| operands.next().unwrap_or(self.column));
        drop(operands);
        match node {
            Node::Unary(Unary::Negate, _) => self.builder.ins().fneg(a),
            Node::Unary(Unary::Sqrt, _) => self.builder.ins().sqrt(a),
            Node::Unary(Unary::Floor, _) => self.builder.ins().floor(a),
            Node::Binary(Binary::Add, ..) => self.builder.ins().fadd(a, b),
            Node::Binary(Binary::Subtract, ..) => self.builder.ins().fsub(a, b),
            Node::Binary(Binary::Multiply, ..) => self.builder.ins().fmul(a, b),
            Node::Binary(Binary::Divide, ..) => self.builder.ins().fdiv(a, b),
            Node::Ternary(Ternary::MultiplyAdd, ..) => self.builder.ins().fma(a, b, c),
            Node::Binary(Binary::Less, ..) => {
                let (mask, one) = (self.mask(FloatCC::LessThan, a, b), self.splat(1.0));
                self.builder.ins().band(mask, one)
            }
            Node::Binary(Binary::Held, ..) => {
                let is_held = self.mask(FloatCC::Ordered, a, a);
                self.builder.ins().bitselect(is_held, a, b)
            }
            Node::Ternary(Ternary::Select, ..) => {
                let zero = self.splat(0.0);
                let holds = self.mask(FloatCC::LessThan, zero, a);
                self.builder.ins().bitselect(holds, b, c)
            }
            Node::Binary(Binary::Chain, left, right) => {
                let mut product = self.builder.ins().fmul(a, b);
                for (factor, other) in [(a, right), (b, left)] {
                    if self.tile.graph.may_be_singular(other) {
                        let zero = self.splat(0.0);
                        let has_say = self.mask(FloatCC::NotEqual, factor, zero);
                        product = self.builder.ins().band(product, has_say);
                    }
                }
                product
            }
            other => unreachable!("{other:?} is loaded or called"),
        }
    }
}
