//! Compiling all of a deck's events, in few pieces of code however many there are.

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexSet;

use super::draft::{Cue, EventDraft};
use super::portion::Portion;
use super::watched::{Helper, Watched};
use crate::equations::backend::Factory;
use crate::equations::graph::{Graph, Id};
use crate::equations::overlay::{Base, Overlay};
use crate::model::{
    Condition, Description, Event, Function, ModelError, Moment, Occasion, Point, Timetable,
};

/// Up to this many values or resets each get code of their own.
const FEW: usize = 16;

/// How many times share a piece of code, and at least how many assignments may. A firing computes
/// all that is in its piece.
const TIMES_TOGETHER: usize = 256;
const ASSIGNMENTS_TOGETHER: usize = 1024;

type Shared = Arc<dyn Function>;

/// Events whose nodes are all in the graph.
pub(in crate::equations) struct EventPlan<'d> {
    drafts: Vec<EventDraft<'d>>,
    /// For each draft that has one.
    conditions: Vec<Option<Arc<Condition>>>,
    helpers: Vec<Helper>,
    /// The times that are numbers, and the others.
    numbers: HashMap<Id, f64>,
    computed: IndexSet<Id>,
    /// Whether the graph numbers the states as the model does, and holds all of its events.
    is_own: bool,
}

impl<'d> EventPlan<'d> {
    /// For drafts without mistakes, of the model that the graph's own equations state.
    pub fn of_typed_model(graph: &mut Graph, drafts: Vec<EventDraft<'d>>) -> Self {
        Self::new(graph, drafts, 0, true)
    }

    /// For drafts without mistakes, which a deck adds to a model that it does not define.
    pub fn added_to(model: &Description, graph: &mut Graph, drafts: Vec<EventDraft<'d>>) -> Self {
        Self::new(graph, drafts, model.events.len(), false)
    }

    fn new(graph: &mut Graph, drafts: Vec<EventDraft<'d>>, earlier: usize, is_own: bool) -> Self {
        let mut watched = Watched::new(earlier + drafts.len());
        let mut conditions = vec![None; drafts.len()];
        let (mut numbers, mut computed) = (HashMap::new(), IndexSet::new());
        for (index, draft) in drafts.iter().enumerate() {
            match &draft.cue {
                // The list of markers is part of a restart file: a single event has its own, and
                // one that is added to a Rust model has none.
                Cue::Value(_) if !is_own => {}
                &Cue::Value(value) if draft.name == draft.key => watched.mark(graph, index, value),
                &Cue::Value(value) => _ = watched.mark_shared(graph, index, value),
                &Cue::Condition(root) => {
                    conditions[index] = Some(Arc::new(watched.condition(graph, index, root)));
                }
                Cue::Times(times) => {
                    for (_, &node) in times.each() {
                        match graph.as_constant(node) {
                            Some(number) => _ = numbers.insert(node, number),
                            None => _ = computed.insert(node),
                        }
                    }
                }
            }
        }
        Self { drafts, conditions, helpers: watched.helpers, numbers, computed, is_own }
    }

    /// Adds the events to the model, and sets its `all_conditions`.
    pub fn compile(
        self,
        factory: &mut dyn Factory,
        model: &mut Description,
    ) -> Result<(), ModelError> {
        if self.drafts.is_empty() {
            return Ok(());
        }
        let (values, all) = self.values(factory)?;
        let (resets, times) = (self.resets(factory, model)?, self.times(factory)?);
        let moment = |node: &Id| match self.computed.get_index_of(node) {
            Some(index) => Moment::Computed(times[index].clone()),
            None => Moment::Number(self.numbers[node]),
        };
        model.all_conditions = all;
        let mut values = values.into_iter();
        let parts = self.drafts.iter().zip(&self.conditions).zip(resets).zip(&mut values);
        for (((draft, condition), reset), when) in parts {
            let occasion = match (&draft.cue, condition) {
                (Cue::Times(times), _) => {
                    let key = draft.key.to_owned();
                    Occasion::Time(Arc::new(Timetable { key, times: times.map(moment) }))
                }
                (_, Some(condition)) => Occasion::Condition(condition.clone()),
                _ => Occasion::Crossing,
            };
            let section = draft.section;
            model.events.push(Event {
                name: draft.name.clone(),
                when,
                occasion,
                crossing: section.direction,
                action: section.action,
                reset,
                is_marker: false,
                text: Some(section.when.split_whitespace().collect::<Vec<_>>().join(" ").into()),
            });
        }
        for (Helper { owner, occasion, .. }, when) in self.helpers.into_iter().zip(values) {
            let blank = Event::lent(self.drafts[owner].name.clone());
            model.events.push(Event { when, occasion, is_marker: true, ..blank });
        }
        Ok(())
    }

