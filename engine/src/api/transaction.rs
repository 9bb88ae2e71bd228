//! Writing edges and nodes.

use std::sync::Arc;

use roaring::RoaringBitmap;
use wendb_storage::{Draft, Edits};
use wendb_value::encoding::encode_ends;

use crate::catalog::classes::HINTS;
use crate::catalog::graph::Graph;
use crate::catalog::schema::declared::{Change, enforce};
use crate::io::load::name_classes;
use crate::{
    Cancel, Database, Diagnostic, Error, ErrorKind, OnViolation, QueryOptions, Record, Result,
    Rows, Snapshot, Term,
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
    pub(crate) draft: Draft<'db>,
    before: Arc<Graph>,
    /// Changes that the draft has yet to be given.
    edits: Edits,
    /// About how large all of the graph's blocks are, so that no edits can rewrite more.
    graph_bytes: usize,
    touched: RoaringBitmap,
    summary: Committed,
    on_violation: OnViolation,
    /// How many more times its statements may search for the near spellings of an unknown name.
    pub(super) spelling_searches: usize,
}

/// What a commit did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Committed {
    /// The edges that were inserted and were not there.
    pub edges_added: u64,
    /// The edges that were removed and were there.
    pub edges_removed: u64,
    /// The records that were inserted.
    pub records_added: u64,
    /// The records that were removed, by themselves or with their edges.
    pub records_removed: u64,
    /// The violations of the schema that were let through.
    pub warnings: Vec<Diagnostic>,
}

impl<'db> Transaction<'db> {
    pub(crate) fn begin(db: &'db Database) -> Result<Self> {
        let (draft, before) = db.begin()?;
        let (edits, touched, summary, on_violation) = Default::default();
        Ok(Transaction {
            db,
            draft,
            graph_bytes: Edits::rewritable_bytes(&before.store),
            before,
            edits,
            touched,
            summary,
            on_violation,
            spelling_searches: super::update::SPELLING_SEARCHES,
        })
    }

    /// Adds an edge, if it is not there. A `&str` or `String` is taken as a name.
    pub fn insert(
        &mut self,
        source: impl Into<Term>,
        label: &str,
        target: impl Into<Term>,
    ) -> Result<()> {
        self.set_edge(&source.into(), label, &target.into(), true)
    }

    /// Removes an edge, if it is there, with all of its records.
    pub fn remove(
        &mut self,
        source: impl Into<Term>,
        label: &str,
        target: impl Into<Term>,
    ) -> Result<()> {
        self.set_edge(&source.into(), label, &target.into(), false)
    }

    /// Adds an edge, if it is not there, and adds `record` after the records that it has.
    pub fn insert_record(
        &mut self,
        source: impl Into<Term>,
        label: &str,
        target: impl Into<Term>,
        record: &Record,
    ) -> Result<()> {
        let [source, target] = encode_ends(&source.into(), &target.into())?;
        self.make_room()?;
        record.with_encoded(|record| self.edits.add_record(&source, label, &target, record))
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
        let [source, target] = encode_ends(&source.into(), &target.into())?;
        self.make_room()?;
        record.with_encoded(|record| self.edits.remove_record(&source, label, &target, record))
    }

    pub(crate) fn set_edge(
        &mut self,
        source: &Term,
        label: &str,
        target: &Term,
        present: bool,
    ) -> Result<()> {
        let [source, target] = encode_ends(source, target)?;
        self.make_room()?;
        Ok(self.edits.edge(&source, label, &target, present)?)
    }

    /// Puts a node in the graph, to stay there even while it has no edge.
    pub fn add_node(&mut self, node: impl Into<Term>) -> Result<()> {
        self.make_room()?;
        Ok(self.edits.pin(&node.into().checked()?.encode(), true)?)
    }

    /// Undoes [`add_node`](Self::add_node) for the node with this stored form.
    pub(super) fn unpin(&mut self, node: &[u8]) -> Result<()> {
        self.make_room()?;
        Ok(self.edits.pin(node, false)?)
    }

    /// Removes a node and all of its edges.
    pub fn remove_node(&mut self, node: impl Into<Term>) -> Result<()> {
        let (term, graph) = (node.into().checked()?.encode(), self.graph()?);
        let Some(node) = graph.store.node(&term)? else {
            return Ok(());
        };
        // Staged apart, so that a failure half-way removes nothing.
        let (terms, mut edits) = (graph.store.terms()?, Edits::default());
        for (label, id) in graph.store.labels().iter().zip(0..) {
            for backward in [false, true] {
                for &other in graph.store.adjacency(id, backward)?.neighbours(node)? {
                    let (source, target) = if backward {
                        (terms.get(other)?, &term[..])
                    } else {
                        (&term[..], terms.get(other)?)
                    };
                    edits.edge(source, &label.name, target, false)?;
                    self.check_budget(edits.bytes())?;
                }
            }
        }
        edits.pin(&term, false)?;
        self.edits = edits;
        Ok(())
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
        self.flush()?;
        let checkpoint = self.draft.checkpoint();
        let touched = self.touched.clone();
        let summary = self.summary.clone();
        super::update::execute(self, update, options).inspect_err(|_| {
            self.draft.restore(checkpoint);
            self.edits = Edits::default();
            self.touched = touched;
            self.summary = summary;
        })
    }

