//! Every solver on models whose iteration matrix is known in closed form.

use num_complex::Complex64;
use serde_json::{Value, json};

use super::{Frame, IterationMatrix, LinearError};
use crate::archive::Archive;
use crate::linear::settings::{
    AutomaticSolver, BandLu, BiCgStab, DenseLu, Diagonal, Gmres, SparseLu, Tfqmr,
};
use crate::linear::{Factorization, LinearSolver, LinearSolverSettings, Singular, Sparsity};
use crate::model::{
    Dae, Exact, Formula, ModelError, ModelEvaluator, Ode, Point, Scalar, Variables,
};

const N: usize = 60;

/// x' = 30·x[i−1] − 50·x[i] + 10·x[i+7] − x[i]².
struct Chain;

impl Formula for Chain {
    fn evaluate<S: Scalar>(&self, at: &Variables<S>, out: &mut [S]) {
        let x = |i: usize| at.x.get(i).copied().unwrap_or_default();
        for (i, out) in out.iter_mut().enumerate() {
            *out = x(i.wrapping_sub(1)) * 30.0 - x(i) * 50.0 + x(i + 7) * 10.0 - x(i) * x(i);
        }
    }
}

fn chain_pattern(n: usize) -> Sparsity {
    Sparsity::from_entries(n, (0..n).flat_map(|i| [(i, i.wrapping_sub(1)), (i, i + 7)]))
}

fn start() -> Vec<f64> {
    (0..N).map(|i| (i as f64).sin()).collect()
}

/// Every fifth equation of the DAEs is algebraic.
fn mass(i: usize) -> f64 {
    if i % 5 == 4 { 0.0 } else { 2.0 }
}

fn chain(_t: f64, x: &[f64], out: &mut [f64]) {
    Chain.evaluate(&Variables { t: 0.0, x, x_dot: &[], p: &[], datum: 0 }, out);
}

/// The chain in each form, with each source of derivatives; all but the first are sparse.
fn models() -> Vec<Box<dyn ModelEvaluator>> {
    let sparse = |model: crate::Description| model.with_sparsity(|| chain_pattern(N));
    let masses = || (0..N).map(|i| (i, i, mass(i)));
    let exact = || Ode::from_function(start(), Exact(Chain)).describe(sparse);
    let plain = || Ode::new(start(), chain).describe(sparse);
    let supplied = || {
        plain().with_jacobian(|at, jacobian| {
            for (i, j) in chain_pattern(N).entries() {
                let own = -50.0 - 2.0 * at.x[i];
                jacobian.add(
                    i,
                    j,
                    if i == j {
                        own
                    } else if i > j {
                        30.0
                    } else {
                        10.0
                    },
                );
            }
        })
    };
    let product = |at: &Point, out: &mut [f64]| (0..N).for_each(|i| out[i] = mass(i) * at.x_dot[i]);
    vec![
        Box::new(Ode::new(start(), chain)),
        Box::new(plain()),
        Box::new(exact()),
        Box::new(supplied()),
        Box::new(plain().with_mass_matrix(masses())),
        Box::new(exact().with_mass_matrix(masses())),
        Box::new(supplied().with_mass_matrix(masses())),
        Box::new(plain().with_varying_mass_matrix(product)),
    ]
}

fn is_explicit(model: &dyn ModelEvaluator) -> bool {
    model.description().form == crate::Form::Explicit
}

fn frame(model: &dyn ModelEvaluator) -> Frame<'_> {
    let x_dot = if is_explicit(model) { &[][..] } else { &[0.25; N] };
    let at = Point::new(0.0, model.description().initial_state(), x_dot, &[]);
    Frame { at, value: None, weights: &[1e7; N], step: 0.1 }
}

/// Solves for a known vector, and returns the result with its mean error in tolerances.
fn solve(
    matrix: &mut IterationMatrix,
    model: &dyn ModelEvaluator,
    shift: Complex64,
) -> Result<(Vec<f64>, f64), LinearError> {
    let wave = |i: f64| Complex64::new(i.cos(), shift.im.min(1.0) * (2.0 * i).sin());
    let known = |i: usize| if i < N { wave(i as f64) } else { Complex64::ZERO };
    let (state, frame) = (start(), frame(model));
    // Differenced products are only as accurate as the weights' reciprocal, so a Krylov solver
    // cannot be asked to gain that many digits with them.
    let is_exact = model.product(&frame.at, &Default::default(), &mut [0.0; N]).is_ok();
    let tolerance = if is_exact || !matrix.is_matrix_free() { 1.0 } else { 100.0 };
    let row = |i: usize| {
        let own = shift * if is_explicit(model) { 1.0 } else { mass(i) } + 50.0 + 2.0 * state[i];
        own * known(i) - known(i.wrapping_sub(1)) * 30.0 - known(i + 7) * 10.0
    };
    let (mut re, mut im): (Vec<_>, Vec<_>) = (0..N).map(row).map(|b| (b.re, b.im)).unzip();
    if shift.im == 0.0 {
        matrix.solve(1, &frame, shift.re, tolerance, &mut re)?;
    } else {
        matrix.solve_complex(0, &frame, shift, tolerance, &mut re, &mut im)?;
    }
    let error =
        (0..N).map(|i| (Complex64::new(re[i], im[i]) - known(i)).norm()).sum::<f64>() / N as f64;
    Ok((re, error * frame.weights[0] / tolerance))
}

