//! Writes one piece of a schedule as a Cranelift function.

use std::collections::HashMap;
use std::mem::offset_of;
use std::sync::Arc;

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, F64X2};
use cranelift_codegen::ir::{AbiParam, Endianness, InstBuilder, MemFlagsData, Signature, Value};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::FunctionBuilder;

use super::schedule::{Output, Piece, Schedule, Step, Write};
use crate::equations::graph::{Binary, Id, List, Node, Slot, Source, Ternary, Unary};

/// The most arrays that a kernel writes to.
pub(super) const OUTPUT_ARRAYS: usize = 3;

/// A value from memory that goes unused for this many steps gives up its register: loading it again
/// is cheaper than spilling it.
const REGISTER_LEASE: usize = 24;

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
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Array {
    Input(usize),
    Output(usize),
    Constants,
    Scratch,
}

/// The leading slots, up to the parameters, are arguments of their own.
pub(super) const DIRECT_INPUTS: usize = Slot::Parameter as usize + 1;

/// With more outputs than this, those that wait to be stored in pairs would crowd the registers.
const MOST_PAIRED: usize = 16;

/// The arrays that few kernels use, as a table of pointers.
#[repr(C)]
pub(super) struct Frame {
    pub inputs: [*const f64; Slot::COUNT],
    pub outputs: [*mut f64; OUTPUT_ARRAYS],
    pub scratch: *mut f64,
}

/// The time; then pointers to x, x', p, the first output array, the constants and a [`Frame`].
pub(super) fn signature(isa: &dyn TargetIsa) -> Signature {
    let mut signature = Signature::new(isa.default_call_conv());
    signature.params = vec![AbiParam::new(isa.pointer_type()); DIRECT_INPUTS + 3];
    signature.params[Slot::Time as usize] = AbiParam::new(F64);
    signature
}

pub(super) struct Lowering<'a> {
    builder: FunctionBuilder<'a>,
    isa: &'a dyn TargetIsa,
    schedule: &'a Schedule,
    footprint: &'a mut Footprint,
    arguments: Vec<Value>,
    bases: HashMap<Array, Value>,
    computed: HashMap<Id, Value>,
    /// Values from memory, and the step that last used each.
    loaded: HashMap<Id, (Value, usize)>,
    /// The outputs that may be stored in pairs, with the value of each that waits for its neighbour.
    unwritten: HashMap<(usize, usize), Option<Value>>,
    step: usize,
    constants: HashMap<u64, usize>,
}

impl<'a> Lowering<'a> {
    pub fn new(
        mut builder: FunctionBuilder<'a>,
        isa: &'a dyn TargetIsa,
        schedule: &'a Schedule,
        footprint: &'a mut Footprint,
    ) -> Self {
        let block = builder.create_block();
        builder.append_block_params_for_function_params(block);
        builder.switch_to_block(block);
        builder.seal_block(block);
        let arguments = builder.block_params(block).to_vec();
        let (bases, computed, loaded, unwritten, step, constants) = Default::default();
        Self {
            builder,
            isa,
            schedule,
            footprint,
            arguments,
            bases,
            computed,
            loaded,
            unwritten,
            step,
            constants,
        }
    }

    pub fn piece(mut self, piece: &Piece, write: Write) {
        let places = piece.steps.iter().filter_map(|step| match step {
            Step::Emit(output) => Some((output.array, output.index)),
            _ => None,
        });
        if write == Write::Replace && places.clone().count() <= MOST_PAIRED {
            self.unwritten = places.map(|place| (place, None)).collect();
        }
        for &step in &piece.steps {
            self.step += 1;
            match step {
                Step::Compute(id) => {
                    let value = self.compute(self.schedule.graph.node(id));
                    self.computed.insert(id, value);
                    if let Some(index) = self.schedule.saved[id.index()] {
                        self.store(value, Array::Scratch, index);
                    }
                }
                Step::Stage(id, index) => {
                    let value = self.value(id);
                    self.store(value, Array::Scratch, index);
                }
                Step::Emit(output) => self.emit(output, write),
            }
        }
        self.builder.ins().return_(&[]);
        self.builder.finalize(self.isa.frontend_config());
    }

