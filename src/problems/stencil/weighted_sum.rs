//! Responses that add up one species over a grid.

use crate::model::{Direction, Function, Gradient, ModelError, Point};
use crate::parallel::Grid;

/// The sum of one species over a grid, for a [`Response`](crate::Response). A node's weight is a
/// product of one factor for each axis.
#[derive(Debug, Clone)]
pub struct WeightedSum {
    species: usize,
    species_count: usize,
    /// The factor of each of this rank's nodes along the first axis.
    within_row: Vec<f64>,
    /// The product of the other factors, for each of this rank's rows.
    rows: Vec<f64>,
}

impl WeightedSum {
    /// The sum of the species with this number, out of `species_count`. `factor` takes a node's
    /// index along an axis and the number of nodes along it.
    pub fn new<const D: usize>(
        grid: &Grid<D>,
        species: usize,
        species_count: usize,
        factor: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let (nodes, row) = (grid.nodes(), grid.owned()[0].clone());
        let starts = (0..grid.owned_count()).step_by(row.len().max(1));
        let across =
            |index: [usize; D]| (1..D).map(|axis| factor(index[axis], nodes[axis])).product();
        let rows = starts.map(|start| across(grid.owned_node(start))).collect();
        Self {
            species,
            species_count,
            within_row: row.map(|i| factor(i, nodes[0])).collect(),
            rows,
        }
    }

    /// The factor of the trapezoidal rule on the unit interval, which gives a species' mean over a
    /// domain whose boundary holds the outermost nodes.
    pub fn trapezoid(index: usize, nodes: usize) -> f64 {
        (if index == 0 || index + 1 == nodes { 0.5 } else { 1.0 }) / (nodes - 1) as f64
    }

    fn row_len(&self) -> usize {
        (self.species_count * self.within_row.len()).max(1)
    }

    fn of(&self, x: &[f64]) -> f64 {
        let row_sum = |row: &[f64]| -> f64 {
            let values = row[self.species..].iter().step_by(self.species_count);
            values.zip(&self.within_row).map(|(value, factor)| value * factor).sum()
        };
        x.chunks(self.row_len()).zip(&self.rows).map(|(row, factor)| factor * row_sum(row)).sum()
    }
}

impl Function for WeightedSum {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        out[0] = self.of(at.x);
        Ok(())
    }

    fn product(&self, _: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        out[0] = self.of(along.x);
        Ok(())
    }

    fn transposed_product(
        &self,
        _: &Point,
        weights: &[f64],
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        for (row, across) in out.x.chunks_mut(self.row_len()).zip(&self.rows) {
            let values = row[self.species..].iter_mut().step_by(self.species_count);
            values
                .zip(&self.within_row)
                .for_each(|(out, along)| *out += weights[0] * across * along);
        }
        Ok(())
    }

    fn second_product(
        &self,
        _: &Point,
        _: &[f64],
        _: &Direction,
        _: &mut Gradient,
    ) -> Result<(), ModelError> {
        Ok(())
    }
}
