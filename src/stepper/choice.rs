//! The rule by which `Automatic` picks a method. It reads general properties only: the model's
//! form and size, the cost of a factorisation, the tolerance, and whether steps are read inside.

use super::contract::Stepper;
use super::explicit_pair::{ExplicitPair, Tsit5, Vern7, Vern9};
use super::multistep::{Family, Multistep};
use super::radau::{RADAU5, RADAU9, Radau};
use super::rosenbrock::Rosenbrock;
use crate::control::Orders;
use crate::model::Form;
use crate::system::{JacobianCheck, State, System};

/// Above this many unknowns, the stages of a method of high order take too much memory.
const LARGE: f64 = 2e4;

/// Up to this many states, a one-step method's factorisations cost less than BDF's extra steps.
const SMALL: usize = 50;

/// Operations per state up to which a larger factorisation still counts as cheap, as that of a
/// narrow band does.
const CHEAP_FACTORIZATION: f64 = 40.0;

/// The relative tolerance below which order 9 beats the other stiff methods.
const TIGHT: f64 = 2e-6;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Implicit {
    Bdf,
    Rodas5P,
    Radau5,
    Radau9,
}

impl Implicit {
    pub const ALL: [Self; 4] = [Self::Bdf, Self::Rodas5P, Self::Radau5, Self::Radau9];
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Chooser {
    pub orders: Orders,
    pub is_densely_read: bool,
    /// Whether evaluations of the model are most of the work.
    pub is_costly: bool,
}

/// The relative accuracy asked for; an absolute tolerance alone counts as a middling one.
fn accuracy(system: &System) -> f64 {
    Some(system.norms.tolerances.relative).filter(|&relative| relative > 0.0).unwrap_or(1e-6)
}

fn is_large(system: &System) -> bool {
    system.norms.ranks.sum(system.size() as f64) > LARGE
}

impl Chooser {
    pub fn explicit(self, system: &System) -> ExplicitPair {
        // The interpolant of the highest order costs half a step.
        let tight = if self.is_densely_read { 3e-7 } else { 2e-5 };
        match accuracy(system) {
            accuracy if accuracy > 5e-4 || is_large(system) => Tsit5::stepper(system.size()),
            accuracy if accuracy > tight => Vern7::stepper(system.size()),
            _ => Vern9::stepper(system.size()),
        }
    }

    pub fn implicit(self, system: &mut System, at: &State) -> Implicit {
        let (model, layout, accuracy) = (system.evaluator.model, system.layout(), accuracy(system));
        if model.description().has_declared_index() {
            return Implicit::Radau5;
        }
        let cost = system.linearization.prepare(model).ok().and_then(|matrix| matrix.factor_cost());
        let Some(cost) = cost.filter(|_| !self.needs_bdf(system) && !self.is_costly) else {
            return Implicit::Bdf;
        };
        let is_plain = layout.is_plain() && !self.is_densely_read;
        if layout.states > SMALL {
            let is_cheap = cost <= CHEAP_FACTORIZATION * layout.states as f64;
            // Each switch costs BDF its order.
            let restarts = layout.is_plain() && model.description().switches.is_some();
            return if is_cheap && (is_plain || restarts) && accuracy < 50.0 * TIGHT {
                Implicit::Radau9
            } else {
                Implicit::Bdf
            };
        }
        // Radau's three factorisations weigh more as the system grows.
        let tight = if layout.states > 12 { 0.05 * TIGHT } else { TIGHT };
        let suits_rosenbrock =
            is_plain && system.form() != Form::Implicit && !system.linearization.is_solver_named();
        match accuracy {
            _ if !is_plain && accuracy < 50.0 * TIGHT || accuracy < tight => Implicit::Radau9,
            _ if suits_rosenbrock && has_true_jacobian(system, at) => Implicit::Rodas5P,
            _ => Implicit::Radau5,
        }
    }

    /// The method of the other family, unless only BDF can serve.
    pub fn rival(self, method: Implicit, system: &System) -> Option<Implicit> {
        if system.norms.is_graded() {
            return None;
        }
        let is_factored =
            system.linearization.matrix().is_some_and(|it| it.factor_cost().is_some());
        let one_step =
            if accuracy(system) < 50.0 * TIGHT { Implicit::Radau9 } else { Implicit::Radau5 };
        match method {
            Implicit::Bdf => (is_factored && !self.needs_bdf(system)).then_some(one_step),
            _ => Some(Implicit::Bdf),
        }
    }

    fn needs_bdf(self, system: &System) -> bool {
        system.norms.tolerances.suppresses_algebraic
            || self.orders != Orders::default()
            || is_large(system)
    }

    pub fn create(self, method: Implicit, system: &System) -> Box<dyn Stepper> {
        match method {
            Implicit::Bdf => Box::new(Multistep::new(Family::Bdf, self.orders, system.size())),
            Implicit::Rodas5P => Box::new(Rosenbrock::new(system)),
            Implicit::Radau5 => Box::new(Radau::new(&RADAU5, system)),
            Implicit::Radau9 => Box::new(Radau::new(&RADAU9, system)),
        }
    }
}

/// An approximate Jacobian only slows an iteration, but spoils a Rosenbrock method.
fn has_true_jacobian(system: &mut System, at: &State) -> bool {
    system.evaluator.model.description().is_typed
        || system.linearize(at, system.consistency.span).is_ok()
            && JacobianCheck::default().is_exact(system, at)
}
