//! The program where the environment says that a launcher has started several ranks.

use super::program::{DECAY, Folder, Outcome, PROGRAM};

fn run_as_one_of_four(arguments: &str) -> Outcome {
    let folder = Folder::with(DECAY);
    let mut command = folder.command(PROGRAM, arguments);
    // Open MPI then starts as one rank without a daemon.
    command.env("OMPI_MCA_ess_singleton_isolated", "1");
    command.env("SLURM_STEP_NUM_TASKS", "4").output().unwrap().into()
}

#[test]
fn commands_that_integrate_nothing_need_no_other_ranks() {
    for arguments in ["check deck.yaml", "schema", "example robertson", "manual"] {
        let alone = Folder::with(DECAY).run(arguments).succeeds().out;
        assert_eq!(run_as_one_of_four(arguments).succeeds().out, alone);
    }
}

#[test]
fn a_run_is_refused_unless_all_the_ranks_join() {
    let cause = if cfg!(feature = "mpi") { "MPI joined 1" } else { "built without MPI" };
    for command in ["run", "compare", "convergence"] {
        let outcome = run_as_one_of_four(&format!("{command} deck.yaml"));
        outcome.ends(2, "4 MPI ranks").ends(2, cause).ends(2, "unset SLURM_STEP_NUM_TASKS");
    }
}
