//! Putting a start, or the state after an event, on the constraints of a DAE of high index, and
//! refusing one that is too far from them.

use std::sync::Arc;

use super::error::{Cause, Failure, rounded};
use super::events::apply_reset;
use super::step_loop::StepLoop;
use crate::model::{Function, ModelError, Point, Reduction};
use crate::nonlinear::StepFailure;
use crate::system::{Move, Projection, State};

/// A number typed with fewer digits is taken to be exact.
const LEAST_ROUNDED_DIGITS: usize = 3;

/// The tolerances by which the point of an event may be off the constraints.
const EVENT_SLACK: f64 = 100.0;

/// A point that is given, on its way to the constraints.
pub(super) struct Landing {
    /// With the latest values for the states that are only guessed.
    given: State,
    is_given: Vec<bool>,
    projection: Option<Arc<Projection>>,
}

impl Landing {
    /// Takes the current point. `None` if the index was not reduced.
    pub fn new(step_loop: &StepLoop) -> Option<Self> {
        let reduction = &step_loop.system.projector.as_ref()?.reduction;
        let mut is_given = vec![false; step_loop.system.layout().states];
        reduction.mass_places.iter().for_each(|&(_, state)| is_given[state] = true);
        Some(Self { given: step_loop.current.clone(), is_given, projection: None })
    }

    /// Makes the current point the given one, projected and consistent on the branches now held.
    /// `delays` are how far its time moves for each sensitivity.
    pub fn complete(
        &mut self,
        step_loop: &mut StepLoop,
        delays: &[f64],
    ) -> Result<(), StepFailure> {
        let Some(projector) = step_loop.system.projector.clone() else { return Ok(()) };
        let (layout, guess) = (step_loop.system.layout(), step_loop.current.clone());
        // The directions of a jump may depend on algebraic states, whose guesses may be poor.
        if step_loop.make_consistent().is_err() {
            step_loop.current = guess;
        }
        let StepLoop { system, current, .. } = step_loop;
        for i in 0..layout.all_integrals().start {
            match self.is_given[i % layout.states] {
                true => current.x[i] = self.given.x[i],
                false => self.given.x[i] = current.x[i],
            }
        }
        let (x_dot, branches) =
            (current.x_dot[layout.block(0)].to_vec(), system.evaluator.branches.clone());
        let projection =
            self.projection.insert(Arc::new(Projection { projector, x_dot, branches }));
        apply_reset(system, &**projection, current, delays);
        if current.x.iter().any(|value| !value.is_finite()) {
            current.x.clone_from(&self.given.x);
            // The constraints may be singular at a point that is on them.
            if !system.is_near_constraints(current) {
                return Err(StepFailure::NoConvergence);
            }
            self.projection = None;
        }
        step_loop.make_consistent()
    }

    /// The projection, and the state that it was applied to.
    pub fn into_reset(self) -> Option<(Arc<dyn Function>, Vec<f64>)> {
        Some((self.projection?, self.given.x[..self.is_given.len()].to_vec()))
    }

    fn survey<'a>(&'a self, step_loop: &'a StepLoop) -> Option<Survey<'a>> {
        let (projection, system) = (self.projection.as_deref()?, &step_loop.system);
        let from = Point {
            x: &self.given.x[..self.is_given.len()],
            x_dot: &projection.x_dot,
            ..system.evaluator.point(self.given.t, &self.given.x, &[])
        };
        let tolerance =
            |(weight, &is_given): (&f64, _)| if is_given { weight.recip() } else { 0.0 };
        Some(Survey {
            reduction: &projection.projector.reduction,
            moves: projection.moves(&from).ok(),
            tolerances: system.norms.weights.iter().zip(&self.is_given).map(tolerance).collect(),
            projection,
            from,
        })
    }

    /// Refuses initial values that miss the constraints by more than their tolerances and the rounding
    /// of their last digits.
    pub fn check_start(&self, step_loop: &mut StepLoop) -> Result<(), Box<Failure>> {
        let Some(survey) = self.survey(step_loop) else { return Ok(()) };
        if survey.is_explained_by(&survey.tolerances) {
            return Ok(());
        }
        let doubts = survey.tolerances.iter().zip(survey.from.x);
        let doubts: Vec<_> = doubts
            .map(|(&tolerance, &x)| if tolerance > 0.0 { tolerance + rounding(x) } else { 0.0 })
            .collect();
        if !survey.is_explained_by(&doubts) {
            let advice = "initial values that satisfy it; they may be expressions in parameters and \
                          in other states";
            return Err(survey.refusal(step_loop, &doubts, "the initial values", advice));
        }
        let miss = survey.worst_miss(&survey.tolerances);
        step_loop.warnings.once("rounded start", || {
            format!(
                "the initial values miss {miss}, which is more than the tolerances; their last digits \
                 were taken to be rounded, and were put right"
            )
        });
        Ok(())
    }

    /// Lets the last level jump, as a velocity does in an impact, and refuses any other jump.
    pub fn check_jump(
        &self,
        step_loop: &mut StepLoop,
        place: &str,
        was_reset: bool,
    ) -> Result<(), Box<Failure>> {
        let Some(survey) = self.survey(step_loop) else { return Ok(()) };
        let slack: Vec<_> = survey.tolerances.iter().map(|it| EVENT_SLACK * it).collect();
        if survey.is_explained_by(&slack) {
            return Ok(());
        }
        let is_impulse =
            survey.moves.as_ref().and_then(|moves| moves.split_last()).is_some_and(
                |(last, deeper)| !last.is_bent && survey.are_explained_by(deeper, &slack),
            );
        if !is_impulse {
            let advice = "a `Set` or an input that keeps the constraint; where a charge or a momentum \
                          should be conserved across a jump, make that the state";
            return Err(survey.refusal(step_loop, &slack, place, advice));
        }
        let (miss, time) = (survey.worst_miss(&slack), step_loop.clock.show(self.given.t));
        if was_reset {
            step_loop.warnings.once("impulse", || {
                format!("at t = {time}, {place} missed {miss}, and an impulse put that right")
            });
        }
        Ok(())
    }
}

