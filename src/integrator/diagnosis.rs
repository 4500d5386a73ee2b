//! Working out why a run cannot go on, and saying so.

use super::error::{Cause, Failure, rounded};
use super::step_loop::StepLoop;
use super::trouble::{Breakdown, Trouble};
use crate::nonlinear::StepFailure;
use crate::system::System;

/// An entry of the vector that steppers advance, as every rank names it.
struct Suspect {
    name: String,
    value: f64,
    is_algebraic: bool,
}

impl Suspect {
    /// The entry with the highest score on any rank.
    fn agreed(system: &System, x: &[f64], candidate: Option<(usize, f64)>) -> Option<Self> {
        let (ranks, layout) = (&system.norms.ranks, system.layout());
        let score =
            candidate.map_or(-1.0, |(_, score)| if score.is_nan() { f64::INFINITY } else { score });
        let is_best = ranks.max(score) == score;
        let entry = candidate.filter(|_| is_best).map(|(entry, _)| entry);
        let describe = |entry: usize| {
            let state = entry % layout.states.max(1);
            let name = format!("`{}`", system.evaluator.model.description().state_name(state));
            let (name, is_algebraic) = match entry {
                _ if layout.all_integrals().contains(&entry) => {
                    (integral_name(system, entry), false)
                }
                _ if entry >= layout.states => (format!("a sensitivity of {name}"), false),
                _ => (name, system.consistency.null_space.algebraic.contains(&state)),
            };
            format!("{is_algebraic} {:e} {name}", x[entry])
        };
        let shared = ranks.first_message(entry.map(describe))?;
        let mut words = shared.splitn(3, ' ');
        let (is_algebraic, value) = (words.next()?.parse().ok()?, words.next()?.parse().ok()?);
        Some(Self { name: words.next()?.to_owned(), value, is_algebraic })
    }

    fn name_or(suspect: Option<&Self>) -> &str {
        suspect.map_or("a state", |suspect| &suspect.name)
    }
}

fn integral_name(system: &System, entry: usize) -> String {
    let (layout, responses) = (system.layout(), &system.evaluator.model.description().responses);
    let place = entry - layout.all_integrals().start;
    let (block, integral) = (place / layout.integrals, place % layout.integrals);
    let response = responses.iter().filter(|it| it.integral.is_some()).nth(integral);
    let name =
        response.map_or("an integral".to_owned(), |it| format!("the integral of `{}`", it.name));
    if block == 0 { name } else { format!("a sensitivity of {name}") }
}

fn failure(
    cause: Cause,
    at: (f64, f64),
    lines: [String; 3],
    suspect: Option<Suspect>,
) -> Box<Failure> {
    let [headline, reason, advice] = lines;
    let message = format!("{headline}\n  {reason}\n  try: {advice}");
    let culprit = suspect.and_then(|suspect| suspect.name.split('`').nth(1).map(str::to_owned));
    Failure::new(cause, at.0, at.1, message).blaming(culprit)
}

const SINGULAR_ADVICE: &str = "look for equations that repeat one another, or a constraint that has \
                               to be differentiated before it determines its state";

/// Examines a step loop that cannot go on. Collective.
pub(crate) struct Diagnosis<'a, 'm>(pub &'a mut StepLoop<'m>);

impl Diagnosis<'_, '_> {
    fn time(&self) -> String {
        self.0.clock.show(self.0.current.t)
    }

    fn suspect(&self, candidate: Option<(usize, f64)>) -> Option<Suspect> {
        let mut suspect = Suspect::agreed(&self.0.system, &self.0.current.x, candidate)?;
        if self.0.clock.mirror.is_some() && suspect.name.starts_with('`') {
            suspect.name.insert_str(0, "the adjoint of ");
        }
        Some(suspect)
    }

    /// The failure of a model that asked to end the run, on whichever rank.
    pub(crate) fn fatal_failure(&mut self, h: f64) -> Option<Box<Failure>> {
        if std::mem::take(&mut self.0.system.evaluator.lacks_memory) {
            let lines = [
                format!("memory ran out at t = {}", self.time()),
                "the factors of the iteration matrix do not fit".to_owned(),
                "more memory, or a linear solver that needs less, such as `GMRES`".to_owned(),
            ];
            return Some(failure(Cause::OutOfMemory, (self.0.current.t, h), lines, None));
        }
        let reason =
            self.0.system.norms.ranks.first_message(self.0.system.evaluator.fatal.take())?;
        let message = format!("the model ended the run at t = {}: {reason}", self.time());
        Some(Failure::new(Cause::Model, self.0.current.t, h, message))
    }

