//! Any list survives being written and read.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tempora::{ParameterList, ParameterValue};

use super::embedded::Configuration;

fn text() -> impl Strategy<Value = String> {
    let pieces = &[
        "a",
        "y",
        "no",
        "true",
        "null",
        "~",
        "1",
        "05",
        ".5",
        "e3",
        "d",
        "-",
        "−",
        " ",
        "\t",
        "\n",
        "\r",
        ":",
        ",",
        "#",
        "'",
        "\"",
        "\\",
        "[",
        "]",
        "{",
        "}",
        "(",
        ")",
        "<",
        "&",
        "*",
        "?",
        "=",
        "<<",
        "<!--",
        "---",
        "%",
        "@",
        "é",
        "\u{301}",
        "\u{a0}",
        "\u{85}",
        "\u{200b}",
        "\u{2028}",
        "𝛼",
        "“",
        "”",
        "’",
        "ANONYMOUS",
        "Model",
        "Piro",
    ][..];
    vec(prop::sample::select(pieces), 0..4).prop_map(|pieces| pieces.concat())
}

fn list(value: impl Strategy<Value = ParameterValue>) -> impl Strategy<Value = ParameterList> {
    vec((text(), value), 0..4).prop_map(ParameterList::from_iter)
}

fn value() -> impl Strategy<Value = ParameterValue> {
    let leaf = prop_oneof![
        any::<bool>().prop_map(ParameterValue::from),
        any::<i64>().prop_map(ParameterValue::from),
        any::<f64>().prop_map(ParameterValue::from),
        text().prop_map(ParameterValue::from),
        vec(text(), 0..4).prop_map(ParameterValue::from),
        vec(any::<[f64; 2]>(), 0..3).prop_map(ParameterValue::from),
    ];
    leaf.prop_recursive(3, 24, 4, |inner| {
        prop_oneof![
            vec(inner.clone(), 0..4).prop_map(ParameterValue::from),
            list(inner).prop_map(ParameterValue::from),
        ]
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_list_reads_back_from_each_format(list in list(value())) {
        for text in [list.to_yaml(), list.to_teuchos_yaml(), list.to_xml()] {
            let again = ParameterList::from_text(&text, "deck").map_err(|error| error.to_string());
            prop_assert_eq!(again.as_ref(), Ok(&list), "{}", text);
        }
    }

    #[test]
    fn a_list_reads_back_from_inside_a_configuration(time in list(value())) {
        let given = Configuration { mesh: 1, time };
        let (json, yaml) = (serde_json::to_string(&given)?, yaml_serde::to_string(&given)?);
        prop_assert_eq!(&serde_json::from_str::<Configuration>(&json)?, &given, "{}", json);
        prop_assert_eq!(&yaml_serde::from_str::<Configuration>(&yaml)?, &given, "{}", yaml);
    }

    #[test]
    fn a_double_reads_back_to_the_same_bits(x in any::<f64>()) {
        let list = ParameterList::from_iter([("x", x)]);
        for text in [list.to_yaml(), list.to_xml()] {
            prop_assert_eq!(super::read(&text).get("x").unwrap().map(f64::to_bits), Some(x.to_bits()));
        }
    }
}

#[test]
fn xml_replaces_the_control_characters_that_it_cannot_hold() {
    let list = ParameterList::from_text("a: \"x\\x08y\"", "deck").unwrap();
    let again = ParameterList::from_text(&list.to_xml(), "again").unwrap();
    assert_eq!(again.get::<String>("a").unwrap().as_deref(), Some("x\u{fffd}y"));
}
