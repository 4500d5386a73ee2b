//! Any lines of text, as the keys and expressions of a deck with arrays, give a message or a run with
//! gradients that ends. The length of the text decides between loops and elements written out.
#![no_main]

use tempora::{IntegratorBuilder, ParameterList};

const DECK: &str = "
Model:
  Sizes: {M: 3}
  Indices: {j: 0..M-1}
  Parameters: {a: 2}
  Tables: {g: {X: [0, 1, 3], Y: [1, 0, 2]}}
  States:
    u[i,j]: sin(i) + a*j
    x: 1
Integrator Settings: {Max Number Time Steps: 10}
Sensitivity Settings: {With Respect To: [a, x]}";

const USUAL: [&str; 10] = [
    "u[i,j]' = if(i > 1, u[i-1,j], x) - f(d[i,j], u[i,mod(j + 1, M)])",
    "x'' = -max(d[i,0] for i)",
    "sum(u[i,k]*g(t) for k in 0..j) + a",
    "d[i,j]",
    "y*z",
    "1..N",
    "x >= 0.5 and u[1,j] < 9",
    "u[i,j]",
    "0",
    "prod(u[2,j] for j)",
];

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut lines = text.lines();
    let mut next =
        |usual: &'static str| lines.next().filter(|line| !line.is_empty()).unwrap_or(usual);
    let [first, second, value, key, function, range, when, set, new, response] =
        USUAL.map(&mut next);
    let mut list = ParameterList::from_text(DECK, "deck").unwrap();
    list.set("Model/Equations", [first, second])
        .set("Model/Sizes/N", [4, 101][text.len() / 2 % 2])
        .set("Model/Indices/i", range)
        .set(&format!("Model/Definitions/{key}"), value)
        .set("Model/Functions/f(y, z)", function)
        .set("Events/e[j]/When", when)
        .set(&format!("Events/e[j]/Set/{set}"), new)
        .set("Responses/r/Integral", response)
        .set("Sensitivity Settings/Method", ["Forward", "Adjoint"][text.len() % 2]);
    let solved = IntegratorBuilder::new(&list)
        .map_err(tempora::Error::from)
        .and_then(|builder| builder.solve(&*builder.model()?));
    if let Err(error) = solved {
        assert!(!error.to_string().is_empty());
    }
});
