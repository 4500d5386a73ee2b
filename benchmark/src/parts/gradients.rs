//! The gradient of an integral of Robertson's kinetics, beside CVODES.

use peers::Tolerances;
use peers::sundials::GradientMethod::{HermiteAdjoint, PolynomialAdjoint, Simultaneous, Staggered};
use peers::sundials::robertson_gradient;
use tempora::ParameterList;

use crate::Result;
use crate::classics::{Classic, Robertson};
use crate::decks::{Run, end_at, solver};
use crate::race::{Contender, Race, best_time};
use crate::report::{Report, Table, figure};

const GOALS: [f64; 3] = [1e-3, 1e-5, 1e-7];

/// That of the CVODES example `cvsRoberts_ASAi_dns`.
const END: f64 = 4e7;

pub fn run(report: &Report) -> Result<()> {
    let statement = Robertson.statement();
    let mut deck = ParameterList::from_text(&statement.deck(), statement.name)?;
    deck.set("Responses/G/Integral", "x2");
    end_at(&mut deck, END);
    let tight = Tolerances { relative: 1e-12, absolute: 1e-12 * statement.scale };
    let exact = robertson_gradient(Staggered, END, tight)().ok_or("no reference")?;
    let race = Race { exact: &exact, scale: statement.scale, least_error: GOALS[2] };

    let mut table = Table::new("Method | Error | CVODES (µs) | tempora (µs) | Lead");
    for (name, methods) in
        [("Forward", [Simultaneous, Staggered]), ("Adjoint", [HermiteAdjoint, PolynomialAdjoint])]
    {
        deck.set("Sensitivity Settings/Method", name);
        let model = Run::load(&deck)?.model;
        let [first, second] = methods
            .map(|method| Contender::new("CVODES", move |it| robertson_gradient(method, END, it)));
        let ours = |it| solver(&deck, &*model, it, |solution| solution.gradients["G"].clone());
        let curves = race.run(&[first, second, Contender::new("tempora", ours)]);
        for goal in GOALS {
            let [theirs, ours] = ["CVODES", "tempora"].map(|team| best_time(&curves, team, goal));
            let figures = [1e6 * theirs, 1e6 * ours, theirs / ours].map(figure).join(" | ");
            table.row(format!("{name} | {goal:.0e} | {figures}"));
        }
    }
    report.table("gradients", &table)
}
