//! The loops over a grid: its equations, and their products with vectors.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::equations::{Node, Stencil};
use super::links::Links;
use super::mesh::{Margin, Mesh, Run};
use crate::linear::vector::vectorized;
use crate::model::{Direction, Dual, Point};
use crate::parallel::{Halo, threads};

pub(super) const MOST_PARAMETERS: usize = 32;

/// A stencil on one rank's block of a mesh.
pub(super) struct Kernels<E, const C: usize, const D: usize> {
    pub equations: E,
    pub mesh: Mesh<D>,
    /// Whether the model is the residual M x' − f rather than f.
    pub is_residual: bool,
    /// `None` on one rank, where any number of threads may evaluate at once.
    halo: Option<Mutex<Halo>>,
}

impl<E: Stencil<C, D>, const C: usize, const D: usize> Kernels<E, C, D> {
    /// The end nodes of a row have weights of their own.
    pub const ROW_MARGIN: Margin = if E::UNIFORM_ROWS { 1 } else { Margin::MAX };
    /// The transpose reads the neighbours' weights, so the nodes next to those differ too.
    const COLUMN_MARGIN: Margin = Self::ROW_MARGIN.saturating_add(1);

    pub fn new(equations: E, mesh: Mesh<D>, is_residual: bool) -> Self {
        let is_distributed = mesh.grid.communicator().is_distributed();
        let halo = is_distributed.then(|| Mutex::new(Halo::new(&mesh.grid, C)));
        Self { equations, mesh, is_residual, halo }
    }

    /// The factor of f in what the model evaluates.
    pub fn sign(&self) -> f64 {
        if self.is_residual { -1.0 } else { 1.0 }
    }

    /// The diagonal of the mass matrix.
    #[inline(always)]
    pub fn mass(&self, node: &Node<D>) -> [f64; C] {
        self.equations.algebraic(node).map(|is_algebraic| f64::from(!is_algebraic))
    }

    pub fn rates(&self, at: &Point) -> E::Rates<f64> {
        self.equations.rates(at.t, &at.p[..E::PARAMETERS.len()], self.mesh.spacing)
    }

    /// The rates, with their derivatives along a change in time and in each parameter.
    pub fn dual_rates(&self, at: &Point, t: f64, p: impl Fn(usize) -> f64) -> E::Rates<Dual> {
        let mut duals = [Dual::from(0.0); MOST_PARAMETERS];
        let duals = &mut duals[..E::PARAMETERS.len()];
        duals.iter_mut().enumerate().for_each(|(k, dual)| *dual = Dual::new(at.p[k], p(k)));
        self.equations.rates(Dual::new(at.t, t), duals, self.mesh.spacing)
    }

