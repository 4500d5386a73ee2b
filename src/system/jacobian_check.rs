//! Comparing the Jacobian in use with the model, along one direction.
//!
//! That costs two evaluations, and so can be done during a run. `check_jacobian` takes a direction
//! for each column instead, in order to name the entry at fault.

use super::augmented::System;
use super::state::State;
use crate::linear::vector::add_scaled;
use crate::model::{Direction, Function, ModelError, ModelEvaluator, Point};

/// The displacements of successive states, in tolerances. They are unlike, so that neighbours do
/// not cancel.
const DISPLACEMENTS: [f64; 7] = [0.5, 1.7, 0.3, 1.1, 2.0, 0.7, 1.4];

/// The least displacement, relative to the state, whose response stands clear of rounding.
const LEAST_DISPLACEMENT: f64 = 1e-10;

/// A prediction this many times the response is an overstatement.
const MILD: f64 = 3.0;
const GROSS: f64 = 10.0;

/// A prediction that cancels to less than this share of its terms says nothing.
const CANCELLATION: f64 = 0.1;

/// How many tolerances an overstated equation may be from holding.
const SLACK: f64 = 3.0;

/// An equation whose second difference is this share of its linear terms is far from linear.
const BENT: f64 = 0.02;

/// The share of its terms by which the prediction of an exact Jacobian may be off.
const EXACT: f64 = 1e-5;

/// How far the Jacobian overstates the response of some equation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Overstatement {
    None,
    /// The iteration still converges, if slowly.
    Mild,
    Gross,
    /// That equation does not hold, either.
    Unmet,
}

#[derive(Default)]
pub(crate) struct JacobianCheck {
    work: Vec<f64>,
}

/// A displacement, and what the iteration matrix makes of it: for each equation, the change in the
/// residual and the sum of the sizes of that change's terms.
struct Prediction<'a> {
    change: &'a [f64],
    predicted: &'a [f64],
    terms: &'a [f64],
    spare: [&'a mut [f64]; 4],
}

impl JacobianCheck {
    /// `None` for a Krylov solver, which has no entries and multiplies by the true Jacobian.
    fn predict(&mut self, system: &System, at: &State, shift: f64) -> Option<Prediction<'_>> {
        let (pattern, by_x, by_x_dot) = system.linearization.matrix()?.entries()?;
        let n = system.layout().states;
        self.work.resize(7 * n, 0.0);
        let mut rows = self.work.chunks_exact_mut(n.max(1));
        let [change, predicted, terms, spare @ ..] =
            std::array::from_fn::<_, 7, _>(|_| rows.next().unwrap_or_default());
        let (predicted, terms) = (&mut predicted[..n], &mut terms[..n]);
        predicted.fill(0.0);
        terms.fill(0.0);
        for (j, displacement) in (0..n).zip(DISPLACEMENTS.iter().cycle()) {
            // Away from zero, where most domains end.
            let unit = system.norms.weights[j].recip().max(LEAST_DISPLACEMENT * at.x[j].abs());
            let moved = (displacement * unit).copysign(at.x[j]);
            change[j] = moved;
            let mut add = |i: usize, entry: f64| {
                predicted[i] += entry * moved;
                terms[i] += (entry * moved).abs();
            };
            let column = pattern.column(j);
            let entries = pattern.rows()[column.clone()].iter().zip(&by_x[column.clone()]);
            if let Some(mass) = by_x_dot {
                entries.zip(&mass[column]).for_each(|((&i, a), e)| add(i, a + shift * e));
            } else {
                entries.for_each(|(&i, &a)| add(i, a));
                add(j, shift);
            }
        }
        Some(Prediction { change, predicted, terms, spare })
    }

    /// Moves a point by about a tolerance, as a stage with this shift would, and compares the
    /// response of each equation with the prediction.
    #[inline(never)]
    pub fn overstatement(&mut self, system: &mut System, at: &State, shift: f64) -> Overstatement {
        let Some(Prediction { change, predicted, terms, spare: [x, x_dot, here, there] }) =
            self.predict(system, at, shift)
        else {
            return Overstatement::None;
        };
        for (j, change) in change.iter().enumerate() {
            (x[j], x_dot[j]) = (at.x[j] + change, at.x_dot[j] + shift * change);
        }
        system.evaluator.stage_residual(at.t, &at.x, &at.x_dot, here);
        system.evaluator.stage_residual(at.t, x, x_dot, there);
        let mut worst = Overstatement::None;
        for i in 0..change.len() {
            let (prediction, response) = (predicted[i].abs(), (there[i] - here[i]).abs());
            if prediction > (MILD * response).max(CANCELLATION * terms[i]) {
                worst = worst.max(match () {
                    () if here[i].abs() > SLACK * response => Overstatement::Unmet,
                    () if prediction > GROSS * response => Overstatement::Gross,
                    () => Overstatement::Mild,
                });
            }
        }
        worst
    }

    /// Lists the states that weigh in an equation which is far from linear within a tolerance of them.
    pub fn find_bent(
        &mut self,
        system: &mut System,
        at: &State,
        shift: f64,
        bent: &mut Vec<usize>,
    ) {
        bent.clear();
        let Some(Prediction { change, terms, spare: [x, x_dot, bends, value], .. }) =
            self.predict(system, at, shift)
        else {
            return;
        };
        // A second difference. It stays on one side of zero, where most domains end.
        bends.fill(0.0);
        for (share, weight) in [(0.0, 1.0), (0.5, -2.0), (1.0, 1.0)] {
            for (j, change) in change.iter().enumerate() {
                (x[j], x_dot[j]) = (at.x[j] + share * change, at.x_dot[j] + share * shift * change);
            }
            system.evaluator.stage_residual(at.t, x, x_dot, value);
            add_scaled(bends, weight, value);
        }
        let is_bent = |i: usize| bends[i].is_nan() || bends[i].abs() > BENT * terms[i];
        if let Some((pattern, by_x, _)) = system.linearization.matrix().and_then(|it| it.entries())
        {
            let places =
                pattern.entries().zip(by_x).filter(|&((i, _), &entry)| entry != 0.0 && is_bent(i));
            bent.extend(places.map(|((_, j), _)| j));
            bent.dedup();
        }
    }

    /// Whether the Jacobian, just evaluated at this point, is the model's derivative and no mere
    /// approximation to it.
    pub fn is_exact(&mut self, system: &mut System, at: &State) -> bool {
        let Some(Prediction { change, predicted, terms, spare: [gaps, ..] }) =
            self.predict(system, at, 0.0)
        else {
            return false;
        };
        let (evaluator, point) = (&mut system.evaluator, Point::new(at.t, &at.x, &at.x_dot, &[]));
        let along = Direction::new(0.0, change, &[], &[]);
        evaluator.product(&Values(evaluator.model), point, along, 0, gaps);
        // The entries are those of the residual, x' − f.
        add_scaled(gaps, if evaluator.is_explicit() { 1.0 } else { -1.0 }, predicted);
        gaps.iter().zip(terms).all(|(gap, size)| gap.abs() <= EXACT * size)
    }
}

/// A model's equations without their derivatives.
struct Values<'m>(&'m dyn ModelEvaluator);

impl Function for Values<'_> {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.0.evaluate(at, out)
    }
}
