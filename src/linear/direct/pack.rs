//! Short vectors of real or complex numbers, so that each factorisation is written once for both.

use std::ops::{Add, Mul, Neg, Sub};

use num_complex::Complex64;

/// `W` numbers in `P` planes: one plane for real numbers; real and imaginary parts for complex.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pack<const W: usize, const P: usize>(pub [[f64; W]; P]);

/// One real or complex number.
pub(super) type Number<const P: usize> = Pack<1, P>;

/// A real or complex vector, as a slice for each plane.
pub(super) type Planes<'a, const P: usize> = [&'a mut [f64]; P];

#[inline(always)]
pub(super) fn planes<'a, const P: usize>(re: &'a mut [f64], im: &'a mut [f64]) -> Planes<'a, P> {
    let mut parts = [re, im];
    std::array::from_fn(|plane| std::mem::take(&mut parts[plane]))
}

impl<const W: usize, const P: usize> Pack<W, P> {
    pub const ZERO: Self = Self([[0.0; W]; P]);

    /// The pack with `part(plane, lane)` in each place.
    #[inline(always)]
    pub fn from_parts(part: impl Fn(usize, usize) -> f64) -> Self {
        let mut pack = Self::ZERO;
        for plane in 0..P {
            for lane in 0..W {
                pack.0[plane][lane] = part(plane, lane);
            }
        }
        pack
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Number<P> {
        Pack::from_parts(|plane, _| self.0[plane][lane])
    }

    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, value: Number<P>) {
        for plane in 0..P {
            self.0[plane][lane] = value.0[plane][0];
        }
    }

    #[inline(always)]
    pub fn add_to_lane(&mut self, lane: usize, value: Number<P>) {
        self.set_lane(lane, self.lane(lane) + value);
    }

    /// Every lane times one number.
    #[inline(always)]
    pub fn times(self, factor: Number<P>) -> Self {
        self * Self::from_parts(|plane, _| factor.0[plane][0])
    }

    /// |re| + |im| of a lane, which is within √2 of the modulus.
    #[inline(always)]
    pub fn magnitude(&self, lane: usize) -> f64 {
        let re = self.0[0][lane].abs();
        if P == 1 { re } else { re + self.0[P - 1][lane].abs() }
    }

    /// The reciprocal of each lane. A complex one needs a modulus between 1e-150 and 1e150.
    #[inline(always)]
    pub fn quick_reciprocal(self) -> Self {
        let (re, im) = (self.0[0], self.0[P - 1]);
        if P == 1 {
            return Self::from_parts(|_, i| 1.0 / re[i]);
        }
        let scale = Pack::<W, 1>::from_parts(|_, i| 1.0 / (re[i] * re[i] + im[i] * im[i])).0[0];
        Self::from_parts(|plane, i| if plane == 0 { re[i] * scale[i] } else { -im[i] * scale[i] })
    }
}

impl<const P: usize> Number<P> {
    /// Drops the imaginary part when `P` is 1.
    #[inline(always)]
    pub fn new(value: Complex64) -> Self {
        Self::from_parts(|plane, _| if plane == 0 { value.re } else { value.im })
    }

    #[inline(always)]
    pub fn real(value: f64) -> Self {
        Self::new(value.into())
    }

    #[inline(always)]
    pub fn read(vector: &Planes<P>, index: usize) -> Self {
        Self::from_parts(|plane, _| vector[plane][index])
    }

    #[inline(always)]
    pub fn write(self, vector: &mut Planes<P>, index: usize) {
        for (part, [value]) in vector.iter_mut().zip(self.0) {
            part[index] = value;
        }
    }

    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Self {
        Self::from_parts(|plane, _| factor * self.0[plane][0])
    }

    /// The reciprocal, unless the number is zero or not finite.
    #[inline(always)]
    pub fn reciprocal(self) -> Option<Self> {
        let size = self.magnitude(0);
        if (1e-150..1e150).contains(&size) {
            return Some(self.quick_reciprocal());
        }
        size.is_normal().then(|| self.scaled(1.0 / size).quick_reciprocal().scaled(1.0 / size))
    }
}

impl<const W: usize, const P: usize> Add for Pack<W, P> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::from_parts(|plane, i| self.0[plane][i] + other.0[plane][i])
    }
}

impl<const W: usize, const P: usize> Sub for Pack<W, P> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::from_parts(|plane, i| self.0[plane][i] - other.0[plane][i])
    }
}

impl<const W: usize, const P: usize> Neg for Pack<W, P> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::from_parts(|plane, i| -self.0[plane][i])
    }
}

impl<const W: usize, const P: usize> Mul for Pack<W, P> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let (a, b, c, d) = (&self.0[0], &self.0[P - 1], &other.0[0], &other.0[P - 1]);
        let mut product = Self::ZERO;
        for i in 0..W {
            if P == 1 {
                product.0[0][i] = a[i] * c[i];
            } else {
                product.0[0][i] = a[i] * c[i] - b[i] * d[i];
                product.0[P - 1][i] = a[i] * d[i] + b[i] * c[i];
            }
        }
        product
    }
}
