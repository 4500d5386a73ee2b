//! Random systems: compiled code against a plain evaluation, and derivatives against differences.

use std::rc::Rc;

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::*;
use crate::model::{Direction, Gradient};

/// The values of these make a point.
const VARIABLES: [&str; 9] = ["t", "x", "y", "z", "x'", "y'", "z'", "a", "b"];
type Variables = [f64; 9];

/// Each keeps moderate operands moderate, and inside its domain.
#[allow(clippy::type_complexity)]
const TEMPLATES: &[(&str, fn(f64, f64) -> f64)] = &[
    ("U + V", |u, v| u + v),
    ("U - V", |u, v| u - v),
    ("-U - 2*V", |u, v| -u - 2.0 * v),
    ("U*V", |u, v| u * v),
    ("V/3 - U*-V", |u, v| v / 3.0 + u * v),
    ("U/(1 + V^2)", |u, v| u / (1.0 + v * v)),
    ("sin(U - V) - sin(V - U)*cos(V - U)", |u, v| (u - v).sin() * (1.0 + (u - v).cos())),
    ("cos(U) + tan(sin(V))", |u, v| u.cos() + v.sin().tan()),
    ("asin(sin(U)/2)*acos(cos(V)/2)", |u, v| (u.sin() / 2.0).asin() * (v.cos() / 2.0).acos()),
    ("atan(-U) + atan2(V, 2 + sin(U))", |u, v| v.atan2(2.0 + u.sin()) - u.atan()),
    ("sinh(tanh(U))/cosh(-V)", |u, v| u.tanh().sinh() / v.cosh()),
    ("exp(-U^2) - exp(-V**2)", |u, v| (-u * u).exp() - (-v * v).exp()),
    ("log(1 + U^2) - log10(2 + V^4)", |u, v| (u * u).ln_1p() - (2.0 + v.powi(4)).log10()),
    ("sqrt(1 + U^2)*(2 + V^2)^-1.5", |u, v| u.hypot(1.0) * (2.0 + v * v).powf(-1.5)),
    ("(2 + sin(U))^cos(V)", |u, v| (2.0 + u.sin()).powf(v.cos())),
    ("abs(U - 0.1) + sign(V - 0.1)", |u, v| (u - 0.1).abs() + (v - 0.1).signum()),
    ("min(U, 0.3) - max(U, V)", |u, v| u.min(0.3) - u.max(v)),
    ("floor(U + 0.37)*V", |u, v| (u + 0.37).floor() * v),
    ("if(U > 0.2 and not V <= 0.1, log(U), V)", |u, v| if u > 0.2 && v > 0.1 { u.ln() } else { v }),
    ("(U < 0.1 or V >= 0.6)*U", |u, v| if u < 0.1 || v >= 0.6 { u } else { 0.0 }),
];

#[derive(Clone)]
struct Expression {
    text: String,
    value: Rc<dyn Fn(&Variables) -> f64>,
}

struct Source(TestRng);

impl Source {
    fn new(seed: u8) -> Self {
        Self(TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]))
    }

    fn below(&mut self, count: usize) -> usize {
        self.0.next_u32() as usize % count
    }

    fn numbers<const N: usize>(&mut self) -> [f64; N] {
        std::array::from_fn(|_| f64::from(self.0.next_u32()) / f64::from(u32::MAX) * 2.0 - 1.0)
    }

    /// Three expressions of these variables, which share subexpressions.
    fn expressions(&mut self, variables: &[usize]) -> Vec<Expression> {
        let leaf =
            |&i: &usize| Expression { text: VARIABLES[i].into(), value: Rc::new(move |v| v[i]) };
        let mut pool: Vec<_> = variables.iter().map(leaf).collect();
        for _ in 0..14 {
            let [u, v] = [(); 2].map(|()| pool[self.below(pool.len())].clone());
            let (template, apply) = TEMPLATES[self.below(TEMPLATES.len())];
            let text = template.replace('U', &u.text).replace('V', &v.text);
            let value = Rc::new(move |at: &Variables| apply((u.value)(at), (v.value)(at)));
            pool.push(Expression { text: format!("({text})"), value });
        }
        pool.split_off(pool.len() - 3)
    }
}

