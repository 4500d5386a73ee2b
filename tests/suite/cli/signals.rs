//! Signals and limits from outside the process.

use std::io::{BufRead, BufReader, Read};
use std::process::Command;
use std::time::Duration;

use super::program::{DECAY, Folder, LONG, Outcome, PROGRAM, rows};

/// Runs a line of shell, in which `"$0"` is the program.
fn shell(folder: &Folder, line: &str) -> Command {
    let mut command = folder.command("sh", "-c");
    command.args([line, PROGRAM]);
    command
}

fn send(signal: &str, process: u32) {
    let kill = format!("kill -{signal} {process}");
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

#[test]
fn a_signal_cuts_short_the_rows_of_one_step() {
    let deck = "Model: {States: {x: 0}, Equations: [x' = 1]}
Integrator Settings: {Final Time: 1e5, Initial Step Size: 1e5}
Output: {Interval: 1e-2}";
    let run = Folder::with(deck).start("run deck.yaml --csv -", 100).signal("INT");
    assert!(rows(&run.ends(1, "cancelled").out).len() < 100_000);
}

#[test]
fn a_hangup_that_was_ignored_at_the_start_stays_ignored() {
    let folder = Folder::with(LONG);
    let mut child =
        shell(&folder, r#"trap '' HUP; exec "$0" run deck.yaml --csv -"#).spawn().unwrap();
    let (mut pipe, mut out) = (BufReader::new(child.stdout.take().unwrap()), String::new());
    pipe.read_line(&mut out).unwrap();
    send("HUP", child.id());
    pipe.read_to_string(&mut out).unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(rows(&out).last().unwrap()[0], 2000.0);
}

#[test]
fn a_signal_ends_a_study_and_leaves_no_file() {
    for command in ["compare --time-limit 1000", "convergence"] {
        let folder = Folder::with(&LONG.replace("2000", "2e8"));
        let arguments = format!("{command} deck.yaml --plot out.png --json");
        let mut child = folder.command(PROGRAM, &arguments).spawn().unwrap();
        while !folder.path("out.partial.png").exists() {
            assert!(child.try_wait().unwrap().is_none(), "it ended early");
            std::thread::sleep(Duration::from_millis(5));
        }
        send("INT", child.id());
        let run = Outcome::from(child.wait_with_output().unwrap()).ends(1, "cancelled");
        assert_eq!(run.json()["cause"], "cancelled");
        assert_eq!(folder.names(), ["deck.yaml"]);
    }
}

#[test]
fn a_truncated_file_never_takes_its_name() {
    let cases: [(&str, &str, &[&str]); 5] = [
        ("run deck.yaml --plot out.svg", "cannot write out.svg", &[]),
        ("run deck.yaml --csv out.csv", "is in out.partial.csv", &["out.partial.csv"]),
        ("run deck.yaml --csv out.csv --set Sweep/Grid/k=1", "cannot write", &["out.partial.csv"]),
        ("run deck.yaml --save-restart saved", "cannot write the restart file saved", &[]),
        ("manual --html out.html", "cannot write out.html", &[]),
    ];
    for (arguments, message, left) in cases {
        let folder = Folder::with(&DECAY.replace("Times: [0, 0.5, 1]", "Interval: 1e-3"));
        let line = format!(r#"ulimit -f 1; exec "$0" {arguments}"#);
        Outcome::from(shell(&folder, &line).output().unwrap()).ends(1, message);
        assert_eq!(folder.names()[1..], *left);
    }
}

#[test]
fn a_deck_on_standard_input_is_not_overwritten() {
    let folder = Folder::with(DECAY);
    let run = shell(&folder, r#""$0" run - --csv deck.yaml < deck.yaml"#).output().unwrap();
    Outcome::from(run).ends(2, "would overwrite the deck");
    assert_eq!(folder.read("deck.yaml"), DECAY);
}
