//! How often each equation must be differentiated, by Pantelides's algorithm (SIAM J. Sci. Stat.
//! Comput. 9, 1988). The counts are Pryce's offsets c and d (BIT 41, 2001).

use crate::equations::graph::Rows;
use crate::linear::matching::Matching;

pub(super) struct Offsets {
    /// How often each equation is differentiated.
    pub equations: Vec<usize>,
    /// The highest derivative of each state that then appears.
    pub states: Vec<usize>,
    /// For each state, the equation that determines that derivative.
    pub owners: Vec<usize>,
}

impl Offsets {
    /// `None` if the equations cannot be paired with the states.
    pub fn new(by_state: &Rows, by_rate: &Rows) -> Option<Self> {
        let size = by_state.len();
        let uses = |row: usize| {
            let of_order =
                |rows: &Rows, order| rows[row].iter().map(move |it| (it.0, order)).collect();
            let [states, rates]: [Vec<_>; 2] = [of_order(by_state, 0), of_order(by_rate, 1)];
            [rates, states].concat()
        };
        let uses: Vec<Vec<(usize, usize)>> = (0..size).map(uses).collect();
        let mut offsets =
            Self { equations: vec![0; size], states: vec![0; size], owners: Vec::new() };
        by_rate.iter().flatten().for_each(|&(state, _)| offsets.states[state] = 1);
        let mut any = Matching::new(size, size);
        any.grow(&uses.iter().map(|row| row.iter().map(|it| it.0).collect()).collect::<Vec<_>>());
        any.rows.iter().all(Option::is_some).then_some(())?;
        let mut matching = Matching::new(size, size);
        loop {
            let leading = |(row, uses): (usize, &Vec<(usize, usize)>)| {
                let leading = uses.iter().filter(|it| offsets.is_leading(row, it.0, it.1));
                leading.map(|it| it.0).collect()
            };
            let options: Vec<Vec<usize>> = uses.iter().enumerate().map(leading).collect();
            matching.grow(&options);
            if !offsets.differentiate_surplus(&matching, &options) {
                offsets.owners = matching.rows.into_iter().flatten().collect();
                return Some(offsets);
            }
        }
    }

    /// Differentiates the equations that have too few unknowns among them: those left unpaired, and
    /// all that compete with them. Tells whether there were any.
    fn differentiate_surplus(&mut self, matching: &Matching, options: &[Vec<usize>]) -> bool {
        let mut pending: Vec<_> =
            (0..options.len()).filter(|&row| matching.columns[row].is_none()).collect();
        let (has_surplus, mut is_reached) = (!pending.is_empty(), vec![false; options.len()]);
        while let Some(row) = pending.pop() {
            self.equations[row] += 1;
            for &state in &options[row] {
                if !std::mem::replace(&mut is_reached[state], true) {
                    self.states[state] += 1;
                    pending.extend(matching.rows[state]);
                }
            }
        }
        has_surplus
    }

    /// Whether a state's derivative of this order becomes its highest when the row is differentiated.
    pub fn is_leading(&self, row: usize, state: usize, order: usize) -> bool {
        self.equations[row] + order == self.states[state]
    }

    /// How many initial values are free.
    pub fn freedoms(&self) -> usize {
        self.states.iter().sum::<usize>() - self.equations.iter().sum::<usize>()
    }

    /// The most times that any equation is differentiated.
    pub fn depth(&self) -> usize {
        self.equations.iter().copied().max().unwrap_or(0)
    }

    /// The differentiation index. Algebraic states need one more differentiation to get a rate.
    pub fn index(&self) -> usize {
        self.depth() + usize::from(self.states.contains(&0))
    }
}
