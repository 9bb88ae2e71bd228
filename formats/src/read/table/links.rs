//! Which table's keys a column holds.

use std::collections::BTreeMap;

use super::briefing::Briefing;
use super::headings::{Hint, is_for_own_table, names_table, without_id, words};
use super::keys::Keys;
use super::outline::Outline;
use super::profile::Look;
use crate::read::plan::Role;
use crate::{Error, Result};

/// The nodes of the tables that have one name, as the parts of a table do.
pub struct Entity<'a> {
    /// The first of those tables, and the column of its key.
    pub table: &'a Outline,
    pub key: usize,
    pub keys: Keys,
}

/// By the names of their tables.
pub struct Entities<'a>(pub BTreeMap<&'a str, Entity<'a>>);

/// Where a column's values are keys.
pub enum Target<'a> {
    Nowhere,
    One(&'a str),
    /// The values fit these tables, and nothing says which is meant.
    Unsure(Vec<&'a str>),
    /// The values are most of the keys of these tables, and the heading says nothing.
    Possible(Vec<&'a str>),
    /// In no table of this load. This goes before them.
    Space(String),
}

/// Whether `heading` is as `user_id`, and `key` is the same.
fn is_same_id(heading: &str, key: &str) -> bool {
    let (kind, is_id) = without_id(heading);
    is_id && !kind.is_empty() && words(heading) == words(key)
}

impl<'a> Entities<'a> {
    /// Where the values in `column` of `table` lead. With `is_an_end`, they are known to be nodes.
    pub fn target(
        &self,
        table: &'a Outline,
        column: usize,
        is_an_end: bool,
        briefing: &'a Briefing,
    ) -> Result<Target<'a>> {
        let given = &table.given_columns[column];
        if let Some(prefix) = &given.prefix {
            return Ok(Target::Space(prefix.clone()));
        }
        match (&given.to, given.role) {
            (Some(named), _) => self
                .called(named, briefing)
                .map_err(|error| error.in_file(&table.path, None)),
            (None, Some(Role::Link)) => Ok(match self.by_values(table, column, true) {
                Target::One(found) if !self.0.contains_key(&table.name[..]) => Target::One(found),
                _ => Target::One(&table.name),
            }),
            (None, None | Some(Role::Source | Role::Target)) => {
                match self.by_values(table, column, is_an_end) {
                    Target::Nowhere => stored_target(table, column, briefing),
                    found => Ok(found),
                }
            }
            (None, Some(_)) => Ok(Target::Nowhere),
        }
    }

    /// The table that the user has `named`, perhaps by its file.
    fn called(&self, named: &'a str, briefing: &Briefing) -> Result<Target<'a>> {
        let stem = named
            .rsplit('/')
            .next()
            .and_then(|file| file.split('.').next());
        let mut names = self.0.keys().copied();
        match names
            .find(|name| *name == named || stem.is_some_and(|stem| stem.eq_ignore_ascii_case(name)))
        {
            Some(name) => Ok(Target::One(name)),
            None if briefing.prefix_of(named).is_some() => Ok(Target::One(named)),
            None if self.0.is_empty() => Ok(Target::Space(format!("{named}:"))),
            None => {
                let known = Vec::from_iter(self.0.keys().copied()).join("`, `");
                Err(Error::input(format_args!(
                    "`{named}` is not a table of nodes in this load"
                ))
                .help(format_args!("those are `{known}`")))
            }
        }
    }

    fn by_values(&self, table: &Outline, column: usize, is_an_end: bool) -> Target<'a> {
        let (heading, profile) = (table.heading(column), &table.columns[column]);
        if Hint::of(heading) == Hint::Value && profile.look != Look::Word && !is_an_end {
            return Target::Nowhere;
        }
        let mut fitting = Vec::new();
        let mut covered = Vec::new();
        for (&name, entity) in &self.0 {
            let by_name = match name == table.name {
                true => 2 * u8::from(is_for_own_table(heading)),
                false if is_same_id(heading, entity.table.heading(entity.key)) => 3,
                false => names_table(heading, name),
            };
            let found = entity.keys.count_among(profile.counts.keys());
            let needed = if by_name > 1 { 0.5 } else { 0.9 } * profile.distinct() as f64;
            if found > 0 && found as f64 >= needed {
                fitting.push((by_name, name));
            }
            if name != table.name
                && found == profile.distinct()
                && found > 2
                && 2 * found > entity.keys.len()
            {
                covered.push(name);
            }
        }
        let best = fitting.iter().map(|fit| fit.0).max().unwrap_or(0);
        // Small numbers are in every table, so it takes a heading to make them a link.
        let is_telling = match profile.look {
            Look::Word => profile.distinct() > 1 || Hint::of(heading) == Hint::Id,
            Look::Integer => without_id(heading).1 && profile.distinct() > 2,
            _ => false,
        };
        if best == 0 && !is_an_end {
            let is_numbered = profile.look == Look::Integer;
            fitting.retain(|fit| is_telling && !(is_numbered && fit.1 == table.name));
        }
        let names = fitting
            .into_iter()
            .filter(|fit| fit.0 == best)
            .map(|fit| fit.1);
        match Vec::from_iter(names)[..] {
            [] if covered.is_empty() => Target::Nowhere,
            [] => Target::Possible(covered),
            [only] => Target::One(only),
            ref several => Target::Unsure(several.to_vec()),
        }
    }
}

/// The table of an earlier load that `column` is headed after, if the graph has its first value there.
fn stored_target<'a>(table: &Outline, column: usize, briefing: &'a Briefing) -> Result<Target<'a>> {
    let heading = table.heading(column);
    for other in briefing
        .past
        .tables
        .iter()
        .filter(|it| it.types.is_some() && it.name != table.name)
    {
        let mut keys = other.columns.iter().filter(|it| it.role == Some(Role::Key));
        if let Some(prefix) = &other.prefix
            && let Some(first) = table.first_values(column).next()
            && (names_table(heading, &other.name) == 2
                || keys.any(|key| is_same_id(heading, &key.heading)))
            && !briefing
                .stored
                .targets(&format!("{prefix}{first}"), "type")?
                .is_empty()
        {
            return Ok(Target::One(&other.name));
        }
    }
    Ok(Target::Nowhere)
}
