//! Putting an integrator together from a deck's choices and a problem.

use std::sync::Arc;

use super::clock::Clock;
use super::driver::Integrator;
use super::error::Error;
use super::events::EventHandler;
use super::excursions::Excursions;
use super::last_step::LastStep;
use super::limits::RunLimits;
use super::problem::Problem;
use super::responses::{Integrands, Tally};
use super::safeguards::{RunFacts, Safeguards};
use super::start::settle_on_constraints;
use super::steady_start;
use super::step_loop::StepLoop;
use super::step_size::{FAILURES, StepBounds, StepSize};
use super::tolerances::tolerances;
use crate::control::{Limits, Natural, Orders, Pace, StepControl};
use crate::deck::{ConsistentStart, Deck};
use crate::model::{Description, Direction, Event, Function, Occasion, Point};
use crate::nonlinear::NonlinearSolver;
use crate::parameters::InputError;
use crate::stepper::{AutomaticSettings, Context, Doubled, Stepper};
use crate::system::{
    Consistency, Evaluator, Linearization, Norms, Seed, State, System, Tolerances,
};

/// What a driver or a caller adds to a plain run.
#[derive(Default)]
pub(crate) struct Extras<'m> {
    pub seeds: Vec<Seed>,
    pub nonlinear_solver: Option<Box<dyn NonlinearSolver>>,
    /// Replaces the responses' integrands, and gives their number.
    pub integrand: Option<(Arc<dyn Function + 'm>, usize)>,
    /// Writes the values of all the events in place of their own conditions, and may borrow.
    pub event_values: Option<&'m dyn Function>,
    /// Replace the deck's.
    pub tolerances: Option<Tolerances>,
    /// Whether the run is stored for backward ones.
    pub is_recorded: bool,
    /// Whether the run is one of tempora's own, which writes no log.
    pub is_quiet: bool,
    /// A backward run takes the deck's methods, but not its limits on the forward run.
    pub is_backward_pass: bool,
}

pub(crate) struct Assembly<'a, 'm> {
    pub deck: &'a Deck,
    pub problem: &'a Problem<'m>,
}

