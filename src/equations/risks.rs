//! Finds the risky operations in a model's expressions, whatever their arguments are made of.

use std::collections::BTreeSet;
use std::f64::consts::PI;
use std::slice::from_ref;
use std::sync::Arc;

use super::function::Compiled;
use super::graph::{Binary, Graph, Id, Node, Series, Slot, Slots, Unary};
use super::switches::conditions_of_use;
use crate::model::{
    Enclosure, Function, Interval, ModelError, Point, Risk, RiskyOperations, Spread, Subset,
};

/// From this power up, a peak in the base makes a pulse.
const HIGH_POWER: f64 = 8.0;

/// e⁻⁸⁰ is lost beside any coefficient in use, and e⁸⁰ overwhelms it; tanh is ±1 to rounding from 20.
const EXPONENTIAL: Risk = Risk::Exponential { scale: 1.0, reach: 80.0 };
const SIGMOID: Risk = Risk::Exponential { scale: 0.5, reach: 20.0 };

/// A risk, or the exponent that decides it once the parameters are known.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Known(Risk),
    Exponent(Id),
}

#[derive(Debug, Clone, Copy)]
struct Operation {
    argument: Id,
    kind: Kind,
    /// The node whose use makes it matter.
    user: Id,
}

struct TypedRisks {
    graph: Graph,
    rows: Vec<Id>,
    /// The equation or integrand that each row is, if the rows are only a sample.
    places: Option<Vec<usize>>,
    subset: Option<Arc<Subset>>,
    /// In the order of their arguments.
    operations: Vec<Operation>,
    sampler: Compiled,
    gradient_places: Vec<(usize, usize)>,
    gradients: Option<Compiled>,
}

/// Says that some rows are only a sample of a model's.
pub(super) struct Sample<'a> {
    /// The equation that each row is, or the integrand after all the model's `states`.
    pub places: Vec<usize>,
    pub states: usize,
    /// A state's place on this rank.
    pub local: &'a dyn Fn(usize) -> Option<usize>,
}

impl Sample<'_> {
    /// Numbers the states that the rows read or stand for, and then the integrands, from 0.
    fn renumber(&mut self, graph: &mut Graph, rows: &mut [Id]) -> Subset {
        let read = graph.cone(rows).into_iter().filter_map(|id| match graph.node(id) {
            Node::Input(Slot::State | Slot::Rate, state) => Some(state as usize),
            _ => None,
        });
        let equations = self.places.iter().copied().filter(|&place| place < self.states);
        let global = Vec::from_iter(BTreeSet::from_iter(read.chain(equations)));
        let number = |place: usize| {
            global.partition_point(|&state| state < place) + place.saturating_sub(self.states)
        };
        graph.rewrite(rows, |graph, _, node| match node {
            Node::Input(slot @ (Slot::State | Slot::Rate), state) => {
                graph.input(slot, number(state as usize))
            }
            _ => graph.intern(node),
        });
        self.places.iter_mut().for_each(|place| *place = number(*place));
        Subset { local: global.iter().map(|&state| (self.local)(state)).collect(), global }
    }
}

