//! MPI for the length of a program.

use super::communicator::Communicator;
use super::ranks::World;
use crate::parameters::InputError;

/// Where Open MPI, MPICH and its relatives, and Slurm's `srun` put the number of ranks.
const SIZE_VARIABLES: [&str; 4] =
    ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];

/// Where they put this process's rank.
const RANK_VARIABLES: [&str; 5] =
    ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "MV2_COMM_WORLD_RANK", "SLURM_PROCID"];

/// The first of these variables that holds a number, and the number.
fn first_set(variables: &[&'static str]) -> Option<(&'static str, usize)> {
    variables.iter().find_map(|&name| Some((name, std::env::var(name).ok()?.parse().ok()?)))
}

/// Keeps MPI running. Dropping it ends MPI, and during a panic aborts every rank, so a program
/// must return past it rather than call `exit`.
pub(crate) struct Session {
    communicator: Communicator,
    _world: Option<World>,
}

impl Session {
    /// Starts MPI only when a launcher started several ranks, so that a lone run pays nothing.
    ///
    /// # Errors
    /// When the launcher's ranks cannot be joined and the work `needs_all`: each process would
    /// otherwise do the whole of it, and write the same files.
    pub(crate) fn start(needs_all: bool) -> Result<Self, InputError> {
        let alone = Self { communicator: Communicator::serial(), _world: None };
        let Some((variable, size)) = first_set(&SIZE_VARIABLES).filter(|&(_, size)| size > 1)
        else {
            return Ok(alone);
        };
        let refusal = |cause: &str| {
            InputError::new(format!(
                "started on {size} MPI ranks, but {cause}; if each process is meant to run alone, \
                 unset {variable}"
            ))
        };
        let world = match World::start() {
            Ok(world) => world,
            Err(cause) if needs_all => return Err(refusal(cause)),
            Err(_) => return Ok(alone),
        };
        let session = Self { communicator: Communicator::over(world.ranks()), _world: Some(world) };
        match session.communicator.size() {
            joined if needs_all && joined != size => Err(refusal(&format!(
                "MPI joined {joined}: use the launcher of the MPI library that tempora was built \
                 with, or give `srun` its `--mpi` option"
            ))),
            _ => Ok(session),
        }
    }

    /// The rank that the launcher gave this process, so that only one reports a failed start.
    pub(crate) fn launched_rank() -> usize {
        first_set(&RANK_VARIABLES).map_or(0, |(_, rank)| rank)
    }

    pub(crate) fn communicator(&self) -> &Communicator {
        &self.communicator
    }
}
