//! The second night: reading a table as it was read before, so that its nodes keep their names.
//!
//! A database remembers a short plan of each table. One from a release that did not is *recognised*
//! by its nodes: if a node of the type `users` is called `users:3`, the table `users` has that prefix.

use wendb_value::Term;

use super::briefing::{Briefing, StoredGraph};
use super::layout::Layout;
use super::survey::Survey;
use crate::Result;
use crate::read::input::without_part_number;
use crate::read::plan::{ColumnPlan, LoadPlan, Role, Rows, TablePlan};
use crate::read::property::Kind;

/// A database remembers so many tables, and then forgets the one that was loaded longest ago.
const REMEMBERED_TABLES: usize = 1000;

/// A link may be empty in most rows, so this many nodes are asked for one.
const ASKED_NODES: usize = 100;

impl LoadPlan {
    pub(in crate::read) fn remember(&mut self, table: TablePlan) {
        self.tables.retain(|other| other.name != table.name);
        self.tables.push(table);
        self.tables
            .drain(..self.tables.len().saturating_sub(REMEMBERED_TABLES));
    }

    /// The table that had this `name`, or a name such as `users_0102` for `users_0103` and the same
    /// `headings`.
    pub(super) fn recall(&self, name: &str, headings: &[String]) -> Option<&TablePlan> {
        let has_all = |table: &&TablePlan| {
            let mut shaping = table
                .columns
                .iter()
                .filter(|it| it.role.is_some_and(Role::shapes_rows));
            shaping.all(|it| table.place_of(it, headings, headings.len()).is_some())
        };
        let is_a_part = |table: &&TablePlan| {
            without_part_number(&table.name) == without_part_number(name)
                && table.columns.iter().map(|it| &it.heading).eq(headings)
        };
        self.table(name)
            .filter(has_all)
            .or_else(|| self.tables.iter().rfind(is_a_part))
    }
}

/// What is worth knowing of `table` at its next load. That leaves out all that may differ from one
/// file to the next. Of a table that `is_alone`, it also leaves out what other tables may yet bring:
/// a type for its nodes, and a table for the ends of its edges.
pub fn summary(layout: &Layout, table: &Survey, is_alone: bool) -> TablePlan {
    let whole = layout.plan(table);
    let is_named_by_line = layout.rows == Rows::Nodes && layout.with(Role::Key).next().is_none();
    let column = |(place, column): (usize, ColumnPlan)| ColumnPlan {
        role: column.role.filter(|&role| match role {
            Role::Value => is_named_by_line,
            role => role != Role::Skip,
        }),
        kind: column
            .kind
            .filter(|&kind| kind == Kind::Text && table.guesses[place].doubt.is_none()),
        spelling: column.spelling,
        prefix: column.prefix.filter(|prefix| {
            let is_settled = !is_alone || table.given_columns[place].prefix.is_some();
            is_settled || !prefix.is_empty() || column.role == Some(Role::Link)
        }),
        to: column.to,
        heading: column.heading,
        ..ColumnPlan::default()
    };
    TablePlan {
        name: whole.name,
        rows: whole.rows,
        // The lines of each file have a prefix of their own.
        prefix: whole
            .prefix
            .filter(|_| !is_named_by_line || table.given.prefix.is_some()),
        types: whole
            .types
            .filter(|types| !is_alone || table.given.types.is_some() || !types.is_empty()),
        columns: whole.columns.into_iter().enumerate().map(column).collect(),
        ..TablePlan::default()
    }
}

/// What went before the key in the name of `node`: its type, or a word before a number.
fn prefix_in(node: &str, stored: &dyn StoredGraph) -> Result<String> {
    let types = stored.targets(node, "type")?;
    let mut prefixes = types.iter().map(|it| format!("{}:", it.text()));
    let before_number = node
        .split_once(':')
        .filter(|(_, key)| key.parse::<u64>().is_ok());
    let prefix = prefixes.find(|prefix| node.starts_with(prefix));
    Ok(prefix
        .or(before_number.map(|(word, _)| format!("{word}:")))
        .unwrap_or_default())
}

