//! Sparse LU on a pattern found once, without pivoting.
//!
//! The pattern is made symmetric, so a column of L and the matching row of U share their indices
//! and are updated together, as the two lanes of a pair.

use std::sync::Arc;

use num_complex::Complex64;

use super::factors::{FactorError, Factors, Pencil, Singular, is_modest_growth};
use super::ordering::Elimination;
use super::pack::{Number, Pack, planes};
use crate::linear::memory::{OutOfMemory, filled};

pub(super) struct FixedPattern<const P: usize> {
    elimination: Arc<Elimination>,
    /// Laid out by the elimination's placement. The diagonal holds the pivots' reciprocals.
    pairs: Vec<Pack<2, P>>,
    column: Vec<Pack<2, P>>,
    work: Vec<Number<P>>,
}

impl<const P: usize> FixedPattern<P> {
    pub fn new(elimination: Arc<Elimination>) -> Result<Self, OutOfMemory> {
        let n = elimination.unknowns.len();
        Ok(Self {
            pairs: filled(Pack::ZERO, elimination.columns.items.len() + n)?,
            column: filled(Pack::ZERO, n)?,
            work: filled(Number::ZERO, n)?,
            elimination,
        })
    }
}

impl<const P: usize> Factors for FixedPattern<P> {
    fn factor(&mut self, pencil: &Pencil, shift: Complex64) -> Result<(), FactorError> {
        let Elimination { columns, rows, placement, .. } = &*self.elimination;
        placement.fill(&mut self.pairs, pencil, Number::new(shift));
        let (pairs, diagonal) = self.pairs.split_at_mut(columns.items.len());
        let column = &mut self.column[..];
        for (j, diagonal) in diagonal.iter_mut().enumerate() {
            for (&i, &pair) in columns.list(j).iter().zip(&pairs[columns.range(j)]) {
                column[i as usize] = pair;
            }
            let mut pivot = diagonal.lane(0);
            for &(position, end) in rows.list(j) {
                let (pair, below) = (pairs[position as usize], position as usize + 1..end as usize);
                pivot = pivot - pair.lane(0) * pair.lane(1);
                let crossed = Pack(pair.0.map(|[lower, upper]| [upper, lower]));
                for (&i, &pair) in columns.items[below.clone()].iter().zip(&pairs[below]) {
                    column[i as usize] = column[i as usize] - pair * crossed;
                }
            }
            let is_safe = is_modest_growth(diagonal.magnitude(0), pivot.magnitude(0));
            let reciprocal = pivot.reciprocal().filter(|_| is_safe).ok_or(Singular::default())?;
            diagonal.set_lane(0, reciprocal);
            diagonal.set_lane(1, Number::real(1.0));
            for (&i, pair) in columns.list(j).iter().zip(&mut pairs[columns.range(j)]) {
                *pair = column[i as usize] * *diagonal;
            }
        }
        Ok(())
    }

    fn solve(&mut self, re: &mut [f64], im: &mut [f64]) {
        let Elimination { unknowns, columns, .. } = &*self.elimination;
        let (pairs, diagonal) = self.pairs.split_at(columns.items.len());
        let (mut b, work) = (planes::<P>(re, im), &mut self.work[..]);
        work.iter_mut().zip(unknowns).for_each(|(value, &i)| *value = Number::read(&b, i));
        for j in 0..work.len() {
            let value = work[j];
            for (&i, pair) in columns.list(j).iter().zip(&pairs[columns.range(j)]) {
                work[i as usize] = work[i as usize] - pair.lane(0) * value;
            }
        }
        for j in (0..work.len()).rev() {
            // Backwards, so that the entry just computed is needed last.
            let row = columns.list(j).iter().zip(&pairs[columns.range(j)]).rev();
            let sum = row.fold(work[j], |sum, (&i, pair)| sum - pair.lane(1) * work[i as usize]);
            work[j] = sum * diagonal[j].lane(0);
            work[j].write(&mut b, unknowns[j]);
        }
    }
}
