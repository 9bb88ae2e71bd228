//! Verifying, copying, compacting and repairing.

use std::path::Path;

use crate::catalog::verify;
use crate::update::{repair, upkeep};
use crate::{Cancel, Database, Options, Repaired, Result, Snapshot};

impl Snapshot {
    /// Reads the whole graph and checks both directions, the records, the indexes, the dictionary,
    /// the quotient graph and the declared typing against each other. Returns what is wrong; damage
    /// to a file is such a finding, not an error.
    pub fn verify(&self) -> Result<Vec<String>> {
        verify::faults(&self.0)
    }

    /// Copies this version to a new database in the folder `path`, which must be absent or empty.
    /// Writes may go on meanwhile. The copy is read back and verified before it gets that name.
    pub fn backup(&self, path: impl AsRef<Path>) -> Result<()> {
        self.backup_with(path, &Cancel::new())
    }

    /// [`backup`](Self::backup), which `cancel` can stop. That leaves nothing behind.
    pub fn backup_with(&self, path: impl AsRef<Path>, cancel: &Cancel) -> Result<()> {
        Ok(self
            .0
            .store
            .backup(path.as_ref(), self.0.settings, cancel.flag())?)
    }
}

impl Database {
    /// Writes the graph anew: infers its classes again, numbers its nodes by them, and frees the
    /// room of what was removed. It takes about as long as loading the graph, and changes no
    /// answer.
    pub fn compact(&self) -> Result<()> {
        upkeep::compact(self)
    }

    /// [`Options::repair`] with the default options.
    pub fn repair(damaged: impl AsRef<Path>, copy: impl AsRef<Path>) -> Result<Repaired> {
        Options::new().repair(damaged, copy, &Cancel::new())
    }
}

impl Options {
    /// Salvages what is readable of the database in the folder `damaged` into a new one in `copy`,
    /// which must be absent or empty, and says what was lost. `damaged` is not changed.
    pub fn repair(
        &self,
        damaged: impl AsRef<Path>,
        copy: impl AsRef<Path>,
        cancel: &Cancel,
    ) -> Result<Repaired> {
        repair::repair(damaged.as_ref(), copy.as_ref(), self.settings(), cancel)
    }
}
