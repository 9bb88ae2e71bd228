//! LDBC's tables, whose headers and file names say what they hold: `Person.id|Tag.id` in
//! `person_hasInterest_tag_0_0.csv`.

use std::path::Path;

use super::prefix_of;
use super::values::Kind;
use crate::read::input::{stem_and_extension, table_name};
use crate::read::plan::{Role, Rows};
use crate::read::table::{ColumnLayout, Layout, Survey, System, shared_header};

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
pub(super) fn file_label(path: &Path, edges: &Layout) -> String {
    let names = |word: &str, end: Role| {
        edges
            .with(end)
            .any(|it| it.prefix.trim_end_matches(':').eq_ignore_ascii_case(word))
    };
    match (&name_words(path).0[..], shared_header::family(path)) {
        ([source, label @ .., target], _)
            if !label.is_empty() && names(source, Role::Source) && names(target, Role::Target) =>
        {
            label.join("_")
        }
        (_, Some(family)) if !family.is_empty() => family,
        _ => table_name(path, false),
    }
}

/// LDBC's tables. A plain table of nodes counts only as a header for other files.
pub(super) fn layout(table: &Survey) -> Option<Layout> {
    let row = &table.headings;
    let entities = row
        .iter()
        .enumerate()
        .filter_map(|(place, it)| Some((place, entity(it)?)));
    let entities = Vec::from_iter(entities);
    let (words, numbered) = name_words(&table.path);
    let is_named = !["", "nodes", "node", "vertices"]
        .iter()
        .any(|word| words[0].eq_ignore_ascii_case(word));
    let is_ldbc = !entities.is_empty()
        || (words.len() == 1 && is_named && (numbered || table.sample.dialect.delimiter == b'|'));
    let is_header_apart = !table.has_rows() && shared_header::family(&table.path).is_some();
    // Such columns come from `--id` and `--link`.
    let is_overridden = entities.is_empty() && table.given.columns.iter().any(|it| it.is_optional);
    if !(is_ldbc || is_header_apart) || is_overridden {
        return None;
    }
    Some(match &entities[..] {
        [source, target, ..] => edges(row, [source, target]),
        [(key, space)] => nodes(row, *key, space, System::Ldbc),
        [] => {
            let key = row
                .iter()
                .position(|it| it.eq_ignore_ascii_case("id"))
                .unwrap_or(0);
            if !is_ldbc {
                return Some(nodes(row, key, "", System::Plain));
            }
            let space = entity_name(&words[0]);
            Layout {
                types: vec![space.clone()],
                ..nodes(row, key, &space, System::Ldbc)
            }
        }
    })
}

/// Each of `ends` is a column's place, and the entity that it holds.
fn edges(header: &[String], ends: [&(usize, String); 2]) -> Layout {
    let columns = header
        .iter()
        .enumerate()
        .map(|(place, it)| ColumnLayout::typed(place, it));
    let mut columns = Vec::from_iter(columns);
    for (&(place, ref space), role) in ends.into_iter().zip([Role::Source, Role::Target]) {
        columns[place] = ColumnLayout {
            prefix: prefix_of(space),
            ..ColumnLayout::new(place, &header[place], role)
        };
    }
    Layout::new(System::Ldbc, Rows::Edges, columns)
}

fn nodes(header: &[String], key: usize, space: &str, system: System) -> Layout {
    let column = |(place, heading): (usize, &String)| {
        let role = match &heading[..] {
            _ if place == key => Role::Key,
            "" => Role::Skip,
            _ => Role::Value,
        };
        let is = |word: &&str| heading.eq_ignore_ascii_case(word);
        let mut column = ColumnLayout::new(place, heading, role);
        if system == System::Ldbc && !LDBC_VALUES.iter().any(is) {
            column.values.kind = Kind::Text;
            column.is_list = ["language", "email"].iter().any(is);
        }
        column
    };
    Layout {
        prefix: prefix_of(space),
        ..Layout::new(
            system,
            Rows::Nodes,
            header.iter().enumerate().map(column).collect(),
        )
    }
}
