//! A graph together with the ranges of its indices and the sums that it refers to.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::domain::{Domain, IndexRange, variables_in};
use super::sweep::Sweep;
use crate::equations::graph::{Graph, Id, Node, Slot, Source};

/// The most repeats of one equation or of one sum's term.
pub(crate) const MOST_POINTS: usize = 500_000_000;

/// The most operations that loading may spend on evaluating and expanding expressions.
const MOST_WORK: f64 = 1e10;

/// What it costs to copy a node, in those operations. It bounds the memory too.
const COPY_COST: usize = 4000;

/// A value for each point of a domain at which `condition` holds, and the place that it goes to.
#[derive(Debug, Clone)]
pub(crate) struct Family {
    pub domain: Domain,
    pub condition: Id,
    pub place: Id,
    pub value: Id,
}

impl Family {
    /// One that fills consecutive places.
    pub fn filling(graph: &mut Graph, start: usize, domain: Domain, value: Id) -> Self {
        Self { place: domain.place(graph, start), domain, condition: Id::ONE, value }
    }

    pub fn roots(&self) -> [Id; 3] {
        [self.condition, self.place, self.value]
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Variable {
    pub range: IndexRange,
    /// The deck's index that it counts, and that index in terms of it.
    pub name: String,
    pub index: Id,
}

pub(crate) struct Formulas {
    pub graph: Graph,
    pub variables: Vec<Variable>,
    /// The terms that are added into each temporary array. They use only earlier ones.
    pub totals: BTreeMap<u32, Family>,
    work: f64,
}

impl Formulas {
    pub fn new() -> Self {
        Self { graph: Graph::new(), variables: Vec::new(), totals: BTreeMap::new(), work: 0.0 }
    }

    pub fn add_variable(&mut self, name: &str, first: i64, len: usize) -> IndexRange {
        let range = IndexRange { variable: self.variables.len() as u32, first, len };
        let index = range.node(&mut self.graph);
        self.variables.push(Variable { range, name: name.to_owned(), index });
        range
    }

    /// The whole ranges of the variables in these nodes.
    pub fn domain_of(&self, roots: &[Id]) -> Domain {
        let variables = variables_in(&self.graph, roots).into_iter();
        Domain(variables.map(|variable| self.variables[variable as usize].range).collect())
    }

    /// Accounts for evaluating these nodes at so many points, before it is done.
    pub fn spend(&mut self, roots: &[Id], points: usize) -> Result<(), String> {
        if self.work <= MOST_WORK {
            self.work += self.graph.cone(roots).len() as f64 * points as f64;
        }
        if self.work <= MOST_WORK {
            return Ok(());
        }
        Err(format!(
            "loading this would take more than the limit of {MOST_WORK:e} operations: the arrays, \
             the sums or the expansions of functions are too large"
        ))
    }

    /// Accounts for so many copies of these nodes.
    pub fn spend_on_copies(&mut self, roots: &[Id], copies: usize) -> Result<(), String> {
        self.spend(roots, copies.saturating_mul(COPY_COST))
    }

    /// The indices of a term that a sum over these ranges leaves.
    pub(super) fn kept_by(&self, term: Id, summed: &Domain) -> Domain {
        let mut kept = self.domain_of(&[term]);
        kept.0.retain(|range| summed.axis_of(range.variable).is_none());
        kept
    }

    /// The sum of `term` over these ranges, as an element of a new array over its other indices.
    pub fn total(&mut self, term: Id, summed: &Domain) -> Result<Id, String> {
        let kept = self.kept_by(term, summed);
        let place = kept.place(&mut self.graph, 0);
        self.add_up(
            Family { domain: kept.union(summed), condition: Id::ONE, place, value: term },
            &kept,
        )
    }

    /// The current element of a new array over `kept`, into which these terms are added.
    pub(super) fn add_up(&mut self, terms: Family, kept: &Domain) -> Result<Id, String> {
        let (domain, term) = (&terms.domain, terms.value);
        let count =
            |domain: &Domain| domain.0.iter().map(|range| range.len as f64).product::<f64>();
        if domain.points() > MOST_POINTS {
            let terms = count(domain);
            return Err(format!(
                "over all its indices this has {terms:.1e} terms, and the limit is {MOST_POINTS:e}"
            ));
        } else if kept.points() > MOST_POINTS / 5 {
            let (results, limit) = (count(kept), MOST_POINTS / 5);
            return Err(format!(
                "over its other indices this has {results:.1e} results, and the limit is {limit:e}"
            ));
        } else if domain.points() == 0 {
            return Ok(Id::ZERO);
        }
        let place = kept.place(&mut self.graph, 0);
        if self.graph.is_known(term) {
            let mut sums = vec![0.0; kept.points()];
            self.evaluate(&terms, &[], |place, term| sums[place] += term)?;
            return Ok(self.graph.known(sums, place));
        }
        let temporary = self.graph.add_temporary(kept.points(), &[term]);
        self.totals.insert(temporary, terms);
        Ok(self.graph.element(Source::Temporary(temporary), place))
    }

    /// The totals that these nodes need, directly or not, earliest first.
    pub fn totals_below(&self, roots: &[Id]) -> BTreeSet<u32> {
        self.graph.temporaries_below(roots, |temporary| vec![self.totals[&temporary].value])
    }

    /// Interprets a family, and passes on each place and value.
    pub fn evaluate(
        &mut self,
        family: &Family,
        inputs: &[&[f64]],
        take: impl FnMut(usize, f64),
    ) -> Result<(), String> {
        let mut temporaries = HashMap::new();
        for temporary in self.totals_below(&[family.value]) {
            let (terms, len) =
                (self.totals[&temporary].clone(), self.graph.temporary_len(temporary));
            let mut sums = vec![0.0; len];
            self.scatter(&terms, inputs, &temporaries, |place, term| sums[place] += term)?;
            temporaries.insert(temporary, sums);
        }
        self.scatter(family, inputs, &temporaries, take)
    }

    fn scatter(
        &mut self,
        family: &Family,
        inputs: &[&[f64]],
        temporaries: &HashMap<u32, Vec<f64>>,
        mut take: impl FnMut(usize, f64),
    ) -> Result<(), String> {
        self.spend(&family.roots(), family.domain.points())?;
        let sweep = Sweep { graph: &self.graph, inputs, temporaries: Some(temporaries) };
        sweep.run(&family.domain, &family.roots(), |strips| {
            for k in (0..strips[0].len()).filter(|&k| strips[0][k] > 0.0) {
                take(strips[1][k] as usize, strips[2][k]);
            }
        });
        Ok(())
    }

    /// About how many nodes unrolling these would add.
    pub fn unrolled_size(&self, domain: &Domain, roots: &[Id]) -> usize {
        let repeats = |id: &Id| {
            self.graph.inputs(*id).contains(Slot::Index)
                && !matches!(self.graph.node(*id), Node::Input(..))
        };
        if domain.0.is_empty() {
            return 0;
        }
        domain
            .points()
            .saturating_mul(self.graph.cone(roots).iter().filter(|id| repeats(id)).count().max(1))
    }
}
