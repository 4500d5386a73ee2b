//! Strong-stability-preserving methods of order 4, in Butcher form.

use crate::stepper::tableau::butcher::Tableau;

/// Five stages, with an SSP coefficient of 1.508.
pub(crate) fn ssprk54() -> Tableau {
    let a: &[&[f64]] = &[
        &[],
        &[0.39175222657189],
        &[0.2176690962611688, 0.368410593050371],
        &[0.0826920866578106, 0.13995850219189537, 0.251891774271694],
        &[0.06796628363711477, 0.11503469850463158, 0.20703489859738564, 0.544974750228521],
    ];
    let b = &[
        0.1468118760847866,
        0.2484829094449762,
        0.10425883033198097,
        0.2744389009013507,
        0.226007483236906,
    ];
    Tableau::known(4, a, b, "Ruuth, Math. Comp. 75 (2006) 183-207")
}

/// Ten stages, with an SSP coefficient of 6.
pub(crate) fn ssprk104() -> Tableau {
    let entry = |i: usize, j: usize| if i >= 5 && j < 5 { 1.0 / 15.0 } else { 1.0 / 6.0 };
    let rows: Vec<Vec<f64>> = (0..10).map(|i| (0..i).map(|j| entry(i, j)).collect()).collect();
    let a: Vec<_> = rows.iter().map(Vec::as_slice).collect();
    Tableau::known(4, &a, &[0.1; 10], "Ketcheson, SIAM J. Sci. Comput. 30 (2008) 2113-2136")
}
