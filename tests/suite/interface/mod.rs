//! The public interface, against its committed listing.

mod source;

use std::path::Path;

#[test]
fn the_public_interface_is_the_one_listed() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (found, path) =
        (source::listing(&root.join("src")), root.join("tests/suite/interface/listing.txt"));
    if std::env::var_os("TEMPORA_REGENERATE").is_some() {
        std::fs::write(&path, found.iter().map(|line| format!("{line}\n")).collect::<String>())
            .unwrap();
    }
    let listed = std::fs::read_to_string(path).unwrap().lines().map(String::from).collect();
    let (added, removed): (Vec<_>, Vec<_>) =
        (found.difference(&listed).collect(), listed.difference(&found).collect());
    assert!(removed.is_empty(), "these were released and must stay: {removed:#?}");
    assert!(
        added.is_empty(),
        "these are new; if they are meant for ever, regenerate the listing: {added:#?}"
    );
}
