//! The program under `mpirun`.

use super::program::{DECAY, Folder, Outcome, PROGRAM, numbers};
use crate::support::assert_close;

const HEAT: &str = include_str!("../../../params/heat-2d/forward.yaml");

fn launch(folder: &Folder, ranks: usize, arguments: &str) -> Outcome {
    let options = format!("--allow-run-as-root --oversubscribe --timeout 120 -n {ranks}");
    let output =
        folder.command("mpirun", &options).arg(PROGRAM).args(arguments.split(' ')).output();
    output.expect("`mpirun` is installed").into()
}

#[test]
fn ranks_print_one_gathered_result() {
    let folder = Folder::with(HEAT);
    let run = "run deck.yaml --json --set Integrator_Settings/Relative_Tolerance=1e-8 \
               --set Integrator_Settings/Absolute_Tolerance=1e-8";
    let (alone, shared) =
        (folder.run(run).succeeds().json(), launch(&folder, 3, run).succeeds().json());
    assert_eq!((&shared["names"], &shared["statistics"]["ranks"]), (&alone["names"], &3.into()));
    assert_close(&numbers(&shared["x"]), &numbers(&alone["x"]), 0.0, 1e-5);
    let input = alone["inputs"][0].as_str().unwrap();
    assert_close(
        &numbers(&shared["sensitivities"][input]),
        &numbers(&alone["sensitivities"][input]),
        0.0,
        1e-4,
    );
}

#[test]
fn ranks_agree_on_times_and_conditions() {
    let folder = Folder::with(HEAT);
    let names = folder.run("run deck.yaml --json").succeeds().json()["names"].clone();
    let count = names.as_array().unwrap().len();
    let [a, b] = [count / 4, 3 * count / 4].map(|state| names[state].as_str().unwrap().to_owned());
    let events = format!(
        "Events:
  heat: {{Every: 4*p1, From: p2, Set: {{{a}: {a} + 50}}}}
  spread: {{When: {a} > 40, Set: {{{b}: {b} + 1}}}}
"
    );
    folder.write("deck.yaml", format!("{HEAT}{events}"));
    let shared = launch(&folder, 3, "run deck.yaml --json").succeeds().json();
    let times = shared["events"].as_array().unwrap().iter().map(|it| it["t"].as_f64().unwrap());
    assert_eq!(times.collect::<Vec<_>>(), [1.0, 1.0, 5.0, 5.0, 9.0, 9.0]);
}

#[test]
fn a_fault_ends_every_rank_with_one_message() {
    let folder = Folder::with(HEAT);
    folder.write("typed.yaml", DECAY);
    let cases = [
        ("run typed.yaml", 2, "cannot be distributed"),
        ("run deck.yaml --set Outpt/Interval=1", 2, "did you mean"),
        ("run deck.yaml --csv missing/out.csv", 2, "cannot write missing"),
        ("run deck.yaml --csv /dev/full", 1, "cannot write /dev/full"),
    ];
    for (arguments, status, message) in cases {
        assert_eq!(
            launch(&folder, 2, arguments).ends(status, message).err.matches(message).count(),
            1
        );
    }
}

#[test]
fn ranks_resume_to_the_same_bits() {
    let folder = Folder::with(HEAT);
    launch(
        &folder,
        3,
        "run deck.yaml --csv whole.csv --save-restart saved --set Restart/Step_Interval=25",
    )
    .succeeds();
    launch(&folder, 2, "run --resume saved").ends(2, "saved on 3 ranks");
    launch(&folder, 3, "run --resume saved --csv resumed.csv").succeeds();
    assert!(folder.read("whole.csv") == folder.read("resumed.csv"));
}

#[test]
fn a_sweep_gives_the_same_table_on_any_ranks() {
    let folder = Folder::with(&format!("{DECAY}Sweep: {{Grid: {{k: [1, 2, 3, 4, 5]}}}}"));
    let alone = folder.run("run deck.yaml --csv -").succeeds().out;
    assert_eq!(launch(&folder, 3, "run deck.yaml --csv -").succeeds().out, alone);
}

