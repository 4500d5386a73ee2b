//! Owns machine code and runs it. All of the compiler's unsafe code is here.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::LazyLock;

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, default_libcall_names};

use super::batch::Batched;
use super::lower::{Footprint, Lowering, OUTPUT_ARRAYS, signature};
use super::schedule::{Output, Schedule, Write};
use crate::equations::graph::{Graph, Slot};
use crate::model::ModelError;

/// A function with the [`signature`] of a piece.
type Entry = unsafe extern "C" fn(*const *const f64, *const *mut f64, *const f64, *mut f64);

type Failure = Box<dyn std::error::Error>;

static HOST: LazyLock<Result<OwnedTargetIsa, String>> =
    LazyLock::new(|| host().map_err(|error| error.to_string()));

thread_local! {
    /// Grows to the largest that a kernel on this thread needs.
    static SCRATCH: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

fn host() -> Result<OwnedTargetIsa, Failure> {
    let mut flags = settings::builder();
    // The graph is simplified and ordered already, and Cranelift's optimiser would reorder it.
    flags.set("opt_level", "none")?;
    flags.set("enable_verifier", if cfg!(test) { "true" } else { "false" })?;
    flags.set("enable_probestack", "true")?;
    flags.set("probestack_strategy", "inline")?;
    flags.set("unwind_info", "false")?;
    Ok(cranelift_native::builder()?.finish(settings::Flags::new(flags))?)
}

/// Executable memory, freed on drop.
struct Code(Option<JITModule>);

#[allow(unsafe_code)]
// SAFETY: no method takes `&self`, so threads that share a `Code` cannot reach the module.
unsafe impl Sync for Code {}

impl Drop for Code {
    #[allow(unsafe_code)]
    fn drop(&mut self) {
        if let Some(module) = self.0.take() {
            // SAFETY: the only pointers into the module are in the kernel that owns it, which is
            // being dropped and so is not running.
            unsafe { module.free_memory() };
        }
    }
}

struct Stage {
    entry: Entry,
    batches: Vec<(Batched, Range<usize>)>,
}

/// Machine code that computes some outputs of a graph.
pub(crate) struct Kernel {
    /// The whole kernel, when it is one piece that needs no scratch.
    direct: Option<Entry>,
    stages: Vec<Stage>,
    footprint: Footprint,
    /// How many of the leading input and output arrays must be passed.
    arrays: (usize, usize),
    scratch_len: usize,
    _code: Code,
}

impl Kernel {
    pub fn compile(graph: Graph, outputs: &[Output], write: Write) -> Result<Self, ModelError> {
        Self::assemble(graph, outputs, write).map_err(|error| {
            ModelError::Fatal(format!("the equations cannot be compiled on this machine: {error}"))
        })
    }

    #[allow(unsafe_code)]
    fn assemble(graph: Graph, outputs: &[Output], write: Write) -> Result<Self, Failure> {
        let isa = HOST.clone()?;
        let schedule = Schedule::new(graph, outputs, isa.has_native_fma());
        let mut code = Code(None);
        let builder = JITBuilder::with_isa(isa.clone(), default_libcall_names());
        let module = code.0.insert(JITModule::new(builder));
        let (functions, footprint) = define(module, &isa, &schedule, write)?;
        let stages: Vec<_> = std::iter::zip(functions, schedule.pieces)
            .map(|(function, piece)| {
                let address = module.get_finalized_function(function);
                // SAFETY: the function has `signature`, which is `Entry` in the host's convention.
                let entry = unsafe { std::mem::transmute::<*const u8, Entry>(address) };
                Stage { entry, batches: piece.batches }
            })
            .collect();
        let used = |lengths: &[usize]| lengths.iter().rposition(|&n| n > 0).map_or(0, |i| i + 1);
        Ok(Self {
            direct: (stages.len() == 1 && schedule.scratch_len == 0).then(|| stages[0].entry),
            stages,
            arrays: (used(&footprint.inputs), used(&footprint.outputs)),
            footprint,
            scratch_len: schedule.scratch_len,
            _code: code,
        })
    }

    /// Runs the code. `inputs` are in the order of [`Slot`]; unused ones may be empty or left off.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn run<const I: usize, const O: usize>(
        &self,
        inputs: [&[f64]; I],
        outputs: [&mut [f64]; O],
    ) -> Result<(), ModelError> {
        const { assert!(I <= Slot::COUNT && O <= OUTPUT_ARRAYS) };
        let fits = self.arrays.0 <= I
            && self.arrays.1 <= O
            && (0..I).all(|i| inputs[i].len() >= self.footprint.inputs[i])
            && (0..O).all(|i| outputs[i].len() >= self.footprint.outputs[i]);
        if !fits {
            return Err(too_short());
        }
        let (inputs, outputs) = (inputs.map(<[f64]>::as_ptr), outputs.map(<[f64]>::as_mut_ptr));
        let (inputs, outputs) = (inputs.as_ptr(), outputs.as_ptr());
        let constants = self.footprint.constants.as_ptr();
        // SAFETY: the code touches only its footprint, which the borrowed arrays cover, and direct
        // code has no scratch.
        unsafe {
            match self.direct {
                Some(entry) => entry(inputs, outputs, constants, std::ptr::null_mut()),
                None => self.run_stages(inputs, outputs),
            }
        }
        Ok(())
    }

    /// # Safety
    /// The tables must point to arrays that cover the footprint.
    #[inline(never)]
    #[allow(unsafe_code)]
    unsafe fn run_stages(&self, inputs: *const *const f64, outputs: *const *mut f64) {
        SCRATCH.with_borrow_mut(|scratch| {
            if scratch.len() < self.scratch_len {
                scratch.resize(self.scratch_len, 0.0);
            }
            let constants = self.footprint.constants.as_ptr();
            for stage in &self.stages {
                // SAFETY: the caller vouches for the tables, and the scratch is as long as the
                // schedule asked.
                unsafe { (stage.entry)(inputs, outputs, constants, scratch.as_mut_ptr()) };
                for (kind, range) in &stage.batches {
                    kind.run(&mut scratch[range.clone()]);
                }
            }
        });
    }
}

/// Compiles each piece into the module, and makes them executable.
fn define(
    module: &mut JITModule,
    isa: &OwnedTargetIsa,
    schedule: &Schedule,
    write: Write,
) -> Result<(Vec<FuncId>, Footprint), Failure> {
    let (mut context, mut workspace) = (module.make_context(), FunctionBuilderContext::new());
    let (mut functions, mut footprint) = (Vec::new(), Footprint::default());
    for piece in &schedule.pieces {
        context.func.signature = signature(isa.as_ref());
        let function = module.declare_anonymous_function(&context.func.signature)?;
        let builder = FunctionBuilder::new(&mut context.func, &mut workspace);
        Lowering::new(builder, isa.as_ref(), schedule, &mut footprint).piece(piece, write);
        module.define_function(function, &mut context)?;
        module.clear_context(&mut context);
        functions.push(function);
    }
    module.finalize_definitions()?;
    Ok((functions, footprint))
}

#[cold]
fn too_short() -> ModelError {
    ModelError::Fatal("a slice passed to the compiled equations is too short for the model".into())
}
