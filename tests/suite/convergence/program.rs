//! `tempora convergence` and `tempora compare`.

use std::process::Command;

use serde_json::Value;

use crate::cli::program::{DECAY, Folder};

const DECK: &str = "convergence/steppers/backward-euler.yaml";

/// The exit status and the JSON.
fn tempora(arguments: &[&str]) -> (Option<i32>, Value) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tempora"));
    let output = command
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .args(arguments)
        .arg("--json")
        .output()
        .unwrap();
    (output.status.code(), serde_json::from_slice(&output.stdout).unwrap())
}

#[test]
fn convergence_studies_each_deck_and_fails_if_an_order_is_short() {
    let both = ["convergence", DECK, "convergence/steppers/radau5.yaml"];
    assert_eq!(tempora(&both).0, Some(0));
    let (status, json) = tempora(&[&both[..], &["--set", "Convergence/Expected Order=5"]].concat());
    assert_eq!(status, Some(1));
    assert_eq!([0, 1].map(|i| json["studies"][i]["verdict"].clone()), ["short", "reached"]);
}

#[test]
fn compare_names_the_best_method_and_plots() {
    let folder = tempfile::tempdir().unwrap();
    let plot = folder.path().join("work.svg");
    let (status, json) = tempora(&["compare", DECK, "--plot", plot.to_str().unwrap()]);
    assert_eq!((status, &json["best"]), (Some(0), &json["methods"][0]["name"]));
    assert!(std::fs::read_to_string(plot).unwrap().contains("target error"));
}

#[test]
fn the_json_has_the_documented_fields() {
    let fields =
        |object: &Value| object.as_object().unwrap().keys().cloned().collect::<Vec<_>>().join(" ");
    let (comparison, studies) = (tempora(&["compare", DECK]).1, tempora(&["convergence", DECK]).1);
    let (method, study) = (&comparison["methods"][0], &studies["studies"][0]);
    let expected = [
        (&comparison, "format status best relative_tolerance target_error reference_error methods"),
        (method, "name settings runs at_target message"),
        (&method["at_target"], "relative_tolerance error solve_seconds steps model_evaluations"),
        (&studies, "format status studies"),
        (study, "deck method expected_order order verdict exact_reference runs"),
        (&study["runs"][0], "step_size error message lost_in_rounding fitted"),
    ];
    expected.iter().for_each(|(object, names)| assert_eq!(fields(object), *names));
}

#[test]
fn a_study_says_where_its_plot_is() {
    let run = Folder::with(DECAY).run("convergence deck.yaml --plot order.svg").succeeds();
    assert!(run.out.ends_with("Wrote order.svg\n"), "{}", run.out);
}

#[test]
fn a_plot_that_cannot_be_saved_is_bad_input() {
    for (command, plot) in [("convergence", "order.pdf"), ("compare", "no/such/folder.svg")] {
        assert_eq!(tempora(&[command, DECK, "--plot", plot]).0, Some(2));
    }
}