#[test]
fn ranks_verify_and_warn_as_one() {
    let folder = Folder::with(HEAT);
    let run = "run deck.yaml --json --verify --set Events/first/When=t --set Events/first/Direction=Rising";
    let outcome = launch(&folder, 2, run).succeeds();
    let shared = outcome.json();
    assert_eq!(outcome.err.matches("warning: the event `first`").count(), 1);
    assert_eq!(shared["verified"], true);
    let names = shared["names"].as_array().unwrap();
    assert_eq!(shared["error_estimate"].as_object().unwrap().len(), names.len());
}

#[test]
fn ranks_gather_only_the_chosen_states() {
    let folder = Folder::with(HEAT);
    let run = "run deck.yaml --json --set Integrator_Settings/Absolute_Tolerance=1e-8 \
               --set Output/Times=[0.01]";
    let whole = folder.run(run).succeeds().json();
    let columns = [77, 12, 45];
    let names = columns.map(|column| whole["names"][column].as_str().unwrap());
    let run = format!("{run} --plot out.svg --set Output/States=[{}]", names.join(","));
    let chosen = launch(&folder, 4, &run).succeeds().json();
    assert_eq!(chosen["names"], serde_json::json!(names));
    for pointer in ["/x/0", "/sensitivities/p1/0"] {
        let [all, found] = [&whole, &chosen].map(|it| numbers(it.pointer(pointer).unwrap()));
        assert_close(&found, &columns.map(|column| all[column]), 0.0, 1e-5);
    }
}

/// A wave drifts round a ring while the mean decays. With θ = 10π/N and d = exp(a (cos θ − 1)),
/// u[i] ends at exp(−b) + d cos(θ i + a sin θ), and G = exp(−2b) + d²/2.
const RING: &str = "
Model:
  Sizes: {N: 40}
  Indices: {i: 1..N}
  Parameters: {a: 2, b: 0.5}
  States:
    u[i]: 1 + cos(10*pi*i/N)
  Equations:
    - u[i]' = a*(u[mod(i, N) + 1] - u[i]) - b*sum(u[k] for k in 1..N)/N
Responses:
  G:
    Terminal: sum(u[i]^2 for i)/N
Integrator Settings: {Relative Tolerance: 1e-9, Absolute Tolerance: 1e-11}
Output: {Times: [1]}
";

#[test]
fn a_ring_with_a_global_sum_is_split_with_its_gradients() {
    let folder = Folder::with(RING);
    for (size, ranks, stepper, method) in [
        (40, 2, "Automatic", "Forward"),
        (40, 3, "Implicit_BDF", "Adjoint"),
        (301, 3, "Automatic", "Adjoint"),
        (301, 2, "Implicit_BDF", "Forward"),
    ] {
        let run = format!(
            "run deck.yaml --json --set Model/Sizes/N={size} \
             --set Sensitivity_Settings/Method={method} \
             --set Stepper_Settings/Stepper_Selection/Stepper_Type={stepper}"
        );
        let wave = 10.0 * std::f64::consts::PI / f64::from(size);
        let (mean, height) = ((-0.5_f64).exp(), (2.0 * (wave.cos() - 1.0)).exp());
        let u = |i| mean + height * (wave * f64::from(i) + 2.0 * wave.sin()).cos();
        let [steady, waving] = [mean * mean, height * height / 2.0];
        let exact = [steady + waving, 2.0 * (wave.cos() - 1.0) * waving, -2.0 * steady];
        let (alone, shared) =
            (folder.run(&run).succeeds().json(), launch(&folder, ranks, &run).succeeds().json());
        assert_eq!(shared["names"], alone["names"]);
        assert_eq!(shared["statistics"]["ranks"], ranks);
        for result in [alone, shared] {
            assert_close(&numbers(&result["x"]), &(1..=size).map(u).collect::<Vec<_>>(), 0.0, 1e-6);
            let found = ["/responses/G", "/gradients/G/a", "/gradients/G/b"]
                .map(|pointer| result.pointer(pointer).unwrap().as_f64().unwrap());
            assert_close(&found, &exact, 1e-5, 0.0);
        }
    }
}

