//! Places in a flat array, as affine functions of indices, and the cuts that keep them affine.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

pub type Indices = SmallVec<[usize; 4]>;

/// The offset, plus each variable times its stride. Every variable counts from zero.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Place {
    pub offset: isize,
    terms: SmallVec<[(usize, isize); 2]>,
}

impl Place {
    pub fn at(offset: isize) -> Self {
        Self { offset, terms: SmallVec::new() }
    }

    pub fn fixed(&self) -> Option<usize> {
        self.terms.is_empty().then_some(self.offset as usize)
    }

    pub fn shifted(&self, by: isize) -> Self {
        Self { offset: self.offset + by, terms: self.terms.clone() }
    }

    pub fn plus(mut self, factor: isize, other: &Self) -> Self {
        self.offset += factor * other.offset;
        for &(variable, stride) in &other.terms {
            match self.terms.binary_search_by_key(&variable, |term| term.0) {
                Ok(k) => self.terms[k].1 += factor * stride,
                Err(k) => self.terms.insert(k, (variable, factor * stride)),
            }
        }
        self.terms.retain(|term| term.1 != 0);
        self
    }

    fn stride(&self, variable: usize) -> Option<isize> {
        self.terms.iter().find(|term| term.0 == variable).map(|term| term.1)
    }
}

/// What a box needs before its elements can be followed together.
#[derive(Debug, Clone, Copy)]
pub enum Cut {
    /// Two boxes, the second from this value of the index on.
    Split(usize, usize),
    /// Two indices in place of this one, the inner with this extent.
    Factor(usize, usize),
    /// Nothing will do: there is too much.
    GiveUp,
}

/// How a comparison comes out on a box.
pub enum Verdict {
    Always(bool),
    /// It varies, and no few cuts would settle it.
    Open,
}

struct Variable {
    extent: usize,
    text: String,
    /// The loop indices in it: itself, unless it is computed from others.
    indices: Indices,
}

#[derive(Default)]
pub struct Variables {
    all: Vec<Variable>,
    computed: FxHashMap<String, usize>,
}

impl Variables {
    /// A new loop index.
    pub fn index(&mut self, extent: usize) -> Place {
        let number = self.all.len();
        self.all.push(Variable { extent, text: format!("i{number}"), indices: smallvec![number] });
        Place { offset: 0, terms: (extent > 1).then_some((number, 1)).into_iter().collect() }
    }

    /// A whole number in `0..extent` that an expression of a place gives.
    pub fn computed(&mut self, text: String, extent: usize, from: &Place) -> Place {
        let (indices, next) = (self.indices(from), self.all.len());
        let number = *self.computed.entry(text.clone()).or_insert(next);
        if number == next {
            self.all.push(Variable { extent, text, indices });
        }
        Place { offset: 0, terms: (extent > 1).then_some((number, 1)).into_iter().collect() }
    }

    pub fn extent(&self, variable: usize) -> usize {
        self.all[variable].extent
    }

    pub fn indices(&self, place: &Place) -> Indices {
        let mut indices: Indices =
            place.terms.iter().flat_map(|term| &self.all[term.0].indices).copied().collect();
        indices.sort_unstable();
        indices.dedup();
        indices
    }

    /// The indices of a box, with the one along which it is contiguous last.
    pub fn loops(&self, place: &Place) -> Indices {
        let mut terms = place.terms.clone();
        terms.sort_by_key(|term| -term.1.abs());
        terms.iter().map(|term| term.0).collect()
    }

    pub fn text(&self, place: &Place) -> String {
        let terms = place.terms.iter().map(|&(variable, stride)| match stride {
            1 => format!(" + {}", self.all[variable].text),
            _ => format!(" + {stride}*{}", self.all[variable].text),
        });
        terms.fold(place.offset.to_string(), |text, term| text + &term)
    }

