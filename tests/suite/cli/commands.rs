//! What each command prints, and its exit status.

use serde_json::json;

use super::program::{BLOW_UP, DECAY, Folder, numbers};
use crate::support::assert_close;

const GRADIENT: &str = "Responses: {end: {Terminal: x}}\nSensitivity Settings: {Method: Forward}\n";

#[test]
fn json_has_the_results_of_a_run() {
    let deck = format!("{DECAY}{GRADIENT}Events: {{half: {{When: x - 0.5}}}}");
    let run = Folder::with(&deck).run("run deck.yaml --json --repeat 3 --set Model/Parameters/k=1");
    let (result, x) = (run.succeeds().json(), [1.0, (-0.5_f64).exp(), (-1_f64).exp()]);
    assert_eq!(
        [&result["format"], &result["status"], &result["names"]],
        [&json!(1), &json!("finished"), &json!(["x"])]
    );
    let expected: [(&str, &[f64]); 7] = [
        ("/t", &[0.0, 0.5, 1.0]),
        ("/x", &x),
        ("/events/0/t", &[2_f64.ln()]),
        ("/events/0/x", &[0.5]),
        ("/responses/end", &[x[2]]),
        ("/gradients/end/k", &[-x[2]]),
        ("/sensitivities/k", &[0.0, -0.5 * x[1], -x[2]]),
    ];
    for (path, values) in expected {
        assert_close(&numbers(result.pointer(path).unwrap()), values, 1e-7, 0.0);
    }
    assert!(numbers(&result["statistics"]["solve_seconds"])[0] > 0.0);
}

#[test]
fn a_failed_run_prints_what_it_computed() {
    let run = Folder::with(BLOW_UP).run("run deck.yaml --json");
    let result = run.ends(1, "the 2 outputs before this time were printed\n").json();
    assert_eq!(
        [&result["status"], &result["cause"], &result["culprit"]],
        ["failed", "blow_up", "x"]
    );
    Folder::with(BLOW_UP).run("run deck.yaml").ends(1, "were not saved");
    assert_close(&numbers(&result["x"]), &[1.0, 2.0], 1e-4, 0.0);
}

#[test]
fn bad_input_is_one_json_object_too() {
    let cases = [
        ("run missing.yaml", "cannot read missing.yaml"),
        ("run deck.yaml --set Output/Intervl=1", "did you mean `Interval`"),
        ("run deck.yaml --model sine-cosine", "takes no equations"),
        ("run deck.yaml --repeat 0", "--repeat"),
        ("run deck.yaml --csv -", "cannot both"),
        ("check deck.yaml --set Model/Equations=[x'=-y]", "`y`"),
        ("check deck.yaml --set Sensitivity_Settings/With_Respect_To=[q]", "`q`"),
        ("run", "name a deck"),
        ("example robertsen", "did you mean `robertson`"),
    ];
    for (arguments, message) in cases {
        let result =
            Folder::with(DECAY).run(&format!("{arguments} --json")).ends(2, message).json();
        assert!(result["message"].as_str().unwrap().contains(message));
        assert_eq!(result["cause"], "input");
    }
}

#[test]
fn the_summary_is_short_and_has_the_results() {
    let deck = format!("{}{GRADIENT}", DECAY.replace("Times: [0, 0.5, 1]", "Interval: 1e-3"));
    let text = Folder::with(&deck).run("run deck.yaml").succeeds().out;
    for part in ["Finished", "of 1001 rows", "end  0.1353353", "k  -0.1353353", "model evaluations"]
    {
        assert!(text.contains(part), "{text}");
    }
    assert!(text.lines().count() < 50, "{text}");
}

#[test]
fn a_checked_deck_reads_back_in_every_format() {
    let folder = Folder::with(DECAY);
    let resolved = folder.run("check deck.yaml").succeeds().out;
    assert!(resolved.contains("Stepper Type: Automatic"), "{resolved}");
    for format in ["", "--xml", "--teuchos-yaml", "--json"] {
        let printed = folder.run(&format!("check deck.yaml {format}")).succeeds().out;
        assert_eq!(folder.run_with_input("check -", &printed).succeeds().out, resolved);
    }
}

