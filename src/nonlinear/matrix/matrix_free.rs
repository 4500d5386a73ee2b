//! Solving with the iteration matrix by a Krylov method.

use num_complex::Complex64;

use super::error::LinearError;
use super::preconditioning::Preconditioning;
use super::products::{Change, Products};
use crate::linear::krylov::{Accuracy, KrylovSolver, Operator, Outcome, Side};
use crate::linear::settings::Krylov;
use crate::linear::vector::weighted_square;
use crate::model::{Form, Frame, ModelError, ModelEvaluator, agreed};
use crate::parallel::Communicator;

pub(super) struct MatrixFree<'m> {
    pub preconditioning: Preconditioning<'m>,
    pub products: Products<'m>,
    /// For real systems, and for complex ones as real ones of twice the size.
    solvers: [KrylovSolver; 2],
    /// A complex right-hand side and its weights, with the parts end to end.
    doubled: [Vec<f64>; 2],
    ranks: Communicator,
    /// The number of states on all ranks.
    pub size: f64,
    is_explicit: bool,
    hides_couplings: bool,
    is_on_the_right: bool,
    pub iterations: usize,
}

/// One system to solve.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub slot: usize,
    pub frame: &'a Frame<'a>,
    pub shift: Complex64,
    /// The weighted RMS norm of the error allowed.
    pub tolerance: f64,
}

/// The real shift that preconditions a complex one.
pub(super) fn signed_modulus(shift: Complex64) -> f64 {
    if shift.im == 0.0 { shift.re } else { shift.norm().copysign(shift.re) }
}

impl<'m> MatrixFree<'m> {
    pub fn new(
        model: &'m dyn ModelEvaluator,
        krylov: &Krylov,
        preconditioning: Preconditioning<'m>,
    ) -> Self {
        let (description, settings) = (model.description(), &krylov.settings);
        let ranks = description.communicator.clone();
        // On the left, such a preconditioner would hide the errors in the slow modes.
        let side = if description.hides_couplings { Side::Right } else { settings.side };
        let side = (!preconditioning.is_none()).then_some(side);
        let solver =
            |_| KrylovSolver::new(krylov.algorithm, settings.iterations, side, ranks.clone());
        Self {
            preconditioning,
            products: Products::new(model, !settings.difference_products),
            solvers: std::array::from_fn(solver),
            doubled: Default::default(),
            size: ranks.sum(description.size() as f64),
            ranks,
            is_explicit: description.form == Form::Explicit,
            hides_couplings: description.hides_couplings,
            is_on_the_right: side == Some(Side::Right),
            iterations: 0,
        }
    }

    pub fn name(&self) -> &'static str {
        self.solvers[0].algorithm.name()
    }

    pub fn solve(&mut self, request: Request, b: &mut [f64]) -> Result<(), LinearError> {
        self.iterate(request, false, request.frame.weights, b)
    }

    pub fn solve_complex(
        &mut self,
        request: Request,
        re: &mut [f64],
        im: &mut [f64],
    ) -> Result<(), LinearError> {
        let [mut b, mut weights] = std::mem::take(&mut self.doubled);
        for (whole, parts) in [(&mut b, [&*re, &*im]), (&mut weights, [request.frame.weights; 2])] {
            whole.clear();
            parts.into_iter().for_each(|part| whole.extend_from_slice(part));
        }
        let outcome = self.iterate(request, true, &weights, &mut b);
        re.copy_from_slice(&b[..im.len()]);
        im.copy_from_slice(&b[re.len()..]);
        self.doubled = [b, weights];
        outcome
    }

    fn iterate(
        &mut self,
        request: Request,
        is_complex: bool,
        weights: &[f64],
        b: &mut [f64],
    ) -> Result<(), LinearError> {
        let shift = signed_modulus(request.shift).abs();
        // The shift does not reach a DAE's algebraic equations.
        let gain = match self.is_explicit {
            _ if shift == 0.0 => None,
            true => Some(shift),
            false => {
                (self.preconditioning.is_none() || self.hides_couplings).then_some(shift.min(1.0))
            }
        };
        let accuracy = Accuracy { weights, error: request.tolerance * self.size.sqrt(), gain };
        self.products.forget_frame();
        let mut operator = Shifted {
            products: &mut self.products,
            preconditioning: &mut self.preconditioning,
            ranks: &self.ranks,
            root_size: self.size.sqrt(),
            request,
            is_complex,
            weights,
            failure: Ok(()),
        };
        let (outcome, iterations) =
            self.solvers[usize::from(is_complex)].solve(&mut operator, &accuracy, b);
        self.iterations += iterations;
        // On the right, the last preconditioning comes after the last reduction.
        if outcome == Outcome::NotFinite || self.is_on_the_right {
            agreed(&self.ranks, operator.failure)?;
        }
        match outcome {
            Outcome::Converged => Ok(()),
            Outcome::Reduced => Err(LinearError::NotConverged { reduced: true }),
            Outcome::Stalled => Err(LinearError::NotConverged { reduced: false }),
            Outcome::NotFinite => {
                // An exact derivative may be infinite on a boundary that no smaller step leaves.
                self.products.is_exact &= iterations == 0;
                Err(ModelError::OutOfDomain.into())
            }
        }
    }
}

/// The operator of one solve.
struct Shifted<'a, 'm> {
    products: &'a mut Products<'m>,
    preconditioning: &'a mut Preconditioning<'m>,
    ranks: &'a Communicator,
    root_size: f64,
    request: Request<'a>,
    is_complex: bool,
    weights: &'a [f64],
    failure: Result<(), ModelError>,
}

/// Keeps a failure, and spreads it as NaNs, since no rank may leave the iteration alone.
fn absorb(failure: &mut Result<(), ModelError>, outcome: Result<(), ModelError>, out: &mut [f64]) {
    if outcome.is_err() {
        out.fill(f64::NAN);
        if !matches!(failure, Err(ModelError::Fatal(_))) {
            *failure = outcome;
        }
    }
}

impl Operator for Shifted<'_, '_> {
    fn apply(&mut self, v: &[f64], mut norm: Option<f64>, factor: f64, out: &mut [f64]) {
        let measure = || self.ranks.sum(weighted_square(v.len(), v, self.weights)).sqrt();
        let size = &mut || *norm.get_or_insert_with(measure) / self.root_size;
        let Request { frame, shift, .. } = self.request;
        let mut product = |change, out: &mut [f64]| {
            let outcome = self.products.apply(frame, change, size, factor, out);
            absorb(&mut self.failure, outcome, out);
        };
        if self.is_complex {
            let ((re, im), (out_re, out_im)) =
                (v.split_at(v.len() / 2), out.split_at_mut(v.len() / 2));
            let [real_part, imaginary_part] = Change::complex(shift, re, im);
            product(real_part, out_re);
            product(imaginary_part, out_im);
        } else {
            product(Change::real(shift.re, v), out);
        }
    }

    fn precondition(&mut self, r: &mut [f64]) {
        let (re, im) = r.split_at_mut(if self.is_complex { r.len() / 2 } else { r.len() });
        for part in [re, im].into_iter().take(1 + usize::from(self.is_complex)) {
            let outcome = self.preconditioning.solve(self.request.slot, part);
            absorb(&mut self.failure, outcome, part);
        }
    }
}
