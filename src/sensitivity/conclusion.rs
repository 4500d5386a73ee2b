//! From the adjoint at the initial time to the derivatives by each input.

use super::backward::Backward;
use super::cotangents::Station;
use super::pass::Derivatives;
use super::plan::Plan;
use crate::integrator::{Assembly, Cause, Failure, Input, Problem};
use crate::linear::vector::dot;
use crate::model::{Direction, Gradient, ModelError, Point};

/// Turns a backward run that has reached the initial time into derivatives by input. `ends`
/// are the slopes of the forward vector at the start, and the response's rate at the end.
pub(super) fn conclude(
    backward: &mut Backward,
    run: &Assembly,
    plan: &Plan,
    (first_slopes, final_rate): (&[f64], f64),
) -> Result<Derivatives, Box<Failure>> {
    let (forward, layout) = (backward.model.forward, backward.integrator.step_loop.system.layout());
    let mut rows = Vec::new();
    for block in 0..layout.blocks {
        let (mut by_state, mut by_parameter) =
            (vec![0.0; layout.states], vec![0.0; forward.parameters.len()]);
        let mut by_start = 0.0;
        let found = backward.at_station(0, |station| {
            if !first_slopes.is_empty() {
                by_start = by_initial_time(backward, station, run.problem, first_slopes)?;
            }
            by_initial_values(
                backward,
                station,
                run.problem,
                block,
                &mut by_state,
                &mut by_parameter,
            )
        });
        backward.check(found)?;
        let integrals = &backward.integrator.reached().x[layout.integrals_of(block)];
        forward
            .integrated
            .iter()
            .zip(integrals)
            .for_each(|(&index, integral)| by_parameter[index] += integral);
        let entry = |input: &Input| match *input {
            Input::Parameter(index) => by_parameter[index],
            Input::InitialValue(index) => {
                plan.locals.get(&index).map_or(0.0, |&state| by_state[state])
            }
            Input::InitialTime => by_start,
            Input::FinalTime if run.problem.description.communicator.rank() == 0 => final_rate,
            Input::FinalTime => 0.0,
        };
        let mut row: Vec<_> = plan.inputs.iter().map(entry).collect();
        run.problem.description.communicator.sum_each(&mut row);
        if let Some(place) = row.iter().position(|value| !value.is_finite()) {
            let (name, input) = (&backward.response.name, &plan.names[place]);
            let message =
                format!("the derivative of the response `{name}` by `{input}` is NaN or infinite");
            return Err(Failure::new(Cause::NotFinite, run.problem.initial_time, 0.0, message)
                .blaming(name.clone()));
        }
        rows.push(row);
    }
    Ok(Derivatives { rows, reports: std::mem::take(&mut backward.reports) })
}

/// Writes Eᵀλ, the gradient by the initial state, and what it gives the parameters that the initial
/// state depends on; for a later block, their changes along its direction.
fn by_initial_values(
    backward: &Backward,
    station: &mut Station,
    problem: &Problem,
    block: usize,
    by_state: &mut [f64],
    by_parameter: &mut [f64],
) -> Result<(), ModelError> {
    let (forward, layout) = (backward.model.forward, backward.integrator.step_loop.system.layout());
    let adjoint = |block: usize| &backward.integrator.reached().x[layout.block(block)];
    station.add_mass(forward, adjoint(block), None, by_state)?;
    let direction = block.checked_sub(1);
    if direction.is_some() {
        station.add_mass(forward, adjoint(0), direction, by_state)?;
    }
    if let Some((projection, given)) = &forward.first_projection {
        let (at, weights) =
            (Point::new(problem.initial_time, given, &[], &forward.parameters), by_state.to_vec());
        by_state.fill(0.0);
        let out = &mut Gradient::new(by_state, &mut [], by_parameter);
        station.differentiator.transposed_product(&**projection, &at, &weights, out)?;
    }
    let Some(map) = problem.description.initial_map.as_deref() else { return Ok(()) };
    let (at, out) = (
        Point::new(problem.initial_time, &[], &[], &forward.parameters),
        &mut Gradient::new(&mut [], &mut [], by_parameter),
    );
    let unset = |mut weights: Vec<f64>| {
        problem.initial_values.iter().for_each(|&(state, _)| weights[state] = 0.0);
        weights
    };
    station.differentiator.transposed_product(map, &at, &unset(by_state.to_vec()), out)?;
    let Some(k) = direction else { return Ok(()) };
    let mut base = vec![0.0; layout.states];
    station.add_mass(forward, adjoint(0), None, &mut base)?;
    let along = Direction::new(0.0, &[], &[], &forward.directions[k]);
    station.differentiator.second_product(map, &at, &unset(base), &along, out)
}

/// This rank's share of the derivative by the initial time: a later start moves the initial values, if
/// they depend on it, and loses the slopes of the states and of the integral.
fn by_initial_time(
    backward: &Backward,
    station: &mut Station,
    problem: &Problem,
    slopes: &[f64],
) -> Result<f64, ModelError> {
    let (forward, n) = (backward.model.forward, backward.states());
    let (mut by_state, mut given, mut moved) = (vec![0.0; n], vec![0.0; n], vec![0.0; n]);
    station.add_mass(forward, backward.integrator.x(), None, &mut by_state)?;
    let at = |x| Point::new(problem.initial_time, x, &[], &forward.parameters);
    if let Some(map) = problem.description.initial_map.as_deref() {
        let along = Direction::new(1.0, &[], &[], &[]);
        station.differentiator.product(map, &at(&[]), &along, &mut given)?;
        problem.initial_values.iter().for_each(|&(state, _)| given[state] = 0.0);
    }
    match &forward.first_projection {
        Some((projection, x)) => {
            let along = Direction::new(1.0, &given, &[], &[]);
            station.differentiator.product(&**projection, &at(x), &along, &mut moved)?;
        }
        None => moved = given,
    }
    let integrand = backward.integral.map_or(0.0, |place| slopes[place]);
    Ok(dot(&by_state, &moved) - dot(&by_state, &slopes[..n]) - integrand)
}
