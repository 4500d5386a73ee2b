//! `tempora convergence`.

use std::path::PathBuf;

use clap::Args;
use serde::Serialize;

use super::console::{Console, Heading};
use super::deck::{DeckOptions, Written};
use super::fault::{Fault, Reason};
use super::review::Job;
use super::signals::signal_flag;
use super::study::StudyOptions;
use super::table::{number, table};
use crate::tools::{ConvergenceStudy, Refinement, Verdict};

#[derive(Args)]
#[group(id = "convergence")]
pub(super) struct Options {
    #[command(flatten)]
    deck: DeckOptions,
    /// Further decks, each a study of its own
    #[arg(value_name = "MORE")]
    more: Vec<PathBuf>,
    #[command(flatten)]
    study: StudyOptions,
}

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    heading: Heading<'a>,
    studies: Vec<NamedStudy<'a>>,
}

#[derive(Serialize)]
struct NamedStudy<'a> {
    deck: &'a str,
    #[serde(flatten)]
    study: &'a ConvergenceStudy,
}

impl Options {
    pub fn execute(&self, console: &Console) -> Result<(), Fault> {
        let mut jobs = vec![self.deck.load(console)?.into_job(console)?];
        for path in &self.more {
            jobs.push(self.deck.review(Written::read(path, console)?, console)?.into_job(console)?);
        }
        let paths: Vec<_> = self.deck.path.iter().chain(&self.more).map(PathBuf::as_path).collect();
        let plot = self.study.prepare(&paths, console)?;
        let names: Vec<_> = paths.iter().map(|path| path.display().to_string()).collect();
        let mut studies = Vec::new();
        for (Job { builder, model }, name) in jobs.iter().zip(&names) {
            let study = ConvergenceStudy::run_until(builder, &**model, Some(signal_flag()))?;
            if !console.is_json {
                console.print(&report(name, &study))?;
            }
            studies.push(study);
        }
        let named: Vec<_> =
            names.iter().zip(&studies).map(|(deck, study)| NamedStudy { deck, study }).collect();
        let short = named.iter().filter(|it| !it.study.verdict.passes());
        let short: Vec<_> = short.map(|it| format!("{}: {}", it.deck, finding(it.study))).collect();
        let fault = (!short.is_empty()).then(|| Fault::new(Reason::Order, short.join("\n")));
        let fault = plot.save(&ConvergenceStudy::figure(&studies), console).err().or(fault);
        if console.is_json {
            console.print_json(&Json { heading: Heading::new(fault.as_ref()), studies: named })?;
        }
        fault.map_or(Ok(()), Err)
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
