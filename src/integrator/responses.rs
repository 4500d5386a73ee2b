//! Adding up the terms of each response, and their sensitivities.

use std::sync::Arc;

use super::events::{rate, with_changes};
use crate::archive::Archive;
use crate::model::{Direction, Function, ModelError, Point, Response};
use crate::system::{State, System};
use crate::time::TimeDirection;

/// One term of a sum over data.
#[derive(Debug, Clone, Copy)]
struct DataPoint {
    pub t: f64,
    pub response: usize,
    pub datum: usize,
}

/// The terms of all the responses' sums, in order of integration.
fn data_points(responses: &[Response], direction: TimeDirection) -> Vec<DataPoint> {
    let of_response = |(response, terms): (usize, &Response)| {
        terms.times.clone().into_iter().enumerate().map(move |(datum, t)| DataPoint {
            t,
            response,
            datum,
        })
    };
    let mut points: Vec<_> = responses.iter().enumerate().flat_map(of_response).collect();
    points.sort_by(|a, b| direction.order(a.t, b.t));
    points
}

/// The integrands of the responses that have one, as one function.
pub(super) struct Integrands(pub Vec<Arc<dyn Function>>);

impl Function for Integrands {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.0.iter().zip(out.chunks_mut(1)).try_for_each(|(each, out)| each.evaluate(at, out))
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        self.0
            .iter()
            .zip(out.chunks_mut(1))
            .try_for_each(|(each, out)| each.product(at, along, out))
    }
}

/// The sums over data so far.
pub(super) struct Tally {
    responses: Vec<Response>,
    points: Vec<DataPoint>,
    passed: usize,
    /// For each response: this rank's share of its value, and then of each sensitivity.
    sums: Vec<f64>,
    term: Vec<f64>,
}

impl Tally {
    pub fn new(responses: &[Response], direction: TimeDirection, blocks: usize) -> Self {
        Self {
            responses: responses.to_vec(),
            points: data_points(responses, direction),
            passed: 0,
            sums: vec![0.0; responses.len() * blocks],
            term: vec![0.0; if responses.is_empty() { 0 } else { blocks }],
        }
    }

    #[inline]
    pub fn next_time(&self) -> Option<f64> {
        self.points.get(self.passed).map(|point| point.t)
    }

    pub fn is_empty(&self) -> bool {
        self.responses.is_empty()
    }

    /// Adds the next term, from the solution at its time.
    pub fn add_next(&mut self, system: &mut System, at: &State) {
        let DataPoint { t, response, datum } = self.points[self.passed];
        self.passed += 1;
        let Some(function) = &self.responses[response].sum else { return };
        let point = Point { datum, ..Point::new(t, &at.x, &at.x_dot, &[]) };
        with_changes(system, &**function, point, &[], &mut self.term);
        let sums = &mut self.sums[response * self.term.len()..];
        sums.iter_mut().zip(&self.term).for_each(|(sum, term)| *sum += term);
    }

    /// Each response's name, and its value followed by its gradient, if the run ended at `end`.
    /// The sensitivities there are total changes, and the time moves by `delays`.
    pub fn totals(
        &mut self,
        system: &mut System,
        end: &State,
        delays: &[f64],
    ) -> Vec<(String, Vec<f64>)> {
        let (layout, mut totals) = (system.layout(), self.sums.clone());
        let mut integrals = 0..;
        for (response, total) in self.responses.iter().zip(totals.chunks_mut(layout.blocks)) {
            if let Some(terminal) = &response.terminal {
                with_changes(
                    system,
                    &**terminal,
                    Point::new(end.t, &end.x, &end.x_dot, &[]),
                    delays,
                    &mut self.term,
                );
                total.iter_mut().zip(&self.term).for_each(|(total, term)| *total += term);
            }
            if let Some(integral) = response.integral.as_ref().and_then(|_| integrals.next()) {
                let parts = (0..layout.blocks)
                    .map(|block| end.x[layout.integrals_of(block).start + integral]);
                total.iter_mut().zip(parts).for_each(|(total, part)| *total += part);
            }
        }
        system.norms.ranks.sum_each(&mut totals);
        let names = self.responses.iter().map(|response| response.name.clone());
        names.zip(totals.chunks(layout.blocks).map(<[f64]>::to_vec)).collect()
    }

    /// How fast each response would change if the run went on from `end`.
    pub fn rates(&self, system: &mut System, end: &State) -> Vec<f64> {
        let mut integrals = system.layout().integrals_of(0);
        let of = |response: &Response| {
            let integral = response.integral.as_ref().and_then(|_| integrals.next());
            system.norms.ranks.sum(integral.map_or(0.0, |place| end.x_dot[place]))
                + response.terminal.as_deref().map_or(0.0, |it| rate(system, it, end))
        };
        self.responses.iter().map(of).collect()
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.index(&mut self.passed, self.points.len());
        archive.numbers(&mut self.sums);
    }
}
