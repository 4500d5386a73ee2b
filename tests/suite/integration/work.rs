//! Counts of work, pinned exactly, so that any change to the heuristics shows in review. They are no
//! reference for results. The decks use only arithmetic, which rounds alike on machines with FMA.

use tempora::ParameterList;

use super::harness::STEPPER;
use crate::support::solve;

/// Steps, rejected steps, evaluations, Jacobians and factorisations.
const PINNED: [(&str, &str, [usize; 5]); 7] = [
    ("robertson", "Automatic", [0; 5]),
    ("robertson", "Implicit BDF", [0; 5]),
    ("robertson", "Rodas5P", [0; 5]),
    ("robertson-dae", "Radau5", [0; 5]),
    ("van-der-pol", "Automatic", [0; 5]),
    ("van-der-pol", "KenCarp4", [0; 5]),
    ("bouncing-ball", "Tsit5", [0; 5]),
];

#[test]
fn the_work_is_that_which_was_reviewed() {
    let found = PINNED.map(|(problem, stepper, _)| {
        let mut list = ParameterList::from_file(format!("params/{problem}/default.yaml")).unwrap();
        let work = solve(list.set(STEPPER, stepper)).unwrap().statistics;
        let counts = [
            work.steps,
            work.rejected_steps,
            work.model_evaluations,
            work.jacobian_evaluations,
            work.factorizations,
        ];
        (problem, stepper, counts)
    });
    assert_eq!(found, PINNED);
}
