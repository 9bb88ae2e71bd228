//! Which table's keys a column holds.

use std::collections::BTreeMap;

use super::briefing::Briefing;
use super::headings::{Hint, is_for_own_table, names_table, without_id, words};
use super::keys::Keys;
use super::outline::Outline;
use super::profile::Look;
use crate::read::plan::{Role, TablePlan};
use crate::read::property::Kind;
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
                    Target::Nowhere => self.stored_target(table, column, briefing),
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

    /// Whether the user has said that the two tables are about the same nodes.
    fn have_one_prefix(&self, one: &str, other: &str) -> bool {
        let [one, other] = [one, other].map(|name| &self.0[name].table.given.prefix);
        one == other && one.as_ref().is_some_and(|prefix| !prefix.is_empty())
    }

    /// Whether the keys of the table called `name` are integers or text, if that is known.
    pub fn kind_of_key(&self, name: &str, briefing: &Briefing) -> Option<Kind> {
        let Some(Entity { table, key, .. }) = self.0.get(name) else {
            let mut columns = briefing.past.table(name)?.columns.iter();
            return columns.find(|it| it.role == Some(Role::Key))?.kind;
        };
        let given = table.given_columns[*key].kind;
        let is_whole = given.map_or(table.are_whole[*key], |kind| kind == Kind::Integer);
        Some(if is_whole { Kind::Integer } else { Kind::Text })
    }

    /// How clearly the heading of `column` in `table` names the table `other`, from 0 for not at all.
    pub fn named_by(&self, table: &Outline, column: usize, other: &str) -> u8 {
        let heading = table.heading(column);
        let has_its_key = |it: &Entity| is_same_id(heading, it.table.heading(it.key));
        if other != table.name {
            return match self.0.get(other).is_some_and(has_its_key) {
                true => 3,
                false => names_table(heading, other),
            };
        }
        // `manager_staff_id` leads to the staff.
        let mut others = self.0.keys().filter(|name| **name != table.name);
        2 * u8::from(is_for_own_table(heading) && others.all(|it| names_table(heading, it) == 0))
    }

    fn by_values(&self, table: &Outline, column: usize, is_an_end: bool) -> Target<'a> {
        let (heading, profile) = (table.heading(column), &table.columns[column]);
        if Hint::of(heading) == Hint::Value && profile.look != Look::Word && !is_an_end {
            return Target::Nowhere;
        }
        let mut fitting = Vec::new();
        let mut covered = Vec::new();
        for (&name, entity) in self.0.iter().filter(|(_, it)| !it.table.has_key_in_parts()) {
            let by_name = self.named_by(table, column, name);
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
            [first, ref others @ ..] if others.iter().all(|it| self.have_one_prefix(first, it)) => {
                Target::One(first)
            }
            ref several => Target::Unsure(several.to_vec()),
        }
    }

    /// The table of an earlier load that `column` is headed after, if the graph has its first value there.
    fn stored_target(
        &self,
        table: &Outline,
        column: usize,
        briefing: &'a Briefing,
    ) -> Result<Target<'a>> {
        let heading = table.heading(column);
        let is_elsewhere =
            |it: &&TablePlan| it.name != table.name && !self.0.contains_key(&it.name[..]);
        for other in briefing.past.tables.iter().filter(is_elsewhere) {
            let mut keys = other.columns.iter().filter(|it| it.role == Some(Role::Key));
            let key = keys.next().filter(|_| keys.next().is_none());
            if let Some((key, prefix)) = key.zip(other.prefix.as_ref())
                && let Some(first) = table.first_values(column).next()
                && (names_table(heading, &other.name) == 2 || is_same_id(heading, &key.heading))
                && other.has_types()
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
}
