//! The directions in which a DAE's state is algebraic: the null space of ∂F/∂x'.

use crate::archive::Archive;
use crate::linear::Sparsity;
use crate::linear::qr::row_space;

/// Coupled groups of derivatives larger than this, such as a finite-element mass matrix, are taken
/// to be nonsingular: their dense analysis would cost more than the run.
const LARGEST_GROUP: usize = 300;

/// A row that loses all but this share of its length to other rows depends on them. It lies above
/// the noise of a difference-quotient mass matrix.
const RANK_TOLERANCE: f64 = 3e-8;

const BALANCING_SWEEPS: usize = 20;

/// The orthogonal projector Q onto the null space.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct NullSpace {
    /// States whose derivatives appear in no equation.
    pub algebraic: Vec<usize>,
    /// Groups whose derivatives appear only in too few combinations, as across a capacitor.
    groups: Vec<Group>,
}

#[derive(Debug, Clone, Default, PartialEq)]
struct Group {
    states: Vec<usize>,
    /// An orthonormal basis of the combinations that appear, end to end.
    combinations: Vec<f64>,
}

impl NullSpace {
    pub fn of_mask(algebraic: impl IntoIterator<Item = bool>) -> Self {
        let marked = algebraic.into_iter().enumerate().filter(|&(_, is_algebraic)| is_algebraic);
        Self { algebraic: marked.map(|(state, _)| state).collect(), groups: Vec::new() }
    }

    /// From the entries of ∂F/∂x'. A `declared` mask overrules a column that is zero by chance.
    pub fn of_matrix(pattern: &Sparsity, values: &[f64], declared: Option<&[bool]>) -> Self {
        let n = pattern.size();
        let entries = || pattern.entries().zip(values).filter(|&(_, &value)| value != 0.0);
        let mut leader: Vec<usize> = (0..n).collect();
        let mut first_column = vec![None; n];
        let mut is_empty = vec![true; n];
        let mut is_coupled = false;
        for ((row, column), _) in entries() {
            is_empty[column] = false;
            let first = *first_column[row].get_or_insert(column);
            let (a, b) = (find(&mut leader, first), find(&mut leader, column));
            leader[a.max(b)] = a.min(b);
            is_coupled |= a != b;
        }
        let mut space = Self::of_mask(declared.unwrap_or(&is_empty).iter().copied());
        if is_coupled {
            let mut members = vec![Vec::new(); n];
            (0..n).for_each(|state| members[find(&mut leader, state)].push(state));
            members.retain(|states| (2..=LARGEST_GROUP).contains(&states.len()));
            let groups = members.into_iter().map(|states| Group::new(states, pattern, values));
            space.groups = groups.filter(Group::is_singular).collect();
        }
        space
    }

    pub fn is_trivial(&self) -> bool {
        self.algebraic.is_empty() && self.groups.is_empty()
    }

    /// Writes Q v.
    pub fn project(&self, v: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.algebraic.iter().for_each(|&state| out[state] = v[state]);
        for Group { states, combinations } in &self.groups {
            states.iter().for_each(|&state| out[state] = v[state]);
            for basis in combinations.chunks(states.len()) {
                let share: f64 = states.iter().zip(basis).map(|(&state, b)| b * v[state]).sum();
                states.iter().zip(basis).for_each(|(&state, b)| out[state] -= share * b);
            }
        }
    }

    /// A basis, as (state, direction) pairs. Each direction moves its own state by 1, and the other
    /// directions' states not at all.
    pub fn basis(&self) -> Vec<(usize, Vec<(usize, f64)>)> {
        let alone = self.algebraic.iter().map(|&state| (state, vec![(state, 1.0)]));
        alone.chain(self.groups.iter().flat_map(Group::basis)).collect()
    }

    pub fn persist(&mut self, archive: &mut Archive, n: usize) {
        persist_states(archive, &mut self.algebraic, n);
        let mut count = self.groups.len();
        archive.index(&mut count, n);
        self.groups.resize_with(count, Group::default);
        for group in &mut self.groups {
            persist_states(archive, &mut group.states, n);
            archive.vector(&mut group.combinations);
        }
    }
}

fn persist_states(archive: &mut Archive, states: &mut Vec<usize>, n: usize) {
    let mut count = states.len();
    archive.index(&mut count, n);
    states.resize(count, 0);
    states.iter_mut().for_each(|state| archive.index(state, n - 1));
}

fn find(leader: &mut [usize], mut state: usize) -> usize {
    while leader[state] != state {
        leader[state] = leader[leader[state]];
        state = leader[state];
    }
    state
}

