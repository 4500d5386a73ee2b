//! `Output / States`, for scalars and for Rust models.

use serde_json::json;

use super::program::{Folder, numbers, rows};
use crate::support::{assert_close, deck};

/// (a, b, c) = (t, 2 k t, 3 t).
const RAMPS: &str = "
Model: {Parameters: {k: 1}, States: {a: 0, b: 0, c: 0}, Equations: [a' = 1, b' = 2*k, c' = 3]}
Events: {half: {When: a - 0.5}}
Sensitivity Settings: {Method: Forward}
Output: {Times: [1], States: [c, b]}
";

#[test]
fn every_output_follows_the_selection() {
    let folder = Folder::with(RAMPS);
    let result = folder.run("run deck.yaml --json --verify --csv out.csv --plot out.svg");
    let result = result.succeeds().json();
    assert_eq!(result["names"], json!(["c", "b"]));
    assert_close(&numbers(&result["x"]), &[3.0, 2.0], 1e-9, 0.0);
    assert_close(&numbers(&result["events"][0]["x"]), &[1.5, 1.0], 1e-9, 0.0);
    assert_close(&numbers(&result["sensitivities"]["k"]), &[0.0, 2.0], 1e-9, 1e-12);
    assert!(result["error_estimate"].as_object().unwrap().keys().eq(["c", "b"]));
    let csv = folder.read("out.csv");
    assert_eq!(csv.lines().next(), Some("t,c,b,d(c)/d(k),d(b)/d(k)"));
    assert_close(&rows(&csv)[0], &[1.0, 3.0, 2.0, 0.0, 2.0], 1e-9, 1e-12);
    let svg = folder.read("out.svg");
    let texts = roxmltree::Document::parse(&svg).unwrap();
    let has = |name| texts.descendants().any(|it| it.text().is_some_and(|it| it.trim() == name));
    assert_eq!(["a", "b", "c"].map(has), [false, true, true]);
}

#[test]
fn a_sweep_follows_the_selection() {
    let result = Folder::with(RAMPS).run("run deck.yaml --json --set Sweep/Grid/k=[2,4]");
    let result = result.succeeds().json();
    assert_eq!(result["names"], json!(["c", "b"]));
    assert_close(&numbers(&result["members"][1]["x"]), &[3.0, 8.0], 1e-9, 0.0);
}

#[test]
fn no_states_at_all_may_be_chosen() {
    let folder = Folder::with(RAMPS);
    folder.run("run deck.yaml --set Output/States=[] --csv out.csv --plot out.svg").succeeds();
    assert_eq!(folder.read("out.csv"), "t\n1.0\n");
}

#[test]
fn a_wrong_state_is_reported_with_the_other_mistakes() {
    let folder = Folder::with(&RAMPS.replace("[c, b]", "[c, bb]").replace("2*k", "2*q"));
    let outcome = folder.run("check deck.yaml").ends(2, "deck.yaml:5: Output/States (item 2)");
    assert!(outcome.err.starts_with("error: 2 mistakes"), "{}", outcome.err);
}

#[test]
fn subscripts_in_a_path_keep_their_slashes_signs_and_case() {
    let text = "Model:\n  States:\n    u[1, 2]: 1\n";
    let overrides = ["u[1,2]=2", "u[1, -2]=3", "U[1, 2]=4", "u[N/2,1]=5"];
    let overrides = overrides.map(|it| format!("Model/States/{it}"));
    let list = deck(text, &overrides.each_ref().map(String::as_str));
    let expected = json!({"u[1, 2]": 2, "u[1, -2]": 3, "U[1, 2]": 4, "u[N/2,1]": 5});
    assert_eq!(json!(list)["Model"]["States"], expected);
}