/// The risky operations below `rows`, if there are any.
pub(super) fn find_risks(
    graph: &Graph,
    rows: &[Id],
    mut sample: Option<Sample>,
    algebraic: &[bool],
) -> Result<Option<Arc<dyn RiskyOperations>>, ModelError> {
    let (mut graph, mut rows) = graph.extract(rows);
    let subset = sample.as_mut().map(|it| Arc::new(it.renumber(&mut graph, &mut rows)));
    if subset.is_some() {
        (graph, rows) = graph.extract(&rows);
    }
    let mut operations = Finder::find(&mut graph);
    // Stages see a sine well enough. It is followed only for the sake of what it may drive.
    if operations.iter().all(|it| it.kind == Kind::Known(Risk::Periodic)) {
        return Ok(None);
    }
    let moving = Slots::of(&[Slot::Time, Slot::State, Slot::Rate]);
    let mut work = graph.clone();
    let in_use = conditions_of_use(&mut work, &rows, moving);
    // Operations of one kind on one argument are followed together.
    operations.sort_by_key(|it| it.argument);
    let mut merged: Vec<(Operation, Id)> = Vec::new();
    for operation in operations {
        let used = in_use[operation.user.index()];
        let mut same = merged.iter_mut().rev().take_while(|it| it.0.argument == operation.argument);
        match same.find(|it| it.0.kind == operation.kind) {
            Some((_, any_used)) => *any_used = work.or(*any_used, used),
            None => merged.push((operation, used)),
        }
    }
    let arguments: Vec<_> = merged.iter().map(|it| it.0.argument).collect();
    let (rates, unused) = (rates_of_change(&mut work, &arguments), work.constant(f64::NAN));
    let sampled = |(&(it, used), rate): (&(Operation, Id), Id)| {
        [work.select(used, it.argument, unused), rate]
    };
    let outputs: Vec<_> = merged.iter().zip(rates).flat_map(sampled).collect();
    let sampler = Compiled::new(&work, &outputs)?.always_held();
    let operations: Vec<_> = merged.into_iter().map(|it| it.0).collect();
    let (gradient_places, entries) = gradients_of(&mut work, &operations, &|state| {
        let state = subset.as_ref().map_or(Some(state), |it| it.global.get(state).copied());
        state.is_some_and(|state| algebraic.get(state) == Some(&true))
    });
    let gradients = (!entries.is_empty()).then(|| Compiled::new(&work, &entries)).transpose()?;
    Ok(Some(Arc::new(TypedRisks {
        graph,
        rows,
        places: sample.map(|it| it.places),
        subset,
        operations,
        sampler,
        gradient_places,
        gradients,
    })))
}

/// The derivatives by the states of the arguments that have a scale of their own, with their places.
/// So has a denominator, for an algebraic state: only the iteration keeps that from crossing the pole.
fn gradients_of(
    graph: &mut Graph,
    operations: &[Operation],
    is_algebraic: &dyn Fn(usize) -> bool,
) -> (Vec<(usize, usize)>, Vec<Id>) {
    let has_algebraic = graph.ids_from(0).any(
        |id| matches!(graph.node(id), Node::Input(Slot::State, it) if is_algebraic(it as usize)),
    );
    let is_pole = |k: usize| matches!(operations[k].kind, Kind::Known(Risk::Pole(_)));
    let scaled = |(k, it): (usize, &Operation)| match it.kind {
        Kind::Known(Risk::Exponential { .. } | Risk::Arctangent) => it.argument,
        _ if has_algebraic && is_pole(k) => it.argument,
        _ => Id::ZERO,
    };
    let arguments: Vec<_> = operations.iter().enumerate().map(scaled).collect();
    // Arguments that are too dense to differentiate leave the tolerances as they are.
    let rows = graph.jacobian(&arguments, Slot::State).unwrap_or_default().into_iter().enumerate();
    let entries =
        rows.flat_map(|(k, row)| row.into_iter().map(move |(state, id)| ((k, state), id)));
    entries.filter(|&((k, state), _)| !is_pole(k) || is_algebraic(state)).unzip()
}

/// The derivatives of these nodes along the solution.
fn rates_of_change(graph: &mut Graph, nodes: &[Id]) -> Vec<Id> {
    let mut rates = graph.forward(nodes, Slots::of(&[Slot::Time, Slot::State]));
    graph.rewrite(&mut rates, |graph, _, node| match node {
        Node::Input(Slot::AlongTime, _) => Id::ONE,
        Node::Input(Slot::AlongState, state) => graph.input(Slot::Rate, state as usize),
        _ => graph.build(node),
    });
    rates
}

struct Finder<'g> {
    graph: &'g mut Graph,
    found: Vec<Operation>,
    /// Each node as a base and a power of it, since small powers are multiplied out.
    powers: Vec<(Id, f64)>,
    /// For each node, the division that it was last split for.
    split_for: Vec<Option<Id>>,
}

