//! The second night: reading a table as it was read before, so that it gives the same graph.
//!
//! A database remembers a plan of each table, which the next load of that table takes for given.

use super::headings::stem;
use super::layout::{ColumnLayout, Layout};
use super::survey::Survey;
use crate::Result;
use crate::read::plan::{ColumnPlan, LoadPlan, Role, Rows, TablePlan};
use crate::read::property::Kind;

/// A database remembers so many tables, and then forgets the one that was loaded longest ago.
const REMEMBERED_TABLES: usize = 1000;

impl LoadPlan {
    pub(in crate::read) fn remember(&mut self, table: TablePlan) {
        self.tables.retain(|other| other.name != table.name);
        self.tables.push(table);
        self.tables
            .drain(..self.tables.len().saturating_sub(REMEMBERED_TABLES));
    }

    /// The table that had this `name`, or else one such as `users_0102` for `users_0103` that had most
    /// of these `headings`. Either way its key or its ends are among them.
    pub(super) fn recall(&self, name: &str, headings: &[String]) -> Option<&TablePlan> {
        let fits = |table: &&TablePlan| {
            let is_there =
                |it: &&ColumnPlan| table.place_of(it, headings, headings.len()).is_some();
            let mut shaping = table
                .columns
                .iter()
                .filter(|it| it.role.is_some_and(Role::shapes_rows));
            let needed = if table.name == name {
                0
            } else {
                table.columns.len() / 2
            };
            shaping.all(|it| is_there(&it))
                && table.columns.iter().filter(is_there).count() > needed
        };
        let own = stem(name);
        let mut similar = self.tables.iter().filter(|it| stem(&it.name) == own);
        self.table(name)
            .filter(fits)
            .or_else(|| similar.rfind(fits))
    }
}

/// What is worth knowing of `table` at its next load: its plan, without what may differ from one file
/// to the next. Of a table that `is_alone`, it also leaves out what other tables may yet bring: a type
/// for its nodes, and a table for the ends of its edges.
pub fn summary(layout: &Layout, table: &Survey, is_alone: bool) -> TablePlan {
    let whole = layout.plan(table);
    let mut columns = Vec::from_iter(&layout.columns);
    columns.sort_by_key(|column| column.place);
    let column = |(planned, read): (ColumnPlan, &ColumnLayout)| {
        // `--columns` is about one load.
        let given = Some(&table.given_columns[read.place]).filter(|_| !table.given.skips_others);
        let given = given.cloned().unwrap_or_default();
        let may_become_a_link = layout.with(Role::Key).next().is_some() && given.role.is_none();
        // A row replaces the values of its node, so a doubt may as well be settled by the next.
        let may_get_a_type =
            layout.rows == Rows::Nodes && table.guesses[read.place].doubt.is_some();
        let has_prefix = !is_alone || given.prefix.is_some() || read.role == Role::Link;
        ColumnPlan {
            role: match read.role {
                Role::Value if may_become_a_link => None,
                Role::Skip => given.role,
                role => Some(role),
            },
            kind: match (read.role, read.values.kind) {
                (_, Kind::Inferred | Kind::Term { .. }) => None,
                (Role::Value, Kind::Text) if may_get_a_type => None,
                (Role::Value | Role::Key, kind) => Some(kind),
                (role, kind) => Some(kind).filter(|_| role.leads_on() && read.to.is_none()),
            },
            prefix: planned
                .prefix
                .filter(|prefix| has_prefix || !prefix.is_empty()),
            name: given.name,
            nulls: given.nulls,
            is_list: given.is_list,
            is_strict: None,
            ..planned
        }
    };
    let has_types = !is_alone || table.given.types.is_some();
    TablePlan {
        name: whole.name,
        nulls: whole.nulls,
        rows: whole.rows,
        // The lines of each file have a prefix of their own.
        prefix: whole
            .prefix
            .filter(|_| !layout.is_named_by_line() || table.has_own_prefix()),
        types: whole.types.filter(|types| has_types || !types.is_empty()),
        label: whole.label,
        array_delimiter: whole.array_delimiter,
        columns: whole.columns.into_iter().zip(columns).map(column).collect(),
        ..TablePlan::default()
    }
}

impl Survey {
    /// Whether the user has given it a prefix, now or at an earlier load.
    pub fn has_own_prefix(&self) -> bool {
        self.given.prefix.is_some() && (self.past.is_some() || !self.keeps_past_names)
    }

    /// Takes the roles and the names of `past` for given, unless the user has given others.
    pub fn follow(&mut self, mut past: TablePlan) -> Result<()> {
        // Words for null and the types of values are only evidence, since files differ in those.
        past.nulls = None;
        for column in &mut past.columns {
            column.spelling = None;
            column
                .kind
                .take_if(|_| !column.role.is_some_and(Role::holds_nodes));
        }
        let (headings, width) = (&self.headings, self.given_columns.len());
        let is_there = |it: &&ColumnPlan| past.place_of(it, headings, width).is_some();
        past.columns = past.columns.iter().filter(is_there).cloned().collect();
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
        for (now, then) in self.given_columns.iter_mut().zip(&columns) {
            now.fill_from(then);
        }
        self.keeps_past_names = self.given.prefix.is_none();
        past.columns.clear();
        self.given.fill_from(&past);
        Ok(())
    }

    /// Why it may be wrong to have read this table as an earlier one, if it may be.
    pub fn doubt_about_past(&self, layout: &Layout, is_merged: bool) -> Option<String> {
        let past = self.past.as_ref().filter(|_| self.keeps_past_names)?;
        let name = &past.name;
        let had = |heading: &String| past.columns.iter().any(|it| it.heading == *heading);
        let has_other_columns = !self.headings.iter().all(had)
            && past
                .columns
                .iter()
                .any(|it| !self.headings.contains(&it.heading));
        Some(match layout.rows {
            _ if layout.is_named_by_line() && *name != self.name => return None,
            _ if layout.is_named_by_line() => format!(
                "it has no key, so its rows {} the nodes that the last `{name}` had on their lines; \
                 a key or a `prefix` in a plan keeps the two apart",
                if is_merged { "replace" } else { "add to" }
            ),
            Rows::Nodes if *name != self.name || has_other_columns => format!(
                "it was taken for more of the table `{name}`; a `prefix` in a plan keeps its nodes apart"
            ),
            Rows::Edges if *name != self.name && layout.label.is_some() => match is_merged {
                true => format!(
                    "it was taken for more of the table `{name}`; `--label` keeps its edges apart"
                ),
                false => return None,
            },
            _ => return None,
        })
    }
}
