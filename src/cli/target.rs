//! Where a command writes: a file that is replaced only when complete, a device or a pipe.

use std::fs::{self, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::fault::Fault;
use crate::run::StagedFile;

pub(super) struct Target {
    name: String,
    out: BufWriter<Box<dyn Write + Send>>,
    staged: Option<StagedFile>,
}

pub(super) fn is_standard_output(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1"].iter().any(|name| path == Path::new(name))
}

/// Whether a path names something that is written as it is and cannot be replaced.
fn is_stream(path: &Path) -> bool {
    let is_descriptor = ["/dev/stderr", "/dev/fd", "/proc"].iter().any(|it| path.starts_with(it));
    is_descriptor || fs::metadata(path).is_ok_and(|it| !it.is_file() && !it.is_dir())
}

impl Target {
    /// Fails, as bad input, if the path cannot be written.
    pub fn open(path: &Path) -> Result<Self, Fault> {
        let (mut name, mut staged) = (path.display().to_string(), None);
        let out: io::Result<Box<dyn Write + Send>> = if is_standard_output(path) {
            name = "standard output".to_owned();
            Ok(Box::new(io::stdout()))
        } else if is_stream(path) {
            OpenOptions::new().append(true).open(path).map(|file| Box::new(file) as _)
        } else {
            let file = StagedFile::create(path).and_then(|it| staged.insert(it).file.try_clone());
            file.map(|file| Box::new(file) as _)
        };
        let out = out.map_err(|error| Fault::input(format!("cannot write {name}: {error}")))?;
        Ok(Self { name, out: BufWriter::with_capacity(1 << 16, out), staged })
    }

    /// The error names the target.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.out.write_all(bytes).map_err(|error| self.naming(&error))
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush().map_err(|error| self.naming(&error))
    }

    fn naming(&self, error: &io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("cannot write {}: {error}", self.name))
    }

    /// Writes the whole contents.
    pub fn save(mut self, bytes: &[u8]) -> Result<(), Fault> {
        let saved = self.write(bytes).and_then(|()| self.close(true));
        saved.map(drop).map_err(|error| Fault::failed(error.to_string()))
    }

    /// Says where the contents are. Incomplete ones never replace an earlier file.
    pub fn close(mut self, is_complete: bool) -> io::Result<String> {
        let flushed = self.flush();
        let aside = match self.staged.take() {
            Some(staged) if is_complete && flushed.is_ok() => staged.commit().map(|()| None),
            Some(staged) => staged.set_aside(),
            None => Ok(None),
        };
        flushed?;
        Ok(match aside.map_err(|error| self.naming(&error))? {
            Some(path) => format!("{} (the earlier {} is kept)", path.display(), self.name),
            None => self.name,
        })
    }
}

/// Refuses to write over one of `inputs`, or twice to one file. Each path comes with its role.
pub(super) fn check_distinct(
    inputs: &[(&str, &Path)],
    outputs: &[(&str, &Path)],
) -> Result<(), Fault> {
    let mut taken: Vec<_> = inputs.iter().map(|&(role, path)| (role, real_path(path))).collect();
    for &(role, path) in
        outputs.iter().filter(|(_, path)| !is_standard_output(path) && !is_stream(path))
    {
        let real = real_path(path);
        for written in [StagedFile::draft_of(&real), real] {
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

/// A path without links or `..`, for a file that need not exist.
fn real_path(path: &Path) -> PathBuf {
    let by_folder = || {
        let folder = std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?;
        Some(folder.join(path.file_name()?))
    };
    path.canonicalize().ok().or_else(by_folder).unwrap_or_else(|| path.to_owned())
}
