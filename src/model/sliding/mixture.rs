//! The share of each side that keeps a point on its surfaces.
//!
//! A *corner* takes one side of every surface. Up to four surfaces are blended from all their corners,
//! multilinearly (Alexander & Seidman, Houston J. Math. 24, 1998). More must act by addition, as
//! contacts with friction do, and then need one corner each.

use super::Surfaces;
use super::mode::Surface;
use crate::model::{Direction, Function, Gradient, ModelError, Point};

const MOST_INTERACTING: usize = 4;
const ITERATIONS: usize = 20;

/// A sum that is this share of its terms is rounding error, and zero.
const CANCELLED: f64 = 16.0 * f64::EPSILON;

/// A surface whose response is this share of what it would be alone is implied by the others.
const IMPLIED: f64 = 1e-9;

pub(crate) struct Mixture<'a> {
    model: &'a Surfaces,
    at: Point<'a>,
    pub surfaces: Vec<Surface>,
    /// The weight of each surface's lower side.
    pub shares: Vec<f64>,
    /// How the conditions respond to the shares, inverted, by rows.
    inverse: Vec<f64>,
}

impl<'a> Mixture<'a> {
    pub fn new(model: &'a Surfaces, at: &Point<'a>) -> Result<Self, ModelError> {
        let surfaces = Surface::listed(at.branches, model.branch_count);
        let (count, at) =
            (surfaces.len(), Point { branches: &at.branches[..model.branch_count], ..*at });
        let mut this = Self { model, at, surfaces, shares: vec![0.5; count], inverse: Vec::new() };
        let corners = this.conditions(|at, out| model.motions.evaluate(at, out))?;
        for _ in 0..ITERATIONS {
            let mut responses = vec![0.0; count * count];
            for (corner, values) in corners.iter().enumerate().skip(1) {
                for (k, slope) in this.slopes(corner) {
                    let column = responses[k..].iter_mut().step_by(count);
                    column
                        .zip(values.iter().zip(&corners[0]))
                        .for_each(|(it, (a, b))| *it += slope * (a - b));
                }
            }
            this.inverse = invert(responses, count).ok_or(ModelError::OutOfDomain)?;
            let steps = this.shares_against(&corners);
            this.shares.iter_mut().zip(&steps).for_each(|(share, step)| *share += step);
            if steps
                .iter()
                .zip(&this.shares)
                .all(|(step, it)| step.abs() <= 1e-9 * (1.0 + it.abs()))
            {
                return Ok(this);
            }
        }
        Err(ModelError::OutOfDomain)
    }

    fn is_additive(&self) -> bool {
        self.surfaces.len() > MOST_INTERACTING
    }

    fn corner_count(&self) -> usize {
        if self.is_additive() { self.surfaces.len() + 1 } else { 1 << self.surfaces.len() }
    }

    /// The surfaces whose lower side a corner takes. The first corner takes none.
    fn lowered(&self, corner: usize) -> impl Iterator<Item = usize> + use<> {
        let (first, bits) =
            if self.is_additive() && corner > 0 { (corner - 1, 1) } else { (0, corner) };
        (0..MOST_INTERACTING).filter(move |k| bits >> k & 1 == 1).map(move |k| first + k)
    }

    /// A corner's weight, or with a surface, its derivative by that one's share.
    fn weight(&self, corner: usize, by: Option<usize>) -> f64 {
        let factor = |(k, &share): (usize, &f64)| match (corner >> k & 1 == 1, by == Some(k)) {
            (true, true) => 1.0,
            (false, true) => -1.0,
            (true, false) => share,
            (false, false) => 1.0 - share,
        };
        match (self.is_additive(), corner, by) {
            (false, ..) => self.shares.iter().enumerate().map(factor).product(),
            (true, 0, _) => 1.0 - self.shares.iter().sum::<f64>(),
            (true, _, None) => self.shares[corner - 1],
            (true, _, Some(_)) => 1.0,
        }
    }

