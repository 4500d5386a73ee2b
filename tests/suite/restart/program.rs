//! Stopping and killing the program, and the file that every later version must read.

use crate::cli::program::{Folder, LONG, numbers};
use crate::support::assert_close;

const FIXTURE: &str = "tests/suite/restart/version-1.restart";

/// x = exp(-k t), in a run that stops at its limit on steps, after the event.
const FIXTURE_DECK: &str = "
Model: {Parameters: {k: 1}, States: {x: 1}, Equations: [x' = -k*x]}
Integrator Settings:
  Final Time: 8
  Relative Tolerance: 1e-8
  Absolute Tolerance: 1e-12
  Integrator Selection: {Default Integrator: {Max Number Time Steps: 80}}
Stepper Settings: {Stepper Selection: {Stepper Type: Implicit BDF}}
Events: {half: {When: x - 0.5}}
Responses: {area: {Integral: x}}
Sensitivity Settings: {Method: Forward}
Output: {Interval: 1}
";

#[test]
#[ignore = "writes the fixture, which must not change once version 1 is released"]
fn write_the_fixture() {
    let folder = Folder::with(FIXTURE_DECK);
    folder.run("run deck.yaml --save-restart saved").ends(1, "can be resumed from saved");
    if std::env::var_os("TEMPORA_WRITE_FIXTURE").is_some() {
        std::fs::copy(folder.path("saved"), FIXTURE).unwrap();
    }
}

#[test]
fn a_version_1_file_resumes() {
    let folder = Folder::with("");
    std::fs::copy(FIXTURE, folder.path("saved")).unwrap();
    let result = folder.run("run --resume saved --json").succeeds().json();
    let (x, end): (Vec<_>, _) = ((0..=8).map(|t| f64::from(-t).exp()).collect(), (-8_f64).exp());
    assert_close(&numbers(&result["x"]), &x, 1e-5, 0.0);
    assert_close(&numbers(&result["events"][0]["t"]), &[2_f64.ln()], 1e-5, 0.0);
    assert_close(&numbers(&result["responses"]["area"]), &[1.0 - end], 1e-5, 0.0);
    assert_close(&numbers(&result["gradients"]["area"]["k"]), &[9.0 * end - 1.0], 1e-5, 0.0);
}

#[test]
fn a_run_killed_at_random_moments_loses_nothing() {
    let folder = Folder::with(&format!("{LONG}Restart: {{File: saved, Step Interval: 200}}"));
    let whole = folder.run("run deck.yaml --csv - --set Restart={}").succeeds().out;
    let (rows, mut seed) = (whole.lines().count(), 2024_u64);
    for sitting in 0..8 {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let lines = 500 + (sitting * rows + (seed >> 33) as usize % rows) / 12;
        let source = if sitting == 0 { "deck.yaml" } else { "--resume saved" };
        let mut child = folder.start(&format!("run {source} --csv -"), lines);
        child.child.kill().unwrap();
        assert!(!child.child.wait().unwrap().success());
    }
    folder.run("run --resume saved --csv out.csv").succeeds();
    assert!(folder.read("out.csv") == whole);
    assert_eq!(folder.names(), ["deck.yaml", "out.csv", "saved"]);
}

#[test]
#[cfg(unix)]
fn a_signal_saves_the_run() {
    let folder = Folder::with(LONG);
    let whole = folder.run("run deck.yaml --csv -").succeeds().out;
    let stopped = folder.start("run deck.yaml --csv - --save-restart saved", 2).signal("TERM");
    assert!(whole.starts_with(&stopped.ends(1, "can be resumed from saved").out));
    assert!(folder.run("run --resume saved --csv -").succeeds().out == whole);
}
