use super::{assert_says, list};
use crate::parameters::piro::{Rearranged, rearrange};
use crate::parameters::sample::Deck;
use crate::parameters::schema::compile;
use crate::parameters::{InputError, ParameterList};

const CONTROL: &str = "Integration Control Strategy Selection/Simple Integration Control Strategy";
const STEPPER: &str = "Stepper Settings/Stepper Selection/Stepper Type";
const FINAL_TIME: &str = "Integrator Settings/Final Time";

fn convert(deck: &ParameterList, sublist: Option<&str>) -> Result<Rearranged, InputError> {
    rearrange(deck, sublist, &compile(&schemars::schema_for!(Deck)))
}

/// Checks values of the converted deck, and gives its warnings.
#[track_caller]
fn assert_becomes(deck: &str, sublist: Option<&str>, expected: &[(&str, &str)]) -> Vec<String> {
    let converted = convert(&list(deck), sublist).unwrap();
    assert!(converted.mistakes.is_empty(), "{:?}", converted.mistakes);
    for (path, value) in expected {
        let found: Option<String> = converted.list.get(path).unwrap();
        assert_eq!(found.unwrap_or_default(), *value, "{path} in {:#?}", converted.list);
    }
    converted.warnings.iter().map(ToString::to_string).collect()
}

#[test]
fn a_deck_in_the_builders_layout_is_untouched() {
    let deck = list("Modle: {}\nIntegrator Settings: {}\nEvents: {Rythmos: {When: x}}");
    assert_eq!(convert(&deck, None).unwrap().list, deck);
}

#[test]
fn the_epetra_form_takes_fixed_steps() {
    let (count, variable) =
        (format!("{CONTROL}/Number of Time Steps"), format!("{CONTROL}/Take Variable Steps"));
    let deck = "LCM: {Problem: {Name: x}, Piro: {Rythmos: {Stepper Type: Explicit RK, Alpha: 0}}}";
    let tableau =
        "Stepper Settings/Runge Kutta Butcher Tableau Selection/Runge Kutta Butcher Tableau Type";
    let expected = [
        (&*count, "10"),
        (&*variable, "false"),
        (FINAL_TIME, "0.1"),
        (tableau, "Explicit 4 Stage"),
    ];
    assert_says(
        &assert_becomes(deck, None, &expected)[0],
        &["deck:1: Piro/Rythmos/Alpha: has no effect"],
    );

    let deck = "Rythmos: {Num Time Steps: 7, Rythmos Integration Control: {Fixed dt: 0.5}}";
    assert_becomes(
        deck,
        None,
        &[(&count, "7"), (&format!("{CONTROL}/Fixed dt"), ""), (STEPPER, "Backward Euler")],
    );
}

#[test]
fn the_flat_form_maps_bdf_its_step_control_and_nox() {
    let deck = "
Solution Control:
  NOX:
    Status Tests: {Test Type: Combo, Test 0: {Test Type: MaxIters, Maximum Iterations: 12}}
    Direction: {Newton: {Stratimikos Linear Solver: {Stratimikos: {Linear Solver Type: Amesos}}}}
  Rythmos:
    Nonlinear Solver Type: NOX
    Stepper Type: BDF
    Verbosity Level: VERB_HIGH
    Step Control Strategy Type: ImplicitBDFRamping
    Rythmos Step Control Strategy: {Max Order: 2}";
    let order = "Stepper Settings/Step Control Settings/Step Control Strategy Selection/\
        Implicit BDF Stepper Ramping Step Control Strategy/Max Order";
    let warnings = assert_becomes(
        deck,
        None,
        &[
            (STEPPER, "Implicit BDF"),
            (order, "2"),
            (&format!("{CONTROL}/Take Variable Steps"), ""),
            ("Nonlinear Solver Selection/Newton/Default Max Iters", "12"),
            ("Linear Solver Selection/Linear Solver Type", "Sparse LU"),
            ("VerboseObject/Verbosity Level", "high"),
        ],
    );
    assert_eq!(warnings.len(), 1, "{warnings:?}");
}

