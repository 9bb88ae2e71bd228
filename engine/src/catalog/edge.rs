//! An edge by the terms of its ends, which mean the same in every version of the graph.

use std::fmt::{self, Display, Formatter};

use wendb_storage::{EdgeRecords, Snapshot};

use crate::{Result, Term};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Edge {
    pub source: Term,
    pub label: String,
    pub target: Term,
}

/// As it is written in a statement, without prefixes.
impl Display for Edge {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(
            f,
            "{} {} {}",
            self.source,
            Term::name(&self.label),
            self.target
        )
    }
}

impl Edge {
    pub fn key(&self) -> EdgeKey {
        let [source, target] = [&self.source, &self.target].map(|end| end.parts().encode());
        EdgeKey::new(&source, &self.label, &target)
    }

    /// Its records in `store`. `None` if it is not there.
    pub fn records(&self, store: &Snapshot) -> Result<Option<EdgeRecords>> {
        if let Some(label) = store.label_id(&self.label)
            && let Some(source) = store.node(&self.source.parts().encode())?
            && let Some(target) = store.node(&self.target.parts().encode())?
            && store
                .adjacency(label, false)?
                .neighbours(source)?
                .binary_search(&target)
                .is_ok()
        {
            return Ok(Some(store.records_of(source, label, target)?));
        }
        Ok(None)
    }

    /// About how much memory it takes in a list that grows by doubling.
    pub fn bytes(&self) -> usize {
        2 * size_of::<Edge>()
            + self.source.text().len()
            + self.label.len()
            + self.target.text().len()
    }
}

/// An [`Edge`] as one string of bytes, to look it up by.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct EdgeKey(Vec<u8>);

impl EdgeKey {
    /// The ends are encoded terms, in which the byte `FF` never stands.
    pub fn new(source: &[u8], label: &str, target: &[u8]) -> EdgeKey {
        EdgeKey([source, label.as_bytes(), target].join(&0xFF))
    }

    pub fn bytes(&self) -> usize {
        self.0.len()
    }
}
