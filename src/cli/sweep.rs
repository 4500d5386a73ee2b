//! `tempora run` on a deck with a `Sweep`.

use std::path::Path;
use std::sync::Mutex;
use std::time::Instant;

use super::console::Console;
use super::fault::Fault;
use super::signals::{is_signalled, signal_flag};
use super::sweep_report::SweepReport;
use super::target::{Target, is_standard_output};
use super::watch::Watch;
use crate::builder::IntegratorBuilder;
use crate::integrator::Problem;

pub(super) fn execute(
    builder: &IntegratorBuilder,
    problem: &Problem,
    console: &Console,
    csv: Option<&Path>,
    repeat: u32,
) -> Result<(), Fault> {
    let prints_csv = csv.is_some_and(is_standard_output);
    // The signals are caught before there is a file for them to leave behind.
    let watch = Mutex::new(Watch::new(console, !prints_csv));
    let target = console.agreed(csv.filter(|_| console.speaks).map(Target::open).transpose())?;
    let solve = || {
        let show = |share| {
            if let Ok(mut watch) = watch.try_lock() {
                watch.show(share, &|| "sweep".to_owned());
            }
        };
        let start = Instant::now();
        let sweep = builder.sweep(problem.model).across(&console.ranks);
        let table = sweep.cancel_on(signal_flag()).progress(show).solve();
        table.map(|table| (table, start.elapsed().as_secs_f64()))
    };
    let (table, mut seconds) = solve()?;
    for _ in (1..repeat).take_while(|_| !console.ranks.any(is_signalled())) {
        let (_, again) = solve()?;
        seconds = if is_signalled() { seconds } else { seconds.min(again) };
    }
    drop(watch);

    let mut report = SweepReport::new(&table, problem, seconds);
    report.common_warnings().iter().for_each(|warning| console.warn(warning));
    report.warnings = console.warnings();
    let saved = target.map(|mut target| {
        let written = report.write_csv(&mut target);
        let closed = target.close(!report.is_cancelled());
        closed.and_then(|place| written.map(|()| place))
    });
    let saved = saved.transpose().map_err(|error| Fault::output(error.to_string()));
    if let Err(unwritten) = &saved {
        report.fault = Some(unwritten.clone());
    }
    let printed = match (console.is_json, prints_csv) {
        (true, _) => console.print_json(&report),
        (false, true) => Ok(()),
        (false, false) => {
            let file = saved.iter().flatten().map(|place| format!("\nWrote {place}\n"));
            console.print(&(report.text() + &file.collect::<String>()))
        }
    };
    report.fault.map_or(printed, Err)
}
