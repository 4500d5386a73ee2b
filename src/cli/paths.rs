//! Keeping a command from writing over its input, or twice to one file.

use std::fs::Metadata;
use std::path::{Path, PathBuf};

use super::fault::Fault;
use super::target::{is_standard_output, is_stream};
use crate::builder::IntegratorBuilder;
use crate::run::StagedFile;

/// What a file is for, and its path if it is in use.
pub(super) type Role<'a> = (&'static str, Option<&'a Path>);

/// The files that a deck itself names for a run to write.
pub(super) fn written_by(builder: &IntegratorBuilder) -> [Role<'_>; 2] {
    let verbosity = &builder.0.verbosity;
    [
        ("the restart file", builder.deck().restart.file.as_deref().map(Path::new)),
        ("the log", verbosity.file().filter(|_| verbosity.is_on()).map(Path::new)),
    ]
}

/// The data files that a deck names.
pub(super) fn read_by(builder: &IntegratorBuilder) -> Vec<Role<'_>> {
    builder.0.files.iter().map(|file| ("a data file of the deck", Some(&*file.path))).collect()
}

/// Refuses to write over one of `inputs`, or twice to one file. The input `-` is standard input.
pub(super) fn check_distinct(inputs: &[Role], outputs: &[Role]) -> Result<(), Fault> {
    let read = |&(role, path): &Role| match path? {
        path if path == Path::new("-") => Some((role, Identity::of_standard_input()?)),
        path => Some((role, Identity::of(path))),
    };
    let mut taken: Vec<_> = inputs.iter().filter_map(read).collect();
    let outputs = outputs.iter().filter_map(|&(role, path)| Some((role, path?)));
    for (role, path) in outputs.filter(|(_, path)| !is_standard_output(path) && !is_stream(path)) {
        let real = real_path(path);
        for written in [Identity::of(&StagedFile::draft_of(&real)), Identity::of(&real)] {
            if let Some((other, _)) = taken.iter().find(|(_, known)| *known == written) {
                return Err(Fault::input(format!(
                    "{role} {} would overwrite {other}",
                    path.display()
                )));
            }
            taken.push((role, written));
        }
    }
    Ok(())
}

/// What all names of one file share.
#[derive(PartialEq)]
enum Identity {
    /// A device and a number on it, for a file that exists.
    #[cfg_attr(not(unix), allow(dead_code))]
    Node(u64, u64),
    Path(PathBuf),
}

impl Identity {
    fn of(path: &Path) -> Self {
        let node = path.metadata().ok().and_then(|it| Self::of_node(&it));
        node.unwrap_or_else(|| Self::Path(real_path(path)))
    }

    fn of_standard_input() -> Option<Self> {
        Self::of_node(&Path::new("/dev/stdin").metadata().ok()?)
    }

    #[cfg(unix)]
    fn of_node(metadata: &Metadata) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        metadata.is_file().then(|| Self::Node(metadata.dev(), metadata.ino()))
    }

    #[cfg(not(unix))]
    fn of_node(_: &Metadata) -> Option<Self> {
        None
    }
}

/// A path without links or `..`, for a file that need not exist.
fn real_path(path: &Path) -> PathBuf {
    let by_folder = || {
        let path = std::path::absolute(StagedFile::follow_links(path).ok()?).ok()?;
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    };
    path.canonicalize().ok().or_else(by_folder).unwrap_or_else(|| path.to_owned())
}