fn point(v: &Variables) -> Point<'_> {
    Point::new(v[0], &v[1..4], &v[4..7], &v[7..])
}

fn direction(v: &Variables) -> Direction<'_> {
    Direction::new(v[0], &v[1..4], &v[4..7], &v[7..])
}

/// The coefficient of each row's own derivative: no template can cancel it.
const MASS: f64 = 1.37;

/// A system whose row i is the i-th expression plus a term that keeps it regular.
fn implicit_system(expressions: &[Expression]) -> Model {
    let equation = |i: usize| format!("{} = -{MASS}*{}", expressions[i].text, VARIABLES[4 + i]);
    model(deck(&[&equation(0), &equation(1), &equation(2)]))
}

fn difference(v: &Variables, along: &Variables, f: impl Fn(&Variables) -> Vec<f64>) -> Vec<f64> {
    let h = 1e-6;
    let [ahead, behind] = [h, -h].map(|h| f(&std::array::from_fn(|i| v[i] + h * along[i])));
    ahead.iter().zip(behind).map(|(a, b)| (a - b) / (2.0 * h)).collect()
}

fn unit(index: usize) -> Variables {
    std::array::from_fn(|i| f64::from(i == index))
}

/// The entries for x, x' and p end to end.
fn gradient(add: impl FnOnce(&mut Gradient)) -> Vec<f64> {
    let mut parts = ([1.0; 3], [1.0; 3], [1.0; 2]);
    add(&mut Gradient::new(&mut parts.0, &mut parts.1, &mut parts.2));
    [&parts.0[..], &parts.1, &parts.2].concat().iter().map(|sum| sum - 1.0).collect()
}

#[test]
fn compiled_code_agrees_with_a_plain_evaluation() {
    for seed in 0..100 {
        let mut source = Source::new(seed);
        let expressions = source.expressions(&[0, 1, 2, 3, 7, 8]);
        let model = implicit_system(&expressions);
        for v in [(); 5].map(|()| source.numbers()) {
            let expected: Vec<_> = expressions.iter().map(|e| -(e.value)(&v) / MASS).collect();
            assert_close(&values(&*model, &point(&v)), &expected, 1e-12);
        }
    }
}

#[test]
fn every_processor_gets_the_same_bits() {
    let results = |is_shunned: bool, texts: &[String], v: &Variables| {
        crate::equations::native::IS_SHUNNED.set(is_shunned);
        let model = model(deck(&texts.iter().map(String::as_str).collect::<Vec<_>>()));
        let (at, mut product) = (point(v), [0.0; 3]);
        model.product(&at, &direction(v), &mut product).unwrap();
        let second =
            gradient(|out| model.second_product(&at, &v[..3], &direction(v), out).unwrap());
        let all = [values(&*model, &at), jacobians(&*model, &at).concat(), product.into(), second];
        all.concat().iter().map(|it| if it.is_nan() { 0 } else { it.to_bits() }).collect::<Vec<_>>()
    };
    for seed in 0..30 {
        // Many terms that all rows share are more than the registers hold.
        let mut source = Source::new(seed);
        let terms = (0..1 + seed / 2).flat_map(|_| source.expressions(&[0, 1, 2, 3, 7, 8]));
        let terms: Vec<_> = terms.map(|term| format!("({})", term.text)).collect();
        let rows = [("x", " + "), ("y", " * "), ("z", " - ")];
        let texts = rows.map(|(state, sign)| format!("{state}' = {}", terms.join(sign)));
        let v = source.numbers();
        assert_eq!(results(false, &texts, &v), results(true, &texts, &v), "seed {seed}");
    }
}