    fn emit(&mut self, Output { array, index, node }: Output, write: Write) {
        let mut value = self.value(node);
        if write == Write::Add {
            let old = self.load(Array::Output(array), index);
            value = self.builder.ins().fadd(value, old);
        }
        let is_pairable = self.unwritten.remove(&(array, index)).is_some();
        match self.unwritten.get(&(array, index ^ 1)).copied().filter(|_| is_pairable) {
            None => self.store(value, Array::Output(array), index),
            Some(None) => _ = self.unwritten.insert((array, index), Some(value)),
            Some(Some(other)) => {
                self.unwritten.remove(&(array, index ^ 1));
                let pair = if index % 2 == 0 { [value, other] } else { [other, value] };
                self.store_pair(pair, Array::Output(array), index | 1);
            }
        }
    }

    /// The caller reads its results two at a time, and would stall on two separate stores.
    fn store_pair(&mut self, [first, second]: [Value; 2], array: Array, last: usize) {
        let (base, offset) = self.address(array, last);
        let low = self.builder.ins().scalar_to_vector(F64X2, first);
        let pair = self.builder.ins().insertlane(low, second, 1);
        let unaligned = MemFlagsData::new().with_notrap();
        self.builder.ins().store(unaligned, pair, base, offset - size_of::<f64>() as i32);
    }

    fn base(&mut self, array: Array) -> Value {
        let pointer = self.isa.pointer_type();
        let offset = match array {
            Array::Input(slot) if slot < DIRECT_INPUTS => return self.arguments[slot],
            Array::Output(0) => return self.arguments[DIRECT_INPUTS],
            Array::Constants => return self.arguments[DIRECT_INPUTS + 1],
            Array::Input(slot) => offset_of!(Frame, inputs) + slot * size_of::<usize>(),
            Array::Output(array) => offset_of!(Frame, outputs) + array * size_of::<usize>(),
            Array::Scratch => offset_of!(Frame, scratch),
        };
        self.footprint.frame = true;
        let (frame, flags) = (self.arguments[DIRECT_INPUTS + 2], MemFlagsData::trusted());
        let load = || self.builder.ins().load(pointer, flags, frame, offset as i32);
        *self.bases.entry(array).or_insert_with(load)
    }

    /// The base and the offset of an element.
    fn address(&mut self, array: Array, index: usize) -> (Value, i32) {
        let length = match array {
            Array::Input(slot) => Some(&mut self.footprint.inputs[slot]),
            Array::Output(array) => Some(&mut self.footprint.outputs[array]),
            Array::Constants | Array::Scratch => None,
        };
        if let Some(length) = length {
            *length = (index + 1).max(*length);
        }
        let base = self.base(array);
        let bytes = index * size_of::<f64>();
        match i32::try_from(bytes) {
            Ok(offset) => (base, offset),
            Err(_) => (self.builder.ins().iadd_imm_u(base, bytes as i64), 0),
        }
    }

    fn load(&mut self, array: Array, index: usize) -> Value {
        let (base, offset) = self.address(array, index);
        self.builder.ins().load(F64, MemFlagsData::trusted(), base, offset)
    }

    fn store(&mut self, value: Value, array: Array, index: usize) {
        let (base, offset) = self.address(array, index);
        self.builder.ins().store(MemFlagsData::trusted(), value, base, offset);
    }

    fn value(&mut self, id: Id) -> Value {
        if let Some(&value) = self.computed.get(&id) {
            return value;
        }
        let recent = self.loaded.get(&id).filter(|&&(_, used)| self.step - used < REGISTER_LEASE);
        let value = recent.map(|&(value, _)| value).unwrap_or_else(|| self.fetch(id));
        self.loaded.insert(id, (value, self.step));
        value
    }

    /// The value of a node that this piece does not compute.
    fn fetch(&mut self, id: Id) -> Value {
        match self.schedule.graph.node(id) {
            Node::Input(Slot::Time, _) => self.arguments[Slot::Time as usize],
            Node::Input(slot, index) => self.load(Array::Input(slot as usize), index as usize),
            Node::Constant(bits) => {
                let table = &mut self.footprint.constants;
                let index = *self.constants.entry(bits).or_insert_with(|| {
                    table.push(f64::from_bits(bits));
                    table.len() - 1
                });
                self.load(Array::Constants, index)
            }
            _ => {
                let saved = self.schedule.saved[id.index()];
                self.load(Array::Scratch, saved.expect("values from other pieces are saved"))
            }
        }
    }

    fn pair(&mut self, a: Id, b: Id) -> (Value, Value) {
        let first = self.value(a);
        (first, if a == b { first } else { self.value(b) })
    }

