//! Telling a jump between two roots from a point where they truly cross.
//!
//! Near either, all but one of a block's equations can be solved for all but one of its unknowns.
//! That leaves one equation g(θ, s) = 0 in the share θ of the step and the last unknown s, and g has
//! a saddle. The roots cross if g is zero at the saddle, and otherwise they keep apart.

use super::super::contract::Trial;
use super::super::derivatives::equations;
use super::blocks::Block;
use super::{Record, Work};
use crate::interpolation::Hermite;
use crate::linear::dense::Dense;
use crate::linear::vector::irregular;
use crate::stepper::Step;
use crate::system::State;

const BISECTIONS: usize = 30;
const SADDLE_ITERATIONS: usize = 40;
const NEWTON_ITERATIONS: usize = 12;

/// The first reach of the differences that find the saddle, as a share of the step.
const WIDEST: f64 = 1e-2;

/// The search ends with a move of this share of the distance between the roots.
const SETTLED: f64 = 1e-2;

/// A determinant that its own unknowns change by less than this share is that of linear equations.
const LINEAR: f64 = 1e-6;

/// The errors that other states may have gathered, in tolerances.
const GATHERED: f64 = 10.0;

const ROUNDING: f64 = 16.0 * f64::EPSILON;

#[derive(Debug, Clone, Copy)]
pub(super) enum Crossing {
    /// The solution passes through a singular point.
    Genuine,
    /// The errors of other states decide whether the roots meet.
    Uncertain,
    /// The step leaves its root, at about this share of it.
    Jump(f64),
}

/// The solution inside an attempt, from its ends.
pub(super) struct Path<'a>(Step<'a>);

impl<'a> Path<'a> {
    pub fn of(trial: &'a Trial) -> Self {
        Self(Step { from: trial.from, to: trial.to, h: trial.h })
    }

    /// The derivatives lie on a line, since those of the cubic carry the states' errors over h.
    pub fn place(&self, share: f64, out: &mut State) {
        let Step { from, to, h } = self.0;
        out.assign(from);
        self.0.interpolate_with(&Hermite {}, share, out);
        out.t = from.t + share * h;
        for (out, (first, last)) in out.x_dot.iter_mut().zip(from.x_dot.iter().zip(&to.x_dot)) {
            *out = first + share * (last - first);
        }
    }
}

/// Explains a step over which a block's determinant changes sign.
#[cold]
pub(super) fn classify(
    work: &mut Work,
    trial: &mut Trial,
    block: &Block,
    record: &Record,
) -> Crossing {
    if is_linear(work, trial, block, record) {
        return Crossing::Genuine;
    }
    let (mut before, mut after) = (0.0, 1.0);
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (before + after);
        let is_before = work.ratio_at(trial, block, middle, record.start) > 0.0;
        *(if is_before { &mut before } else { &mut after }) = middle;
    }
    let found = Reduced::new(work, trial, block, after).and_then(|mut it| it.examine_saddle(after));
    found.unwrap_or(Crossing::Jump(after))
}

/// Linear equations have no second root, whatever their coefficients do.
fn is_linear(work: &mut Work, trial: &mut Trial, block: &Block, record: &Record) -> bool {
    work.point.assign(trial.to);
    for (k, unknown) in block.unknowns.iter().enumerate() {
        let [first, last] = [&*trial.from, &*trial.to].map(|at| unknown.value(at));
        unknown
            .shift(&mut work.point, irregular(k + 1) * (first - last + 0.1 * last.abs().max(1.0)));
    }
    let change = work.determinant(trial, block).map(|moved| moved.over(record.end) - 1.0);
    change.is_some_and(|change| change.abs() <= LINEAR * (1.0 - record.start.over(record.end)))
}

/// The function g.
struct Reduced<'a, 't, 'm> {
    work: &'a mut Work,
    trial: &'a mut Trial<'t, 'm>,
    block: &'a Block,
    /// The equation and the unknown that are left, counted within the block.
    row: usize,
    column: usize,
    /// A change in one state, which is made before the block is solved.
    offset: (usize, f64),
    residuals: Vec<f64>,
    minor: Dense,
}

impl<'a, 't, 'm> Reduced<'a, 't, 'm> {
    /// The block is singular at this share of the step.
    fn new(
        work: &'a mut Work,
        trial: &'a mut Trial<'t, 'm>,
        block: &'a Block,
        share: f64,
    ) -> Option<Self> {
        let (size, derivatives) = (block.rows.len(), work.derivatives.as_mut()?);
        // A row may vanish at the singular point, so the ends of the step give its scale.
        let mut scales = vec![0.0; size];
        for place in [0.0, 1.0, share] {
            Path::of(trial).place(place, &mut work.point);
            block.fill(derivatives.evaluate(trial.system, &work.point, trial.h)?, &mut work.matrix);
            for (i, scale) in scales.iter_mut().enumerate() {
                *scale =
                    work.matrix.row(i).iter().fold(*scale, |most, entry| entry.abs().max(most));
            }
        }
        (0..size * size).for_each(|k| work.matrix[(k / size, k % size)] /= scales[k / size]);
        let (row, column) = work.matrix.last_pivot();
        let (offset, residuals, minor) = Default::default();
        Some(Self { work, trial, block, row, column, offset, residuals, minor })
    }

