//! The switches and the risky operations of equations in loops.

use super::program::change_values;
use crate::equations::graph::{Graph, Id, Node, Slot, Source, Unary};
use crate::equations::indexed::{Domain, Unroller};
use crate::equations::native::{Loop, Target};
use crate::equations::switches::{Held, Numbering, hold};
use crate::model::Arrays;

/// How many points of a loop stand for it among the risky operations; more if it uses the time, which
/// can bring a pulse to one element that its neighbours do not announce.
const SAMPLED: usize = 8;
const SAMPLED_WITH_TIME: usize = 256;

/// The loops that write each guard, each branch and each level.
#[derive(Default)]
pub(super) struct LoopSwitches {
    pub numbering: Numbering,
    pub distances: Vec<Loop>,
    pub selector: Vec<Loop>,
    pub levels: Vec<Loop>,
    pub may_slide: bool,
}

impl LoopSwitches {
    /// A switch without indices has one branch for all loops, and any other has one for each point.
    pub fn hold(graph: &mut Graph, mut loops: Vec<&mut Loop>, states: &Arrays) -> Self {
        let mut switches = Self::default();
        change_values(loops.iter_mut().map(|code| &mut **code), |values| {
            switches.add(graph, &Domain::default(), values, states)
        });
        for code in loops.into_iter().filter(|code| !code.domain.0.is_empty()) {
            let domain = code.domain.clone();
            change_values([code], |values| switches.add(graph, &domain, values, states));
        }
        switches
    }

    fn add(&mut self, graph: &mut Graph, domain: &Domain, values: &mut [Id], states: &Arrays) {
        let mut next = self.numbering.branch_count;
        let held = hold(graph, values, |graph, switch| {
            (graph.inputs(switch).contains(Slot::Index) != domain.0.is_empty()).then(|| {
                let place = domain.place(graph, next);
                next += domain.points();
                graph.element(Source::Slot(Slot::Branch), place)
            })
        });
        for switch in held {
            let (branch, guards) = self.numbering.add(graph, &switch, domain, states);
            self.may_slide |= switch.may_slide(graph);
            let Held { node, distances, level, .. } = switch;
            let mut writing = |start, value| {
                Loop::of(domain.clone(), Target::Output(0), domain.place(graph, start), value)
            };
            self.selector.push(writing(branch, node));
            self.levels.push(writing(branch, level));
            self.distances.extend(
                guards.into_iter().zip(distances).map(|(guard, value)| writing(guard, value)),
            );
        }
    }
}

/// Some points of each loop written out, each with its place. Totals are unknown there, as NaN.
pub(super) fn sample(graph: &mut Graph, loops: &[Loop]) -> (Vec<usize>, Vec<Id>) {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let (mut places, mut rows) = (Vec::new(), Vec::new());
    for code in loops {
        let (store, points) = (code.stores[0], code.domain.points());
        let is_timed = |&id: &Id| {
            let inputs = graph.inputs(id);
            inputs.contains(Slot::Time)
                && inputs.contains(Slot::Index)
                && matches!(graph.node(id), Node::Unary(op, _) if op != Unary::Negate)
        };
        let count = if graph.cone(&[store.value]).iter().any(is_timed) {
            SAMPLED_WITH_TIME
        } else {
            SAMPLED
        };
        let number = |k: usize| {
            if points <= count {
                k
            } else {
                ((0.5 + k as f64 * GOLDEN).fract() * points as f64) as usize
            }
        };
        let numbers = (0..count.min(points)).map(number);
        for roots in Unroller::default().at_points(
            graph,
            (&code.domain, &[store.place, store.value]),
            numbers,
        ) {
            places.push(graph.as_place(roots[0]));
            rows.push(roots[1]);
        }
    }
    (places, rows)
}
