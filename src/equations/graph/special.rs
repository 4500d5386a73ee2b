//! The derivatives of sin(x)/x and of ln Γ, of any order.

/// Past this order a derivative is taken to be undefined, which ends the family of a Taylor series.
pub(super) const HIGHEST_ORDER: f64 = 40.0;

/// Differentiating x·f = sin x gives x·f⁽ⁿ⁾ + n·f⁽ⁿ⁻¹⁾ = sin⁽ⁿ⁾ x. That recurrence is stable upward
/// for |x| > n and downward for |x| < n.
pub(super) fn sinc(order: u32, x: f64) -> f64 {
    let (sine, cosine) = x.sin_cos();
    let derivative = |n: u32| [sine, cosine, -sine, -cosine][n as usize % 4];
    if x.abs() > f64::from(order) {
        return (1..=order).fold(sine / x, |lower, n| (derivative(n) - f64::from(n) * lower) / x);
    }
    let downward = (order + 1..=2 * order + 40).rev();
    downward.fold(0.0, |higher, n| (derivative(n) - x * higher) / f64::from(n))
}

/// ψ⁽ⁿ⁾ by its recurrence up to a large argument, and its asymptotic series there (DLMF 5.15).
pub(super) fn polygamma(order: u32, x: f64) -> f64 {
    const BERNOULLI: [f64; 7] =
        [1. / 6., -1. / 30., 1. / 42., -1. / 30., 5. / 66., -691. / 2730., 7. / 6.];
    // The recurrence would take too long, and Γ has long since underflowed.
    if x < -1e5 {
        return f64::NAN;
    }
    let (n, power) = (f64::from(order), order as i32);
    let (mut x, mut passed) = (x, 0.0);
    while x < 15.0 + 2.0 * n {
        passed += x.powi(-power - 1);
        x += 1.0;
    }
    // The sum of (x + k)^(−n−1) over k ≥ 0, without its divergent part if n = 0.
    let mut tail = if order == 0 { -x.ln() } else { x.powi(-power) / n } + 0.5 * x.powi(-power - 1);
    let mut factor = 0.5 * (n + 1.0) * x.powi(-power - 2);
    for (k, number) in (1..).map(f64::from).zip(BERNOULLI) {
        tail += number * factor;
        factor *= (n + 2.0 * k) * (n + 2.0 * k + 1.0) / ((2.0 * k + 1.0) * (2.0 * k + 2.0) * x * x);
    }
    (1..=order).fold(-(passed + tail), |value, k| -f64::from(k) * value)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{LN_2, PI};

    use super::*;
    use crate::close::assert_close;

    #[test]
    fn polygamma_has_its_known_values() {
        let (euler, apery) = (0.577_215_664_901_532_9, 1.202_056_903_159_594_2);
        let found =
            [(0, 1.0), (0, -0.5), (1, 0.5), (2, 1.0), (3, 1.0)].map(|(n, x)| polygamma(n, x));
        let known =
            [-euler, 2.0 - euler - 2.0 * LN_2, PI * PI / 2.0, -2.0 * apery, PI.powi(4) / 15.0];
        assert_close(&found, &known, 1e-14, 1e-14);
    }

    #[test]
    fn derivatives_of_sinc_are_moments_of_a_cosine() {
        for (order, x) in [(0, 0.0), (1, 1e-9), (2, 0.0), (2, 1.9), (2, 2.1), (9, 7.0), (30, 31.0)]
        {
            let integrand = |s: f64| s.powi(order) * (x * s + f64::from(order) * PI / 2.0).cos();
            let cell = |k| {
                [(0.0, 1.0), (0.5, 4.0), (1.0, 1.0)]
                    .map(|(at, weight)| weight * integrand((f64::from(k) + at) / 1e4))
            };
            let simpson = (0..10_000).flat_map(cell).sum::<f64>() / 6e4;
            assert_close(&[sinc(order as u32, x)], &[simpson], 1e-11, 1e-13);
        }
    }
}
