use serde_json::json;

use super::{assert_says, list};
use crate::parameters::sample::{Deck, Direction, Tolerance};
use crate::parameters::{Loaded, ParameterList, VerbosityLevel};

fn load(text: &str) -> Loaded<Deck> {
    list(text).load(None).unwrap()
}

fn mistakes(text: &str) -> String {
    list(text).load::<Deck>(None).unwrap_err().to_string()
}

const LOOSE: &str = "
model:
  parameters: {k: '2', K: 1.0d-12}
  states: {y: 1., no: yes}
  mass: '2x1:{1, 2}'
events: {hit: {when: y, direction: RISING}}
integrator_settings: {final-time: −1e0, land on final time: No, absolute tolerance: {y: 1}}
stepper settings: {stepper selection: {stepper type: implicit_bdf, implicit bdf: {MAXORDER: 3e0}}}
output: {times: .5, rows: 1e3, VerboseObject: {Verbosity Level: HIGH, Output File: log}}
VerboseObject: {Verbosity Level: low}
";

#[test]
fn names_are_loose_and_scalars_take_the_settings_type() {
    let loaded = load(LOOSE);
    let verbosity = loaded.verbosity();
    assert_eq!((verbosity.level, verbosity.file()), (VerbosityLevel::High, Some("log")));
    assert!(loaded.warnings.is_empty(), "{:?}", loaded.warnings);
    let Deck { model, events, integrator, stepper, output } = loaded.value;
    assert_eq!(json!(model.parameters), json!({"k": 2.0, "K": 1e-12}));
    assert_eq!(json!(model.states), json!({"y": "1.", "no": "yes"}));
    assert_eq!(model.mass, [[1.0], [2.0]]);
    assert_eq!(events["hit"].direction, Some(Direction::Rising));
    assert_eq!((integrator.final_time, integrator.lands), (-1.0, false));
    assert_eq!(integrator.absolute, Some(Tolerance::ByName([("y".to_owned(), 1.0)].into())));
    assert_eq!(stepper.selection.stepper.get().unwrap().order(), 3);
    assert_eq!((output.times, output.rows), (vec![0.5], Some(1000)));
}

#[test]
fn the_resolved_list_has_the_defaults_and_loads_to_itself() {
    let resolved = load(LOOSE).resolved();
    assert_eq!(resolved.get("Integrator Settings/Relative Tolerance").unwrap(), Some(1e-6));
    assert!(resolved.contains("Output/VerboseObject/Output File"));
    assert!(!resolved.contains("Integrator Settings/Start/constantStepSize"));
    assert!(!load("").resolved().contains("Integrator Settings/Absolute Tolerance"));
    for text in [resolved.to_yaml(), resolved.to_xml(), resolved.to_teuchos_yaml()] {
        let again = load(&text);
        assert_eq!(json!(again.value), json!(load(LOOSE).value));
        assert_eq!(again.verbosity().level, VerbosityLevel::High);
    }
}

#[test]
fn all_mistakes_are_reported_with_their_lines() {
    let text = mistakes(
        "Integrator Settings:
  Relativ Tolerance: 1e-6
  Final Time: .nan
  final_time: 2
  Relative Tolerance: 0
  Absolute Tolerance: [1, 2x]
  Rows: 3
Stepper Settings: {Stepper Selection: {Stepper Type: Backwards Euler}}
Events: {hit: {Direction: Up}}
Output: {Rows: 1.5, Times: {a: 1}}",
    );
    assert_says(
        &text,
        &[
            "11 mistakes",
            "deck:2: Integrator Settings/Relativ Tolerance: unknown setting; did you mean `Relative Tolerance`?",
            "    2 | Relativ Tolerance: 1e-6",
            "deck:3: Integrator Settings/Final Time: expected a finite number",
            "deck:4: Integrator Settings/final_time: repeated",
            "deck:5: Integrator Settings/Relative Tolerance: must be greater than 0",
            "deck:6: Integrator Settings/Absolute Tolerance (item 2): expected a number",
            "deck:7: Integrator Settings/Rows: unknown setting here; it belongs in `",
            "did you mean `Backward Euler`?",
            "deck:9: Events/hit: needs `When`",
            "valid here: `",
            "expected a whole number",
        ],
    );
}