    /// Repeats an attempt while noting which equation is undefined and which entry weighs most.
    fn trace(&mut self, h: f64) -> (Option<Suspect>, Option<Suspect>) {
        let statistics = self.0.system.statistics;
        (self.0.system.norms.is_tracing, self.0.system.evaluator.undefined) = (true, Some(None));
        let _ = self.0.attempt(h, self.0.clock.after(h).now, false);
        self.0.system.statistics = statistics;
        self.0.system.norms.is_tracing = false;
        let undefined = self.0.system.evaluator.undefined.take().flatten();
        (
            self.suspect(undefined.map(|entry| (entry, 1.0))),
            self.suspect(self.0.system.norms.heaviest.take()),
        )
    }

    /// A state that grows on a time scale far shorter than the run so far, or nears overflow.
    fn runaway(&self) -> Option<Suspect> {
        let (at, elapsed) = (&self.0.current, self.0.clock.direction * self.0.clock.since_restart);
        let (description, tolerances) =
            (self.0.system.evaluator.model.description(), &self.0.system.norms.tolerances);
        let modest = |i: usize| {
            (10.0 * description.initial_state[i].abs())
                .max(1e9 * tolerances.absolute_of(i))
                .min(1e9)
        };
        let growth = |i: usize| match at.x[i].abs() {
            size if size > 1e150 => f64::INFINITY,
            size if size < modest(i) => 0.0,
            _ => at.x_dot[i] / at.x[i] * elapsed,
        };
        let runaways = (0..self.0.system.layout().states).filter(|&i| growth(i) > 1e8);
        self.suspect(runaways.map(|i| (i, at.x[i].abs())).max_by(|a, b| a.1.total_cmp(&b.1)))
    }

    fn fastest_algebraic(&self) -> Option<Suspect> {
        let speed =
            |&i: &usize| (i, (self.0.current.x_dot[i] * self.0.system.norms.weights[i]).abs());
        let speeds = self.0.system.consistency.null_space.algebraic.iter().map(speed);
        self.suspect(speeds.max_by(|a, b| a.1.total_cmp(&b.1)))
    }

    pub(super) fn of_breakdown(&mut self, breakdown: Breakdown) -> Box<Failure> {
        let Breakdown { trouble, h, attempts } = breakdown;
        if let Some(failure) = self.fatal_failure(h) {
            return failure;
        }
        let leaves_domain = matches!(trouble, Trouble::LeavesDomain);
        let trouble = match trouble {
            Trouble::LeavesDomain => {
                self.0.system.evaluator.be_careless();
                StepFailure::NotFinite.into()
            }
            other => other,
        };
        match trouble {
            Trouble::TooTight => return self.too_tight(h),
            Trouble::Stalled(needed) => return self.stall(needed, h),
            _ => {}
        }
        let (time, step) = (self.time(), rounded(h.abs(), 2));
        let headline = match attempts {
            _ if leaves_domain => {
                format!(
                    "the equations drive the argument of a root or a logarithm below zero at t = {time}"
                )
            }
            _ if matches!(trouble, Trouble::Constraint(it) if it.is_driven) => {
                format!("a constraint cannot be kept at t = {time}, with a step of {step}")
            }
            _ if self.0.system.is_fixed_step => {
                format!("a fixed step of {step} failed at t = {time}")
            }
            _ if h.abs() <= self.0.size.shortest(&self.0.clock) => {
                format!("the step size fell to {step} at t = {time}")
            }
            _ => {
                format!("{attempts} attempts failed at t = {time}, the last with a step of {step}")
            }
        };
        let (cause, reason, advice, suspect) = match self.runaway() {
            Some(suspect) => self.blow_up(suspect),
            None => self.explain(trouble, h),
        };
        let advice = match cause {
            Cause::Singular => advice.to_owned(),
            _ if self.0.system.is_fixed_step => {
                format!("a shorter step or variable steps, or {advice}")
            }
            _ if h.abs() <= self.0.size.least() => format!("a smaller minimum step, or {advice}"),
            _ => advice.to_owned(),
        };
        let lines = self.with_small_state([headline, reason, advice]);
        failure(cause, (self.0.current.t, h), lines, suspect)
    }

