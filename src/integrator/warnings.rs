//! Doubts about a result that do not end the run.

use crate::archive::Archive;
use crate::parallel::Communicator;

/// More than this would not be read.
const MOST: usize = 20;

/// Each warning, with the subject that it is given only once for.
#[derive(Debug, Clone, Default)]
pub(crate) struct Warnings(Vec<(String, String)>);

impl Warnings {
    /// Adds a warning, unless there is one on this subject. It should name the culprit and the cure.
    pub fn once(&mut self, subject: &str, message: impl FnOnce() -> String) {
        if self.0.len() < MOST && self.0.iter().all(|(known, _)| known != subject) {
            self.0.push((subject.to_owned(), message()));
        }
    }

    /// Takes back the warning on a subject.
    pub fn withdraw(&mut self, subject: &str) {
        self.0.retain(|(known, _)| known != subject);
    }

    pub fn messages(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(_, message)| message.clone())
    }

    /// The messages of all ranks, on every rank. Collective.
    pub fn gathered(&self, ranks: &Communicator) -> Vec<String> {
        let mut all = Vec::new();
        while let Some(next) = ranks.first_message(self.messages().find(|it| !all.contains(it))) {
            all.push(next);
        }
        all
    }

    pub(super) fn persist(&mut self, archive: &mut Archive) {
        archive.list(&mut self.0, Default::default(), |archive, (subject, message)| {
            archive.text(subject);
            archive.text(message);
        });
    }
}
