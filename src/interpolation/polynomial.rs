//! Scalar weights for polynomial interpolants.

use crate::linear::vector::Term;

/// The value and the derivative at `s` of `c[0] s + c[1] s² + ...`.
#[inline]
pub(crate) fn powers_and_slope(coefficients: &[f64], s: f64) -> (f64, f64) {
    let (inner, slope) = coefficients
        .iter()
        .rev()
        .fold((0.0, 0.0), |(value, slope), c| (value * s + c, slope * s + value));
    (inner * s, inner + slope * s)
}

/// Writes, for each node, the weights of its value in the interpolating polynomial at `t` and in
/// that polynomial's derivative.
#[inline]
pub(crate) fn lagrange_weights(nodes: &[f64], t: f64, values: &mut [Term], slopes: &mut [Term]) {
    for (i, &node) in nodes.iter().enumerate() {
        let others = nodes[..i].iter().chain(&nodes[i + 1..]);
        let (value, slope, scale) = others.fold((1.0, 0.0, 1.0), |(value, slope, scale), other| {
            (value * (t - other), slope * (t - other) + value, scale * (node - other))
        });
        let inverse = 1.0 / scale;
        (values[i], slopes[i]) = ((i, value * inverse), (i, slope * inverse));
    }
}
