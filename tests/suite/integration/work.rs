//! Counts of work, pinned exactly, so that any change to the heuristics shows in review. They are no
//! reference for results. The decks use only arithmetic, which rounds alike on machines with FMA.

use tempora::ParameterList;

use super::harness::STEPPER;
use crate::support::solve;

/// Steps, rejected steps, evaluations, Jacobians and factorisations.
const PINNED: [(&str, &str, [usize; 5]); 7] = [
    ("robertson", "Automatic", [153, 1, 2560, 123, 378]),
    ("robertson", "Implicit BDF", [1588, 1, 2494, 36, 112]),
    ("robertson", "Rodas5P", [766, 2, 6278, 766, 768]),
    ("robertson-dae", "Radau5", [655, 1, 5086, 253, 557]),
    ("van-der-pol", "Automatic", [95, 8, 2507, 0, 0]),
    ("van-der-pol", "KenCarp4", [245, 2, 3897, 76, 107]),
    ("bouncing-ball", "Tsit5", [42, 0, 303, 0, 0]),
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
