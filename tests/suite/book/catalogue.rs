//! The data files: each problem's runs, and its reference values.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use tempora::ParameterList;

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn params() -> PathBuf {
    root().join("params")
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Problem {
    #[serde(skip)]
    pub name: String,
    /// How the reference values were computed.
    source: String,
    pub runs: Vec<Run>,
    pub checks: BTreeMap<String, Check>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Run {
    pub deck: String,
    /// Overrides, as `--set` takes them.
    pub set: Vec<String>,
    pub variant: Option<Variant>,
    /// Replaces the deck's output times by those of the references within its span.
    pub resampled: bool,
    /// The processes to run it on, besides one.
    pub ranks: Option<usize>,
    pub slow: bool,
    /// The first is the one whose error is tabulated.
    pub checks: Vec<String>,
    pub published: Published,
    /// The most steps, as a multiple of the published count, where 1.1 is not reached.
    pub step_ratio: Option<f64>,
    pub backward_step_ratio: Option<f64>,
}

/// A change to a deck, or to how it is run, that the published examples also make.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
pub enum Variant {
    /// The model supplies no derivatives.
    #[serde(rename = "differences")]
    Differences,
    /// The tolerances are given as a function.
    #[serde(rename = "weight function")]
    WeightFunction,
    #[serde(rename = "four threads")]
    FourThreads,
    #[serde(rename = "sensitivities untested")]
    SensitivitiesUntested,
    #[serde(rename = "simultaneous")]
    Simultaneous,
    #[serde(rename = "staggered")]
    Staggered,
    #[serde(rename = "one at a time")]
    OneAtATime,
}

/// What the SUNDIALS example reports print. It is a yardstick, never a reference.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Published {
    pub example: String,
    pub steps: Option<usize>,
    /// Of all backward runs together.
    pub backward_steps: Option<usize>,
    /// The error of the printed values under the run's first check.
    pub error: Option<f64>,
}

/// Reference values, and the error allowed in them in units of the run's tolerances.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Check {
    pub bound: f64,
    pub tables: Vec<Table>,
}

/// One value for each name, in a row for each time. The names `max` and `sum` stand for the largest
/// magnitude and the sum of all entries.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Table {
    pub of: Quantity,
    /// The parameter of a sensitivity, or the response that is differentiated.
    #[serde(default)]
    pub by: String,
    /// The value of a sensitivity's parameter.
    pub scale: Option<f64>,
    #[serde(default)]
    pub t: Vec<f64>,
    pub names: Vec<String>,
    pub values: Vec<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Quantity {
    States,
    Sensitivity,
    /// A sensitivity that passes near zero, so that errors are relative to its largest value.
    #[serde(rename = "sensitivity field")]
    SensitivityField,
    /// The times of all events, in order.
    Events,
    Responses,
    Gradient,
    /// A gradient whose entries share a unit, so that errors are relative to the largest.
    Field,
    /// With a row for each name.
    Hessian,
}

impl Problem {
    pub fn read(name: &str) -> Self {
        let name = name.replace('_', "-");
        let path = root().join(format!("tests/suite/book/data/{name}.json"));
        let problem: Self = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        assert!(!problem.source.is_empty());
        Self { name, ..problem }
    }

    pub fn path(&self, run: &Run) -> PathBuf {
        params().join(&self.name).join(&run.deck)
    }

    pub fn deck(&self, run: &Run) -> ParameterList {
        let mut deck = ParameterList::from_file(self.path(run)).unwrap();
        run.set.iter().for_each(|assignment| deck.assign(assignment).unwrap());
        deck
    }

    /// The run's own overrides, and that of its output times if it is resampled.
    pub fn overrides(&self, run: &Run) -> Vec<String> {
        let end = Tolerances(self.deck(run)).final_time();
        let mut times: Vec<f64> = self.tables(run).flat_map(|table| table.t.clone()).collect();
        times.retain(|&t| t <= end);
        times.sort_by(f64::total_cmp);
        times.dedup();
        let output = run.resampled.then(|| format!("Output={{Times: {times:?}}}"));
        run.set.iter().cloned().chain(output).collect()
    }

    pub fn tables<'a>(&'a self, run: &'a Run) -> impl Iterator<Item = &'a Table> {
        run.checks.iter().flat_map(|check| &self.checks[check].tables)
    }
}

impl Run {
    /// The deck's name, its overrides, and its variant in words.
    pub fn label(&self) -> String {
        let settings =
            self.set.iter().filter_map(|assignment| assignment.split_once('/')).map(|it| it.1);
        let deck = settings.fold(format!("`{}`", self.deck), |all, it| format!("{all}, `{it}`"));
        let words = match self.variant {
            None => return deck,
            Some(Variant::Differences) => "Jacobian by differences",
            Some(Variant::WeightFunction) => "weights from a function",
            Some(Variant::FourThreads) => "four threads",
            Some(Variant::SensitivitiesUntested) => "states alone in the error test",
            Some(Variant::Simultaneous) => "simultaneous",
            Some(Variant::Staggered) => "staggered",
            Some(Variant::OneAtATime) => "one at a time",
        };
        format!("{deck}, {words}")
    }
}

/// The tolerances that a deck sets.
pub struct Tolerances(pub ParameterList);

impl Tolerances {
    const ABSOLUTE: &str = "Integrator Settings/Absolute Tolerance";

    fn number(&self, path: &str) -> Option<f64> {
        self.0.get(path).ok().flatten()
    }

    pub fn final_time(&self) -> f64 {
        self.number("Integrator Settings/Final Time").unwrap()
    }

    pub fn relative(&self) -> f64 {
        self.number("Integrator Settings/Relative Tolerance").unwrap_or(1e-6)
    }

    pub fn absolute(&self, state: &str) -> f64 {
        let own = || self.number(&format!("{}/{state}", Self::ABSOLUTE));
        self.number(Self::ABSOLUTE).or_else(own).unwrap_or(1e-9)
    }

    /// The unit of relative error in what is derived from the states: the loosest tolerance. The
    /// absolute one counts where it is a single number, for then the states are of order one.
    pub fn overall(&self) -> f64 {
        let others = [Self::ABSOLUTE, "Sensitivity Settings/Adjoint/Relative Tolerance"];
        others.iter().filter_map(|path| self.number(path)).fold(self.relative(), f64::max)
    }
}
