//! The table of a sweep: for people, as CSV and as JSON.

use std::collections::BTreeMap;
use std::io;

use indexmap::IndexMap;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::console::Heading;
use super::csv::{Headings, text_field};
use super::fault::{Fault, Reason};
use super::report::{Quantities, status_name, verification_fields};
use super::table::{GAP, abridged, number, table};
use super::target::Target;
use crate::builder::{ColumnNames, SweepMember, SweepTable};
use crate::integrator::{Cause, Error, Problem, Solution, rounded};
use crate::statistics::Statistics;

const MOST_LINES: usize = 21;
const MOST_RESULTS: usize = 8;

/// A column of results.
enum Column<'a> {
    Time,
    State(usize),
    Quantity(usize),
    Response(&'a str),
    /// A response's derivative by the input at this place.
    Gradient(&'a str, usize),
}

impl Column<'_> {
    fn read(&self, solution: &Solution, row: usize) -> Option<f64> {
        match *self {
            Self::Time => solution.t.get(row).copied(),
            Self::State(state) => solution.x.get(row).map(|x| x[state]),
            Self::Quantity(place) => solution.quantities.get(row).map(|all| all[place]),
            Self::Response(name) => solution.responses.get(name).copied(),
            Self::Gradient(name, input) => solution.gradients.get(name).map(|all| all[input]),
        }
    }
}

pub(super) struct SweepReport<'a> {
    table: &'a SweepTable,
    names: ColumnNames,
    /// The headings of the swept values.
    swept: Vec<String>,
    columns: Vec<(String, Column<'a>)>,
    seconds: f64,
    pub fault: Option<Fault>,
    /// Those of the whole sweep, as standard error has them.
    pub warnings: Vec<String>,
}

impl<'a> SweepReport<'a> {
    pub fn new(table: &'a SweepTable, problem: &Problem, seconds: f64) -> Self {
        let (names, model) = (ColumnNames::of(problem), &*problem.description);
        let mut headings = Headings(["member", "status", "t", "message"].map(String::from).into());
        let mut columns = vec![("t".to_owned(), Column::Time)];
        let of_states = names.states.iter().map(|name| headings.claim("state", name));
        columns.extend(of_states.zip((0..).map(Column::State)));
        let of_quantities = names.quantities.iter().map(|name| headings.claim("quantity", name));
        columns.extend(of_quantities.zip((0..).map(Column::Quantity)));
        let is_parameter = |name: &String| {
            model.parameter_arrays.names().any(|it| it == name)
                || model.parameter_names.contains(name)
        };
        let of_swept = |name: &String| match is_parameter(name) {
            true => headings.claim("parameter", name),
            false => headings.claim("swept", &format!("initial {name}")),
        };
        let swept = table.names.iter().map(of_swept).collect();
        if let Some(solved) = table.members.iter().find_map(|member| member.outcome.as_ref().ok()) {
            for name in solved.responses.keys() {
                columns.push((headings.claim("response", name), Column::Response(name)));
            }
            for name in solved.gradients.keys() {
                for (input, by) in solved.inputs.iter().enumerate() {
                    let heading = headings.claim("gradient", &format!("d({name})/d({by})"));
                    columns.push((heading, Column::Gradient(name, input)));
                }
            }
        }
        let report =
            Self { table, names, swept, columns, seconds, fault: None, warnings: Vec::new() };
        Self { fault: report.first_fault(), ..report }
    }

    fn errors(&self) -> impl Iterator<Item = (usize, &Error)> {
        let members = self.table.members.iter().enumerate();
        members.filter_map(|(index, member)| Some((index, member.outcome.as_ref().err()?)))
    }

    pub fn is_cancelled(&self) -> bool {
        self.errors()
            .any(|(_, error)| matches!(error, Error::Failed(it) if it.cause == Cause::Cancelled))
    }

    /// What tells a member from the others.
    fn values_of(&self, index: usize) -> String {
        let values = self.table.names.iter().zip(&self.table.members[index].values);
        let values: Vec<_> =
            values.map(|(name, &value)| format!("{name} = {}", number(value))).collect();
        values.join(", ")
    }

    /// Each kind of warning once, with how many members have it, in the words of the first.
    pub fn common_warnings(&self) -> Vec<String> {
        let (members, mut kinds) = (&self.table.members, IndexMap::new());
        for (index, member) in members.iter().enumerate() {
            for warning in member.solution().iter().flat_map(|it| &it.warnings) {
                kinds.entry(without_numbers(warning)).or_insert((index, warning, 0)).2 += 1;
            }
        }
        let summary = |(first, warning, count)| {
            let (all, values) = (members.len(), self.values_of(first));
            format!("in {count} of {all} members, the first with {values}: {warning}")
        };
        kinds.into_values().map(summary).collect()
    }

    /// How many members failed, and why the first did.
    fn first_fault(&self) -> Option<Fault> {
        let (index, error) = self.errors().next()?;
        let (failed, all) = (self.errors().count(), self.table.members.len());
        let message = format!(
            "{failed} of {all} members failed; the first has {}:\n{error}",
            self.values_of(index)
        );
        let first = Fault::from(error);
        // Other members were computed, so even values that were refused are no bad input.
        let cause = if first.cause == Reason::Input { Reason::Member } else { first.cause };
        Some(Fault { message, cause, ..first })
    }

    fn header(&self, results: impl Iterator<Item = String>) -> Vec<String> {
        ["member".to_owned()]
            .into_iter()
            .chain(self.swept.iter().cloned())
            .chain(["status".to_owned()])
            .chain(results)
            .collect()
    }

