//! The change of basis that uncouples the stages of a fully implicit Runge-Kutta method
//! (Hairer & Wanner II, IV.8).

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use num_complex::Complex64;

use crate::linear::vector::MOST_MIXED_ROWS;

/// With A = T Λ T⁻¹, Newton's system for s stages splits into one real system for each real
/// eigenvalue and one complex system for each conjugate pair. Matrices are stored by rows.
#[derive(Debug, Clone)]
pub(crate) struct StageTransform {
    pub nodes: Vec<f64>,
    pub a: Vec<f64>,
    /// 1/λ for each system, real ones first. A complex system takes two rows.
    pub(super) shifts: Vec<Complex64>,
    /// T⁻¹: residuals to right-hand sides.
    pub(super) uncouple: Vec<f64>,
    /// T Λ⁻¹: solutions to changes in h times the slopes.
    pub(super) to_slopes: Vec<f64>,
    /// A T Λ⁻¹: solutions to changes in the stage values.
    pub(super) to_values: Vec<f64>,
}

impl StageTransform {
    /// `None` when there are too many stages, or no usable basis of eigenvectors.
    pub fn new(a: &[Vec<f64>], nodes: &[f64]) -> Option<Self> {
        if nodes.len() > MOST_MIXED_ROWS {
            return None;
        }
        // Only the iteration sees the perturbed matrix, so a singular or defective A merely
        // converges a little more slowly.
        [0.0, 1e-4].into_iter().find_map(|perturbation| Self::perturbed(a, nodes, perturbation))
    }

    fn perturbed(a: &[Vec<f64>], nodes: &[f64], perturbation: f64) -> Option<Self> {
        let s = nodes.len();
        let bump = |i: usize, j: usize| if i == j { perturbation * (i + 1) as f64 } else { 0.0 };
        let eigen = Mat::from_fn(s, s, |i, j| a[i][j] + bump(i, j)).eigen().ok()?;
        let values = eigen.S().column_vector();
        let mut kept: Vec<usize> = (0..s).filter(|&k| values[k].im >= 0.0).collect();
        kept.sort_by_key(|&k| values[k].im > 0.0);
        let columns: Vec<(usize, Complex64)> = (kept.iter())
            .flat_map(|&k| {
                [(k, Complex64::ONE), (k, Complex64::I)]
                    .into_iter()
                    .take(1 + usize::from(values[k].im > 0.0))
            })
            .collect();
        if columns.len() != s || kept.iter().any(|&k| values[k].norm() < 1e-8) {
            return None;
        }
        let entry = |i: usize, j: usize| eigen.U()[(i, columns[j].0)] * columns[j].1;
        let basis = Mat::from_fn(s, s, |i, j| entry(i, j).re);
        let inverse = basis.partial_piv_lu().inverse();
        let by_rows = |entry: &dyn Fn(usize, usize) -> f64| -> Vec<f64> {
            (0..s * s).map(|k| entry(k / s, k % s)).collect()
        };
        let to_slopes = by_rows(&|i, j| (entry(i, j) / values[columns[j].0]).re);
        (inverse.norm_max() * basis.norm_max() < 1e7).then(|| Self {
            nodes: nodes.to_vec(),
            a: a.concat(),
            shifts: kept.iter().map(|&k| values[k].inv()).collect(),
            uncouple: by_rows(&|i, j| inverse[(i, j)]),
            to_values: by_rows(&|i, j| (0..s).map(|k| a[i][k] * to_slopes[k * s + j]).sum()),
            to_slopes,
        })
    }

    /// 1/λ for the real eigenvalue that an odd number of stages has.
    pub fn real_shift(&self) -> f64 {
        self.shifts[0].re
    }
}
