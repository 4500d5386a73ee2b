//! Holds each distinct node once, and walks the graph without recursion.

use std::collections::{BinaryHeap, HashMap};

use super::node::{Binary, Id, Node, Slot, Slots, Unary};

/// What is known of a node from its operands.
#[derive(Debug, Clone, Copy, Default)]
struct Facts {
    inputs: Slots,
    may_be_singular: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    facts: Vec<Facts>,
    ids: HashMap<Node, Id>,
}

impl Graph {
    pub fn new() -> Self {
        let mut graph = Self { nodes: Vec::new(), facts: Vec::new(), ids: HashMap::new() };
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

    /// The inputs that a node depends on.
    pub fn inputs(&self, id: Id) -> Slots {
        self.facts[id.index()].inputs
    }

    /// Whether a node depends on parameters at most, and so keeps its value throughout a run.
    pub fn is_fixed(&self, id: Id) -> bool {
        self.inputs(id).is_within(&[Slot::Parameter])
    }

    pub fn inputs_of_all(&self, ids: &[Id]) -> Slots {
        ids.iter().fold(Slots::default(), |all, &id| all.union(self.inputs(id)))
    }

    /// Whether inputs of moderate size can make a node infinite or NaN.
    pub fn may_be_singular(&self, id: Id) -> bool {
        self.facts[id.index()].may_be_singular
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
            _ => node.operands().fold(Slots::default(), |all, id| all.union(self.inputs(id))),
        };
        let may_be_singular = match node {
            Node::Constant(bits) => !f64::from_bits(bits).is_finite(),
            Node::Binary(Binary::Less, ..) => false,
            Node::Unary(Unary::Exp | Unary::Sinh | Unary::Cosh, _) => true,
            Node::Binary(Binary::Divide, _, by)
                if self.as_constant(by).is_none_or(|c| c == 0.0) =>
            {
                true
            }
            _ => node.has_domain() || node.operands().any(|id| self.may_be_singular(id)),
        };
        Facts { inputs, may_be_singular }
    }

    /// The nodes that `roots` need, operands first. The cost does not depend on the graph's size.
    pub fn cone(&self, roots: &[Id]) -> Vec<Id> {
        let mut pending: BinaryHeap<Id> = roots.iter().copied().collect();
        let mut cone = Vec::new();
        while let Some(id) = pending.pop() {
            if cone.last() != Some(&id) {
                cone.push(id);
                pending.extend(self.node(id).operands());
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
            new.push(rule(self, id, node));
        }
        roots.iter_mut().for_each(|root| *root = new[position(&cone, *root)]);
    }

    /// A graph of just what `roots` need, and the roots in it.
    pub fn extract(&self, roots: &[Id]) -> (Self, Vec<Id>) {
        let cone = self.cone(roots);
        let (mut graph, mut new) = (Self::new(), Vec::with_capacity(cone.len()));
        graph.ids.reserve(cone.len());
        for &id in &cone {
            let node = self.node(id).map(|operand| new[position(&cone, operand)]);
            new.push(graph.intern(node));
        }
        (graph, roots.iter().map(|&root| new[position(&cone, root)]).collect())
    }

    /// Interprets `roots`, for values that are needed once.
    pub fn evaluate(&self, roots: &[Id], inputs: &[&[f64]]) -> Vec<f64> {
        let cone = self.cone(roots);
        let mut values = Vec::with_capacity(cone.len());
        for &id in &cone {
            values.push(self.node(id).value(inputs, |operand| values[position(&cone, operand)]));
        }
        roots.iter().map(|&root| values[position(&cone, root)]).collect()
    }
}

fn position(cone: &[Id], id: Id) -> usize {
    cone.partition_point(|&earlier| earlier < id)
}
