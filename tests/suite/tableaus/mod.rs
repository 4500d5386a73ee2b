//! The named tableaus against Rythmos's, and users' own against the order conditions.

use serde_json::{Value, json};
use tempora::InputError;
use tempora::components::{Selection, Tableau, TableauKind, TableauSettings};

fn select(name: &str, options: &Value) -> Result<Tableau, InputError> {
    let list = json!({"Runge Kutta Butcher Tableau Type": name, name: options});
    let selection: Selection<dyn TableauSettings> = serde_json::from_value(list).unwrap();
    selection.get().unwrap().tableau()
}

/// `rythmos.json` holds the coefficients that Rythmos 13.2 reports, with the first node of its
/// two-stage theta method corrected, and orders and stability that were verified separately.
#[test]
fn named_tableaus_match_rythmos() {
    let entries: Vec<Value> = serde_json::from_str(include_str!("rythmos.json")).unwrap();
    assert_eq!(entries.len(), 52);
    for entry in entries {
        let tableau = select(entry["name"].as_str().unwrap(), &entry["options"]).unwrap();
        assert_eq!(format!("{:?}", tableau.kind()), entry["kind"], "{entry}");
        assert_eq!(tableau.order(), entry["order"], "{entry}");
        assert_eq!(tableau.is_a_stable(), entry["a_stable"], "{entry}");
        assert_eq!(tableau.is_l_stable(), entry["l_stable"], "{entry}");

        let typed = json!({"A": entry["A"], "b": entry["b"], "c": entry["c"]});
        let typed = select("Custom", &typed).unwrap();
        assert_eq!(typed.order(), tableau.order(), "{entry}");
        let pairs = tableau.a().iter().zip(typed.a());
        let pairs = pairs.map(|(ours, theirs)| (&ours[..], &theirs[..]));
        for (ours, theirs) in pairs.chain([(tableau.b(), typed.b()), (tableau.c(), typed.c())]) {
            assert!(ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() < 4e-15), "{entry}");
        }
    }
}

#[test]
fn stability_functions_are_the_known_rational_functions() {
    let close = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]) < 1e-14;
    let factor = |name, z| select(name, &json!({})).unwrap().stability(z);
    assert!(close(factor("Explicit 4 Stage", [0.0, 1.0]), [13.0 / 24.0, 5.0 / 6.0]));
    assert!(close(factor("Backward Euler", [0.0, 1.0]), [0.5, 0.5]));
    assert!(close(factor("Implicit 2 Stage 4th order Gauss", [-1.0, 0.0]), [7.0 / 19.0, 0.0]));
}

#[test]
fn a_custom_tableau_takes_short_rows_and_embedded_weights() {
    let heun = json!({"A": [[], [1.0]], "b": [0.5, 0.5], "Embedded b": [1.0, 0.0], "Order": 2});
    let tableau = select("Custom", &heun).unwrap();
    assert_eq!((tableau.kind(), tableau.order()), (TableauKind::Explicit, 2));
    assert_eq!(tableau.c(), [0.0, 1.0]);
}

#[test]
fn a_faulty_tableau_is_told_what_is_wrong() {
    let simpson = [1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0];
    for (options, expected) in [
        (json!({}), "a weight for each stage"),
        (json!({"A": [[0.0]], "b": [0.5, 0.5]}), "`A` has 1 rows"),
        (json!({"A": [[0.0, 1.0]], "b": [1.0]}), "row 1 of `A` has 2 entries"),
        (json!({"A": [[0.0]], "b": [1.0], "c": [0.0, 1.0]}), "`c` has 2 entries"),
        (json!({"A": [[0.0]], "b": [0.9]}), "the sum of b_i is 0.9, and order 1 needs 1"),
        (json!({"A": [[0.0]], "b": [1.0], "Embedded b": [1.0]}), "estimate no error"),
        (json!({"A": [[], [0.5], [1.0]], "b": simpson, "Order": 3}), "b_i a_ij c_j is 0,"),
    ] {
        let message = select("Custom", &options).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
    let both = json!({"2nd Order L-stable": true});
    assert!(select("Singly Diagonal IRK 2 Stage 3rd order", &both).is_err());
}
