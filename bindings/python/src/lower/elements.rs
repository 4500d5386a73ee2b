//! The expression for a box of elements of a node.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::places::{Cut, Place, Variables, Verdict};
use super::terms::{Term, Terms, ZERO};
use crate::trace::layout::{Axis, Layout};
use crate::trace::operator::Operator;
use crate::trace::tape::{Id, Node, Table, Tape};

/// Shorter sums are always written out.
const SHORTEST_LOOP: usize = 5;

/// A list of places that changes its stride more often is looked up.
const MOST_BENDS: usize = 12;

/// The stack that must be left for one more node, and what is added when it is not.
const STACK: (usize, usize) = (1 << 16, 1 << 22);

pub struct Lowering<'t> {
    tape: &'t Tape,
    /// Whether every element is followed by itself.
    is_pointwise: bool,
    /// The state that stands for the first derivative, if any does.
    rates_from: Option<usize>,
    /// The visits to nodes that are left.
    budget: usize,
    pub variables: Variables,
    pub terms: Terms,
    pub tables: IndexSet<&'t Table>,
    /// The lists of places that subscripts look up.
    pub lists: IndexSet<&'t [usize]>,
    found: FxHashMap<(Id, Place), Term>,
}

impl<'t> Lowering<'t> {
    pub fn new(
        tape: &'t Tape,
        is_pointwise: bool,
        budget: usize,
        rates_from: Option<usize>,
    ) -> Self {
        Self {
            tape,
            is_pointwise,
            budget,
            rates_from,
            variables: Variables::default(),
            terms: Terms::new(),
            tables: IndexSet::new(),
            lists: IndexSet::new(),
            found: FxHashMap::default(),
        }
    }

    /// Boxes that make up `len` elements of a node from a place on, each with its expression.
    pub fn cover(&mut self, id: Id, start: &Place, len: usize) -> Result<Vec<(Place, Term)>, Cut> {
        let mut pending: Vec<_> = match self.is_pointwise || len < SHORTEST_LOOP {
            true => (0..len as isize).rev().map(Place::at).collect(),
            false => vec![self.variables.index(len)],
        };
        let mut boxes = Vec::new();
        while let Some(next) = pending.pop() {
            match self.element(id, &start.clone().plus(1, &next)) {
                Ok(term) => boxes.push((next, term)),
                Err(cut) => {
                    pending.extend(self.variables.cut(&next, cut).ok_or(cut)?.into_iter().rev())
                }
            }
        }
        Ok(boxes)
    }

    /// The indices of a box, each with its extent.
    pub fn loops(&self, place: &Place) -> Vec<(usize, usize)> {
        self.variables.loops(place).iter().map(|&it| (it, self.variables.extent(it))).collect()
    }

    pub fn element(&mut self, id: Id, place: &Place) -> Result<Term, Cut> {
        let key = (id, if self.tape.is_scalar(id) { Place::at(0) } else { place.clone() });
        if let Some(&term) = self.found.get(&key) {
            return Ok(term);
        }
        self.spend()?;
        let term = stacker::maybe_grow(STACK.0, STACK.1, || self.follow(id, &key.1))?;
        self.found.insert(key, term);
        Ok(term)
    }

    fn spend(&mut self) -> Result<(), Cut> {
        self.budget = self.budget.checked_sub(1).ok_or(Cut::GiveUp)?;
        Ok(())
    }

    fn follow(&mut self, id: Id, place: &Place) -> Result<Term, Cut> {
        Ok(match &self.tape.nodes[id as usize] {
            Node::Time => self.terms.add("t", &[], &[]),
            Node::States => self.spelt("y[", place, "]"),
            Node::Rates => match self.rates_from {
                Some(first) => self.spelt("y[", &place.shifted(first as isize), "]"),
                None => self.spelt("y[", place, "]'"),
            },
            &Node::Literal(bits) => self.terms.literal(f64::from_bits(bits)),
            &Node::Number(number) => self.spelt("p[", &Place::at(number as isize), "]"),
            Node::Numbers { start, literals } => {
                match place
                    .fixed()
                    .and_then(|it| literals.binary_search_by_key(&it, |it| it.0).ok())
                {
                    Some(k) => self.terms.literal(f64::from_bits(literals[k].1)),
                    None => self.spelt("p[", &place.shifted(*start as isize), "]"),
                }
            }
            &Node::Call(operator, operands) => {
                let mut terms = [ZERO; 3];
                for k in 0..operator.arity() {
                    terms[k] = self.element(operands[k], place)?;
                }
                self.terms.call(operator, &terms[..operator.arity()])
            }
            Node::Lookup(table, at) => {
                let (number, at) = (self.tables.insert_full(table).0, self.element(*at, place)?);
                self.terms.add(format!("table{number}($0)"), &[at], &[])
            }
            &Node::Element(array, place) => self.element(array, &Place::at(place as isize))?,
            Node::View(source, layout) => {
                let place = self.place_in_storage(layout, place)?;
                self.element(*source, &place)?
            }
            Node::Take(source, places) => {
                let place = self.listed(places, place)?;
                self.element(*source, &place)?
            }
            &Node::Put { base, value, ref layout } => self.put(base, value, layout, place)?,
            Node::Patch(base, patches) => self.patch(*base, patches, place)?,
            &Node::Reduce(operator, source, run) => self.reduce(operator, source, run, place)?,
        })
    }

    fn spelt(&mut self, before: &str, place: &Place, after: &str) -> Term {
        let text = [before, &self.variables.text(place), after].concat();
        self.terms.add(text, &[], &self.variables.indices(place))
    }