    fn at(&mut self, share: f64, value: f64) -> Option<f64> {
        let Self { work, trial, block, residuals, minor, .. } = self;
        let (point, last) = (&mut work.point, &block.unknowns[self.column]);
        Path::of(trial).place(share, point);
        point.x[self.offset.0] += self.offset.1;
        // The second move makes up for the rounding of the first.
        (0..2).for_each(|_| last.shift(point, value - last.value(point)));
        let size = block.rows.len() - 1;
        let (row, column) =
            (|i| i + usize::from(i >= self.row), |j| j + usize::from(j >= self.column));
        let mut last_change = f64::INFINITY;
        for _ in 0..if size == 0 { 0 } else { NEWTON_ITERATIONS } {
            equations(trial.system, point, residuals)?;
            block.fill(
                work.derivatives.as_mut()?.evaluate(trial.system, point, trial.h)?,
                &mut work.matrix,
            );
            minor.reset(size);
            for (i, j) in (0..size * size).map(|k| (k / size, k % size)) {
                minor[(i, j)] = work.matrix[(row(i), column(j))];
            }
            let mut changes: Vec<_> = (0..size).map(|i| -residuals[block.rows[row(i)]]).collect();
            minor.solve(&mut changes)?;
            changes
                .iter()
                .enumerate()
                .for_each(|(j, &by)| block.unknowns[column(j)].shift(point, by));
            let change: f64 = changes.iter().map(|by| by.abs()).sum();
            if change >= std::mem::replace(&mut last_change, change) || change == 0.0 {
                break;
            }
        }
        equations(trial.system, point, residuals)?;
        Some(residuals[block.rows[self.row]]).filter(|value| value.is_finite())
    }

    /// Newton's method on differences of g, from the singular point of the path. `None` unless
    /// the roots may meet.
    fn examine_saddle(&mut self, start: f64) -> Option<Crossing> {
        let (unknown, trial) = (&self.block.unknowns[self.column], &*self.trial);
        let [first, last] = [&*trial.from, &*trial.to].map(|at| unknown.value(at));
        let (mut share, mut value) = (start, unknown.value(&self.work.point));
        let tolerance = trial.system.norms.weights[unknown.state].recip();
        let scale = (last - first).abs().max(1e3 * tolerance);
        let mut reach = WIDEST;
        // The second derivatives' size, from the first and widest differences.
        let mut curvature = None;
        for _ in 0..SADDLE_ITERATIONS {
            let mut g = [[0.0; 3]; 3];
            for (i, j) in (0..9).map(|k| (k / 3, k % 3)) {
                let [ahead, aside] = [i, j].map(|k| (k as f64 - 1.0) * reach);
                g[i][j] = self.at(share + ahead, value + aside * scale)?;
            }
            let slopes = [0.5 * (g[2][1] - g[0][1]), 0.5 * (g[1][2] - g[1][0])];
            let bends = [g[2][1] + g[0][1], g[1][2] + g[1][0]].map(|sum| sum - 2.0 * g[1][1]);
            let twist = 0.25 * (g[2][2] - g[2][0] - g[0][2] + g[0][0]);
            let curvature = *curvature
                .get_or_insert((bends[0].abs() + bends[1].abs() + twist.abs()) / reach.powi(2));
            // Over this distance g changes by its own size. Differences over less might be rounding.
            let width = (g[1][1].abs() / curvature).sqrt();
            if g[1][1] == 0.0 || width < ROUNDING {
                return Some(Crossing::Genuine);
            }
            let determinant = bends[0] * bends[1] - twist * twist;
            let ahead = reach * (twist * slopes[1] - bends[1] * slopes[0]) / determinant;
            let aside = reach * (twist * slopes[0] - bends[0] * slopes[1]) / determinant;
            if !(share + ahead - 0.5).abs().le(&2.0) {
                break;
            }
            (share, value) = (share + ahead, value + aside * scale);
            let distance = ahead.abs().max(aside.abs());
            if distance < SETTLED * width && reach < 10.0 * width {
                break;
            }
            reach = distance.max(width).max(0.01 * reach).min(WIDEST);
        }
        let gap = self.at(share, value)?.abs();
        let width = (gap / curvature?).sqrt();
        let is_rounding =
            width < ROUNDING || width < WIDEST && gap <= self.noise(share, value, width, scale)?;
        if is_rounding { Some(Crossing::Genuine) } else { self.weigh_gap(share, value, gap) }
    }

    /// The rounding in g, from fourth differences along a line.
    fn noise(&mut self, share: f64, value: f64, spacing: f64, scale: f64) -> Option<f64> {
        let mut g = [0.0; 9];
        for (k, g) in g.iter_mut().enumerate() {
            let along = (k as f64 - 4.0) * spacing;
            *g = self.at(share + along, value + irregular(1) * along * scale)?;
        }
        let differences = g.windows(5).map(|g| g[0] + g[4] - 4.0 * (g[1] + g[3]) + 6.0 * g[2]);
        Some(differences.fold(0.0, |most, difference| difference.abs().max(most)))
    }

    /// Compares g at the saddle with what the rounding and the errors of the states do to it.
    fn weigh_gap(&mut self, share: f64, value: f64, gap: f64) -> Option<Crossing> {
        let (block, trial) = (self.block, &*self.trial);
        let pattern = self.work.derivatives.as_ref()?.pattern(trial.system)?;
        let is_input = |&state: &usize| {
            pattern.rows()[pattern.column(state)].iter().any(|row| block.rows.contains(row))
        };
        let inputs: Vec<_> = (0..pattern.size()).filter(is_input).collect();
        let (mut rounding, mut error) = (0.0, 0.0);
        for state in inputs {
            let tolerance = self.trial.system.norms.weights[state].recip();
            let [above, below] = [tolerance, -tolerance].map(|by| {
                self.offset = (state, by);
                self.at(share, value)
            });
            let effect = 0.5 * (above? - below?).abs();
            let size = self.trial.from.x[state].abs().max(self.trial.to.x[state].abs());
            rounding += ROUNDING * size * effect / tolerance;
            error += GATHERED * effect;
        }
        if gap <= rounding {
            Some(Crossing::Genuine)
        } else {
            (gap <= error).then_some(Crossing::Uncertain)
        }
    }
}
