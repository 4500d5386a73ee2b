//! Scalar expressions as code without loops.

use super::function::{Code, GRADIENT};
use super::graph::{Graph, Id, Node, Slot, Slots};
use super::native::{Kernel, Output, Write, is_worth_specialising};
use crate::model::ModelError;

pub(super) struct Straight {
    graph: Graph,
    roots: Vec<Id>,
    /// Where each root goes among the values. Other places are left alone.
    places: Vec<usize>,
}

impl Straight {
    pub fn new(graph: &Graph, entries: impl IntoIterator<Item = (usize, Id)>) -> Self {
        let (places, roots): (Vec<_>, Vec<_>) = entries.into_iter().unzip();
        let (graph, roots) = graph.extract(&roots);
        Self { graph, roots, places }
    }

    fn outputs(&self, nodes: &[Id]) -> Vec<Output> {
        self.places
            .iter()
            .zip(nodes)
            .map(|(&index, &node)| Output { array: 0, index, node })
            .collect()
    }
}

impl Code for Straight {
    fn graph(&self) -> &Graph {
        &self.graph
    }

    fn len(&self) -> usize {
        self.places.iter().max().map_or(0, |last| last + 1)
    }

    fn values(&self) -> Result<Kernel, ModelError> {
        Kernel::compile(self.graph.clone(), &self.outputs(&self.roots), Write::Replace, None)
    }

    fn specialised(&self, parameters: &[f64]) -> Option<Result<Kernel, ModelError>> {
        is_worth_specialising(&self.graph, parameters.len()).then(|| {
            Kernel::compile(
                self.graph.clone(),
                &self.outputs(&self.roots),
                Write::Replace,
                Some(parameters),
            )
        })
    }

    fn tangents(&self, along: Slots) -> Result<Kernel, ModelError> {
        let mut graph = self.graph.clone();
        let tangents = graph.forward(&self.roots, along);
        Kernel::compile(graph, &self.outputs(&tangents), Write::Replace, None)
    }

    fn gradient(&self, wanted: Slots, along: Option<Slots>) -> Result<Kernel, ModelError> {
        let mut graph = self.graph.clone();
        let weights: Vec<Id> = self.places.iter().map(|&i| graph.input(Slot::Weight, i)).collect();
        let (inputs, mut nodes): (Vec<Id>, Vec<Id>) =
            graph.reverse(&self.roots, &weights, wanted).into_iter().unzip();
        if let Some(along) = along {
            nodes = graph.forward(&nodes, along);
        }
        let output = |(input, node)| {
            let Node::Input(slot, index) = graph.node(input) else { return None };
            let array = GRADIENT.iter().position(|&part| part == slot)?;
            (node != Id::ZERO).then_some(Output { array, index: index as usize, node })
        };
        let outputs: Vec<_> = inputs.into_iter().zip(nodes).filter_map(output).collect();
        Kernel::compile(graph, &outputs, Write::Add, None)
    }
}
