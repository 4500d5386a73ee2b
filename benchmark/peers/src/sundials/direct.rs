//! Small and banded problems, with exact Jacobians.

use std::ffi::{CStr, c_int, c_void};

use sundials_sys::*;

use super::arkode::*;
use super::objects::{MOST_STEPS, Objects, check, columns, numbers};
use crate::problem::{Problem, Solve, Tolerances};

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    /// CVODE's, with fixed-point iteration.
    Adams,
    /// CVODE's for an ODE, and IDA's for a DAE.
    Bdf,
    /// ARKODE's Dormand-Prince 5(4).
    DormandPrince,
    /// ARKODE's Verner 8(7).
    Verner,
}

pub fn solver(problem: &Problem, method: Method, tolerances: Tolerances) -> Solve<'_> {
    match method {
        Method::Bdf if !problem.is_ode() => ida(problem, tolerances),
        Method::Adams | Method::Bdf => cvode(problem, method, tolerances),
        Method::DormandPrince => arkode(problem, c"ARKODE_DORMAND_PRINCE_7_4_5", tolerances),
        Method::Verner => arkode(problem, c"ARKODE_VERNER_13_7_8", tolerances),
    }
}

fn user_data(problem: &Problem) -> *mut c_void {
    std::ptr::from_ref(problem).cast_mut().cast()
}

/// Restarts, and advances to each output time, after which `x` holds the state.
fn outputs<'a>(
    problem: &'a Problem,
    (objects, x): (Objects, N_Vector),
    restart: impl Fn() -> c_int + 'a,
    advance: impl Fn(f64) -> c_int + 'a,
) -> Solve<'a> {
    Box::new(move || {
        let _alive = &objects;
        check(restart());
        let mut rows = Vec::with_capacity(problem.times.len() * problem.initial.len());
        for &t in &problem.times {
            // SAFETY: `x` lives as long as the objects, and the integrator has returned.
            (advance(t) >= 0).then(|| rows.extend_from_slice(unsafe { numbers(x) }))?;
        }
        Some(rows)
    })
}

fn cvode(problem: &Problem, method: Method, tolerances: Tolerances) -> Solve<'_> {
    let mut objects = Objects::new();
    let [start, x] = [(); 2].map(|()| objects.vector(&problem.initial));
    // SAFETY: the calls are in the documented order, and the solver keeps the objects and borrows
    // the problem for as long as it can be called.
    unsafe {
        let family = if method == Method::Bdf { CV_BDF } else { CV_ADAMS };
        let memory = objects.own_integrator(CVodeCreate(family, objects.context), CVodeFree);
        check(CVodeInit(memory, Some(rates), 0.0, start));
        check(CVodeSetUserData(memory, user_data(problem)));
        check(CVodeSStolerances(memory, tolerances.relative, tolerances.absolute));
        check(CVodeSetMaxNumSteps(memory, MOST_STEPS));
        check(CVodeSetMaxHnilWarns(memory, -1));
        if method == Method::Bdf {
            let (solver, matrix) = objects.direct_solver(x, problem.half_bandwidth);
            check(CVodeSetLinearSolver(memory, solver, matrix));
            check(CVodeSetJacFn(memory, Some(jacobian)));
        } else {
            let iteration = SUNNonlinSol_FixedPoint(x, 0, objects.context);
            check(CVodeSetNonlinearSolver(memory, objects.own(iteration, SUNNonlinSolFree)));
        }
        let restart = move || CVodeReInit(memory, 0.0, start);
        outputs(problem, (objects, x), restart, move |t| CVode(memory, t, x, &mut 0.0, CV_NORMAL))
    }
}

