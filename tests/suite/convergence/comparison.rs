//! Comparisons of methods. Which is fastest depends on the machine, so no test asks.

use std::time::Duration;

use tempora::IntegratorBuilder;
use tempora::tools::{Comparison, Contender};

use crate::support::{deck, solve};

fn compare(text: &str) -> Comparison {
    let builder = IntegratorBuilder::new(&deck(text, &[])).unwrap();
    Comparison::run(&builder, &*builder.model().unwrap(), Duration::from_secs(600)).unwrap()
}

fn find<'c>(comparison: &'c Comparison, method: &str) -> Option<&'c Contender> {
    comparison.contenders.iter().find(|contender| contender.method == method)
}

#[test]
fn the_recommended_settings_reach_the_tolerance() {
    let text = "Model: {States: {x: 1}, Equations: [x' = x*cos(t)]}\nIntegrator Settings: {Final Time: 20}";
    let comparison = compare(text);
    assert_eq!(comparison.target_error, 1e-6);
    assert!(find(&comparison, "The deck's settings").is_none());
    let best = comparison.best().unwrap();
    let tolerance = best.at_target.unwrap().tolerance;
    let mut list = deck(text, &best.settings.iter().map(String::as_str).collect::<Vec<_>>());
    list.set("Integrator Settings/Relative Tolerance", tolerance)
        .set("Integrator Settings/Absolute Tolerance", 1e-3 * tolerance);
    let end = solve(&list).unwrap().x.pop().unwrap()[0];
    assert!((end - 20_f64.sin().exp()).abs() < 3e-5, "{best:?}");
}

#[test]
fn explicit_methods_are_dropped_from_a_stiff_problem() {
    let comparison = compare(
        "Model: {States: {x: 0}, Equations: [x' = -1e9*(x - sin(t)) + cos(t)]}\n\
         Stepper Settings: {Stepper Selection: {Stepper Type: Implicit RK}}",
    );
    let tsit5 = find(&comparison, "Tsit5").unwrap();
    assert!(tsit5.trials.is_empty() && tsit5.dropped.is_some());
    assert!(find(&comparison, "The deck's settings").is_some());
    assert!(comparison.best().is_some());
}

#[test]
fn methods_that_refuse_the_model_do_not_take_part() {
    let comparison = compare("Model: {Model Type: Sine Cosine, Sine Cosine: {Implicit: true}}");
    assert!(find(&comparison, "Rodas5P").is_none() && find(&comparison, "Radau5").is_some());
    assert_eq!(comparison.reference_error, 0.0);
}
