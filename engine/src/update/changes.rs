//! The changes of one transaction, which wait as edits and then go to a draft of the store.

use std::sync::Arc;

use roaring::RoaringBitmap;
use wendb_storage::{Applied, Draft, Edits};
use wendb_value::encoding::encode_ends;

use super::relationships::Waiting;
use super::unknown_names::SPELLING_SEARCHES;
use crate::catalog::classes::HINTS;
use crate::catalog::graph::Graph;
use crate::catalog::keys::enforce_keys;
use crate::catalog::numbering::Numbering;
use crate::catalog::schema::declared::{Change, enforce};
use crate::io::load::{Destination, Filled, Source, fill, name_classes, rehearse};
use crate::{
    Cancel, Diagnostic, Error, ErrorKind, LoadOptions, LoadReport, OnViolation, Record, Result,
    Schema, Term,
};

/// What a transaction has changed so far.
pub struct Changes<'db> {
    pub draft: Draft<'db>,
    before: Arc<Graph>,
    /// Changes that the draft has yet to be given.
    pub(super) edits: Edits,
    /// What those mean for relationships.
    pub(super) waiting: Waiting,
    /// The numbering after the edits, and that of the draft without them.
    pub(super) numbering: Numbering,
    draft_numbering: Numbering,
    /// The draft's edges and records, once they have been asked for.
    flushed: Option<Arc<Graph>>,
    /// About how large all of the graph's blocks are, so that no edits can rewrite more.
    graph_bytes: usize,
    touched: RoaringBitmap,
    summary: Committed,
    /// The schema that a load has brought, which the commit stores.
    schema: Option<Schema>,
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
    /// How many times [`set`](crate::Transaction::set) has changed a record.
    pub records_changed: u64,
    /// The violations of the schema that were let through.
    pub warnings: Vec<Diagnostic>,
}

impl<'db> Changes<'db> {
    pub fn begin(db: &'db dyn Destination) -> Result<Self> {
        let (draft, before) = db.begin()?;
        let numbering = Numbering::of_transaction();
        Ok(Changes {
            draft,
            waiting: Waiting::default(),
            draft_numbering: numbering.clone(),
            numbering,
            flushed: None,
            schema: None,
            graph_bytes: Edits::rewritable_bytes(&before.store),
            before,
            edits: Edits::default(),
            touched: RoaringBitmap::new(),
            summary: Committed::default(),
            spelling_searches: SPELLING_SEARCHES,
        })
    }

    pub fn set_edge(
        &mut self,
        source: &Term,
        label: &str,
        target: &Term,
        present: bool,
    ) -> Result<()> {
        let [source, target] = encode_ends(source, target)?;
        self.make_room()?;
        self.set_encoded_edge(&source, label, &target, present)
    }

    pub fn insert_record(
        &mut self,
        source: &Term,
        label: &str,
        target: &Term,
        record: &Record,
    ) -> Result<()> {
        let [source, target] = encode_ends(source, target)?;
        self.make_room()?;
        record.with_encoded(|record| self.edits.add_record(&source, label, &target, record))?;
        self.waiting.keep_edge(&source, label, &target);
        Ok(())
    }

    /// See [`Edits::add_first_record`].
    pub fn insert_first_record(&mut self, source: &Term, label: &str, target: &Term) -> Result<()> {
        let [source, target] = encode_ends(source, target)?;
        self.make_room()?;
        Ok(self.edits.add_first_record(&source, label, &target)?)
    }

    /// Sets whether the node with this stored form stays in the graph while it has no edge.
    pub fn pin(&mut self, node: &[u8], is_pinned: bool) -> Result<()> {
        self.make_room()?;
        Ok(self.edits.pin(node, is_pinned)?)
    }

