//! `tempora run --check-gradient`.

use serde_json::json;

use super::report::Verdict;
use crate::run::GradientCheck;

impl From<&GradientCheck> for Verdict {
    fn from(check: &GradientCheck) -> Self {
        let comparisons = check.comparisons.iter().map(|it| {
            json!({
                "response": it.response,
                "input": it.input,
                "computed": it.computed,
                "estimated": it.estimated,
                "agrees": it.agrees,
            })
        });
        let json = json!({
            "passes": check.passes(),
            "comparisons": comparisons.collect::<Vec<_>>(),
            "disagreements": check.disagreements.iter().map(ToString::to_string).collect::<Vec<_>>(),
        });
        Self { passes: check.passes(), text: check.to_string(), json }
    }
}
