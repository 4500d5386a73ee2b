//! The Radau IIA collocation methods.

use crate::stepper::tableau::butcher::Tableau;
use crate::stepper::tableau::implicit::{radau_iia1, radau_iia2, radau_iia3};

/// The method of order `2 * stages - 1`, for 1, 2, 3 or 5 stages.
pub(crate) fn radau_iia(stages: usize) -> Tableau {
    match stages {
        1 => radau_iia1(),
        2 => radau_iia2(),
        3 => radau_iia3(),
        5 => radau_iia5(),
        _ => unreachable!("no Radau IIA tableau has {stages} stages here"),
    }
}

fn radau_iia5() -> Tableau {
    let a: &[&[f64]] = &[
        &[
            0.07299886431790333,
            -0.02673533110794557,
            0.018676929763984353,
            -0.01287910609330644,
            0.005042839233882015,
        ],
        &[
            0.15377523147918246,
            0.14621486784749352,
            -0.03644456890512809,
            0.02123306311930472,
            -0.007935579902728777,
        ],
        &[
            0.14006304568480987,
            0.29896712949128346,
            0.16758507013524895,
            -0.03396910168661774,
            0.010944288744192253,
        ],
        &[
            0.14489430810953477,
            0.2765000687601592,
            0.32579792291042103,
            0.12875675325490976,
            -0.015708917378805327,
        ],
        &[0.14371356079122594, 0.28135601514946207, 0.31182652297574126, 0.22310390108357075, 0.04],
    ];
    let c = &[0.05710419611451768, 0.2768430136381238, 0.5835904323689168, 0.8602401356562195, 1.0];
    Tableau::known(9, a, a[4], "Radau IIA, Ehle (1969)").with_nodes(c)
}
