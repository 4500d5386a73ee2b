//! Time per step and memory as the diurnal grid grows.

use crate::decks::{Run, diurnal};
use crate::report::{Report, Table, figure, megabytes};
use crate::timing::best_of;
use crate::{Result, heap};

/// Short, so that the finest grid needs about as many GMRES iterations a step as the coarsest.
const END: f64 = 60.0;

pub fn run(report: &Report) -> Result<()> {
    let mut table = Table::new(
        "Unknowns | Steps | GMRES iterations | Time per step (ms) | Per unknown (ns) | Heap (MB) | In state vectors",
    );
    for side in [71, 123, 224, 708] {
        let (deck, unknowns) = (diurnal([side, side], END)?, 2 * side * side);
        let (loaded, bytes) = heap::peak(|| Run::load(&deck).map(|run| (run.solve(), run)));
        let (solution, run) = loaded?;
        let (steps, iterations) =
            (solution.statistics.steps, solution.statistics.linear_iterations);
        let [per_step] = best_of(2, [&mut || drop(run.solve())]).map(|all| all / steps as f64);
        let times = [1e3 * per_step, 1e9 * per_step / unknowns as f64].map(figure).join(" | ");
        let (heap, vectors) = (megabytes(bytes), figure(bytes as f64 / (8 * unknowns) as f64));
        table.row(format!("{unknowns} | {steps} | {iterations} | {times} | {heap} | {vectors}"));
    }
    report.table("growth", &table)
}
