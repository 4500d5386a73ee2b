//! Any Runge-Kutta method, from its tableau: explicit, diagonally implicit or fully implicit.
//!
//! The unknowns are the slopes k, with F(t + c h, x + h Σ a k, k) = 0 at each stage, so the same
//! formulas serve ODEs and DAEs. Between steps a first-order method is linear, as in Rythmos; up
//! to order 4 the Hermite cubic is used; above that, a shorter step.

use std::ops::Range;

use super::contract::{Advice, Method, Outcome, Request, Step, Stepper, retake, unsuitable};
use super::tableau::{Tableau, TableauKind};
use crate::interpolation::{Interpolator, Linear, Node};
use crate::linear::vector::{Term, combine, combine_apart, copy, update};
use crate::nonlinear::StepFailure;
use crate::parameters::InputError;
use crate::system::{CoupledStages, CoupledStep, Stage, StageTransform, State, System};

pub(super) struct RungeKutta {
    method: Method,
    tableau: Tableau,
    /// For each stage, its terms in the stages that are known by then.
    known: Vec<Vec<Term>>,
    weights: Vec<Term>,
    error: Option<Vec<Term>>,
    /// Whether the last stage is the end of the step.
    is_stiffly_accurate: bool,
    /// Whether each stage is one evaluation, and the first is the start of the step.
    is_direct: bool,
    coupled: Option<Coupled>,
    slopes: Vec<f64>,
    base: Vec<f64>,
    /// The iterations of the last attempt's coupled stages.
    iterations: usize,
}

/// The stages that must be solved together.
struct Coupled {
    range: Range<usize>,
    transform: StageTransform,
    stages: CoupledStages,
}

fn terms(row: &[f64]) -> Vec<Term> {
    row.iter().copied().enumerate().filter(|&(_, value)| value != 0.0).collect()
}

impl RungeKutta {
    pub fn new(
        name: &'static str,
        tableau: Tableau,
        system: &mut System,
    ) -> Result<Self, InputError> {
        let (s, len, a) = (tableau.stages(), system.size(), &tableau.a);
        let mut method = Method::new(name, tableau.order);
        if tableau.kind() != TableauKind::Explicit {
            system.prepare_implicit()?;
            method = method.implicit();
        }
        let coupled = (tableau.kind() == TableauKind::FullyImplicit)
            .then(|| Coupled::new(&tableau, len))
            .transpose()?;
        let first_unknown = |i: usize| match &coupled {
            Some(Coupled { range, .. }) if range.contains(&i) => range.start,
            _ => i,
        };
        let error = tableau.embedded.as_ref().map(|embedded| {
            terms(&tableau.b.iter().zip(embedded).map(|(b, other)| b - other).collect::<Vec<_>>())
        });
        let is_stiffly_accurate = a[s - 1] == tableau.b && tableau.c[s - 1] == 1.0;
        if error.is_some() {
            method = method.with_estimate(tableau.embedded_order.min(tableau.order));
        } else if s == 1 && (is_stiffly_accurate || !method.is_implicit) && tableau.order == 1 {
            // After any other implicit stage, stiffness magnifies the slope that the estimate reads.
            method = method.with_estimate(1);
        }
        let is_direct =
            !method.is_implicit && system.evaluator.is_explicit() && tableau.c[0] == 0.0;
        Ok(Self {
            method: if is_direct { method.weighing_errors_only(system) } else { method },
            is_direct,
            known: (0..s).map(|i| terms(&a[i][..first_unknown(i)])).collect(),
            weights: terms(&tableau.b),
            error,
            is_stiffly_accurate,
            coupled,
            slopes: vec![0.0; s * len],
            base: vec![0.0; len],
            iterations: 0,
            tableau,
        })
    }

