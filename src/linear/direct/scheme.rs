//! Which kernels factor a pattern, what they cost, and the fallback to pivoting.

use std::sync::Arc;

use num_complex::Complex64;

use super::custom::{Custom, Factory};
use super::factors::{FactorError, Factors, Pencil};
use super::fixed_pattern::FixedPattern;
use super::incomplete::IncompleteLu;
use super::library::{DenseLu, Element, SharedAnalysis, SparseLu};
use super::ordering::{Elimination, Ordering};
use super::pivoted_band::PivotedBand;
use super::{inverse, narrow_band, wide_band};
use crate::linear::memory::{OutOfMemory, get_or_make};
use crate::linear::sparsity::Sparsity;

/// About how many multiplications on contiguous columns take the time of one through an index.
const VECTOR_GAIN: f64 = 4.0;

/// Past this many multiplications for each entry of L, faer's supernodes repay its larger fill.
const SUPERNODAL_FROM: f64 = 600.0;

type Kernel = Box<dyn Factors>;

/// A way to factor the matrices of one pattern, with the analysis that they share.
#[derive(Clone)]
pub(crate) struct Scheme {
    kind: Kind,
    /// Rough costs of a real factorisation and of a solve, in scalar multiplications.
    pub factor_cost: f64,
}

#[derive(Clone)]
enum Kind {
    Dense,
    Band { lower: usize, upper: usize },
    Sparse { fixed: Option<Arc<Elimination>>, pivoted: SharedAnalysis },
    Incomplete,
    Custom(Factory),
}

impl Scheme {
    pub fn dense(n: usize) -> Self {
        let size = n as f64;
        let share = if n <= inverse::WIDEST { 1.0 } else { 1.0 / 3.0 };
        let factor_cost = size * size * (1.0 + share * size / VECTOR_GAIN);
        Self { kind: Kind::Dense, factor_cost }
    }

    pub fn band(sparsity: &Sparsity) -> Self {
        let (lower, upper) = sparsity.half_bandwidths();
        let (n, width) = (sparsity.size() as f64, lower.max(upper) as f64);
        Self {
            kind: Kind::Band { lower, upper },
            factor_cost: n * (4.0 + 3.0 * width + width * width / VECTOR_GAIN),
        }
    }

    pub fn sparse(sparsity: &Sparsity) -> Self {
        Self::ordered(sparsity, Ordering::new(sparsity))
    }

    fn ordered(sparsity: &Sparsity, ordering: Option<Ordering>) -> Self {
        let entries = sparsity.entry_count() as f64;
        let (fill, work) =
            ordering.as_ref().map_or((entries, 0.0), |o| (o.fill, o.multiplications));
        let fixed = ordering
            .filter(|_| work <= SUPERNODAL_FROM * fill && fill < f64::from(u32::MAX))
            .and_then(|ordering| Elimination::new(sparsity, ordering).ok().map(Arc::new));
        Self {
            kind: Kind::Sparse { fixed, pivoted: SharedAnalysis::default() },
            factor_cost: entries + 2.0 * fill + work,
        }
    }

    pub fn incomplete(sparsity: &Sparsity) -> Self {
        let entries = sparsity.entry_count() as f64;
        let factor_cost = entries * entries / sparsity.size().max(1) as f64;
        Self { kind: Kind::Incomplete, factor_cost }
    }

    pub fn custom(factory: Factory, sparsity: &Sparsity) -> Self {
        Self { kind: Kind::Custom(factory), ..Self::band(sparsity) }
    }

    /// The fastest complete factorisation, unless it needs more than `budget` multiplications.
    pub fn fastest(sparsity: &Sparsity, budget: f64) -> Option<Self> {
        let n = sparsity.size();
        if n <= 16 {
            return Some(Self::dense(n));
        }
        let (lower, upper) = sparsity.half_bandwidths();
        let width = lower.max(upper);
        if n <= inverse::WIDEST && width > narrow_band::WIDEST {
            return Some(Self::dense(n));
        }
        if width <= inverse::WIDEST {
            return Some(Self::band(sparsity));
        }
        let ordering = Ordering::new(sparsity).filter(|o| o.multiplications <= budget)?;
        let dense = Self::dense(n);
        let is_nearly_full = dense.factor_cost < ordering.multiplications;
        Some(if is_nearly_full { dense } else { Self::ordered(sparsity, Some(ordering)) })
    }

