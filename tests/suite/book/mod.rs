//! Every deck in `params/`, against independent references and beside the published runs.
//!
//! `data/NAME.json` lists the runs of the decks in `params/NAME/` and the values that they must
//! meet. `TEMPORA_REGENERATE=1 cargo test` rewrites the table of results in the guide.

mod catalogue;
mod closed_forms;
#[cfg(feature = "mpi")]
mod distributed;
mod measure;
mod solving;
mod table;

use std::collections::BTreeSet;
use std::sync::OnceLock;

use catalogue::{Problem, params};
use measure::{Measured, assert_all_hold};

/// Declares one test for each problem. Its runs are solved once and shared with the table's test.
macro_rules! problems {
    ($($test:ident),* $(,)?) => {
        const PROBLEMS: &[(&str, fn() -> &'static [Measured])] =
            &[$((stringify!($test), $test::measured)),*];

        $(mod $test {
            use super::*;

            pub(super) fn measured() -> &'static [Measured] {
                static MEASURED: OnceLock<Vec<Measured>> = OnceLock::new();
                MEASURED.get_or_init(|| measure_runs(stringify!($test), false))
            }

            #[test]
            fn meets_its_references() {
                assert_all_hold(measured());
            }
        })*
    };
}

problems! {
    advection_band, advection_diffusion_1d, advection_diffusion_2d, akzo_nobel,
    atmospheric_dispersion, brusselator_2d, diurnal, food_web_dae, food_web_ode, heat_2d,
    hessian_dae, hessian_ode, robertson, robertson_dae, slider_crank, van_der_pol,
}

fn measure_runs(name: &str, slow: bool) -> Vec<Measured> {
    let problem = Problem::read(name);
    let runs = problem.runs.iter().filter(|run| run.slow == slow);
    runs.map(|run| problem.measure(run, solving::in_process(&problem, run))).collect()
}

fn all_problems() -> impl Iterator<Item = Problem> {
    PROBLEMS.iter().map(|(name, _)| Problem::read(name))
}

#[test]
#[ignore = "takes about a minute in a release build"]
fn the_slow_runs_meet_their_references() {
    let measured: Vec<_> = PROBLEMS.iter().flat_map(|(name, _)| measure_runs(name, true)).collect();
    assert_all_hold(&measured);
}

#[test]
fn every_deck_has_a_test_and_says_what_it_is() {
    let mut tested: BTreeSet<_> =
        closed_forms::decks().into_iter().map(|deck| params().join(deck)).collect();
    tested.extend([solving::DISTRIBUTED, solving::SWEEP].map(|deck| params().join(deck)));
    for problem in all_problems() {
        tested.extend(problem.runs.iter().map(|run| problem.path(run)));
    }
    let entries = |folder| std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    for folder in entries(params()) {
        let default = std::fs::read_to_string(folder.join("default.yaml")).unwrap();
        assert!(!default.contains("Stepper"), "{folder:?}: the default deck names a method");
        for deck in entries(folder).filter(|path| path.extension().is_none_or(|it| it != "csv")) {
            let text = std::fs::read_to_string(&deck).unwrap();
            assert!(text.starts_with("# ") || text.starts_with("<!--"), "{deck:?} has no comment");
            assert!(tested.contains(&deck), "no test runs {deck:?}");
        }
    }
}

#[test]
fn the_table_of_results_is_up_to_date() {
    table::compare_or_rewrite(PROBLEMS.iter().map(|(_, measured)| measured()));
}
