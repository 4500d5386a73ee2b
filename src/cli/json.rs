//! A run as JSON.

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::json;

use super::console::FORMAT;
use crate::integrator::{Solution, Status};

/// What there is to say about a run.
pub(super) struct Report<'a> {
    pub solution: &'a Solution,
    pub names: &'a [String],
    /// Why it failed, if it did.
    pub message: Option<&'a str>,
    pub seconds: f64,
}

/// An object that pairs names with values, in their order.
struct Named<'a, T>(&'a [String], &'a [T]);

impl<T: Serialize> Serialize for Named<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().zip(self.1))
    }
}

pub(super) fn status_name(status: Status) -> &'static str {
    match status {
        Status::Finished => "finished",
        Status::Stopped => "stopped",
        Status::Failed => "failed",
    }
}

impl Serialize for Report<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let solution = self.solution;
        let by_input =
            |vectors: &std::collections::BTreeMap<String, Vec<f64>>| -> serde_json::Value {
                vectors
                    .iter()
                    .map(|(name, it)| (name, json!(Named(&solution.inputs, it))))
                    .collect()
            };
        let events =
            solution.events.iter().map(|it| json!({"name": it.name, "t": it.t, "x": it.x}));
        let methods = solution.methods.iter().map(|it| json!({"name": it.name, "steps": it.steps}));
        let mut statistics = json!(solution.statistics);
        statistics["solve_seconds"] = json!(self.seconds);

        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("format", &FORMAT)?;
        object.serialize_entry("status", status_name(solution.status))?;
        if let Some(message) = self.message {
            object.serialize_entry("message", message)?;
        }
        object.serialize_entry("names", self.names)?;
        object.serialize_entry("t", &solution.t)?;
        object.serialize_entry("x", &solution.x)?;
        object.serialize_entry("events", &events.collect::<Vec<_>>())?;
        object.serialize_entry("responses", &solution.responses)?;
        object.serialize_entry("inputs", &solution.inputs)?;
        object.serialize_entry("gradients", &by_input(&solution.gradients))?;
        object.serialize_entry("hessians", &solution.hessians)?;
        object.serialize_entry("hessian_products", &by_input(&solution.hessian_products))?;
        object
            .serialize_entry("sensitivities", &Named(&solution.inputs, &solution.sensitivities))?;
        object.serialize_entry("methods", &methods.collect::<Vec<_>>())?;
        object.serialize_entry("linear_solver", &solution.linear_solver)?;
        object.serialize_entry("statistics", &statistics)?;
        object.end()
    }
}
