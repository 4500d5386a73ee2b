//! A problem's parameters and states, by the names that settings and callers give them.

use std::collections::HashMap;

use super::problem::Problem;
use crate::model::{Arrays, Found, Spelling};
use crate::parameters::{InputError, find_names, nearest};

/// The most names among which the one that was meant is sought.
const MOST_CANDIDATES: usize = 10_000;

/// Something that a run depends on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Input {
    Parameter(usize),
    /// By its index in the whole state.
    InitialValue(usize),
    InitialTime,
    FinalTime,
}

impl Input {
    pub const TIMES: [(&str, Self); 2] =
        [("Initial Time", Self::InitialTime), ("Final Time", Self::FinalTime)];

    /// The end of the span that a name stands for.
    pub fn time(name: &str) -> Option<Self> {
        Self::TIMES.iter().find(|it| it.0 == name).map(|it| it.1)
    }
}

/// The inputs that one name stands for.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Inputs {
    pub are_parameters: bool,
    pub found: Found,
}

impl Inputs {
    fn at(&self, place: usize) -> Input {
        if self.are_parameters { Input::Parameter(place) } else { Input::InitialValue(place) }
    }

    pub fn each(&self) -> impl Iterator<Item = Input> {
        self.found.places.clone().map(|place| self.at(place))
    }
}

/// What a setting may name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    Parameter,
    State,
    Either,
}

impl Wanted {
    /// The mistake of a name that is not among those known.
    pub fn unknown<'a>(
        self,
        path: &[&str],
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> InputError {
        let kind = match self {
            Self::Parameter => "parameter",
            Self::State => "state",
            Self::Either => "parameter or state",
        };
        let known: Vec<_> = known.into_iter().take(MOST_CANDIDATES).collect();
        let among_known = |name: &str| nearest(name, known.iter().copied());
        let near = among_known(name).or_else(|| among_known(&Spelling::of(name).array));
        let hint = near.map(|near| format!("; did you mean `{near}`?")).unwrap_or_default();
        InputError::at(path, format!("the model has no {kind} `{name}`{hint}"))
    }
}

/// Orders named values so that, assigned in turn, an element's own comes after its array's. An
/// element that is given under two spellings is a mistake in the list at `path`.
pub(crate) fn arrays_first<K: Eq + std::hash::Hash, T>(
    path: &[&str],
    entries: &mut [(&str, K, T)],
    is_array: impl Fn(&K) -> bool,
) -> Result<(), InputError> {
    entries.sort_by_key(|(_, key, _)| !is_array(key));
    let mut spellings = HashMap::new();
    let elements = entries.iter().filter(|(name, ..)| name.contains('['));
    InputError::gather(elements.filter_map(|(name, key, _)| {
        let other = spellings.insert(key, name)?;
        Some(InputError::at(&[path, &[name]].concat(), format!("it is already given as `{other}`")))
    }))
}

/// By arithmetic where there are arrays, and else by going through the names that `listed` gives.
fn find<'n, I: Iterator<Item: AsRef<str>>>(
    names: &[&'n str],
    arrays: &Arrays,
    listed: impl FnOnce() -> I,
) -> HashMap<&'n str, Found> {
    if names.is_empty() {
        HashMap::new()
    } else if arrays.0.is_empty() {
        let places = find_names(names.iter().copied(), listed());
        places.into_iter().map(|(name, place)| (name, Found::one(place))).collect()
    } else {
        arrays.find(names)
    }
}