#[test]
fn a_decimal_comma_is_named_as_the_cause() {
    for deck in [
        "Integrator Settings:\n  Final Time: 1,5",
        "Integrator Settings: {Final Time: 1,5e-3, Land On Final Time: true}",
        "Model: {Parameters: {a: 1,5, b: 2,5}}",
        "Output: {Times: [0,5, 1,5]}",
        "Output: {Times: [0,05]}",
        "Output: {Times: '{0,5, 1}'}",
        "Output: {Times: [0.5, 1,5]}",
        "<ParameterList><ParameterList name='Output'>
           <Parameter name='Times' type='Array(int)' value='{0,5, 6,7}'/>
         </ParameterList></ParameterList>",
    ] {
        assert_says(&mistakes(deck), &["decimal comma"]);
    }
    assert_eq!(load("Output: {Times: [1,5,2,5]}").value.output.times, [1.0, 5.0, 2.0, 5.0]);
    assert_eq!(load("Output: {Times: [1,2.5, 3]}").value.output.times, [1.0, 2.5, 3.0]);
    assert_eq!(load("Output: {Times: [0,5]}").value.output.times, [0.0, 5.0]);
    assert_eq!(load("Output: {Times: [1,2,3, 4]}").value.output.times, [1.0, 2.0, 3.0, 4.0]);
}

#[test]
fn what_rythmos_does_not_check_only_warns() {
    let loaded = load(
        "Stepper Settings: {Stepper Selection: {Implicit BDF: {maxOrder: 9}, Explicit 3/8 Rule: }}
Integrator Settings: {Start: {constantStepSize: true, magicNumbers: {' Rows': 1, Times: x}}}",
    );
    assert_eq!(loaded.warnings.len(), 5, "{:#?}", loaded.warnings);
    assert_says(
        &loaded.warnings.join("\n"),
        &[
            "deck:1: Stepper Settings/Stepper Selection/Implicit BDF: not used, since `Stepper Type` is `Backward Euler`",
            "maxOrder: not used: must be at least 1 and at most 5",
            "constantStepSize: has no effect: steps adapt",
            "magicNumbers/ Rows: ignored: Rythmos does not read a name with a stray space; write `Rows`",
        ],
    );
    assert!(!loaded.value.stepper.selection.stepper.is_named());
}

#[test]
fn a_sublist_keeps_the_defaults_that_its_parent_gives_it() {
    assert_eq!(load("Integrator Settings: {Start: {}}").value.integrator.start.max_order, 1);
}

#[test]
fn an_override_replaces_any_spelling_of_a_setting_but_no_name_of_the_users() {
    let mut deck = list("model: {parameters: {k: 1, j: 3}}\nintegrator_settings: {final_time: 1}");
    for assignment in
        ["Model/Parameters/K=2", "Model/Parameters/j=4", "Integrator Settings/Final Time=5"]
    {
        deck.assign(assignment).unwrap();
    }
    let Deck { model, integrator, .. } = deck.load(None).unwrap().value;
    assert_eq!(json!(model.parameters), json!({"k": 1.0, "j": 4.0, "K": 2.0}));
    assert_eq!(integrator.final_time, 5.0);
}

#[test]
fn the_valid_part_is_kept_with_stand_ins_for_the_users_names() {
    let text = "Output: {Rows: x, Tims: [2]}\nModel: {Parameters: {k: x, j: 3}}";
    let (loaded, mistakes) = list(text).load_valid_part::<Deck>(None).unwrap();
    assert_says(&mistakes.unwrap().to_string(), &["3 mistakes"]);
    assert_eq!(loaded.value.output.times, [2.0]);
    assert_eq!(loaded.value.model.parameters.keys().collect::<Vec<_>>(), ["k", "j"]);
    assert!(loaded.losses.covers(&["Model", "Parameters", "k"]));
    assert!(loaded.losses.touches(&["Model"]) && !loaded.losses.covers(&["Model"]));
    assert!(!loaded.losses.touches(&["Output", "Times"]));
}

#[test]
fn a_guessed_encoding_is_a_warning() {
    let deck = ParameterList::from_bytes(b"Model:\n  States: {d\xe9bit: 1}", "deck").unwrap();
    assert_says(&deck.load::<Deck>(None).unwrap().warnings[0], &["deck:2", "Windows-1252"]);
}
