//! The classical explicit methods.

use super::butcher::Tableau;

pub(crate) fn forward_euler() -> Tableau {
    let a: &[&[f64]] = &[&[]];
    Tableau::known(1, a, &[1.0], "Euler (1768)")
}

pub(crate) fn midpoint() -> Tableau {
    let a: &[&[f64]] = &[&[], &[1.0 / 2.0]];
    Tableau::known(2, a, &[0.0, 1.0], "Runge (1895)")
}

pub(crate) fn trapezoidal() -> Tableau {
    let a: &[&[f64]] = &[&[], &[1.0]];
    Tableau::known(2, a, &[1.0 / 2.0, 1.0 / 2.0], "Runge (1895)")
}

pub(crate) fn tvd2() -> Tableau {
    let a: &[&[f64]] = &[&[], &[1.0]];
    Tableau::known(2, a, &[1.0 / 2.0, 1.0 / 2.0], "Shu and Osher (1988)")
}

pub(crate) fn kutta3() -> Tableau {
    let a: &[&[f64]] = &[&[], &[1.0 / 2.0], &[-1.0, 2.0]];
    Tableau::known(3, a, &[1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0], "Kutta (1901)")
}

pub(crate) fn heun3() -> Tableau {
    let a: &[&[f64]] = &[&[], &[1.0 / 3.0], &[0.0, 2.0 / 3.0]];
    Tableau::known(3, a, &[1.0 / 4.0, 0.0, 3.0 / 4.0], "Heun (1900)")
}

pub(crate) fn tvd3() -> Tableau {
    let a: &[&[f64]] = &[&[], &[1.0], &[1.0 / 4.0, 1.0 / 4.0]];
    Tableau::known(3, a, &[1.0 / 6.0, 1.0 / 6.0, 2.0 / 3.0], "Shu and Osher (1988)")
}

pub(crate) fn runge3() -> Tableau {
    let a: &[&[f64]] = &[&[], &[1.0 / 2.0], &[0.0, 1.0], &[0.0, 0.0, 1.0]];
    Tableau::known(3, a, &[1.0 / 6.0, 2.0 / 3.0, 0.0, 1.0 / 6.0], "Runge (1895)")
}

pub(crate) fn kinnmark_gray() -> Tableau {
    let a: &[&[f64]] = &[
        &[],
        &[1.0 / 5.0],
        &[0.0, 1.0 / 5.0],
        &[0.0, 0.0, 1.0 / 3.0],
        &[0.0, 0.0, 0.0, 2.0 / 3.0],
    ];
    Tableau::known(3, a, &[1.0 / 4.0, 0.0, 0.0, 0.0, 3.0 / 4.0], "After Kinnmark and Gray (1984)")
}

pub(crate) fn classical() -> Tableau {
    let a: &[&[f64]] = &[&[], &[1.0 / 2.0], &[0.0, 1.0 / 2.0], &[0.0, 0.0, 1.0]];
    Tableau::known(4, a, &[1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0], "Kutta (1901)")
}

pub(crate) fn three_eighths() -> Tableau {
    let a: &[&[f64]] = &[&[], &[1.0 / 3.0], &[-1.0 / 3.0, 1.0], &[1.0, -1.0, 1.0]];
    Tableau::known(4, a, &[1.0 / 8.0, 3.0 / 8.0, 3.0 / 8.0, 1.0 / 8.0], "Kutta (1901)")
}
