//! The matrix that fixes the algebraic states and the derivatives, and its diagonal blocks.
//!
//! Each state gives one unknown. That is its derivative, with a column of ∂F/∂x', or else a direction
//! in the null space of that matrix, with ∂F/∂x times the direction.

use super::super::contract::Trial;
use super::super::derivatives::{Derivatives, Entries};
use crate::archive::Archive;
use crate::linear::Sparsity;
use crate::linear::components::Components;
use crate::linear::dense::Dense;
use crate::linear::matching::Matching;
use crate::linear::vector::irregular;
use crate::system::{NullSpace, State};

/// A larger block is left alone: its determinant would cost more than a step.
const LARGEST: usize = 64;

/// An entry that changes by less than this share is constant.
const STEADY: f64 = 1e-9;

/// How far the first survey moves each value, relative to itself and in tolerances.
const NUDGE: f64 = 1e-2;
const NUDGE_TOLERANCES: f64 = 1e3;

/// An unknown that moves by fewer tolerances in a step cannot be resolved by a shorter one.
const RESOLVED: f64 = 1.0;

/// A change that the slopes at the ends miss by this share, and by this many tolerances, is abrupt.
const ABRUPT: f64 = 0.25;
const ABRUPT_TOLERANCES: f64 = 10.0;

#[derive(Debug, Clone)]
pub(super) struct Unknown {
    pub state: usize,
    /// How it moves the states; empty for a derivative.
    direction: Vec<(usize, f64)>,
}

impl Unknown {
    pub fn value(&self, at: &State) -> f64 {
        if self.direction.is_empty() { at.x_dot[self.state] } else { at.x[self.state] }
    }

    pub fn shift(&self, at: &mut State, by: f64) {
        if self.direction.is_empty() {
            at.x_dot[self.state] += by;
        }
        self.direction.iter().for_each(|&(state, share)| at.x[state] += share * by);
    }

    /// That of a derivative is what moves its state by one tolerance in this time.
    pub fn tolerance(&self, trial: &Trial, time: f64) -> f64 {
        let norms = &trial.system.norms;
        let of_state = norms.weights[self.state].recip();
        match self.direction.is_empty() {
            true => {
                of_state / time.abs() + norms.tolerances.relative * self.value(trial.from).abs()
            }
            false => of_state,
        }
    }

    /// Its change over the step, in tolerances.
    fn movement(&self, trial: &Trial) -> f64 {
        let change = self.value(trial.to) - self.value(trial.from);
        change.abs() / self.tolerance(trial, trial.clock.length())
    }
}

/// An entry of the model's Jacobian, as a part of an entry of the matrix.
#[derive(Debug, Clone, Copy)]
struct Term {
    row: usize,
    column: usize,
    position: usize,
    /// Its factor, if it is of ∂F/∂x and not of ∂F/∂x'.
    share: Option<f64>,
}

impl Term {
    #[inline]
    fn value(&self, entries: Entries) -> f64 {
        self.share
            .map_or(entries.by_x_dot[self.position], |share| share * entries.by_x[self.position])
    }
}

/// Equations that must be solved together, and their unknowns.
pub(super) struct Block {
    pub rows: Vec<usize>,
    pub unknowns: Vec<Unknown>,
    /// With rows and columns counted within the block.
    terms: Vec<Term>,
}

impl Block {
    #[inline]
    pub fn fill(&self, entries: Entries, matrix: &mut Dense) {
        matrix.reset(self.rows.len());
        self.terms.iter().for_each(|term| matrix[(term.row, term.column)] += term.value(entries));
    }

    /// Whether the ends of the step can be told apart.
    pub fn moves(&self, trial: &Trial) -> bool {
        self.unknowns.iter().any(|unknown| unknown.movement(trial) > RESOLVED)
    }

    /// Whether an algebraic state has moved otherwise than its slopes at the ends would take it.
    #[inline]
    pub fn outruns_its_slopes(&self, trial: &Trial) -> bool {
        let (from, to, weights) = (&*trial.from, &*trial.to, &trial.system.norms.weights);
        self.unknowns.iter().filter(|it| !it.direction.is_empty()).any(
            |&Unknown { state, .. }| {
                let [first, last] = [from, to].map(|at| 0.5 * trial.h * at.x_dot[state]);
                let missed = (to.x[state] - from.x[state] - first - last).abs();
                missed > ABRUPT * (first.abs() + last.abs())
                    && missed * weights[state] > ABRUPT_TOLERANCES
            },
        )
    }

    /// That of the unknown which moves most.
    pub fn name(&self, trial: &Trial) -> String {
        let faster =
            |a, b| if Unknown::movement(b, trial) > Unknown::movement(a, trial) { b } else { a };
        let unknown = self.unknowns.iter().fold(&self.unknowns[0], faster);
        let name = trial.system.evaluator.model.description().state_name(unknown.state);
        if unknown.direction.is_empty() { name + "'" } else { name }
    }
}

/// The blocks follow from the values that the terms have taken, so a dense pattern comes apart too.
#[derive(Default)]
pub(super) struct Structure {
    null_space: NullSpace,
    /// Each term's one value so far, or NaN if it has had several.
    values: Vec<f64>,
    /// Whether what follows has yet to be derived from a restart file's numbers.
    pub is_loaded: bool,
    size: usize,
    unknowns: Vec<Unknown>,
    terms: Vec<Term>,
    /// Those with an entry that varies.
    pub blocks: Vec<Block>,
}

