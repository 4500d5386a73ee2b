//! Against runs of Rythmos 13.2 on sine-cosine over [0, 1], one to a line of `sine-cosine.jsonl`.

use serde::Deserialize;
use serde_json::Value;

use super::deck::{CONTROL, Deck, INTERPOLATOR, PACE, STEPPER, TABLEAU, error_at};

#[derive(Deserialize)]
struct Run {
    /// Each is a name, or a name and its sublist.
    stepper: Option<Value>,
    tableau: Option<Value>,
    pace: Option<Value>,
    control: Option<Value>,
    interpolator: Option<Value>,
    dt: Option<f64>,
    #[serde(default)]
    set: Vec<String>,
    x: [f64; 2],
    steps: usize,
    sizes: Option<Vec<f64>>,
    /// Rows of t, x0 and x1.
    #[serde(default)]
    outputs: Vec<[f64; 3]>,
    /// The answer depends on Rythmos's heuristics, or is wrong.
    #[serde(default)]
    loose: bool,
}

impl Run {
    fn deck(&self) -> Deck {
        let mut deck = self.set.iter().fold(Deck::sine_cosine(), |deck, it| deck.set(it));
        for (slot, choice) in [
            (STEPPER, &self.stepper),
            (TABLEAU, &self.tableau),
            (PACE, &self.pace),
            (CONTROL, &self.control),
            (INTERPOLATOR, &self.interpolator),
        ] {
            deck = match choice {
                Some(Value::String(name)) => deck.pick(slot, name),
                Some(pair) => deck.pick_with(slot, pair[0].as_str().unwrap(), &pair[1].to_string()),
                None => deck,
            };
        }
        deck = self.dt.into_iter().fold(deck, Deck::fixed);
        let times: Vec<_> = self.rows().iter().map(|row| row[0]).collect();
        deck.set(&format!("Output/Times={times:?}"))
    }

    fn rows(&self) -> Vec<[f64; 3]> {
        [&self.outputs[..], &[[1.0, self.x[0], self.x[1]]]].concat()
    }
}

fn runs(loose: bool) -> impl Iterator<Item = (&'static str, Run)> {
    let lines = include_str!("sine-cosine.jsonl").lines();
    let runs = lines.map(|line| (line, serde_json::from_str::<Run>(line).unwrap()));
    runs.filter(move |(_, run)| run.loose == loose)
}

#[test]
fn fixed_formulas_give_rythmos_s_answers_in_both_forms() {
    assert_eq!(runs(false).count(), 142);
    let forms = [false, true].map(|implicit| runs(false).map(move |run| (run, implicit)));
    for ((line, run), implicit) in forms.into_iter().flatten() {
        let deck = run.deck().set(&format!("Model/Sine Cosine/Implicit={implicit}"));
        let solution = deck.solve().unwrap_or_else(|error| panic!("{line}: {error}"));
        assert_eq!(solution.x.len(), run.rows().len());
        for (x, row) in solution.x.iter().zip(run.rows()) {
            let gap = (x[0] - row[1]).abs().max((x[1] - row[2]).abs());
            assert!(gap < 1e-11, "{line}: off by {gap:e} at t = {}", row[0]);
        }
        // Asked for 300 steps, Rythmos adds one of 4e-15 for the rounding in its sum of times.
        let steps = if run.steps == 301 { 300 } else { run.steps };
        assert_eq!(solution.statistics.steps, steps, "{line}");
        if let Some(sizes) = &run.sizes {
            crate::support::assert_close(&deck.sizes(), sizes, 1e-12, 0.0);
        }
    }
}

#[test]
fn adaptive_runs_are_as_accurate_as_rythmos_s() {
    assert_eq!(runs(true).count(), 14);
    let mut worse = Vec::new();
    for (line, run) in runs(true) {
        let solution = run.deck().solve().unwrap_or_else(|error| panic!("{line}: {error}"));
        for (x, row) in solution.x.iter().zip(run.rows()) {
            let (ours, theirs) = (error_at(row[0], x), error_at(row[0], &row[1..]));
            if ours > theirs + 1e-11 {
                worse.push(format!("{line}: {ours:e} against {theirs:e} at t = {}", row[0]));
            }
        }
    }
    assert!(worse.is_empty(), "{}", worse.join("\n"));
}
