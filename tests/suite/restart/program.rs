//! Stopping and killing the program.

use crate::cli::program::{Folder, LONG};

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
