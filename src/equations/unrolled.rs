//! Builds a deck's model and functions with every element written out.

use std::sync::Arc;

use super::backend::{Backend, Writes};
use super::edges::find_edges;
use super::function::Compiled;
use super::graph::{Graph, Id, Slot};
use super::indexed::{Domain, Family, Formulas, Patch, Unroller};
use super::language::Scope;
use super::model::TypedModel;
use super::risks::find_risks;
use super::structure::{Additions, Equation, Setting, recognise, substitute_rates};
use super::surfaces::surfaces;
use super::switches::{Numbering, describe, hold};
use crate::model::{Description, Form, Function, ModelError, ModelEvaluator};

#[derive(Default)]
pub(super) struct Unrolled {
    unroller: Unroller,
    rows: Vec<Id>,
    /// The stiff part of each state's f; empty if the deck names none.
    stiff_rows: Vec<Id>,
    /// For an explicit model, what x' stands for outside the equations.
    rates: Vec<Id>,
    reduced: Option<Additions>,
    /// Kept so that their derivatives can be prepared.
    made: Vec<Arc<Compiled>>,
}

impl Unrolled {
    pub fn new(formulas: &mut Formulas) -> Result<Self, String> {
        let mut unrolled = Self::default();
        for (temporary, Family { domain, place, value, .. }) in formulas.totals.clone() {
            formulas.spend_on_copies(&[value], domain.points())?;
            unrolled.unroller.add(&mut formulas.graph, temporary, &domain, [place, value]);
        }
        Ok(unrolled)
    }

    /// Each place that the families write, and its value.
    pub fn entries(
        &mut self,
        formulas: &mut Formulas,
        families: &[Family],
    ) -> Result<Vec<(usize, Id)>, ModelError> {
        let (mut places, mut values) = (Vec::new(), Vec::new());
        for family in families {
            for Patch { roots, .. } in
                self.settle(formulas, &family.domain, &family.roots()).map_err(ModelError::Fatal)?
            {
                places.push(formulas.graph.as_place(roots[1]));
                values.push(roots[2]);
            }
        }
        self.substitute_rates(&mut formulas.graph, &mut values);
        Ok(places.into_iter().zip(values).collect())
    }

    fn substitute_rates(&self, graph: &mut Graph, roots: &mut [Id]) {
        if !self.rates.is_empty() && graph.inputs_of_all(roots).contains(Slot::Rate) {
            substitute_rates(graph, roots, |state| self.rates[state]);
        }
    }

    fn keep(&mut self, function: Compiled) -> Arc<Compiled> {
        self.made.push(Arc::new(function));
        self.made[self.made.len() - 1].clone()
    }
}

impl Backend for Unrolled {
    fn settle(
        &mut self,
        formulas: &mut Formulas,
        domain: &Domain,
        roots: &[Id],
    ) -> Result<Vec<Patch>, String> {
        if !domain.0.is_empty() {
            formulas.spend_on_copies(roots, domain.points())?;
        }
        Ok(self.unroller.unroll(&mut formulas.graph, domain, roots))
    }

    fn recognise(
        &mut self,
        scope: &mut Scope,
        equations: &[Equation],
        setting: &Setting,
    ) -> Option<(Form, Vec<bool>)> {
        let system;
        (system, self.reduced) = recognise(scope, equations, setting)?;
        self.rows = system.rows;
        if system.form == Form::Explicit {
            self.rates.clone_from(&self.rows);
        }
        Some((system.form, system.algebraic))
    }

    fn further_states(&self) -> &[(usize, usize)] {
        self.reduced.as_ref().map_or(&[], |it| &it.0)
    }

    fn opened(&self, graph: &mut Graph, node: Id) -> Id {
        let mut roots = self.unroller.at_points(graph, (&Domain::default(), &[node]), [0]).concat();
        self.substitute_rates(graph, &mut roots);
        roots[0]
    }

    fn hold(
        &mut self,
        formulas: &mut Formulas,
        stiff_terms: &[Family],
        integrands: &mut [Id],
        description: &mut Description,
    ) -> Result<(), ModelError> {
        self.stiff_rows = vec![Id::ZERO; if stiff_terms.is_empty() { 0 } else { self.rows.len() }];
        self.entries(formulas, stiff_terms)?
            .into_iter()
            .for_each(|(state, term)| self.stiff_rows[state] = term);
        let graph = &mut formulas.graph;
        integrands.iter_mut().for_each(|integrand| *integrand = self.opened(graph, *integrand));
        let integrated = self.rows.iter_mut().chain(&mut self.stiff_rows).chain(&mut *integrands);
        let constraints = self.reduced.iter_mut().flat_map(|it| it.1.nodes_mut());
        let places: Vec<_> = integrated.chain(constraints).collect();
        let (mut roots, mut branches) = (places.iter().map(|it| **it).collect::<Vec<_>>(), 0..);
        let held = hold(graph, &mut roots, |graph, _| {
            branches.next().map(|it| graph.input(Slot::Branch, it))
        });
        places.into_iter().zip(roots).for_each(|(root, held)| *root = held);
        if let Some((_, projection)) = &self.reduced {
            description.reduction = Some(Arc::new(projection.compile(graph)?));
        }
        description.risky_operations = find_risks(
            graph,
            &[&self.rows[..], integrands].concat(),
            None,
            description.algebraic.as_deref().unwrap_or_default(),
        )?;
        description.edges = find_edges(graph, &[&self.rows[..], integrands].concat())?;
        if held.is_empty() {
            return Ok(());
        }
        let mut numbering = Numbering::default();
        held.iter().for_each(|switch| {
            _ = numbering.add(graph, switch, &Domain::default(), &description.state_arrays)
        });
        let distances: Vec<_> = held.iter().flat_map(|switch| &switch.distances).copied().collect();
        let distances = self.keep(Compiled::new(graph, &distances)?.always_held());
        let selector = Arc::new(Compiled::new(
            graph,
            &held.iter().map(|switch| switch.node).collect::<Vec<_>>(),
        )?);
        let levels: Vec<_> = held.iter().map(|switch| switch.level).collect();
        let may_slide = held.iter().any(|switch| switch.may_slide(graph));
        let surfaces = may_slide.then(|| surfaces(graph, &levels, &self.rows, description));
        describe(description, numbering, [distances, selector], surfaces);
        Ok(())
    }

    fn function(
        &mut self,
        formulas: &mut Formulas,
        families: &[Family],
        _: Writes,
        data: Vec<Vec<f64>>,
    ) -> Result<Arc<dyn Function>, ModelError> {
        let entries = self.entries(formulas, families)?;
        Ok(self.keep(Compiled::scattered(&formulas.graph, entries)?.with_data(data)))
    }

    fn finish(
        self: Box<Self>,
        formulas: &mut Formulas,
        description: Description,
    ) -> Result<Box<dyn ModelEvaluator>, ModelError> {
        let graph = &formulas.graph;
        let stiff_part = (!self.stiff_rows.is_empty())
            .then(|| {
                TypedModel::new(description.of_equations_alone(), graph, &self.stiff_rows)
                    .map(Box::new)
            })
            .transpose()?;
        let mut model = TypedModel::new(description, graph, &self.rows)?;
        (model.stiff_part, model.functions) = (stiff_part, self.made);
        Ok(Box::new(model))
    }
}
