//! `tempora convergence`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::console::{Console, FORMAT};
use super::deck::DeckOptions;
use super::fault::Fault;
use super::study::StudyOptions;
use super::table::{number, table};
use crate::parameters::ParameterList;
use crate::tools::{ConvergenceStudy, Refinement, Verdict};

#[derive(Args)]
#[group(id = "convergence")]
pub(super) struct Options {
    #[command(flatten)]
    deck: DeckOptions,
    /// Further decks, each a study of its own
    #[arg(value_name = "DECK")]
    more: Vec<PathBuf>,
    #[command(flatten)]
    study: StudyOptions,
}

impl Options {
    pub fn execute(&self, console: &Console) -> Result<(), Fault> {
        let plot = self.study.prepare(console)?;
        let mut builders = vec![self.deck.load(console)?];
        for path in &self.more {
            builders.push(self.deck.check(ParameterList::from_file(path)?, console)?);
        }
        let names = self.deck.path.iter().chain(&self.more).map(|path| path.display().to_string());
        let (names, mut studies): (Vec<_>, _) = (names.collect(), Vec::new());
        for (builder, name) in builders.iter().zip(&names) {
            let study = ConvergenceStudy::run(builder, &*builder.model()?)?;
            if !console.is_json {
                console.print(&report(name, &study))?;
            }
            studies.push(study);
        }
        let short = studies.iter().zip(&names).filter(|(study, _)| !study.verdict.passes());
        let short: Vec<_> =
            short.map(|(study, name)| format!("{name}: {}", finding(study))).collect();
        if console.is_json {
            let status = if short.is_empty() { "finished" } else { "failed" };
            let mut object = json!({"format": FORMAT, "status": status, "studies": studies});
            names
                .iter()
                .enumerate()
                .for_each(|(i, name)| object["studies"][i]["deck"] = json!(name));
            if !short.is_empty() {
                object["message"] = json!(short.join("\n"));
            }
            console.print_json(&object)?;
        }
        plot.save(&ConvergenceStudy::figure(&studies))?;
        if short.is_empty() { Ok(()) } else { Err(Fault::failed(short.join("\n"))) }
    }
}

fn report(deck: &str, study: &ConvergenceStudy) -> String {
    let mut rows = vec![["step", "error", "order", ""].map(String::from).to_vec()];
    let before = [None].into_iter().chain(study.runs.iter().map(|run| run.error));
    rows.extend(study.runs.iter().zip(before).map(|(run, before)| row(run, before)));
    let reference = if study.has_exact_solution { "the exact" } else { "a refined" };
    let method = &study.method;
    format!(
        "{deck}: {method}, against {reference} solution\n{}{}\n\n",
        table(&rows),
        finding(study)
    )
}

fn row(run: &Refinement, error_before: Option<f64>) -> Vec<String> {
    let ratio = error_before.zip(run.error).map(|(before, now)| before / now);
    let order =
        ratio.filter(|_| !run.is_lost_in_rounding).map(|ratio| format!("{:.2}", ratio.log2()));
    let remark = match &run.failure {
        Some(failure) => failure,
        None if run.is_lost_in_rounding => "lost in rounding",
        None if run.is_fitted => "fitted",
        None => "",
    };
    let error = run.error.map(|error| format!("{error:.2e}"));
    vec![number(run.step), error.unwrap_or_default(), order.unwrap_or_default(), remark.to_owned()]
}

fn finding(study: &ConvergenceStudy) -> String {
    let expected = study.expected_order;
    match (study.verdict, study.order) {
        (Verdict::Reached, Some(order)) => format!("order {order:.2}, where {expected} is expected"),
        (_, Some(order)) => format!("order {order:.2} is short of {expected}"),
        (Verdict::LostInRounding, _) => {
            "the error is lost in rounding before an order shows; try fewer `Convergence/Coarsest Steps`"
                .to_owned()
        }
        _ => "the runs do not converge; try more `Convergence/Coarsest Steps`, or a shorter run".to_owned(),
    }
}