    /// Puts first the cure for a state that has lived below its absolute tolerance, if one has.
    fn with_small_state(&self, [headline, reason, advice]: [String; 3]) -> [String; 3] {
        let state = self.0.safeguards.unresolved_state(&self.0.system, &self.0.current.x);
        let Some(Suspect { name, .. }) = self.suspect(state.map(|state| (state, 1.0))) else {
            return [headline, reason, advice];
        };
        [
            headline,
            format!(
                "{reason}; {name} has been near or below its absolute tolerance, where its error \
                 is not controlled, and that may be the cause"
            ),
            format!("an `Absolute Tolerance` far below the smallest values of {name}; or {advice}"),
        ]
    }

    fn blow_up(&self, suspect: Suspect) -> (Cause, String, &'static str, Option<Suspect>) {
        let (name, value) = (&suspect.name, rounded(suspect.value, 2));
        let (reason, advice) = if self.0.system.is_fixed_step {
            ("the solution blows up, or the method is unstable at this step", "an implicit stepper")
        } else {
            (
                "the solution seems to blow up here",
                "an earlier final time, or an event that stops the run; check the signs in its equation",
            )
        };
        (Cause::BlowUp, format!("{name} has grown to {value}: {reason}"), advice, Some(suspect))
    }

    fn explain(
        &mut self,
        trouble: Trouble,
        h: f64,
    ) -> (Cause, String, &'static str, Option<Suspect>) {
        let (mut undefined, heaviest) = self.trace(h);
        if undefined.is_none() && matches!(trouble, Trouble::Solver(StepFailure::NotFinite)) {
            // The attempt may have left the model's domain by a mere rounding.
            undefined = self.trace(2.0 * h).0.or_else(|| self.trace(1e3 * h).0);
        }
        let heaviest = heaviest.or_else(|| self.fastest_algebraic());
        let is_algebraic = heaviest.as_ref().is_some_and(|it| it.is_algebraic);
        let named = |state: Option<usize>| self.suspect(state.map(|state| (state, 1.0)));
        let (cause, suspect) = match trouble {
            Trouble::Constraint(violation) => (Cause::Constraint, named(violation.state)),
            Trouble::Solver(StepFailure::NotFinite) if undefined.is_some() || !is_algebraic => {
                (Cause::NotFinite, undefined.or(heaviest))
            }
            Trouble::Solver(StepFailure::Singular(state)) => {
                // At a short step only algebraic states can be undetermined, whatever the pivot.
                let pivot = named(state);
                let is_plausible =
                    pivot.as_ref().is_some_and(|it| it.is_algebraic) || self.0.system.is_fixed_step;
                (
                    Cause::Singular,
                    if is_plausible { pivot } else { self.fastest_algebraic().or(pivot) },
                )
            }
            _ if !self.0.system.is_fixed_step && is_algebraic => (Cause::HighIndex, heaviest),
            Trouble::Solver(_) => (Cause::NoConvergence, heaviest),
            _ => (Cause::ErrorTest, heaviest),
        };
        let name = Suspect::name_or(suspect.as_ref());
        let value =
            suspect.as_ref().map_or(String::new(), |it| format!(", at {},", rounded(it.value, 3)));
        let (reason, advice) = match cause {
            Cause::Constraint => (
                format!("{name}{value} is driven across zero, against its declared sign"),
                "check its equation, or remove the constraint",
            ),
            Cause::NotFinite => (
                format!("the equation of {name}{value} gives NaN or infinity"),
                "guard roots, logarithms and divisions, or constrain the states that enter them",
            ),
            Cause::Singular => (
                format!("the iteration matrix is singular: the equations do not determine {name}"),
                SINGULAR_ADVICE,
            ),
            Cause::HighIndex => (
                format!(
                    "the error of the algebraic state {name}{value} does not shrink with the step: \
                     the system has an index above 1, or its constraint turns singular or jumps here"
                ),
                if self.0.system.evaluator.model.description().is_typed {
                    "see whether its equation still has a root nearby beyond this time"
                } else {
                    "`Description::with_state_indices`, or `Suppress Algebraic Error: true` for index 2"
                },
            ),
            Cause::NoConvergence
                if matches!(trouble, Trouble::Solver(StepFailure::LinearSolver)) =>
            {
                (
                    "the Krylov iteration makes no progress".to_owned(),
                    "a better preconditioner, more iterations, or a direct linear solver",
                )
            }
            Cause::NoConvergence => (
                format!("the nonlinear iteration does not converge, and {name}{value} moves most"),
                "check the model's Jacobian, and look for a jump in the equations",
            ),
            _ => (
                format!(
                    "{name}{value} dominates the error: its equation seems to jump or turn singular here"
                ),
                "an event or a stop time at the jump, or looser tolerances",
            ),
        };
        (cause, reason, advice, suspect)
    }

