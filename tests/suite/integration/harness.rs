//! Runs one small deck on every registered stepper.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::LazyLock;

use tempora::components::{Method, Selection, StepperSettings};
use tempora::{
    Cause, Error, Failure, Form, IntegratorBuilder, Ode, ParameterList, Solution, Status,
    StepReport,
};

use crate::support::{assert_close, deck};

pub const STEPPER: &str = "Stepper Settings/Stepper Selection/Stepper Type";
pub const TAYLOR: &str = "Explicit Taylor Polynomial";

/// Each stepper's name, and the method of highest order that it uses on a smooth problem.
pub static STEPPERS: LazyLock<Vec<(&str, Method)>> = LazyLock::new(|| {
    let model = "Model: {States: {x: 1}, Equations: [x' = -x]}";
    let with_method = |name| {
        let builder = IntegratorBuilder::new(deck(model, &[]).set(STEPPER, name)).unwrap();
        let (model, mut methods) = (builder.model().unwrap(), Vec::new());
        let observer = |step: &StepReport| {
            methods.push(step.method);
            ControlFlow::Continue(())
        };
        builder.setup(&*model).observer(observer).solve().unwrap();
        (name, methods.into_iter().max_by_key(|method| method.order).unwrap())
    };
    Selection::<dyn StepperSettings>::names().into_iter().map(with_method).collect()
});

/// The steppers that take a model written in Rust, each as a deck with a tolerance of 1e-8.
pub fn decks_for_closures(final_time: f64) -> impl Iterator<Item = (&'static str, ParameterList)> {
    let deck = move |&(name, _): &(&'static str, Method)| {
        let mut list = ParameterList::new();
        list.set(STEPPER, name).set("Integrator Settings/Final Time", final_time);
        list.set("Integrator Settings/Relative Tolerance", 1e-8);
        let model = Ode::new([1.0], |_, x, dx| dx[0] = -x[0]);
        IntegratorBuilder::new(&list).unwrap().create(&model).is_ok().then_some((name, list))
    };
    STEPPERS.iter().filter_map(deck)
}

/// A stepper, its relative tolerance, and the accuracy that is then demanded.
#[derive(Debug, Clone, Copy)]
struct Trial {
    stepper: &'static str,
    tolerance: f64,
    accuracy: f64,
}

fn trials() -> impl Iterator<Item = Trial> {
    let each = STEPPERS.iter().map(|&(stepper, method)| {
        let (tolerance, accuracy) = match method.order {
            1 => (1e-7, 2e-2),
            2 | 3 => (1e-8, 5e-4),
            _ => (1e-9, 2e-6),
        };
        Trial { stepper, tolerance, accuracy }
    });
    let at_defaults = |stepper| Trial { stepper, tolerance: 1e-6, accuracy: 1e-3 };
    each.chain(["Automatic", "Implicit BDF"].map(at_defaults))
}

pub struct Case {
    list: ParameterList,
    steppers: Vec<(&'static str, Method)>,
}

/// A deck from initial values, equations separated by `;`, and a span.
pub fn case(states: &str, equations: &str, [start, end]: [f64; 2]) -> Case {
    let mut list = deck(&format!("Model: {{States: {{{states}}}}}"), &[]);
    list.set("Model/Equations", equations.split(';').map(str::trim).collect::<Vec<_>>());
    list.set("Integrator Settings/Initial Time", start).set("Integrator Settings/Final Time", end);
    Case { list, steppers: STEPPERS.clone() }
}

impl Case {
    /// Adds a setting, as `--set` takes it.
    pub fn with(mut self, assignment: &str) -> Self {
        self.list.assign(assignment).unwrap();
        self
    }

    pub fn event(self, name: &str, body: &str) -> Self {
        self.with(&format!("Events/{name}={{{body}}}"))
    }

    /// Leaves out the methods of low order, which would take too long.
    pub fn long(mut self) -> Self {
        self.steppers.retain(|(_, method)| method.order >= 4);
        self
    }

    /// Leaves out the methods that are not for stiff problems.
    pub fn stiff(mut self) -> Self {
        self.steppers
            .retain(|&(name, method)| method.is_implicit && name != "Adams" || name == "Automatic");
        self
    }

    /// Leaves out the methods that cannot hold an index-2 constraint. An explicit one solves it for
    /// an algebraic state that it does not contain, and Adams formulas are unstable on it.
    pub fn index_2(self) -> Self {
        self.stiff()
    }

    /// Leaves out one method. The test says why it cannot do this.
    pub fn without(mut self, name: &str) -> Self {
        self.steppers.retain(|it| it.0 != name);
        self
    }

