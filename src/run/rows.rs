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
    /// The state.
    pub x: &'a [f64],
    /// From the forward method: the state's derivative with respect to each input, end to end.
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

/// Whether a solution may hold this many rows of this many states and sensitivities.
pub(crate) fn fits(rows: usize, states: usize, blocks: usize) -> bool {
    rows.saturating_mul(blocks * (states + ROW_OVERHEAD)) <= MOST_NUMBERS
}

impl Sink for Solution {
    fn take(&mut self, row: &Row) -> std::io::Result<()> {
        let n = row.x.len();
        if !fits(self.t.len() + 1, n, 1 + self.sensitivities.len()) {
            return Err(std::io::Error::other(format!(
                "{} rows fill the limit of {MOST_NUMBERS} numbers held in memory; \
                 set `Output / Times` or `Interval`, or stream the rows to a file",
                self.t.len()
            )));
        }
        self.t.push(row.t);
        self.x.push(row.x.to_vec());
        for (input, rows) in self.sensitivities.iter_mut().enumerate() {
            rows.push(row.sensitivities[input * n..][..n].to_vec());
        }
        Ok(())
    }
}
