//! Deciding, at an instant, which surfaces the solution slides on and which it leaves.
//!
//! On each surface the point is on, either a share between 0 and 1 keeps it there, or it takes a side
//! whose flow leads away. That is a complementarity problem, which Murty's pivoting solves.

use crate::integrator::step_loop::StepLoop;
use crate::model::{Member, Mixture, ModelError, Normal, Point, Surface, Surfaces, Switches};
use crate::system::System;

/// Surfaces by their numbers, each with a share.
type Shares = Vec<(usize, f64)>;

/// The most surfaces at once. The work of an evaluation grows as their square.
pub(super) const MOST_SURFACES: usize = 500;

/// In tolerances: how far off a surface a point may have drifted, and how far its sides are probed.
const DRIFT: f64 = 10.0;
const PROBE: f64 = 1e-3;

/// A share this near to 0 or 1 is taken to be that side.
const MARGIN: f64 = 1e-9;

/// A switch that may be on its surface.
pub(super) struct Candidate {
    pub branch: usize,
    /// How far past it the search for its crossing has ended.
    pub overshoot: f64,
    pub was_sliding: bool,
    pub has_fired: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Stand {
    Side { is_upper: bool },
    Sliding,
}

pub(super) struct Contact<'a, 'm> {
    model: &'a Surfaces,
    system: &'a System<'m>,
    direction: f64,
    /// On the branches that it selects by itself.
    at: Point<'a>,
    surfaces: Vec<(Surface, Stand)>,
}

impl<'a, 'm> Contact<'a, 'm> {
    /// The branches of the current point, given those that it selects by itself. `None` if the
    /// problem has no solution that can be followed.
    pub fn resolve(
        (model, switches): (&'a Surfaces, &dyn Switches),
        step_loop: &'a StepLoop<'m>,
        natural: &'a [f64],
        candidates: &[Candidate],
    ) -> Option<Vec<f64>> {
        let StepLoop { system, current, clock, .. } = step_loop;
        let at = Point {
            branches: natural,
            ..system.evaluator.point(current.t, &current.x, &current.x_dot)
        };
        let mut contact =
            Self { model, system, direction: clock.direction * 1.0, at, surfaces: Vec::new() };
        for candidate in candidates {
            let mut members = contact.surfaces.iter().flat_map(|it| &it.0.members);
            if members.all(|member| member.branch != candidate.branch) {
                contact.surfaces.extend(contact.surface_of(candidate, switches));
            }
        }
        if contact.surfaces.len() > MOST_SURFACES {
            return None;
        }
        let leaving: Vec<_> = candidates
            .iter()
            .filter(|it| it.was_sliding && it.has_fired)
            .map(|it| it.branch)
            .collect();
        contact.release(&leaving);
        contact.pivot().ok().flatten()
    }

    fn normal(&self, branch: usize, at: &Point) -> Option<Normal> {
        Normal::new(
            self.system.scales(),
            (&*self.model.levels, self.model.branch_count),
            branch,
            at,
        )
    }

    /// The surface that a switch is on, with every switch that changes there: however it was spelt,
    /// such a one differs between two points that straddle the surface, and has the same normal.
    fn surface_of(
        &self,
        candidate: &Candidate,
        switches: &dyn Switches,
    ) -> Option<(Surface, Stand)> {
        let (lead, count, at) = (candidate.branch, self.model.branch_count, self.at);
        let (mut above, mut values) = (at.branches.to_vec(), vec![0.0; 2 * count]);
        above[lead] += 1.0;
        let [own, next] = [at.branches, &above].map(|branches| {
            let found = self.model.levels.evaluate(&Point { branches, ..at }, &mut values);
            found.map_or(f64::NAN, |()| values[lead])
        });
        let (level, normal) =
            (if next.abs() < own.abs() { next } else { own }, self.normal(lead, &at)?);
        let rounding = 64.0 * normal.rounding(at.x);
        (level.abs() <= DRIFT * normal.tolerance + rounding + 2.0 * candidate.overshoot)
            .then_some(())?;
        let distance = (PROBE * normal.tolerance).max(rounding).max(level.abs());
        let [low, high] = [-distance, distance].map(|target| {
            let (mut x, mut branches) = (at.x.to_vec(), vec![0.0; count]);
            normal.raise(&mut x, target - level);
            switches.select(&Point { x: &x, ..at }, &mut branches);
            branches
        });
        let changes =
            |&branch: &usize| low[branch] != high[branch] && !at.branches[branch].is_nan();
        let is_twin = |&branch: &usize| {
            branch != lead && self.normal(branch, &at).is_some_and(|it| normal.is_parallel(&it))
        };
        let branches = [Some(lead).filter(changes)?]
            .into_iter()
            .chain((0..count).filter(changes).filter(is_twin));
        let members = branches.map(|branch| Member { branch, sides: [low[branch], high[branch]] });
        let mut surface = Surface { condition: count + lead, members: members.collect() };
        let [lower, upper] = [false, true].map(|is_upper| {
            let mut branches = at.branches.to_vec();
            surface.hold(is_upper, &mut branches);
            branches[lead] = high[lead];
            let _ = self.model.motions.evaluate(&Point { branches: &branches, ..at }, &mut values);
            values[lead]
        });
        if (upper - lower).abs() > normal.tolerance {
            surface.condition = lead;
        }
        let side = Stand::Side { is_upper: at.branches[lead] == high[lead] };
        Some((surface, if candidate.was_sliding { Stand::Sliding } else { side }))
    }

    fn branches(&self) -> Vec<f64> {
        let mut branches = self.at.branches.to_vec();
        for (surface, stand) in &self.surfaces {
            match *stand {
                Stand::Side { is_upper } => surface.hold(is_upper, &mut branches),
                Stand::Sliding => surface.list(&mut branches),
            }
        }
        branches
    }

    fn sliding(&self) -> impl Iterator<Item = usize> {
        (0..self.surfaces.len()).filter(|&k| self.surfaces[k].1 == Stand::Sliding)
    }

    /// The share of the lower side for each surface that slides, and all the motions.
    fn solve(&self) -> Result<(Shares, Vec<f64>), ModelError> {
        let (branches, mut motions) = (self.branches(), vec![0.0; 2 * self.model.branch_count]);
        let mixture = Mixture::new(self.model, &Point { branches: &branches, ..self.at })?;
        mixture.evaluate(&*self.model.motions, &mut motions)?;
        Ok((self.sliding().zip(mixture.shares).collect(), motions))
    }

    /// Puts the surfaces of these switches on the side that they are nearer to.
    fn release(&mut self, leads: &[usize]) {
        for (k, share) in self.solve().map(|it| it.0).unwrap_or_default() {
            if leads.contains(&self.surfaces[k].0.lead()) {
                self.surfaces[k].1 = Stand::Side { is_upper: share < 0.5 };
            }
        }
    }

    fn pivot(&mut self) -> Result<Option<Vec<f64>>, ModelError> {
        // The sides that are right to within rounding, as long as nothing else changes.
        let mut grazing = Vec::new();
        for _ in 0..10 * (1 + self.surfaces.len()) {
            let (shares, motions) = self.solve()?;
            let outside = shares.iter().find(|it| !(0.0..=1.0).contains(&it.1));
            if let Some(&(k, share)) = outside {
                self.surfaces[k].1 = Stand::Side { is_upper: share < 0.0 };
                grazing.clear();
                continue;
            }
            let returning = self.surfaces.iter().enumerate().find_map(|(k, (surface, stand))| {
                let Stand::Side { is_upper } = *stand else { return None };
                let rise = motions[surface.condition]
                    * if surface.is_instant() { 1.0 } else { self.direction };
                (rise != 0.0 && (rise < 0.0) == is_upper && !grazing.contains(&k))
                    .then_some((k, is_upper))
            });
            let Some((k, is_upper)) = returning else {
                let branches = self.branches();
                let mixture = Mixture::new(self.model, &Point { branches: &branches, ..self.at })?;
                return Ok(mixture.is_complete()?.then_some(branches));
            };
            self.surfaces[k].1 = Stand::Sliding;
            let share = self.solve().ok().and_then(|it| Some(it.0.iter().find(|it| it.0 == k)?.1));
            match share.map(|share| if is_upper { share } else { 1.0 - share }) {
                // The other side would push it back even harder.
                Some(share) if share < -MARGIN => {
                    self.surfaces[k].1 = Stand::Side { is_upper: !is_upper }
                }
                Some(MARGIN..) => grazing.clear(),
                _ => {
                    self.surfaces[k].1 = Stand::Side { is_upper };
                    grazing.push(k);
                }
            }
        }
        Ok(None)
    }
}
