//! How fast small states grow from themselves, and how strongly they act on others.
//!
//! Both come from the Jacobian and not from the computed states, which an implicit method may damp
//! for ever. Growth may go round a loop, so its rate is that of the state's irreducible block among
//! the small states.

use super::super::contract::Trial;
use super::super::derivatives::{Derivatives, Entries, equations};
use super::{FAINT, INFLUENCE, RESOLVED, SAMPLES, Track, absolute};
use crate::linear::components::Components;
use crate::linear::dense::Dense;
use crate::system::{State, System};

/// In a larger loop only each state's own rate counts: its eigenvalues would cost more than the run.
const LARGEST_LOOP: usize = 32;

/// A larger loop than this is first tested for plain decay, which is cheaper.
const SHORT_LOOP: usize = 4;

/// A coupling that cannot move a state by this share of its tolerance in the whole run is none.
const NEGLIGIBLE: f64 = 1e-5;

/// Resolved states decide a state's size if their terms in its equation are this many times those of
/// small states, or if they take back this share of those.
const DOMINANT: f64 = 100.0;
const OPPOSED: f64 = 0.3;

/// A fed state follows its feed if it relaxes this many times between two samples.
const SLAVED: f64 = 1e3;

/// A state is decisive if its term alone would move another by this share of its largest value.
const DECISIVE: f64 = 1e-2;

/// The length, as a share of the step, of the implicit step that eliminates algebraic states.
const INSTANT: f64 = 1e-6;

/// A state's equation at one point, as `mass · x' = own + feed`.
#[derive(Debug, Clone, Copy, Default)]
struct Row {
    is_small: bool,
    mass: f64,
    diagonal: f64,
    /// The terms in small states, and the sum of their sizes.
    own: f64,
    own_size: f64,
    /// The same sum with each small state at no less than its tolerance, and that for the others.
    own_reach: f64,
    other_size: f64,
    feed: f64,
    is_driven: bool,
    /// Its place in the loop that is being measured.
    place: Option<usize>,
}

pub(super) struct Rates {
    derivatives: Derivatives,
    point: State,
    values: Vec<f64>,
    rows: Vec<Row>,
    components: Components,
    matrices: [Dense; 2],
    /// At the last sample: a state below its tolerance, and another that it decides.
    pub decisive: Option<(usize, usize)>,
}

/// The error permitted in a state at its largest.
pub(super) fn tolerance(system: &System, tracks: &[Track], state: usize) -> f64 {
    let peak = tracks.get(state).map_or(0.0, Track::peak);
    absolute(system, state) + system.norms.tolerances.relative * peak
}

/// The model as E x' = J x + ..., in the direction of the run.
#[derive(Clone, Copy)]
struct Linear<'a> {
    entries: Entries<'a>,
    sign: f64,
}

impl Linear<'_> {
    fn jacobian(&self, position: usize) -> f64 {
        self.sign * self.entries.by_x[position]
    }

    fn mass(&self, position: usize, is_diagonal: bool) -> f64 {
        self.entries.by_x_dot.get(position).copied().unwrap_or(f64::from(is_diagonal))
    }

    /// The position and the row of each entry of a column.
    fn column(&self, column: usize) -> impl Iterator<Item = (usize, usize)> {
        let pattern = self.entries.pattern;
        pattern.column(column).map(|position| (position, pattern.rows()[position]))
    }
}

impl Rates {
    pub fn new(system: &System) -> Option<Self> {
        let (point, values, rows, components, matrices) = Default::default();
        Some(Self {
            derivatives: Derivatives::new(system)?,
            point,
            values,
            rows,
            components,
            matrices,
            decisive: None,
        })
    }

    /// That of the last sample.
    pub fn time(&self) -> f64 {
        self.point.t
    }

