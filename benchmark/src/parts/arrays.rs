//! The diurnal problem as typed arrays with no method named, beside the built-in model with its own
//! preconditioner.

use peers::Tolerances;
use tempora::ParameterList;

use super::cores::diurnal_times;
use crate::decks::{Run, diurnal, end_at, set_tolerances, shipped};
use crate::report::{Report, Table, figure};
use crate::timing::best_of;
use crate::{Result, heap};

const SIDE: usize = 200;
/// From sunrise to noon.
const END: f64 = 21_600.0;
const TOLERANCES: Tolerances = Tolerances { relative: 1e-5, absolute: 1e-3 };

pub fn run(report: &Report) -> Result<()> {
    let mut decks = [diurnal([SIDE, SIDE], END)?, typed()?];
    decks.iter_mut().for_each(|deck| set_tolerances(deck, TOLERANCES));
    let times = diurnal_times(decks.each_ref())?;
    let mut table = Table::new(
        "Model | Steps | GMRES iterations | Load (ms) | One core (s) | Over built-in | Heap, in state vectors | Gain, two threads | Gain, two ranks",
    );
    let mut ozone = Vec::new();
    for ((name, deck), [one, threads, ranks]) in ["Built-in", "Typed"].iter().zip(&decks).zip(times)
    {
        let (solution, bytes) = heap::peak(|| Run::load(deck).map(|run| run.solve()));
        let (solution, [loading]) = (solution?, best_of(3, [&mut || drop(Run::load(deck))]));
        let (steps, iterations) =
            (solution.statistics.steps, solution.statistics.linear_iterations);
        let vectors = bytes as f64 / (8 * solution.x[0].len()) as f64;
        let figures = [1e3 * loading, one, one / times[0][0], vectors, one / threads, one / ranks];
        table.row(format!("{name} | {steps} | {iterations} | {}", figures.map(figure).join(" | ")));
        ozone.push(solution.responses["ozone"]);
    }
    assert!((ozone[1] / ozone[0] - 1.0).abs() < 1e-4, "the two spellings disagree");
    report.table("arrays", &table)
}

fn typed() -> Result<ParameterList> {
    let mut deck = shipped("diurnal/typed")?;
    deck.set("Model/Sizes/N", SIDE).remove("Output");
    end_at(&mut deck, END);
    Ok(deck)
}