    /// Removes a node and all of its edges.
    pub fn remove_node(&mut self, node: &Term) -> Result<()> {
        let term = node.checked()?.encode();
        let graph = self.graph()?;
        let Some(node) = graph.store.node(&term)? else {
            return Ok(());
        };
        // Staged apart, so that a failure half-way removes nothing.
        let (terms, mut edits) = (graph.store.terms()?, Edits::default());
        let mut numbering = self.numbering.clone();
        for (label, id) in graph.store.labels().iter().zip(0..) {
            for backward in [false, true] {
                for &other in graph.store.adjacency(id, backward)?.neighbours(node)? {
                    let (source, target) = if backward {
                        (terms.get(other)?, &term[..])
                    } else {
                        (&term[..], terms.get(other)?)
                    };
                    edits.edge(source, &label.name, target, false)?;
                    numbering.note_removal(source, &label.name, target);
                    self.check_budget(edits.bytes() + numbering.bytes() - self.numbering.bytes())?;
                }
            }
        }
        edits.pin(&term, false)?;
        self.edits = edits;
        self.numbering = numbering;
        Ok(())
    }

    /// Adds the edges of `source`: all of them, or on any error none.
    pub fn load(&mut self, source: Source, options: &LoadOptions) -> Result<LoadReport> {
        if options.read.dry_run {
            return rehearse(&*self.graph()?, source, options);
        }
        let report = self.undo_on_error(|changes| {
            let graph = changes.graph()?;
            let Filled { report, touched } = fill(
                &mut changes.draft,
                &graph,
                &mut changes.numbering,
                source,
                options,
            )?;
            changes.check_budget(0)?;
            changes.graph_bytes = Edits::rewritable_bytes(&changes.draft.snapshot()?);
            changes.touched |= touched;
            Ok(report)
        })?;
        self.forget_edits();
        self.summary.edges_added += report.edges_added;
        self.summary.records_added += report.records_added;
        self.summary.edges_removed += report.edges_removed;
        self.summary.records_removed += report.records_removed;
        if options.schema.is_some() {
            self.schema.clone_from(&options.schema);
        }
        Ok(report)
    }

