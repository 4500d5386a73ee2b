//! A list inside an application's own configuration, through serde.

use serde::{Deserialize, Serialize};
use tempora::{IntegratorBuilder, ParameterList};

use super::read;
use crate::support::{assert_close, solve};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Configuration {
    pub mesh: u32,
    pub time: ParameterList,
}

#[test]
fn values_keep_their_types_and_order() {
    let time = read("z: 1.0d-3\nb: {n: 18446744073709551615, on: yes}\na: [-1, '2', {}]");
    assert_eq!(
        serde_json::to_string(&Configuration { mesh: 3, time }).unwrap(),
        r#"{"mesh":3,"time":{"z":0.001,"b":{"n":18446744073709551615,"on":true},"a":[-1,"2",{}]}}"#
    );
}

#[test]
fn an_embedded_deck_runs_and_its_nulls_unset() {
    let text = "
mesh: 3
time:
  Model:
    Parameters:
    States: {y: 1}
    Equations: [y' = -y]
  Integrator Settings: {Final Time: 2, Relative Tolerance: 1.0d-9, Initial Step Size: null}
  Events:
  Output:
";
    let Configuration { time, .. } = yaml_serde::from_str(text).unwrap();
    assert_close(solve(&time).unwrap().x.last().unwrap(), &[(-2_f64).exp()], 1e-5, 0.0);
    assert!(yaml_serde::from_str::<Configuration>("mesh: 3\ntime:").unwrap().time.is_empty());
}

#[test]
fn mistakes_are_named() {
    let refusal = |time: &str| {
        let text = format!("mesh: 3\ntime: {time}");
        yaml_serde::from_str::<Configuration>(&text).unwrap_err().to_string()
    };
    let deep = format!("{{a: {}{}}}", "[".repeat(70), "]".repeat(70));
    for (time, phrase) in [
        ("{a: 1, a: 2}", "`a` is repeated"),
        ("[1]", "expected a list of `name: value`"),
        ("{a: .nan}", "finite number"),
        (&deep, "64 levels"),
    ] {
        let message = refusal(time);
        assert!(message.contains(phrase) && message.contains("line 2"), "{message}");
    }
    let misspelt = serde_json::from_str(r#"{"Integrator Settings": {"Final Tme": 1}}"#).unwrap();
    let message = IntegratorBuilder::new(&misspelt).unwrap_err().to_string();
    assert!(message.contains("Integrator Settings/Final Tme: unknown setting"), "{message}");
}
