//! Where a comparison stands at an instant, and just after it.
//!
//! Rounding decides the sign of a difference that is on its zero, so that sign is never read. On
//! the instant the difference counts as 0, and just after it, as on the side that it is heading for.

use super::jump::Jump;
use super::signals::{Signals, side};
use crate::integrator::step_loop::StepLoop;
use crate::linear::vector::{add_scaled, irregular};
use crate::model::{Direction, Point};
use crate::system::State;

/// The rounding in a state, relative to its size, and what the iteration leaves uncertain in an
/// algebraic one, in tolerances.
const ROUNDING: f64 = 256.0 * f64::EPSILON;
const ITERATION_ERROR: f64 = 1e-2;

/// Slopes are taken this share of a step ahead, so that a kink at the instant itself is passed.
const AHEAD: f64 = 1e-8;

/// How a comparison's difference moves at a point.
#[derive(Debug, Clone, Copy)]
pub(super) struct Motion {
    /// The side that it is moving towards, or 0 if it rests.
    pub heading: f64,
    /// How far from zero it may be and yet on it.
    pub noise: f64,
}

/// The motion of each comparison, by its signal, near the end of a step `h`. Collective.
pub(super) fn motions(
    signals: &Signals,
    step_loop: &mut StepLoop,
    at: &State,
    h: f64,
) -> Vec<Motion> {
    let (clock, system) = (step_loop.clock, &mut step_loop.system);
    let (n, rounding) = (system.layout().states, clock.rounding(at.t).abs());
    let description = system.evaluator.model.description();
    let mut errors: Vec<_> = at.x[..n].iter().map(|x| ROUNDING * x.abs()).collect();
    for &i in &system.consistency.null_space.algebraic {
        errors[i] += ITERATION_ERROR / system.norms.weights[i];
    }
    errors[system.evaluator.held.clone()].fill(0.0);
    // Unequal shares keep the errors of x and y from cancelling in x − y.
    errors.iter_mut().enumerate().for_each(|(i, it)| *it *= irregular(description.global_index(i)));
    let lead = clock.direction * (AHEAD * h.abs()).max(4.0 * rounding);
    let mut ahead = at.x[..n].to_vec();
    add_scaled(&mut ahead, lead, &at.x_dot[..n]);
    let point = Point::new(at.t + lead, &ahead, &at.x_dot, &[]);
    let rates = signals.changes(system, point, Direction::new(1.0, &at.x_dot[..n], &[], &[]));
    let blurs = signals.changes(system, point, Direction::new(0.0, &errors, &[], &[]));
    let motion = |(rate, blur): (f64, f64)| {
        let noise = Some(blur.abs() + rate.abs() * rounding).filter(|it| it.is_finite());
        let noise = noise.unwrap_or(0.0);
        let moves = rate.abs() * clock.length() > noise && !clock.is_at_end(at.t);
        Motion { heading: if moves { side(clock.direction * rate) } else { 0.0 }, noise }
    };
    rates.into_iter().zip(blurs).map(motion).collect()
}

/// How each comparison would differ after these jumps, were they a little further on. That tells
/// whether their resets let one that has just passed its zero stay past it. Collective.
pub(super) fn drifts(signals: &Signals, step_loop: &mut StepLoop, jumps: &[Jump]) -> Vec<f64> {
    let StepLoop { system, current, clock, .. } = step_loop;
    let before = jumps.first().map_or(&*current, |jump| &jump.before);
    let mut change = before.x_dot[system.layout().block(0)].to_vec();
    for (reset, state) in jumps.iter().flat_map(|jump| &jump.resets) {
        let (at, earlier) = (Point::new(current.t, state, &current.x_dot, &[]), change.clone());
        let along = Direction::new(1.0, &earlier, &[], &[]);
        system.evaluator.product(&**reset, at, along, 0, &mut change);
    }
    let at = Point::new(current.t, &current.x, &current.x_dot, &[]);
    let drifts = signals.changes(system, at, Direction::new(1.0, &change, &[], &[]));
    drifts.into_iter().map(|drift| clock.direction * drift).collect()
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Stance {
    /// Its side on the instant, and just after.
    pub on: f64,
    pub after: f64,
    /// Positive while it is on its zero, or has yet to get clear of it; as in [`Signals::bands`].
    pub band: f64,
    /// Whether it has come to its zero since the conditions were last worked out.
    pub has_arrived: bool,
}

impl Stance {
    /// One that stays on a side.
    pub fn on_side(side: f64, band: f64) -> Self {
        Self { on: side, after: side, band, has_arrived: false }
    }

    /// One that is on its zero, with this value, and leaves for a side or rests.
    pub fn on_zero(value: f64, noise: f64, after: f64, has_arrived: bool) -> Self {
        let least = if after == 0.0 { 0.0 } else { f64::MIN_POSITIVE };
        Self { on: 0.0, after, band: noise.max(2.0 * value.abs()).max(least), has_arrived }
    }

    /// Its side between the instant and the time after: zero only if it has just come there.
    pub fn between(&self) -> f64 {
        if self.has_arrived { 0.0 } else { self.after }
    }

    /// What a jump leaves of it. `is_put_back` tells that a reset has undone its passing zero.
    pub fn after_jump(self, value: f64, motion: Motion, is_put_back: bool) -> Self {
        let noise = motion.noise.max(self.band);
        if value.abs() > noise || value.is_nan() {
            return Self::on_side(side(value), 0.0);
        }
        let was_on_zero = self.on == 0.0 || self.band > 0.0;
        // A band is no longer needed for a value that is known to be exact.
        let noise = if value == 0.0 && motion.heading == 0.0 { motion.noise } else { noise };
        let stance = Self::on_zero(value, noise, motion.heading, is_put_back || !was_on_zero);
        // One that has left its zero is not taken back there by a jump in something else.
        let has_left = self.on != 0.0 && !stance.has_arrived;
        if has_left { Self::on_side(stance.after, stance.band) } else { stance }
    }
}
