//! What a statement of Cypher has changed.

use std::fmt::{self, Display, Formatter};

/// What a statement of Cypher has changed, counted as it went. A node that it has made and deleted again
/// is in both counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Effects {
    pub nodes_created: u64,
    pub nodes_deleted: u64,
    pub relationships_created: u64,
    pub relationships_deleted: u64,
    /// Those that were given a value, or removed.
    pub properties_set: u64,
    pub labels_added: u64,
    pub labels_removed: u64,
}

impl Effects {
    /// Each count after the name of its field.
    pub fn counts(&self) -> [(&'static str, u64); 7] {
        [
            ("nodes_created", self.nodes_created),
            ("nodes_deleted", self.nodes_deleted),
            ("relationships_created", self.relationships_created),
            ("relationships_deleted", self.relationships_deleted),
            ("properties_set", self.properties_set),
            ("labels_added", self.labels_added),
            ("labels_removed", self.labels_removed),
        ]
    }
}

/// As in "2 nodes created, 1 property set".
impl Display for Effects {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let phrase = |(name, count): (&str, u64)| match count {
            1 => format!("1 {}", name.replace("ies_", "y ").replace("s_", " ")),
            _ => format!("{count} {}", name.replace('_', " ")),
        };
        match Vec::from_iter(
            self.counts()
                .into_iter()
                .filter(|count| count.1 > 0)
                .map(phrase),
        ) {
            phrases if phrases.is_empty() => out.write_str("nothing changed"),
            phrases => out.write_str(&phrases.join(", ")),
        }
    }
}
