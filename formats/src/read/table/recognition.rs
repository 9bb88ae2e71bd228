//! Reading a table as an earlier release did, which left no [memory](super::memory) of it.
//!
//! Its nodes tell: if a node of the type `users` is called `users:3`, the table `users` has that prefix.

use wendb_value::Term;

use super::briefing::{Briefing, StoredGraph};
use super::survey::Survey;
use crate::Result;
use crate::read::input::without_part_number;
use crate::read::plan::{ColumnPlan, Role, TablePlan};

/// A link may be empty in most rows, so this many nodes are asked for one.
const ASKED_NODES: usize = 100;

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

    /// Follows what the stored nodes show of this table, unless it is remembered.
    pub fn follow_its_nodes(&mut self, briefing: &Briefing) -> Result<()> {
        if self.past.is_some() || self.has_terms || !briefing.is_named(&self.path) {
            return Ok(());
        }
        let found = match self.recognise(&self.name, briefing.stored)? {
            None => self.recognise(without_part_number(&self.name), briefing.stored)?,
            found => found,
        };
        found.map_or(Ok(()), |past| self.follow(past))
    }

    /// How this table was read, if there are nodes of the type `name` that have one of its columns.
    fn recognise(&self, name: &str, stored: &dyn StoredGraph) -> Result<Option<TablePlan>> {
        let nodes = stored.instances(name, ASKED_NODES)?;
        let Some(first) = nodes.first() else {
            return Ok(None);
        };
        let prefix = format!("{name}:");
        let is_prefixed = first.starts_with(&prefix)
            && !self
                .body()
                .iter()
                .any(|row| row.fields.iter().any(|it| it.starts_with(&prefix)));
        let mut past = TablePlan {
            name: name.to_owned(),
            prefix: Some(if is_prefixed { prefix } else { String::new() }),
            types: Some(vec![name.to_owned()]),
            ..TablePlan::default()
        };
        let mut has_a_column = name == self.name;
        for (place, heading) in self
            .headings
            .iter()
            .enumerate()
            .filter(|(_, it)| *it != "type")
        {
            let targets = nodes.iter().map(|node| stored.targets(node, heading));
            let targets = targets.collect::<Result<Vec<_>>>()?.concat();
            has_a_column |= !targets.is_empty();
            if let Some(Term::Name(target)) =
                targets.first().filter(|_| self.may_get_a_prefix(place))
            {
                past.columns.push(ColumnPlan {
                    prefix: Some(prefix_in(target, stored)?),
                    ..ColumnPlan::new(heading, Role::Link)
                });
            }
        }
        Ok(has_a_column.then_some(past))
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
}
