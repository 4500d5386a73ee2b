//! The diagonally implicit methods (Hairer & Wanner II, IV.6).

use std::f64::consts::PI;

use super::butcher::Tableau;

pub(crate) fn backward_euler() -> Tableau {
    let a: &[&[f64]] = &[&[1.0]];
    Tableau::known(1, a, a[0], "Euler (1768)")
}

pub(crate) fn one_stage_theta(theta: f64) -> Tableau {
    let a: &[&[f64]] = &[&[theta]];
    Tableau::known(1, a, &[1.0], "The one-leg theta method").with_measured_order()
}

pub(crate) fn two_stage_theta(theta: f64) -> Tableau {
    let a: &[&[f64]] = &[&[0.0, 0.0], &[1.0 - theta, theta]];
    Tableau::known(1, a, a[1], "The linear theta method").with_measured_order()
}

/// Of order 2 for gamma = 1 ± 1/√2.
pub(crate) fn stiffly_accurate_sdirk2(gamma: f64) -> Tableau {
    let a: &[&[f64]] = &[&[gamma, 0.0], &[1.0 - gamma, gamma]];
    Tableau::known(1, a, a[1], "Alexander (1977)").with_measured_order()
}

/// Of order 3 for gamma = (3 ± √3)/6.
pub(crate) fn symmetric_sdirk2(gamma: f64) -> Tableau {
    let a: &[&[f64]] = &[&[gamma], &[1.0 - 2.0 * gamma, gamma]];
    Tableau::known(2, a, &[1.0 / 2.0, 1.0 / 2.0], "Nørsett (1974) and Crouzeix (1975)")
        .with_measured_order()
}

pub(crate) fn crouzeix() -> Tableau {
    let gamma = (PI / 18.0).cos() / 3f64.sqrt() + 0.5;
    let delta = 1.0 / (6.0 * (2.0 * gamma - 1.0).powi(2));
    let a: &[&[f64]] =
        &[&[gamma], &[1.0 / 2.0 - gamma, gamma], &[2.0 * gamma, 1.0 - 4.0 * gamma, gamma]];
    Tableau::known(4, a, &[delta, 1.0 - 2.0 * delta, delta], "Crouzeix (1975)")
}

pub(crate) fn sdirk4() -> Tableau {
    let a: &[&[f64]] = &[
        &[1.0 / 4.0],
        &[1.0 / 2.0, 1.0 / 4.0],
        &[17.0 / 50.0, -1.0 / 25.0, 1.0 / 4.0],
        &[371.0 / 1360.0, -137.0 / 2720.0, 15.0 / 544.0, 1.0 / 4.0],
        &[25.0 / 24.0, -49.0 / 48.0, 125.0 / 16.0, -85.0 / 12.0, 1.0 / 4.0],
    ];
    Tableau::known(4, a, a[4], "Hairer and Wanner II, IV.6")
}

pub(crate) fn cooper_sayfy() -> Tableau {
    let r = 6f64.sqrt();
    let gamma = (6.0 - r) / 10.0;
    let a: &[&[f64]] = &[
        &[gamma],
        &[(-6.0 + 5.0 * r) / 14.0, gamma],
        &[(888.0 + 607.0 * r) / 2850.0, (126.0 - 161.0 * r) / 1425.0, gamma],
        &[
            (3153.0 - 3082.0 * r) / 14250.0,
            (3213.0 + 1148.0 * r) / 28500.0,
            (-267.0 + 88.0 * r) / 500.0,
            gamma,
        ],
        &[
            (-32583.0 + 14638.0 * r) / 71250.0,
            (-17199.0 + 364.0 * r) / 142500.0,
            (1329.0 - 544.0 * r) / 2500.0,
            (-96.0 + 131.0 * r) / 625.0,
            gamma,
        ],
    ];
    Tableau::known(
        5,
        a,
        &[0.0, 0.0, 1.0 / 9.0, (16.0 - r) / 36.0, (16.0 + r) / 36.0],
        "Cooper and Sayfy (1979)",
    )
}

pub(crate) fn hammer_hollingsworth() -> Tableau {
    let a: &[&[f64]] = &[&[], &[1.0 / 3.0, 1.0 / 3.0]];
    Tableau::known(3, a, &[1.0 / 4.0, 3.0 / 4.0], "Hammer and Hollingsworth (1955)")
}
