//! Finding the crossings inside a step.
//!
//! The step's length suits the solution, not the signals, which may cross many times within it. So
//! the step is scanned in pieces, each short enough that every signal is nearly straight across it
//! or stays far from zero.

use super::omissions::warn_of_touch;
use super::signals::Signals;
use crate::archive::Archive;
use crate::integrator::step_loop::StepLoop;
use crate::linear::vector::add_scaled;
use crate::system::State;

/// The bend allowed in a piece, relative to a signal's change and its distance from zero.
const STRAIGHTNESS: f64 = 0.15;

/// Where a piece is sampled: at the golden section, which no periodic signal keeps in step with.
const INSIDE: f64 = 0.381_966_011_250_105;

/// The narrowest piece, as a share of the step. A signal that bends even there jumps or is noise.
const NARROWEST: f64 = 1e-9;

/// The rounding in a signal, relative to its size across a piece.
const ROUNDING: f64 = 1e-10;

/// The first piece of a run, as a share of the first step. Pieces that grow from far below a
/// signal's period cannot step over it.
const FIRST_PIECE: f64 = 1e-5;

/// Crossings closer than this share of the time so far differ by rounding, and are simultaneous.
const SIMULTANEOUS: f64 = 32.0 * f64::EPSILON;

/// A jump touches zero if one of its ends is no more than this share of the other.
const TOUCH: f64 = 1e-4;

/// A signal jumps at a root if it changes there by this share of its size across the piece.
const LEAP: f64 = 1e-3;

/// The distance at which a slope is measured, in roundings of the time.
const SLOPE_ROUNDINGS: f64 = 1024.0;

/// The most roundings of the step within which a switch is located.
const MOST_BLUR: f64 = 64.0;

/// How finely one signal is followed in the current step.
#[derive(Debug, Clone, Copy)]
struct Grain {
    /// The width of piece at which it may bend as it likes.
    width: f64,
    /// Where it last did.
    last_rough: f64,
}

impl Grain {
    const FINEST: Self = Self { width: 2.0 * NARROWEST, last_rough: f64::NEG_INFINITY };

    /// A jump comes alone. Noise goes on, and is followed ever more coarsely.
    fn note_roughness(&mut self, fraction: f64) {
        if fraction - self.last_rough < 100.0 * self.width {
            self.width *= 4.0;
        }
        self.last_rough = fraction;
    }
}

/// That of a signal across a piece, and the one allowed. Their ratio is its *bend*.
#[inline(always)]
fn second_difference([a, inner, b]: [f64; 3], band: f64) -> (f64, f64) {
    let least = |x: f64, y: f64| if x < y { x } else { y };
    let clearance = least(least(a.abs(), inner.abs()), b.abs());
    let allowed = STRAIGHTNESS * ((b - a).abs() + clearance) + 4.0 * band;
    ((a + INSIDE * (b - a) - inner).abs(), 2.0 * INSIDE * (1.0 - INSIDE) * allowed)
}

/// A point of the step, with the signals there.
#[derive(Debug, Clone)]
pub(super) struct Sample {
    pub fraction: f64,
    pub values: Vec<f64>,
}

impl Sample {
    /// Copies another sample without allocating.
    fn assign(&mut self, other: &Self) {
        self.fraction = other.fraction;
        self.values.copy_from_slice(&other.values);
    }
}

pub(super) struct Locator {
    pub signals: Signals,
    /// How far the scan has come.
    pub near: Sample,
    /// The point just past the last crossing found.
    pub root: Sample,
    pub state: State,
    /// The points of the current piece, of which the last `ahead` are still to be passed.
    piece: [Sample; 2],
    ahead: usize,
    trial: Sample,
    /// The time that the next piece spans; 0 at first.
    spacing: f64,
    grains: Vec<Grain>,
}

impl Locator {
    pub fn new(signals: Signals) -> Self {
        let sample = Sample { fraction: 0.0, values: vec![0.0; signals.len()] };
        Self {
            grains: vec![Grain::FINEST; signals.len()],
            signals,
            near: sample.clone(),
            root: sample.clone(),
            state: State::default(),
            piece: [sample.clone(), sample.clone()],
            ahead: 0,
            trial: sample,
            spacing: 0.0,
        }
    }

