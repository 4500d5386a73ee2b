//! Expressions as people type them, and the messages for their mistakes.

use super::*;

#[track_caller]
fn assert_refused(deck: Value, phrases: &[&str]) {
    let message = try_model(deck).err().expect("the deck has a mistake").to_string();
    for phrase in phrases {
        assert!(message.contains(phrase), "no `{phrase}` in: {message}");
    }
}

#[test]
fn expressions_mean_what_the_grammar_says() {
    let cases = [
        ("-x^2", -25.0),
        ("2^3^2", 512.0),
        ("2**-a*3", 0.75),
        ("x - a - b", 0.0),
        ("12/a/b", 2.0),
        ("+x * -a", -10.0),
        ("1. + .5 + 1E+1 + 25.0d-2", 11.75),
        ("x < 5 or a <= 2 and b > 3", 0.0),
        ("not x < 5 and x >= 5", 1.0),
        ("if(x - 5, 1, 2) + if(-x, 10, 20)", 12.0),
        ("max(a, x, b) + sign(x - 5) + floor(-0.5)", 4.0),
        ("cos(pi) + cos(π)", -2.0),
        ("−a\u{a0}×\u{2009}x² – b·a⁻¹ + 1e−0", -50.5),
        ("(x ≤ 5)⋅x ÷ a", 2.5),
        ("max(0,1) + min(4,3,x) + max(x, 1,7.5)", 11.5),
        ("3·10^2 + 2·10² + 2.5·2 + 2.*x", 515.0),
        ("(x == 5) + 2*(a != 2) + 4*(a ≠ b)", 5.0),
        ("mod(-x, b) + 10*mod(x, -b) + ceil(0.5) + round(-2.5) + round(x/2)", -8.0),
        (
            "sum(i*j for i in 1..3, j in i..3) + prod(a for k in 1..0) + max(x - k for k in -1..20)",
            32.0,
        ),
        ("𝑎·𝑥 + 𝑡 + 𝑐𝑜𝑠(𝜋)", 9.0),
    ];
    for (text, expected) in cases {
        let model = model(deck(&[&format!("x′ = {text}")]));
        assert_eq!(values(&*model, &at(0.0, &[5.0])), [expected], "{text}");
    }
}

#[test]
fn the_decks_names_hide_built_in_ones() {
    let model = model(json!({
        "States": {"θ₁": "1", "not": "2"},
        "Parameters": {"pi": 2, "sin": 3},
        "Definitions": {"\u{e9}": "pi", "\u{b5}": "sin", "or": "not"},
        "Equations": ["θ₁’ = e\u{301}*\u{3bc}", "not' = not - 2*or"],
    }));
    assert_eq!(values(&*model, &at(0.0, &[1.0, 2.0])), [6.0, -2.0]);
}

#[test]
fn mistakes_in_an_equation_name_their_cause() {
    let cases = [
        ("x' = 2x", "write `2*x`"),
        ("x' = a(x + 1)", "`a` is a parameter, not a function"),
        ("x' = 0,5*x", "write `0.5`"),
        ("x' = exp(0,5)", "decimals take a point"),
        ("x' = max(x", "a comma ends the item"),
        ("0)", "a comma ends the item"),
        ("x''' = -x", "third derivative"),
        ("x' = sqr(x)", "did you mean `sqrt`"),
        ("x' = fmod(x, 2)", "`mod(a, b)`"),
        ("x' = a'", "`a` is a parameter, not a state"),
        ("x' = 0 < x < 1", "do not chain"),
        ("x' = 1e999", "too large"),
        ("x' = 1.2.3", "`1.2.3` is not"),
        ("x' = x +", "the expression ends"),
        ("x' = 1 = x", "`=` belongs only"),
        ("dx/dt = 1", "written `x'`"),
        ("x' = -min(x, 0,5)", "write `0.5`"),
        ("x' = max(0,1, x)", "write `0.1`"),
        ("x' = max(x,0,05)", "write `0.05`"),
        ("x' = 0·5*x", "write `0.5` or `0*5`"),
        ("x' = a.*x", "without a dot"),
        ("x' = x .^ 2", "without a dot"),
        ("x' = np.exp(x)", "no prefix"),
        ("x' = x(1)", "without `(t)` or an index"),
        ("x'(t) = 1", "takes no argument"),
        ("x' = x[0]", "`x` is not an array"),
        ("x' = [x + 1]*2", "group with `(` and `)`"),
        ("x' == 1", "a single `=`"),
        ("x' = sum(x)", "a term and its indices"),
        ("x' = sum(x for i)", "`i` is not under `Indices`"),
        ("x' = sum(i for i in 1:3)", "`first..last`"),
        ("x' = sum(i for i in 1..a)", "belongs under `Sizes`"),
        ("x' = sin(i for i in 1..3)", "only `sum`, `prod`, `min` and `max`"),
        ("x' = max(i for i in 1..0)", "of no values"),
        ("x' = 1 000", "write `1000`"),
        ("x' = sin t", "write `sin(t)`"),
        ("x' = sin²(t)", "`sin(x)^2`"),
        ("x' = cos^2(t)", "`cos(x)^2`"),
    ];
    for (equation, phrase) in cases {
        assert_refused(deck(&[equation]), &[phrase]);
    }
}

