//! Ownership of SUNDIALS's objects, and views of their numbers.

use std::ffi::{c_int, c_long, c_void};
use std::ptr::null_mut;
use std::slice::from_raw_parts_mut;

use sundials_sys::*;

use crate::problem::Columns;

pub const MOST_STEPS: c_long = 1_000_000;

type Free = unsafe extern "C" fn(*mut *mut c_void);

/// A context, and what was made in it. All is freed when this is dropped.
pub struct Objects {
    pub context: SUNContext,
    releases: Vec<Box<dyn FnOnce()>>,
}

impl Objects {
    pub fn new() -> Self {
        let mut context = null_mut();
        // SAFETY: the first call initialises the context. Failures at loose tolerances are
        // expected, so the second stops them from being printed.
        unsafe {
            check(SUNContext_Create(comm_no_mpi(), &mut context));
            check(SUNContext_ClearErrHandlers(context));
        }
        Self { context, releases: Vec::new() }
    }

    /// Takes over a new object, with the function that frees it.
    pub unsafe fn own<T: 'static, R: 'static>(
        &mut self,
        object: *mut T,
        free: unsafe extern "C" fn(*mut T) -> R,
    ) -> *mut T {
        assert!(!object.is_null());
        // SAFETY: the caller pairs the object with its destructor, which runs once.
        self.releases.push(Box::new(move || drop(unsafe { free(object) })));
        object
    }

    /// As [`own`](Self::own), for an integrator.
    pub unsafe fn own_integrator(&mut self, mut memory: *mut c_void, free: Free) -> *mut c_void {
        assert!(!memory.is_null());
        // SAFETY: the caller pairs the integrator with its destructor, which runs once.
        self.releases.push(Box::new(move || unsafe { free(&mut memory) }));
        memory
    }

    pub fn vector(&mut self, values: &[f64]) -> N_Vector {
        // SAFETY: the vector is new, serial and as long as the values.
        unsafe {
            let vector = self.own(N_VNew_Serial(values.len() as _, self.context), N_VDestroy);
            numbers(vector).copy_from_slice(values);
            vector
        }
    }

    /// A matrix and its LU solver, for vectors like `x`.
    pub unsafe fn direct_solver(
        &mut self,
        x: N_Vector,
        half_bandwidth: Option<usize>,
    ) -> (SUNLinearSolver, SUNMatrix) {
        // SAFETY: `x` is a live serial vector, and each solver gets its own kind of matrix.
        unsafe {
            let (n, context) = (numbers(x).len() as _, self.context);
            let (solver, matrix) = if let Some(width) = half_bandwidth {
                let matrix = SUNBandMatrix(n, width as _, width as _, context);
                (SUNLinSol_Band(x, matrix, context), matrix)
            } else {
                let matrix = SUNDenseMatrix(n, n, context);
                (SUNLinSol_Dense(x, matrix, context), matrix)
            };
            (self.own(solver, SUNLinSolFree), self.own(matrix, SUNMatDestroy))
        }
    }
}

impl Drop for Objects {
    fn drop(&mut self) {
        self.releases.drain(..).rev().for_each(|release| release());
        // SAFETY: nothing that was made in the context is left.
        unsafe { SUNContext_Free(&mut self.context) };
    }
}

/// For calls that set a solver up, which fail only if they are misused.
#[track_caller]
pub fn check(flag: c_int) {
    assert_eq!(flag, 0, "SUNDIALS refused a setting");
}

/// The numbers of a live serial vector, which nothing else may change while they are in use.
#[inline]
pub unsafe fn numbers<'a>(vector: N_Vector) -> &'a mut [f64] {
    // SAFETY: a serial vector's content has this type, and owns `length` numbers.
    unsafe {
        let content = &*(*vector).content.cast::<_N_VectorContent_Serial>();
        from_raw_parts_mut(content.data, content.length as usize)
    }
}

/// The entries of a live dense or band matrix.
pub unsafe fn columns<'a>(matrix: SUNMatrix) -> Columns<'a> {
    // SAFETY: each kind of matrix is read through its own content type.
    unsafe {
        let (data, len, offset, stride) = if SUNMatGetID(matrix) == SUNMatrix_ID_SUNMATRIX_BAND {
            let band = &*(*matrix).content.cast::<_SUNMatrixContent_Band>();
            (band.data, band.ldata, band.s_mu, band.ldim - 1)
        } else {
            let dense = &*(*matrix).content.cast::<_SUNMatrixContent_Dense>();
            (dense.data, dense.ldata, 0, dense.M)
        };
        let values = from_raw_parts_mut(data, len as usize);
        Columns { values, offset: offset as usize, stride: stride as usize }
    }
}
