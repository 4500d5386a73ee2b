//! The small matrices that couple the states at each node of a grid, for a model whose arrays all
//! have one shape. They are built, inverted and applied by loops, with no stored Jacobian.

use indexmap::IndexMap;

use super::jacobian::{Coupling, partials};
use super::program::Program;
use crate::equations::function::LazyKernel;
use crate::equations::graph::{Graph, Id, Slot, Source};
use crate::equations::indexed::{Domain, IndexRange, extremes};
use crate::equations::native::{Kernel, Loop, Store, Target, Write};
use crate::model::{Array, Arrays, ModelError};
use crate::parallel::{Communicator, threads};

/// The most arrays in a block.
const WIDEST: usize = 6;

/// The share of a node's entries for its neighbours that is added to its own block. Without it the
/// blocks would overstate the matrix on smooth errors without bound, and so hide them from the test of
/// the residual. With all of it they would be a poorer fit for the rest.
const LUMPED: f64 = 0.9;

/// Blocks serve while transport is at most so much faster than the step: diffusion, whose cost grows
/// as the root of that, and any other.
const MOST_DIFFUSION: f64 = 300.0;
const MOST_TRANSPORT: f64 = 60.0;

fn lumped() -> f64 {
    std::env::var("TH").map_or(LUMPED, |it| it.parse().unwrap())
}

pub(super) struct Blocks {
    width: usize,
    /// On this rank.
    nodes: usize,
    /// Adds up the entries within blocks, the others, and the sizes of those within one array.
    entries: Kernel,
    invert: Kernel,
    /// The inverses times a vector, and the same transposed.
    apply: [LazyKernel; 2],
}

/// Entry (a, b) of every node's block lies in the stretch number `width·a + b` of an array.
#[derive(Default)]
pub(super) struct Inverses {
    inverses: Vec<f64>,
    outside: Vec<f64>,
    sizes: Vec<f64>,
    burdens: Vec<f64>,
}

impl Blocks {
    /// `None` if the model has no such blocks. This rank has the nodes in `own`.
    pub fn new(
        mut program: Program,
        coupling: &Coupling,
        arrays: &Arrays,
        own: std::ops::Range<usize>,
        is_explicit: bool,
    ) -> Result<Option<Self>, ModelError> {
        let (width, nodes, len) = (arrays.0.len(), own.len(), arrays.0[0].len());
        let extents =
            |it: &Array| it.axes.iter().map(|axis| (axis.first, axis.len)).collect::<Vec<_>>();
        if width > WIDEST
            || !coupling.kept.is_empty()
            || arrays.0.iter().any(|it| extents(it) != extents(&arrays.0[0]))
        {
            return Ok(None);
        }
        let (mut outputs, mut is_regular) = (Vec::new(), true);
        for code in program.loops.clone() {
            let mut sums: IndexMap<(usize, Id), Id> = IndexMap::new();
            for &store in code.stores.iter().filter(|store| store.target == Target::Output(0)) {
                for partial in partials(&mut program, store, coupling) {
                    let graph = &mut program.graph;
                    let distance = graph.subtract(partial.column, partial.row);
                    let [rows, columns, distances] = [partial.row, partial.column, distance]
                        .map(|it| extremes(graph, &code.domain, it));
                    let [[a, last_a], [b, last_b]] =
                        [rows, columns].map(|ends| ends.map(|end| end / len as i64));
                    is_regular &= (a, b) == (last_a, last_b);
                    let factor = match partial.source {
                        Source::Slot(Slot::Rate) => graph.input(Slot::Datum, 0),
                        _ => graph.constant(if is_explicit { -1.0 } else { 1.0 }),
                    };
                    let entry = graph.multiply(factor, partial.value);
                    let is_outside = distances != [(b - a) * len as i64; 2];
                    let size = (is_outside && a == b).then(|| (2, a, graph.abs(entry)));
                    for (array, stretch, term) in
                        size.into_iter().chain([(is_outside.into(), width as i64 * a + b, entry)])
                    {
                        let start = stretch * nodes as i64 - a * len as i64 - own.start as i64;
                        let sum = sums
                            .entry((array, graph.shifted(partial.row, start as f64)))
                            .or_insert(Id::ZERO);
                        *sum = graph.add(*sum, term);
                    }
                }
            }
            let store =
                |((array, place), value)| Store { target: Target::Output(array), place, value };
            outputs.push(code.with(Write::Add, sums.into_iter().map(store).collect()));
        }
        if program.ranks.any(!is_regular) {
            return Ok(None);
        }
        let (entries, invert) =
            (program.with_outputs(outputs).compile()?, inversion(width, nodes, is_explicit)?);
        Ok(Some(Self { width, nodes, entries, invert, apply: Default::default() }))
    }

