//! The vector of parameters, and those among them that follow an expression.

use super::scope::Scope;
use crate::equations::graph::{Id, Slot};
use crate::equations::indexed::Family;
use crate::model::{Array, Arrays, Follower};

#[derive(Default)]
pub(crate) struct Parameters {
    pub arrays: Arrays,
    /// The named ones, and then the followers' flags.
    pub values: Vec<f64>,
    pub followers: Vec<Follower>,
}

impl Parameters {
    /// Works out the values of an array from those that it uses.
    pub(super) fn evaluate(
        &mut self,
        scope: &mut Scope,
        array: &Array,
        family: &Family,
        t: f64,
    ) -> Result<(), String> {
        let mut values = vec![0.0; array.len()];
        scope.formulas.evaluate(family, &[&[t], &[], &[], &self.values], |place, value| {
            values[place] = value
        })?;
        if let Some(place) = values.iter().position(|value| !value.is_finite()) {
            let name = array.element_name(array.start + place);
            return Err(format!("the value of `{name}` is {}; it must be finite", values[place]));
        }
        self.values[array.places()].copy_from_slice(&values);
        Ok(())
    }

    /// Gives an array its flags, and returns the place of the first.
    pub(super) fn add_follower(&mut self, array: &Array) -> usize {
        let flags = self.values.len();
        self.followers.push(Follower { parameters: array.places(), flags });
        self.values.resize(flags + array.len(), 0.0);
        flags
    }

    /// What a symbol stands for that follows `expression`; see [`Follower`].
    pub(super) fn following(
        &self,
        scope: &mut Scope,
        symbol: usize,
        array: &Array,
        flags: usize,
        expression: Id,
    ) -> Option<Id> {
        let own = scope.elements(symbol, Slot::Parameter, array.start)?;
        if scope.graph().is_known(expression) {
            return Some(own);
        }
        let flag = scope.elements(symbol, Slot::Parameter, flags)?;
        let (domain, graph) = (scope.symbols[symbol].domain.as_ref()?, &mut scope.formulas.graph);
        let place = domain.place(graph, 0);
        let loaded = graph.known(self.values[array.places()].to_vec(), place);
        let (change, is_set) = (graph.subtract(own, loaded), graph.less(Id::ZERO, flag));
        let followed = graph.add(expression, change);
        Some(graph.select(is_set, own, followed))
    }
}
