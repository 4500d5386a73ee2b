//! Any lines of text, as two equations, a definition, an event and a response, give a message or a
//! run with gradients that ends.
#![no_main]

use tempora::{IntegratorBuilder, ParameterList};

const DECK: &str = "
Model: {Parameters: {a: 2}, States: {x: 1, y: a}}
Integrator Settings: {Max Number Time Steps: 30}
Sensitivity Settings: {With Respect To: [a, x]}";

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut lines = text.lines();
    let [first, second, definition, event, response] =
        ["x' = y", "y' = -d", "a*x", "x - 9", "x"].map(|usual| lines.next().unwrap_or(usual));
    let mut list = ParameterList::from_text(DECK, "deck").unwrap();
    list.set("Model/Equations", [first, second])
        .set("Model/Definitions/d", definition)
        .set("Events/e/When", event)
        .set("Responses/r/Integral", response)
        .set("Sensitivity Settings/Method", ["Forward", "Adjoint"][text.len() % 2]);
    let solved = IntegratorBuilder::new(&list)
        .map_err(tempora::Error::from)
        .and_then(|builder| builder.solve(&*builder.model()?));
    if let Err(error) = solved {
        assert!(!error.to_string().is_empty());
    }
});
