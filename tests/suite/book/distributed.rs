//! The published multi-process runs, by the program under `mpirun`.

use std::path::Path;
use std::process::Command;

use super::all_problems;
use super::catalogue::{Run, params};
use super::measure::assert_all_hold;
use super::solving::{DISTRIBUTED, Results};
use crate::support::assert_close;

fn is_root() -> bool {
    Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout.trim_ascii() == b"0")
}

fn on_ranks(ranks: usize, deck: &Path, overrides: &[&str]) -> Result<Results, String> {
    let output = Command::new("mpirun")
        .args(is_root().then_some("--allow-run-as-root"))
        .args(["--oversubscribe", "--timeout", "900", "-n", &ranks.to_string()])
        .args([env!("CARGO_BIN_EXE_tempora"), "run", "--json"])
        .arg(deck)
        .args(overrides.iter().flat_map(|assignment| ["--set", assignment]))
        .output()
        .expect("`mpirun` is installed");
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into_owned());
    }
    serde_json::from_slice(&output.stdout).map_err(|error| error.to_string())
}

/// Checks each run for which `ranks` gives a number of processes.
fn check_runs(ranks: impl Fn(&Run) -> Option<usize>) {
    let mut measured = Vec::new();
    for problem in all_problems() {
        for run in &problem.runs {
            let overrides = problem.overrides(run);
            let overrides: Vec<_> = overrides.iter().map(String::as_str).collect();
            let results = ranks(run).map(|ranks| on_ranks(ranks, &problem.path(run), &overrides));
            measured.extend(results.map(|results| problem.measure(run, results)));
        }
    }
    assert_all_hold(&measured);
}

#[test]
fn the_published_layouts_meet_their_references() {
    check_runs(|run| run.ranks.filter(|_| !run.slow));
}

/// Three ranks divide hardly any of the grids evenly.
#[test]
fn an_uneven_split_meets_the_references() {
    check_runs(|run| run.ranks.filter(|_| !run.slow).map(|_| 3));
}

#[test]
#[ignore = "takes minutes"]
fn the_slow_runs_meet_their_references() {
    check_runs(|run| run.ranks.filter(|_| run.slow));
}

#[test]
fn a_rank_may_hold_no_states() {
    let problem = all_problems().find(|it| it.name == "advection-diffusion-1d").unwrap();
    let run = problem.runs.iter().find(|run| run.deck == "adjoint-40.yaml").unwrap();
    let results = on_ranks(4, &problem.path(run), &["Model/Advection Diffusion 1D/Blocks=3"]);
    assert_all_hold(&[problem.measure(run, results)]);
}

/// Sums in another order may change the steps, so the responses agree to the deck's tolerance.
fn assert_same_ozone(overrides: &[&str]) {
    let [one, two, four] = [1, 2, 4].map(|ranks| {
        on_ranks(ranks, &params().join(DISTRIBUTED), overrides).unwrap().responses["ozone"]
    });
    assert_close(&[two, four], &[one; 2], 1e-5, 0.0);
}

#[test]
fn a_small_distributed_deck_gives_one_response_on_any_ranks() {
    assert_same_ozone(&["Model/Diurnal/Nodes=[30, 30]"]);
}

#[test]
#[ignore = "takes minutes"]
fn the_distributed_deck_gives_one_response_on_any_ranks() {
    assert_same_ozone(&[]);
}