impl Finder<'_> {
    fn find(graph: &mut Graph) -> Vec<Operation> {
        let (nodes, split_for) = (graph.ids_from(0), vec![None; graph.len()]);
        let mut finder = Finder { graph, found: Vec::new(), powers: Vec::new(), split_for };
        nodes.for_each(|id| finder.visit(id));
        // Of a power that is multiplied out in steps, only the last step counts.
        let mut highest = vec![0.0_f64; finder.graph.len()];
        finder
            .powers
            .iter()
            .for_each(|&(base, power)| highest[base.index()] = highest[base.index()].max(power));
        for (id, (base, power)) in finder.graph.ids_from(0).zip(finder.powers.clone()) {
            if power >= HIGH_POWER && power == highest[base.index()] {
                finder.add(id, base, Kind::Known(Risk::Power(power)));
            }
        }
        finder.found
    }

    fn add(&mut self, user: Id, argument: Id, kind: Kind) {
        if !self.graph.inputs(argument).is_within(&[Slot::Parameter, Slot::Branch]) {
            self.found.push(Operation { argument, kind, user });
        }
    }

    fn visit(&mut self, id: Id) {
        let node = self.graph.node(id);
        self.powers.push(match node {
            Node::Binary(Binary::Multiply, a, b) => {
                match [a, b].map(|it| self.powers[it.index()]) {
                    [(base, m), (other, n)] if base == other => (base, m + n),
                    _ => (id, 1.0),
                }
            }
            _ => (id, 1.0),
        });
        match node {
            Node::Unary(Unary::Exp | Unary::Expm1 | Unary::Sinh | Unary::Cosh, a) => {
                self.add(id, a, Kind::Known(EXPONENTIAL))
            }
            Node::Unary(Unary::Tanh | Unary::Erf | Unary::Erfc, a) => {
                self.add(id, a, Kind::Known(SIGMOID))
            }
            Node::Unary(Unary::Atan | Unary::Asinh, a)
            | Node::Binary(Binary::Derivative(Series::Sinc), a, _) => {
                self.add(id, a, Kind::Known(Risk::Arctangent))
            }
            Node::Unary(Unary::Sin | Unary::Cos, a) => self.add(id, a, Kind::Known(Risk::Periodic)),
            Node::Unary(Unary::Sqrt | Unary::Cbrt | Unary::Log | Unary::Log10 | Unary::Log2, a)
                if self.can_dip(a) =>
            {
                self.add(id, a, Kind::Known(Risk::Root));
            }
            Node::Binary(Binary::Atan2, y, x) => {
                let [yy, xx] = [y, x].map(|it| self.graph.multiply(it, it));
                let radius = self.graph.add(yy, xx);
                self.add(id, radius, Kind::Known(Risk::Root));
            }
            Node::Unary(Unary::Tan, a) => {
                let cosine = self.graph.call(Unary::Cos, a);
                self.add(id, a, Kind::Known(Risk::Periodic));
                self.add(id, cosine, Kind::Known(Risk::Pole(1.0)));
            }
            Node::Binary(Binary::Divide, _, denominator) => self.add_factors(id, denominator),
            Node::Binary(Binary::Power, base, exponent) if self.graph.is_fixed(exponent) => {
                self.add(id, base, Kind::Exponent(exponent));
            }
            Node::Binary(Binary::Power, base, exponent) => {
                let logarithm = self.graph.call(Unary::Log, base);
                let argument = self.graph.multiply(exponent, logarithm);
                self.add(id, argument, Kind::Known(EXPONENTIAL));
            }
            _ => {}
        }
    }

    /// A product vanishes only where a factor does, and a factor shows it by its sign.
    fn add_factors(&mut self, division: Id, denominator: Id) {
        let mut pending = vec![denominator];
        while let Some(id) = pending.pop() {
            if self.split_for[id.index()].replace(division) == Some(division) {
                continue;
            }
            match self.graph.node(id) {
                Node::Binary(Binary::Multiply, a, b) => pending.extend([a, b]),
                Node::Unary(Unary::Negate | Unary::Sqrt, a)
                | Node::Binary(Binary::Divide | Binary::Power, a, _) => {
                    pending.push(a);
                }
                Node::Unary(Unary::Exp | Unary::Cosh, _) => {}
                Node::Binary(Binary::Add, a, b)
                    if self.is_logistic(a, b) || self.is_logistic(b, a) => {}
                _ => self.add(division, id, Kind::Known(Risk::Pole(1.0))),
            }
        }
    }

    /// Whether `a + b` is positive, and changes only while an exponent that is followed anyway does.
    fn is_logistic(&self, a: Id, b: Id) -> bool {
        matches!(self.graph.node(a), Node::Unary(Unary::Exp | Unary::Cosh, _))
            && self.graph.as_constant(b).is_some_and(|value| (1e-20..1e20).contains(&value))
    }

    /// A state itself cannot dip unseen, since the error test follows it.
    fn can_dip(&self, argument: Id) -> bool {
        !self.graph.node(argument).is_leaf()
    }
}

