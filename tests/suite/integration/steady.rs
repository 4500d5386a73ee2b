//! Steady starts that keep their totals.

use tempora::{Cause, Error, IntegratorBuilder, Ode, ParameterList, Point, Response, Sparsity};

use super::harness::case;
use crate::close::assert_close_in;
use crate::support::{assert_close, deck, solve};

const STEADY: &str = "Integrator Settings/Consistent Start=States";

/// A steady start whose response G is the state `a`.
fn steady(parameters: &str, states: &str, equations: &str) -> ParameterList {
    let text = format!(
        "{{Model: {{Parameters: {{{parameters}}}, States: {{{states}}}}}, Responses: {{G: {{Terminal: a}}}}}}"
    );
    let mut list = deck(&text, &[STEADY, "Integrator Settings/Final Time=1e-3"]);
    list.set("Model/Equations", equations.split(';').map(str::trim).collect::<Vec<_>>());
    list
}

#[track_caller]
fn starts_at(list: &ParameterList, exact: &[f64]) {
    let solution = solve(list).unwrap();
    assert_close(&solution.x[0], exact, 1e-6, 1e-9 * exact.iter().sum::<f64>());
    assert_eq!(solution.warnings, [""; 0]);
}

fn by_both_methods(list: &ParameterList, inputs: &[&str]) -> [(&'static str, ParameterList); 2] {
    ["Forward", "Adjoint"].map(|method| {
        let mut list = list.clone();
        list.set("Sensitivity Settings/Method", method);
        list.set("Sensitivity Settings/With Respect To", inputs.to_vec());
        (method, list)
    })
}

#[track_caller]
fn has_gradient(list: &ParameterList, inputs: &[&str], exact: &[f64]) {
    for (method, list) in by_both_methods(list, inputs) {
        let solution = solve(&list).unwrap();
        assert_close_in(method, &solution.gradients["G"], exact, 1e-5, 1e-8);
        assert_eq!(solution.warnings, [""; 0]);
    }
}

#[test]
fn every_stepper_starts_with_the_totals() {
    let tanks = case("a: 3, b: 1, q: 7", "2*a' = 0.1 - q; 5*b' = q - 0.1; 7*q = a - b", [0.0, 1.0]);
    tanks.with(STEADY).check(|run| run.ends_at(&[14.5 / 7.0, 9.6 / 7.0, 0.1]));
    let split = case("a: 3, b: 1", "a' = b - a; b' = a - b", [0.0, 1.0]).with(STEADY);
    split.with("Model/Stiff Terms={a: -a}").check(|run| run.ends_at(&[2.0, 2.0]));
}

#[test]
fn weights_that_are_parameters_have_their_derivatives() {
    // Both levels are (3 u A + b B) / (A + B).
    let spellings = [
        ("a: 3*u, b: 1", "a' = (b - a)/(R*A); b' = (a - b)/(R*B)"),
        ("a: 3*u, b: 1, q: 7", "A*a' = -q; B*b' = q; R*q = a - b"),
    ];
    for (states, equations) in spellings {
        let tanks = steady("A: 2, B: 5, R: 3, u: 1", states, equations);
        let exact = [10.0 / 49.0, -4.0 / 49.0, 0.0, 6.0 / 7.0, 5.0 / 7.0];
        has_gradient(&tanks, &["A", "B", "R", "u", "b"], &exact);
    }
}

#[test]
fn several_totals_are_kept_in_any_units() {
    // a + c = 2, b + c = 3 and f a b = r c.
    let equations = "a' = r*c - f*a*b; b' = r*c - f*a*b; c' = f*a*b - r*c";
    for (unit, rate) in [(1.0, 1.0), (1e-12, 1e3), (1e18, 1e-6)] {
        let parameters = format!("f: {:e}, r: {:e}", rate / unit, 2.0 * rate);
        let binding =
            steady(&parameters, &format!("a: 2*{unit:e}, b: 3*{unit:e}, c: 0"), equations);
        starts_at(&binding, &[unit, 2.0 * unit, unit]);
        has_gradient(&binding, &["a", "b"], &[0.6, -0.2]);
    }
    has_gradient(&steady("f: 1, r: 2", "a: 2, b: 3, c: 0", equations), &["f", "r"], &[-0.4, 0.2]);
}

#[test]
fn a_slow_exchange_is_no_total() {
    let equations = "a' = 1e6*(b - a); b' = k*c - 1e6*b - k*b + 1e6*a; c' = k*(b - c)";
    let chain = steady("k: 0.1", "a: 3, b: 0, c: 0", equations);
    starts_at(&chain, &[1.0; 3]);
    has_gradient(&chain, &["a", "c"], &[1.0 / 3.0; 2]);
}

#[test]
fn the_start_is_where_the_system_settles() {
    let endemic = steady("", "a: 999.999, i: 0.001", "a' = i/10 - a*i/2000; i' = a*i/2000 - i/10");
    starts_at(&endemic, &[200.0, 800.0]);
    let equations = "a' = u; b' = v; u' = b - a - 1 - (u - v); v' = a - b + 1 + (u - v)";
    starts_at(&steady("", "a: 0, b: 3, u: 1, v: -1", equations), &[1.0, 2.0, 0.0, 0.0]);
    let equations = "a' = -max(a - b, 5*(a - b) - 4); b' = max(a - b, 5*(a - b) - 4)";
    starts_at(&steady("", "a: 3, b: 1", equations), &[2.0, 2.0]);
}

#[test]
fn an_isolated_state_is_found_though_it_is_unstable() {
    let saddle = steady("k: 4", "a: 3", "a' = a^2 - k");
    starts_at(&saddle, &[2.0]);
    has_gradient(&saddle, &["k", "a"], &[0.25, 0.0]);
}

#[test]
fn a_double_root_is_found() {
    let rates = "a' = -0.04*a + 1e4*b*c; b' = 0.04*a - 1e4*b*c - 3e7*b^2";
    for last in ["c' = 3e7*b^2", "a + b + c = 1"] {
        let mut robertson = steady("", "a: 1, b: 0, c: 0", &format!("{rates}; {last}"));
        robertson.set("Integrator Settings/Absolute Tolerance", vec![1e-14, 1e-18, 1e-12]);
        starts_at(&robertson, &[0.0, 0.0, 1.0]);
    }
}

#[test]
fn a_total_that_is_not_linear_is_kept_and_its_derivatives_are_doubted() {
    let cones = steady("", "a: 3, b: 1", "a^2*a' = b - a; b^2*b' = a - b");
    starts_at(&cones, &[14_f64.cbrt(); 2]);
    for (_, list) in by_both_methods(&cones, &["a"]) {
        assert!(solve(&list).unwrap().warnings[0].contains("derivatives of the steady start"));
    }
}

#[test]
fn a_runaway_is_a_failure() {
    let runaways = [
        ("a: 3, b: 1", "a' = 0.3*b - 0.7*a + 1e-9; b' = 0.7*a - 0.3*b"),
        ("a: 3, b: 1, q: 0", "2*a' = 0.1 - q; 5*b' = q; 4*q = a - b"),
        ("a: 3", "a' = 1"),
        ("a: 1", "a' = 2 - a/(1 + a)"),
        ("a: 1", "a' = 1/(1 + a^2)"),
        ("a: 0", "a' = 1 - tanh(a)"),
    ];
    for (states, equations) in runaways {
        let outcome = solve(&steady("", states, equations));
        let Err(Error::Failed(failure)) = outcome else { panic!("{equations}: {outcome:?}") };
        assert_eq!(failure.cause, Cause::NoConsistentStart);
        assert!(failure.to_string().contains("no steady state"), "{failure}");
    }
}

#[test]
fn a_balance_has_no_derivative_by_one_side() {
    let through =
        steady("feed: 1, drain: 1", "a: 3, b: 1", "a' = b - a + feed; b' = a - b - drain");
    starts_at(&through, &[2.5, 1.5]);
    for (method, list) in by_both_methods(&through, &["feed"]) {
        let Err(Error::Failed(failure)) = solve(&list) else { panic!("{method}") };
        assert_eq!(failure.culprit.as_deref(), Some("feed"));
    }
}

#[test]
fn a_rust_model_needs_no_derivatives_and_no_dense_matrix() {
    // An insulated rod whose first cell has the capacity C, and all the heat: u = C / (C + n − 1).
    for (n, solver) in [(2, "Dense LU"), (10, "GMRES"), (400, "Sparse LU")] {
        let start: Vec<_> = (0..n).map(|i| f64::from(i == 0)).collect();
        let rod = Ode::with_parameters(start, [("C", 3.0)], move |_, u, p, du| {
            for i in 0..n {
                let flow = 0.7 * (u[i.max(1) - 1] - 2.0 * u[i] + u[(i + 1).min(n - 1)]);
                du[i] = if i == 0 { flow / p[0] } else { flow };
            }
        });
        let first = Response::new("G").terminal(|at: &Point, out: &mut [f64]| out[0] = at.x[0]);
        let rod = rod
            .describe(|it| it.with_sparsity(move || Sparsity::band(n, 1, 1)).with_response(first));
        let mut list = deck("{}", &[STEADY]);
        list.set("Linear Solver Selection/Linear Solver Type", solver);
        let total = n as f64 + 2.0;
        for (method, list) in by_both_methods(&list, &["C", "x1"]) {
            let solution = IntegratorBuilder::new(&list).unwrap().solve(&rod).unwrap();
            let (case, exact) =
                (format!("{solver}, {method}"), [(total - 3.0) / (total * total), 1.0 / total]);
            assert_close_in(&case, &solution.x[0], &vec![3.0 / total; n], 1e-8, 0.0);
            assert_close_in(&case, &solution.gradients["G"], &exact, 1e-5, 0.0);
            assert_eq!(solution.warnings, [""; 0], "{case}");
        }
    }
}
