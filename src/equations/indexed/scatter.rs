//! Sums such as `sum(if(to[e] == i, flow[e], 0) for e)`, in which each term has one place to go. They
//! cost one step for each term, and not one for each term and place.

use super::domain::{Domain, IndexRange};
use super::formulas::{Family, Formulas};
use crate::equations::graph::{Binary, Graph, Id, Node, Slot, Ternary, Unary};

/// The most equalities in one term.
const MOST_EQUALITIES: usize = 8;

/// The value that a node says a variable differs from, if it is such a condition.
fn compared_with(graph: &Graph, id: Id, variable: u32) -> Option<Id> {
    let Node::Ternary(Ternary::Select, below, Id::ONE, above) = graph.node(id) else { return None };
    let Node::Binary(Binary::Less, a, b) = graph.node(below) else { return None };
    let is_variable = |id| graph.node(id) == Node::Input(Slot::Index, variable);
    let other = [(a, b), (b, a)].into_iter().find(|it| is_variable(it.0))?.1;
    let is_apart = graph.is_known(other) && !graph.cone(&[other]).into_iter().any(is_variable);
    (graph.node(above) == Node::Binary(Binary::Less, b, a) && is_apart).then_some(other)
}

/// The values of a variable at which a term can be other than zero, if equalities pick them out.
fn targets(graph: &mut Graph, term: Id, variable: u32) -> Option<Vec<Id>> {
    let cone = graph.cone(&[term]).into_iter();
    let (conditions, targets): (Vec<_>, Vec<_>) =
        cone.filter_map(|id| Some((id, compared_with(graph, id, variable)?))).unzip();
    (1..=MOST_EQUALITIES).contains(&targets.len()).then_some(())?;
    let mut elsewhere = [term];
    graph.rewrite(&mut elsewhere, |graph, id, node| {
        if conditions.contains(&id) { Id::ONE } else { graph.build(node) }
    });
    (elsewhere == [Id::ZERO]).then_some(targets)
}

impl Formulas {
    /// The sum of `term` over these ranges.
    pub fn sum(&mut self, term: Id, summed: &Domain) -> Result<Id, String> {
        let kept = self.kept_by(term, summed);
        let picked =
            kept.0.iter().find_map(|&it| Some((it, targets(&mut self.graph, term, it.variable)?)));
        let Some((range, targets)) = picked else { return self.total(term, summed) };
        let (mut sum, mut earlier) = (Id::ZERO, Vec::new());
        for &target in &targets {
            let part = self.scattered(term, (&kept, summed), range, target, &earlier)?;
            sum = self.graph.add(sum, part);
            earlier.push(target);
        }
        Ok(sum)
    }

    /// The terms for which the variable of `range` is `target`, and none of the `earlier` targets.
    fn scattered(
        &mut self,
        term: Id,
        (kept, summed): (&Domain, &Domain),
        range: IndexRange,
        target: Id,
        earlier: &[Id],
    ) -> Result<Id, String> {
        let graph = &mut self.graph;
        let [first, last] = [range.first, range.last()].map(|end| graph.constant(end as f64));
        let (raised, whole) = (graph.maximum(target, first), graph.call(Unary::Floor, target));
        let nearest = graph.minimum(raised, last);
        let mut is_absent = graph.differs(nearest, whole);
        for &other in earlier {
            let differs = graph.differs(target, other);
            is_absent = graph.select(differs, is_absent, Id::ONE);
        }
        let mut roots = [term, kept.place(graph, 0)];
        let index = graph.select(is_absent, first, nearest);
        Domain(vec![range]).substitute(graph, &mut roots[..1], &[target]);
        Domain(vec![range]).substitute(graph, &mut roots[1..], &[index]);
        let value = graph.select(is_absent, Id::ZERO, roots[0]);
        let mut domain = kept.union(summed);
        domain.0.retain(|other| other.variable != range.variable);
        self.add_up(Family { domain, condition: Id::ONE, place: roots[1], value }, kept)
    }
}
