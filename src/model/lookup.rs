//! Finding arrays and their elements by name, without listing the elements.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use super::array::{Array, Arrays};
use crate::parameters::find_names;

/// A name as a setting spells it, taken apart.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Spelling<'n> {
    /// `u` for `u[3,4]`, and `x'` for both `x[3]'` and `x'[3]`.
    pub array: Cow<'n, str>,
    /// What stands between the brackets.
    pub subscripts: Option<&'n str>,
}

impl<'n> Spelling<'n> {
    pub fn of(name: &'n str) -> Self {
        let parts = name.trim().split_once('[').and_then(|(stem, rest)| {
            let (subscripts, primes) = rest.rsplit_once(']')?;
            Some((stem.trim_end(), subscripts, primes.trim_start()))
        });
        match parts {
            Some((stem, inside, "")) => Self { array: stem.into(), subscripts: Some(inside) },
            Some((stem, inside, primes)) if primes.chars().all(|c| c == '\'') => {
                Self { array: format!("{stem}{primes}").into(), subscripts: Some(inside) }
            }
            _ => Self { array: name.trim().into(), subscripts: None },
        }
    }

    /// The subscripts, if there are some and all are whole numbers.
    pub fn numbers(&self) -> Option<Vec<i64>> {
        self.subscripts?.split(',').map(|text| text.trim().parse().ok()).collect()
    }
}

/// A name without its subscripts and primes.
pub(crate) fn stem(name: &str) -> &str {
    name.split(['[', '\'']).next().unwrap_or(name).trim()
}

/// The places that a name stands for.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Found {
    pub places: Range<usize>,
    /// Whether it is an array's bare name, which gives way to the name of an element.
    pub is_array: bool,
}

impl Found {
    pub fn one(place: usize) -> Self {
        Self { places: place..place + 1, is_array: false }
    }
}

impl Array {
    fn find(&self, spelling: &Spelling) -> Option<Found> {
        if spelling.subscripts.is_none() {
            return Some(Found { places: self.places(), is_array: !self.axes.is_empty() });
        }
        let numbers = spelling.numbers().filter(|numbers| numbers.len() == self.axes.len())?;
        let offset = numbers.iter().zip(&self.axes).try_fold(0, |offset, (number, axis)| {
            let along = usize::try_from(number.checked_sub(axis.first)?).ok()?;
            (along < axis.len).then(|| offset * axis.len + along)
        })?;
        Some(Found::one(self.start + offset))
    }

    /// Why a spelling with subscripts names none of the elements.
    fn objection(&self, name: &str, spelling: &Spelling) -> String {
        let fault = match (self.axes.len(), spelling.numbers()) {
            (0, _) => return format!("`{}` is not an array, so it takes no subscripts", self.name),
            (_, None) => "needs whole numbers as subscripts".to_owned(),
            (rank, Some(numbers)) if numbers.len() == rank => "is out of range".to_owned(),
            (1, _) => "needs 1 subscript".to_owned(),
            (rank, _) => format!("needs {rank} subscripts"),
        };
        let ranges =
            self.axes.iter().map(|it| format!("{} in {}..{}", it.name, it.first, it.last()));
        let declared = self.with_subscripts(self.axes.iter().map(|axis| axis.name.clone()));
        format!("`{name}` {fault}: `{declared}` has {}", ranges.collect::<Vec<_>>().join(", "))
    }
}

impl Arrays {
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|array| array.name.as_str())
    }

    /// What each of these names stands for, where it is an array's, an element's or a scalar's.
    pub fn find<'n>(&self, names: &[&'n str]) -> HashMap<&'n str, Found> {
        let spellings: Vec<_> = names.iter().map(|name| Spelling::of(name)).collect();
        let arrays = find_names(spellings.iter().map(|it| &*it.array), self.names());
        let find = |(&name, spelling): (&&'n str, &Spelling)| {
            Some((name, self.0[*arrays.get(&*spelling.array)?].find(spelling)?))
        };
        names.iter().zip(&spellings).filter_map(find).collect()
    }

    /// What is wrong with the subscripts of a name, if the rest of it is right.
    pub fn objection(&self, name: &str) -> Option<String> {
        let spelling = Spelling::of(name);
        let array = &self.0[*find_names([&*spelling.array], self.names()).get(&*spelling.array)?];
        array.find(&spelling).is_none().then(|| array.objection(name, &spelling))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn arrays() -> Arrays {
        let grid = [("i", 1, 1000), ("j", -2, 1000)];
        Arrays::of(&[("s", &[]), ("u", &grid), ("x", &[("k", 0, 3)]), ("x'", &[("k", 0, 3)])])
    }

    #[test]
    fn every_spelling_finds_its_element() {
        let place = |name| arrays().find(&[name]).remove(name).map(|found| found.places);
        assert_eq!(place("s"), Some(0..1));
        assert_eq!(place("u"), Some(1..1_000_001));
        for name in ["u[3,4]", "u[3, 4]", " u [ 3 , +4 ] "] {
            assert_eq!(place(name), Some(2007..2008), "{name}");
        }
        assert_eq!(place("x'"), Some(1_000_004..1_000_007));
        for name in ["x[2]'", "x'[2]"] {
            assert_eq!(place(name), Some(1_000_006..1_000_007), "{name}");
        }
        for name in ["u[", "u]", "u[]", "u[1,1]x", "x[1]''", "u[-9223372036854775808,0]", "[", ""] {
            assert_eq!(place(name), None, "{name}");
        }
    }

    #[test]
    fn wrong_subscripts_are_told_the_ranges() {
        let ranges = "`u[i,j]` has i in 1..1000, j in -2..997";
        let cases = [
            ("u[0,1]", "is out of range"),
            ("u[1,998]", "is out of range"),
            ("u[1]", "needs 2 subscripts"),
            ("u[N,1]", "needs whole numbers as subscripts"),
        ];
        for (name, fault) in cases {
            assert_eq!(arrays().objection(name), Some(format!("`{name}` {fault}: {ranges}")));
        }
        assert!(arrays().objection("s[1]").unwrap().contains("`s` is not an array"));
        assert_eq!([arrays().objection("u[1,1]"), arrays().objection("w[1]")], [None, None]);
    }
}
