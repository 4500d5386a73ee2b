//! A study for everything that is registered.

use tempora::components::{Interpolator, Selection, StepperSettings, TableauSettings};

#[derive(Clone)]
pub struct Study {
    /// Its folder in `convergence/`.
    pub group: &'static str,
    pub name: String,
    /// The deck's lists, other than the model and its span.
    pub settings: String,
}

fn stepper(group: &'static str, name: &str, stepper: &str, more: &str) -> Study {
    let settings =
        format!("Stepper Settings:\n  Stepper Selection:\n    Stepper Type: {stepper}\n{more}");
    Study { group, name: name.to_owned(), settings }
}

pub fn steppers() -> Vec<Study> {
    let study = |name| match name {
        // At its default degree of 40 every error is rounding.
        "Explicit Taylor Polynomial" => format!("    {name}: {{Taylor Polynomial Degree: 6}}\n"),
        _ => String::new(),
    };
    let names = Selection::<dyn StepperSettings>::names().into_iter();
    let trapezoid = "    Theta: {Step Control Settings: {Theta Stepper Type: Trapezoid}}\n";
    (names.map(|name| stepper("steppers", name, name, &study(name))))
        .chain([stepper("steppers", "Theta, Trapezoid", "Theta", trapezoid)])
        .collect()
}

pub fn tableaus() -> Vec<Study> {
    let study = |name| {
        let mut selection = format!(
            "  Runge Kutta Butcher Tableau Selection:\n    Runge Kutta Butcher Tableau Type: {name}\n"
        );
        if name == "Custom" {
            selection += "    Custom: {A: [[0, 0], [0.75, 0]], b: [0.3333333333333333, 0.6666666666666667]}\n";
        }
        stepper("tableaus", name, "Implicit RK", &selection)
    };
    Selection::<dyn TableauSettings>::names().into_iter().map(study).collect()
}

/// Above order 8, Adams is stable only for steps whose error is lost in rounding.
pub fn multistep() -> Vec<Study> {
    let orders = [("Implicit BDF", 5), ("Adams", 8)].into_iter();
    let orders = orders.flat_map(|(name, most)| (1..=most).map(move |order| (name, order)));
    let study = |(name, order)| {
        let held = format!("Convergence: {{Multistep Order: {order}}}\n");
        stepper("multistep", &format!("{name}, order {order}"), name, &held)
    };
    orders.map(study).collect()
}

/// Each interpolates between the steps of a method whose own error is far smaller.
pub fn interpolators() -> Vec<Study> {
    let study = |name| {
        let buffer = format!(
            "Interpolation Buffer Settings:\n  Interpolator Selection: {{Interpolator Type: {name}}}\n\
             Convergence: {{Error At: Trailing Buffer}}\n"
        );
        stepper("interpolators", name, "Vern9", &buffer)
    };
    Selection::<dyn Interpolator>::names().into_iter().map(study).collect()
}

pub fn all() -> Vec<Study> {
    [steppers(), tableaus(), multistep(), interpolators()].into_iter().flatten().collect()
}

impl Study {
    pub fn on_sine_cosine(&self) -> String {
        format!(
            "Model: {{Model Type: Sine Cosine}}\nIntegrator Settings: {{Final Time: 10}}\n{}",
            self.settings
        )
    }
}
