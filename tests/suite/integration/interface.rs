//! The `Integrator` as a program drives it.

use std::f64::consts::LN_2;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use tempora::components::{Convergence, NonlinearProblem, NonlinearSolver, StepFailure};
use tempora::{
    Action, Cause, Error, Event, Failure, Function, IntegratorBuilder, ModelError, ModelEvaluator,
    Observer, Occurrence, Ode, Point, Response, State, StepReport,
};

use super::harness::{STEPPER, decks_for_closures};
use crate::support::{assert_close, deck};

fn decay() -> impl ModelEvaluator {
    Ode::new([1.0], |_, x, dx| dx[0] = -x[0])
}

fn half() -> Event {
    Event::new("half", |at: &Point, out: &mut [f64]| out[0] = at.x[0] - 0.5)
}

fn on_every_stepper(final_time: f64, check: impl Fn(&IntegratorBuilder)) {
    for (name, list) in decks_for_closures(final_time) {
        println!("{name}");
        check(&IntegratorBuilder::new(&list).unwrap());
    }
}

#[track_caller]
fn assert_near(value: f64, expected: f64) {
    assert_close(&[value], &[expected], 1e-3, 0.0);
}

#[track_caller]
fn failure<T: std::fmt::Debug>(result: Result<T, Error>) -> Box<Failure> {
    match result {
        Err(Error::Failed(failure)) => failure,
        other => panic!("{other:?} is no failure"),
    }
}

#[test]
fn steps_rise_to_the_final_time_and_then_do_nothing() {
    on_every_stepper(1.0, |builder| {
        let model = decay();
        let (mut integrator, mut steps) = (builder.create(&model).unwrap(), 0);
        while !integrator.is_finished() {
            let before = integrator.time();
            assert!(integrator.step().unwrap() > before);
            assert_near(integrator.x_dot()[0], -(-integrator.time()).exp());
            assert_eq!(integrator.advance_to(integrator.time()).unwrap().x, integrator.x());
            steps += 1;
        }
        assert_eq!((integrator.step().unwrap(), integrator.statistics().steps), (1.0, steps));
    });
}

#[test]
fn calls_continue_from_one_another_and_past_a_new_final_time() {
    on_every_stepper(1.0, |builder| {
        let model = decay();
        let mut integrator = builder.create(&model).unwrap();
        for t in [0.0, 0.25, 0.25, 0.6, 1.0] {
            assert_near(integrator.advance_to(t).unwrap().x[0], (-t).exp());
        }
        assert!(integrator.advance_to(2.0).unwrap_err().to_string().contains("outside the run"));
        assert!(integrator.advance_to(f64::NAN).is_err());
        assert!(integrator.set_final_time(0.5).is_err());
        integrator.set_final_time(2.0).unwrap();
        let points = integrator.forward_points(&[1.5, 2.0]).unwrap();
        assert_near(points[1].x[0], (-2_f64).exp());
        assert!(integrator.advance_to(0.0).unwrap_err().to_string().contains("has been passed"));
    });
}

#[test]
fn a_run_goes_on_past_a_stop_when_asked_again() {
    let refill = half().action(Action::Stop).reset(|_: &Point, x: &mut [f64]| x[0] = 1.0);
    let area = Response::new("area").integral(|at: &Point, out: &mut [f64]| out[0] = at.x[0]);
    let model = Ode::new([1.0], |_, x, dx| dx[0] = -x[0])
        .describe(|it| it.with_event(refill).with_response(area));
    on_every_stepper(1.5, |builder| {
        let mut integrator = builder.create(&model).unwrap();
        for stops in [1.0, 2.0] {
            assert_near(integrator.advance_to(1.5).unwrap().t, stops * LN_2);
            assert!(integrator.is_stopped());
            assert_near(integrator.responses().into_values().sum(), 0.5 * stops);
        }
        assert_near(integrator.advance_to(1.5).unwrap().x[0], 4.0 * (-1.5_f64).exp());
        assert!(integrator.is_finished() && integrator.events().len() == 2);
    });
}

