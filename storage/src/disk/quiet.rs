//! A quick way for a follower to see that nothing has happened.
//!
//! A follower looks for commits before each statement, and listing the folder for that takes longer
//! than a small query. But a writer that closes leaves an empty log, and from there a change shows
//! in one of three files:
//!
//! - A commit goes to that log, because RocksDB never moves on from a log that is empty.
//! - A change of tables is added to the manifest.
//! - A new writer, which begins a log and a manifest of its own, replaces `CURRENT`.

use std::fs::File;
use std::path::PathBuf;

use super::folder::{CURRENT, Folder, Listing};
use super::paths::leads_to;

/// The three files, held open so that no other can be taken for them.
pub(super) struct Quiet {
    log: File,
    manifest: File,
    manifest_bytes: u64,
    current: File,
    /// It goes through the path that the user gave, so a moved or replaced folder shows too.
    current_path: PathBuf,
}

impl Quiet {
    /// `None` unless the folder's files are those of `listing`, and its newest log is empty.
    pub fn of(folder: &Folder, listing: &Listing) -> Option<Quiet> {
        let log = listing.logs.last().filter(|log| log.bytes == 0)?;
        // There are two while a writer opens, and its log may be yet to come.
        let [manifest] = &listing.manifests[..] else {
            return None;
        };
        // Elsewhere, a file that is open cannot be replaced.
        if !cfg!(unix) {
            return None;
        }
        let open = |name: &str| File::open(folder.root.join(name)).ok();
        let quiet = Quiet {
            log: open(&log.file.name)?,
            manifest: open(&manifest.file.name)?,
            manifest_bytes: manifest.bytes,
            current: open(CURRENT)?,
            current_path: folder.shown.join(CURRENT),
        };
        (folder.list().ok()? == *listing).then_some(quiet)
    }

    /// Whether the folder is certain to be as it was.
    pub fn lasts(&self) -> bool {
        let has_length = |file: &File, bytes| file.metadata().is_ok_and(|it| it.len() == bytes);
        has_length(&self.log, 0)
            && has_length(&self.manifest, self.manifest_bytes)
            && leads_to(&self.current_path, &self.current).unwrap_or(false)
    }
}
