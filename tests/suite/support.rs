//! What several groups of tests share.

use tempora::{Error, IntegratorBuilder, ParameterList, Solution};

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

/// Asserts that each value is within `relative * |expected| + absolute` of what is expected.
#[track_caller]
pub fn assert_close(values: &[f64], expected: &[f64], relative: f64, absolute: f64) {
    let is_close =
        |(value, exact): (&f64, &f64)| (value - exact).abs() <= relative * exact.abs() + absolute;
    let holds = values.len() == expected.len() && values.iter().zip(expected).all(is_close);
    assert!(
        holds,
        "{values:?} is not {expected:?} to {relative:e} relative and {absolute:e} absolute"
    );
}
