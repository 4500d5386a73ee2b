//! The deck for a trace: states `y[k]`, parameters `p[k]`, and events and a response in those.

use pyo3::FromPyObject;
use serde_json::{Map, Value, json};

use super::elements::Lowering;
use super::places::{Cut, Place};
use super::terms::{Term, ranges};
use crate::trace::tape::{Id, Tape};

/// Models with no more states are written out element by element, if that takes no more visits to nodes.
const MOST_WRITTEN_OUT: (usize, usize) = (64, 10_000);

/// The visits that any other model may take.
const MOST_VISITS: usize = 1_000_000;

/// An event's expression, direction, whether it stops the run, and the state after it.
type Event = (Id, String, bool, Option<Id>);

/// The nodes of a trace that a model is made of.
#[derive(Clone, PartialEq, Eq, Hash, FromPyObject)]
pub struct Outputs {
    pub size: usize,
    /// The derivatives, or the residuals.
    equations: Id,
    is_residual: bool,
    /// Whether the derivatives are further states, after the others. The model then only gives the values
    /// of residuals, which would otherwise be rearranged.
    holds_rates: bool,
    events: Vec<Event>,
    /// The terms of the response `objective`, by their keys in a deck.
    response: Vec<(String, Id)>,
    /// The deck's `Integrator Settings` in JSON, as far as they bear on compiling.
    settings: String,
}

/// The values that a deck starts with, where they matter.
pub struct Start<'a> {
    pub t: f64,
    pub states: Option<&'a [f64]>,
    pub numbers: Option<&'a [f64]>,
}

/// `None` if the equations are too many to write.
pub fn write_deck(tape: &Tape, outputs: &Outputs, start: &Start) -> Option<Value> {
    let rates_from = outputs.holds_rates.then_some(outputs.size);
    let attempt = |is_pointwise, budget| {
        write(
            &mut Lowering::new(tape, is_pointwise, budget, rates_from),
            outputs,
            start,
            tape.numbers.len(),
        )
        .ok()
    };
    let small = (outputs.size <= MOST_WRITTEN_OUT.0).then(|| attempt(true, MOST_WRITTEN_OUT.1));
    small.flatten().or_else(|| attempt(false, MOST_VISITS)).or_else(|| attempt(true, MOST_VISITS))
}

fn write(
    lowering: &mut Lowering,
    outputs: &Outputs,
    start: &Start,
    numbers: usize,
) -> Result<Value, Cut> {
    let origin = Place::at(0);
    let boxes = lowering.cover(outputs.equations, &origin, outputs.size)?;
    // Each other text, by its path in the deck.
    let mut entries: Vec<(Vec<String>, Term)> = Vec::new();
    let mut deck =
        json!({"Integrator Settings": outputs.settings.parse::<Value>().unwrap_or_default()});
    for (k, (when, direction, stops, reset)) in outputs.events.iter().enumerate() {
        let name = format!("event_{k}");
        let path =
            |keys: &[&str]| ["Events", &name].iter().chain(keys).map(|&it| it.to_owned()).collect();
        deck["Events"][&name] =
            json!({"Direction": direction, "Action": if *stops { "Stop" } else { "Record" }});
        entries.push((path(&["When"]), lowering.element(*when, &origin)?));
        for (&reset, state) in
            reset.iter().flat_map(|it| (0..outputs.size).map(move |state| (it, state)))
        {
            let value = lowering.element(reset, &Place::at(state as isize))?;
            entries.push((path(&["Set", &format!("y[{state}]")]), value));
        }
    }
    for (key, id) in &outputs.response {
        let path = ["Responses", "objective", key].map(str::to_owned).to_vec();
        entries.push((path, lowering.element(*id, &origin)?));
    }
    let roots: Vec<_> = boxes.iter().map(|it| it.1).chain(entries.iter().map(|it| it.1)).collect();
    let (texts, definitions, indices) = lowering.terms.write(&roots);
    for ((path, _), text) in entries.iter().zip(&texts[boxes.len()..]) {
        if path.last() != Some(text) {
            *path.iter().fold(&mut deck, |list, key| &mut list[key]) = text.as_str().into();
        }
    }
    let equation = |((place, _), text): (&(Place, Term), &String)| {
        let left = match outputs.is_residual {
            true => "0".to_owned(),
            false => format!("y[{}]'", lowering.variables.text(place)),
        };
        format!("{left} = {text}{}", ranges(&lowering.loops(place)))
    };
    let mut equations: Vec<_> = boxes.iter().zip(&texts).map(equation).collect();
    let mut size = outputs.size;
    if outputs.holds_rates {
        equations.push(format!("y[k]' = 0 for k in {size}..{}", 2 * size - 1));
        size *= 2;
    }
    let mut model = declarations(lowering, &indices);
    for (list, name, len, values) in
        [("States", "y", size, start.states), ("Parameters", "p", numbers, start.numbers)]
    {
        if len > 0 {
            let finite = |values: &[f64]| {
                values.iter().map(|it| json!(if it.is_finite() { *it } else { f64::MAX })).collect()
            };
            model["Indices"][format!("{name}_index")] = range(len);
            model[list][format!("{name}[{name}_index]")] = values.map_or(json!(1), finite);
        }
    }
    (model["Definitions"], model["Equations"]) = (definitions.into(), equations.into());
    deck["Model"] = model;
    for (key, t) in [("Initial Time", start.t), ("Final Time", start.t + 1.0)] {
        deck["Integrator Settings"][key] = t.into();
    }
    Ok(deck)
}

fn range(len: usize) -> Value {
    format!("0..{}", len - 1).into()
}

fn declarations(lowering: &Lowering, indices: &[usize]) -> Value {
    let declared =
        indices.iter().map(|&it| (format!("i{it}"), range(lowering.variables.extent(it))));
    let mut model = json!({"Indices": declared.collect::<Map<_, _>>()});
    for (k, places) in lowering.lists.iter().enumerate() {
        model["Indices"][format!("list{k}_index")] = range(places.len());
        model["Sizes"][format!("list{k}[list{k}_index]")] = json!(places);
    }
    for (k, table) in lowering.tables.iter().enumerate() {
        let [x, y] = table
            .points
            .each_ref()
            .map(|bits| bits.iter().map(|&it| f64::from_bits(it)).collect::<Value>());
        model["Tables"][format!("table{k}")] =
            json!({"X": x, "Y": y, "Interpolation": table.interpolation, "Outside": table.outside});
    }
    model
}
