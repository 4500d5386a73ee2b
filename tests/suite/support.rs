//! What several groups of tests share.

use tempora::{Error, IntegratorBuilder, ParameterList, Solution};

pub use crate::close::assert_close;

/// A deck from YAML text, with overrides as `--set` takes them.
pub fn deck(text: &str, overrides: &[&str]) -> ParameterList {
    let mut list = ParameterList::from_text(text, "deck.yaml").unwrap();
    overrides.iter().for_each(|assignment| list.assign(assignment).unwrap());
    list
}

/// Solves the model that a deck holds.
pub fn solve(list: &ParameterList) -> Result<Solution, Error> {
    let builder = IntegratorBuilder::new(list)?;
    builder.solve(&*builder.model()?)
}
