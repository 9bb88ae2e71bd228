//! Statements that write.
//!
//! The operations of a statement run in order. One with a `WHERE` clause matches it against the
//! graph as the earlier operations left it, then deletes, and then inserts, so it never sees its
//! own changes. In a block of data, names mean what they would in a query before the statement.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use wendb_query::algebra::{
    Action, Context, EdgeTemplate, Form, Pattern, Property, Query, TemplateTerm, TermPattern,
    without_repeats,
};
use wendb_query::syntax::tree::{Constant, Span};

use super::record_removal::{Edge, Fit, Removable};
use super::task::Task;
use crate::catalog::graph::{Graph, notes};
use crate::catalog::names::{Names, check_prefixes};
use crate::catalog::numbers::settle_templates;
use crate::term::encoding::{Parts, encode_ends};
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

#[derive(Clone, Copy, PartialEq, Eq)]
enum Change {
    Insert,
    Delete,
}

/// Labels a statement's new blank nodes as a load does a file's: `_:f3-b` is `_:b` of scope 3.
struct BlankNodes {
    /// The highest scope that is in use.
    last_scope: u64,
    /// The scope of the nodes that come with a label, once there is one.
    labelled_scope: Option<u64>,
    /// The scope of those that are only numbered.
    numbered_scope: Option<u64>,
    numbered: u64,
}

impl BlankNodes {
    fn after(last_scope: u64) -> BlankNodes {
        BlankNodes {
            last_scope,
            labelled_scope: None,
            numbered_scope: None,
            numbered: 0,
        }
    }

    fn scope(slot: &mut Option<u64>, last_scope: &mut u64) -> u64 {
        *slot.get_or_insert_with(|| {
            *last_scope += 1;
            *last_scope
        })
    }

    /// The one node of this statement that has `label`.
    fn labelled(&mut self, label: &str) -> Term {
        let scope = Self::scope(&mut self.labelled_scope, &mut self.last_scope);
        Term::Blank(format!("f{scope}-{label}"))
    }

    /// A node that is like no other.
    fn fresh(&mut self) -> Term {
        let scope = Self::scope(&mut self.numbered_scope, &mut self.last_scope);
        self.numbered += 1;
        Term::Blank(format!("f{scope}-{}", self.numbered))
    }
}

/// A source, label, target or value of a template, with its names looked up.
enum Piece {
    Constant(Term),
    /// The value in this column of a solution.
    Column(usize),
    /// A new node for each solution.
    Blank(String),
}

struct Template {
    pieces: [Piece; 3],
    /// The name and the value of each property.
    record: Option<Vec<(String, Piece)>>,
    /// Where its source stands.
    span: Span,
}

/// An edge to insert or delete, or one of its records.
struct Instance {
    edge: Edge,
    record: Option<Record>,
}

