//! Calls the model for the state, for each sensitivity and for the integrals.

use std::ops::Range;
use std::sync::Arc;

use super::layout::Layout;
use crate::model::{
    Differentiator, DirectCall, Direction, Equations, Form, Function, ModelError, ModelEvaluator,
    Point, Purpose, Scales, Sign,
};
use crate::parallel::Communicator;

/// A direction in which to differentiate a run, as the nonzero changes in its inputs.
#[derive(Debug, Clone, Default)]
pub(crate) struct Seed {
    pub parameters: Vec<(usize, f64)>,
    pub initial_state: Vec<(usize, f64)>,
    pub initial_time: f64,
    pub final_time: f64,
    /// The typical size of the input; the sensitivity's absolute tolerance is divided by it.
    pub scale: f64,
}

/// A model's errors become NaNs here. They then reach every rank through the next norm, and
/// steppers need no error path of their own.
pub(crate) struct Evaluator<'m> {
    pub model: &'m dyn ModelEvaluator,
    /// The terms that stages solve for: all, unless an implicit-explicit stepper splits them.
    pub implicit_model: &'m dyn ModelEvaluator,
    /// A shorter way to the equations of `model`.
    direct: Option<DirectCall<'m>>,
    pub form: Form,
    pub layout: Layout,
    pub parameters: Vec<f64>,
    /// The states that stand for parameters which events set.
    pub held: Range<usize>,
    /// The branches that the model's switches are held on.
    pub branches: Vec<f64>,
    pub constraints: Vec<(usize, Sign)>,
    /// Whether any rank has constraints.
    pub is_constrained: bool,
    /// The states' error weights once the run is careful, and before that nothing.
    careful_weights: Option<Vec<f64>>,
    pub seeds: Vec<Seed>,
    pub integrand: Option<Arc<dyn Function + 'm>>,
    /// Writes the values of all the events, where their own conditions do not.
    pub event_values: Option<&'m dyn Function>,
    pub differentiator: Differentiator,
    /// Beyond the differentiator's own count. Loading an earlier state can wrap it below zero.
    pub evaluations: usize,
    /// The message of a model that asked to end the run.
    pub fatal: Option<String>,
    /// Whether a factorisation ran out of memory, on any rank, which also ends the run.
    pub lacks_memory: bool,
    /// While a failure is being diagnosed: the first equation that came out NaN or infinite.
    pub undefined: Option<Option<usize>>,
    /// Zero, except while a seed is spread over it.
    seed_buffer: Vec<f64>,
}

impl<'m> Evaluator<'m> {
    pub fn new(model: &'m dyn ModelEvaluator, parameters: Vec<f64>, ranks: &Communicator) -> Self {
        let description = model.description();
        Self {
            model,
            implicit_model: model,
            direct: model.direct_call(),
            form: description.form,
            layout: Layout { states: description.size(), integrals: 0, blocks: 1 },
            parameters,
            held: description.held(),
            branches: Vec::new(),
            constraints: Vec::new(),
            is_constrained: false,
            careful_weights: None,
            seeds: Vec::new(),
            integrand: None,
            event_values: None,
            differentiator: Differentiator::new(ranks.clone()),
            evaluations: 0,
            fatal: None,
            lacks_memory: false,
            undefined: None,
            seed_buffer: Vec::new(),
        }
    }

    pub fn set_seeds(&mut self, seeds: Vec<Seed>) {
        self.layout.blocks = 1 + seeds.len();
        self.seed_buffer = vec![0.0; if seeds.is_empty() { 0 } else { self.parameters.len() }];
        self.seeds = seeds;
    }

    pub fn set_integrand(&mut self, integrand: Arc<dyn Function + 'm>, count: usize) {
        self.layout.integrals = count;
        self.integrand = Some(integrand);
    }

    #[inline]
    pub fn is_explicit(&self) -> bool {
        self.form == Form::Explicit
    }