    /// Begins the scan of a new step.
    pub fn begin(&mut self, h: f64) {
        if self.spacing == 0.0 {
            self.spacing = FIRST_PIECE * h.abs();
        }
        (self.near.fraction, self.ahead) = (0.0, 0);
        self.grains.fill(Grain::FINEST);
    }

    pub fn limit_spacing(&mut self, time: f64) {
        self.spacing = self.spacing.min(time);
    }

    fn sample(&mut self, step_loop: &mut StepLoop, fraction: f64) {
        self.trial.fraction = fraction;
        step_loop.interpolate(fraction, &mut self.state);
        self.signals.read(&mut step_loop.system, &self.state, &mut self.trial.values);
    }

    /// Scans up to a fraction `end` of the step for the next crossing, and leaves it in `root`.
    /// The caller must then [`pass_root`](Self::pass_root), or restart.
    pub fn next_crossing(&mut self, step_loop: &mut StepLoop, end: f64) -> bool {
        loop {
            if self.ahead == 0 {
                if self.near.fraction >= end {
                    return false;
                }
                self.lay_piece(step_loop, end);
            }
            let next = &self.piece[2 - self.ahead];
            if self.signals.any_crossed(&next.values) {
                let limit = next.fraction;
                self.root.assign(next);
                self.close_in(step_loop);
                self.take_in_simultaneous(step_loop, limit);
                return true;
            }
            self.signals.pass(&next.values);
            self.near.assign(next);
            self.ahead -= 1;
        }
    }

    /// The signals that cross at the root, without those that only touch zero or the edge of
    /// their domain, and without comparisons.
    pub fn crossed_at_root(&mut self, step_loop: &mut StepLoop) -> Vec<usize> {
        let signals = 0..self.signals.len();
        let crosses = |&signal: &usize| {
            let value = self.root.values[signal];
            self.signals.has_crossed(signal, value)
                && !self.signals.is_comparison(signal)
                && !(value * self.signals.sides[signal]).is_nan()
                && (value != 0.0 || !self.turns_back(step_loop, signal))
        };
        signals.filter(crosses).collect()
    }

    /// Those of these events that jump across zero at the root. One that passes through zero is far
    /// nearer to it there than a little way off.
    pub fn jumps_at_root(&mut self, step_loop: &mut StepLoop, crossed: &[usize]) -> Vec<usize> {
        const NEARBY: f64 = 1e-3;
        let later = self.root.fraction + NEARBY;
        self.sample(step_loop, if later <= 1.0 { later } else { later - 2.0 * NEARBY });
        let jumps = |&signal: &usize| {
            self.signals.guard(signal).is_none()
                && self.root.values[signal].abs() > 0.1 * self.trial.values[signal].abs()
        };
        crossed.iter().copied().filter(jumps).collect()
    }

    /// Whether a signal with this much noise is defined and continuous at the root.
    pub fn is_smooth_at_root(&self, signal: usize, noise: f64) -> bool {
        let change = (self.root.values[signal] - self.near.values[signal]).abs();
        change <= (LEAP * self.size_in_piece(signal)).max(4.0 * noise)
    }

    fn size_in_piece(&self, signal: usize) -> f64 {
        self.piece.iter().map(|sample| sample.values[signal].abs()).fold(0.0, f64::max)
    }

    /// How far rounding in the interpolant can move a signal near the root.
    pub fn rounding_in_piece(&self, signal: usize) -> f64 {
        ROUNDING * self.size_in_piece(signal)
    }

    /// Puts in `near` the values at the current point.
    pub fn read_current(&mut self, step_loop: &mut StepLoop) {
        self.signals.read(&mut step_loop.system, &step_loop.current, &mut self.near.values);
    }

    /// Whether an event that is exactly zero at the root leaves for the side that it came from. The
    /// root may be the step's end, so this looks along the tangent.
    fn turns_back(&mut self, step_loop: &mut StepLoop, event: usize) -> bool {
        for share in [1e-12, 1e-9, 1e-6, 1e-4] {
            self.follow_tangent(step_loop, self.root.fraction, share * step_loop.last.h);
            if step_loop.clock.precedes(step_loop.clock.end, self.state.t) {
                break;
            }
            self.signals.read(&mut step_loop.system, &self.state, &mut self.trial.values);
            if self.trial.values[event] != 0.0 {
                return self.trial.values[event] * self.signals.sides[event] > 0.0;
            }
        }
        false
    }

