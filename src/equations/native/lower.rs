//! Writes instructions on single numbers as a Cranelift function, for any processor.

use std::collections::HashMap;

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, F64X2};
use cranelift_codegen::ir::{AbiParam, InstBuilder, MemFlagsData, Signature, Value};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::FunctionBuilder;

use super::footprint::{Array, Base, FRAME_ARGUMENT};
use super::instructions::{Instruction, Operation};
use crate::equations::graph::Slot;

/// A value from memory that goes unused for this many instructions gives up its register: loading it
/// again is cheaper than spilling it.
const REGISTER_LEASE: usize = 40;

/// That of an [`Entry`](crate::model::Entry).
pub(super) fn signature(isa: &dyn TargetIsa) -> Signature {
    let mut signature = Signature::new(isa.default_call_conv());
    signature.params = vec![AbiParam::new(isa.pointer_type()); FRAME_ARGUMENT + 1];
    signature.params[Slot::Time as usize] = AbiParam::new(F64);
    signature
}

struct Lowering<'a> {
    builder: FunctionBuilder<'a>,
    isa: &'a dyn TargetIsa,
    arguments: Vec<Value>,
    bases: HashMap<Array, Value>,
}

pub(super) fn lower(
    mut builder: FunctionBuilder,
    isa: &dyn TargetIsa,
    instructions: &[Instruction],
) {
    let block = builder.create_block();
    builder.append_block_params_for_function_params(block);
    builder.switch_to_block(block);
    builder.seal_block(block);
    let arguments = builder.block_params(block).to_vec();
    let mut this = Lowering { builder, isa, arguments, bases: HashMap::new() };
    // Each value, and the instruction that last used it.
    let (mut values, mut last_call) = (vec![(None, 0); instructions.len()], 0);
    for (number, instruction) in instructions.iter().enumerate() {
        let operand = |&operand: &usize| {
            let (value, used) = &mut values[operand];
            let is_recent = number - *used < REGISTER_LEASE && *used > last_call;
            if let Operation::Load(array, index) = instructions[operand].operation
                && !(is_recent && value.is_some())
            {
                let (base, offset) = this.address(array, index);
                *value = Some(this.builder.ins().load(F64, MemFlagsData::trusted(), base, offset));
            }
            *used = number;
            value.expect("an operand comes before its use")
        };
        let operands: Vec<_> = instruction.operands().iter().map(operand).collect();
        values[number].0 = this.apply(instruction.operation, &operands);
        if matches!(instruction.operation, Operation::Call(..)) {
            last_call = number;
        }
    }
    this.builder.ins().return_(&[]);
    this.builder.finalize(isa.frontend_config());
}

impl Lowering<'_> {
    /// The base and the offset of an element.
    fn address(&mut self, array: Array, index: usize) -> (Value, i32) {
        let base = match array.base() {
            Base::Argument(argument) => self.arguments[argument],
            Base::InFrame(offset) => {
                let (pointer, frame) = (self.isa.pointer_type(), self.arguments[FRAME_ARGUMENT]);
                let load =
                    || self.builder.ins().load(pointer, MemFlagsData::trusted(), frame, offset);
                *self.bases.entry(array).or_insert_with(load)
            }
        };
        let bytes = index * size_of::<f64>();
        match i32::try_from(bytes) {
            Ok(offset) => (base, offset),
            Err(_) => (self.builder.ins().iadd_imm_u(base, bytes as i64), 0),
        }
    }

    fn apply(&mut self, operation: Operation, operands: &[Value]) -> Option<Value> {
        let [a, b, c] =
            [0, 1, 2].map(|k| *operands.get(k).unwrap_or(&self.arguments[Slot::Time as usize]));
        Some(match operation {
            Operation::Time => a,
            Operation::Load(..) => return None,
            Operation::Store(array, index) | Operation::StorePair(array, index) => {
                let ((base, offset), mut value) = (self.address(array, index), a);
                if operands.len() == 2 {
                    let low = self.builder.ins().scalar_to_vector(F64X2, a);
                    value = self.builder.ins().insertlane(low, b, 1);
                }
                self.builder.ins().store(MemFlagsData::new().with_notrap(), value, base, offset);
                return None;
            }
            Operation::Add => self.builder.ins().fadd(a, b),
            Operation::Subtract => self.builder.ins().fsub(a, b),
            Operation::Multiply => self.builder.ins().fmul(a, b),
            Operation::Divide => self.builder.ins().fdiv(a, b),
            Operation::MultiplyAdd([product, addend]) => {
                let mut signed =
                    |it, is_negated| if is_negated { self.builder.ins().fneg(it) } else { it };
                let (a, c) = (signed(a, product), signed(c, addend));
                self.builder.ins().fma(a, b, c)
            }
            Operation::Negate => self.builder.ins().fneg(a),
            Operation::Sqrt => self.builder.ins().sqrt(a),
            Operation::Floor => self.builder.ins().floor(a),
            Operation::Less => self.builder.ins().fcmp(FloatCC::LessThan, a, b),
            Operation::Differs => self.builder.ins().fcmp(FloatCC::NotEqual, a, b),
            Operation::Ordered => self.builder.ins().fcmp(FloatCC::Ordered, a, b),
            Operation::Choose => self.builder.ins().select(a, b, c),
            Operation::Keep => {
                let zero = self.builder.ins().f64const(0.0);
                self.builder.ins().select(a, b, zero)
            }
            Operation::Call(function, list) => self.call(function, list, operands),
        })
    }

    fn call(&mut self, function: usize, list: Option<usize>, numbers: &[Value]) -> Value {
        let mut pointer =
            |address: usize| self.builder.ins().iconst(self.isa.pointer_type(), address as i64);
        let callee = pointer(function);
        let arguments: Vec<_> =
            list.map(pointer).into_iter().chain(numbers.iter().copied()).collect();
        let mut signature = Signature::new(self.isa.default_call_conv());
        let types = arguments.iter().map(|&it| self.builder.func.dfg.value_type(it));
        signature.params = types.map(AbiParam::new).collect();
        signature.returns = vec![AbiParam::new(F64)];
        let signature = self.builder.import_signature(signature);
        let call = self.builder.ins().call_indirect(signature, callee, &arguments);
        self.builder.inst_results(call)[0]
    }
}
