//! Arrays and their elements in settings and overrides. Answers are closed forms.

use tempora::IntegratorBuilder;

use crate::cli::program::{Folder, numbers};
use crate::support::{assert_close, deck, solve};

/// u[i,j] = k[i] j t, where k[i] follows a i.
const RAMPS: &str = "
Model:
  Sizes: {N: 2}
  Indices: {i: 1..N, j: 1..2}
  Parameters:
    a: 1
    k[i]: a*i
  States:
    u[i,j]: 0
  Equations:
    - u[i,j]' = k[i]*j
Responses:
  G:
    Terminal: sum(u[i,j] for i, j)
Output: {Times: [1]}
";

/// x[i] = sin(i t).
const SPRINGS: &str = "
Model:
  Indices: {i: 1..2}
  States:
    x[i]: 0
    x[i]': i
  Equations:
    - x[i]'' = -i^2*x[i]
Integrator Settings: {Relative Tolerance: 1e-9}
Output: {Times: [1]}
";

fn last(arguments: &str) -> Vec<f64> {
    let outcome = Folder::with(RAMPS).run(&format!("run deck.yaml --json {arguments}"));
    numbers(&outcome.succeeds().json()["x"])
}

#[test]
fn overrides_reach_elements_and_sizes() {
    assert_close(&last("--set Model/Parameters/k[2]=5"), &[1.0, 2.0, 5.0, 10.0], 1e-9, 0.0);
    assert_close(&last("--set Model/States/u[2,1]=7"), &[1.0, 2.0, 9.0, 4.0], 1e-9, 0.0);
    assert_close(&last("--set Model/Sizes/N=3")[4..], &[3.0, 6.0], 1e-9, 0.0);
    let folder = Folder::with(RAMPS);
    folder.run("run deck.yaml --set Model/Sizes/n=3").ends(2, "nothing uses; did you mean `N`?");
    folder.run("run deck.yaml --set Model/Parameters/k[3]=5").ends(2, "1..2");
}

#[test]
fn a_follower_follows_in_a_sweep_unless_it_is_swept() {
    let builder = IntegratorBuilder::new(&deck(RAMPS, &[])).unwrap();
    let model = builder.model().unwrap();
    assert_eq!(model.description().parameters(), [1.0, 1.0, 2.0]);
    let table = builder.sweep(&*model).grid("a", [3.0]).grid("k[2]", [2.0]).solve().unwrap();
    assert_close(&table.members[0].solution().unwrap().x[0], &[3.0, 6.0, 2.0, 4.0], 1e-9, 0.0);
}

#[test]
fn gradients_are_by_arrays_and_elements() {
    let by_default = solve(&deck(RAMPS, &["Sensitivity Settings={}"])).unwrap();
    assert_eq!(by_default.inputs, ["a"]);
    assert_close(&by_default.gradients["G"], &[9.0], 1e-6, 0.0);
    for method in ["Forward", "Adjoint"] {
        let settings =
            format!("Sensitivity Settings={{Method: {method}, With Respect To: [k, 'u[2, 1]']}}");
        let builder = IntegratorBuilder::new(&deck(RAMPS, &[&settings])).unwrap();
        let check = builder.setup(&*builder.model().unwrap()).check_gradient().unwrap();
        assert_eq!(check.solution.inputs, ["k[1]", "k[2]", "u[2,1]"]);
        assert_close(&check.solution.gradients["G"], &[3.0, 3.0, 1.0], 1e-6, 0.0);
        assert!(check.passes(), "{check}");
    }
}

#[test]
fn a_velocity_has_two_spellings() {
    let chosen = r#"Output/States=["x'[2]", "x[1]'"]"#;
    let tolerances = r#"Integrator Settings/Absolute Tolerance={x: 1e-12, "x'": 1e-11}"#;
    let solution = solve(&deck(SPRINGS, &[chosen, tolerances])).unwrap();
    assert_close(&solution.x[0], &[2.0 * 2_f64.cos(), 1_f64.cos()], 1e-6, 0.0);
}

#[test]
fn a_broken_equation_brings_no_false_complaints_about_names() {
    let settings = "
Integrator Settings: {Absolute Tolerance: [1, 1, 1, 1]}
Sensitivity Settings: {With Respect To: ['k[1]', 'k[2]', u, 'kk[1]']}
Sweep: {Grid: {'u[1,2]': [1]}}
";
    let folder = Folder::with(&(RAMPS.replace("k[i]*j", "k[i]*q") + settings));
    let outcome = folder.run("check deck.yaml").ends(2, "`kk[1]`; did you mean `k`?");
    assert!(outcome.err.contains("2 mistakes"), "{}", outcome.err);
}

#[test]
fn overriding_an_element_of_a_swept_array_is_remarked_on() {
    let arguments = "run deck.yaml --set Sweep/Grid/k=[1] --set Model/Parameters/k[2]=5";
    Folder::with(RAMPS).run(arguments).ends(0, "the override has no effect");
}
