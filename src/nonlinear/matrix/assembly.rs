//! The entries of A and E that a factorisation keeps.

use std::borrow::Cow;

use super::dormant::Dormant;
use crate::linear::direct::Pencil;
use crate::linear::{Jacobian, Sparsity};
use crate::model::{Form, Frame, Linearizer, ModelError, ModelEvaluator, Point};

/// A model with no sparsity lays its Jacobian out densely. Past this size, a band of it is cheaper
/// to probe than to pick out.
pub(super) const LARGEST_DENSE_JACOBIAN: usize = 500;

/// The part of a matrix to keep.
#[derive(Debug, Clone, Copy)]
pub(super) struct Band {
    pub lower: usize,
    pub upper: usize,
    /// Entries outside diagonal blocks of this positive length are dropped.
    pub block_len: usize,
    /// The half-bandwidth to assume when probing, in place of what the model says.
    pub assumed: Option<usize>,
}

impl Band {
    pub fn new(lower: usize, upper: usize) -> Self {
        Self { lower, upper, block_len: usize::MAX, assumed: None }
    }

    fn holds(&self, row: usize, column: usize) -> bool {
        let is_near =
            if row > column { row - column <= self.lower } else { column - row <= self.upper };
        is_near && row / self.block_len == column / self.block_len
    }
}

/// Some of the evaluated entries.
struct Excerpt {
    sparsity: Sparsity,
    positions: Vec<usize>,
    a: Vec<f64>,
    e: Vec<f64>,
}

pub(super) struct Assembly<'m> {
    model: &'m dyn ModelEvaluator,
    is_explicit: bool,
    /// The pattern that is evaluated.
    pattern: Cow<'m, Sparsity>,
    linearizer: Linearizer,
    excerpt: Option<Excerpt>,
    dormant: Dormant,
    /// Whether the entries are those of the whole matrix.
    pub is_complete: bool,
}

impl<'m> Assembly<'m> {
    pub fn whole(model: &'m dyn ModelEvaluator) -> Self {
        let description = model.description();
        let pattern = description.pattern();
        Self {
            model,
            is_explicit: description.form == Form::Explicit,
            linearizer: Linearizer::new(description.form, &pattern),
            pattern,
            excerpt: None,
            dormant: Dormant::default(),
            is_complete: !description.communicator.is_distributed(),
        }
    }

    /// The true entries of a band where the model can give them, and otherwise lumped ones.
    pub fn band(model: &'m dyn ModelEvaluator, band: Band) -> Self {
        let description = model.description();
        if band.assumed.is_none() && (description.has_sparsity() || has_small_jacobian(model)) {
            return Self::whole(model).keeping(band);
        }
        let (n, form) = (description.size(), description.form);
        let pattern = Sparsity::band(n, band.lower, band.upper).filtered(|i, j| band.holds(i, j));
        let reach = |kept: usize| kept.max(band.assumed.unwrap_or(0)).min(n);
        let linearizer =
            Linearizer::banded(form, &pattern, reach(band.lower) + reach(band.upper) + 1);
        let is_explicit = form == Form::Explicit;
        let (pattern, dormant) = (Cow::Owned(pattern), Dormant::default());
        Self { model, is_explicit, pattern, linearizer, excerpt: None, dormant, is_complete: false }
    }

    fn keeping(mut self, band: Band) -> Self {
        let entries = self.pattern.entries().enumerate();
        let positions: Vec<_> =
            entries.filter(|&(_, (i, j))| band.holds(i, j)).map(|kept| kept.0).collect();
        if positions.len() < self.pattern.entry_count() {
            let sparsity = self.pattern.filtered(|i, j| band.holds(i, j));
            self.excerpt = Some(Excerpt { sparsity, positions, a: Vec::new(), e: Vec::new() });
            self.is_complete = false;
        }
        self
    }

    /// Returns whether the entries rest on the frame's scales, and not on its point alone.
    #[inline]
    pub fn evaluate(&mut self, frame: &Frame) -> Result<bool, ModelError> {
        let uses_scales = self.linearizer.evaluate(self.model, &self.pattern, frame)?;
        let Linearizer { by_x, by_x_dot, .. } = &mut self.linearizer;
        if self.is_explicit {
            by_x.iter_mut().for_each(|entry| *entry = -*entry);
        }
        if let Some(Excerpt { positions, a, e, .. }) = &mut self.excerpt {
            for (kept, all) in [(a, by_x), (e, by_x_dot)] {
                kept.clear();
                kept.extend(positions.iter().filter_map(|&position| all.get(position)));
            }
        }
        self.dormant.clear();
        if frame.at.x.contains(&0.0) {
            self.with_dormant(|dormant, pencil| dormant.find(pencil, frame.at.x));
        }
        Ok(uses_scales)
    }

    /// Has `solve` apply factors of these entries in place, and keeps its rounding out of the states
    /// that nothing feeds. `im` is empty for a real system.
    #[inline(always)]
    pub fn solve(
        &mut self,
        re: &mut [f64],
        im: &mut [f64],
        solve: impl FnOnce(&mut [f64], &mut [f64]),
    ) {
        let has_dormant = !self.dormant.is_empty();
        if has_dormant {
            self.with_dormant(|dormant, pencil| dormant.before_solve(pencil, re, im));
        }
        solve(re, im);
        if has_dormant {
            self.dormant.after_solve(re, im);
        }
    }

    #[inline(never)]
    fn with_dormant(&mut self, task: impl FnOnce(&mut Dormant, &Pencil)) {
        let mut dormant = std::mem::take(&mut self.dormant);
        task(&mut dormant, &self.pencil());
        self.dormant = dormant;
    }

    /// The kept entries, as last evaluated.
    #[inline]
    pub fn pencil(&self) -> Pencil<'_> {
        let (sparsity, a, e) = match &self.excerpt {
            Some(Excerpt { sparsity, a, e, .. }) => (sparsity, a, e),
            None => (&*self.pattern, &self.linearizer.by_x, &self.linearizer.by_x_dot),
        };
        Pencil { sparsity, a, e: (!self.is_explicit).then_some(e) }
    }

    pub fn evaluations(&self) -> usize {
        self.linearizer.evaluations()
    }
}

/// Whether a model that declares no sparsity is small and supplies its Jacobian.
fn has_small_jacobian(model: &dyn ModelEvaluator) -> bool {
    let description = model.description();
    let n = description.size();
    if n > LARGEST_DENSE_JACOBIAN || description.communicator.is_distributed() {
        return false;
    }
    let rates = if description.form == Form::Explicit { 0 } else { n };
    let (pattern, x_dot) = (Sparsity::dense(n), vec![0.0; rates]);
    let (mut a, mut e) = (vec![0.0; n * n], vec![0.0; n * rates]);
    let at = Point::new(0.0, description.initial_state(), &x_dot, &description.parameters);
    let (by_x, by_x_dot) =
        (&mut Jacobian::new(&pattern, &mut a), &mut Jacobian::new(&pattern, &mut e));
    model.jacobian(&at, by_x, by_x_dot) != Err(ModelError::NotSupplied)
}
