//! `tempora convergence` and `tempora compare`.

use std::process::Command;

use serde_json::Value;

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
    assert_eq!((status, &json["best"]), (Some(0), &json["contenders"][0]["method"]));
    assert!(std::fs::read_to_string(plot).unwrap().contains("target error"));
}

#[test]
fn a_plot_that_cannot_be_saved_is_bad_input() {
    for (command, plot) in [("convergence", "order.pdf"), ("compare", "no/such/folder.svg")] {
        assert_eq!(tempora(&[command, DECK, "--plot", plot]).0, Some(2));
    }
}
