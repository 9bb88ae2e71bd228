//! Reading a database that another process may be writing, with no lock and no file of our own.
//!
//! A committed state is the tables that the manifest lists, with the commits in the logs laid over
//! them. A writer never changes a byte of these files: it appends, or deletes a whole file, and a
//! deleted file stays readable for whoever has it open. So a follower
//!
//! 1. reads the logs, and *then*
//! 2. has RocksDB read the manifest and open every table.
//!
//! The order matters twice. A log is deleted only after its commits are in tables, so whatever step
//! 1 missed, step 2 finds. And a rebuild adds its tables before it logs the commit that points to
//! them, so whatever step 1 found, step 2 has the tables for. Commits are numbered, which shows
//! whether the two parts fit. If the writer deletes a table in the middle of step 2, it starts
//! again.

use std::fs;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::folder::{CURRENT, Folder, Listing};
use super::log::Logs;
use super::paths::Resolved;
use super::quiet::Quiet;
use super::records::{Records, Rest, Role};
use super::rocks::{Rocks, temporary_folder};
use crate::format::catalog::{self, Head};
use crate::format::keys::{self, Generation};
use crate::format::terms::Order;
use crate::read::cache::Cache;
use crate::view::View;
use crate::{Error, Fault, Result, Settings};

/// An open that fails is tried again while a writer keeps changing the files, but a database that
/// is damaged as well as busy must give its error in the end.
const PATIENCE: Duration = Duration::from_secs(10);

/// The latest committed state of a folder, as far as it has been read.
pub(crate) struct Follower {
    pub folder: Arc<Folder>,
    /// The files as they were just before they were last read.
    listing: Listing,
    /// Set when `listing` has been found unchanged, if it allows the quicker check.
    quiet: Option<Quiet>,
    logs: Logs,
    /// `None` for a database that is still being created.
    tables: Option<Arc<Rocks>>,
    flushed_commits: u64,
    /// The manifest's name and the length of its whole records, if an unfinished one follows them.
    pub torn_manifest: Option<(String, u64)>,
}

/// What a follower has found since it last looked.
pub(crate) enum News {
    None,
    /// The logs have grown, and it has read them.
    Commits,
    /// Only a new follower can read on.
    Reopen,
}

impl Follower {
    pub fn open(folder: &Arc<Folder>, settings: Settings, cache: &Arc<Cache>) -> Result<Follower> {
        let began = Instant::now();
        loop {
            let before = folder.list()?;
            let attempt = Self::try_to_open(folder, settings, cache);
            let is_final = match &attempt {
                Ok(_) => true,
                Err(error) if error.fault() == Fault::NoDatabase => true,
                Err(_) => folder.list()?.has_files_of(&before) || began.elapsed() > PATIENCE,
            };
            if is_final {
                return attempt;
            }
        }
    }

    fn try_to_open(
        folder: &Arc<Folder>,
        settings: Settings,
        cache: &Arc<Cache>,
    ) -> Result<Follower> {
        let sealed = folder.last_seal()?.commits;
        let mut follower = Follower {
            folder: folder.clone(),
            listing: folder.list()?,
            quiet: None,
            logs: Logs::default(),
            tables: None,
            flushed_commits: 0,
            torn_manifest: None,
        };
        if sealed == 0 && follower.listing.is_blank() {
            return Ok(follower);
        }
        follower.logs.read(folder, &follower.listing)?;
        follower.torn_manifest = check_manifest(folder)?;
        let tables = follower.open_tables(settings, cache)?;
        tables.memory.grow(follower.logs.bytes);
        follower.flushed_commits = tables.commits()?;
        follower.tables = Some(Arc::new(tables));
        follower.check_nothing_is_lost(sealed)?;
        Ok(follower)
    }

    fn open_tables(&self, settings: Settings, cache: &Arc<Cache>) -> Result<Rocks> {
        let folder = &self.folder;
        let count = self.listing.tables.len();
        let direct = Rocks::tables_only(&folder.root, count, folder, settings, cache);
        let (Err(_), Some((manifest, whole_bytes))) = (&direct, &self.torn_manifest) else {
            return direct;
        };
        // RocksDB refuses a manifest that ends in part of a record and then zeros. A reader may not
        // cut that off, so RocksDB is shown a copy without it, beside links to the tables.
        let stand_in = temporary_folder()?;
        let root = Resolved::new(stand_in.path())?;
        let prepare = || {
            fs::write(root.join(CURRENT), format!("{manifest}\n"))?;
            let mut whole = fs::read(folder.root.join(manifest))?;
            whole.truncate(*whole_bytes as usize);
            fs::write(root.join(manifest), whole)?;
            #[cfg(unix)]
            for table in &self.listing.tables {
                std::os::unix::fs::symlink(folder.root.join(&table.name), root.join(&table.name))?;
            }
            Ok(())
        };
        prepare().map_err(|error| Error::io("write in", &root, error))?;
        // The links go with the stand-in, so every table is opened now, however many there are.
        Rocks::tables_only(&root, 0, folder, settings, cache).or(direct)
    }

