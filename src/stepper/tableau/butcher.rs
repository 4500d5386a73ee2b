//! The coefficients of a Runge-Kutta method.

use num_complex::Complex64;

use super::order::Conditions;
use super::stability::StabilityFunction;
use crate::parameters::InputError;

/// How the stages of a method depend on each other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TableauKind {
    /// Each stage needs only earlier ones.
    Explicit,
    /// Each stage needs itself and earlier ones, so they are solved for in turn.
    DiagonallyImplicit,
    /// The stages are solved for together.
    FullyImplicit,
}

/// The coefficients of a Runge-Kutta method: stage i is
/// k\[i\] = f(t + c\[i\] h, x + h Σ a\[i\]\[j\] k\[j\]), and the step is h Σ b\[i\] k\[i\].
///
/// ```
/// let ralston = tempora::components::Tableau::new(&[vec![], vec![2.0 / 3.0]], &[0.25, 0.75], None)?;
/// assert_eq!(ralston.order(), 2);
/// # Ok::<(), tempora::InputError>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Tableau {
    /// Full rows, one for each stage.
    pub(crate) a: Vec<Vec<f64>>,
    pub(crate) b: Vec<f64>,
    pub(crate) c: Vec<f64>,
    /// The weights of a second solution, whose difference from the first estimates the error.
    pub(crate) embedded: Option<Vec<f64>>,
    pub(crate) order: usize,
    /// Zero without embedded weights.
    pub(crate) embedded_order: usize,
    pub(crate) source: &'static str,
}

/// What is wrong with a tableau, and the name that a deck gives to the part at fault.
pub(super) struct Flaw {
    pub key: &'static str,
    pub message: String,
}

impl From<Flaw> for InputError {
    fn from(flaw: Flaw) -> Self {
        Self::new(flaw.message)
    }
}

impl Tableau {
    /// A method of the order that its coefficients reach. Short rows of `a` end in zeros, and `c`
    /// is by default the sum of each row.
    ///
    /// # Errors
    /// When the sizes disagree, a coefficient is not finite, or the weights do not add up to 1.
    pub fn new(a: &[Vec<f64>], b: &[f64], c: Option<&[f64]>) -> Result<Self, InputError> {
        Ok(Self::checked(a, b, c, 1)?)
    }

    /// Adds the weights of a second solution, which estimates the error of each step.
    ///
    /// # Errors
    /// When they are not one for each stage, do not add up to 1, or equal the main weights.
    pub fn with_embedded(self, weights: &[f64]) -> Result<Self, InputError> {
        Ok(self.embed(weights)?)
    }

    /// Names the method's source, for the manual.
    #[must_use]
    pub fn with_source(self, source: &'static str) -> Self {
        Self { source, ..self }
    }

    /// The matrix, by rows.
    pub fn a(&self) -> &[Vec<f64>] {
        &self.a
    }

    /// The weights.
    pub fn b(&self) -> &[f64] {
        &self.b
    }

    /// The nodes.
    pub fn c(&self) -> &[f64] {
        &self.c
    }

    /// The number of stages.
    pub fn stages(&self) -> usize {
        self.b.len()
    }

    /// The order of convergence on ODEs.
    pub fn order(&self) -> usize {
        self.order
    }

    /// How the stages depend on each other.
    pub fn kind(&self) -> TableauKind {
        let reaches = |offset: usize| {
            self.a.iter().enumerate().any(|(i, row)| row[i + offset..].iter().any(|&a| a != 0.0))
        };
        match (reaches(0), reaches(1)) {
            (false, _) => TableauKind::Explicit,
            (true, false) => TableauKind::DiagonallyImplicit,
            (true, true) => TableauKind::FullyImplicit,
        }
    }

    /// The factor R(z) by which a step multiplies the solution of x' = λx, where z = hλ. Both are
    /// given as real and imaginary parts.
    pub fn stability(&self, z: [f64; 2]) -> [f64; 2] {
        let factor = self.stability_function().at(Complex64::new(z[0], z[1]));
        [factor.re, factor.im]
    }

    /// Whether |R(z)| ≤ 1 in the whole left half-plane.
    pub fn is_a_stable(&self) -> bool {
        self.stability_function().is_a_stable()
    }

    /// Whether the method is A-stable and R vanishes at infinity.
    pub fn is_l_stable(&self) -> bool {
        let function = self.stability_function();
        function.is_a_stable() && function.at_infinity() == 0.0
    }

