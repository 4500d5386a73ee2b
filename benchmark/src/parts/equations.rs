//! What typed equations cost: to load, to evaluate beside Rust, and as their number grows.

use std::hint::black_box;

use tempora::{ModelEvaluator, ParameterList, Point};

use crate::classics::{AkzoNobel, Brusselator, Classic, Kepler, Robertson, Statement};
use crate::decks::Run;
use crate::race::largest_error;
use crate::report::{Report, Table, figure, megabytes};
use crate::timing::best_of;
use crate::{Result, heap};

/// About how many rates are evaluated in one timing.
const RATES_TIMED: usize = 40_000;

pub fn run(report: &Report) -> Result<()> {
    let mut table = Table::new(
        "Problem | States | Load (ms) | Solve (ms) | Heap (MB) | f, typed (ns) | f, Rust (ns) | Typed / Rust",
    );
    table.row(measure(&Robertson.statement(), &*Robertson.in_rust())?);
    table.row(measure(&Kepler.statement(), &*Kepler.in_rust())?);
    table.row(measure(&AkzoNobel.statement(), &*AkzoNobel.in_rust())?);
    for grid in [400, 2_000, 6_000, 20_000].map(Brusselator) {
        table.row(measure(&grid.statement(), &*grid.in_rust())?);
    }
    report.table("equations", &table)
}

fn measure(statement: &Statement, in_rust: &dyn ModelEvaluator) -> Result<String> {
    let (name, text) = (statement.name, statement.deck());
    let load = || Run::load(&ParameterList::from_text(&text, name)?);
    let (run, bytes) = heap::peak(|| load().inspect(|run| drop(run.solve())));
    let run = run?;
    let [loading, solving] = best_of(3, [&mut || drop(load()), &mut || drop(run.solve())]);
    let [typed, written] = evaluation_times(statement, [&*run.model, in_rust]);
    let [loading, solving] = [1e3 * loading, 1e3 * solving].map(figure);
    let rates = [1e9 * typed, 1e9 * written, typed / written].map(figure).join(" | ");
    let (size, heap) = (statement.initial.len(), megabytes(bytes));
    Ok(format!("{name} | {size} | {loading} | {solving} | {heap} | {rates}"))
}

/// The seconds that one evaluation of each model takes.
fn evaluation_times(statement: &Statement, models: [&dyn ModelEvaluator; 2]) -> [f64; 2] {
    let x: Vec<_> = (0..statement.initial.len()).map(|i| 1.5 + (i as f64).sin()).collect();
    let x_dot = if statement.algebraic == 0 { &[] } else { &x[..] };
    let (at, calls) = (Point::new(0.0, &x, x_dot, &statement.parameters), RATES_TIMED / x.len());
    let evaluate = |model: &dyn ModelEvaluator, out: &mut [f64]| {
        (0..calls).for_each(|_| black_box(model).evaluate(black_box(&at), out).expect("defined"));
    };
    let (mut typed, mut written) = (x.clone(), x.clone());
    let times = best_of(
        20,
        [&mut || evaluate(models[0], &mut typed), &mut || evaluate(models[1], &mut written)],
    );
    // A residual's sign is a matter of spelling.
    let [typed, written] = [typed, written].map(|f| f.iter().map(|x| x.abs()).collect::<Vec<_>>());
    assert!(largest_error(&typed, &written, 1.0) < 1e-8, "the two spellings disagree");
    times.map(|seconds| seconds / calls as f64)
}
