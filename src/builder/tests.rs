//! Arrays, followers, held parameters and quantities, in a description that is filled by hand.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::IntegratorBuilder;
use crate::integrator::{Error, Solution, StepReport};
use crate::model::{
    Arrays, Description, Event, Follower, ModelEvaluator, Ode, Point, Quantities, Response,
};
use crate::parameters::ParameterList;
use crate::system::State;

fn builder(text: &str) -> IntegratorBuilder {
    let mut list = ParameterList::from_text(text, "deck.yaml").unwrap();
    list.set("Integrator Settings/Relative Tolerance", 1e-9);
    IntegratorBuilder::new(&list).unwrap()
}

#[track_caller]
fn assert_close(values: &[f64], expected: &[f64]) {
    let is_close = values.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6);
    assert!(is_close && values.len() == expected.len(), "{values:?} is not {expected:?}");
}

fn last(outcome: Result<Solution, Error>) -> Vec<f64> {
    outcome.unwrap().x.pop().unwrap()
}

fn with_states(description: Description, arrays: Arrays) -> Description {
    let (names, mut description) = (Arc::new(arrays), description);
    description.state_arrays = names.clone();
    description.with_namer(move |state| names.element_name(state))
}

fn quantity(name: &str, value: fn(&Point) -> f64) -> Option<Quantities> {
    let values = Arc::new(move |at: &Point, out: &mut [f64]| out[0] = value(at));
    Some(Quantities { arrays: Arrays::of(&[(name, &[])]), values })
}

/// u[i]' = k[i] from 0 for i in 1..3, where k[i] follows i a and a is 1. `total` is their sum.
fn ramps() -> impl ModelEvaluator {
    let parameters = [("a", 1.0), ("k[1]", 1.0), ("k[2]", 2.0), ("k[3]", 3.0)];
    let model = Ode::with_parameters([0.0; 3], parameters, |_t, _x, p, dx| {
        for i in 1..=3 {
            let own = i as f64;
            dx[i - 1] = if p[3 + i] > 0.5 { p[i] } else { own * p[0] + p[i] - own };
        }
    });
    model.describe(|mut it| {
        it.parameters.extend([0.0; 3]);
        it.parameter_arrays = Arc::new(Arrays::of(&[("a", &[]), ("k", &[("i", 1, 3)])]));
        it.followers = vec![Follower { parameters: 1..4, flags: 4 }];
        it.quantities = quantity("total", |at| at.x.iter().sum());
        let squares = |at: &Point, out: &mut [f64]| out[0] = at.x.iter().map(|x| x * x).sum();
        let it = it.with_response(Response::new("G").terminal(squares));
        with_states(it, Arrays::of(&[("u", &[("i", 1, 3)])]))
    })
}

/// x' = rate from 0, where an event at t = 0.5 triples the rate, and another at 0.75 does nothing.
fn gears() -> impl ModelEvaluator {
    let model = Ode::with_parameters([0.0, 1.0], [("rate", 1.0)], |_t, x, _p, dx| {
        dx.copy_from_slice(&[x[1], 0.0]);
    });
    model.describe(|mut it| {
        it.held_parameters = 1;
        it.quantities = quantity("speed", |at| at.x[1]);
        let at_time = |t: f64| move |at: &Point, out: &mut [f64]| out[0] = at.t - t;
        let triple = |at: &Point, out: &mut [f64]| out.copy_from_slice(&[at.x[0], 3.0 * at.x[1]]);
        with_states(it, Arrays::of(&[("x", &[]), ("rate", &[])]))
            .with_initial_map(|at: &Point, out: &mut [f64]| out.copy_from_slice(&[0.0, at.p[0]]))
            .with_event(Event::new("shift", at_time(0.5)).reset(triple))
            .with_event(Event::new("later", at_time(0.75)))
    })
}

#[test]
fn a_parameter_follows_until_it_is_set() {
    let (model, plain) = (ramps(), builder("Output: {Times: [1]}"));
    let setup = || plain.setup(&model);
    assert_eq!(model.description().parameters(), [1.0, 1.0, 2.0, 3.0]);
    assert_close(&last(setup().value("a", 2.0).value("k[2]", 2.0).solve()), &[2.0, 2.0, 6.0]);
    assert_close(&last(setup().value("k", 5.0).value("u", 1.0).solve()), &[6.0; 3]);
    assert_close(&last(setup().parameters(&[2.0, 1.0, 2.0, 7.0]).solve()), &[2.0, 4.0, 7.0]);
    let overridden = builder("Model: {Parameters: {'k[1]': 9, k: 4, a: 2}}");
    assert_close(&last(overridden.solve(&model)), &[9.0, 4.0, 4.0]);
}