    /// A step of an explicit method on an ODE, which copies nothing: the first slope stays in `from`
    /// and the last goes to `to`. It leaves any embedded error in `base`.
    fn direct_step(&mut self, system: &mut System, request: &Request, to: &mut State) {
        let (len, last, Request { from, h, .. }) = (to.x.len(), self.known.len() - 1, *request);
        for i in 1..=last {
            let (earlier, later) = self.slopes.split_at_mut((i - 1) * len);
            let row = |k: usize| if k == 0 { &from.x_dot } else { &earlier[(k - 1) * len..] };
            combine_apart(&mut to.x, Some(&from.x), h, &self.known[i], row);
            let slope = if i == last { &mut to.x_dot } else { &mut later[..len] };
            system.evaluator.evaluate(from.t + self.tableau.c[i] * h, &to.x, &[], slope);
        }
        let row = |k: usize| match k {
            0 => &from.x_dot[..],
            _ if k == last => &to.x_dot,
            _ => &self.slopes[(k - 1) * len..],
        };
        if let Some(error) = self.error.as_ref().filter(|_| request.needs_estimate) {
            combine_apart(&mut self.base, None, h, error, row);
        }
        if !self.is_stiffly_accurate {
            combine_apart(&mut to.x, Some(&from.x), h, &self.weights, row);
            system.evaluator.evaluate(to.t, &to.x, &[], &mut to.x_dot);
        }
    }

    /// One explicit or diagonally implicit stage, which leaves its value in `value`.
    fn single_stage(
        &mut self,
        system: &mut System,
        request: &Request,
        i: usize,
        value: &mut [f64],
    ) -> Result<(), StepFailure> {
        let (len, Request { from, h, .. }) = (value.len(), *request);
        let (t, diagonal) = (from.t + self.tableau.c[i] * h, h * self.tableau.a[i][i]);
        let (earlier, slope) = self.slopes[..(i + 1) * len].split_at_mut(i * len);
        copy(slope, if i == 0 { &from.x_dot } else { &earlier[(i - 1) * len..] });
        if diagonal == 0.0 {
            combine(len, value, Some(&from.x), h, &self.known[i], earlier);
            let is_start = i == 0 && self.tableau.c[0] == 0.0;
            return if is_start { Ok(()) } else { system.derivative(t, value, slope) };
        }
        combine(len, &mut self.base, Some(&from.x), h, &self.known[i], earlier);
        solve_diagonal_stage(system, t, diagonal, &self.base, value, slope)
    }

    fn coupled_stages(
        &mut self,
        system: &mut System,
        request: &Request,
        value: &mut [f64],
    ) -> Result<(), StepFailure> {
        let Some(Coupled { range, transform, stages }) = &mut self.coupled else { return Ok(()) };
        let (len, Request { from, h, .. }) = (value.len(), *request);
        // Slopes of zero are a guess that no stiffness can throw far off.
        stages.slopes.fill(0.0);
        for (row, i) in range.clone().enumerate() {
            combine(
                len,
                &mut stages.increments[row * len..],
                None,
                h,
                &self.known[i],
                &self.slopes,
            );
        }
        let step = CoupledStep { transform, from, h, tolerance: 0.01, iterations: 10, rate: 1.0 };
        self.iterations = stages.solve(len, range.len(), system, &step)?.iterations();
        copy(&mut self.slopes[range.start * len..range.end * len], &stages.slopes);
        combine(len, value, Some(&from.x), 1.0, &[(range.len() - 1, 1.0)], &stages.increments);
        Ok(())
    }

    fn estimate(&mut self, system: &System, request: &Request, to: &State) -> f64 {
        let len = to.x.len();
        match &self.error {
            _ if !request.needs_estimate || self.method.estimate_order.is_none() => 0.0,
            Some(error) => {
                if !self.is_direct {
                    combine(len, &mut self.base, None, request.h, error, &self.slopes);
                }
                system.error_norm(&self.base)
            }
            // A first-order step's gap to the trapezoidal rule.
            None => {
                0.5 * request.h.abs() * system.norms.distance(len, &to.x_dot, &request.from.x_dot)
            }
        }
    }
}

