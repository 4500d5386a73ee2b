//! Events with `At` and `Every`.

use std::ops::ControlFlow;

use tempora::{Error, IntegratorBuilder, Observer, Occurrence, Ode, Status, StepReport};

use super::harness::{Case, case, each};
use crate::support::{assert_close, deck, solve};

const DOSE: &str = "Set: {c: c + 1}";

fn decay(span: [f64; 2]) -> Case {
    case("c: 0", "c' = -c", span)
}

/// What is left at a time of the unit doses before it.
fn left(doses: &[f64], t: f64) -> f64 {
    doses.iter().filter(|&&dose| dose < t).map(|dose| (dose - t).exp()).sum()
}

#[test]
fn listed_times_fire_exactly_in_any_order_and_as_often_as_listed() {
    let times = [0.0, 0.5, 0.5, 1.25, 2.0];
    decay([0.0, 2.0])
        .with("Model/Parameters={lag: 0.25}")
        .with("Output/Interval=0.25")
        .event("dose", &format!("At: [2, lag + 1, 0.5, -1, 0, 2*lag, 2.001], {DOSE}"))
        .check(|run| {
            assert_eq!(run.event_times(), times);
            run.follows(0, |t| left(&times, t));
        });
}

#[test]
fn a_period_runs_from_its_first_time_up_to_its_last() {
    let fires = |span, keys: &str, times: &[f64]| {
        decay(span).event("dose", &format!("{keys}, {DOSE}")).long().check(|run| {
            assert_close(&run.event_times(), times, 1e-15, 0.0);
        });
    };
    fires([1.0, 2.0], "Every: 0.5", &[1.0, 1.5, 2.0]);
    fires([0.0, 0.3], "Every: 0.1", &[0.0, 0.1, 0.2, 0.3]);
    fires([0.0, 1.0], "Every: 0.1, From: 0.1, Until: 0.3", &[0.1, 0.2, 0.3]);
    fires([0.0, 0.1], "Every: 0.1, From: -1000.3", &[0.0, 0.1]);
    fires([0.0, 1.0], "Every: 0.75, From: -1", &[0.5]);
    fires([0.0, 1.0], "Every: 0.1, From: 2", &[]);
    fires([1.0, 0.0], "Every: 0.25, Until: 0.5", &[1.0, 0.75, 0.5]);
    fires([1.0, 0.0], "At: [0, 0.5, 3]", &[0.5, 0.0]);
    fires([1e9, 1e9 + 1.0], "Every: 0.5", &[1e9, 1e9 + 0.5, 1e9 + 1.0]);
}

#[test]
fn times_that_only_rounding_separates_are_one() {
    case("c: 0, y: 0", "c' = 0; y' = if(t < 0.3, 1, 0)", [0.0, 0.4])
        .event("double", "At: 0.1*3, Set: {c: 2*c}")
        .event("dose", &format!("At: 0.3, {DOSE}"))
        .event("tick", "Every: 0.1, From: 0.1, Until: 0.3")
        .with("Integrator Settings/Stop Times=[0.30000000000000004]")
        .with("Output/Times=[0.3, 0.30000000000000004, 0.4]")
        .with("Responses/G={Sum: c + 1, Times: [0.30000000000000004]}")
        .check(|run| {
            assert_eq!(run.event_names(), ["tick", "tick", "double", "dose", "tick"]);
            run.close(&run.column(0), &[0.0, 0.0, 1.0]);
            run.close(&[run.solution.responses["G"]], &[1.0]);
            run.ends_at(&[1.0, 0.3]);
        });
}

#[test]
fn a_set_at_the_final_time_counts_in_terminal_values_and_not_in_rows() {
    let trough = left(&[0.0, 1.0], 2.0);
    decay([0.0, 2.0])
        .event("dose", &format!("Every: 1, {DOSE}"))
        .with("Responses={last: {Terminal: c}, datum: {Sum: c, Times: [0, 2]}}")
        .check(|run| {
            let (t, responses) = (&run.solution.t, &run.solution.responses);
            assert!(t.is_sorted_by(|a, b| a < b) && t.last() == Some(&2.0), "{t:?}");
            run.ends_at(&[trough]);
            run.close(&[responses["last"], responses["datum"]], &[trough + 1.0, trough]);
        });
}

#[test]
fn a_dose_reaches_a_system_at_rest_and_its_algebraic_states() {
    case("c: 0, z: 0", "c' = -z; z = 2*c", [0.0, 1e6 + 1.0])
        .event("dose", &format!("At: 1e6, {DOSE}"))
        .long()
        .check(|run| run.ends_at(&[1.0, 2.0].map(|it| it * (-2_f64).exp())));
}

#[test]
fn fixed_steps_land_on_a_time_and_keep_their_grid() {
    let name = "Simple Integration Control Strategy";
    case("c: 0", "c' = 1", [0.0, 1.0])
        .event("dose", &format!("At: [0, 0.375, 0.5], {DOSE}"))
        .with(&format!(
            "Integration Control Strategy Selection={{Integration Control Strategy Type: {name}, \
             {name}: {{Take Variable Steps: false, Fixed dt: 0.25}}}}"
        ))
        .check(|run| {
            assert_eq!(run.solution.t, [0.0, 0.25, 0.375, 0.5, 0.75, 1.0]);
            run.close(&run.column(0), &[0.0, 1.25, 1.375, 2.5, 3.75, 4.0]);
        });
}