    /// Inverts the blocks of the iteration matrix. Returns their greatest burden: above 1 if transport
    /// is too fast for them, and infinite if one is singular.
    pub fn prepare(
        &self,
        [t, x, x_dot, p, branches, _]: [&[f64]; 6],
        shift: f64,
        out: &mut Inverses,
    ) -> Result<f64, ModelError> {
        let Inverses { inverses, outside, sizes, burdens } = out;
        for (values, stretches) in
            [(&mut *inverses, self.width), (&mut *outside, self.width), (&mut *sizes, 1)]
        {
            values.resize(stretches * self.width * self.nodes, 0.0);
            threads::fill([values], |_, [chunk]| chunk.fill(0.0));
        }
        self.entries.run([t, x, x_dot, p, branches, &[shift]], [inverses, outside, sizes])?;
        burdens.resize(self.nodes, 0.0);
        self.invert.run([t, sizes, &[], &[], &[], &[shift], outside], [inverses, burdens])?;
        let (most, sum) = burdens
            .iter()
            .fold((0.0, 0.0), |(most, sum), &it| (if it > most { it } else { most }, sum + it));
        Ok(if f64::is_finite(sum) { most } else { f64::INFINITY })
    }

    pub fn solve(
        &self,
        inverses: &Inverses,
        is_transposed: bool,
        r: &mut [f64],
    ) -> Result<(), ModelError> {
        let kernel = self.apply[usize::from(is_transposed)].get(|| {
            let mut code = NodeLoop::new(self.nodes);
            for a in 0..self.width {
                let sum = (0..self.width).fold(Id::ZERO, |sum, b| {
                    let stretch =
                        if is_transposed { self.width * b + a } else { self.width * a + b };
                    let (entry, factor) =
                        (code.read(Slot::Weight, stretch), code.read(Slot::Own, b));
                    let term = code.graph.multiply(entry, factor);
                    code.graph.add(sum, term)
                });
                code.write(0, a, sum);
            }
            code.compile()
        })?;
        kernel.run([&[0.0], &[], &[], &[], &[], &[], &inverses.inverses], [r])
    }
}

/// Gauss-Jordan elimination in place, without pivoting. A zero pivot shows in the burden.
fn inversion(width: usize, nodes: usize, is_explicit: bool) -> Result<Kernel, ModelError> {
    let mut code = NodeLoop::new(nodes);
    let mut block: Vec<_> =
        (0..width * width).map(|stretch| code.read(Slot::Own, stretch)).collect();
    let outside: Vec<_> =
        (0..width * width).map(|stretch| code.read(Slot::Weight, stretch)).collect();
    let sizes: Vec<_> = (0..width).map(|stretch| code.read(Slot::State, stretch)).collect();
    let graph = &mut code.graph;
    let [share, by_diffusion, by_transport] = [
        lumped(),
        lumped() - 1.0 - 1.0 / std::env::var("MD").map_or(MOST_DIFFUSION, |it| it.parse().unwrap()),
        1.0 / MOST_TRANSPORT,
    ]
    .map(|it| graph.constant(it));
    for (entry, &other) in block.iter_mut().zip(&outside) {
        let moved = graph.multiply(share, other);
        *entry = graph.add(*entry, moved);
    }
    let shift = if is_explicit { graph.input(Slot::Datum, 0) } else { Id::ZERO };
    (0..width).for_each(|k| block[k * width + k] = graph.add(block[k * width + k], shift));
    for k in 0..width {
        let scale = graph.reciprocal(std::mem::replace(&mut block[k * width + k], Id::ONE));
        (0..width).for_each(|b| block[k * width + b] = graph.multiply(block[k * width + b], scale));
        for a in (0..width).filter(|&a| a != k) {
            let factor = std::mem::replace(&mut block[a * width + k], Id::ZERO);
            for b in 0..width {
                let term = graph.multiply(factor, block[k * width + b]);
                block[a * width + b] = graph.subtract(block[a * width + b], term);
            }
        }
    }
    // These are diagonal entries of products, and so do not depend on the states' units.
    let mut burden = Id::ZERO;
    for a in 0..width {
        let response = (0..width).fold(Id::ZERO, |sum, b| {
            let term = graph.multiply(block[a * width + b], outside[b * width + a]);
            graph.add(sum, term)
        });
        let own = graph.abs(block[a * width + a]);
        let reach = graph.multiply(own, sizes[a]);
        for (factor, measure) in [(by_transport, reach), (by_diffusion, response)] {
            let next = graph.multiply(factor, measure);
            let is_less = graph.less(next, burden);
            burden = graph.select(is_less, burden, next);
        }
    }
    block.into_iter().enumerate().for_each(|(stretch, entry)| code.write(0, stretch, entry));
    code.write(1, 0, burden);
    code.compile()
}

/// One loop over the nodes, on arrays that are stretches of that length.
struct NodeLoop {
    graph: Graph,
    domain: Domain,
    stores: Vec<Store>,
}

impl NodeLoop {
    fn new(nodes: usize) -> Self {
        let domain = Domain(vec![IndexRange { variable: 0, first: 0, len: nodes }]);
        Self { graph: Graph::new(), domain, stores: Vec::new() }
    }

    fn read(&mut self, slot: Slot, stretch: usize) -> Id {
        let place = self.domain.place(&mut self.graph, stretch * self.domain.points());
        self.graph.element(Source::Slot(slot), place)
    }

    fn write(&mut self, array: usize, stretch: usize, value: Id) {
        let place = self.domain.place(&mut self.graph, stretch * self.domain.points());
        self.stores.push(Store { target: Target::Output(array), place, value });
    }

    fn compile(self) -> Result<Kernel, ModelError> {
        let code = Loop {
            domain: self.domain,
            stores: self.stores,
            write: Write::Replace,
            reduced: Vec::new(),
        };
        Program::new(&self.graph, vec![code], 0, &Communicator::serial()).compile()
    }
}