#[test]
fn an_integrator_moves_to_another_thread() {
    let model = decay();
    let mut integrator = IntegratorBuilder::new(&deck("{}", &[])).unwrap().create(&model).unwrap();
    integrator.advance_to(0.5).unwrap();
    let end = std::thread::scope(|scope| scope.spawn(move || integrator.advance_to(1.0)).join());
    assert_near(end.unwrap().unwrap().x[0], (-1_f64).exp());
}

#[test]
fn the_caller_may_give_the_initial_condition() {
    let f = |_, x: &[f64], out: &mut [f64]| out.copy_from_slice(&[-x[0], x[1] - 2.0 * x[0]]);
    let model = Ode::new([1.0, 0.0], f).with_mass_matrix([(0, 0, 1.0)]);
    on_every_stepper(1.0, |builder| {
        let from = |start| builder.setup(&model).initial_condition(start).create();
        let mut integrator = from(State::new(0.5, [3.0, 0.0], [])).unwrap();
        assert_close(integrator.x(), &[3.0, 6.0], 1e-9, 0.0);
        assert_near(integrator.advance_to(1.0).unwrap().x[1], 6.0 * (-0.5_f64).exp());
        assert!(from(State::new(0.0, [3.0], [])).is_err());
        assert!(from(State::new(0.0, [3.0, 0.0], [1.0])).is_err());
        assert!(from(State::new(f64::NAN, [3.0, 0.0], [])).is_err());
    });
}

/// Three Newton iterations for every stage.
struct ThreeIterations(Arc<AtomicUsize>);

impl NonlinearSolver for ThreeIterations {
    fn solve(
        &mut self,
        problem: &mut dyn NonlinearProblem,
        _: &mut Convergence,
    ) -> Result<(), StepFailure> {
        self.0.fetch_add(1, Relaxed);
        for _ in 0..3 {
            problem.propose()?;
            problem.apply();
        }
        Ok(())
    }
}

#[test]
fn the_caller_may_give_the_nonlinear_solver() {
    for stepper in ["Implicit BDF", "Backward Euler", "Radau5", "KenCarp4"] {
        let (model, calls) = (decay(), Arc::new(AtomicUsize::new(0)));
        let builder = IntegratorBuilder::new(deck("{}", &[]).set(STEPPER, stepper)).unwrap();
        let solution =
            builder.setup(&model).nonlinear_solver(ThreeIterations(calls.clone())).solve().unwrap();
        assert_near(solution.x.last().unwrap()[0], (-1_f64).exp());
        assert!(calls.load(Relaxed) >= solution.statistics.steps, "{stepper}");
    }
}

/// Cancels the run at the first event.
struct Impatient<'a>(&'a mut Vec<f64>, bool);

impl Observer for Impatient<'_> {
    fn after_step(&mut self, step: &StepReport) -> ControlFlow<()> {
        self.0.push(step.t);
        if self.1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn at_event(&mut self, _: &Occurrence) {
        self.1 = true;
    }
}

#[test]
fn an_observer_sees_each_step_and_may_cancel() {
    let model = Ode::new([1.0], |_, x, dx| dx[0] = -x[0]).describe(|it| it.with_event(half()));
    on_every_stepper(10.0, |builder| {
        let mut times = vec![0.0];
        let failure = failure(builder.setup(&model).observer(Impatient(&mut times, false)).solve());
        assert_eq!((failure.cause, &failure.partial.t), (Cause::Cancelled, &times));
        assert!(times[times.len() - 2] < failure.partial.events[0].t && failure.t < 10.0);
    });
}

#[test]
fn wall_time_ends_a_run_that_would_take_days() {
    let model = Ode::new([0.0], |t, _, dx| dx[0] = t.cos());
    let text =
        "{Integrator Settings: {Final Time: 1e9, Max Wall Time: 0.01}, Output: {Times: [0]}}";
    let failure = failure(IntegratorBuilder::new(&deck(text, &[])).unwrap().solve(&model));
    assert_eq!((failure.cause, failure.partial.t.len()), (Cause::Limit, 1));
    assert!(failure.to_string().contains("Max Wall Time"));
}

