//! Verifying, copying and compacting.

use std::path::Path;

use crate::catalog::classes::HINTS;
use crate::catalog::schema::declared::{Change, enforce};
use crate::term::encoding::Parts;
use crate::{Cancel, Database, ErrorKind, OnViolation, Result, Snapshot};

impl Snapshot {
    /// Reads the whole graph and checks both directions, the indexes, the dictionary, the quotient
    /// graph and the declared typing against each other. Returns what is wrong; damage to a file is
    /// such a finding, not an error.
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
        let (classes, mut sorts_agree) = (store.class_map()?, true);
        store.scan_terms(&[], |term, node| {
            let known = classes
                .of(node)
                .map(|class| store.classes()[usize::from(class)].sorts);
            sorts_agree = Parts::decode(term)
                .is_ok_and(|parts| known.is_ok_and(|sorts| sorts & parts.sort().bit() != 0));
            sorts_agree
        })?;
        faults.extend(
            (!sorts_agree)
                .then(|| "a term is unreadable, or not of a kind that its class has".to_owned()),
        );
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
    /// Writes may go on meanwhile.
    pub fn backup(&self, path: impl AsRef<Path>) -> Result<()> {
        Ok(self.0.store.backup(path.as_ref(), self.0.settings)?)
    }
}

impl Database {
    /// Writes the graph anew: infers its classes again, numbers its nodes by them, and frees the room
    /// of what was removed. It takes about as long as loading the graph, and changes no answer.
    pub fn compact(&self) -> Result<()> {
        let ((mut draft, before), cancel) = (self.begin()?, Cancel::new());
        draft.rebuild(draft.batch(cancel.0.clone())?, HINTS)?;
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
}
