//! Everything that is registered reaches its order, at the ends of steps and between them.

use tempora::tools::{ConvergenceStudy, Verdict};
use tempora::{Description, IntegratorBuilder, Jacobian, ModelError, ModelEvaluator, Point};

use super::studies::{self, Study};
use crate::support::deck;

/// Spirals out to the unit circle, at an angular speed that varies in time.
const SPIRAL: &str = "
Model:
  States: {x: 0.5, y: 0}
  Definitions: {growth: 1 - x^2 - y^2, speed: 1 + cos(t)}
  Equations: [x' = growth*x - speed*y, y' = growth*y + speed*x]
Integrator Settings: {Final Time: 4}
";

fn spiral(t: f64) -> [f64; 2] {
    let (radius, angle) = ((1.0 + 3.0 * (-2.0 * t).exp()).sqrt().recip(), t + t.sin());
    [radius * angle.cos(), radius * angle.sin()]
}

/// Of index 1, with x = z = exp(sin t).
const DAE: &str = "
Model:
  States: {x: 1, z: 1}
  Equations: [x' = z*cos(t), 0 = z^3 + z - x^3 - x]
Integrator Settings: {Final Time: 8}
";

/// Typed equations, with their solution.
struct Solved(Box<dyn ModelEvaluator>, fn(f64) -> [f64; 2]);

impl ModelEvaluator for Solved {
    fn description(&self) -> &Description {
        self.0.description()
    }

    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.0.evaluate(at, out)
    }

    fn jacobian(
        &self,
        at: &Point,
        by_x: &mut Jacobian,
        by_x_dot: &mut Jacobian,
    ) -> Result<(), ModelError> {
        self.0.jacobian(at, by_x, by_x_dot)
    }

    fn product(
        &self,
        at: &Point,
        along: &tempora::Direction,
        out: &mut [f64],
    ) -> Result<(), ModelError> {
        self.0.product(at, along, out)
    }

    fn taylor_series(&self, at: &Point, scale: f64, out: &mut [f64]) -> Result<(), ModelError> {
        self.0.taylor_series(at, scale, out)
    }

    fn exact_solution(&self, _: &Point, t: f64, x: &mut [f64]) -> Result<(), ModelError> {
        x.copy_from_slice(&self.1(t));
        Ok(())
    }
}

fn builder(text: &str, overrides: &[&str]) -> IntegratorBuilder {
    IntegratorBuilder::new(&deck(text, overrides)).unwrap()
}

fn assert_orders(
    studies: &[Study],
    model: &dyn ModelEvaluator,
    deck: impl Fn(&Study) -> IntegratorBuilder,
) {
    let fault = |study: &Study| match ConvergenceStudy::run(&deck(study), model) {
        Ok(found) if found.verdict == Verdict::Reached && found.has_exact_solution => None,
        Ok(found) => {
            let errors: Vec<_> = found
                .runs
                .iter()
                .map(|run| format!("{:.1e}", run.error.unwrap_or(f64::NAN)))
                .collect();
            Some(format!(
                "{}: order {:.2?}, not {}: {}",
                study.name,
                found.order,
                found.expected_order,
                errors.join(" ")
            ))
        }
        Err(error) => Some(format!("{}: {error}", study.name)),
    };
    let faults: Vec<_> = studies.iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

fn on_sine_cosine(studies: &[Study], overrides: &[&str]) {
    let deck = |study: &Study| builder(&study.on_sine_cosine(), overrides);
    assert_orders(studies, &*deck(&studies[0]).model().unwrap(), deck);
}

fn on_typed(studies: &[Study], problem: &str, solution: fn(f64) -> [f64; 2], overrides: &[&str]) {
    let model = Solved(builder(problem, &[]).model().unwrap(), solution);
    // Here rounding arrives before these orders have settled. The test on polynomials covers them.
    let is_measurable = |it: &&Study| !["Adams, order 7", "Adams, order 8"].contains(&&*it.name);
    let studies: &[_] = &studies.iter().filter(is_measurable).cloned().collect::<Vec<_>>();
    assert_orders(studies, &model, |study| {
        builder(&format!("{problem}{}", study.settings), overrides)
    });
}

fn all_but(refusing: &str) -> Vec<Study> {
    studies::all().into_iter().filter(|study| study.name != refusing).collect()
}

#[test]
fn on_the_explicit_form_of_sine_cosine() {
    on_sine_cosine(&studies::all(), &[]);
}

#[test]
fn on_the_implicit_form_of_sine_cosine() {
    on_sine_cosine(&all_but("Rodas5P"), &["Model/Sine Cosine/Implicit=true"]);
}

#[test]
fn on_a_nonlinear_problem_that_depends_on_time() {
    on_typed(&studies::all(), SPIRAL, spiral, &[]);
}

#[test]
fn on_a_dae() {
    on_typed(&all_but("Explicit Taylor Polynomial"), DAE, |t| [t.sin().exp(); 2], &[]);
}

#[test]
fn between_steps() {
    let mut studies = studies::all();
    studies.retain(|study| study.group != "interpolators");
    on_sine_cosine(&studies, &["Convergence/Error At=Inside Steps"]);
    on_typed(&studies, SPIRAL, spiral, &["Convergence/Error At=Inside Steps"]);
}

#[test]
fn in_backward_time() {
    on_sine_cosine(&studies::all(), &["Integrator Settings/Final Time=-10"]);
}

#[test]
fn adams_of_each_order_is_exact_for_polynomials_of_that_degree_and_no_higher() {
    for order in 1..=12 {
        let error = |degree: i32| {
            let text = format!(
                "Model: {{States: {{x: 1}}, Equations: [x' = {degree}*(1 + t)^{}]}}
Stepper Settings: {{Stepper Selection: {{Stepper Type: Adams}}}}
Integrator Settings: {{Final Time: 100}}
Convergence: {{Multistep Order: {order}, Coarsest Steps: 13, Halvings: 1}}",
                degree - 1
            );
            let builder = builder(&text, &[]);
            let study = ConvergenceStudy::run(&builder, &*builder.model().unwrap()).unwrap();
            study.runs[0].error.unwrap()
        };
        let (exact, inexact) = (error(order), error(order + 1));
        assert!(exact < 1e-11 && inexact > 1e-8, "order {order}: {exact:e} and {inexact:e}");
    }
}
