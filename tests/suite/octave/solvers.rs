//! The options of `ode15i` and `ode15s`, on y' = −y.

use std::f64::consts::{E, LN_2};
use std::ops::ControlFlow;

use tempora::Action::{Record, Stop};
use tempora::Crossing::{Both, Falling, Rising};
use tempora::octave::{Options, Output, Trajectory, ode15i, ode15s};
use tempora::{Cause, Error};

use super::{decay, robertson};
use crate::support::assert_close;

fn implicit(tspan: &[f64], options: Options) -> Trajectory {
    ode15i(decay, tspan, &[1.0], &[-1.0], options).unwrap()
}

fn explicit(options: Options) -> Trajectory {
    ode15s(|_, y, out| out[0] = -y[0], &[0.0, 1.0], &[1.0], options).unwrap()
}

fn tight() -> Options<'static> {
    Options::new().rel_tol(1e-10).abs_tol([1e-12])
}

fn level(level: f64) -> impl Fn(f64, &[f64], &[f64]) -> f64 {
    move |_, y, _| y[0] - level
}

#[track_caller]
fn assert_decays(run: &Trajectory, accuracy: f64) {
    let exact: Vec<_> = run.t.iter().map(|t| (run.t[0] - t).exp()).collect();
    assert_close(&run.y.concat(), &exact, accuracy, 0.0);
}

fn longest_step(run: &Trajectory) -> f64 {
    run.t.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max)
}

#[test]
fn two_times_return_every_step_of_at_most_a_tenth() {
    for span in [[0.0, 1.0], [1.0, 0.0]] {
        let run = implicit(&span, Options::new());
        assert_eq!([run.t[0], run.t[run.statistics.steps]], span);
        assert!(longest_step(&run) < 0.1 + 1e-9 && run.t.len() < 30 && run.te.is_empty());
        assert_decays(&run, 3e-3);
    }
}

#[test]
fn more_times_return_just_those_however_many_steps_lie_between() {
    for tspan in [[0.0, 0.3, 1.0], [1.0, 0.5, 0.0]] {
        let run = implicit(&tspan, Options::new().max_step(1e-4).refine(4));
        assert!(run.t == tspan && run.statistics.steps >= 10_000);
        assert_decays(&run, 1e-4);
    }
}

#[test]
fn options_bound_the_steps_and_the_order() {
    for span in [[0.0, 1.0], [1.0, 0.0]] {
        let run = implicit(&span, Options::new().initial_step(1e-3).max_step(0.01));
        assert_close(&[(run.t[1] - run.t[0]).abs(), longest_step(&run)], &[1e-3, 0.01], 1e-6, 0.0);
    }
    let run = implicit(&[0.0, 1.0], Options::new().max_order(1));
    let backward_euler = run.t.windows(2).fold(1.0, |y, pair| y / (1.0 + pair[1] - pair[0]));
    assert_close(run.y.last().unwrap(), &[backward_euler], 1e-3, 0.0);
}

#[test]
fn refine_divides_each_step() {
    let [plain, refined] = [1, 4].map(|refine| implicit(&[0.0, 1.0], tight().refine(refine)));
    assert_eq!(refined.t.iter().step_by(4).copied().collect::<Vec<_>>(), plain.t);
    assert_close(&[refined.t[5]], &[0.75 * plain.t[1] + 0.25 * plain.t[2]], 1e-12, 0.0);
    assert_decays(&refined, 1e-8);
}

#[test]
fn a_start_is_made_consistent() {
    assert_decays(&ode15i(decay, &[0.0, 1.0], &[1.0], &[0.0], tight()).unwrap(), 1e-8);
    assert_decays(&explicit(tight()), 1e-8);
    assert_decays(&explicit(tight().initial_slope([5.0])), 1e-8);
    let run = ode15i(robertson, &[0.0, 1.0], &[1.0, 0.0, 0.1], &[-0.04, 0.04, 0.0], Options::new());
    assert_close(&run.unwrap().y[0], &[1.0, 0.0, 0.0], 0.0, 1e-9);
}

#[test]
fn a_stop_ends_on_the_event_whatever_the_times() {
    for tspan in [&[0.0, 1.0][..], &[0.0, 0.5, 1.0, 1.5], &[0.0, 1.0, 2.0, 3.0]] {
        let options = tight().event(Rising, Stop, level(0.9)).event(Both, Record, level(0.8));
        let run =
            implicit(tspan, options.event(Falling, Stop, level(0.5)).event(Both, Stop, level(1.0)));
        assert_eq!((&run.ie[..], run.t.last()), (&[1, 2][..], run.te.last()));
        assert_close(&run.te, &[1.25_f64.ln(), LN_2], 1e-7, 0.0);
        assert_close(&run.ye.concat(), &[0.8, 0.5], 1e-12, 0.0);
        assert_decays(&run, 1e-8);
    }
}

