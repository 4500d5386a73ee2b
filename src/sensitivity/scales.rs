//! What the forward run tells about the adjoint: the sizes of its states, and whether its mass
//! matrix moves.

use crate::archive::Archive;
use crate::deck::AdjointSettings;
use crate::integrator::Integrator;
use crate::linear::vector::{irregular, update};
use crate::model::{Direction, Equations, Form, Point};
use crate::system::{System, Tolerances};

/// A mass matrix that changes by less than this share is constant but for the noise of differences.
const MASS_NOISE: f64 = 1e-8;

pub(super) struct Scales {
    /// The largest size of each state so far.
    sizes: Vec<f64>,
    /// Whether ∂F/∂x' changes along the run.
    pub has_moving_mass: bool,
    /// For a fully implicit model not yet seen to have one: ∂F/∂x' times a fixed vector.
    first_mass: Vec<f64>,
}

/// ∂F/∂x' or ∂F/∂x at the integrator's point, times a vector.
fn derivative_times(integrator: &mut Integrator, by_slope: bool, v: &[f64]) -> Vec<f64> {
    let (at, mut out) = (integrator.reached().clone(), vec![0.0; v.len()]);
    let evaluator = &mut integrator.step_loop.system.evaluator;
    let along =
        if by_slope { Direction::new(0.0, &[], v, &[]) } else { Direction::new(0.0, v, &[], &[]) };
    evaluator.product(
        &Equations(evaluator.model),
        Point::new(at.t, &at.x, &at.x_dot, &[]),
        along,
        0,
        &mut out,
    );
    out
}

impl Scales {
    pub fn new(integrator: &mut Integrator) -> Self {
        let description = integrator.step_loop.system.evaluator.model.description();
        // Typed equations are called fully implicit only when their mass matrix can move.
        let has_moving_mass = description.form == Form::Implicit && description.is_typed;
        let mut scales =
            Self { sizes: vec![0.0; description.size()], has_moving_mass, first_mass: Vec::new() };
        scales.observe(integrator);
        scales
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.numbers(&mut self.sizes);
        archive.flag(&mut self.has_moving_mass);
    }

    pub fn observe(&mut self, integrator: &mut Integrator) {
        let x = &integrator.reached().x;
        update(self.sizes.len(), [&mut self.sizes], [x], |[most], [x]| {
            [if x.abs() > most { x.abs() } else { most }]
        });
        if integrator.step_loop.system.form() != Form::Implicit || self.has_moving_mass {
            return;
        }
        let probe: Vec<_> = (0..self.sizes.len()).map(irregular).collect();
        let mass = derivative_times(integrator, true, &probe);
        let moves = mass
            .iter()
            .zip(&self.first_mass)
            .any(|(now, first)| (now - first).abs() > MASS_NOISE * first.abs());
        self.has_moving_mass = integrator.step_loop.system.norms.ranks.any(moves);
        if self.first_mass.is_empty() {
            self.first_mass = mass;
        }
    }

    /// For each equation, the size that one unit of its adjoint state multiplies to give the
    /// response, and whether the equation is algebraic.
    pub fn equation_sizes(&self, integrator: &mut Integrator) -> (Vec<f64>, Vec<bool>) {
        let (system, length): (&System, _) =
            (&integrator.step_loop.system, integrator.step_loop.clock.length());
        let Tolerances { relative, absolute, .. } = &system.norms.tolerances;
        let floors = absolute.iter().cycle().map(|absolute| absolute / relative.max(1e-6));
        let sizes = self.sizes.iter().zip(floors).map(|(size, floor)| size.max(floor));
        let sizes: Vec<_> = sizes.map(|size| if size > 0.0 { size } else { 1.0 }).collect();
        if system.evaluator.is_explicit() {
            return (sizes, Vec::new());
        }
        let probe: Vec<_> = sizes.iter().enumerate().map(|(i, size)| size * irregular(i)).collect();
        let (of_slopes, of_states) = (
            derivative_times(integrator, true, &probe),
            derivative_times(integrator, false, &probe),
        );
        let rows = of_slopes
            .iter()
            .zip(of_states)
            .map(|(&slope, state)| if slope == 0.0 { state * length } else { slope });
        let rows = rows.map(|size| if size.is_normal() { size.abs() } else { 1.0 });
        (rows.collect(), of_slopes.iter().map(|&slope| slope == 0.0).collect())
    }
}

/// The tolerances of the backward run of a response with this value. `rows` are the
/// [`Scales::equation_sizes`], and `parameters` the typical sizes of those integrated for.
pub(super) fn backward_tolerances(
    forward: &Tolerances,
    settings: &AdjointSettings,
    value: f64,
    rows: &[f64],
    parameters: &[f64],
) -> Tolerances {
    let relative = settings.relative_tolerance.unwrap_or(forward.relative);
    let size = if value == 0.0 { 1.0 } else { value.abs() };
    // The error in the response that is too small to matter. A gradient may be far smaller than
    // its response, so this lies well below the response's own tolerance, but above rounding.
    let absolute = Some(forward.integral_absolute[0])
        .filter(|&absolute| absolute > 0.0)
        .unwrap_or(f64::INFINITY);
    let share = if relative > 0.0 { 1e-3 * relative * size } else { f64::INFINITY };
    let negligible = absolute.min(share).min(size).max(1e-13 * size);
    let each = |given: Option<f64>, sizes: &[f64]| match given {
        Some(given) => vec![given],
        None => sizes.iter().map(|size| negligible / size).collect(),
    };
    Tolerances {
        relative,
        absolute: each(settings.absolute_tolerance, rows),
        rule: None,
        integral_relative: relative,
        integral_absolute: each(settings.integral_tolerance, parameters),
        tests_integrals: settings.tests_integrals,
        tests_sensitivities: true,
        suppresses_algebraic: false,
    }
}