    /// Advances the followed states by `time`, to this share of the step.
    pub fn sample(&mut self, trial: &mut Trial, tracks: &mut [Track], share: f64, time: f64) {
        self.place(trial, share);
        let Self { derivatives, point, values, rows, components, matrices, decisive } = self;
        *decisive = None;
        let entries = equations(trial.system, point, values)
            .and_then(|()| derivatives.evaluate(trial.system, point, trial.h));
        let system = &*trial.system;
        let size = |state: usize| point.x[state].abs() / absolute(system, state);
        let Some(entries) = entries else {
            return tracks.iter_mut().enumerate().for_each(|(i, track)| track.measured = size(i));
        };
        let sign = trial.h.signum() * if system.evaluator.is_explicit() { 1.0 } else { -1.0 };
        let (linear, horizon) = (Linear { entries, sign }, trial.clock.elapsed().abs());
        rows.clear();
        rows.extend(tracks.iter().enumerate().map(|(i, track)| Row {
            is_small: track.is_followed || track.is_alive && size(i) < RESOLVED,
            feed: sign * values[i],
            ..Row::default()
        }));
        split_terms(linear, system, point, trial.h, rows);
        note_gains(linear, system, horizon, rows, tracks);
        *decisive =
            (0..rows.len()).filter(|&i| tracks[i].is_followed && size(i) < 1.0).find_map(|state| {
                let decides = |&(position, row): &(usize, usize)| {
                    let restoring = rows[row].diagonal.abs().max(rows[row].mass.abs() / horizon);
                    let least = DECISIVE * tracks[row].peak() + INFLUENCE * absolute(system, row);
                    restoring > 0.0
                        && (linear.jacobian(position) * point.x[state]).abs() > least * restoring
                };
                linear.column(state).find(decides).map(|(_, row)| (state, row))
            });
        let effect = |position: usize, row: usize, column: usize| {
            let reach = point.x[column].abs().max(absolute(system, column));
            linear.jacobian(position).abs() * reach / absolute(system, row)
        };
        let small = (0..rows.len()).filter(|&state| rows[state].is_small);
        components.find(entries.pattern, small, |position, row, column| {
            let is_felt =
                effect(position, row, column) * horizon > NEGLIGIBLE * rows[row].mass.abs();
            rows[row].is_small && (is_felt || linear.mass(position, false) != 0.0)
        });
        for members in components.iter().rev() {
            let is_followed = members.iter().any(|&state| tracks[state].is_followed);
            let is_driven = members.iter().any(|&state| rows[state].is_driven);
            for &column in members.iter().filter(|_| is_driven) {
                for (position, row) in linear.column(column) {
                    rows[row].is_driven |=
                        DOMINANT * effect(position, row, column) > rows[row].diagonal.abs();
                }
            }
            let is_shared = is_followed && !is_driven && members.len() <= LARGEST_LOOP;
            let shared =
                is_shared.then(|| loop_rate(linear, members, rows, matrices, trial.h, horizon));
            for &state in members {
                let Row { diagonal, mass, own, feed, .. } = rows[state];
                let is_quick = -diagonal / mass * trial.clock.length() > SLAVED * SAMPLES;
                tracks[state].is_slaved = members.len() == 1 && is_quick && -feed / own > OPPOSED;
                let rate = shared.unwrap_or((diagonal * mass > 0.0).then_some(diagonal / mass));
                if tracks[state].is_followed {
                    tracks[state].advance(
                        rate.filter(|it| !is_driven && it.is_finite()),
                        time,
                        size(state),
                    );
                }
            }
        }
    }

    /// The states lie on a line, since a cubic would swing with the slopes of stiff ones.
    fn place(&mut self, trial: &Trial, share: f64) {
        let (from, to, point) = (&*trial.from, &*trial.to, &mut self.point);
        point.assign(to);
        if share < 1.0 {
            point.t = from.t + share * trial.h;
            for (out, start) in [(&mut point.x, &from.x), (&mut point.x_dot, &from.x_dot)] {
                out.iter_mut()
                    .zip(start)
                    .for_each(|(end, start)| *end = start + share * (*end - start));
            }
        }
    }
}

