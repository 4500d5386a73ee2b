//! Many runs of one deck.

mod program;

use std::f64::consts::LN_2;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tempora::{Cause, Error, IntegratorBuilder, Ode, ParameterList, Status, SweepTable};

use crate::support::{assert_close, deck};

const DECAY: &str = "
Model:
  Parameters: {k: 1, start: 1}
  States: {y: start}
  Equations: [y' = -k*y]
Integrator Settings: {Relative Tolerance: 1e-9, Absolute Tolerance: 1e-12}
";

fn sweep(list: &ParameterList) -> Result<SweepTable, Error> {
    let builder = IntegratorBuilder::new(list)?;
    builder.sweep(&*builder.model()?).solve()
}

fn values(table: &SweepTable) -> Vec<f64> {
    table.members.iter().flat_map(|member| member.values.clone()).collect()
}

#[test]
fn a_grid_runs_every_combination_in_order() {
    let table =
        sweep(&deck(DECAY, &["Sweep/Grid={k: [1, 2], y: {From: 3, To: 4, Count: 3}}"])).unwrap();
    assert_eq!(table.names, ["k", "y"]);
    assert_eq!(values(&table), [1.0, 3.0, 1.0, 3.5, 1.0, 4.0, 2.0, 3.0, 2.0, 3.5, 2.0, 4.0]);
    for member in &table.members {
        let (solution, [k, y]) = (member.solution().unwrap(), [0, 1].map(|i| member.values[i]));
        assert_eq!((member.status(), &solution.t[..]), (Status::Finished, &[1.0][..]));
        assert_close(&solution.x[0], &[y * (-k).exp()], 1e-8, 0.0);
    }
}

#[test]
fn listed_values_advance_together_and_reach_initial_expressions() {
    let lists = [
        "Sweep/List={k: {From: 0.01, To: 1, Count: 3, Spacing: Logarithmic}, start: [5, 6, 7]}",
        "Output/Times=[0, 0.5]",
    ];
    let table = sweep(&deck(DECAY, &lists)).unwrap();
    assert_eq!(values(&table), [0.01, 5.0, 0.1, 6.0, 1.0, 7.0]);
    let rows = table.members[1].solution().unwrap().x.concat();
    assert_close(&rows, &[6.0, 6.0 * (-0.05_f64).exp()], 1e-8, 0.0);
}

#[test]
fn members_have_events_responses_and_gradients() {
    let settings = [
        "Sweep={List: {start: [1]}, Grid: {k: [0.5, 2]}}",
        "Events/half={When: y - 0.5, Action: Stop}",
        "Responses/T={Terminal: t}",
        "Sensitivity Settings={Method: Forward, With Respect To: [k]}",
    ];
    let table = sweep(&deck(DECAY, &settings)).unwrap();
    assert_eq!([0, 1].map(|i| table.members[i].status()), [Status::Finished, Status::Stopped]);
    let [slow, fast] = [0, 1].map(|i| table.members[i].solution().unwrap());
    assert_close(
        &[fast.responses["T"], fast.gradients["T"][0]],
        &[LN_2 / 2.0, -LN_2 / 4.0],
        1e-7,
        0.0,
    );
    assert_close(&slow.sensitivities[0].concat(), &[-(-0.5_f64).exp()], 1e-7, 0.0);
}

#[test]
fn a_failed_member_loses_no_other() {
    let settings = [
        "Model/Equations=[y' = k*y^2]",
        "Model/States/y=sqrt(start)",
        "Sweep/List={k: [-1, 2, 1, 0.5], start: [1, 1, -1, 1]}",
    ];
    let table = sweep(&deck(DECAY, &settings)).unwrap();
    let end = |index: usize| table.members[index].solution().unwrap().x[0][0];
    assert_close(&[end(0), end(3)], &[0.5, 2.0], 1e-7, 0.0);
    assert!(
        matches!(&table.members[1].outcome, Err(Error::Failed(failure)) if failure.cause == Cause::BlowUp)
    );
    assert_close(&table.members[1].solution().unwrap().t, &[0.5], 1e-6, 0.0);
    assert!(matches!(&table.members[2].outcome, Err(Error::Input(_))));
}

#[test]
fn results_do_not_depend_on_the_threads() {
    let [one, three] = ["Parallel/Threads=1", "Parallel/Threads=3"].map(|threads| {
        let table = sweep(&deck(DECAY, &["Sweep/Grid/k={From: 0, To: 9, Count: 2000}", threads]));
        table.unwrap().members.into_iter().map(|member| member.outcome.unwrap()).collect::<Vec<_>>()
    });
    assert!(one.len() == 2000 && one == three);
}

#[test]
fn a_cancelled_sweep_keeps_the_members_that_finished() {
    let flag = AtomicBool::new(false);
    let model = Ode::with_parameters([1.0], [("k", 0.0)], |_, x, p, dx| {
        flag.fetch_or(p[0] == 3.0, Relaxed);
        dx[0] = -p[0] * x[0];
    });
    let builder = IntegratorBuilder::new(&deck("Parallel: {Threads: 1}", &[])).unwrap();
    let table =
        builder.sweep(&model).grid("k", [1.0, 2.0, 3.0, 4.0]).cancel_on(&flag).solve().unwrap();
    let is_cancelled = |index: usize| matches!(&table.members[index].outcome, Err(Error::Failed(it)) if it.cause == Cause::Cancelled);
    assert_eq!([0, 1, 2, 3].map(is_cancelled), [false, false, true, true]);
}

#[test]
fn mistakes_name_their_place() {
    let mistakes = [
        ("Sweep={}", "nothing is swept"),
        ("Sweep/Grid/kk=[1]", "Sweep/Grid/kk: the model has no parameter or state `kk`"),
        ("Sweep/Grid/k=[]", "no values"),
        ("Sweep/List={k: [1, 2], y: [1]}", "1 values, but 2 for `k`"),
        ("Sweep={List: {k: [1]}, Grid: {k: [2]}}", "also in `List`"),
        ("Sweep/Grid/k={From: 0, To: 1, Count: 5, Spacing: Logarithmic}", "zero"),
        ("Sweep/Grid/k={From: 0, To: 1}", "Count"),
        ("Sweep/Grid/k={From: 0, To: 1, Count: 1}", "Count"),
        ("Sweep/Grid={k: {From: 0, To: 1, Count: 1e6}, y: [1, 2]}", "limit"),
    ];
    for (assignment, expected) in mistakes {
        let message = sweep(&deck(DECAY, &[assignment])).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
    let too_many_rows = ["Sweep/Grid/k={From: 0, To: 1, Count: 1e4}", "Output/Interval=1e-4"];
    assert!(sweep(&deck(DECAY, &too_many_rows)).unwrap_err().to_string().contains("limit"));
    let for_all = ["Sweep/Grid/k=[1, 2]", "Integrator Settings/Absolute Tolerance=[1, 1]"];
    assert!(matches!(sweep(&deck(DECAY, &for_all)), Err(Error::Input(_))));
}
