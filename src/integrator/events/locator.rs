//! Finding the crossings inside a step.
//!
//! The step's length suits the solution, not the signals, which may cross many times within it. So
//! the step is scanned in pieces, each short enough that every signal is nearly straight across it
//! or stays far from zero.

use super::signals::Signals;
use crate::archive::Archive;
use crate::integrator::marcher::Marcher;
use crate::system::State;

/// The bend allowed in a piece, relative to a signal's change and its distance from zero.
const STRAIGHTNESS: f64 = 0.15;

/// A signal that this many halvings do not straighten is noise or a jump.
const HALVINGS: usize = 8;
const NARROWEST: f64 = 1e-9;

/// The first piece of a run, as a share of the first step.
const FIRST_PIECE: f64 = 1e-2;

/// A point of the step, with the signals there.
#[derive(Debug, Clone)]
pub(super) struct Sample {
    pub fraction: f64,
    pub values: Vec<f64>,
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
    /// The time that the next piece spans, and what that was when the step began; 0 at first.
    spacing: f64,
    entry_spacing: f64,
}

impl Locator {
    pub fn new(signals: Signals) -> Self {
        let sample = Sample { fraction: 0.0, values: vec![0.0; signals.len()] };
        Self {
            signals,
            near: sample.clone(),
            root: sample.clone(),
            state: State::default(),
            piece: [sample.clone(), sample.clone()],
            ahead: 0,
            trial: sample,
            spacing: 0.0,
            entry_spacing: 0.0,
        }
    }

    /// Begins the scan of a new step.
    pub fn begin(&mut self, h: f64) {
        if self.spacing == 0.0 {
            self.spacing = FIRST_PIECE * h.abs();
        }
        (self.near.fraction, self.ahead, self.entry_spacing) = (0.0, 0, self.spacing);
    }

    pub fn limit_spacing(&mut self, time: f64) {
        self.spacing = self.spacing.min(time);
    }

    fn sample(&mut self, marcher: &mut Marcher, fraction: f64) {
        self.trial.fraction = fraction;
        marcher.interpolate(fraction, &mut self.state);
        self.signals.read(&mut marcher.system, &self.state, &mut self.trial.values);
    }

    /// Scans up to a fraction `end` of the step for the next crossing, and leaves it in `root`.
    /// The caller must then [`pass_root`](Self::pass_root), or restart.
    pub fn next_crossing(&mut self, marcher: &mut Marcher, end: f64) -> bool {
        loop {
            if self.ahead == 0 {
                if self.near.fraction >= end {
                    return false;
                }
                self.lay_piece(marcher, end);
            }
            let next = &self.piece[2 - self.ahead];
            if self.signals.any_crossed(&next.values) {
                self.root.clone_from(next);
                self.close_in(marcher);
                return true;
            }
            self.signals.pass(&next.values);
            self.near.clone_from(next);
            self.ahead -= 1;
        }
    }

    pub fn pass_root(&mut self) {
        self.signals.pass(&self.root.values);
        self.near.clone_from(&self.root);
    }

    fn lay_piece(&mut self, marcher: &mut Marcher, end: f64) {
        let (start, length) = (self.near.fraction, marcher.last_h.abs());
        let wanted = (self.spacing / length).max(NARROWEST);
        let is_last = end - start <= 1.2 * wanted;
        self.sample(marcher, if is_last { end } else { start + wanted });
        std::mem::swap(&mut self.trial, &mut self.piece[0]);
        self.ahead = 2;
        for halvings in 0..=HALVINGS {
            self.piece.swap(0, 1);
            let width = self.piece[1].fraction - start;
            self.sample(marcher, start + 0.5 * width);
            std::mem::swap(&mut self.trial, &mut self.piece[0]);
            let bend = self.bend();
            if bend <= 1.0 {
                let floor = if is_last && halvings == 0 { self.spacing } else { 0.0 };
                self.spacing = (width * length * if bend < 0.3 { 2.0 } else { 1.0 }).max(floor);
                return;
            } else if width < NARROWEST {
                break;
            }
        }
        self.spacing = self.entry_spacing.max(1e-3 * length);
    }

    /// The worst bend across the piece, over the bend allowed.
    fn bend(&self) -> f64 {
        let points = self.near.values.iter().zip(&self.piece[0].values).zip(&self.piece[1].values);
        let bends = points.enumerate().map(|(signal, ((a, middle), b))| {
            let clearance = a.abs().min(middle.abs()).min(b.abs());
            let allowed =
                STRAIGHTNESS * ((b - a).abs() + clearance) + 4.0 * self.signals.bands[signal];
            (a - 2.0 * middle + b).abs() / allowed
        });
        bends.fold(0.0, f64::max)
    }

    /// Shrinks the bracket from `near` to `root` around its earliest crossing, by the Illinois
    /// method with bisection whenever that stalls.
    fn close_in(&mut self, marcher: &mut Marcher) {
        // The weights on the margins at the two ends.
        let (mut weights, mut last_moved) = ([1.0; 2], None);
        let mut checkpoint = f64::INFINITY;
        for iteration in 1.. {
            let (low, high) = (self.near.fraction, self.root.fraction);
            let tolerance = 4.0 * f64::EPSILON * high.max(1e-4);
            if high - low <= tolerance {
                return;
            }
            let is_stalled = iteration % 4 == 0
                && high - low > 0.25 * std::mem::replace(&mut checkpoint, high - low);
            let share = if is_stalled || iteration > 60 { 0.5 } else { self.secant_share(weights) };
            self.sample(
                marcher,
                (low + share * (high - low)).clamp(low + 0.4 * tolerance, high - 0.4 * tolerance),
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
        archive.number(&mut self.spacing);
    }
}
