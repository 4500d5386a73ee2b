//! Decks with text from papers and word processors.

use serde_json::json;

use super::program::{Folder, numbers};
use crate::support::assert_close;

#[test]
fn a_lookalike_is_the_same_name_in_every_list() {
    for (declared, used) in [("\u{b5}", "\u{3bc}"), ("φ", "ϕ"), ("k", "𝑘"), ("Δ", "\u{2206}")]
    {
        let folder = Folder::with(&format!(
            "Model: {{Parameters: {{{declared}: 1}}, States: {{ϵ: 1}}, Equations: [ε' = -{used}*ε]}}
Integrator Settings: {{Relative Tolerance: 1e-9, Absolute Tolerance: {{ε: 1e-12}}}}
Responses: {{end: {{Terminal: ε}}}}
Sensitivity Settings: {{With Respect To: [{used}], Scales: {{{used}: 1}}}}"
        ));
        let run =
            |change| folder.run(&format!("run deck.yaml --json --set {change}")).succeeds().json();
        let single = run(format!("Model/Parameters/{used}=2"));
        let sweep = run(format!("Sweep/Grid/{used}=[2]"));
        assert_eq!(sweep["swept"], json!([declared]));
        for result in [&single, &sweep["members"][0]] {
            assert_close(
                &numbers(&result["gradients"]["end"][declared]),
                &[-(-2_f64).exp()],
                1e-6,
                0.0,
            );
        }
    }
}

#[test]
fn lookalikes_that_are_both_declared_stay_apart() {
    let deck = "Model: {Parameters: {ϕ: 1, φ: 2}, States: {x: 0}, Equations: [x' = 10*ϕ + φ]}
Output: {Times: [1]}
Sweep: {Grid: {φ: [4]}}";
    let result =
        Folder::with(deck).run("run deck.yaml --json --set Model/Parameters/ϕ=3").succeeds();
    assert_close(&numbers(&result.json()["members"][0]["x"]), &[34.0], 1e-12, 0.0);
}

#[test]
fn pasted_xml_is_read() {
    let deck = "<ParameterList><ParameterList name=“Model”>
  <ParameterList name='Parameters'><Parameter name=' k' value=”2×10⁻¹”/></ParameterList>
  <ParameterList name='States'><Parameter name='y\u{a0}' value='1'/></ParameterList>
  <Parameter name=‘Equations’ type='Array(string)' value=‘{ẏ = -k*y}’ />
</ParameterList><ParameterList name='Output'><Parameter name='Times' value='1'/></ParameterList>
</ParameterList>";
    let result = Folder::with(deck).run("run deck.yaml --json").succeeds().json();
    assert_eq!(result["names"], json!(["y"]));
    assert_close(&numbers(&result["x"]), &[(-0.2_f64).exp()], 1e-5, 0.0);
}