    /// The model's view of a whole vector. `x_dot` may be empty.
    #[inline(always)]
    pub fn point<'a>(&'a self, t: f64, x: &'a [f64], x_dot: &'a [f64]) -> Point<'a> {
        let plain = point(self.layout, self.form, &self.parameters, &self.branches, t, x, x_dot);
        Point { takes_limits: self.is_careful(), ..plain }
    }

    /// Whether the model takes limits where it is 0/0, and a point outside its domain stands for the
    /// nearest inside. That costs a little, so a run is careful only once it has needed to be.
    #[inline(always)]
    pub fn is_careful(&self) -> bool {
        self.careful_weights.is_some()
    }

    /// The weights say which point is nearest.
    pub fn be_careful(&mut self, weights: &[f64]) {
        weights[..self.layout.states].clone_into(self.careful_weights.get_or_insert_default());
        self.direct = None;
    }

    pub fn be_careless(&mut self) {
        (self.careful_weights, self.direct) = (None, self.model.direct_call());
    }

    /// Those of a careful run.
    pub fn scales(&self) -> Scales<'_> {
        Scales { weights: self.careful_weights.as_deref().unwrap_or_default(), held: &self.held }
    }

    /// In a careful run, the whole vector with its states moved inside the domain, unless they are.
    pub fn inside(&self, t: f64, x: &[f64], purpose: Purpose) -> Option<Vec<f64>> {
        let edges = self.model.description().edges.as_ref().filter(|_| self.is_careful())?;
        let at = self.point(t, x, &[]);
        // A held branch may go on past an edge that its switch guards, but its slope may not.
        let at = if purpose == Purpose::Slopes { at } else { Point { branches: &[], ..at } };
        let mut inside = edges.inside(&at, self.scales(), purpose)?;
        inside.extend(&x[inside.len()..]);
        Some(inside)
    }

    /// How many states there are before the held parameters, which are exact at any size.
    #[inline]
    pub fn free_states(&self) -> usize {
        self.held.start
    }

    /// The model's equations for every block, and the integrands.
    #[inline(always)]
    pub fn evaluate(&mut self, t: f64, x: &[f64], x_dot: &[f64], out: &mut [f64]) {
        if !self.layout.is_plain() {
            self.evaluate_augmented(t, x, x_dot, out);
        } else if !self.evaluates_directly(t, x, x_dot, out) {
            self.state_equations(self.model, t, x, x_dot, out);
        }
    }

    /// Returns false if the model must be called instead.
    #[inline(always)]
    fn evaluates_directly(&mut self, t: f64, x: &[f64], x_dot: &[f64], out: &mut [f64]) -> bool {
        let Some(direct) = &self.direct else { return false };
        let is_done =
            !self.needs_review(&Ok(())) && direct.run(t, [x, x_dot, &self.parameters], out);
        if is_done {
            self.evaluations = self.evaluations.wrapping_add(1);
        }
        is_done
    }

    #[inline(never)]
    fn evaluate_augmented(&mut self, t: f64, x: &[f64], x_dot: &[f64], out: &mut [f64]) {
        let (blocks, integrals) = out.split_at_mut(self.layout.all_integrals().start);
        self.equations(self.model, 0..self.layout.blocks, t, x, x_dot, blocks);
        self.integrands(t, x, x_dot, integrals);
    }

    /// The residual of the state's equations that stages solve for, and that the Jacobian is of.
    pub fn stage_residual(&mut self, t: f64, x: &[f64], x_dot: &[f64], out: &mut [f64]) {
        self.equations(self.implicit_model, 0..1, t, x, x_dot, out);
        if self.is_explicit() {
            out.iter_mut().zip(x_dot).for_each(|(f, slope)| *f = slope - *f);
        }
    }

    /// The equations of some blocks; `out` holds just those.
    #[inline(always)]
    pub fn equations(
        &mut self,
        model: &dyn ModelEvaluator,
        blocks: Range<usize>,
        t: f64,
        x: &[f64],
        x_dot: &[f64],
        out: &mut [f64],
    ) {
        if blocks == (0..1) {
            self.state_equations(model, t, x, x_dot, &mut out[..self.layout.states]);
        } else {
            self.block_equations(model, blocks, t, x, x_dot, out);
        }
    }

    #[inline(never)]
    fn block_equations(
        &mut self,
        model: &dyn ModelEvaluator,
        blocks: Range<usize>,
        t: f64,
        x: &[f64],
        x_dot: &[f64],
        out: &mut [f64],
    ) {
        let n = self.layout.states;
        for (position, block) in blocks.enumerate() {
            let out = &mut out[position * n..][..n];
            if block == 0 {
                self.state_equations(model, t, x, x_dot, out);
            } else {
                self.sensitivity(&Equations(model), block, t, x, x_dot, out);
            }
        }
    }

    #[inline(always)]
    fn state_equations(
        &mut self,
        model: &dyn ModelEvaluator,
        t: f64,
        x: &[f64],
        x_dot: &[f64],
        out: &mut [f64],
    ) {
        self.evaluations = self.evaluations.wrapping_add(1);
        let result = model.evaluate(&self.point(t, x, x_dot), out);
        if self.needs_review(&result) {
            self.review_equations(model, result, t, x, x_dot, out);
        }
    }

    /// [`evaluate`](Self::evaluate) for an explicit model with a plain layout.
    #[inline(always)]
    pub fn right_hand_side(&mut self, t: f64, x: &[f64], out: &mut [f64]) {
        if self.evaluates_directly(t, x, &[], out) {
            return;
        }
        self.evaluations = self.evaluations.wrapping_add(1);
        let result = self.model.evaluate(&self.point(t, x, &[]), out);
        if self.needs_review(&result) {
            self.review_equations(self.model, result, t, x, &[], out);
        }
    }

    #[inline(always)]
    fn needs_review(&self, result: &Result<(), ModelError>) -> bool {
        result.is_err()
            || !self.constraints.is_empty()
            || self.undefined.is_some()
            || self.is_careful()
    }

    #[cold]
    fn review_equations(
        &mut self,
        model: &dyn ModelEvaluator,
        mut result: Result<(), ModelError>,
        t: f64,
        x: &[f64],
        x_dot: &[f64],
        out: &mut [f64],
    ) {
        if result.is_ok()
            && !all_finite(out)
            && let Some(inside) =
                self.inside(t, x, Purpose::Values).or_else(|| self.within_constraints(x))
        {
            self.evaluations = self.evaluations.wrapping_add(1);
            result = model.evaluate(&self.point(t, &inside, x_dot), out);
        }
        if result.is_err() || self.undefined.is_some() {
            self.absorb(result, out);
            if let Some(first @ None) = &mut self.undefined {
                *first = out.iter().position(|value| !value.is_finite());
            }
        }
    }

    /// A trial point may stray across a declared sign, where `sqrt` is undefined. This point, with
    /// the strays at zero, then stands in. On several ranks none can, since all would have to join in.
    #[cold]
    pub fn within_constraints(&self, x: &[f64]) -> Option<Vec<f64>> {
        let strays =
            self.constraints.iter().filter(|&&(i, sign)| !sign.admits(x[i]) && x[i].is_finite());
        if strays.clone().next().is_none() || self.model.description().communicator.is_distributed()
        {
            return None;
        }
        let mut inside = x.to_vec();
        strays.for_each(|&(i, _)| inside[i] = 0.0);
        Some(inside)
    }

    /// The derivatives of all the integrals; `out` holds just those.
    pub fn integrands(&mut self, t: f64, x: &[f64], x_dot: &[f64], out: &mut [f64]) {
        let Some(integrand) = self.integrand.take() else { return };
        for (block, out) in out.chunks_mut(self.layout.integrals.max(1)).enumerate() {
            self.block_of(&*integrand, block, t, x, x_dot, out);
        }
        self.integrand = Some(integrand);
    }

    /// A function's values for block 0, or their sensitivity for a later block.
    pub fn block_of(
        &mut self,
        function: &dyn Function,
        block: usize,
        t: f64,
        x: &[f64],
        x_dot: &[f64],
        out: &mut [f64],
    ) {
        if block == 0 {
            let mut result = function.evaluate(&self.point(t, x, x_dot), out);
            if self.is_careful()
                && !all_finite(out)
                && let Some(inside) = self.inside(t, x, Purpose::Values)
            {
                result = function.evaluate(&self.point(t, &inside, x_dot), out);
            }
            self.absorb(result, out);
        } else {
            self.sensitivity(function, block, t, x, x_dot, out);
        }
    }

    fn sensitivity(
        &mut self,
        function: &dyn Function,
        block: usize,
        t: f64,
        x: &[f64],
        x_dot: &[f64],
        out: &mut [f64],
    ) {
        let range = self.layout.block(block);
        let slope = if self.is_explicit() { None } else { x_dot.get(range.clone()) };
        let along = Direction::new(0.0, &x[range], slope.unwrap_or_default(), &[]);
        self.product(function, Point::new(t, x, x_dot, &[]), along, block, out);
    }

    /// The derivative of a function at the whole vector `at`, along a direction together with the
    /// parameter changes of `block` (none for block 0).
    pub fn product(
        &mut self,
        function: &dyn Function,
        at: Point,
        along: Direction,
        block: usize,
        out: &mut [f64],
    ) {
        let seed = block.checked_sub(1).map_or(&[][..], |k| &self.seeds[k].parameters);
        for &(parameter, change) in seed {
            self.seed_buffer[parameter] = change;
        }
        let along = Direction { p: if seed.is_empty() { &[] } else { &self.seed_buffer }, ..along };
        let (p, branches) = (&self.parameters, &self.branches);
        let at = Point {
            datum: at.datum,
            takes_limits: self.is_careful(),
            ..point(self.layout, self.form, p, branches, at.t, at.x, at.x_dot)
        };
        let mut result = self.differentiator.product(function, &at, &along, out);
        if !branches.is_empty() && !all_finite(out) {
            let at = Point { branches: &[], ..at };
            result = self.differentiator.product(function, &at, &along, out);
        }
        for purpose in [Purpose::Values, Purpose::Slopes].into_iter().filter(|_| at.takes_limits) {
            let edges = self.model.description().edges.as_deref().filter(|_| !all_finite(out));
            let Some(edges) = edges else { break };
            // Outside, the functions do not change across the edge.
            let (scales, mut change) = (self.scales(), along.x.to_vec());
            edges.flatten(&at, scales, &along, &mut change);
            let inside = edges.inside(&at, scales, purpose);
            let (at, along) = (
                Point { x: inside.as_deref().unwrap_or(at.x), ..at },
                Direction { x: &change, ..along },
            );
            result = self.differentiator.product(function, &at, &along, out);
        }
        for &(parameter, _) in seed {
            self.seed_buffer[parameter] = 0.0;
        }
        self.absorb(result, out);
    }

    /// Turns an error into NaNs, and keeps a fatal one's message.
    #[inline]
    pub fn absorb(&mut self, result: Result<(), ModelError>, out: &mut [f64]) {
        if let Err(error) = result {
            out.fill(f64::NAN);
            self.note(error);
        }
    }

    /// Whether the model has asked, on any rank, to end the run.
    pub fn is_doomed(&self, ranks: &Communicator) -> bool {
        ranks.any(self.fatal.is_some() || self.lacks_memory)
    }

    #[cold]
    pub fn note(&mut self, error: ModelError) {
        if error != ModelError::OutOfDomain {
            self.fatal.get_or_insert_with(|| error.to_string());
        }
    }
}

#[inline(always)]
fn point<'a>(
    layout: Layout,
    form: Form,
    p: &'a [f64],
    branches: &'a [f64],
    t: f64,
    x: &'a [f64],
    x_dot: &'a [f64],
) -> Point<'a> {
    let used = if form == Form::Explicit { 0 } else { layout.states.min(x_dot.len()) };
    Point { branches, ..Point::new(t, &x[..layout.states], &x_dot[..used], p) }
}

fn all_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}
