//! Holds each distinct node once, and walks the graph without recursion.

use std::collections::{BTreeSet, BinaryHeap, HashMap};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::list::List;
use super::node::{Binary, Id, Node, Series, Slot, Slots, Source, Ternary, Unary};

/// With fewer nodes than this for each root, one pass over all of them finds a cone sooner than a search.
const NODES_SWEPT_PER_ROOT: usize = 1000;

/// What is known of a node from its operands.
#[derive(Debug, Clone, Copy, Default)]
struct Facts {
    inputs: Slots,
    may_be_singular: bool,
    is_whole: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    facts: Vec<Facts>,
    ids: FxHashMap<Node, Id>,
    /// Each switch as it was first written.
    texts: HashMap<Id, Arc<str>>,
    lists: Arc<Vec<Arc<List>>>,
    /// The length of each temporary array, and what is known of its values.
    temporaries: Arc<Vec<(usize, Facts)>>,
}

impl Graph {
    pub fn new() -> Self {
        let (nodes, facts, ids, texts, lists, temporaries) = Default::default();
        let mut graph = Self { nodes, facts, ids, texts, lists, temporaries };
        graph.intern(Node::Constant(0.0_f64.to_bits()));
        graph.intern(Node::Constant(1.0_f64.to_bits()));
        graph
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The nodes that were added after the graph had `len` of them.
    pub fn ids_from(&self, len: usize) -> impl Iterator<Item = Id> + use<> {
        (len as u32..self.len() as u32).map(Id)
    }

    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.index()]
    }

    pub fn as_constant(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// The value of a subscript with no index left in it.
    pub fn as_place(&self, id: Id) -> usize {
        self.as_constant(id).expect("a subscript depends on indices alone") as usize
    }

    pub fn text(&self, switch: Id) -> Option<&Arc<str>> {
        self.texts.get(&switch)
    }

    /// Notes the text of the switches that were added after the graph had `len` nodes.
    pub fn name_switches(&mut self, len: usize, text: impl Fn() -> Arc<str>) {
        for id in self.ids_from(len).filter(|id| self.nodes[id.index()].is_discrete()) {
            self.texts.entry(id).or_insert_with(&text);
        }
    }

    /// Gives a switch's text to a copy of it.
    pub fn pass_on_text(&mut self, original: Id, copy: Id) {
        if self.node(copy).is_discrete()
            && let Some(text) = self.texts.get(&original).cloned()
        {
            self.texts.entry(copy).or_insert(text);
        }
    }

    pub fn add_list(&mut self, list: List) -> u32 {
        Arc::make_mut(&mut self.lists).push(Arc::new(list));
        self.lists.len() as u32 - 1
    }

    pub fn list(&self, list: u32) -> &Arc<List> {
        &self.lists[list as usize]
    }

    /// A new array of this length, whose elements depend on no more than `values` do.
    pub fn add_temporary(&mut self, len: usize, values: &[Id]) -> u32 {
        let facts = Facts {
            inputs: self.inputs_of_all(values).without(Slot::Index).with(Slot::Temporary, true),
            may_be_singular: values.iter().any(|&id| self.may_be_singular(id)),
            is_whole: false,
        };
        Arc::make_mut(&mut self.temporaries).push((len, facts));
        self.temporaries.len() as u32 - 1
    }

    /// A new array for derivatives of another, or by it.
    pub fn add_derivative_of(&mut self, temporary: u32) -> u32 {
        let (len, facts) = self.temporaries[temporary as usize];
        // They change from call to call, even if the array itself is fixed.
        let inputs = facts.inputs.with(Slot::Weight, true);
        Arc::make_mut(&mut self.temporaries)
            .push((len, Facts { inputs, may_be_singular: true, is_whole: false }));
        self.temporaries.len() as u32 - 1
    }

    pub fn temporary_len(&self, temporary: u32) -> usize {
        self.temporaries[temporary as usize].0
    }

    /// The inputs that a node depends on.
    pub fn inputs(&self, id: Id) -> Slots {
        self.facts[id.index()].inputs
    }

    /// Whether a node depends on parameters at most, and so keeps its value throughout a run.
    pub fn is_fixed(&self, id: Id) -> bool {
        self.inputs(id).is_within(&[Slot::Parameter, Slot::Index, Slot::Temporary])
    }

    /// Whether a node depends on indices at most, and so is known on loading.
    pub fn is_known(&self, id: Id) -> bool {
        self.inputs(id).is_within(&[Slot::Index])
    }

    pub fn inputs_of_all(&self, ids: &[Id]) -> Slots {
        ids.iter().fold(Slots::default(), |all, &id| all.union(self.inputs(id)))
    }

    /// Whether inputs of moderate size can make a node infinite or NaN.
    pub fn may_be_singular(&self, id: Id) -> bool {
        self.facts[id.index()].may_be_singular
    }

    /// Whether a node is a whole number by the way that it is made.
    pub fn is_whole(&self, id: Id) -> bool {
        self.facts[id.index()].is_whole
    }

    /// The nodes that a small change of the inputs can take from finite to undefined: those with a
    /// domain, and the exponentials of quotients.
    pub fn may_be_undefined(&self) -> Vec<Id> {
        let mut has_pole = Vec::with_capacity(self.len());
        let is_suspect = |&id: &Id| {
            let node = self.node(id);
            let is_quotient =
                matches!(node, Node::Binary(Binary::Divide, _, by) if !self.is_fixed(by));
            has_pole.push(is_quotient || node.operands().any(|operand| has_pole[operand.index()]));
            let grows = matches!(
                node,
                Node::Unary(Unary::Exp | Unary::Expm1 | Unary::Sinh | Unary::Cosh, _)
            );
            node.has_domain() || grows && has_pole[id.index()]
        };
        self.ids_from(0).filter(is_suspect).collect()
    }

    /// Adds a node just as it is, unless the graph has it already.
    pub fn intern(&mut self, node: Node) -> Id {
        let next = Id(self.nodes.len() as u32);
        let id = *self.ids.entry(node).or_insert(next);
        if id == next {
            self.facts.push(self.derive_facts(node));
            self.nodes.push(node);
        }
        id
    }

    fn derive_facts(&self, node: Node) -> Facts {
        let inputs = match node {
            Node::Input(slot, _) => Slots::of(&[slot]),
            Node::Element(Source::Slot(slot), place) => self.inputs(place).with(slot, true),
            Node::Element(Source::Temporary(temporary), place) => {
                let facts = self.temporaries[temporary as usize].1;
                return Facts { inputs: facts.inputs.union(self.inputs(place)), ..facts };
            }
            _ => node.operands().fold(Slots::default(), |all, id| all.union(self.inputs(id))),
        };
        let may_be_singular = match node {
            Node::Constant(bits) => !f64::from_bits(bits).is_finite(),
            Node::Binary(Binary::Less, ..) | Node::Element(..) | Node::Piece(..) => false,
            Node::Unary(
                Unary::Exp | Unary::Expm1 | Unary::Sinh | Unary::Cosh | Unary::Lgamma,
                _,
            )
            | Node::Binary(Binary::Derivative(Series::Digamma), ..) => true,
            Node::Binary(Binary::Divide, _, by)
                if self.as_constant(by).is_none_or(|c| c == 0.0) =>
            {
                true
            }
            _ => node.has_domain() || node.operands().any(|id| self.may_be_singular(id)),
        };
        let is_whole = match node {
            Node::Constant(bits) => f64::from_bits(bits).fract() == 0.0,
            Node::Input(Slot::Index, _) | Node::Binary(Binary::Less, ..) => true,
            Node::Unary(Unary::Floor, _) => !may_be_singular,
            Node::Element(Source::List(list), _) => self.list(list).is_whole,
            Node::Unary(Unary::Negate, _)
            | Node::Binary(Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Chain, ..)
            | Node::Ternary(Ternary::Select, ..) => node.operands().all(|id| self.is_whole(id)),
            _ => false,
        };
        Facts { inputs, may_be_singular, is_whole }
    }

    /// The nodes that `roots` need, operands first. The cost does not depend on the graph's size.
    pub fn cone(&self, roots: &[Id]) -> Vec<Id> {
        self.cone_where(roots, |_| true)
    }

    /// Those of them that depend on some of `slots`.
    pub fn cone_within(&self, roots: &[Id], slots: Slots) -> Vec<Id> {
        self.cone_where(roots, |&id| self.inputs(id).meets(slots))
    }

    fn cone_where(&self, roots: &[Id], is_wanted: impl Fn(&Id) -> bool) -> Vec<Id> {
        let end = roots.iter().max().map_or(0, |last| last.index() + 1);
        if end <= NODES_SWEPT_PER_ROOT * roots.len() {
            let mut is_needed = vec![false; end];
            roots.iter().for_each(|root| is_needed[root.index()] = true);
            let mut cone = Vec::new();
            for id in (0..end as u32).rev().map(Id) {
                if is_needed[id.index()] && is_wanted(&id) {
                    cone.push(id);
                    self.node(id).operands().for_each(|operand| is_needed[operand.index()] = true);
                }
            }
            cone.reverse();
            return cone;
        }
        let mut pending: BinaryHeap<Id> = roots.iter().copied().filter(&is_wanted).collect();
        let mut cone = Vec::new();
        while let Some(id) = pending.pop() {
            if cone.last() != Some(&id) {
                cone.push(id);
                pending.extend(self.node(id).operands().filter(&is_wanted));
            }
        }
        cone.reverse();
        cone
    }

    /// Replaces `roots` by rebuilt ones. `rule` receives each node that they need, with its
    /// operands already replaced, and returns what replaces it.
    pub fn rewrite(&mut self, roots: &mut [Id], mut rule: impl FnMut(&mut Self, Id, Node) -> Id) {
        let cone = self.cone(roots);
        let mut new = Vec::with_capacity(cone.len());
        for &id in &cone {
            let node = self.node(id).map(|operand| new[position(&cone, operand)]);
            let copy = rule(self, id, node);
            self.pass_on_text(id, copy);
            new.push(copy);
        }
        roots.iter_mut().for_each(|root| *root = new[position(&cone, *root)]);
    }

    /// Replaces those inputs of a slot for which there is a value.
    pub fn substitute(&mut self, roots: &mut [Id], slot: Slot, value: impl Fn(u32) -> Option<Id>) {
        if !self.inputs_of_all(roots).contains(slot) {
            return;
        }
        self.rewrite(roots, |graph, id, node| match node {
            Node::Input(kind, index) if kind == slot => value(index).unwrap_or(id),
            _ if graph.inputs(id).contains(slot) => graph.build(node),
            _ => id,
        });
    }

    /// The temporaries that `roots` need, directly or through the values that each is made of.
    pub fn temporaries_below(
        &self,
        roots: &[Id],
        values: impl Fn(u32) -> Vec<Id>,
    ) -> BTreeSet<u32> {
        let (mut found, mut pending) = (BTreeSet::new(), roots.to_vec());
        while !pending.is_empty() {
            for id in self.cone_within(&std::mem::take(&mut pending), Slots::of(&[Slot::Temporary]))
            {
                if let Node::Element(Source::Temporary(temporary), _) = self.node(id)
                    && found.insert(temporary)
                {
                    pending.extend(values(temporary));
                }
            }
        }
        found
    }

    /// A graph of just what `roots` need, and the roots in it.
    pub fn extract(&self, roots: &[Id]) -> (Self, Vec<Id>) {
        let cone = self.cone(roots);
        let (mut graph, mut new) = (Self::new(), Vec::with_capacity(cone.len()));
        (graph.lists, graph.temporaries) = (self.lists.clone(), self.temporaries.clone());
        graph.ids.reserve(cone.len());
        for &id in &cone {
            let node = self.node(id).map(|operand| new[position(&cone, operand)]);
            new.push(graph.intern(node));
        }
        (graph, roots.iter().map(|&root| new[position(&cone, root)]).collect())
    }

    /// A node's value, given its operands' values. An input that `inputs` lacks is NaN.
    pub fn value(&self, node: Node, inputs: &[&[f64]], of: impl Fn(Id) -> f64) -> f64 {
        match node {
            Node::Element(Source::List(list), place) => self.list(list).element(of(place)),
            Node::Piece(knots, x) => self.list(knots).piece(of(x)),
            _ => node.value(inputs, of),
        }
    }

    /// The nodes below `roots` that read an array, each with its array and its place there.
    pub fn references(&mut self, roots: &[Id]) -> Vec<(Id, Source, Id)> {
        let cone = self.cone(roots).into_iter();
        cone.filter_map(|id| self.reference(id).map(|(source, place)| (id, source, place)))
            .collect()
    }

    /// The array that a node reads and its place there, if it is a reference.
    pub fn reference(&mut self, id: Id) -> Option<(Source, Id)> {
        match self.node(id) {
            node if !node.is_reference() => None,
            Node::Input(slot, index) => Some((Source::Slot(slot), self.constant(index.into()))),
            Node::Element(source, place) => Some((source, place)),
            _ => None,
        }
    }

    /// Interprets `roots`, for values that are needed once.
    pub fn evaluate(&self, roots: &[Id], inputs: &[&[f64]]) -> Vec<f64> {
        let cone = self.cone(roots);
        let mut values = Vec::with_capacity(cone.len());
        for &id in &cone {
            let of = |operand| values[position(&cone, operand)];
            values.push(self.value(self.node(id), inputs, of));
        }
        roots.iter().map(|&root| values[position(&cone, root)]).collect()
    }
}

/// Where a node stands in a cone.
pub(crate) fn position(cone: &[Id], id: Id) -> usize {
    cone.partition_point(|&earlier| earlier < id)
}
