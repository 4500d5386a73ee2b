//! diffsol's methods.

use diffsol::{DenseMatrix, FaerSparseLU, FaerSparseMat, NalgebraLU, NalgebraMat};
use diffsol::{OdeBuilder, OdeSolverMethod};

use crate::problem::{Problem, Solve, Tolerances};

#[derive(Clone, Copy)]
pub enum Method {
    Tsit45,
    /// With sparse LU and colouring if the problem is banded, and dense LU otherwise.
    Bdf,
}

pub fn solver(problem: &Problem, method: Method, tolerances: Tolerances) -> Solve<'_> {
    let Problem { equations, initial, times, .. } = problem;
    let (n, is_sparse) = (initial.len(), problem.half_bandwidth.is_some());
    // Each choice of matrix, mass and method has a type of its own, so these cannot be functions.
    macro_rules! builder {
        ($matrix:ty) => {
            OdeBuilder::<$matrix>::new()
                .rtol(tolerances.relative)
                .atol([tolerances.absolute])
                .use_coloring(is_sparse)
                .rhs_implicit(
                    move |x, _, _, out| equations.rates(x, out),
                    move |x, _, _, v, out| equations.product(x, v, out),
                )
                .init(move |_, _, out| out.copy_from_slice(initial), n)
        };
    }
    macro_rules! solve {
        ($builder:expr, $($method:tt)*) => {{
            let built = $builder.build().expect("diffsol accepts the problem");
            Box::new(move || {
                let (x, _) = built.$($method)*().ok()?.solve_dense(times).ok()?;
                Some((0..times.len() * n).map(|k| x.get_index(k % n, k / n)).collect())
            })
        }};
    }
    let mass_product = move |v: &[f64], _: &[f64], _: f64, beta: f64, out: &mut [f64]| {
        for (i, out) in out.iter_mut().enumerate() {
            *out = beta * *out + if i < problem.differential { v[i] } else { 0.0 };
        }
    };
    match method {
        Method::Tsit45 => solve!(builder!(NalgebraMat<f64>), tsit45),
        Method::Bdf if !problem.is_ode() => {
            solve!(builder!(NalgebraMat<f64>).mass(mass_product), bdf::<NalgebraLU<f64>>)
        }
        Method::Bdf if is_sparse => solve!(builder!(FaerSparseMat<f64>), bdf::<FaerSparseLU<f64>>),
        Method::Bdf => solve!(builder!(NalgebraMat<f64>), bdf::<NalgebraLU<f64>>),
    }
}
