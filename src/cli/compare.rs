//! `tempora compare`.

use std::time::Duration;

use clap::Args;
use serde::Serialize;

use super::console::{Console, Heading};
use super::deck::DeckOptions;
use super::fault::{Fault, Reason};
use super::review::Job;
use super::signals::signal_flag;
use super::study::StudyOptions;
use super::table::table;
use crate::tools::{Comparison, Contender};

#[derive(Args)]
#[group(id = "compare")]
pub(super) struct Options {
    #[command(flatten)]
    deck: DeckOptions,
    #[command(flatten)]
    study: StudyOptions,
    /// End the comparison after this long
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = duration)]
    time_limit: Duration,
}

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    heading: Heading<'a>,
    best: &'a str,
    #[serde(flatten)]
    comparison: &'a Comparison,
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or("this needs a positive number of seconds")
}

impl Options {
    pub fn execute(&self, console: &Console) -> Result<(), Fault> {
        let Job { builder, model } = self.deck.load(console)?.into_job(console)?;
        let plot = self.study.prepare(self.deck.path.as_deref().as_slice(), console)?;
        let comparison =
            Comparison::run_until(&builder, &*model, self.time_limit, Some(signal_flag()))?;
        let Some(best) = comparison.best() else {
            let reasons =
                table(&comparison.contenders.iter().map(|it| row(it, 1.0)).collect::<Vec<_>>());
            return Err(Fault::new(
                Reason::NoMethod,
                format!("no method solved the problem\n{}", reasons.trim_end()),
            ));
        };
        if console.is_json {
            let saved = plot.save(&comparison.figure(), console);
            let (heading, best) = (Heading::new(saved.as_ref().err()), &best.method);
            return console.print_json(&Json { heading, best, comparison: &comparison }).and(saved);
        }
        let printed = console.print(&report(&comparison, best));
        plot.save(&comparison.figure(), console).and(printed)
    }
}

fn report(comparison: &Comparison, best: &Contender) -> String {
    let (seconds, tolerance) = best.at_target.map_or((1.0, 1.0), |it| (it.seconds, it.tolerance));
    let heads = ["method", "seconds", "ratio", "tolerance", "steps", "evaluations", ""];
    let mut rows = vec![heads.map(String::from).to_vec()];
    rows.extend(comparison.contenders.iter().map(|contender| row(contender, seconds)));
    let (target, asked) = (comparison.target_error, comparison.tolerance);
    let mut text = format!("The work to reach a relative error of {target:.1e}");
    if target > asked {
        text += &format!(" (no method could be shown to reach {asked:.1e})");
    }
    text += &format!(
        ":\n{}\nBest: {}, with a relative tolerance of {tolerance:.1e}",
        table(&rows),
        best.method
    );
    text += " and absolute ones in proportion\n";
    text.extend(best.settings.iter().map(|setting| format!("  --set '{setting}'\n")));
    text
}

fn row(contender: &Contender, least_seconds: f64) -> Vec<String> {
    let mut row = vec![contender.method.clone()];
    row.extend(contender.at_target.map_or_else(<[String; 5]>::default, |trial| {
        [
            format!("{:.2e}", trial.seconds),
            format!("{:.1}", trial.seconds / least_seconds),
            format!("{:.1e}", trial.tolerance),
            trial.steps.to_string(),
            trial.model_evaluations.to_string(),
        ]
    }));
    row.push(match (&contender.dropped, contender.at_target) {
        (_, Some(_)) => String::new(),
        (Some(reason), None) => format!("dropped {reason}"),
        (None, None) => "not accurate enough at any tolerance tried".to_owned(),
    });
    row
}
