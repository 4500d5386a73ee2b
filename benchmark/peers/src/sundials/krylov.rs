//! CVODE's BDF with GMRES, preconditioned on the left.

use std::ffi::{c_int, c_void};
use std::ptr::null_mut;

use sundials_sys::*;

use super::objects::{MOST_STEPS, Objects, check, numbers};
use crate::problem::Tolerances;

/// An ODE with exact products and a preconditioner.
pub trait MatrixFree {
    fn rates(&self, t: f64, x: &[f64], out: &mut [f64]);

    fn product(&self, t: f64, x: &[f64], v: &[f64], out: &mut [f64]);

    /// Prepares to solve with an approximation of I − γ ∂f/∂x.
    fn prepare(&mut self, t: f64, x: &[f64], gamma: f64);

    fn precondition(&mut self, r: &[f64], out: &mut [f64]);
}

pub struct KrylovRun {
    pub x: Vec<f64>,
    pub steps: usize,
    pub iterations: usize,
    /// The heap that CVODE held at the end, and so at most: it frees nothing earlier.
    pub bytes: usize,
}

pub fn solve_by_gmres(
    mut model: &mut dyn MatrixFree,
    initial: &[f64],
    end: f64,
    dimension: usize,
    tolerances: Tolerances,
) -> KrylovRun {
    let before = heap_in_use();
    let mut objects = Objects::new();
    let x = objects.vector(initial);
    let (mut steps, mut iterations) = (0, 0);
    // SAFETY: the calls are in the documented order, and the model outlives the integrator.
    unsafe {
        // Off by default, and faster on long vectors.
        check(N_VEnableFusedOps_Serial(x, 1));
        let memory = objects.own_integrator(CVodeCreate(CV_BDF, objects.context), CVodeFree);
        check(CVodeInit(memory, Some(rates), 0.0, x));
        check(CVodeSetUserData(memory, (&raw mut model).cast()));
        check(CVodeSStolerances(memory, tolerances.relative, tolerances.absolute));
        check(CVodeSetMaxNumSteps(memory, MOST_STEPS));
        let gmres = SUNLinSol_SPGMR(x, SUN_PREC_LEFT as _, dimension as _, objects.context);
        check(CVodeSetLinearSolver(memory, objects.own(gmres, SUNLinSolFree), null_mut()));
        check(CVodeSetJacTimes(memory, None, Some(product)));
        check(CVodeSetPreconditioner(memory, Some(prepare), Some(precondition)));
        assert!(CVode(memory, end, x, &mut 0.0, CV_NORMAL) >= 0, "CVODE failed");
        check(CVodeGetNumSteps(memory, &mut steps));
        check(CVodeGetNumLinIters(memory, &mut iterations));
        let bytes = heap_in_use() - before;
        KrylovRun { x: numbers(x).to_vec(), steps: steps as _, iterations: iterations as _, bytes }
    }
}

fn heap_in_use() -> usize {
    // SAFETY: it only reads the allocator's counts.
    let counts = unsafe { libc::mallinfo2() };
    counts.uordblks + counts.hblkhd
}

unsafe fn model<'a>(data: *mut c_void) -> &'a mut dyn MatrixFree {
    // SAFETY: see the module's documentation.
    unsafe { *data.cast::<&mut dyn MatrixFree>() }
}

unsafe extern "C" fn rates(t: f64, x: N_Vector, out: N_Vector, data: *mut c_void) -> c_int {
    // SAFETY: see the module's documentation.
    unsafe { model(data).rates(t, numbers(x), numbers(out)) };
    0
}

unsafe extern "C" fn product(
    v: N_Vector,
    out: N_Vector,
    t: f64,
    x: N_Vector,
    _: N_Vector,
    data: *mut c_void,
    _: N_Vector,
) -> c_int {
    // SAFETY: see the module's documentation.
    unsafe { model(data).product(t, numbers(x), numbers(v), numbers(out)) };
    0
}

unsafe extern "C" fn prepare(
    t: f64,
    x: N_Vector,
    _: N_Vector,
    _: c_int,
    is_current: *mut c_int,
    gamma: f64,
    data: *mut c_void,
) -> c_int {
    // SAFETY: see the module's documentation.
    unsafe {
        model(data).prepare(t, numbers(x), gamma);
        *is_current = 1;
    }
    0
}

unsafe extern "C" fn precondition(
    _: f64,
    _: N_Vector,
    _: N_Vector,
    r: N_Vector,
    out: N_Vector,
    _: f64,
    _: f64,
    _: c_int,
    data: *mut c_void,
) -> c_int {
    // SAFETY: see the module's documentation.
    unsafe { model(data).precondition(numbers(r), numbers(out)) };
    0
}
