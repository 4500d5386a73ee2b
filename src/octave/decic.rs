//! `decic`: consistent initial values, by the Levenberg-Marquardt method.
//!
//! Each correction is the shortest that solves the linearised equations as well as they can be
//! solved, so free entries move no more than they must.

use super::options::Options;
use crate::integrator::Error;
use crate::linear::qr::{Qr, row_space};
use crate::parameters::InputError;

const ITERATIONS: usize = 200;
/// The size of correction, in units of the tolerances, that ends the iteration.
const GOAL: f64 = 1e-6;
/// The cube root of the machine's precision, which suits a central difference.
const DIFFERENCE: f64 = 6e-6;
/// Slopes below this share of the largest are the noise of the differences.
const RANK_TOLERANCE: f64 = 1e-12;
/// The matrix is dense, with an entry for each equation and free value.
const MOST_ENTRIES: usize = 4_000_000;

/// What [`decic`] finds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Start {
    /// The unknowns.
    pub y0: Vec<f64>,
    /// Their derivatives.
    pub yp0: Vec<f64>,
    /// F there. It is not zero if no solution was found.
    pub residual: Vec<f64>,
}

/// Minimises the 2-norm of F(t0, y0, y0') over the entries that are not fixed, from the guesses
/// given. Of the options it reads only the tolerances.
///
/// As in Octave, finding no solution is not an error: look at [`Start::residual`].
pub fn decic(
    residual: impl Fn(f64, &[f64], &[f64], &mut [f64]),
    t0: f64,
    y0: &[f64],
    fixed_y0: &[bool],
    yp0: &[f64],
    fixed_yp0: &[bool],
    options: Options,
) -> Result<Start, Error> {
    let (n, fixed) = (y0.len(), [fixed_y0, fixed_yp0].concat());
    let free: Vec<_> = (0..fixed.len()).filter(|&entry| !fixed[entry]).collect();
    let refuse = |message: &str| Err(InputError::new(message).into());
    if [fixed_y0.len(), yp0.len(), fixed_yp0.len()] != [n; 3] {
        return refuse("y0, fixed_y0, yp0 and fixed_yp0 must have the same length");
    } else if free.len() < n {
        return refuse(&format!(
            "at most {n} entries of y0 and yp0 can be fixed, one per equation"
        ));
    } else if options.abs_tol.len() != 1 {
        return refuse("AbsTol must be one value");
    } else if n * free.len() > MOST_ENTRIES {
        return refuse("the system is too large for decic; ode15i finds a consistent start itself");
    }
    options.check(n)?;
    let evaluate = |point: &[f64]| {
        let mut out = vec![0.0; n];
        residual(t0, &point[..n], &point[n..], &mut out);
        out
    };
    let mut point = [y0, yp0].concat();
    if !point.iter().chain(&evaluate(&point)).all(|value| value.is_finite()) {
        return refuse("the guesses, or F there, hold NaN or infinity");
    }
    let (relative, absolute) = (options.rel_tol, options.abs_tol[0]);
    Search { evaluate: &evaluate, free, relative, absolute }.minimise(&mut point);
    Ok(Start { residual: evaluate(&point), yp0: point.split_off(n), y0: point })
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

struct Search<'a> {
    /// F at a point, which is y and then y'.
    evaluate: &'a dyn Fn(&[f64]) -> Vec<f64>,
    free: Vec<usize>,
    relative: f64,
    absolute: f64,
}

/// A linearised equation: `slopes · correction + value = 0`.
struct Equation {
    slopes: Vec<f64>,
    value: f64,
}

