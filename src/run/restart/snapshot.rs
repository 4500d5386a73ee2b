//! All that a run is between two steps, apart from its rows.

use std::io;

use super::identity::{fingerprint, probe, probes_agree};
use crate::archive::Archive;
use crate::integrator::{MethodUse, Occurrence, Problem, Solution};
use crate::run::forward::ForwardRun;

/// `methods` counts the steps of this sitting and of all before it. Collective.
pub fn take(run: &mut ForwardRun, problem: &Problem, mut methods: Vec<MethodUse>) -> Vec<f64> {
    let mut archive = Archive::saving();
    archive.count(&mut fingerprint(problem));
    persist(&mut archive, run, &mut methods);
    archive.numbers(probe(problem, run.integrator.reached()).as_flattened_mut());
    archive.into_words()
}

/// Puts a run where a snapshot was taken, and returns the methods used until then. Collective.
pub fn restore(
    words: Vec<f64>,
    run: &mut ForwardRun,
    problem: &Problem,
) -> io::Result<Vec<MethodUse>> {
    let require = |holds: bool, otherwise: &str| {
        let is_broken = problem.description.communicator.any(!holds);
        if is_broken { Err(io::Error::other(otherwise.to_owned())) } else { Ok(()) }
    };
    let (mut archive, mut methods) = (Archive::loading(words), Vec::new());
    let (mut saved_fingerprint, mut saved_probe) = (0, [[0.0; 2]; 2]);
    archive.count(&mut saved_fingerprint);
    let is_same = saved_fingerprint == fingerprint(problem);
    require(is_same, "it is of another model, or of other parameters or initial values")?;
    persist(&mut archive, run, &mut methods);
    archive.numbers(saved_probe.as_flattened_mut());
    require(archive.is_exhausted(), "its state does not fit this model and method")?;
    let is_same = probes_agree(saved_probe, probe(problem, run.integrator.reached()));
    require(is_same, "it is of another model: the equations or the initial state differ")?;
    Ok(methods)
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

fn persist(archive: &mut Archive, run: &mut ForwardRun, methods: &mut Vec<MethodUse>) {
    run.persist(archive);
    let blank = Occurrence { name: String::new(), t: 0.0, x: Vec::new() };
    persist_list(archive, &mut run.integrator.occurrences, blank, |archive, event| {
        persist_text(archive, &mut event.name);
        archive.number(&mut event.t);
        archive.vector(&mut event.x);
    });
    persist_list(
        archive,
        methods,
        MethodUse { name: String::new(), steps: 0 },
        |archive, method| {
            persist_text(archive, &mut method.name);
            archive.count(&mut method.steps);
        },
    );
}

/// A flag goes before each item, so that no saved count is trusted with an allocation.
fn persist_list<T: Clone>(
    archive: &mut Archive,
    list: &mut Vec<T>,
    blank: T,
    item: fn(&mut Archive, &mut T),
) {
    if archive.is_loading() {
        list.clear();
    }
    for index in 0.. {
        let mut has_more = index < list.len();
        archive.flag(&mut has_more);
        if !has_more {
            return;
        }
        list.resize(list.len().max(index + 1), blank.clone());
        item(archive, &mut list[index]);
    }
}

fn persist_text(archive: &mut Archive, text: &mut String) {
    let mut codes = text.chars().map(|c| u32::from(c).into()).collect();
    archive.vector(&mut codes);
    *text = codes.iter().filter_map(|&code| char::from_u32(code as u32)).collect();
}
