//! Statements that write.
//!
//! The operations of a statement run in order. One with a `WHERE` clause matches it against the
//! graph as the earlier operations left it, then deletes, and then inserts, so it never sees its
//! own changes. In a block of data, names mean what they would in a query before the statement.

mod blank_nodes;
mod removal;
mod template;

use std::sync::Arc;

use wendb_query::algebra::{Action, Context, EdgeTemplate, Form, Pattern, Query, without_repeats};

use self::blank_nodes::BlankNodes;
use self::removal::{Fit, Removable};
use self::template::{Change, Edge, Instance, Solution, Template, TemplateMaker};
use super::task::Task;
use crate::catalog::graph::{Graph, notes};
use crate::catalog::names::{Names, check_prefixes};
use crate::catalog::numbers::settle_templates;
use crate::term::encoding::Parts;
use crate::traverse::{self, Control};
use crate::{Diagnostic, Error, QueryOptions, Record, Result, Rows, Snapshot, Term, Transaction};

/// Makes the changes that `text` asks for, and returns the warnings about it. After an error, some
/// of them may have been made.
pub fn execute(
    transaction: &mut Transaction,
    text: &str,
    options: &QueryOptions,
) -> Result<Vec<Diagnostic>> {
    if options.mapping.is_some() {
        return Err(Error::input("a mapping's target cannot be written to"));
    }
    let update = wendb_query::parse_update(text, options.dialect())?;
    let before = transaction.graph()?;
    let mut options = options.clone();
    options.limits.rows = None;
    let mut writer = Writer {
        transaction,
        text,
        control: traverse::control(&before, &options.limits),
        options,
        blanks: BlankNodes::after(before.blank_scopes()?),
        before,
        warnings: Vec::new(),
    };
    for operation in update.operations {
        let context = operation.context;
        check_prefixes(&writer.before.prefixes, &context)?;
        match operation.action {
            Action::InsertData(edges) => writer.data(&context, edges, Change::Insert)?,
            Action::DeleteData(edges) => writer.data(&context, edges, Change::Delete)?,
            Action::Modify {
                delete,
                insert,
                pattern,
            } => writer.modify(context, delete, insert, *pattern)?,
            Action::Clear => writer.clear()?,
        }
    }
    if writer.blanks.last_scope > writer.before.blank_scopes()? {
        let scopes = writer.blanks.last_scope.to_string();
        let draft = &mut writer.transaction.draft;
        draft.set_note(notes::BLANK_SCOPES, Some(scopes.into()));
    }
    Ok(writer.warnings)
}

struct Writer<'a, 'db> {
    transaction: &'a mut Transaction<'db>,
    text: &'a str,
    options: QueryOptions,
    control: Arc<Control>,
    /// The graph before the statement.
    before: Arc<Graph>,
    blanks: BlankNodes,
    warnings: Vec<Diagnostic>,
}

impl Writer<'_, '_> {
    fn insert(&mut self, Instance { edge, record }: Instance) -> Result<()> {
        self.control.check_user()?;
        let Edge {
            source,
            label,
            target,
        } = edge;
        match record {
            Some(record) => self
                .transaction
                .insert_record(source, &label, target, &record),
            None => self.transaction.insert(source, &label, target),
        }
    }

    /// Returns false if a record was to be deleted, and none fits it `at_least` so well.
    fn delete(
        &mut self,
        instance: Instance,
        removable: &mut Removable,
        at_least: Fit,
    ) -> Result<bool> {
        self.control.check_user()?;
        let Instance { edge, record } = instance;
        let Some(written) = record else {
            self.transaction
                .remove(edge.source, &edge.label, edge.target)?;
            return Ok(true);
        };
        let Some(stored) = removable.take(&edge, &written, at_least)? else {
            return Ok(false);
        };
        self.transaction.check_budget(removable.bytes)?;
        self.transaction
            .remove_record(edge.source, &edge.label, edge.target, &stored)?;
        Ok(true)
    }