#[test]
fn a_deck_that_cannot_be_split_says_why() {
    for (text, why) in [
        (RING.replace("mod(i, N) + 1", "N + 1 - i").replace("N: 40", "N: 1000"), "far off along"),
        (RING.replace("N: 40", "N: 1"), "the first index of `u`, `i`, has only 1"),
        (format!("{RING}Events: {{off: {{At: 0.5, Set: {{a: 0}}}}}}"), "an event sets a parameter"),
    ] {
        let outcome = launch(&Folder::with(&text), 2, "run deck.yaml").ends(2, why);
        assert_eq!(outcome.err.matches("cannot be distributed over 2 ranks").count(), 1);
    }
}

#[test]
fn a_pole_where_its_arm_ends_is_not_crossed() {
    let folder = Folder::with(
        "
Model:
  Indices: {i: 1..300}
  States: {'u[i]': 0}
  Equations:
    - u[i]' = if(sin(t) > 0, exp(-1/sin(t))*cos(t)/sin(t)^2, 0)
Integrator Settings: {Final Time: 7}
Output: {Times: [7], States: ['u[1]']}",
    );
    let result = launch(&folder, 2, "run deck.yaml --json").succeeds().json();
    assert_close(&numbers(&result["x"]), &[(-1.0 / 7.0_f64.sin()).exp()], 1e-4, 0.0);
    assert!(!result["warnings"].to_string().contains("pole"), "{}", result["warnings"]);
}

/// Each x runs at unit speed through a pulse of area √π/50, which only its argument announces.
#[test]
fn ranks_follow_a_pulse_in_their_states_as_one_rank_does() {
    let folder = Folder::with(
        "
Model:
  Indices: {i: 1..300}
  States: {'x[i]': 0, 'u[i]': 0}
  Equations:
    - x[i]' = 1
    - u[i]' = exp(-(50*(x[i] - 61.7))^2)
Integrator Settings: {Final Time: 100}
Output: {Times: [100], States: ['u[1]', 'u[300]']}",
    );
    let run = "run deck.yaml --json";
    let (alone, shared) =
        (folder.run(run).succeeds().json(), launch(&folder, 3, run).succeeds().json());
    assert_close(&numbers(&shared["x"]), &[std::f64::consts::PI.sqrt() / 50.0; 2], 1e-4, 0.0);
    assert_eq!(shared["statistics"]["steps"], alone["statistics"]["steps"]);
}

/// Two arrays, a stencil of reach two and a scalar on the first rank, as a DAE. The mode sin(θ i) of
/// u decays at r = k (2 − 2 cos 2θ), so G = Σ u² has the Hessian 4 (r/k)² G by k.
#[test]
fn a_wide_stencil_is_split_with_its_hessian() {
    let folder = Folder::with(
        "
Model:
  Sizes: {N: 30}
  Indices: {i: 0..N-1}
  Parameters: {k: 0.7}
  States: {s: 1, 'u[i]': 'sin(6*pi*i/N)', 'w[i]': 0}
  Equations:
    - s' = 0
    - u[i]' = k*s*w[i]
    - w[i] = u[mod(i + 2, N)] - 2*u[i] + u[mod(i + N - 2, N)]
Responses:
  G: {Terminal: 'sum(u[i]^2 for i)'}
Sensitivity Settings: {Method: Adjoint, Hessian: true}
Integrator Settings: {Relative Tolerance: 1e-8, Absolute Tolerance: 1e-9}
Output: {Times: [1]}",
    );
    let result = launch(&folder, 3, "run deck.yaml --json").succeeds().json();
    let rate = 2.0 - 2.0 * (0.4 * std::f64::consts::PI).cos();
    let value = 15.0 * (-1.4 * rate).exp();
    let found =
        [&result["responses"]["G"], &result["gradients"]["G"]["k"]].map(|it| it.as_f64().unwrap());
    assert_close(&found, &[value, -2.0 * rate * value], 1e-5, 0.0);
    assert_close(&numbers(&result["hessians"]["G"]), &[4.0 * rate * rate * value], 1e-4, 0.0);
}
