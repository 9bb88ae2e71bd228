//! Unique keys, and reading and writing by them.

use crate::update::keys;
use crate::{Database, Diagnostic, Element, Key, Record, Result, Snapshot, Term, Transaction};

impl Database {
    /// Promises that no two nodes of the type `owner`, and no two relationships of the label `owner`,
    /// share a value of `property`. A write that would break this fails with
    /// [`Violation`](crate::ErrorKind::Violation), and so does this call if the graph breaks it now.
    ///
    /// A node has the types that its `type` or `rdf:type` edges lead to. The names may be whole, or
    /// prefixed as in a statement. Returns a warning if the key applies to nothing in the graph.
    ///
    /// ```
    /// use wendb::{ErrorKind, Record, Term};
    ///
    /// # let db = wendb::Database::temporary()?;
    /// db.add_key("User", "email")?;
    /// let mut tx = db.transaction()?;
    /// let ann = Record::new().with("email", Term::string("ann@example.org"));
    /// assert_eq!(tx.upsert("User", &ann)?, tx.upsert("User", &ann.with("age", 31))?);
    /// tx.commit()?;
    ///
    /// let twin = db.execute(r#"INSERT DATA { bob type User ; email "ann@example.org" }"#);
    /// assert_eq!(twin.unwrap_err().kind(), ErrorKind::Violation);
    /// # Ok::<(), wendb::Error>(())
    /// ```
    pub fn add_key(&self, owner: &str, property: &str) -> Result<Vec<Diagnostic>> {
        keys::add_key(self, owner, property)
    }

    /// Removes a key, and says whether there was such a one.
    pub fn drop_key(&self, owner: &str, property: &str) -> Result<bool> {
        keys::drop_key(self, owner, property)
    }
}

impl Snapshot {
    /// The keys, in the order in which they were added.
    pub fn keys(&self) -> Vec<Key> {
        self.0.store.keys().iter().map(Key::from).collect()
    }
}

impl Transaction<'_> {
    /// The node of the type `owner`, or the relationship of that label, whose `property` has this
    /// `value`. The two are the whole names of a [key](Database::add_key).
    pub fn find(
        &mut self,
        owner: &str,
        property: &str,
        value: impl Into<Term>,
    ) -> Result<Option<Element>> {
        self.changes.find(owner, property, &value.into())
    }

    /// [Finds](Self::find) a node of `node_type` by the first of `properties` that is one of its keys,
    /// [sets](Self::set) them all, and returns the node. If there is none, one is made, with a name such
    /// as `User:ann@example.org`.
    pub fn upsert(&mut self, node_type: &str, properties: &Record) -> Result<Term> {
        self.changes.upsert(node_type, properties)
    }
}