    /// The function of each draft and helper, and all of them as one where that is quicker.
    fn values(
        &self,
        factory: &mut dyn Factory,
    ) -> Result<(Vec<Shared>, Option<Shared>), ModelError> {
        let own =
            |draft: &EventDraft| if let Cue::Value(node) = draft.cue { node } else { Id::ONE };
        let nodes: Vec<_> =
            self.drafts.iter().map(own).chain(self.helpers.iter().map(|it| it.node)).collect();
        let all = (self.is_own && nodes.len() > 1).then(|| factory.several(&nodes)).transpose()?;
        let each = nodes.iter().enumerate().map(|(index, &node)| match &all {
            _ if node == Id::ONE => Ok(Arc::new(|_: &Point, out: &mut [f64]| out.fill(1.0)) as _),
            Some(all) if nodes.len() > FEW => Ok(Portion::scalar(all, nodes.len(), index)),
            _ => factory.scalar(node, Vec::new()),
        });
        Ok((each.collect::<Result<_, _>>()?, all))
    }

    fn times(&self, factory: &mut dyn Factory) -> Result<Vec<Shared>, ModelError> {
        let (nodes, mut each) = (Vec::from_iter(self.computed.iter().copied()), Vec::new());
        for nodes in nodes.chunks(TIMES_TOGETHER) {
            let all = factory.several(nodes)?;
            each.extend((0..nodes.len()).map(|index| Portion::scalar(&all, nodes.len(), index)));
        }
        Ok(each)
    }

    /// The reset of each draft that has one.
    fn resets(
        &self,
        factory: &mut dyn Factory,
        model: &Description,
    ) -> Result<Vec<Option<Shared>>, ModelError> {
        let mut resets = vec![None; self.drafts.len()];
        let sets = self.drafts.iter().map(|draft| &draft.set).enumerate();
        let sets: Vec<_> = sets.filter(|(_, set)| !set.is_empty()).collect();
        let room = match self.is_own && sets.len() > FEW && !model.communicator.is_distributed() {
            true => ASSIGNMENTS_TOGETHER.max(model.size()),
            false => 0,
        };
        let mut rest = &sets[..];
        while let Some(&(index, set)) = rest.first() {
            let mut total = 0;
            let fitting = rest.iter().take_while(|(_, set)| {
                total += set.single.len();
                total <= room && set.repeated.is_empty()
            });
            let together;
            (together, rest) = rest.split_at(fitting.count().max(1));
            if together.len() == 1 {
                resets[index] = Some(factory.reset(set)?);
                continue;
            }
            let nodes: Vec<_> =
                together.iter().flat_map(|it| &it.1.single).map(|it| it.1).collect();
            let (whole, mut first) = (factory.several(&nodes)?, 0);
            for &(index, set) in together {
                let places: Vec<_> = set.states().collect();
                let (whole, len) = (whole.clone(), nodes.len());
                let top = Arc::new(Portion { whole, len, first, places: places.clone() });
                resets[index] = Some(Arc::new(Overlay { base: Base::State, top, places }) as _);
                first += set.single.len();
            }
        }
        Ok(resets)
    }
}