    /// Puts in `state` the point that the tangent at a fraction of the step reaches after a time.
    fn follow_tangent(&mut self, step_loop: &mut StepLoop, fraction: f64, time: f64) {
        let state = &mut self.state;
        step_loop.interpolate(fraction, state);
        state.t += time;
        add_scaled(&mut state.x, time, &state.x_dot);
    }

    /// For a root at the final time: takes in the events that only rounding puts after it, and tells
    /// whether there are any. They are extrapolated, as a model need not be defined there.
    pub fn take_in_past_end(&mut self, step_loop: &mut StepLoop) -> bool {
        let (clock, events) = (step_loop.clock, 0..self.signals.events.len());
        let rounding = clock.rounding(clock.end);
        let reach = SLOPE_ROUNDINGS.min(clock.length() / rounding.abs());
        let [far, near] = [reach, 0.5 * reach].map(|roundings| {
            self.follow_tangent(step_loop, self.root.fraction, -roundings * rounding);
            self.signals.read(&mut step_loop.system, &self.state, &mut self.trial.values);
            let pairs = self.root.values.iter().zip(&self.trial.values);
            pairs.map(|(value, earlier)| (value - earlier) / roundings).collect::<Vec<_>>()
        });
        let mut later = self.root.values.clone();
        for i in events.clone().filter(|&i| (far[i] - near[i]).abs() < 0.25 * far[i].abs()) {
            later[i] += far[i];
        }
        let is_new = |this: &Self, i: usize, value: f64| {
            this.signals.has_crossed(i, value) && !this.signals.has_crossed(i, this.root.values[i])
        };
        // A typed expression is defined anywhere, and no slope foretells its jump.
        if events.clone().any(|i| self.signals.events[i].is_marker && is_new(self, i, later[i])) {
            self.follow_tangent(step_loop, self.root.fraction, rounding);
            self.signals.read(&mut step_loop.system, &self.state, &mut later);
        }
        let taken: Vec<_> = events.filter(|&i| is_new(self, i, later[i])).collect();
        taken.iter().for_each(|&i| self.root.values[i] = later[i]);
        !taken.is_empty()
    }

    /// For a step that ends just above an edge of the domain: takes in the resets and stops that fire on
    /// that edge, and tells whether there are any. A solution arrives there with no slope, and only just
    /// before does its slope tell how the time of the event moves.
    pub fn take_in_edge(&mut self, step_loop: &mut StepLoop) -> bool {
        let (evaluator, at) = (&step_loop.system.evaluator, &step_loop.current);
        let edges = evaluator.model.description().edges.as_ref().filter(|_| evaluator.is_careful());
        let landed =
            edges.and_then(|it| it.landing(&evaluator.point(at.t, &at.x, &[]), evaluator.scales()));
        let Some(landed) = landed.filter(|_| !self.signals.events.is_empty()) else { return false };
        self.state.assign(at);
        self.state.x[..landed.len()].copy_from_slice(&landed);
        self.signals.read(&mut step_loop.system, &self.state, &mut self.trial.values);
        self.stop_here();
        let mut has_any = false;
        for event in (0..self.signals.events.len()).filter(|&it| self.signals.interrupts(it)) {
            let (now, on_edge) = (self.root.values[event], self.trial.values[event]);
            if on_edge.abs() <= 1e-6 * now.abs()
                && self.signals.has_crossed(event, -now)
                && self.signals.heading(step_loop, event) * now < 0.0
            {
                (self.root.values[event], has_any) = (-1e-6 * now, true);
            }
        }
        has_any
    }

    /// Makes the point that the scan has reached the root.
    pub fn stop_here(&mut self) {
        self.root.assign(&self.near);
    }

    /// Warns if an event's jump between two values only touches zero, as a sawtooth's does. They lie
    /// at these fractions of the step, and `h` is the step's length.
    pub fn note_jump(
        &mut self,
        step_loop: &mut StepLoop,
        event: usize,
        (values, fractions): ([f64; 2], [f64; 2]),
        h: f64,
    ) {
        let low = usize::from(values[1].abs() < values[0].abs());
        let (least, most) = (values[low] / values[1 - low], values[1 - low]);
        let is_known =
            self.signals.events[event].is_marker || self.signals.touching.contains(&event);
        if is_known || !(0.0..=TOUCH).contains(&least) {
            return;
        }
        // Beside a tooth the expression leaves zero steadily. Noise and flat steps do not.
        let (clock, t) = (step_loop.clock, step_loop.last.time_at(fractions[low]));
        let distance = (1e2 * NARROWEST * h.abs()).max(SLOPE_ROUNDINGS * clock.rounding(t).abs());
        let time = clock.direction * if low == 1 { distance } else { -distance };
        self.follow_tangent(step_loop, fractions[low], time);
        if clock.precedes(clock.end, self.state.t) {
            return;
        }
        self.signals.read(&mut step_loop.system, &self.state, &mut self.trial.values);
        let beside = self.trial.values[event] / most;
        if beside > 2.0 * least && beside < 0.5 {
            self.signals.touching.push(event);
            warn_of_touch(&self.signals.events[event], values, t, step_loop);
        }
    }