#[test]
fn in_a_sweep_an_element_wins_over_its_array() {
    let deck =
        "{Sweep: {Grid: {'k[ 3 ]': [7], k: [4, 5]}}, Output: {States: [], Quantities: [total]}}";
    let table = builder(deck).sweep(&ramps()).solve().unwrap();
    assert_eq!(table.names, ["k[3]", "k"]);
    let solution = table.members[1].solution().unwrap();
    assert_eq!(solution.x, [[0.0; 0]]);
    assert_close(&solution.quantities.concat(), &[17.0]);
}

#[test]
fn derivatives_are_by_arrays_but_not_by_followers_unless_named() {
    let solution = builder("Sensitivity Settings: {}").solve(&ramps()).unwrap();
    assert_eq!(solution.inputs, ["a"]);
    assert_close(&solution.gradients["G"], &[28.0]);
    let deck = "Sensitivity Settings: {With Respect To: [k, 'u[2]'], Scales: {u: 2}}";
    let check = builder(deck).setup(&ramps()).check_gradient().unwrap();
    assert_eq!(check.solution.inputs, ["k[1]", "k[2]", "k[3]", "u[2]"]);
    assert_close(&check.solution.gradients["G"], &[2.0, 4.0, 6.0, 4.0]);
    assert!(check.passes(), "{check}");
    let deck = "Sensitivity Settings: {With Respect To: [u], Hessian Direction: {'u[1]': 5, u: 1}}";
    let products = builder(deck).solve(&ramps()).unwrap().hessian_products;
    assert_close(&products["G"].iter().map(|it| it / 1e2).collect::<Vec<_>>(), &[0.1, 0.02, 0.02]);
}

#[test]
fn an_element_keeps_its_own_tolerance() {
    let model = ramps();
    for map in ["{u: 1, 'u[2]': 2}", "{'u[2]': 2, u: 1}"] {
        let builder = builder(&format!("Integrator Settings: {{Absolute Tolerance: {map}}}"));
        let problem = builder.setup(&model).carry_out(|job| Ok(job.problem)).unwrap();
        let found = problem.absolute_tolerances(&builder.deck().integrator.absolute_tolerance);
        assert_eq!(found.unwrap(), [1.0, 2.0, 1.0]);
    }
}

#[test]
fn wrong_names_are_explained() {
    let cases = [
        ("Output: {States: ['u[4]']}", "`u[4]` is out of range: `u[i]` has i in 1..3"),
        ("Output: {States: [u, 'u[2]']}", "`u[2]` is named twice"),
        ("Output: {States: ['uu[2]']}", "no state `uu[2]`; did you mean `u`?"),
        ("Output: {States: [a]}", "no state `a`"),
        ("Sensitivity Settings: {With Respect To: ['k[1,1]']}", "needs 1 subscript"),
        ("Sensitivity Settings: {With Respect To: ['k[2]', k]}", "`k[2]` is named twice"),
        ("Sensitivity Settings: {Scales: {'k[0]': 1}}", "is out of range"),
        (
            "Sensitivity Settings: {With Respect To: ['k[1]'], Hessian Direction: {k: 1}}",
            "`k[2]` is not in `With Respect To`",
        ),
        ("Integrator Settings: {Absolute Tolerance: {'u[1]': 1, 'u[ 1]': 2}}", "already given"),
    ];
    for (deck, message) in cases {
        let error = builder(deck).solve(&ramps()).unwrap_err().to_string();
        assert!(error.contains(message) && error.contains("deck.yaml:1"), "{error}");
    }
}

#[test]
fn rows_hold_the_chosen_states_however_they_are_solved() {
    let output = "Output: {Times: [0.5, 1], States: ['u[3]', 'u[1]'], Quantities: [total]}";
    let routes = [
        "",
        "Integrator Settings: {Verify: true}",
        "Sensitivity Settings: {Method: Adjoint}",
        "Sensitivity Settings: {Method: Forward}",
    ];
    for route in routes {
        let builder = builder(&format!("{output}\n{route}"));
        let (names, solution) = (builder.column_names(&ramps()).unwrap(), builder.solve(&ramps()));
        let solution = solution.unwrap();
        assert_eq!([names.states, names.quantities].concat(), ["u[3]", "u[1]", "total"]);
        assert_close(&solution.x.concat(), &[1.5, 0.5, 3.0, 1.0]);
        assert_close(&solution.quantities.concat(), &[3.0, 6.0]);
        if route.contains("Forward") {
            assert_close(&solution.sensitivities[0].concat(), &[1.5, 0.5, 3.0, 1.0]);
        } else if route.contains("Verify") {
            let found = solution.verification.unwrap();
            assert!(found.verified && found.error_estimate.len() == 2);
        }
    }
    assert!(builder("Output: {Times: [1]}").solve(&ramps()).unwrap().quantities.is_empty());
}

