//! Any bytes, as a response's data file and as a table's, give a model or a message.
#![no_main]

use tempora::{IntegratorBuilder, ParameterList};

const MODEL: &str = "Model: {States: {x: 1}, Equations: [x' = -x]}";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = std::env::temp_dir().join(format!("tempora-fuzz-{}.csv", std::process::id()));
    std::fs::write(&path, bytes).unwrap();
    let (mut list, file) =
        (ParameterList::from_text(MODEL, "deck").unwrap(), path.to_str().unwrap());
    match bytes.len() % 3 {
        0 => list.set("Responses/r/Sum", "(x - y)^2").set("Responses/r/Data File", file),
        1 => list.set("Responses/r/Sum", "x").set("Responses/r/Data File", file),
        _ => list.set("Model/Tables/f/File", file).set("Model/Equations", ["x' = f(t)"]),
    };
    if let Err(error) = IntegratorBuilder::new(&list).and_then(|builder| builder.model()) {
        assert!(!error.to_string().is_empty());
    }
    std::fs::remove_file(path).unwrap();
});
