//! Any bytes that start with `<` give a list or a message. A list survives being written as XML and
//! read again, and gives a builder or a message.
#![no_main]

use tempora::{IntegratorBuilder, ParameterList};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // `<<` starts YAML's merge key.
    if !bytes.starts_with(b"<") || bytes.starts_with(b"<<") {
        return;
    }
    match ParameterList::from_bytes(bytes, "deck") {
        Ok(list) => {
            assert_eq!(ParameterList::from_text(&list.to_xml(), "again").unwrap(), list);
            if let Ok(builder) = IntegratorBuilder::new(&list) {
                IntegratorBuilder::new(&builder.resolved()).unwrap();
            }
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
