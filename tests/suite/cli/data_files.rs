//! Decks that read CSV files.

use super::program::{Folder, Outcome};

/// x = t, so the misfit is Σ (t - seen)².
const DECK: &str = "
Model: {States: {x: 0}, Equations: [x' = 1]}
Integrator Settings: {Final Time: 4}
Responses:
  misfit: {Sum: (x - seen)^2, Data File: data.csv}
";

const DATA: &str = "Trial 7\n\nhour;note;450;seen;exp\n1;cloudy;;1,5;?\n3;;x;1;\n3;again;;5;\n";
const MISFIT: f64 = 0.25 + 4.0 + 4.0;

/// The deck and its data are in `case`. Another `data.csv`, with a misfit of 1, is outside.
fn folder() -> Folder {
    let folder = Folder::with("");
    std::fs::create_dir(folder.path("case")).unwrap();
    folder.write("case/deck.yaml", DECK);
    folder.write("case/data.csv", DATA);
    folder.write("data.csv", "t,seen\n2,3\n");
    folder
}

#[track_caller]
fn assert_misfit(outcome: Outcome, expected: f64) {
    let result = outcome.succeeds().json();
    let misfit = result["responses"]["misfit"].as_f64().unwrap();
    assert!((misfit - expected).abs() < 1e-9, "{misfit}");
}

#[test]
fn a_path_is_relative_to_where_it_is_written() {
    let folder = folder();
    assert_misfit(folder.run("run case/deck.yaml --json"), MISFIT);
    assert_misfit(folder.run_with_input("run - --json", DECK), 1.0);
    let set = "--set responses/misfit/data_file=data.csv";
    assert_misfit(folder.run(&format!("run case/deck.yaml --json {set}")), 1.0);
    let list = tempora::ParameterList::from_file(folder.path("case/deck.yaml")).unwrap();
    let resolved = tempora::IntegratorBuilder::new(&list).unwrap().resolved();
    let path: String = resolved.get("Responses/misfit/Data File").unwrap().unwrap();
    assert_eq!(std::path::Path::new(&path), folder.path("case/data.csv"));
}

#[test]
fn a_checked_deck_names_the_file_and_runs_from_anywhere() {
    let folder = folder();
    let checked = folder.run("check case/deck.yaml").succeeds().out;
    assert!(checked.contains("Data File") && !checked.contains("Data:"), "{checked}");
    assert_misfit(Folder::with(&checked).run("run deck.yaml --json"), MISFIT);
}

#[test]
fn a_wrong_file_is_one_mistake_with_its_place() {
    let folder = Folder::with(DECK);
    let refused = |phrase| {
        let message = folder.run("run deck.yaml").ends(2, phrase).err;
        assert!(message.contains("deck.yaml:5: Responses/misfit/Data File: "), "{message}");
        assert!(!message.contains("mistakes"), "{message}");
    };
    refused("cannot read data.csv");
    for (data, phrase) in [
        ("t,seen\n1,2\n2,\n", "data.csv, row 3, column `seen`: the cell is empty"),
        (",hour,seen\n0,1,2\n", "it has no name"),
        ("id,t,seen\n0,1,2\n", "`t` comes later"),
    ] {
        folder.write("data.csv", data);
        refused(phrase);
    }
    folder.run("run deck.yaml --set Responses/misfit/Times=1").ends(2, "one or the other");
}

#[test]
fn a_run_resumes_with_data_that_moved_but_not_with_data_that_changed() {
    let folder = folder();
    let limit = "--set integrator_settings/max_number_time_steps=1";
    folder.run(&format!("run case/deck.yaml --save-restart saved {limit}")).ends(1, "resumed");
    let elsewhere = Folder::with(DECK);
    let saved = std::fs::read(folder.path("saved")).unwrap();
    elsewhere.write("saved", &saved);
    assert_misfit(elsewhere.run("run --resume saved --json"), MISFIT);

    folder.write("case/data.csv", DATA.replace("1,5", "1,6"));
    folder.run("run --resume saved").ends(2, "data.csv has changed since the run was saved");

    drop(folder);
    elsewhere.write("saved", &saved);
    elsewhere.write("data.csv", DATA);
    assert_misfit(elsewhere.run("run deck.yaml --resume saved --json"), MISFIT);
}

#[test]
fn an_example_says_how_to_get_its_data() {
    let folder = Folder::with("");
    let command = "example rainfall/weather.csv";
    assert!(folder.run("example rainfall").succeeds().out.contains(command));
    let shipped = std::fs::read_to_string("params/rainfall/weather.csv").unwrap();
    assert_eq!(folder.run(command).succeeds().out, shipped);
}

#[test]
fn results_are_not_written_over_a_data_file() {
    let folder = folder();
    folder.run("run case/deck.yaml --csv case/../case/data.csv").ends(2, "overwrite a data file");
    assert_eq!(folder.read("case/data.csv"), DATA);
}