    /// Moves past the root. Next to it, rounding in the interpolant can carry a signal that has
    /// `crossed` back across zero, so that gets a band.
    pub fn pass_root(&mut self, crossed: &[usize]) {
        for &signal in crossed {
            self.signals.bands[signal] = self.rounding_in_piece(signal);
            self.signals.sides[signal] *= -1.0;
        }
        self.signals.pass(&self.root.values);
        self.near.assign(&self.root);
    }

    fn lay_piece(&mut self, step_loop: &mut StepLoop, end: f64) {
        let (start, length) = (self.near.fraction, step_loop.last.h.abs());
        let wanted = (self.spacing / length).max(NARROWEST);
        let is_last = end - start <= 1.2 * wanted;
        self.sample(step_loop, if is_last { end } else { start + wanted });
        std::mem::swap(&mut self.trial, &mut self.piece[0]);
        self.ahead = 2;
        // A piece that the step's end has clipped says nothing against the spacing.
        let mut least = if is_last { self.spacing } else { 0.0 };
        loop {
            self.piece.swap(0, 1);
            let width = self.piece[1].fraction - start;
            self.sample(step_loop, start + INSIDE * width);
            std::mem::swap(&mut self.trial, &mut self.piece[0]);
            let (bend, is_any_rough) = self.worst_bend(width);
            if bend <= 1.0 {
                self.spacing = (width * length * if bend < 0.3 { 2.0 } else { 1.0 }).max(least);
                if is_any_rough {
                    self.note_roughness(step_loop, width);
                }
                return;
            }
            least = 0.0;
        }
    }

    fn note_roughness(&mut self, step_loop: &mut StepLoop, width: f64) {
        for signal in 0..self.grains.len() {
            if width <= self.grains[signal].width && self.bend(signal) > 1.0 {
                self.grains[signal].note_roughness(self.near.fraction);
                if signal < self.signals.events.len() {
                    let ends = [&self.near, &self.piece[1]];
                    let jump = (ends.map(|it| it.values[signal]), ends.map(|it| it.fraction));
                    self.note_jump(step_loop, signal, jump, step_loop.last.h);
                }
            }
        }
    }

    fn bend(&self, signal: usize) -> f64 {
        let values = [&self.near, &self.piece[0], &self.piece[1]].map(|it| it.values[signal]);
        let (found, allowed) = second_difference(values, self.signals.bands[signal]);
        found / allowed
    }

    /// The greatest bend of the signals that are followed at this width, and whether any other bends too much.
    fn worst_bend(&self, width: f64) -> (f64, bool) {
        let [a, inner, b] = [&self.near, &self.piece[0], &self.piece[1]].map(|it| &it.values);
        let signals = a.iter().zip(inner).zip(b).zip(&self.signals.bands).zip(&self.grains);
        let (mut worst, mut is_any_rough) = (0.0, false);
        for ((((&a, &inner), &b), &band), grain) in signals {
            let (found, allowed) = second_difference([a, inner, b], band);
            if width <= grain.width {
                is_any_rough |= found > allowed;
            } else if found > worst * allowed {
                worst = found / allowed;
            }
        }
        (worst, is_any_rough)
    }

    /// Moves the root past crossings that only rounding puts after it, which a reset would lose.
    fn take_in_simultaneous(&mut self, step_loop: &mut StepLoop, limit: f64) {
        let crossed = self.signals.count_crossed(&self.root.values);
        if crossed < self.signals.len() {
            let elapsed = ((step_loop.clock.now - step_loop.clock.start) / step_loop.last.h).abs();
            self.sample(
                step_loop,
                (self.root.fraction + (SIMULTANEOUS * elapsed).min(1e-6)).min(limit),
            );
            if self.signals.count_crossed(&self.trial.values) > crossed {
                std::mem::swap(&mut self.trial, &mut self.root);
            }
        }
    }

