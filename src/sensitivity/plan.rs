//! What to differentiate with respect to, and by which method.

use std::collections::{HashMap, HashSet};

use indexmap::{IndexMap, IndexSet};

use crate::deck::{ConsistentStart, Deck, SensitivityMethod, SensitivitySettings};
use crate::integrator::{Input, Integrator, Problem, Wanted, arrays_first};
use crate::model::Description;
use crate::parameters::InputError;
use crate::system::Seed;

const LIST: &str = "Sensitivity Settings";
const DIRECTION: &str = "Hessian Direction";

/// An adjoint costs about as much as this many forward sensitivities.
const ADJOINT_COST: usize = 4;

/// The most numbers in all the forward sensitivities of one state.
const MOST_SENSITIVITIES: usize = 50_000_000;

#[derive(Clone)]
pub(crate) struct Plan<'a> {
    pub settings: &'a SensitivitySettings,
    pub method: SensitivityMethod,
    pub names: Vec<String>,
    pub inputs: Vec<Input>,
    /// The typical size of each input.
    pub scales: Vec<f64>,
    /// The directions of second derivatives, as changes by place among the inputs: one for each
    /// input for a whole Hessian, and then that of `Hessian Direction`.
    pub directions: Vec<Vec<(usize, f64)>>,
    /// This rank's index of each initial value that is an input.
    pub locals: HashMap<usize, usize>,
}

impl<'a> Plan<'a> {
    /// A plan for a run that is only recorded.
    pub fn without_inputs(settings: &'a SensitivitySettings) -> Self {
        let (names, inputs, scales, directions, locals) = Default::default();
        Self {
            settings,
            method: SensitivityMethod::Adjoint,
            names,
            inputs,
            scales,
            directions,
            locals,
        }
    }

    /// `None` when the deck asks for no derivatives.
    pub fn new(deck: &'a Deck, problem: &Problem) -> Result<Option<Self>, InputError> {
        let Some(settings) = &deck.sensitivity else { return Ok(None) };
        let mut mistakes = Vec::new();
        let inputs = resolve(settings, problem, &mut mistakes);
        let is_whole = mistakes.is_empty() || settings.inputs.is_none();
        let names = inputs.iter().map(|&input| problem.name_of(input)).collect();
        let description = &problem.description;
        let states: HashSet<_> =
            inputs.iter().filter(|input| matches!(input, Input::InitialValue(_))).collect();
        let all = (0..if states.is_empty() { 0 } else { description.size() })
            .map(|i| (description.global_index(i), i));
        let locals =
            all.filter(|&(index, _)| states.contains(&Input::InitialValue(index))).collect();
        let mut plan = Self { names, inputs, locals, ..Self::without_inputs(settings) };
        let scales = plan.by_place(("Scales", &settings.scales), problem, is_whole, &mut mistakes);
        plan.scales = plan.find_scales(problem, &scales);
        if settings.hessian {
            plan.directions.extend((0..plan.inputs.len()).map(|place| vec![(place, 1.0)]));
        }
        if !settings.hessian_direction.is_empty() {
            let changes = &settings.hessian_direction;
            let direction = plan.by_place((DIRECTION, changes), problem, is_whole, &mut mistakes);
            plan.directions.push(direction);
        }
        mistakes.extend(plan.check_final_times(problem).err());
        match plan.choose_method(deck, problem) {
            Ok(method) => plan.method = method,
            Err(mistake) => mistakes.push(mistake),
        }
        InputError::gather(mistakes).map(|()| Some(plan))
    }

    pub fn check_final_times(&self, problem: &Problem) -> Result<(), InputError> {
        let outside = self.settings.adjoint.final_times.iter().find(|&&t| !problem.spans(t));
        outside.map_or(Ok(()), |&t| Err(problem.outside(&[LIST, "Adjoint", "Final Times"], t)))
    }

