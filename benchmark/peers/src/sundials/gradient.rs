//! CVODES on Robertson's kinetics: the gradient of ∫ y₃ dt by the three rate constants, with every
//! derivative exact.

use std::ffi::{c_int, c_long, c_void};

use sundials_sys::*;

use super::objects::{MOST_STEPS, Objects, check, columns, numbers};
use crate::problem::{Solve, Tolerances};

const RATES: [f64; 3] = [0.04, 1e4, 3e7];

/// Enough that the forward run is never repeated.
const STORED_STEPS: c_long = 20_000;

/// The adjoint's absolute tolerance over the relative one, as in the example `cvsRoberts_ASAi_dns`.
const ADJOINT_SCALE: f64 = 1e-2;

#[derive(Clone, Copy)]
pub enum GradientMethod {
    Simultaneous,
    Staggered,
    HermiteAdjoint,
    PolynomialAdjoint,
}

pub fn robertson_gradient(
    method: GradientMethod,
    end: f64,
    tolerances: Tolerances,
) -> Solve<'static> {
    let states = States::new(end, tolerances);
    match method {
        GradientMethod::Simultaneous => states.forward(CV_SIMULTANEOUS),
        GradientMethod::Staggered => states.forward(CV_STAGGERED),
        GradientMethod::HermiteAdjoint => states.adjoint(CV_HERMITE),
        GradientMethod::PolynomialAdjoint => states.adjoint(CV_POLYNOMIAL),
    }
}

/// An integrator of the states and the integral.
struct States {
    objects: Objects,
    memory: *mut c_void,
    start: N_Vector,
    x: N_Vector,
    zero: N_Vector,
    end: f64,
    relative: f64,
}

impl States {
    fn new(end: f64, Tolerances { relative, absolute }: Tolerances) -> Self {
        let mut objects = Objects::new();
        let [start, x] = [(); 2].map(|()| objects.vector(&[1.0, 0.0, 0.0]));
        let zero = objects.vector(&[0.0]);
        // SAFETY: the calls are in the documented order, on objects that are kept.
        unsafe {
            let memory = objects.own_integrator(CVodeCreate(CV_BDF, objects.context), CVodeFree);
            check(CVodeInit(memory, Some(rates), 0.0, start));
            check(CVodeSStolerances(memory, relative, absolute));
            check(CVodeSetMaxNumSteps(memory, MOST_STEPS));
            let (solver, matrix) = objects.direct_solver(x, None);
            check(CVodeSetLinearSolver(memory, solver, matrix));
            check(CVodeSetJacFn(memory, Some(jacobian)));
            check(CVodeQuadInit(memory, Some(integrand), zero));
            check(CVodeQuadSStolerances(memory, relative, relative));
            check(CVodeSetQuadErrCon(memory, 1));
            Self { objects, memory, start, x, zero, end, relative }
        }
    }

    fn restart(&self) {
        // SAFETY: the objects are alive.
        unsafe {
            check(CVodeReInit(self.memory, 0.0, self.start));
            check(CVodeQuadReInit(self.memory, self.zero));
        }
    }

    fn forward(mut self, corrector: c_int) -> Solve<'static> {
        let mut seeds = RATES.map(|_| self.objects.vector(&[0.0; 3]));
        let mut gradient = RATES.map(|_| self.objects.vector(&[0.0]));
        let (memory, mut zeros, mut scales) = (self.memory, [self.zero; 3], RATES);
        let none = std::ptr::null_mut();
        // SAFETY: as in `new`. CVODES copies the scales, and each array has three vectors.
        unsafe {
            check(CVodeSensInit(memory, 3, corrector, Some(sensitivities), seeds.as_mut_ptr()));
            check(CVodeSensEEtolerances(memory));
            check(CVodeSetSensErrCon(memory, 1));
            check(CVodeSetSensParams(memory, none, scales.as_mut_ptr(), none.cast()));
            check(CVodeQuadSensInit(memory, Some(integrand_sensitivities), zeros.as_mut_ptr()));
            check(CVodeQuadSensEEtolerances(memory));
            check(CVodeSetQuadSensErrCon(memory, 1));
            Box::new(move || {
                self.restart();
                check(CVodeSensReInit(memory, corrector, seeds.as_mut_ptr()));
                check(CVodeQuadSensReInit(memory, zeros.as_mut_ptr()));
                (CVode(memory, self.end, self.x, &mut 0.0, CV_NORMAL) >= 0).then_some(())?;
                check(CVodeGetQuadSens(memory, &mut 0.0, gradient.as_mut_ptr()));
                Some(gradient.map(|entry| numbers(entry)[0]).to_vec())
            })
        }
    }

    fn adjoint(mut self, interpolation: c_int) -> Solve<'static> {
        let [zeros, gradient] = [(); 2].map(|()| self.objects.vector(&[0.0; 3]));
        let (memory, mut backward) = (self.memory, None);
        // SAFETY: as in `new`.
        unsafe {
            check(CVodeAdjInit(memory, STORED_STEPS, interpolation));
            Box::new(move || {
                self.restart();
                check(CVodeAdjReInit(memory));
                let flag = CVodeF(memory, self.end, self.x, &mut 0.0, CV_NORMAL, &mut 0);
                (flag >= 0).then_some(())?;
                let which = *backward.get_or_insert_with(|| self.add_backward_problem(zeros));
                check(CVodeReInitB(memory, which, self.end, zeros));
                check(CVodeQuadReInitB(memory, which, zeros));
                (CVodeB(memory, 0.0, CV_NORMAL) >= 0).then_some(())?;
                check(CVodeGetQuadB(memory, which, &mut 0.0, gradient));
                Some(numbers(gradient).to_vec())
            })
        }
    }

    /// Must follow a forward run, and `zeros` must be one of the objects.
    unsafe fn add_backward_problem(&mut self, zeros: N_Vector) -> c_int {
        let (memory, relative, mut which) = (self.memory, self.relative, 0);
        // SAFETY: as in `new`.
        unsafe {
            check(CVodeCreateB(memory, CV_BDF, &mut which));
            check(CVodeInitB(memory, which, Some(adjoint_rates), self.end, zeros));
            check(CVodeSStolerancesB(memory, which, relative, ADJOINT_SCALE * relative));
            check(CVodeSetMaxNumStepsB(memory, which, MOST_STEPS));
            check(CVodeSetMaxHnilWarns(CVodeGetAdjCVodeBmem(memory, which), -1));
            let (solver, matrix) = self.objects.direct_solver(zeros, None);
            check(CVodeSetLinearSolverB(memory, which, solver, matrix));
            check(CVodeSetJacFnB(memory, which, Some(adjoint_jacobian)));
            check(CVodeQuadInitB(memory, which, Some(gradient_rates), zeros));
            check(CVodeQuadSStolerancesB(memory, which, relative, relative));
            check(CVodeSetQuadErrConB(memory, which, 1));
        }
        which
    }
}

