//! The coefficients of BDF and Adams steps, from the lengths of the steps before.

use super::history::{DEPTH, Extension, History};
use crate::linear::vector::Term;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    /// In fixed-leading-coefficient form (Brenan, Campbell & Petzold, 5.2).
    Bdf,
    /// Adams-Moulton, predicted by Adams-Bashforth (Hairer, Nørsett & Wanner I, III.5).
    Adams,
}

/// 1 + 1/2 + ... + 1/k: h times the shift of BDF k.
const HARMONIC: [f64; 6] = [0.0, 1.0, 1.5, 11.0 / 6.0, 25.0 / 12.0, 137.0 / 60.0];

/// Weights on the first `count` rows of the history, for a value and for its slope.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Weights {
    pub value: [Term; DEPTH],
    pub slope: [Term; DEPTH],
    pub count: usize,
}

/// One step's formula.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Formula {
    pub extension: Extension,
    pub prediction: Weights,
    /// The corrector is x' = predicted x' + shift (x − predicted x).
    pub shift: f64,
    /// The local error over the prediction's miss.
    pub error_constant: f64,
    /// Whether BDF's leading coefficient follows the past steps. With a fixed one, orders 4 and 5
    /// are unstable under steady growth of the step, unless an error test checks it.
    follows_steps: bool,
    /// For Adams, the integral over the step of each row's polynomial, over h.
    integrals: [f64; DEPTH],
}

impl Family {
    pub fn name(self) -> &'static str {
        match self {
            Self::Bdf => "Implicit BDF",
            Self::Adams => "Adams",
        }
    }

    pub fn highest_order(self) -> usize {
        match self {
            Self::Bdf => 5,
            Self::Adams => 12,
        }
    }

    /// The row whose size measures the error of an order, and the number of rows that predict.
    #[inline]
    pub(super) fn top_row(self, order: usize) -> usize {
        order + usize::from(self == Self::Bdf)
    }

    /// Writes the weights for the solution at `offset` from the newest point of the history. For
    /// Adams, the value is the change from that point.
    pub(super) fn interpolation(self, history: &History, order: usize, offset: f64) -> Weights {
        let mut weights = Weights { count: self.top_row(order), ..Weights::default() };
        let (mut basis, mut rate) = (1.0, 0.0);
        // The basis polynomial by powers of time / offset, which Adams integrates.
        let mut powers = [0.0; DEPTH];
        powers[0] = 1.0;
        for j in 0..weights.count {
            if self == Self::Bdf {
                (weights.value[j], weights.slope[j]) = ((j, basis), (j, rate));
            } else {
                let integral: f64 = (0..=j).map(|k| powers[k] / (k + 1) as f64).sum();
                (weights.value[j], weights.slope[j]) = ((j, offset * integral), (j, basis));
            }
            let inverse = history.reach[j + 1].recip();
            let (constant, linear) = (history.reach[j] * inverse, offset * inverse);
            (basis, rate) =
                (basis * (constant + linear), rate * (constant + linear) + basis * inverse);
            if self == Self::Adams {
                (1..=j + 1)
                    .rev()
                    .for_each(|k| powers[k] = constant * powers[k] + linear * powers[k - 1]);
                powers[0] *= constant;
            }
        }
        weights
    }
}

impl Formula {
    pub fn new(follows_steps: bool) -> Self {
        Self { follows_steps, ..Self::default() }
    }

    #[inline]
    pub fn update(&mut self, family: Family, history: &History, order: usize, h: f64) {
        let top = family.top_row(order);
        history.extend(h, top, &mut self.extension);
        self.prediction.count = top;
        match family {
            Family::Bdf => self.bdf(order, h),
            Family::Adams => self.adams(order, h),
        }
    }

    #[inline]
    fn bdf(&mut self, order: usize, h: f64) {
        let (Extension { share, stretch }, inverse) = (&self.extension, h.recip());
        let mut shares = 0.0;
        for j in 0..=order {
            shares += if j > 0 { share[j] } else { 0.0 };
            self.prediction.value[j] = (j, stretch[j]);
            self.prediction.slope[j] = (j, stretch[j] * shares * inverse);
        }
        let leading = if self.follows_steps { shares } else { HARMONIC[order] };
        self.shift = leading * inverse;
        // The larger of the step's truncation error and the interpolant's. The former is a defect
        // in h x', which the leading coefficient turns into an error in x.
        let defect = (share[order + 1] + shares - leading).abs().max(share[order + 1]);
        self.error_constant = defect / HARMONIC[order];
    }

    fn adams(&mut self, order: usize, h: f64) {
        let Extension { share, stretch } = &self.extension;
        let mut moments: [f64; DEPTH] = std::array::from_fn(|q| ((q + 1) as f64).recip());
        self.integrals[0] = 1.0;
        for (j, share) in share.iter().enumerate().take(order + 2).skip(1) {
            (0..order + 2 - j).for_each(|q| moments[q] -= share * moments[q + 1]);
            self.integrals[j] = moments[0];
        }
        for (j, stretch) in stretch.iter().enumerate().take(order) {
            self.prediction.value[j] = (j, h * self.integrals[j] * stretch);
            self.prediction.slope[j] = (j, *stretch);
        }
        self.shift = (h * self.integrals[order - 1]).recip();
        self.error_constant = self.row_constant(Family::Adams, order, h);
    }

    /// The error that more steps of this length would make at some order, over the size of that
    /// order's top row.
    #[inline]
    pub fn row_constant(&self, family: Family, order: usize, h: f64) -> f64 {
        match family {
            Family::Bdf => {
                let defect: f64 =
                    (1..=order).map(|j| j as f64 * self.extension.share[j + 1]).product();
                defect / HARMONIC[order]
            }
            Family::Adams => (h * (self.integrals[order - 1] - self.integrals[order])).abs(),
        }
    }
}
