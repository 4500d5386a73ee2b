//! Sparse, constant forms of a method's coefficients. A row lists its nonzeros, ascending.

use crate::linear::vector::Term;
use crate::stepper::tableau::butcher::Tableau;

type Row = &'static [Term];

/// Each stage that an interpolant uses, with the coefficients of s, s², ... in its weight:
/// x(t + s h) = x + h Σ weight(s) k\[stage\].
type Interpolant = &'static [(usize, &'static [f64])];

/// An explicit Runge-Kutta pair with an interpolant.
#[derive(Debug)]
pub(crate) struct Pair {
    pub order: usize,
    pub embedded_order: usize,
    #[cfg_attr(not(test), expect(dead_code, reason = "the tests hold the interpolant to it"))]
    pub dense_order: usize,
    /// The stages of a step and its estimate, not counting f at the new point.
    pub stages: usize,
    pub c: &'static [f64],
    /// Row `stages` is b, with c = 1, so that its stage is f at the new point. Later rows serve
    /// only the interpolant.
    pub a: &'static [Row],
    /// The estimate is h Σ error·k. It may use f at the new point.
    pub error: Row,
    pub dense: Interpolant,
    pub source: &'static str,
}

/// A Rosenbrock method for M x' = f(t, x), in the form that needs no products with J (Hairer &
/// Wanner II, IV.7):
///
/// (M/(γh) − J) u\[i\] = f(t + c\[i\] h, x + Σ a u) + h d\[i\] ∂f/∂t + M Σ coupling u / h.
///
/// The step is Σ b u, and the last u is the error estimate.
#[derive(Debug)]
pub(crate) struct Rosenbrock {
    pub order: usize,
    pub embedded_order: usize,
    pub gamma: f64,
    pub c: &'static [f64],
    pub d: &'static [f64],
    pub a: &'static [Row],
    pub coupling: &'static [Row],
    pub b: Row,
    /// With q\[m\] = Σ dense\[m\] u: x(t + s h) = (1 − s) x + s x_new + s (1 − s) Σ q\[m\] sᵐ.
    pub dense: &'static [Row],
    pub source: &'static str,
}

/// An explicit method and an ESDIRK that share their nodes, weights and interpolant.
#[derive(Debug)]
pub(crate) struct Additive {
    pub order: usize,
    pub embedded_order: usize,
    /// The diagonal of the implicit method, in every stage but the first.
    pub gamma: f64,
    pub c: &'static [f64],
    pub explicit: &'static [Row],
    /// Without the diagonal.
    pub implicit: &'static [Row],
    pub b: Row,
    pub error: Row,
    pub dense: Interpolant,
    pub source: &'static str,
}

fn full(row: &[Term], len: usize) -> Vec<f64> {
    let mut values = vec![0.0; len];
    row.iter().for_each(|&(j, value)| values[j] = value);
    values
}

pub(super) fn square(rows: &[Row]) -> Vec<Vec<f64>> {
    rows.iter().map(|row| full(row, rows.len())).collect()
}

fn embedded_weights(b: Row, error: Row, len: usize) -> Vec<f64> {
    full(b, len).iter().zip(full(error, len)).map(|(b, error)| b - error).collect()
}

impl Pair {
    /// The stages of a step and its estimate.
    pub(crate) fn tableau(&self) -> Tableau {
        let len = self.error.iter().fold(self.stages, |len, &(stage, _)| len.max(stage + 1));
        Tableau {
            a: square(&self.a[..len]),
            b: full(self.a[self.stages], len),
            c: self.c[..len].to_vec(),
            embedded: Some(embedded_weights(self.a[self.stages], self.error, len)),
            order: self.order,
            embedded_order: self.embedded_order,
            source: self.source,
        }
    }
}

impl Additive {
    pub(crate) fn explicit_tableau(&self) -> Tableau {
        let len = self.c.len();
        Tableau {
            a: square(self.explicit),
            b: full(self.b, len),
            c: self.c.to_vec(),
            embedded: Some(embedded_weights(self.b, self.error, len)),
            order: self.order,
            embedded_order: self.embedded_order,
            source: self.source,
        }
    }

    pub(crate) fn implicit_tableau(&self) -> Tableau {
        let mut a = square(self.implicit);
        (1..a.len()).for_each(|i| a[i][i] = self.gamma);
        Tableau { a, ..self.explicit_tableau() }
    }
}

impl Rosenbrock {
    /// Γ = (I/γ − coupling)⁻¹, which takes the textbook's stages to u.
    pub(super) fn transformation(&self) -> Vec<Vec<f64>> {
        let mut rows: Vec<Vec<f64>> = Vec::new();
        for (i, coupling) in self.coupling.iter().enumerate() {
            let mut row = transformed(coupling, &rows, self.c.len());
            row[i] = 1.0;
            rows.push(row.iter().map(|entry| self.gamma * entry).collect());
        }
        rows
    }

    /// The diagonally implicit method that takes the same step on x' = Jx, and so has the same
    /// stability function.
    pub(crate) fn linear_tableau(&self) -> Tableau {
        let (gamma, len) = (self.transformation(), self.c.len());
        let row = |(i, a): (usize, &Row)| {
            transformed(a, &gamma, len).iter().zip(&gamma[i]).map(|(a, g)| a + g).collect()
        };
        let a: Vec<Vec<f64>> = self.a.iter().enumerate().map(row).collect();
        let a: Vec<_> = a.iter().map(Vec::as_slice).collect();
        Tableau::known(self.order, &a, &transformed(self.b, &gamma, len), self.source)
    }
}

/// The product of a sparse row and a matrix with `len` columns.
pub(super) fn transformed(row: &[Term], matrix: &[Vec<f64>], len: usize) -> Vec<f64> {
    (0..len).map(|j| row.iter().map(|&(i, value)| value * matrix[i][j]).sum()).collect()
}
