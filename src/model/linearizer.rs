//! A model's Jacobian on a pattern, from the best source that the model offers.

use super::description::Form;
use super::differences::{Differences, Frame, Target, Variable};
use super::differences::{Precision, Quotient, generous_scale, largest};
use super::evaluator::ModelEvaluator;
use super::function::{Direction, ModelError, Point};
use super::outcome::{agreed, finite};
use super::snapshot::assign;
use crate::linear::coloring::Groups;
use crate::linear::{Jacobian, Sparsity};

/// Where derivatives come from, best first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Source {
    Jacobian,
    Products,
    Differences,
}

type Product<'a> = dyn FnMut(&Direction, &mut [f64]) -> Result<(), ModelError> + 'a;

/// Evaluates and holds one model's Jacobian. Every call takes the same model and pattern.
pub(crate) struct Linearizer {
    /// The derivatives of the model's values. `by_x_dot` is empty for an explicit model.
    pub by_x: Vec<f64>,
    pub by_x_dot: Vec<f64>,
    /// The best source not yet found missing.
    source: Source,
    /// For an assumed band: the distance between columns that are probed together.
    stride: Option<usize>,
    groups: Option<Groups>,
    /// The parameters at which `by_x_dot` holds a constant mass matrix.
    mass_parameters: Option<Vec<f64>>,
    seeds: Vec<f64>,
    product: Vec<f64>,
    product_count: usize,
    differences: Differences,
}

impl Linearizer {
    /// For the model's own pattern, declared or dense.
    pub fn new(form: Form, pattern: &Sparsity) -> Self {
        let count = pattern.entry_count();
        Self {
            by_x: vec![0.0; count],
            by_x_dot: vec![0.0; if form == Form::Explicit { 0 } else { count }],
            source: Source::Jacobian,
            stride: None,
            groups: None,
            mass_parameters: None,
            seeds: Vec::new(),
            product: Vec::new(),
            product_count: 0,
            differences: Differences::default(),
        }
    }

    /// For part of a band that is assumed `stride` wide. Entries outside that band are lumped into it.
    pub fn banded(form: Form, pattern: &Sparsity, stride: usize) -> Self {
        Self { source: Source::Products, stride: Some(stride), ..Self::new(form, pattern) }
    }

    /// The evaluations of the model and of its products so far.
    pub fn evaluations(&self) -> usize {
        self.product_count + self.differences.evaluations
    }

    /// The Jacobian for an iteration matrix: exact, or by one-sided differences. Returns whether
    /// the result rests on the frame's scales.
    #[inline]
    pub fn evaluate(
        &mut self,
        model: &dyn ModelEvaluator,
        pattern: &Sparsity,
        frame: &Frame,
    ) -> Result<bool, ModelError> {
        // Entries that may be lumped together must be comparable in size.
        let is_lumped = self.stride.is_some() || model.description().communicator.is_distributed();
        let seed = |j: usize| if is_lumped { 1.0 / frame.weights[j] } else { 1.0 };
        match self.exactly(model, pattern, &frame.at, &seed) {
            Ok(()) => Ok(is_lumped),
            Err(fatal @ ModelError::Fatal(_)) => Err(fatal),
            Err(_) => self.by_differences(model, pattern, frame).map(|()| true),
        }
    }

    /// The Jacobian for a gradient: exact, or by central differences.
    pub(super) fn evaluate_accurately(
        &mut self,
        model: &dyn ModelEvaluator,
        pattern: &Sparsity,
        at: &Point,
        quotient: &mut Quotient,
    ) -> Result<(), ModelError> {
        match self.exactly(model, pattern, at, &|_| 1.0) {
            Err(ModelError::NotSupplied | ModelError::OutOfDomain) => {}
            outcome => return outcome,
        }
        let size = largest(at.x);
        self.by_products(
            model,
            pattern,
            at,
            &|j| generous_scale(at.x[j], size),
            &mut |along, out| {
                let function = &mut |at: &Point, out: &mut [f64]| model.evaluate(at, out);
                quotient.derivative(function, at, along, Precision::FULL, out)
            },
        )
    }

    /// Fails with `OutOfDomain` where an exact derivative is infinite, as that of √x at 0.
    fn exactly(
        &mut self,
        model: &dyn ModelEvaluator,
        pattern: &Sparsity,
        at: &Point,
        seed: &dyn Fn(usize) -> f64,
    ) -> Result<(), ModelError> {
        let ranks = &model.description().communicator;
        if self.source == Source::Jacobian {
            match agreed(ranks, self.own_jacobian(model, pattern, at)) {
                Err(ModelError::NotSupplied) => self.source = Source::Products,
                outcome => return outcome,
            }
        }
        if self.source == Source::Products {
            let mut count = 0;
            let outcome = self.by_products(model, pattern, at, seed, &mut |along, out| {
                count += 1;
                agreed(ranks, model.product(at, along, out).and_then(|()| finite(out)))
            });
            if outcome != Err(ModelError::NotSupplied) {
                self.product_count += count;
                return outcome;
            }
            self.source = Source::Differences;
        }
        Err(ModelError::NotSupplied)
    }

