//! `Output / Quantities` and `Output / States` in decks with arrays. Answers are closed forms.

use serde_json::json;
use tempora::IntegratorBuilder;

use crate::cli::program::{Folder, numbers, rows};
use crate::support::{assert_close, deck, solve};

/// u[i] = exp(−k i t).
const DECAYS: &str = "
Model:
  Sizes: {N: 12}
  Indices: {i: 1..N, m: 1..2}
  Parameters: {k: 1}
  States:
    u[i]: 1
  Definitions:
    product: prod(u[i] for i)
    twice[m]: 2*u[m]
  Equations:
    - u[i]' = -k*i*u[i]
Integrator Settings: {Final Time: 0.1, Relative Tolerance: 1e-9, Absolute Tolerance: 1e-12}
Output:
  Times: [0, 0.1]
  States: ['u[3]']
  Quantities: [product, twice]
";

/// T = 2 (1 − exp(−t)) until it is 1, at t = log 2, and then 2 exp(−t).
const HEATER: &str = "
Model: {Parameters: {power: 1}, States: {T: 0}, Equations: [T' = 2*power - T]}
Integrator Settings: {Final Time: 1, Relative Tolerance: 1e-9, Absolute Tolerance: [1e-12]}
Events: {hot: {When: T - 1, Direction: Rising, Set: {power: 0}}}
Output: {Times: [0.5, 1], Quantities: {supply: 2*power}}
";

/// The last row of `DECAYS`: the state, and then the quantities.
fn last_row(k: f64) -> [f64; 4] {
    let u = |i: f64| (-0.1 * k * i).exp();
    [u(3.0), u(78.0), 2.0 * u(1.0), 2.0 * u(2.0)]
}

#[test]
fn quantities_follow_the_states_in_json_and_csv() {
    for flags in ["", "--verify", "--save-restart saved"] {
        let folder = Folder::with(DECAYS);
        let result = folder.run(&format!("run deck.yaml --json --csv out.csv {flags}"));
        let (result, csv) = (result.succeeds().json(), folder.read("out.csv"));
        assert_eq!(result["names"], json!(["u[3]"]));
        let quantities = result["quantities"].as_object().unwrap();
        assert!(quantities.keys().eq(["product", "twice[1]", "twice[2]"]));
        assert_close(&numbers(&quantities["product"]), &[1.0, last_row(1.0)[1]], 1e-6, 0.0);
        assert_eq!(csv.lines().next(), Some("t,u[3],product,twice[1],twice[2]"));
        assert_close(&rows(&csv)[1][1..], &last_row(1.0), 1e-6, 0.0);
    }
}

#[test]
fn a_resumed_run_has_the_earlier_quantities() {
    let folder = Folder::with(DECAYS);
    let limit = "--set Integrator_Settings/Max_Number_Time_Steps=2";
    folder.run(&format!("run deck.yaml --save-restart saved {limit}")).ends(1, "resumed");
    let result = folder.run("run --resume saved --json").succeeds().json();
    assert_close(&numbers(&result["quantities"]["twice[2]"]), &[2.0, last_row(1.0)[3]], 1e-6, 0.0);
}

#[test]
fn each_member_of_a_sweep_has_its_quantities() {
    let folder = Folder::with(DECAYS);
    let result = folder.run("run deck.yaml --json --csv out.csv --set Sweep/Grid/k=[1,2]");
    let found = numbers(&result.succeeds().json()["members"][1]["quantities"]["twice[1]"]);
    assert_close(&found, &[2.0, last_row(2.0)[2]], 1e-6, 0.0);
    let header = "member,k,status,t,u[3],product,twice[1],twice[2],message";
    assert_eq!(folder.read("out.csv").lines().next(), Some(header));
}

#[test]
fn an_undefined_quantity_spoils_nothing_else() {
    let list = deck(HEATER, &["Output/Quantities={root: sqrt(0.75 - t), time: t}"]);
    let quantities = solve(&list).unwrap().quantities;
    assert!(quantities[1][0].is_nan());
    assert_eq!([quantities[0][0], quantities[1][1]], [0.5, 1.0]);
}

#[test]
fn a_parameter_that_an_event_sets_is_no_state() {
    let result = Folder::with(HEATER).run("run deck.yaml --json --verify").succeeds().json();
    assert_eq!(result["names"], json!(["T"]));
    let expected = [2.0 - 2.0 * (-0.5_f64).exp(), 2.0 * (-1_f64).exp()];
    assert_close(&numbers(&result["x"]), &expected, 1e-7, 0.0);
    assert_close(&numbers(&result["events"][0]["x"]), &[1.0], 1e-7, 0.0);
    assert_eq!(result["quantities"], json!({"supply": [2.0, 0.0]}));
    assert!(result["error_estimate"].as_object().unwrap().keys().eq(["T"]));
}

#[test]
fn a_rust_model_takes_quantities() {
    let model = tempora::Ode::new([0.0, 0.0], |_t, _x, dx| dx.copy_from_slice(&[1.0, 2.0]));
    let list = deck("Output: {Times: [1], States: [], Quantities: {both: x0 + x1}}", &[]);
    let solution = IntegratorBuilder::new(&list).unwrap().solve(&model).unwrap();
    assert_close(&solution.quantities.concat(), &[3.0], 1e-9, 0.0);
}

#[test]
fn a_long_array_is_drawn_beside_the_quantities() {
    let folder = Folder::with(DECAYS);
    folder.run("run deck.yaml --set Output/States=[u] --plot out.svg").succeeds();
    let svg = folder.read("out.svg");
    let picture = roxmltree::Document::parse(&svg).unwrap();
    let has = |name| picture.descendants().any(|it| it.text().is_some_and(|it| it.trim() == name));
    assert_eq!(["u[i]", "i", "product", "u[1]"].map(has), [true, true, true, false]);
}

#[test]
fn a_definition_may_be_added_only_to_be_reported() {
    let added = "--set Model/Definitions/extra=2*t --set Output/Quantities=[extra]";
    let result = Folder::with(DECAYS).run(&format!("run deck.yaml --json {added}"));
    assert_eq!(result.succeeds().json()["quantities"], json!({"extra": [0.0, 0.2]}));
}
