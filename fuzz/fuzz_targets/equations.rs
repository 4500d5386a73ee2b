//! Any lines of text, as equations, give a message or a model that can be evaluated.
#![no_main]

use tempora::{IntegratorBuilder, ParameterList, Point};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut lines = text.lines().map(|line| line.replace('\'', "''"));
    let [first, second, definition] =
        ["x'' = y", "y'' = -x", "a*x"].map(|default| lines.next().unwrap_or(default.into()));
    let deck = format!(
        "Model:\n  Parameters: {{a: 2}}\n  States: {{x: 1, y: a}}\n  \
         Definitions: {{d: '{definition}'}}\n  Equations: ['{first}', '{second}']\n"
    );
    let Ok(list) = ParameterList::from_text(&deck, "deck") else { return };
    let Ok(builder) = IntegratorBuilder::new(&list) else { return };
    match builder.model() {
        Ok(model) => {
            model.prepare_derivatives(2);
            let at = Point::new(0.5, &[1.0, 2.0], &[3.0, 4.0], &[2.0]);
            model.evaluate(&at, &mut [0.0; 2]).unwrap();
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
