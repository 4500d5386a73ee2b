//! CSV files of numbers, as people and spreadsheets save them.

mod cells;
mod layout;
mod numbers;
#[cfg(test)]
mod tests;

pub(crate) use cells::Sheet;
pub(crate) use layout::Block;
