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
    let mut table = Table::new("Derivatives | Plain (s) | With them (s) | Multiple");
    let mut dispersion = shipped("atmospheric-dispersion/adjoint-2d")?;
    table.row(multiple("Dispersion, adjoint, the published settings", &dispersion)?);
    dispersion.remove("Sensitivity Settings/Adjoint");
    table.row(multiple("Dispersion, adjoint, the default `Adjoint` list", &dispersion)?);
    for (name, is_tested) in [("outside", false), ("inside", true)] {
        let mut deck = diurnal([160, 160], DAY / 4.0)?;
        deck.assign("Sensitivity Settings={Method: Forward, With Respect To: [Kh, Kv]}")?;
        deck.set("Sensitivity Settings/Forward/Corrector", "Staggered")
            .set("Sensitivity Settings/Forward/In Error Test", is_tested);
        table.row(multiple(&format!("Diurnal, two staggered, {name} the error test"), &deck)?);
    }
    report.table("multiples", &table)?;
    report.table("budget", &adjoint_memory()?)
}

fn without_derivatives(deck: &ParameterList) -> Result<Run> {
    let mut plain = deck.clone();
    plain.remove(SENSITIVITY);
    Run::load(&plain)
}

fn multiple(name: &str, deck: &ParameterList) -> Result<String> {
    let (plain, full) = (without_derivatives(deck)?, Run::load(deck)?);
    let [plain, full] = best_of(3, [&mut || drop(plain.solve()), &mut || drop(full.solve())]);
    Ok(format!("{name} | {}", [plain, full, full / plain].map(figure).join(" | ")))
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
