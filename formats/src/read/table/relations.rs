//! Ordinary relational tables as a graph. Given `users.csv` with `id,name`, `posts.csv` with
//! `id,title,user_id`, and `likes.csv` with `user_id,post_id,date`:
//!
//! - A table with a key gives nodes, such as `users:1` and `posts:1`. The table's name goes before
//!   a key only if, as here, two tables have the same keys.
//! - A *link* is a column that holds another table's keys. It gives edges: `posts:1 user_id users:1`.
//! - A table without a key and with two links gives edges, with its other columns as properties.
//! - With one link or more than two, each of its rows is a node, named by its line.

use std::collections::BTreeMap;

use super::briefing::Briefing;
use super::headings::{self, names_table, without_id};
use super::keys::Keys;
use super::links::{Entities, Entity, Target};
use super::naming::Prefix;
use super::outline::Outline;
use super::profile::Look;
use super::reading::{EdgeColumns, Reading, Verdict};
use crate::read::FileReport;
use crate::read::property::Kind;
use crate::{Error, Result};

/// A column that holds nodes.
pub struct Link {
    pub column: usize,
    /// Their table, if they have one.
    pub to: Option<String>,
    /// What goes before its values.
    pub prefix: String,
    /// That of their table's key, if it is known. It says whether `3.0` is the node `3`.
    pub kind: Option<Kind>,
}

/// What the rows of one table are, and how their nodes are named.
pub struct Structure {
    pub reading: Reading,
    /// What goes before each key.
    pub prefix: String,
    /// The type that each of its nodes gets.
    pub node_type: Option<String>,
    pub links: Vec<Link>,
    /// Each decision, for the report.
    pub notes: Vec<String>,
}

/// A table's key and links, before it is known whether keys need their table's name.
struct Draft<'a> {
    table: &'a Outline,
    key: Option<usize>,
    /// One for each column.
    targets: Vec<Target<'a>>,
    report: FileReport,
}

/// The structure of each of `tables`, or the question that it raises.
pub fn relate(tables: &[Outline], briefing: &Briefing) -> Result<Vec<Result<Structure>>> {
    let mut entities = Entities(BTreeMap::new());
    let mut room = briefing.budget / size_of::<u64>();
    let mut drafts = Vec::new();
    for table in tables {
        let key = table.key_among(tables);
        let mut report = FileReport::new(&table.path);
        if let Some(key) = key {
            let keys = Keys::default();
            let entity = entities
                .0
                .entry(&table.name)
                .or_insert(Entity { table, key, keys });
            let read = entity.keys.read(table, key, &mut room, briefing)?;
            if read.repeats > 0 && !table.has_key_in_parts() {
                report.notes.push(format!(
                    "rows with the key of an earlier one, which describe the same node: {}",
                    read.repeats
                ));
            }
            if read.is_partial && tables.len() > 1 {
                report.close_call("only its first keys were compared with other tables; `--link` names a link that was missed");
            }
        }
        drafts.push(Draft {
            table,
            key,
            targets: Vec::new(),
            report,
        });
    }
    for draft in &mut drafts {
        draft.find_targets(&entities, briefing)?;
    }
    let are_linked = drafts.iter().any(Draft::relates_tables);
    let are_related = are_linked || entities.are_distinct();
    let prefixes = entities.prefixes(are_related, briefing)?;
    let leads_out = |draft: &Draft| draft.links().any(|(_, to)| !entities.0.contains_key(to));
    let has_types = are_related && (tables.len() > 1 || drafts.iter().any(leads_out));
    let structures = drafts
        .into_iter()
        .map(|draft| draft.finish(&entities, &prefixes, has_types, briefing));
    Ok(structures.collect())
}

impl<'a> Draft<'a> {
    /// The ends of its edges, if it is an edge list whatever the other tables are.
    fn firm_ends(&self) -> Option<[usize; 2]> {
        match self.table.verdict {
            Verdict {
                reading: Ok(Reading::Edges(columns)),
                is_firm: true,
                ..
            } => Some([columns.source, columns.target]),
            _ => None,
        }
    }

    /// Each column that holds the keys of a table, with that table's name.
    fn links(&self) -> impl Iterator<Item = (usize, &'a str)> {
        self.targets
            .iter()
            .enumerate()
            .filter_map(|(column, target)| match target {
                Target::One(to) => Some((column, *to)),
                _ => None,
            })
    }

    fn relates_tables(&self) -> bool {
        let is_meant = |(column, to)| {
            self.firm_ends().is_none() || names_table(self.table.heading(column), to) > 0
        };
        self.table
            .given_columns
            .iter()
            .any(|given| given.to.is_some())
            || self
                .links()
                .filter(|&(_, to)| to != self.table.name)
                .any(is_meant)
    }

