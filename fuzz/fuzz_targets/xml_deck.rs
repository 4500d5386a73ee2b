//! Any bytes inside a root element give a list or a message, and a list survives being written as
//! XML and read again.
#![no_main]

use tempora::ParameterList;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let deck = [b"<ParameterList>", bytes, b"</ParameterList>"].concat();
    match ParameterList::from_bytes(&deck, "deck") {
        Ok(list) => assert_eq!(ParameterList::from_text(&list.to_xml(), "again").unwrap(), list),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
