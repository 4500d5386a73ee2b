//! Noticing that a state's own equation responds to it far less than the Jacobian in use says.

use crate::linear::vector::reduce;
use crate::system::{State, System};

/// An entry has faded once the one in use is this many times larger.
const FADED: f64 = 3.0;

/// The diagonal entries that can change, for a model that can evaluate those on their own.
#[derive(Default)]
pub(super) struct Diagonal {
    /// The count of Jacobians that the next three are of.
    jacobian: Option<usize>,
    /// The sizes in use of ∂F/∂x and ∂F/∂x', and their greatest ratio.
    stiffness: Vec<f64>,
    mass: Vec<f64>,
    fastest: f64,
    present: Vec<f64>,
}

impl Diagonal {
    /// Takes one evaluation of the diagonal, or none if the step is too short for any equation to be
    /// stiff.
    #[inline(never)]
    pub fn has_faded(&mut self, system: &System, at: &State, shift: f64) -> bool {
        let diagonal = system.evaluator.implicit_model.description().diagonal.as_ref();
        let Some((diagonal, matrix)) = diagonal.zip(system.linearization.matrix()) else {
            return false;
        };
        let Some((pattern, by_x, by_x_dot)) = matrix.entries() else { return false };
        let (jacobian, n) = (Some(matrix.statistics().jacobian_evaluations), diagonal.states.len());
        if std::mem::replace(&mut self.jacobian, jacobian) != jacobian {
            for values in [&mut self.stiffness, &mut self.mass, &mut self.present] {
                values.resize(n, 0.0);
            }
            self.fastest = 0.0;
            for (k, &i) in diagonal.states.iter().enumerate() {
                let Some(place) = pattern.position(i, i) else { continue };
                self.stiffness[k] = by_x[place].abs();
                self.mass[k] = by_x_dot.map_or(1.0, |mass| mass[place].abs());
                self.fastest = self.fastest.max(self.stiffness[k] / self.mass[k]);
            }
        }
        let (point, shift) = (system.evaluator.point(at.t, &at.x, &at.x_dot), shift.abs());
        let faded = |[was, mass, is]: [f64; 3]| f64::from(was > FADED * (is.abs() + shift * mass));
        self.fastest > FADED * shift
            && diagonal.entries.evaluate(&point, &mut self.present).is_ok()
            && reduce(n, [&self.stiffness, &self.mass, &self.present], faded) > 0.0
    }

    /// For when the count of Jacobians may have gone back.
    pub fn forget(&mut self) {
        self.jacobian = None;
    }
}