#[test]
fn a_deck_without_a_model_checks_and_takes_one() {
    let folder = Folder::with("Integrator Settings: {Final Time: 2}\nOutput: {Times: [2]}");
    assert_eq!(
        folder.run("check deck.yaml --json").succeeds().json()["Integrator Settings"]["Final Time"],
        2.0
    );
    folder.run("run deck.yaml").ends(2, "--model");
    let result = folder.run("run deck.yaml --model sine-cosine --json").succeeds().json();
    assert_close(&numbers(&result["x"]), &[2_f64.sin(), 2_f64.cos()], 1e-4, 0.0);
}

#[test]
fn examples_are_the_shipped_decks() {
    let folder = Folder::with("");
    let shipped = |path: &str| std::fs::read_to_string(format!("params/{path}")).unwrap();
    assert_eq!(folder.run("example robertson").succeeds().out, shipped("robertson/default.yaml"));
    assert_eq!(folder.run("example robertson/adjoint").out, shipped("robertson/adjoint.yaml"));
    assert_eq!(folder.run("example sine-cosine/rk4").out, shipped("sine-cosine/rk4.xml"));
    assert!(folder.run("example").succeeds().out.contains("robertson/adjoint"));
}

#[test]
fn the_manual_and_the_schema_are_written() {
    let folder = Folder::with("");
    let printed = folder.run("manual --json").succeeds().json();
    let pages = printed["pages"].as_object().unwrap();
    folder.run("manual --markdown pages --html manual.html").succeeds();
    for (name, text) in pages {
        assert!(folder.read(&format!("pages/{name}")) == text.as_str().unwrap(), "{name}");
    }
    assert!(pages.len() > 1);
    for text in [folder.read("manual.html"), folder.run("manual").succeeds().out] {
        assert!(text.contains("Wall Time Interval"));
    }
    assert!(folder.run("schema").succeeds().json()["$schema"].is_string());
}

const UNFOLLOWED: &str = "
Model: {Parameters: {a: 0}, States: {x: 0}, Equations: [x' = a*cos(1000*t)]}
Responses: {end: {Terminal: x}}
Sensitivity Settings: {Method: Forward, Forward: {In Error Test: false}}";

#[test]
fn a_gradient_check_sets_the_exit_status() {
    let folder = Folder::with(&format!("{DECAY}{GRADIENT}"));
    let result = folder.run("run deck.yaml --check-gradient --json").succeeds().json();
    assert_close(
        &numbers(&result["gradient_check"]["comparisons"][0]["estimated"]),
        &[-(-2_f64).exp()],
        1e-5,
        0.0,
    );
    assert_eq!(numbers(&result["t"]), [0.0, 0.5, 1.0]);
    // Outside the error test, a sensitivity that moves while its state rests is not followed.
    folder.write("rest.yaml", UNFOLLOWED);
    let wrong = folder.run("run rest.yaml --check-gradient");
    assert!(wrong.ends(1, "disagree").out.contains("DISAGREES"));
}

#[test]
#[cfg(not(feature = "mpi"))]
fn a_build_without_mpi_says_so_under_a_launcher() {
    let folder = Folder::with(DECAY);
    let output = folder
        .command(super::program::PROGRAM, "run deck.yaml")
        .env("OMPI_COMM_WORLD_SIZE", "4")
        .output();
    super::program::Outcome::from(output.unwrap()).ends(2, "4 MPI ranks");
}

#[test]
fn a_sweep_has_distinct_headings_and_the_fields_of_a_run() {
    let folder = Folder::with(
        "Model: {Parameters: {status: 1}, States: {member: 1}, Equations: [member' = -status]}
Responses: {t: {Terminal: member}, member: {Terminal: member}}
Sweep: {Grid: {status: [1], member: [2]}}",
    );
    let sweep = folder.run("run deck.yaml --csv out.csv --json").succeeds().json();
    let header = "member,parameter status,initial member,status,t,state member,response member,response t,message";
    assert_eq!(folder.read("out.csv").lines().next(), Some(header));
    let single = folder.run("run deck.yaml --json --set Sweep=null").succeeds().json();
    let fields =
        single.as_object().unwrap().keys().filter(|it| !["format", "names"].contains(&it.as_str()));
    fields.for_each(|field| assert!(sweep["members"][0].get(field).is_some(), "{field}"));
}

#[test]
fn usage_shows_the_deck_as_required() {
    for (command, decks) in [("check", "<DECK>\n"), ("convergence", "<DECK> [MORE]...\n")] {
        let help = Folder::with("").run(&format!("{command} --help")).succeeds().out;
        assert!(help.contains(&format!("tempora {command} [OPTIONS] {decks}")), "{help}");
    }
}
