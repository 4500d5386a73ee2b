//! What `odeset` holds.

use std::ops::ControlFlow;

use crate::linear::{Jacobian, Sparsity};
use crate::model::{Action, Crossing, Description, Event, Function, ModelError, Point, Sign};
use crate::parameters::{InputError, ParameterList};

const HIGHEST_ORDER: usize = 5;
const MOST_REFINED: usize = 10_000;

type ExplicitJacobian<'a> = dyn Fn(f64, &[f64], &mut Jacobian) + Sync + 'a;
type ImplicitJacobian<'a> = dyn Fn(f64, &[f64], &[f64], &mut Jacobian, &mut Jacobian) + Sync + 'a;
type MassProduct<'a> = dyn Fn(f64, &[f64], &[f64], &mut [f64]) + Sync + 'a;
type EventValue<'a> = dyn Fn(f64, &[f64], &[f64]) -> f64 + Sync + 'a;
pub(super) type OutputFunction<'a> = dyn FnMut(Output) -> ControlFlow<()> + 'a;

/// A call to the function of [`Options::output_fn`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Output<'a> {
    /// The run is about to begin.
    Init {
        /// The initial and final times.
        span: [f64; 2],
        /// The selected components of the initial state.
        y: &'a [f64],
    },
    /// A point after the first is being returned.
    Point {
        /// Its time.
        t: f64,
        /// Its selected components.
        y: &'a [f64],
    },
    /// The run has ended, for whatever reason.
    Done,
}

pub(super) enum Mass<'a> {
    Identity,
    Constant(Vec<(usize, usize, f64)>),
    Varying(Box<MassProduct<'a>>),
}

/// The values of all the events, as one function.
#[derive(Default)]
pub(super) struct EventValues<'a>(Vec<(Crossing, Action, Box<EventValue<'a>>)>);

impl Function for &EventValues<'_> {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        out.iter_mut()
            .zip(&self.0)
            .for_each(|(out, (.., value))| *out = value(at.t, at.x, at.x_dot));
        Ok(())
    }
}

/// The options of `odeset`, with Octave's defaults. Indices count from 0, and closures may borrow.
/// A value out of range is reported by the call that takes the options.
#[must_use]
pub struct Options<'a> {
    pub(super) rel_tol: f64,
    pub(super) abs_tol: Vec<f64>,
    max_step: Option<f64>,
    initial_step: Option<f64>,
    max_order: usize,
    pub(super) refine: usize,
    pub(super) jacobian: Option<Box<ExplicitJacobian<'a>>>,
    pub(super) implicit_jacobian: Option<Box<ImplicitJacobian<'a>>>,
    pattern: Option<Sparsity>,
    pub(super) mass: Mass<'a>,
    pub(super) initial_slope: Option<Vec<f64>>,
    non_negative: Vec<usize>,
    pub(super) events: EventValues<'a>,
    pub(super) output_fn: Option<Box<OutputFunction<'a>>>,
    pub(super) output_sel: Option<Vec<usize>>,
    pub(super) stats: bool,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self {
            rel_tol: 1e-3,
            abs_tol: vec![1e-6],
            max_step: None,
            initial_step: None,
            max_order: HIGHEST_ORDER,
            refine: 1,
            jacobian: None,
            implicit_jacobian: None,
            pattern: None,
            mass: Mass::Identity,
            initial_slope: None,
            non_negative: Vec::new(),
            events: EventValues::default(),
            output_fn: None,
            output_sel: None,
            stats: false,
        }
    }
}

impl<'a> Options<'a> {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// `RelTol`: the relative tolerance, 1e-3 by default.
    pub fn rel_tol(self, rel_tol: f64) -> Self {
        Self { rel_tol, ..self }
    }

    /// `AbsTol`: one absolute tolerance for all unknowns, or one for each; `[1e-6]` by default.
    pub fn abs_tol(self, abs_tol: impl Into<Vec<f64>>) -> Self {
        Self { abs_tol: abs_tol.into(), ..self }
    }

    /// `MaxStep`: a bound on the length of a step, a tenth of the span by default.
    pub fn max_step(self, length: f64) -> Self {
        Self { max_step: Some(length), ..self }
    }

    /// `InitialStep`: the length of the first step to try, positive in either direction of time.
    pub fn initial_step(self, length: f64) -> Self {
        Self { initial_step: Some(length), ..self }
    }

    /// `MaxOrder`: the highest order, from 1 to the default of 5.
    pub fn max_order(self, max_order: usize) -> Self {
        Self { max_order, ..self }
    }

    /// `Refine`: the number of evenly spaced points returned for each step, when `tspan` has two
    /// entries.
    pub fn refine(self, refine: usize) -> Self {
        Self { refine, ..self }
    }

    /// `Jacobian` for [`ode15s`](super::ode15s): takes t and y, and fills ∂f/∂y. Differences take
    /// its place beside a [`varying_mass`](Self::varying_mass).
    pub fn jacobian(self, fill: impl Fn(f64, &[f64], &mut Jacobian) + Sync + 'a) -> Self {
        Self { jacobian: Some(Box::new(fill)), ..self }
    }

    /// `Jacobian` for [`ode15i`](super::ode15i): takes t, y and y', and fills ∂F/∂y and ∂F/∂y'.
    pub fn implicit_jacobian(
        self,
        fill: impl Fn(f64, &[f64], &[f64], &mut Jacobian, &mut Jacobian) + Sync + 'a,
    ) -> Self {
        Self { implicit_jacobian: Some(Box::new(fill)), ..self }
    }

    /// Where the Jacobians and the mass matrix may be nonzero. It stands for Octave's sparse
    /// matrices, and also makes difference quotients cheap.
    pub fn jpattern(self, pattern: Sparsity) -> Self {
        Self { pattern: Some(pattern), ..self }
    }