    /// The cells of a line that come before its results.
    fn identify(&self, index: usize, show: fn(f64) -> String) -> Vec<String> {
        let member = &self.table.members[index];
        let values = member.values.iter().map(|&value| show(value));
        let status = status_name(member.status()).to_owned();
        [index.to_string()].into_iter().chain(values).chain([status]).collect()
    }

    /// The first and last members, each with its last row.
    pub fn text(&self) -> String {
        let members = &self.table.members;
        let shown = abridged(self.columns.len(), MOST_RESULTS);
        let shown = || shown.iter().map(|column| column.map(|column| &self.columns[column]));
        let line = |index: usize| {
            let solution = members[index].solution();
            let last = |column: &Column| {
                solution.and_then(|it| column.read(it, it.t.len().saturating_sub(1)))
            };
            let results = shown()
                .map(|it| it.map_or(GAP.into(), |it| last(&it.1).map(number).unwrap_or_default()));
            self.identify(index, number).into_iter().chain(results).collect()
        };
        let mut rows =
            vec![self.header(shown().map(|it| it.map_or(GAP.into(), |it| it.0.clone())))];
        let lines = abridged(members.len(), MOST_LINES).into_iter();
        rows.extend(lines.map(|index| index.map_or_else(|| vec![GAP.into()], line)));
        let (all, seconds) = (members.len(), rounded(self.seconds, 3));
        format!(
            "Solved {} of {all} members in {seconds} s\n\n{}",
            all - self.errors().count(),
            table(&rows)
        )
    }

    /// A line for each member and row. What a member did not compute is left empty.
    pub fn write_csv(&self, target: &mut Target) -> io::Result<()> {
        let mut write = |fields: Vec<String>| target.write((fields.join(",") + "\n").as_bytes());
        let results = self.columns.iter().map(|(name, _)| name.clone()).chain(["message".into()]);
        write(self.header(results).iter().map(|name| text_field(name)).collect())?;
        let exact = |value: f64| format!("{value:?}");
        for (index, member) in self.table.members.iter().enumerate() {
            let lines = member.outcome.as_ref().err().map(ToString::to_string).unwrap_or_default();
            let message = text_field(&lines.lines().map(str::trim).collect::<Vec<_>>().join("; "));
            for row in 0..member.solution().map_or(0, |it| it.t.len()).max(1) {
                let results =
                    self.columns.iter().map(|(_, column)| column.read(member.solution()?, row));
                let mut fields = self.identify(index, exact);
                fields.extend(results.map(|value| value.map(exact).unwrap_or_default()));
                fields.push(message.clone());
                write(fields)?;
            }
        }
        Ok(())
    }
}

/// The words of a message that members share, though their times and values differ.
fn without_numbers(message: &str) -> Vec<&str> {
    let words = message.split(|it: char| it.is_whitespace() || "`,;:()".contains(it));
    words.filter(|word| word.trim_end_matches(['.', '%']).parse::<f64>().is_err()).collect()
}

/// The members, turned into JSON one at a time, and the names of their columns.
struct Members<'a>(&'a [SweepMember], &'a ColumnNames);

impl Serialize for Members<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(|member| member_json(member, self.1)))
    }
}

fn member_json(member: &SweepMember, names: &ColumnNames) -> Value {
    let nothing = Solution::default();
    let solution = member.solution().unwrap_or(&nothing);
    let inputs = || solution.inputs.iter();
    let by_input = |vectors: &BTreeMap<String, Vec<f64>>| -> Value {
        vectors
            .iter()
            .map(|(name, it)| (name, inputs().zip(it.iter().copied()).collect::<Value>()))
            .collect()
    };
    let mut object = json!({
        "values": member.values,
        "status": status_name(member.status()),
        "t": solution.t,
        "x": solution.x,
        "quantities": Quantities(&names.quantities, &solution.quantities),
        "events": solution.events,
        "responses": solution.responses,
        "inputs": solution.inputs,
        "gradients": by_input(&solution.gradients),
        "hessians": solution.hessians,
        "hessian_products": by_input(&solution.hessian_products),
        "sensitivities": inputs().zip(solution.sensitivities.clone()).collect::<Value>(),
        "warnings": solution.warnings,
        "methods": solution.methods,
        "linear_solver": solution.linear_solver,
        "safeguards": solution.safeguards,
        "statistics": solution.statistics,
    });
    for (key, value) in verification_fields(solution, &names.states) {
        object[key] = value;
    }
    if let Err(error) = &member.outcome {
        for (key, value) in json!(Fault::from(error)).as_object().into_iter().flatten() {
            object[key] = value.clone();
        }
    }
    object
}

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    heading: Heading<'a>,
    names: &'a [String],
    swept: &'a [String],
    members: Members<'a>,
    warnings: &'a [String],
    statistics: Value,
}

impl Serialize for SweepReport<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let members = &self.table.members;
        let mut total = Statistics::default();
        members.iter().filter_map(SweepMember::solution).for_each(|it| total += it.statistics);
        let mut statistics = json!(total);
        statistics["solve_seconds"] = json!(self.seconds);
        let (heading, swept) = (Heading::new(self.fault.as_ref()), &self.table.names);
        let (names, members, warnings) =
            (&self.names.states, Members(members, &self.names), &self.warnings);
        Json { heading, names, swept, members, warnings, statistics }.serialize(serializer)
    }
}
