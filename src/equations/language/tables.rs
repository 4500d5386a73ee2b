//! A table as a graph: the number of the piece, which is a switch, and that piece's polynomial.

use super::builtins::Value;
use super::lowering::Lowering;
use super::subscripts::Demand;
use crate::equations::graph::{Graph, Id, List, Node, Source, Unary};
use crate::model::{Outside, Pieces};

pub(crate) struct Table {
    pub name: String,
    pub outside: Outside,
    /// Its first and last knot.
    pub ends: [f64; 2],
    /// The list of the knots between its pieces, unless it has just one piece.
    pub knots: Option<u32>,
    /// By piece: where its polynomial is expanded, and then each power's coefficient.
    columns: [Column; 5],
}

#[derive(Clone, Copy)]
enum Column {
    Same(f64),
    List(u32),
}

impl Table {
    pub(super) fn new(graph: &mut Graph, name: &str, outside: Outside, pieces: &Pieces) -> Self {
        let (all, count) = (&pieces.knots, pieces.knots.len());
        // A periodic table's argument never leaves it, and wrapping is a switch of its own.
        let skipped = usize::from(outside == Outside::Periodic && count > 1);
        let mut column = |may_fold: bool, value: &dyn Fn(usize) -> f64| {
            let values: Vec<_> = (skipped..=count - skipped).map(value).collect();
            match values[0] {
                first if may_fold && values.iter().all(|&value| value == first) => {
                    Column::Same(first)
                }
                _ => Column::List(graph.add_list(List::new(values))),
            }
        };
        let origins = column(true, &|piece| all[piece.max(1) - 1]);
        // The values always go through the piece, by which a run notices that it has left the table.
        let [a, b, c, d] =
            [0, 1, 2, 3].map(|power| column(power > 0, &|piece| pieces.coefficients[piece][power]));
        let knots = all[skipped..count - skipped].to_vec();
        let knots = (!knots.is_empty()).then(|| {
            let mut list = List::new(knots);
            list.is_continuous = pieces.is_continuous;
            graph.add_list(list)
        });
        let ends = [all[0], all[count - 1]];
        Self { name: name.to_owned(), outside, ends, knots, columns: [origins, a, b, c, d] }
    }

    /// The range that an argument may cover without remark, with some room for rounding.
    pub fn admitted(&self) -> [f64; 2] {
        let [first, last] = self.ends;
        let room = 1e-9 * (last - first) + 8.0 * f64::EPSILON * first.abs().max(last.abs());
        [first - room, last + room]
    }

    fn value(&self, graph: &mut Graph, mut x: Id) -> Id {
        let [first, last] = self.ends;
        if self.outside == Outside::Periodic && last > first {
            let (since, period) = (graph.shifted(x, -first), graph.constant(last - first));
            let periods = graph.divide(since, period);
            let turns = graph.call(Unary::Floor, periods);
            let whole = graph.multiply(period, turns);
            x = graph.subtract(x, whole);
        }
        let piece = self.knots.map_or(Id::ZERO, |knots| graph.build(Node::Piece(knots, x)));
        let [origin, coefficients @ ..] = self.columns.map(|column| match column {
            Column::Same(value) => graph.constant(value),
            Column::List(list) => graph.element(Source::List(list), piece),
        });
        let offset = graph.subtract(x, origin);
        coefficients.iter().rev().fold(Id::ZERO, |higher, &coefficient| {
            let raised = if higher == Id::ZERO { higher } else { graph.multiply(higher, offset) };
            graph.add(raised, coefficient)
        })
    }
}

impl Lowering<'_> {
    pub fn look_up(&mut self, symbol: usize, x: Id) -> Option<Value> {
        let table = &self.scope.tables[self.scope.symbols[symbol].table?];
        let value = table.value(&mut self.scope.formulas.graph, x);
        // An argument that is known on loading leaves nothing for a run to watch.
        if table.outside == Outside::Error && self.scope.formulas.graph.is_known(x) {
            let (range, demand) =
                (table.admitted(), Demand::Tabulated(table.name.as_str().into(), table.ends));
            self.demand(x, range, demand).ok()?;
        }
        Some(Value::number(value))
    }
}
