//! Error weights, and the norms that measure vectors in units of the tolerances.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::sync::Arc;

use super::evaluator::Seed;
use super::layout::Layout;
use crate::archive::Archive;
use crate::linear::size::{Size, sized};
use crate::linear::vector::{map, reduce, weighted_square};
use crate::parallel::Communicator;

/// Writes the error weights of a state.
pub(crate) type WeightRule = Arc<dyn Fn(&[f64], &mut [f64]) + Send + Sync>;

/// An error of `absolute + relative * |x|` has weight 1.
#[derive(Clone)]
pub(crate) struct Tolerances {
    pub relative: f64,
    /// One for all states, or one each.
    pub absolute: Vec<f64>,
    pub rule: Option<WeightRule>,
    pub integral_relative: f64,
    /// One for all integrals, or one each.
    pub integral_absolute: Vec<f64>,
    pub tests_integrals: bool,
    pub tests_sensitivities: bool,
    pub suppresses_algebraic: bool,
}

impl Tolerances {
    /// One state's absolute tolerance, whether there is one for each or one for all.
    #[inline]
    pub fn absolute_of(&self, state: usize) -> f64 {
        self.absolute[state.min(self.absolute.len() - 1)]
    }

    /// The weight of a state with this value, whatever rule a caller has given.
    pub fn weight(&self, state: usize, value: f64) -> f64 {
        (self.absolute_of(state).max(LEAST_TOLERANCE) + self.relative * value.abs()).recip()
    }

    /// The tightest relative tolerance that leaves room for rounding.
    pub const TIGHTEST: f64 = 1e-14;

    /// These tolerances times a factor, with nothing left out of the error test that can be in it.
    pub fn refined(self, factor: f64) -> Self {
        let each = |all: &[f64]| all.iter().map(|each| each * factor).collect();
        let relative = |given: f64| (given * factor).max(given.min(Self::TIGHTEST));
        let rule = self.rule.map(|rule| -> WeightRule {
            Arc::new(move |x, weights| {
                rule(x, weights);
                weights.iter_mut().for_each(|weight| *weight /= factor);
            })
        });
        Self {
            relative: relative(self.relative),
            absolute: each(&self.absolute),
            rule,
            integral_relative: relative(self.integral_relative),
            integral_absolute: each(&self.integral_absolute),
            tests_integrals: true,
            tests_sensitivities: true,
            ..self
        }
    }
}

/// The norm of a vector is the largest root-mean-square norm among its blocks, so that adding
/// sensitivities never dilutes the state's error.
pub(crate) struct Norms {
    pub tolerances: Tolerances,
    pub ranks: Communicator,
    pub weights: Vec<f64>,
    /// The share by which the Jacobian is known to change over one tolerance, at most.
    pub curvature: f64,
    /// While some rank has any: the algebraic states that can be held to no less than these tolerances.
    pub floors: Option<Vec<(usize, f64)>>,
    /// Set while a failure is being diagnosed.
    pub is_tracing: bool,
    /// While tracing: the entry that weighed most in the last norm, and its weighted size.
    pub heaviest: Cell<Option<(usize, f64)>>,
    layout: Layout,
    /// For each sensitivity, the factor on the absolute tolerance.
    absolute_factors: Vec<f64>,
    /// The states left out of the norms, if any, and the weights with those set to zero.
    suppressed: Option<(Vec<usize>, Vec<f64>)>,
    /// If the model declares them: the index of each state, and the step that they are weighed by.
    indices: Option<(Vec<u8>, f64)>,
    /// One over the number of states on all ranks.
    share: f64,
    sums: RefCell<Vec<f64>>,
}

/// Keeps a weight finite where both the value and its absolute tolerance are zero.
const LEAST_TOLERANCE: f64 = 1e-150;

/// The tightest relative tolerance that a safeguard may impose.
const FINEST: f64 = 1e-12;