    pub(crate) fn stability_function(&self) -> StabilityFunction {
        StabilityFunction::new(&self.a, &self.b)
    }

    /// A built-in method, whose order the tests check. `c` is the sum of each row.
    pub(super) fn known(order: usize, a: &[&[f64]], b: &[f64], source: &'static str) -> Self {
        let padded = |row: &[f64]| (0..b.len()).map(|j| *row.get(j).unwrap_or(&0.0)).collect();
        // A sum that is 1 but for rounding must not put a stage beyond the end of the step.
        let node = |row: &[f64]| match row.iter().fold(0.0, |sum, a| sum + a) {
            sum if (sum - 1.0).abs() < 1e-14 => 1.0,
            sum => sum,
        };
        Self {
            a: a.iter().map(|row| padded(row)).collect(),
            b: b.to_vec(),
            c: a.iter().map(|row| node(row)).collect(),
            embedded: None,
            order,
            embedded_order: 0,
            source,
        }
    }

    pub(super) fn with_nodes(self, c: &[f64]) -> Self {
        Self { c: c.to_vec(), ..self }
    }

    /// For a method whose order depends on its options.
    pub(super) fn with_measured_order(self) -> Self {
        Self { order: self.conditions().verdict(&self.b).order, ..self }
    }

    pub(super) fn conditions(&self) -> Conditions<'_> {
        Conditions::new(&self.a, &self.c)
    }

    pub(super) fn checked(
        a: &[Vec<f64>],
        b: &[f64],
        c: Option<&[f64]>,
        claimed_order: usize,
    ) -> Result<Self, Flaw> {
        let stages = b.len();
        check_shape(a, stages)?;
        check_vector("b", b, stages)?;
        let rows: Vec<_> = a.iter().map(Vec::as_slice).collect();
        let mut tableau = Self::known(0, &rows, b, "");
        if let Some(c) = c {
            check_vector("c", c, stages)?;
            tableau.c = c.to_vec();
        }
        tableau.order = tableau.order_of("b", b, claimed_order)?;
        Ok(tableau)
    }

    pub(super) fn embed(self, weights: &[f64]) -> Result<Self, Flaw> {
        const KEY: &str = "Embedded b";
        check_vector(KEY, weights, self.stages())?;
        if weights == self.b {
            let message = "the embedded weights equal b, so they would estimate no error".into();
            return Err(Flaw { key: KEY, message });
        }
        let embedded_order = self.order_of(KEY, weights, 1)?;
        Ok(Self { embedded: Some(weights.to_vec()), embedded_order, ..self })
    }

    fn order_of(&self, key: &'static str, weights: &[f64], least: usize) -> Result<usize, Flaw> {
        let verdict = self.conditions().verdict(weights);
        match verdict.failure {
            Some(failure) if verdict.order == 0 => {
                Err(Flaw { key, message: format!("`{key}` does not reach order 1: {failure}") })
            }
            Some(failure) if verdict.order < least => Err(Flaw {
                key: "Order",
                message: format!("the tableau has order {}, not {least}: {failure}", verdict.order),
            }),
            _ => Ok(verdict.order),
        }
    }
}

fn check_shape(a: &[Vec<f64>], stages: usize) -> Result<(), Flaw> {
    let message = if stages == 0 {
        return Err(Flaw { key: "b", message: "`b` needs a weight for each stage".into() });
    } else if a.len() != stages {
        format!("`A` has {} rows, but `b` has {stages} weights", a.len())
    } else if let Some(i) = a.iter().position(|row| row.len() > stages) {
        format!("row {} of `A` has {} entries, for {stages} stages", i + 1, a[i].len())
    } else if a.iter().flatten().any(|entry| !entry.is_finite()) {
        "`A` has an entry that is not finite".into()
    } else {
        return Ok(());
    };
    Err(Flaw { key: "A", message })
}

fn check_vector(key: &'static str, values: &[f64], stages: usize) -> Result<(), Flaw> {
    let message = if values.len() != stages {
        format!("`{key}` has {} entries, for {stages} stages", values.len())
    } else if values.iter().any(|entry| !entry.is_finite()) {
        format!("`{key}` has an entry that is not finite")
    } else {
        return Ok(());
    };
    Err(Flaw { key, message })
}
