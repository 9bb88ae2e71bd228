//! Where a backup or a repair puts its copy.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::disk::paths::{self, sync_folder};
use crate::disk::scratch::{self, Scratch};
use crate::{Error, Fault, Result};

const SCRATCH_PREFIX: &str = ".wendb-backup-";

/// A new database's place. The database is made in a private folder beside it and renamed when it
/// is whole, so that a copy that was cut short is never taken for one.
///
/// Dropping this without [`publish`](Self::publish) leaves nothing behind. If the process is killed
/// instead, the next copy into the same parent folder deletes what is left.
pub struct Destination {
    target: PathBuf,
    scratch: Option<Scratch>,
    copy: PathBuf,
    created_parents: Vec<PathBuf>,
}

impl Destination {
    /// For the folder `target`, which must be absent or empty. If it exists it keeps its
    /// permissions. Otherwise it gets no more than the `original` database's folder has.
    pub fn new(target: &Path, original: Option<&Path>) -> Result<Destination> {
        let is_empty = || {
            target
                .read_dir()
                .is_ok_and(|mut entries| entries.next().is_none())
        };
        if target.symlink_metadata().is_ok() && !is_empty() {
            let message = format!(
                "{} exists already; a copy needs a new or empty folder",
                target.display()
            );
            return Err(Error::new(Fault::Io, message));
        }
        let unwritable = |error| Error::io("write", target, error);
        let target = fs::canonicalize(target)
            .or_else(|_| std::path::absolute(target))
            .map_err(unwritable)?;
        paths::check_nameable(&target)?;
        let parent = target.parent().unwrap_or(&target).to_owned();
        let mut destination = Destination {
            created_parents: paths::create_folders(&parent).map_err(unwritable)?,
            target,
            scratch: None,
            copy: PathBuf::new(),
        };
        scratch::sweep(&parent, SCRATCH_PREFIX);
        let scratch = Scratch::new(&parent, SCRATCH_PREFIX).map_err(unwritable)?;
        destination.copy = scratch.path().join("copy");
        destination.scratch = Some(scratch);
        fs::create_dir(&destination.copy).map_err(unwritable)?;
        restrict(&destination.copy, &destination.target, original).map_err(unwritable)?;
        Ok(destination)
    }

    /// The empty folder in which to make the database.
    pub fn folder(&self) -> &Path {
        &self.copy
    }

    /// Moves the database, which must be closed, to its place.
    pub fn publish(self) -> Result<()> {
        let parent = self.target.parent().unwrap_or(&self.target);
        let moved = fs::rename(&self.copy, &self.target).and_then(|()| sync_folder(parent));
        moved.map_err(|error| Error::io("write", &self.target, error))
    }
}

impl Drop for Destination {
    fn drop(&mut self) {
        self.scratch = None;
        paths::remove_empty_folders(&self.created_parents);
    }
}

/// Gives the folder `copy` the owner and permissions of `target`, which it will replace. If there
/// is no such folder, it takes away the permissions that `original` does not give to others.
#[cfg(unix)]
fn restrict(copy: &Path, target: &Path, original: Option<&Path>) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
    const OWNER: u32 = 0o700;
    const GROUP: u32 = 0o070;

    let mode = if let Ok(existing) = target.metadata() {
        // Only root can give a folder away. If the group cannot be kept either, its permissions
        // would go to another group, so they are dropped.
        let _ = chown(copy, Some(existing.uid()), None);
        match chown(copy, None, Some(existing.gid())) {
            Ok(()) => existing.mode(),
            Err(_) => existing.mode() & !GROUP,
        }
    } else if let Some(Ok(original)) = original.map(Path::metadata) {
        copy.metadata()?.mode() & (original.mode() | OWNER)
    } else {
        return Ok(());
    };
    fs::set_permissions(copy, fs::Permissions::from_mode(mode))
}

#[cfg(not(unix))]
fn restrict(_copy: &Path, _target: &Path, _original: Option<&Path>) -> io::Result<()> {
    Ok(())
}
