//! Ordinary relational tables as a graph. Given `users.csv` with `id,name`, `posts.csv` with
//! `id,title,user_id`, and `likes.csv` with `user_id,post_id,date`:
//!
//! - A table with a key gives nodes, such as `users:1` and `posts:1`. The table's name goes before
//!   a key only if, as here, two tables have the same keys.
//! - A *link* is a column that holds another table's keys. It gives edges: `posts:1 user_id users:1`.
//! - A table without a key and with two links gives edges, with its other columns as properties.
//! - With one link or more than two, each of its rows is a node, named by its line.

use std::collections::BTreeMap;
use std::path::PathBuf;

use foldhash::HashMap;

use super::headings::{self, Hint, names_table, without_id};
use super::keys::Keys;
use super::outline::Outline;
use super::profile::Look;
use super::reading::{EdgeColumns, Reading, Verdict};
use crate::read::meter::Meter;
use crate::{Error, Result};

/// Headings for a row of the same table.
const OWN_TABLE_WORDS: [&str; 7] = [
    "parent",
    "manager",
    "reports",
    "supervisor",
    "boss",
    "reply",
    "previous",
];

/// A column that holds nodes, and what is known of where those are.
pub struct Link<T> {
    pub column: usize,
    pub to: T,
}

/// How one table is read.
pub struct Plan {
    pub reading: Reading,
    /// What goes before each key, with its colon.
    pub space: String,
    /// The type that each of its nodes gets.
    pub node_type: Option<String>,
    /// The columns that hold nodes, each with what goes before its values.
    pub links: Vec<Link<String>>,
    /// Each decision, for the report.
    pub notes: Vec<String>,
}

impl Plan {
    pub fn link(&self, column: usize) -> Option<&str> {
        let link = self.links.iter().find(|link| link.column == column);
        link.map(|link| link.to.as_str())
    }
}

/// The nodes of the tables that have one name, as the parts of a table do.
struct Entity {
    heading: String,
    keys: Keys,
}

/// Where a column's values are keys.
enum Target<'a> {
    Nowhere,
    One(&'a str),
    /// The values fit these tables, and nothing says that they are meant so.
    Unsure(Vec<&'a str>),
}

struct Relations<'a> {
    entities: BTreeMap<&'a str, Entity>,
}

impl<'a> Relations<'a> {
    /// The table whose keys are in `column` of `table`. With `is_an_end`, they are known to be nodes.
    fn target(&self, table: &Outline, column: usize, is_an_end: bool) -> Target<'a> {
        let (heading, profile) = (table.heading(column), &table.columns[column]);
        let is_for_own_table = headings::words(heading)
            .iter()
            .any(|it| OWN_TABLE_WORDS.contains(&&it[..]));
        let mut fitting = Vec::new();
        for (&name, entity) in &self.entities {
            let has_same_heading = headings::words(heading) == headings::words(&entity.heading)
                && without_id(heading).1
                && !without_id(heading).0.is_empty();
            let by_name = match name == table.name {
                true => 2 * u8::from(is_for_own_table),
                false if has_same_heading => 3,
                false => names_table(heading, name),
            };
            let found = entity.keys.count_among(profile.counts.keys());
            let needed = if by_name > 1 { 0.5 } else { 0.9 } * profile.distinct() as f64;
            if found > 0 && found as f64 >= needed {
                fitting.push((by_name, name));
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
        let is_a_measure = Hint::of(heading) == Hint::Value && profile.look != Look::Word;
        match &names.collect::<Vec<_>>()[..] {
            [] => Target::Nowhere,
            _ if is_a_measure && !is_an_end => Target::Nowhere,
            &[only] => Target::One(only),
            several => Target::Unsure(several.to_vec()),
        }
    }

    /// The table that `--link` names, or that its column's values are in.
    fn given_target(
        &self,
        table: &'a Outline,
        column: usize,
        named: Option<&str>,
    ) -> Result<&'a str> {
        let Some(named) = named else {
            return Ok(match self.target(table, column, true) {
                Target::One(found) if !self.entities.contains_key(&table.name[..]) => found,
                _ => &table.name,
            });
        };
        let stem = named
            .rsplit('/')
            .next()
            .and_then(|file| file.split('.').next());
        let mut names = self.entities.keys().copied();
        names
            .find(|name| stem.is_some_and(|stem| stem.eq_ignore_ascii_case(name)))
            .ok_or_else(|| {
                let known = Vec::from_iter(self.entities.keys().copied()).join("`, `");
                Error::input(format_args!(
                    "`{named}` is not a table of nodes in this load"
                ))
                .help(format_args!("those are `{known}`"))
            })
    }
}

