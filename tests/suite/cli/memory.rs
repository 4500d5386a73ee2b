//! Matrices that do not fit under a limit on memory.

use tempora::{IntegratorBuilder, Ode};

use super::program::{Folder, Outcome, PROGRAM};
use crate::support::deck;

/// Runs BDF on this model with this linear solver, in 500 MB of address space.
fn run_cramped(model: &str, solver: &str) -> Outcome {
    let folder = Folder::with(&format!(
        "Model: {model}
Integrator Settings: {{Final Time: 1e-3}}
Stepper Settings: {{Stepper Selection: {{Stepper Type: Implicit BDF}}}}
Linear Solver Selection: {{Linear Solver Type: {solver}}}
Output: {{Times: [1e-3]}}
Parallel: {{Threads: 1}}"
    ));
    let mut command = folder.command("sh", "-c");
    command.args([r#"ulimit -v 500000; exec "$0" run deck.yaml --json"#, PROGRAM]);
    command.output().unwrap().into()
}

fn heat(nodes: usize) -> String {
    format!("{{Model Type: Heat 2D, Heat 2D: {{Nodes: [{nodes}, {nodes}]}}}}")
}

#[test]
fn factors_that_do_not_fit_end_the_run_and_say_so() {
    let cube =
        "{Model Type: Atmospheric Dispersion, Atmospheric Dispersion: {Nodes: [40, 40, 40]}}";
    // The dense factors need 8·100⁴ bytes, and the band's 8·3·300³.
    for (model, solver) in [(&*heat(100), "Dense LU"), (&heat(300), "Band LU"), (cube, "Sparse LU")]
    {
        let outcome = run_cramped(model, solver).ends(1, "memory ran out").ends(1, "GMRES");
        assert_eq!(outcome.json()["cause"], "out_of_memory", "{solver}");
    }
    run_cramped(cube, "GMRES").succeeds();
}

#[test]
fn a_full_jacobian_that_does_not_fit_is_refused_before_it_is_made() {
    const NAME: &str =
        "cli::memory::a_full_jacobian_that_does_not_fit_is_refused_before_it_is_made";
    // Only a Rust model can lack a sparsity, so this test runs itself again under the limit.
    if std::env::var_os("TEMPORA_CRAMPED").is_none() {
        let mut command = std::process::Command::new("sh");
        command.args(["-c", r#"ulimit -v 1500000; TEMPORA_CRAMPED=1 exec "$0" --exact "$1""#]);
        let output = command.arg(std::env::current_exe().unwrap()).arg(NAME).output().unwrap();
        return assert!(Outcome::from(output).succeeds().out.contains("1 passed"));
    }
    let model = Ode::new(vec![1.0; 12_000], |_t, x, dx| dx.copy_from_slice(x));
    let text = "Stepper Settings: {Stepper Selection: {Stepper Type: Implicit BDF}}
Linear Solver Selection: {Linear Solver Type: Dense LU}
Parallel: {Threads: 1}";
    let error = IntegratorBuilder::new(&deck(text, &[])).unwrap().solve(&model).unwrap_err();
    assert!(error.to_string().contains("memory ran out for the 2304 MB"), "{error}");
}
