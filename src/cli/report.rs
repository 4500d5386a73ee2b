//! What there is to say about a run, and its JSON.

use std::collections::BTreeMap;

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::{Map, Value, json};

use super::console::FORMAT;
use super::fault::Fault;
use crate::integrator::{Problem, Solution, Status};
use crate::parallel::Traffic;

pub(super) struct Report<'a> {
    pub problem: &'a Problem<'a>,
    /// The number of reported states on all ranks.
    pub states: usize,
    pub solution: Solution,
    /// Why it failed, if it did.
    pub fault: Option<Fault>,
    pub seconds: f64,
    /// The first rank's, in a distributed run.
    pub traffic: Option<Traffic>,
    pub check: Option<Verdict>,
    /// Where its files went.
    pub files: Vec<String>,
}

/// The result of `--check-gradient`.
pub(super) struct Verdict {
    pub passes: bool,
    pub text: String,
    pub json: Value,
}

impl Report<'_> {
    /// The counts of work, by their names in JSON.
    pub fn counts(&self) -> Map<String, Value> {
        let ranks = self.problem.description.communicator.size();
        let parts = [
            json!(self.solution.statistics),
            json!(self.traffic.map(|_| json!({"ranks": ranks}))),
            json!(self.traffic),
        ];
        parts.iter().filter_map(Value::as_object).flat_map(Map::clone).collect()
    }

    /// Marks the run as failed. A later fault only adds its message to the first.
    pub fn add_fault(&mut self, fault: Fault) {
        self.solution.status = Status::Failed;
        match &mut self.fault {
            Some(first) => first.remark(&fault.message),
            None => self.fault = Some(fault),
        }
    }
}

/// An object that pairs names with values, in their order.
struct Named<'a, T>(&'a [String], &'a [T]);

impl<T: Serialize> Serialize for Named<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().zip(self.1))
    }
}

/// From the quantities' names and rows, an object with each one's values.
pub(super) struct Quantities<'a>(pub &'a [String], pub &'a [Vec<f64>]);

impl Serialize for Quantities<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let values = |place: usize| self.1.iter().map(|row| row[place]).collect::<Vec<_>>();
        serializer.collect_map(self.0.iter().zip((0..self.0.len()).map(values)))
    }
}

pub(super) fn status_name(status: Status) -> &'static str {
    match status {
        Status::Finished => "finished",
        Status::Stopped => "stopped",
        Status::Failed => "failed",
    }
}

/// The fields that `Verify` adds, for states with these names.
pub(super) fn verification_fields(
    solution: &Solution,
    names: &[String],
) -> Vec<(&'static str, Value)> {
    let Some(found) = &solution.verification else { return Vec::new() };
    vec![
        ("verified", json!(found.verified)),
        ("verified_until", json!(found.verified_until)),
        ("error_estimate", json!(Named(names, &found.error_estimate))),
    ]
}

impl Serialize for Report<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let solution = &self.solution;
        let by_input = |vectors: &BTreeMap<String, Vec<f64>>| -> Value {
            vectors.iter().map(|(name, it)| (name, json!(Named(&solution.inputs, it)))).collect()
        };
        let names: Vec<_> =
            (0..self.states).map(|column| self.problem.column_name(column)).collect();
        let events =
            solution.events.iter().map(|it| json!({"name": it.name, "t": it.t, "x": it.x}));
        let mut statistics = self.counts();
        statistics.insert("solve_seconds".into(), json!(self.seconds));

        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("format", &FORMAT)?;
        object.serialize_entry("status", status_name(solution.status))?;
        for (key, value) in json!(self.fault).as_object().into_iter().flatten() {
            object.serialize_entry(key, value)?;
        }
        object.serialize_entry("names", &names)?;
        object.serialize_entry("t", &solution.t)?;
        object.serialize_entry("x", &solution.x)?;
        let quantities = self.problem.columns.quantity_names();
        object.serialize_entry("quantities", &Quantities(&quantities, &solution.quantities))?;
        object.serialize_entry("events", &events.collect::<Vec<_>>())?;
        object.serialize_entry("responses", &solution.responses)?;
        object.serialize_entry("inputs", &solution.inputs)?;
        object.serialize_entry("gradients", &by_input(&solution.gradients))?;
        object.serialize_entry("hessians", &solution.hessians)?;
        object.serialize_entry("hessian_products", &by_input(&solution.hessian_products))?;
        object
            .serialize_entry("sensitivities", &Named(&solution.inputs, &solution.sensitivities))?;
        for (key, value) in verification_fields(solution, &names) {
            object.serialize_entry(key, &value)?;
        }
        object.serialize_entry("warnings", &solution.warnings)?;
        object.serialize_entry("methods", &solution.methods)?;
        object.serialize_entry("linear_solver", &solution.linear_solver)?;
        object.serialize_entry("safeguards", &solution.safeguards)?;
        if let Some(check) = &self.check {
            object.serialize_entry("gradient_check", &check.json)?;
        }
        object.serialize_entry("statistics", &statistics)?;
        object.end()
    }
}
