//! Elementary functions on many arguments at once, in vector instructions. Arguments outside the
//! ordinary range go to the standard library.

use multiversion::multiversion;

use super::elementary::{exp, is_positive_normal, log, power, sin_cos, tanh};
use crate::equations::graph::{Binary, Node, Unary};

/// A batch's length is a multiple of this.
pub(super) const LANES: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Batched {
    SinCos,
    Exp,
    Log,
    Tanh,
    Power,
}

impl Batched {
    pub fn of(node: Node) -> Option<Self> {
        match node {
            Node::Unary(Unary::Sin | Unary::Cos, _) => Some(Self::SinCos),
            Node::Unary(Unary::Exp, _) => Some(Self::Exp),
            Node::Unary(Unary::Log, _) => Some(Self::Log),
            Node::Unary(Unary::Tanh, _) => Some(Self::Tanh),
            Node::Binary(Binary::Power, ..) => Some(Self::Power),
            _ => None,
        }
    }

    pub fn arity(self) -> usize {
        if self == Self::Power { 2 } else { 1 }
    }

    /// The number of arguments or of results, whichever is larger.
    pub fn rows(self) -> usize {
        if matches!(self, Self::SinCos | Self::Power) { 2 } else { 1 }
    }

    /// `values` starts with a row for each argument, and ends with a row for each result.
    pub fn run(self, values: &mut [f64]) {
        run(self, values);
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma", "x86_64+fma"))]
fn run(kind: Batched, values: &mut [f64]) {
    match kind {
        Batched::Exp => apply(values, |x| x.abs() < 708.0, exp, f64::exp),
        Batched::Log => apply(values, is_positive_normal, log, f64::ln),
        Batched::Tanh => apply(values, |x| !x.is_nan(), tanh, f64::tanh),
        Batched::Power => {
            let (bases, exponents) = values.split_at_mut(values.len() / 2);
            for (bases, exponents) in lanes(bases).zip(lanes(exponents)) {
                let mut powers = [0.0; LANES];
                for lane in 0..LANES {
                    powers[lane] = power(bases[lane], exponents[lane]);
                }
                if !all(&powers, |x| !x.is_nan()) {
                    remaining_powers(bases, exponents, &mut powers);
                }
                *bases = powers;
            }
        }
        Batched::SinCos => {
            let (sines, cosines) = values.split_at_mut(values.len() / 2);
            for (sines, cosines) in lanes(sines).zip(lanes(cosines)) {
                let (mut first, mut second) = (*sines, [0.0; LANES]);
                if all(&first, |x| x.abs() < 1e6) {
                    for lane in 0..LANES {
                        (first[lane], second[lane]) = sin_cos(first[lane]);
                    }
                    (*sines, *cosines) = (first, second);
                } else {
                    *cosines = first;
                    one_by_one(sines, f64::sin);
                    one_by_one(cosines, f64::cos);
                }
            }
        }
    }
}

#[inline(always)]
fn lanes(values: &mut [f64]) -> impl Iterator<Item = &mut [f64; LANES]> {
    values.as_chunks_mut().0.iter_mut()
}

#[inline(always)]
fn all(values: &[f64; LANES], test: impl Fn(f64) -> bool) -> bool {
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
            one_by_one(chunk, general);
        }
    }
}

/// A call in a loop over chunks also stops the compiler from vectorising across the chunks, which
/// would need gathers.
#[cold]
#[inline(never)]
fn one_by_one(chunk: &mut [f64; LANES], function: fn(f64) -> f64) {
    *chunk = chunk.map(function);
}

#[cold]
#[inline(never)]
fn remaining_powers(bases: &[f64; LANES], exponents: &[f64; LANES], powers: &mut [f64; LANES]) {
    for lane in 0..LANES {
        if powers[lane].is_nan() {
            powers[lane] = bases[lane].powf(exponents[lane]);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2};

    use super::*;

    /// The largest distance in ulps from the standard library, for each row of results.
    fn worst_ulps(kind: Batched, arguments: &[f64], references: &[fn(f64) -> f64]) -> u64 {
        let mut values = arguments.repeat(kind.rows());
        kind.run(&mut values);
        let expected = references.iter().flat_map(|f| arguments.iter().map(|&x| f(x)));
        values.into_iter().zip(expected).map(|(a, b)| ulps(a, b)).max().unwrap()
    }

    fn ulps(a: f64, b: f64) -> u64 {
        if a == b || a.is_nan() && b.is_nan() { 0 } else { a.to_bits().abs_diff(b.to_bits()) }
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

    /// The standard library's `tanh` is itself up to two ulps from the truth.
    #[test]
    fn tanh_is_within_three_ulps_of_the_standard_library() {
        for scale in [1e-300, 1e-9, 0.5, 3.0, 30.0, 1e300, f64::INFINITY, f64::NAN] {
            let worst = worst_ulps(Batched::Tanh, &spread(|u| u * scale), &[f64::tanh]);
            assert!(worst <= 3, "{worst} at {scale}");
        }
    }

    #[test]
    fn powers_are_within_an_ulp_of_the_standard_library() {
        let ordinary = [1e-6, 0.4, 3.0, 740.0].map(|scale| spread(|u| (u * scale).exp())).concat();
        let special = [0.0, -0.0, -2.0, 1.0, 5e-324, f64::INFINITY, f64::NAN, f64::MAX];
        let bases = [&ordinary[..], &special].concat();
        for y in [0.0, 0.3, 1.0, -1.7, 3.0, 9.9, -31.7, 1e5, f64::NAN] {
            let mut values = [bases.clone(), vec![y; bases.len()]].concat();
            Batched::Power.run(&mut values);
            let worst = bases.iter().zip(values).map(|(x, found)| ulps(found, x.powf(y))).max();
            assert!(worst <= Some(1), "{worst:?} at {y}");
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
