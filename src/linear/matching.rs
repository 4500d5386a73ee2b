//! Pairs equations with states: a maximum bipartite matching by Pothen and Fan's method.

pub(crate) struct Matching {
    /// The row of each column.
    pub rows: Vec<Option<usize>>,
    /// The column of each row.
    pub columns: Vec<Option<usize>>,
}

impl Matching {
    pub fn new(row_count: usize, column_count: usize) -> Self {
        Self { rows: vec![None; column_count], columns: vec![None; row_count] }
    }

    /// Grows the matching as far as each row's `options` allow. What is matched stays matched,
    /// though perhaps to another partner.
    pub fn grow(&mut self, options: &[Vec<usize>]) {
        let mut grew = true;
        while std::mem::take(&mut grew) {
            // The searches of one pass share their marks, so a pass is linear in the options.
            let mut visited = vec![false; options.len()];
            for row in 0..options.len() {
                grew |= self.columns[row].is_none() && self.augment(row, options, &mut visited);
            }
        }
    }

    /// Searches depth first for a trail of rows that ends beside a free column, and shifts it.
    fn augment(&mut self, start: usize, options: &[Vec<usize>], visited: &mut [bool]) -> bool {
        let mut trail = vec![(start, options[start].iter())];
        while let Some((row, untried)) = trail.last_mut() {
            let is_new = !std::mem::replace(&mut visited[*row], true);
            if is_new && let Some(&free) = options[*row].iter().find(|&&c| self.rows[c].is_none()) {
                trail.iter().rev().try_fold(free, |column, &(row, _)| {
                    self.rows[column] = Some(row);
                    self.columns[row].replace(column)
                });
                return true;
            }
            match untried.find_map(|&column| self.rows[column].filter(|&owner| !visited[owner])) {
                Some(owner) => trail.push((owner, options[owner].iter())),
                None => drop(trail.pop()),
            }
        }
        false
    }
}
