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

#[test]
fn costly_equations_get_adams_and_then_bdf() {
    // The solution is cos t whatever the stiffness, which sets in at t = 10.
    let text = "Model: {States: {y: 1}, Equations: [y' = -(1 + 1e6/(1 + exp(60 - 6*t)))*(y - cos(t)) - sin(t)]}
Integrator Settings: {Final Time: 20, Relative Tolerance: 1e-8}
Stepper Settings: {Stepper Selection: {Stepper Type: Automatic, Automatic: {Costly Equations: true}}}";
    let solution = crate::support::solve(&crate::support::deck(text, &[])).unwrap();
    let methods: Vec<_> = solution.methods.iter().map(|it| &*it.name).collect();
    assert_eq!(methods, ["Adams", "Implicit BDF"]);
    assert!((solution.x.last().unwrap()[0] - 20_f64.cos()).abs() < 1e-7);
    assert!(solution.statistics.model_evaluations < 1500, "{:?}", solution.statistics);
}
