//! Owns machine code and runs it. The compiler's unsafe code is here, in `nest` and in `DirectCall`.

use std::array::from_fn;
use std::cell::RefCell;
use std::ops::Range;
use std::ptr::null_mut;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, default_libcall_names};

use super::avx::write_scalar;
use super::batch::Batched;
use super::footprint::{DIRECT_INPUTS, Footprint, Frame, OUTPUT_ARRAYS};
use super::instructions::instructions;
use super::lower::{lower, signature};
use super::nest::{Loop, Nests};
use super::schedule::{Output, Schedule, Write};
use crate::equations::graph::{Graph, Slot};
use crate::model::{DirectCall, Entry, ModelError, Point};
use crate::parallel::Communicator;

pub(super) type Failure = Box<dyn std::error::Error>;

static HOST: LazyLock<Result<OwnedTargetIsa, String>> =
    LazyLock::new(|| host().map_err(|error| error.to_string()));

static COMPILING_NANOSECONDS: AtomicU64 = AtomicU64::new(0);

/// The time that this process has spent compiling. Derivatives are compiled on first use, and so
/// within a solve.
#[cfg(feature = "cli")]
pub(crate) fn compiling_time() -> std::time::Duration {
    std::time::Duration::from_nanos(COMPILING_NANOSECONDS.load(Relaxed))
}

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

impl Code {
    fn start(&mut self, isa: &OwnedTargetIsa) -> &mut JITModule {
        self.0.insert(JITModule::new(JITBuilder::with_isa(isa.clone(), default_libcall_names())))
    }
}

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
    /// The whole kernel, when it is one piece that needs no frame.
    direct: Option<Entry>,
    stages: Vec<Stage>,
    /// The loops, for a kernel that has those in place of stages.
    nests: Option<Box<Nests>>,
    /// What it was made from, if some output may be undefined where it has a limit.
    source: Option<Box<(Graph, Vec<Output>, Write)>>,
    footprint: Footprint,
    scratch_len: usize,
    _code: Code,
}

impl Kernel {
    /// With `parameters`, the code is right for those values only.
    pub fn compile(
        graph: Graph,
        outputs: &[Output],
        write: Write,
        parameters: Option<&[f64]>,
    ) -> Result<Self, ModelError> {
        timed(|| Self::assemble(graph, outputs, write, parameters))
    }

    /// `arrange` is told whether the processor has fused multiply-add, and gives the loops to run.
    pub fn of_loops(
        ranks: &Communicator,
        arrange: impl FnOnce(bool) -> (Graph, Vec<Loop>),
    ) -> Result<Self, ModelError> {
        timed(|| {
            let (isa, mut code, mut footprint) = (HOST.clone()?, Code(None), Footprint::default());
            let (graph, loops) = arrange(isa.has_native_fma());
            let nests = Nests::compile(code.start(&isa), &graph, &loops, ranks, &mut footprint)?;
            let nests = Some(Box::new(nests));
            Ok(Self {
                direct: None,
                stages: Vec::new(),
                nests,
                source: None,
                footprint,
                scratch_len: 0,
                _code: code,
            })
        })
    }

    #[allow(unsafe_code)]
    fn assemble(
        graph: Graph,
        outputs: &[Output],
        write: Write,
        parameters: Option<&[f64]>,
    ) -> Result<Self, Failure> {
        let isa = HOST.clone()?;
        let is_singular = outputs.iter().any(|output| graph.may_be_singular(output.node));
        let source = is_singular.then(|| Box::new((graph.clone(), outputs.to_vec(), write)));
        let schedule = Schedule::new(graph, outputs, parameters, isa.has_native_fma());
        let mut code = Code(None);
        let module = code.start(&isa);
        let (functions, footprint) = define(module, &isa, &schedule, write)?;
        let stages: Vec<_> = std::iter::zip(functions, schedule.pieces)
            .map(|(function, piece)| {
                let address = module.get_finalized_function(function);
                // SAFETY: the function has `signature`, which is `Entry` in the host's convention.
                let entry = unsafe { std::mem::transmute::<*const u8, Entry>(address) };
                Stage { entry, batches: piece.batches }
            })
            .collect();
        Ok(Self {
            direct: (stages.len() == 1 && !footprint.frame).then(|| stages[0].entry),
            stages,
            nests: None,
            source,
            footprint,
            scratch_len: schedule.scratch_len,
            _code: code,
        })
    }

