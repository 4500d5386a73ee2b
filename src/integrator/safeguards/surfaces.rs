//! Putting each step back on the curved surfaces that it slides along.

use std::sync::Arc;

use super::contract::{RunFacts, Safeguard, Trial};
use crate::integrator::trouble::Trouble;
use crate::linear::vector::{add_scaled, dot};
use crate::model::{Normal, Point, Surface, Surfaces};
use crate::system::System;

/// Less drift than this share of a tolerance is left, so that rounding moves nothing.
const NEGLIGIBLE: f64 = 1e-3;

/// The most tolerances by which a state is moved, for each tolerance of drift.
const STEEPEST: f64 = 1e4;

pub(super) struct SurfaceCorrection(Arc<Surfaces>);

impl Safeguard for SurfaceCorrection {
    const NAME: &'static str = "surfaces";

    fn new(run: &RunFacts) -> Option<Self> {
        run.description.surfaces.clone().map(Self)
    }

    fn check(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        let (Surfaces { branch_count, motions, .. }, system) = (&*self.0, &*trial.system);
        let (evaluator, to) = (&system.evaluator, &mut *trial.to);
        let surfaces = Surface::listed(&evaluator.branches, *branch_count);
        let is_simple = surfaces.len() == 1 && evaluator.is_explicit();
        for surface in surfaces {
            let (at, mut levels) =
                (evaluator.point(to.t, &to.x, &to.x_dot), vec![0.0; 2 * branch_count]);
            if !surface.is_instant()
                && motions.evaluate(&at, &mut levels).is_ok()
                && let level = levels[surface.lead()]
                && level != 0.0
                && let Some(normal) =
                    Normal::new(system.scales(), (&**motions, levels.len()), surface.lead(), &at)
                && level.abs() > NEGLIGIBLE * normal.tolerance
            {
                let way =
                    is_simple.then(|| way_back(system, (&surface, *branch_count), &at, &normal));
                match way.flatten() {
                    Some(way) => add_scaled(&mut to.x[..way.len()], -level, &way),
                    None => normal.raise(&mut to.x, -level),
                }
                trial.has_acted = true;
            }
        }
        Ok(())
    }
}

/// The change that raises the level by 1, in the direction in which the switch acts. That leaves alone
/// the states that it does not touch, and the totals that both sides conserve.
fn way_back(
    system: &System,
    (surface, branch_count): (&Surface, usize),
    at: &Point,
    normal: &Normal,
) -> Option<Vec<f64>> {
    let [lower, upper] = [false, true].map(|is_upper| {
        let (mut branches, mut rates) =
            (at.branches[..branch_count].to_vec(), vec![0.0; at.x.len()]);
        surface.hold(is_upper, &mut branches);
        let found =
            system.evaluator.model.evaluate(&Point { branches: &branches, ..*at }, &mut rates);
        found.ok().map(|()| rates)
    });
    let mut way = upper?;
    add_scaled(&mut way, -1.0, &lower?);
    let rise = dot(&normal.gradient, &way);
    way.iter_mut().for_each(|change| *change /= rise);
    let mut sizes = way.iter().zip(&system.norms.weights);
    sizes
        .all(|(change, weight)| change.abs() * weight * normal.tolerance <= STEEPEST)
        .then_some(way)
}