/// Parts each equation into the terms of small states and the rest, and finds those that the rest
/// decides.
fn split_terms(linear: Linear, system: &System, at: &State, h: f64, rows: &mut [Row]) {
    let is_explicit = system.evaluator.is_explicit();
    for column in 0..rows.len() {
        let (x, is_small) = (at.x[column], rows[column].is_small);
        for (position, i) in linear.column(column) {
            let (row, entry) = (&mut rows[i], linear.jacobian(position));
            if i == column {
                (row.diagonal, row.mass) = (entry, linear.mass(position, true));
            }
            if !is_small {
                row.other_size += (entry * x).abs();
                continue;
            }
            row.own += entry * x;
            row.own_size += (entry * x).abs();
            row.own_reach += entry.abs() * x.abs().max(absolute(system, column));
            if !is_explicit {
                row.feed += h.signum() * linear.mass(position, false) * at.x_dot[column];
            }
        }
    }
    for (row, x) in rows.iter_mut().zip(&at.x) {
        row.feed -= row.own;
        let is_opposed = row.feed * row.mass.signum() * x.signum() < -OPPOSED * row.own_size;
        let is_opposed = is_opposed && row.mass != 0.0 && row.other_size > row.own_size;
        row.is_driven = is_opposed || row.other_size > DOMINANT * row.own_reach;
    }
}

/// Keeps for each faint state its strongest effect on another. An error in it lasts until either of
/// the two has relaxed.
fn note_gains(linear: Linear, system: &System, horizon: f64, rows: &[Row], tracks: &mut [Track]) {
    for (state, source) in
        rows.iter().enumerate().filter(|(_, row)| row.is_small && row.mass != 0.0)
    {
        if tracks[state].peak() >= FAINT * absolute(system, state) {
            continue;
        }
        let fading = (source.diagonal / source.mass).abs().max(horizon.recip());
        for (position, row) in linear.column(state).filter(|&(_, row)| row != state) {
            let restoring = rows[row].diagonal.abs().max(fading * rows[row].mass.abs());
            let (gain, known) = (linear.jacobian(position).abs() / restoring, tracks[state]);
            let is_stronger = gain * tolerance(system, tracks, known.target)
                > known.gain * tolerance(system, tracks, row);
            if is_stronger && gain.is_finite() {
                (tracks[state].gain, tracks[state].target) = (gain, row);
            }
        }
    }
}

/// The largest rate of growth among states that feed one another.
fn loop_rate(
    linear: Linear,
    members: &[usize],
    rows: &mut [Row],
    [jacobian, mass]: &mut [Dense; 2],
    h: f64,
    horizon: f64,
) -> Option<f64> {
    if let [only] = *members {
        // While its feed outweighs its own growth, it does not grow from itself.
        let Row { diagonal, mass, own, feed, .. } = rows[only];
        let is_fed = diagonal * mass > 0.0 && feed / own > OPPOSED;
        return (!is_fed).then_some(diagonal / mass);
    }
    jacobian.reset(members.len());
    mass.reset(members.len());
    members.iter().enumerate().for_each(|(place, &state)| rows[state].place = Some(place));
    for (j, &column) in members.iter().enumerate() {
        for (position, row) in linear.column(column) {
            if let Some(i) = rows[row].place {
                jacobian[(i, j)] = linear.jacobian(position);
                mass[(i, j)] = linear.mass(position, i == j) - INSTANT * h.abs() * jacobian[(i, j)];
            }
        }
    }
    members.iter().for_each(|&state| rows[state].place = None);
    if !linear.entries.by_x_dot.is_empty() {
        mass.divide(jacobian)?;
    }
    let is_stable = jacobian.size() > SHORT_LOOP && jacobian.is_surely_below(0.1 / horizon);
    (!is_stable).then(|| jacobian.growth_rate(horizon))
}