    /// The number of the latest commit.
    pub fn commits(&self) -> u64 {
        let logged = self.logs.commits.as_ref().map_or(0, |run| *run.end());
        logged.max(self.flushed_commits)
    }

    /// The latest committed state.
    pub fn view(&self) -> View {
        let Some(tables) = &self.tables else {
            return View::empty();
        };
        let view = View::of(tables);
        if self.commits() > self.flushed_commits {
            view.with_logged(self.logs.changes.clone())
        } else {
            view
        }
    }

    fn check_nothing_is_lost(&self, sealed: u64) -> Result<()> {
        let manifest = || self.folder.show_manifest();
        if self.commits() < sealed {
            return Err(Error::corrupt(format_args!(
                "{} leads to {} commits, and WENDB says that there were {sealed}",
                manifest(),
                self.commits()
            )));
        }
        let logged = self.logs.commits.as_ref();
        let Some(logged) = logged.filter(|run| *run.end() > self.flushed_commits) else {
            return Ok(());
        };
        if *logged.start() > self.flushed_commits + 1 {
            return Err(Error::corrupt(format_args!(
                "commit {} is neither in a log nor in the tables that {} lists",
                logged.start() - 1,
                manifest()
            )));
        }
        // A rebuild's tables come all at once, so one key shows whether they are there.
        let view = self.view();
        let head: Head = catalog::decode(&view.get(keys::HEAD)?.unwrap_or_default())?;
        let last_block = Generation(head.generation)
            .terms_by_id()
            .with(Order::ById.last_bound());
        if head.nodes > 0 && view.get(&last_block)?.is_none() {
            return Err(Error::corrupt(format_args!(
                "{} lacks the tables of the last load",
                manifest()
            )));
        }
        Ok(())
    }

    /// Makes the next [`read_on`](Self::read_on) say [`News::Reopen`].
    pub fn forget_listing(&mut self) {
        self.listing = Listing::default();
        self.quiet = None;
    }

    /// Whether the folder is still at its path and has no news. A no may be wrong, but this is quick.
    pub fn is_surely_up_to_date(&mut self) -> bool {
        self.quiet.take_if(|quiet| !quiet.lasts());
        self.quiet.is_some()
    }

    /// Whether the tables that it has open are still the database's.
    pub fn has_latest_tables(&self) -> Result<bool> {
        Ok(self.folder.list()?.manifests == self.listing.manifests)
    }

    /// Looks for later commits. After an error, the next call says [`News::Reopen`].
    pub fn read_on(&mut self) -> Result<News> {
        let listing = self.folder.list()?;
        let same_tables = listing.manifests == self.listing.manifests;
        if same_tables && listing.logs == self.listing.logs {
            self.quiet = Quiet::of(&self.folder, &listing);
            return Ok(News::None);
        }
        let Some(tables) = self.tables.clone().filter(|_| same_tables) else {
            return Ok(News::Reopen);
        };
        // It is remembered again once the logs have been read and found to fit.
        self.forget_listing();
        let bytes_before = self.logs.bytes;
        self.logs.read(&self.folder, &listing)?;
        tables.memory.grow(self.logs.bytes - bytes_before);
        // A commit that was just read may point to tables that came after the listing.
        if self.folder.list()?.manifests != listing.manifests
            || self.check_nothing_is_lost(0).is_err()
        {
            return Ok(News::Reopen);
        }
        self.listing = listing;
        Ok(News::Commits)
    }
}

/// Fails if a finished record of the manifest is unreadable, which RocksDB can take for the file's
/// end. If the last record is unfinished, returns the manifest's name and where that record begins.
fn check_manifest(folder: &Folder) -> Result<Option<(String, u64)>> {
    // If there is none, RocksDB will say so.
    let Some(name) = folder.manifest() else {
        return Ok(None);
    };
    let read = || {
        let mut records = Records::open(&folder.root.join(&name), Role::Manifest)?;
        while records.next()?.is_some() {}
        Ok((records.rest()?, records.offset()))
    };
    match read().map_err(|error| Error::io("read", &folder.shown.join(&name), error))? {
        (Rest::Nothing, _) => Ok(None),
        (Rest::Torn, offset) => Ok(Some((name, offset))),
        (Rest::Damaged { .. }, offset) => Err(Error::corrupt(format_args!(
            "the record at byte {offset} of {} is unreadable",
            folder.show(&name)
        ))),
    }
}
