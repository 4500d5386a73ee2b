//! Orders a graph's nodes and cuts them into pieces of machine code.
//!
//! Independent calls of one elementary function are gathered into a batch, which runs between two
//! pieces. Values pass from piece to piece through a scratch array.

use std::collections::BTreeMap;
use std::ops::Range;

use super::batch::{Batched, LANES};
use super::tune::{feeding, specialise, tune};
use crate::equations::graph::{Graph, Id, Node, Unary};

/// Register allocation is superlinear in the length of a function, so long ones are cut.
const STEPS_PER_PIECE: usize = 1500;

/// Fewer calls than this are quicker one by one.
const SMALLEST_BATCH: usize = 3;

/// A value to compute, and where it goes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Output {
    pub array: usize,
    pub index: usize,
    pub node: Id,
}

/// What an output does to the value already in its place.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Write {
    Replace,
    Add,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Step {
    Compute(Id),
    /// Puts a batch's argument at this index of the scratch array.
    Stage(Id, usize),
    Emit(Output),
}

#[derive(Debug, Default)]
pub(super) struct Piece {
    pub steps: Vec<Step>,
    /// What runs after the steps, and on which part of the scratch array.
    pub batches: Vec<(Batched, Range<usize>)>,
}

pub(super) struct Schedule {
    pub graph: Graph,
    pub pieces: Vec<Piece>,
    /// Where in the scratch array each node waits for later pieces.
    pub saved: Vec<Option<usize>>,
    pub scratch_len: usize,
    /// The piece that computes each node, once it has one.
    homes: Vec<Option<usize>>,
    /// The length of the longest chain of operations that ends at each node.
    depths: Vec<u32>,
}

impl Schedule {
    /// `has_fma` says whether the processor has fused multiply-add, which batches need too.
    pub fn new(
        mut graph: Graph,
        outputs: &[Output],
        parameters: Option<&[f64]>,
        has_fma: bool,
    ) -> Self {
        let mut roots: Vec<Id> = outputs.iter().map(|output| output.node).collect();
        tune(&mut graph, &mut roots, has_fma);
        if let Some(parameters) = parameters {
            specialise(&mut graph, &mut roots, parameters);
        }
        let cone = graph.cone(&roots);
        let rounds = if has_fma { rounds(&graph, &cone) } else { Vec::new() };
        let mut schedule = Self {
            pieces: vec![Piece::default()],
            saved: vec![None; graph.len()],
            scratch_len: 0,
            homes: vec![None; graph.len()],
            depths: depths(&graph, &cone, |id| !graph.node(id).is_leaf()),
            graph,
        };
        for round in rounds {
            let batches = round.iter().map(|(kind, calls)| schedule.stage(*kind, calls)).collect();
            schedule.current().batches = batches;
            schedule.pieces.push(Piece::default());
        }
        for (&output, node) in outputs.iter().zip(roots) {
            schedule.compute(node);
            schedule.push(Step::Emit(Output { node, ..output }));
        }
        schedule
    }

    fn current(&mut self) -> &mut Piece {
        self.pieces.last_mut().expect("a schedule starts with one piece")
    }

    /// Lays out the arguments of a batch, and notes where its results will be.
    fn stage(&mut self, kind: Batched, calls: &[Id]) -> (Batched, Range<usize>) {
        let mut lanes: Vec<[Id; 2]> = calls.iter().map(|&call| self.arguments(call)).collect();
        lanes.sort_unstable();
        lanes.dedup();
        let (start, width) = (self.scratch_len, lanes.len().next_multiple_of(LANES));
        let range = start..start + width * kind.rows();
        self.scratch_len = range.end;
        for lane in 0..width {
            let arguments = lanes.get(lane).copied().unwrap_or([Id::ONE; 2]);
            for (row, &argument) in arguments[..kind.arity()].iter().enumerate() {
                self.compute(argument);
                self.push(Step::Stage(argument, start + row * width + lane));
            }
        }
        for &call in calls {
            let lane = lanes.partition_point(|&earlier| earlier < self.arguments(call));
            let row = usize::from(matches!(self.graph.node(call), Node::Unary(Unary::Cos, _)));
            self.saved[call.index()] = Some(start + row * width + lane);
        }
        (kind, range)
    }

    fn arguments(&self, call: Id) -> [Id; 2] {
        let mut operands = self.graph.node(call).operands();
        [(); 2].map(|()| operands.next().unwrap_or(Id::ONE))
    }

    fn is_ready(&self, id: Id) -> bool {
        let index = id.index();
        self.homes[index].is_some() || self.saved[index].is_some() || self.graph.node(id).is_leaf()
    }

    /// Depth first, and the deepest operand first, which keeps few values alive at a time.
    fn compute(&mut self, root: Id) {
        let mut pending = vec![root];
        while let Some(&id) = pending.last() {
            let missing = self.graph.node(id).operands().filter(|&operand| !self.is_ready(operand));
            if self.is_ready(id) {
                pending.pop();
            } else if let Some(operand) = missing.max_by_key(|id| self.depths[id.index()]) {
                pending.push(operand);
            } else {
                self.push(Step::Compute(id));
            }
        }
    }

    fn push(&mut self, step: Step) {
        if self.current().steps.len() == STEPS_PER_PIECE {
            self.pieces.push(Piece::default());
        }
        self.current().steps.push(step);
        match step {
            Step::Compute(id) => {
                self.homes[id.index()] = Some(self.pieces.len() - 1);
                self.graph.node(id).operands().for_each(|operand| self.fetch(operand));
            }
            Step::Stage(node, _) | Step::Emit(Output { node, .. }) => self.fetch(node),
        }
    }

    /// Makes a value available to the current piece.
    fn fetch(&mut self, id: Id) {
        let is_elsewhere = self.homes[id.index()].is_some_and(|home| home + 1 < self.pieces.len());
        if is_elsewhere && self.saved[id.index()].is_none() {
            self.saved[id.index()] = Some(self.scratch_len);
            self.scratch_len += 1;
        }
    }
}

/// For each node, the most nodes that pass `counts` on any chain of operands that ends with it.
fn depths(graph: &Graph, cone: &[Id], counts: impl Fn(Id) -> bool) -> Vec<u32> {
    let mut depths = vec![0; graph.len()];
    for &id in cone {
        let node = graph.node(id);
        let below = node.operands().map(|operand| depths[operand.index()]).max();
        depths[id.index()] = below.unwrap_or(0) + u32::from(counts(id));
    }
    depths
}

/// The batches, in rounds whose arguments need only the results of earlier rounds.
fn rounds(graph: &Graph, cone: &[Id]) -> Vec<Vec<(Batched, Vec<Id>)>> {
    // Every kernel must put a switch on the same side, whichever calls it happens to batch.
    let decides = feeding(graph, cone, Node::is_discrete);
    let kind = |id: Id| {
        Batched::of(graph.node(id)).filter(|_| !decides[id.index()] && !graph.is_fixed(id))
    };
    let levels = depths(graph, cone, |id| kind(id).is_some());
    let mut rounds: BTreeMap<u32, BTreeMap<Batched, Vec<Id>>> = BTreeMap::new();
    for (call, kind) in cone.iter().filter_map(|&id| Some((id, kind(id)?))) {
        rounds.entry(levels[call.index()]).or_default().entry(kind).or_default().push(call);
    }
    let worthwhile = |round: BTreeMap<_, Vec<Id>>| -> Vec<_> {
        round.into_iter().filter(|(_, calls)| calls.len() >= SMALLEST_BATCH).collect()
    };
    rounds.into_values().map(worthwhile).filter(|round| !round.is_empty()).collect()
}
