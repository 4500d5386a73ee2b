//! CSV files and plots, and that nothing is lost.

use super::program::{BLOW_UP, DECAY, Folder, LONG, Outcome, numbers, rows};
use crate::support::assert_close;

#[test]
fn csv_has_the_bits_of_json_and_the_sensitivities() {
    let folder = Folder::with(&format!("{DECAY}Sensitivity Settings: {{Method: Forward}}"));
    let result = folder.run("run deck.yaml --csv out.csv --json").succeeds().json();
    let csv = folder.read("out.csv");
    assert!(csv.starts_with("t,x,d(x)/d(k)\n"));
    assert_eq!(rows(&csv).iter().map(|row| row[1]).collect::<Vec<_>>(), numbers(&result["x"]));
    assert_close(&rows(&csv)[2], &[1.0, (-2_f64).exp(), -(-2_f64).exp()], 1e-7, 0.0);
    assert_eq!(folder.run("run deck.yaml --csv -").succeeds().out, csv);
    assert_eq!(folder.names(), ["deck.yaml", "out.csv"]);
}

#[test]
fn plots_are_written_by_extension() {
    let folder = Folder::with(DECAY);
    folder.run("run deck.yaml --plot out.PNG").succeeds();
    assert!(std::fs::read(folder.path("out.PNG")).unwrap().starts_with(b"\x89PNG"));
    folder.write("heat.yaml", include_str!("../../../params/heat-2d/default.yaml"));
    folder.run("run heat.yaml --plot out.svg").succeeds();
    assert!(folder.read("out.svg").contains(" at t = "));
}

#[test]
fn a_failed_run_keeps_its_rows_and_the_earlier_file() {
    let folder = Folder::with(BLOW_UP);
    folder
        .run("run deck.yaml --csv out.csv")
        .ends(1, "2 outputs before this time were written to out.csv");
    assert_close(&rows(&folder.read("out.csv")).concat(), &[0.0, 1.0, 0.5, 2.0], 1e-4, 0.0);
    folder.write("out.csv", "good");
    folder.write("out.svg", "good");
    folder.run("run deck.yaml --csv out.csv --plot out.svg").ends(1, "written to out.partial.csv");
    assert_eq!([folder.read("out.csv"), folder.read("out.svg")], ["good"; 2]);
    assert_eq!(rows(&folder.read("out.partial.csv")).len(), 2);
}

#[test]
fn bad_paths_are_refused_before_the_solve() {
    let folder = Folder::with(BLOW_UP);
    let log = "--set VerboseObject/Verbosity_Level=high --set VerboseObject/Output_File";
    let cases = [
        ("--csv missing/out.csv", "cannot write missing/out.csv"),
        ("--csv out.csv --save-restart missing/saved", "cannot write missing/saved"),
        ("--csv .", "not a regular file"),
        ("--plot out.pdf", ".svg or .png"),
        ("--csv ./deck.yaml", "would overwrite the deck"),
        ("--save-restart deck.yaml", "would overwrite the deck"),
        (&format!("{log}=deck.yaml"), "the log deck.yaml would overwrite the deck"),
        (&format!("{log}=out.csv --csv out.csv"), "would overwrite the log"),
        ("--csv out.svg --plot out.svg", "would overwrite the CSV file"),
    ];
    for (arguments, message) in cases {
        folder.run(&format!("run deck.yaml {arguments}")).ends(2, message);
        assert_eq!(
            (folder.names(), folder.read("deck.yaml")),
            (vec!["deck.yaml".into()], BLOW_UP.into())
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_ends_cleanly() {
    for deck in [DECAY, LONG] {
        let run = Folder::with(deck).run("run deck.yaml --csv /dev/full --json");
        assert_eq!(run.ends(1, "cannot write /dev/full").json()["status"], "failed");
    }
}

#[test]
#[cfg(unix)]
fn a_link_is_followed() {
    let folder = Folder::with(DECAY);
    folder.write("real.csv", "old");
    std::os::unix::fs::symlink("real.csv", folder.path("link.csv")).unwrap();
    folder.run("run deck.yaml --csv link.csv").succeeds();
    assert!(folder.path("link.csv").is_symlink() && rows(&folder.read("real.csv")).len() == 3);
    std::os::unix::fs::symlink("new.csv", folder.path("dangling.csv")).unwrap();
    folder.run("run deck.yaml --csv dangling.csv").succeeds();
    assert!(folder.path("dangling.csv").is_symlink() && rows(&folder.read("new.csv")).len() == 3);
}

#[test]
fn a_closed_pipe_ends_cleanly() {
    for (arguments, message) in
        [("run deck.yaml --csv -", "cannot write standard output"), ("run deck.yaml --json", "")]
    {
        let folder = Folder::with(LONG);
        let running = folder.start(arguments, 0);
        drop(running.pipe);
        Outcome::from(running.child.wait_with_output().unwrap()).ends(1, message);
    }
}

#[test]
#[cfg(unix)]
fn a_signal_stops_the_run_and_writes_what_there_is() {
    for signal in ["INT", "TERM", "HUP"] {
        let folder = Folder::with(LONG);
        let run = folder.start("run deck.yaml --csv - --plot out.svg", 2).signal(signal);
        let rows = rows(&run.out);
        run.ends(1, "cancelled").ends(1, &format!("the {} outputs", rows.len()));
        let last = rows.last().unwrap();
        assert_close(&last[1..], &[last[0].sin(), last[0].cos()], 0.0, 0.01);
        assert!(folder.read("out.svg").trim_end().ends_with("</svg>"));
    }
}
