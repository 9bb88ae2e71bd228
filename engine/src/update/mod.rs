//! Statements that write.
//!
//! The operations of a statement run in order. One with a `WHERE` clause matches it against the
//! graph as the earlier operations left it, then deletes, and then inserts, so it never sees its
//! own changes. In a block of data, names mean what they would in a query before the statement.

mod blank_nodes;
mod by_key;
mod changes;
pub mod cypher;
pub mod keys;
mod properties;
mod relationships;
mod remarks;
mod removal;
pub mod repair;
mod template;
mod unknown_names;
pub mod upkeep;

use std::sync::Arc;

use wendb_query::algebra::{
    Action, Context, EdgeTemplate, Form, Pattern, Query, Variable, without_repeats,
};
use wendb_query::automaton::Condition;
use wendb_value::Semantics;
use wendb_value::encoding::Parts;

use self::blank_nodes::BlankNodes;
pub use self::changes::{Changes, Committed};
use self::remarks::{Remarks, Spared};
use self::removal::{Block, Removable};
use self::template::{Instance, Solution, Template, TemplateMaker};
use self::unknown_names::UnknownNames;
use crate::catalog::edge::Edge;
use crate::catalog::graph::{Graph, notes};
use crate::catalog::names::{Names, check_prefixes};
use crate::catalog::numbers::settle_update;
use crate::run::task::Task;
use crate::traverse::{self, Control};
use crate::{Diagnostic, Error, QueryOptions, Result, Rows, Term};

/// At most this many records that a template leaves out are looked at again, for a warning.
const WATCHED_RECORDS: usize = 256;

/// Makes the changes that `text` asks for, and returns the warnings about it. After an error, some
/// of them may have been made.
pub fn execute(
    changes: &mut Changes,
    text: &str,
    options: &QueryOptions,
) -> Result<Vec<Diagnostic>> {
    if options.through.is_some() {
        return Err(Error::input("a mapping's target cannot be written to"));
    }
    let update = wendb_query::parse_update(text, options.dialect())?;
    let before = changes.graph()?;
    let mut options = options.clone();
    options.limits.rows = None;
    let mut writer = Writer {
        changes,
        text,
        control: traverse::control(&before, &options.limits),
        options,
        blanks: BlankNodes::after(before.blank_scopes()?),
        before,
        warnings: Vec::new(),
        remarks: Remarks::new(&update),
        spared: Vec::new(),
        unknown_names: UnknownNames::default(),
    };
    for operation in update.operations {
        writer.control.check_user()?;
        let context = operation.context;
        let semantics = operation.semantics;
        check_prefixes(&writer.before.prefixes, &context)?;
        match operation.action {
            Action::InsertData(edges) => writer.insert_data(&context, edges)?,
            Action::DeleteData(edges) => writer.delete_data(&context, semantics, edges)?,
            Action::Modify {
                delete,
                insert,
                pattern,
            } => writer.modify(context, semantics, delete, insert, *pattern)?,
            Action::Clear => writer.clear()?,
        }
    }
    writer.finish()
}

struct Writer<'a, 'db> {
    changes: &'a mut Changes<'db>,
    text: &'a str,
    options: QueryOptions,
    control: Arc<Control>,
    /// The graph before the statement.
    before: Arc<Graph>,
    blanks: BlankNodes,
    warnings: Vec<Diagnostic>,
    remarks: Remarks,
    /// The first few records that templates have left out. The statement may yet delete them.
    spared: Vec<Spared>,
    unknown_names: UnknownNames,
}

impl Writer<'_, '_> {
    /// Returns the warnings about the statement.
    fn finish(mut self) -> Result<Vec<Diagnostic>> {
        if self.blanks.last_scope > self.before.blank_scopes()? {
            let scopes = self.blanks.last_scope.to_string();
            let draft = &mut self.changes.draft;
            draft.set_note(notes::BLANK_SCOPES, Some(scopes.into()));
        }
        self.forget_deleted_records(0)?;
        self.spared.sort_by_key(|spared| spared.span);
        self.spared.dedup_by_key(|spared| spared.span);
        self.warnings
            .extend(self.spared.iter().map(Spared::warning));
        if !self.unknown_names.is_empty() {
            let after = self.changes.graph()?;
            let searches = &mut self.changes.spelling_searches;
            self.warnings
                .extend(self.unknown_names.warnings(&after, searches)?);
        }
        self.warnings.extend(self.remarks.into_warnings());
        self.warnings
            .sort_by_key(|warning| warning.span().map(|span| span.start));
        Ok(self.warnings)
    }