impl<'m> Assembly<'_, 'm> {
    /// The tolerances that the deck gives the forward run.
    pub fn tolerances(&self) -> Result<Tolerances, InputError> {
        tolerances(self.deck, self.problem, &self.deck.limits()?)
    }

    /// Those that the deck states, whatever refinement this solve has.
    pub fn plain_tolerances(&self) -> Result<Tolerances, InputError> {
        let problem = Problem { refinement: None, ..self.problem.clone() };
        tolerances(self.deck, &problem, &self.deck.limits()?)
    }

    fn system(&self, extras: &mut Extras<'m>, limits: &Limits) -> Result<System<'m>, InputError> {
        let (problem, description) = (self.problem, &*self.problem.description);
        let ranks = &description.communicator;
        let mut evaluator = Evaluator::new(problem.model, problem.parameters.clone(), ranks);
        evaluator.constraints.clone_from(&description.constraints);
        evaluator.is_constrained = ranks.any(!description.constraints.is_empty());
        evaluator.event_values = extras.event_values;
        evaluator.set_seeds(std::mem::take(&mut extras.seeds));
        let integrands: Vec<_> =
            description.responses.iter().filter_map(|it| it.integral.clone()).collect();
        match (extras.integrand.take(), integrands.len()) {
            (Some((integrand, count)), _) => evaluator.set_integrand(integrand, count),
            (None, 0) => {}
            (None, count) => {
                let all = description.all_integrands.clone();
                evaluator.set_integrand(all.unwrap_or(Arc::new(Integrands(integrands))), count);
            }
        }
        let tolerances = extras
            .tolerances
            .take()
            .map_or_else(|| tolerances(self.deck, self.problem, limits), Ok)?;
        let norms = Norms::new(tolerances, evaluator.layout, &evaluator.seeds, ranks.clone());
        let nonlinear = extras
            .nonlinear_solver
            .take()
            .or_else(|| Some(self.deck.nonlinear_solver.get()?.create()));
        let nonlinear =
            nonlinear.ok_or_else(|| InputError::new("no nonlinear solver is selected"))?;
        let linearization = Linearization::new(self.deck.linear_solver.clone());
        let consistency = Consistency::new(problem.final_time - problem.initial_time);
        let mut system = System::new(evaluator, norms, linearization, nonlinear, consistency);
        system.corrector =
            self.deck.sensitivity.as_ref().map(|it| it.forward.corrector).unwrap_or_default();
        Ok(system)
    }

    fn stepper(
        &self,
        system: &mut System,
        limits: &Limits,
        extras: &Extras,
    ) -> Result<Box<dyn Stepper>, InputError> {
        let description = &self.problem.description;
        let context = Context {
            tableau: &self.deck.stepping.tableau,
            orders: limits.orders.unwrap_or_default(),
            is_densely_read: extras.is_recorded
                || !description.events.is_empty()
                || description.switches.is_some(),
        };
        let named = self.deck.stepper()?;
        let settings = if extras.is_backward_pass && !named.integrates_adjoints() {
            &AutomaticSettings::default()
        } else {
            named
        };
        let stepper = settings.create(system, &context)?;
        if !system.evaluator.is_explicit() {
            system.linearization.prepare(system.evaluator.model)?;
        }
        let needs_doubling = !system.is_fixed_step && stepper.method().estimate_order.is_none();
        Ok(if needs_doubling { Box::new(Doubled::new(stepper, system.size())) } else { stepper })
    }

    fn control(&self, tolerances: &Tolerances, is_forward: bool) -> Box<dyn StepControl> {
        let Some(settings) = self.deck.stepping.control.strategy.get().filter(|_| is_forward)
        else {
            return Box::new(Natural::default());
        };
        let least = tolerances.absolute.iter().copied().fold(f64::INFINITY, f64::min);
        settings.create(tolerances.relative, -self.problem.description.communicator.max(-least))
    }

    /// The initial values and their sensitivities, before they are made consistent.
    fn initial_state(&self, system: &mut System) -> Result<State, InputError> {
        let (problem, layout) = (self.problem, system.layout());
        let mut start = State { t: problem.initial_time, ..State::zeros(layout.len()) };
        problem.initial_state(&mut start.x[layout.block(0)])?;
        let slopes =
            problem.initial_derivative.as_ref().unwrap_or(&problem.description.initial_derivative);
        start.x_dot[..slopes.len()].copy_from_slice(slopes);
        let (solution, sensitivities) = start.x.split_at_mut(layout.states);
        for block in 1..layout.blocks {
            let change = &mut sensitivities[layout.block(block - 1)];
            if let Some(map) = &problem.description.initial_map {
                let at = Point::new(start.t, solution, &[], &[]);
                let along =
                    Direction::new(system.evaluator.seeds[block - 1].initial_time, &[], &[], &[]);
                system.evaluator.product(&**map, at, along, block, change);
                problem.initial_values.iter().for_each(|&(state, _)| change[state] = 0.0);
            }
            system.evaluator.seeds[block - 1]
                .initial_state
                .iter()
                .for_each(|&(state, by)| change[state] += by);
        }
        Ok(start)
    }

    /// An integrator whose start is not yet consistent.
    pub fn unstarted(&self, mut extras: Extras<'m>) -> Result<Integrator<'m>, InputError> {
        let (deck, problem, description) = (self.deck, self.problem, &*self.problem.description);
        let (ranks, clock) =
            (&description.communicator, Clock::new(problem.initial_time, problem.final_time));
        problem.check()?;
        let (mut limits, pacing) = (deck.limits()?, deck.pacing(clock.length())?);
        let is_forward = !extras.is_backward_pass;
        if !is_forward {
            let orders =
                limits.orders.map(|orders| Orders { most: orders.most, ..Orders::default() });
            limits = Limits { orders, ..Limits::default() };
        }
        let mut system = self.system(&mut extras, &limits)?;
        system.is_fixed_step = matches!(pacing.pace(), Pace::Fixed(_));
        let stepper = self.stepper(&mut system, &limits, &extras)?;
        let (current, tolerances) = (self.initial_state(&mut system)?, &system.norms.tolerances);
        let is_differentiated = extras.is_recorded || system.layout().blocks > 1;
        let step_limit = deck.integrator.step_limit().filter(|_| is_forward);
        limits.break_points.sort_by(|a, b| clock.direction.order(*b, *a));
        let least = limits.min_step.unwrap_or(0.0);
        let refined = problem.refinement.map_or(f64::INFINITY, |it| it.longest_step.max(least));
        let bounds = StepBounds {
            initial: limits.initial_step,
            least,
            most: limits.max_step.unwrap_or(f64::INFINITY).min(refined),
            failures: limits.max_failures.unwrap_or(FAILURES),
            resolution: resolution(description),
        };
        let facts = RunFacts {
            system: &system,
            description,
            has_step_limit: step_limit.is_some(),
            is_differentiated,
            is_backward_pass: !is_forward,
        };
        Ok(Integrator {
            event_handler: EventHandler::new(
                description,
                deck.integrator.locates_switches,
                is_differentiated,
            ),
            cut: None,
            owes_report: false,
            has_ended_after_reset: false,
            occurrences: Vec::new(),
            unannounced: 0,
            excursions: description.table_ranges.as_ref().map(Excursions::new),
            tally: Tally::new(&description.responses, clock.direction, system.layout().blocks),
            limits: RunLimits::new(step_limit, deck.integrator.wall_time),
            lands: deck.integrator.lands || !is_forward,
            buffer: deck.buffer.create()?.filter(|_| is_forward),
            observers: Vec::new(),
            is_observed: false,
            is_cancelled: false,
            is_backward_pass: !is_forward,
            methods: Vec::new(),
            pool: deck.parallel.pool_for_states(system.size(), ranks),
            sample: State::default(),
            totals: None,
            first_projection: None,
            step_loop: StepLoop {
                size: StepSize::new(self.control(tolerances, is_forward), pacing, bounds),
                safeguards: Safeguards::new(&facts),
                interpolator: deck.stepping.interpolator.clone(),
                clock,
                last: LastStep::none(clock),
                warnings: Default::default(),
                bridges: Default::default(),
                previous: State::zeros(current.x.len()),
                current,
                method: stepper.method(),
                stepper,
                system,
            },
            stops: limits.break_points,
        })
    }

    /// An integrator at a consistent start.
    pub fn started(&self, extras: Extras<'m>) -> Result<Integrator<'m>, Error> {
        let ranks = &self.problem.description.communicator;
        let is_differentiated = extras.is_recorded || !extras.seeds.is_empty();
        let mut integrator = agreed(ranks, self.unstarted(extras))?;
        let (rule, step_loop) = (self.deck.integrator.consistent_start, &mut integrator.step_loop);
        if let Some(event_handler) = &mut integrator.event_handler {
            event_handler.schedule(step_loop)?;
        }
        if !integrator.is_backward_pass {
            agreed(ranks, integrator.pool.run(|| super::model_checks::check(step_loop)))?;
        }
        integrator.pool.clone().run(|| match rule {
            ConsistentStart::States => {
                steady_start::start(&mut integrator, self.deck, is_differentiated)
            }
            _ => settle_on_constraints(&mut integrator, rule, !self.problem.is_perturbed),
        })?;
        agreed(ranks, self.check_signs(&mut integrator.step_loop))?;
        integrator.open();
        integrator.keep_in_buffer();
        integrator.tally_data();
        Ok(integrator)
    }

    fn check_signs(&self, step_loop: &mut StepLoop) -> Result<(), InputError> {
        let (description, x) = (&self.problem.description, &mut step_loop.current.x);
        let is_clear = |i: usize| {
            x[i] == 0.0
                || x[i].abs() * step_loop.system.norms.weights[i] > 1.0
                || step_loop.system.evaluator.is_explicit()
        };
        if let Some(&(i, _)) =
            description.constraints.iter().find(|&&(i, sign)| !sign.admits(x[i]) && is_clear(i))
        {
            let message = format!(
                "`{}` starts at {}, against its declared sign",
                description.state_name(i),
                x[i]
            );
            return Err(InputError::at(&["Model", "Constraints"], message));
        }
        step_loop.system.keep_signs(x);
        Ok(())
    }
}

/// A step that does not change the time is hopeless, unless an event may yet catch a state that is
/// racing away, as one catches a neuron's spike.
fn resolution(model: &Description) -> f64 {
    let intervenes = |it: &Event| it.interrupts() && !matches!(it.occasion, Occasion::Time(_));
    if model.events.iter().any(intervenes) { 0.0 } else { 4.0 * f64::EPSILON }
}

/// A mistake on any rank is one on all.
pub(crate) fn agreed<T>(
    ranks: &crate::parallel::Communicator,
    result: Result<T, InputError>,
) -> Result<T, InputError> {
    if !ranks.is_distributed() {
        return result;
    }
    match (ranks.first_message(result.as_ref().err().map(ToString::to_string)), result) {
        (Some(message), Ok(_)) => Err(InputError::new(message)),
        (_, result) => result,
    }
}
