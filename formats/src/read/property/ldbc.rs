//! LDBC's tables, whose headers and file names say what they hold: `Person.id|Tag.id` in
//! `person_hasInterest_tag_0_0.csv`.

use std::path::Path;

use super::values::Kind;
use super::{Ids, Layout, PLAIN, Property, PropertyColumn, TableKind};
use crate::read::ReadOptions;
use crate::read::input::{stem_and_extension, table_name};
use crate::read::table::{Survey, shared_header};

/// LDBC's headers give no types. These are the columns that its specification does not call text.
const LDBC_VALUES: [&str; 8] = [
    "length",
    "classYear",
    "workFrom",
    "birthday",
    "creationDate",
    "deletionDate",
    "joinDate",
    "explicitlyDeleted",
];

/// The entity of an LDBC heading such as `Person.id`, or `Person.id.1` where two are the same.
pub fn entity(heading: &str) -> Option<String> {
    let lower = heading.to_ascii_lowercase();
    let name = lower
        .strip_suffix(".1")
        .unwrap_or(&lower)
        .strip_suffix(".id")?;
    (!name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphabetic()))
        .then(|| entity_name(name))
}

/// LDBC spells an entity in lower case in a file's name and in camel case in a header.
fn entity_name(word: &str) -> String {
    let lower = word.to_lowercase();
    let mut letters = lower.chars();
    match lower.as_str() {
        "tagclass" => "TagClass".to_owned(),
        _ => letters
            .next()
            .into_iter()
            .flat_map(char::to_uppercase)
            .chain(letters)
            .collect(),
    }
}

/// The words of a file's name, without the numbers of its part, and whether it had such numbers.
fn name_words(path: &Path) -> (Vec<String>, bool) {
    let stem = shared_header::family(path).unwrap_or_else(|| stem_and_extension(path).0);
    let mut words: Vec<_> = stem.split('_').map(str::to_owned).collect();
    let all = words.len();
    while words.len() > 1 && words.pop_if(|last| last.parse::<u32>().is_ok()).is_some() {}
    let numbered = all - words.len() == 2;
    (words, numbered)
}

/// `knows` for `Person_knows_Person.csv` whose edges join those spaces, and otherwise the file's
/// name.
pub(super) fn file_label(path: &Path, ends: &[Ids; 2]) -> String {
    let names = |word: &str, ids: &Ids| ids.prefix.trim_end_matches(':').eq_ignore_ascii_case(word);
    match (&name_words(path).0[..], shared_header::family(path)) {
        ([source, label @ .., target], _)
            if !label.is_empty() && names(source, &ends[0]) && names(target, &ends[1]) =>
        {
            label.join("_")
        }
        (_, Some(family)) if !family.is_empty() => family,
        _ => table_name(path, false),
    }
}

impl Layout {
    /// LDBC's tables. A plain table of nodes counts only as a header for other files.
    pub(super) fn unmarked(table: &Survey, options: &ReadOptions) -> Option<Layout> {
        let row = &table.headings;
        let entities: Vec<_> = row
            .iter()
            .enumerate()
            .filter_map(|(column, heading)| Some((column, entity(heading)?)))
            .collect();
        let (words, numbered) = name_words(&table.path);
        let is_named = !["", "nodes", "node", "vertices"]
            .iter()
            .any(|word| words[0].eq_ignore_ascii_case(word));
        let is_ldbc = !entities.is_empty()
            || (words.len() == 1
                && is_named
                && (numbered || table.sample.dialect.delimiter == b'|'));
        let is_header_apart = !table.has_rows() && shared_header::family(&table.path).is_some();
        let is_overridden =
            entities.is_empty() && !(options.ids.is_empty() && options.links.is_empty());
        if !(is_ldbc || is_header_apart) || is_overridden {
            return None;
        }
        let nodes = |key: usize, space: &str| {
            let others = (0..row.len()).filter(|&column| column != key && !row[column].is_empty());
            let property = |column: usize| {
                let is = |word: &&str| row[column].eq_ignore_ascii_case(word);
                let kind = match !is_ldbc || LDBC_VALUES.iter().any(is) {
                    true => Kind::AsWritten,
                    false => Kind::Text,
                };
                Property {
                    several: is_ldbc && ["language", "email"].iter().any(is),
                    ..Property::new(column, &row[column], kind)
                }
            };
            TableKind::Nodes {
                ids: Ids::new(vec![key], space),
                properties: others.map(property).collect(),
            }
        };
        let mut own_label = None;
        let rows = match &entities[..] {
            [source, target, ..] => {
                let others =
                    (0..row.len()).filter(|&column| column != source.0 && column != target.0);
                let property =
                    |column: usize| PropertyColumn::under(column, &row[column], Kind::Inferred);
                TableKind::Edges {
                    ends: [source, target].map(|(column, space)| Ids::new(vec![*column], space)),
                    properties: others.map(property).collect(),
                }
            }
            [(column, space)] => nodes(*column, space),
            [] => {
                own_label = is_ldbc.then(|| entity_name(&words[0]));
                let key = row
                    .iter()
                    .position(|heading| heading.eq_ignore_ascii_case("id"));
                nodes(key.unwrap_or(0), own_label.as_deref().unwrap_or(""))
            }
        };
        Some(Layout {
            own_labels: Vec::from_iter(own_label),
            ..Layout::new(if is_ldbc { "LDBC" } else { PLAIN }, row, rows)
        })
    }
}
