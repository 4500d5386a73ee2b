//! Keeping states on their declared side of zero.

use super::contract::{RunFacts, Safeguard, Trial};
use crate::archive::Archive;
use crate::integrator::trouble::{Trouble, Violation};
use crate::model::Sign;
use crate::system::SIGN_MARGIN;

/// A violation up to this size, in units of the tolerances, is error and is projected away.
const NEGLIGIBLE: f64 = 1.0;

/// After this many steps in a row have been moved back, the cause is looked for.
const PROJECTIONS: usize = 50;

#[derive(Default)]
pub(super) struct SignConstraints {
    /// Whether the last attempt was moved back, and how many steps in a row have been.
    is_projected: bool,
    projections: usize,
    last_h: f64,
}

impl Safeguard for SignConstraints {
    const NAME: &'static str = "sign constraints";

    fn new(run: &RunFacts) -> Option<Self> {
        run.system.evaluator.is_constrained.then(Self::default)
    }

    /// Looks for a state at zero whose own equation takes it across. Small steps would creep on for
    /// ever, each moved back.
    fn before_step(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        if self.projections % PROJECTIONS != PROJECTIONS - 1 {
            return Ok(());
        }
        let (system, at) = (&mut *trial.system, &mut *trial.to);
        trial.h = self.last_h;
        at.assign(trial.from);
        if system.derivative(at.t, &mut at.x, &mut at.x_dot).is_err() {
            return Ok(());
        }
        let is_driven = |&&(i, sign): &&(usize, Sign)| {
            let (change, weight) = (self.last_h * at.x_dot[i], system.norms.weights[i]);
            at.x[i].abs() * weight <= 2.0 * SIGN_MARGIN
                && !sign.admits(change)
                && change.abs() * weight > 10.0 * SIGN_MARGIN
                && !system.consistency.null_space.algebraic.contains(&i)
        };
        let state = system.evaluator.constraints.iter().find(is_driven).map(|&(state, _)| state);
        match system.norms.ranks.any(state.is_some()) {
            true => Err(Trouble::Constraint(Violation { state, share: 0.0, is_driven: true })),
            false => Ok(()),
        }
    }

    /// Repairs small violations at the end of a step, and refuses a large one.
    fn check(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        let (system, from, to) = (&mut *trial.system, &*trial.from, &mut *trial.to);
        let is_large = |&&(i, sign): &&(usize, Sign)| {
            !sign.admits(to.x[i]) && to.x[i].abs() * system.norms.weights[i] > NEGLIGIBLE
        };
        let overshoots = system.evaluator.constraints.iter().filter(is_large);
        let overshoots = overshoots.map(|&(i, _)| (i, to.x[i] / (to.x[i] - from.x[i])));
        let worst = overshoots.max_by(|a, b| a.1.total_cmp(&b.1));
        let strays = system.evaluator.constraints.iter().any(|&(i, sign)| !sign.admits(to.x[i]));
        // One reduction tells both: −1 stands for no violation, and 0 for small ones.
        let overshoot =
            system.norms.ranks.max(worst.map_or(f64::from(strays) - 1.0, |(_, share)| share));
        if overshoot > 0.0 {
            let (state, share) = (worst.map(|it| it.0), (0.9 * (1.0 - overshoot)).max(0.1));
            return Err(Trouble::Constraint(Violation { state, share, is_driven: false }));
        }
        (self.is_projected, trial.has_acted) = (overshoot == 0.0, overshoot == 0.0);
        system.keep_signs(&mut to.x);
        if self.is_projected && system.evaluator.is_explicit() {
            system.evaluator.evaluate(to.t, &to.x, &[], &mut to.x_dot);
        }
        Ok(())
    }

    fn after_step(&mut self, trial: &mut Trial) {
        self.projections = if self.is_projected { self.projections + 1 } else { 0 };
        self.last_h = trial.h;
        if self.is_projected && trial.method.prefers_landing {
            // A one-step method would guess from slopes that lead back across zero.
            trial.stepper.restart();
        }
    }

    fn persist(&mut self, archive: &mut Archive) {
        archive.count(&mut self.projections);
        archive.number(&mut self.last_h);
    }
}