    /// Does `work`. If that fails, the changes are as they were before it.
    pub fn undo_on_error<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.flush()?;
        let checkpoint = self.draft.checkpoint();
        let touched = self.touched.clone();
        let summary = self.summary.clone();
        let numbering = self.numbering.clone();
        work(self).inspect_err(|_| {
            self.draft.restore(checkpoint);
            self.numbering = numbering;
            self.forget_edits();
            self.touched = touched;
            self.summary = summary;
        })
    }

    /// The graph as it would be if they were committed now, with its types.
    pub fn typed_graph(&mut self) -> Result<Arc<Graph>> {
        self.flush()?;
        self.numbering.watch_all();
        // Typing and naming are done on the side, because the commit does them from the start.
        let checkpoint = self.draft.checkpoint();
        let change = Change::of(&self.draft, self.schema.as_ref(), self.touched.clone());
        let typed = enforce(
            &mut self.draft,
            &self.before,
            change,
            OnViolation::Warn,
            &Cancel::new(),
        );
        let snapshot = typed.and_then(|_| {
            self.draft
                .name_classes(name_classes(&self.draft.snapshot()?)?);
            self.graph()
        });
        self.draft.restore(checkpoint);
        snapshot
    }

    /// Makes the changes durable and shows them to later readers, all at once.
    pub fn commit(mut self, db: &dyn Destination, on_violation: OnViolation) -> Result<Committed> {
        let graph = self.graph()?;
        let is_due_a_rebuild = self
            .draft
            .is_due_a_rebuild(&graph.store, self.summary.edges_added > 0);
        drop(graph);
        self.flushed = None;
        let cancel = Cancel::new();
        let Changes {
            mut draft,
            before,
            touched,
            mut summary,
            schema,
            ..
        } = self;
        if touched.is_empty() && !draft.is_changed() {
            return Ok(summary);
        }
        enforce_keys(&draft, &before, Some(&touched))?;
        // This is how a graph that is built edge by edge comes to have useful classes, and how one
        // whose nodes come and go keeps its size.
        if is_due_a_rebuild {
            draft.rebuild(draft.batch(cancel.flag().clone())?, HINTS)?;
        }
        let change = Change::of(&draft, schema.as_ref(), touched);
        summary.warnings = enforce(&mut draft, &before, change, on_violation, &cancel)?.warnings;
        drop(before);
        db.commit(draft).map(|()| summary)
    }

    /// The edges and nodes as they are now. Their declared types may be out of date.
    pub fn graph(&mut self) -> Result<Arc<Graph>> {
        self.flush()?;
        Graph::numbered(
            self.draft.snapshot()?,
            self.before.settings,
            self.numbering.clone(),
        )
    }

    /// [`graph`](Self::graph), for a query that may hand out any of its relationships.
    pub fn graph_with_handles(&mut self) -> Result<Arc<Graph>> {
        self.flush()?;
        self.numbering.watch_all();
        self.graph()
    }

    /// The edges and nodes without the edits that still wait. Only the first call after a flush costs
    /// anything.
    pub(super) fn flushed(&mut self) -> Result<Arc<Graph>> {
        if let Some(graph) = &self.flushed {
            return Ok(graph.clone());
        }
        let numbering = self.draft_numbering.clone();
        let graph = Graph::numbered(self.draft.snapshot()?, self.before.settings, numbering)?;
        Ok(self.flushed.insert(graph).clone())
    }

    /// Fails if there is no room for this many `bytes` beside the draft.
    pub(super) fn check_budget(&self, bytes: usize) -> Result<()> {
        if self.draft.bytes() + self.numbering.bytes() + bytes <= self.before.settings.memory / 2 {
            return Ok(());
        }
        let error = Error::new(
            ErrorKind::Limit,
            "the transaction needs more than half of the memory budget",
        );
        Err(error.help("commit in smaller parts, use a bulk load, or raise the budget"))
    }

    /// Makes room for one more edit, or fails if the draft has outgrown its share of the budget.
    pub(super) fn make_room(&mut self) -> Result<()> {
        let memory = self.before.settings.memory;
        // Edits are applied together, since each flush reads their blocks anew. But the blocks that
        // they rewrite must not take the draft far past its half before that is noticed.
        let at_worst = self.draft.bytes() + self.edits.bytes_to_apply(self.graph_bytes);
        if self.edits.bytes() > memory / 8
            || at_worst > memory / 2 + memory / 8
            || self.edits.are_slow_to_look_into()
        {
            self.flush()?;
        }
        self.check_budget(0)
    }

    /// Gives the draft the edits. If that fails, it is as it was and they are still to be given.
    pub(super) fn flush(&mut self) -> Result<()> {
        if self.edits.is_empty() {
            return Ok(());
        }
        let checkpoint = self.draft.checkpoint();
        let [first, second] = self
            .apply()
            .inspect_err(|_| self.draft.restore(checkpoint))?;
        self.waiting
            .settle(&first.found_places, &mut self.numbering);
        self.forget_edits();
        self.count(first);
        self.count(second);
        Ok(())
    }

    /// Applies the edits, and then removes the edges whose last relationship they have deleted.
    fn apply(&mut self) -> Result<[Applied; 2]> {
        let first = self.draft.apply(&self.edits, HINTS)?;
        let removals = self.waiting.emptied_edges(&self.draft)?;
        let second = match removals.is_empty() {
            true => Applied::default(),
            false => self.draft.apply(&removals, HINTS)?,
        };
        Ok([first, second])
    }

    fn count(&mut self, applied: Applied) {
        self.touched |= applied.touched;
        self.summary.edges_added += applied.added;
        self.summary.edges_removed += applied.removed;
        self.summary.records_added += applied.records_added;
        self.summary.records_removed += applied.records_removed;
        self.summary.records_changed += applied.records_changed;
    }

    /// Starts anew from the draft as it is.
    fn forget_edits(&mut self) {
        self.edits = Edits::default();
        self.waiting = Waiting::default();
        self.draft_numbering = self.numbering.clone();
        self.flushed = None;
    }
}
