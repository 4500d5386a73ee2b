//! Recognises the form of a system, and gives each state its equation.

use super::graph::{Graph, Id, Node, Rows, Slot, TooLarge};
use super::scope::Scope;
use super::sections::substitute_rates;
use crate::linear::matching::Matching;
use crate::model::Form;

pub(super) struct System {
    pub form: Form,
    /// For each state, its f if the form is explicit, and otherwise the residual that goes with it.
    pub rows: Vec<Id>,
    pub algebraic: Vec<bool>,
}

/// `residuals` are the deck's equations in order, with `None` for those that have mistakes.
pub(super) fn recognise(
    scope: &mut Scope,
    residuals: &[Option<Id>],
    states: &[&str],
) -> Option<System> {
    let sound: Vec<Id> = residuals.iter().flatten().copied().collect();
    let is_whole = sound.len() == residuals.len();
    match analyse(&mut scope.graph, &sound, states.len()) {
        Ok(system) => return is_whole.then_some(system),
        Err(Fault::TooLarge(limit)) => scope.refuse(&["Model", "Equations"], limit.to_string()),
        Err(Fault::Singular(matching, uses)) if is_whole => {
            explain(scope, &matching, &uses, states)
        }
        Err(Fault::Singular(matching, _)) if residuals.len() < states.len() => {
            let unmatched = states.iter().zip(&matching.rows).filter(|(_, row)| row.is_none());
            let names: Vec<_> = unmatched.take(10).map(|(name, _)| format!("`{name}`")).collect();
            let counts = counts(residuals.len(), states.len());
            let message = format!("an equation is missing{counts}; look at {}", names.join(", "));
            scope.refuse(&["Model", "Equations"], message);
        }
        Err(Fault::Singular(..)) => {}
    }
    None
}

enum Fault {
    TooLarge(TooLarge),
    /// The best matching, and the states that each equation depends on.
    Singular(Matching, Vec<Vec<usize>>),
}

fn analyse(graph: &mut Graph, residuals: &[Id], size: usize) -> Result<System, Fault> {
    let by_rate = graph.jacobian(residuals, Slot::Rate).map_err(Fault::TooLarge)?;
    let mut algebraic = vec![true; size];
    let mut jumps_with_rates = false;
    for id in graph.cone(residuals) {
        match graph.node(id) {
            Node::Input(Slot::Rate, state) => algebraic[state as usize] = false,
            node => jumps_with_rates |= node.is_discrete() && graph.inputs(id).contains(Slot::Rate),
        }
    }
    if !jumps_with_rates && let Some(rows) = solve_for_rates(graph, residuals, &by_rate, size) {
        return Ok(System { form: Form::Explicit, rows, algebraic });
    }
    let by_state = graph.jacobian(residuals, Slot::State).map_err(Fault::TooLarge)?;
    let order = pair_with_states(&by_rate, &by_state, &algebraic)?;
    let is_fixed = |&(_, entry): &(usize, Id)| graph.is_fixed(entry);
    let is_linear = !jumps_with_rates && by_rate.iter().flatten().all(is_fixed);
    let form = if is_linear { Form::MassMatrix } else { Form::Implicit };
    Ok(System { form, rows: order.iter().map(|&row| residuals[row]).collect(), algebraic })
}

/// Each state's f, if every equation is c x' + g = 0 for a number c and a state of its own.
fn solve_for_rates(
    graph: &mut Graph,
    residuals: &[Id],
    by_rate: &Rows,
    size: usize,
) -> Option<Vec<Id>> {
    let mut equations = vec![None; size];
    for (row, entries) in by_rate.iter().enumerate() {
        let [(state, coefficient)] = entries[..] else { return None };
        graph.as_constant(coefficient).filter(|c| c.is_finite())?;
        if equations[state].replace((row, coefficient)).is_some() {
            return None;
        }
    }
    let mut rests = residuals.to_vec();
    substitute_rates(graph, &mut rests, |_| Id::ZERO);
    let solve = |(row, coefficient): (usize, Id)| {
        let right_side = graph.negate(rests[row]);
        graph.divide(right_side, coefficient)
    };
    Some(equations.into_iter().collect::<Option<Vec<_>>>()?.into_iter().map(solve).collect())
}

/// The equation for each state: by derivatives where possible, then by algebraic states, and last
/// by differential states, as the constraints of an index-2 system need.
fn pair_with_states(
    by_rate: &Rows,
    by_state: &Rows,
    algebraic: &[bool],
) -> Result<Vec<usize>, Fault> {
    let mut matching = Matching::new(by_rate.len(), algebraic.len());
    let mut options: Vec<Vec<usize>> =
        by_rate.iter().map(|row| row.iter().map(|&(state, _)| state).collect()).collect();
    matching.grow(&options);
    for admitted in [true, false] {
        for (options, row) in options.iter_mut().zip(by_state) {
            options.extend(row.iter().map(|entry| entry.0).filter(|&i| algebraic[i] == admitted));
        }
        matching.grow(&options);
    }
    match matching.rows.iter().copied().collect::<Option<Vec<usize>>>() {
        Some(order) if order.len() == by_rate.len() => Ok(order),
        _ => Err(Fault::Singular(matching, options)),
    }
}

fn counts(equations: usize, states: usize) -> String {
    if equations == states {
        return String::new();
    }
    format!(" (`States` lists {states} and `Equations` lists {equations})")
}

/// Names each state that is left without an equation, and each equation without a state.
fn explain(scope: &mut Scope, matching: &Matching, uses: &[Vec<usize>], states: &[&str]) {
    let counts = counts(uses.len(), states.len());
    let mut rivals = vec![None; states.len()];
    for (used, &owner) in uses.iter().zip(&matching.columns) {
        used.iter().for_each(|&state| rivals[state] = owner);
    }
    for (state, name) in states.iter().enumerate().filter(|&(i, _)| matching.rows[i].is_none()) {
        let cause = rivals[state].map_or_else(
            || "no equation depends on it".to_owned(),
            |rival| format!("those that use it are needed for others, such as `{}`", states[rival]),
        );
        let message = format!("the state `{name}` has no equation{counts}: {cause}");
        scope.refuse(&["Model", "States", name], message);
    }
    for (row, used) in uses.iter().enumerate().filter(|&(i, _)| matching.columns[i].is_none()) {
        let cause = used.first().map_or_else(
            || "it depends on none".to_owned(),
            |&state| format!("those that it uses, such as `{}`, have theirs", states[state]),
        );
        let message = format!("this equation has no state to determine{counts}: {cause}");
        scope.refuse(&["Model", "Equations", &row.to_string()], message);
    }
}
