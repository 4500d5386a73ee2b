//! faer's dense and sparse LU factorisations, both with row pivoting.

use std::ops::{Mul, Range, Sub};
use std::sync::{Arc, OnceLock};

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::traits::ComplexField;
use faer::{Conj, Mat, MatMut, Par};
use num_complex::Complex64;

use super::factors::{FactorError, Factors, Pencil, Singular};
use super::pack::Number;
use crate::linear::memory::{OutOfMemory, filled, has_room, reserved};
use crate::linear::sparsity::Sparsity;
use crate::linear::vector::vectorized;
use crate::parallel::threads;

/// Below these sizes faer runs on one thread.
const DENSE_SHARED_FROM: usize = 600;
const SPARSE_SHARED_FROM: usize = 20_000;

/// faer's products take a buffer of about this size on each thread, and abort if it is refused.
const PRODUCT_BUFFER_BYTES: usize = 64 << 20;

fn parallelism(is_large: bool) -> Par {
    if is_large && threads::count() > 1 { Par::rayon(0) } else { Par::Seq }
}

/// One of faer's number types.
pub(super) trait Element:
    ComplexField + Copy + Send + Sync + Sub<Output = Self> + Mul<Output = Self> + 'static
{
    fn new(re: f64, im: f64) -> Self;

    fn parts(self) -> (f64, f64);
}

impl Element for f64 {
    fn new(re: f64, _im: f64) -> Self {
        re
    }

    fn parts(self) -> (f64, f64) {
        (self, 0.0)
    }
}

impl Element for Complex64 {
    fn new(re: f64, im: f64) -> Self {
        Self { re, im }
    }

    fn parts(self) -> (f64, f64) {
        (self.re, self.im)
    }
}

fn element<T: Element>(value: Number<2>) -> T {
    T::new(value.0[0][0], value.0[1][0])
}

fn read<T: Element>(re: &[f64], im: &[f64], index: usize) -> T {
    T::new(re[index], im.get(index).copied().unwrap_or(0.0))
}

fn write<T: Element>(values: &[T], re: &mut [f64], im: &mut [f64]) {
    re.iter_mut().zip(values).for_each(|(re, value)| *re = value.parts().0);
    im.iter_mut().zip(values).for_each(|(im, value)| *im = value.parts().1);
}

fn magnitude(value: impl Element) -> f64 {
    let (re, im) = value.parts();
    re.abs() + im.abs()
}

fn as_column<T>(values: &mut [T]) -> MatMut<'_, T> {
    MatMut::from_column_major_slice_mut(values, values.len(), 1)
}

pub(super) fn structure(sparsity: &Sparsity) -> SymbolicSparseColMatRef<'_, usize> {
    let n = sparsity.size();
    SymbolicSparseColMatRef::new_checked(n, n, sparsity.starts(), None, sparsity.rows())
}

pub(super) struct DenseLu<T> {
    /// L and U, with the pivots' reciprocals on the diagonal.
    matrix: Mat<T>,
    order: Vec<usize>,
    inverse_order: Vec<usize>,
    work: Vec<T>,
    parallelism: Par,
    scratch: MemBuffer,
}

impl<T: Element> DenseLu<T> {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        let parallelism = parallelism(n >= DENSE_SHARED_FROM);
        let needs = lu_in_place_scratch::<usize, T>(n, n, parallelism, Default::default());
        let mut matrix = Mat::new();
        matrix.try_reserve(n, n).map_err(|_| OutOfMemory)?;
        if n >= DENSE_SHARED_FROM && !has_room(PRODUCT_BUFFER_BYTES * threads::count()) {
            return Err(OutOfMemory);
        }
        matrix.resize_with(n, n, |_, _| T::new(0.0, 0.0));
        Ok(Self {
            matrix,
            order: vec![0; n],
            inverse_order: vec![0; n],
            work: vec![T::new(0.0, 0.0); n],
            parallelism,
            scratch: MemBuffer::try_new(needs).map_err(|_| OutOfMemory)?,
        })
    }
}

/// Both triangular solves, four columns at a time. faer's are made for many right-hand sides, and
/// are slower for one.
#[inline(always)]
fn substitute<T: Element>(factors: &Mat<T>, x: &mut [T]) {
    let n = x.len();
    let panels = || (0..n).step_by(4).map(|start| start..n.min(start + 4));
    for panel in panels() {
        for k in panel.clone() {
            let column = factors.col_as_slice(k);
            let value = x[k];
            (k + 1..panel.end).for_each(|i| x[i] -= column[i] * value);
        }
        subtract_panel(factors, panel.clone(), panel.end..n, x);
    }
    for panel in panels().rev() {
        for k in panel.clone().rev() {
            let column = factors.col_as_slice(k);
            let value = x[k] * column[k];
            x[k] = value;
            (panel.start..k).for_each(|i| x[i] -= column[i] * value);
        }
        subtract_panel(factors, panel.clone(), 0..panel.start, x);
    }
}

