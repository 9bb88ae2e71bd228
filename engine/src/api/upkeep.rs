//! Verifying, copying, compacting and repairing.

use std::path::Path;

use foldhash::HashMap;
use wendb_storage::{Access, Destination, Salvage, Store};
use wendb_value::encoding::Parts;

use crate::catalog::classes::HINTS;
use crate::catalog::schema::declared::{Change, Declared, enforce};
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
        match self.faults() {
            Err(error) if error.kind() == ErrorKind::Corrupt => {
                Ok(vec![error.diagnostic().message().to_owned()])
            }
            other => other,
        }
    }

    fn faults(&self) -> Result<Vec<String>> {
        let (store, mut faults) = (&self.0.store, self.0.store.verify()?);
        let classes = store.class_map()?;
        let mut sorts_agree = Ok(true);
        store.scan_terms(&[], |term, node| {
            sorts_agree = classes.of(node).map(|class| {
                let sorts = store.classes()[usize::from(class)].sorts;
                Parts::decode(term).is_ok_and(|parts| sorts & parts.sort().bit() != 0)
            });
            matches!(sorts_agree, Ok(true))
        })?;
        faults.extend(
            (!sorts_agree?)
                .then(|| "a term is unreadable, or not of a kind that its class has".to_owned()),
        );
        if faults.is_empty() {
            faults = miscounted_properties(store)?;
        }
        if faults.is_empty() && !store.has_values_in_order(HINTS.measure)? {
            faults.push("the nodes are not in order of value".to_owned());
        }
        if let Some(declared) = self.0.declared()?.filter(|_| faults.is_empty()) {
            let (members, names) = (
                self.validate(&declared.schema)?.members(),
                declared.schema.model(),
            );
            for (of, members) in members.iter().enumerate() {
                faults.extend((self.0.members(of)? != members).then(|| {
                    format!(
                        "the stored nodes of type {} are not those that have it",
                        names.type_name(of)
                    )
                }));
            }
        }
        Ok(faults)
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

/// Reads every value of every property, and returns a fault for each property whose values are not
/// of the kinds that the store has counted.
fn miscounted_properties(store: &wendb_storage::Snapshot) -> Result<Vec<String>> {
    #[derive(Default, PartialEq)]
    struct Kinds {
        sorts: u32,
        costs: u64,
    }
    let mut faults = Vec::new();
    for (label, id) in store.labels().iter().zip(0..) {
        let properties: Vec<_> = store
            .label_records(id)
            .in_use()
            .map(|(_, own)| own)
            .collect();
        if properties.is_empty() {
            continue;
        }
        let names = properties
            .iter()
            .map(|property| (property.name.as_str(), Kinds::default()));
        let mut found: HashMap<&str, Kinds> = names.collect();
        store.for_each_record(id, |_, _, record| {
            for (name, value) in record.unwrap_or_default() {
                if let Some(kinds) = found.get_mut(*name) {
                    kinds.sorts |= Parts::decode(value)?.sort().bit();
                    kinds.costs += u64::from((HINTS.is_cost)(value));
                }
            }
            Result::<()>::Ok(())
        })?;
        for property in &properties {
            let counted = Kinds {
                sorts: property.sorts(),
                costs: property.costs(),
            };
            if found[property.name.as_str()] != counted {
                faults.push(format!(
                    "the values of `{}` on `{}` are not of the kinds that were counted",
                    property.name, label.name
                ));
            }
        }
    }
    Ok(faults)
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
