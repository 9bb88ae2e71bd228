//! Writing edges and nodes.

use crate::catalog::edge::Edge;
use crate::update::{self, Changes};
use crate::{
    Committed, Database, Diagnostic, Element, OnViolation, QueryOptions, Record, Relationships,
    Result, Rows, Snapshot, Term,
};

/// Changes that take effect together when they are [committed](Self::commit), or not at all if the
/// transaction is dropped.
///
/// One transaction or load is open at a time, and others wait for it. Readers never wait.
///
/// A node is in the graph while it has an edge, or from [`add_node`](Self::add_node) until
/// [`remove_node`](Self::remove_node).
pub struct Transaction<'db> {
    db: &'db Database,
    pub(super) changes: Changes<'db>,
    on_violation: OnViolation,
}

impl<'db> Transaction<'db> {
    pub(super) fn begin(db: &'db Database) -> Result<Self> {
        Ok(Transaction {
            db,
            changes: Changes::begin(db)?,
            on_violation: OnViolation::default(),
        })
    }

    /// Adds an edge, if it is not there. A `&str` or `String` is taken as a name.
    pub fn insert(
        &mut self,
        source: impl Into<Term>,
        label: &str,
        target: impl Into<Term>,
    ) -> Result<()> {
        self.changes
            .set_edge(&source.into(), label, &target.into(), true)
    }

    /// Removes an edge, if it is there, with all of its records.
    pub fn remove(
        &mut self,
        source: impl Into<Term>,
        label: &str,
        target: impl Into<Term>,
    ) -> Result<()> {
        self.changes
            .set_edge(&source.into(), label, &target.into(), false)
    }

    /// Adds an edge, if it is not there, and adds `record` after the records that it has.
    pub fn insert_record(
        &mut self,
        source: impl Into<Term>,
        label: &str,
        target: impl Into<Term>,
        record: &Record,
    ) -> Result<()> {
        self.changes
            .insert_record(&source.into(), label, &target.into(), record)
    }

    /// Removes the first of an edge's records that is equal to `record`, if there is one. Failing
    /// that, a name among its values stands for the string with that text, and the reverse. The
    /// edge stays, even without records.
    pub fn remove_record(
        &mut self,
        source: impl Into<Term>,
        label: &str,
        target: impl Into<Term>,
        record: &Record,
    ) -> Result<()> {
        self.changes
            .remove_record(&edge(source, label, target), record)
    }

    /// The relationships from `source` to `target` that have this label, as they are now.
    pub fn records(
        &mut self,
        source: impl Into<Term>,
        label: &str,
        target: impl Into<Term>,
    ) -> Result<Relationships> {
        self.changes.relationships(edge(source, label, target))
    }

    /// Replaces these properties of a node or a relationship, and leaves its others as they are. A
    /// value that is [`Term::Unbound`] removes the property.
    ///
    /// A node's properties are its edges to literals, so its values must be literals, and its edges
    /// to other nodes stay. A node that is not in the graph comes into it.
    ///
    /// ```
    /// use wendb::{Record, Term};
    ///
    /// # let db = wendb::Database::temporary()?;
    /// let mut tx = db.transaction()?;
    /// tx.set("ann", &Record::new().with("scores", Term::list([3, 1, 3])))?;
    /// tx.insert_record("ann", "paid", "bob", &Record::new().with("amount", 5))?;
    /// for payment in tx.records("ann", "paid", "bob")?.iter() {
    ///     tx.set(payment?, &Record::new().with("status", Term::string("done")))?;
    /// }
    /// tx.commit()?;
    /// assert_eq!(db.count(r#"paid{| amount = 5 and status = "done" |}"#)?, 1);
    /// # Ok::<(), wendb::Error>(())
    /// ```
    pub fn set(&mut self, element: impl Into<Element>, properties: &Record) -> Result<()> {
        match element.into() {
            Element::Node(node) => self.changes.set_properties(&node, properties),
            Element::Relationship(relationship) => self.changes.amend(&relationship, properties),
        }
    }

    /// Deletes a node with all of its edges, or one relationship. With the last of an edge's
    /// relationships goes the edge. What has been deleted already is passed over.
    pub fn delete(&mut self, element: impl Into<Element>) -> Result<()> {
        match element.into() {
            Element::Node(node) => self.changes.remove_node(&node),
            Element::Relationship(relationship) => self.changes.delete(&relationship),
        }
    }

    /// Puts a node in the graph, to stay there even while it has no edge.
    pub fn add_node(&mut self, node: impl Into<Term>) -> Result<()> {
        self.changes.pin(&node.into().checked()?.encode(), true)
    }

    /// Removes a node and all of its edges.
    pub fn remove_node(&mut self, node: impl Into<Term>) -> Result<()> {
        self.changes.remove_node(&node.into())
    }

    /// Runs a statement that writes, such as `INSERT DATA { … }` or `DELETE WHERE { … }`. If it
    /// fails, the transaction is as it was before.
    pub fn execute(&mut self, update: &str) -> Result<()> {
        self.execute_with(update, &QueryOptions::new()).map(drop)
    }

    /// [`execute`](Self::execute) with options, of which the limit has no effect. Returns the
    /// warnings about the statement, such as a label that matches nothing.
    pub fn execute_with(
        &mut self,
        update: &str,
        options: &QueryOptions,
    ) -> Result<Vec<Diagnostic>> {
        if options.language == crate::Language::Cypher {
            return self.cypher_with(update, options)?.warnings();
        }
        self.changes
            .undo_on_error(|changes| update::execute(changes, update, options))
    }

    /// What to do at commit if a node would have no type in the declared schema.
    pub fn on_violation(&mut self, on_violation: OnViolation) {
        self.on_violation = on_violation;
    }

    /// The graph as it would be if the transaction were committed now.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        self.changes.typed_graph().map(Snapshot::new)
    }

    /// Runs a statement on [`snapshot`](Self::snapshot).
    pub fn query(&mut self, statement: &str) -> Result<Rows> {
        self.snapshot()?.query(statement)
    }

    /// Makes the changes durable and shows them to later readers, all at once.
    pub fn commit(self) -> Result<Committed> {
        self.changes.commit(self.db, self.on_violation)
    }

    /// [`commit`](Self::commit) for a transaction of one statement, which ran with `options`.
    pub(super) fn commit_unless_cancelled(mut self, options: &QueryOptions) -> Result<Committed> {
        if let Some(cancel) = &options.limits.cancel {
            // Giving the edits to the draft takes about as long as finding them, and can still be
            // undone.
            self.changes.graph()?;
            if cancel.is_cancelled() {
                return Err(crate::traverse::control::cancelled());
            }
        }
        self.commit()
    }
}

fn edge(source: impl Into<Term>, label: &str, target: impl Into<Term>) -> Edge {
    Edge {
        source: source.into(),
        label: label.to_owned(),
        target: target.into(),
    }
}

impl std::fmt::Debug for Transaction<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Transaction").finish_non_exhaustive()
    }
}
