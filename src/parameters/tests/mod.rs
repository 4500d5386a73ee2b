//! Decks read against the sample settings.

mod layouts;
mod settings;

use super::ParameterList;

fn list(text: &str) -> ParameterList {
    ParameterList::from_text(text, "deck").unwrap()
}

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "`{phrase}` is not in\n{text}");
    }
}