    fn compute(&mut self, node: Node) -> Value {
        match node {
            Node::Constant(_) | Node::Input(..) => unreachable!("leaves are loaded where used"),
            Node::Element(Source::List(list), place) => self.consult(List::element, list, place),
            Node::Element(..) => unreachable!("arrays are unrolled, or else compiled to loops"),
            Node::Piece(knots, x) => self.consult(List::piece, knots, x),
            Node::Unary(op, a) => {
                let a = self.value(a);
                match op {
                    Unary::Negate => self.builder.ins().fneg(a),
                    Unary::Sqrt => self.builder.ins().sqrt(a),
                    Unary::Floor => self.builder.ins().floor(a),
                    _ => self.call(op.function() as usize, &[a]),
                }
            }
            Node::Binary(op, a, b) => self.binary(op, a, b),
            Node::Ternary(Ternary::MultiplyAdd, a, b, c) => {
                let (c, (a, b)) = (self.value(c), self.pair(a, b));
                self.builder.ins().fma(a, b, c)
            }
            Node::Ternary(Ternary::Select, condition, a, b) => {
                let ((zero, condition), (a, b)) = (self.pair(Id::ZERO, condition), self.pair(a, b));
                self.choose(FloatCC::LessThan, (zero, condition), (a, b))
            }
        }
    }

    fn binary(&mut self, op: Binary, left: Id, right: Id) -> Value {
        let (a, b) = self.pair(left, right);
        match op {
            Binary::Add => self.builder.ins().fadd(a, b),
            Binary::Subtract => self.builder.ins().fsub(a, b),
            Binary::Multiply => self.builder.ins().fmul(a, b),
            Binary::Divide => self.builder.ins().fdiv(a, b),
            Binary::Excess | Binary::Power | Binary::Atan2 | Binary::Derivative(_) => {
                self.call(op.function() as usize, &[a, b])
            }
            Binary::Held => self.choose(FloatCC::Ordered, (a, a), (a, b)),
            Binary::Less => {
                let truth = self.pair(Id::ONE, Id::ZERO);
                self.choose(FloatCC::LessThan, (a, b), truth)
            }
            Binary::Chain => {
                let mut product = self.builder.ins().fmul(a, b);
                for (factor, other) in [(a, right), (b, left)] {
                    if self.schedule.graph.may_be_singular(other) {
                        product = self.unless_zero(factor, product);
                    }
                }
                product
            }
        }
    }

    fn choose(&mut self, test: FloatCC, sides: (Value, Value), arms: (Value, Value)) -> Value {
        let condition = self.builder.ins().fcmp(test, sides.0, sides.1);
        self.builder.ins().select(condition, arms.0, arms.1)
    }

    /// `value`, or zero if `factor` is. A vector mask does it without the jump of a scalar select.
    fn unless_zero(&mut self, factor: Value, value: Value) -> Value {
        let zero = self.builder.ins().f64const(0.0);
        let [factor, value, zero] =
            [factor, value, zero].map(|scalar| self.builder.ins().scalar_to_vector(F64X2, scalar));
        let mask = self.builder.ins().fcmp(FloatCC::NotEqual, factor, zero);
        let same_lanes = MemFlagsData::new().with_endianness(Endianness::Little);
        let mask = self.builder.ins().bitcast(F64X2, same_lanes, mask);
        let masked = self.builder.ins().band(value, mask);
        self.builder.ins().extractlane(masked, 0)
    }

    fn consult(&mut self, method: extern "C" fn(&List, f64) -> f64, list: u32, a: Id) -> Value {
        let (list, a) = (self.schedule.graph.list(list), self.value(a));
        self.footprint.lists.push(list.clone());
        let list = self.builder.ins().iconst(self.isa.pointer_type(), Arc::as_ptr(list) as i64);
        self.call(method as usize, &[list, a])
    }

    /// Calls a C function that returns a double.
    fn call(&mut self, address: usize, arguments: &[Value]) -> Value {
        let mut signature = Signature::new(self.isa.default_call_conv());
        let types = arguments.iter().map(|&it| self.builder.func.dfg.value_type(it));
        signature.params = types.map(AbiParam::new).collect();
        signature.returns = vec![AbiParam::new(F64)];
        // The call overwrites the registers.
        self.loaded.clear();
        let signature = self.builder.import_signature(signature);
        let callee = self.builder.ins().iconst(self.isa.pointer_type(), address as i64);
        let call = self.builder.ins().call_indirect(signature, callee, arguments);
        self.builder.inst_results(call)[0]
    }
}