    /// Widens the bands of these signals by what the iteration leaves uncertain in a DAE's
    /// algebraic states. `near` holds the values at the current point.
    pub fn allow_for_iteration(&mut self, step_loop: &mut StepLoop, signals: &[usize]) {
        const ITERATION_ERROR: f64 = 1e-2;
        let system = &mut step_loop.system;
        self.state.assign(&step_loop.current);
        for &i in &system.consistency.null_space.algebraic {
            self.state.x[i] += ITERATION_ERROR / system.norms.weights[i];
        }
        self.signals.read(system, &self.state, &mut self.trial.values);
        for &i in signals {
            let noise = (self.trial.values[i] - self.near.values[i]).abs();
            self.signals.bands[i] = self.signals.bands[i].max(noise);
        }
    }

    /// Puts on their zeros the events that only rounding keeps off them at the initial point, such
    /// as sin(πt) at t = 1.
    pub fn forgive_rounding(&mut self, step_loop: &mut StepLoop) {
        const ROUNDINGS: f64 = 1024.0;
        let (share, state) = (ROUNDINGS * f64::EPSILON, &mut self.state);
        state.assign(&step_loop.current);
        state.t +=
            step_loop.clock.direction * (share * state.t.abs()).min(step_loop.clock.length());
        state.x.iter_mut().for_each(|x| *x *= 1.0 - share);
        self.signals.read(&mut step_loop.system, state, &mut self.trial.values);
        for event in 0..self.signals.events.len() {
            let value = self.near.values[event];
            let rounding = (self.trial.values[event] - value).abs() / ROUNDINGS;
            if value.abs() <= rounding && rounding.is_finite() {
                (self.signals.sides[event], self.signals.bands[event]) = (0.0, rounding);
            }
        }
    }

    /// Shrinks the bracket from `near` to `root` around its earliest crossing, by the Illinois
    /// method with bisection whenever that stalls.
    fn close_in(&mut self, step_loop: &mut StepLoop) {
        // The weights on the margins at the two ends.
        let (mut weights, mut last_moved) = ([1.0; 2], None);
        let mut checkpoint = f64::INFINITY;
        // Only an event's time is reported, so a switch is located no more finely than time is resolved.
        let elapsed = (step_loop.clock.elapsed() / step_loop.last.h).abs();
        let finest =
            if self.signals.events.is_empty() { (0.25 * elapsed).min(MOST_BLUR) } else { 0.0 };
        for iteration in 1.. {
            let (low, high) = (self.near.fraction, self.root.fraction);
            let tolerance = f64::EPSILON * high.max(1e-4).max(finest);
            if high - low <= tolerance {
                return;
            }
            let is_stalled = iteration % 4 == 0
                && high - low > 0.25 * std::mem::replace(&mut checkpoint, high - low);
            let share = if is_stalled || iteration > 60 { 0.5 } else { self.secant_share(weights) };
            self.sample(
                step_loop,
                (low + share * (high - low)).clamp(low + 0.5 * tolerance, high - 0.5 * tolerance),
            );
            let moved = usize::from(self.signals.any_crossed(&self.trial.values));
            if moved == 0 {
                self.signals.pass(&self.trial.values);
            }
            std::mem::swap(
                &mut self.trial,
                if moved == 0 { &mut self.near } else { &mut self.root },
            );
            weights[moved] = 1.0;
            if last_moved.replace(moved) == Some(moved) {
                weights[1 - moved] *= 0.5;
            }
        }
    }

    /// Where in the bracket the earliest crossing lies, by secants.
    fn secant_share(&self, weights: [f64; 2]) -> f64 {
        let ends = self.near.values.iter().zip(&self.root.values).enumerate();
        let crossed = ends.filter(|&(signal, (_, &far))| self.signals.has_crossed(signal, far));
        let shares = crossed.map(|(signal, (&near, &far))| {
            let before = weights[0] * self.signals.margin(signal, near);
            let share = before / (before - weights[1] * self.signals.margin(signal, far));
            if share.is_nan() { 0.5 } else { share }
        });
        shares.fold(1.0, f64::min)
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        self.signals.persist(archive);
        archive.numbers(&mut self.near.values);
        archive.advisory("spacing", |archive| archive.number(&mut self.spacing));
    }
}