#[test]
fn derivatives_agree_with_differences() {
    for seed in 100..160 {
        let mut source = Source::new(seed);
        let model = implicit_system(&source.expressions(&[0, 1, 2, 3, 4, 5, 6, 7, 8]));
        let (v, along, weights) = (source.numbers(), source.numbers(), source.numbers::<3>());
        let slope = |along: &Variables| difference(&v, along, |v| values(&*model, &point(v)));

        let mut product = [f64::NAN; 3];
        model.product(&point(&v), &direction(&along), &mut product).unwrap();
        assert_close(&product, &slope(&along), 1e-6);

        let columns: Vec<_> = (1..9).map(|i| slope(&unit(i))).collect();
        for (matrix, columns) in jacobians(&*model, &point(&v)).iter().zip(columns.chunks(3)) {
            assert_close(matrix, &(0..9).map(|k| columns[k % 3][k / 3]).collect::<Vec<_>>(), 1e-6);
        }

        let transposed = |v: &Variables| {
            gradient(|out| model.transposed_product(&point(v), &weights, out).unwrap())
        };
        let weigh = |column: &Vec<f64>| column.iter().zip(weights).map(|(c, w)| c * w).sum();
        assert_close(&transposed(&v), &columns.iter().map(weigh).collect::<Vec<_>>(), 1e-6);

        let second = gradient(|out| {
            model.second_product(&point(&v), &weights, &direction(&along), out).unwrap();
        });
        assert_close(&second, &difference(&v, &along, transposed), 1e-6);
    }
}

#[test]
fn taylor_series_satisfy_their_equations() {
    for seed in 160..220 {
        let mut source = Source::new(seed);
        let model = implicit_system(&source.expressions(&[0, 1, 2, 3, 7, 8]));
        let (v, scale) = (source.numbers(), 0.01);
        let switches = model.description().switches.as_ref();
        let mut branches = vec![0.0; switches.map_or(0, |switches| switches.branch_count())];
        switches.inspect(|switches| switches.select(&point(&v), &mut branches));
        let start = Point { branches: &branches, ..point(&v) };
        let mut series = [0.0; 3 * 16];
        model.taylor_series(&start, scale, &mut series).unwrap();

        let sum = |weight: &dyn Fn(usize) -> f64| {
            [0, 1, 2].map(|i| (0..16).map(|k| weight(k) * series[3 * k + i]).sum::<f64>())
        };
        let (x, slope) = (sum(&|_| 1.0), sum(&|k| k as f64 / scale));
        assert_close(&slope, &values(&*model, &Point { t: v[0] + scale, x: &x, ..start }), 1e-11);
    }
}

#[test]
fn selected_branches_satisfy_their_guards_and_wrong_ones_do_not() {
    for seed in 0..60 {
        let mut source = Source::new(seed);
        let model = implicit_system(&source.expressions(&[0, 1, 2, 3, 7, 8]));
        let Some(switches) = &model.description().switches else { continue };
        let (mut branches, mut guards) =
            (vec![0.0; switches.branch_count()], vec![0.0; switches.guard_count()]);
        switches.select(&point(&source.numbers()), &mut branches);
        let v = source.numbers();
        let held = Point { branches: &branches, ..point(&v) };
        switches.guards().evaluate(&held, &mut guards).unwrap();
        let is_natural = values(&*model, &held) == values(&*model, &point(&v));
        assert!(is_natural || guards.iter().any(|&g| g < 0.0), "seed {seed}");
        switches.select(&point(&v), &mut branches);
        switches
            .guards()
            .evaluate(&Point { branches: &branches, ..point(&v) }, &mut guards)
            .unwrap();
        assert!(guards.iter().all(|&g| g >= 0.0), "seed {seed}: {guards:?}");
    }
}

#[test]
fn scrambled_text_is_refused_or_compiled_without_a_panic() {
    let pieces = "x y x' a t 0 1 2.5 1e308 e . , ( ) ( ) + - * / ^ ² ⁻ ′ < >= = not and or if( max( \
        floor( sqrt( sign( é \u{a0} \u{301} ]";
    let pieces: Vec<_> = pieces.split(' ').collect();
    let (mut source, mut compiled) = (Source::new(0), 0);
    for _ in 0..20_000 {
        let text: String =
            (0..source.below(9)).map(|_| pieces[source.below(pieces.len())]).collect();
        compiled += usize::from(try_model(deck(&[&format!("x' = {text}"), "y' = 1"])).is_ok());
    }
    assert!(compiled > 100, "only {compiled} were valid");
}
