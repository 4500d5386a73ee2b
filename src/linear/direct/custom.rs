//! An application's own factorisation.

use std::sync::Arc;

use num_complex::Complex64;

use super::factors::{FactorError, Factors, Pencil, Singular};
use super::pack::Number;
use crate::linear::sparsity::Sparsity;

/// A solver of real linear systems whose matrices share one [`Sparsity`].
///
/// A complex system reaches it as a real one of twice the size.
pub trait Factorization: Send {
    /// Prepares to solve with the matrix of these values, in the order of [`Sparsity::entries`].
    fn factor(&mut self, values: &[f64]) -> Result<(), Singular>;

    /// Replaces `b` by the solution.
    fn solve(&mut self, b: &mut [f64]);
}

pub(crate) type Factory = Arc<dyn Fn(&Sparsity) -> Box<dyn Factorization> + Send + Sync>;

/// With `P` = 2, each entry a + bi becomes the block [a −b; b a].
pub(super) struct Custom<const P: usize> {
    solver: Box<dyn Factorization>,
    values: Vec<f64>,
    work: Vec<f64>,
}

impl<const P: usize> Custom<P> {
    pub fn new(factory: &Factory, sparsity: &Sparsity) -> Self {
        let solver = if P == 1 {
            factory(sparsity)
        } else {
            let block = |(i, j)| [0, 1, 2, 3].map(|k| (2 * i + k % 2, 2 * j + k / 2));
            factory(&Sparsity::from_entries(
                2 * sparsity.size(),
                sparsity.entries().flat_map(block),
            ))
        };
        Self { solver, values: Vec::new(), work: Vec::new() }
    }
}

impl<const P: usize> Factors for Custom<P> {
    fn factor(&mut self, pencil: &Pencil, shift: Complex64) -> Result<(), FactorError> {
        self.values.clear();
        for j in 0..pencil.sparsity.size() {
            for unit in [Complex64::ONE, Complex64::I].map(Number::<P>::new).into_iter().take(P) {
                pencil.visit_column(j, Number::new(shift), |_, value| {
                    self.values.extend_from_slice((value * unit).0.as_flattened());
                });
            }
        }
        let n = pencil.sparsity.size();
        self.solver.factor(&self.values).map_err(|singular| Singular {
            column: singular.column.map(|column| column / P).filter(|&column| column < n),
        })?;
        Ok(())
    }

    fn solve(&mut self, re: &mut [f64], im: &mut [f64]) {
        if P == 1 {
            return self.solver.solve(re);
        }
        self.work.clear();
        self.work.extend(re.iter().zip(&*im).flat_map(|(&re, &im)| [re, im]));
        self.solver.solve(&mut self.work);
        for ((re, im), pair) in re.iter_mut().zip(im).zip(self.work.as_chunks().0) {
            [*re, *im] = *pair;
        }
    }
}