/// One solution, and the blank nodes that have been made for it.
#[derive(Default)]
struct Solution {
    values: Vec<Term>,
    blanks: HashMap<String, Term>,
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
            if let [Piece::Constant(source @ Term::Literal(_)), ..] = &template.pieces {
                encode_ends(source, source).map_err(|error| error.at(template.span))?;
            }
            let Some(instance) = self.instance(&template, &mut solution, change) else {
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
            let mut solution = self.solution(&graph, row?.into_terms())?;
            for template in &delete {
                if let Some(instance) = self.instance(template, &mut solution, Change::Delete) {
                    self.delete(instance, &mut removable, Fit::Wider)?;
                }
            }
            for template in &insert {
                match self.instance(template, &mut solution, Change::Insert) {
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

    /// Gives the blank nodes that `BNODE` made their labels in the graph.
    fn solution(&mut self, graph: &Graph, mut values: Vec<Term>) -> Result<Solution> {
        for value in &mut values {
            if let Term::Blank(label) = value
                && graph.store.node(&Parts::Blank(label).encode())?.is_none()
            {
                *value = self.blanks.labelled(label);
            }
        }
        Ok(Solution {
            values,
            blanks: HashMap::new(),
        })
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
        let names = Names::new(graph, &context.prefixes);
        let mut templates = Vec::new();
        for edge in edges {
            let span = match &edge.source {
                TemplateTerm::Given(TermPattern::Constant(constant)) => constant.span(),
                _ => edge.span,
            };
            let label = match edge.label {
                TemplateTerm::Given(TermPattern::Constant(Constant::Name(label))) => {
                    Piece::Constant(Term::Name(names.label_to_write(&label)?))
                }
                variable => self.piece(variable, &names, columns)?,
            };
            let source = self.piece(edge.source, &names, columns)?;
            let target = self.piece(edge.target, &names, columns)?;
            let labels = match &label {
                Piece::Constant(label) => graph
                    .store
                    .label_id(label.text())
                    .map_or(0..0, |id| id..id + 1),
                _ => 0..graph.store.labels().len() as u32,
            };
            let record = edge.record.map(|properties| {
                let properties = properties.into_iter();
                properties
                    .map(|property| self.property(property, labels.clone(), &names, columns))
                    .collect()
            });
            let record = record.transpose()?;
            templates.push(Template {
                pieces: [source, label, target],
                record,
                span,
            });
        }
        Ok(templates)
    }

    /// `labels` are those that its edge may have.
    fn property(
        &mut self,
        property: Property,
        labels: Range<u32>,
        names: &Names,
        columns: &[String],
    ) -> Result<(String, Piece)> {
        let value = match property.value {
            TermPattern::Constant(constant) => Piece::Constant(names.value(&constant)?),
            variable => self.piece(TemplateTerm::Given(variable), names, columns)?,
        };
        Ok((names.property_to_write(labels, &property.name)?, value))
    }

    fn piece(&mut self, term: TemplateTerm, names: &Names, columns: &[String]) -> Result<Piece> {
        Ok(match term {
            TemplateTerm::Given(TermPattern::Variable(name)) => {
                let column = columns.iter().position(|column| *column == name);
                Piece::Column(column.expect("a template's variables are selected"))
            }
            TemplateTerm::Given(TermPattern::Constant(constant)) => {
                let bound = names.find_node(&constant)?;
                Piece::Constant(match (bound.term, bound.node) {
                    // A label that the graph does not have is the statement's own.
                    (Term::Blank(label), None) => self.blanks.labelled(&label),
                    (term, _) => term,
                })
            }
            TemplateTerm::Blank(label) => Piece::Blank(label),
            TemplateTerm::Skolem(..) => unreachable!("only `CONSTRUCT` has Skolem terms"),
        })
    }

    fn term(&mut self, piece: &Piece, solution: &mut Solution) -> Term {
        match piece {
            Piece::Constant(term) => term.clone(),
            Piece::Column(column) => solution.values[*column].clone(),
            Piece::Blank(label) => {
                let node = solution.blanks.entry(label.clone());
                node.or_insert_with(|| self.blanks.fresh()).clone()
            }
        }
    }

    /// `None` if a variable is unbound, the source is a literal or the label is no name. An
    /// insertion only leaves out a property that is unbound, and a record in which all are.
    fn instance(
        &mut self,
        template: &Template,
        solution: &mut Solution,
        change: Change,
    ) -> Option<Instance> {
        let edge = match template
            .pieces
            .each_ref()
            .map(|piece| self.term(piece, solution))
        {
            [Term::Literal(_) | Term::Unbound, _, _] | [_, _, Term::Unbound] => return None,
            [source, Term::Name(label), target] => Edge {
                source,
                label,
                target,
            },
            _ => return None,
        };
        let Some(properties) = &template.record else {
            return Some(Instance { edge, record: None });
        };
        let values = properties
            .iter()
            .map(|(name, piece)| (name, self.term(piece, solution)));
        let record: Record = values
            .filter(|(_, value)| *value != Term::Unbound)
            .collect();
        let has_unbound = record.len() < properties.len();
        if has_unbound && change == Change::Delete {
            return None;
        }
        let record = Some(record).filter(|record| !(has_unbound && record.is_empty()));
        Some(Instance { edge, record })
    }
}