const SHIFTS: [Complex64; 2] = [Complex64::new(20.0, 0.0), Complex64::new(15.0, 12.0)];

fn prepared<'m>(
    model: &'m dyn ModelEvaluator,
    solver: &dyn LinearSolverSettings,
) -> IterationMatrix<'m> {
    let mut matrix = IterationMatrix::new(model, solver).unwrap();
    matrix.linearize(&frame(model)).unwrap();
    matrix.factor(1, SHIFTS[0].re).unwrap();
    matrix.factor_complex(0, SHIFTS[1]).unwrap();
    matrix
}

/// Also checks that a matrix loaded from an archive gives the same bits and counts.
fn assert_solves(model: &dyn ModelEvaluator, solver: &dyn LinearSolverSettings, case: &str) {
    let mut matrix = prepared(model, solver);
    let saved = Archive::save(|archive| matrix.persist(archive, &[]));
    let mut copy = IterationMatrix::new(model, solver).unwrap();
    Archive::load(saved, |archive| copy.persist(archive, &[])).unwrap();
    matrix.reset_statistics();
    copy.reset_statistics();
    for shift in SHIFTS {
        let case = format!("{} {case}, shift {shift}", matrix.name());
        let (solution, error) = solve(&mut matrix, model, shift).expect(&case);
        assert!(error < 10.0, "{case}: error {error:e}");
        assert_eq!(solution, solve(&mut copy, model, shift).unwrap().0);
    }
    assert_eq!(matrix.statistics(), copy.statistics());
}

/// Jacobi sweeps, as an application's own solver.
struct Sweeps(Vec<(usize, usize, f64)>);

impl Factorization for Sweeps {
    fn factor(&mut self, values: &[f64]) -> Result<(), Singular> {
        self.0.iter_mut().zip(values).for_each(|(entry, &value)| entry.2 = value);
        Ok(())
    }

    fn solve(&mut self, b: &mut [f64]) {
        let mut x = vec![0.0; b.len()];
        for _ in 0..200 {
            let mut residual = b.to_vec();
            self.0.iter().for_each(|&(i, j, value)| residual[i] -= value * x[j]);
            self.0
                .iter()
                .filter(|entry| entry.0 == entry.1)
                .for_each(|&(i, _, d)| x[i] += residual[i] / d);
        }
        b.copy_from_slice(&x);
    }
}

impl LinearSolverSettings for Sweeps {
    fn solver(&self) -> LinearSolver {
        LinearSolver::direct("Sweeps", |pattern| {
            Sweeps(pattern.entries().map(|(i, j)| (i, j, 0.0)).collect())
        })
    }
}

#[test]
fn direct_solvers_suit_every_form() {
    let band = BandLu { lower: Some(1), upper: Some(7) };
    let solvers: [&dyn LinearSolverSettings; 5] =
        [&AutomaticSolver {}, &DenseLu {}, &SparseLu {}, &band, &Sweeps(vec![])];
    for (k, model) in models().iter().enumerate() {
        solvers
            .iter()
            .for_each(|solver| assert_solves(&**model, *solver, &format!("on model {k}")));
    }
}

fn read<T: serde::de::DeserializeOwned>(settings: &Value) -> T {
    serde_json::from_value(settings.clone()).unwrap()
}

