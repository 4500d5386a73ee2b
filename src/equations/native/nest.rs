//! Compiles loops over arrays, and runs them: tile by tile, and on threads when they are large.

use std::cell::Cell;
use std::collections::HashMap;
use std::ops::Range;
use std::ptr::null_mut;

use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::JITModule;
use cranelift_module::{FuncId, Module};

use super::access::{Accesses, Memory, Stream};
use super::avx;
use super::batch::LANES;
use super::body::{Body, Call, Layout};
use super::collective::Collective;
use super::footprint::{Footprint, Frame};
use super::kernel::Failure;
use super::lanes::{Tile, TileEntry, steps_of};
use super::schedule::Write;
use super::vector::{TileLowering, signature};
use crate::equations::graph::{Graph, Id, Node, Source};
use crate::equations::indexed::{Affine, Domain};
use crate::parallel::{Communicator, threads};

/// The most points between two calls, whose strips then stay in the nearest cache.
const WIDEST_STRIP: usize = 128;

/// The operations in the least part of a loop that repays waking a thread.
const SHARED_FROM: usize = 60_000;

/// The most streams whose pointers fit on the stack.
const FEW_STREAMS: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Target {
    Output(usize),
    Temporary(u32),
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Store {
    pub target: Target,
    pub place: Id,
    pub value: Id,
}

/// Stores for every point of a domain. No place is replaced twice, and a loop reads nothing that it
/// writes but through [`Slot::Own`](crate::equations::graph::Slot::Own).
#[derive(Debug, Clone)]
pub(crate) struct Loop {
    pub domain: Domain,
    pub stores: Vec<Store>,
    pub write: Write,
    /// What the ranks do to some temporaries first.
    pub before: Vec<(u32, Collective)>,
}

thread_local! {
    static WORK: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
    static STRIPS: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

struct Nest {
    /// The loop's axes from the outermost in, each with its length.
    axes: Vec<(usize, usize)>,
    streams: Vec<Stream>,
    numbers: Vec<f64>,
    places: Vec<u32>,
    pieces: Vec<(TileEntry, Vec<(Call, usize)>)>,
    /// The points in a strip, and the length of all strips; 0 for a loop without calls.
    width: usize,
    strips_len: usize,
    /// The fewest values of the outermost axis that a thread takes.
    share: usize,
}

enum Step {
    Clear(Range<usize>),
    Collective(Range<usize>, Collective),
    Run(Nest),
}

pub(super) struct Nests {
    steps: Vec<Step>,
    work_len: usize,
    ranks: Communicator,
}

/// A frame that threads may share.
struct Shared<'a>(&'a Frame);

#[allow(unsafe_code)]
// SAFETY: a loop is shared only if its parts write different places, and read none that others write.
unsafe impl Sync for Shared<'_> {}

impl Nests {
    #[allow(unsafe_code)]
    pub fn compile(
        module: &mut JITModule,
        graph: &Graph,
        loops: &[Loop],
        ranks: &Communicator,
        footprint: &mut Footprint,
    ) -> Result<Self, Failure> {
        let (mut temporaries, mut work_len) = (HashMap::new(), 0);
        let (mut steps, mut functions) = (Vec::new(), Vec::new());
        for code in loops {
            let range = |start: usize, temporary| start..start + graph.temporary_len(temporary);
            steps.extend(code.before.iter().map(|(it, collective)| {
                Step::Collective(range(temporaries[it], *it), collective.clone())
            }));
            for store in &code.stores {
                if let Target::Temporary(temporary) = store.target
                    && !temporaries.contains_key(&temporary)
                {
                    temporaries.insert(temporary, work_len);
                    steps.extend(
                        (code.write == Write::Add).then(|| Step::Clear(range(work_len, temporary))),
                    );
                    work_len += graph.temporary_len(temporary);
                }
            }
            if code.domain.points() > 0 && !code.stores.is_empty() {
                steps.push(Step::Run(Nest::define(
                    module,
                    graph,
                    code,
                    &temporaries,
                    footprint,
                    &mut functions,
                )?));
            }
        }
        module.finalize_definitions()?;
        let nests = steps
            .iter_mut()
            .filter_map(|step| if let Step::Run(nest) = step { Some(nest) } else { None });
        for (piece, function) in nests.flat_map(|nest| &mut nest.pieces).zip(functions) {
            let address = module.get_finalized_function(function);
            // SAFETY: the function has `signature`, which is `TileEntry` in the host's convention.
            piece.0 = unsafe { std::mem::transmute::<*const u8, TileEntry>(address) };
        }
        Ok(Self { steps, work_len, ranks: ranks.clone() })
    }

    /// # Safety
    /// The frame's inputs and outputs must cover the footprint, and the code must still exist.
    #[allow(unsafe_code)]
    #[inline(never)]
    pub unsafe fn run(&self, frame: &mut Frame) {
        let mut work = WORK.take();
        work.resize(self.work_len.max(work.len()), 0.0);
        for step in &self.steps {
            match step {
                Step::Clear(range) => work[range.clone()].fill(0.0),
                Step::Collective(range, it) => it.run(&self.ranks, &mut work[range.clone()]),
                Step::Run(nest) => {
                    frame.scratch = work.as_mut_ptr();
                    // SAFETY: the caller vouches for the frame, and `work` holds every temporary.
                    unsafe {
                        nest.share_out(&Shared(frame), 0..nest.axes.first().map_or(1, |it| it.1))
                    };
                }
            }
        }
        WORK.set(work);
    }
}

impl Nest {
    fn define(
        module: &mut JITModule,
        graph: &Graph,
        code: &Loop,
        temporaries: &HashMap<u32, usize>,
        footprint: &mut Footprint,
        functions: &mut Vec<FuncId>,
    ) -> Result<Self, Failure> {
        extern "C" fn undefined(_: *const *mut u8, _: usize, _: usize) {}
        let cone = graph.cone(&code.stores.iter().map(|store| store.value).collect::<Vec<_>>());
        let axes: Vec<_> =
            nesting(graph, code, &cone).into_iter().map(|it| (it, code.domain.0[it].len)).collect();
        let (inner, columns) = axes.last().map_or((None, 1), |&(axis, len)| (Some(axis), len));
        let width = columns.div_ceil(columns.div_ceil(WIDEST_STRIP)).next_multiple_of(LANES);
        let may_batch = module.isa().has_native_fma() && columns >= LANES / 2;
        let mut accesses = Accesses::new(graph, &code.domain, footprint);
        let body = Body::new(
            graph,
            code,
            &Layout { inner, width, may_batch, temporaries },
            &mut accesses,
        )?;
        let Accesses { streams, numbers, places, .. } = accesses;
        let across =
            axes.len().checked_sub(2).filter(|_| body.strips_len == 0).map(|it| axes[it].0);
        let (mut context, mut workspace) = (module.make_context(), FunctionBuilderContext::new());
        for piece in &body.pieces {
            context.func.signature = signature(module.isa());
            let function = module.declare_anonymous_function(&context.func.signature)?;
            let tile =
                Tile { steps: steps_of(graph, &body, piece), streams: &streams, inner, across };
            if let Some(bytes) = avx::write_tile(&tile) {
                module.define_function_bytes(function, 32, &bytes, &[])?;
            } else {
                let builder = FunctionBuilder::new(&mut context.func, &mut workspace);
                TileLowering::write(builder, module.isa(), &tile);
                module.define_function(function, &mut context)?;
            }
            module.clear_context(&mut context);
            functions.push(function);
        }
        let operations =
            cone.iter().filter(|&&id| !graph.is_known(id)).count() + 10 * body.strips_len / width;
        let share = match axes.first() {
            Some(&(axis, len)) if is_shareable(graph, code, axis) => {
                let share = SHARED_FROM.div_ceil((operations + 1) * (code.domain.points() / len));
                share.max(if axes.len() == 1 { width } else { 1 })
            }
            _ => usize::MAX / 2,
        };
        let pieces =
            body.pieces.into_iter().map(|piece| (undefined as TileEntry, piece.calls)).collect();
        Ok(Self {
            axes,
            streams,
            numbers,
            places,
            pieces,
            width,
            strips_len: body.strips_len,
            share,
        })
    }

    /// Runs these values of the outermost axis. No point's arithmetic depends on how they are shared.
    #[allow(unsafe_code)]
    unsafe fn share_out(&self, frame: &Shared, part: Range<usize>) {
        if part.len() >= 2 * self.share && threads::count() > 1 {
            let grain = if self.axes.len() == 1 { self.width } else { 1 };
            let middle = part.start + part.len() / 2 / grain * grain;
            // SAFETY: the halves lie within the part, and write different places.
            let half = |half| unsafe { self.share_out(frame, half) };
            rayon::join(|| half(part.start..middle), || half(middle..part.end));
            return;
        }
        let mut strips = if self.strips_len > 0 { STRIPS.take() } else { Vec::new() };
        strips.resize(self.strips_len.max(strips.len()), 0.0);
        let (mut few, mut many) = ([null_mut(); FEW_STREAMS], Vec::new());
        let pointers = few.get_mut(..self.streams.len()).unwrap_or_else(|| {
            many.resize(self.streams.len(), null_mut());
            &mut many
        });
        for (pointer, stream) in pointers.iter_mut().zip(&self.streams) {
            let base: *mut u8 = match stream.memory {
                Memory::Input(slot) => frame.0.inputs[slot].cast_mut().cast(),
                Memory::Output(array) => frame.0.outputs[array].cast(),
                Memory::Work => frame.0.scratch.cast(),
                Memory::Numbers => self.numbers.as_ptr().cast_mut().cast(),
                Memory::Places => self.places.as_ptr().cast_mut().cast(),
                Memory::Strips => strips.as_mut_ptr().cast(),
            };
            *pointer =
                base.wrapping_offset((stream.start * stream.memory.element_bytes()) as isize);
        }
        if part.start > 0 {
            self.advance(pointers, 0, part.start as isize);
        }
        // SAFETY: the pointers stand at a point of the domain, and the part ends within it.
        unsafe { self.run_level(pointers, strips.as_mut_ptr(), 0, part.len()) };
        if self.strips_len > 0 {
            STRIPS.set(strips);
        }
    }

    fn advance(&self, pointers: &mut [*mut u8], level: usize, steps: isize) {
        for (pointer, stream) in
            pointers.iter_mut().zip(&self.streams).filter(|it| it.1.memory != Memory::Strips)
        {
            let bytes = stream.strides[self.axes[level].0] * stream.memory.element_bytes();
            *pointer = pointer.wrapping_offset(steps * bytes as isize);
        }
    }

    /// Runs `len` values of one axis and all of those inside it, and leaves the pointers as they were.
    #[allow(unsafe_code)]
    unsafe fn run_level(
        &self,
        pointers: &mut [*mut u8],
        strips: *mut f64,
        level: usize,
        len: usize,
    ) {
        let inside = self.axes.get(level + 1..).unwrap_or_default();
        let (entry, has_calls) = (self.pieces[0].0, self.strips_len > 0);
        // SAFETY: every access of every point was checked in `Accesses`, and each call's rows lie
        // within the strips, which only the code and the calls touch, and never at once.
        unsafe {
            match *inside {
                [] if !has_calls => entry(pointers.as_ptr(), 1, len),
                [(_, columns)] if !has_calls => entry(pointers.as_ptr(), len, columns),
                [] => {
                    for done in (0..len).step_by(self.width) {
                        let columns = self.width.min(len - done);
                        for (entry, calls) in &self.pieces {
                            entry(pointers.as_ptr(), 1, columns);
                            for (call, start) in calls {
                                call.run(
                                    std::slice::from_raw_parts_mut(
                                        strips.add(*start),
                                        2 * self.width,
                                    ),
                                    columns,
                                );
                            }
                        }
                        if len > self.width {
                            let is_last = done + columns == len;
                            self.advance(
                                pointers,
                                level,
                                if is_last { -(done as isize) } else { columns as isize },
                            );
                        }
                    }
                }
                [(_, next), ..] => {
                    for _ in 0..len {
                        self.run_level(pointers, strips, level + 1, next);
                        self.advance(pointers, level, 1);
                    }
                    self.advance(pointers, level, -(len as isize));
                }
            }
        }
    }
}

/// The axes from the outermost in. The innermost is a long one along which most places are adjacent.
fn nesting(graph: &Graph, code: &Loop, cone: &[Id]) -> Vec<usize> {
    let read = cone.iter().filter_map(|&id| match graph.node(id) {
        Node::Element(Source::Slot(_) | Source::Temporary(_), place) => Some(place),
        _ => None,
    });
    let places = read.chain(code.stores.iter().map(|store| store.place));
    let places: Vec<_> =
        places.filter_map(|place| Affine::of(graph, &code.domain, place)).collect();
    let merit = |&axis: &usize| {
        let adjacent = places.iter().filter(|place| (0..=1).contains(&place.strides[axis])).count();
        (code.domain.0[axis].len.min(LANES), adjacent)
    };
    let mut axes: Vec<_> = (0..code.domain.0.len()).collect();
    if let Some(inner) = axes.iter().copied().max_by_key(merit) {
        axes[inner..].rotate_left(1);
    }
    axes
}

/// Whether different values of an axis write different places.
fn is_shareable(graph: &Graph, code: &Loop, axis: usize) -> bool {
    let mut reaches: Vec<(Target, [i64; 2])> = Vec::new();
    code.write == Write::Replace
        || code.stores.iter().all(|store| {
            let Some(place) = Affine::of(graph, &code.domain, store.place) else { return false };
            let [low, high] = place.extremes(&code.domain);
            let meets = reaches
                .iter()
                .any(|&(target, [from, to])| target == store.target && from <= high && low <= to);
            reaches.push((store.target, [low, high]));
            !meets && place.separates(&code.domain, axis)
        })
}
