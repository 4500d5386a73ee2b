//! Parameter lists, their files, and components registered from outside the library.

mod as_saved;
mod brackets;
mod embedded;
mod limits;
mod lists;
mod registration;
mod round_trips;
mod teuchos;

use tempora::ParameterList;

#[track_caller]
fn read(text: &str) -> ParameterList {
    ParameterList::from_text(text, "deck").unwrap()
}

#[track_caller]
fn assert_refused(text: &str, phrases: &[&str]) {
    let message = ParameterList::from_text(text, "deck").map(|_| ()).unwrap_err().to_string();
    for phrase in phrases {
        assert!(message.contains(phrase), "`{phrase}` is not in\n{message}");
    }
}
