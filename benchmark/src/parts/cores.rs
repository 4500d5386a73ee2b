//! Two cores against one: threads, ranks and a sweep.

use tempora::ParameterList;

use super::ranks::on_two_ranks;
use crate::Result;
use crate::decks::{Run, end_at, shipped};
use crate::report::{Report, Table, figure};
use crate::timing::{best_of, timed};

const ROUNDS: usize = 3;

/// A quarter of the deck's own span.
const END: f64 = 21_600.0;

pub fn run(report: &Report) -> Result<()> {
    let mut table = Table::new("Work | One core (s) | Two cores (s) | Gain");
    let mut deck = shipped("diurnal/distributed")?;
    end_at(&mut deck, END);
    let [[one, threads, ranks]] = diurnal_times([&deck])?;
    let [sweep_on_one, sweep_on_two] = sweep_times()?;
    for (name, one, two) in [
        ("Diurnal, two threads", one, threads),
        ("Diurnal, two ranks", one, ranks),
        ("10,000 Robertson solves, two threads", sweep_on_one, sweep_on_two),
    ] {
        table.row(format!("{name} | {}", [one, two, one / two].map(figure).join(" | ")));
    }
    report.table("cores", &table)
}

/// For each diurnal deck, in turns: on one thread, on two, and on two ranks.
pub fn diurnal_times<const N: usize>(decks: [&ParameterList; N]) -> Result<[[f64; 3]; N]> {
    let mut runs = Vec::new();
    for deck in decks {
        runs.push((deck, Run::load(deck)?, Run::load(deck.clone().set("Parallel/Threads", 2))?));
    }
    let mut best = [[f64::INFINITY; 3]; N];
    for _ in 0..ROUNDS {
        for (best, (deck, one, two)) in best.iter_mut().zip(&runs) {
            let ((alone, first), (threaded, second)) =
                (timed(|| one.solve()), timed(|| two.solve()));
            let ranks = on_two_ranks(deck)?;
            assert!(alone == threaded, "threads changed the result");
            assert!(
                (ranks.ozone / alone.responses["ozone"] - 1.0).abs() < 1e-4,
                "ranks changed it"
            );
            *best = [best[0].min(first), best[1].min(second), best[2].min(ranks.seconds)];
        }
    }
    Ok(best)
}

/// On one thread and on two.
fn sweep_times() -> Result<[f64; 2]> {
    let mut deck = shipped("robertson/default")?;
    deck.assign("Sweep/Grid/k1={From: 0.02, To: 0.08, Count: 100}")?;
    deck.assign("Sweep/Grid/k2={From: 5e3, To: 2e4, Count: 100}")?;
    let (one, two) = (Run::load(&deck)?, Run::load(deck.set("Parallel/Threads", 2))?);
    let sweep = |run: &Run| {
        let table = run.builder.sweep(&*run.model).solve().expect("the sweep is valid");
        assert!(table.members.iter().all(|member| member.outcome.is_ok()));
    };
    Ok(best_of(2 * ROUNDS, [&mut || sweep(&one), &mut || sweep(&two)]))
}
