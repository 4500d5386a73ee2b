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

fn first_set(variables: &[&str]) -> Option<usize> {
    variables.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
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
    /// When there are several ranks and this build has no MPI.
    pub(crate) fn start() -> Result<Self, InputError> {
        let Some(size) = first_set(&SIZE_VARIABLES).filter(|&size| size > 1) else {
            return Ok(Self { communicator: Communicator::serial(), _world: None });
        };
        let world = World::start().map_err(|cause| {
            InputError::new(format!("started on {size} MPI ranks, but {cause}"))
        })?;
        Ok(Self { communicator: Communicator::over(world.ranks()), _world: Some(world) })
    }

    /// The rank that the launcher gave this process, so that only one reports a failed start.
    pub(crate) fn launched_rank() -> usize {
        first_set(&RANK_VARIABLES).unwrap_or(0)
    }

    pub(crate) fn communicator(&self) -> &Communicator {
        &self.communicator
    }
}
