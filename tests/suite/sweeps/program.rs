//! A sweep from the command line.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::assert_close;

/// y = 1 / (1 − k t), which blows up within the run for k = 2.
const GROWTH: &str = "
Model:
  Parameters: {k: 1}
  States: {y: 1}
  Equations: [y' = k*y^2]
Responses: {G: {Terminal: y}}
Sensitivity Settings: {Method: Adjoint}
Output: {Times: [0.25, 1]}
Sweep: {Grid: {k: [-1, 2, 0.5]}}
";

/// The exit status and standard output of a run of that deck.
fn run(arguments: &[&str]) -> (Option<i32>, String) {
    let folder = tempfile::tempdir().unwrap();
    let deck = folder.path().join("deck.yaml");
    std::fs::write(&deck, GROWTH).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_tempora"));
    let output = command.arg("run").arg(deck).args(arguments).output().unwrap();
    (output.status.code(), String::from_utf8(output.stdout).unwrap())
}

#[test]
fn json_holds_every_member_and_the_first_failure() {
    let (status, text) = run(&["--json"]);
    let object: Value = serde_json::from_str(&text).unwrap();
    assert_eq!(
        (status, &object["status"], &object["swept"]),
        (Some(1), &json!("failed"), &json!(["k"]))
    );
    assert!(
        object["message"]
            .as_str()
            .unwrap()
            .starts_with("1 of 3 members failed; the first has k = 2")
    );
    let members = &object["members"];
    assert!(members[1]["message"].as_str().unwrap().contains("blow up"));
    let numbers =
        [&members[1]["x"][0][0], &members[2]["responses"]["G"], &members[2]["gradients"]["G"]["k"]];
    assert_close(&numbers.map(|value| value.as_f64().unwrap()), &[2.0, 2.0, 4.0], 1e-4, 0.0);
}

#[test]
fn csv_has_a_line_for_each_member_and_time() {
    let text = run(&["--csv", "-"]).1;
    let lines: Vec<_> = text.lines().collect();
    assert_eq!((lines.len(), lines[0]), (6, "member,k,status,t,y,G,d(G)/d(k),message"));
    assert!(lines[3].starts_with("1,2.0,failed,0.25,") && lines[3].contains("blow up"), "{text}");
    let results = lines[5].strip_prefix("2,0.5,finished,").unwrap().split_terminator(',');
    let results: Vec<f64> = results.map(|field| field.parse().unwrap()).collect();
    assert_close(&results, &[1.0, 2.0, 2.0, 4.0], 1e-4, 0.0);
}

#[test]
fn the_summary_counts_the_members_and_a_plot_is_refused() {
    let (status, text) = run(&["--set", "Sweep/Grid/k=[-1, 0]"]);
    assert!(status == Some(0) && text.starts_with("Solved 2 of 2 members"), "{text}");
    assert_eq!(run(&["--set", "Sweep/Grid/q=[1]"]).0, Some(2));
    assert_eq!(run(&["--plot", "-"]).0, Some(2));
}
