//! Expressions as a [`Function`] with exact derivatives, each compiled when it is first needed.

use std::cell::Cell;
use std::slice::from_ref;
use std::sync::OnceLock;

use super::graph::{Graph, Id, Node, Slot, Slots};
use super::loops::Program;
use super::native::Kernel;
use super::straight::Straight;
use crate::model::{DirectCall, Direction, Function, Gradient, ModelError, Point};
use crate::parallel::Communicator;

/// A kernel that is compiled on first use.
#[derive(Default)]
pub(super) struct LazyKernel(OnceLock<Result<Box<Kernel>, Box<ModelError>>>);

impl LazyKernel {
    #[inline]
    pub fn get(
        &self,
        compile: impl FnOnce() -> Result<Kernel, ModelError>,
    ) -> Result<&Kernel, ModelError> {
        let kernel = self.0.get_or_init(|| compile().map(Box::new).map_err(Box::new));
        kernel.as_deref().map_err(|error| ModelError::clone(error))
    }
}

/// One item for each subset of time, state, rate and parameter. A derivative has a kernel for each
/// choice of parts, so that an empty slice costs nothing.
type BySlots<T> = [T; 16];

/// The arrays of a [`Gradient`], in order.
pub(super) const GRADIENT: [Slot; 3] = [Slot::State, Slot::Rate, Slot::Parameter];