    /// `Mass` for [`ode15s`](super::ode15s): the `(row, column, value)` entries of a constant
    /// matrix, which may be singular.
    pub fn mass(self, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        Self { mass: Mass::Constant(entries.into_iter().collect()), ..self }
    }

    /// `Mass` as a function: takes t, y and a vector v, and writes M(t, y) v into zeros.
    pub fn varying_mass(
        self,
        product: impl Fn(f64, &[f64], &[f64], &mut [f64]) + Sync + 'a,
    ) -> Self {
        Self { mass: Mass::Varying(Box::new(product)), ..self }
    }

    /// `InitialSlope` for [`ode15s`](super::ode15s): a first guess at y', which is then corrected.
    pub fn initial_slope(self, slope: impl Into<Vec<f64>>) -> Self {
        Self { initial_slope: Some(slope.into()), ..self }
    }

    /// `NonNegative`: unknowns that error must not take below zero. A run whose equations drive one
    /// there fails.
    pub fn non_negative(self, unknowns: impl Into<Vec<usize>>) -> Self {
        Self { non_negative: unknowns.into(), ..self }
    }

    /// Adds one of `Events`: a change of sign in `value`, which takes t, y and y'. Being zero at the
    /// initial time is not an event.
    pub fn event(
        mut self,
        crossing: Crossing,
        action: Action,
        value: impl Fn(f64, &[f64], &[f64]) -> f64 + Sync + 'a,
    ) -> Self {
        self.events.0.push((crossing, action, Box::new(value)));
        self
    }

    /// `OutputFcn`: is told of the start, of each point and of the end. `Break` makes that point
    /// the last.
    pub fn output_fn(self, function: impl FnMut(Output) -> ControlFlow<()> + 'a) -> Self {
        Self { output_fn: Some(Box::new(function)), ..self }
    }

    /// `OutputSel`: the components that the output function gets. The result keeps all.
    pub fn output_sel(self, components: impl Into<Vec<usize>>) -> Self {
        Self { output_sel: Some(components.into()), ..self }
    }

    /// `Stats`: prints the counts of steps, failed attempts and evaluations when the run ends.
    pub fn stats(self, stats: bool) -> Self {
        Self { stats, ..self }
    }

    /// Refuses values that do not suit a problem with `n` unknowns.
    pub(super) fn check(&self, n: usize) -> Result<(), InputError> {
        let positive = |value: &f64| value.is_finite() && *value > 0.0;
        let inside = |indices: &[usize]| indices.iter().all(|&index| index < n);
        let mass_fits = !matches!(&self.mass, Mass::Constant(entries)
            if entries.iter().any(|&(i, j, value)| i.max(j) >= n || !value.is_finite()));
        let rules = [
            ("RelTol", positive(&self.rel_tol) && self.rel_tol <= 1.0, "be above 0 and at most 1"),
            ("AbsTol", self.abs_tol.iter().all(positive), "be positive"),
            (
                "AbsTol",
                [1, n].contains(&self.abs_tol.len()),
                "be one value, or one for each unknown",
            ),
            ("MaxStep", self.max_step.is_none_or(|step| step > 0.0), "be positive"),
            ("InitialStep", self.initial_step.iter().all(positive), "be positive"),
            ("MaxOrder", (1..=HIGHEST_ORDER).contains(&self.max_order), "be from 1 to 5"),
            ("Refine", (1..=MOST_REFINED).contains(&self.refine), "be from 1 to 10000"),
            (
                "JPattern",
                self.pattern.iter().all(|it| it.size() == n),
                "have a row for each unknown",
            ),
            ("Mass", mass_fits, "have finite entries, in the rows and columns of unknowns"),
            ("NonNegative", inside(&self.non_negative), "name unknowns, counting from 0"),
            (
                "OutputSel",
                self.output_sel.as_deref().is_none_or(inside),
                "name unknowns, counting from 0",
            ),
        ];
        let broken = rules.into_iter().filter(|&(_, holds, _)| !holds);
        InputError::gather(
            broken.map(|(name, _, rule)| InputError::new(format!("{name} must {rule}"))),
        )
    }

    /// The deck of a run over this span.
    pub(super) fn deck(&self, [start, end]: [f64; 2]) -> ParameterList {
        let length = (end - start).abs();
        let mut settings = ParameterList::new();
        settings.set("Initial Time", start).set("Final Time", end);
        settings.set("Relative Tolerance", self.rel_tol);
        match self.abs_tol[..] {
            [all] => settings.set("Absolute Tolerance", all),
            ref each => settings.set("Absolute Tolerance", each),
        };
        settings.set("Max Step Size", self.max_step.map_or(0.1 * length, |step| step.min(length)));
        if let Some(step) = self.initial_step {
            settings.set("Initial Step Size", step);
        }
        let mut stepper = ParameterList::new();
        stepper.set("Stepper Type", "Implicit BDF");
        stepper.set("Implicit BDF/Step Control Settings/maxOrder", self.max_order);
        let mut deck = ParameterList::new();
        deck.set("Integrator Settings", settings)
            .set("Stepper Settings/Stepper Selection", stepper);
        deck
    }

    /// Adds what these options say about the model.
    pub(super) fn describe(&self, mut model: Description) -> Description {
        if let Some(pattern) = self.pattern.clone() {
            model = model.with_sparsity(|| pattern);
        }
        for &unknown in &self.non_negative {
            model = model.with_constraint(unknown, Sign::NonNegative);
        }
        for (index, &(crossing, action, _)) in self.events.0.iter().enumerate() {
            model =
                model.with_event(Event::lent(index.to_string()).crossing(crossing).action(action));
        }
        model.with_namer(|index| format!("y[{index}]"))
    }
}
