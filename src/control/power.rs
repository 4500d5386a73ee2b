//! Rough logarithms and powers. A step size needs two digits, and on small systems `powf` would
//! take a fifth of the step.

/// log₂ of a positive number, to within 0.01, from its bits. Zero gives −1023.
#[inline]
pub(super) fn log2(x: f64) -> f64 {
    let bits = x.to_bits();
    let fraction = f64::from_bits(bits & ((1 << 52) - 1) | 1023 << 52) - 1.0;
    f64::from((bits >> 52) as i32 - 1023) + fraction * (1.3466 - 0.3466 * fraction)
}

/// 2ˣ to within 0.3%, for x held between −60 and 60.
#[inline]
pub(super) fn exp2(x: f64) -> f64 {
    let biased = x.clamp(-60.0, 60.0) + 1023.0;
    let whole = biased as u32;
    let fraction = biased - f64::from(whole);
    f64::from_bits(u64::from(whole) << 52) * (1.0 + fraction * (0.6602 + 0.3398 * fraction))
}

/// The `degree`-th root of a positive number, to within 1%.
#[inline]
pub(crate) fn root(x: f64, degree: usize) -> f64 {
    // The reciprocal is ready before the logarithm, where a division would wait for it.
    exp2(log2(x) * (degree as f64).recip())
}

#[cfg(test)]
mod tests {
    use super::root;

    #[test]
    fn roots_are_good_to_one_percent() {
        for (k, degree) in (-400..400).flat_map(|k| (1..12).map(move |degree| (k, degree))) {
            let x = 1.093_f64.powi(k);
            assert!((root(x, degree) / x.powf(1.0 / degree as f64) - 1.0).abs() < 0.01, "{x}");
        }
        assert_eq!(root(1.0, 5), 1.0);
    }
}
