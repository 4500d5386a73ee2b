//! Where warnings, and the findings of `--verify`, come out.

use super::program::{BLOW_UP, DECAY, Folder, Outcome, rows};
use crate::support::assert_close;

const DOSE: &str = "Events: {dose: {When: t, Set: {x: x + 1}}}\n";
const SWEEP: &str = "Sweep: {Grid: {k: [1, 2, 3]}}\n";

/// The warnings in the JSON, which standard error must have too, each once.
fn warnings(outcome: &Outcome) -> Vec<String> {
    let all: Vec<String> = serde_json::from_value(outcome.json()["warnings"].clone()).unwrap();
    assert_eq!(outcome.err.matches("warning: ").count(), all.len(), "{}", outcome.err);
    assert!(all.iter().all(|warning| outcome.err.contains(&format!("warning: {warning}\n"))));
    all
}

#[test]
fn the_decks_warnings_come_before_the_runs() {
    assert!(warnings(&Folder::with(DECAY).run("run deck.yaml --json").succeeds()).is_empty());
    let idle = "Stepper Settings: {Runge Kutta Butcher Tableau Selection: \
                {Runge Kutta Butcher Tableau Type: Forward Euler}}\n";
    let folder = Folder::with(&[DECAY, DOSE, idle].concat());
    let all = warnings(&folder.run("run deck.yaml --json --repeat 3").succeeds());
    assert!(all.len() == 2 && all[0].contains("no effect") && all[1].contains("`dose`"), "{all:?}");
}

#[test]
fn a_failed_run_keeps_its_warnings() {
    let outcome = Folder::with(&[BLOW_UP, DOSE].concat()).run("run deck.yaml --json");
    assert!(warnings(&outcome.ends(1, "error: "))[0].contains("`dose`"));
}

#[test]
fn a_resumed_run_has_the_warnings_of_an_unbroken_one() {
    let late = "Events: {dose: {When: t, Set: {x: x + 1}}, late: {When: 'max(t - 0.9, 0)', Direction: Rising}}";
    let folder = Folder::with(&[DECAY, late].concat());
    let whole = warnings(&folder.run("run deck.yaml --json").succeeds());
    let limit = "--set Integrator_Settings/Max_Number_Time_Steps=1";
    folder.run(&format!("run deck.yaml --save-restart saved {limit}")).ends(1, "limit");
    assert_eq!(whole.len(), 2);
    assert_eq!(warnings(&folder.run("run --resume saved --json").succeeds()), whole);
}

#[test]
fn a_sweep_gives_each_kind_of_warning_once() {
    let tooth = "Events: {tooth: {When: 2*k*t + 0.5 - floor(2*k*t + 0.5)}}\n";
    let outcome =
        Folder::with(&[DECAY, tooth, SWEEP].concat()).run("run deck.yaml --json").succeeds();
    let [summary] = &warnings(&outcome)[..] else { panic!("{}", outcome.err) };
    assert!(summary.starts_with("in 3 of 3 members, the first with k = 1"), "{summary}");
    assert!(outcome.json()["members"][1]["warnings"][0].as_str().unwrap().contains("t = 0.125"));
}

#[test]
fn verify_adds_its_fields_to_a_run_and_to_each_member() {
    let folder = Folder::with(DECAY);
    folder.write("sweep.yaml", [DECAY, SWEEP].concat());
    assert!(folder.run("run deck.yaml --json").succeeds().json().get("verified").is_none());
    let run = folder.run("run deck.yaml --json --verify --csv x.csv").succeeds().json();
    let sweep = folder.run("run sweep.yaml --json --verify").succeeds().json();
    for found in [&run, &sweep["members"][2]] {
        assert_eq!((&found["verified"], &found["verified_until"]), (&true.into(), &1.0.into()));
        assert!(found["error_estimate"]["x"].as_f64().unwrap() < 1e-9);
    }
    let exact = [0.0, 1.0, 0.5, (-1_f64).exp(), 1.0, (-2_f64).exp()];
    assert_close(&rows(&folder.read("x.csv")).concat(), &exact, 1e-9, 1e-12);
    assert!(folder.run("run deck.yaml --verify").succeeds().out.contains("Verified"));
}
