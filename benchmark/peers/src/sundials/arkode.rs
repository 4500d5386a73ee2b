//! The part of ARKODE that is used. `sundials-sys` builds the library but has no bindings to it.

use std::ffi::{c_char, c_int, c_long, c_void};

use sundials_sys::{CVRhsFn, N_Vector, SUNContext};

pub const ARK_NORMAL: c_int = 1;

type Memory = *mut c_void;

unsafe extern "C" {
    pub fn ERKStepCreate(f: CVRhsFn, t: f64, x: N_Vector, context: SUNContext) -> Memory;
    pub fn ERKStepReInit(memory: Memory, f: CVRhsFn, t: f64, x: N_Vector) -> c_int;
    pub fn ERKStepSetTableName(memory: Memory, name: *const c_char) -> c_int;
    pub fn ARKodeSetUserData(memory: Memory, data: *mut c_void) -> c_int;
    pub fn ARKodeSStolerances(memory: Memory, relative: f64, absolute: f64) -> c_int;
    pub fn ARKodeSetMaxNumSteps(memory: Memory, steps: c_long) -> c_int;
    pub fn ARKodeSetStopTime(memory: Memory, t: f64) -> c_int;
    pub fn ARKodeEvolve(memory: Memory, to: f64, x: N_Vector, t: *mut f64, task: c_int) -> c_int;
    pub fn ARKodeFree(memory: *mut Memory);
}
