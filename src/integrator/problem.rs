//! A model together with what a deck and a caller say about it.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use crate::deck::{AbsoluteTolerance, DEFAULT_ABSOLUTE_TOLERANCE, Deck};
use crate::model::{Description, EquationsSection, ModelEvaluator, Point};
use crate::parameters::{InputError, find_names, nearest};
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
    pub initial_derivative: Option<Vec<f64>>,
    pub weight_rule: Option<WeightRule>,
    pub refinement: Option<Refinement>,
}

/// How a solve that checks another differs from what the deck says.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Refinement {
    /// On every tolerance.
    pub factor: f64,
    pub longest_step: f64,
}

/// Something that a run depends on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Input {
    Parameter(usize),
    /// By its index in the whole state.
    InitialValue(usize),
}

/// The mistake of a name that the model does not have.
pub(crate) fn unknown_name<'a>(
    path: &[&str],
    name: &str,
    kind: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> InputError {
    let hint = nearest(name, known.into_iter().take(10_000))
        .map(|near| format!("; did you mean `{near}`?"));
    InputError::at(path, format!("the model has no {kind} `{name}`{}", hint.unwrap_or_default()))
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
            initial_derivative: None,
            weight_rule: None,
            refinement: None,
        }
    }

    pub fn new(model: &'m dyn ModelEvaluator, deck: &Deck) -> Result<Self, InputError> {
        let mut problem =
            Self::plain(model, deck.integrator.initial_time, deck.integrator.final_time);
        let overridden = problem.override_parameters(&deck.model.typed);
        InputError::gather([overridden.err(), problem.extend(deck).err()].into_iter().flatten())?;
        Ok(problem)
    }

    fn override_parameters(&mut self, section: &EquationsSection) -> Result<(), InputError> {
        let names = &self.description.parameter_names;
        if section.parameters.keys().eq(names) {
            self.parameters
                .iter_mut()
                .zip(section.parameters.values())
                .for_each(|(old, new)| *old = *new);
            return Ok(());
        }
        let found = find_names(section.parameters.keys().map(String::as_str), names);
        let mut mistakes = Vec::new();
        for (name, &value) in &section.parameters {
            match found.get(name.as_str()) {
                Some(&index) => self.parameters[index] = value,
                None => {
                    let known = names.iter().map(String::as_str);
                    mistakes.push(unknown_name(
                        &["Model", "Parameters", name],
                        name,
                        "parameter",
                        known,
                    ));
                }
            }
        }
        InputError::gather(mistakes)
    }

    /// Adds what the deck says and the model lacks. A model compiled from the deck lacks nothing.
    fn extend(&mut self, deck: &Deck) -> Result<(), InputError> {
        let (typed, known) = (&deck.model.typed, &*self.description);
        let has_values = !(typed.states.is_empty()
            && typed.initial_derivatives.is_empty()
            && typed.constraints.is_empty());
        let events: HashSet<_> = known.events.iter().map(|event| &event.name).collect();
        let responses: HashSet<_> = known.responses.iter().map(|response| &response.name).collect();
        let is_complete = (!has_values || !typed.equations.is_empty())
            && deck.events.keys().all(|name| events.contains(name))
            && deck.responses.keys().all(|name| responses.contains(name));
        if is_complete {
            return Ok(());
        }
        #[cfg(feature = "equations")]
        return crate::equations::extend(
            self.description.to_mut(),
            typed,
            &deck.events,
            &deck.responses,
        );
        #[cfg(not(feature = "equations"))]
        Err(Deck::needs_equations())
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

    /// The number of states on all ranks.
    pub fn global_size(&self) -> usize {
        self.description.communicator.sum(self.description.size() as f64) as usize
    }

    fn state_names(&self) -> impl Iterator<Item = String> {
        (0..self.global_size()).map(|index| self.description.global_name(index))
    }

    /// What each of these names stands for, where it is a parameter's or a state's.
    pub fn find_inputs<'n>(
        &self,
        names: impl IntoIterator<Item = &'n str>,
    ) -> HashMap<&'n str, Input> {
        let parameters = &self.description.parameter_names;
        let names: Vec<_> = names.into_iter().collect();
        let mut found = find_names(names.iter().copied(), parameters);
        // A large model's states are named only if they have to be.
        if !names.iter().all(|name| found.get(name).is_some_and(|&i| parameters[i] == *name)) {
            found = find_names(names, parameters.iter().cloned().chain(self.state_names()));
        }
        let input = |place: usize| {
            place.checked_sub(parameters.len()).map_or(Input::Parameter(place), Input::InitialValue)
        };
        found.into_iter().map(|(name, place)| (name, input(place))).collect()
    }

    /// An input's name as the model spells it.
    pub fn name_of(&self, input: Input) -> String {
        match input {
            Input::Parameter(index) => self.description.parameter_names[index].clone(),
            Input::InitialValue(index) => self.description.global_name(index),
        }
    }

    /// The mistake of naming a parameter or state that the model does not have.
    pub fn unknown_input(&self, path: &[&str], name: &str) -> InputError {
        self.unknown_state(path, name, "parameter or state")
    }

    fn unknown_state(&self, path: &[&str], name: &str, kind: &str) -> InputError {
        let names: Vec<_> = (0..self.description.size().min(10_000))
            .map(|i| self.description.state_name(i))
            .collect();
        let parameters = self.description.parameter_names.iter().filter(|_| kind != "state");
        unknown_name(path, name, kind, names.iter().chain(parameters).map(String::as_str))
    }

    /// One tolerance for all states, or one for each on this rank.
    pub fn absolute_tolerances(&self, setting: &AbsoluteTolerance) -> Result<Vec<f64>, InputError> {
        let path = ["Integrator Settings", "Absolute Tolerance"];
        let indices =
            (0..self.description.size()).map(|state| self.description.global_index(state));
        match setting {
            AbsoluteTolerance::All(all) => Ok(vec![all.0]),
            AbsoluteTolerance::Each(each) => match self.global_size() {
                n if n == each.len() => Ok(indices.map(|index| each[index].0).collect()),
                n => Err(InputError::at(
                    &path,
                    format!("there are {} tolerances for {n} states", each.len()),
                )),
            },
            AbsoluteTolerance::Named(named) => {
                let found = find_names(named.keys().map(String::as_str), self.state_names());
                let unknown = named.keys().filter(|name| !found.contains_key(name.as_str()));
                InputError::gather(
                    unknown
                        .map(|name| self.unknown_state(&[path[0], path[1], name], name, "state")),
                )?;
                let by_index: HashMap<_, _> =
                    named.iter().map(|(name, value)| (found[name.as_str()], value.0)).collect();
                Ok(indices
                    .map(|index| {
                        by_index.get(&index).copied().unwrap_or(DEFAULT_ABSOLUTE_TOLERANCE)
                    })
                    .collect())
            }
        }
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
            ("global indices", description.global_indices.as_ref().map(|indices| indices.len())),
        ];
        for (what, len) in
            lengths.into_iter().filter_map(|(what, len)| Some((what, len.filter(|&len| len != n)?)))
        {
            refuse(format!("there are {len} {what} for {n} states"));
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
