//! The arrays that a deck declares, and the names of their elements.

use std::ops::Range;

/// One index of an array.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Axis {
    pub name: String,
    pub first: i64,
    pub len: usize,
}

impl Axis {
    pub fn last(&self) -> i64 {
        self.first + self.len as i64 - 1
    }
}

/// Consecutive states, parameters or quantities under one name, with the last index fastest. A
/// scalar has no axes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Array {
    /// For the velocities of a second-order equation it ends with a prime.
    pub name: String,
    /// The place of its first element.
    pub start: usize,
    pub axes: Vec<Axis>,
}

impl Array {
    pub fn len(&self) -> usize {
        self.axes.iter().map(|axis| axis.len).product()
    }

    pub fn places(&self) -> Range<usize> {
        self.start..self.start + self.len()
    }

    /// The subscripts of the element at this place.
    pub fn subscripts(&self, place: usize) -> Vec<i64> {
        let mut rest = place - self.start;
        let mut subscripts = vec![0; self.axes.len()];
        for (subscript, axis) in subscripts.iter_mut().zip(&self.axes).rev() {
            *subscript = axis.first + (rest % axis.len) as i64;
            rest /= axis.len;
        }
        subscripts
    }

    /// Such as `u[3,4]`, or `u[3]'` for a velocity.
    pub fn element_name(&self, place: usize) -> String {
        self.with_subscripts(self.subscripts(place).iter().map(i64::to_string))
    }

    /// Its name with these between the brackets, one for each axis.
    pub fn with_subscripts(&self, subscripts: impl Iterator<Item = String>) -> String {
        if self.axes.is_empty() {
            return self.name.clone();
        }
        let stem = self.name.trim_end_matches('\'');
        let subscripts: Vec<_> = subscripts.collect();
        format!("{stem}[{}]{}", subscripts.join(","), &self.name[stem.len()..])
    }
}

/// Arrays and scalars that lie end to end, from place 0.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Arrays(pub Vec<Array>);

impl Arrays {
    /// The number of elements.
    pub fn len(&self) -> usize {
        self.0.last().map_or(0, |last| last.places().end)
    }

    /// The one that holds this place.
    pub fn at(&self, place: usize) -> &Array {
        &self.0[self.0.partition_point(|array| array.places().end <= place)]
    }

    pub fn element_name(&self, place: usize) -> String {
        self.at(place).element_name(place)
    }
}

#[cfg(test)]
impl Arrays {
    /// From each one's name and axes, and each axis's name, first subscript and length.
    #[allow(clippy::type_complexity)]
    pub fn of(shapes: &[(&str, &[(&str, i64, usize)])]) -> Self {
        let mut arrays = Self::default();
        for &(name, axes) in shapes {
            let axes =
                axes.iter().map(|&(name, first, len)| Axis { name: name.into(), first, len });
            arrays.0.push(Array { name: name.into(), start: arrays.len(), axes: axes.collect() });
        }
        arrays
    }
}
