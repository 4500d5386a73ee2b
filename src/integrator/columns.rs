//! Which states and quantities a run reports.

use std::collections::HashMap;
use std::sync::Arc;

use super::inputs::Wanted;
use super::problem::Problem;
use crate::deck::OutputSettings;
use crate::model::Quantities;
use crate::parameters::InputError;

/// What a row holds beside its time. By default that is the whole state.
#[derive(Clone, Default)]
pub(crate) struct Columns {
    pub chosen: Option<Arc<ChosenStates>>,
    pub quantities: Option<Arc<Quantities>>,
}

/// The states that are reported, where that is not all of them in their own order.
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) struct ChosenStates {
    /// Each column's index in the whole state.
    pub indices: Vec<usize>,
    /// The states that lie on this rank, by their indices here, and the column of each.
    pub locals: Vec<usize>,
    pub places: Vec<usize>,
}

impl ChosenStates {
    fn new(indices: Vec<usize>, problem: &Problem) -> Self {
        let (places, locals) = match &problem.description.global_indices {
            None => ((0..indices.len()).collect(), indices.clone()),
            Some(own) => {
                let columns: HashMap<_, usize> = indices.iter().zip(0..).collect();
                let place = |(local, index)| Some((*columns.get(index)?, local));
                let mut pairs: Vec<_> = own.iter().enumerate().filter_map(place).collect();
                pairs.sort_unstable();
                pairs.into_iter().unzip()
            }
        };
        Self { indices, locals, places }
    }

    /// The reported entries of a vector like this rank's state.
    pub fn pick(&self, x: &[f64]) -> impl Iterator<Item = f64> {
        self.locals.iter().map(|&state| x[state])
    }
}

impl Columns {
    /// Collective.
    pub(super) fn new(problem: &Problem, output: &OutputSettings) -> Result<Self, InputError> {
        let model = &*problem.description;
        let indices = match &output.states {
            Some(names) => Some(look_up(names, problem)?),
            None => model.hides_states().then(|| (0..model.shown_size()).collect()),
        };
        let quantities = model.quantities.as_ref().filter(|_| output.quantities().next().is_some());
        Ok(Self {
            chosen: indices.map(|indices| Arc::new(ChosenStates::new(indices, problem))),
            quantities: quantities.cloned().map(Arc::new),
        })
    }

    #[inline]
    pub fn is_whole_state(&self) -> bool {
        self.chosen.is_none() && self.quantities.is_none()
    }

    pub fn quantity_count(&self) -> usize {
        self.quantities.as_ref().map_or(0, |quantities| quantities.arrays.len())
    }

    pub fn quantity_name(&self, place: usize) -> String {
        self.quantities.as_ref().map(|it| it.arrays.element_name(place)).unwrap_or_default()
    }

    pub fn quantity_names(&self) -> Vec<String> {
        (0..self.quantity_count()).map(|place| self.quantity_name(place)).collect()
    }

    /// The state at this place in a rank's share of a row.
    pub fn local_state(&self, place: usize) -> usize {
        self.chosen.as_ref().map_or(place, |chosen| chosen.locals[place])
    }
}

impl Problem<'_> {
    /// The number of states in this rank's share of a row.
    pub fn reported_size(&self) -> usize {
        self.columns.chosen.as_ref().map_or(self.description.size(), |it| it.locals.len())
    }

    /// The number of states in a gathered row. Collective.
    #[cfg(feature = "cli")]
    pub fn column_count(&self) -> usize {
        self.columns.chosen.as_ref().map_or_else(|| self.global_states(), |it| it.indices.len())
    }

    /// The name of the state at this place in a gathered row.
    #[cfg(feature = "cli")]
    pub fn column_name(&self, column: usize) -> String {
        let index = self.columns.chosen.as_ref().map_or(column, |chosen| chosen.indices[column]);
        self.description.global_name(index)
    }
}

/// The states that `Output / States` names, in its order.
fn look_up(names: &[String], problem: &Problem) -> Result<Vec<usize>, InputError> {
    let found = problem.find_states(&names.iter().map(String::as_str).collect::<Vec<_>>());
    let mut is_taken = vec![false; found.values().map(|it| it.places.end).max().unwrap_or(0)];
    let (mut indices, mut mistakes) = (Vec::new(), Vec::new());
    for (item, name) in names.iter().enumerate() {
        let path = ["Output", "States", &item.to_string()];
        let Some(places) = found.get(name.as_str()).map(|found| found.places.clone()) else {
            mistakes.push(problem.unknown(&path, name, Wanted::State));
            continue;
        };
        if let Some(again) = places.clone().find(|&index| is_taken[index]) {
            let name = problem.description.global_name(again);
            mistakes.push(InputError::at(&path, format!("`{name}` is named twice")));
        } else {
            is_taken[places.clone()].fill(true);
            indices.extend(places);
        }
    }
    InputError::gather(mistakes).map(|()| indices)
}