    /// The values of the list `key`, each with the place of its name among the inputs. A misspelt
    /// name in `With Respect To` may be the very one that is missed here, unless `is_list_whole`.
    fn by_place(
        &self,
        (key, values): (&str, &IndexMap<String, f64>),
        problem: &Problem,
        is_list_whole: bool,
        mistakes: &mut Vec<InputError>,
    ) -> Vec<(usize, f64)> {
        if values.is_empty() {
            return Vec::new();
        }
        let places: HashMap<_, usize> = self.inputs.iter().copied().zip(0..).collect();
        let found = problem.find_inputs(values.keys().map(String::as_str));
        let (mut entries, mut placed) = (Vec::new(), IndexMap::new());
        for (name, &value) in values {
            let path = [LIST, key, name];
            let absent =
                |name: &str| InputError::at(&path, format!("`{name}` is not in `With Respect To`"));
            let Some(inputs) = found.get(name.as_str()) else {
                if let Some(&place) = Input::time(name).and_then(|time| places.get(&time)) {
                    placed.insert(place, value);
                    continue;
                }
                let mistake = problem.wrong_subscripts(&path, name, Wanted::Either);
                mistakes.push(mistake.unwrap_or_else(|| absent(name)));
                continue;
            };
            let is_input = |input: &Input| places.contains_key(input);
            match inputs.each().find(|input| !is_input(input)).filter(|_| is_list_whole) {
                Some(_) if !inputs.each().any(|it| is_input(&it)) => mistakes.push(absent(name)),
                // A scale may be to spare, but a direction with a part left out is another.
                Some(input) if key == DIRECTION => mistakes.push(absent(&problem.name_of(input))),
                _ => entries.push((name.as_str(), inputs, value)),
            }
        }
        mistakes.extend(arrays_first(&[LIST, key], &mut entries, |it| it.found.is_array).err());
        for (_, inputs, value) in entries {
            placed.extend(inputs.each().filter_map(|input| Some((*places.get(&input)?, value))));
        }
        placed.into_iter().collect()
    }

    fn find_scales(&self, problem: &Problem, given: &[(usize, f64)]) -> Vec<f64> {
        let ranks = &problem.description.communicator;
        let mut start = vec![0.0; problem.description.size()];
        if !self.locals.is_empty() {
            // A mistake here is reported when the integrator is assembled.
            let _ = problem.initial_state(&mut start);
        }
        let size = |input: &Input| match *input {
            Input::Parameter(index) if ranks.rank() == 0 => problem.parameters[index].abs(),
            Input::InitialTime | Input::FinalTime if ranks.rank() == 0 => {
                (problem.final_time - problem.initial_time).abs()
            }
            Input::Parameter(_) | Input::InitialTime | Input::FinalTime => 0.0,
            Input::InitialValue(index) => {
                self.locals.get(&index).map_or(0.0, |&state| start[state].abs())
            }
        };
        let mut scales: Vec<f64> = self.inputs.iter().map(size).collect();
        ranks.sum_each(&mut scales);
        for &(place, scale) in given {
            scales[place] = scale.abs();
        }
        scales.into_iter().map(|scale| if scale > 0.0 { scale } else { 1.0 }).collect()
    }

    fn choose_method(
        &self,
        deck: &Deck,
        problem: &Problem,
    ) -> Result<SensitivityMethod, InputError> {
        let (responses, count) = (problem.description.responses.len(), self.inputs.len());
        let needs_adjoint = self.has_only_adjoint();
        let is_adjoint_cheaper = responses > 0
            && count > ADJOINT_COST * responses
            && !(deck.integrator.suppresses_algebraic || problem.description.has_declared_index());
        let cheaper = if needs_adjoint || is_adjoint_cheaper {
            SensitivityMethod::Adjoint
        } else {
            SensitivityMethod::Forward
        };
        let method = match problem.avoids_adjoint {
            true => SensitivityMethod::Forward,
            false => self.settings.method.unwrap_or(cheaper),
        };
        let directions =
            if method == SensitivityMethod::Forward { count } else { 0 }.max(self.directions.len());
        if responses == 0 && (method == SensitivityMethod::Adjoint || needs_adjoint) {
            Err(InputError::at(
                &[LIST],
                "adjoints and Hessians need at least one entry under `Responses`",
            ))
        } else if directions.saturating_mul(problem.global_states()) > MOST_SENSITIVITIES {
            let message = format!(
                "{directions} sensitivities of the whole state pass the limit of {MOST_SENSITIVITIES} numbers; \
                 use `Method: Adjoint` for gradients, and `Hessian Direction` for second derivatives"
            );
            Err(InputError::at(&[LIST], message))
        } else {
            Ok(method)
        }
    }

    /// Whether backward runs are needed.
    pub fn needs_adjoint(&self) -> bool {
        self.method == SensitivityMethod::Adjoint || self.has_only_adjoint()
    }

    /// Whether it asks for something that the forward method does not give.
    pub fn has_only_adjoint(&self) -> bool {
        !(self.directions.is_empty() && self.settings.adjoint.final_times.is_empty())
    }