impl Survey {
    /// Whether the values in `column` may lack a prefix. One such as `GO:0001` has its own.
    fn may_get_a_prefix(&self, column: usize) -> bool {
        let body = self.body();
        !body
            .iter()
            .filter_map(|row| row.fields.get(column))
            .any(|field| field.contains(':'))
    }

    /// How the stored nodes show that this table was read, if they are of its type.
    fn recognise(&self, stored: &dyn StoredGraph) -> Result<Option<TablePlan>> {
        let nodes = stored.instances(&self.name, ASKED_NODES)?;
        let Some(first) = nodes.first() else {
            return Ok(None);
        };
        let prefix = format!("{}:", self.name);
        let is_prefixed = first.starts_with(&prefix)
            && !self
                .body()
                .iter()
                .any(|row| row.fields.iter().any(|it| it.starts_with(&prefix)));
        let mut past = TablePlan {
            name: self.name.clone(),
            prefix: Some(if is_prefixed { prefix } else { String::new() }),
            types: Some(vec![self.name.clone()]),
            ..TablePlan::default()
        };
        for (place, heading) in self
            .headings
            .iter()
            .enumerate()
            .filter(|(_, it)| *it != "type")
        {
            let targets = nodes.iter().map(|node| stored.targets(node, heading));
            let targets = targets.collect::<Result<Vec<_>>>()?.concat();
            if let Some(Term::Name(target)) =
                targets.first().filter(|_| self.may_get_a_prefix(place))
            {
                past.columns.push(ColumnPlan {
                    prefix: Some(prefix_in(target, stored)?),
                    ..ColumnPlan::new(heading, Role::Link)
                });
            }
        }
        Ok(Some(past))
    }

    /// What goes before the ends of the stored edges that this table would give more of.
    pub fn stored_prefixes(&self, briefing: &Briefing) -> Result<[String; 2]> {
        let label = self.given.label.as_ref().unwrap_or(&self.name);
        match briefing.stored.some_edge(label)? {
            Some([Term::Name(source), Term::Name(target)])
                if self.past.is_none()
                    && self.header.is_some()
                    && briefing.is_named(&self.path) =>
            {
                Ok([
                    prefix_in(&source, briefing.stored)?,
                    prefix_in(&target, briefing.stored)?,
                ])
            }
            _ => Ok(Default::default()),
        }
    }

    /// Takes the roles and the names that the table had before for given, unless the user has
    /// given others.
    pub fn follow_the_past(&mut self, briefing: &Briefing) -> Result<()> {
        let past = match self.past.clone() {
            None if briefing.is_named(&self.path) && !self.has_terms => {
                self.recognise(briefing.stored)?
            }
            past => past,
        };
        let Some(mut past) = past else {
            return Ok(());
        };
        for column in &mut past.columns {
            // Types are only evidence, since the table may have been corrected since.
            (column.is_optional, column.kind, column.spelling) = (false, None, None);
        }
        let (headings, width) = (&self.headings, self.columns.len());
        past.columns = Vec::from_iter(
            past.columns
                .iter()
                .filter(|it| past.place_of(it, headings, width).is_some())
                .cloned(),
        );
        let columns = past.by_place(headings, width)?;
        let contradicts = |(now, then): (&ColumnPlan, &ColumnPlan)| match (now.role, then.role) {
            (None | Some(Role::Link), _) => false,
            (Some(now), then) => {
                Some(now) != then && (now.shapes_rows() || then.is_some_and(Role::shapes_rows))
            }
        };
        let has_other_rows = past.rows.is_some_and(|rows| {
            self.given.rows.is_some_and(|given| given != rows)
                || self.given_columns.iter().zip(&columns).any(contradicts)
        });
        if has_other_rows {
            return Ok(());
        }
        self.given_columns
            .iter_mut()
            .zip(&columns)
            .for_each(|(now, then)| now.fill_from(then));
        self.keeps_past_names = self.given.prefix.is_none();
        past.columns.clear();
        self.given.fill_from(&past);
        Ok(())
    }
}
