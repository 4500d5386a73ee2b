//! The setting that picks a tableau, and a tableau's page of the manual.

use super::butcher::{Tableau, TableauKind};
use crate::parameters::{InputError, family};

/// The settings of a Butcher tableau that decks pick by name.
pub trait TableauSettings: Send + Sync {
    /// The method that these settings describe.
    ///
    /// # Errors
    /// When they describe none.
    fn tableau(&self) -> Result<Tableau, InputError>;
}

family!(
    TableauSettings,
    key = "Runge Kutta Butcher Tableau Type",
    default = "None",
    doc = "The coefficients of the `Explicit RK` and `Implicit RK` steppers.",
    notes = |settings| settings.tableau().map(|tableau| tableau.notes()).unwrap_or_default(),
);

/// A mistake in a setting of the tableau with this name.
pub(super) fn mistake(name: &str, key: &str, message: impl Into<String>) -> InputError {
    InputError::at(
        &["Stepper Settings", "Runge Kutta Butcher Tableau Selection", name, key],
        message,
    )
}

impl Tableau {
    /// The method's properties, coefficients and source, in Markdown.
    pub(crate) fn notes(&self) -> String {
        let kind = match self.kind() {
            TableauKind::Explicit => "Explicit",
            TableauKind::DiagonallyImplicit => "Diagonally implicit",
            TableauKind::FullyImplicit => "Fully implicit",
        };
        let stability = match (self.is_a_stable(), self.is_l_stable()) {
            (_, true) => "L-stable",
            (true, _) => "A-stable but not L-stable",
            _ => "not A-stable",
        };
        let (stages, order) = (self.stages(), self.order);
        let plural = if stages == 1 { "" } else { "s" };
        let mut text = format!("{kind}, {stages} stage{plural}, order {order}, {stability}.");
        if !self.source.is_empty() {
            text += &format!(" Source: {}.", self.source);
        }
        text += "\n\n| c |";
        text.extend((1..=stages).map(|j| format!(" a{j} |")));
        text += &format!("\n|{}\n", "---|".repeat(stages + 1));
        text.extend(self.c.iter().zip(&self.a).map(|(&c, row)| table_row(&number(c), row)));
        text += &table_row("b", &self.b);
        text.extend(self.embedded.iter().map(|weights| table_row("embedded b", weights)));
        text
    }
}

fn table_row(head: &str, values: &[f64]) -> String {
    values.iter().fold(format!("| {head} |"), |row, &value| row + " " + &number(value) + " |")
        + "\n"
}

/// A fraction where a short one is exact, and twelve decimals otherwise.
fn number(value: f64) -> String {
    let is_whole = |x: f64| (x - x.round()).abs() < 1e-11;
    match (1..=3000).map(f64::from).find(|denominator| is_whole(value * denominator)) {
        Some(1.0) => format!("{}", value.round() as i64),
        Some(denominator) => format!("{}/{denominator}", (value * denominator).round()),
        None => format!("{value:.12}"),
    }
}

#[cfg(test)]
mod tests {
    use crate::stepper::tableau::implicit::radau_iia2;

    #[test]
    fn notes_give_properties_and_fractions() {
        let notes = radau_iia2().notes();
        assert!(notes.starts_with("Fully implicit, 2 stages, order 3, L-stable."));
        assert!(notes.contains("| 1/3 | 5/12 | -1/12 |\n| 1 | 3/4 | 1/4 |\n| b | 3/4 | 1/4 |"));
    }
}