/// The derivative of f by each rate constant. f is linear in them.
fn by_rates(y: &[f64]) -> [[f64; 3]; 3] {
    let [slow, medium, fast] = [y[0], y[1] * y[2], y[1] * y[1]];
    [[-slow, slow, 0.0], [medium, -medium, 0.0], [0.0, -fast, fast]]
}

/// The derivative of f by each state.
fn by_states(y: &[f64]) -> [[f64; 3]; 3] {
    let [k1, k2, k3] = RATES;
    let (medium, fast) = (k2 * y[2], 2.0 * k3 * y[1]);
    [[-k1, k1, 0.0], [medium, -medium - fast, fast], [k2 * y[1], -k2 * y[1], 0.0]]
}

fn dot(a: [f64; 3], b: &[f64]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// Defines callbacks that cannot fail.
macro_rules! callbacks {
    ($(fn $name:ident($($argument:tt: $kind:ty),*) $body:block)*) => {$(
        unsafe extern "C" fn $name($($argument: $kind),*) -> c_int {
            // SAFETY: see the module's documentation.
            unsafe { $body };
            0
        }
    )*};
}

type Vector = N_Vector;
type Data = *mut c_void;

callbacks! {
    fn rates(_: f64, y: Vector, out: Vector, _: Data) {
        let (y, [k1, k2, k3]) = (numbers(y), RATES);
        let (first, third) = (k2 * y[1] * y[2] - k1 * y[0], k3 * y[1] * y[1]);
        numbers(out).copy_from_slice(&[first, -first - third, third]);
    }

    fn jacobian(
        _: f64, y: Vector, _: Vector, matrix: SUNMatrix, _: Data, _: Vector, _: Vector, _: Vector
    ) {
        columns(matrix).values.copy_from_slice(by_states(numbers(y)).as_flattened());
    }

    fn integrand(_: f64, y: Vector, out: Vector, _: Data) {
        numbers(out)[0] = numbers(y)[2];
    }

    fn sensitivities(
        _: c_int, _: f64, y: Vector, _: Vector, s: *mut Vector, out: *mut Vector, _: Data,
        _: Vector, _: Vector
    ) {
        let by_states = by_states(numbers(y));
        for (k, forcing) in by_rates(numbers(y)).into_iter().enumerate() {
            let (s, out) = (numbers(*s.add(k)), numbers(*out.add(k)));
            (0..3).for_each(|i| out[i] = forcing[i] + dot(by_states.map(|column| column[i]), s));
        }
    }

    fn integrand_sensitivities(
        _: c_int, _: f64, _: Vector, s: *mut Vector, _: Vector, out: *mut Vector, _: Data,
        _: Vector, _: Vector
    ) {
        (0..3).for_each(|k| numbers(*out.add(k))[0] = numbers(*s.add(k))[2]);
    }

    fn adjoint_rates(_: f64, y: Vector, lambda: Vector, out: Vector, _: Data) {
        let [a, b, c] = by_states(numbers(y)).map(|column| dot(column, numbers(lambda)));
        numbers(out).copy_from_slice(&[-a, -b, -c - 1.0]);
    }

    fn adjoint_jacobian(
        _: f64, y: Vector, _: Vector, _: Vector, matrix: SUNMatrix, _: Data, _: Vector, _: Vector,
        _: Vector
    ) {
        let mut matrix = columns(matrix);
        for (i, column) in by_states(numbers(y)).into_iter().enumerate() {
            (0..3).for_each(|j| matrix.add(i, j, -column[j]));
        }
    }

    fn gradient_rates(_: f64, y: Vector, lambda: Vector, out: Vector, _: Data) {
        let rates = by_rates(numbers(y)).map(|column| -dot(column, numbers(lambda)));
        numbers(out).copy_from_slice(&rates);
    }
}
