//! The methods built on Gauss, Radau and Lobatto quadrature (Hairer & Wanner II, IV.5).

use super::butcher::Tableau;

pub(crate) fn gauss1() -> Tableau {
    let a: &[&[f64]] = &[&[1.0 / 2.0]];
    Tableau::known(2, a, &[1.0], "The implicit midpoint rule")
}

pub(crate) fn gauss2() -> Tableau {
    let r = 3f64.sqrt();
    let a: &[&[f64]] = &[&[1.0 / 4.0, 1.0 / 4.0 - r / 6.0], &[1.0 / 4.0 + r / 6.0, 1.0 / 4.0]];
    Tableau::known(4, a, &[1.0 / 2.0, 1.0 / 2.0], "Hammer and Hollingsworth (1955)")
}

pub(crate) fn gauss3() -> Tableau {
    let r = 15f64.sqrt();
    let a: &[&[f64]] = &[
        &[5.0 / 36.0, 2.0 / 9.0 - r / 15.0, 5.0 / 36.0 - r / 30.0],
        &[5.0 / 36.0 + r / 24.0, 2.0 / 9.0, 5.0 / 36.0 - r / 24.0],
        &[5.0 / 36.0 + r / 30.0, 2.0 / 9.0 + r / 15.0, 5.0 / 36.0],
    ];
    Tableau::known(
        6,
        a,
        &[5.0 / 18.0, 4.0 / 9.0, 5.0 / 18.0],
        "Kuntzmann (1961) and Butcher (1964)",
    )
}

pub(crate) fn radau_ia1() -> Tableau {
    let a: &[&[f64]] = &[&[1.0]];
    Tableau::known(1, a, a[0], "Radau IA, Ehle (1969)").with_nodes(&[0.0])
}

pub(crate) fn radau_ia2() -> Tableau {
    let a: &[&[f64]] = &[&[1.0 / 4.0, -1.0 / 4.0], &[1.0 / 4.0, 5.0 / 12.0]];
    Tableau::known(3, a, &[1.0 / 4.0, 3.0 / 4.0], "Radau IA, Ehle (1969)")
}

pub(crate) fn radau_ia3() -> Tableau {
    let r = 6f64.sqrt();
    let a: &[&[f64]] = &[
        &[1.0 / 9.0, (-1.0 - r) / 18.0, (-1.0 + r) / 18.0],
        &[1.0 / 9.0, (88.0 + 7.0 * r) / 360.0, (88.0 - 43.0 * r) / 360.0],
        &[1.0 / 9.0, (88.0 + 43.0 * r) / 360.0, (88.0 - 7.0 * r) / 360.0],
    ];
    Tableau::known(
        5,
        a,
        &[1.0 / 9.0, (16.0 + r) / 36.0, (16.0 - r) / 36.0],
        "Radau IA, Ehle (1969)",
    )
    .with_nodes(&[0.0, (6.0 - r) / 10.0, (6.0 + r) / 10.0])
}

pub(crate) fn radau_iia1() -> Tableau {
    let a: &[&[f64]] = &[&[1.0]];
    Tableau::known(1, a, a[0], "Radau IIA, Ehle (1969)")
}

pub(crate) fn radau_iia2() -> Tableau {
    let a: &[&[f64]] = &[&[5.0 / 12.0, -1.0 / 12.0], &[3.0 / 4.0, 1.0 / 4.0]];
    Tableau::known(3, a, a[1], "Radau IIA, Ehle (1969)")
}

pub(crate) fn radau_iia3() -> Tableau {
    let r = 6f64.sqrt();
    let a: &[&[f64]] = &[
        &[(88.0 - 7.0 * r) / 360.0, (296.0 - 169.0 * r) / 1800.0, (-2.0 + 3.0 * r) / 225.0],
        &[(296.0 + 169.0 * r) / 1800.0, (88.0 + 7.0 * r) / 360.0, (-2.0 - 3.0 * r) / 225.0],
        &[(16.0 - r) / 36.0, (16.0 + r) / 36.0, 1.0 / 9.0],
    ];
    Tableau::known(5, a, a[2], "Radau IIA, Ehle (1969)")
}

pub(crate) fn lobatto_iiia2() -> Tableau {
    let a: &[&[f64]] = &[&[0.0, 0.0], &[1.0 / 2.0, 1.0 / 2.0]];
    Tableau::known(2, a, a[1], "Lobatto IIIA, Ehle (1969)")
}

