//! Where a command writes: a file that is replaced only when complete, a device or a pipe.

use std::fs::{self, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::fault::Fault;
use crate::run::StagedFile;

pub(super) struct Target {
    name: String,
    out: BufWriter<Box<dyn Write + Send>>,
    staged: Option<StagedFile>,
    /// Whether a write has failed, so that the contents may end anywhere.
    is_damaged: bool,
}

pub(super) fn is_standard_output(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1"].iter().any(|name| path == Path::new(name))
}

/// Whether a path names something that is written as it is and cannot be replaced.
pub(super) fn is_stream(path: &Path) -> bool {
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
        Ok(Self { name, out: BufWriter::with_capacity(1 << 16, out), staged, is_damaged: false })
    }

    /// The error names the target.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.out.write_all(bytes).map_err(|error| self.naming(&error))
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush().map_err(|error| self.naming(&error))
    }

    fn naming(&mut self, error: &io::Error) -> io::Error {
        self.is_damaged = true;
        io::Error::new(error.kind(), format!("cannot write {}: {error}", self.name))
    }

    /// Writes the whole contents and closes. If that fails, nothing is left behind.
    pub fn save(mut self, bytes: &[u8], is_complete: bool) -> io::Result<String> {
        self.write(bytes)?;
        self.flush()?;
        self.close(is_complete)
    }

    /// Says where the contents are. Incomplete ones never replace an earlier file, and damaged ones
    /// never take the target's name.
    pub fn close(mut self, is_complete: bool) -> io::Result<String> {
        let flushed = self.flush();
        if self.is_damaged {
            let left = self.staged.take().and_then(StagedFile::abandon);
            let left = left.map(|path| format!("; what was written is in {}", path.display()));
            let reason = flushed.err().map(|error| error.to_string());
            let reason = reason.unwrap_or_else(|| format!("{} is incomplete", self.name));
            return Err(io::Error::other(reason + &left.unwrap_or_default()));
        }
        let aside = match self.staged.take() {
            Some(staged) if is_complete => staged.commit().map(|()| None),
            Some(staged) => staged.set_aside(),
            None => Ok(None),
        };
        Ok(match aside.map_err(|error| self.naming(&error))? {
            Some(path) => format!("{} (the earlier {} is kept)", path.display(), self.name),
            None => self.name,
        })
    }
}
