//! A model together with what a deck and a caller say about it.

use std::borrow::Cow;
use std::collections::HashSet;

use super::columns::Columns;
use super::inputs::{Wanted, arrays_first};
use crate::deck::Deck;
use crate::model::{Description, EquationsSection, ModelEvaluator, Point, stem};
use crate::parameters::{InputError, canonical};
use crate::system::WeightRule;
use crate::time::TimeDirection;

/// Everything that defines one initial value problem.
#[derive(Clone)]
pub(crate) struct Problem<'m> {
    pub model: &'m dyn ModelEvaluator,
    /// The model's own, with the deck's events, responses, constraints and initial values added.
    pub description: Cow<'m, Description>,
    pub parameters: Vec<f64>,
    pub initial_time: f64,
    pub final_time: f64,
    /// Initial values that the caller has set, by local state. They win over the model's.
    pub initial_values: Vec<(usize, f64)>,
    /// Small changes to the initial values, whatever sets them.
    pub initial_shifts: Vec<(usize, f64)>,
    /// Whether an input has been moved for a difference quotient, perhaps off the constraints.
    pub is_perturbed: bool,
    pub initial_derivative: Option<Vec<f64>>,
    pub weight_rule: Option<WeightRule>,
    pub refinement: Option<Refinement>,
    /// For a second try: the tolerance that replaces the deck's, and whether the forward method does.
    pub absolute_tolerance: Option<f64>,
    pub avoids_adjoint: bool,
    pub columns: Columns,
}

/// How a solve that checks another differs from what the deck says.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Refinement {
    /// On every tolerance.
    pub factor: f64,
    pub longest_step: f64,
}

impl<'m> Problem<'m> {
    /// The model with its own values.
    pub fn plain(model: &'m dyn ModelEvaluator, initial_time: f64, final_time: f64) -> Self {
        Self {
            model,
            description: Cow::Borrowed(model.description()),
            parameters: model.description().parameters.clone(),
            initial_time,
            final_time,
            initial_values: Vec::new(),
            initial_shifts: Vec::new(),
            is_perturbed: false,
            initial_derivative: None,
            weight_rule: None,
            refinement: None,
            absolute_tolerance: None,
            avoids_adjoint: false,
            columns: Columns::default(),
        }
    }

