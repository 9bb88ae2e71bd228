//! Folders for work in progress, which do not pile up when their makers are killed.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::Path;

use super::paths::leads_to;

/// A private folder that is deleted when this is dropped. It is locked until then, so that
/// [`sweep`] can tell it from one whose process is dead.
pub struct Scratch {
    folder: tempfile::TempDir,
    _lock: Option<File>,
}

impl Scratch {
    /// A new folder in `parent`, whose name begins with `prefix`.
    pub fn new(parent: &Path, prefix: &str) -> io::Result<Scratch> {
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        loop {
            let folder = builder.prefix(prefix).tempdir_in(parent)?;
            let lock = File::open(&folder).ok();
            // Until it is locked, a sweep can take the folder for abandoned. Where folders cannot
            // be locked, no sweep deletes one.
            let is_swept = match &lock {
                Some(lock) => {
                    matches!(lock.try_lock(), Err(TryLockError::WouldBlock))
                        || !leads_to(folder.path(), lock)?
                }
                None => !folder.path().exists(),
            };
            if !is_swept {
                return Ok(Scratch {
                    folder,
                    _lock: lock,
                });
            }
        }
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}

/// Deletes the [`Scratch`] folders in `parent` that begin with `prefix` and whose makers are dead.
/// It waits for nobody, and leaves what it may not delete.
pub fn sweep(parent: &Path, prefix: &str) {
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        let is_scratch = entry
            .file_name()
            .as_encoded_bytes()
            .starts_with(prefix.as_bytes())
            && entry.file_type().is_ok_and(|kind| kind.is_dir());
        if is_scratch
            && let Ok(lock) = File::open(entry.path())
            && lock.try_lock().is_ok()
        {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}
