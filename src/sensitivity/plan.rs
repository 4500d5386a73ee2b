//! What to differentiate with respect to, and by which method.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;

use crate::deck::{Deck, SensitivityMethod, SensitivitySettings};
use crate::integrator::{Input, Problem};
use crate::parameters::InputError;
use crate::system::Seed;

const LIST: &str = "Sensitivity Settings";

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
        let names = inputs.iter().map(|&input| problem.name_of(input)).collect();
        let description = &problem.description;
        let states: HashSet<_> =
            inputs.iter().filter(|input| matches!(input, Input::InitialValue(_))).collect();
        let all = (0..if states.is_empty() { 0 } else { description.size() })
            .map(|i| (description.global_index(i), i));
        let locals =
            all.filter(|&(index, _)| states.contains(&Input::InitialValue(index))).collect();
        let mut plan = Self { names, inputs, locals, ..Self::without_inputs(settings) };
        let scales = plan.by_place("Scales", &settings.scales, problem, &mut mistakes);
        plan.scales = plan.find_scales(problem, &scales);
        if settings.hessian {
            plan.directions.extend((0..plan.inputs.len()).map(|place| vec![(place, 1.0)]));
        }
        if !settings.hessian_direction.is_empty() {
            let changes = &settings.hessian_direction;
            plan.directions.push(plan.by_place(
                "Hessian Direction",
                changes,
                problem,
                &mut mistakes,
            ));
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

    /// The values of the list `key`, each with the place of its name among the inputs.
    fn by_place(
        &self,
        key: &str,
        values: &IndexMap<String, f64>,
        problem: &Problem,
        mistakes: &mut Vec<InputError>,
    ) -> Vec<(usize, f64)> {
        if values.is_empty() {
            return Vec::new();
        }
        let places: HashMap<_, _> = self.inputs.iter().zip(0..).collect();
        let found = problem.find_inputs(values.keys().map(String::as_str));
        // A misspelt name in `With Respect To` may be the very one that is missed here.
        let is_list_whole = self.settings.inputs.as_ref().is_none_or(|it| it.len() <= places.len());
        let mut placed = Vec::new();
        for (name, &value) in values {
            let path = [LIST, key, name];
            match found.get(name.as_str()).map(|input| places.get(input)) {
                Some(Some(&place)) => placed.push((place, value)),
                Some(None) if !is_list_whole => {}
                _ => mistakes
                    .push(InputError::at(&path, format!("`{name}` is not in `With Respect To`"))),
            }
        }
        placed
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
            Input::Parameter(_) => 0.0,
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
        let needs_adjoint =
            !self.directions.is_empty() || !self.settings.adjoint.final_times.is_empty();
        let is_adjoint_cheaper = responses > 0
            && count > ADJOINT_COST * responses
            && !deck.integrator.suppresses_algebraic;
        let cheaper = if needs_adjoint || is_adjoint_cheaper {
            SensitivityMethod::Adjoint
        } else {
            SensitivityMethod::Forward
        };
        let method = self.settings.method.unwrap_or(cheaper);
        let directions =
            if method == SensitivityMethod::Forward { count } else { 0 }.max(self.directions.len());
        if responses == 0 && (method == SensitivityMethod::Adjoint || needs_adjoint) {
            Err(InputError::at(
                &[LIST],
                "adjoints and Hessians need at least one entry under `Responses`",
            ))
        } else if directions.saturating_mul(problem.global_size()) > MOST_SENSITIVITIES {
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
        self.method == SensitivityMethod::Adjoint
            || !self.directions.is_empty()
            || !self.settings.adjoint.final_times.is_empty()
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
        None => (0..problem.parameters.len()).map(Input::Parameter).collect(),
    };
    if settings.all_initial_values {
        let named: HashSet<_> = inputs.iter().copied().collect();
        let all = (0..problem.global_size()).map(Input::InitialValue);
        inputs.extend(all.filter(|input| !named.contains(input)));
    }
    if inputs.is_empty() && mistakes.is_empty() {
        let message =
            "there is nothing to differentiate by: name parameters or states in `With Respect To`";
        mistakes.push(InputError::at(&[LIST], message));
    }
    inputs
}

fn look_up(names: &[String], problem: &Problem, mistakes: &mut Vec<InputError>) -> Vec<Input> {
    let found = problem.find_inputs(names.iter().map(String::as_str));
    let (mut inputs, mut seen) = (Vec::new(), HashSet::new());
    for (place, name) in names.iter().enumerate() {
        let path = [LIST, "With Respect To", &place.to_string()];
        match found.get(name.as_str()) {
            None => mistakes.push(problem.unknown_input(&path, name)),
            Some(input) if !seen.insert(input) => {
                mistakes.push(InputError::at(&path, format!("`{name}` is named twice")))
            }
            Some(&input) => inputs.push(input),
        }
    }
    inputs
}