    pub(super) fn own_jacobian(
        &mut self,
        model: &dyn ModelEvaluator,
        pattern: &Sparsity,
        at: &Point,
    ) -> Result<(), ModelError> {
        self.mass_parameters = None;
        self.by_x.fill(0.0);
        if !self.by_x_dot.is_empty() {
            self.by_x_dot.fill(0.0);
        }
        let mut by_x = Jacobian::new(pattern, &mut self.by_x);
        let mut by_x_dot = Jacobian::new(pattern, &mut self.by_x_dot);
        model.jacobian(at, &mut by_x, &mut by_x_dot)?;
        if let Some((row, column)) = by_x.stray_entry().or(by_x_dot.stray_entry()) {
            return Err(stray_entry(model, row, column));
        }
        finite(&self.by_x).and(finite(&self.by_x_dot))
    }

    fn has_mass(&self, at: &Point) -> bool {
        self.mass_parameters.as_deref() == Some(at.p)
    }

    fn note_mass(&mut self, model: &dyn ModelEvaluator, at: &Point) {
        // A lumped mass matrix depends on the seeds.
        let description = model.description();
        let is_exact = self.stride.is_none() && !description.communicator.is_distributed();
        if description.form == Form::MassMatrix && is_exact {
            assign(self.mass_parameters.get_or_insert_default(), at.p);
        }
    }

    fn groups<'a>(
        groups: &'a mut Option<Groups>,
        stride: Option<usize>,
        model: &dyn ModelEvaluator,
        pattern: &Sparsity,
    ) -> &'a Groups {
        let ranks = &model.description().communicator;
        groups.get_or_insert_with(|| match stride {
            Some(stride) => Groups::strided(pattern.size(), stride, ranks),
            None => Groups::of(pattern, ranks),
        })
    }

    fn by_products(
        &mut self,
        model: &dyn ModelEvaluator,
        pattern: &Sparsity,
        at: &Point,
        seed: &dyn Fn(usize) -> f64,
        product: &mut Product,
    ) -> Result<(), ModelError> {
        let needs_mass = model.description().form != Form::Explicit && !self.has_mass(at);
        let groups = Self::groups(&mut self.groups, self.stride, model, pattern);
        self.seeds.resize(pattern.size(), 0.0);
        self.product.resize(pattern.size(), 0.0);
        let matrices =
            [(Variable::State, &mut self.by_x), (Variable::Derivative, &mut self.by_x_dot)];
        for (variable, entries) in matrices.into_iter().take(1 + usize::from(needs_mass)) {
            for columns in (0..groups.passes()).map(|pass| groups.columns(pass)) {
                columns.iter().for_each(|&j| self.seeds[j] = seed(j));
                let along = match variable {
                    Variable::State => Direction::new(0.0, &self.seeds, &[], &[]),
                    Variable::Derivative => Direction::new(0.0, &[], &self.seeds, &[]),
                };
                let outcome = product(&along, &mut self.product);
                for &j in columns {
                    let scale = 1.0 / std::mem::take(&mut self.seeds[j]);
                    for position in pattern.column(j) {
                        entries[position] = scale * self.product[pattern.rows()[position]];
                    }
                }
                outcome.inspect_err(|_| self.mass_parameters = None)?;
            }
        }
        self.note_mass(model, at);
        Ok(())
    }

    fn by_differences(
        &mut self,
        model: &dyn ModelEvaluator,
        pattern: &Sparsity,
        frame: &Frame,
    ) -> Result<(), ModelError> {
        let has_mass = self.has_mass(&frame.at);
        let groups = Self::groups(&mut self.groups, self.stride, model, pattern);
        let target = Target { model, pattern, groups };
        let outcome =
            self.differences.fill(target, frame, has_mass, &mut self.by_x, &mut self.by_x_dot);
        let entries = finite(&self.by_x).and(finite(&self.by_x_dot));
        agreed(&model.description().communicator, outcome.and(entries))
            .inspect_err(|_| self.mass_parameters = None)?;
        self.note_mass(model, &frame.at);
        Ok(())
    }
}

#[cold]
fn stray_entry(model: &dyn ModelEvaluator, row: usize, column: usize) -> ModelError {
    let description = model.description();
    let n = description.size();
    ModelError::Fatal(if row.max(column) >= n {
        format!("the model's Jacobian sets entry ({row}, {column}), but there are only {n} states")
    } else {
        format!(
            "the model's Jacobian sets entry ({row}, {column}), the derivative of the equation of \
             `{}` by `{}`, which is outside its declared sparsity",
            description.state_name(row),
            description.state_name(column),
        )
    })
}
