//! Keeping a step from leaping over a smooth pulse, which no error estimate would notice.
//!
//! A pulse such as exp(−(t − 5)²) gives no warning of itself, but its argument does: it is large on
//! both sides, and near zero between them. So the arguments are sampled ahead of each step.

use super::contract::{RunFacts, Safeguard, Trial};
use crate::model::Forcing;
use crate::system::{Evaluator, State};

/// A gate may come this much nearer to zero inside a step than at its ends.
const GATE_DIP: f64 = 1.0;

/// A sine that swings a gate by more than this makes a train of pulses.
const SHARP_SWING: f64 = 4.0;

/// The most that its phase may then advance in a step, in radians. A multistep method sees only the ends.
const PHASE_ADVANCE: f64 = 0.5;
const MULTISTEP_PHASE_ADVANCE: f64 = 0.15;

/// A step that is still too long after this many halvings is at a singularity of the forcing.
const MOST_HALVINGS: usize = 60;

pub(super) struct PulseLimiter {
    forcing: Forcing,
    /// The arguments at a step's start, middle and end.
    samples: [Vec<f64>; 3],
}

impl Safeguard for PulseLimiter {
    const NAME: &'static str = "pulses";

    fn new(run: &RunFacts) -> Option<Self> {
        let forcing = run.description.forcing.clone()?;
        let samples = std::array::from_fn(|_| vec![0.0; forcing.gates + 2 * forcing.sines]);
        Some(Self { forcing, samples })
    }

    fn limit(&mut self, trial: &mut Trial) {
        let is_multistep = trial.method.is_multistep;
        let safe = self.safe_step(&trial.system.evaluator, trial.from, trial.h, is_multistep);
        trial.shorten_to(safe.abs());
    }
}

impl PulseLimiter {
    /// The signed step `h` from a point, halved until it hides nothing.
    fn safe_step(
        &mut self,
        evaluator: &Evaluator,
        from: &State,
        mut h: f64,
        is_multistep: bool,
    ) -> f64 {
        let (t, x) = (from.t, &from.x);
        let advance = if is_multistep { MULTISTEP_PHASE_ADVANCE } else { PHASE_ADVANCE };
        let Self { forcing, samples: [start, middle, end] } = self;
        let sample = |t: f64, out: &mut [f64]| {
            if forcing.arguments.evaluate(&evaluator.point(t, x, &from.x_dot), out).is_err() {
                out.fill(f64::NAN);
            }
        };
        sample(t, start);
        sample(t + h, end);
        for _ in 0..MOST_HALVINGS {
            sample(t + 0.5 * h, middle);
            let samples = |i: usize| {
                Some([start[i], middle[i], end[i]]).filter(|it| it.iter().all(|v| v.is_finite()))
            };
            let skips_peak = |phase: usize| {
                let swing = start[phase + 1].max(middle[phase + 1]).max(end[phase + 1]);
                let is_far = |[a, b, c]: [f64; 3]| (b - a).abs() + (c - b).abs() > advance;
                forcing.knows_swings && swing > SHARP_SWING && samples(phase).is_some_and(is_far)
            };
            let mut phases = (forcing.gates..start.len()).step_by(2);
            if !(0..forcing.gates).filter_map(samples).any(hides_opening) && !phases.any(skips_peak)
            {
                break;
            }
            h *= 0.5;
            std::mem::swap(middle, end);
        }
        h
    }
}

/// Whether the parabola through three equally spaced values of a gate nears zero between the ends.
fn hides_opening([a, b, c]: [f64; 3]) -> bool {
    let (slope, bend) = (0.5 * (c - a), 0.5 * (a + c) - b);
    let vertex = if slope.abs() < 2.0 * bend.abs() { b - 0.25 * slope * (slope / bend) } else { b };
    let keeps_sign = [b, c, vertex].iter().all(|value| (*value > 0.0) == (a > 0.0));
    let nearest = if keeps_sign { vertex.abs().min(b.abs()) } else { 0.0 };
    let at_ends = a.abs().min(c.abs());
    let dips = nearest < Forcing::SHUT && at_ends - nearest > GATE_DIP;
    // A step may span no more than the whole range in which the gate moves.
    dips || nearest.min(at_ends) < Forcing::OPEN && (c - a).abs() > 2.0 * Forcing::OPEN
}
