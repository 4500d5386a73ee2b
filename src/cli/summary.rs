//! A run for people to read.

use std::collections::BTreeMap;

use super::excerpt::Excerpt;
use super::report::Report;
use super::table::{GAP, abridged, number, table};
use crate::integrator::{Solution, Status, rounded};

const MOST_LINES: usize = 21;
const MOST_COLUMNS: usize = 7;

pub(super) fn text(report: &Report, excerpt: &Excerpt) -> String {
    let solution = &report.solution;
    let responses =
        solution.responses.iter().map(|(name, &value)| vec![name.clone(), number(value)]);
    let hessians = solution.hessians.iter().map(|(name, rows)| {
        let names = (&solution.inputs[..], &solution.inputs[..]);
        matrix(&format!("Hessian of {name}"), names, &|i, j| rows[i][j])
    });
    let events = abridged(solution.events.len(), MOST_LINES).into_iter().map(|index| match index {
        Some(i) => {
            vec![solution.events[i].name.clone(), format!("t = {}", number(solution.events[i].t))]
        }
        None => vec![GAP.into(), format!("{} in all", solution.events.len())],
    });
    let mut parts = vec![
        headline(report),
        excerpt.text(report.problem),
        section("Events", events.collect()),
        section("Responses", responses.collect()),
        by_input("Gradients", solution, &solution.gradients),
    ];
    parts.extend(hessians);
    parts.push(by_input("Hessian products", solution, &solution.hessian_products));
    parts.push(verification(report));
    parts.push(section("Work", work(report)));
    parts.extend(
        report
            .check
            .iter()
            .map(|check| format!("\nGradient check\n  {}\n", check.text.replace('\n', "\n  "))),
    );
    if !report.files.is_empty() && report.fault.is_none() {
        parts.push(format!("\nWrote {}\n", report.files.join(" and ")));
    }
    parts.concat()
}

fn section(heading: &str, rows: Vec<Vec<String>>) -> String {
    let heading = heading.replace(char::is_control, " ");
    if rows.is_empty() { String::new() } else { format!("\n{heading}\n{}", table(&rows)) }
}

fn headline(report: &Report) -> String {
    let outcome = match (report.solution.status, report.solution.events.last()) {
        (Status::Finished, _) => "Finished".to_owned(),
        (Status::Stopped, Some(event)) => format!("Stopped by an event at t = {}", number(event.t)),
        (Status::Stopped, None) => "Stopped by an event".to_owned(),
        (Status::Failed, _) => "Failed".to_owned(),
    };
    let time = match report.seconds {
        seconds @ 1.0.. => format!("{} s", rounded(seconds, 3)),
        seconds => format!("{} ms", rounded(1e3 * seconds, 3)),
    };
    let steps = report.solution.statistics.steps;
    format!("{outcome} after {steps} step{} in {time}\n", if steps == 1 { "" } else { "s" })
}

/// The verdict of `Verify`, and each state's estimated error.
fn verification(report: &Report) -> String {
    let Some(found) = &report.solution.verification else { return String::new() };
    let verdict = match found.verified {
        true => "Verified to the tolerances".to_owned(),
        false => {
            format!("Not verified; the outputs agree until t = {}", number(found.verified_until))
        }
    };
    let row = |state: usize| {
        vec![report.problem.column_name(state), rounded(found.error_estimate[state], 2)]
    };
    let states = abridged(found.error_estimate.len(), MOST_LINES).into_iter();
    let rows = states.map(|state| state.map_or_else(|| vec![GAP.into()], row));
    format!("\n{verdict}\n{}", section("Estimated errors", rows.collect()))
}

/// One column for each response.
fn by_input(heading: &str, solution: &Solution, vectors: &BTreeMap<String, Vec<f64>>) -> String {
    let (names, vectors): (Vec<_>, Vec<_>) =
        vectors.iter().map(|(name, it)| (name.clone(), it)).unzip();
    if names.is_empty() {
        String::new()
    } else {
        matrix(heading, (&solution.inputs, &names), &|i, j| vectors[j][i])
    }
}

fn matrix(
    heading: &str,
    (rows, columns): (&[String], &[String]),
    entry: &dyn Fn(usize, usize) -> f64,
) -> String {
    let line = |first: &str, cell: &dyn Fn(usize) -> String| -> Vec<String> {
        let cells =
            abridged(columns.len(), MOST_COLUMNS).into_iter().map(|j| j.map_or(GAP.into(), cell));
        [first.to_owned()].into_iter().chain(cells).collect()
    };
    let body = abridged(rows.len(), MOST_LINES).into_iter().map(|row| match row {
        Some(i) => line(&rows[i], &|j| number(entry(i, j))),
        None => vec![GAP.into()],
    });
    section(heading, [line("", &|j| columns[j].clone())].into_iter().chain(body).collect())
}

/// The methods, and every count that is not zero.
fn work(report: &Report) -> Vec<Vec<String>> {
    let solution = &report.solution;
    let methods: Vec<_> = match &solution.methods[..] {
        [only] => vec![only.name.clone()],
        several => several.iter().map(|it| format!("{} ({} steps)", it.name, it.steps)).collect(),
    };
    let mut rows = Vec::new();
    rows.extend((!methods.is_empty()).then(|| vec!["method".into(), methods.join(", ")]));
    rows.extend(
        solution.linear_solver.iter().map(|name| vec!["linear solver".into(), name.clone()]),
    );
    let counts = report.counts().into_iter().filter(|(_, count)| *count != 0);
    rows.extend(counts.map(|(name, count)| {
        vec![name.replace('_', " ").replace("jac", "Jac"), count.to_string()]
    }));
    rows
}
