//! Catching a Jacobian that overstates the stiffness.
//!
//! One that is too small makes an iteration diverge, which is noticed. One that is far too large,
//! as after a reaction is quenched or a state leaves the steep foot of a root, makes every
//! correction and filtered error tiny: the step seems to converge while a state ignores its
//! equation. So now and then a step's end is moved by about a tolerance, and the response of each
//! equation is compared with what the Jacobian predicts.

use super::evaluator::Evaluator;
use super::state::State;
use super::whole::System;
use crate::nonlinear::StepFailure;

/// The displacements of successive states, in tolerances. They are unlike, so that neighbours do
/// not cancel.
const DISPLACEMENTS: [f64; 7] = [0.5, 1.7, 0.3, 1.1, 2.0, 0.7, 1.4];

/// A prediction this many times the response is an overstatement. A mild one is only watched, since
/// the iteration still converges, if slowly; a gross one retires the Jacobian.
const MILD: f64 = 3.0;
const GROSS: f64 = 10.0;

/// A prediction that cancels to less than this share of its terms says nothing.
const CANCELLATION: f64 = 0.1;

/// How many tolerances an overstated equation may be from holding.
const SLACK: f64 = 3.0;

/// The least displacement, relative to the state, whose response stands clear of rounding.
const LEAST_DISPLACEMENT: f64 = 1e-10;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Finding {
    Sound,
    /// The Jacobian overstates some equation's response.
    Mild,
    Gross,
    /// That equation does not hold, either.
    Unmet,
}

impl System<'_> {
    /// Fails an implicit step that ends at `to` if its Jacobian has hidden an error. At most
    /// `interval` steps pass between audits.
    #[inline]
    pub(crate) fn audit(&mut self, to: &State, h: f64, interval: usize) -> Result<(), StepFailure> {
        if !self.jacobian_vigil.is_due(h.abs(), interval) || !self.uses_jacobian() {
            return Ok(());
        }
        let finding = self.compare_responses(to, 2.0 / h);
        if finding != Finding::Sound {
            self.jacobian_vigil.alarm();
            self.linearization.is_stale |= finding > Finding::Mild;
        }
        // The slope of a split model holds terms that the residual lacks, and a fixed step cannot
        // be shortened: either can only be retaken with a new Jacobian.
        let is_whole = std::ptr::addr_eq(self.evaluator.model, self.evaluator.implicit_model);
        let may_retry = is_whole && !self.is_fixed_step || self.linearization.is_inherited;
        if finding == Finding::Unmet && may_retry {
            Err(StepFailure::NoConvergence)
        } else {
            Ok(())
        }
    }

    #[inline(never)]
    fn compare_responses(&mut self, to: &State, shift: f64) -> Finding {
        let Self { evaluator, norms, linearization, audit_work, .. } = self;
        // A Krylov solver has no entries, and multiplies by the true Jacobian.
        let Some((pattern, by_x, by_x_dot)) = linearization.matrix().and_then(|it| it.entries())
        else {
            return Finding::Sound;
        };
        let n = evaluator.layout.states;
        audit_work.resize(6 * n, 0.0);
        let mut rows = audit_work.chunks_exact_mut(n.max(1));
        let [x, x_dot, here, there, predicted, terms] =
            std::array::from_fn(|_| rows.next().unwrap_or_default());
        predicted.fill(0.0);
        terms.fill(0.0);
        for (j, displacement) in (0..n).zip(DISPLACEMENTS.iter().cycle()) {
            // Away from zero, where most domains end.
            let unit = norms.weights[j].recip().max(LEAST_DISPLACEMENT * to.x[j].abs());
            let change = (displacement * unit).copysign(to.x[j]);
            (x[j], x_dot[j]) = (to.x[j] + change, to.x_dot[j] + shift * change);
            let mut add = |i: usize, entry: f64| {
                predicted[i] += entry * change;
                terms[i] += (entry * change).abs();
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
        residual(evaluator, to.t, &to.x, &to.x_dot, here);
        residual(evaluator, to.t, x, x_dot, there);
        let mut finding = Finding::Sound;
        for i in 0..n {
            let (prediction, response) = (predicted[i].abs(), (there[i] - here[i]).abs());
            if prediction > (MILD * response).max(CANCELLATION * terms[i]) {
                finding = finding.max(match () {
                    () if here[i].abs() > SLACK * response => Finding::Unmet,
                    () if prediction > GROSS * response => Finding::Gross,
                    () => Finding::Mild,
                });
            }
        }
        finding
    }
}

/// The residual of the equations that the Jacobian is of.
fn residual(evaluator: &mut Evaluator, t: f64, x: &[f64], x_dot: &[f64], out: &mut [f64]) {
    evaluator.equations(evaluator.implicit_model, 0..1, t, x, x_dot, out);
    if evaluator.is_explicit() {
        out.iter_mut().zip(x_dot).for_each(|(f, slope)| *f = slope - *f);
    }
}
