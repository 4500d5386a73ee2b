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

const GRIDS: [Brusselator; 4] =
    [Brusselator(400), Brusselator(2_000), Brusselator(6_000), Brusselator(20_000)];

pub fn run(report: &Report) -> Result<()> {
    let mut table = Table::new(
        "Problem | States | Load (ms) | Solve (ms) | Heap (MB) | f, typed (ns) | f, Rust (ns) | Typed / Rust",
    );
    table.row(written_out(Robertson)?);
    table.row(written_out(Kepler)?);
    table.row(written_out(AkzoNobel)?);
    for grid in GRIDS {
        table.row(written_out(grid)?);
    }
    for grid in GRIDS {
        let statement = Statement { name: "Brusselator, as an array", ..grid.statement() };
        table.row(measure(&statement, &as_array(&statement), &*grid.in_rust())?);
    }
    report.table("equations", &table)
}

/// With an equation for each state.
fn written_out(classic: impl Classic) -> Result<String> {
    let statement = classic.statement();
    measure(&statement, &statement.deck(), &*classic.in_rust())
}

/// The Brusselator's deck with one array, whose elements are in the order of the Rust model's states.
fn as_array(Statement { initial, parameters, times, .. }: &Statement) -> String {
    let (nodes, end) = (initial.len() / 2, times[times.len() - 1]);
    let [a, b, d] = [0, 1, 2].map(|index| parameters[index]);
    format!(
        "
Model:
  Sizes: {{N: {nodes}}}
  Indices: {{i: 1..N, s: 1..2}}
  Parameters: {{a: {a}, b: {b}, d: {d}}}
  States:
    c[i,s]: if(s == 1, 1 + sin(2*pi*i/(N + 1)), 3)
  Definitions:
    edge[s]: if(s == 1, 1, 3)
    around[i,s]: if(i > 1, c[i-1,s], edge[s]) + if(i < N, c[i+1,s], edge[s])
    exchange[i]: c[i,1]^2*c[i,2] - b*c[i,1]
  Equations:
    - c[i,1]' = a - c[i,1] + exchange[i] + d*(around[i,1] - 2*c[i,1])
    - c[i,2]' = d*(around[i,2] - 2*c[i,2]) - exchange[i]
Integrator Settings: {{Final Time: {end}}}
Output: {{Times: {times:?}}}
Parallel: {{Threads: 1}}
"
    )
}

fn measure(statement: &Statement, text: &str, in_rust: &dyn ModelEvaluator) -> Result<String> {
    let name = statement.name;
    let load = || Run::load(&ParameterList::from_text(text, name)?);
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
