//! The public interface, against its committed listing.

mod source;

use std::collections::BTreeSet;
use std::path::Path;

/// What would break a program written against the listing: an item that is gone, or a method
/// without a default that is new to a listed trait.
fn breaks<'a>(listed: &'a BTreeSet<String>, found: &'a BTreeSet<String>) -> Vec<&'a String> {
    let is_new_duty = |line: &&String| {
        line.split_once(": required ").is_some_and(|(owner, _)| {
            listed.iter().any(|old| old.starts_with(&format!("{owner}: trait")))
        })
    };
    listed.difference(found).chain(found.difference(listed).filter(is_new_duty)).collect()
}

#[test]
fn the_public_interface_is_the_one_listed() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let path = root.join("tests/suite/interface/listing.txt");
    // Whether a function changes its own copy of an argument is no part of its signature.
    let plain = |line: &str| line.replace("(mut ", "(").replace(", mut ", ", ");
    let found = source::listing(&root.join("src")).iter().map(|line| plain(line)).collect();
    let listed = std::fs::read_to_string(&path).unwrap().lines().map(plain).collect();
    // This comes first, so that regenerating can only add.
    let broken = breaks(&listed, &found);
    assert!(broken.is_empty(), "these break programs written against a release: {broken:#?}");
    if std::env::var_os("TEMPORA_REGENERATE").is_some() {
        let text: String = found.iter().map(|line| format!("{line}\n")).collect();
        return std::fs::write(&path, text).unwrap();
    }
    let added: Vec<_> = found.difference(&listed).collect();
    assert!(
        added.is_empty(),
        "these are new; if they are meant for ever, regenerate the listing: {added:#?}"
    );
}

#[test]
fn a_lost_item_or_a_new_required_method_is_a_break() {
    let lines = |lines: &[&str]| lines.iter().map(ToString::to_string).collect();
    let listed = lines(&["A: trait", "f: fn f()"]);
    let found =
        lines(&["A: trait", "A: provided fn p()", "A: required fn r()", "B: required fn r()"]);
    assert_eq!(breaks(&listed, &found), ["f: fn f()", "A: required fn r()"]);
}