/// `x[rows] -= factors[rows, panel]·x[panel]`, for a panel of one to four columns.
#[inline(always)]
fn subtract_panel<T: Element>(
    factors: &Mat<T>,
    panel: Range<usize>,
    rows: Range<usize>,
    x: &mut [T],
) {
    let [(a, p), (b, q), (c, r), (d, s)] = std::array::from_fn(|offset| {
        let k = (panel.start + offset).min(panel.end - 1);
        let value = if offset < panel.len() { x[k] } else { T::new(0.0, 0.0) };
        (&factors.col_as_slice(k)[rows.clone()], value)
    });
    for ((((x, &a), &b), &c), &d) in x[rows].iter_mut().zip(a).zip(b).zip(c).zip(d) {
        *x = *x - a * p - b * q - c * r - d * s;
    }
}

impl<T: Element> Factors for DenseLu<T> {
    fn factor(&mut self, pencil: &Pencil, shift: Complex64) -> Result<(), FactorError> {
        let n = self.order.len();
        for j in 0..n {
            let column = self.matrix.col_as_slice_mut(j);
            column.fill(T::new(0.0, 0.0));
            pencil.visit_column(j, Number::new(shift), |i, value| column[i] = element(value));
        }
        lu_in_place(
            self.matrix.as_mut(),
            &mut self.order,
            &mut self.inverse_order,
            self.parallelism,
            MemStack::new(&mut self.scratch),
            Default::default(),
        );
        for k in 0..n {
            let (re, im) = self.matrix[(k, k)].parts();
            let pivot = Number::new(Complex64 { re, im });
            self.matrix[(k, k)] = element(pivot.reciprocal().ok_or(Singular::at(k))?);
        }
        Ok(())
    }

    fn solve(&mut self, re: &mut [f64], im: &mut [f64]) {
        self.work.iter_mut().zip(&self.order).for_each(|(value, &row)| *value = read(re, im, row));
        vectorized(
            #[inline(always)]
            || substitute(&self.matrix, &mut self.work),
        );
        write(&self.work, re, im);
    }
}

/// A pattern's symbolic analysis, made on first use. It holds `None` if memory ran out.
pub(super) type SharedAnalysis = Arc<OnceLock<Option<SymbolicLu<usize>>>>;

pub(super) struct SparseLu<T> {
    analysis: SharedAnalysis,
    numeric: NumericLu<usize, T>,
    is_factored: bool,
    values: Vec<T>,
    work: Vec<T>,
    parallelism: Par,
    scratch: MemBuffer,
}

impl<T: Element> SparseLu<T> {
    pub fn new(sparsity: &Sparsity, analysis: SharedAnalysis) -> Result<Self, OutOfMemory> {
        let parallelism = parallelism(sparsity.size() >= SPARSE_SHARED_FROM);
        let analyse = || factorize_symbolic_lu(structure(sparsity), Default::default()).ok();
        let symbolic = analysis.get_or_init(analyse).as_ref().ok_or(OutOfMemory)?;
        let needs = symbolic.factorize_numeric_lu_scratch::<T>(parallelism, Default::default());
        let needs = needs.or(symbolic.solve_in_place_scratch::<T>(1, Par::Seq));
        Ok(Self {
            analysis,
            numeric: NumericLu::new(),
            is_factored: false,
            values: reserved(sparsity.entry_count())?,
            work: filled(T::new(0.0, 0.0), sparsity.size())?,
            parallelism,
            scratch: MemBuffer::try_new(needs).map_err(|_| OutOfMemory)?,
        })
    }

    fn solve_work(&mut self) {
        if let (Some(Some(symbolic)), true) = (self.analysis.get(), self.is_factored) {
            let (b, stack) = (as_column(&mut self.work), MemStack::new(&mut self.scratch));
            let factors = LuRef::new_unchecked(symbolic, &self.numeric);
            factors.solve_in_place_with_conj(Conj::No, b, Par::Seq, stack);
        }
    }
}

impl<T: Element> Factors for SparseLu<T> {
    fn factor(&mut self, pencil: &Pencil, shift: Complex64) -> Result<(), FactorError> {
        let symbolic = self.analysis.get().and_then(Option::as_ref).ok_or(OutOfMemory)?;
        self.values.clear();
        for j in 0..self.work.len() {
            pencil.visit_column(j, Number::new(shift), |_, value| self.values.push(element(value)));
        }
        self.is_factored = false;
        let matrix = SparseColMatRef::new(structure(pencil.sparsity), &self.values);
        let (numeric, stack) = (&mut self.numeric, MemStack::new(&mut self.scratch));
        symbolic
            .factorize_numeric_lu(numeric, matrix, self.parallelism, stack, Default::default())
            .map_err(|error| match error {
                LuError::SymbolicSingular { index } => {
                    Singular { column: symbolic.col_perm().arrays().0.get(index).copied() }.into()
                }
                // faer's other errors are a refused allocation, and a size beyond any.
                LuError::Generic(_) => FactorError::OutOfMemory,
            })?;
        self.is_factored = true;
        // faer does not report a zero pivot, but a solve divides by it.
        self.work.fill(T::new(1.0, 0.0));
        self.solve_work();
        let failed = self.work.iter().position(|&value| !magnitude(value).is_finite());
        failed.map_or(Ok(()), |column| Err(Singular::at(column).into()))
    }

    fn solve(&mut self, re: &mut [f64], im: &mut [f64]) {
        self.work.iter_mut().enumerate().for_each(|(i, value)| *value = read(re, im, i));
        self.solve_work();
        write(&self.work, re, im);
    }
}
