//! The adjoint equations, as a model.
//!
//! In the reversed time s = t₀ − t, the adjoint of a response with integrand g obeys
//!
//! ```text
//! explicit:  λ' = f_xᵀ λ + g_x                 gradient' = f_pᵀ λ + g_p
//! any other: (Eᵀ λ)' + F_xᵀ λ − g_x = 0        gradient' = g_p − F_pᵀ λ
//! ```
//!
//! so its iteration matrix is the transpose of the forward one at the same shift. Its parameters
//! are distances along the directions of second derivatives, and its forward sensitivities with
//! respect to them give Hessians.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock};

use super::cotangents::{Forward, Source, Station};
use crate::linear::vector::{copy, scale};
use crate::linear::{Jacobian, Sparsity};
use crate::model::{
    Description, Direction, Equations, Form, Function, Gradient, ModelError, ModelEvaluator, Point,
    Preconditioner,
};

/// What the backward driver has set the model to do.
#[derive(Clone, Default)]
pub(super) struct Mode {
    /// The span of the window that is being integrated.
    pub span: usize,
    pub source: Source,
    /// Whether the source acts at an instant, in which the mass matrix does not move.
    pub is_impulse: bool,
    /// Whether the forward point is fixed, and not read from the window.
    pub is_pinned: bool,
}

pub(super) struct Work {
    pub station: Station,
    /// The reversed time of the station, or NaN.
    time: f64,
    /// The source's part of the equations there, once known.
    forcing: Vec<f64>,
    has_forcing: bool,
    by_p: Vec<f64>,
    mode: Mode,
}

pub(super) struct AdjointModel<'a, 'm> {
    pub forward: &'a Forward<'m>,
    description: Description,
    work: Mutex<Work>,
    /// A copy of the mode, for a thread that finds `work` taken.
    mode: RwLock<Mode>,
    /// Whether its run has become careful, and so has the forward model be.
    is_careful: AtomicBool,
    /// For each entry of the forward Jacobian, its place in the transposed one.
    places: std::sync::OnceLock<Vec<usize>>,
}

impl<'a, 'm> AdjointModel<'a, 'm> {
    /// `algebraic` marks the forward equations that hold no derivative.
    pub fn new(forward: &'a Forward<'m>, algebraic: &[bool]) -> Self {
        let known = forward.model.description();
        let form = match known.form {
            Form::Implicit if !forward.has_moving_mass => Form::MassMatrix,
            form => form,
        };
        let mut description = Description::new(form, vec![0.0; known.size()]);
        description.parameters = vec![0.0; forward.directions.len()];
        description.algebraic = (form != Form::Explicit).then(|| algebraic.to_vec());
        (description.communicator, description.global_indices) =
            (known.communicator.clone(), known.global_indices.clone());
        description.namer.clone_from(&known.namer);
        description.adopt_transposed_sparsity(known);
        (description.prefers_krylov, description.hides_couplings) =
            (known.prefers_krylov, known.hides_couplings);
        let work = Mutex::new(Work::new(forward, Mode::default()));
        Self {
            forward,
            description,
            work,
            mode: RwLock::default(),
            is_careful: AtomicBool::new(false),
            places: std::sync::OnceLock::new(),
        }
    }