/// An orthonormal basis of the rows' span. Its size does not depend on the units of the states: in
/// Q' = C V' with C in picofarads, the voltage counts as much as the charge.
fn combinations(rows: &[Vec<f64>], len: usize) -> Vec<f64> {
    let span = |rows: &[Vec<f64>], tolerance| {
        row_space(&rows.iter().map(Vec::as_slice).collect::<Vec<_>>(), tolerance)
    };
    let plain = span(rows, RANK_TOLERANCE);
    if plain.len() == len * rows.len().min(len) {
        return plain;
    }
    let units = column_units(rows, len);
    let scaled = |row: &[f64], power| -> Vec<f64> {
        row.iter().zip(&units).map(|(entry, unit)| entry * unit.powi(power)).collect()
    };
    let balanced =
        span(&rows.iter().map(|row| scaled(row, -1)).collect::<Vec<_>>(), RANK_TOLERANCE);
    if balanced.len() <= plain.len() {
        return plain;
    }
    span(&reduce(&balanced, len).0.iter().map(|row| scaled(row, 1)).collect::<Vec<_>>(), 0.0)
}

/// The sizes that, with one for each row, bring the entries nearest to 1 in the geometric mean (Curtis
/// & Reid, J. Inst. Maths Applics 10, 1972).
fn column_units(rows: &[Vec<f64>], len: usize) -> Vec<f64> {
    let entries: Vec<_> = (rows.iter().enumerate())
        .flat_map(|(i, row)| row.iter().enumerate().map(move |(j, entry)| ([i, j], entry)))
        .filter(|(_, entry)| entry.is_normal())
        .map(|(place, entry)| (place, entry.abs().ln()))
        .collect();
    let mut logs = [vec![0.0; rows.len()], vec![0.0; len]];
    for side in [0, 1].repeat(BALANCING_SWEEPS) {
        let mut means = vec![(0.0, 0.0); logs[side].len()];
        for (place, log) in &entries {
            let (sum, count) = &mut means[place[side]];
            (*sum, *count) = (*sum + log - logs[1 - side][place[1 - side]], *count + 1.0);
        }
        logs[side] = means.iter().map(|(sum, count)| sum / f64::max(*count, 1.0)).collect();
    }
    logs[1].iter().map(|log| log.exp()).collect()
}

/// Gauss-Jordan elimination on independent rows, given end to end: the new rows, and the column that
/// each is solved for.
fn reduce(rows: &[f64], len: usize) -> (Vec<Vec<f64>>, Vec<usize>) {
    let mut rows: Vec<_> = rows.chunks_exact(len.max(1)).map(Vec::from).collect();
    let mut pivots = Vec::new();
    for k in 0..rows.len() {
        let larger = |a: usize, b: usize| if rows[k][b].abs() > rows[k][a].abs() { b } else { a };
        let pivot = (0..len).fold(0, larger);
        let unit: Vec<_> = rows[k].iter().map(|entry| entry / rows[k][pivot]).collect();
        for row in &mut rows {
            let share = row[pivot];
            row.iter_mut().zip(&unit).for_each(|(entry, unit)| *entry -= share * unit);
        }
        rows[k] = unit;
        pivots.push(pivot);
    }
    (rows, pivots)
}

impl Group {
    /// Orthonormalises the rows that hold these states' derivatives.
    fn new(states: Vec<usize>, pattern: &Sparsity, values: &[f64]) -> Self {
        let len = states.len();
        let mut rows = std::collections::BTreeMap::new();
        for (position, &state) in states.iter().enumerate() {
            for entry in pattern.column(state).filter(|&entry| values[entry] != 0.0) {
                rows.entry(pattern.rows()[entry]).or_insert_with(|| vec![0.0; len])[position] =
                    values[entry];
            }
        }
        let rows: Vec<_> = rows.into_values().collect();
        Self { states, combinations: combinations(&rows, len) }
    }

    /// Each combination is solved for one state. The other states are free.
    fn basis(&self) -> Vec<(usize, Vec<(usize, f64)>)> {
        let len = self.states.len();
        let (rows, pivots) = reduce(&self.combinations, len);
        let direction = |free: usize| {
            let bound =
                pivots.iter().zip(&rows).map(|(&pivot, row)| (self.states[pivot], -row[free]));
            let bound = bound.filter(|(_, share)| share.abs() > 1e3 * f64::EPSILON);
            (self.states[free], bound.chain([(self.states[free], 1.0)]).collect())
        };
        (0..len).filter(|position| !pivots.contains(position)).map(direction).collect()
    }

    fn is_singular(&self) -> bool {
        self.combinations.len() < self.states.len() * self.states.len()
    }
}
