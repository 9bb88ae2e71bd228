//! Verifying, copying, compacting and repairing.

use std::path::Path;

use wendb_storage::{Access, Destination, Salvage, Store};

use crate::catalog::classes::HINTS;
use crate::catalog::schema::declared::{Change, Declared, enforce};
use crate::catalog::verify;
use crate::{Cancel, Database, ErrorKind, OnViolation, Options, Result, Snapshot};

/// What [`Options::repair`] found and made.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Repaired {
    /// What is wrong with the damaged database, a finding to a line.
    pub damage: Vec<String>,
    /// What the copy lacks or may lack, an item to a line.
    pub losses: Vec<String>,
    /// The edges in the copy.
    pub edges: u64,
    /// The nodes in the copy.
    pub nodes: u64,
}

impl Snapshot {
    /// Reads the whole graph and checks both directions, the records, the indexes, the dictionary,
    /// the quotient graph and the declared typing against each other. Returns what is wrong; damage
    /// to a file is such a finding, not an error.
    pub fn verify(&self) -> Result<Vec<String>> {
        match verify::faults(&self.0) {
            Err(error) if error.kind() == ErrorKind::Corrupt => {
                Ok(vec![error.diagnostic().message().to_owned()])
            }
            other => other,
        }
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
        let ((mut draft, before), cancel) = (self.begin()?, Cancel::new());
        draft.rebuild(draft.batch(cancel.flag().clone())?, HINTS)?;
        enforce(
            &mut draft,
            &before,
            Change::Rebuilt,
            OnViolation::Warn,
            &cancel,
        )?;
        drop(before);
        self.commit(draft)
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
        let (damaged, copy) = (damaged.as_ref(), copy.as_ref());
        let settings = self.settings();
        let salvage = Salvage::open(damaged, settings.wait)?;
        let symptom = match self.open_if_sound(damaged) {
            Ok(sound) => {
                return sound
                    .backup_with(copy, cancel)
                    .map(|()| Repaired::of(&sound));
            }
            Err(symptom) => symptom,
        };

        let destination = Destination::new(copy, Some(damaged))?;
        let db = Database::start(Store::open(destination.folder(), Access::Create, settings)?)?;
        let (mut draft, before) = db.begin()?;
        let salvaged = salvage.copy_into(&mut draft, &symptom, HINTS, cancel.flag().clone())?;
        // The schema came along as a note. The types that it gives the nodes are worked out anew.
        if let Some(declared) = Declared::read(&draft.snapshot()?)? {
            enforce(
                &mut draft,
                &before,
                Change::Schema(&declared.schema),
                OnViolation::Warn,
                cancel,
            )?;
        }
        db.commit(draft)?;
        let repaired = Repaired {
            damage: salvaged.damage,
            losses: salvaged.losses,
            ..Repaired::of(&db.snapshot())
        };
        // The copy must be closed before it is moved.
        drop((before, db));
        destination.publish()?;
        Ok(repaired)
    }

    /// The database at `path` if it opens and verifies, or else the first thing that is wrong with
    /// it.
    fn open_if_sound(&self, path: &Path) -> Result<Snapshot, String> {
        let describe = |error: crate::Error| error.diagnostic().message().to_owned();
        let graph = self.open_read_only(path).map_err(describe)?.snapshot();
        let faults = graph.verify().map_err(describe)?;
        faults.into_iter().next().map_or(Ok(graph), Err)
    }
}

impl Repaired {
    /// For a copy that is `graph` and lacks nothing.
    fn of(graph: &Snapshot) -> Repaired {
        Repaired {
            edges: graph.0.store.edge_count(),
            nodes: graph.0.store.live_nodes(),
            ..Repaired::default()
        }
    }
}
