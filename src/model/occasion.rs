//! What makes an event fire: a change of sign, a time, or a condition.

use std::sync::Arc;

use super::function::Function;

/// Events are referred to by their places in the model's list.
#[derive(Clone)]
pub(crate) enum Occasion {
    /// Its function changes sign.
    Crossing,
    /// A time comes. Its function is constant.
    Time(Arc<Timetable>),
    /// A condition turns true. Its function is constant.
    Condition(Arc<Condition>),
    /// It never fires: conditions read the sign of its function, which is the difference of the two
    /// sides of a comparison. It may jump where these markers change sign.
    Comparison(Arc<[usize]>),
}

/// A time, or a length of time, that is fixed for a run.
#[derive(Clone)]
pub(crate) enum Moment {
    Number(f64),
    /// A scalar function of the parameters.
    Computed(Arc<dyn Function>),
}

pub(crate) struct Timetable {
    /// The event's key in the deck, for messages.
    pub key: String,
    pub times: Times<Moment>,
}

#[derive(Clone)]
pub(crate) enum Times<T> {
    /// In any order. One that is listed twice comes twice.
    Listed(Vec<T>),
    Periodic {
        every: T,
        from: Option<T>,
        until: Option<T>,
    },
}

impl<T> Times<T> {
    /// Each value, with the key that a deck gives it under.
    pub fn each(&self) -> Vec<(&'static str, &T)> {
        match self {
            Self::Listed(times) => times.iter().map(|time| ("At", time)).collect(),
            Self::Periodic { every, from, until } => {
                let all =
                    [("Every", Some(every)), ("From", from.as_ref()), ("Until", until.as_ref())];
                all.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
            }
        }
    }

    pub fn map<U>(&self, mut new: impl FnMut(&T) -> U) -> Times<U> {
        match self {
            Self::Listed(times) => Times::Listed(times.iter().map(new).collect()),
            Self::Periodic { every, from, until } => Times::Periodic {
                every: new(every),
                from: from.as_ref().map(&mut new),
                until: until.as_ref().map(&mut new),
            },
        }
    }
}

/// One step in working out a condition.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Gate {
    Constant(bool),
    /// Whether a comparison is on this side of zero: 1 or −1.
    Side(usize, f64),
    /// Of three earlier gates: the second if the first holds, and else the third.
    Choice([usize; 3]),
}

/// A formula in the signs of comparisons. The last gate gives its value.
pub(crate) struct Condition(pub Vec<Gate>);

impl Condition {
    pub fn comparisons(&self) -> impl Iterator<Item = usize> {
        self.0.iter().filter_map(|gate| match *gate {
            Gate::Side(comparison, _) => Some(comparison),
            _ => None,
        })
    }

    /// Whether it holds with each comparison on the side given: 1, −1, 0, or NaN where that is
    /// undefined. It does not hold if its value hangs on one that is undefined.
    pub fn holds(&self, side: impl Fn(usize) -> f64, values: &mut Vec<Option<bool>>) -> bool {
        values.clear();
        for &gate in &self.0 {
            values.push(match gate {
                Gate::Constant(value) => Some(value),
                Gate::Side(comparison, wanted) => {
                    Some(side(comparison)).filter(|it| !it.is_nan()).map(|it| it == wanted)
                }
                Gate::Choice(gates) => match gates.map(|gate| values[gate]) {
                    [Some(true), value, _] | [Some(false), _, value] => value,
                    [None, a, b] => a.filter(|_| a == b),
                },
            });
        }
        values.last() == Some(&Some(true))
    }
}
