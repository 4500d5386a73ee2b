//! All that a run is between two steps, apart from its rows.

use std::io;

use super::container::to_numbers;
use super::format_1::{self, Component, Shape};
use super::identity::{fingerprint, probe, probes_agree};
use super::sections;
use crate::archive::{Archive, Section};
use crate::control::{IntegrationControl, Pace};
use crate::deck::Deck;
use crate::integrator::{MethodUse, Occurrence, Problem, Solution};
use crate::run::forward::{Course, ForwardRun};

const OTHER_PROBLEM: &str = "it is of another model, or of other parameters or initial values";

#[derive(Default)]
pub struct Progress {
    /// The steps of this sitting and of all before it.
    pub methods: Vec<MethodUse>,
    /// Whether only backward runs are left.
    pub is_over: bool,
}

/// Collective.
pub fn take(
    (run, course): (&mut ForwardRun, &mut dyn Course),
    problem: &Problem,
    progress: Progress,
) -> Vec<u8> {
    run.narrow_events();
    let probe = probe(problem, run.integrator.reached());
    let mut extra = Extra { fingerprint: fingerprint(problem), probe, progress };
    let mut bytes = Vec::new();
    sections::encode(
        &Archive::save(|archive| persist(archive, run, course, &mut extra)),
        &mut bytes,
    );
    bytes
}

/// Puts a run where a snapshot was taken. Collective.
pub fn restore(
    (version, bytes): (u64, &[u8]),
    (run, course): (&mut ForwardRun, &mut dyn Course),
    deck: &Deck,
    problem: &Problem,
) -> io::Result<Progress> {
    let require = |objection: Option<String>| {
        let objection = problem.description.communicator.first_message(objection);
        objection.map_or(Ok(()), |reason| Err(io::Error::other(reason)))
    };
    let state = match version {
        1 => migrate(&to_numbers(bytes), run, deck, problem),
        _ => sections::decode(bytes).map_err(|error| error.to_string()),
    };
    let is_ours = |state: &Section| {
        let expected = [fingerprint(problem) as f64];
        state.parts.iter().any(|part| part.name == "fingerprint" && part.words == expected)
    };
    let state = state.and_then(|it| if is_ours(&it) { Ok(it) } else { Err(OTHER_PROBLEM.into()) });
    require(state.as_ref().err().cloned())?;
    let mut extra = Extra::default();
    let loaded =
        Archive::load(state.unwrap_or_default(), |it| persist(it, run, course, &mut extra));
    require(loaded.err().map(|part| format!("its `{part}` does not fit this model and method")))?;
    let pool = run.integrator.pool.clone();
    let is_lost = pool.run(|| course.recover(run, extra.progress.is_over)).is_none();
    require(is_lost.then(|| "its checkpoints do not fit this model and method".into()))?;
    if let Some(reporter) = &mut run.reporter {
        reporter.narrowed_events = run.integrator.occurrences.len();
    }
    let differs = !probes_agree(extra.probe, probe(problem, run.integrator.reached()));
    require(
        differs.then(|| "it is of another model: the equations or the initial state differ".into()),
    )?;
    Ok(extra.progress)
}

fn migrate(
    words: &[f64],
    run: &mut ForwardRun,
    deck: &Deck,
    problem: &Problem,
) -> Result<Section, String> {
    if words.first() != Some(&(fingerprint(problem) as f64)) {
        return Err(OTHER_PROBLEM.to_owned());
    }
    let (signals, has_buffer) = (run.integrator.signal_count(), run.integrator.has_buffer());
    let (step_loop, control) = (&mut run.integrator.step_loop, &deck.stepping.control.strategy);
    let is_variable = |it: Box<dyn IntegrationControl>| matches!(it.pace(), Pace::AtMost(_));
    let ramp_is_variable =
        deck.pacing.get().is_some_and(|it| it.create(1.0).is_ok_and(is_variable));
    let shape = Shape {
        len: step_loop.system.size(),
        branches: step_loop.system.evaluator.branches.len(),
        signals,
        sums: problem.description.responses.len() * step_loop.system.layout().blocks,
        has_buffer,
        stepper: deck.stepping.stepper.name(),
        highest_order: deck.limits().ok().and_then(|it| it.orders).unwrap_or_default().most,
        uses_jacobian: step_loop.system.uses_jacobian(),
        step_control: control.name(),
        integration_control: deck.pacing.name(),
        is_ramped: !(ramp_is_variable && step_loop.system.is_fixed_step),
    };
    let measure = &mut |component, words: &[f64]| {
        Archive::measure(words, |archive| match component {
            Component::Stepper => step_loop.stepper.persist(&mut step_loop.system, archive),
            Component::StepControl => step_loop.size.controls().0.persist(archive),
            Component::IntegrationControl => step_loop.size.controls().1.persist(archive),
        })
    };
    format_1::migrate(words, &shape, measure)
        .ok_or_else(|| "its state does not fit this model and method".to_owned())
}

/// Adds the steps of earlier sittings to a solution's.
pub fn add_methods(solution: &mut Solution, earlier: &[MethodUse]) {
    for later in std::mem::replace(&mut solution.methods, earlier.to_vec()) {
        match solution.methods.iter_mut().find(|method| method.name == later.name) {
            Some(method) => method.steps += later.steps,
            None => solution.methods.push(later),
        }
    }
}

/// What a snapshot holds beside the run.
#[derive(Default)]
struct Extra {
    fingerprint: usize,
    probe: [[f64; 2]; 2],
    progress: Progress,
}

fn persist(
    archive: &mut Archive,
    run: &mut ForwardRun,
    course: &mut dyn Course,
    extra: &mut Extra,
) {
    archive.essential("fingerprint", |archive| archive.count(&mut extra.fingerprint));
    archive.essential("probe", |archive| archive.numbers(extra.probe.as_flattened_mut()));
    run.persist(archive);
    course.persist(archive);
    if course.has_sequel() {
        archive.essential("progress", |archive| archive.flag(&mut extra.progress.is_over));
    }
    archive.essential("occurrences", |archive| {
        let blank = Occurrence { name: String::new(), t: 0.0, x: Vec::new() };
        archive.list(&mut run.integrator.occurrences, blank, |archive, event| {
            archive.text(&mut event.name);
            archive.number(&mut event.t);
            archive.vector(&mut event.x);
        });
    });
    archive.essential("methods", |archive| {
        let blank = MethodUse { name: String::new(), steps: 0 };
        archive.list(&mut extra.progress.methods, blank, |archive, method| {
            archive.text(&mut method.name);
            archive.count(&mut method.steps);
        });
    });
}