thread_local! {
    /// Values computed only to learn whether they are defined.
    static PROBE: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

/// What a function's kernels are made from.
pub(super) trait Code: Send + Sync {
    fn graph(&self) -> &Graph;

    /// One more than the last place that it writes.
    fn len(&self) -> usize;

    fn values(&self) -> Result<Kernel, ModelError>;

    /// A quicker kernel for the values at these parameters, if there is one.
    fn specialised(&self, _parameters: &[f64]) -> Option<Result<Kernel, ModelError>> {
        None
    }

    fn tangents(&self, along: Slots) -> Result<Kernel, ModelError>;

    /// The gradient of the weighted values or, forward over reverse, its derivative.
    fn gradient(&self, wanted: Slots, along: Option<Slots>) -> Result<Kernel, ModelError>;
}

pub(super) struct Compiled {
    code: Box<dyn Code>,
    /// The ranks that share its work, and so must all let go together.
    ranks: Communicator,
    pub inputs: Slots,
    data: Vec<Vec<f64>>,
    /// NaN for each branch in use, which leaves every switch free.
    free: Vec<f64>,
    /// Whether a held branch can be undefined past its switch, as in `sqrt(max(x, 0))` or
    /// `if(s > 0, exp(-1/s), 0)`. Where it is, the switches are let go, so that a step can still reach
    /// and bracket the switch.
    lets_go: bool,
    /// For loops in which only some numbers that all elements share can be undefined: those.
    suspects: Option<(Kernel, usize)>,
    values: Kernel,
    /// A quicker kernel for the values at one set of parameters.
    specialised: Option<(Vec<f64>, Kernel)>,
    products: BySlots<LazyKernel>,
    transposed: BySlots<LazyKernel>,
    second: BySlots<OnceLock<Box<BySlots<LazyKernel>>>>,
}

impl Compiled {
    pub fn new(graph: &Graph, roots: &[Id]) -> Result<Self, ModelError> {
        Self::scattered(graph, roots.iter().copied().enumerate())
    }

    /// A function that writes only these places.
    pub fn scattered(
        graph: &Graph,
        entries: impl IntoIterator<Item = (usize, Id)>,
    ) -> Result<Self, ModelError> {
        let code = Straight::new(graph, entries);
        let branches = code.graph().ids_from(0).filter_map(|id| match code.graph().node(id) {
            Node::Input(Slot::Branch, branch) => Some(branch as usize + 1),
            _ => None,
        });
        let branch_count = branches.max().unwrap_or(0);
        Self::of(Box::new(code), branch_count, Communicator::serial())
    }

    /// For a model with so many branches.
    pub fn looped(program: Program, branch_count: usize) -> Result<Self, ModelError> {
        let ranks = program.ranks();
        Self::of(Box::new(program), branch_count, ranks)
    }

    fn of(
        code: Box<dyn Code>,
        branch_count: usize,
        ranks: Communicator,
    ) -> Result<Self, ModelError> {
        let graph = code.graph();
        let own = graph.inputs_of_all(&graph.ids_from(0).collect::<Vec<_>>());
        // All ranks must pick the same kernel for a derivative.
        let differentiable = GRADIENT.into_iter().chain([Slot::Time]);
        let inputs = differentiable.fold(own, |all, it| all.with(it, ranks.any(own.contains(it))));
        let is_held = inputs.contains(Slot::Branch);
        let suspects = if is_held { graph.may_be_undefined() } else { Vec::new() };
        let by_element = Slots::of(&[Slot::Index, Slot::Temporary]);
        let is_split = ranks.is_distributed();
        let apart = by_element.with(Slot::State, is_split).with(Slot::Rate, is_split);
        let are_shared = inputs.meets(by_element) && !graph.inputs_of_all(&suspects).meets(apart);
        let shared = || {
            Ok((
                Straight::new(graph, suspects.iter().copied().enumerate()).values()?,
                suspects.len(),
            ))
        };
        Ok(Self {
            inputs,
            data: Vec::new(),
            lets_go: ranks.any(!suspects.is_empty()),
            suspects: (!ranks.any(!are_shared) && !suspects.is_empty()).then(shared).transpose()?,
            free: vec![f64::NAN; if is_held { branch_count } else { 0 }],
            values: code.values()?,
            specialised: None,
            products: Default::default(),
            transposed: Default::default(),
            second: Default::default(),
            code,
            ranks,
        })
    }

    /// Gives the values of [`Slot::Datum`] for each data point.
    pub fn with_data(self, data: Vec<Vec<f64>>) -> Self {
        Self { data, ..self }
    }

    /// Keeps to the held branches even where they are undefined.
    pub fn always_held(self) -> Self {
        Self { lets_go: false, ..self }
    }

    /// Does costly arithmetic on these parameters once, for the calls that pass just them.
    pub fn specialised(mut self, parameters: &[f64]) -> Result<Self, ModelError> {
        let kernel = self.code.specialised(parameters).transpose()?;
        self.specialised = kernel.map(|kernel| (parameters.to_vec(), kernel));
        Ok(self)
    }

    pub fn direct_call(&self) -> Option<DirectCall<'_>> {
        self.values.direct_call().filter(|_| self.specialised.is_none())
    }

    /// Compiles the derivatives that runs of this order commonly use. A failure is kept, and is
    /// reported when the kernel is called.
    pub fn prepare(&self, order: usize) {
        use Slot::{Parameter, Rate, State, Time};
        let parts = |slots: &[Slot]| Slots::of(slots).intersection(self.inputs);
        let _ = self.product_kernel(parts(&[Time]));
        let choices = [&[State][..], &[Rate], &[Parameter], &[State, Rate], &GRADIENT];
        for slots in choices.map(parts).into_iter().filter(|_| order >= 1) {
            let _ = (self.product_kernel(slots), self.transposed_kernel(slots));
            if order >= 2 {
                let _ = self.second_kernel(parts(&GRADIENT), slots);
            }
        }
    }

    #[inline(always)]
    fn held_inputs<'a>(&'a self, at: &'a Point) -> [&'a [f64]; 6] {
        let branches = if at.branches.is_empty() { &self.free } else { at.branches };
        let datum = self.data.get(at.datum).map_or(&[][..], Vec::as_slice);
        [from_ref(&at.t), at.x, at.x_dot, at.p, branches, datum]
    }

    /// A point in the order of [`Slot`], on the branches that [`Function::evaluate`] takes.
    #[inline]
    pub fn point<'a>(&'a self, at: &'a Point) -> [&'a [f64]; 6] {
        let mut inputs = self.held_inputs(at);
        if self.lets_go && !at.branches.is_empty() && self.is_undefined(inputs, at.takes_limits) {
            inputs[Slot::Branch as usize] = &self.free;
        }
        inputs
    }

    fn is_undefined(&self, inputs: [&[f64]; 6], takes_limits: bool) -> bool {
        let run = |out: &mut [f64]| self.values.run_to_limits(takes_limits, inputs, [out]);
        self.is_suspect(inputs) && self.gives_nan(self.code.len(), run)
    }

    fn is_suspect(&self, inputs: [&[f64]; 6]) -> bool {
        self.suspects
            .as_ref()
            .is_none_or(|(kernel, len)| self.gives_nan(*len, |out| kernel.run(inputs, [out])))
    }

    fn gives_nan(
        &self,
        len: usize,
        run: impl FnOnce(&mut [f64]) -> Result<(), ModelError>,
    ) -> bool {
        let mut values = PROBE.take();
        values.clear();
        values.resize(len, 0.0);
        let is_undefined = run(&mut values).is_ok() && !all_finite(&values);
        PROBE.set(values);
        self.ranks.any(is_undefined)
    }

    #[inline(never)]
    fn evaluate_in_general(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        let kernel = match &self.specialised {
            Some((parameters, kernel)) if same_bits(parameters, at.p) => kernel,
            _ => &self.values,
        };
        if kernel.run_directly(at, out) {
            return Ok(());
        }
        let mut inputs = self.held_inputs(at);
        kernel.run_to_limits(at.takes_limits, inputs, [out])?;
        let is_held = self.lets_go && !at.branches.is_empty();
        if is_held && self.is_suspect(inputs) && self.ranks.any(!all_finite(out)) {
            inputs[Slot::Branch as usize] = &self.free;
            kernel.run_to_limits(at.takes_limits, inputs, [out])?;
        }
        Ok(())
    }

    #[inline]
    fn all_inputs<'a>(
        &'a self,
        at: &'a Point,
        weights: &'a [f64],
        along: &'a Direction,
    ) -> [&'a [f64]; Slot::COUNT] {
        let [t, x, x_dot, p, branches, datum] = self.point(at);
        let along_t = from_ref(&along.t);
        [t, x, x_dot, p, branches, datum, weights, along_t, along.x, along.x_dot, along.p]
    }

    /// Those of these parts that are present and that the function depends on.
    fn parts(&self, time: bool, arrays: [&[f64]; 3]) -> Slots {
        let present = GRADIENT.into_iter().zip(arrays);
        let time = Slots::default().with(Slot::Time, time);
        let all = present.fold(time, |all, (slot, array)| all.with(slot, !array.is_empty()));
        all.intersection(self.inputs)
    }

    fn moving(&self, along: &Direction) -> Slots {
        self.parts(along.t != 0.0, [along.x, along.x_dot, along.p])
    }

    fn wanted(&self, out: &Gradient) -> Slots {
        self.parts(false, [out.x, out.x_dot, out.p])
    }

    fn product_kernel(&self, along: Slots) -> Result<&Kernel, ModelError> {
        self.products[along.bits()].get(|| self.code.tangents(along))
    }

    fn transposed_kernel(&self, wanted: Slots) -> Result<&Kernel, ModelError> {
        self.transposed[wanted.bits()].get(|| self.code.gradient(wanted, None))
    }

    fn second_kernel(&self, along: Slots, wanted: Slots) -> Result<&Kernel, ModelError> {
        let kernels = self.second[along.bits()].get_or_init(Default::default);
        kernels[wanted.bits()].get(|| self.code.gradient(wanted, Some(along)))
    }
}

