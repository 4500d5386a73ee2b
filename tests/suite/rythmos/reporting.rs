//! Observers and verbosity levels.

use std::ops::ControlFlow;

use tempora::{Cause, Error, StepReport};

use super::deck::Deck;
use crate::support::assert_close;

#[test]
fn an_observer_sees_every_step_and_can_cancel() {
    let deck = Deck::sine_cosine().fixed(0.25);
    let times: Vec<_> = deck.steps().iter().map(|step| step.t).collect();
    assert_close(&times, &[0.25, 0.5, 0.75, 1.0], 0.0, 0.0);
    let builder = deck.builder();
    let model = builder.model().unwrap();
    let stop_halfway = |step: &StepReport| {
        if step.progress < 0.5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let result = builder.setup(&*model).observer(stop_halfway).solve();
    assert!(
        matches!(result, Err(Error::Failed(it)) if (it.cause, it.t) == (Cause::Cancelled, 0.5))
    );
}

#[test]
fn each_verbosity_level_logs_more_than_the_one_before() {
    let folder = tempfile::tempdir().unwrap();
    let logs = ["default", "none", "low", "medium", "high", "extreme"].map(|level| {
        let (mut deck, file) = (Deck::sine_cosine().fixed(0.25), folder.path().join(level));
        let list = "Integrator Settings/Integrator Selection/Default Integrator/VerboseObject";
        deck.0.set(&format!("{list}/Verbosity Level"), level);
        deck.0.set(&format!("{list}/Output File"), file.to_str().unwrap());
        deck.solve().unwrap();
        std::fs::read_to_string(file).unwrap_or_default()
    });
    assert_eq!(logs.each_ref().map(|log| log.lines().count()), [0, 0, 1, 4, 4, 8]);
    assert!(!logs[3].contains("evaluations") && logs[4].contains("evaluations"));
}