    /// The derivatives of the weight of a corner after the first.
    fn slopes(&self, corner: usize) -> impl Iterator<Item = (usize, f64)> {
        let moving = if self.is_additive() { corner - 1..corner } else { 0..self.surfaces.len() };
        moving.map(move |k| (k, self.weight(corner, Some(k))))
    }

    /// Calls `visit` with each corner's number, its weight and the point on its branches.
    pub fn each_corner(
        &self,
        mut visit: impl FnMut(usize, f64, &Point) -> Result<(), ModelError>,
    ) -> Result<(), ModelError> {
        let mut branches = self.at.branches.to_vec();
        (0..self.corner_count()).try_for_each(|corner| {
            self.lowered(corner).for_each(|k| self.surfaces[k].hold(false, &mut branches));
            let result =
                visit(corner, self.weight(corner, None), &Point { branches: &branches, ..self.at });
            self.lowered(corner).for_each(|k| self.surfaces[k].hold(true, &mut branches));
            result
        })
    }

    /// At each corner, so many values that `write` gives.
    pub fn at_corners(
        &self,
        len: usize,
        mut write: impl FnMut(&Point, &mut [f64]) -> Result<(), ModelError>,
    ) -> Result<Vec<Vec<f64>>, ModelError> {
        let mut all = vec![vec![0.0; len]; self.corner_count()];
        self.each_corner(|corner, _, at| write(at, &mut all[corner])).map(|()| all)
    }

    /// At each corner, the conditions' entries among what `write` gives for the motions.
    fn conditions(
        &self,
        write: impl Fn(&Point, &mut [f64]) -> Result<(), ModelError>,
    ) -> Result<Vec<Vec<f64>>, ModelError> {
        let mut motions = vec![0.0; 2 * self.model.branch_count];
        self.at_corners(self.surfaces.len(), |at, out| {
            write(at, &mut motions)?;
            out.iter_mut().zip(&self.surfaces).for_each(|(out, it)| *out = motions[it.condition]);
            Ok(())
        })
    }

    /// The changes in the shares that would cancel the blend of these conditions.
    fn shares_against(&self, corners: &[Vec<f64>]) -> Vec<f64> {
        let mut blend = vec![0.0; self.surfaces.len()];
        self.blend(corners, &mut blend, None);
        let rows = self.inverse.chunks(blend.len().max(1));
        rows.map(|row| -row.iter().zip(&blend).map(|(a, b)| a * b).sum::<f64>()).collect()
    }

    /// The weighted sum of the corners, plus the change in the sum of `others` as the shares change.
    pub fn blend(
        &self,
        corners: &[Vec<f64>],
        out: &mut [f64],
        others: Option<(&[Vec<f64>], &[f64])>,
    ) {
        out.copy_from_slice(&corners[0]);
        let mut sizes: Vec<_> = out.iter().map(|it| it.abs()).collect();
        let mut add = |all: &[Vec<f64>], corner: usize, weight: f64| {
            for ((out, size), (a, b)) in
                out.iter_mut().zip(&mut sizes).zip(all[corner].iter().zip(&all[0]))
            {
                if a != b {
                    *out += weight * (a - b);
                    *size += (weight * (a - b)).abs();
                }
            }
        };
        for corner in 1..corners.len() {
            add(corners, corner, self.weight(corner, None));
            if let Some((values, changes)) = others {
                add(values, corner, self.slopes(corner).map(|(k, slope)| slope * changes[k]).sum());
            }
        }
        // A state that is stuck then stays exactly where it is.
        out.iter_mut()
            .zip(sizes)
            .filter(|it| it.0.abs() < CANCELLED * it.1)
            .for_each(|it| *it.0 = 0.0);
    }

    pub fn evaluate(&self, function: &dyn Function, out: &mut [f64]) -> Result<(), ModelError> {
        self.blend(&self.at_corners(out.len(), |at, out| function.evaluate(at, out))?, out, None);
        Ok(())
    }

    /// The changes in the shares along a direction.
    pub fn changes(&self, along: &Direction) -> Result<Vec<f64>, ModelError> {
        Ok(self.shares_against(
            &self.conditions(|at, out| self.model.motions.product(at, along, out))?,
        ))
    }

