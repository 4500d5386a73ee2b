//! Subscripts and calls, whose brackets and commas mean something to YAML too.

use tempora::{IntegratorBuilder, ParameterList};

use super::read;

fn refusal(text: &str) -> String {
    let list = ParameterList::from_text(text, "deck");
    list.and_then(|list| IntegratorBuilder::new(&list)).map(|_| ()).unwrap_err().to_string()
}

#[test]
fn an_item_that_is_cut_short_gets_its_cure() {
    for (list, cured) in [
        ("Model", r#"States: {"u[i]": 0}"#),
        ("Model", r#"States: {x': 2, "u[i,j]": "v[i]*2", w: 1}  # note"#),
        ("Model", r#"Constraints: ["u[i] >= 0"]"#),
        ("Model", r#"Equations: ["u[1]' = -u[1]", "x' = max(a, b)"]"#),
        ("Model", r#"Equations: ["x' = max(a, b)"]"#),
        ("Model", r#"Definitions: {"hill(x, K)": x/(K + x)}"#),
        ("Model", r#"Definitions: {e: "max(a, min(b, c))", f: 1}"#),
        ("Model", r#"Definitions: {e:"u[1]"}"#),
        ("Sensitivity Settings", r#"With Respect To: ["k[1]"]"#),
        ("Events", r#"spike[i]: {When: "v[i] - 1", Set: {"v[i]": 0}}"#),
        ("Responses", r#"heat: {Terminal: "sum(u[i] for i, j)"}"#),
        ("Output", r#"Times: [0, "min(1, 2)"]"#),
    ] {
        let message = refusal(&format!("{list}:\n  {}\n", cured.replace('"', "")));
        assert!(message.starts_with("deck:2: ") && message.contains("ends an item"), "{message}");
        assert!(message.contains(&format!("in quotes: `{cured}`")), "{message}");
        assert!(read(&format!("{list}:\n  {cured}\n")).contains(list));
    }
}

#[test]
fn every_broken_line_is_reported_at_once() {
    let message = refusal("Model: {\n  States: {u[i]: 0},\n  Equations: [\n    u[i]' = 1]}");
    for phrase in ["2 mistakes", "deck:2:", "deck:4:", r#"`"u[i]' = 1"]}`"#] {
        assert!(message.contains(phrase), "{message}");
    }
}

#[test]
fn an_override_gets_the_cure_too() {
    for cured in [r#"["k[1]"]"#, r#"["min(a, b)"]"#] {
        let error = ParameterList::new().assign(&format!("a={}", cured.replace('"', "")));
        assert!(error.unwrap_err().to_string().contains(cured));
    }
}

#[test]
fn other_mistakes_are_not_blamed_on_subscripts() {
    for text in ["a: {x: 1\nb:\n  - u[i]' = 1", "a: {Times [1, 2]}", "a: [[1, 2] [3, 4]]"] {
        assert!(refusal(text).contains("not valid YAML"), "{text}");
    }
}

#[test]
fn the_language_reads_in_block_style_and_survives_each_format() {
    let list = read(
        "
u[i,j]: sin(pi*i*h)*v[i, j]
hill(x, K, n): x^n/(K^n + x^n)
x': 2
spike[i]:
  When: v[i] - 1
Equations:
  - u[i,j]' = max(u[i-1,j], 0) for i in 2..N, j in 1..N
  - u[1,1]'' = 0
States: {x: 1, x': 2}
Indices: {i: 1..N, j: 1..3}
a[i,j]: [[1, 2], [3, 4.5]]
b[i,j]: [[1,2],[k,4]]
c[i,j,k]: [[[1, 2]], [[3, 4]]]",
    );
    let xml = list.to_xml();
    assert!(xml.contains(r#"type="TwoDArray(double)" value="2x2:{1, 2, 3, 4.5}""#), "{xml}");
    for list in [read(&list.to_yaml()), read(&list.to_teuchos_yaml()), read(&xml), list] {
        let text = |path| list.get::<String>(path).unwrap().unwrap();
        assert_eq!(text("u[i,j]"), "sin(pi*i*h)*v[i, j]");
        assert_eq!(text("hill(x, K, n)"), "x^n/(K^n + x^n)");
        let paths = ["x'", "States/x'", "spike[i]/When", "Indices/i", "Indices/j"];
        assert_eq!(paths.map(text), ["2", "2", "v[i] - 1", "1..N", "1..3"]);
        let equations = ["u[i,j]' = max(u[i-1,j], 0) for i in 2..N, j in 1..N", "u[1,1]'' = 0"];
        assert_eq!(list.get::<Vec<String>>("Equations").unwrap().unwrap(), equations);
        assert_eq!(list.get("a[i,j]").unwrap(), Some(vec![vec![1.0, 2.0], vec![3.0, 4.5]]));
        let texts = list.get::<Vec<Vec<String>>>("b[i,j]").unwrap().unwrap();
        assert_eq!(texts, [["1", "2"], ["k", "4"]]);
        let deep = list.get::<Vec<Vec<Vec<i32>>>>("c[i,j,k]").unwrap().unwrap();
        assert_eq!(deep, [[[1, 2]], [[3, 4]]]);
    }
}

#[test]
fn a_comma_in_a_subscript_does_not_end_an_item_in_xml() {
    let entry = r#"<Parameter name="a" type="Array(string)" value="{u[1,2], u[2, 1]}"/>"#;
    let list = read(&format!("<ParameterList>{entry}</ParameterList>"));
    assert_eq!(list.get::<Vec<String>>("a").unwrap().unwrap(), ["u[1,2]", "u[2, 1]"]);
}
