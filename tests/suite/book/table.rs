//! The guide's table of steps and errors.

use super::catalogue::root;
use super::measure::Measured;

const PAGE: &str = "docs/guide/problem-results.md";

const INTRODUCTION: &str = "\
# Results on the test problems

`TEMPORA_REGENERATE=1 cargo test --test suite book` writes this page, from runs on one process.
Errors are in units of the run's tolerances; [the test problems](problems.md) defines them.
Each \"published\" column belongs to the one before it, and is empty where no figure is known.
";

const HEADER: &str = "\
| Deck | Example | Steps | Published | Rejected | Backward steps | Published | Error in | Error | Published |
|---|---|--:|--:|--:|--:|--:|---|--:|--:|
";

/// The column of our error, among a row's pieces between bars.
const ERROR_COLUMN: usize = 9;

fn row(Measured { run, work, error, .. }: &Measured) -> String {
    let count = |count: Option<usize>| count.map(|count| count.to_string()).unwrap_or_default();
    let size =
        |error: f64| format!("{error:.*}", usize::from(error < 9.95) + usize::from(error < 0.995));
    let cells = [
        run.label(),
        run.published.example.clone(),
        work.steps.to_string(),
        count(run.published.steps),
        work.rejected_steps.to_string(),
        count(Some(work.backward_steps).filter(|&steps| steps > 0)),
        count(run.published.backward_steps),
        run.checks[0].trim_end_matches(|c: char| c.is_ascii_digit() || c == '-').to_owned(),
        size(*error),
        run.published.error.map(size).unwrap_or_default(),
    ];
    format!("| {} |\n", cells.join(" | "))
}

/// Rounding differs between platforms and sends an adaptive run down another sequence of steps,
/// which moves its counts a little and its error by a small factor.
fn cells_agree(column: usize, saved: &str, found: &str) -> bool {
    match (saved.trim().parse::<f64>(), found.trim().parse::<f64>()) {
        (Ok(a), Ok(b)) if column == ERROR_COLUMN => a.max(b) <= 5.0 * a.min(b) + 1.0,
        (Ok(a), Ok(b)) => (a - b).abs() <= 0.15 * a.max(b) + 15.0,
        _ => saved == found,
    }
}

fn lines_agree(saved: &str, found: &str) -> bool {
    let mut cells = saved.split('|').zip(found.split('|')).enumerate();
    saved.matches('|').count() == found.matches('|').count()
        && cells.all(|(column, (saved, found))| cells_agree(column, saved, found))
}

pub fn compare_or_rewrite<'a>(problems: impl Iterator<Item = &'a [Measured]>) {
    let mut page = INTRODUCTION.to_owned();
    for runs in problems {
        page += &format!("\n## {}\n\n{HEADER}", runs[0].problem);
        page.extend(runs.iter().map(row));
    }
    if std::env::var_os("TEMPORA_REGENERATE").is_some() {
        std::fs::write(root().join(PAGE), &page).unwrap();
    }
    let saved = std::fs::read_to_string(root().join(PAGE)).unwrap();
    let advice = format!("{PAGE} is out of date: run `TEMPORA_REGENERATE=1 cargo test`");
    for (saved, found) in saved.lines().zip(page.lines()) {
        assert!(lines_agree(saved, found), "{advice}\nsaved: {saved}\nfound: {found}");
    }
    assert_eq!(saved.lines().count(), page.lines().count(), "{advice}");
}