    /// How each share changes `weights` times the blend of these corners.
    pub fn gains(&self, corners: &[Vec<f64>], weights: &[f64]) -> Vec<f64> {
        let mut gains = vec![0.0; self.surfaces.len()];
        for (corner, values) in corners.iter().enumerate().skip(1) {
            let differences = values.iter().zip(&corners[0]).map(|(a, b)| a - b);
            let gain: f64 = differences.zip(weights).map(|(a, b)| a * b).sum();
            self.slopes(corner).for_each(|(k, slope)| gains[k] += slope * gain);
        }
        gains
    }

    /// Adds the gradient of the shares times their gains.
    pub fn pull_back(&self, gains: &[f64], out: &mut Gradient) -> Result<(), ModelError> {
        let (count, mut spread) = (gains.len(), vec![0.0; 2 * self.model.branch_count]);
        let column = |k: usize| self.inverse[k..].iter().step_by(count).zip(gains);
        let weights: Vec<f64> =
            (0..count).map(|k| -column(k).map(|(a, b)| a * b).sum::<f64>()).collect();
        self.each_corner(|_, weight, at| {
            self.surfaces
                .iter()
                .zip(&weights)
                .for_each(|(it, own)| spread[it.condition] = weight * own);
            self.model.motions.transposed_product(at, &spread, out)
        })
    }

    /// Whether the blend is that of all the corners: with many surfaces, whether they act by addition.
    pub fn is_complete(&self) -> Result<bool, ModelError> {
        if !self.is_additive() {
            return Ok(true);
        }
        let corners = self.conditions(|at, out| self.model.motions.evaluate(at, out))?;
        let (mut branches, mut far) =
            (self.at.branches.to_vec(), vec![0.0; 2 * self.model.branch_count]);
        self.surfaces.iter().for_each(|surface| surface.hold(false, &mut branches));
        self.model.motions.evaluate(&Point { branches: &branches, ..self.at }, &mut far)?;
        Ok(self.surfaces.iter().enumerate().all(|(k, surface)| {
            let changes = corners.iter().map(|values| values[k] - corners[0][k]);
            let size = changes.clone().map(f64::abs).sum::<f64>() + corners[0][k].abs();
            (far[surface.condition] - corners[0][k] - changes.sum::<f64>()).abs() <= IMPLIED * size
        }))
    }
}

/// Gauss-Jordan elimination, which passes over zeros since contacts seldom feel one another.
fn invert(mut matrix: Vec<f64>, n: usize) -> Option<Vec<f64>> {
    let mut inverse: Vec<_> = (0..n * n).map(|it| f64::from(it % (n + 1) == 0)).collect();
    let largest = |row: &[f64]| row.iter().fold(0.0, |most: f64, it| most.max(it.abs()));
    let mut scales: Vec<_> = matrix.chunks(n.max(1)).map(largest).collect();
    let originals = matrix.clone();
    for k in 0..n {
        let merit = |row: usize| (matrix[row * n + k] / scales[row]).abs().max(0.0);
        let pivot = (k..n).max_by(|&a, &b| merit(a).total_cmp(&merit(b)))?;
        let column =
            (0..n).map(|row| originals[row * n + k].abs() / largest(&originals[row * n..][..n]));
        let least = if merit(pivot) > IMPLIED { 0.0 } else { IMPLIED * column.fold(0.0, f64::max) };
        (merit(pivot) > least).then_some(())?;
        scales.swap(k, pivot);
        let scale = matrix[pivot * n + k].recip();
        for all in [&mut matrix, &mut inverse] {
            (0..n).for_each(|j| all.swap(k * n + j, pivot * n + j));
            all[k * n..][..n].iter_mut().for_each(|it| *it *= scale);
        }
        for row in (0..n).filter(|&row| row != k) {
            let factor = matrix[row * n + k];
            for all in [&mut matrix, &mut inverse].into_iter().filter(|_| factor != 0.0) {
                (0..n).for_each(|j| all[row * n + j] -= factor * all[k * n + j]);
            }
        }
    }
    Some(inverse)
}