impl Structure {
    /// Whether there is no block to watch.
    #[inline]
    pub fn is_linear(&self) -> bool {
        self.blocks.is_empty() && !self.is_loaded
    }

    /// Learns from the end of the attempt if that is due, and tells whether the blocks have changed.
    pub fn survey(
        &mut self,
        derivatives: &mut Derivatives,
        trial: &mut Trial,
        nudged: &mut State,
        is_due: bool,
    ) -> Option<bool> {
        let n = trial.system.layout().states;
        if std::mem::take(&mut self.is_loaded) && self.size == n {
            self.list_terms(derivatives.pattern(trial.system)?);
            self.values.resize(self.terms.len(), f64::NAN);
            self.split();
        }
        if !is_due {
            return Some(false);
        }
        let entries = derivatives.evaluate(trial.system, trial.to, trial.h)?;
        let is_new = self.size != n || self.null_space != trial.system.consistency.null_space;
        let mut has_changed = is_new;
        if is_new {
            self.null_space.clone_from(&trial.system.consistency.null_space);
            self.list_terms(entries.pattern);
            self.values = self.terms.iter().map(|term| term.value(entries)).collect();
            // An entry may be constant along the solution and not beside it, as that of sin(z − t).
            nudged.assign(trial.to);
            for (i, weight) in trial.system.norms.weights[..n].iter().enumerate() {
                let nudge = |value: f64| {
                    irregular(i)
                        * (NUDGE * value + (NUDGE_TOLERANCES / weight).min(NUDGE).copysign(value))
                };
                nudged.x[i] += nudge(nudged.x[i]);
                nudged.x_dot[i] += nudge(nudged.x_dot[i]);
            }
            if let Some(entries) = derivatives.evaluate(trial.system, nudged, trial.h) {
                self.learn(entries);
            }
        } else {
            has_changed = self.learn(entries);
        }
        if has_changed {
            self.split();
        }
        Some(has_changed)
    }

    fn list_terms(&mut self, pattern: &Sparsity) {
        self.size = pattern.size();
        self.unknowns =
            (0..self.size).map(|state| Unknown { state, direction: Vec::new() }).collect();
        for (state, direction) in self.null_space.basis() {
            self.unknowns[state].direction = direction;
        }
        self.terms = Vec::with_capacity(pattern.entry_count());
        for (column, Unknown { direction, .. }) in self.unknowns.iter().enumerate() {
            let of_states = direction.iter().map(|&(state, share)| (state, Some(share)));
            for (state, share) in of_states.chain(direction.is_empty().then_some((column, None))) {
                let term =
                    |position| Term { row: pattern.rows()[position], column, position, share };
                self.terms.extend(pattern.column(state).map(term));
            }
        }
    }

    /// Tells whether a term that was constant has changed.
    fn learn(&mut self, entries: Entries) -> bool {
        let mut has_changed = false;
        for (known, term) in self.values.iter_mut().zip(&self.terms) {
            if (term.value(entries) - *known).abs() > STEADY * known.abs() {
                (*known, has_changed) = (f64::NAN, true);
            }
        }
        has_changed
    }

    /// Finds the blocks. A system of higher index has no matching, and so none.
    fn split(&mut self) {
        self.blocks.clear();
        if !self.values.iter().any(|value| value.is_nan()) {
            return;
        }
        let n = self.size;
        let present = || self.terms.iter().zip(&self.values).filter(|(_, value)| **value != 0.0);
        let (mut options, mut matching) = (vec![Vec::new(); n], Matching::new(n, n));
        present().for_each(|(term, _)| options[term.row].push(term.column));
        matching.grow(&options);
        let whole = |side: Vec<Option<usize>>| side.into_iter().collect::<Option<Vec<_>>>();
        let (Some(rows), Some(columns)) = (whole(matching.rows), whole(matching.columns)) else {
            return;
        };
        let paired = present().map(|(term, _)| (columns[term.row], term.column));
        let mut components = Components::default();
        components.find(&Sparsity::from_entries(n, paired), 0..n, |_, _, _| true);
        // Each unknown's block, and its place there.
        let mut places = vec![(0, 0); n];
        let mut blocks = Vec::new();
        for (index, members) in components.iter().enumerate() {
            members.iter().enumerate().for_each(|(place, &member)| places[member] = (index, place));
            blocks.push((members, Vec::new(), false));
        }
        for (term, value) in present() {
            let ((index, row), (other, column)) = (places[columns[term.row]], places[term.column]);
            if index == other {
                blocks[index].1.push(Term { row, column, ..*term });
                blocks[index].2 |= value.is_nan();
            }
        }
        blocks.retain(|(members, _, varies)| *varies && members.len() <= LARGEST);
        self.blocks.extend(blocks.into_iter().rev().map(|(members, terms, _)| Block {
            rows: members.iter().map(|&member| rows[member]).collect(),
            unknowns: members.iter().map(|&member| self.unknowns[member].clone()).collect(),
            terms,
        }));
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.count(&mut self.size);
        self.null_space.persist(archive, self.size.clamp(1, Derivatives::MOST_STATES));
        archive.vector(&mut self.values);
        if archive.is_loading() {
            self.is_loaded = true;
            self.blocks.clear();
        }
    }
}