    fn find_targets(&mut self, entities: &Entities<'a>, briefing: &'a Briefing) -> Result<()> {
        let table = self.table;
        let ends = self.firm_ends();
        // Scripts rely on such a table's columns being values, so a link to itself is only offered.
        let is_plain = entities.0.len() == 1
            && self
                .key
                .is_some_and(|key| table.heading(key).eq_ignore_ascii_case("id"));
        for column in 0..table.columns.len() {
            let is_given = table.given_columns[column].role.is_some();
            let may_lead_on = (Some(column) != self.key
                || table.given_columns[column].to.is_some())
                && ends.is_none_or(|ends| ends.contains(&column));
            self.targets.push(match may_lead_on {
                false => Target::Nowhere,
                true => match entities.target(table, column, ends.is_some(), briefing)? {
                    Target::One(own) if own == table.name && is_plain && !is_given => {
                        Target::Unsure(vec![own])
                    }
                    target => target,
                },
            });
        }
        Ok(())
    }

    /// Tells of each link. Numbers fit any table, and so may a copy of a table's own keys.
    fn tell_of_links(&mut self, entities: &Entities, has_prefix: impl Fn(&str) -> bool) {
        let table = self.table;
        for (column, to) in Vec::from_iter(self.links()) {
            let called = table.called(column);
            let may_fit_by_chance = table.columns[column].look == Look::Integer || to == table.name;
            let is_open = table.given_columns[column].role.is_none() && self.firm_ends().is_none();
            if is_open && may_fit_by_chance && entities.named_by(table, column, to) == 0 {
                self.report.close_call(format_args!(
                    "`{called}` was taken to hold keys of `{to}` by its values alone; its `role` or `to` in a plan says otherwise"
                ));
            } else if has_prefix(to) || self.firm_ends().is_none() {
                self.report
                    .notes
                    .push(format!("`{called}` holds keys of `{to}`"));
            }
        }
    }

    fn reading(&self) -> Result<Reading> {
        let table = self.table;
        let is_whole = |column: usize| table.columns[column].filled == table.columns[column].rows;
        let is_linked =
            |&column: &usize| matches!(self.targets[column], Target::One(_) | Target::Unsure(_));
        let linked = Vec::from_iter((0..self.targets.len()).filter(is_linked));
        match (self.key, &linked[..], &table.verdict.reading) {
            (Some(key), ..) => Ok(Reading::Nodes(Some(key))),
            (_, _, reading) if table.verdict.is_firm => reading.clone(),
            (_, &[first, second], &Ok(Reading::Edges(own)))
                if [first, second] == [own.source, own.target] =>
            {
                Ok(Reading::Edges(own))
            }
            (_, &[source, target], _) if is_whole(source) && is_whole(target) => {
                Ok(Reading::Edges(EdgeColumns {
                    source,
                    label: None,
                    target,
                }))
            }
            // As in `user_id,tag` and `user_id,movie_id,stars`, if the tags or the users have no table.
            (_, &[link], &Ok(Reading::Edges(own)))
                if let Some(other) = own.other_end(link)
                    && (table.columns.len() == 2 || table.has_repeated_ids(other)) =>
            {
                Ok(Reading::Edges(own))
            }
            (_, [], Ok(Reading::Nodes(_))) | (_, [_, ..], _) => Ok(Reading::Nodes(None)),
            (_, [], reading) => reading.clone(),
        }
    }

    /// Sees to the `ends` of edges that are keys of no table, so that user 1 does not become movie 1.
    fn keep_ends_apart(&mut self, ends: [usize; 2], has_prefixes: bool) {
        let table = self.table;
        let is_loose = |target: &Target| !matches!(target, Target::One(_) | Target::Space(_));
        for (end, prefix) in ends.into_iter().zip(&table.stored_prefixes) {
            let lacks_it =
                !prefix.is_empty() && !table.first_values(end).any(|it| it.contains(':'));
            if lacks_it && is_loose(&self.targets[end]) {
                self.report.notes.push(format!(
                    "`{}` names nodes `{prefix}ID`, as the graph has them",
                    table.called(end)
                ));
                self.targets[end] = Target::Space(prefix.clone());
            }
        }
        let loose = Vec::from_iter(ends.into_iter().filter(|&end| is_loose(&self.targets[end])));
        let kind = |end: usize| without_id(table.heading(end)).0.join("_");
        let is_numbered =
            |end: usize| table.columns[end].look == Look::Integer && table.has_ids(end);
        match loose[..] {
            [end]
                if self.firm_ends().is_none()
                    && is_numbered(end)
                    && table.has_repeated_ids(end) =>
            {
                let (called, kind) = (table.called(end), kind(end));
                self.report.notes.push(format!(
                    "`{called}` has no table, and its nodes are `{kind}:ID`"
                ));
                self.targets[end] = Target::Space(kind + ":");
            }
            [source, target] if !has_prefixes && is_numbered(source) && is_numbered(target) => {
                let [from, to] = [source, target].map(|end| table.heading(end));
                if self.firm_ends().is_none() && !headings::are_a_pair(from, to) {
                    self.report.close_call(format_args!(
                        "a number is the same node under `{from}` and under `{to}`; `--link {from}={} --link {to}={}` keeps them apart",
                        kind(source),
                        kind(target)
                    ));
                }
            }
            _ if has_prefixes => {
                let note =
                    |&end: &usize| format!("`{}` holds keys of no table here", table.called(end));
                self.report.notes.extend(loose.iter().map(note));
            }
            _ => {}
        }
    }

