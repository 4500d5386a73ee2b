//! Elementary functions on many arguments at once, to about one ulp.
//!
//! Each reduces its argument and sums a Taylor series, without branches, so that the loops over
//! lanes become vector instructions. Arguments outside the ordinary range go to the standard
//! library.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E};

use multiversion::multiversion;

use crate::equations::graph::Unary;

/// A batch's length is a multiple of this.
pub(super) const LANES: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Batched {
    SinCos,
    Exp,
    Log,
}

impl Batched {
    pub fn of(function: Unary) -> Option<Self> {
        match function {
            Unary::Sin | Unary::Cos => Some(Self::SinCos),
            Unary::Exp => Some(Self::Exp),
            Unary::Log => Some(Self::Log),
            _ => None,
        }
    }

    /// How many results each argument has.
    pub fn results(self) -> usize {
        if self == Self::SinCos { 2 } else { 1 }
    }

    /// `values` has a row for each result, and starts with the arguments in the first.
    pub fn run(self, values: &mut [f64]) {
        run(self, values);
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma", "x86_64+fma"))]
fn run(kind: Batched, values: &mut [f64]) {
    match kind {
        Batched::Exp => apply(values, |x| x.abs() < 708.0, exp, f64::exp),
        Batched::Log => apply(values, |x| (f64::MIN_POSITIVE..f64::MAX).contains(&x), log, f64::ln),
        Batched::SinCos => {
            let (sines, cosines) = values.split_at_mut(values.len() / 2);
            if all(sines, |x| x.abs() < 1e6) {
                for (sines, cosines) in lanes(sines).zip(lanes(cosines)) {
                    for lane in 0..LANES {
                        (sines[lane], cosines[lane]) = sin_cos(sines[lane]);
                    }
                }
            } else {
                sines.iter_mut().zip(cosines).for_each(|(x, cosine)| (*x, *cosine) = x.sin_cos());
            }
        }
    }
}

#[inline(always)]
fn lanes(values: &mut [f64]) -> impl Iterator<Item = &mut [f64; LANES]> {
    values.as_chunks_mut().0.iter_mut()
}

#[inline(always)]
fn all(values: &[f64], test: impl Fn(f64) -> bool) -> bool {
    values.iter().fold(true, |all, &x| all & test(x))
}

#[inline(always)]
fn apply(
    values: &mut [f64],
    is_ordinary: impl Fn(f64) -> bool,
    quick: impl Fn(f64) -> f64,
    general: fn(f64) -> f64,
) {
    for chunk in lanes(values) {
        if all(chunk, &is_ordinary) {
            for x in chunk {
                *x = quick(*x);
            }
        } else {
            *chunk = chunk.map(general);
        }
    }
}

/// Adding 1.5·2⁵² rounds to a whole number, and leaves that number in the low bits.
const ROUNDER: f64 = (3_u64 << 51) as f64;
/// What `FRAC_PI_2` lacks of π/2, in two further doubles.
const FRAC_PI_2_REST: [f64; 2] = [6.123233995736766e-17, -1.4973849048591698e-33];
/// What `LN_2` lacks of ln 2.
const LN_2_REST: f64 = 2.3190468138462996e-17;
const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;

/// 1/first!, 1/(first + stride)! and so on.
const fn inverse_factorials<const N: usize>(first: usize, stride: usize) -> [f64; N] {
    let (mut terms, mut factorial, mut k) = ([0.0; N], 1.0, 1);
    while k < first + N * stride {
        factorial *= k as f64;
        if k >= first && (k - first).is_multiple_of(stride) {
            terms[(k - first) / stride] = 1.0 / factorial;
        }
        k += 1;
    }
    terms
}

/// Horner's rule on pairs of terms, which halves the chain of dependent operations.
#[inline(always)]
fn polynomial<const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let pair = |k: usize| coefficients[2 * k + 1].mul_add(x, coefficients[2 * k]);
    let mut sum = pair(N / 2 - 1);
    for k in (0..N / 2 - 1).rev() {
        sum = sum.mul_add(x * x, pair(k));
    }
    sum
}

#[inline(always)]
fn sin_cos(x: f64) -> (f64, f64) {
    // x = n π/2 + r + tail, with |r| ≤ π/4. `head` is exact.
    let rounded = x.mul_add(FRAC_2_PI, ROUNDER);
    let n = rounded - ROUNDER;
    let head = n.mul_add(-FRAC_PI_2, x);
    let correction = n * FRAC_PI_2_REST[0];
    let r = head - correction;
    let lost = n.mul_add(FRAC_PI_2_REST[1], n.mul_add(FRAC_PI_2_REST[0], -correction));
    let tail = ((head - r) - correction) - lost;

    let z = r * r;
    let near_cosine = z.mul_add(-0.5, 1.0);
    let odd = polynomial(-z, const { inverse_factorials::<8>(3, 2) });
    let even = polynomial(-z, const { inverse_factorials::<8>(4, 2) });
    let sine = r + (-z * r).mul_add(odd, tail * near_cosine);
    let residue = z.mul_add(-0.5, 1.0 - near_cosine);
    let cosine = near_cosine + (z * z).mul_add(even, r.mul_add(-tail, residue));

    let quadrant = rounded.to_bits();
    let (sine, cosine) = if quadrant & 1 == 0 { (sine, cosine) } else { (cosine, sine) };
    let signed = |value: f64, quadrant: u64| f64::from_bits(value.to_bits() ^ (quadrant & 2) << 62);
    (signed(sine, quadrant), signed(cosine, quadrant.wrapping_add(1)))
}

#[inline(always)]
fn exp(x: f64) -> f64 {
    // x = n ln 2 + r, with |r| ≤ (ln 2)/2.
    let rounded = x.mul_add(LOG2_E, ROUNDER);
    let n = rounded - ROUNDER;
    let r = n.mul_add(-LN_2_REST, n.mul_add(-LN_2, x));
    let series = polynomial(r, const { inverse_factorials::<12>(2, 1) });
    let reduced = 1.0 + (r * r).mul_add(series, r);
    f64::from_bits(reduced.to_bits().wrapping_add(rounded.to_bits() << FRACTION_BITS))
}

#[inline(always)]
fn log(x: f64) -> f64 {
    // x = 2ⁿ (1 + f), with 1 + f between √½ and √2.
    let power = x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i64 >> FRACTION_BITS;
    let f = f64::from_bits(x.to_bits().wrapping_sub((power as u64) << FRACTION_BITS)) - 1.0;
    let n = f64::from_bits(ROUNDER.to_bits().wrapping_add(power as u64)) - ROUNDER;
    // ln(1 + f) = 2 atanh s, arranged so that the exact f leads and the rounded s only corrects.
    let s = f / (2.0 + f);
    let odd_reciprocals = [3., 5., 7., 9., 11., 13., 15., 17., 19., 21.].map(|k: f64| 2.0 / k);
    let half_square = 0.5 * f * f;
    let rest = (s * s).mul_add(polynomial(s * s, odd_reciprocals), half_square);
    n.mul_add(LN_2, f - (half_square - s.mul_add(rest, n * LN_2_REST)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The largest distance in ulps from the standard library, for each row of results.
    fn worst_ulps(kind: Batched, arguments: &[f64], references: &[fn(f64) -> f64]) -> u64 {
        let mut values = arguments.repeat(kind.results());
        kind.run(&mut values);
        let expected = references.iter().flat_map(|f| arguments.iter().map(|&x| f(x)));
        let ulps = |(a, b): (f64, f64)| {
            if a == b || a.is_nan() && b.is_nan() { 0 } else { a.to_bits().abs_diff(b.to_bits()) }
        };
        values.into_iter().zip(expected).map(ulps).max().unwrap()
    }

    fn spread(map: impl Fn(f64) -> f64) -> Vec<f64> {
        (0..80_000).map(|k| map((f64::from(k) * FRAC_1_SQRT_2).fract() * 2.0 - 1.0)).collect()
    }

    #[test]
    fn batches_are_within_an_ulp_of_the_standard_library() {
        let near_zeros: Vec<_> = (0..600_000).map(|k| f64::from(k) * FRAC_PI_2).collect();
        for angles in [spread(|u| u * 1e-5), spread(|u| u * 7.0), spread(|u| u * 9e5), near_zeros] {
            assert!(worst_ulps(Batched::SinCos, &angles, &[f64::sin, f64::cos]) <= 1);
        }
        for scale in [1e-9, 2.0, 760.0] {
            assert!(worst_ulps(Batched::Exp, &spread(|u| u * scale), &[f64::exp]) <= 1);
            assert!(worst_ulps(Batched::Log, &spread(|u| (u * scale).exp()), &[f64::ln]) <= 1);
        }
    }

    #[test]
    fn extraordinary_arguments_give_the_standard_results() {
        for special in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e300, -1e22, 0.0, 5e-324] {
            let mut arguments = [0.5; LANES];
            arguments[3] = special;
            assert!(worst_ulps(Batched::SinCos, &arguments, &[f64::sin, f64::cos]) <= 1);
            assert!(worst_ulps(Batched::Exp, &arguments, &[f64::exp]) <= 1);
            assert!(worst_ulps(Batched::Log, &arguments, &[f64::ln]) <= 1);
        }
    }
}
