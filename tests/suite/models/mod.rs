//! Models from closures and formulas, and the check of their derivatives.

use tempora::{
    Direction, Exact, Form, Formula, Function, Gradient, ModelEvaluator, Ode, Point, Scalar,
    Sparsity, Variables, check_jacobian,
};

fn values(model: &dyn ModelEvaluator, x: &[f64], x_dot: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; x.len()];
    model.evaluate(&Point::new(0.5, x, x_dot, model.description().parameters()), &mut out).unwrap();
    out
}

fn predation() -> Ode<'static, impl Function> {
    Ode::with_parameters([2.0, 3.0], [("appetite", 4.0)], |t, x, p, dx| {
        dx[0] = t - p[0] * x[0] * x[1];
        dx[1] = x[0] * x[0];
    })
    .describe(|model| model.with_names(["prey", "predator"]))
}

#[test]
fn mass_matrices_give_residuals() {
    assert_eq!(values(&predation(), &[2.0, 3.0], &[]), [-23.5, 4.0]);
    let constant = predation().with_mass_matrix([(0, 0, 2.0), (0, 1, 1.0)]);
    assert_eq!(constant.description().form(), Form::MassMatrix);
    assert_eq!(values(&constant, &[2.0, 3.0], &[1.0, 5.0]), [30.5, -4.0]);
    let varying = predation().with_varying_mass_matrix(|at, out| out[1] = at.x[0] * at.x_dot[1]);
    assert_eq!(varying.description().form(), Form::Implicit);
    assert_eq!(values(&varying, &[2.0, 3.0], &[1.0, 5.0]), [23.5, 6.0]);
}

#[test]
fn a_mass_entry_outside_the_matrix_is_named() {
    let (model, at) = (
        predation().with_mass_matrix([(1, 2, 1.0)]),
        Point::new(0.0, &[0.0; 2], &[0.0; 2], &[1.0]),
    );
    assert!(model.evaluate(&at, &mut [0.0; 2]).unwrap_err().to_string().contains("(1, 2)"));
}

#[test]
fn the_check_names_a_wrong_entry_and_a_gap_in_the_sparsity() {
    let at = Point::new(0.5, &[2.0, 3.0], &[], &[4.0]);
    let with_factor = |factor: f64| {
        predation().with_jacobian(move |at, jacobian| {
            jacobian.add(0, 0, -at.p[0] * at.x[1]);
            jacobian.add(0, 1, -at.p[0] * at.x[0]);
            jacobian.add(1, 0, factor * at.x[0]);
        })
    };
    assert_eq!(check_jacobian(&with_factor(2.0), &at).unwrap(), []);
    let with_mass = with_factor(2.0).with_mass_matrix([(0, 1, 3.0)]);
    assert_eq!(check_jacobian(&with_mass, &Point::new(0.5, at.x, &[1.0; 2], at.p)).unwrap(), []);
    let found = check_jacobian(&with_factor(1.0), &at).unwrap();
    assert_eq!(
        found.iter().map(ToString::to_string).collect::<Vec<_>>(),
        ["the derivative of the equation of `predator` by `prey` is 2.000000e0 from `jacobian`, \
          but 4.000000e0 from differences"]
    );
    let gapped = predation().describe(|model| model.with_sparsity(|| Sparsity::band(2, 1, 0)));
    let found = check_jacobian(&gapped, &at).unwrap();
    assert_eq!((found.len(), found[0].source, &*found[0].variable), (1, "sparsity", "predator"));
}

struct Everything;

impl Formula for Everything {
    fn evaluate<S: Scalar>(&self, at: &Variables<S>, out: &mut [S]) {
        let [a, b] = [at.x[0], at.x[1]];
        let roots = [a.sqrt(), b.cbrt(), a.recip(), a.powi(-3), b.powf(1.5), a.pow(b)];
        let logarithms = [a.exp(), b.exp_m1(), a.ln(), b.ln_1p(), a.log10()];
        let circular =
            [a.sin(), b.cos(), a.tan(), b.asin(), a.acos(), b.atan(), a.atan2(-b), b.atan2(a)];
        let hyperbolic = [a.sinh(), b.cosh(), a.tanh(), b.asinh(), (a + 1.0).acosh(), b.atanh()];
        let piecewise = [(a - b).abs(), a.max(b), a.min(b), (a * 1e4).tanh()];
        out[0] = roots.into_iter().chain(logarithms).chain(piecewise).sum();
        out[1] = circular.into_iter().chain(hyperbolic).sum::<S>() * at.p[0] / (at.t + b);
    }
}

#[test]
fn exact_derivatives_agree_with_differences() {
    let model = Ode::from_function([0.0; 2], Exact(Everything))
        .describe(|model| model.with_parameters([("p", 2.0)]));
    assert_eq!(check_jacobian(&model, &Point::new(1.0, &[0.3, 0.6], &[], &[2.0])).unwrap(), []);
    let along = Direction::new(0.0, &[1.0, -0.5], &[], &[]);
    let slope = |x: [f64; 2]| {
        let mut out = [0.0; 2];
        model.product(&Point::new(1.0, &x, &[], &[2.0]), &along, &mut out).unwrap();
        out[0] + out[1]
    };
    let (at, mut second) = (Point::new(1.0, &[0.3, 0.6], &[], &[2.0]), [0.0; 2]);
    model
        .second_product(&at, &[1.0; 2], &along, &mut Gradient::new(&mut second, &mut [], &mut []))
        .unwrap();
    let by_a = (slope([0.3 + 1e-6, 0.6]) - slope([0.3 - 1e-6, 0.6])) / 2e-6;
    let by_b = (slope([0.3, 0.6 + 1e-6]) - slope([0.3, 0.6 - 1e-6])) / 2e-6;
    crate::support::assert_close(&second, &[by_a, by_b], 1e-6, 0.0);
}

#[test]
fn an_infinite_slope_spoils_only_its_own_column() {
    struct Drain;
    impl Formula for Drain {
        fn evaluate<S: Scalar>(&self, at: &Variables<S>, out: &mut [S]) {
            out[0] = at.x[1] * 2.0 - at.x[0].sqrt() + at.x[0].powf(0.3);
        }
    }
    let (at, mut out) = (Point::new(0.0, &[0.0, 1.0], &[], &[]), [0.0]);
    Exact(Drain).product(&at, &Direction::new(0.0, &[0.0, 1.0], &[], &[]), &mut out).unwrap();
    assert_eq!(out, [2.0]);
}