#[test]
fn a_held_parameter_is_not_seen() {
    let model = gears();
    let builder = builder(
        "Output: {Times: [0.25, 1], Quantities: [speed]}\n\
         Integrator Settings: {Absolute Tolerance: [1e-9]}\n\
         Sensitivity Settings: {With Respect To: [rate], All Initial Values: true}",
    );
    let observer = |step: &StepReport| match (step.x.len(), step.x_dot.len()) {
        (1, 1) => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    };
    let setup = builder.setup(&model).initial_condition(State::new(0.0, [1.0], [0.0]));
    let setup = setup.error_weights(|_, weights| weights.copy_from_slice(&[1e9]));
    let solution = setup.value("rate", 2.0).observer(observer).solve().unwrap();
    assert_eq!(solution.inputs, ["rate", "x"]);
    assert_close(&solution.x.concat(), &[1.5, 5.0]);
    assert_close(&solution.quantities.concat(), &[2.0, 6.0]);
    assert_close(&solution.sensitivities.concat().concat(), &[0.25, 2.0, 1.0, 1.0]);
    assert_close(&[&solution.events[0].x[..], &solution.events[1].x].concat(), &[2.0, 3.5]);

    let mut integrator = builder.create(&model).unwrap();
    assert_close(&integrator.advance_to(1.0).unwrap().x, &[2.0]);
    assert_close(&[integrator.x(), &integrator.events()[0].x].concat(), &[2.0, 0.5]);
    let error = self::builder("Output: {States: [rate]}").solve(&model).unwrap_err().to_string();
    assert!(error.contains("no state `rate`") && !error.contains("did you mean"), "{error}");
}

#[test]
fn a_resumed_run_has_all_its_quantities_and_events() {
    let (folder, model) = (tempfile::tempdir().unwrap(), gears());
    let file = folder.path().join("saved");
    let builder = builder(&format!(
        "Output: {{Interval: 0.4, Quantities: [speed]}}\n\
         Integrator Settings: {{Max Step Size: 0.05}}\n\
         Sensitivity Settings: {{Method: Forward}}\n\
         Restart: {{File: '{}'}}",
        file.display()
    ));
    let until = |step: &StepReport| match step.t > 0.55 {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    builder.setup(&model).observer(until).solve().unwrap_err();
    let solution = builder.setup(&model).resume_from(&file).solve().unwrap();
    assert_close(&solution.x.concat(), &[0.0, 0.4, 1.4, 2.0]);
    assert_close(&solution.sensitivities[0].concat(), &[0.0, 0.4, 1.4, 2.0]);
    assert_close(&solution.quantities.concat(), &[1.0, 1.0, 3.0, 3.0]);
    assert_close(&[&solution.events[0].x[..], &solution.events[1].x].concat(), &[0.5, 1.25]);
}

#[test]
fn a_large_array_is_never_listed() {
    const SIDE: usize = 300;
    let model = Ode::new(vec![1.0; SIDE * SIDE], |_t, _x, dx| dx.fill(1.0)).describe(|mut it| {
        it.state_arrays = Arc::new(Arrays::of(&[("u", &[("i", 1, SIDE), ("j", 1, SIDE)])]));
        it.with_namer(|state| {
            assert_eq!(state, 2 * SIDE + 3, "a state was named for nothing");
            "u[3,4]".to_owned()
        })
    });
    let builder = builder(
        "Output: {States: ['u[3, 4]']}\nIntegrator Settings: {Absolute Tolerance: {u: 1e-8}}",
    );
    assert_close(&last(builder.setup(&model).value("u[3,4]", 5.0).solve()), &[6.0]);
    let error = builder.setup(&model).value("U[1,1]", 0.0).solve().unwrap_err().to_string();
    assert!(error.contains("did you mean `u`?"), "{error}");
}