    /// For a kernel that needs just a point and one output array, with every argument in a register.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn direct_call(&self) -> Option<DirectCall<'_>> {
        let Footprint { inputs: [_, x, x_dot, p, ..], outputs, constants, .. } = &self.footprint;
        // SAFETY: the kernel owns the code, which reads no frame and keeps within its footprint.
        Some(unsafe { DirectCall::new(self.direct?, constants, [*x, *x_dot, *p, outputs[0]]) })
    }

    /// Returns false, having done nothing, if no direct call serves or a slice is too short.
    #[inline(always)]
    pub fn run_directly(&self, at: &Point, out: &mut [f64]) -> bool {
        !(at.takes_limits && self.source.is_some())
            && self.direct_call().is_some_and(|call| call.run(at.t, [at.x, at.x_dot, at.p], out))
    }

    /// As [`run`](Self::run). If `takes_limits`, an output that comes out NaN gets its limit, if it has one.
    #[inline(always)]
    pub fn run_to_limits<const I: usize, const O: usize>(
        &self,
        takes_limits: bool,
        inputs: [&[f64]; I],
        mut outputs: [&mut [f64]; O],
    ) -> Result<(), ModelError> {
        match self.source.as_deref().filter(|_| takes_limits) {
            Some(source) => {
                let before = outputs
                    .each_ref()
                    .map(|it| if source.2 == Write::Add { it.to_vec() } else { Vec::new() });
                self.run(inputs, outputs.each_mut().map(|it| &mut **it))?;
                take_limits(source, &inputs, &before, &mut outputs);
                Ok(())
            }
            None => self.run(inputs, outputs),
        }
    }

    /// Runs the code. `inputs` are in the order of [`Slot`]; unused ones may be empty or left off.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn run<const I: usize, const O: usize>(
        &self,
        inputs: [&[f64]; I],
        mut outputs: [&mut [f64]; O],
    ) -> Result<(), ModelError> {
        let input = |i: usize| inputs.get(i).copied().unwrap_or_default();
        let output_len = |i: usize| outputs.get(i).map_or(0, |array| array.len());
        let fits = (0..Slot::COUNT).all(|i| input(i).len() >= self.footprint.inputs[i])
            && (0..OUTPUT_ARRAYS).all(|i| output_len(i) >= self.footprint.outputs[i]);
        let (true, &[t]) = (fits, input(Slot::Time as usize)) else { return Err(too_short()) };
        let mut frame = Frame {
            inputs: from_fn(|i| input(i).as_ptr()),
            outputs: from_fn(|i| outputs.get_mut(i).map_or(null_mut(), |array| array.as_mut_ptr())),
            scratch: null_mut(),
        };
        // SAFETY: the frame points to borrowed slices, which were just found to be long enough.
        unsafe { self.run_stages(t, &mut frame) };
        Ok(())
    }

    /// # Safety
    /// The frame's inputs and outputs must cover the footprint.
    #[allow(unsafe_code)]
    unsafe fn run_stages(&self, t: f64, frame: &mut Frame) {
        if let Some(nests) = &self.nests {
            // SAFETY: the footprint is theirs, and the kernel owns their code.
            return unsafe { nests.run(frame) };
        }
        let [x, x_dot, p]: [_; DIRECT_INPUTS - 1] = from_fn(|i| frame.inputs[i + 1]);
        let constants = self.footprint.constants.as_ptr();
        let mut run = |scratch: &mut [f64]| {
            for stage in &self.stages {
                frame.scratch = scratch.as_mut_ptr();
                let table = std::ptr::from_ref(frame).cast();
                // SAFETY: the caller vouches for the frame, and the scratch is as long as the
                // schedule asked.
                unsafe { (stage.entry)(t, x, x_dot, p, frame.outputs[0], constants, table) };
                for (kind, range) in &stage.batches {
                    kind.run(&mut scratch[range.clone()]);
                }
            }
        };
        if self.scratch_len == 0 {
            return run(&mut []);
        }
        SCRATCH.with_borrow_mut(|scratch| {
            if scratch.len() < self.scratch_len {
                scratch.resize(self.scratch_len, 0.0);
            }
            run(scratch);
        });
    }
}

/// `before` has what the outputs held, if the kernel adds to them.
#[inline(never)]
fn take_limits(
    (graph, all, _): &(Graph, Vec<Output>, Write),
    inputs: &[&[f64]],
    before: &[Vec<f64>],
    outputs: &mut [&mut [f64]],
) {
    let undefined: Vec<_> = all.iter().filter(|it| outputs[it.array][it.index].is_nan()).collect();
    if undefined.is_empty() || inputs[Slot::State as usize].iter().any(|it| !it.is_finite()) {
        return;
    }
    let limits = graph.limits(&undefined.iter().map(|it| it.node).collect::<Vec<_>>(), inputs);
    for (&Output { array, index, .. }, limit) in undefined.into_iter().zip(limits) {
        outputs[array][index] = before[array].get(index).unwrap_or(&0.0) + limit;
    }
}

fn timed(compile: impl FnOnce() -> Result<Kernel, Failure>) -> Result<Kernel, ModelError> {
    let start = Instant::now();
    let kernel = compile();
    COMPILING_NANOSECONDS.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
    kernel.map_err(|error| {
        ModelError::Fatal(format!("the equations cannot be compiled on this machine: {error}"))
    })
}

/// Compiles each piece into the module, and makes them executable.
fn define(
    module: &mut JITModule,
    isa: &OwnedTargetIsa,
    schedule: &Schedule,
    write: Write,
) -> Result<(Vec<FuncId>, Footprint), Failure> {
    let (mut functions, mut footprint) = (Vec::new(), Footprint::default());
    for piece in &schedule.pieces {
        let function = module.declare_anonymous_function(&signature(isa.as_ref()))?;
        let instructions = instructions(schedule, piece, write, &mut footprint);
        if let Some(bytes) = write_scalar(&instructions) {
            module.define_function_bytes(function, 32, &bytes, &[])?;
        } else {
            let (mut context, mut workspace) =
                (module.make_context(), FunctionBuilderContext::new());
            context.func.signature = signature(isa.as_ref());
            lower(
                FunctionBuilder::new(&mut context.func, &mut workspace),
                isa.as_ref(),
                &instructions,
            );
            module.define_function(function, &mut context)?;
        }
        functions.push(function);
    }
    module.finalize_definitions()?;
    Ok((functions, footprint))
}

#[cold]
fn too_short() -> ModelError {
    ModelError::Fatal("a slice passed to the compiled equations is too short for the model".into())
}
