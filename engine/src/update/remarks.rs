//! Warnings about what an update did that its author may not have meant.
//!
//! A later operation can make up for an earlier one, so these wait for the end of the statement.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use wendb_query::algebra::{Action, Update};
use wendb_value::{Semantics, Span};

use super::template::{Instance, Solution, Template};
use crate::catalog::edge::Edge;
use crate::catalog::graph::Graph;
use crate::catalog::numbers::leads_only_to_names;
use crate::{Diagnostic, Record, Result, Term, TermKind};

#[derive(Default)]
pub struct Remarks {
    /// The edges whose last record `DELETE DATA` has removed, each with the place that did so.
    bare: HashMap<Edge, Span>,
    /// Whether the statement inserts records at all. If not, `unnamed` is of no use.
    inserts_records: bool,
    /// By edge, the properties that its deleted records had and their templates did not name.
    unnamed: HashMap<Edge, Vec<String>>,
    /// The properties of deleted records that their new records lack.
    lost: BTreeSet<String>,
    /// The first template that wrote such a record.
    losing_place: Option<Span>,
    /// The labels that have been given a number for a target.
    numbered_labels: HashSet<u32>,
    /// The warning about the first of those that led only to names before.
    number_among_names: Option<Diagnostic>,
    /// About how much memory all this takes.
    pub bytes: usize,
}

impl Remarks {
    pub fn new(update: &Update) -> Remarks {
        let inserts_records = update
            .operations
            .iter()
            .any(|operation| match &operation.action {
                Action::InsertData(insert) | Action::Modify { insert, .. } => {
                    insert.iter().any(|edge| edge.record.is_some())
                }
                Action::DeleteData(_) | Action::Clear => false,
            });
        Remarks {
            inserts_records,
            ..Remarks::default()
        }
    }

    /// `template` has deleted `record` of `edge`.
    pub fn record_deleted(&mut self, edge: &Edge, record: &Record, template: &Template) {
        if !self.inserts_records {
            return;
        }
        for (name, _) in record.iter().filter(|(name, _)| !template.names(name)) {
            let names = self.unnamed.entry(edge.clone()).or_insert_with(|| {
                self.bytes += edge.bytes();
                Vec::new()
            });
            if !names.iter().any(|known| known == name) {
                self.bytes += 2 * size_of::<String>() + name.len();
                names.push(name.to_owned());
            }
        }
    }

    /// `template` has given `edge` a record.
    pub fn record_inserted(&mut self, edge: &Edge, template: &Template) {
        for name in self.unnamed.get(edge).into_iter().flatten() {
            // One that it names but has no value for is lost only if that very solution had it.
            if !template.names(name) && !self.lost.contains(name) {
                self.lost.insert(name.clone());
                self.losing_place.get_or_insert(template.span);
            }
        }
    }

    /// `template` has made `instance` of `solution`, to be inserted.
    pub fn values_left_out(
        &mut self,
        instance: &Instance,
        solution: &Solution,
        template: &Template,
    ) {
        let deleted = solution.deleted.iter();
        for (_, record) in deleted.filter(|(edge, _)| *edge == instance.edge) {
            for name in instance
                .unbound
                .iter()
                .filter(|name| record.get(name).is_some())
            {
                self.lost.insert(name.clone());
                self.losing_place.get_or_insert(template.span);
            }
        }
    }

    /// `template` has inserted `edge`. `before` is the graph before the statement.
    pub fn edge_inserted(
        &mut self,
        edge: &Edge,
        template: &Template,
        before: &Graph,
    ) -> Result<()> {
        let Edge { label, target, .. } = edge;
        if self.number_among_names.is_none()
            && matches!(target.kind(), TermKind::Integer | TermKind::Decimal)
            && let Some(id) = before.store.label_id(label)
            && self.numbered_labels.insert(id)
            && leads_only_to_names(before, id)?
        {
            let message = format!(
                "`{}` led only to names, and now also to the number {}, from which no path goes on",
                Term::name(label),
                target.text()
            );
            let help = format!(
                "the name is written `<{0}>`, and a program passes it as the text \"{0}\"",
                target.text()
            );
            let warning = Diagnostic::new(message).at(template.span);
            self.number_among_names = Some(warning.with_help(Some(help)));
        }
        Ok(())
    }

    /// The statement has gone on to delete every edge.
    pub fn cleared(&mut self) {
        *self = Remarks {
            inserts_records: self.inserts_records,
            ..Remarks::default()
        };
    }

    pub fn left_bare(&mut self, edge: &Edge, span: Span) {
        self.bare.insert(edge.clone(), span);
    }

    /// The statement has gone on to insert or delete `edge` itself, or to give it a record.
    pub fn rewritten(&mut self, edge: &Edge) {
        if !self.bare.is_empty() {
            self.bare.remove(edge);
        }
    }

    pub fn into_warnings(self) -> Vec<Diagnostic> {
        let warnings = [
            self.bare_edges(),
            self.lost_properties(),
            self.number_among_names,
        ];
        warnings.into_iter().flatten().collect()
    }

    fn lost_properties(&self) -> Option<Diagnostic> {
        let place = self.losing_place?;
        let names = self
            .lost
            .iter()
            .map(|name| format!("`{}`", Term::name(name)));
        let message = format!(
            "the deleted record also had {}, which the new record lacks",
            Vec::from_iter(names).join(" and ")
        );
        let help = "a template deletes and inserts whole records; to keep a property, match it \
                    in `WHERE` and give it a value in `INSERT`";
        Some(
            Diagnostic::new(message)
                .at(place)
                .with_help(Some(help.to_owned())),
        )
    }

    fn bare_edges(&self) -> Option<Diagnostic> {
        let (edge, &span) = self.bare.iter().min_by_key(|&(_, span)| span)?;
        let message = match self.bare.len() - 1 {
            0 => format!("the edge `{edge}` stays, though its last record is gone"),
            more => {
                format!("`{edge}` and {more} more stay as edges, though their records are gone")
            }
        };
        let help =
            format!("paths still follow such an edge; remove it with `DELETE DATA {{ {edge} }}`");
        Some(Diagnostic::new(message).at(span).with_help(Some(help)))
    }
}

/// A record that a `DELETE` template would have meant, but for an unbound variable.
pub struct Spared {
    pub edge: Edge,
    /// The values that the template did have.
    pub values: Record,
    /// The property that it had none for.
    pub property: String,
    pub semantics: Semantics,
    pub span: Span,
}

impl Spared {
    pub fn warning(&self) -> Diagnostic {
        let message = format!(
            "a record of `{}` is not deleted, because this template has no value for `{}`",
            self.edge,
            Term::name(&self.property)
        );
        let help = "a template deletes a whole record by any of its properties, so leave out \
                    those that a record may lack";
        let warning = Diagnostic::new(message).at(self.span);
        warning.with_help(Some(help.to_owned()))
    }
}
