//! Comparing a model's own derivatives with differences.

use std::fmt;

use super::description::Form;
use super::differences::{Precision, Quotient, generous_scale, largest};
use super::evaluator::ModelEvaluator;
use super::function::{Direction, Gradient, ModelError, Point};
use super::linearizer::Linearizer;

/// How far, relatively, a supplied derivative may be from a difference quotient.
const TOLERANCE: f64 = 1e-4;
/// The share of an equation's terms below which differences see only rounding.
const RESOLUTION: f64 = 1e-8;
/// Of more states or parameters than this, an evenly spread sample is checked.
const MOST_COLUMNS: usize = 1000;

/// A derivative that a model supplies and differences do not confirm.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Disagreement {
    /// The model's method that gave it, or `sparsity` for an entry missing from the declared one.
    pub source: &'static str,
    /// The name of the state whose equation is differentiated; `None` for a transposed product,
    /// which sums over the equations.
    pub equation: Option<String>,
    /// The name of the state, derivative (as `x'`) or parameter by which it is differentiated.
    pub variable: String,
    /// The model's value.
    pub supplied: f64,
    /// The difference quotient.
    pub estimated: f64,
}

impl fmt::Display for Disagreement {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { source, equation, variable, supplied, estimated } = self;
        match equation {
            Some(state) => write!(f, "the derivative of the equation of `{state}`")?,
            None => write!(f, "the derivative of a weighted sum of the equations")?,
        }
        write!(
            f,
            " by `{variable}` is {supplied:.6e} from `{source}`, but {estimated:.6e} from differences"
        )
    }
}

/// Lists the entries of a model's Jacobian, products and transposed products, and the gaps in its
/// sparsity, that disagree with central differences at a point.
///
/// Choose a point where the model is smooth and no term vanishes. Of more than 1000 states or
/// parameters, an evenly spread sample is checked.
///
/// # Errors
///
/// The model's own, if it cannot be evaluated around the point; or if it is distributed.
pub fn check_jacobian(
    model: &dyn ModelEvaluator,
    at: &Point,
) -> Result<Vec<Disagreement>, ModelError> {
    let description = model.description();
    let named = description.parameters().len();
    // A caller does not know of the flags that follow the named parameters.
    let flags = if at.p.len() == named { &description.parameters[named..] } else { &[] };
    let at = &Point { p: &[at.p, flags].concat(), ..*at };
    let mut check = Check::new(model, at)?;
    for (part, values) in [at.x, at.x_dot, &at.p[..named]].into_iter().enumerate() {
        for k in (0..values.len()).step_by(values.len().div_ceil(MOST_COLUMNS).max(1)) {
            check.column(part, k)?;
        }
    }
    Ok(check.found)
}

/// `None` for a method that the model lacks.
fn if_supplied<T>(outcome: Result<(), ModelError>, value: T) -> Result<Option<T>, ModelError> {
    match outcome {
        Ok(()) => Ok(Some(value)),
        Err(ModelError::NotSupplied) => Ok(None),
        Err(error) => Err(error),
    }
}

/// The parts of a point are numbered: 0 is x, 1 is x' and 2 is p.
struct Check<'a> {
    model: &'a dyn ModelEvaluator,
    at: &'a Point<'a>,
    quotient: Quotient,
    jacobian: Option<Linearizer>,
    /// The weights of the transposed product, and its three parts.
    weights: Vec<f64>,
    gradient: Option<[Vec<f64>; 3]>,
    /// The size of the terms in each equation.
    sizes: Vec<f64>,
    found: Vec<Disagreement>,
}

impl<'a> Check<'a> {
    fn new(model: &'a dyn ModelEvaluator, at: &'a Point) -> Result<Self, ModelError> {
        let description = model.description();
        let n = description.size();
        let rates = if description.form == Form::Explicit { 0 } else { n };
        if description.communicator.is_distributed() {
            return Err(ModelError::Fatal("derivatives can be checked on one rank only".into()));
        }
        if [at.x.len(), at.x_dot.len(), at.p.len()] != [n, rates, description.parameters.len()] {
            return Err(ModelError::Fatal(format!(
                "the point must have {n} states, {rates} derivatives and {} parameters",
                description.parameters().len()
            )));
        }
        let mut check = Self {
            model,
            at,
            quotient: Quotient::default(),
            jacobian: None,
            weights: irregular(n).collect(),
            gradient: None,
            sizes: vec![0.0; n],
            found: Vec::new(),
        };
        model.evaluate(at, &mut check.sizes)?;
        let x: Vec<_> = at.x.iter().zip(irregular(n)).map(|(x, share)| x * share).collect();
        let terms = check.estimate(&Direction::new(0.0, &x, at.x_dot, &[]))?;
        check
            .sizes
            .iter_mut()
            .zip(terms)
            .for_each(|(size, terms)| *size = size.abs() + terms.abs());
        let mut parts = [n, rates, at.p.len()].map(|len| vec![0.0; len]);
        let [x, x_dot, p] = &mut parts;
        let outcome = model.transposed_product(at, &check.weights, &mut Gradient::new(x, x_dot, p));
        check.gradient = if_supplied(outcome, parts)?;
        if description.has_sparsity() || n <= 4 * MOST_COLUMNS {
            let pattern = description.pattern();
            let mut linearizer = Linearizer::new(description.form, &pattern);
            let outcome = match linearizer.own_jacobian(model, &pattern, at) {
                // Entries that are not finite are reported like any other mistake.
                Err(ModelError::OutOfDomain) => Ok(()),
                outcome => outcome,
            };
            check.jacobian = if_supplied(outcome, linearizer)?;
        }
        Ok(check)
    }

