//! Denominators that change sign: telling a pole from a removable singularity, and saying so when a
//! run could not be kept from crossing one.

use super::attempt::Attempt;
use super::path::Path;
use crate::archive::Archive;
use crate::integrator::safeguards::contract::Trial;
use crate::linear::vector::update;
use crate::model::{Enclosure, Interval, Point, Spread, Subset};
use crate::system::State;

const SECANTS: usize = 40;

/// The equations are examined where the denominator is this many times its rounding error, or if it
/// has none, this share of its change over the step.
const CLEAR_OF_ROUNDING: f64 = 1e3;
const NEAR: f64 = 1e-30;

/// Beside a pole, an equation is this many times larger than at the ends of the step.
const OUTSIZED: f64 = 1e3;

#[derive(Default)]
pub(super) struct PoleFinder {
    bounds: Enclosure,
    usual: Vec<f64>,
}

/// Sets `out` to `base` plus a share of the way from `a` to `b`.
fn displace(out: &mut State, base: &State, share: f64, a: &State, b: &State) {
    out.assign(base);
    out.t += share * (b.t - a.t);
    for (out, (a, b)) in [(&mut out.x, (&a.x, &b.x)), (&mut out.x_dot, (&a.x_dot, &b.x_dot))] {
        update(out.len(), [out], [a, b], |[value], [a, b]| [value + share * (b - a)]);
    }
}

impl PoleFinder {
    /// An equation that grows without bound where denominator `k` changes sign, if any does by more
    /// than rounding explains. None does in sin(x)/x.
    pub fn infinite_row(&mut self, path: &mut Path, attempt: &Attempt, k: usize) -> Option<usize> {
        let mut zero = std::mem::take(&mut path.point);
        let mut near = find_zero(path, attempt, k, &mut zero);
        let row = self.examine(path, attempt, k, [&mut near, &mut zero]);
        path.point = zero;
        row.map(|row| path.operations.place_of(row))
    }

    fn examine(
        &mut self,
        path: &Path,
        attempt: &Attempt,
        k: usize,
        [near, zero]: [&mut State; 2],
    ) -> Option<usize> {
        let Self { bounds, usual } = self;
        let rounded = Spread { rounding: f64::EPSILON, ..Spread::default() };
        usual.clear();
        for end in [attempt.from, attempt.to] {
            path.operations.enclose(&attempt.point(end), &rounded, bounds);
            usual.resize(bounds.rows.len() + bounds.arguments.len(), 0.0);
            let values = bounds.rows.iter().chain(&bounds.arguments);
            usual.iter_mut().zip(values).for_each(|(most, it)| *most = most.max(it.sizes().low));
        }
        path.operations.enclose(&attempt.point(zero), &rounded, bounds);
        let change = (path.end[k][0] - path.start[k][0]).abs();
        let share = CLEAR_OF_ROUNDING * bounds.arguments[k].sizes().high / change;
        displace(near, zero, if share > 0.0 { share } else { NEAR }, attempt.to, attempt.from);
        path.operations.enclose(&attempt.point(near), &rounded, bounds);
        let is_infinite = |(value, usual): (&Interval, &f64)| {
            value.sizes().low > OUTSIZED * usual || value.width().is_infinite()
        };
        let rows = || bounds.rows.iter().zip(&*usual);
        let place =
            bounds.rows.iter().chain(&bounds.arguments).zip(&*usual).position(is_infinite)?;
        // In 1/(1 + K/s) it is the argument of another operation that does, and the equation dips.
        let dip = |(value, usual): (&Interval, &f64)| (value.sizes().low - usual).abs() / usual;
        let deepest =
            || rows().map(dip).enumerate().max_by(|a, b| a.1.max(0.0).total_cmp(&b.1.max(0.0)));
        if place < bounds.rows.len() { Some(place) } else { deepest().map(|it| it.0) }
    }
}

/// Finds the zero on the chord of the step, by the Illinois method, and returns a spare point. The
/// points themselves are interpolated, so a zero near the origin is found to its own precision.
fn find_zero(path: &mut Path, attempt: &Attempt, k: usize, zero: &mut State) -> State {
    let (mut a, mut b) = (attempt.from.clone(), attempt.to.clone());
    let (mut at_a, mut at_b) = (path.start[k][0], path.end[k][0]);
    for _ in 0..SECANTS {
        displace(zero, &b, at_b / (at_b - at_a), &b, &a);
        path.sample_at(attempt, zero);
        let value = path.inner[k][0];
        if value == 0.0 || value.is_nan() || zero.x == b.x && zero.t == b.t {
            break;
        }
        if (value < 0.0) == (at_b < 0.0) {
            at_a *= 0.5;
        } else {
            std::mem::swap(&mut a, &mut b);
            at_a = at_b;
        }
        b.assign(zero);
        at_b = value;
    }
    a
}

/// A pole that was too near to be kept from.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Crossing {
    operation: usize,
    row: usize,
    /// The denominator's tolerance, with the sign that it had before.
    tolerance: f64,
    t: f64,
}

/// Noise may toss a denominator across zero and back. That matters once it goes on beyond its tolerance.
#[derive(Default)]
pub(super) struct Crossings(Vec<Crossing>);

impl Crossings {
    pub fn note(&mut self, operation: usize, row: usize, tolerance: f64, t: f64) {
        if self.0.iter().all(|it| it.operation != operation) {
            self.0.push(Crossing { operation, row, tolerance, t });
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Looks at the denominators at the start of the next step, and returns those that have gone on.
    pub fn review(&mut self, path: &Path, attempt: &Attempt) -> Vec<Crossing> {
        let mut passed = Vec::new();
        self.0.retain(|crossing| {
            let depth = -path.start[crossing.operation][0] / crossing.tolerance;
            if depth > 1.0 && is_used_beyond(path, attempt, crossing.operation) {
                passed.push(*crossing);
            }
            (0.0..=1.0).contains(&depth)
        });
        passed
    }

    pub fn forget(&mut self) {
        self.0.clear();
    }

    pub fn persist(&mut self, archive: &mut Archive, operations: usize) {
        archive.list(&mut self.0, Crossing::default(), |archive, it| {
            archive.count(&mut it.operation);
            archive.count(&mut it.row);
            archive.number(&mut it.tolerance);
            archive.number(&mut it.t);
        });
        self.0.retain(|it| it.operation < operations);
    }
}

/// In `if(s > 0, exp(-1/s), 0)` only the held branch goes on past the pole, and the step is about to
/// be cut there.
#[cold]
fn is_used_beyond(path: &Path, attempt: &Attempt, operation: usize) -> bool {
    let (free, mut samples) =
        (Point { branches: &[], ..attempt.point(attempt.to) }, path.start.clone());
    path.operations.sample(&free, &mut samples);
    !samples[operation][0].is_nan()
}

#[cold]
pub(super) fn warn(crossing: &Crossing, subset: Option<&Subset>, trial: &mut Trial) {
    let description = trial.system.evaluator.model.description();
    let state = match subset {
        Some(subset) => subset.global.get(crossing.row).copied(),
        None => Some(crossing.row).filter(|&row| row < description.size()),
    };
    let place = state.map_or("an integrand".to_owned(), |state| {
        format!("the equation of `{}`", description.global_name(state))
    });
    trial.warnings.once(&format!("pole in {place}"), || {
        format!(
            "the solution went through a pole of {place} at t = {}, so what follows may be wrong; if a \
             state should have stopped at zero, declare its sign under `Constraints`",
            trial.clock.show(crossing.t)
        )
    });
}