    /// Whether an end of the span is an input.
    pub fn has_times(&self) -> bool {
        Input::TIMES.iter().any(|(_, time)| self.inputs.contains(time))
    }

    /// Refuses a start that depends on the initial time otherwise than by its initial values.
    pub fn check_start(&self, deck: &Deck, integrator: &Integrator) -> Result<(), InputError> {
        let obstacle = match () {
            () if !self.inputs.contains(&Input::InitialTime) => return Ok(()),
            () if deck.integrator.consistent_start == ConsistentStart::States => {
                "the run starts from a steady state"
            }
            () if integrator.is_cut_short() => {
                "an event acts at that time; put its effect into the initial values, or give it a \
                 later time"
            }
            () => return Ok(()),
        };
        let message = format!("there is no derivative by `Initial Time`, as {obstacle}");
        Err(InputError::at(&[LIST, "With Respect To"], message))
    }

    /// The sensitivities that the forward run carries: one for each input under the forward method,
    /// and then those of `directions` that are not among them.
    pub fn seeds(&self) -> Vec<Seed> {
        let has_units = self.method == SensitivityMethod::Forward && !self.settings.hessian;
        let units = (0..if has_units { self.inputs.len() } else { 0 })
            .map(|place| self.seed(&[(place, 1.0)]));
        units.chain(self.directions.iter().map(|direction| self.seed(direction))).collect()
    }

    /// The distance along a direction that changes some input by its typical size.
    pub fn scale_of(&self, direction: &[(usize, f64)]) -> f64 {
        let relative = direction
            .iter()
            .map(|&(place, change)| change.abs() / self.scales[place])
            .fold(0.0, f64::max);
        if relative > 0.0 { relative.recip() } else { 1.0 }
    }

    fn seed(&self, direction: &[(usize, f64)]) -> Seed {
        let mut seed = Seed { scale: self.scale_of(direction), ..Seed::default() };
        for &(place, change) in direction {
            match self.inputs[place] {
                Input::Parameter(index) => seed.parameters.push((index, change)),
                Input::InitialValue(index) => {
                    seed.initial_state.extend(self.locals.get(&index).map(|&i| (i, change)))
                }
                Input::InitialTime => seed.initial_time = change,
                Input::FinalTime => seed.final_time = change,
            }
        }
        seed
    }
}

/// The inputs that the settings name, in their order.
fn resolve(
    settings: &SensitivitySettings,
    problem: &Problem,
    mistakes: &mut Vec<InputError>,
) -> Vec<Input> {
    let mut inputs = match &settings.inputs {
        Some(names) => look_up(names, problem, mistakes),
        None if settings.all_initial_values => Vec::new(),
        None => independent(&problem.description),
    };
    if settings.all_initial_values {
        let named: HashSet<_> = inputs.iter().copied().collect();
        let all = (0..problem.global_states()).map(Input::InitialValue);
        inputs.extend(all.filter(|input| !named.contains(input)));
    }
    if inputs.is_empty() && mistakes.is_empty() {
        let message =
            "there is nothing to differentiate by: name parameters or states in `With Respect To`";
        mistakes.push(InputError::at(&[LIST], message));
    }
    inputs
}

/// The parameters that follow no expression.
fn independent(model: &Description) -> Vec<Input> {
    let followers: HashSet<_> = model.flags().map(|(parameter, _)| parameter).collect();
    let named = 0..model.parameter_names.len();
    named.filter(|index| !followers.contains(index)).map(Input::Parameter).collect()
}

fn look_up(names: &[String], problem: &Problem, mistakes: &mut Vec<InputError>) -> Vec<Input> {
    let found = problem.find_inputs(names.iter().map(String::as_str));
    let mut inputs = IndexSet::new();
    for (place, name) in names.iter().enumerate() {
        let path = [LIST, "With Respect To", &place.to_string()];
        let twice = |name: &str| InputError::at(&path, format!("`{name}` is named twice"));
        let Some(named) = found.get(name.as_str()) else {
            match Input::time(name).map(|time| inputs.insert(time)) {
                Some(true) => {}
                Some(false) => mistakes.push(twice(name)),
                None => mistakes.push(problem.unknown(&path, name, Wanted::Either)),
            }
            continue;
        };
        if let Some(again) = named.each().find(|input| inputs.contains(input)) {
            let name = if named.found.is_array { problem.name_of(again) } else { name.clone() };
            mistakes.push(twice(&name));
        }
        inputs.extend(named.each());
    }
    inputs.into_iter().collect()
}
