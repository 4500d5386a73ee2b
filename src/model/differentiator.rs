//! A function's derivatives: its own where it supplies them, and fallbacks for the rest.

use super::differences::{Precision, Quotient};
use super::evaluator::{Equations, ModelEvaluator};
use super::function::{Direction, Function, Gradient, ModelError, Point};
use super::linearizer::Linearizer;
use super::outcome::agreed;
use super::snapshot::Snapshot;
use crate::linear::Sparsity;
use crate::linear::vector::dot;
use crate::parallel::Communicator;

/// A fallback may evaluate a function once for each input if inputs times states is below this.
const AFFORDABLE_WORK: f64 = 1e8;
/// The most entries of a dense matrix that a fallback keeps.
const AFFORDABLE_ENTRIES: usize = 1 << 24;

/// A function to differentiate: a `dyn Function`, or a model's [`Equations`], whose Jacobian and
/// sparsity make transposed products far cheaper.
pub(crate) trait Subject {
    fn function(&self) -> &dyn Function;

    fn model(&self) -> Option<&dyn ModelEvaluator>;
}

impl Subject for dyn Function + '_ {
    fn function(&self) -> &dyn Function {
        self
    }

    fn model(&self) -> Option<&dyn ModelEvaluator> {
        None
    }
}

impl Subject for Equations<'_> {
    fn function(&self) -> &dyn Function {
        self
    }

    fn model(&self) -> Option<&dyn ModelEvaluator> {
        Some(self.0)
    }
}

/// One model's derivatives at one point.
struct Cache {
    /// The address of the model's description.
    model: usize,
    point: Snapshot,
    /// The Jacobian, with its pattern if the model declares none.
    jacobian: Option<(Linearizer, Option<Sparsity>)>,
    has_jacobian: bool,
    /// The derivatives by each parameter, end to end; empty until wanted.
    by_p: Vec<f64>,
}

/// Supplies the derivatives of functions. Under MPI every method is collective.
pub(crate) struct Differentiator {
    ranks: Communicator,
    quotient: Quotient,
    /// Differences transposed products, which may use `quotient` themselves.
    outer_quotient: Option<Box<Quotient>>,
    cache: Option<Box<Cache>>,
    unit: Vec<f64>,
    column: Vec<f64>,
    second: Vec<f64>,
    exact_calls: usize,
}

fn unaffordable(reason: &str) -> ModelError {
    ModelError::Fatal(format!(
        "a gradient cannot be found by differences, because {reason}: implement `transposed_product`"
    ))
}

impl Differentiator {
    pub fn new(ranks: Communicator) -> Self {
        Self {
            quotient: Quotient::new(ranks.clone()),
            ranks,
            outer_quotient: None,
            cache: None,
            unit: Vec::new(),
            column: Vec::new(),
            second: Vec::new(),
            exact_calls: 0,
        }
    }

    /// The evaluations of functions and of their products so far.
    pub fn evaluations(&self) -> usize {
        self.exact_calls + self.quotient.evaluations
    }

    /// Counts a call of a function's own method, or gives `None` if it has none.
    #[inline]
    fn supplied(&mut self, outcome: Result<(), ModelError>) -> Option<Result<(), ModelError>> {
        if matches!(outcome, Err(ModelError::NotSupplied)) {
            return None;
        }
        self.exact_calls += 1;
        Some(outcome)
    }

    /// As [`Function::product`].
    #[inline]
    pub fn product(
        &mut self,
        f: &dyn Function,
        at: &Point,
        along: &Direction,
        out: &mut [f64],
    ) -> Result<(), ModelError> {
        self.supplied(f.product(at, along, out)).unwrap_or_else(|| {
            let function = &mut |at: &Point, out: &mut [f64]| f.evaluate(at, out);
            self.quotient.derivative(function, at, along, Precision::FULL, out)
        })
    }

