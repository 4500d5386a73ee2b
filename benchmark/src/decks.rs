//! Decks, and runs of them.

use peers::{Solve, Tolerances};
use tempora::{IntegratorBuilder, ModelEvaluator, ParameterList, Solution};

use crate::Result;
use crate::report::in_repository;

/// A deck from `params/`, on one thread.
pub fn shipped(name: &str) -> Result<ParameterList> {
    let mut deck = ParameterList::from_file(in_repository(&format!("params/{name}.yaml")))?;
    deck.set("Parallel/Threads", 1);
    Ok(deck)
}

/// Ends the run at this time, which is also its only output.
pub fn end_at(deck: &mut ParameterList, end: f64) {
    deck.set("Integrator Settings/Final Time", end).set("Output/Times", [end]);
}

pub fn set_tolerances(deck: &mut ParameterList, tolerances: Tolerances) {
    deck.set("Integrator Settings/Relative Tolerance", tolerances.relative)
        .set("Integrator Settings/Absolute Tolerance", tolerances.absolute);
}

/// The diurnal problem by BDF, with GMRES and the model's block preconditioner.
pub fn diurnal(nodes: [usize; 2], end: f64) -> Result<ParameterList> {
    let mut deck = shipped("diurnal/distributed")?;
    deck.set("Model/Diurnal/Nodes", nodes);
    end_at(&mut deck, end);
    Ok(deck)
}

/// A deck with its model, ready to be solved.
pub struct Run {
    pub builder: IntegratorBuilder,
    pub model: Box<dyn ModelEvaluator>,
}

impl Run {
    pub fn load(deck: &ParameterList) -> Result<Self> {
        let builder = IntegratorBuilder::new(deck)?;
        Ok(Self { model: builder.model()?, builder })
    }

    /// # Panics
    /// If the run fails, so that no failure is ever timed.
    pub fn solve(&self) -> Solution {
        self.builder.solve(&*self.model).unwrap_or_else(|error| panic!("{error}"))
    }
}

/// tempora as a contender in a race. `results` picks the numbers to be judged.
pub fn solver<'m>(
    deck: &ParameterList,
    model: &'m dyn ModelEvaluator,
    tolerances: Tolerances,
    results: fn(Solution) -> Vec<f64>,
) -> Solve<'m> {
    let mut deck = deck.clone();
    set_tolerances(&mut deck, tolerances);
    let builder = IntegratorBuilder::new(&deck).expect("the deck was loaded before");
    Box::new(move || builder.solve(model).ok().map(results))
}