#[test]
fn lookalike_names_are_one_unless_both_are_declared() {
    let model = model(json!({
        "States": {"x": "1", "θ": "1"},
        "Definitions": {"ϕ": "2", "φ": "3", "ϵ": "5", "\u{2206}x": "7", "ż": "11"},
        "Equations": ["ẋ = 10*ϕ + φ", "θ\u{307} = ε*Δx + ż"],
    }));
    assert_eq!(values(&*model, &at(0.0, &[1.0, 1.0])), [23.0, 46.0]);
}

#[test]
fn a_foreign_derivative_or_a_long_cycle_is_one_short_mistake() {
    let link = |i| (format!("d{i}"), format!("d{}", (i + 1) % 1000));
    let cycle = with(deck(&["x' = d0"]), "Definitions", (0..1000).map(link).collect());
    for (deck, phrase) in [(deck(&["dx/dt = 1"]), "written `x'`"), (cycle, "1000 in all")] {
        let message = try_model(deck).err().unwrap().to_string();
        let is_one = !message.contains("mistakes") && !message.contains("did you mean");
        assert!(message.contains(phrase) && is_one && message.len() < 300, "{message}");
    }
}

#[test]
fn the_size_of_all_expressions_is_limited() {
    let half = "x+".repeat(1_000_000) + "x";
    let deck = with(deck(&[&format!("x' = {half}")]), "Definitions", json!({"d": half}));
    assert_refused(deck, &["limit of 4000000"]);
}

#[test]
fn a_message_points_into_the_expression() {
    let deck = with(deck(&["x' = -rtae*x"]), "Parameters", json!({"rate": 1}));
    assert_refused(deck, &["did you mean `rate`", "x' = -rtae*x", "          ^^^^"]);
}

#[test]
fn singular_systems_name_what_is_left_over() {
    let two_states = |equations| with(deck(&[""; 2]), "Equations", equations);
    assert_refused(two_states(json!(["x' = -x*y"])), &["the state `y` has no equation"]);
    assert_refused(
        two_states(json!(["x' = 1", "0 = x"])),
        &["`y` has no equation", "has no state"],
    );
    assert_refused(two_states(json!(["x' = 1", "y' = 1", "y' = 2"])), &["has no state"]);
    assert_refused(two_states(json!(["x' = c"])), &["unknown name `c`", "an equation is missing"]);
}

#[test]
fn all_mistakes_are_reported_together() {
    let deck = json!({
        "States": {"x": "log(0)", "y": "2*y", "t": "0"},
        "Parameters": {"x": 1, "k 1": 2},
        "Definitions": {"u": "v", "v": "w + 1", "w": "u"},
        "Equations": ["x' = u", "y' = one + two", "0 = 1"],
        "Constraints": ["x > 1"],
        "Events": {"high": {"When": "x > 1", "Direction": "Falling", "Set": {"q": "0"}}, "blank": {}},
        "Responses": {"G": {"Sum": "d", "Times": [1, 2], "Data": {"d": [1]}}, "H": {"Terminal": "d"}},
    });
    let phrases = [
        "must be finite",
        "y -> y",
        "always the time",
        "`x` is already a state",
        "`k 1` cannot be a name",
        "u -> v -> w -> u",
        "`one`",
        "`two`",
        "not a constraint",
        "takes no `Direction`",
        "`q` is not one of the states",
        "needs `When`",
        "`d` has 1 values and `Times` has 2",
        "unknown name `d`",
    ];
    assert_refused(deck, &phrases);
}

#[test]
fn nesting_is_limited() {
    for (open, close) in [("(", ")"), ("sin(", ")"), ("-", ""), ("x^", ""), ("not ", "")] {
        let nested =
            |depth| deck(&[&format!("x' = {}x{}", open.repeat(depth), close.repeat(depth))]);
        assert!(try_model(nested(500)).is_ok());
        assert_refused(nested(100_000), &["limit of 500"]);
    }
}
