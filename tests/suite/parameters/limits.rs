//! The limits on a deck, and large decks within them.

use super::{assert_refused, read};

#[test]
fn deep_nesting_is_refused() {
    let n = 100_000;
    assert_refused(&format!("a: {}{}", "[".repeat(n), "]".repeat(n)), &["nesting"]);
    assert_refused(&format!("a:\n{}1", "- ".repeat(n)), &["nesting"]);
    assert_refused(
        &("<ParameterList name='a'>".repeat(n) + &"</ParameterList>".repeat(n)),
        &["nesting"],
    );
    let chain: String = (1..200).map(|i| format!("a{i}: &a{i} [*a{}]\n", i - 1)).collect();
    assert_refused(&format!("a0: &a0 1\n{chain}"), &["nesting"]);
}

#[test]
fn expansion_is_bounded() {
    let level =
        |i: usize| format!("a{i}: &a{i} [{}]\n", vec![format!("*a{}", i - 1); 10].join(", "));
    let levels: String = (1..12).map(level).collect();
    assert_refused(&format!("a0: &a0 x\n{levels}"), &["aliases", "limit"]);
    assert_refused(&format!("a0: &a0 {}\n{levels}", "x".repeat(100_000)), &["aliases", "MiB"]);
    assert_refused("a: &a [*a]", &["alias"]);
    assert_refused("<!DOCTYPE a [<!ENTITY e 'x'>]><ParameterList name='&e;'/>", &["entity"]);
}

#[test]
fn a_huge_file_is_refused() {
    assert_refused(&" ".repeat((32 << 20) + 1), &["32 MiB"]);
    assert_refused(&format!("a: [{}]", "1,".repeat(2_000_001)), &["limit"]);
    assert_refused(&format!("a: [{}]", "!tag ".repeat(1_000_000)), &["one value", "limit"]);
}

#[test]
fn twenty_thousand_equations_are_within_the_limits() {
    let states: String = (0..20_000).map(|i| format!("x{i}: 1, ")).collect();
    let equations: String = (0..20_000).map(|i| format!("\n  - x{i}' = -max(x{i}, 0)")).collect();
    let list = read(&format!("Model:\n  States: {{{states}}}\n  Equations:{equations}"));
    assert_eq!(list.get::<Vec<String>>("Model/Equations").unwrap().unwrap().len(), 20_000);
    assert!(read(&list.to_xml()) == list);
}
