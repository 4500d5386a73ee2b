//! The small matrices that couple the states at each node of a grid, for a model whose arrays all
//! have one shape. They are built, inverted and applied by loops, with no stored Jacobian.

use indexmap::{IndexMap, IndexSet};

use super::jacobian::{Coupling, partials};
use super::program::Program;
use crate::equations::function::LazyKernel;
use crate::equations::graph::{Graph, Id, Slot, Source};
use crate::equations::indexed::{Domain, IndexRange, extremes};
use crate::equations::native::{Kernel, Loop, Store, Target, Write};
use crate::model::{Array, Arrays, ModelError};
use crate::parallel::threads;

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
const DIFFUSION_LOAD: f64 = 1.0 + 1.0 / (MOST_DIFFUSION * (1.0 - LUMPED));

/// A burden that rules the blocks out.
const OVERLOAD: f64 = 1e3;

/// The most that the blocks may hide a smooth error by. More would leave noise in the error test,
/// which then keeps the step from growing.
const MOST_HIDDEN: f64 = 6.0;

pub(super) struct Blocks {
    width: usize,
    /// On this rank.
    nodes: usize,
    /// How many entries of a block have neighbours.
    loaded: usize,
    /// Adds up the blocks, and the loads that neighbours put on them.
    entries: Kernel,
    invert: Kernel,
    /// The inverses times a vector, and the same transposed.
    apply: [LazyKernel; 2],
}

/// Entry (a, b) of every node's block lies in the stretch number `width·a + b` of an array.
#[derive(Default)]
pub(super) struct Inverses {
    inverses: Vec<f64>,
    loads: Vec<f64>,
    burdens: Vec<f64>,
}

/// What the inverses are multiplied by at this burden. A Krylov method's iterates are the same, but
/// its test of the residual is stricter.
fn magnification(burden: f64) -> f64 {
    let hidden = 1.0 / (1.0 - burden.min(1.0) / DIFFUSION_LOAD);
    (hidden / MOST_HIDDEN).max(1.0)
}

impl Blocks {
    /// `None` if the model has no such blocks.
    pub fn new(
        mut program: Program,
        coupling: &Coupling,
        arrays: &Arrays,
        is_explicit: bool,
    ) -> Result<Option<Self>, ModelError> {
        let own = program.split.as_ref().map(|it| it.share().owned.ranges[0].clone());
        let own = own.unwrap_or(arrays.0[0].places());
        let (width, nodes, len) = (arrays.0.len(), own.len(), arrays.0[0].len());
        let extents =
            |it: &Array| it.axes.iter().map(|axis| (axis.first, axis.len)).collect::<Vec<_>>();
        if width > WIDEST
            || !coupling.kept.is_empty()
            || arrays.0.iter().any(|it| extents(it) != extents(&arrays.0[0]))
        {
            return Ok(None);
        }
        let (mut outputs, mut is_regular, mut loaded) = (Vec::new(), true, IndexSet::new());
        for code in program.loops.clone() {
            let mut stores = Vec::new();
            let is_row =
                |store: &&Store| store.target == Target::Output(0) && code.domain.points() > 0;
            for &store in code.stores.iter().filter(is_row) {
                let [a, last] =
                    extremes(&program.graph, &code.domain, store.place).map(|end| end / len as i64);
                let sums = sum_by_array(
                    &mut program,
                    (&code.domain, store),
                    coupling,
                    (a, len as i64),
                    is_explicit,
                );
                is_regular &= a == last && sums.is_some();
                let graph = &mut program.graph;
                for (b, sum) in sums.into_iter().flatten() {
                    let shift = if is_explicit { graph.input(Slot::Datum, 0) } else { Id::ZERO };
                    let [block, load] = sum.block_and_load(graph, (a == b).then_some(shift));
                    let entry = width * a as usize + b as usize;
                    let load = (load != Id::ZERO).then(|| (1, loaded.insert_full(entry).0, load));
                    for (array, stretch, value) in load.into_iter().chain([(0, entry, block)]) {
                        let start = (stretch * nodes) as i64 - a * len as i64 - own.start as i64;
                        stores.push(Store {
                            target: Target::Output(array),
                            place: graph.shifted(store.place, start as f64),
                            value,
                        });
                    }
                }
            }
            outputs.push(code.with(Write::Add, stores));
        }
        if program.ranks().any(!is_regular) {
            return Ok(None);
        }
        let (entries, invert) = (
            program.with_outputs(outputs).compile()?,
            inversion(width, nodes, &loaded, is_explicit)?,
        );
        Ok(Some(Self {
            width,
            nodes,
            loaded: loaded.len(),
            entries,
            invert,
            apply: Default::default(),
        }))
    }

    /// Inverts the blocks of the iteration matrix. Returns their greatest burden: above 1 if transport
    /// is too fast for them, and infinite if one is singular.
    pub fn prepare(
        &self,
        [t, x, x_dot, p, branches, _]: [&[f64]; 6],
        shift: f64,
        out: &mut Inverses,
    ) -> Result<f64, ModelError> {
        let Inverses { inverses, loads, burdens } = out;
        for (values, stretches) in
            [(&mut *inverses, self.width * self.width), (&mut *loads, self.loaded)]
        {
            values.resize(stretches * self.nodes, 0.0);
            threads::fill([values], |_, [chunk]| chunk.fill(0.0));
        }
        self.entries.run([t, x, x_dot, p, branches, &[shift]], [inverses, loads])?;
        burdens.resize(self.nodes, 0.0);
        self.invert.run([t, &[], &[], &[], &[], &[shift], loads], [inverses, burdens])?;
        let (most, sum) = burdens
            .iter()
            .fold((0.0, 0.0), |(most, sum), &it| (if it > most { it } else { most }, sum + it));
        Ok(if f64::is_finite(sum) { most } else { f64::INFINITY })
    }