/// The mean change in the Jacobian across a stretch that counts as nearly linear.
const BEND: f64 = 0.25;

impl Norms {
    pub fn new(
        tolerances: Tolerances,
        layout: Layout,
        seeds: &[Seed],
        ranks: Communicator,
    ) -> Self {
        Self {
            tolerances,
            weights: vec![1.0; layout.len()],
            curvature: 0.0,
            floors: None,
            is_tracing: false,
            heaviest: Cell::new(None),
            layout,
            absolute_factors: seeds.iter().map(|seed| seed.scale.recip()).collect(),
            suppressed: None,
            indices: None,
            share: ranks.sum(layout.states as f64).recip(),
            sums: RefCell::default(),
            ranks,
        }
    }

    /// Leaves these states, and their sensitivities, out of every norm.
    pub fn suppress(&mut self, states: Vec<usize>) {
        self.suppressed = Some((states, self.weights.clone()));
        self.mask();
    }

    /// Weighs a state of index k by the step to the power k − 1, since its error is larger by as many
    /// powers (Hairer and Wanner, Solving ODEs II, section VII.4).
    pub fn grade(&mut self, indices: Vec<u8>) {
        self.indices = Some((indices, 0.0));
        self.suppress(Vec::new());
    }

    pub fn is_graded(&self) -> bool {
        self.indices.is_some()
    }

    #[inline]
    pub fn before_attempt(&mut self, h: f64) {
        if let Some((_, length)) = &mut self.indices {
            *length = h.abs().min(1.0);
            self.mask();
        }
    }

    #[inline]
    pub fn reweigh(&mut self, x: &[f64]) {
        self.curvature = 0.0;
        let Tolerances { relative, absolute, rule, .. } = &self.tolerances;
        if let (true, None, &[absolute]) = (self.layout.is_plain(), rule, &absolute[..]) {
            let (relative, absolute) = (*relative, absolute.max(LEAST_TOLERANCE));
            sized!(x.len(), |size| map(size, &mut self.weights, [x], |[x]| {
                (absolute + relative * x.abs()).recip()
            }));
        } else {
            self.reweigh_blocks(x);
        }
        for &(state, floor) in self.floors.iter().flatten() {
            let share = (self.weights[state] * floor).recip().min(1.0);
            let entries = self.weights[..self.layout.all_integrals().start].iter_mut();
            entries.skip(state).step_by(self.layout.states).for_each(|weight| *weight *= share);
        }
        self.mask();
    }

    pub fn persist_floors(&mut self, archive: &mut Archive) {
        let (mut are_set, mut floors) =
            (self.floors.is_some(), self.floors.take().unwrap_or_default());
        archive.flag(&mut are_set);
        archive.list(&mut floors, (0, 0.0), |archive, (state, floor)| {
            archive.count(state);
            archive.number(floor);
        });
        floors.retain(|it| it.0 < self.layout.states);
        self.floors = are_set.then_some(floors);
    }

    /// A value of zero with no absolute tolerance permits no error at all. Such entries take their
    /// weights from `x`, the end of a rejected step. Tells whether there were any.
    #[cold]
    pub fn weigh_zeros_by(&mut self, x: &[f64]) -> bool {
        let mut found = false;
        let zeros = self.weights.iter_mut().zip(x).filter(|it| *it.0 * LEAST_TOLERANCE > 0.5);
        for (weight, x) in zeros.filter(|it| it.1.is_finite()) {
            *weight = (LEAST_TOLERANCE + self.tolerances.relative * x.abs()).recip();
            found = true;
        }
        self.mask();
        found
    }

