//! The derivative of a costly, noisy function by differences, with a step found by trial.
//!
//! An input's size says little about the distance over which a run changes: a switch in the year
//! 2020.9 matters within weeks, and a rate of 10⁻¹⁰ may only be added to one of size 1. So the step
//! is moved until the function is nearly straight across it, yet changes well beyond its noise.

/// The most that a second difference may be of the first. The error is about its square.
const STRAIGHT: f64 = 2e-3;

/// The least that some value must change, in units of its noise: to end the search, and to show
/// that it is straight at all.
const RESOLVED: f64 = 1e4;
const VISIBLE: f64 = 1e2;

/// The noise, relative to a value, that is assumed whatever was measured.
const LEAST_NOISE: f64 = 1e-10;

/// The steps tried with one stencil, and the factor between them until the right one is bracketed.
const TRIALS: usize = 8;
const LEAP: f64 = 64.0;

/// A function's values at the origin, and their uncertainty.
pub(crate) struct Origin {
    pub values: Vec<f64>,
    pub noise: Vec<f64>,
}

/// An estimate of a derivative, and the step that gave it.
pub(crate) struct Slope {
    pub values: Vec<f64>,
    pub step: f64,
    /// Whether the function was nearly straight over that step.
    pub is_straight: bool,
}

/// Where the two other points of a stencil lie beside the origin.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Both,
    /// Towards this side, for an origin at the edge of a domain or beside a kink.
    Only(f64),
}

struct Trial {
    slope: Slope,
    /// The largest change, in units of the noise.
    resolution: f64,
}

impl Origin {
    /// The derivative of the function that `at` evaluates at a distance from the origin. `step` is
    /// the first to try. It fails only if every trial does.
    pub fn slope<E>(
        &self,
        step: f64,
        mut at: impl FnMut(f64) -> Result<Vec<f64>, E>,
    ) -> Result<Slope, E> {
        // A power of two is added to an input exactly, however large that is.
        let first_step = step.log2().round().exp2();
        let mut best = self.try_step(Side::Both, first_step, &mut at);
        let merit = |trial: &Result<Trial, E>| match trial {
            Ok(trial) if trial.slope.is_straight && trial.resolution < VISIBLE => 0.0,
            Ok(trial) if trial.slope.is_straight => trial.resolution,
            Ok(_) => -1.0,
            Err(_) => -2.0,
        };
        for stencil in [Side::Both, Side::Only(1.0), Side::Only(-1.0)] {
            let (mut step, mut too_short, mut too_long) = (first_step, 0.0, f64::INFINITY);
            let mut last = merit(&best);
            for trial in 0..TRIALS {
                if trial > 0 || stencil != Side::Both {
                    let new = self.try_step(stencil, step, &mut at);
                    last = merit(&new);
                    best = if last > merit(&best) { new } else { best };
                }
                if last >= RESOLVED {
                    return best.map(|trial| trial.slope);
                }
                *if last < 0.0 { &mut too_long } else { &mut too_short } = step;
                step = match too_short * too_long {
                    _ if too_short == 0.0 => step / LEAP,
                    _ if too_long.is_infinite() => step * LEAP,
                    product => (0.5 * product.log2()).floor().exp2(),
                };
                if step == too_short {
                    break;
                }
            }
            if too_long.is_infinite() {
                // Nothing changes, and nothing stands in the way on either side.
                break;
            }
        }
        best.map(|trial| trial.slope)
    }

    fn try_step<E>(
        &self,
        stencil: Side,
        step: f64,
        at: &mut impl FnMut(f64) -> Result<Vec<f64>, E>,
    ) -> Result<Trial, E> {
        let (points, h) = match stencil {
            Side::Both => ([at(-step)?, self.values.clone(), at(step)?], step),
            Side::Only(side) => {
                ([self.values.clone(), at(side * step)?, at(2.0 * side * step)?], side * step)
            }
        };
        let slope = Slope { values: Vec::new(), step, is_straight: true };
        let mut trial = Trial { slope, resolution: 0.0 };
        for (i, noise) in self.noise.iter().enumerate() {
            let [a, b, c] = points.each_ref().map(|it| it.get(i).copied().unwrap_or(f64::NAN));
            let (change, bend) = (0.5 * (c - a), a - 2.0 * b + c);
            let noise = noise + LEAST_NOISE * a.abs().max(c.abs());
            trial.slope.is_straight &= bend.abs() <= STRAIGHT * change.abs() + 4.0 * noise;
            trial.resolution = trial.resolution.max(change.abs() / noise);
            let at_origin = if stencil == Side::Both { change } else { change - bend };
            trial.slope.values.push(at_origin / h);
        }
        Ok(trial)
    }
}

#[cfg(test)]
mod tests {
    use super::Origin;

    /// The slope of `f` at `x`, from a first step of a ten-thousandth of `x`, or of 1.
    fn slope(x: f64, f: impl Fn(f64) -> f64) -> f64 {
        let origin = Origin { values: vec![f(x)], noise: vec![0.0] };
        let at = |step| Some(vec![f(x + step)]).filter(|it| it[0].is_finite()).ok_or(());
        origin.slope(1e-4 * if x == 0.0 { 1.0 } else { x }, at).unwrap().values[0]
    }

    #[test]
    fn the_step_suits_the_function_and_not_the_size_of_its_input() {
        let cases = [
            (slope(1.7e9, |x| (x - 1.7e9 + 1.0).tanh()), 1_f64.cosh().powi(-2)),
            (slope(1e-10, |x| (1.0 + x).powi(2)), 2.0),
            (slope(0.0, |x| (1e9 * x).exp()), 1e9),
            (slope(1e-9, |x| 1.0 + x.abs()), 1.0),
            (slope(0.0, |x| if x < 0.0 { f64::NAN } else { x.exp() }), 1.0),
        ];
        for (found, exact) in cases {
            assert!((found / exact - 1.0).abs() < 1e-5, "{found} is not {exact}");
        }
    }

    #[test]
    fn a_stationary_point_has_no_slope() {
        assert_eq!(slope(1.0, |_| 3.0), 0.0);
        assert!(slope(1.0, |x| (x - 1.0).powi(2)).abs() < 1e-12);
    }
}
