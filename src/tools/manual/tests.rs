use serde_json::{Value, json};

use super::Manual;
use crate::parameters::sample::Deck;

fn manual() -> Manual {
    Manual::of(&schemars::schema_for!(Deck))
}

#[test]
fn every_link_between_the_pages_leads_somewhere() {
    let pages = manual().markdown();
    let links = pages.iter().flat_map(|(_, text)| text.split("](").skip(1));
    let links: Vec<_> = links.map(|rest| rest.split(')').next().unwrap()).collect();
    assert!(links.contains(&"stepper-settings.md#explicit-3-8-rule"));
    for link in links {
        let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
        let (_, text) = pages.iter().find(|(name, _)| name == file).expect(link);
        assert!(anchor.is_empty() || text.contains(&format!("<a id=\"{anchor}\">")), "{link}");
    }
}

#[test]
fn a_page_gives_each_parameter_and_each_members_notes() {
    let text: String = manual().markdown().into_iter().map(|(_, text)| text).collect();
    for expected in [
        "| `Relative Tolerance` | number | `1e-6` | greater than 0 | Bounds \\|error\\| <b>relatively</b>. |",
        "- **Used when:** `Stepper Type: Implicit BDF`",
        "- **Parent(s):** [Stepper Selection](stepper-settings.md#stepper-selection)",
        "Order 5.",
        "has no effect: steps adapt.",
    ] {
        assert!(text.contains(expected), "{expected} is not in\n{text}");
    }
}

#[test]
fn doc_comments_stay_text_in_html() {
    let html = manual().html();
    assert!(html.contains("<td>Bounds |error| &lt;b&gt;relatively&lt;/b&gt;.</td>"));
    for link in html.split("href=\"#").skip(1) {
        assert!(html.contains(&format!("<section id=\"{}\">", link.split('"').next().unwrap())));
    }
}

#[test]
fn the_json_schema_offers_the_members_and_refuses_other_names() {
    let schema: Value = serde_json::from_str(&manual().json_schema()).unwrap();
    let selection = &schema["properties"]["Stepper Settings"]["properties"]["Stepper Selection"];
    let names = json!(["Backward Euler", "Explicit 3/8 Rule", "Implicit BDF"]);
    assert_eq!(selection["properties"]["Stepper Type"]["enum"], names);
    assert_eq!(selection["additionalProperties"], false);
}