#[test]
fn events_work_backward_and_may_read_the_slope() {
    let run = implicit(
        &[1.0, 0.0],
        tight().event(Falling, Stop, level(2.0)).event(Rising, Record, level(2.0)),
    );
    assert_close(&run.te, &[1.0 - LN_2], 1e-7, 0.0);
    let slopes = [-0.5];
    let options = || tight().event(Both, Stop, |_, _, yp| yp[0] - slopes[0]);
    assert_close(
        &[implicit(&[0.0, 1.0], options()).te, explicit(options()).te].concat(),
        &[LN_2; 2],
        1e-6,
        0.0,
    );
}

#[test]
fn the_output_function_gets_the_selection_and_may_end_the_run() {
    let mut calls = Vec::new();
    let log = |call: Output| {
        calls.push(match call {
            Output::Init { span, y } => format!("init {span:?} {y:.3?}"),
            Output::Point { t, y } => format!("{t} {y:.3?}"),
            Output::Done => "done".to_owned(),
        });
        if calls.len() < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let options = tight().abs_tol([1e-9, 1e-8]).output_fn(log).output_sel([1]).event(
        Both,
        Record,
        |t, _, _| t - 0.500_001,
    );
    let run =
        ode15i(decay, &[0.0, 0.25, 0.5, 0.75, 1.0], &[1.0, 2.0], &[-1.0, -2.0], options).unwrap();
    assert_eq!(calls, ["init [0.0, 1.0] [2.000]", "0.25 [1.558]", "0.5 [1.213]", "done"]);
    assert_eq!((run.t.len(), run.y[2].len(), run.te.len()), (3, 2, 0));
}

#[test]
fn mass_matrices_may_be_constant_varying_or_singular() {
    let jacobian = || tight().jacobian(|_, _, by_y| by_y.add(0, 0, -1.0));
    let cases = [
        (jacobian(), 1.0 / E),
        (jacobian().mass([(0, 0, 2.0)]), 1.0 / E.sqrt()),
        (tight().varying_mass(|t, _, v, out| out[0] = (1.0 + t) * v[0]), 0.5),
        (jacobian().varying_mass(|_, y, v, out| out[0] = 2.0 * y[0] * v[0]), 0.5),
    ];
    for (options, end) in cases {
        assert_close(explicit(options).y.last().unwrap(), &[end], 1e-8, 0.0);
    }
    let f = |_: f64, y: &[f64], out: &mut [f64]| out.copy_from_slice(&[-y[0], y[0] + y[1] - 1.0]);
    let run = ode15s(f, &[0.0, 1.0], &[1.0, 0.0], tight().mass([(0, 0, 1.0)])).unwrap();
    assert_close(run.y.last().unwrap(), &[1.0 / E, 1.0 - 1.0 / E], 1e-8, 0.0);
}

#[test]
fn a_failure_keeps_the_points_before_it() {
    let drain = ode15s(
        |_, _, out| out[0] = -1.0,
        &[0.0, 0.5, 2.0],
        &[1.0],
        Options::new().non_negative([0]),
    );
    let Err(Error::Failed(failure)) = drain else { panic!("{drain:?}") };
    assert_eq!((failure.cause, &failure.partial.t[..]), (Cause::Constraint, &[0.0, 0.5][..]));
    let undefined =
        ode15i(|_, _, _, out| out[0] = f64::NAN, &[0.0, 1.0], &[1.0], &[-1.0], Options::new());
    assert!(matches!(undefined, Err(Error::Failed(failure)) if failure.cause == Cause::NotFinite));
}

#[test]
fn bad_arguments_are_refused_by_name() {
    let refuses = |tspan: &[f64], yp0: &[f64], options, name: &str| {
        let result = ode15i(decay, tspan, &[1.0], yp0, options);
        assert!(
            matches!(&result, Err(Error::Input(it)) if it.to_string().contains(name)),
            "{name}: {result:?}"
        );
    };
    for tspan in [
        &[][..],
        &[1.0],
        &[1.0, 1.0],
        &[0.0, 1.0, 1.0, 2.0],
        &[0.0, 1.0, 0.5, 2.0],
        &[0.0, f64::INFINITY],
    ] {
        refuses(tspan, &[-1.0], Options::new(), "tspan");
    }
    refuses(&[0.0, 1.0], &[], Options::new(), "yp0");
    let options = [
        (Options::new().rel_tol(0.0), "RelTol"),
        (Options::new().abs_tol([0.0]), "AbsTol"),
        (Options::new().abs_tol([1.0, 1.0]), "AbsTol"),
        (Options::new().max_step(0.0), "MaxStep"),
        (Options::new().initial_step(-1.0), "InitialStep"),
        (Options::new().max_order(0), "MaxOrder"),
        (Options::new().max_order(6), "MaxOrder"),
        (Options::new().refine(0), "Refine"),
        (Options::new().output_sel([1]), "OutputSel"),
        (Options::new().mass([(1, 1, 1.0)]), "Mass"),
        (Options::new().jacobian(|_, _, _| ()), "implicit_jacobian"),
    ];
    options.into_iter().for_each(|(options, name)| refuses(&[0.0, 1.0], &[-1.0], options, name));
}