    fn exchanged(&self, values: &[f64]) -> Option<MutexGuard<'_, Halo>> {
        let halo = self.halo.as_ref().filter(|_| !values.is_empty())?;
        let mut halo = halo.lock().unwrap_or_else(PoisonError::into_inner);
        halo.exchange(values);
        Some(halo)
    }

    /// Calls `body`, which must be marked `#[inline(always)]`, with each run and its part of `out`.
    #[inline(always)]
    fn sweep(
        &self,
        margin: Margin,
        out: &mut [f64],
        body: impl Fn(&Run<D>, &mut [[f64; C]]) + Sync,
    ) {
        threads::share(out.len(), threads::CHUNK.next_multiple_of(C), [out], &|range, [out]| {
            let (first, out) = (range.start / C, out.as_chunks_mut().0);
            vectorized(
                #[inline(always)]
                || {
                    for run in self.mesh.runs(first..first + out.len(), margin) {
                        body(&run, &mut out[run.start - first..][..run.len]);
                    }
                },
            );
            0.0
        });
    }

    /// The derivative of the reaction at `u` along `change`.
    #[inline(always)]
    fn reaction_slope(
        &self,
        rates: &E::Rates<Dual>,
        node: &Node<D>,
        u: [f64; C],
        change: [f64; C],
    ) -> [f64; C] {
        let u = std::array::from_fn(|species| Dual::new(u[species], change[species]));
        self.equations.reaction(rates, node, u).map(Dual::slope)
    }

    /// The reaction's derivatives by one species.
    #[inline(always)]
    pub fn reaction_column(
        &self,
        rates: &E::Rates<Dual>,
        node: &Node<D>,
        u: [f64; C],
        species: usize,
    ) -> [f64; C] {
        self.reaction_slope(rates, node, u, std::array::from_fn(|k| f64::from(k == species)))
    }

    /// Where a run's sources lie among the parameters.
    #[inline(always)]
    fn sources(&self, run: &Run<D>) -> std::ops::Range<usize> {
        let start = E::PARAMETERS.len() + C * self.mesh.grid.global_number(run.first.index);
        start..start + C * run.len
    }

    /// Adds the terms that are linear in the sources and in x'. Empty slices stand for zeros.
    #[inline(always)]
    fn complete(&self, run: &Run<D>, p: &[f64], x_dot: &[f64], out: &mut [[f64; C]]) {
        if E::SOURCES.is_some() && !p.is_empty() {
            let pairs = out.as_flattened_mut().iter_mut().zip(&p[self.sources(run)]);
            pairs.for_each(|(out, source)| *out += source);
        }
        if self.is_residual && x_dot.is_empty() {
            out.as_flattened_mut().iter_mut().for_each(|out| *out = -*out);
        } else if self.is_residual {
            let mass = self.mass(&run.first);
            for (out, x_dot) in out.iter_mut().zip(run.of::<C>(x_dot)) {
                *out = std::array::from_fn(|k| mass[k] * x_dot[k] - out[k]);
            }
        }
    }

    pub fn evaluate(&self, at: &Point, out: &mut [f64]) {
        let (rates, halo) = (self.rates(at), self.exchanged(at.x));
        let halo = halo.as_deref();
        self.sweep(
            Self::ROW_MARGIN,
            out,
            #[inline(always)]
            |run, out| {
                let (rates, star) = (rates, self.mesh.star(run, at.x, halo));
                let links = Links::row(&self.equations, &rates, &run.first);
                for (offset, out) in out[..run.len].iter_mut().enumerate() {
                    let node = self.mesh.along(run, offset);
                    let reaction = self.equations.reaction(&rates, &node, star.centre[offset]);
                    *out = plus(links.times(&star, offset), 1.0, reaction);
                }
                self.complete(run, at.p, at.x_dot, out);
            },
        );
    }

    /// The product along the state, its derivative and the sources.
    pub fn state_product(&self, at: &Point, along: &Direction, out: &mut [f64]) {
        let (rates, constants) = (self.rates(at), self.dual_rates(at, 0.0, |_| 0.0));
        let halo = self.exchanged(along.x);
        let halo = halo.as_deref();
        self.sweep(
            Self::ROW_MARGIN,
            out,
            #[inline(always)]
            |run, out| {
                if along.x.is_empty() {
                    out.fill([0.0; C]);
                } else {
                    let (constants, star) = (constants, self.mesh.star(run, along.x, halo));
                    let (links, u) =
                        (Links::row(&self.equations, &rates, &run.first), run.of(at.x));
                    for offset in 0..run.len {
                        let (node, change) = (self.mesh.along(run, offset), star.centre[offset]);
                        let reaction = self.reaction_slope(&constants, &node, u[offset], change);
                        out[offset] = plus(links.times(&star, offset), 1.0, reaction);
                    }
                }
                self.complete(run, along.p, along.x_dot, out);
            },
        );
    }

    /// Passes on the derivative of f at each node of a run, along the change in the rates.
    #[inline(always)]
    fn rate_terms(
        &self,
        run: &Run<D>,
        rates: E::Rates<Dual>,
        (x, halo): (&[f64], Option<&Halo>),
        mut take: impl FnMut(usize, [f64; C]),
    ) {
        let links = Links::row(&self.equations, &rates, &run.first).slopes();
        let star = self.mesh.star(run, x, halo);
        for offset in 0..run.len {
            let node = self.mesh.along(run, offset);
            let reaction = self.reaction_slope(&rates, &node, star.centre[offset], [0.0; C]);
            take(offset, plus(links.times(&star, offset), 1.0, reaction));
        }
    }

    /// Adds the product along the change in the rates.
    pub fn add_rate_product(&self, at: &Point, rates: E::Rates<Dual>, out: &mut [f64]) {
        let (sign, halo) = (self.sign(), self.exchanged(at.x));
        let state = (at.x, halo.as_deref());
        self.sweep(
            Self::ROW_MARGIN,
            out,
            #[inline(always)]
            |run, out| {
                self.rate_terms(run, rates, state, |i, term| out[i] = plus(out[i], sign, term))
            },
        );
    }

    pub fn add_state_gradient(&self, at: &Point, weights: &[f64], out: &mut [f64]) {
        let (rates, constants) = (self.rates(at), self.dual_rates(at, 0.0, |_| 0.0));
        let (sign, halo) = (self.sign(), self.exchanged(weights));
        let halo = halo.as_deref();
        self.sweep(
            Self::COLUMN_MARGIN,
            out,
            #[inline(always)]
            |run, out| {
                let links = Links::column(&self.equations, &rates, &self.mesh, &run.first);
                let (constants, star, u) =
                    (constants, self.mesh.star(run, weights, halo), run.of(at.x));
                for offset in 0..run.len {
                    let (node, mut terms) =
                        (self.mesh.along(run, offset), links.times(&star, offset));
                    for (species, term) in terms.iter_mut().enumerate() {
                        let column = self.reaction_column(&constants, &node, u[offset], species);
                        *term += dot(column, star.centre[offset]);
                    }
                    out[offset] = plus(out[offset], sign, terms);
                }
            },
        );
    }

    pub fn add_derivative_gradient(&self, weights: &[f64], out: &mut [f64]) {
        for run in self.mesh.runs(0..weights.len() / C, Self::ROW_MARGIN) {
            let (mass, out) = (self.mass(&run.first), &mut out.as_chunks_mut::<C>().0[run.start..]);
            for (out, weights) in out.iter_mut().zip(run.of::<C>(weights)) {
                *out = std::array::from_fn(|k| out[k] + mass[k] * weights[k]);
            }
        }
    }

    /// One pass for each named parameter, and one for all the sources.
    pub fn add_parameter_gradient(&self, at: &Point, weights: &[f64], out: &mut [f64]) {
        let halo = if E::PARAMETERS.is_empty() { None } else { self.exchanged(at.x) };
        let (sign, state) = (self.sign(), (at.x, halo.as_deref()));
        for (parameter, out) in out[..E::PARAMETERS.len()].iter_mut().enumerate() {
            let rates = self.dual_rates(at, 0.0, |k| f64::from(k == parameter));
            let chunk = threads::CHUNK.next_multiple_of(C);
            *out += sign
                * threads::share(weights.len(), chunk, [], &|range, []| {
                    let mut sum = 0.0;
                    for run in self.mesh.runs(range.start / C..range.end / C, Self::ROW_MARGIN) {
                        let weights = run.of(weights);
                        self.rate_terms(&run, rates, state, |i, term| sum += dot(term, weights[i]));
                    }
                    sum
                });
        }
        if E::SOURCES.is_some() {
            for run in self.mesh.runs(0..weights.len() / C, 1) {
                let pairs =
                    out[self.sources(&run)].iter_mut().zip(run.of::<C>(weights).as_flattened());
                pairs.for_each(|(out, weight)| *out += sign * weight);
            }
        }
    }
}

#[inline(always)]
fn plus<const C: usize>(a: [f64; C], factor: f64, b: [f64; C]) -> [f64; C] {
    std::array::from_fn(|k| a[k] + factor * b[k])
}

#[inline(always)]
pub(super) fn dot<const C: usize>(a: [f64; C], b: [f64; C]) -> f64 {
    (1..C).fold(a[0] * b[0], |sum, k| sum + a[k] * b[k])
}