    /// Keeps the spared records, from the one at `first` on, only if they are still there.
    fn forget_deleted_records(&mut self, first: usize) -> Result<()> {
        // All the operations of a statement have the same semantics.
        let Some(semantics) = self.spared.get(first).map(|spared| spared.semantics) else {
            return Ok(());
        };
        let mut left = Removable::new(self.changes.graph()?, semantics, Block::Template);
        for spared in self.spared.split_off(first) {
            if left.has(&spared.edge, &spared.values)? {
                self.spared.push(spared);
            }
        }
        Ok(())
    }

    /// Inserts what `template` has made.
    fn insert(&mut self, instance: Instance, template: &Template) -> Result<()> {
        let Instance { edge, record, .. } = instance;
        self.control.check_user()?;
        if record.is_some() {
            self.remarks.record_inserted(&edge, template);
        }
        self.remarks.rewritten(&edge);
        self.remarks.edge_inserted(&edge, template, &self.before)?;
        let Edge {
            source,
            label,
            target,
        } = edge;
        match record {
            Some(record) => self
                .changes
                .insert_record(&source, &label, &target, &record),
            None => self.changes.set_edge(&source, &label, &target, true),
        }
    }

    /// Deletes what `template` makes of `solution`. Returns false if that is a record which is not
    /// there.
    fn delete(
        &mut self,
        template: &Template,
        solution: &mut Solution,
        removable: &mut Removable,
    ) -> Result<bool> {
        self.control.check_user()?;
        let Some(instance) = template.instance(solution, &mut self.blanks) else {
            return Ok(true);
        };
        let Instance { edge, record, .. } = instance;
        if let Some(property) = instance.unbound.first() {
            // Where no record has even the other values, nothing was meant to go: the key is new.
            if let Some(values) = record.filter(|_| self.spared.len() < WATCHED_RECORDS)
                && removable.has(&edge, &values)?
            {
                self.spared.push(Spared {
                    edge,
                    values,
                    property: property.clone(),
                    semantics: removable.semantics,
                    span: template.span,
                });
            }
            return Ok(true);
        }
        let Some(written) = record else {
            return self.remove_edge(edge).map(|()| true);
        };
        let Some(taken) = removable.take(&edge, &written, template, solution)? else {
            return Ok(false);
        };
        self.remarks.record_deleted(&edge, &taken.record, template);
        self.changes
            .check_budget(removable.bytes + self.remarks.bytes)?;
        match (taken.is_last, removable.block) {
            (true, Block::Template) => self.remove_edge(edge.clone())?,
            (is_last, _) => {
                if is_last {
                    self.remarks.left_bare(&edge, template.span);
                }
                let number = removable.graph.numbering.number(&edge.key(), taken.place);
                self.changes.remove_numbered(&edge, number)?;
            }
        }
        solution.deleted.push((edge, taken.record));
        Ok(true)
    }

    fn remove_edge(&mut self, edge: Edge) -> Result<()> {
        self.remarks.rewritten(&edge);
        self.changes
            .set_edge(&edge.source, &edge.label, &edge.target, false)
    }

    /// The templates of a block of data, whose names mean what they did before the statement.
    fn data(&mut self, context: &Context, edges: Vec<EdgeTemplate>) -> Result<Vec<Template>> {
        let templates = self.templates(&self.before.clone(), context, edges, &[])?;
        // A template leaves out an edge that cannot be. In data it is a mistake.
        templates.iter().try_for_each(Template::check_source)?;
        Ok(templates)
    }

    fn insert_data(&mut self, context: &Context, edges: Vec<EdgeTemplate>) -> Result<()> {
        let mut solution = Solution::default();
        for template in self.data(context, edges)? {
            let instance = template.instance(&mut solution, &mut self.blanks);
            instance.map_or(Ok(()), |instance| self.insert(instance, &template))?;
        }
        Ok(())
    }

    fn delete_data(
        &mut self,
        context: &Context,
        semantics: Semantics,
        edges: Vec<EdgeTemplate>,
    ) -> Result<()> {
        let current = match edges.iter().any(|edge| edge.record.is_some()) {
            true => self.changes.graph()?,
            false => self.before.clone(),
        };
        let mut removable = Removable::new(current, semantics, Block::Data);
        let mut first_missing = None;
        for template in self.data(context, edges)? {
            if !self.delete(&template, &mut Solution::default(), &mut removable)? {
                first_missing.get_or_insert(template.span);
            }
        }
        self.warnings.extend(first_missing.map(|span| {
            let help = "give all of a record's properties, or match some with `DELETE WHERE`";
            let warning = Diagnostic::new("the edge has no such record").at(span);
            warning.with_help(Some(help.to_owned()))
        }));
        Ok(())
    }

