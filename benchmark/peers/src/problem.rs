//! What a peer is asked to solve.

/// A solver that has been set up. Each call solves from the start, and returns the results end to
/// end, or `None` if it fails.
pub type Solve<'a> = Box<dyn FnMut() -> Option<Vec<f64>> + 'a>;

#[derive(Clone, Copy)]
pub struct Tolerances {
    pub relative: f64,
    pub absolute: f64,
}

/// An autonomous f(x) with its exact derivatives.
pub trait Equations {
    fn rates(&self, x: &[f64], out: &mut [f64]);

    /// Adds ∂f/∂x to the matrix.
    fn jacobian(&self, x: &[f64], matrix: &mut Columns);

    /// Writes ∂f/∂x times `v`.
    fn product(&self, x: &[f64], v: &[f64], out: &mut [f64]);
}

/// x' = f(x) from t = 0, where the equations after the first `differential` are 0 = f(x).
pub struct Problem {
    pub equations: Box<dyn Equations>,
    pub initial: Vec<f64>,
    pub differential: usize,
    /// Of the Jacobian, if it is banded.
    pub half_bandwidth: Option<usize>,
    /// Where the state is wanted.
    pub times: Vec<f64>,
}

impl Problem {
    pub fn is_ode(&self) -> bool {
        self.differential == self.initial.len()
    }
}

/// A dense or band matrix that is stored by columns.
pub struct Columns<'a> {
    pub(crate) values: &'a mut [f64],
    pub(crate) offset: usize,
    pub(crate) stride: usize,
}

impl Columns<'_> {
    #[inline]
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        self.values[self.offset + row + self.stride * column] += value;
    }
}