    /// Learns that the equations are nearly linear in a state with this value only over 1 / `weight`,
    /// and narrows its tolerance to that, as far as rounding allows. It holds until the next
    /// [`reweigh`](Self::reweigh). Tells whether the tolerance was wider.
    #[inline]
    pub fn tighten(&mut self, state: usize, value: f64, weight: f64) -> bool {
        self.curvature = self.curvature.max(BEND * (weight / self.weights[state]).min(1.0));
        let is_lower = self.weights[state] < weight && weight.is_finite();
        if is_lower {
            self.weights[state] =
                weight.min((FINEST * value.abs()).recip()).max(self.weights[state]);
            if let Some((_, masked)) = self.suppressed.as_mut().filter(|it| it.1[state] > 0.0) {
                masked[state] = self.weights[state];
            }
        }
        is_lower
    }

    fn reweigh_blocks(&mut self, x: &[f64]) {
        let tolerances = &self.tolerances;
        for block in 0..self.layout.blocks {
            let factor = block.checked_sub(1).map_or(1.0, |k| self.absolute_factors[k]);
            let (states, integrals) = (self.layout.block(block), self.layout.integrals_of(block));
            let (values, weights) = (&x[states.clone()], &mut self.weights[states]);
            match &tolerances.rule {
                Some(rule) if block == 0 => rule(values, weights),
                // The caller's rule sees the change in the state for a typical change in the input.
                Some(rule) => {
                    let scaled = self.sums.get_mut();
                    scaled.clear();
                    scaled.extend(values.iter().map(|value| value / factor));
                    rule(scaled, weights);
                    weights.iter_mut().for_each(|weight| *weight /= factor);
                }
                None => weigh(values, tolerances.relative, &tolerances.absolute, factor, weights),
            }
            let (relative, absolute) =
                (tolerances.integral_relative, &tolerances.integral_absolute);
            weigh(&x[integrals.clone()], relative, absolute, factor, &mut self.weights[integrals]);
        }
    }

    #[inline]
    fn mask(&mut self) {
        let Some((states, masked)) = &mut self.suppressed else { return };
        masked.copy_from_slice(&self.weights);
        for block in 0..self.layout.blocks {
            let block = &mut masked[self.layout.block(block)];
            states.iter().for_each(|&state| block[state] = 0.0);
            if let Some((indices, length)) = &self.indices {
                let shares = indices.iter().map(|&index| length.powi(i32::from(index.max(1)) - 1));
                block.iter_mut().zip(shares).for_each(|(weight, share)| *weight *= share);
            }
        }
    }

    /// The weights that norms use.
    #[inline]
    pub fn tested_weights(&self) -> &[f64] {
        self.suppressed.as_ref().map_or(&self.weights, |(_, masked)| masked)
    }

    /// Whether a norm is one root mean square over a plain vector.
    #[inline]
    pub fn is_simple(&self) -> bool {
        self.layout.is_plain() && !self.is_tracing
    }

    /// The norm of one block from this rank's weighted sum of squares.
    #[inline]
    pub fn root_mean(&self, square_sum: f64) -> f64 {
        (self.ranks.sum(square_sum) * self.share).sqrt()
    }

    /// The norm of a whole vector over the parts in the error test.
    #[inline(always)]
    pub fn error(&self, size: impl Size, v: &[f64]) -> f64 {
        if self.is_simple() {
            self.root_mean(weighted_square(size, v, self.tested_weights()))
        } else {
            self.errors([v], None)[0]
        }
    }

    /// [`error`](Self::error) of `a - b`.
    #[inline(always)]
    pub fn distance(&self, size: impl Size, a: &[f64], b: &[f64]) -> f64 {
        if self.is_simple() {
            self.root_mean(distance_square(size, a, b, self.tested_weights()))
        } else {
            self.errors([a], Some(b))[0]
        }
    }