#[test]
fn a_time_may_stop_the_run() {
    for stop in [0.0, 0.5, 1.0] {
        let case = case("x: 1", "x' = -x", [0.0, 1.0]);
        case.event("end", &format!("At: {stop}, Action: Stop")).long().check(|run| {
            assert_eq!(
                (run.solution.status, run.solution.t.last()),
                (Status::Stopped, Some(&stop))
            );
            run.ends_at(&[f64::exp(-stop)]);
        });
    }
}

const PLAIN: &str = "
Model: {Parameters: {tau: 1}, States: {c: 0}, Equations: [c' = -c]}
Integrator Settings: {Final Time: 2, Relative Tolerance: 1e-9}
Events: {dose: {Every: tau, Set: {c: c + 1}}}
Responses: {G: {Terminal: c}}";

#[test]
fn a_hundred_thousand_times_take_a_few_steps_each() {
    let count = 100_000;
    let times: Vec<_> = (0..count).map(|i| f64::from(i * 7919 % count) / 5e4).collect();
    let mut list = deck(PLAIN, &["Events={dose: {Set: {c: c + 1}}}", "Output/Times=[2]"]);
    list.set("Events/dose/At", times.clone());
    let solution = solve(&list).unwrap();
    assert!(solution.events.iter().map(|it| it.t).eq(each(0..=count - 1).map(|i| i / 5e4)));
    assert_close(&[solution.responses["G"]], &[left(&times, 2.0)], 1e-8, 0.0);
    assert!(solution.statistics.steps < 3 * times.len(), "{:?}", solution.statistics);
}

#[test]
fn times_follow_a_sweep_and_verify() {
    let builder = IntegratorBuilder::new(&deck(PLAIN, &["Sweep/Grid={tau: [0.75, 1.5]}"])).unwrap();
    let table = builder.sweep(&*builder.model().unwrap()).solve().unwrap();
    let found: Vec<_> =
        table.members.iter().map(|it| it.solution().unwrap().responses["G"]).collect();
    assert_close(&found, &[left(&[0.0, 0.75, 1.5], 2.0), left(&[0.0, 1.5], 2.0)], 1e-7, 0.0);
    let solution = solve(&deck(PLAIN, &["Integrator Settings/Verify=true"])).unwrap();
    assert!(solution.verification.unwrap().verified);
    assert_close(&[solution.responses["G"]], &[1.0 + left(&[0.0, 1.0], 2.0)], 1e-8, 0.0);
}

struct Listener<'a>(&'a mut Vec<f64>);

impl Observer for Listener<'_> {
    fn after_step(&mut self, _: &StepReport) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    fn at_event(&mut self, event: &Occurrence) {
        self.0.push(event.t);
    }
}

#[test]
fn a_rust_model_takes_doses_step_by_step_and_goes_on() {
    let text = "
Integrator Settings: {Final Time: 2, Relative Tolerance: 1e-9}
Events: {dose: {Every: 1, Set: {x0: x0 + 1}}, high: {When: x0 > 1.4}}";
    let builder = IntegratorBuilder::new(&deck(text, &[])).unwrap();
    let model = Ode::new([0.0], |_, x, dx| dx[0] = -x[0]);
    let mut integrator = builder.create(&model).unwrap();
    while !integrator.is_finished() {
        integrator.step().unwrap();
    }
    assert_close(integrator.x(), &[1.0 + left(&[0.0, 1.0], 2.0)], 1e-7, 0.0);
    integrator.set_final_time(4.0).unwrap();
    let trough = left(&[0.0, 1.0, 2.0, 3.0], 4.0);
    assert_close(&integrator.advance_to(4.0).unwrap().x, &[trough], 1e-7, 0.0);
    assert_close(integrator.x(), &[trough + 1.0], 1e-7, 0.0);
    let times: Vec<_> = integrator.events().iter().map(|event| event.t).collect();
    assert_eq!(times, [0.0, 1.0, 2.0, 2.0, 3.0, 3.0, 4.0, 4.0]);

    let mut heard = Vec::new();
    builder.setup(&model).observer(Listener(&mut heard)).solve().unwrap();
    assert_eq!(heard, [0.0, 1.0, 2.0, 2.0]);
}

#[test]
fn mistakes_name_the_key_and_the_cause() {
    for (keys, place, cause) in [
        ("Every: tau - 1", "/Every", "above 0"),
        ("Every: -1", "/Every", "above 0"),
        ("Every: 1e-12", "/Every", "limit of 10000000"),
        ("Every: 1, From: -1e300", "/Every", "rounding"),
        ("Every: 1, From: 1/(tau - 1)", "/From", "must be a time"),
        ("At: [1, sqrt(-tau)]", "/At", "NaN"),
        ("At: [c]", "/At", "When: t >= next"),
        ("Every: 1, Until: t", "/Until", "before the run"),
        ("At: 1, When: c", "/At", "both `When` and `At`"),
        ("At: 1, Until: 2", "/Until", "belongs to `Every`"),
        ("At: 1, Direction: Rising", "/Direction", "leave it out"),
        ("When: c > 1, Direction: Falling", "/Direction", "turns true"),
        ("Action: Stop", ":", "`At` or `Every`"),
    ] {
        let result = solve(&deck(PLAIN, &[&format!("Events/other={{{keys}}}")]));
        let Err(Error::Input(mistake)) = result else { panic!("{keys} is accepted") };
        let text = mistake.to_string();
        assert!(text.contains(&format!("Events/other{place}")) && text.contains(cause), "{text}");
    }
}

#[test]
fn a_period_that_ends_before_it_begins_draws_a_warning() {
    let solution = solve(&deck(PLAIN, &["Events/dose/From=2", "Events/dose/Until=1"])).unwrap();
    assert!(solution.events.is_empty() && solution.warnings[0].contains("`dose` never fires"));
}
