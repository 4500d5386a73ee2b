//! Choosing the branches that the next step holds.

use super::handler::EventHandler;
use super::locator::Locator;
use super::sliding::{Candidate, Contact};
use crate::integrator::step_loop::StepLoop;
use crate::linear::vector::irregular;
use crate::model::{Direction, Point, Surface};
use crate::nonlinear::StepFailure;

/// A guard that would be back at zero within this share of the run is heading back. So is one that is
/// falling, and only as far from zero as its crossing was overshot.
const AT_ONCE: f64 = 1e-9;

/// The share of its tolerance by which a signal on a surface may stray.
const STRAY: f64 = 0.1;

type Completion<'a> = dyn FnMut(&mut StepLoop) -> Result<(), StepFailure> + 'a;

impl EventHandler {
    /// The branch that the current point selects for each switch.
    pub(super) fn selected_branches(&self, step_loop: &StepLoop) -> Vec<f64> {
        let Some(switches) = &self.signals().switches else { return Vec::new() };
        let (evaluator, at) = (&step_loop.system.evaluator, &step_loop.current);
        let mut branches = vec![0.0; switches.branch_count()];
        switches.select(
            &Point { branches: &[], ..evaluator.point(at.t, &at.x, &at.x_dot) },
            &mut branches,
        );
        self.signals().release.free(&**switches, &mut branches);
        branches
    }

    /// Makes the current point consistent, after these signals have fired. Algebraic states may then
    /// select other branches, which may in turn move them.
    pub(super) fn find_branches(
        &mut self,
        step_loop: &mut StepLoop,
        fired: &[usize],
        mut make_consistent: impl FnMut(&mut StepLoop) -> Result<(), StepFailure>,
    ) -> Result<(), StepFailure> {
        for _ in 0..10 {
            let natural = self.selected_branches(step_loop);
            self.take_branches(step_loop, natural, fired, &mut make_consistent)?;
            self.locator.read_current(step_loop);
            let Locator { signals, near, .. } = &self.locator;
            if !(signals.events.len()..signals.len())
                .any(|i| signals.has_crossed(i, near.values[i]))
            {
                break;
            }
        }
        Ok(())
    }

    /// Holds these branches, but for the surfaces that the point slides on, and completes the point.
    pub(super) fn take_branches(
        &mut self,
        step_loop: &mut StepLoop,
        natural: Vec<f64>,
        fired: &[usize],
        complete: &mut Completion,
    ) -> Result<(), StepFailure> {
        let before = std::mem::replace(&mut step_loop.system.evaluator.branches, natural.clone());
        let (signals, model) = (self.signals(), step_loop.system.evaluator.model.description());
        let Some((surfaces, switches)) = model.surfaces.as_deref().zip(signals.switches.clone())
        else {
            return complete(step_loop);
        };
        let is_fired = |branch| fired.iter().any(|&signal| signals.branch(signal) == Some(branch));
        let sliding = Surface::listed(&before, natural.len()).into_iter().map(|it| Candidate {
            branch: it.lead(),
            overshoot: 0.0,
            was_sliding: true,
            has_fired: is_fired(it.lead()),
        });
        let mut candidates: Vec<_> = sliding.collect();
        let was_sliding = !candidates.is_empty();
        let crossed =
            fired.iter().filter(|&&signal| !signals.is_kink(signal)).filter_map(|&signal| {
                let overshoot = self.locator.root.values[signal].abs();
                Some(Candidate {
                    branch: signals.branch(signal)?,
                    overshoot,
                    was_sliding: false,
                    has_fired: true,
                })
            });
        candidates.extend(crossed);
        if !was_sliding {
            let point = (!candidates.is_empty()).then(|| step_loop.current.clone());
            let completed = complete(step_loop);
            match point {
                Some(point) if completed.is_err() || self.heads_back(step_loop, &candidates) => {
                    step_loop.current = point
                }
                _ => return completed,
            }
        }
        self.is_in_contact = true;
        if let Some(branches) =
            Contact::resolve((surfaces, &*switches), step_loop, &natural, &candidates)
        {
            step_loop.system.evaluator.branches = branches;
        }
        complete(step_loop)
    }

    /// Whether any of these switches would at once leave the branch that it has just taken.
    fn heads_back(&mut self, step_loop: &mut StepLoop, candidates: &[Candidate]) -> bool {
        self.locator.read_current(step_loop);
        let (Locator { signals, near, .. }, StepLoop { system, current, clock, .. }) =
            (&self.locator, step_loop);
        let Some(switches) = &signals.switches else { return false };
        let mut rates = vec![0.0; switches.guard_count()];
        let along = Direction::new(1.0, &current.x_dot[system.layout().block(0)], &[], &[]);
        let at = Point::new(current.t, &current.x, &current.x_dot, &[]);
        system.evaluator.product(switches.guards(), at, along, 0, &mut rates);
        let moment = clock.direction * AT_ONCE * clock.length();
        let values = near.values[signals.events.len()..].iter().zip(rates).enumerate();
        let mut fired = values.filter_map(|(guard, (value, rate))| {
            let candidate = candidates.iter().find(|it| it.branch == switches.branch_of(guard))?;
            Some((value, moment * rate, candidate.overshoot))
        });
        fired.any(|(value, change, overshoot)| {
            value + change < 0.0 || change < 0.0 && *value <= 2.0 * overshoot
        })
    }

    /// A signal that is zero on a surface stays near zero, on either side by chance, and leaves it along
    /// a tangent. So it gets a band.
    pub(super) fn allow_for_sliding(&mut self, step_loop: &mut StepLoop) {
        if !std::mem::take(&mut self.is_in_contact) {
            return;
        }
        let (Locator { signals, near, state, .. }, system) =
            (&mut self.locator, &mut step_loop.system);
        let mut moved = vec![0.0; signals.len()];
        state.assign(&step_loop.current);
        for i in 0..system.evaluator.free_states() {
            state.x[i] += STRAY * irregular(i) / system.norms.weights[i];
        }
        signals.read(system, state, &mut moved);
        for (signal, (value, moved)) in near.values.iter().zip(moved).enumerate() {
            let stray = (moved - value).abs();
            if value.abs() <= stray {
                signals.bands[signal] = signals.bands[signal].max(stray);
            }
        }
    }
}
