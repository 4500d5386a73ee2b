//! What derivatives of large problems cost beside a plain solve, in time and in memory.

use tempora::ParameterList;

use crate::decks::{Run, diurnal, shipped};
use crate::report::{Report, Table, figure, megabytes};
use crate::timing::best_of;
use crate::{Result, heap};

const SENSITIVITY: &str = "Sensitivity Settings";
const DAY: f64 = 86_400.0;
const BUDGET_MEGABYTES: f64 = 4.0;

pub fn run(report: &Report) -> Result<()> {
    let mut table = Table::new(
        "Derivatives | Forward steps, plain | With them | Plain (s) | With them (s) | Multiple",
    );
    let mut dispersion = shipped("atmospheric-dispersion/adjoint-2d")?;
    table.row(multiple("Dispersion, adjoint, the published settings", &dispersion, 10)?);
    dispersion.remove("Sensitivity Settings/Adjoint");
    table.row(multiple("Dispersion, adjoint, the default `Adjoint` list", &dispersion, 10)?);
    for inputs in [["q1", "q2"], ["Kh", "Kv"]] {
        for (side, is_tested) in [("outside", false), ("inside", true)] {
            let mut deck = diurnal([160, 160], DAY / 4.0)?;
            deck.assign("Sensitivity Settings={Method: Forward, Forward: {Corrector: Staggered}}")?;
            deck.set("Sensitivity Settings/With Respect To", inputs)
                .set("Sensitivity Settings/Forward/In Error Test", is_tested);
            let name = format!("Diurnal by {}, {side} the error test", inputs.join(" and "));
            table.row(multiple(&name, &deck, 2)?);
        }
    }
    report.table("multiples", &table)?;
    report.table("budget", &adjoint_memory()?)
}

fn without_derivatives(deck: &ParameterList) -> Result<Run> {
    let mut plain = deck.clone();
    plain.remove(SENSITIVITY);
    Run::load(&plain)
}

fn multiple(name: &str, deck: &ParameterList, rounds: usize) -> Result<String> {
    let (plain, full) = (without_derivatives(deck)?, Run::load(deck)?);
    let (mut few, mut many) = (0, 0);
    let [plain, full] = best_of(
        rounds,
        [&mut || few = plain.solve().statistics.steps, &mut || {
            many = full.solve().statistics.steps
        }],
    );
    let times = [plain, full, full / plain].map(figure).join(" | ");
    Ok(format!("{name} | {few} | {many} | {times}"))
}

fn adjoint_memory() -> Result<Table> {
    let mut table = Table::new(
        "Days | Steps | Plain heap (MB) | Adjoint, all stored (MB) | Budget (MB) | Adjoint, on the budget (MB) | Time over all stored",
    );
    for days in [1.0, 10.0] {
        let mut deck = diurnal([32, 32], days * DAY)?;
        deck.set("Sensitivity Settings/Method", "Adjoint");
        let (plain, stored) = (without_derivatives(&deck)?, Run::load(&deck)?);
        deck.set("Sensitivity Settings/Adjoint/Memory Budget", BUDGET_MEGABYTES);
        let bounded = Run::load(&deck)?;
        let (solution, plain) = heap::peak(|| plain.solve());
        let [all, budgeted] = [&stored, &bounded].map(|run| heap::peak(|| run.solve()).1);
        let times = best_of(2, [&mut || drop(stored.solve()), &mut || drop(bounded.solve())]);
        let [plain, all, budgeted] = [plain, all, budgeted].map(megabytes);
        let (steps, ratio) = (solution.statistics.steps, figure(times[1] / times[0]));
        table.row(format!(
            "{days} | {steps} | {plain} | {all} | {BUDGET_MEGABYTES} | {budgeted} | {ratio}"
        ));
    }
    Ok(table)
}