    /// Explains a point at which the equations cannot be made to hold.
    pub(crate) fn of_start(&mut self, trouble: StepFailure, place: &str) -> Box<Failure> {
        let mut residual = vec![0.0; self.0.current.x.len()];
        let at = &self.0.current;
        self.0.system.evaluator.evaluate(at.t, &at.x, &at.x_dot, &mut residual);
        if let Some(failure) = self.fatal_failure(0.0) {
            return failure;
        }
        let first_undefined = |values: &[f64]| values.iter().position(|value| !value.is_finite());
        let undefined = first_undefined(&self.0.current.x).or_else(|| first_undefined(&residual));
        let undefined = self.suspect(undefined.map(|i| (i, 1.0)));
        let algebraic = self.0.system.consistency.null_space.algebraic.iter();
        let sizes = algebraic.map(|&i| (i, residual[i].abs())).filter(|&(_, size)| size > 0.0);
        let all = || (0..self.0.system.layout().states).map(|i| (i, residual[i].abs()));
        let worst = sizes
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .or_else(|| all().max_by(|a, b| a.1.total_cmp(&b.1)));
        let (cause, suspect) = match trouble {
            _ if undefined.is_some() => (Cause::NotFinite, undefined),
            StepFailure::Singular(state) => {
                (Cause::Singular, self.suspect(state.map(|i| (i, 1.0)).or(worst)))
            }
            _ => (Cause::NoConsistentStart, self.suspect(worst)),
        };
        let name = Suspect::name_or(suspect.as_ref());
        let (reason, advice) = match cause {
            Cause::NotFinite => (
                format!("{name} or its equation is NaN or infinite there"),
                "check the initial values and parameters",
            ),
            Cause::Singular => (
                format!("the system is singular: its equations do not determine {name}"),
                SINGULAR_ADVICE,
            ),
            _ => (
                format!(
                    "no consistent values were found, and the equation of {name} is furthest from holding"
                ),
                "better first guesses for algebraic states and derivatives; in a system of index 2 or \
                 more, initial values that satisfy the constraints",
            ),
        };
        let headline = format!("cannot start from {place} at t = {}", self.time());
        failure(cause, (self.0.current.t, 0.0), [headline, reason, advice.to_owned()], suspect)
    }

    /// Explains tolerances that rounding alone would use up.
    fn too_tight(&self, h: f64) -> Box<Failure> {
        let (x, norms) = (&self.0.current.x, &self.0.system.norms);
        let sizes = x.iter().zip(&norms.weights).map(|(x, weight)| (x * weight).abs()).enumerate();
        let suspect = self.suspect(sizes.max_by(|a, b| a.1.total_cmp(&b.1)));
        let lines = [
            format!("the tolerances are too tight at t = {}", self.time()),
            format!(
                "{} cannot be held to them in double precision",
                Suspect::name_or(suspect.as_ref())
            ),
            "a relative tolerance of 1e-14 or more".to_owned(),
        ];
        failure(Cause::ToleranceTooTight, (self.0.current.t, h), lines, suspect)
    }

    /// Explains a run whose steps succeed but would never reach the end.
    fn stall(&mut self, steps_needed: f64, last_h: f64) -> Box<Failure> {
        let clock = &self.0.clock;
        let h = clock.direction * last_h.abs().max(self.0.size.shortest(clock));
        let suspect = self.trace(h).1;
        let (step, needed) = (rounded(h.abs(), 2), rounded(steps_needed, 1));
        let advice = if self.0.method.is_implicit {
            "look for a jump or a constraint that the solution slides along, or loosen the tolerances"
        } else {
            "`Automatic` or an implicit stepper, as the problem may be stiff; or look for a jump that \
             the solution slides along"
        };
        let lines = [
            format!("the run has stalled at t = {} with steps of {step}", self.time()),
            format!(
                "it would need {needed} more, and {} dominates the error",
                Suspect::name_or(suspect.as_ref())
            ),
            format!("{advice}; to go on regardless, set `Max Number Time Steps`"),
        ];
        failure(Cause::Stalled, (self.0.current.t, h), self.with_small_state(lines), suspect)
    }
}
