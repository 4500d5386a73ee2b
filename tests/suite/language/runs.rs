//! An array with a table, a schedule and a parameter that is set, under every stepper and resumed.

use tempora::components::{Selection, StepperSettings};

use super::harness::{Case, STEPPER, assert_near, cases};
use crate::cli::program::{Folder, numbers};
use crate::close::assert_close_in;
use crate::support::{assert_close, deck, solve};

/// The profile stays straight, so diffusion adds nothing to it.
const DOSED: &str = "
  Parameters: {k: 1, lag: 0.3}
  Tables:
    supply: {X: [0, 0.5, 1], Y: [0, 1, 1]}
  States: {'u[i]': 0}
  Equations:
    - u[i]' = supply(t)*i/N - k*u[i] + if(i > 1 and i < N, u[i-1] - 2*u[i] + u[i+1], 0)
Events:
  dose: {Every: 0.4, From: lag, Set: {'u[i]': 'u[i] + 1'}}
  faster: {At: 0.5, Set: {k: 2*k}}
Responses: {G: {Terminal: 'u[1]'}}";

fn exact(case: &Case) -> Vec<f64> {
    let left = |exponent: f64| (-exponent).exp();
    let supplied = (2.0 * left(0.5) - 1.0) * left(1.0) + (1.0 - left(1.0)) / 2.0;
    case.each(|i| supplied * i / case.n + left(1.2) + left(0.6))
}

#[test]
fn every_stepper_takes_the_whole_language() {
    for case in cases(DOSED) {
        for stepper in Selection::<dyn StepperSettings>::names() {
            // First-order methods would take 10⁵ steps to do better.
            let is_rough = stepper.contains("Euler") || stepper == "Theta";
            let (tolerance, error) = if is_rough { (1e-6, 1e-2) } else { (1e-9, 1e-6) };
            let mut case = case.with("Integrator Settings/Absolute Tolerance=1e-9");
            case.list
                .set(STEPPER, stepper)
                .set("Integrator Settings/Relative Tolerance", tolerance);
            let solution = case.solve();
            assert_close_in(stepper, &solution.x[0], &exact(&case), error, 0.0);
            assert!(solution.events.iter().map(|it| &it.name).eq(["dose", "faster", "dose"]));
        }
    }
}

#[test]
fn every_linear_solver_takes_it() {
    for case in cases(DOSED) {
        for solver in ["Dense LU", "Band LU", "Sparse LU", "GMRES", "BiCGStab", "TFQMR"] {
            println!("{solver}");
            case.with(&format!("{STEPPER}=Implicit BDF"))
                .with(&format!("Linear Solver Selection/Linear Solver Type={solver}"))
                .ends_at(&exact(&case));
        }
    }
}

#[test]
fn the_schedule_moves_with_its_lag() {
    let slope = (-1.2_f64).exp() + 2.0 * (-0.6_f64).exp();
    cases(DOSED).for_each(|case| case.has_gradient("lag", &[slope]));
}

#[test]
fn a_run_resumes_to_the_same_bits_before_and_after_the_parameter_is_set() {
    for case in cases(DOSED) {
        for stepper in ["Tsit5", "Implicit BDF"] {
            let folder = Folder::with(&case.with(&format!("{STEPPER}={stepper}")).list.to_yaml());
            let whole = folder.run("run deck.yaml --json").succeeds().json();
            assert_near(&numbers(&whole["x"]), &exact(&case));
            let steps = whole["statistics"]["steps"].as_u64().unwrap();
            for taken in [2, steps - 2] {
                let limit = format!("--set Integrator_Settings/Max_Number_Time_Steps={taken}");
                folder
                    .run(&format!("run deck.yaml --save-restart saved{taken} {limit}"))
                    .ends(1, "resumed");
                let resumed =
                    folder.run(&format!("run --resume saved{taken} --json")).succeeds().json();
                assert_eq!((&resumed["x"], &resumed["events"]), (&whole["x"], &whole["events"]));
            }
        }
    }
}

#[test]
fn the_step_on_a_wide_grid_grows_once_the_field_is_smooth() {
    let list = deck(
        "
Model:
  Sizes: {N: 160}
  Indices: {i: 1..N, j: 1..N}
  States:
    u[i,j]: if(4*i <= N and 2*j <= N, 1, 0)
  Equations:
    - u[i,j]' = N^2*(u[max(i-1,1),j] + u[min(i+1,N),j] + u[i,max(j-1,1)] + u[i,min(j+1,N)] - 4*u[i,j])
Integrator Settings:
  {Final Time: 30, Relative Tolerance: 1e-4, Absolute Tolerance: 1e-7, Max Number Time Steps: 500}
Output: {Times: [30], States: ['u[1,1]']}",
        &[],
    );
    let solution = solve(&list).unwrap();
    assert_close(&solution.x[0], &[0.125], 2e-3, 0.0);
    assert_eq!(solution.t, [30.0]);
}

#[test]
fn fast_reactions_within_one_array_hide_no_error_from_gmres() {
    // The sum of each pair dies at once, and the difference at the rate 1.
    let model = "
  Parameters: {k: 1e7}
  States:
    c[i,s]: 2 - s
  Equations:
    - c[i,s]' = -k*(c[i,1] + c[i,2]) - c[i,s]
Linear Solver Selection: {Linear Solver Type: GMRES}";
    for case in cases(model) {
        let case = case
            .with("Model/Indices/s=1..2")
            .with(&format!("{STEPPER}=Implicit BDF"))
            .with("Integrator Settings/Max Number Time Steps=3000");
        let half = 0.5 / std::f64::consts::E;
        case.ends_at(&case.each(|_| [half, -half]).concat());
    }
}
