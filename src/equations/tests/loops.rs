//! Arrays compiled to loops, against the same arrays written out, which share no code with them after
//! the deck is read.

use super::*;
use crate::equations::compile::compile_unrolling;
use crate::linear::vector::irregular;
use crate::model::{Direction, Equations, Form, Function, Gradient, Response};
use crate::parallel::ParallelSettings;

fn both(deck: Value) -> [Model; 2] {
    let (section, events, responses) = sections(deck);
    let lists = lists(&section, &events, &responses);
    [0, usize::MAX].map(|most| compile_unrolling(&lists, &Communicator::serial(), most).unwrap())
}

fn grid(equations: &[&str]) -> Value {
    json!({
        "Sizes": {"N": 13, "M": 10, "from[e]": "mod(5*e, N) + 1", "to[e]": [3, 3, 13, 1, 7, 2, 9, 9, 4, 1, 12]},
        "Indices": {"i": "1..N", "j": "0..M-1", "k": "1..N", "e": "1..11"},
        "Parameters": {"a": 0.7, "b": "a^2 + 1/N", "w[i]": "1 + i/7", "c[j]": "a*j + b"},
        "Functions": {"hill(x, K)": "x^2/(K + x^2)"},
        "Tables": {"f": {"X": [0, 0.4, 0.9, 3], "Y": [1, 0, 2, 1], "Interpolation": "Cubic Spline"}},
        "States": {"u[i,j]": "1", "v[i]": "a*i", "s": "2"},
        "Definitions": {"mean": "sum(u[i,j] for i, j)/(N*M)", "row[i]": "sum(u[i,j]^2*c[j] for j)"},
        "Equations": equations,
        "Responses": {"G": {"Terminal": "mean*max(v[i] for i) + row[2]", "Integral": "sum(abs(v[i] - 1) for i)"}},
    })
}

const U: &str = "u[i,j]' = -u[i,j]";
const V: &str = "v[i]' = -v[i]";
const S: &str = "s' = -s";

const SYSTEMS: &[&[&str]] = &[
    &[
        "u[i,j]' = a*(u[max(i-1,1),j] + u[min(i+1,N),j] - 2*u[i,j]) + u[i,mod(j+1,M)]*u[i,mod(j-2,M)]",
        V,
        S,
    ],
    &[
        "u[i,j]' = exp(-u[i,j]*w[i])*sin(t*c[j]) + cos(v[i])/s + tanh(u[i,j])^b + log(1 + u[i,j])",
        V,
        S,
    ],
    &["u[i,j]' = if(i == j, v[i], if(j < i and s > 0, u[i-j,j], hill(u[i,j], a)))*mean", V, S],
    &[
        "u[i,j]' = if((i-6)^2 + (j-4)^2 < 10, u[i+1,j-1], 0) + f(u[i,j]) + f(t) + atan2(s, v[i])",
        V,
        S,
    ],
    &[
        U,
        "v[i]' = row[i]*row[N+1-i] + sum(v[k]*v[i-k] for k in 1..i-1) + prod(v[k] for k in 1..i)",
        S,
    ],
    &[
        U,
        "v[i]' = sum(((to[e] == i) - (from[e] == i))*w[to[e]]*sqrt(v[from[e]]) for e)",
        "s' = mean*min(u[i,j] for i, j)",
    ],
    &[
        U,
        "v[i]' = sum(if(k != i, sin(v[k] - v[i])/abs(k - i), 0) for k) + if(i > 1, row[i-1], floor(3*s))",
        S,
    ],
    &[
        U,
        "w[i]*v[i]' = if(v[i] > 1, erf(v[i]), sinc(v[i])) + if(mod(i, 2) == 0, gamma(s), lgamma(v[i]))",
        S,
    ],
    &[
        U,
        "v[i-1]' + 4*v[i]' + v[i+1]' = row[i] for i in 2..N-1",
        "v[1] = v[2]^2",
        "v[N]' = s",
        "0 = s - mean",
    ],
    &[
        "0 = u[i,j-1] - 3*u[i,j] + u[i,j+1]*v[i] for i, j in 1..M-2",
        "u[i,0] = u[i,1]",
        "u[i,M-1] = w[i]",
        V,
        "s*s' = 1",
    ],
    &[U, "sum(v[k]'/(i + k) for k) = -v[i]^3", S],
];

fn irregulars(len: usize, seed: usize) -> Vec<f64> {
    (0..len).map(|k| 0.2 + (1e3 * irregular(k + 1000 * seed)).sin().abs()).collect()
}

/// Values, products, transposed products and second products, end to end.
fn derivatives(function: &dyn Function, at: &Point, weights: &[f64]) -> Vec<Vec<f64>> {
    let [x, x_dot, p] =
        [(at.x, 4), (at.x_dot, 5), (at.p, 6)].map(|(it, seed)| irregulars(it.len(), seed));
    let (along, mut all) =
        (Direction::new(0.3, &x, &x_dot, &p), vec![vec![f64::NAN; weights.len()]; 2]);
    function.evaluate(at, &mut all[0]).unwrap();
    function.product(at, &along, &mut all[1]).unwrap();
    for is_second in [false, true] {
        let [mut x, mut x_dot, mut p] = [at.x, at.x_dot, at.p].map(|it| vec![1.0; it.len()]);
        let out = &mut Gradient::new(&mut x, &mut x_dot, &mut p);
        match is_second {
            false => function.transposed_product(at, weights, out).unwrap(),
            true => function.second_product(at, weights, &along, out).unwrap(),
        }
        all.push([x, x_dot, p].concat());
    }
    all
}

