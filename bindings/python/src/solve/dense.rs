//! The solution between steps, kept as its values at Chebyshev points of each.

use std::f64::consts::PI;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use tempora::{Error, Integrator};

#[derive(Default)]
pub struct Pieces {
    /// One more than the number of each piece's last point.
    pub ends: Vec<usize>,
    pub times: Vec<f64>,
    /// The state at each point, end to end.
    pub values: Vec<f64>,
}

impl Pieces {
    /// Adds part of the last step, for a method of this order.
    pub fn add(
        &mut self,
        integrator: &mut Integrator,
        [from, to]: [f64; 2],
        order: usize,
    ) -> Result<(), Error> {
        let degree = order.max(3);
        let inner = (0..degree)
            .map(|k| from + (to - from) * (0.5 - 0.5 * (PI * k as f64 / degree as f64).cos()));
        let mut times: Vec<_> = inner.chain([to]).collect();
        if times.windows(2).any(|pair| pair[0] == pair[1]) {
            times = if from == to { vec![to] } else { vec![from, to] };
        }
        integrator.forward_points(&times)?.iter().for_each(|point| self.values.extend(&point.x));
        self.times.extend(times);
        self.ends.push(self.times.len());
        Ok(())
    }
}

/// The states at some times, end to end, by the barycentric formula. The outer pieces extend outwards.
#[pyfunction]
pub fn interpolate<'py>(
    ends: PyReadonlyArray1<usize>,
    times: PyReadonlyArray1<f64>,
    values: PyReadonlyArray1<f64>,
    at: PyReadonlyArray1<'py, f64>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (ends, times, values) = (ends.as_slice()?, times.as_slice()?, values.as_slice()?);
    if ends.last() != Some(&times.len()) || times.is_empty() {
        return Err(PyValueError::new_err("the pieces do not match their times"));
    }
    let (width, direction) =
        (values.len() / times.len(), (times[times.len() - 1] - times[0]).signum());
    let mut states = vec![0.0; width * at.len()?];
    for (&t, state) in at.as_array().iter().zip(states.chunks_mut(width.max(1))) {
        let piece =
            ends[..ends.len() - 1].partition_point(|&end| direction * (times[end - 1] - t) < 0.0);
        let mut points = piece.checked_sub(1).map_or(0, |before| ends[before])..ends[piece];
        if let Some(exact) = points.clone().find(|&k| times[k] == t || points.len() == 1) {
            state.copy_from_slice(&values[exact * width..][..width]);
            continue;
        }
        let (outer, mut total) = ([points.start, points.end - 1], 0.0);
        for k in &mut points {
            let weight = if k % 2 == 0 { 1.0 } else { -1.0 }
                * if outer.contains(&k) { 0.5 } else { 1.0 }
                / (t - times[k]);
            state
                .iter_mut()
                .zip(&values[k * width..])
                .for_each(|(sum, value)| *sum += weight * value);
            total += weight;
        }
        state.iter_mut().for_each(|sum| *sum /= total);
    }
    Ok(PyArray1::from_vec(at.py(), states))
}
