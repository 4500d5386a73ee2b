//! Lists built and changed in code.

use tempora::{InputError, ParameterList};

use super::read;

#[test]
fn values_are_set_got_and_removed_by_path() {
    let mut list = ParameterList::new();
    list.set("B/Final Time", 2)
        .set("A/Times", [0.5, 1.0])
        .set("B/final_time", 3.5)
        .set("A/On", true);
    assert_eq!(list, read("B: {Final Time: 3.5}\nA: {Times: [0.5, 1], On: true}"));
    assert_eq!(list.get("a/times").unwrap(), Some(vec![0.5, 1.0]));
    assert_eq!(list.get::<f64>("A/Missing").unwrap(), None);
    assert!(list.get::<usize>("B/Final Time").unwrap_err().to_string().contains("whole number"));
    assert!(list.remove("B") && !list.remove("B"));
    assert_eq!(list.names().collect::<Vec<_>>(), ["A"]);
}

#[test]
fn names_may_hold_slashes_and_differ_in_case_alone() {
    let mut list = ParameterList::new();
    list.set("T/Explicit 3/8 Rule/a", 1).set(r"T/m\/s", 2).set("P/k", 3).set("P/K", 4);
    assert_eq!(list, read("T: {Explicit 3/8 Rule: {a: 1}, m/s: 2}\nP: {k: 3, K: 4}"));
}

#[test]
fn an_override_is_a_path_and_yaml() {
    let mut list = read("Model: {Equations: [x' = 1]}");
    list.assign("model/Equations = [x' = -x, y' = x]").unwrap();
    assert_eq!(list, read("Model: {Equations: [x' = -x, y' = x]}"));
    for malformed in ["Model/Equations", "=1", "A//B=1", "A=[1"] {
        assert!(list.assign(malformed).is_err(), "{malformed}");
    }
}

#[test]
fn only_numbers_are_numbers() {
    let number = |text: &str| read(&format!("x: {text}")).get::<f64>("x").ok().flatten();
    for text in ["1", "1.", "'1'", "+1E0", ".1d1", "10D-1", "10e−1"] {
        assert_eq!(number(text), Some(1.0), "{text}");
    }
    let printed = [("1.5×10⁻³", 1.5e-3), ("3 × 10^7", 3e7), ("3·10^-7", 3e-7), ("−10^(−2)", -1e-2)];
    for (text, value) in printed {
        assert_eq!(number(text), Some(value), "{text}");
    }
    for text in ["2·10", "110^2", "2^3", "1e1×10^2", "10^0.5", "×10^2"] {
        assert_eq!(number(text), None, "{text}");
    }
    for text in ["1x", "1 2", "1e", "1_000", "0x1", "1e999", "inf", ".nan", "1,0", "1.0.0", "true"]
    {
        assert_eq!(number(text), None, "{text}");
    }
}

#[test]
fn a_later_mistake_is_given_its_line() {
    let deck = read("model:\n  equations:\n    - x' = 1\n    - y' = z\n");
    let error = InputError::at(&["Model", "Equations", "1"], "unknown name").locate(&deck);
    assert_eq!(
        error.to_string(),
        "deck:4: Model/Equations (item 2): unknown name\n    4 | - y' = z"
    );
}