    /// Tells of each column that may be a link. Fails if an edge needs to know.
    fn tell_of_doubts(&mut self, reading: Reading, has_prefixes: bool) -> Result<()> {
        let table = self.table;
        for (column, target) in self.targets.iter().enumerate() {
            let (Target::Unsure(tables) | Target::Possible(tables)) = target else {
                continue;
            };
            let called = table.called(column);
            let flag = |target| format!("`--link {}.{called}={target}`", table.name);
            let offered = if tables.len() > 3 {
                &["TABLE"]
            } else {
                &tables[..]
            };
            let flags = Vec::from_iter(offered.iter().map(flag)).join(" or ");
            let tables = tables.join("` or `");
            match (reading, target) {
                (Reading::Edges(_), Target::Unsure(_)) if has_prefixes => {
                    let error = Error::input(format_args!("the column `{called}` could hold keys of `{tables}`"));
                    let error = error.help(format_args!("say which with {flags}"));
                    return Err(error.in_file(&table.path, Some(table.line)));
                }
                (Reading::Edges(_), _) => {}
                (Reading::Nodes(_), _) => self.report.close_call(format_args!(
                    "`{called}` may hold keys of `{tables}`, and was read as values; {flags} makes it edges"
                )),
            }
        }
        Ok(())
    }

    fn finish(
        mut self,
        entities: &Entities,
        prefixes: &BTreeMap<&str, Prefix>,
        has_types: bool,
        briefing: &Briefing,
    ) -> Result<Structure> {
        let table = self.table;
        let reading = self.reading()?;
        let has_prefixes = prefixes.values().any(|it| !it.text.is_empty());
        let prefix_of = |name: &str| {
            let own = prefixes.get(name).map(|it| it.text.clone());
            own.or_else(|| briefing.prefix_of(name)).unwrap_or_default()
        };
        let is_own_verdict = self.links().next().is_none()
            && table
                .verdict
                .reading
                .as_ref()
                .is_ok_and(|it| *it == reading);
        let of_prefix = prefixes
            .get(&table.name[..])
            .and_then(|it| it.close_call.as_ref());
        let of_reading = table.verdict.close_call.as_ref().filter(|_| is_own_verdict);
        of_reading
            .into_iter()
            .chain(of_prefix)
            .for_each(|it| self.report.close_call(it));
        self.tell_of_doubts(reading, has_prefixes)?;
        self.tell_of_links(entities, |to| !prefix_of(to).is_empty());
        if table.is_bipartite {
            self.targets = ["left:", "right:"]
                .map(|space| Target::Space(space.into()))
                .into();
        }
        if let Reading::Edges(columns) = reading {
            self.keep_ends_apart([columns.source, columns.target], has_prefixes);
        }
        let link = |(column, target): (usize, &Target)| match target {
            Target::One(to) => {
                let is_a_table = prefixes.contains_key(to) || briefing.prefix_of(to).is_some();
                Some(Link {
                    column,
                    to: is_a_table.then(|| to.to_string()),
                    prefix: prefix_of(to),
                    kind: entities.kind_of_key(to, briefing),
                })
            }
            Target::Space(prefix) => Some(Link {
                column,
                to: None,
                prefix: prefix.clone(),
                kind: None,
            }),
            _ => None,
        };
        let prefix = prefix_of(&table.name);
        let is_labelled = briefing.is_alone && briefing.meter.options.label.is_some();
        let has_type = is_labelled
            || (has_types && table.columns.len() > 1)
            || (of_prefix.is_some() && !prefix.is_empty());
        Ok(Structure {
            reading,
            prefix,
            node_type: has_type.then(|| table.name.clone()),
            links: self.targets.iter().enumerate().filter_map(link).collect(),
            notes: self.report.notes,
        })
    }
}
