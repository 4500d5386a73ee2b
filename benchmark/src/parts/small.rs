//! Classic problems: tempora with no method named, against each peer's best.

use peers::sundials::Method::{Adams, Bdf, DormandPrince, Verner};
use peers::{Problem, Tolerances, diffsol, sundials};
use tempora::{ModelEvaluator, ParameterList, Point, check_jacobian};

use crate::classics::{
    AkzoNobel, Brusselator, Classic, Kepler, LotkaVolterra, Robertson, Statement, VanDerPol,
};
use crate::decks::{Run, solver};
use crate::race::{Contender, Curve, Race, best_time};
use crate::report::{Report, Table, figure};
use crate::{Result, plot};

const GOALS: [f64; 3] = [1e-4, 1e-6, 1e-8];
const TEAMS: [&str; 4] = ["SUNDIALS", "diffsol", "tempora, typed", "tempora, Rust"];

pub fn run(report: &Report) -> Result<()> {
    let panels = [
        race(Kepler)?,
        race(LotkaVolterra)?,
        race(VanDerPol)?,
        race(Robertson)?,
        race(AkzoNobel)?,
        race(Brusselator(400))?,
    ];
    let mut table = Table::new(
        "Problem | Error | SUNDIALS (µs) | diffsol (µs) | Typed (µs) | Rust (µs) | Lead, typed | Lead, Rust",
    );
    let mut all_leads = Vec::new();
    for (name, curves) in &panels {
        for goal in GOALS {
            let times = TEAMS.map(|team| best_time(curves, team, goal));
            let leads = [times[2], times[3]].map(|ours| times[0].min(times[1]) / ours);
            let times = times.map(|seconds| figure(1e6 * seconds)).join(" | ");
            table.row(format!("{name} | {goal:.0e} | {times} | {}", leads.map(figure).join(" | ")));
            all_leads.push(leads);
        }
    }
    let mean = |side: usize| {
        let logarithms = all_leads.iter().map(|leads| leads[side].ln());
        figure((logarithms.sum::<f64>() / all_leads.len() as f64).exp())
    };
    table.row(format!("Geometric mean | | | | | | {} | {}", mean(0), mean(1)));
    report.table("small", &table)?;
    report.picture("work-precision.svg", &plot::work_precision(&TEAMS, &panels)?)
}

fn race(classic: impl Classic) -> Result<(&'static str, Vec<Curve>)> {
    let statement = classic.statement();
    Ok((statement.name, curves(&statement, &*classic.in_rust(), &classic.for_peers())?))
}

fn curves(
    statement: &Statement,
    in_rust: &dyn ModelEvaluator,
    problem: &Problem,
) -> Result<Vec<Curve>> {
    let mut deck = ParameterList::from_text(&statement.deck(), statement.name)?;
    let typed = Run::load(&deck)?.model;
    deck.remove("Model");
    let (own_of_sundials, own_of_diffsol) = match statement.is_stiff {
        true => (&[Bdf][..], diffsol::Method::Bdf),
        false => (&[Verner, DormandPrince, Adams][..], diffsol::Method::Tsit45),
    };
    let tight = Tolerances { relative: 1e-13, absolute: 1e-13 * statement.scale };
    let exact = sundials::solver(problem, own_of_sundials[0], tight)().ok_or("no reference")?;
    check_peers_jacobian(in_rust, &exact[..statement.initial.len()])?;

    let mut contenders = Vec::new();
    for &method in own_of_sundials {
        contenders.push(Contender::new(TEAMS[0], move |it| sundials::solver(problem, method, it)));
    }
    contenders.push(Contender::new(TEAMS[1], |it| diffsol::solver(problem, own_of_diffsol, it)));
    for (team, model) in [(TEAMS[2], &*typed), (TEAMS[3], in_rust)] {
        let deck = &deck;
        contenders.push(Contender::new(team, move |it| solver(deck, model, it, |s| s.x.concat())));
    }
    Ok(Race { exact: &exact, scale: statement.scale, least_error: GOALS[2] }.run(&contenders))
}

/// A wrong Jacobian would slow the peers without changing their results.
fn check_peers_jacobian(model: &dyn ModelEvaluator, x: &[f64]) -> Result<()> {
    let description = model.description();
    let x_dot = if description.form() == tempora::Form::Explicit { &[] } else { x };
    match check_jacobian(model, &Point::new(0.0, x, x_dot, description.parameters()))?.first() {
        Some(disagreement) => Err(format!("{disagreement:?}").into()),
        None => Ok(()),
    }
}
