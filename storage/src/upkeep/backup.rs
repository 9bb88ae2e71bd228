//! Copying one version of a graph to a new database.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use super::Destination;
use crate::disk::folder::Folder;
use crate::disk::new_table::NewTable;
use crate::disk::writer::Writer;
use crate::error::check_cancelled;
use crate::format::keys::Generation;
use crate::{Access, Error, Result, Settings, Snapshot, Store};

impl Snapshot {
    /// Writes this version to the folder `path`, which must be absent or empty. The copy is read
    /// back and verified before it gets that name. Setting `cancel` makes this fail soon after.
    pub fn backup(&self, path: &Path, settings: Settings, cancel: &AtomicBool) -> Result<()> {
        let destination = Destination::new(path, self.view().folder())?;
        // The copy shares our cache, so that the two together keep to one budget.
        let open = |access| {
            let folder = Folder::open(destination.folder(), access, settings.wait)?;
            Store::start(folder, access, settings, self.cache())
        };
        self.copy_keys(
            open(Access::Create)?
                .writer()
                .expect("it was opened for writing"),
            cancel,
        )?;
        self.check_copy(&open(Access::Read)?.snapshot(), cancel)?;
        destination.publish()
    }

    fn copy_keys(&self, copy: &Writer, cancel: &AtomicBool) -> Result<()> {
        let staged = copy.rocks.folder.stage()?;
        let mut table = NewTable::create(copy, staged.table(0))?;
        for generation in BTreeSet::from([Generation(0), self.generation()]) {
            let start = generation.start();
            self.view().scan(&start, start.len(), |key, value| {
                check_cancelled(cancel, "the backup")?;
                table.put([&start, key].concat(), value)?;

                Ok(true)
            })?;
        }
        table
            .finish()?
            .map_or(Ok(()), |table| copy.ingest(&[table]))
    }

    fn check_copy(&self, copy: &Snapshot, cancel: &AtomicBool) -> Result<()> {
        let mut faults = copy.verify_unless(cancel)?;
        if copy.labels() != self.labels()
            || copy.classes() != self.classes()
            || copy.record_count() != self.record_count()
        {
            faults.push("its labels, classes or records are not the original's".to_owned());
        }
        match faults.first() {
            Some(fault) => Err(Error::corrupt(format_args!(
                "a copy of it fails its check, because {fault}"
            ))),
            None => Ok(()),
        }
    }
}