    /// A copy that borrows the description.
    pub fn lend(&self) -> Problem<'_> {
        Problem {
            description: Cow::Borrowed(&self.description),
            parameters: self.parameters.clone(),
            initial_values: self.initial_values.clone(),
            initial_shifts: self.initial_shifts.clone(),
            initial_derivative: self.initial_derivative.clone(),
            weight_rule: self.weight_rule.clone(),
            columns: self.columns.clone(),
            ..*self
        }
    }

    /// Collective.
    pub fn new(model: &'m dyn ModelEvaluator, deck: &Deck) -> Result<Self, InputError> {
        let mut problem =
            Self::plain(model, deck.integrator.initial_time, deck.integrator.final_time);
        let mistakes = [
            problem.override_parameters(&deck.model.typed).err(),
            problem.extend(deck).err(),
            problem.choose_columns(deck).err(),
        ];
        InputError::gather(mistakes.into_iter().flatten())?;
        Ok(problem)
    }

    /// Collective.
    pub fn choose_columns(&mut self, deck: &Deck) -> Result<(), InputError> {
        self.columns = Columns::new(self, &deck.output)?;
        Ok(())
    }

    fn override_parameters(&mut self, section: &EquationsSection) -> Result<(), InputError> {
        let (given, model) = (section.plain_parameters(), &*self.description);
        if section.equations.is_empty() && given.clone().count() < section.parameters.len() {
            let others =
                section.parameters.keys().filter(|&key| given.clone().all(|it| it.0 != key));
            let message = "must be a number: only a deck that has its own `Equations` can give a \
                           parameter an expression, a list or a file";
            return InputError::gather(
                others.map(|key| InputError::at(&["Model", "Parameters", key], message)),
            );
        }
        let names = given.clone().map(|(name, _)| name);
        if model.followers.is_empty() && names.clone().eq(&model.parameter_names) {
            self.parameters.iter_mut().zip(given).for_each(|(old, (_, new))| *old = new);
            return Ok(());
        }
        let found = self.find_parameters(&names.collect::<Vec<_>>());
        let (mut entries, mut mistakes) = (Vec::new(), Vec::new());
        for (name, value) in given {
            match found.get(name) {
                Some(found) => entries.push((name, found, value)),
                None => mistakes.push(self.unknown(
                    &["Model", "Parameters", name],
                    name,
                    Wanted::Parameter,
                )),
            }
        }
        mistakes
            .extend(arrays_first(&["Model", "Parameters"], &mut entries, |it| it.is_array).err());
        let mut is_set = vec![false; if entries.is_empty() { 0 } else { self.parameters.len() }];
        for (_, found, value) in entries {
            self.parameters[found.places.clone()].fill(value);
            is_set[found.places.clone()].fill(true);
        }
        self.detach(|index| is_set.get(index) == Some(&true));
        InputError::gather(mistakes)
    }

    /// Adds what the deck says and the model lacks. A model compiled from the deck lacks nothing.
    fn extend(&mut self, deck: &Deck) -> Result<(), InputError> {
        let (typed, known) = (&deck.model.typed, &*self.description);
        let has_values = !(typed.states.is_empty()
            && typed.initial_derivatives.is_empty()
            && typed.constraints.is_empty());
        // An entry such as `spike[i]` is compiled to events that are named for its elements.
        let key: fn(&str) -> &str = if known.is_typed { without_subscripts } else { |name| name };
        let events: HashSet<_> = known.events.iter().map(|event| key(&event.name)).collect();
        let responses: HashSet<_> = known.responses.iter().map(|it| key(&it.name)).collect();
        let is_complete = (!has_values || !typed.equations.is_empty())
            && deck.events.keys().all(|name| events.contains(key(name)))
            && deck.responses.keys().all(|name| responses.contains(key(name)))
            && self.missing_quantity(deck).is_none();
        if is_complete {
            return Ok(());
        }
        self.compile_additions(deck)?;
        self.missing_quantity(deck).map_or(Ok(()), |name| {
            let message = format!("the model was built without the quantity `{name}`");
            Err(InputError::at(&["Output", "Quantities"], message))
        })
    }

    #[cfg(feature = "equations")]
    fn compile_additions(&mut self, deck: &Deck) -> Result<(), InputError> {
        let description = self.description.to_mut();
        crate::equations::extend(description, &deck.lists())
    }

    #[cfg(not(feature = "equations"))]
    fn compile_additions(&mut self, _deck: &Deck) -> Result<(), InputError> {
        Err(Deck::needs_equations())
    }

    /// The first quantity that the deck asks for and the description lacks.
    fn missing_quantity<'d>(&self, deck: &'d Deck) -> Option<&'d str> {
        let mut wanted = deck.output.quantities().map(|(name, _)| name).peekable();
        wanted.peek()?;
        let names = self.description.quantities.iter().flat_map(|it| it.arrays.names());
        let known: HashSet<_> = names.map(|name| canonical(stem(name))).collect();
        wanted.find(|name| !known.contains(&canonical(stem(name))))
    }

    pub fn direction(&self) -> TimeDirection {
        TimeDirection::of(self.initial_time, self.final_time)
    }

    pub fn spans(&self, t: f64) -> bool {
        (self.initial_time.min(self.final_time)..=self.initial_time.max(self.final_time))
            .contains(&t)
    }

    /// Writes the initial state, which may depend on the parameters.
    pub fn initial_state(&self, x: &mut [f64]) -> Result<(), InputError> {
        x.copy_from_slice(&self.description.initial_state);
        if let Some(map) = &self.description.initial_map {
            let mapped =
                map.evaluate(&Point::new(self.initial_time, &[], &[], &self.parameters), x);
            mapped.map_err(|error| {
                InputError::new(format!("the initial values cannot be found: {error}"))
            })?;
        }
        self.initial_values.iter().for_each(|&(state, value)| x[state] = value);
        self.initial_shifts.iter().for_each(|&(state, shift)| x[state] += shift);
        match x.iter().position(|value| !value.is_finite()) {
            Some(i) => Err(InputError::new(format!(
                "the initial value of `{}` is {}",
                self.description.state_name(i),
                x[i]
            ))),
            None => Ok(()),
        }
    }

    /// The number of states on all ranks, without the parameters that events set. Collective.
    pub fn global_states(&self) -> usize {
        self.description.communicator.sum(self.description.shown_size() as f64) as usize
    }

    /// The mistakes that a Rust model or a caller can make in describing a problem.
    pub fn check(&self) -> Result<(), InputError> {
        let (description, n) = (&*self.description, self.description.size());
        let slopes = self.initial_derivative.as_ref().unwrap_or(&description.initial_derivative);
        let mut mistakes = Vec::new();
        let mut refuse = |message: String| mistakes.push(InputError::new(message));
        if n == 0 && !description.communicator.is_distributed() {
            refuse("the model has no states".to_owned());
        }
        let lengths = [
            ("initial derivatives", Some(slopes.len()).filter(|&len| len > 0)),
            ("algebraic flags", description.algebraic.as_ref().map(Vec::len)),
            ("state indices", description.state_indices.as_ref().map(Vec::len)),
            ("global indices", description.global_indices.as_ref().map(|indices| indices.len())),
        ];
        for (what, len) in
            lengths.into_iter().filter_map(|(what, len)| Some((what, len.filter(|&len| len != n)?)))
        {
            refuse(format!("there are {len} {what} for {n} states"));
        }
        if let Some(index) = description.state_indices.iter().flatten().find(|&&it| it > 3) {
            refuse(format!("a state has index {index}, and the most that can be declared is 3"));
        }
        if let Some((state, _)) = description.constraints.iter().find(|&&(state, _)| state >= n) {
            refuse(format!("a constraint is on state {state}, but there are {n} states"));
        }
        if !(self.final_time - self.initial_time).is_finite() {
            refuse(format!(
                "the span from {} to {} is not finite",
                self.initial_time, self.final_time
            ));
        }
        let mut names = std::collections::HashSet::new();
        if let Some(twice) = description.responses.iter().find(|it| !names.insert(&it.name)) {
            refuse(format!("two responses are named `{}`", twice.name));
        }
        for response in &description.responses {
            if let Some(t) = response.times.iter().find(|&&t| !self.spans(t)) {
                mistakes.push(self.outside(&["Responses", &response.name, "Times"], *t));
            }
        }
        InputError::gather(mistakes)
    }

    /// The mistake of a time outside the run.
    pub fn outside(&self, path: &[&str], t: f64) -> InputError {
        let (start, end) = (self.initial_time, self.final_time);
        InputError::at(
            path,
            format!("{t} is outside the run, from `Initial Time` {start} to `Final Time` {end}"),
        )
    }
}

fn without_subscripts(name: &str) -> &str {
    name.split_once('[').map_or(name, |(before, _)| before.trim())
}