    /// [`error`](Self::error) of several vectors, each less `origin`, in one reduction.
    pub fn errors<const K: usize>(&self, vectors: [&[f64]; K], origin: Option<&[f64]>) -> [f64; K] {
        let (layout, tolerances) = (self.layout, &self.tolerances);
        let blocks = if tolerances.tests_sensitivities { layout.blocks } else { 1 };
        let integral_blocks =
            if tolerances.tests_integrals && layout.integrals > 0 { blocks } else { 0 };
        let mut sums = self.sums.borrow_mut();
        sums.clear();
        self.heaviest.set(None);
        for v in vectors {
            let part = |range: Range<usize>| {
                self.square(&v[range.clone()], origin.map(|origin| &origin[range.clone()]), range)
            };
            sums.extend((0..blocks).map(|block| part(layout.block(block)) * self.share));
            let integrals = (0..integral_blocks).map(|block| part(layout.integrals_of(block)));
            sums.extend(integrals.map(|sum| sum / layout.integrals as f64));
        }
        self.ranks.sum_each(&mut sums);
        let parts = blocks + integral_blocks;
        std::array::from_fn(|k| largest(&sums[k * parts..][..parts]).sqrt())
    }

    /// The norm of a correction to some blocks, over `stages` rows that lie `stride` apart.
    pub fn correction(&self, blocks: Range<usize>, v: &[f64], stages: usize, stride: usize) -> f64 {
        let mut sums = self.sums.borrow_mut();
        sums.clear();
        self.heaviest.set(None);
        let n = self.layout.states;
        sums.extend(blocks.enumerate().map(|(position, block)| {
            let rows = (0..stages).map(|stage| &v[stage * stride + position * n..][..n]);
            rows.map(|row| self.square(row, None, self.layout.block(block))).sum::<f64>()
        }));
        self.ranks.sum_each(&mut sums);
        (largest(&sums) * self.share / stages as f64).sqrt()
    }

    /// The weighted inner product of two corrections to some blocks, of one or more stages each.
    pub fn dot(&self, blocks: Range<usize>, a: &[f64], b: &[f64]) -> f64 {
        let weights = &self.weights[self.layout.span(blocks)];
        let len = weights.len();
        let rows = a.chunks(len.max(1)).zip(b.chunks(len.max(1)));
        let dot = |(a, b)| reduce(len, [a, b, weights], |[a, b, w]| (a * w) * (b * w));
        self.ranks.sum(rows.map(dot).sum()) * self.share
    }

    fn square(&self, v: &[f64], origin: Option<&[f64]>, range: Range<usize>) -> f64 {
        let weights = &self.tested_weights()[range.clone()];
        if self.is_tracing {
            for (i, (value, weight)) in v.iter().zip(weights).enumerate() {
                let size = ((value - origin.map_or(0.0, |origin| origin[i])) * weight).abs();
                if self
                    .heaviest
                    .get()
                    .is_none_or(|(_, most)| size > most || size.is_nan() && !most.is_nan())
                {
                    self.heaviest.set(Some((range.start + i, size)));
                }
            }
        }
        match origin {
            Some(origin) => distance_square(v.len(), v, origin, weights),
            None => weighted_square(v.len(), v, weights),
        }
    }
}

#[inline(always)]
fn distance_square(size: impl Size, a: &[f64], b: &[f64], weights: &[f64]) -> f64 {
    reduce(size, [a, b, weights], |[a, b, w]| ((a - b) * w) * ((a - b) * w))
}

/// Unlike `f64::max`, lets a NaN through.
fn largest(values: &[f64]) -> f64 {
    values
        .iter()
        .fold(0.0, |most, &value| if value > most || value.is_nan() { value } else { most })
}

fn weigh(x: &[f64], relative: f64, absolute: &[f64], factor: f64, weights: &mut [f64]) {
    let weight = |x: f64, absolute: f64| {
        ((factor * absolute).max(LEAST_TOLERANCE) + relative * x.abs()).recip()
    };
    match *absolute {
        [absolute] => map(x.len(), weights, [x], |[x]| weight(x, absolute)),
        _ => map(x.len(), weights, [x, absolute], |[x, absolute]| weight(x, absolute)),
    }
}