    /// As [`Function::transposed_product`].
    pub fn transposed_product(
        &mut self,
        f: &(impl Subject + ?Sized),
        at: &Point,
        weights: &[f64],
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        let own = f.function().transposed_product(at, weights, out);
        self.supplied(own).unwrap_or_else(|| match f.model() {
            Some(model) => self.through_jacobian(model, at, weights, out),
            None => self.entry_by_entry(f.function(), at, weights, out),
        })
    }

    /// As [`Function::second_product`].
    pub fn second_product(
        &mut self,
        f: &(impl Subject + ?Sized),
        at: &Point,
        weights: &[f64],
        along: &Direction,
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        if let Some(outcome) = self.supplied(f.function().second_product(at, weights, along, out)) {
            return outcome;
        }
        let (states, rates) = (out.x.len(), out.x_dot.len());
        let mut second = std::mem::take(&mut self.second);
        second.resize(states + rates + out.p.len(), 0.0);
        let precision = self.gradient_precision(f.function(), at, weights, along);
        let fresh = || Box::new(Quotient::new(self.ranks.clone()));
        let mut quotient = self.outer_quotient.take().unwrap_or_else(fresh);
        let gradient = &mut |at: &Point, values: &mut [f64]| {
            values.fill(0.0);
            let (x, rest) = values.split_at_mut(states);
            let (x_dot, p) = rest.split_at_mut(rates);
            self.transposed_product(f, at, weights, &mut Gradient::new(x, x_dot, p))
        };
        let outcome = quotient.derivative(gradient, at, along, precision, &mut second);
        let targets = out.x.iter_mut().chain(out.x_dot.iter_mut()).chain(out.p.iter_mut());
        targets.zip(&second).for_each(|(out, value)| *out += value);
        (self.second, self.outer_quotient) = (second, Some(quotient));
        outcome
    }

    /// The derivatives of a model's values by x and by x', on its description's pattern. The
    /// second is empty for an explicit model. Under MPI they cover this rank's diagonal block.
    pub fn jacobian(
        &mut self,
        model: &dyn ModelEvaluator,
        at: &Point,
    ) -> Result<(&[f64], &[f64]), ModelError> {
        let (linearizer, _) = self.linearized(model, at)?;
        Ok((&linearizer.by_x, &linearizer.by_x_dot))
    }

    fn gradient_precision(
        &mut self,
        f: &dyn Function,
        at: &Point,
        weights: &[f64],
        along: &Direction,
    ) -> Precision {
        self.column.resize(weights.len(), 0.0);
        let missing = Err(ModelError::NotSupplied);
        let is_differenced = f.transposed_product(at, weights, &mut Gradient::default()) == missing
            && f.product(at, along, &mut self.column) == missing;
        if is_differenced { Precision::NOISY } else { Precision::FULL }
    }