    pub fn name(&self) -> &'static str {
        match self.kind {
            Kind::Dense => "Dense LU",
            Kind::Band { .. } => "Band LU",
            Kind::Sparse { .. } => "Sparse LU",
            Kind::Incomplete => "Incomplete LU",
            Kind::Custom(_) => "Custom",
        }
    }

    /// A kernel that does not pivot freely, and so may refuse a regular matrix.
    fn quick<const P: usize>(&self, sparsity: &Sparsity) -> Result<Option<Kernel>, OutOfMemory> {
        let n = sparsity.size();
        Ok(match &self.kind {
            Kind::Band { lower, upper } => match *lower.max(upper) {
                _ if n == 0 => None,
                width if width <= narrow_band::WIDEST => {
                    Some(narrow_band::new::<P>(sparsity, width))
                }
                width => (width <= inverse::WIDEST).then(|| wide_band::new::<P>(n, width)),
            },
            Kind::Sparse { fixed: Some(fixed), .. } => {
                Some(Box::new(FixedPattern::<P>::new(fixed.clone())?))
            }
            _ => None,
        })
    }

    fn sure<T: Element, const P: usize>(&self, sparsity: &Sparsity) -> Result<Kernel, OutOfMemory> {
        let n = sparsity.size();
        Ok(match &self.kind {
            Kind::Dense if (1..=inverse::LARGEST).contains(&n) => inverse::new::<P>(n),
            // A single block is pivoted throughout.
            Kind::Dense if (1..=inverse::WIDEST).contains(&n) => wide_band::new::<P>(n, n),
            Kind::Dense => Box::new(DenseLu::<T>::new(n)?),
            Kind::Band { lower, upper } => Box::new(PivotedBand::<P>::new(n, *lower, *upper)?),
            Kind::Sparse { pivoted, .. } => {
                Box::new(SparseLu::<T>::new(sparsity, pivoted.clone())?)
            }
            Kind::Incomplete => Box::new(IncompleteLu::new(sparsity)),
            Kind::Custom(factory) => Box::new(Custom::<P>::new(factory, sparsity)),
        })
    }

    fn sure_kernel(&self, sparsity: &Sparsity, is_complex: bool) -> Result<Kernel, OutOfMemory> {
        if is_complex { self.sure::<Complex64, 2>(sparsity) } else { self.sure::<f64, 1>(sparsity) }
    }
}

/// The factors of one real or complex matrix.
///
/// Every factorisation tries the quick kernel first, so the result depends on the matrix alone,
/// and a restarted run repeats it to the bit.
pub(crate) struct Decomposition {
    active: Kernel,
    /// The sure kernel once it has been needed, or the quick one while the sure one is active.
    spare: Option<Kernel>,
    has_quick_kernel: bool,
    has_fallen_back: bool,
    is_complex: bool,
}

impl Decomposition {
    pub fn new(
        scheme: &Scheme,
        sparsity: &Sparsity,
        is_complex: bool,
    ) -> Result<Self, OutOfMemory> {
        let quick =
            if is_complex { scheme.quick::<2>(sparsity)? } else { scheme.quick::<1>(sparsity)? };
        Ok(Self {
            has_quick_kernel: quick.is_some(),
            active: quick.map_or_else(|| scheme.sure_kernel(sparsity, is_complex), Ok)?,
            spare: None,
            has_fallen_back: false,
            is_complex,
        })
    }

    /// `scheme` and the pattern are those given to [`Self::new`].
    #[inline]
    pub fn factor(
        &mut self,
        scheme: &Scheme,
        pencil: &Pencil,
        shift: Complex64,
    ) -> Result<(), FactorError> {
        if self.has_fallen_back {
            self.exchange_kernels(scheme, pencil.sparsity)?;
        }
        let outcome = self.active.factor(pencil, shift);
        if outcome.is_ok() || !self.has_quick_kernel {
            return outcome;
        }
        self.exchange_kernels(scheme, pencil.sparsity)?;
        self.active.factor(pencil, shift)
    }

    #[cold]
    fn exchange_kernels(
        &mut self,
        scheme: &Scheme,
        sparsity: &Sparsity,
    ) -> Result<(), OutOfMemory> {
        let spare = get_or_make(&mut self.spare, || scheme.sure_kernel(sparsity, self.is_complex))?;
        std::mem::swap(&mut self.active, spare);
        self.has_fallen_back = !self.has_fallen_back;
        Ok(())
    }

    /// `im` is empty for a real matrix.
    #[inline]
    pub fn solve(&mut self, re: &mut [f64], im: &mut [f64]) {
        self.active.solve(re, im);
    }

    #[cfg(test)]
    pub fn has_fallen_back(&self) -> bool {
        self.has_fallen_back
    }
}