    fn estimate(&mut self, along: &Direction) -> Result<Vec<f64>, ModelError> {
        let mut out = vec![0.0; self.sizes.len()];
        let function = &mut |at: &Point, out: &mut [f64]| self.model.evaluate(at, out);
        self.quotient.derivative(function, self.at, along, Precision::FULL, &mut out)?;
        Ok(out)
    }

    /// The derivatives by one variable as each of the model's methods gives them.
    fn supplied(
        &self,
        part: usize,
        k: usize,
        along: &Direction,
    ) -> Result<Vec<(&'static str, Vec<f64>)>, ModelError> {
        let (n, mut columns) = (self.sizes.len(), Vec::new());
        let mut product = vec![0.0; n];
        let outcome = self.model.product(self.at, along, &mut product);
        columns.extend(if_supplied(outcome, ("product", product))?);
        if let Some(Linearizer { by_x, by_x_dot, .. }) = &self.jacobian
            && let Some(entries) = [by_x, by_x_dot].get(part)
        {
            let entry = |i| match self.model.description().sparsity() {
                Some(sparsity) => sparsity.position(i, k).map_or(0.0, |position| entries[position]),
                None => entries[k * n + i],
            };
            columns.push(("jacobian", (0..n).map(entry).collect()));
        }
        Ok(columns)
    }

    fn column(&mut self, part: usize, k: usize) -> Result<(), ModelError> {
        let (description, at) = (self.model.description(), self.at);
        let values = [at.x, at.x_dot, at.p][part];
        let unit: Vec<_> = (0..values.len()).map(|i| f64::from(i == k)).collect();
        let [x, x_dot, p] = std::array::from_fn(|i| if i == part { &unit[..] } else { &[] });
        let along = Direction::new(0.0, x, x_dot, p);
        let (estimates, supplied) = (self.estimate(&along)?, self.supplied(part, k, &along)?);
        let scale =
            generous_scale(values[k], if part == 2 { values[k].abs() } else { largest(values) });
        let floor = RESOLUTION * largest(&estimates);
        let mut compare = |source,
                           row: Option<usize>,
                           supplied: f64,
                           estimated: f64,
                           noise: f64| {
            let agrees = (supplied - estimated).abs() <= TOLERANCE * estimated.abs() + noise;
            if !agrees {
                let variable = match part {
                    0 => description.state_name(k),
                    1 => format!("{}'", description.state_name(k)),
                    _ => description.parameter_names[k].clone(),
                };
                let equation = row.map(|row| description.state_name(row));
                self.found.push(Disagreement { source, equation, variable, supplied, estimated });
            }
        };
        let (mut sum, mut sum_noise) = (0.0, 0.0);
        for (i, &estimate) in estimates.iter().enumerate() {
            let noise = floor + RESOLUTION * self.sizes[i] / scale;
            sum += self.weights[i] * estimate;
            sum_noise += self.weights[i] * (noise + RESOLUTION * estimate.abs());
            if part < 2 && description.sparsity().is_some_and(|s| s.position(i, k).is_none()) {
                compare("sparsity", Some(i), 0.0, estimate, noise);
            } else {
                supplied.iter().for_each(|(source, column)| {
                    compare(source, Some(i), column[i], estimate, noise)
                });
            }
        }
        if let Some(gradient) = &self.gradient {
            compare("transposed_product", None, gradient[part][k], sum, sum_noise);
        }
        Ok(())
    }
}

/// Numbers between 1 and 2 with no pattern for a stencil to cancel.
fn irregular(n: usize) -> impl Iterator<Item = f64> {
    (0..n).map(|i| 1.0 + ((i as f64 + 1.0).powi(2) * std::f64::consts::SQRT_2).fract())
}