    fn cache<'a>(
        cache: &'a mut Option<Box<Cache>>,
        ranks: &Communicator,
        model: &dyn ModelEvaluator,
        at: &Point,
    ) -> &'a mut Cache {
        let address = std::ptr::from_ref(model.description()).addr();
        cache.take_if(|cache| cache.model != address);
        let cache = cache.get_or_insert_with(|| {
            let point = Snapshot::default();
            Box::new(Cache {
                model: address,
                point,
                jacobian: None,
                has_jacobian: false,
                by_p: vec![],
            })
        });
        if ranks.any(!cache.point.is_at(at)) {
            cache.point.set(at);
            cache.has_jacobian = false;
            cache.by_p.clear();
        }
        cache
    }

    /// The Jacobian at this point, with its pattern if the model declares none.
    fn linearized(
        &mut self,
        model: &dyn ModelEvaluator,
        at: &Point,
    ) -> Result<(&Linearizer, Option<&Sparsity>), ModelError> {
        let (description, n) = (model.description(), at.x.len());
        if self.ranks.any(!description.has_sparsity() && n.saturating_mul(n) > AFFORDABLE_ENTRIES) {
            return Err(unaffordable("the model is large and declares no sparsity"));
        }
        let cache = Self::cache(&mut self.cache, &self.ranks, model, at);
        let (linearizer, dense) = cache.jacobian.get_or_insert_with(|| {
            let pattern = description.pattern();
            let linearizer = Linearizer::new(description.form, &pattern);
            (linearizer, (!description.has_sparsity()).then(|| pattern.into_owned()))
        });
        if !cache.has_jacobian
            && let Some(pattern) = description.sparsity().or(dense.as_ref())
        {
            let before = linearizer.evaluations();
            linearizer.evaluate_accurately(model, pattern, at, &mut self.quotient)?;
            self.exact_calls += linearizer.evaluations() - before;
            cache.has_jacobian = true;
        }
        Ok((linearizer, dense.as_ref()))
    }

    fn through_jacobian(
        &mut self,
        model: &dyn ModelEvaluator,
        at: &Point,
        weights: &[f64],
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        if self.ranks.any(out.x.len() + out.x_dot.len() > 0) {
            if self.ranks.is_distributed() {
                return Err(unaffordable("the equations couple states on different ranks"));
            }
            let (linearizer, dense) = self.linearized(model, at)?;
            if let Some(pattern) = model.description().sparsity().or(dense) {
                pattern.add_transposed_product(&linearizer.by_x, weights, out.x);
                pattern.add_transposed_product(&linearizer.by_x_dot, weights, out.x_dot);
            }
        }
        let (f, n) = (&Equations(model), weights.len());
        if out.p.is_empty() || self.ranks.any(n == 0 || n * out.p.len() > AFFORDABLE_ENTRIES) {
            return self.entry_by_entry(
                f,
                at,
                weights,
                &mut Gradient::new(&mut [], &mut [], out.p),
            );
        }
        let mut by_p =
            std::mem::take(&mut Self::cache(&mut self.cache, &self.ranks, model, at).by_p);
        for k in by_p.len() / n..out.p.len() {
            self.unit_product(f, at, 2, k, n)?;
            by_p.extend_from_slice(&self.column);
        }
        out.p.iter_mut().zip(by_p.chunks(n)).for_each(|(out, column)| *out += dot(column, weights));
        if let Some(cache) = &mut self.cache {
            cache.by_p = by_p;
        }
        Ok(())
    }

    /// Under MPI all ranks move a state at once, which is sound for a scalar function, since a
    /// rank's contribution depends on its own states.
    fn entry_by_entry(
        &mut self,
        f: &dyn Function,
        at: &Point,
        weights: &[f64],
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        let states = self.ranks.max(at.x.len() as f64);
        let parts = [&mut *out.x, &mut *out.x_dot, &mut *out.p];
        let counts = parts.each_ref().map(|part| self.ranks.max(part.len() as f64));
        if counts.iter().sum::<f64>() * states > AFFORDABLE_WORK {
            return Err(unaffordable("it has too many entries"));
        }
        if self.ranks.is_distributed()
            && counts[0] + counts[1] > 0.0
            && self.ranks.any(weights.len() > 1)
        {
            return Err(unaffordable("the function may couple states on different ranks"));
        }
        for (part, gradient) in parts.into_iter().enumerate() {
            for k in 0..counts[part] as usize {
                self.unit_product(f, at, part, k, weights.len())?;
                if let Some(entry) = gradient.get_mut(k) {
                    *entry += dot(&self.column, weights);
                }
            }
        }
        Ok(())
    }

    /// Leaves in `column` the `len` derivatives by entry `k` of x, x' or p, as `part` is 0, 1 or 2.
    fn unit_product(
        &mut self,
        f: &dyn Function,
        at: &Point,
        part: usize,
        k: usize,
        len: usize,
    ) -> Result<(), ModelError> {
        let (mut unit, mut column) =
            (std::mem::take(&mut self.unit), std::mem::take(&mut self.column));
        unit.clear();
        unit.extend((0..[at.x, at.x_dot, at.p][part].len()).map(|i| f64::from(i == k)));
        column.resize(len, 0.0);
        let [x, x_dot, p] = std::array::from_fn(|i| if i == part { &unit[..] } else { &[] });
        let outcome = self.product(f, at, &Direction::new(0.0, x, x_dot, p), &mut column);
        (self.unit, self.column) = (unit, column);
        agreed(&self.ranks, outcome)
    }
}