/// Without an early exit, so that it is vectorised.
fn same_bits(a: &[f64], b: &[f64]) -> bool {
    a.len() == b.len()
        && a.iter().zip(b).fold(0, |bits, (a, b)| bits | a.to_bits() ^ b.to_bits()) == 0
}

fn all_finite(values: &[f64]) -> bool {
    values.iter().fold(true, |all, value| all & (value.abs() <= f64::MAX))
}

impl Function for Compiled {
    #[inline]
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        if self.specialised.is_none() && self.values.run_directly(at, out) {
            return Ok(());
        }
        self.evaluate_in_general(at, out)
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        self.product_kernel(self.moving(along))?.run_to_limits(
            at.takes_limits,
            self.all_inputs(at, &[], along),
            [out],
        )
    }

    fn transposed_product(
        &self,
        at: &Point,
        weights: &[f64],
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        let [t, x, x_dot, p, branches, datum] = self.point(at);
        let kernel = self.transposed_kernel(self.wanted(out))?;
        kernel.run_to_limits(
            at.takes_limits,
            [t, x, x_dot, p, branches, datum, weights],
            [out.x, out.x_dot, out.p],
        )
    }

    fn second_product(
        &self,
        at: &Point,
        weights: &[f64],
        along: &Direction,
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        let kernel = self.second_kernel(self.moving(along), self.wanted(out))?;
        kernel.run_to_limits(
            at.takes_limits,
            self.all_inputs(at, weights, along),
            [out.x, out.x_dot, out.p],
        )
    }
}