    fn span(&self, (variable, stride): (usize, isize)) -> isize {
        stride * (self.extent(variable) as isize - 1)
    }

    /// The least and the greatest value.
    pub fn range(&self, place: &Place) -> (isize, isize) {
        let spans = place.terms.iter().map(|&term| self.span(term));
        spans.fold((place.offset, place.offset), |(low, high), it| {
            (low + it.min(0), high + it.max(0))
        })
    }

    /// The index with the longest stride, if the others stay within one of its steps.
    fn outermost(&self, place: &Place) -> Option<(usize, isize)> {
        let &(index, stride) = place.terms.iter().max_by_key(|term| term.1.abs())?;
        let (low, high) = self.range(place);
        let rest = high - low - self.span((index, stride)).abs();
        (self.all[index].indices[..] == [index] && rest < stride.abs()).then_some((index, stride))
    }

    pub fn is_below(&self, place: &Place, bound: isize) -> Result<Verdict, Cut> {
        let (low, high) = self.range(place);
        if high < bound || low >= bound {
            return Ok(Verdict::Always(high < bound));
        }
        let Some((index, stride)) = self.outermost(place) else { return Ok(Verdict::Open) };
        // The first value of the index at which the other side is reached, and whether it is left too.
        let rest = high - low - self.span((index, stride)).abs();
        let gap = if stride > 0 { bound - (low + rest) } else { high - rest - (bound - 1) };
        Err(Cut::Split(index, (gap.max(1) as usize).div_ceil(stride.unsigned_abs())))
    }

    /// The quotient, rounded down, and the remainder.
    pub fn divide(&mut self, place: &Place, by: isize) -> Result<(Place, Place), Cut> {
        let (mut quotient, mut rest) = (Place::at(0), Place::at(place.offset));
        for &(variable, stride) in &place.terms {
            let (whole, unit) =
                ((stride + stride.signum() * (by - 1) / 2) / by, smallvec![(variable, 1)]);
            let unit = Place { offset: 0, terms: unit };
            (quotient, rest) = (quotient.plus(whole, &unit), rest.plus(stride - whole * by, &unit));
        }
        let (low, high) = self.range(&rest);
        let (first, last) = (low.div_euclid(by), high.div_euclid(by));
        if first == last {
            return Ok((quotient.shifted(first), rest.shifted(-first * by)));
        } else if let Some((index, stride)) = self.outermost(&rest) {
            let period = (by / stride.abs()) as usize;
            if by % stride == 0 && self.extent(index) >= 2 * period {
                return Err(Cut::Factor(index, period));
            } else if last - first <= 2 {
                self.is_below(&rest, (first + 1) * by)?;
            }
        }
        let (low, high) = self.range(place);
        let (first, last) = (low.div_euclid(by), high.div_euclid(by));
        let text = self.text(&place.shifted(-first * by));
        let quotient =
            self.computed(format!("floor(({text})/{by})"), (last - first + 1) as usize, place);
        Ok((
            quotient.shifted(first),
            self.computed(format!("mod({text}, {by})"), by as usize, place),
        ))
    }

    /// The boxes that a cut makes of one. `None` if the index is not one of its own.
    pub fn cut(&mut self, place: &Place, cut: Cut) -> Option<Vec<Place>> {
        let (Cut::Split(index, size) | Cut::Factor(index, size)) = cut else { return None };
        let (stride, extent, mut base) = (place.stride(index)?, self.extent(index), place.clone());
        base.terms.retain(|term| term.0 != index);
        let repeats = if matches!(cut, Cut::Factor(..)) { extent / size } else { 1 };
        let head = base.clone().plus(stride * size as isize, &self.index(repeats));
        let mut boxes = vec![head.plus(stride, &self.index(size))];
        if let left @ 1.. = extent - repeats * size {
            boxes.push(
                base.shifted(stride * (repeats * size) as isize).plus(stride, &self.index(left)),
            );
        }
        Some(boxes)
    }
}
