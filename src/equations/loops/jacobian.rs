//! The Jacobian of a program. Loops write each body's partial derivatives, and a plan made from the
//! subscripts chains them through the totals and adds them into a sparse matrix.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};

use super::halo::Split;
use super::program::Program;
use crate::equations::function::LazyKernel;
use crate::equations::graph::{Id, Slot, Slots, Source};
use crate::equations::indexed::{Domain, tabulate};
use crate::equations::native::{Store, Target, Write};
use crate::linear::Sparsity;
use crate::model::ModelError;

/// A total is shared widely if it has more terms than this, and more readers.
const WIDE: f64 = 32.0;

/// Up to this many states, even a full matrix is cheap.
const SMALL: usize = 256;

/// The most entries that are chained through totals.
const MOST_CHAINED: f64 = 3e7;

const UNKNOWNS: [Slot; 2] = [Slot::State, Slot::Rate];

thread_local! {
    static VALUES: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

/// How the states reach the equations.
#[derive(Clone, Default)]
pub(super) struct Coupling {
    /// The totals that the matrix takes in, and whether any that depend on states are left out.
    pub kept: HashSet<u32>,
    pub is_partial: bool,
    /// About how many entries it has.
    pub entries: f64,
}

impl Coupling {
    /// Leaves out the totals that would fill the matrix, and all of them on several ranks.
    pub fn of(program: &Program, states: usize) -> Self {
        let (mut graph, moving) =
            (program.graph.clone(), program.depending_on(Slots::of(&UNKNOWNS)));
        let mut links = Vec::new();
        for code in &program.loops {
            for store in &code.stores {
                let sources = graph.references(&[store.value]).into_iter().map(|it| it.1);
                links.extend(
                    sources.map(|source| (store.target, source, code.domain.points() as f64)),
                );
            }
        }
        let mut readings: HashMap<u32, f64> = HashMap::new();
        for &(_, source, points) in &links {
            if let Source::Temporary(temporary) = source {
                *readings.entry(temporary).or_default() += points;
            }
        }
        let with = |keeps: &dyn Fn(f64, f64) -> bool| {
            let (mut coupling, mut terms) = (Self::default(), HashMap::<Target, f64>::new());
            for &(target, source, points) in &links {
                let width = match source {
                    Source::Slot(slot) => f64::from(UNKNOWNS.contains(&slot)),
                    Source::Temporary(it) if moving.contains(&it) => {
                        let len = graph.temporary_len(it) as f64;
                        let width =
                            terms.get(&Target::Temporary(it)).map_or(0.0, |terms| terms / len);
                        let is_kept = keeps(width, readings[&it] / len);
                        coupling.kept.extend(is_kept.then_some(it));
                        coupling.is_partial |= !is_kept;
                        if is_kept { width } else { 0.0 }
                    }
                    _ => 0.0,
                };
                *terms.entry(target).or_default() += points * width;
                coupling.entries += points * width;
            }
            coupling
        };
        let chained = with(&|width, readers| states <= SMALL || width.min(readers) <= WIDE);
        let is_affordable = chained.entries <= MOST_CHAINED && program.split.is_none();
        if is_affordable { chained } else { with(&|_, _| false) }
    }
}

/// The derivative of one store by one reference.
pub(super) struct Partial {
    pub row: Id,
    pub source: Source,
    pub column: Id,
    pub value: Id,
}

/// The derivatives of a store by the unknowns and by the totals that are kept.
pub(super) fn partials(program: &mut Program, store: Store, coupling: &Coupling) -> Vec<Partial> {
    let graph = &mut program.graph;
    let gradient =
        graph.reverse(&[store.value], &[Id::ONE], Slots::of(&UNKNOWNS).with(Slot::Temporary, true));
    let partial = |(reference, value)| {
        let (source, column) = graph.reference(reference)?;
        let is_wanted = !matches!(source, Source::Temporary(it) if !coupling.kept.contains(&it));
        is_wanted.then_some(Partial { row: store.place, source, column, value })
    };
    gradient.into_iter().filter_map(partial).collect()
}

/// A row, a column and the number of a value, for x and then for x'.
pub(super) type Terms = [Vec<[u32; 3]>; 2];

/// The values that the entries are sums of: partial derivatives, and then products of earlier values.
pub(super) struct Chain {
    program: Program,
    partial_count: usize,
    products: Vec<[u32; 2]>,
    kernel: LazyKernel,
}

impl Chain {
    pub fn new(mut program: Program, coupling: &Coupling) -> (Self, Terms) {
        let (mut sets, mut outputs, mut count) = (Vec::new(), Vec::new(), 0);
        for code in program.loops.clone() {
            let mut stores = Vec::new();
            let is_kept = |store: &&Store| !matches!(store.target, Target::Temporary(it) if !coupling.kept.contains(&it));
            for &store in code.stores.iter().filter(is_kept) {
                for partial in partials(&mut program, store, coupling) {
                    let place = code.domain.place(&mut program.graph, count);
                    stores.push(Store { target: Target::Output(0), place, value: partial.value });
                    sets.push((store.target, code.domain.clone(), partial, count));
                    count += code.domain.points();
                }
            }
            outputs
                .extend(stores.chunks(64).map(|stores| code.with(Write::Replace, stores.to_vec())));
        }
        let program = program.with_outputs(outputs);
        let mut chain = Self {
            program,
            partial_count: count,
            products: Vec::new(),
            kernel: LazyKernel::default(),
        };
        let terms = chain.link(&sets);
        (chain, terms)
    }

    fn link(&mut self, sets: &[(Target, Domain, Partial, usize)]) -> Terms {
        let (graph, mut terms) = (&self.program.graph, Terms::default());
        // For each element of each total: which unknown, its column and the value.
        let mut totals: HashMap<u32, Vec<Vec<[u32; 3]>>> = HashMap::new();
        let mut found = Vec::new();
        for (target, domain, partial, first) in sets {
            let [rows, columns] =
                [partial.row, partial.column].map(|place| tabulate(graph, domain, place));
            for ((row, column), value) in rows.into_iter().zip(columns).zip(*first as u32..) {
                found.clear();
                if let Source::Temporary(total) = partial.source {
                    for &[unknown, state, factor] in
                        totals.get(&total).map_or(&[][..], |it| &it[column as usize])
                    {
                        found.push([
                            unknown,
                            state,
                            (self.partial_count + self.products.len()) as u32,
                        ]);
                        self.products.push([value, factor]);
                    }
                } else {
                    found.push([
                        u32::from(partial.source == Source::Slot(Slot::Rate)),
                        column as u32,
                        value,
                    ]);
                }
                match *target {
                    Target::Temporary(it) => {
                        totals
                            .entry(it)
                            .or_insert_with(|| vec![Vec::new(); graph.temporary_len(it)])
                            [row as usize]
                            .extend(&found);
                    }
                    Target::Output(_) => {
                        found.iter().for_each(|&[unknown, state, value]| {
                            terms[unknown as usize].push([row as u32, state, value])
                        });
                    }
                }
            }
        }
        terms
    }
}

/// The matrix of a program, or on several ranks the block that couples this rank's states.
pub(super) struct Matrix {
    chain: Chain,
    pub sparsity: Sparsity,
    /// For x and then x': a position among the entries, and the number of a value to add there.
    terms: [Vec<[u32; 2]>; 2],
}

impl Matrix {
    pub fn new(program: Program, coupling: &Coupling, size: usize) -> Self {
        let (chain, mut terms) = Chain::new(program, coupling);
        if let Some(share) = chain.program.split.as_ref().map(Split::share) {
            let localise = |term: &mut [u32; 3]| {
                term[..2].iter_mut().all(|place| {
                    share.local(*place as usize).map(|it| *place = it as u32).is_some()
                })
            };
            terms.iter_mut().for_each(|terms| terms.retain_mut(localise));
        }
        let entries =
            terms.iter().flatten().map(|&[row, column, _]| (row as usize, column as usize));
        let sparsity = Sparsity::from_entries(size, entries);
        let placed = |[row, column, value]: [u32; 3]| {
            Some([sparsity.position(row as usize, column as usize)? as u32, value])
        };
        let terms = terms.map(|terms| terms.into_iter().filter_map(placed).collect());
        Self { chain, sparsity, terms }
    }

    /// Adds the derivatives by x and by x' to arrays in the order of the sparsity, if not empty.
    pub fn add_to(&self, inputs: [&[f64]; 6], matrices: [&mut [f64]; 2]) -> Result<(), ModelError> {
        let Chain { program, partial_count, products, kernel } = &self.chain;
        let mut values = VALUES.take();
        values.resize(partial_count + products.len(), 0.0);
        kernel.get(|| program.clone().compile())?.run(inputs, [&mut values])?;
        for (product, factors) in (*partial_count..).zip(products) {
            let [a, b] = factors.map(|factor| values[factor as usize]);
            values[product] = if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        }
        for (entries, terms) in matrices.into_iter().zip(&self.terms).filter(|it| !it.0.is_empty())
        {
            terms.iter().for_each(|&[position, value]| {
                entries[position as usize] += values[value as usize]
            });
        }
        VALUES.set(values);
        Ok(())
    }
}
