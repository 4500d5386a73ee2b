//! Keeping the rounding of a linear solve out of states that are zero and that nothing feeds.
//!
//! Where k equations hold k such states and no others, and their right-hand sides are zero, the
//! solution is zero in those states. Pivoting mixes other equations in and leaves rounding there,
//! which an unstable state then grows from. Writing the zeros back only makes the solve more exact,
//! so it is right for any right-hand side, a sensitivity's included.

use crate::linear::direct::Pencil;
use crate::linear::matching::Matching;

#[derive(Default)]
pub(super) struct Dormant {
    /// The equations that hold no state but one another's.
    rows: Vec<usize>,
    /// For each equation, its state while it is one of those and is not fed.
    states: Vec<Option<usize>>,
    /// The equations that have been found to be fed, with their states.
    fed: Vec<(usize, usize)>,
    pairing: Pairing,
}

/// Pairs the equations of a DAE with states. It is kept while the entries stay where they are.
#[derive(Default)]
struct Pairing {
    entries: Vec<(usize, usize)>,
    /// The state of each equation, and whether each state has one.
    states: Vec<Option<usize>>,
    is_paired: Vec<bool>,
}

/// The rows in which a column is not zero.
fn rows_of<'a>(pencil: &'a Pencil, column: usize) -> impl Iterator<Item = usize> + Clone + 'a {
    let is_entry = |&k: &usize| pencil.a[k] != 0.0 || pencil.e.is_some_and(|e| e[k] != 0.0);
    pencil.sparsity.column(column).filter(is_entry).map(|k| pencil.sparsity.rows()[k])
}

impl Dormant {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    #[inline]
    pub fn clear(&mut self) {
        self.rows.clear();
    }

    /// Finds the equations, for a matrix that was evaluated at `x`.
    pub fn find(&mut self, pencil: &Pencil, x: &[f64]) {
        let (n, is_explicit) = (x.len(), pencil.e.is_none());
        self.states.clear();
        self.states.extend((0..n).map(|i| (!is_explicit || x[i] == 0.0).then_some(i)));
        for column in (0..n).filter(|&column| x[column] != 0.0) {
            rows_of(pencil, column).for_each(|row| self.states[row] = None);
        }
        let is_own = |i: usize| x[i] == 0.0 && rows_of(pencil, i).any(|row| row == i);
        let is_diagonal = is_explicit || self.states.iter().flatten().all(|&i| is_own(i));
        if !is_diagonal {
            self.pairing.pair(pencil, x, &mut self.states);
        }
        for state in (0..n).filter(|&state| x[state] == 0.0) {
            let is_paired = if is_diagonal {
                self.states[state].is_some()
            } else {
                self.pairing.is_paired[state]
            };
            if !is_paired {
                self.feed_from(pencil, state);
            }
        }
        self.spread(pencil);
        self.fed.clear();
        self.rows.extend((0..n).filter(|&row| self.states[row].is_some()));
    }

    fn feed(&mut self, row: usize) {
        self.fed.extend(self.states[row].take().map(|state| (row, state)));
    }

    fn feed_from(&mut self, pencil: &Pencil, state: usize) {
        rows_of(pencil, state).for_each(|row| self.feed(row));
    }

    /// What a fed state enters is fed too.
    fn spread(&mut self, pencil: &Pencil) {
        let mut next = 0;
        while let Some(&(_, state)) = self.fed.get(next) {
            self.feed_from(pencil, state);
            next += 1;
        }
    }

    /// Sets aside the states that this right-hand side feeds.
    pub fn before_solve(&mut self, pencil: &Pencil, re: &[f64], im: &[f64]) {
        for k in 0..self.rows.len() {
            let row = self.rows[k];
            if re[row] != 0.0 || im.get(row).is_some_and(|&part| part != 0.0) {
                self.feed(row);
            }
        }
        self.spread(pencil);
    }

    /// Writes zeros for the rest.
    #[inline(never)]
    pub fn after_solve(&mut self, re: &mut [f64], im: &mut [f64]) {
        for state in self.rows.iter().filter_map(|&row| self.states[row]) {
            re[state] = 0.0;
            im.get_mut(state).into_iter().for_each(|part| *part = 0.0);
        }
        self.fed.drain(..).for_each(|(row, state)| self.states[row] = Some(state));
    }
}

impl Pairing {
    /// Gives a state to as many as possible of the equations that `states` marks.
    fn pair(&mut self, pencil: &Pencil, x: &[f64], states: &mut [Option<usize>]) {
        let (n, marked) = (x.len(), &*states);
        let entries = (0..n).filter(|&column| x[column] == 0.0).flat_map(|column| {
            rows_of(pencil, column)
                .filter(|&row| marked[row].is_some())
                .map(move |row| (row, column))
        });
        if self.states.len() != n || !entries.clone().eq(self.entries.iter().copied()) {
            self.entries = entries.collect();
            let (mut options, mut matching) = (vec![Vec::new(); n], Matching::new(n, n));
            self.entries.iter().for_each(|&(row, column)| options[row].push(column));
            matching.grow(&options);
            self.is_paired = matching.rows.iter().map(Option::is_some).collect();
            self.states = matching.columns;
        }
        states.copy_from_slice(&self.states);
    }
}