impl TypedRisks {
    /// The node that takes an operation's range, and its bounds. An argument that was made only to be
    /// followed lies under no row, so there the operation's own value takes it.
    fn widened(&self, operation: usize, range: Interval) -> (usize, Interval) {
        let Operation { argument, user, .. } = self.operations[operation];
        match self.graph.node(user) {
            Node::Unary(Unary::Tan, phase) if phase != argument => {
                let most = range.sizes().low.recip();
                (user.index(), Interval::between(-most, most))
            }
            Node::Binary(Binary::Power, _, exponent) if !self.graph.is_fixed(exponent) => {
                (user.index(), Interval::between(range.low.exp(), range.high.exp()))
            }
            Node::Binary(Binary::Atan2, ..) => (user.index(), Interval::between(-PI, PI)),
            _ => (argument.index(), range),
        }
    }
}

impl RiskyOperations for TypedRisks {
    fn risks(&self, parameters: &[f64]) -> Vec<Risk> {
        let risk = |operation: &Operation| match operation.kind {
            Kind::Known(risk) => risk,
            Kind::Exponent(id) => match self.graph.evaluate(&[id], &[&[], &[], &[], parameters])[0]
            {
                power @ ..0.0 => Risk::Pole(-power),
                power @ HIGH_POWER.. => Risk::Power(power),
                _ if self.graph.node(operation.argument).is_leaf() => Risk::None,
                _ => Risk::Root,
            },
        };
        self.operations.iter().map(risk).collect()
    }

    fn sample(&self, at: &Point, out: &mut [[f64; 2]]) {
        if self.sampler.evaluate(at, out.as_flattened_mut()).is_err() {
            out.fill([f64::NAN; 2]);
        }
    }

    fn subset(&self) -> Option<Arc<Subset>> {
        self.subset.clone()
    }

    fn place_of(&self, row: usize) -> usize {
        self.places.as_ref().map_or(row, |places| places[row])
    }

    fn gradient_places(&self) -> &[(usize, usize)] {
        &self.gradient_places
    }

    fn gradients(&self, at: &Point, out: &mut [f64]) {
        if self.gradients.as_ref().is_some_and(|it| it.evaluate(at, out).is_err()) {
            out.fill(0.0);
        }
    }

    fn enclose(&self, at: &Point, spread: &Spread, out: &mut Enclosure) {
        let inputs = [from_ref(&at.t), at.x, at.x_dot, at.p, at.branches];
        out.widened.clear();
        out.widened.extend(spread.arguments.iter().map(|&(k, range)| self.widened(k, range)));
        out.widened.sort_unstable_by_key(|it| it.0);
        let mut widened = out.widened.iter().copied().peekable();
        let work = &mut out.work;
        work.clear();
        for id in self.graph.ids_from(0) {
            let node = self.graph.node(id);
            let (mut bounds, slack) = match node {
                Node::Input(slot, index) => {
                    let value = self.graph.value(node, &inputs, |_| f64::NAN);
                    let factor = match slot {
                        Slot::State => spread.of_states,
                        Slot::Rate => spread.of_rates,
                        _ => 0.0,
                    };
                    let slack =
                        if factor == 0.0 { 0.0 } else { factor / spread.weights[index as usize] };
                    (Interval { low: value, high: value }, slack)
                }
                _ => (self.graph.bounds(node, |operand| work[operand.index()]), 0.0),
            };
            let is_exact = node.is_discrete()
                || self.graph.inputs(id).is_within(&[Slot::Parameter, Slot::Branch]);
            if slack > 0.0 || spread.rounding > 0.0 && !is_exact {
                let slack = slack + spread.rounding * bounds.sizes().high.min(f64::MAX);
                bounds = Interval { low: bounds.low - slack, high: bounds.high + slack };
            }
            while let Some((_, range)) = widened.next_if(|it| it.0 == id.index()) {
                bounds = bounds.hull(range);
            }
            work.push(bounds);
        }
        out.rows.clear();
        out.rows.extend(self.rows.iter().map(|row| work[row.index()]));
        out.arguments.clear();
        out.arguments.extend(self.operations.iter().map(|it| work[it.argument.index()]));
    }
}
