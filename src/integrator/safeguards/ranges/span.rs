//! How much of an operation's range one step may cover.

use crate::model::{Interval, Risk};
use crate::stepper::Method;

/// The powers of e by which an operation may change in a step. A method that samples the model only
/// at the ends must still see a hundredth of a pulse between them.
const WITH_STAGES: f64 = 10.0;
const AT_ENDS: f64 = 4.0;

/// The factor by which a denominator may change. Stages see little of a peak beside a pole.
const DENOMINATOR: f64 = 20.0;

/// The radians by which a phase may advance. Less than π, so that a step holds one crest at most.
const PHASE: f64 = 2.5;

/// How far the argument of an arctangent may move, in units of its distance from the bend.
const ARCTANGENT: f64 = 4.0;

/// The powers of e across which an operation counts as linear.
const BEND: f64 = 0.5;

/// One over the powers of e that a step of this method may cover.
#[inline]
pub(super) fn strictness(method: &Method) -> f64 {
    if method.is_multistep || method.order < 3 { 1.0 / AT_ENDS } else { 1.0 / WITH_STAGES }
}

/// The share of its allowance that an operation takes when its argument covers a range. It is NaN or
/// negative for one that is out of use or out of reach.
#[inline]
pub(super) fn load(risk: Risk, range: Interval, strictness: f64) -> f64 {
    let steepness = |power: f64| power * strictness * range.width() / range.sizes().high;
    match risk {
        Risk::None => 0.0,
        Risk::Pole(power) => {
            (range.width() / (DENOMINATOR * range.sizes().low)).max(steepness(power))
        }
        Risk::Root => range.width() / (DENOMINATOR * range.sizes().low),
        Risk::Power(power) => steepness(power),
        Risk::Exponential { scale, reach } => {
            let (low, high) = (range.low.clamp(-reach, reach), range.high.clamp(-reach, reach));
            (high - low) * strictness / scale
        }
        Risk::Arctangent => range.width() / (ARCTANGENT * (1.0 + range.sizes().low)),
        Risk::Periodic => range.width() / PHASE,
    }
}

/// How far an argument can move from this value before its operation is far from linear.
#[inline]
pub(super) fn straight_stretch(risk: Risk, argument: f64) -> f64 {
    match risk {
        Risk::Exponential { scale, reach } => {
            BEND * scale + 0.1 * (argument.abs() - reach).max(0.0)
        }
        Risk::Arctangent => BEND * (1.0 + argument.abs()),
        Risk::Pole(_) => 0.1 * BEND * argument.abs(),
        _ => f64::INFINITY,
    }
}

/// Whether the rates at the ends of a signed step show an argument to turn within it.
#[inline]
pub(super) fn turns([a, rate_a]: [f64; 2], [b, rate_b]: [f64; 2], h: f64) -> bool {
    let (change, first, last) = (b - a, h * rate_a, h * rate_b);
    first * last < 0.0 || first * change < 0.0 || last * change < 0.0
}

/// Bounds an argument over a signed step. A turning point lies in one half of the step, where the
/// tangent from that end passes outside it.
#[inline]
pub(super) fn bounds(start: [f64; 2], end: [f64; 2], h: f64) -> Interval {
    let ends = Interval::between(start[0], end[0]);
    if turns(start, end, h) {
        ends.including(start[0] + 0.5 * h * start[1]).including(end[0] - 0.5 * h * end[1])
    } else {
        ends
    }
}

/// The part of an argument's range that can hide something. A fall toward the zero of a root hides
/// nothing, since the end of the step shows it.
#[inline]
pub(super) fn unseen(risk: Risk, range: Interval, end: f64) -> Interval {
    if matches!(risk, Risk::Root) { Interval { high: end, ..range } } else { range }
}

/// The load of an operation over a signed step, as far as the ends of that step bound it.
#[inline]
pub(super) fn load_between(
    risk: Risk,
    start: [f64; 2],
    end: [f64; 2],
    h: f64,
    strictness: f64,
) -> f64 {
    load(risk, unseen(risk, bounds(start, end, h), end[0]), strictness)
}
