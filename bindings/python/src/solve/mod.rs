//! The ways to carry out a run: step by step, whole, or as a sweep.

mod dense;
mod run;
mod stepwise;
mod watch;
mod whole;

pub use dense::interpolate;
pub use run::Run;
pub use stepwise::{inspect_times, step_through};
pub use whole::{solve, sweep};

use numpy::PyReadonlyArray1;
use tempora::{Setup, State};

use crate::deck::Deck;
use crate::model::Model;

/// A time, a state, and a guess for its derivative.
type Start<'py> = (f64, PyReadonlyArray1<'py, f64>, Option<PyReadonlyArray1<'py, f64>>);

fn state((t, x, x_dot): Start) -> State {
    State::new(t, x.as_array().to_vec(), x_dot.map(|it| it.as_array().to_vec()).unwrap_or_default())
}

fn setup<'m>(deck: &Deck, model: &'m Model, start: Option<State>) -> Setup<'m> {
    let setup = deck.0.setup(&*model.evaluator);
    let setup = model.parameters.iter().fold(setup, |setup, values| setup.parameters(values));
    start.into_iter().fold(setup, Setup::initial_condition)
}
