//! Adams's corrector by functional iteration, which needs no matrix and shows stiffness as it goes.

use crate::linear::vector::map;
use crate::nonlinear::StepFailure;
use crate::stepper::stiffness::{Response, response};
use crate::system::{State, System};

const ITERATIONS: usize = 4;

pub(super) struct Functional {
    /// The latest two iterates, with the model's slopes there.
    iterates: [State; 2],
    /// Between the last two.
    pub response: Option<Response>,
}

impl Functional {
    pub fn new(len: usize) -> Self {
        Self { iterates: [State::zeros(len), State::zeros(len)], response: None }
    }

    /// Solves x' = `to.x_dot` + shift·(x − `to.x`), in two evaluations at least.
    pub fn correct(
        &mut self,
        system: &mut System,
        [h, shift]: [f64; 2],
        tolerance: f64,
        to: &mut State,
    ) -> Result<(), StepFailure> {
        let (len, inverse, mut last) = (to.x.len(), shift.recip(), f64::NAN);
        for iteration in 0..ITERATIONS {
            self.iterates.swap(0, 1);
            let [earlier, latest] = &mut self.iterates;
            map(len, &mut latest.x, [&to.x], |[x]| x);
            system.derivative(to.t, &mut latest.x, &mut latest.x_dot)?;
            let inputs = [&latest.x[..], &latest.x_dot, &to.x_dot];
            map(len, &mut to.x, inputs, |[x, new, old]| x + inverse * (new - old));
            map(len, &mut to.x_dot, [&latest.x_dot], |[slope]| slope);
            let size = system.norms.distance(len, &to.x, &latest.x);
            if !size.is_finite() {
                return Err(StepFailure::NotFinite);
            } else if iteration > 0 {
                let found = response(system, h, latest, (&earlier.x, &earlier.x_dot));
                self.response = found.magnitude.is_finite().then_some(found);
                let rate = (size / last).min(1.0);
                if size * (1.5 * rate).min(1.0) <= tolerance {
                    return Ok(());
                } else if size > 2.0 * last {
                    break;
                }
            }
            last = size;
        }
        Err(StepFailure::NoConvergence)
    }
}
