//! The results of a sweep, and how ranks exchange them.

use serde::{Deserialize, Serialize};

use crate::integrator::{Cause, Error, Failure, Solution, Status};
use crate::parallel::Communicator;
use crate::parameters::InputError;

/// The results of a [`Sweep`](super::Sweep).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SweepTable {
    /// The parameters and states that were swept: those of the list, and then those of the grid.
    pub names: Vec<String>,
    /// The runs, in input order.
    pub members: Vec<SweepMember>,
}

/// One run of a sweep.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SweepMember {
    /// The value of each of [`SweepTable::names`].
    pub values: Vec<f64>,
    /// What [`solve`](crate::IntegratorBuilder::solve) gives for these values. Unless the deck sets
    /// output times, only the last row is kept.
    pub outcome: Result<Solution, Error>,
}

impl SweepMember {
    /// What was computed, even by a run that failed. `None` if the values were refused.
    pub fn solution(&self) -> Option<&Solution> {
        match &self.outcome {
            Ok(solution) => Some(solution),
            Err(Error::Failed(failure)) => Some(&failure.partial),
            Err(Error::Input(_)) => None,
        }
    }

    /// How the run ended.
    pub fn status(&self) -> Status {
        self.outcome.as_ref().map_or(Status::Failed, |solution| solution.status)
    }
}

/// An outcome as it travels between ranks.
#[derive(Serialize, Deserialize)]
enum Parcel {
    Solved(Solution),
    Refused(String),
    Failed {
        cause: Cause,
        t: f64,
        h: f64,
        culprit: Option<String>,
        message: String,
        partial: Solution,
    },
}

/// The bits of the quantities, which may be NaN in a run that is sound.
type Bits = Vec<Vec<u64>>;

fn pack(outcome: &Result<Solution, Error>) -> (Parcel, Bits) {
    let mut parcel = match outcome.clone() {
        Ok(solution) => Parcel::Solved(solution),
        Err(Error::Input(mistake)) => Parcel::Refused(mistake.to_string()),
        Err(Error::Failed(failure)) => {
            let Failure { cause, t, h, culprit, partial, message } = *failure;
            Parcel::Failed { cause, t, h, culprit, message, partial }
        }
    };
    let rows = match &mut parcel {
        Parcel::Solved(it) | Parcel::Failed { partial: it, .. } => {
            std::mem::take(&mut it.quantities)
        }
        Parcel::Refused(_) => Vec::new(),
    };
    (parcel, rows.into_iter().map(|row| row.into_iter().map(f64::to_bits).collect()).collect())
}

fn unpack(line: &[u8]) -> Result<Solution, Error> {
    let with = |solution: Solution, bits: Bits| {
        let rows = bits.into_iter().map(|row| row.into_iter().map(f64::from_bits).collect());
        Solution { quantities: rows.collect(), ..solution }
    };
    match serde_json::from_slice(line) {
        Ok((Parcel::Solved(solution), bits)) => Ok(with(solution, bits)),
        Ok((Parcel::Refused(message), _)) => Err(InputError::new(message).into()),
        Ok((Parcel::Failed { cause, t, h, culprit, message, partial }, bits)) => {
            let partial = with(partial, bits);
            Err(Box::new(Failure { cause, t, h, culprit, partial, message }).into())
        }
        // JSON spells every number but these.
        Err(_) => {
            let message = "the results hold NaN or infinity".to_owned();
            Err(Failure::new(Cause::NotFinite, f64::NAN, 0.0, message).into())
        }
    }
}

/// All the outcomes in order, on every rank, from those of each rank's members: member k belongs to
/// rank k modulo the number of ranks.
pub(super) fn share(
    ranks: &Communicator,
    own: Vec<Result<Solution, Error>>,
) -> Vec<Result<Solution, Error>> {
    if !ranks.is_distributed() {
        return own;
    }
    let line = |outcome| serde_json::to_string(&pack(outcome)).unwrap_or_default() + "\n";
    let mut own = own.iter().map(line).collect::<String>().into_bytes();
    let from_rank = |rank| {
        let mut bytes = if rank == ranks.rank() { std::mem::take(&mut own) } else { Vec::new() };
        ranks.broadcast(rank, &mut bytes);
        bytes.split_inclusive(|&byte| byte == b'\n').map(unpack).collect::<Vec<_>>().into_iter()
    };
    let mut shares: Vec<_> = (0..ranks.size()).map(from_rank).collect();
    (0..ranks.size()).cycle().map_while(|rank| shares[rank].next()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sent(outcome: &Result<Solution, Error>) -> Result<Solution, Error> {
        unpack(&serde_json::to_vec(&pack(outcome)).unwrap())
    }

    #[test]
    fn outcomes_cross_between_ranks_unchanged() {
        let solution = Solution {
            t: vec![0.1 + 0.2],
            x: vec![vec![5e-324, -1e300]],
            quantities: vec![vec![f64::INFINITY]],
            ..Solution::default()
        };
        assert_eq!(sent(&Ok(solution.clone())).unwrap(), solution);
        let failure = Failure::new(Cause::BlowUp, 1.5, 1e-16, "two\nlines".into()).after(solution);
        let Err(Error::Failed(received)) = sent(&Err(failure.clone().into())) else { panic!() };
        assert_eq!(format!("{received:?}"), format!("{failure:?}"));
    }
}