/// Half a unit in the last digit that a number was typed with.
fn rounding(value: f64) -> f64 {
    let typed = format!("{:e}", value.abs());
    let Some((digits, exponent)) = typed.split_once('e') else { return 0.0 };
    let (count, exponent) = (digits.replace('.', "").len(), exponent.parse().unwrap_or(0));
    if count < LEAST_ROUNDED_DIGITS { 0.0 } else { 5.0 * 10_f64.powi(exponent - count as i32) }
}

/// How a given point reaches the constraints, if it does.
struct Survey<'a> {
    reduction: &'a Reduction,
    projection: &'a Projection,
    from: Point<'a>,
    moves: Option<Vec<Move>>,
    /// Zero for a state that is only guessed.
    tolerances: Vec<f64>,
}

impl Survey<'_> {
    fn is_explained_by(&self, doubts: &[f64]) -> bool {
        self.moves.as_ref().is_some_and(|moves| self.are_explained_by(moves, doubts))
    }

    /// Whether errors of these sizes in the given states could account for some moves.
    fn are_explained_by(&self, moves: &[Move], doubts: &[f64]) -> bool {
        let Some(end) = moves.last() else { return true };
        let moved: Vec<_> = end.x.iter().zip(self.from.x).map(|(to, from)| to - from).collect();
        let is_within = |bounds: &[f64]| {
            let (moved, bounds) = (self.momenta(&moved, |it| it)?, self.momenta(bounds, f64::abs)?);
            Ok(moved.iter().zip(bounds).all(|(moved, bound)| moved.abs() <= bound))
        };
        let spread = || {
            let (n, mut bounds) = (doubts.len(), doubts.to_vec());
            let doubted: Vec<_> = (0..n).filter(|&state| doubts[state] > 0.0).collect();
            for states in doubted.chunks(64) {
                let mut changes = vec![0.0; n * states.len()];
                states.iter().enumerate().for_each(|(k, &it)| changes[k * n + it] = doubts[it]);
                self.projection.follow(&self.from, moves, &mut changes)?;
                for (change, &state) in changes.chunks_mut(n).zip(states) {
                    change[state] -= doubts[state];
                    bounds.iter_mut().zip(change).for_each(|(bound, it)| *bound += it.abs());
                }
            }
            is_within(&bounds)
        };
        is_within(doubts) == Ok(true) || spread() == Ok::<_, ModelError>(true)
    }

    /// For each equation, the sum of `term` of its masses times `v`.
    fn momenta(&self, v: &[f64], term: fn(f64) -> f64) -> Result<Vec<f64>, ModelError> {
        let Reduction { mass, mass_places, .. } = self.reduction;
        let (mut entries, mut sums) = (vec![0.0; mass_places.len()], vec![0.0; v.len()]);
        mass.evaluate(&Point { branches: &[], ..self.from }, &mut entries)?;
        mass_places.iter().zip(entries).for_each(|(&(i, j), it)| sums[i] += term(it * v[j]));
        Ok(sums)
    }

    /// The constraint on the deepest level that errors of these sizes cannot account for, and by how
    /// much it is missed.
    fn worst_miss(&self, doubts: &[f64]) -> String {
        let Reduction { levels, differentiated, .. } = self.reduction;
        let moves = self.moves.as_deref().unwrap_or_default();
        let fitting =
            (1..=moves.len()).take_while(|&it| self.are_explained_by(&moves[..it], doubts));
        let passed = fitting.count().min(levels.len() - 2);
        let (depth, mut x) = (levels.len() - 1 - passed, self.from.x.to_vec());
        // States that are only guessed take their best values.
        for (state, &best) in moves.get(passed).iter().flat_map(|it| it.x.iter().enumerate()) {
            x[state] = if doubts[state] > 0.0 { x[state] } else { best };
        }
        let misses = levels[depth].misses(&Point { x: &x, ..self.from }, doubts);
        let share = |row: usize| misses[row].1;
        let imposed = differentiated.iter().filter(|it| it.times >= depth);
        imposed.max_by(|a, b| share(a.row).total_cmp(&share(b.row))).map_or(
            "a constraint".to_owned(),
            |worst| {
                let kind = match worst.times - depth {
                    0 => "the constraint".to_owned(),
                    1 => "the rate of change of the constraint".to_owned(),
                    times => format!("derivative {times} of the constraint"),
                };
                format!("{kind} {} by {}", worst.name(), rounded(misses[worst.row].0.abs(), 2))
            },
        )
    }

    fn refusal(
        &self,
        step_loop: &StepLoop,
        doubts: &[f64],
        place: &str,
        advice: &str,
    ) -> Box<Failure> {
        let (t, index) = (self.from.t, self.reduction.index);
        let reason = match self.moves {
            Some(_) => format!("that misses {}", self.worst_miss(doubts)),
            None => format!(
                "no point was found on the constraints, which may be singular here; it misses {}",
                self.worst_miss(doubts)
            ),
        };
        let message = format!(
            "cannot start from {place} at t = {}\n  {reason}, in a system of index {index}\n  try: {advice}",
            step_loop.clock.show(t)
        );
        Failure::new(Cause::NoConsistentStart, t, 0.0, message)
    }
}