    /// Sets the mode, and lends the workspace.
    pub fn enter(&self, mode: Mode) -> MutexGuard<'_, Work> {
        *self.mode.write().unwrap_or_else(PoisonError::into_inner) = mode.clone();
        let mut work = self.work.lock().unwrap_or_else(PoisonError::into_inner);
        (work.mode, work.time, work.has_forcing) = (mode, f64::NAN, false);
        work
    }

    /// Threads that assemble a Jacobian call in at once, so a busy workspace is not waited for.
    #[inline]
    pub fn at<R>(&self, time: f64, job: impl FnOnce(&mut Work) -> R) -> R {
        let (mut held, mut spare) = (self.work.try_lock().ok(), None);
        let work = match &mut held {
            Some(work) => &mut **work,
            None => &mut **spare.insert(self.spare_work()),
        };
        if self.is_careful.load(Relaxed) && !std::mem::replace(&mut work.station.is_careful, true) {
            (work.time, work.has_forcing) = (f64::NAN, false);
        }
        if time != work.time && !work.mode.is_pinned {
            work.station.visit(self.forward, work.mode.span, -time);
            (work.time, work.has_forcing) = (time, false);
        }
        job(work)
    }

    #[cold]
    fn spare_work(&self) -> Box<Work> {
        let mode = self.mode.read().unwrap_or_else(PoisonError::into_inner).clone();
        Box::new(Work::new(self.forward, Mode { is_pinned: false, ..mode }))
    }

    /// The sign of the source beside the forward model's own transposed derivatives.
    fn source_sign(&self) -> f64 {
        if self.description.form == Form::Explicit { 1.0 } else { -1.0 }
    }

    /// Adds the part of the equations that is linear in the adjoint, or its change along a
    /// direction.
    #[inline]
    fn add_operator(
        &self,
        work: &mut Work,
        x: &[f64],
        x_dot: &[f64],
        direction: Option<usize>,
        out: &mut [f64],
    ) -> Result<(), ModelError> {
        let (forward, station) = (self.forward, &mut work.station);
        // A rank with no states still takes part in the model's exchanges.
        let is_given = |values: &[f64]| values.len() == self.description.size();
        if is_given(x) {
            station.pull_back(
                forward,
                (&Equations(forward.model), 0),
                x,
                direction,
                &mut Gradient::new(out, &mut [], &mut []),
            )?;
            if forward.has_moving_mass && !work.mode.is_impulse {
                station.subtract_mass_rate(forward, x, out)?;
            }
        }
        if self.description.form != Form::Explicit && is_given(x_dot) {
            station.add_mass(forward, x_dot, direction, out)?;
        }
        Ok(())
    }

    /// The integrands of the gradient, as a function that this model's integrator can carry.
    pub fn integrands(&self) -> Arc<dyn Function + '_> {
        Arc::new(Integrands(self))
    }
}

/// The one direction along which a sensitivity of the adjoint is taken, if any.
fn direction_of(along: &Direction) -> Option<usize> {
    along.p.iter().position(|&change| change != 0.0)
}

impl Work {
    fn new(forward: &Forward, mode: Mode) -> Self {
        let (forcing, by_p) =
            (vec![0.0; forward.model.description().size()], vec![0.0; forward.parameters.len()]);
        Self {
            station: Station::new(forward),
            time: f64::NAN,
            forcing,
            has_forcing: false,
            by_p,
            mode,
        }
    }
}

impl ModelEvaluator for AdjointModel<'_, '_> {
    fn description(&self) -> &Description {
        &self.description
    }

    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        if at.takes_limits {
            self.is_careful.store(true, Relaxed);
        }
        self.at(at.t, |work| {
            if !work.has_forcing {
                work.forcing.fill(0.0);
                let gradient = &mut Gradient::new(&mut work.forcing, &mut [], &mut []);
                work.station.add_source(
                    self.forward,
                    (&work.mode.source, self.source_sign()),
                    None,
                    gradient,
                )?;
                work.has_forcing = true;
            }
            copy(out, &work.forcing);
            let result = self.add_operator(work, at.x, at.x_dot, None, out);
            self.forward.dormant.iter().for_each(|&state| out[state] = 0.0);
            result
        })
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        if along.t != 0.0 {
            return Err(ModelError::NotSupplied);
        }
        self.at(at.t, |work| {
            out.fill(0.0);
            self.add_operator(work, along.x, along.x_dot, None, out)?;
            self.forward.dormant.iter().for_each(|&state| out[state] = 0.0);
            let Some(k) = direction_of(along) else { return Ok(()) };
            self.add_operator(work, at.x, at.x_dot, Some(k), out)?;
            let gradient = &mut Gradient::new(out, &mut [], &mut []);
            work.station.add_source(
                self.forward,
                (&work.mode.source, self.source_sign()),
                Some(k),
                gradient,
            )
        })
    }

    fn jacobian(
        &self,
        at: &Point,
        by_x: &mut Jacobian,
        by_x_dot: &mut Jacobian,
    ) -> Result<(), ModelError> {
        let model = self.forward.model;
        let places = self.places.get_or_init(|| {
            let (own, forward) = (self.description.pattern(), model.description().pattern());
            transposed_places(&forward, &own)
        });
        self.at(at.t, |work| {
            if self.forward.has_moving_mass && !work.mode.is_impulse {
                return Err(ModelError::NotSupplied);
            }
            let (point, _, differentiator) = work.station.point(self.forward, 0);
            let (of_x, of_x_dot) = differentiator.jacobian(model, &point)?;
            for (values, out) in [(of_x, by_x.values_mut()), (of_x_dot, by_x_dot.values_mut())] {
                if !out.is_empty() {
                    values.iter().zip(places).for_each(|(&value, &place)| out[place] = value);
                }
            }
            if !self.forward.dormant.is_empty() {
                let is_dormant = |state| self.forward.dormant.binary_search(&state).is_ok();
                let pattern = self.description.pattern();
                let entries = by_x.values_mut().iter_mut().zip(pattern.entries());
                entries
                    .filter(|(_, (i, j))| is_dormant(*i) || is_dormant(*j))
                    .for_each(|it| *it.0 = 0.0);
            }
            Ok(())
        })
    }

    fn preconditioner(&self) -> Option<Box<dyn Preconditioner + '_>> {
        Some(Box::new(Transposed { adjoint: self, forward: self.forward.model.preconditioner()? }))
    }
}

