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
    folder.write("deck.yaml", &format!("{HEAT}{events}"));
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
