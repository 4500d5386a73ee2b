//! Telling whether a saved run is this one.

use std::io;
use std::path::Path;

use crc32fast::Hasher;

use super::container::{Reader, to_bytes};
use crate::deck::CheckedDeck;
use crate::integrator::Problem;
use crate::model::Point;
use crate::parameters::{InputError, ParameterList};
use crate::system::State;

/// Settings that do not change the results, and so may differ when a run is resumed.
const FREE_SETTINGS: [&str; 2] = ["Restart", "Parallel"];

/// Limits apply to one sitting. A saved deck leaves them out, or it would stop again at once.
const LIMITS: [&str; 3] = [
    "Integrator Settings/Max Number Time Steps",
    "Integrator Settings/Max Wall Time",
    "Integrator Settings/Integrator Selection/Default Integrator/Max Number Time Steps",
];

/// Begins a comment in a saved deck, which gives the checksum of one data file.
const CHECKSUM: &str = "# Checksum of a data file: ";

impl ParameterList {
    /// The deck of the run that a restart file holds, without its limits on steps and wall time.
    ///
    /// # Errors
    /// When the file is damaged, or of a later version.
    pub fn from_restart_file(path: impl AsRef<Path>) -> Result<Self, InputError> {
        let path = path.as_ref();
        let saved = Reader::open(path).map_err(|error| refusal(path, &error))?;
        Self::from_text(&saved.deck, &format!("the deck in {}", path.display()))
    }
}

pub fn refusal(path: &Path, reason: &io::Error) -> InputError {
    InputError::new(format!("cannot resume from {}: {reason}", path.display()))
}

fn without(mut list: ParameterList, paths: &[&str]) -> ParameterList {
    for path in paths {
        list.remove(path);
    }
    list
}

/// The deck as a restart file holds it. Its defaults are filled in, so later versions keep them.
/// Its data files have absolute paths, so it can be resumed from any directory.
pub fn saved_deck(deck: &CheckedDeck) -> String {
    let checksums = deck.files.iter().map(|file| format!("{CHECKSUM}{}\n", file.checksum));
    without(deck.loaded.resolved(), &LIMITS).to_yaml() + &checksums.collect::<String>()
}

/// Fails unless a saved deck means the same as this one. Data files may have moved, but not changed.
pub fn compare_decks(saved: &str, deck: &CheckedDeck) -> io::Result<()> {
    let read = |text: &str| {
        let list = without(ParameterList::from_text(text, "its deck")?, &FREE_SETTINGS);
        CheckedDeck::settings_alone(&list).map(|settings| settings.to_yaml())
    };
    let [theirs, ours] =
        [saved, &saved_deck(deck)].map(|text| read(text).map_err(io::Error::other));
    let (theirs, ours) = (theirs? + "(the end)", ours? + "(the end)");
    let brief = |line: &str| line.trim().chars().take(100).collect::<String>();
    match theirs.lines().zip(ours.lines()).find(|(theirs, ours)| theirs != ours) {
        None => compare_files(saved, deck),
        Some((theirs, ours)) => Err(io::Error::other(format!(
            "it is of another model or other settings: it has `{}` where this run has `{}`",
            brief(theirs),
            brief(ours)
        ))),
    }
}

fn compare_files(saved: &str, deck: &CheckedDeck) -> io::Result<()> {
    let mut checksums = saved.lines().filter_map(|line| line.strip_prefix(CHECKSUM)?.parse().ok());
    match deck.files.iter().find(|file| checksums.next() != Some(file.checksum)) {
        None => Ok(()),
        Some(file) => Err(io::Error::other(format!(
            "the data file {} has changed since the run was saved",
            file.path.display()
        ))),
    }
}

/// A checksum of what the model declares and of what the caller has set.
pub fn fingerprint(problem: &Problem) -> usize {
    let (description, mut checksum) = (&problem.description, Hasher::new());
    let names = (0..description.size())
        .map(|state| description.state_name(state))
        .chain(description.parameter_names.iter().cloned())
        .chain(description.events.iter().map(|event| event.name.clone()))
        .chain(description.responses.iter().map(|response| response.name.clone()));
    names.for_each(|name| checksum.update((name + "\n").as_bytes()));
    checksum.update(&to_bytes([problem.initial_time, problem.final_time]));
    checksum.update(&to_bytes(problem.parameters.iter().copied()));
    let set = problem.initial_values.iter().flat_map(|&(state, value)| [state as f64, value]);
    checksum.update(&to_bytes(set));
    checksum.finalize() as usize
}

/// What tells Rust models apart that declare the same: weighted sums of the initial state and of the
/// equations near `at`, each with the sum of its terms' sizes. They are compared to a tolerance,
/// since `exp` and its like differ among machines. Collective.
pub fn probe(problem: &Problem, at: &State) -> [[f64; 2]; 2] {
    let n = problem.description.size();
    let weight = |state: usize| 1.0 + 1e-3 / (1 + state % 101) as f64;
    // Off the solution, where the terms of an equation no longer cancel.
    let x: Vec<_> = (0..n).map(|state| weight(state) * at.x[state]).collect();
    let point = Point::new(at.t, &x, &at.x_dot[..n], &problem.parameters);
    let mut equations = vec![0.0; n];
    if !problem.description.is_typed && problem.model.evaluate(&point, &mut equations).is_err() {
        equations.clear();
    }
    [&problem.description.initial_state, &equations].map(|values| {
        let terms = values.iter().enumerate().map(|(state, value)| weight(state) * value);
        let terms = terms.filter(|term| term.is_finite());
        [terms.clone().sum(), terms.map(f64::abs).sum()]
    })
}

pub fn probes_agree(saved: [[f64; 2]; 2], found: [[f64; 2]; 2]) -> bool {
    saved
        .iter()
        .zip(found)
        .all(|(&[saved, size], [found, _])| saved == found || (saved - found).abs() <= 1e-8 * size)
}