    fn place_in_storage(&mut self, layout: &Layout, element: &Place) -> Result<Place, Cut> {
        let (mut place, mut rest) = (Place::at(layout.offset), element.clone());
        let mut inner = layout.len();
        for axis in &layout.axes {
            inner /= axis.extent;
            let index;
            (index, rest) = self.variables.divide(&rest, inner as isize)?;
            place = place.plus(axis.stride, &index);
        }
        Ok(place)
    }

    fn listed(&mut self, places: &'t [usize], element: &Place) -> Result<Place, Cut> {
        let (low, high) = self.variables.range(element);
        let read = &places[low as usize..=high as usize];
        let bends = |&k: &usize| read[k] + read[k - 2] != 2 * read[k - 1];
        let bends: Vec<_> = (2..read.len()).filter(bends).take(MOST_BENDS + 1).collect();
        match bends[..] {
            [] => {
                let step = read.get(1).map_or(0, |&second| second as isize - read[0] as isize);
                return Ok(Place::at(read[0] as isize - step * low).plus(step, element));
            }
            [first, ..] if bends.len() <= MOST_BENDS => {
                self.variables.is_below(element, low + first as isize)?;
            }
            _ => {}
        }
        let text =
            format!("list{}[{}]", self.lists.insert_full(places).0, self.variables.text(element));
        Ok(self.variables.computed(text, places.iter().max().map_or(0, |last| last + 1), element))
    }

    /// Whether a place is in `0..extent`. If that varies, the condition is noted, and the place is clamped.
    fn confine(
        &mut self,
        place: &mut Place,
        extent: usize,
        open: &mut Vec<Term>,
    ) -> Result<bool, Cut> {
        let verdicts =
            [self.variables.is_below(place, 0), self.variables.is_below(place, extent as isize)];
        if let [Ok(Verdict::Always(true)), _] | [_, Ok(Verdict::Always(false))] = verdicts {
            return Ok(false);
        }
        let [is_negative, is_within] = verdicts;
        if let (Verdict::Open, _) | (_, Verdict::Open) = (is_negative?, is_within?) {
            let clamped = format!("min(max({}, 0), {})", self.variables.text(place), extent - 1);
            open.push(self.spelt(&format!("({clamped} == "), place, ")"));
            *place = self.variables.computed(clamped, extent, place);
        }
        Ok(true)
    }

    /// `inside` where the open conditions hold, and else the base.
    fn choose(&mut self, open: &[Term], inside: Term, base: Term) -> Term {
        open.iter().fold(inside, |term, &condition| {
            self.terms.call(Operator::WHERE, &[condition, term, base])
        })
    }

    fn put(&mut self, base: Id, value: Id, layout: &Layout, place: &Place) -> Result<Term, Cut> {
        let inner =
            |k: usize| layout.axes[k + 1..].iter().map(|it| it.extent as isize).product::<isize>();
        let mut axes: Vec<_> =
            layout.axes.iter().enumerate().map(|(k, &axis)| (axis, inner(k))).collect();
        axes.sort_by_key(|(axis, _)| -axis.stride.abs());
        let (mut rest, mut element, mut open) =
            (place.shifted(-layout.offset), Place::at(0), Vec::new());
        for (Axis { extent, stride }, step) in axes.iter_mut().filter(|it| it.0.stride < 0) {
            let last = *extent as isize - 1;
            (rest, element) = (rest.shifted(-*stride * last), element.shifted(*step * last));
            (*stride, *step) = (-*stride, -*step);
        }
        for (axis, step) in axes {
            let mut index;
            (index, rest) = self.variables.divide(&rest, axis.stride)?;
            if !self.confine(&mut index, axis.extent, &mut open)? {
                return self.element(base, place);
            }
            element = element.plus(step, &index);
        }
        if !self.confine(&mut rest, 1, &mut open)? {
            return self.element(base, place);
        }
        let inside = self.element(value, &element)?;
        let base = if open.is_empty() { ZERO } else { self.element(base, place)? };
        Ok(self.choose(&open, inside, base))
    }

    fn patch(&mut self, base: Id, patches: &[(usize, Id)], place: &Place) -> Result<Term, Cut> {
        let (low, high) = self.variables.range(place);
        let first = patches.partition_point(|patch| (patch.0 as isize) < low);
        let mut hits = Vec::new();
        for &(patched, value) in
            patches[first..].iter().take_while(|patch| patch.0 as isize <= high)
        {
            self.spend()?;
            let mut open = Vec::new();
            if self.confine(&mut place.shifted(-(patched as isize)), 1, &mut open)? {
                let value = self.element(value, place)?;
                if open.is_empty() {
                    return Ok(value);
                }
                hits.push((open, value));
            }
        }
        let base = self.element(base, place)?;
        Ok(hits.iter().fold(base, |base, (open, value)| self.choose(open, *value, base)))
    }

    fn reduce(
        &mut self,
        operator: Operator,
        source: Id,
        run: usize,
        place: &Place,
    ) -> Result<Term, Cut> {
        let function = match operator {
            Operator::MULTIPLY => "prod",
            Operator::MINIMUM => "min",
            Operator::MAXIMUM => "max",
            _ => "sum",
        };
        let mut total = None;
        for (part, term) in self.cover(source, &Place::at(0).plus(run as isize, place), run)? {
            let term = self.terms.over(function, term, &self.loops(&part));
            total = Some(total.map_or(term, |total| self.terms.call(operator, &[total, term])));
        }
        Ok(total.unwrap_or(ZERO))
    }
}
