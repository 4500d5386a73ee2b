//! Elementary functions without branches, so that loops over them become vector instructions.
//!
//! Each reduces its argument and sums a Taylor series, and is right only for the range it states.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E};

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

/// For |x| < 10⁶.
#[inline(always)]
pub(super) fn sin_cos(x: f64) -> (f64, f64) {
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

/// The exponential of `x + tail` as 2ⁿ (1 + m): returns 2ⁿ and m.
#[inline(always)]
fn exp_parts(x: f64, tail: f64) -> (f64, f64) {
    // x + tail = n ln 2 + r, with |r| ≤ (ln 2)/2.
    let rounded = x.mul_add(LOG2_E, ROUNDER);
    let n = rounded - ROUNDER;
    let r = n.mul_add(-LN_2, x) + n.mul_add(-LN_2_REST, tail);
    let series = polynomial(r, const { inverse_factorials::<12>(2, 1) });
    let scale = 1.0_f64.to_bits().wrapping_add(rounded.to_bits() << FRACTION_BITS);
    (f64::from_bits(scale), (r * r).mul_add(series, r))
}

/// For |x| < 708.
#[inline(always)]
pub(super) fn exp(x: f64) -> f64 {
    let (scale, excess) = exp_parts(x, 0.0);
    scale.mul_add(excess, scale)
}

/// For any x but NaN.
#[inline(always)]
pub(super) fn tanh(x: f64) -> f64 {
    // Beyond 20 the result rounds to 1.
    let (scale, excess) = exp_parts(-2.0 * x.abs().min(20.0), 0.0);
    let exp_minus_one = scale.mul_add(excess, scale - 1.0);
    (exp_minus_one / (exp_minus_one + 2.0)).copysign(x)
}

/// x as 2ⁿ (1 + f), with 1 + f between √½ and √2: returns n and f.
#[inline(always)]
fn log_parts(x: f64) -> (f64, f64) {
    let power = x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i64 >> FRACTION_BITS;
    let f = f64::from_bits(x.to_bits().wrapping_sub((power as u64) << FRACTION_BITS)) - 1.0;
    (f64::from_bits(ROUNDER.to_bits().wrapping_add(power as u64)) - ROUNDER, f)
}

/// (2 atanh s − 2s) / s³, which gives ln(1 + f) through s = f / (2 + f).
#[inline(always)]
fn atanh_series(s: f64) -> f64 {
    let odd = [3., 5., 7., 9., 11., 13., 15., 17., 19., 21., 23., 25.];
    polynomial(s * s, odd.map(|k: f64| 2.0 / k))
}

/// For a positive, normal x.
#[inline(always)]
pub(super) fn log(x: f64) -> f64 {
    let (n, f) = log_parts(x);
    // Arranged so that the exact f leads, and the rounded s only corrects.
    let (s, half_square) = (f / (2.0 + f), 0.5 * f * f);
    let rest = (s * s).mul_add(atanh_series(s), half_square);
    n.mul_add(LN_2, f - (half_square - s.mul_add(rest, n * LN_2_REST)))
}

/// For a positive, normal x with |y| ≤ 32 and |y ln x| < 708; otherwise NaN. The exponent magnifies
/// the logarithm's error, so that is carried in two doubles.
#[inline(always)]
pub(super) fn power(x: f64, y: f64) -> f64 {
    let (n, f) = log_parts(x);
    let reciprocal = (2.0 + f).recip();
    let s = f * reciprocal;
    let s_tail = s.mul_add(-f, s.mul_add(-2.0, f)) * reciprocal;
    let whole = n * LN_2;
    let head = whole + 2.0 * s;
    let lost = (whole - head) + 2.0 * s + n.mul_add(LN_2_REST, n.mul_add(LN_2, -whole));
    let tail = (s * s).mul_add(s.mul_add(atanh_series(s), 2.0 * s_tail), 2.0 * s_tail + lost);
    let log = head + tail;
    let product = y * log;
    let rest = y.mul_add((head - log) + tail, y.mul_add(log, -product));
    let (scale, excess) = exp_parts(product, rest);
    let is_ordinary = is_positive_normal(x) & (y.abs() <= 32.0) & (product.abs() < 708.0);
    if is_ordinary { scale.mul_add(excess, scale) } else { f64::NAN }
}

#[inline(always)]
pub(super) fn is_positive_normal(x: f64) -> bool {
    (f64::MIN_POSITIVE..f64::INFINITY).contains(&x)
}
