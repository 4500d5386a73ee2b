//! Where the rows of a run go.

use crate::integrator::Solution;

/// The most numbers that a solution holds in memory, counting each row's overhead.
pub(crate) const MOST_NUMBERS: usize = 100_000_000;
const ROW_OVERHEAD: usize = 8;

/// The solution at one output time. Under MPI it is this rank's share.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Row<'a> {
    /// The time.
    pub t: f64,
    /// The state, or the part of it that `Output / States` names.
    pub x: &'a [f64],
    /// The values of `Output / Quantities`; under MPI, all of them on every rank.
    pub quantities: &'a [f64],
    /// From the forward method: the derivative of `x` with respect to each input, end to end.
    pub sensitivities: &'a [f64],
}

/// Takes the rows of a run as they are computed, so that they need not be held. A closure on a
/// [`Row`] is one.
pub trait Sink: Send {
    /// Takes the next row. An error ends the run, on every rank, with its message and
    /// [`Cause::Output`](crate::Cause::Output); one of the kind `Interrupted` cancels it.
    fn take(&mut self, row: &Row) -> std::io::Result<()>;
}

impl<F: FnMut(&Row) -> std::io::Result<()> + Send> Sink for F {
    fn take(&mut self, row: &Row) -> std::io::Result<()> {
        self(row)
    }
}

/// Whether a solution may hold this many rows of this many states, sensitivities and quantities.
pub(crate) fn fits(rows: usize, states: usize, blocks: usize, quantities: usize) -> bool {
    let beside = if quantities == 0 { 0 } else { quantities + ROW_OVERHEAD };
    rows.saturating_mul(blocks * (states + ROW_OVERHEAD) + beside) <= MOST_NUMBERS
}

impl Solution {
    /// Takes the rows out, and lends each in turn to `take` until that fails.
    pub(crate) fn drain_rows<E>(
        &mut self,
        mut take: impl FnMut(&Row) -> Result<(), E>,
    ) -> Result<(), E> {
        let (times, states) = (std::mem::take(&mut self.t), std::mem::take(&mut self.x));
        let mut quantities = std::mem::take(&mut self.quantities).into_iter();
        let blocks: Vec<_> = self.sensitivities.iter_mut().map(std::mem::take).collect();
        times.into_iter().zip(states).enumerate().try_for_each(|(index, (t, x))| {
            let sensitivities: Vec<_> =
                blocks.iter().flat_map(|rows| &rows[index]).copied().collect();
            let quantities = quantities.next().unwrap_or_default();
            take(&Row { t, x: &x, quantities: &quantities, sensitivities: &sensitivities })
        })
    }
}

impl Sink for Solution {
    fn take(&mut self, row: &Row) -> std::io::Result<()> {
        let n = row.x.len();
        if !fits(self.t.len() + 1, n, 1 + self.sensitivities.len(), row.quantities.len()) {
            return Err(std::io::Error::other(format!(
                "{} rows fill the limit of {MOST_NUMBERS} numbers held in memory; \
                 set `Output / Times` or `Interval`, or stream the rows to a file",
                self.t.len()
            )));
        }
        self.t.push(row.t);
        self.x.push(row.x.to_vec());
        if !row.quantities.is_empty() {
            self.quantities.push(row.quantities.to_vec());
        }
        for (input, rows) in self.sensitivities.iter_mut().enumerate() {
            rows.push(row.sensitivities[input * n..][..n].to_vec());
        }
        Ok(())
    }
}
