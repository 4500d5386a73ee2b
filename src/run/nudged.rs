//! Runs with their inputs moved a little, for central differences.

use crate::integrator::Input;
use crate::integrator::{Assembly, Error, Extras, IntegratorBuilder, Problem, Setup, Solution};
use crate::parameters::InputError;
use crate::sensitivity::Plan;
use crate::statistics::Statistics;
use crate::system::Tolerances;

/// The relative change in an input, and the relative tolerance of the runs. Together they leave an
/// error of about 10⁻⁷ from the runs and 10⁻⁸ from the curvature.
pub(super) const NUDGE: f64 = 1e-4;
pub(super) const TIGHT: f64 = 1e-11;

pub(super) struct Nudged<'a, 'm> {
    pub builder: &'a IntegratorBuilder,
    pub problem: &'a Problem<'m>,
    pub plan: &'a Plan<'a>,
}

impl<'m> Nudged<'_, 'm> {
    /// A setup for the problem moved by `step` along a direction, and what makes its run accurate.
    fn setup(
        &self,
        direction: &[(usize, f64)],
        step: f64,
    ) -> Result<(Setup<'m>, Problem<'m>, Extras<'m>), InputError> {
        let mut problem = self.problem.clone();
        for &(place, change) in direction {
            match self.plan.inputs[place] {
                Input::Parameter(index) => problem.parameters[index] += step * change,
                Input::InitialValue(index) => {
                    problem
                        .initial_shifts
                        .extend(self.plan.locals.get(&index).map(|&state| (state, step * change)));
                }
            }
        }
        let usual = Assembly { deck: self.builder.deck(), problem: &problem }.tolerances()?;
        let factor = if usual.relative > 0.0 { (TIGHT / usual.relative).min(1.0) } else { 1e-5 };
        let tighter = |all: &[f64]| all.iter().map(|each| each * factor.max(1e-6)).collect();
        let relative = usual.relative.min(TIGHT);
        let tolerances = Tolerances {
            relative: if relative > 0.0 { relative } else { TIGHT },
            absolute: tighter(&usual.absolute),
            rule: None,
            integral_relative: TIGHT,
            integral_absolute: tighter(&usual.integral_absolute),
            tests_integrals: true,
            ..usual
        };
        let extras = Extras { tolerances: Some(tolerances), is_quiet: true, ..Extras::default() };
        Ok((self.builder.setup_for(problem.clone()), problem, extras))
    }

    /// The central difference along a direction of whatever `measure` finds from a run.
    pub fn difference(
        &self,
        direction: &[(usize, f64)],
        mut measure: impl FnMut(Setup<'m>, Problem<'m>, Extras<'m>) -> Result<Vec<f64>, Error>,
    ) -> Result<Vec<f64>, Error> {
        let step = NUDGE * self.plan.scale_of(direction);
        let [ahead, behind] = [step, -step].map(|step| {
            let (setup, problem, extras) = self.setup(direction, step)?;
            measure(setup, problem, extras)
        });
        Ok(ahead?
            .iter()
            .zip(behind?)
            .map(|(ahead, behind)| (ahead - behind) / (2.0 * step))
            .collect())
    }

    /// Adds to each goal's gradient its change along each of the plan's directions, by differences
    /// of adjoint gradients. This stands in for the second-order adjoint across jumps.
    pub fn add_changes(
        &self,
        rows: &mut [Vec<Vec<f64>>],
        work: &mut Statistics,
    ) -> Result<(), Error> {
        let first_order = Plan { directions: Vec::new(), ..self.plan.clone() };
        for direction in &self.plan.directions {
            let changes = self.difference(direction, |mut setup, problem, extras| {
                let unheard = &mut |_: &super::Row| Ok(());
                let mut recording = setup.record_with(
                    problem,
                    &first_order,
                    extras,
                    Solution::default(),
                    Some(unheard),
                )?;
                let gradients = recording.differentiate(&first_order, &[])?.concat().concat();
                *work += Statistics { steps: 0, ..recording.finish().statistics };
                Ok(gradients)
            })?;
            let mut changes = changes.chunks(self.plan.inputs.len());
            for rows in rows.iter_mut() {
                rows.push(
                    changes
                        .next()
                        .map_or_else(|| vec![f64::NAN; self.plan.inputs.len()], <[f64]>::to_vec),
                );
            }
        }
        Ok(())
    }
}