/// Solves for `value = base + diagonal * slope`. On entry `value` and `slope` are those of the
/// stage before.
pub(super) fn solve_diagonal_stage(
    system: &mut System,
    t: f64,
    diagonal: f64,
    base: &[f64],
    value: &mut [f64],
    slope: &mut [f64],
) -> Result<(), StepFailure> {
    let (shift, is_fixed) = (diagonal.recip(), system.is_fixed_step);
    // Following the last slope is the better guess, unless the step may be far too long for it.
    update(base.len(), [&mut *value, &mut *slope], [base], |[value, slope], [base]| {
        if is_fixed { [value, shift * (value - base)] } else { [base + diagonal * slope, slope] }
    });
    system.solve_stage(&mut Stage::new(t, shift, value, slope))
}

impl Coupled {
    /// An explicit first stage (Lobatto IIIA) or last stage (IIIB) stays outside.
    fn new(tableau: &Tableau, len: usize) -> Result<Self, InputError> {
        let (s, a) = (tableau.stages(), &tableau.a);
        let start = usize::from(a[0].iter().all(|&value| value == 0.0));
        let range = start..s - usize::from(a.iter().all(|row| row[s - 1] == 0.0));
        let block: Vec<_> =
            a[range.clone()].iter().map(|row| row[range.clone()].to_vec()).collect();
        let transform =
            StageTransform::new(&block, &tableau.c[range.clone()]).ok_or_else(|| {
                unsuitable(
                    "a fully implicit tableau needs at most 16 stages and a diagonalisable A",
                )
            })?;
        Ok(Self { stages: CoupledStages::new(range.len(), len), range, transform })
    }
}

impl Stepper for RungeKutta {
    fn method(&self) -> Method {
        self.method
    }

    fn attempt(
        &mut self,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> Result<f64, StepFailure> {
        if self.is_direct {
            self.direct_step(system, request, to);
            return Ok(self.estimate(system, request, to));
        }
        let (len, s) = (to.x.len(), self.tableau.stages());
        let together = self.coupled.as_ref().map_or(s..s, |coupled| coupled.range.clone());
        copy(&mut to.x, &request.from.x);
        for i in 0..s {
            if i == together.start {
                self.coupled_stages(system, request, &mut to.x)?;
            } else if !together.contains(&i) {
                self.single_stage(system, request, i, &mut to.x)?;
            }
        }
        copy(&mut to.x_dot, &self.slopes[(s - 1) * len..]);
        if !self.is_stiffly_accurate {
            combine(len, &mut to.x, Some(&request.from.x), request.h, &self.weights, &self.slopes);
            system.derivative(to.t, &mut to.x, &mut to.x_dot)?;
        }
        Ok(self.estimate(system, request, to))
    }

    fn conclude(&mut self, system: &mut System, _: &Step, _: Outcome) -> Advice {
        system.linearization.renewal.after_coupled_stages(self.iterations);
        Advice { hold_below: if self.method.is_implicit { 1.2 } else { 1.0 }, ..Advice::default() }
    }

    fn interpolate(
        &mut self,
        system: &mut System,
        step: &Step,
        fraction: f64,
        out: &mut State,
    ) -> bool {
        let Step { from, to, h } = *step;
        if self.method.order == 1 {
            let nodes = [Node::new(0.0, &from.x, &from.x_dot), Node::new(1.0, &to.x, &to.x_dot)];
            Linear {}.interpolate(&nodes, 0, fraction, &mut out.x, &mut out.x_dot);
            return true;
        }
        let retakes = self.method.order > 4 || self.error.is_some();
        if retakes && self.method.ignores_weights {
            // The shorter step is judged by its norm.
            system.norms.reweigh(&from.x);
        }
        retakes && retake(self, system, from, fraction * h, out)
    }
}
