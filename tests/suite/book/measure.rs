//! Errors in units of a run's tolerances, and the limits that a run must keep.

use super::catalogue::{Problem, Quantity, Run, Table, Tolerances, Variant};
use super::solving::{Results, Work};

/// The most steps, as a multiple of the published count.
const STEP_RATIO: f64 = 1.1;

/// The factor on every bound when the steps are not chosen for the sensitivities.
const UNTESTED_FACTOR: f64 = 3.0;

pub struct Measured {
    pub problem: String,
    pub run: Run,
    pub work: Work,
    /// Under the run's first check.
    pub error: f64,
    pub faults: Vec<String>,
}

impl Problem {
    pub fn measure(&self, run: &Run, results: Result<Results, String>) -> Measured {
        let (problem, work) = (self.name.clone(), Work::default());
        let mut measured =
            Measured { problem, run: run.clone(), work, error: f64::NAN, faults: Vec::new() };
        match results {
            Ok(results) => {
                measured.check_errors(self, &results);
                measured.check_steps(results.statistics);
            }
            Err(message) => measured.faults.push(message),
        }
        measured
    }
}

impl Measured {
    fn check_errors(&mut self, problem: &Problem, results: &Results) {
        let tolerances = Tolerances(problem.deck(&self.run));
        let is_untested = self.run.variant == Some(Variant::SensitivitiesUntested);
        for name in self.run.checks.iter().rev() {
            let check = &problem.checks[name];
            let errors = check.tables.iter().flat_map(|table| errors(table, results, &tolerances));
            let (error, place) = errors.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
            let bound = check.bound * if is_untested { UNTESTED_FACTOR } else { 1.0 };
            if error.is_nan() || error > bound {
                self.faults
                    .push(format!("{name}: {place} is {error:.1} tolerances off, over {bound}"));
            }
            self.error = error;
        }
    }

    fn check_steps(&mut self, work: Work) {
        self.work = work;
        let Run { published, step_ratio, backward_step_ratio, .. } = &self.run;
        for (what, ours, theirs, ratio) in [
            ("steps", work.steps, published.steps, step_ratio),
            ("backward steps", work.backward_steps, published.backward_steps, backward_step_ratio),
        ] {
            let limit = theirs.map(|count| ratio.unwrap_or(STEP_RATIO) * count as f64);
            if let Some(limit) = limit.filter(|&limit| ours as f64 > limit) {
                self.faults.push(format!("{ours} {what}, over {limit:.0}"));
            }
        }
    }
}

#[track_caller]
pub fn assert_all_hold(measured: &[Measured]) {
    let describe =
        |it: &Measured| format!("{} {}: {}", it.problem, it.run.label(), it.faults.join("; "));
    let faults: Vec<_> = measured.iter().filter(|it| !it.faults.is_empty()).map(describe).collect();
    assert!(!measured.is_empty() && faults.is_empty(), "\n{}", faults.join("\n"));
}

/// Each value's error and its place. A value that the results lack has the error NaN.
fn errors(table: &Table, results: &Results, tolerances: &Tolerances) -> Vec<(f64, String)> {
    let largest = max_norm(table.values.iter().copied());
    let error = |(index, &exact): (usize, &f64)| {
        let (row, column) = (index / table.names.len(), index % table.names.len());
        let (name, t) = (&table.names[column], table.t.get(row));
        if t.is_some_and(|&t| t > tolerances.final_time() * (1.0 + 1e-9)) {
            return None;
        }
        let unit = match table.of {
            Quantity::States | Quantity::Sensitivity => {
                let absolute = tolerances.absolute(name) / table.scale.unwrap_or(1.0);
                tolerances.relative() * exact.abs() + absolute
            }
            Quantity::SensitivityField => tolerances.relative() * largest,
            Quantity::Field => tolerances.overall() * largest,
            _ => tolerances.overall() * exact.abs(),
        };
        let value = look_up(table, results, row, column).unwrap_or(f64::NAN);
        let place = format!("{} {name} at {t:?} ({value:e} for {exact:e})", table.by);
        Some((((value - exact) / unit).abs(), place))
    };
    table.values.iter().enumerate().filter_map(error).collect()
}

fn max_norm(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).max_by(f64::total_cmp).unwrap_or(f64::NAN)
}

/// The references' name for a state. Typed decks call `c2_3_4` either `c2[3,4]` or `c[3,4,2]`.
fn reference_name(state: &str) -> String {
    match state.split_terminator(['[', ',', ']']).collect::<Vec<_>>()[..] {
        [array, i, j, species] => format!("{array}{species}_{i}_{j}"),
        ref parts => parts.join("_"),
    }
}

fn look_up(table: &Table, results: &Results, row: usize, column: usize) -> Option<f64> {
    let name = table.names[column].as_str();
    let is_named = |known: &String| known == name || reference_name(known) == name;
    let in_rows = |rows: &Vec<Vec<f64>>| {
        let is_wanted = |t: &f64| (t - table.t[row]).abs() <= 1e-9 * t.abs();
        let values = rows.get(results.t.iter().position(is_wanted)?)?;
        match name {
            "max" => Some(max_norm(values.iter().copied())),
            _ => Some(values[results.names.iter().position(is_named)?]),
        }
    };
    match table.of {
        Quantity::States => in_rows(&results.x),
        Quantity::Sensitivity | Quantity::SensitivityField => {
            in_rows(results.sensitivities.get(&table.by)?)
        }
        Quantity::Events => {
            let are_same = results.events.iter().map(|event| &event.name).eq(&table.names);
            are_same.then(|| results.events[column].t)
        }
        Quantity::Responses => results.responses.get(name).copied(),
        Quantity::Gradient | Quantity::Field => {
            let gradient = results.gradients.get(&table.by)?;
            match name {
                "max" => Some(max_norm(gradient.values().copied())),
                "sum" => Some(gradient.values().sum()),
                _ => gradient.iter().find(|(input, _)| is_named(input)).map(|(_, &slope)| slope),
            }
        }
        Quantity::Hessian => results.hessians.get(&table.by)?.get(row)?.get(column).copied(),
    }
}