#[test]
fn loops_agree_with_their_elements_written_out() {
    for equations in SYSTEMS {
        let models = both(grid(equations));
        let [looped, unrolled] = models.each_ref().map(|model| model.description());
        assert_eq!(
            (looped.form, &looped.algebraic),
            (unrolled.form, &unrolled.algebraic),
            "{equations:?}"
        );
        let n = looped.size();
        let (x, x_dot) =
            (irregulars(n, 1), irregulars(if looped.form == Form::Explicit { 0 } else { n }, 2));
        let at = Point::new(0.5, &x, &x_dot, &looped.parameters);
        // The two may pair a DAE's equations with its states differently.
        let [first, second] = models.each_ref().map(|model| values(&**model, &at));
        let nearest = |value: f64| {
            (0..n).min_by(|&a, &b| (second[a] - value).abs().total_cmp(&(second[b] - value).abs()))
        };
        let rows: Vec<_> = (0..n)
            .map(|i| if looped.form == Form::Explicit { i } else { nearest(first[i]).unwrap() })
            .collect();
        let (weights, mut moved) = (irregulars(n, 3), vec![0.0; n]);
        rows.iter().zip(&weights).for_each(|(&row, &weight)| moved[row] = weight);
        let found = derivatives(&Equations(&*models[0]), &at, &weights);
        let mut expected = derivatives(&Equations(&*models[1]), &at, &moved);
        let reordered = |values: &[f64], width: usize| {
            rows.iter().flat_map(|row| values[row * width..][..width].to_vec()).collect::<Vec<_>>()
        };
        (0..2).for_each(|k| expected[k] = reordered(&expected[k], 1));
        assert_close(&found.concat(), &expected.concat(), 1e-11);
        let [found, expected] = models.each_ref().map(|model| jacobians(&**model, &at));
        assert_close(&found.concat(), &expected.map(|it| reordered(&it, n)).concat(), 1e-11);
        for term in [|it: &Response| it.terminal.clone(), |it: &Response| it.integral.clone()] {
            let [found, expected] = [looped, unrolled]
                .map(|it| derivatives(&*term(&it.responses[0]).unwrap(), &at, &[1.5]));
            assert_close(&found.concat(), &expected.concat(), 1e-11);
        }
    }
}

fn plate(n: usize, reaction: &str) -> Model {
    model(json!({
        "Sizes": {"N": n},
        "Indices": {"i": "1..N", "j": "1..N"},
        "Parameters": {"D": 1},
        "States": {"u[i,j]": "0", "v[i,j]": "0"},
        "Equations": [
            format!("u[i,j]' = D*(u[max(i-1,1),j] + u[min(i+1,N),j] + u[i,max(j-1,1)] + u[i,min(j+1,N)] - 4*u[i,j]) + {reaction}"),
            "v[i,j]' = 50*(u[i,j] - v[i,j])",
        ],
    }))
}

#[test]
fn threads_do_not_change_a_bit() {
    let model = plate(201, "exp(-v[i,j])*sum(u[i,j] for i, j)");
    let n = model.description().size();
    let (x, weights) = (irregulars(n, 1), irregulars(n, 2));
    let on = |threads| {
        let pool = ParallelSettings { threads: Some(threads) }.pool(&Communicator::serial());
        pool.run(|| derivatives(&Equations(&*model), &Point::new(0.0, &x, &[], &[1.0]), &weights))
    };
    assert!(on(1) == on(3));
}

#[test]
fn a_shared_sum_stays_out_of_the_matrix() {
    let [local, global] = ["v[i,j]", "sum(u[i,j] for i, j)"].map(|reaction| plate(30, reaction));
    assert_eq!(local.description().pattern().entry_count(), 8 * 900 - 4 * 30);
    assert!(
        !global.description().has_sparsity() && global.description().prefers_krylov == Some(true)
    );
}

/// With little diffusion it uses the blocks, and with much the factors. Either nearly inverts.
#[test]
fn the_preconditioner_inverts_the_iteration_matrix_and_its_transpose() {
    let (model, shift) = (plate(20, "-20*u[i,j]*v[i,j]"), 2.0);
    let (x, r) = (irregulars(800, 1), irregulars(800, 2));
    for (diffusion, tolerance) in [(1e-7, 1e-6), (1e5, 1e-8)] {
        let p = [diffusion];
        let (at, mut preconditioner) =
            (Point::new(0.0, &x, &[], &p), model.preconditioner().unwrap());
        preconditioner.prepare(&at, shift, true).unwrap();
        let (mut z, mut transposed, mut product) = (r.clone(), r.clone(), vec![0.0; 800]);
        preconditioner.solve(&mut z).unwrap();
        model.product(&at, &Direction::new(0.0, &z, &[], &[]), &mut product).unwrap();
        let times_matrix = |z: &[f64], product: &[f64]| -> Vec<_> {
            z.iter().zip(product).map(|(z, it)| shift * z - it).collect()
        };
        assert_close(&times_matrix(&z, &product), &r, tolerance);
        preconditioner.solve_transposed(&mut transposed).unwrap();
        product.fill(0.0);
        model
            .transposed_product(
                &at,
                &transposed,
                &mut Gradient::new(&mut product, &mut [], &mut []),
            )
            .unwrap();
        assert_close(&times_matrix(&transposed, &product), &r, tolerance);
    }
}