fn transposed_places(forward: &Sparsity, transposed: &Sparsity) -> Vec<usize> {
    forward
        .entries()
        .map(|(row, column)| transposed.position(column, row).unwrap_or_default())
        .collect()
}

/// The forward model's preconditioner, transposed.
struct Transposed<'a, 'm> {
    adjoint: &'a AdjointModel<'a, 'm>,
    forward: Box<dyn Preconditioner + 'a>,
}

impl Preconditioner for Transposed<'_, '_> {
    fn prepare(&mut self, at: &Point, shift: f64, refresh: bool) -> Result<(), ModelError> {
        // A preconditioner may be refactored at a time that the window has since moved past. It
        // then reuses what it saved, and the nearest point will do.
        self.adjoint.at(at.t, |work| {
            self.forward.prepare(&work.station.point(self.adjoint.forward, 0).0, shift, refresh)
        })
    }

    fn solve(&mut self, r: &mut [f64]) -> Result<(), ModelError> {
        self.forward.solve_transposed(r)
    }
}

struct Integrands<'a, 'm>(&'a AdjointModel<'a, 'm>);

impl Integrands<'_, '_> {
    /// The integrands for the adjoint `x`, plus with a direction, the change in those for `base`.
    fn write(
        &self,
        time: f64,
        x: &[f64],
        change: Option<(&[f64], Option<usize>)>,
        out: &mut [f64],
    ) -> Result<(), ModelError> {
        let (forward, sign) = (self.0.forward, self.0.source_sign());
        let write = |Work { station, by_p, mode, .. }: &mut Work, out: &mut [f64]| {
            // The parameters are in ascending order, so a full set needs no gathering.
            let is_full = out.len() == by_p.len();
            let target = if is_full { &mut *out } else { &mut *by_p };
            target.fill(0.0);
            let (equations, gradient) =
                ((&Equations(forward.model), 0), &mut Gradient::new(&mut [], &mut [], target));
            station.pull_back(forward, equations, x, None, gradient)?;
            match change {
                None => station.add_source(forward, (&mode.source, sign), None, gradient)?,
                Some((base, direction @ Some(_))) => {
                    station.pull_back(forward, equations, base, direction, gradient)?;
                    station.add_source(forward, (&mode.source, sign), direction, gradient)?;
                }
                Some((_, None)) => {}
            }
            if !is_full {
                out.iter_mut()
                    .zip(&forward.integrated)
                    .for_each(|(out, &parameter)| *out = by_p[parameter]);
            }
            if sign < 0.0 {
                scale(out, sign);
            }
            Ok(())
        };
        self.0.at(time, |work| {
            // Most derivatives by parameters are finite on an edge itself, and more exact there.
            let clear = std::mem::take(&mut work.station.clear);
            let result = write(work, out);
            work.station.clear = clear;
            let is_done = work.station.clear.is_empty() || out.iter().all(|it| it.is_finite());
            if is_done { result } else { write(work, out) }
        })
    }
}

impl Function for Integrands<'_, '_> {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.write(at.t, at.x, None, out)
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        self.write(at.t, along.x, Some((at.x, direction_of(along))), out)
    }
}
