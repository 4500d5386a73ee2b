//! Cuts the body of a loop into pieces of arithmetic, between which functions are applied to a whole
//! strip of points.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::access::{Access, Accesses, Memory};
use super::batch::Batched;
use super::kernel::Failure;
use super::nest::{Loop, Target};
use super::schedule::Write;
use super::tune::feeding;
use crate::equations::graph::{Binary, Graph, Id, List, Node, Slot, Source, Unary};
use crate::equations::indexed::Affine;

/// A function of indices with more values than this is computed in the loop, not stored.
const MOST_STORED: usize = 20_000_000;

/// A function of one or two rows of a strip. Its result replaces the first.
pub(super) enum Call {
    Batched(Batched),
    Unary(extern "C" fn(f64) -> f64),
    Binary(extern "C" fn(f64, f64) -> f64),
    List(Arc<List>, extern "C" fn(&List, f64) -> f64),
}

impl Call {
    /// `None` for what machine code does itself.
    fn of(graph: &Graph, node: Node, may_batch: bool) -> Option<Self> {
        Some(match (node, Batched::of(node).filter(|_| may_batch)) {
            (_, Some(kind)) => Self::Batched(kind),
            (Node::Unary(Unary::Negate | Unary::Sqrt | Unary::Floor, _), _) => return None,
            (Node::Unary(op, _), _) => Self::Unary(op.function()),
            (
                Node::Binary(
                    op @ (Binary::Excess | Binary::Power | Binary::Atan2 | Binary::Derivative(_)),
                    ..,
                ),
                _,
            ) => Self::Binary(op.function()),
            (Node::Element(Source::List(list), _), _) => {
                Self::List(graph.list(list).clone(), List::element)
            }
            (Node::Piece(knots, _), _) => Self::List(graph.list(knots).clone(), List::piece),
            _ => return None,
        })
    }

    /// `rows` are two of equal width, of which the first `len` lanes are in use.
    pub fn run(&self, rows: &mut [f64], len: usize) {
        let width = rows.len() / 2;
        let (first, second) = rows.split_at_mut(width);
        let lanes = first[..len].iter_mut();
        match self {
            Self::Unary(function) => lanes.for_each(|x| *x = function(*x)),
            Self::Binary(function) => lanes.zip(&*second).for_each(|(x, &y)| *x = function(*x, y)),
            Self::List(list, method) => lanes.for_each(|x| *x = method(list, *x)),
            Self::Batched(kind) => {
                first[len..].fill(1.0);
                second[len..].fill(1.0);
                kind.run(&mut rows[..width * kind.rows()]);
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Piece {
    pub stores: Vec<(Id, Access, Write)>,
    /// What follows them, each with the place of its rows among the strips.
    pub calls: Vec<(Call, usize)>,
}

pub(super) struct Body {
    /// The nodes that come from memory, and those among them that the loop overwrites.
    pub loads: HashMap<Id, Access>,
    pub overwritten: Vec<Id>,
    pub pieces: Vec<Piece>,
    pub strips_len: usize,
}

/// How a loop is laid out.
pub(super) struct Layout<'a> {
    pub inner: Option<usize>,
    /// The points in a strip.
    pub width: usize,
    pub may_batch: bool,
    /// Where each temporary starts.
    pub temporaries: &'a HashMap<u32, usize>,
}

impl Body {
    pub fn new(
        graph: &Graph,
        code: &Loop,
        layout: &Layout,
        accesses: &mut Accesses,
    ) -> Result<Self, Failure> {
        let values: Vec<_> = code.stores.iter().map(|store| store.value).collect();
        let temporary = |it: u32| (layout.temporaries[&it], graph.temporary_len(it));
        let mut body = Self {
            loads: HashMap::new(),
            overwritten: Vec::new(),
            pieces: Vec::new(),
            strips_len: 0,
        };
        let (mut pending, mut computed) = (BTreeSet::from_iter(values.iter().copied()), Vec::new());
        while let Some(id) = pending.pop_last() {
            let node = graph.node(id);
            let memory = |slot| {
                if slot == Slot::Own { Memory::Output(0) } else { Memory::Input(slot as usize) }
            };
            let is_stored = || {
                node.is_leaf()
                    || matches!(node, Node::Element(..))
                    || code.domain.used_by(graph, &[id]).points() <= MOST_STORED
            };
            let access = match node {
                _ if graph.is_known(id) && is_stored() => accesses.known(id)?,
                Node::Input(slot, place) => accesses.fixed(memory(slot), place as usize),
                Node::Element(Source::Slot(slot), place) => {
                    accesses.element(memory(slot), (0, usize::MAX), place)?
                }
                Node::Element(Source::Temporary(it), place) => {
                    accesses.element(Memory::Work, temporary(it), place)?
                }
                _ => {
                    pending.extend(node.operands());
                    computed.push(id);
                    continue;
                }
            };
            body.overwritten.extend(graph.inputs(id).contains(Slot::Own).then_some(id));
            body.loads.insert(id, access);
        }
        computed.reverse();
        body.place_calls(graph, code, &computed, layout, accesses);
        let mut last = Piece::default();
        for store in &code.stores {
            let access = match store.target {
                Target::Output(array) => {
                    accesses.element(Memory::Output(array), (0, usize::MAX), store.place)?
                }
                Target::Temporary(it) => {
                    accesses.element(Memory::Work, temporary(it), store.place)?
                }
            };
            last.stores.push((store.value, access, code.write));
        }
        body.pieces.push(last);
        Ok(body)
    }

    /// Each call goes after the earliest piece that can compute its arguments.
    fn place_calls(
        &mut self,
        graph: &Graph,
        code: &Loop,
        computed: &[Id],
        layout: &Layout,
        accesses: &mut Accesses,
    ) {
        // Every kernel must put a switch on the same side, whichever lanes a batch happens to hold.
        let (decides, mut depths) = (feeding(graph, computed, Node::is_discrete), HashMap::new());
        let along_inner =
            (0..code.domain.0.len()).map(|axis| i64::from(Some(axis) == layout.inner));
        let mut row = |start: usize| {
            let place = Affine { start: start as i64, strides: along_inner.clone().collect() };
            Access { direct: accesses.direct(Memory::Strips, place), indirect: None }
        };
        for &id in computed {
            let node = graph.node(id);
            let depth = node
                .operands()
                .filter_map(|operand| depths.get(&operand).copied())
                .max()
                .unwrap_or(0);
            let call = Call::of(graph, node, layout.may_batch && !decides[id.index()]);
            depths.insert(id, depth + usize::from(call.is_some()));
            let Some(call) = call else { continue };
            self.pieces.resize_with(self.pieces.len().max(depth + 1), Piece::default);
            let (piece, start) = (&mut self.pieces[depth], self.strips_len);
            let rows = [start, start + layout.width];
            piece.stores.extend(
                node.operands().zip(rows).map(|(argument, it)| (argument, row(it), Write::Replace)),
            );
            let is_cosine = matches!((&call, node), (Call::Batched(_), Node::Unary(Unary::Cos, _)));
            self.loads.insert(id, row(rows[usize::from(is_cosine)]));
            piece.calls.push((call, start));
            self.strips_len += 2 * layout.width;
        }
    }
}
