//! Every factorisation, against systems built from a known solution.

use num_complex::Complex64;

use super::{Decomposition, FactorError, Pencil, Scheme};
use crate::linear::Sparsity;
use crate::parallel::threads;

/// A repeatable number between −1 and 1.
fn noise(seed: usize) -> f64 {
    ((seed as f64 + 1.0) * 12.9898).sin() * 43758.5453 % 1.0
}

fn grid(side: usize) -> Sparsity {
    let neighbours = |k: usize| [(k, k + side), (k + side, k), (k, k + 1), (k + 1, k)];
    let is_inside = |&(i, j): &(usize, usize)| i.abs_diff(j) != 1 || i.max(j) % side != 0;
    Sparsity::from_entries(side * side, (0..side * side).flat_map(neighbours).filter(is_inside))
}

fn scattered(n: usize) -> Sparsity {
    Sparsity::from_entries(n, (0..3 * n).map(|k| (k / 3, (noise(k).abs() * n as f64) as usize)))
}

fn schemes(sparsity: &Sparsity) -> [Scheme; 3] {
    [Scheme::dense(sparsity.size()), Scheme::band(sparsity), Scheme::sparse(sparsity)]
}

/// The largest error of a solve with these factors.
fn error(factors: &mut Decomposition, pencil: &Pencil, shift: Complex64) -> f64 {
    let (n, is_complex) = (pencil.sparsity.size(), shift.im != 0.0);
    let x = |i| Complex64::new(noise(7 * i), if is_complex { noise(11 * i) } else { 0.0 });
    let mut b = vec![Complex64::ZERO; n];
    for (k, (i, j)) in pencil.sparsity.entries().enumerate() {
        b[i] += (shift * pencil.e.map_or(f64::from(i == j), |e| e[k]) + pencil.a[k]) * x(j);
    }
    let (mut re, mut im): (Vec<_>, Vec<_>) = b.iter().map(|b| (b.re, b.im)).unzip();
    factors.solve(&mut re, if is_complex { &mut im } else { &mut [] });
    let errors = (0..n).map(|i| (Complex64::new(re[i], im[i]) - x(i)).norm());
    errors.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)
}

/// Solves accurately, and returns whether it took the pivoting fallback.
fn solves(scheme: &Scheme, pencil: &Pencil, shift: Complex64) -> bool {
    let mut factors = Decomposition::new(scheme, pencil.sparsity, shift.im != 0.0).unwrap();
    let case = format!("{}, {} rows, shift {shift}", scheme.name(), pencil.sparsity.size());
    for _ in 0..2 {
        factors.factor(scheme, pencil, shift).expect(&case);
        let error = error(&mut factors, pencil, shift);
        assert!(error < 1e-9, "{case}: error {error:e}");
    }
    factors.has_fallen_back()
}

fn patterns() -> Vec<Sparsity> {
    let widths =
        [(0, 0), (1, 1), (2, 1), (2, 2), (0, 3), (4, 4), (5, 0), (9, 12), (30, 26), (40, 50)];
    let bands = widths.iter().flat_map(|&(l, u)| [5, 6, 61, 62].map(|n| Sparsity::band(n, l, u)));
    let others = [grid(7), grid(20), scattered(18), scattered(90), Sparsity::band(100, 40, 40)];
    (0..=34).map(Sparsity::dense).chain(bands).chain(others).collect()
}

#[test]
fn dominant_matrices_need_no_fallback() {
    for sparsity in patterns() {
        let a: Vec<_> = (0..sparsity.entry_count()).map(noise).collect();
        let mass = |(k, (i, j))| if i == j { 1.5 } else { 0.01 * noise(3 * k) };
        let e: Vec<_> = sparsity.entries().enumerate().map(mass).collect();
        for scheme in schemes(&sparsity) {
            for e in [None, Some(&e[..])] {
                for (re, im) in
                    [(12.0, 0.0), (-12.0, 0.0), (1e100, 0.0), (5.0, 11.0), (1e99, 1e100)]
                {
                    let pencil = Pencil { sparsity: &sparsity, a: &a, e };
                    assert!(!solves(&scheme, &pencil, Complex64::new(re, im)));
                }
            }
        }
    }
}