#[test]
fn krylov_solvers_suit_every_form_and_preconditioner() {
    for (k, model) in models().iter().enumerate().skip(1) {
        for preconditioner in ["None", "Band", "Band Block Diagonal", "Incomplete LU"] {
            for side in ["Left", "Right"] {
                let mut settings = json!({
                    "Preconditioner Type": preconditioner, "Preconditioner Side": side,
                    "Maximum Iterations": 80, "Blocks Per Rank": 4,
                });
                let case = format!("on model {k} with {settings}");
                assert_solves(&**model, &read::<BiCgStab>(&settings), &case);
                assert_solves(&**model, &read::<Tfqmr>(&settings), &case);
                for (gram_schmidt, dimension) in
                    [("Modified", 4), ("Classical", 4), ("Classical", 80)]
                {
                    settings["Gram-Schmidt"] = gram_schmidt.into();
                    settings["Maximum Iterations"] = dimension.into();
                    settings["Maximum Restarts"] = 50.into();
                    assert_solves(
                        &**model,
                        &read::<Gmres>(&settings),
                        &format!("{case} {gram_schmidt}"),
                    );
                }
            }
        }
    }
}

#[test]
fn a_short_krylov_solve_reports_its_progress() {
    let model = Ode::new(start(), chain);
    let mut matrix = prepared(&model, &read::<Gmres>(&json!({"Maximum Iterations": 2})));
    let outcome = matrix.solve(0, &frame(&model), 1.0, 1.0, &mut start());
    assert_eq!(outcome, Err(LinearError::NotConverged { reduced: true }));
    assert_eq!(matrix.statistics().linear_iterations, 2);
}

#[test]
fn differences_take_one_evaluation_for_each_group_of_columns() {
    let model = Ode::new([1.0; N], chain);
    let evaluations =
        |solver: &dyn LinearSolverSettings| prepared(&model, solver).statistics().model_evaluations;
    assert_eq!(evaluations(&DenseLu {}), 1 + N);
    assert_eq!(evaluations(&BandLu { lower: Some(1), upper: Some(7) }), 1 + 9);
    assert_eq!(evaluations(&Diagonal {}), 1 + 1);
    let sparse = model.describe(|model| model.with_sparsity(|| chain_pattern(N)));
    assert!(prepared(&sparse, &SparseLu {}).statistics().model_evaluations <= 1 + 6);
}

/// A and E by differences or the model's own means, at weights of 1/(1e-14 + 1e-6·|x|).
fn entries(
    model: &dyn ModelEvaluator,
    x_dot: &[f64],
    step: f64,
) -> Result<[Vec<f64>; 2], LinearError> {
    let x = model.description().initial_state();
    let weights: Vec<_> = x.iter().map(|x| 1.0 / (1e-14 + 1e-6 * x.abs())).collect();
    let mut matrix = IterationMatrix::new(model, &DenseLu {}).unwrap();
    matrix.linearize(&Frame {
        at: Point::new(0.0, x, x_dot, &[]),
        value: None,
        weights: &weights,
        step,
    })?;
    let (_, a, e) = matrix.entries().unwrap();
    Ok([a.to_vec(), e.unwrap_or_default().to_vec()])
}

#[test]
fn a_tiny_state_is_resolved_both_in_a_square_and_in_a_sum() {
    let model = Dae::new([1.0, 1e-12], |_t, x, x_dot, out| {
        out[0] = x_dot[0] * x_dot[0] + 3e7 * x[1] * x[1];
        out[1] = x[0] + x[1] - 1.0;
    });
    for step in [1e-9, 1.0, 1e9] {
        let [a, e] = entries(&model, &[1e-9, 0.0], step).unwrap();
        for (found, exact) in a.iter().chain(&e).zip([0.0, 1.0, 6e-5, 1.0, 2e-9, 0.0, 0.0, 0.0]) {
            assert!((found - exact).abs() <= 1e-5 * exact, "step {step}: {a:?} {e:?}");
        }
    }
}

#[test]
fn an_infinite_derivative_falls_back_on_differences() {
    let drain = Ode::new([0.0], |_t, x, dx| dx[0] = 1.0 - x[0].sqrt())
        .with_jacobian(|at, jacobian| jacobian.add(0, 0, -0.5 / at.x[0].sqrt()));
    let [a, _] = entries(&drain, &[], 1.0).unwrap();
    assert!(a[0].is_finite() && a[0] > 1.0);
    let full = Ode::new([1.0], |_t, x, dx| dx[0] = x[0] + (1.0 - x[0]).powf(2.5));
    assert!((entries(&full, &[], 1.0).unwrap()[0][0] + 1.0).abs() < 1e-6);
    let nowhere = Ode::new([0.0], |_t, _x, dx| dx[0] = f64::NAN);
    assert_eq!(entries(&nowhere, &[], 1.0), Err(ModelError::OutOfDomain.into()));
}