    /// Leaves out the methods that stiffness does not hold back.
    pub fn explicit(mut self) -> Self {
        self.steppers.retain(|&(name, method)| !method.is_implicit && name != "Automatic");
        self
    }

    /// Checks a run that must not fail.
    pub fn check(self, check: impl Fn(&Run)) {
        self.check_any(|run| {
            assert!(run.failure.is_none(), "{}", run.failure.as_ref().unwrap());
            check(run);
        });
    }

    /// Checks a run that must fail for one of these causes.
    pub fn check_failure(self, causes: &[Cause], check: impl Fn(&Run, &Failure)) {
        self.check_any(|run| {
            let failure = run.failure.as_ref().expect("the run should fail");
            assert!(causes.contains(&failure.cause), "{:?}: {failure}", failure.cause);
            assert!(failure.to_string().contains("at t = "), "{failure}");
            assert!(failure.to_string().contains("try: "), "{failure}");
            assert_eq!(run.solution.status, Status::Failed);
            check(run, failure);
        });
    }

    pub fn check_any(self, check: impl Fn(&Run)) {
        let model = IntegratorBuilder::new(&self.list).unwrap().model().unwrap();
        let passes = |trial: &Trial| {
            let (solution, failure) = match self.builder(trial).solve(&*model) {
                Ok(solution) => (solution, None),
                Err(Error::Failed(failure)) => (failure.partial.clone(), Some(failure)),
                Err(refusal) => {
                    println!("{refusal}");
                    let may_refuse = [TAYLOR, "Rodas5P"].contains(&trial.stepper)
                        && model.description().form() != Form::Explicit;
                    return may_refuse && refusal.to_string().contains("Stepper Type");
                }
            };
            let run = Run { solution, failure, accuracy: trial.accuracy };
            catch_unwind(AssertUnwindSafe(|| check(&run))).is_ok()
        };
        let is_chosen = |trial: &Trial| self.steppers.iter().any(|it| it.0 == trial.stepper);
        let failed = trials().filter(is_chosen).filter(|trial| !passes(trial));
        let failed: Vec<_> = failed
            .map(|trial| format!("{} at {:e}", trial.stepper, trial.tolerance))
            .inspect(|trial| println!("the above is from {trial}"))
            .collect();
        assert!(failed.is_empty(), "fails with {}", failed.join(", "));
    }

    fn builder(&self, trial: &Trial) -> IntegratorBuilder {
        let mut list = self.list.clone();
        list.set(STEPPER, trial.stepper).set("Integrator Settings/Max Wall Time", 30.0);
        for (kind, value) in [("Relative", trial.tolerance), ("Absolute", 1e-3 * trial.tolerance)] {
            let path = format!("Integrator Settings/{kind} Tolerance");
            if !list.contains(&path) {
                list.set(&path, value);
            }
        }
        IntegratorBuilder::new(&list).unwrap()
    }
}

pub struct Run {
    pub solution: Solution,
    pub failure: Option<Box<Failure>>,
    pub accuracy: f64,
}

impl Run {
    /// Compares values, each relative to the largest of those expected.
    #[track_caller]
    pub fn close(&self, values: &[f64], expected: &[f64]) {
        let scale = expected.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        assert_eq!(values.len(), expected.len(), "{:?}", &values[..values.len().min(12)]);
        for (&value, &expected) in values.iter().zip(expected) {
            assert_close(&[value], &[expected], 0.0, self.accuracy * scale);
        }
    }

    #[track_caller]
    pub fn ends_at(&self, expected: &[f64]) {
        self.close(self.solution.x.last().unwrap(), expected);
    }

    #[track_caller]
    pub fn has_events_at(&self, expected: impl IntoIterator<Item = f64>) {
        self.close(&self.event_times(), &expected.into_iter().collect::<Vec<_>>());
    }

    /// Compares one state with its closed form at every output.
    #[track_caller]
    pub fn follows(&self, state: usize, exact: impl Fn(f64) -> f64) {
        self.close(
            &self.column(state),
            &self.solution.t.iter().map(|&t| exact(t)).collect::<Vec<_>>(),
        );
    }

    pub fn column(&self, state: usize) -> Vec<f64> {
        self.solution.x.iter().map(|row| row[state]).collect()
    }

    pub fn event_times(&self) -> Vec<f64> {
        self.solution.events.iter().map(|event| event.t).collect()
    }

    pub fn event_names(&self) -> Vec<&str> {
        self.solution.events.iter().map(|event| event.name.as_str()).collect()
    }
}

/// The whole numbers of a range, as floats.
pub fn each(range: std::ops::RangeInclusive<i32>) -> impl Iterator<Item = f64> + Clone {
    range.map(f64::from)
}
