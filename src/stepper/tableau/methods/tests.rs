//! Every method against its order conditions.

use super::forms::{square, transformed};
use super::*;
use crate::stepper::tableau::butcher::Tableau;
use crate::stepper::tableau::order::{Conditions, dot};

const FRACTIONS: [f64; 4] = [0.2, 0.5, 0.9, 1.0];

fn assert_orders(tableau: &Tableau) {
    assert_eq!(tableau.conditions().verdict(&tableau.b).order, tableau.order, "{}", tableau.source);
    for tree in tableau.conditions().trees(tableau.order) {
        let residual = dot(&tableau.b, &tree.stage_weights) - 1.0 / tree.density;
        assert!(residual.abs() < 1e-13, "{}: {residual}", tableau.source);
    }
    if let Some(embedded) = &tableau.embedded {
        assert_eq!(tableau.conditions().verdict(embedded).order, tableau.embedded_order);
    }
}

fn assert_interpolates(a: &[Vec<f64>], c: &[f64], dense: &[(usize, &[f64])], order: usize) {
    for tree in Conditions::new(a, c).trees(order) {
        for s in FRACTIONS {
            let weight = |powers: &[f64]| powers.iter().rev().fold(0.0, |sum, p| (sum + p) * s);
            let value: f64 = dense.iter().map(|&(i, p)| weight(p) * tree.stage_weights[i]).sum();
            assert!((value - s.powi(tree.order as i32) / tree.density).abs() < 1e-10);
        }
    }
}

#[test]
fn pairs_and_their_interpolants_have_their_orders() {
    for pair in [TSIT5, DORMAND_PRINCE, VERN7, VERN9] {
        assert_orders(&pair.tableau());
        assert_eq!(pair.c[pair.stages], 1.0);
        assert_interpolates(&square(pair.a), pair.c, pair.dense, pair.dense_order);
    }
}

#[test]
fn ssp_and_radau_methods_have_their_orders() {
    [ssprk54(), ssprk104()].iter().for_each(assert_orders);
    for radau in [1, 2, 3, 5].map(radau_iia) {
        assert_orders(&radau);
        assert!(radau.is_l_stable());
    }
}

/// The conditions up to order 4, or 3, for any choice of matrix on each edge of each tree.
#[test]
fn kencarp4_meets_the_coupling_conditions() {
    let parts = [KENCARP4.explicit_tableau(), KENCARP4.implicit_tableau()];
    let (b, c) = (&parts[0].b, KENCARP4.c);
    for outer in &parts {
        assert_orders(outer);
        assert_interpolates(&outer.a, c, KENCARP4.dense, 3);
        for inner in &parts {
            let below: Vec<_> = inner.a.iter().map(|row| dot(row, c)).collect();
            let above: Vec<_> = outer.a.iter().map(|row| dot(row, &below)).collect();
            assert!((dot(b, &above) - 1.0 / 24.0).abs() < 1e-15);
        }
    }
    assert!(parts[1].is_l_stable());
}

/// A Rosenbrock method has the conditions of a Runge-Kutta method with matrix α, except that an
/// only branch hangs by α + Γ (Hairer & Wanner II, IV.7). Each tree is (order, density, weights).
fn rosenbrock_trees(alpha: &[Vec<f64>], beta: &[Vec<f64>]) -> Vec<(usize, f64, Vec<f64>)> {
    let times = |m: &[Vec<f64>], v: &[f64]| m.iter().map(|row| dot(row, v)).collect::<Vec<_>>();
    // Each tree also carries its weights with α on every edge at the root.
    let ones = vec![1.0; alpha.len()];
    let mut trees = vec![(1, 1.0, ones.clone(), ones)];
    for order in 2..=5 {
        let smaller = trees.clone();
        for (trunk, branch) in smaller.iter().flat_map(|t| smaller.iter().map(move |b| (t, b))) {
            if trunk.0 + branch.0 == order {
                let hung = times(alpha, &branch.2);
                let bushy: Vec<_> = trunk.3.iter().zip(hung).map(|(t, b)| t * b).collect();
                let weights = if trunk.0 == 1 { times(beta, &branch.2) } else { bushy.clone() };
                let density = trunk.1 / trunk.0 as f64 * branch.1 * order as f64;
                trees.push((order, density, weights, bushy));
            }
        }
    }
    trees.into_iter().map(|(order, density, weights, _)| (order, density, weights)).collect()
}

#[test]
fn rodas5p_and_its_interpolant_have_their_orders() {
    let (gamma, len) = (RODAS5P.transformation(), RODAS5P.c.len());
    let alpha: Vec<_> = RODAS5P.a.iter().map(|row| transformed(row, &gamma, len)).collect();
    let linear = RODAS5P.linear_tableau();
    let ones = vec![1.0; len];
    for i in 0..len {
        assert!((dot(&alpha[i], &ones) - RODAS5P.c[i]).abs() < 1e-13);
        assert!((dot(&gamma[i], &ones) - RODAS5P.d[i]).abs() < 1e-13);
    }
    for (order, density, weights) in rosenbrock_trees(&alpha, &linear.a) {
        let step = dot(&linear.b, &weights);
        assert!((step - 1.0 / density).abs() < 1e-13);
        if order <= RODAS5P.embedded_order {
            assert!(dot(&gamma[len - 1], &weights).abs() < 1e-13);
            for s in FRACTIONS {
                let q = RODAS5P.dense.iter().map(|h| dot(&transformed(h, &gamma, len), &weights));
                let value = s * step + s * (1.0 - s) * q.rev().fold(0.0, |sum, q| sum * s + q);
                assert!((value - s.powi(order as i32) / density).abs() < 1e-12);
            }
        }
    }
    assert!(linear.is_l_stable());
}