/// x' = −x, with an error wherever `refuses`.
struct Fussy(fn(&Point) -> bool, ModelError);

impl Function for Fussy {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        out[0] = -at.x[0];
        if self.0(at) { Err(self.1.clone()) } else { Ok(()) }
    }
}

#[test]
fn a_point_out_of_the_domain_is_retried_with_a_shorter_step() {
    let model = Ode::from_function([1.0], Fussy(|at| at.x[0] <= 0.0, ModelError::OutOfDomain));
    for (name, mut list) in decks_for_closures(30.0) {
        list.set("Integrator Settings/Initial Step Size", 20.0)
            .set("Integrator Settings/Relative Tolerance", 1e-4);
        let solution = IntegratorBuilder::new(&list).unwrap().solve(&model).expect(name);
        assert!(
            solution.statistics.rejected_steps > 0 && solution.x.last().unwrap()[0].abs() < 1e-8,
            "{name}"
        );
    }
}

#[test]
fn a_model_may_end_the_run_and_the_points_before_are_kept() {
    let errors = [
        (ModelError::Fatal("the table ends".into()), Cause::Model),
        (ModelError::OutOfDomain, Cause::NotFinite),
    ];
    for (error, cause) in errors {
        let model = Ode::from_function([1.0], Fussy(|at| at.t > 5.0, error));
        on_every_stepper(9.0, |builder| {
            let failure = failure(builder.create(&model).unwrap().forward_points(&[0.5, 9.0]));
            assert_eq!((failure.cause, &failure.partial.t[..]), (cause, &[0.5][..]), "{failure}");
            assert!(failure.t <= 5.0 + 1e-9, "{failure}");
            assert_eq!(failure.to_string().contains("the table ends"), cause == Cause::Model);
        });
    }
}

#[test]
fn an_integrator_that_has_failed_fails_again_and_keeps_its_state() {
    let model = Ode::new([1.0], |t, _, dx| dx[0] = (1.0 - t).sqrt());
    on_every_stepper(2.0, |builder| {
        let mut integrator = builder.create(&model).unwrap();
        for _ in 0..2 {
            assert_eq!(failure(integrator.advance_to(2.0)).cause, Cause::NotFinite);
            assert_near(integrator.x()[0], 5.0 / 3.0);
        }
    });
}

#[test]
fn a_closure_that_forgets_an_entry_is_refused() {
    let builder = IntegratorBuilder::new(&tempora::ParameterList::new()).unwrap();
    let forgets = Ode::new([1.0, 1.0], |_, x, dx| dx[0] = -x[0]);
    let adds = Ode::new([1.0, 1.0], |_, x, dx| {
        dx[0] = -x[0];
        dx[1] += x[0];
    });
    let half = tempora::Event::new("half", |at: &Point, out: &mut [f64]| out[0] = at.t - 0.5)
        .reset(|_: &Point, x: &mut [f64]| x[0] = 1.0);
    let resets = Ode::new([1.0, 1.0], |_, _, dx| dx.fill(1.0)).describe(|it| it.with_event(half));
    for refusal in [builder.solve(&forgets), builder.solve(&adds), builder.solve(&resets)] {
        let message = refusal.unwrap_err().to_string();
        assert!(message.contains("`x1`"), "{message}");
    }
}

#[test]
fn error_weights_must_be_positive_and_response_names_distinct() {
    let builder = IntegratorBuilder::new(&tempora::ParameterList::new()).unwrap();
    let decay = || Ode::new([1.0], |_, x, dx| dx[0] = -x[0]);
    for weight in [0.0, -1.0, f64::NAN] {
        let refusal = builder.setup(&decay()).error_weights(move |_, all| all.fill(weight)).solve();
        assert!(refusal.unwrap_err().to_string().contains("error weight of `x0`"));
    }
    let end = tempora::Response::new("end").terminal(|at: &Point, out: &mut [f64]| out[0] = at.t);
    let twice = decay().describe(|it| it.with_response(end.clone()).with_response(end));
    assert!(builder.solve(&twice).unwrap_err().to_string().contains("named `end`"));
}