    fn data(&mut self, context: &Context, edges: Vec<EdgeTemplate>, change: Change) -> Result<()> {
        let graph = self.before.clone();
        let removes_records =
            change == Change::Delete && edges.iter().any(|edge| edge.record.is_some());
        let current = if removes_records {
            self.transaction.graph()?
        } else {
            graph.clone()
        };
        let mut removable = Removable::new(Snapshot::new(current), context.language);
        let mut has_warned = false;
        let mut solution = Solution::default();
        for template in self.templates(&graph, context, edges, &[])? {
            // A template leaves out an edge that cannot be. In data it is a mistake.
            template.check_source()?;
            let Some(instance) = template.instance(&mut solution, &mut self.blanks, change) else {
                continue;
            };
            if change == Change::Insert {
                self.insert(instance)?;
            } else if !self.delete(instance, &mut removable, Fit::EqualValues)? && !has_warned {
                has_warned = true;
                let help = "give all of a record's properties, or match some with `DELETE WHERE`";
                let warning = Diagnostic::new("the edge has no such record").at(template.span);
                self.warnings.push(warning.with_help(Some(help.to_owned())));
            }
        }
        Ok(())
    }

    fn modify(
        &mut self,
        context: Context,
        delete: Vec<EdgeTemplate>,
        insert: Vec<EdgeTemplate>,
        pattern: Pattern,
    ) -> Result<()> {
        let graph = self.transaction.snapshot()?.0;
        let variables = delete
            .iter()
            .chain(&insert)
            .flat_map(EdgeTemplate::variables);
        let columns = without_repeats(variables);
        let columns: Vec<String> = columns.into_iter().map(str::to_owned).collect();
        let delete = self.templates(&graph, &context, delete, &columns)?;
        let insert = self.templates(&graph, &context, insert, &columns)?;
        let mut removable = Removable::new(Snapshot::new(graph.clone()), context.language);
        let query = Query {
            cost: None,
            context,
            pattern: pattern.project(columns.clone()),
            form: Form::Select(columns),
            count: false,
            is_bare_path: false,
        };
        let task = Task::new(&graph, self.text, query, &self.options)?;
        let rows = Rows::start(task, &self.options)?;
        self.warnings.extend(rows.warnings()?);

        // The rows come from a snapshot, so edges can change while they are read. But one solution
        // may delete what another inserts, and the insertion has to come last.
        let mut postponed = Vec::new();
        let mut postponed_bytes = 0;
        for row in rows {
            let mut solution = Solution::new(row?.into_terms(), &graph, &mut self.blanks)?;
            for template in &delete {
                if let Some(instance) =
                    template.instance(&mut solution, &mut self.blanks, Change::Delete)
                {
                    self.delete(instance, &mut removable, Fit::Wider)?;
                }
            }
            for template in &insert {
                match template.instance(&mut solution, &mut self.blanks, Change::Insert) {
                    Some(instance) if delete.is_empty() => self.insert(instance)?,
                    Some(instance) => {
                        postponed_bytes += instance.edge.bytes()
                            + instance.record.as_ref().map_or(0, Record::bytes);
                        self.transaction.check_budget(postponed_bytes)?;
                        postponed.push(instance);
                    }
                    None => {}
                }
            }
        }
        let mut postponed = postponed.into_iter();
        postponed.try_for_each(|instance| self.insert(instance))
    }

    fn clear(&mut self) -> Result<()> {
        let graph = self.transaction.graph()?;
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
                    self.transaction
                        .set_edge(&source, &label.name, &target, false)
                })
            })?;
        }
        let terms = store.terms()?;
        let mut pinned = store.pinned()?.into_iter();
        pinned.try_for_each(|node| self.transaction.unpin(terms.get(node)?))
    }

    /// Looks up the names in `edges`. Their variables are among `columns`.
    fn templates(
        &mut self,
        graph: &Graph,
        context: &Context,
        mut edges: Vec<EdgeTemplate>,
        columns: &[String],
    ) -> Result<Vec<Template>> {
        let warnings = settle_templates(graph, &context.prefixes, &mut edges)?;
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
