//! Replacing a file all at once.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

/// A file that is written under another name, so that its target is never seen half written.
/// Dropping it removes it.
pub(crate) struct StagedFile {
    pub file: File,
    /// `None` once it has been put in place or left for good.
    draft: Option<PathBuf>,
    target: PathBuf,
}

impl StagedFile {
    /// Where the draft of `out.csv` goes: `out.partial.csv`.
    pub fn draft_of(target: &Path) -> PathBuf {
        let mut extension = std::ffi::OsString::from("partial");
        extension.extend(target.extension().into_iter().flat_map(|own| [".".as_ref(), own]));
        target.with_extension(extension)
    }

    /// Where a chain of links ends, whether or not there is a file yet.
    pub fn follow_links(path: &Path) -> io::Result<PathBuf> {
        const MOST_LINKS: usize = 40;
        let mut path = path.to_owned();
        for _ in 0..MOST_LINKS {
            let Ok(next) = fs::read_link(&path) else { return Ok(path) };
            path.pop();
            path.push(next);
        }
        Err(io::Error::other("its links form a loop"))
    }

    /// Fails if the target could not be replaced. A link is followed rather than replaced.
    pub fn create(target: &Path) -> io::Result<Self> {
        let target = Self::follow_links(target)?;
        let earlier = fs::metadata(&target).ok();
        let names_folder = target.to_string_lossy().ends_with(std::path::is_separator);
        if names_folder
            || target.file_name().is_none()
            || earlier.as_ref().is_some_and(|it| !it.is_file())
        {
            return Err(io::Error::other("it is not a regular file"));
        } else if earlier.is_some() {
            OpenOptions::new().append(true).open(&target)?;
        }
        let draft = Self::draft_of(&target);
        if draft.is_symlink() {
            return Err(io::Error::other(format!("the link {} is in the way", draft.display())));
        }
        let file =
            OpenOptions::new().read(true).write(true).create(true).truncate(false).open(&draft)?;
        // Some file systems have no locks, which is no reason to refuse them.
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            return Err(io::Error::other("another run is writing it"));
        }
        let staged = Self { file, draft: Some(draft), target };
        staged.file.set_len(0)?;
        if let Some(earlier) = earlier {
            // Nor do all have permissions.
            let _ = staged.file.set_permissions(earlier.permissions());
        }
        Ok(staged)
    }

    /// Puts the file in its target's place, once it is safely on the disk. If that fails, the draft
    /// stays.
    pub fn commit(mut self) -> io::Result<()> {
        let draft = self.draft.take();
        self.file.sync_all()?;
        draft.map_or(Ok(()), |draft| fs::rename(draft, &self.target))
    }

    /// Leaves a damaged file beside its target, at the path returned, unless it is empty.
    #[cfg(feature = "cli")]
    pub fn abandon(mut self) -> Option<PathBuf> {
        self.draft.take_if(|_| self.file.metadata().is_ok_and(|it| it.len() > 0))
    }

    /// Keeps an incomplete file: in its target's place if that is free, and otherwise beside it, at
    /// the path returned.
    #[cfg(feature = "cli")]
    pub fn set_aside(mut self) -> io::Result<Option<PathBuf>> {
        let is_taken = fs::metadata(&self.target).is_ok_and(|earlier| earlier.len() > 0);
        if is_taken { Ok(self.draft.take()) } else { self.commit().map(|()| None) }
    }
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        if let Some(draft) = &self.draft {
            // A draft that cannot be removed is overwritten by the next run.
            let _ = fs::remove_file(draft);
        }
    }
}
