//! Runs with their inputs moved a little, for differences.

use std::sync::Arc;

use super::job::Job;
use super::recorded::RecordedRun;
use crate::deck::CheckedDeck;
use crate::integrator::{Assembly, Error, Extras, Input, Problem, Solution};
use crate::model::{Origin, Slope};
use crate::sensitivity::Plan;
use crate::statistics::Statistics;
use crate::system::Tolerances;

/// The first change to try, relative to an input, and the relative tolerance of the runs.
const FIRST_CHANGE: f64 = 1e-4;
pub(super) const TIGHT: f64 = 1e-11;

/// A gradient that is straight only over so small a change, relative to an input, jumps there.
const LEAST_CHANGE: f64 = 1e-11;

/// The noise in a run is a share of how far it is from one with tolerances this much looser.
const LOOSER: f64 = 30.0;
const NOISE_SHARE: f64 = 0.1;

/// Finds some values from a run.
pub(super) type Measure<'a, 'm> =
    dyn FnMut(Job<'_, 'm>, Extras<'m>) -> Result<Vec<f64>, Error> + 'a;

pub(super) struct PerturbedRuns<'a, 'm> {
    pub deck: &'a Arc<CheckedDeck>,
    pub problem: &'a Problem<'m>,
    pub plan: &'a Plan<'a>,
}

impl<'m> PerturbedRuns<'_, 'm> {
    /// Measures an accurate run of the problem, moved by `step` along a direction.
    fn run(
        &self,
        (direction, step): (&[(usize, f64)], f64),
        relative: f64,
        measure: &mut Measure<'_, 'm>,
    ) -> Result<Vec<f64>, Error> {
        let mut problem = Problem { is_perturbed: true, ..self.problem.clone() };
        // Its rows are not read.
        problem.columns.quantities = None;
        for &(place, change) in direction {
            match self.plan.inputs[place] {
                Input::Parameter(index) => problem.parameters[index] += step * change,
                Input::InitialValue(index) => {
                    problem
                        .initial_shifts
                        .extend(self.plan.locals.get(&index).map(|&state| (state, step * change)));
                }
                Input::InitialTime => problem.initial_time += step * change,
                Input::FinalTime => problem.final_time += step * change,
            }
        }
        let usual = Assembly { deck: self.deck, problem: &problem }.plain_tolerances()?;
        let factor = if usual.relative > 0.0 { (TIGHT / usual.relative).min(1.0) } else { 1e-5 };
        let factor = factor.max(1e-6) * relative / TIGHT;
        let tighter = |all: &[f64]| all.iter().map(|each| each * factor).collect();
        let tolerances = Tolerances {
            relative,
            absolute: tighter(&usual.absolute),
            rule: None,
            integral_relative: relative,
            integral_absolute: tighter(&usual.integral_absolute),
            tests_integrals: true,
            ..usual
        };
        let extras = Extras { tolerances: Some(tolerances), is_quiet: true, ..Extras::default() };
        measure(Job::new(self.deck, problem), extras).map_err(|mut error| {
            if let Error::Failed(failure) = &mut error {
                let context = "in a run at tight tolerances, made to take differences";
                failure.message = format!("{context}: {}", failure.message);
            }
            error
        })
    }

    /// The derivative along each direction of whatever `measure` finds from a run.
    pub fn differences(
        &self,
        directions: &[Vec<(usize, f64)>],
        measure: &mut Measure<'_, 'm>,
    ) -> Result<Vec<Slope>, Error> {
        if directions.is_empty() {
            return Ok(Vec::new());
        }
        let values = self.run((&[], 0.0), TIGHT, measure)?;
        let rough = self.run((&[], 0.0), LOOSER * TIGHT, measure)?;
        let noise = values.iter().zip(rough).map(|(a, b)| NOISE_SHARE * (a - b).abs()).collect();
        let origin = Origin { values, noise };
        let along = |direction: &Vec<_>| {
            let first_step = FIRST_CHANGE * self.plan.scale_of(direction);
            origin.slope(first_step, |step| self.run((direction, step), TIGHT, measure))
        };
        directions.iter().map(along).collect()
    }

    /// Adds to each goal's gradient its change along each of the plan's directions, by differences
    /// of adjoint gradients. This stands in for the second-order adjoint across jumps.
    pub fn add_changes(
        &self,
        rows: &mut [Vec<Vec<f64>>],
        work: &mut Statistics,
        warnings: &mut Vec<String>,
    ) -> Result<(), Error> {
        let first_order = Plan { directions: Vec::new(), ..self.plan.clone() };
        let gradients = &mut |job: Job<'_, 'm>, extras| {
            let (unheard, blank) = (&mut |_: &super::Row| Ok(()), Solution::default());
            let mut recording = RecordedRun::new(job, &first_order, extras, blank, Some(unheard))?;
            let gradients = recording.differentiate(&first_order, &[])?.concat().concat();
            *work += Statistics { steps: 0, ..recording.finish().statistics };
            Ok(gradients)
        };
        let inputs = self.plan.inputs.len();
        let slopes = self.differences(&self.plan.directions, gradients)?;
        let jumps = |&(slope, direction): &(&Slope, &Vec<_>)| {
            !slope.is_straight || slope.step < LEAST_CHANGE * self.plan.scale_of(direction)
        };
        if let Some((_, direction)) = slopes.iter().zip(&self.plan.directions).find(jumps) {
            let name = direction.first().map_or("", |&(place, _)| &self.plan.names[place]);
            warnings.push(format!(
                "the second derivatives by `{name}` may be wrong: the gradient jumps on both sides, as \
                 where an event that it moves falls on the final time and on a time of a `Sum`\n  \
                 try: those times a little apart"
            ));
        }
        for slope in slopes {
            let mut changes = slope.values.chunks(inputs);
            for rows in rows.iter_mut() {
                rows.push(changes.next().map_or_else(|| vec![f64::NAN; inputs], <[f64]>::to_vec));
            }
        }
        Ok(())
    }
}
