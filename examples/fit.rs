//! Fits the rates of a reaction chain A → B → C to measurements of B, with the adjoint gradient and
//! the L-BFGS optimiser of the `argmin` crate.

use argmin::core::{CostFunction, Executor, Gradient, State};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use tempora::{
    Exact, Formula, IntegratorBuilder, ModelEvaluator, Ode, ParameterList, Response, Scalar,
    Solution, Variables,
};

const TIMES: [f64; 6] = [0.5, 1.0, 2.0, 3.0, 5.0, 8.0];
const TRUE_RATES: [f64; 2] = [1.2, 0.3];

/// The parameters are the logarithms of the rates, which keeps those positive.
struct Chain;

impl Formula for Chain {
    fn evaluate<S: Scalar>(&self, at: &Variables<S>, dx: &mut [S]) {
        let (first, second) = (at.p[0].exp() * at.x[0], at.p[1].exp() * at.x[1]);
        (dx[0], dx[1]) = (-first, first - second);
    }
}

/// The squared miss of B at one measurement.
struct Misfit([f64; 6]);

impl Formula for Misfit {
    fn evaluate<S: Scalar>(&self, at: &Variables<S>, term: &mut [S]) {
        let miss = at.x[1] - self.0[at.datum];
        term[0] = miss * miss;
    }
}

struct Fit<'m> {
    builder: IntegratorBuilder,
    model: &'m dyn ModelEvaluator,
}

impl Fit<'_> {
    fn solve(&self, parameters: &[f64]) -> Result<Solution, tempora::Error> {
        self.builder.setup(self.model).parameters(parameters).solve()
    }
}

impl CostFunction for Fit<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, parameters: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        Ok(self.solve(parameters)?.responses["misfit"])
    }
}

impl Gradient for Fit<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, parameters: &Vec<f64>) -> Result<Vec<f64>, argmin::core::Error> {
        Ok(self.solve(parameters)?.gradients["misfit"].clone())
    }
}

fn main() -> Result<(), argmin::core::Error> {
    let [a, b] = TRUE_RATES;
    let measured = TIMES.map(|t| a / (b - a) * ((-a * t).exp() - (-b * t).exp()));
    let model = Ode::from_function([1.0, 0.0], Exact(Chain)).describe(|model| {
        let misfit = Response::new("misfit").sum(TIMES, Exact(Misfit(measured)));
        model.with_parameters([("log_k1", 0.0), ("log_k2", 0.0)]).with_response(misfit)
    });
    let mut settings = ParameterList::new();
    settings.set("Integrator Settings/Final Time", 8.0);
    settings.set("Integrator Settings/Relative Tolerance", 1e-9);
    settings.set("Sensitivity Settings/Method", "Adjoint");
    let fit = Fit { builder: IntegratorBuilder::new(&settings)?, model: &model };

    let solver = LBFGS::new(MoreThuenteLineSearch::new(), 5).with_tolerance_grad(1e-7)?;
    let run =
        Executor::new(fit, solver).configure(|state| state.param(vec![0.0, -0.5]).max_iters(50));
    let result = run.run()?;
    let best = result.state().get_best_param().into_iter().flatten();
    let rates: Vec<f64> = best.map(|logarithm| logarithm.exp()).collect();
    println!("after {} iterations the rates are {rates:.5?}", result.state().get_iter());
    println!("the data came from {TRUE_RATES:?}");
    Ok(())
}
