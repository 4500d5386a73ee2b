//! Series in a small positive s whose terms are c·sᵃ·Lᵏ, with L = −ln s and any real a.

use std::cmp::Ordering;

/// The most terms that are kept, and the highest power of a small quantity that is used.
const TERMS: usize = 12;
pub(super) const DEGREE: usize = 6;

/// A sum that is this share of its terms is zero.
const CANCELLED: f64 = 1e-12;

/// The size of sᵃ·Lᵏ. A greater order is smaller as s goes to zero.
#[derive(Debug, Clone, Copy)]
pub(super) struct Order {
    power: f64,
    logarithms: f64,
}

impl Order {
    pub const ONE: Self = Self { power: 0.0, logarithms: 0.0 };
    const NOTHING: Self = Self { power: f64::INFINITY, logarithms: 0.0 };
    const LOGARITHM: Self = Self { power: 0.0, logarithms: 1.0 };

    pub fn compare(self, other: Self) -> Ordering {
        let apart = |a: f64, b: f64| {
            if a == b || (a - b).abs() < 1e-9 { Ordering::Equal } else { a.total_cmp(&b) }
        };
        apart(self.power, other.power).then(apart(other.logarithms, self.logarithms))
    }

    fn times(self, other: Self) -> Self {
        Self { power: self.power + other.power, logarithms: self.logarithms + other.logarithms }
    }

    fn raised(self, exponent: f64) -> Self {
        Self { power: self.power * exponent, logarithms: self.logarithms * exponent }
    }