    /// The graph as it is now, for `pattern` to be matched against.
    ///
    /// Bringing the declared types up to date costs as much as all that the transaction has
    /// changed. So that is done only for what reads them: `is`, and the walk of a document.
    fn graph_for(&mut self, pattern: &Pattern, context: &Context) -> Result<Arc<Graph>> {
        let graph = self.changes.graph()?;
        if graph.declared()?.is_none() {
            return Ok(graph);
        }
        let mut reads_types = !graph.documents()?.is_empty();
        let mut names = Names::new(&graph, &context.prefixes);
        for leaf in pattern.with_nested().into_iter().flat_map(Pattern::paths) {
            let conditions = wendb_query::lower(&leaf.path, false, &mut names)?.conditions;
            reads_types |= conditions
                .iter()
                .any(|each| matches!(each, Condition::Type(_)));
        }
        match reads_types {
            true => self.changes.typed_graph(),
            false => Ok(graph),
        }
    }

    fn modify(
        &mut self,
        context: Context,
        semantics: Semantics,
        delete: Vec<EdgeTemplate>,
        insert: Vec<EdgeTemplate>,
        pattern: Pattern,
    ) -> Result<()> {
        let graph = self.graph_for(&pattern, &context)?;
        let variables = delete
            .iter()
            .chain(&insert)
            .flat_map(EdgeTemplate::variables);
        let records = delete.iter().flat_map(|edge| &edge.matched);
        let columns = without_repeats(variables.chain(records));
        let columns: Vec<Variable> = columns.into_iter().cloned().collect();
        let delete = self.templates(&graph, &context, delete, &columns)?;
        let insert = self.templates(&graph, &context, insert, &columns)?;
        let mut removable = Removable::new(graph.clone(), semantics, Block::Template);
        let query = Query {
            cost: None,
            context,
            pattern: pattern.project(columns.clone()),
            form: Form::Select(columns),
            count: false,
            is_bare_path: false,
        };
        let task = Task::new(&graph, self.text, query, &self.options)?;
        self.warnings.extend(task.warnings_about_text()?);
        self.unknown_names.look_in(&task)?;
        let rows = Rows::start(task, &self.options)?;

        // The rows come from a snapshot, so edges can change while they are read. But one solution
        // may delete what another inserts, and the insertion has to come last.
        let spared_before = self.spared.len();
        let mut postponed = Vec::new();
        let mut postponed_bytes = 0;
        for row in rows {
            let mut solution = Solution::new(row?.into_terms(), &graph, &mut self.blanks)?;
            for template in &delete {
                self.delete(template, &mut solution, &mut removable)?;
            }
            for template in &insert {
                let Some(instance) = template.instance(&mut solution, &mut self.blanks) else {
                    continue;
                };
                if delete.is_empty() {
                    self.insert(instance, template)?;
                    continue;
                }
                self.remarks.values_left_out(&instance, &solution, template);
                postponed_bytes += instance.bytes();
                self.changes
                    .check_budget(postponed_bytes + removable.bytes)?;
                postponed.push((instance, template));
            }
        }
        // This comes before the insertions, one of which could pass for a record that has gone.
        self.forget_deleted_records(spared_before)?;
        let mut postponed = postponed.into_iter();
        postponed.try_for_each(|(instance, template)| self.insert(instance, template))
    }

    fn clear(&mut self) -> Result<()> {
        self.remarks.cleared();
        let graph = self.changes.graph()?;
        let store = &graph.store;
        for (label, id) in store.labels().iter().zip(0..) {
            store.for_each_row(id, false, |source, targets| {
                // Asking anew lets the cache evict the terms of earlier rows.
                let terms = store.terms()?;
                let term = |node| Parts::decode(terms.get(node)?).map(Term::from_parts);
                let source = term(source)?;
                self.control.check_user()?;
                targets.iter().try_for_each(|&target| {
                    let target = term(target)?;
                    self.changes.set_edge(&source, &label.name, &target, false)
                })
            })?;
        }
        let terms = store.terms()?;
        let mut pinned = store.pinned()?.into_iter();
        pinned.try_for_each(|node| self.changes.pin(terms.get(node)?, false))
    }

    /// Looks up the names in `edges`. Their variables are among `columns`.
    fn templates(
        &mut self,
        graph: &Graph,
        context: &Context,
        mut edges: Vec<EdgeTemplate>,
        columns: &[Variable],
    ) -> Result<Vec<Template>> {
        let warnings = settle_update(graph, &context.prefixes, &mut edges)?;
        self.warnings.extend(warnings);
        let mut maker = TemplateMaker {
            graph,
            names: Names::new(graph, &context.prefixes),
            columns,
            blanks: &mut self.blanks,
        };
        edges.into_iter().map(|edge| maker.template(edge)).collect()
    }
}
