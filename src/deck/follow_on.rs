//! Mistakes that only follow from a setting that could not be read.

use super::root::Deck;
use crate::parameters::Losses;

const INTEGRATOR: &str = "Integrator Settings";
const SENSITIVITY: &str = "Sensitivity Settings";
const PACING: &str = "Integration Control Strategy Selection";

/// The lists that pick the method's parts, which are checked against each other.
const METHOD: [&str; 4] =
    [PACING, "Stepper Settings", "Nonlinear Solver Selection", "Linear Solver Selection"];

impl Deck {
    /// Whether enough of `Model` was read to tell which names it has.
    pub fn declares_all_names(&self, lost: &Losses) -> bool {
        let lists = ["Model Type", "Parameters", "States", "Definitions", "Functions", "Tables"];
        let kind = &self.model.kind;
        let is_resized = kind.get().is_some() && lost.touches(&["Model", kind.name()]);
        // A stand-in for a size or an index would put subscripts out of range.
        let is_reshaped = ["Sizes", "Indices"].iter().any(|list| lost.touches(&["Model", list]));
        !is_resized && !is_reshaped && !lists.iter().any(|list| lost.covers(&["Model", list]))
    }

    /// Whether a mistake at this path may come from a default or a stand-in, not from the deck.
    pub fn is_follow_on(path: &[&str], lost: &Losses) -> bool {
        let lacks = |list, keys: &[&str]| keys.iter().any(|key| lost.touches(&[list, key]));
        let lacks_span = || lacks(INTEGRATOR, &["Initial Time", "Final Time"]);
        let lacks_equations = || lost.covers(&["Model", "Equations"]);
        lost.touches(path)
            || match *path {
                ["Output", "States" | "Quantities", ..] => false,
                ["Output", ..] | ["Responses", _, "Times"] | [SENSITIVITY, "Adjoint", ..] => {
                    lacks_span()
                }
                ["Model", "States", ..] => lacks_equations(),
                ["Model", "Constraints"] => lost.touches(&["Model"]),
                ["Responses", name, "Sum"] => {
                    ["Data", "Data File"].iter().any(|key| lost.covers(&["Responses", name, key]))
                }
                [SENSITIVITY] => lost.covers(&["Responses"]),
                [SENSITIVITY, "Scales" | "Hessian Direction", ..] => {
                    lacks(SENSITIVITY, &["With Respect To", "All Initial Values"])
                }
                ["Restart", ..] => lacks(SENSITIVITY, &["Method"]),
                [list, ..] if METHOD.contains(&list) => {
                    METHOD.iter().any(|list| lost.touches(&[list]))
                        || lacks(INTEGRATOR, &["Initial Step Size"])
                        || list == PACING && lacks_span()
                }
                _ => false,
            }
    }
}