fn ida(problem: &Problem, tolerances: Tolerances) -> Solve<'_> {
    let mut objects = Objects::new();
    let mut slope = problem.initial.clone();
    problem.equations.rates(&problem.initial, &mut slope);
    let [start, x] = [(); 2].map(|()| objects.vector(&problem.initial));
    let [start_dot, x_dot] = [(); 2].map(|()| objects.vector(&slope));
    // SAFETY: as for CVODE.
    unsafe {
        let memory = objects.own_integrator(IDACreate(objects.context), IDAFree);
        check(IDAInit(memory, Some(residual), 0.0, start, start_dot));
        check(IDASetUserData(memory, user_data(problem)));
        check(IDASStolerances(memory, tolerances.relative, tolerances.absolute));
        check(IDASetMaxNumSteps(memory, MOST_STEPS));
        let (solver, matrix) = objects.direct_solver(x, problem.half_bandwidth);
        check(IDASetLinearSolver(memory, solver, matrix));
        check(IDASetJacFn(memory, Some(residual_jacobian)));
        let restart = move || IDAReInit(memory, 0.0, start, start_dot);
        let advance = move |t| IDASolve(memory, t, &mut 0.0, x, x_dot, IDA_NORMAL);
        outputs(problem, (objects, x), restart, advance)
    }
}

fn arkode<'a>(problem: &'a Problem, tableau: &CStr, tolerances: Tolerances) -> Solve<'a> {
    let mut objects = Objects::new();
    let [start, x] = [(); 2].map(|()| objects.vector(&problem.initial));
    // SAFETY: as for CVODE.
    unsafe {
        let memory = ERKStepCreate(Some(rates), 0.0, start, objects.context);
        objects.own_integrator(memory, ARKodeFree);
        check(ARKodeSetUserData(memory, user_data(problem)));
        check(ARKodeSStolerances(memory, tolerances.relative, tolerances.absolute));
        check(ARKodeSetMaxNumSteps(memory, MOST_STEPS));
        check(ERKStepSetTableName(memory, tableau.as_ptr()));
        let restart = move || ERKStepReInit(memory, Some(rates), 0.0, start);
        // Its interpolant is less exact than its steps, so it does best to land on each output.
        outputs(problem, (objects, x), restart, move |t| {
            ARKodeSetStopTime(memory, t);
            ARKodeEvolve(memory, t, x, &mut 0.0, ARK_NORMAL)
        })
    }
}

unsafe extern "C" fn rates(_: f64, x: N_Vector, out: N_Vector, data: *mut c_void) -> c_int {
    // SAFETY: see the module's documentation.
    unsafe { (*data.cast::<Problem>()).equations.rates(numbers(x), numbers(out)) };
    0
}

unsafe extern "C" fn jacobian(
    _: f64,
    x: N_Vector,
    _: N_Vector,
    matrix: SUNMatrix,
    data: *mut c_void,
    _: N_Vector,
    _: N_Vector,
    _: N_Vector,
) -> c_int {
    // SAFETY: see the module's documentation.
    unsafe { (*data.cast::<Problem>()).equations.jacobian(numbers(x), &mut columns(matrix)) };
    0
}

/// f − M x'. A value that is not finite asks for a shorter step.
unsafe extern "C" fn residual(
    _: f64,
    x: N_Vector,
    x_dot: N_Vector,
    out: N_Vector,
    data: *mut c_void,
) -> c_int {
    // SAFETY: see the module's documentation.
    let (problem, x, x_dot, out) =
        unsafe { (&*data.cast::<Problem>(), numbers(x), numbers(x_dot), numbers(out)) };
    problem.equations.rates(x, out);
    out.iter_mut().zip(&x_dot[..problem.differential]).for_each(|(out, slope)| *out -= slope);
    c_int::from(!out.iter().sum::<f64>().is_finite())
}

unsafe extern "C" fn residual_jacobian(
    _: f64,
    shift: f64,
    x: N_Vector,
    _: N_Vector,
    _: N_Vector,
    matrix: SUNMatrix,
    data: *mut c_void,
    _: N_Vector,
    _: N_Vector,
    _: N_Vector,
) -> c_int {
    // SAFETY: see the module's documentation.
    let (problem, x, mut matrix) =
        unsafe { (&*data.cast::<Problem>(), numbers(x), columns(matrix)) };
    problem.equations.jacobian(x, &mut matrix);
    (0..problem.differential).for_each(|i| matrix.add(i, i, -shift));
    0
}