pub(crate) fn lobatto_iiia3() -> Tableau {
    let a: &[&[f64]] = &[
        &[0.0, 0.0, 0.0],
        &[5.0 / 24.0, 1.0 / 3.0, -1.0 / 24.0],
        &[1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0],
    ];
    Tableau::known(4, a, a[2], "Lobatto IIIA, Ehle (1969)")
}

pub(crate) fn lobatto_iiia4() -> Tableau {
    let r = 5f64.sqrt();
    let a: &[&[f64]] = &[
        &[0.0, 0.0, 0.0, 0.0],
        &[(11.0 + r) / 120.0, (25.0 - r) / 120.0, (25.0 - 13.0 * r) / 120.0, (-1.0 + r) / 120.0],
        &[(11.0 - r) / 120.0, (25.0 + 13.0 * r) / 120.0, (25.0 + r) / 120.0, (-1.0 - r) / 120.0],
        &[1.0 / 12.0, 5.0 / 12.0, 5.0 / 12.0, 1.0 / 12.0],
    ];
    Tableau::known(6, a, a[3], "Lobatto IIIA, Ehle (1969)")
}

pub(crate) fn lobatto_iiib2() -> Tableau {
    let a: &[&[f64]] = &[&[1.0 / 2.0, 0.0], &[1.0 / 2.0, 0.0]];
    Tableau::known(2, a, &[1.0 / 2.0, 1.0 / 2.0], "Lobatto IIIB, Ehle (1969)")
        .with_nodes(&[0.0, 1.0])
}

pub(crate) fn lobatto_iiib3() -> Tableau {
    let a: &[&[f64]] = &[
        &[1.0 / 6.0, -1.0 / 6.0, 0.0],
        &[1.0 / 6.0, 1.0 / 3.0, 0.0],
        &[1.0 / 6.0, 5.0 / 6.0, 0.0],
    ];
    Tableau::known(4, a, &[1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0], "Lobatto IIIB, Ehle (1969)")
}

pub(crate) fn lobatto_iiib4() -> Tableau {
    let r = 5f64.sqrt();
    let a: &[&[f64]] = &[
        &[1.0 / 12.0, (-1.0 - r) / 24.0, (-1.0 + r) / 24.0, 0.0],
        &[1.0 / 12.0, (25.0 + r) / 120.0, (25.0 - 13.0 * r) / 120.0, 0.0],
        &[1.0 / 12.0, (25.0 + 13.0 * r) / 120.0, (25.0 - r) / 120.0, 0.0],
        &[1.0 / 12.0, (11.0 - r) / 24.0, (11.0 + r) / 24.0, 0.0],
    ];
    Tableau::known(
        6,
        a,
        &[1.0 / 12.0, 5.0 / 12.0, 5.0 / 12.0, 1.0 / 12.0],
        "Lobatto IIIB, Ehle (1969)",
    )
    .with_nodes(&[0.0, (5.0 - r) / 10.0, (5.0 + r) / 10.0, 1.0])
}

pub(crate) fn lobatto_iiic2() -> Tableau {
    let a: &[&[f64]] = &[&[1.0 / 2.0, -1.0 / 2.0], &[1.0 / 2.0, 1.0 / 2.0]];
    Tableau::known(2, a, a[1], "Lobatto IIIC, Chipman (1971)")
}

pub(crate) fn lobatto_iiic3() -> Tableau {
    let a: &[&[f64]] = &[
        &[1.0 / 6.0, -1.0 / 3.0, 1.0 / 6.0],
        &[1.0 / 6.0, 5.0 / 12.0, -1.0 / 12.0],
        &[1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0],
    ];
    Tableau::known(4, a, a[2], "Lobatto IIIC, Chipman (1971)")
}

pub(crate) fn lobatto_iiic4() -> Tableau {
    let r = 5f64.sqrt();
    let a: &[&[f64]] = &[
        &[1.0 / 12.0, -r / 12.0, r / 12.0, -1.0 / 12.0],
        &[1.0 / 12.0, 1.0 / 4.0, (10.0 - 7.0 * r) / 60.0, r / 60.0],
        &[1.0 / 12.0, (10.0 + 7.0 * r) / 60.0, 1.0 / 4.0, -r / 60.0],
        &[1.0 / 12.0, 5.0 / 12.0, 5.0 / 12.0, 1.0 / 12.0],
    ];
    Tableau::known(6, a, a[3], "Lobatto IIIC, Chipman (1971)")
}
