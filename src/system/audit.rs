//! Catching a Jacobian that overstates the stiffness.
//!
//! One that is too small makes an iteration diverge, which is noticed. One that is far too large,
//! as after a reaction is quenched or a state leaves the steep foot of a root, makes every
//! correction and filtered error tiny: the step seems to converge while a state ignores its
//! equation. So now and then a step's end is moved by about a tolerance, and the response of each
//! equation is compared with what the Jacobian predicts.

use super::evaluator::Evaluator;
use super::state::State;
use crate::archive::Archive;
use crate::linear::vector::irregular;
use crate::nonlinear::matrix::IterationMatrix;

/// The growth in the step that calls for an audit. A state that is frozen lets the step grow.
const GROWTH: f64 = 2.5;

/// A prediction this many times the response is an overstatement.
const OVERSTATEMENT: f64 = 3.0;

/// A prediction that cancels to less than this share of its terms says nothing.
const CANCELLATION: f64 = 0.1;

/// How many tolerances an overstated equation may be from holding.
const SLACK: f64 = 3.0;

/// The least displacement, relative to the state, whose response stands clear of rounding.
const LEAST_DISPLACEMENT: f64 = 1e-10;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Finding {
    Sound,
    /// The Jacobian overstates some equation's response.
    Overstated,
    /// That equation does not hold, either.
    Unmet,
}

#[derive(Debug, Default)]
pub(crate) struct Audit {
    /// The steps to go until the next audit, and the shortest step since the last.
    wait: usize,
    shortest: f64,
    /// The last wait. It doubles with each audit that finds nothing.
    trust: usize,
    work: Vec<f64>,
}

impl Audit {
    /// Counts a step of this length.
    #[inline]
    pub(super) fn is_due(&mut self, length: f64) -> bool {
        self.wait = self.wait.saturating_sub(1);
        self.shortest = self.shortest.min(length);
        self.wait == 0 || length > GROWTH * self.shortest
    }

    /// Has the next step audited, as after an event.
    pub fn restart(&mut self) {
        (self.wait, self.trust) = (0, 0);
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.count(&mut self.wait);
        archive.number(&mut self.shortest);
        archive.count(&mut self.trust);
    }

    /// Examines the end of a step of `h`. The next audit is due within `interval` steps.
    #[inline(never)]
    pub(super) fn examine(
        &mut self,
        evaluator: &mut Evaluator,
        (matrix, weights): (Option<&IterationMatrix>, &[f64]),
        (to, h): (&State, f64),
        interval: usize,
    ) -> Finding {
        self.trust = (2 * self.trust).clamp(1, interval);
        (self.wait, self.shortest) = (self.trust, h.abs());
        // A Krylov solver has no entries, and multiplies by the true Jacobian.
        let Some((pattern, by_x, by_x_dot)) = matrix.and_then(IterationMatrix::entries) else {
            return Finding::Sound;
        };
        let (n, shift) = (evaluator.layout.states, 2.0 / h);
        self.work.resize(6 * n, 0.0);
        let mut rows = self.work.chunks_exact_mut(n.max(1));
        let [x, x_dot, here, there, predicted, terms] =
            std::array::from_fn(|_| rows.next().unwrap_or_default());
        predicted.fill(0.0);
        terms.fill(0.0);
        for j in 0..n {
            // Unlike sizes, so that neighbours do not cancel, and away from zero, where domains end.
            let unit = weights[j].recip().max(LEAST_DISPLACEMENT * to.x[j].abs());
            let change = (0.25 * irregular(j).powi(3) * unit).copysign(to.x[j]);
            (x[j], x_dot[j]) = (to.x[j] + change, to.x_dot[j] + shift * change);
            for place in pattern.column(j) {
                let i = pattern.rows()[place];
                let mass = by_x_dot.map_or(f64::from(i == j), |mass| mass[place]);
                let term = (by_x[place] + shift * mass) * change;
                predicted[i] += term;
                terms[i] += term.abs();
            }
        }
        residual(evaluator, to.t, &to.x, &to.x_dot, here);
        residual(evaluator, to.t, x, x_dot, there);
        let mut finding = Finding::Sound;
        for i in 0..n {
            let (prediction, response) = (predicted[i].abs(), (there[i] - here[i]).abs());
            if prediction > (OVERSTATEMENT * response).max(CANCELLATION * terms[i]) {
                let is_unmet = here[i].abs() > SLACK * response;
                finding = finding.max(if is_unmet { Finding::Unmet } else { Finding::Overstated });
            }
        }
        if finding != Finding::Sound {
            self.restart();
        }
        finding
    }
}

/// The residual of the equations that the Jacobian is of.
fn residual(evaluator: &mut Evaluator, t: f64, x: &[f64], x_dot: &[f64], out: &mut [f64]) {
    evaluator.equations(evaluator.implicit_model, 0..1, t, x, x_dot, out);
    if evaluator.is_explicit() {
        out.iter_mut().zip(x_dot).for_each(|(f, slope)| *f = slope - *f);
    }
}