impl Problem<'_> {
    pub(super) fn find_parameters<'n>(&self, names: &[&'n str]) -> HashMap<&'n str, Found> {
        let model = &*self.description;
        find(names, &model.parameter_arrays, || model.parameter_names.iter())
    }

    /// By their indices in the whole state. Collective.
    pub(super) fn find_states<'n>(&self, names: &[&'n str]) -> HashMap<&'n str, Found> {
        if names.is_empty() {
            return HashMap::new();
        }
        let (model, count) = (&*self.description, self.global_states());
        let listed = || (0..count).map(|index| model.global_name(index));
        let mut found = find(names, &model.state_arrays, listed);
        found.retain(|_, found| found.places.end <= count);
        found
    }

    /// What each of these names stands for, where it is a parameter's or a state's. Collective.
    pub fn find_inputs<'n>(
        &self,
        names: impl IntoIterator<Item = &'n str>,
    ) -> HashMap<&'n str, Inputs> {
        let mut names: Vec<_> = names.into_iter().collect();
        let parameters = self.find_parameters(&names).into_iter();
        let mut all: HashMap<_, _> = parameters
            .map(|(name, found)| (name, Inputs { are_parameters: true, found }))
            .collect();
        // A large model's states are named only if they have to be.
        names.retain(|name| all.get(name).is_none_or(|inputs| self.name_of_all(inputs) != *name));
        for (name, found) in self.find_states(&names) {
            let states = Inputs { are_parameters: false, found };
            // A spelling that resembles both a parameter's and a state's must be one of them.
            if all.remove(name).is_none() || self.name_of_all(&states) == name {
                all.insert(name, states);
            }
        }
        all
    }

    /// An input's name as the model spells it.
    pub fn name_of(&self, input: Input) -> String {
        match input {
            Input::Parameter(index) => self.description.parameter_names[index].clone(),
            Input::InitialValue(index) => self.description.global_name(index),
            Input::InitialTime => Input::TIMES[0].0.to_owned(),
            Input::FinalTime => Input::TIMES[1].0.to_owned(),
        }
    }

    /// The name of an array, or of a single input, as the model spells it.
    pub fn name_of_all(&self, inputs: &Inputs) -> String {
        let (model, Found { places, is_array }) = (&*self.description, &inputs.found);
        if !is_array {
            return self.name_of(inputs.at(places.start));
        }
        let arrays =
            if inputs.are_parameters { &model.parameter_arrays } else { &model.state_arrays };
        let array = arrays.0.iter().find(|array| array.places() == *places);
        array.map(|array| array.name.clone()).unwrap_or_default()
    }

    /// Sets parameters, or the initial values of those states that lie on this rank.
    pub fn set(&mut self, inputs: &Inputs, value: f64) {
        let places = inputs.found.places.clone();
        if inputs.are_parameters {
            self.parameters[places.clone()].fill(value);
            self.detach(|index| places.contains(&index));
        } else if let Some(indices) = &self.description.global_indices {
            let own = indices.iter().enumerate().filter(|(_, index)| places.contains(index));
            self.initial_values.extend(own.map(|(state, _)| (state, value)));
        } else {
            self.initial_values.extend(places.map(|state| (state, value)));
        }
    }

    /// Makes the parameters that pass a test keep their values, whatever expressions they have.
    pub fn detach(&mut self, is_set: impl Fn(usize) -> bool) {
        let flags = self.description.flags().filter(|&(parameter, _)| is_set(parameter));
        flags.for_each(|(_, flag)| self.parameters[flag] = 1.0);
    }

    /// The mistake in a name's subscripts, if the rest of it is right.
    pub fn wrong_subscripts(&self, path: &[&str], name: &str, kind: Wanted) -> Option<InputError> {
        let model = &*self.description;
        let sides =
            [(&model.parameter_arrays, Wanted::State), (&model.state_arrays, Wanted::Parameter)];
        let mut arrays = sides.into_iter().filter(|&(_, other)| kind != other);
        Some(InputError::at(path, arrays.find_map(|(arrays, _)| arrays.objection(name))?))
    }

    /// The mistake of a name that stands for nothing of the kind wanted.
    pub fn unknown(&self, path: &[&str], name: &str, kind: Wanted) -> InputError {
        if let Some(mistake) = self.wrong_subscripts(path, name, kind) {
            return mistake;
        }
        let (model, mut known) = (&*self.description, Vec::new());
        let mut add = |arrays: &Arrays, count: usize, name: &dyn Fn(usize) -> String| {
            if arrays.0.is_empty() {
                known.extend((0..count.min(MOST_CANDIDATES)).map(name));
            } else {
                let shown = arrays.0.iter().filter(|array| array.start < count);
                known.extend(shown.take(MOST_CANDIDATES).map(|array| array.name.clone()));
            }
        };
        if kind != Wanted::Parameter {
            let is_listed = model.state_arrays.0.is_empty() || model.hides_states();
            let count = if is_listed { model.shown_size() } else { model.state_arrays.len() };
            add(&model.state_arrays, count, &|state| model.state_name(state));
        }
        if kind != Wanted::State {
            let names = &model.parameter_names;
            add(&model.parameter_arrays, names.len(), &|index| names[index].clone());
        }
        kind.unknown(path, name, known.iter().map(String::as_str))
    }
}