    fn larger(self, other: Self) -> Self {
        if self.compare(other).is_le() { self } else { other }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Series {
    /// From the largest down, none of them zero.
    terms: Vec<(Order, f64)>,
    /// The size of what is not known.
    rest: Order,
    /// How large the terms were that its constant term is the sum of.
    pub bulk: f64,
}

impl Series {
    fn new(mut terms: Vec<(Order, f64)>, rest: Order) -> Self {
        terms.sort_by(|a, b| a.0.power.total_cmp(&b.0.power));
        let mut sums: Vec<(Order, f64, f64)> = Vec::new();
        for (order, value) in terms.into_iter().filter(|it| it.0.compare(rest).is_lt()) {
            let place = sums.partition_point(|it| it.0.compare(order).is_lt());
            match sums.get_mut(place).filter(|it| it.0.compare(order).is_eq()) {
                Some((_, sum, size)) => (*sum, *size) = (*sum + value, *size + value.abs()),
                None => sums.insert(place, (order, value, value.abs())),
            }
        }
        let bulk = sums.iter().find(|it| it.0.compare(Order::ONE).is_eq()).map_or(0.0, |it| it.2);
        sums.retain(|&(_, sum, size)| sum.abs() > CANCELLED * size || !size.is_finite());
        let rest = sums.get(TERMS).map_or(rest, |it| it.0);
        Self { terms: sums.into_iter().take(TERMS).map(|it| (it.0, it.1)).collect(), rest, bulk }
    }

    /// `value + slope·s`.
    pub fn line(value: f64, slope: f64) -> Self {
        Self::new(
            vec![(Order::ONE, value), (Order { power: 1.0, ..Order::ONE }, slope)],
            Order::NOTHING,
        )
    }

    pub fn constant(value: f64) -> Self {
        Self::line(value, 0.0)
    }

    /// One that tends to a value, at a pace that is not known.
    pub fn tending_to(value: f64) -> Self {
        Self::new(vec![(Order::ONE, value)], Order::LOGARITHM.raised(-1e-3))
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty() && self.rest.power == f64::INFINITY
    }

    fn order(&self) -> Order {
        self.terms.first().map_or(self.rest, |it| it.0)
    }

    /// What it tends to, which may be infinite. NaN if too little is known.
    pub fn limit(&self) -> f64 {
        match (self.order().compare(Order::ONE), self.terms.first()) {
            (Ordering::Greater, _) => 0.0,
            (Ordering::Equal, Some(first)) => first.1,
            (Ordering::Less, Some(first)) => first.1 * f64::INFINITY,
            (_, None) => f64::NAN,
        }
    }

    /// Its value, if it does not depend on s.
    pub fn as_constant(&self) -> Option<f64> {
        let is_constant = self.terms.iter().all(|it| it.0.compare(Order::ONE).is_eq());
        (is_constant && self.rest.power == f64::INFINITY).then(|| self.limit())
    }

    /// `self + factor·other`.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let added = other.terms.iter().map(|&(order, value)| (order, factor * value));
        let sum = Self::new(
            self.terms.iter().copied().chain(added).collect(),
            self.rest.larger(other.rest),
        );
        Self { bulk: self.bulk + factor.abs() * other.bulk, ..sum }
    }

    pub fn times(&self, other: &Self) -> Self {
        let rest = self.order().times(other.rest).larger(other.order().times(self.rest));
        let pairs =
            self.terms.iter().flat_map(|a| other.terms.iter().map(|b| (a.0.times(b.0), a.1 * b.1)));
        let product = Self::new(pairs.collect(), rest);
        Self { bulk: product.bulk.max(self.bulk * other.bulk), ..product }
    }

    /// Σ cₖ·selfᵏ, for a series that tends to zero.
    pub fn into_polynomial(self, coefficients: [f64; DEGREE + 1]) -> Self {
        let sum = coefficients.iter().rev().fold(Self::constant(0.0), |sum, &coefficient| {
            sum.times(&self).plus(1.0, &Self::constant(coefficient))
        });
        let rest = if self.is_zero() { sum.rest } else { self.order().raised(1.0 + DEGREE as f64) };
        Self::new(sum.terms, sum.rest.larger(rest))
    }

    /// Its first term, and the others over that.
    fn factored(&self) -> Option<(Order, f64, Self)> {
        let (&(order, value), others) = self.terms.split_first()?;
        let inverse = order.raised(-1.0);
        let others = others.iter().map(|it| (it.0.times(inverse), it.1 / value)).collect();
        Some((order, value, Self::new(others, self.rest.times(inverse))))
    }

    /// A root of what tends to zero from below is taken from above, where it is defined.
    pub fn raised(&self, exponent: f64) -> Option<Self> {
        if self.terms.is_empty() {
            return (exponent > 0.0).then(|| Self::new(Vec::new(), self.rest.raised(exponent)));
        }
        let (order, value, others) = self.factored()?;
        let is_mirrored = exponent.fract() != 0.0 && order.compare(Order::ONE).is_ne();
        let first = if is_mirrored { value.abs() } else { value }.powf(exponent);
        let mut coefficients = [1.0; DEGREE + 1];
        (1..=DEGREE).for_each(|k| {
            coefficients[k] = coefficients[k - 1] * (exponent + 1.0 - k as f64) / k as f64
        });
        let first = Self::new(vec![(order.raised(exponent), first)], Order::NOTHING);
        Some(first.times(&others.into_polynomial(coefficients)))
    }

    pub fn logarithm(&self) -> Option<Self> {
        let (order, value, others) = self.factored().filter(|it| it.0.logarithms == 0.0)?;
        let value = if order.power == 0.0 { value } else { value.abs() };
        let first = Self::new(
            vec![(Order::LOGARITHM, -order.power), (Order::ONE, value.ln())],
            Order::NOTHING,
        );
        let coefficient =
            |k: usize| if k == 0 { 0.0 } else { -(-1.0_f64).powi(k as i32) / k as f64 };
        Some(first.plus(1.0, &others.into_polynomial(std::array::from_fn(coefficient))))
    }

    /// For one that grows: e to its power is nothing beside any power of s, or is such a power.
    pub fn exponential_at_infinity(&self) -> Option<(Self, Self)> {
        let (&(order, value), others) = self.terms.split_first()?;
        match order.compare(Order::LOGARITHM) {
            Ordering::Less if value < 0.0 => Some((Self::constant(0.0), Self::constant(0.0))),
            Ordering::Equal => {
                let power = vec![(Order { power: -value, ..Order::ONE }, 1.0)];
                Some((Self::new(power, Order::NOTHING), Self::new(others.to_vec(), self.rest)))
            }
            _ => None,
        }
    }
}
