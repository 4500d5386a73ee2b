//! That a deck's mistakes come all at once, each once, and that none goes unnoticed.

use super::program::{DECAY, Folder, Outcome};

const SOUND: &str = "Model:
  Parameters: {k: 0.5, j: 1}
  States: {y: 1, z: 0}
  Definitions: {r: 2*y}
  Equations:
    - y' = -k*y
    - z' = j*r
  Constraints: [y >= 0]
Integrator Settings:
  Final Time: 10
  Relative Tolerance: 1e-6
  Absolute Tolerance: {y: 1e-9, z: 1e-8}
Events:
  e: {When: y - 0.7, Direction: Falling, Set: {z: 0}}
Responses:
  G: {Sum: y - d, Times: [2, 5], Data: {d: [1, 3]}}
Sensitivity Settings:
  With Respect To: [k]
  Scales: {k: 2}
Output:
  Times: [1, 9]
Sweep:
  Grid:
    k: [4, 6]
Stepper Settings: {Stepper Selection: {Stepper Type: Implicit BDF}}
";

/// What to replace, by what, and the path of the one mistake that this makes.
type Slip = (&'static str, &'static str, &'static str);

/// None of these keeps another from being found.
const INDEPENDENT: [Slip; 17] = [
    ("Parameters", "Paramters", "Model/Paramters"),
    ("j: 1}", "j: 1x}", "Model/Parameters/j"),
    ("r: 2*y", "r: [2]", "Model/Definitions/r"),
    ("-k*y", "-2y", "Model/Equations (item 1)"),
    ("j*r", "j*w", "Model/Equations (item 2)"),
    ("y >= 0", "yy >= 0", "Model/Constraints (item 1)"),
    (
        "  Final Time: 10\n",
        "  Final Time: 10\n  Final Time: 10\n",
        "Integrator Settings/Final Time",
    ),
    ("y: 1e-9", "y: tiny", "Integrator Settings/Absolute Tolerance/y"),
    ("z: 1e-8", "zq: 1e-8", "Integrator Settings/Absolute Tolerance/zq"),
    ("Falling", "Down", "Events/e/Direction"),
    ("y - d", "max(y, d)", "Responses/G/Sum"),
    ("[2, 5]", "[2, 50]", "Responses/G/Times"),
    ("To: [k]", "To: [kk]", "Sensitivity Settings/With Respect To (item 1)"),
    ("{k: 2}", "{q: 2}", "Sensitivity Settings/Scales/q"),
    ("[1, 9]", "[1, 90]", "Output/Times (item 2)"),
    ("k: [4", "kk: [4", "Sweep/Grid/kk"),
    ("Implicit BDF", "Implict BDF", "Stepper Settings/Stepper Selection/Stepper Type"),
];

/// Each loses a value that other settings are checked against.
const WITH_DEPENDENTS: [Slip; 11] = [
    ("Time: 10", "Time: ten", "Integrator Settings/Final Time"),
    ("Final Time", "Final", "Integrator Settings/Final"),
    ("k: [4, 6]", "k: 4,6", "Sweep/Grid/k (item 1)"),
    ("{k: 0.5, j: 1}", "[k, j]", "Model/Parameters"),
    ("k: 0.5", "k=0.5", "Model/Parameters/k=0.5"),
    ("{y: 1, z", "{y = 1, z", "Model/States/y = 1"),
    ("{y: 1, z", "{y: 1, 5, z", "Model/States/y"),
    (", j: 1}", "}\n  Parameters: {j: 1}", "Model/Parameters"),
    ("z' = j*r", "z': j*r", "Model/Equations (item 2)"),
    ("[2, 5]", "[2, x]", "Responses/G/Times (item 2)"),
    ("{d: [1, 3]}", "[1, 3]", "Responses/G/Data"),
];

#[track_caller]
fn assert_finds(command: &str, slips: &[Slip]) {
    let deck = slips.iter().fold(SOUND.to_owned(), |deck, (from, to, _)| deck.replace(from, to));
    let err = Folder::with(&deck).run(&format!("{command} deck.yaml")).ends(2, "").err;
    let located = err.lines().filter_map(|line| line.split_once("deck.yaml:"));
    let mut found: Vec<_> = located.filter_map(|(_, rest)| rest.split(": ").nth(1)).collect();
    let mut expected: Vec<_> = slips.iter().map(|slip| slip.2).collect();
    found.sort_unstable();
    expected.sort_unstable();
    assert_eq!(found, expected, "{err}");
}

#[test]
fn no_mistake_hides_another() {
    Folder::with(SOUND).run("run deck.yaml").succeeds();
    for (index, &first) in INDEPENDENT.iter().enumerate() {
        assert_finds("check", &[first]);
        INDEPENDENT[..index].iter().for_each(|&second| assert_finds("run", &[first, second]));
    }
    assert_finds("run", &INDEPENDENT);
    assert_finds("check", &INDEPENDENT);
}

#[test]
fn no_mistake_brings_false_ones() {
    WITH_DEPENDENTS.iter().for_each(|&slip| assert_finds("check", &[slip]));
}

fn with_override(command: &str, assignment: &str) -> Outcome {
    let deck = DECAY.replace("{k: 2}", "{k: 2, unused: 1}");
    Folder::with(&deck).run(&format!("{command} deck.yaml --set {assignment}"))
}

#[test]
fn check_refuses_what_run_refuses() {
    let unsuited = "Stepper_Settings/Stepper_Selection/Stepper_Type=Rodas5P";
    let adjoint = "Responses/G/Terminal=x --set Sensitivity_Settings/Method=Adjoint";
    let cases = [
        ("Sweep/Grid/kk=[1]".to_owned(), "no parameter or state `kk`"),
        ("Sweep/Grid/k=[1] --set Restart/File=saved".to_owned(), "cannot be saved"),
        ("Model/Constraints=[x<0]".to_owned(), "against its declared sign"),
        (format!("Model/Equations=[x'^3=k] --set {unsuited}"), "Stepper Type"),
        (format!("{adjoint} --set Sensitivity_Settings/Adjoint/Final_Times=7"), "outside the run"),
    ];
    for (assignment, message) in cases {
        let [run, check] =
            ["run", "check"].map(|it| with_override(it, &assignment).ends(2, message));
        assert_eq!(run.err, check.err);
    }
}

#[test]
fn an_override_that_changes_nothing_is_not_silent() {
    with_override("run", "Model/Parameters/K=3").ends(2, "nothing uses; did you mean `k`?");
    with_override("run", "model/definitions/d=3").ends(2, "a definition that nothing uses");
    with_override("run", "Model/Parameters/unused=3").succeeds();
    with_override("run", "Model/Parameters/K=3 --set Model/States/x=K").succeeds();
    with_override("run", "Model/Parameters/k=3 --set Sweep/Grid/k=[1]").ends(0, "has no effect");
    assert_eq!(with_override("run", "Model/States/x=3 --set Sweep/Grid/k=[1]").succeeds().err, "");
}

#[test]
fn equations_without_a_derivative_are_a_warning() {
    with_override("run", "Model/Equations=[x=-k*x]").ends(0, "no equation has a derivative");
}

#[test]
fn a_slip_in_the_format_is_named_as_the_cause() {
    let cases = [
        ("{x: 1}", "{x: 1, 5}", "decimal comma"),
        ("{x: 1}", "{x = 1}", "write `x: value`"),
        ("{k: 2}", "{k=2}", "write `k: value`"),
        ("Equations:", "Constraints: [x >= 0,5], Equations:", "write `0.5`"),
        ("Output:", "Responses:\n  G:\n    Terminal: - x\nOutput:", "leading minus"),
        ("Output:", "Responses:\n  G:\n    Terminal: ! x\nOutput:", "write `not`"),
        ("Output:", "Responses:\n  G:\n    Terminal: “x\nOutput:", "curly quote"),
    ];
    for (from, to, message) in cases {
        let err = Folder::with(&DECAY.replace(from, to)).run("run deck.yaml").ends(2, message).err;
        assert!(!err.contains("mistakes"), "{err}");
    }
}
