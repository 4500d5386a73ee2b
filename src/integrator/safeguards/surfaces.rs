//! Putting each step back on the curved surfaces that it slides along.

use std::sync::Arc;

use super::contract::{RunFacts, Safeguard, Trial};
use crate::integrator::trouble::Trouble;
use crate::model::{Normal, Surface, Surfaces};

/// Less drift than this share of a tolerance is left, so that rounding moves nothing.
const NEGLIGIBLE: f64 = 1e-3;

pub(super) struct SurfaceCorrection(Arc<Surfaces>);

impl Safeguard for SurfaceCorrection {
    const NAME: &'static str = "surfaces";

    fn new(run: &RunFacts) -> Option<Self> {
        run.description.surfaces.clone().map(Self)
    }

    fn check(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        let (Surfaces { branch_count, motions, .. }, system) = (&*self.0, &*trial.system);
        let (evaluator, to) = (&system.evaluator, &mut *trial.to);
        for surface in Surface::listed(&evaluator.branches, *branch_count) {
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
                normal.raise(&mut to.x, -level);
                trial.has_acted = true;
            }
        }
        Ok(())
    }
}
