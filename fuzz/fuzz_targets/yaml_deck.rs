//! Any bytes give a list or a message. A list survives being written as YAML and read again, and
//! gives a builder or a message.
#![no_main]

use tempora::{IntegratorBuilder, ParameterList};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match ParameterList::from_bytes(bytes, "deck") {
        Ok(mut list) => {
            assert_eq!(ParameterList::from_text(&list.to_yaml(), "again").unwrap(), list);
            if let Ok(builder) = IntegratorBuilder::new(&list) {
                IntegratorBuilder::new(&builder.resolved()).unwrap();
            }
            _ = list.assign(String::from_utf8_lossy(bytes).lines().last().unwrap_or_default());
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