/// Rows `2k` and `2k + 1` of a dominant matrix are exchanged, leaving a tiny or zero diagonal.
#[test]
fn small_pivots_are_noticed() {
    let pairs =
        |n| Sparsity::from_entries(n, scattered(n).entries().chain((0..n).map(|i| (i, i ^ 1))));
    let bands = [1, 2, 4, 7].map(|width| Sparsity::band(40, width, width));
    for sparsity in bands.into_iter().chain([pairs(6), pairs(20), pairs(80)]) {
        for tiny in [0.0, 1e-13] {
            let entry = |(k, (i, j)): (usize, (usize, usize))| match i ^ j {
                0 => tiny,
                1 => 8.0,
                _ => noise(k),
            };
            let a: Vec<_> = sparsity.entries().enumerate().map(entry).collect();
            let pencil = Pencil { sparsity: &sparsity, a: &a, e: None };
            for shift in [Complex64::ZERO, Complex64::new(0.0, 1e-14)] {
                let [_, _, sparse] =
                    schemes(&sparsity).map(|scheme| solves(&scheme, &pencil, shift));
                assert!(sparse);
            }
        }
    }
}

#[test]
fn badly_scaled_rows_need_no_fallback() {
    for sparsity in [Sparsity::band(50, 2, 2), grid(9)] {
        let entry = |(k, (i, j))| (noise(k) + 6.0 * f64::from(i == j)) * 1e12_f64.powf(noise(i));
        let a: Vec<_> = sparsity.entries().enumerate().map(entry).collect();
        for scheme in [Scheme::band(&sparsity), Scheme::sparse(&sparsity)] {
            assert!(!solves(
                &scheme,
                &Pencil { sparsity: &sparsity, a: &a, e: None },
                Complex64::ZERO
            ));
        }
    }
}

#[test]
fn the_quick_kernel_returns_once_it_is_safe() {
    let sparsity = Sparsity::band(30, 1, 1);
    let a: Vec<_> = sparsity.entries().map(|(i, j)| i as f64 - j as f64).collect();
    let (scheme, pencil) =
        (Scheme::band(&sparsity), Pencil { sparsity: &sparsity, a: &a, e: None });
    let mut factors = Decomposition::new(&scheme, &sparsity, false).unwrap();
    for (shift, falls_back) in [(3.0, false), (1e-12, true), (3.0, false)] {
        factors.factor(&scheme, &pencil, shift.into()).unwrap();
        assert_eq!(factors.has_fallen_back(), falls_back);
        assert!(error(&mut factors, &pencil, shift.into()) < 1e-12);
    }
}

#[test]
fn an_empty_column_is_singular() {
    for sparsity in [Sparsity::dense(5), Sparsity::band(40, 2, 2), grid(8), grid(30)] {
        let entry = |(k, (i, j))| if j == 3 { 0.0 } else { noise(k) + 6.0 * f64::from(i == j) };
        let a: Vec<_> = sparsity.entries().enumerate().map(entry).collect();
        let pencil = Pencil { sparsity: &sparsity, a: &a, e: None };
        for scheme in schemes(&sparsity) {
            let mut factors = Decomposition::new(&scheme, &sparsity, false).unwrap();
            let outcome = factors.factor(&scheme, &pencil, Complex64::ZERO);
            let Err(FactorError::Singular(singular)) = outcome else { panic!("{outcome:?}") };
            assert!(scheme.name() == "Sparse LU" || singular.column == Some(3), "{singular:?}");
        }
    }
}

#[test]
fn incomplete_factors_are_complete_where_there_is_no_fill() {
    let sparsity = Sparsity::band(30, 3, 2);
    let a: Vec<_> = (0..sparsity.entry_count()).map(noise).collect();
    solves(
        &Scheme::incomplete(&sparsity),
        &Pencil { sparsity: &sparsity, a: &a, e: None },
        5.0.into(),
    );
}

#[test]
fn the_thread_count_does_not_change_the_bits() {
    let sparsity = Sparsity::dense(640);
    let a: Vec<_> = (0..sparsity.entry_count()).map(noise).collect();
    let solve = || {
        let scheme = Scheme::dense(640);
        let mut factors = Decomposition::new(&scheme, &sparsity, false).unwrap();
        factors
            .factor(&scheme, &Pencil { sparsity: &sparsity, a: &a, e: None }, 1.0.into())
            .unwrap();
        let mut b = a[..640].to_vec();
        factors.solve(&mut b, &mut []);
        b
    };
    let on = |count| {
        let builder = rayon::ThreadPoolBuilder::new().num_threads(count);
        builder.start_handler(move |_| threads::enlist(count)).build().unwrap().install(solve)
    };
    assert!(on(1) == on(2) && on(1) == on(3));
}
