//! Going back through a start that was solved for from its slopes.

use super::adjoint_model::Mode;
use super::backward::{Backward, Outcome};
use super::cotangents::{Source, Station};
use crate::integrator::{Cause, Failure, upset_balance};
use crate::linear::vector::{add_scaled, irregular};
use crate::model::{Equations, Form, Gradient, ModelError};
use crate::system::{Split, State, Steady, Totals};

/// A parameter upsets a balance if it moves a total by this share, both of the terms that should
/// cancel and, while the system settles, of the response.
const IMBALANCE: f64 = 1e-5;

impl Backward<'_, '_> {
    /// Carries the adjoint at the steady state over to the parameters and to the given state.
    pub fn undo_steady_start(&mut self, totals: Option<&Totals>) -> Outcome {
        let mut by_state = vec![0.0; self.states()];
        let found = self.at_station(0, |station| {
            station.add_mass(self.model.forward, self.integrator.x(), None, &mut by_state)
        });
        self.check(found)?;
        match totals {
            Some(totals) => self.undo_relaxed(&by_state, totals),
            None => self.undo_isolated(by_state),
        }
    }

    /// An isolated state depends on the parameters alone.
    fn undo_isolated(&mut self, by_state: Vec<f64>) -> Outcome {
        let source =
            Source::Vectors { x: by_state, p: vec![0.0; self.model.forward.parameters.len()] };
        drop(self.model.enter(Mode { source, is_impulse: true, ..Mode::default() }));
        let (system, at) =
            (&mut self.integrator.step_loop.system, &mut self.integrator.step_loop.current);
        let (mut steady, integrals) = (State::zeros(at.x.len()), system.layout().all_integrals());
        let solved = system.solving().states(at.t, &mut steady.x, &mut steady.x_dot);
        system.evaluator.integrands(at.t, &steady.x, &[], &mut steady.x_dot[integrals.clone()]);
        at.x[..integrals.start].fill(0.0);
        add_scaled(&mut at.x[integrals.clone()], 1.0, &steady.x_dot[integrals]);
        self.diagnosed(solved)
    }

    /// The transpose of what `system::steady` does forward.
    fn undo_relaxed(&mut self, by_state: &[f64], totals: &Totals) -> Outcome {
        drop(self.model.enter(Mode { is_impulse: true, ..Mode::default() }));
        let (forward, n) = (self.model.forward, self.states());
        let (system, at) =
            (&mut self.integrator.step_loop.system, &self.integrator.step_loop.current);
        let zero = State { t: at.t, ..State::zeros(at.x.len()) };
        let steady = Steady::new(system.solving(), &zero);
        let scales = steady.scales(&zero.x[..n], &zero.x[..n]);
        let split = steady.linearized(&zero.x[..n], scales).and_then(|mut it| it.split(by_state));
        let Some(split) = split else {
            let message = self.placed(
                "the adjoint of the steady start was not found\n  the response may have no derivative, \
                 or rounding hides the slowest rates\n  try: `Method: Forward`",
            );
            return Err(Failure::new(Cause::NoConsistentStart, totals.point.t, 0.0, message));
        };
        let mut sums = [(); 3].map(|()| vec![0.0; forward.parameters.len()]);
        let found =
            self.at_station(0, |station| self.pull_back(station, totals, &split, &mut sums));
        self.check(found)?;
        let [by_parameter, imbalance, terms] = &mut sums;
        let (system, at) =
            (&self.integrator.step_loop.system, &mut self.integrator.step_loop.current);
        let ranks = &system.norms.ranks;
        ranks.sum_each(imbalance);
        ranks.sum_each(terms);
        let response =
            ranks.sum(by_state.iter().zip(&totals.scales).map(|(g, x)| g.abs() * x).sum());
        for (&p, place) in forward.integrated.iter().zip(system.layout().all_integrals()) {
            let size = Some(forward.parameters[p].abs()).filter(|&size| size > 0.0).unwrap_or(1.0);
            let least = terms[p].abs().max(response / (size * split.settling));
            if imbalance[p].abs() > IMBALANCE * least {
                let name = &forward.model.description().parameter_names[p];
                return Err(upset_balance(name, totals.point.t));
            }
            at.x[place] += by_parameter[p];
        }
        at.x[..n].copy_from_slice(&split.of_totals);
        Ok(())
    }

    /// Adds the gradient μᵀw − λᵀF_p; the imbalance μᵀF_p; and that with its terms kept from cancelling.
    fn pull_back(
        &self,
        station: &mut Station,
        totals: &Totals,
        Split { of_totals, of_equations, .. }: &Split,
        [gradient, imbalance, terms]: &mut [Vec<f64>; 3],
    ) -> Result<(), ModelError> {
        let (forward, branches) = (self.model.forward, station.branches.clone());
        let sign = if forward.model.description().form == Form::Explicit { -1.0 } else { 1.0 };
        let mut add = |at: &State, factor: f64, weights: &[f64], out: &mut [f64]| {
            let weights: Vec<_> = weights.iter().map(|weight| sign * factor * weight).collect();
            station.stand_at(at, &branches);
            let out = &mut Gradient::new(&mut [], &mut [], out);
            station.pull_back(forward, (&Equations(forward.model), 0), &weights, None, out)
        };
        totals.probes.iter().try_for_each(|(factor, at)| add(at, *factor, of_totals, gradient))?;
        add(&totals.point, -1.0, of_equations, gradient)?;
        add(&totals.point, 1.0, of_totals, imbalance)?;
        let uneven: Vec<_> =
            of_totals.iter().enumerate().map(|(i, it)| it * irregular(i)).collect();
        add(&totals.point, 1.0, &uneven, terms)
    }
}