#[test]
fn automatic_follows_size_and_structure() {
    let name = |n: usize, reach: Option<usize>| {
        let model = Ode::new(vec![0.0; n], chain).describe(|model| match reach {
            None => model,
            Some(k) => {
                model.with_sparsity(move || Sparsity::from_entries(n, (0..n).map(|i| (i, i + k))))
            }
        });
        IterationMatrix::new(&model, &AutomaticSolver {}).unwrap().name()
    };
    let cases = [(5, Some(1)), (100, None), (400, Some(2)), (400, Some(200)), (3000, None)];
    assert_eq!(
        cases.map(|(n, reach)| name(n, reach)),
        ["Dense LU", "Dense LU", "Band LU", "Sparse LU", "GMRES"]
    );
}

#[test]
fn settings_that_do_not_suit_the_model_are_refused() {
    let refusal = |model: &dyn ModelEvaluator, solver: &dyn LinearSolverSettings| {
        IterationMatrix::new(model, solver).err().unwrap().to_string()
    };
    let model = Ode::new(start(), chain);
    assert!(refusal(&model, &BandLu::default()).contains("Half-Bandwidth"));
    let large = Ode::new(vec![0.0; 100_000], chain);
    for (kind, cause) in [("Model", "no preconditioner"), ("Incomplete LU", "sparsity")] {
        assert!(
            refusal(&large, &read::<Gmres>(&json!({"Preconditioner Type": kind}))).contains(cause)
        );
    }
    assert!(refusal(&large, &DenseLu {}).contains("100000 states"));
    let misdeclared = model.describe(|model| model.with_sparsity(|| chain_pattern(N + 1)));
    assert!(refusal(&misdeclared, &SparseLu {}).contains("61 by 61"));
}

/// The chain with its own diagonal preconditioner, which fails at a negative shift.
struct Preconditioned(Box<dyn ModelEvaluator>);

#[derive(Default)]
struct Jacobi {
    diagonal: Vec<f64>,
    shift: f64,
}

impl ModelEvaluator for Preconditioned {
    fn description(&self) -> &crate::Description {
        self.0.description()
    }

    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.0.evaluate(at, out)
    }

    fn preconditioner(&self) -> Option<Box<dyn crate::Preconditioner + '_>> {
        Some(Box::new(Jacobi::default()))
    }
}

impl crate::Preconditioner for Jacobi {
    fn prepare(&mut self, at: &Point, shift: f64, refresh: bool) -> Result<(), ModelError> {
        if refresh {
            self.diagonal = at.x.iter().map(|x| 50.0 + 2.0 * x).collect();
        }
        self.shift = shift;
        Ok(())
    }

    fn solve(&mut self, r: &mut [f64]) -> Result<(), ModelError> {
        assert_eq!(self.diagonal.len(), N);
        r.iter_mut().zip(&self.diagonal).for_each(|(r, entry)| *r /= self.shift + entry);
        if self.shift < 0.0 { Err(ModelError::Fatal("backward".into())) } else { Ok(()) }
    }
}

#[test]
fn a_model_preconditioner_is_used_and_its_failure_reported() {
    let model = Preconditioned(Box::new(Ode::new(start(), chain)));
    for side in ["Left", "Right"] {
        let solver: Gmres = read(&json!({"Preconditioner Side": side, "Maximum Restarts": 5}));
        assert_solves(&model, &solver, side);
        let mut matrix = prepared(&model, &solver);
        matrix.factor(1, -1.0).unwrap();
        let outcome = matrix.solve(1, &frame(&model), -1.0, 1.0, &mut start());
        assert_eq!(outcome, Err(ModelError::Fatal("backward".into()).into()));
    }
}

#[test]
fn threads_change_no_bits_of_a_differenced_block_preconditioned_solve() {
    let n = 40_000;
    let model = Ode::new((0..n).map(|i| f64::from(i).sin()).collect::<Vec<_>>(), chain);
    let solver: Gmres = read(&json!({
        "Preconditioner Type": "Band Block Diagonal", "Blocks Per Rank": 7,
        "Difference Half-Bandwidth": 7,
    }));
    let solve = || {
        let (weights, mut b) =
            (vec![1e5; n as usize], model.description().initial_state().to_vec());
        let frame = Frame { weights: &weights, ..frame(&model) };
        let mut matrix = IterationMatrix::new(&model, &solver).unwrap();
        matrix.linearize(&frame).unwrap();
        matrix.factor(0, 20.0).unwrap();
        matrix.solve(0, &frame, 20.0, 1.0, &mut b).unwrap();
        (b, matrix.statistics())
    };
    let builder = rayon::ThreadPoolBuilder::new().num_threads(3);
    let pool = builder.start_handler(|_| crate::parallel::threads::enlist(3)).build().unwrap();
    assert!(pool.install(solve) == solve());
}