    /// Takes the greatest burden on any rank.
    pub fn solve(
        &self,
        inverses: &Inverses,
        burden: f64,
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
                let factor = code.graph.input(Slot::Datum, 0);
                let magnified = code.graph.multiply(factor, sum);
                code.write(0, a, magnified);
            }
            code.compile()
        })?;
        kernel.run([&[0.0], &[], &[], &[], &[], &[magnification(burden)], &inverses.inverses], [r])
    }
}

/// The entries of a row for one array: at its own node, at the others, and the sizes of those.
#[derive(Clone, Copy)]
struct Sums([Id; 3]);

impl Sums {
    /// The load times the inverse block is 1 where either kind of transport reaches its limit. On
    /// the diagonal, `shift` is what the block has yet to receive.
    fn block_and_load(self, graph: &mut Graph, shift: Option<Id>) -> [Id; 2] {
        let Self([own, others, sizes]) = self;
        if sizes == Id::ZERO {
            return [own, Id::ZERO];
        }
        let lumped = times(graph, LUMPED, others);
        let block = graph.add(own, lumped);
        let [size, own_size, net] = [block, own, others].map(|it| graph.abs(it));
        let least = excess(graph, own_size, net);
        let overstated = graph.subtract(size, least);
        let (diffusion, transport) =
            (times(graph, DIFFUSION_LOAD, overstated), times(graph, 1.0 / MOST_TRANSPORT, sizes));
        let load = graph.maximum(diffusion, transport);
        let Some(shift) = shift else { return [block, load] };
        // Fast reactions between the elements of one array may cancel in their sum, and still leave
        // a slow mode. Only Gershgorin's bound shows that.
        let bound = excess(graph, own_size, sizes);
        let [size, bound] = [size, bound].map(|it| graph.add(shift, it));
        let allowed = times(graph, 1.0 + MOST_DIFFUSION * (1.0 - LUMPED), bound);
        let (is_unfit, overload) = (graph.less(allowed, size), times(graph, OVERLOAD, size));
        [block, graph.select(is_unfit, overload, load)]
    }
}

fn times(graph: &mut Graph, factor: f64, value: Id) -> Id {
    let factor = graph.constant(factor);
    graph.multiply(factor, value)
}

/// max(a - b, 0).
fn excess(graph: &mut Graph, a: Id, b: Id) -> Id {
    let difference = graph.subtract(a, b);
    graph.maximum(difference, Id::ZERO)
}

/// The sums of a store's rows, which lie in array `a` of those of this length, by the array of the
/// column. `None` if a reference spans arrays.
fn sum_by_array(
    program: &mut Program,
    (domain, store): (&Domain, Store),
    coupling: &Coupling,
    (a, len): (i64, i64),
    is_explicit: bool,
) -> Option<IndexMap<i64, Sums>> {
    let mut all = IndexMap::new();
    for partial in partials(program, store, coupling) {
        let graph = &mut program.graph;
        let distance = graph.subtract(partial.column, partial.row);
        let [b, last] = extremes(graph, domain, partial.column).map(|end| end / len);
        (b == last).then_some(())?;
        let factor = match partial.source {
            Source::Slot(Slot::Rate) => graph.input(Slot::Datum, 0),
            _ => graph.constant(if is_explicit { -1.0 } else { 1.0 }),
        };
        let (entry, Sums(sums)) =
            (graph.multiply(factor, partial.value), all.entry(b).or_insert(Sums([Id::ZERO; 3])));
        let terms = match extremes(graph, domain, distance) == [(b - a) * len; 2] {
            true => [entry, Id::ZERO, Id::ZERO],
            false => [Id::ZERO, entry, graph.abs(entry)],
        };
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum = graph.add(*sum, term));
    }
    Some(all)
}

/// Gauss-Jordan elimination in place, without pivoting. A zero pivot shows in the burden.
fn inversion(
    width: usize,
    nodes: usize,
    loaded: &IndexSet<usize>,
    is_explicit: bool,
) -> Result<Kernel, ModelError> {
    let mut code = NodeLoop::new(nodes);
    let mut block: Vec<_> =
        (0..width * width).map(|stretch| code.read(Slot::Own, stretch)).collect();
    let load = |entry| {
        loaded.get_index_of(&entry).map_or(Id::ZERO, |stretch| code.read(Slot::Weight, stretch))
    };
    let loads: Vec<_> = (0..width * width).map(load).collect();
    let graph = &mut code.graph;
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
    // The diagonal of |inverse|·loads does not depend on the states' units.
    let burden = (0..width).fold(Id::ZERO, |most, a| {
        let burden = (0..width).fold(Id::ZERO, |sum, b| {
            let size = graph.abs(block[a * width + b]);
            let term = graph.multiply(size, loads[b * width + a]);
            graph.add(sum, term)
        });
        let is_less = graph.less(burden, most);
        graph.select(is_less, most, burden)
    });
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
        let code = Loop::new(self.domain, Write::Replace, self.stores);
        Program::new(&self.graph, vec![code], 0, None).compile()
    }
}
