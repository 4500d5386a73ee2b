//! Keeping steps where the model is defined and its constraints hold.

use super::constraints;
use super::marcher::{Breakdown, Marcher, Trouble};
use crate::nonlinear::StepFailure;

/// Among more states than this, some state crosses zero by noise in most steps.
const MOST_WATCHED: usize = 50;

impl Marcher<'_> {
    #[cold]
    pub(super) fn check_drive(&mut self) -> Result<(), Breakdown> {
        let h = self.clock.direction * (self.clock.since_restart - self.clock_before.since_restart);
        self.previous.assign(&self.current);
        let driven = constraints::find_driven(&mut self.system, &mut self.previous, h);
        driven.map_or(Ok(()), |it| {
            Err(Breakdown { trouble: Trouble::Constraint(it), h, attempts: 0 })
        })
    }

    /// An iteration ends on a point that it has not evaluated, and no later step can start from one
    /// outside the model's domain. That is feared once a trial has left the domain, and when a
    /// multistep method's error takes a state across zero, where most domains end.
    #[inline]
    pub(super) fn may_be_undefined(&self) -> bool {
        let (norms, method) = (&self.system.norms, &self.method);
        let mut ends = self.current.x.iter().zip(&self.previous.x).zip(&norms.weights);
        method.is_implicit
            && (self.setbacks.has_left_domain()
                || method.interpolates_past_steps
                    && self.current.x.len() <= MOST_WATCHED
                    && !norms.ranks.is_distributed()
                    && ends.any(|((&from, &to), weight)| {
                        from > 0.0 && to < 0.0 && from * weight < 1.0
                    }))
    }

    /// Keeps the end of an attempt within the constraints and the model's domain, and tells whether
    /// that moved it.
    pub(super) fn vet(&mut self) -> Result<bool, Trouble> {
        let may_be_undefined = self.may_be_undefined();
        let (system, to) = (&mut self.system, &mut self.previous);
        let is_moved = system.evaluator.is_constrained
            && constraints::enforce(system, &self.current, to).map_err(Trouble::Constraint)?;
        if is_moved && system.evaluator.is_explicit() {
            system.evaluator.evaluate(to.t, &to.x, &[], &mut to.x_dot);
        }
        if may_be_undefined && !system.is_defined_at(to) {
            return Err(Trouble::Solver(StepFailure::NotFinite));
        }
        Ok(is_moved)
    }
}