impl Search<'_> {
    fn minimise(&self, point: &mut Vec<f64>) {
        for _ in 0..ITERATIONS {
            let Some(better) = self.improve(point) else { return };
            let is_settled = |(new, old): (&f64, &f64)| {
                (new - old).abs() <= GOAL * (self.absolute + self.relative * old.abs())
            };
            let is_last = better.iter().zip(&*point).all(is_settled);
            *point = better;
            if is_last {
                return;
            }
        }
    }

    /// A point with a smaller residual, by the least damped correction that gives one.
    fn improve(&self, point: &[f64]) -> Option<Vec<f64>> {
        let values = (self.evaluate)(point);
        let problem = LeastSquares::new(self.linearise(point, &values))?;
        let trials = problem.dampings().map(|damping| {
            let mut trial = point.to_vec();
            self.free
                .iter()
                .zip(problem.solve(damping))
                .for_each(|(&k, change)| trial[k] += change);
            trial
        });
        trials.take_while(|trial| trial != point).find(|trial| {
            let new = (self.evaluate)(trial);
            // The change in the sum of squares, in which unchanged equations cancel exactly.
            new.iter().zip(&values).map(|(new, old)| (new - old) * (new + old)).sum::<f64>() < 0.0
        })
    }

    /// Central differences, or one-sided ones at the edge of F's domain.
    fn linearise(&self, point: &[f64], values: &[f64]) -> Vec<Equation> {
        let mut equations: Vec<_> =
            values.iter().map(|&value| Equation { slopes: Vec::new(), value }).collect();
        let mut moved = point.to_vec();
        for &entry in &self.free {
            let step = DIFFERENCE * point[entry].abs().max(self.absolute / self.relative);
            let [below, above] = [-step, step].map(|step| {
                moved[entry] = point[entry] + step;
                (self.evaluate)(&moved)
            });
            moved[entry] = point[entry];
            for (equation, (below, above)) in equations.iter_mut().zip(below.iter().zip(above)) {
                let changes =
                    [0.5 * (above - below), above - equation.value, equation.value - below];
                let change = changes.into_iter().find(|change| change.is_finite());
                equation.slopes.push(change.unwrap_or(0.0) / step);
            }
        }
        equations
    }
}

/// The linearised equations on a basis of their slopes, where the shortest correction lies.
struct LeastSquares {
    basis: Vec<Vec<f64>>,
    /// Each equation's slopes along the basis, and the change that it asks for.
    slopes: Vec<Vec<f64>>,
    wanted: Vec<f64>,
    undamped: Qr,
}

impl LeastSquares {
    /// `None` if no equation depends on a free entry.
    fn new(equations: Vec<Equation>) -> Option<Self> {
        let mut equations: Vec<_> =
            equations.into_iter().map(|it| (dot(&it.slopes, &it.slopes), it)).collect();
        // With the steepest first, QR stays accurate when the equations differ widely in scale.
        equations.sort_by(|a, b| b.0.total_cmp(&a.0));
        let noise = RANK_TOLERANCE.powi(2) * equations.first()?.0;
        equations.retain(|&(square, _)| square > noise);
        let rows: Vec<_> = equations.iter().map(|(_, it)| &it.slopes[..]).collect();
        let basis: Vec<_> =
            row_space(&rows, RANK_TOLERANCE).chunks(rows.first()?.len()).map(Vec::from).collect();
        let slopes: Vec<Vec<_>> =
            rows.iter().map(|row| basis.iter().map(|along| dot(row, along)).collect()).collect();
        let wanted = equations.iter().map(|(_, it)| -it.value).collect();
        let undamped = Qr::new(slopes.len(), basis.len(), &|i, j| slopes[i][j]);
        Some(Self { basis, slopes, wanted, undamped })
    }

    /// Zero, and then ever more: from what halves the weakest direction to what stops them all.
    fn dampings(&self) -> impl Iterator<Item = f64> {
        let squares = || self.undamped.pivots().map(|pivot| pivot * pivot);
        let largest = squares().fold(0.0, f64::max);
        let floor = (RANK_TOLERANCE.powi(2) * largest).max(f64::MIN_POSITIVE);
        let least = squares().fold(largest, f64::min).max(floor);
        std::iter::successors(Some(0.0), move |damping| Some(3.0 * damping + least))
            .take_while(move |damping| damping * f64::EPSILON < largest)
    }

    /// The correction that minimises the squares of the equations plus `damping` times its own.
    fn solve(&self, damping: f64) -> Vec<f64> {
        let (count, rank) = (self.slopes.len(), self.basis.len());
        let shares = if damping == 0.0 {
            self.undamped.least_squares(&self.wanted)
        } else {
            let entry = |i: usize, j: usize| match self.slopes.get(i) {
                Some(slopes) => slopes[j],
                None => f64::from(i - count == j) * damping.sqrt(),
            };
            Qr::new(count + rank, rank, &entry).least_squares(&self.wanted)
        };
        let change =
            |k: usize| self.basis.iter().zip(&shares).map(|(along, share)| share * along[k]).sum();
        (0..self.basis[0].len()).map(change).collect()
    }
}
