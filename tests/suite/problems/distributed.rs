//! Ranks against one process. The test starts this same program under `mpirun`.

use std::process::Command;

use tempora::{Communicator, Grid, Halo, Side};

use super::catalogue::{Arguments, assert_close, dot, grid_models, scatter};

#[test]
fn ranks_agree_with_one_process() {
    for ranks in ["3", "4", "8"] {
        let output = Command::new("mpirun")
            .args(["--allow-run-as-root", "--oversubscribe", "--timeout", "120", "-n", ranks])
            .arg(std::env::current_exe().unwrap())
            .args(["--ignored", "--nocapture", "--exact", "problems::distributed::one_rank"])
            .output()
            .expect("`mpirun` is installed");
        let passed = String::from_utf8_lossy(&output.stdout).matches("agrees").count();
        assert_eq!(passed.to_string(), ranks, "{}", String::from_utf8_lossy(&output.stderr));
        assert!(output.status.success());
    }
}

#[test]
#[ignore = "runs under mpirun, from `ranks_agree_with_one_process`"]
fn one_rank() {
    if std::env::var_os("OMPI_COMM_WORLD_SIZE").is_none() {
        return;
    }
    // A panic must not run MPI's finalisation, which would wait for the other ranks.
    let universe = std::mem::ManuallyDrop::new(mpi::initialize().unwrap());
    let ranks = Communicator::from_mpi(&universe.world());
    check_reductions(&ranks);
    check_halo(&ranks);
    check_models(&ranks);
    drop(std::mem::ManuallyDrop::into_inner(universe));
    println!("agrees");
}

fn check_reductions(ranks: &Communicator) {
    let (rank, size) = (ranks.rank() as f64, ranks.size() as f64);
    for len in [3, 5000] {
        let mut values: Vec<_> = scatter(len, 1).iter().map(|value| value * (rank + 1.0)).collect();
        ranks.sum_each(&mut values);
        let expected = scatter(len, 1).into_iter().map(|value| value * size * (size + 1.0) / 2.0);
        assert_close(&values, &expected.collect::<Vec<_>>(), 1e-15, "a sum");
        assert_eq!(ranks.max(values[2]), -ranks.max(-values[2]));
    }
    assert_eq!(ranks.max(rank), size - 1.0);
    assert!(ranks.max(if rank == 1.0 { f64::NAN } else { rank }).is_nan());
    assert_eq!(ranks.traffic().reductions, 8);
}

fn check_halo(ranks: &Communicator) {
    let grid = Grid::new([5, 6, 7], ranks, None).unwrap();
    let values = scatter(2 * grid.owned_count(), ranks.rank());
    let mut halo = Halo::new(&grid, 2);
    halo.exchange(&values);
    let faces = (0..3).flat_map(|axis| Side::BOTH.map(|side| halo.ghosts(axis, side)));
    let forward: f64 = faces.map(|ghosts| dot(ghosts, ghosts)).sum();
    let mut returned = vec![0.0; values.len()];
    halo.add_to_owners(&mut returned);
    assert!(forward > 0.0 && ranks.traffic().messages > 0);
    assert_close(&[ranks.sum(dot(&returned, &values))], &[ranks.sum(forward)], 1e-14, "halo");
}

fn check_models(ranks: &Communicator) {
    for ((name, whole), (_, part)) in
        grid_models(&Communicator::serial()).iter().zip(grid_models(ranks))
    {
        let (all, mine) = (whole.description(), part.description());
        let places: std::collections::HashMap<_, _> =
            (0..all.size()).map(|i| (all.state_name(i), i)).collect();
        let indices: Vec<usize> = (0..mine.size()).map(|i| places[&mine.state_name(i)]).collect();
        let share = |values: &[f64]| indices.iter().map(|&i| values[i]).collect::<Vec<_>>();
        let shared =
            |it: &Arguments| Arguments { x: share(&it.x), x_dot: share(&it.x_dot), ..it.clone() };
        let same = |local: &[f64], expected: &[f64]| {
            let gathered = ranks.gather(local, &indices);
            assert_eq!(gathered.as_deref(), (ranks.rank() == 0).then_some(expected), "{name}");
        };

        let [at, along] = [1, 2].map(|seed| Arguments::typical(whole, seed));
        assert_eq!(mine.form(), all.form());
        same(mine.initial_state(), all.initial_state());
        same(&shared(&at).evaluate(&part), &at.evaluate(whole));
        same(&shared(&at).product(&part, &shared(&along)), &at.product(whole, &along));

        let expected = at.gradient(whole, &along.x);
        let mut found = shared(&at).gradient(&part, &share(&along.x));
        same(&found.x, &expected.x);
        same(&found.x_dot, &expected.x_dot);
        ranks.sum_each(&mut found.p);
        assert_close(&found.p, &expected.p, 1e-11, name);
    }
}