/// A table's key and links, before it is known whether keys need their table's name.
struct Draft<'a> {
    table: &'a Outline,
    key: Option<usize>,
    /// Each leads to a table, by its name.
    links: Vec<Link<&'a str>>,
    /// The columns of nodes that have no table, each with what goes before its values.
    spaces: Vec<Link<String>>,
    /// Each may lead to any of some tables.
    unsure: Vec<Link<Vec<&'a str>>>,
    notes: Vec<String>,
}

/// The plan of each of `tables`, by its path. The keys take at most `budget` bytes.
pub fn plan(tables: &[Outline], budget: usize, meter: &Meter) -> Result<HashMap<PathBuf, Plan>> {
    let mut relations = Relations {
        entities: BTreeMap::new(),
    };
    let mut room = budget / size_of::<u64>();
    let mut drafts = Vec::new();
    for table in tables {
        let key = table.key_among(tables);
        let mut notes = Vec::new();
        if let Some(key) = key {
            let entity = relations
                .entities
                .entry(&table.name)
                .or_insert_with(|| Entity {
                    heading: table.heading(key).to_owned(),
                    keys: Keys::default(),
                });
            let read = entity
                .keys
                .read(&table.path, key, &table.columns[key], &mut room, meter)?;
            if read.repeats > 0 {
                notes.push(format!(
                    "rows with the key of an earlier one, which describe the same node: {}",
                    read.repeats
                ));
            }
            if read.is_partial && tables.len() > 1 {
                notes.push("only its first keys were compared with other tables; `--link` names a link that was missed".into());
            }
        }
        drafts.push(Draft {
            table,
            key,
            links: Vec::new(),
            spaces: Vec::new(),
            unsure: Vec::new(),
            notes,
        });
    }
    for draft in &mut drafts {
        draft.find_links(&relations, tables.len() == 1)?;
    }

    let entities = Vec::from_iter(relations.entities.values());
    let pairs =
        (0..entities.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
    let shared: usize = pairs
        .map(|(a, b)| entities[a].keys.shared_with(&entities[b].keys))
        .sum();
    // Two tables of `id`s that nothing relates may well describe the same nodes.
    let are_related = entities
        .iter()
        .any(|entity| !entity.heading.eq_ignore_ascii_case("id") && !entity.heading.is_empty())
        || drafts.iter().any(|draft| draft.relates_tables());
    let has_spaces = shared > 0 && are_related;
    let has_types = are_related && tables.len() > 1;
    let mut plans = HashMap::default();
    for mut draft in drafts {
        if shared > 0 && !has_spaces && draft.key.is_some() {
            draft.notes.push(
                "some ids are in several tables, whose rows then describe the same node".into(),
            );
        }
        plans.insert(
            draft.table.path.clone(),
            draft.finish(has_spaces, has_types)?,
        );
    }
    Ok(plans)
}

impl<'a> Draft<'a> {
    /// The ends of its edges, if it is an edge list whatever the other tables are.
    fn firm_ends(&self) -> Option<[usize; 2]> {
        match self.table.verdict {
            Verdict {
                reading: Ok(Reading::Edges(columns)),
                is_firm: true,
            } => Some([columns.source, columns.target]),
            _ => None,
        }
    }

    fn relates_tables(&self) -> bool {
        let is_by_name =
            |link: &Link<&str>| names_table(self.table.heading(link.column), link.to) > 0;
        let to_others = || self.links.iter().filter(|link| link.to != self.table.name);
        !self.table.given_links.iter().all(|link| link.to.is_none())
            || match self.firm_ends() {
                Some(_) => to_others().any(is_by_name),
                None => to_others().next().is_some(),
            }
    }

    fn find_links(&mut self, relations: &Relations<'a>, is_alone: bool) -> Result<()> {
        let table = self.table;
        let ends = self.firm_ends();
        for column in (0..table.columns.len()).filter(|&column| Some(column) != self.key) {
            if let Some(Link { to: named, .. }) =
                table.given_links.iter().find(|link| link.column == column)
            {
                if let Some(named) = named.as_ref().filter(|_| relations.entities.is_empty()) {
                    self.spaces.push(Link {
                        column,
                        to: format!("{named}:"),
                    });
                    continue;
                }
                let target = relations.given_target(table, column, named.as_deref());
                let to = target.map_err(|error| error.in_file(&table.path, None))?;
                self.links.push(Link { column, to });
                continue;
            }
            if ends.is_some_and(|ends| !ends.contains(&column)) {
                continue;
            }
            // Scripts rely on such a table's columns being values, so a link to itself is only offered.
            let is_plain = self
                .key
                .is_some_and(|key| table.heading(key).eq_ignore_ascii_case("id"));
            match relations.target(table, column, ends.is_some()) {
                Target::One(own)
                    if own == table.name
                        && is_plain
                        && (is_alone || relations.entities.len() == 1) =>
                {
                    self.unsure.push(Link {
                        column,
                        to: vec![own],
                    });
                }
                Target::One(to) => self.links.push(Link { column, to }),
                Target::Unsure(to) => self.unsure.push(Link { column, to }),
                Target::Nowhere => {}
            }
        }
        Ok(())
    }

    fn reading(&self) -> Result<Reading> {
        let table = self.table;
        let is_whole = |column: usize| table.columns[column].filled == table.columns[column].rows;
        let mut linked: Vec<usize> = self.links.iter().map(|link| link.column).collect();
        linked.extend(self.unsure.iter().map(|link| link.column));
        linked.sort_unstable();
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
    fn keep_ends_apart(&mut self, ends: [usize; 2], has_spaces: bool) {
        let table = self.table;
        let is_linked = |end: &usize| {
            self.links.iter().any(|link| link.column == *end)
                || self.spaces.iter().any(|space| space.column == *end)
        };
        let loose: Vec<usize> = ends.into_iter().filter(|end| !is_linked(end)).collect();
        let kind = |end: usize| without_id(table.heading(end)).0.join("_");
        let is_numbered =
            |end: usize| table.columns[end].look == Look::Integer && table.has_repeated_ids(end);
        match loose[..] {
            _ if ends.iter().any(|&end| end >= table.columns.len()) => {}
            [end] if self.firm_ends().is_none() && is_numbered(end) => {
                let (called, kind) = (table.called(end), kind(end));
                self.notes.push(format!(
                    "`{called}` has no table, and its nodes are `{kind}:ID`"
                ));
                let to = kind + ":";
                self.spaces.push(Link { column: end, to });
            }
            [source, target] if !has_spaces && loose.iter().all(|&end| is_numbered(end)) => {
                let [from, to] = [source, target].map(|end| table.heading(end));
                if self.firm_ends().is_none() && !headings::are_a_pair(from, to) {
                    self.notes.push(format!(
                        "a number is the same node under `{from}` and under `{to}`; `--link {from}={} --link {to}={}` keeps them apart",
                        kind(source),
                        kind(target)
                    ));
                }
            }
            _ if has_spaces => {
                let note =
                    |&end: &usize| format!("`{}` holds keys of no table here", table.called(end));
                self.notes.extend(loose.iter().map(note));
            }
            _ => {}
        }
    }

    fn finish(mut self, has_spaces: bool, has_types: bool) -> Result<Plan> {
        let table = self.table;
        let reading = self.reading()?;
        let space_of = |name: &str| {
            if has_spaces {
                format!("{name}:")
            } else {
                String::new()
            }
        };
        let flags = |column: usize, targets: &[&str]| {
            let flag =
                |target| format!("`--link {}.{}={target}`", table.name, table.called(column));
            let targets = if targets.len() > 3 {
                &["TABLE"]
            } else {
                targets
            };
            Vec::from_iter(targets.iter().map(flag)).join(" or ")
        };
        for Link {
            column,
            to: targets,
        } in &self.unsure
        {
            let (called, tables) = (table.called(*column), targets.join("` or `"));
            match reading {
                Reading::Edges(_) if !has_spaces => {}
                Reading::Edges(_) => {
                    let error = Error::input(format_args!("the column `{called}` could hold keys of `{tables}`"));
                    let error = error.help(format_args!("say which with {}", flags(*column, targets)));
                    return Err(error.in_file(&table.path, Some(table.line)));
                }
                Reading::Nodes(_) => self.notes.push(format!(
                    "`{called}` may hold keys of `{tables}`, and was read as values; {} makes it edges",
                    flags(*column, targets)
                )),
            }
        }
        let is_news = has_spaces || self.firm_ends().is_none();
        for &Link { column, to: target } in self.links.iter().filter(|_| is_news) {
            self.notes.push(format!(
                "`{}` holds keys of `{target}`",
                table.called(column)
            ));
        }
        let mut links: Vec<_> = self
            .links
            .iter()
            .map(|link| Link {
                column: link.column,
                to: space_of(link.to),
            })
            .collect();
        if table.is_bipartite {
            links = Vec::from([(0, "left:"), (1, "right:")].map(|(column, space)| Link {
                column,
                to: space.into(),
            }));
        }
        if let Reading::Edges(columns) = reading {
            self.keep_ends_apart([columns.source, columns.target], has_spaces);
        }
        links.extend(self.spaces);
        let is_numbered = reading == Reading::Nodes(None);
        Ok(Plan {
            reading,
            space: if is_numbered {
                format!("{}:", table.name)
            } else {
                space_of(&table.name)
            },
            node_type: (has_types && table.columns.len() > 1).then(|| table.name.clone()),
            links,
            notes: self.notes,
        })
    }
}