    /// What to do at commit if a node would have no type in the declared schema.
    pub fn on_violation(&mut self, on_violation: OnViolation) {
        self.on_violation = on_violation;
    }

    /// The graph as it would be if the transaction were committed now.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        self.flush()?;
        // Typing and naming are done on the side, because the commit does them from the start.
        let checkpoint = self.draft.checkpoint();
        let typed = enforce(
            &mut self.draft,
            &self.before,
            Change::Touched(self.touched.clone()),
            OnViolation::Warn,
            &Cancel::new(),
        );
        let snapshot = typed.and_then(|_| {
            self.draft
                .name_classes(name_classes(&self.draft.snapshot()?)?);
            self.graph().map(Snapshot::new)
        });
        self.draft.restore(checkpoint);
        snapshot
    }

    /// Runs a statement on [`snapshot`](Self::snapshot).
    pub fn query(&mut self, statement: &str) -> Result<Rows> {
        self.snapshot()?.query(statement)
    }

    /// Makes the changes durable and shows them to later readers, all at once.
    pub fn commit(mut self) -> Result<Committed> {
        let graph = self.graph()?;
        let is_due_a_rebuild = self
            .draft
            .is_due_a_rebuild(&graph.store, self.summary.edges_added > 0);
        drop(graph);
        let cancel = Cancel::new();
        let Transaction {
            db,
            mut draft,
            before,
            touched,
            mut summary,
            on_violation,
            ..
        } = self;
        if touched.is_empty() && !draft.is_changed() {
            return Ok(summary);
        }
        // This is how a graph that is built edge by edge comes to have useful classes, and how one
        // whose nodes come and go keeps its size.
        let change = if is_due_a_rebuild {
            draft.rebuild(draft.batch(cancel.flag().clone())?, HINTS)?;
            Change::Rebuilt
        } else {
            Change::Touched(touched)
        };
        summary.warnings = enforce(&mut draft, &before, change, on_violation, &cancel)?.warnings;
        drop(before);
        db.commit(draft).map(|()| summary)
    }

    /// The edges and nodes as they are now. Their declared types may be out of date.
    pub(crate) fn graph(&mut self) -> Result<Arc<Graph>> {
        self.flush()?;
        Graph::new(self.draft.snapshot()?, self.before.settings)
    }

    /// Fails if there is no room for this many `bytes` beside the draft.
    pub(super) fn check_budget(&self, bytes: usize) -> Result<()> {
        if self.draft.bytes() + bytes <= self.before.settings.memory / 2 {
            return Ok(());
        }
        let error = Error::new(
            ErrorKind::Limit,
            "the transaction needs more than half of the memory budget",
        );
        Err(error.help("commit in smaller parts, use a bulk load, or raise the budget"))
    }

    /// Makes room for one more edit, or fails if the draft has outgrown its share of the budget.
    fn make_room(&mut self) -> Result<()> {
        let memory = self.before.settings.memory;
        // Edits are applied together, since each flush reads their blocks anew. But the blocks that
        // they rewrite must not take the draft far past its half before that is noticed.
        let at_worst = self.draft.bytes() + self.edits.bytes_to_apply(self.graph_bytes);
        if self.edits.bytes() > memory / 8 || at_worst > memory / 2 + memory / 8 {
            self.flush()?;
        }
        self.check_budget(0)
    }

    /// Gives the draft the edits. If that fails, it is as it was and they are still to be given.
    fn flush(&mut self) -> Result<()> {
        if self.edits.is_empty() {
            return Ok(());
        }
        let checkpoint = self.draft.checkpoint();
        let applied = self
            .draft
            .apply(&self.edits, HINTS)
            .inspect_err(|_| self.draft.restore(checkpoint))?;
        self.edits = Edits::default();
        self.touched |= applied.touched;
        self.summary.edges_added += applied.added;
        self.summary.edges_removed += applied.removed;
        self.summary.records_added += applied.records_added;
        self.summary.records_removed += applied.records_removed;
        Ok(())
    }
}

impl std::fmt::Debug for Transaction<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Transaction").finish_non_exhaustive()
    }
}
