//! Lists the decks and data files in `params/`, for `tempora example` to embed.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    if env::var_os("CARGO_FEATURE_CLI").is_none() {
        println!("cargo::rerun-if-changed=build.rs");
        return Ok(());
    }
    println!("cargo::rerun-if-changed=params");
    let mut entries = String::new();
    for name in decks(Path::new("params"))? {
        let path = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/params/\", {name:?})");
        entries += &format!("({name:?}, include_str!({path})),\n");
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    fs::write(out.join("decks.rs"), format!("&[\n{entries}]"))
}

/// The paths of the decks and data files below a folder, in order.
fn decks(folder: &Path) -> io::Result<Vec<String>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.path().is_dir() {
            found.extend(decks(&entry.path())?.iter().map(|deck| format!("{name}/{deck}")));
        } else if [".yaml", ".xml", ".csv"].iter().any(|ending| name.ends_with(ending)) {
            found.push(name);
        }
    }
    found.sort();
    Ok(found)
}
