//! The stability function of a Runge-Kutta method (Hairer & Wanner II, IV.3).

use num_complex::Complex64;

use super::order::dot;

/// R(z), as two polynomials in ascending powers whose last coefficients are not zero.
#[derive(Debug, Clone)]
pub(crate) struct StabilityFunction {
    numerator: Vec<f64>,
    denominator: Vec<f64>,
}

impl StabilityFunction {
    pub(super) fn new(a: &[Vec<f64>], b: &[f64]) -> Self {
        let stages = b.len();
        // R(z) = 1 + Σ z^k b·A^(k-1)·1, and Newton's identities give det(I - zA) from tr(A^k).
        let mut series = vec![1.0, b.iter().sum()];
        let mut traces = Vec::new();
        let mut denominator = vec![1.0];
        let mut power = a.to_vec();
        for k in 1..=stages {
            traces.push((0..stages).map(|i| power[i][i]).sum());
            denominator.push(-convolution(&denominator, &traces) / k as f64);
            series.push(power.iter().zip(b).map(|(row, b)| b * row.iter().sum::<f64>()).sum());
            let entry = |row: &[f64], j: usize| row.iter().zip(a).map(|(p, a)| p * a[j]).sum();
            power = power.iter().map(|row| (0..stages).map(|j| entry(row, j)).collect()).collect();
        }
        let numerator = (0..=stages).map(|k| convolution(&denominator[..=k], &series[..=k]));
        Self { numerator: trimmed(numerator.collect()), denominator: trimmed(denominator) }
    }

    pub(crate) fn at(&self, z: Complex64) -> Complex64 {
        let value = |p: &[f64]| p.iter().rev().fold(Complex64::ZERO, |sum, c| sum * z + c);
        value(&self.numerator) / value(&self.denominator)
    }

    pub(crate) fn at_infinity(&self) -> f64 {
        let degree = self.denominator.len() - 1;
        if self.numerator.len() > degree + 1 {
            return f64::INFINITY;
        }
        self.numerator.get(degree).map_or(0.0, |leading| leading / self.denominator[degree])
    }

    /// By the maximum principle: no pole on the left, and bounded on the imaginary axis.
    pub(crate) fn is_a_stable(&self) -> bool {
        const BOUND: f64 = 1.0 + 1e-10;
        let mut axis = (-600..=1200).map(|i| Complex64::new(0.0, 10f64.powf(f64::from(i) / 200.0)));
        self.at_infinity().abs() <= BOUND
            && self.poles_lie_to_the_right()
            && axis.all(|z| self.at(z).norm() <= BOUND)
    }

    /// Routh's criterion on the denominator at -z.
    fn poles_lie_to_the_right(&self) -> bool {
        let mut row: Vec<f64> =
            self.denominator.iter().zip([1.0, -1.0].iter().cycle()).map(|(c, s)| c * s).collect();
        while row.len() > 1 {
            if row[1] <= 0.0 {
                return false;
            }
            let ratio = row[0] / row[1];
            for i in (2..row.len() - 1).step_by(2) {
                row[i] -= ratio * row[i + 1];
            }
            row.remove(0);
        }
        true
    }
}

/// The sum of `a[i] * b[n - 1 - i]`, and zero where the terms cancel to rounding.
fn convolution(a: &[f64], b: &[f64]) -> f64 {
    let reversed: Vec<_> = b.iter().rev().copied().collect();
    let size: f64 = a.iter().zip(&reversed).map(|(a, b)| (a * b).abs()).sum();
    let sum = dot(a, &reversed);
    if sum.abs() <= 1e-12 * size { 0.0 } else { sum }
}

fn trimmed(mut polynomial: Vec<f64>) -> Vec<f64> {
    while polynomial.last() == Some(&0.0) {
        polynomial.pop();
    }
    polynomial
}
