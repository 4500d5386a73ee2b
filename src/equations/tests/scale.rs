//! Large systems, which span many pieces of code and would overflow a recursion.

use super::*;
use crate::model::{Direction, Gradient};

fn large(size: usize, definitions: Vec<(String, String)>, rate: impl Fn(usize) -> String) -> Value {
    let states: IndexMap<_, _> = (0..size).map(|i| (format!("x{i}"), "1")).collect();
    let equations: Vec<_> = (0..size).map(|i| format!("x{i}' = {}", rate(i))).collect();
    json!({"States": states, "Definitions": IndexMap::<_, _>::from_iter(definitions), "Equations": equations})
}

fn sum(size: usize, term: impl Fn(usize) -> String) -> String {
    (0..size).map(term).collect::<Vec<_>>().join(" + ")
}

#[test]
fn a_dense_row_and_column_stay_linear() {
    let n = 20_000;
    let rate = |i| if i == 0 { sum(n, |j| format!("x{j}")) } else { format!("x0 - x{i}") };
    let model = model(large(n, Vec::new(), rate));
    assert_eq!(model.description().pattern().entry_count(), 3 * n - 2);
    let x: Vec<f64> = (0..n).map(|i| i as f64).collect();
    let f = values(&*model, &at(0.0, &x));
    assert_eq!((f[0], f[n - 1]), ((n * (n - 1) / 2) as f64, -x[n - 1]));
}

#[test]
fn a_long_chain_of_definitions_is_shared() {
    let n = 3_000;
    let link = |i| (format!("d{i}"), if i == n { "x0".into() } else { format!("d{} + x1", i + 1) });
    let model = model(large(n, (0..=n).map(link).collect(), |i| format!("d{i}")));
    let expected: Vec<f64> = (0..n).map(|i| (1 + n - i) as f64).collect();
    assert_eq!(values(&*model, &at(0.0, &vec![1.0; n])), expected);
}

#[test]
fn coupled_oscillators_share_batches_across_pieces() {
    let n = 50;
    let model = model(large(n, Vec::new(), |i| sum(n, |j| format!("sin(x{j} - x{i})"))));
    let x: Vec<f64> = (0..n).map(|i| (i * i) as f64 / 7.0).collect();
    let by_row = |term: &dyn Fn(usize, usize) -> f64| -> Vec<f64> {
        (0..n).map(|i| (0..n).map(|j| term(i, j)).sum()).collect()
    };
    assert_close(&values(&*model, &at(0.0, &x)), &by_row(&|i, j| (x[j] - x[i]).sin()), 1e-13);

    // The Jacobian is symmetric.
    let expected = by_row(&|i, j| (x[j] - x[i]).cos() * (x[j] - x[i]));
    let (mut forward, mut reverse) = (vec![0.0; n], vec![0.0; n]);
    model.product(&at(0.0, &x), &Direction::new(0.0, &x, &[], &[]), &mut forward).unwrap();
    let mut gradient = Gradient::new(&mut reverse, &mut [], &mut []);
    model.transposed_product(&at(0.0, &x), &x, &mut gradient).unwrap();
    assert_close(&forward, &expected, 1e-11);
    assert_close(&reverse, &expected, 1e-11);
}

#[test]
fn a_huge_jacobian_is_refused() {
    let n = 2_000;
    let mean = vec![("s".to_owned(), sum(n, |j| format!("x{j}")))];
    let error = try_model(large(n, mean, |i| format!("s - x{i}"))).err().unwrap();
    assert!(error.to_string().contains("limit of 2000000"), "{error}");
}