#[test]
fn stratimikos_gives_a_krylov_solver_and_one_warning() {
    let deck = "
Rythmos Solver:
  Rythmos: {Integrator Settings: {Final Time: 3}}
  Stratimikos:
    Linear Solver Type: Belos
    Linear Solver Types:
      Belos: {Solver Type: Block GMRES, Solver Types: {Block GMRES: {Num Blocks: 20, Maximum Iterations: 100}}}
    Preconditioner Type: Ifpack
    Preconditioner Types: {Ifpack: {Overlap: 1}, ML: {a: 1}}";
    for sublist in [None, Some("rythmos solver"), Some("Rythmos Solver/Rythmos")] {
        let warnings = assert_becomes(
            deck,
            sublist,
            &[
                (FINAL_TIME, "3"),
                ("Linear Solver Selection/GMRES/Maximum Iterations", "20"),
                ("Linear Solver Selection/GMRES/Maximum Restarts", "4"),
                ("Linear Solver Selection/GMRES/Preconditioner Type", "Incomplete LU"),
            ],
        );
        assert_eq!(warnings.len(), 1, "{warnings:?}");
    }
}

#[test]
fn several_candidates_are_settled_as_piro_does_or_by_the_user() {
    let both = "Piro: {Rythmos Solver: {Rythmos: {Integrator Settings: {Final Time: 3}}}, Rythmos: {Final Time: 2}}";
    assert_says(
        &assert_becomes(both, None, &[(FINAL_TIME, "2")])[0],
        &["Piro/Rythmos Solver: not used"],
    );
    assert_becomes(both, Some("Piro/Rythmos Solver"), &[(FINAL_TIME, "3")]);

    let coupled = "Fluid: {Rythmos: {Final Time: 1}}\nSolid: {Rythmos: {Final Time: 2}}";
    assert_becomes(coupled, Some("Solid"), &[(FINAL_TIME, "2")]);
    let error = |sublist| convert(&list(coupled), sublist).err().unwrap().to_string();
    assert_says(&error(None), &["`Fluid/Rythmos`, `Solid/Rythmos`"]);
    assert_says(&error(Some("Sold/Rythmos")), &["did you mean `Solid`?"]);
}

#[test]
fn our_lists_and_overrides_are_kept_and_the_applications_are_not() {
    let mut deck = list(
        "Output: {File Name: a.exo}\nModel: {States: {x: 1}, Tpyo: 1}\nPiro: {Rythmos: {Final Time: 2}}",
    );
    deck.set("Output/Rows", 3).set(FINAL_TIME, 4);
    let converted = convert(&deck, None).unwrap().list;
    assert_eq!(converted.get(FINAL_TIME).unwrap(), Some(4));
    let kept =
        ["Output/File Name", "Output/Rows", "Model/Tpyo"].map(|path| converted.contains(path));
    assert_eq!(kept, [false, true, true]);
}

#[test]
fn overrides_are_not_taken_for_the_applications_or_for_piros() {
    let mut deck = list("Problem: {}\nPiro: {Rythmos: {Final Time: 2}}");
    deck.assign("Outptu/Rows=1").unwrap();
    assert_says(&deck.load::<Deck>(None).unwrap_err().to_string(), &["did you mean `Output`?"]);
    assert_becomes("Rythmos Stepper: {}\nOutput: {Rows: 1}", None, &[("Output/Rows", "1")]);
}

#[test]
fn mistakes_in_piros_lists_keep_their_lines() {
    let deck = list(
        "Piro:\n  Rythmos:\n    Final Tim: 1\n    Initial Time: 0\n    Stepper Type: Bakward Euler",
    );
    assert_says(
        &deck.load::<Deck>(None).unwrap_err().to_string(),
        &[
            "deck:3: Piro/Rythmos/Final Tim: unknown setting; did you mean `Final Time`?",
            "deck:5: Stepper Settings/Stepper Selection/Stepper Type",
        ],
    );
}

#[test]
fn a_tableau_that_the_stepper_does_not_take_is_not_checked() {
    let deck = "Stepper Settings:
  Stepper Selection: {Stepper Type: Implicit BDF}
  Runge Kutta Butcher Tableau Selection: {Runge Kutta Butcher Tableau Type: Nonesuch}";
    assert_says(
        &list(deck).load::<Deck>(None).unwrap().warnings[0],
        &["deck:3", "takes no tableau"],
    );
}
