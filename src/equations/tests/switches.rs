//! Held branches and their guards.

use super::*;
use crate::model::Switches;

struct Held {
    model: Model,
    branches: Vec<f64>,
}

impl Held {
    /// `x' = text`, on the branches that x selects.
    fn new(text: &str, x: f64) -> Self {
        let model = model(deck(&[&format!("x' = {text}")]));
        let switches = model.description().switches.as_ref().unwrap();
        let mut branches = vec![f64::NAN; switches.branch_count()];
        switches.select(&at(0.0, &[x]), &mut branches);
        Self { model, branches }
    }

    fn switches(&self) -> &dyn Switches {
        self.model.description().switches.as_deref().unwrap()
    }

    fn value(&self, x: f64) -> f64 {
        values(&*self.model, &Point { branches: &self.branches, ..at(0.0, &[x]) })[0]
    }

    fn guards(&self, x: f64) -> Vec<f64> {
        let (x, mut guards) = ([x], vec![f64::NAN; self.switches().guard_count()]);
        let at = Point { branches: &self.branches, ..at(0.0, &x) };
        self.switches().guards().evaluate(&at, &mut guards).unwrap();
        guards
    }

    fn select(&mut self, x: f64) {
        let switches = self.model.description().switches.as_ref().unwrap();
        switches.select(&at(0.0, &[x]), &mut self.branches);
    }
}

#[test]
fn a_branch_is_held_until_another_is_selected() {
    let mut held = Held::new("2*abs(x)", 1.0);
    assert_eq!((held.value(-3.0), held.guards(-3.0)), (-6.0, vec![-3.0]));
    held.select(-3.0);
    assert_eq!((held.value(-3.0), held.guards(-3.0)), (6.0, vec![3.0]));
    assert_eq!(held.switches().text(0), "abs(x)");
}

#[test]
fn floor_has_a_guard_on_each_side() {
    let mut held = Held::new("floor(x)", 2.5);
    assert_eq!((held.value(3.25), held.guards(3.25)), (2.0, vec![1.25, -0.25]));
    assert!(held.guards(3.0)[1] < 0.0);
    held.select(3.25);
    assert_eq!(held.value(3.25), 3.0);
}

#[test]
fn switches_in_an_unselected_arm_are_skipped() {
    let mut held = Held::new("if(x > 0, max(log(x), 1), 5)", -1.0);
    assert_eq!(held.guards(-2.0), [2.0, 1.0]);
    held.select(3.0);
    assert_eq!(held.guards(1.0), [1.0, -1.0]);
}

#[test]
fn only_kinks_are_continuous() {
    let cases = [
        ("abs(x - 1)", true),
        ("min(x, a)", true),
        ("if(x > 0, x, 0)", true),
        ("if(x > 0, 1, x)", false),
        ("abs(x) + (x < 0)", false),
        ("floor(x)", false),
    ];
    for (text, expected) in cases {
        assert_eq!(Held::new(text, 1.0).switches().is_continuous(0), expected, "{text}");
    }
}

#[test]
fn only_what_drifts_is_a_switch() {
    assert!(model(deck(&["x' = if(a < b, x, abs(a))"])).description().switches.is_none());
    assert!(model(deck(&["x' + abs(x' - x) = 1"])).description().switches.is_none());
    assert_eq!(Held::new("floor(x) < 3", 0.0).branches.len(), 1);
    assert_eq!(Held::new("(x < 1) + (x >= 1)*a", 0.0).branches.len(), 1);
}

#[test]
fn a_branch_that_is_undefined_past_its_switch_is_let_go() {
    let held = Held::new("-sqrt(max(x, 0))", 1.0);
    assert_eq!((held.value(-1.0), held.guards(-1.0)), (0.0, vec![-1.0]));
    let at = Point { branches: &held.branches, ..at(0.0, &[-1.0]) };
    assert_eq!(jacobians(&*held.model, &at)[0], [0.0]);
}
