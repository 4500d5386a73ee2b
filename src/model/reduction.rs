//! What is left of a DAE's constraints once its index has been reduced.

use std::sync::Arc;

use super::function::{Direction, Function, Point};
use crate::linear::Sparsity;
use crate::linear::direct::Scheme;
use crate::linear::vector::irregular;

/// The equations as they were posed, one row each, arranged for projecting a point onto them.
#[cfg_attr(not(feature = "equations"), allow(dead_code, reason = "typed equations make it"))]
pub(crate) struct Reduction {
    /// The index as posed.
    pub index: usize,
    pub differentiated: Vec<Differentiated>,
    /// The first is the system of index 1. Each next has one differentiation fewer.
    pub levels: Vec<Level>,
    /// The derivatives of each level's rows by its unknowns, which are the same on every level.
    pub matrix: Arc<dyn Function>,
    pub sparsity: Sparsity,
    pub scheme: Scheme,
    /// The entries of ∂F/∂x' as posed, each with its equation and its state. They say which
    /// combinations of the states a deck gives, and does not just guess.
    pub mass: Arc<dyn Function>,
    pub mass_places: Vec<(usize, usize)>,
}

pub(crate) struct Level {
    /// It leaves alone the rows that are not imposed, and those that hold by construction.
    pub residuals: Arc<dyn Function>,
    /// The other rows are integrated across a jump, and so say in which directions it may go.
    pub is_imposed: Vec<bool>,
    /// The state that each unknown is, if any.
    pub states: Vec<Option<usize>>,
}

impl Level {
    /// Each row's residual, and its size in units of what these errors in the states could cause.
    pub fn misses(&self, at: &Point, errors: &[f64]) -> Vec<(f64, f64)> {
        // Unequal shares keep the errors of x and y from cancelling in x − y.
        let uneven: Vec<_> = errors.iter().enumerate().map(|(i, it)| it * irregular(i)).collect();
        let [mut misses, mut scales] = [0; 2].map(|_| vec![0.0; self.states.len()]);
        let along = Direction::new(0.0, &uneven, &[], &[]);
        let found = self.residuals.evaluate(at, &mut misses);
        if found.and(self.residuals.product(at, &along, &mut scales)).is_err() {
            misses.fill(f64::NAN);
        }
        let share = |(miss, scale): (f64, f64)| {
            (miss, if miss == 0.0 { 0.0 } else { (miss / scale).abs() })
        };
        misses.into_iter().zip(scales).map(share).collect()
    }
}

/// A constraint, and how many times it was differentiated.
pub(crate) struct Differentiated {
    pub row: usize,
    pub label: String,
    /// The equations that were first added to it.
    pub added: Vec<String>,
    pub times: usize,
}

impl Differentiated {
    pub fn name(&self) -> String {
        match &self.added[..] {
            [] => self.label.clone(),
            [one] => format!("the sum of {} and {one}", self.label),
            several => format!("the sum of {} and {} other equations", self.label, several.len()),
        }
    }
}

impl Reduction {
    /// The index, and a line for each of the first few constraints.
    #[cfg(feature = "cli")]
    pub fn summary(&self) -> Vec<String> {
        const MOST_LISTED: usize = 20;
        let line = |it: &Differentiated| match it.times {
            1 => format!("  once: {}", it.name()),
            2 => format!("  twice: {}", it.name()),
            times => format!("  {times} times: {}", it.name()),
        };
        let mut lines =
            vec![format!("The equations have index {}. These are differentiated:", self.index)];
        lines.extend(self.differentiated.iter().take(MOST_LISTED).map(line));
        let more = self.differentiated.len().saturating_sub(MOST_LISTED);
        lines.extend((more > 0).then(|| format!("  and {more} more")));
        lines
    }
}
