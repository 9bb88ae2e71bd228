//! Reading the header of a property-graph table.

use std::path::Path;

use super::values::Kind;
use super::{Ids, Layout, Property, PropertyColumn, SharedHeader, TableKind};
use crate::io::load::LoadOptions;
use crate::io::load::input::stem_and_extension;
use crate::io::load::table::{edge_list, headings};
use crate::{Error, Result};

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

/// What neo4j-admin or Neptune makes of a heading.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Id,
    Source,
    Target,
    Label,
    Ignored,
    Property,
}

/// `name:type(argument){options}`, or `~role`.
struct Heading<'a> {
    role: Role,
    name: String,
    kind: String,
    argument: &'a str,
}

impl Heading<'_> {
    fn of(text: &str) -> Heading<'_> {
        let text = text
            .strip_suffix('}')
            .and_then(|text| text.rsplit_once('{'))
            .map_or(text, |(before, _)| before);
        let list = text.strip_suffix("[]");
        let open = list
            .unwrap_or(text)
            .strip_suffix(')')
            .and_then(|text| text.rsplit_once('('));
        let (typed, argument) = open.unwrap_or((list.unwrap_or(text), ""));
        let (name, kind, argument) = match typed
            .rsplit_once(':')
            .filter(|(name, _)| !name.ends_with('\\'))
        {
            Some((name, kind)) => (
                name,
                kind.trim().to_ascii_lowercase() + list.map_or("", |_| "[]"),
                argument,
            ),
            None => (text, String::new(), ""),
        };
        let role = match (name.to_ascii_lowercase().as_str(), kind.as_str()) {
            ("~id", _) | (_, "id") => Role::Id,
            ("~from", _) | (_, "start_id") => Role::Source,
            ("~to", _) | (_, "end_id") => Role::Target,
            ("~label", _) | (_, "label" | "type") => Role::Label,
            (_, "ignore") => Role::Ignored,
            _ => Role::Property,
        };
        Heading {
            role,
            name: name.trim().replace("\\:", ":"),
            kind,
            argument,
        }
    }

    fn property(&self, column: usize, text: &str) -> Result<Property> {
        let kind = Kind::named(self.kind.trim_end_matches("[]")).filter(|_| !self.name.is_empty()).ok_or_else(|| {
            Error::input(format_args!("the heading `{text}` is not a name with a known type"))
                .help("write `name:type` with string, int, long, float, double, boolean, date or datetime, or `\\:` for a colon")
        })?;
        Ok(Property {
            column,
            label: self.name.clone(),
            kind,
            several: self.kind.ends_with("[]"),
        })
    }
}

impl PropertyColumn {
    /// A column that has the type in its heading, as `km:int` has, or else the type `otherwise`.
    /// A record has one value for each name, so a list is kept as its text.
    pub fn under(column: usize, text: &str, otherwise: Kind) -> PropertyColumn {
        let heading = Heading::of(text);
        let single = heading.kind.trim_end_matches("[]");
        let (name, kind) = match Kind::named(single) {
            Some(_) if heading.kind.ends_with("[]") => (heading.name, Kind::Text),
            Some(kind) if !single.is_empty() => (heading.name, kind),
            _ if heading.role == Role::Id => {
                let name = heading.name.trim_start_matches('~');
                (if name.is_empty() { "id" } else { name }.into(), Kind::Text)
            }
            _ => (text.replace("\\:", ":"), otherwise),
        };
        PropertyColumn {
            column,
            heading: text.to_owned(),
            name,
            kind,
            is_strict: false,
        }
    }
}

/// Whether `row` marks its columns as neo4j-admin and Neptune do.
fn is_marked(row: &[String]) -> bool {
    let has = |role| row.iter().any(|text| Heading::of(text).role == role);
    has(Role::Id) || (has(Role::Source) && has(Role::Target))
}

/// The entity of an LDBC heading such as `Person.id`, or `Person.id.1` where two are the same.
fn entity(heading: &str) -> Option<String> {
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

/// Whether `row` is the header of a table of nodes that has a column called `id`.
fn lists_nodes(row: &[String]) -> bool {
    let is = |column: usize, word: &str| {
        row.get(column)
            .is_some_and(|heading| heading.eq_ignore_ascii_case(word))
    };
    let has_id = (is(0, "id") && (row.len() > 2 || is(1, "label") || is(1, "name")))
        || (is(0, "creationDate") && (is(1, "id") || is(3, "id")));
    has_id && !headings::is_header(row)
}

/// Whether `row` is the header of a property-graph table.
pub fn is_header(row: &[String]) -> bool {
    is_marked(row)
        || lists_nodes(row)
        || (row.len() > 1 && row.iter().any(|heading| entity(heading).is_some()))
}

/// The words of a file's name, without the numbers of its part, and whether it had such numbers.
fn name_words(path: &Path) -> (Vec<String>, bool) {
    let stem = SharedHeader::family(path).unwrap_or_else(|| stem_and_extension(path).0);
    let mut words: Vec<_> = stem.split('_').map(str::to_owned).collect();
    let all = words.len();
    while words.len() > 1 && words.pop_if(|last| last.parse::<u32>().is_ok()).is_some() {}
    let numbered = all - words.len() == 2;
    (words, numbered)
}

/// `knows` for `Person_knows_Person.csv` whose edges join those spaces, and otherwise the file's
/// name.
fn file_label(path: &Path, ends: &[Ids; 2]) -> String {
    let names = |word: &str, ids: &Ids| ids.prefix.trim_end_matches(':').eq_ignore_ascii_case(word);
    match (&name_words(path).0[..], SharedHeader::family(path)) {
        ([source, label @ .., target], _)
            if !label.is_empty() && names(source, &ends[0]) && names(target, &ends[1]) =>
        {
            label.join("_")
        }
        (_, Some(family)) if !family.is_empty() => family,
        _ => edge_list::file_label(path),
    }
}

impl Layout {
    /// `None` if `row` is not such a header.
    pub fn of(
        row: &[String],
        path: &Path,
        delimiter: u8,
        options: &LoadOptions,
    ) -> Option<Result<Layout>> {
        let layout = match is_header(row) {
            true if is_marked(row) => Layout::marked(row),
            true if !headings::is_header(row) => Ok(Layout::unmarked(row, path, delimiter)),
            _ => return None,
        };
        Some(layout.map(|mut layout| {
            if let TableKind::Edges { ends, .. } = &layout.rows {
                layout.default_label = options
                    .label
                    .clone()
                    .or_else(|| layout.labels.is_empty().then(|| file_label(path, ends)));
            }
            layout
        }))
    }

    fn marked(row: &[String]) -> Result<Layout> {
        let headings: Vec<_> = row.iter().map(|text| Heading::of(text)).collect();
        let columns = |role| {
            (0..row.len())
                .filter(|&column| headings[column].role == role)
                .collect::<Vec<_>>()
        };
        let ids = |column: usize| Ids::new(column, headings[column].argument);
        let labels = columns(Role::Label);
        let mut default_label = None;
        let rows = match (
            &columns(Role::Id)[..],
            &columns(Role::Source)[..],
            &columns(Role::Target)[..],
        ) {
            (_, &[source], &[target]) => {
                // The edge's id comes last, so that a column called `id` keeps that name.
                let properties = [Role::Property, Role::Id].map(columns).concat();
                let property = |column: usize| {
                    let mut property = PropertyColumn::under(column, &row[column], Kind::Text);
                    // These systems refuse a wrong number too. They take more spellings of dates
                    // and Booleans than we do, and a file that they load must load here.
                    property.is_strict = matches!(property.kind, Kind::Integer | Kind::Double);
                    property
                };
                TableKind::Edges {
                    ends: [ids(source), ids(target)],
                    properties: properties.into_iter().map(property).collect(),
                }
            }
            (&[id], [], []) => {
                let Heading {
                    name,
                    argument: space,
                    ..
                } = &headings[id];
                let properties = columns(Role::Property)
                    .into_iter()
                    .map(|column| headings[column].property(column, &row[column]));
                // As in Neo4j, an id column that has a name is a property too.
                let own = (!name.is_empty() && !name.starts_with('~')).then(|| {
                    Ok(Property {
                        column: id,
                        label: name.clone(),
                        kind: Kind::Text,
                        several: false,
                    })
                });
                default_label = (labels.is_empty() && !space.is_empty()).then(|| space.to_string());
                TableKind::Nodes {
                    ids: ids(id),
                    properties: properties.chain(own).collect::<Result<_>>()?,
                }
            }
            _ => {
                let error = Error::input(
                    "the header must mark one column of ids, or one of starts and one of ends",
                );
                return Err(error.help(
                    "keep one `:ID` or `~id`, or one each of `:START_ID` and `:END_ID`, or of `~from` and `~to`",
                ));
            }
        };
        let dialect = if row.iter().any(|text| text.starts_with('~')) {
            "Neptune"
        } else {
            "neo4j-admin"
        };
        Ok(Layout {
            dialect,
            headings: row.to_vec(),
            rows,
            labels,
            default_label,
        })
    }

    fn unmarked(row: &[String], path: &Path, delimiter: u8) -> Layout {
        let entities: Vec<_> = row
            .iter()
            .enumerate()
            .filter_map(|(column, heading)| Some((column, entity(heading)?)))
            .collect();
        let (words, numbered) = name_words(path);
        let is_named = !["", "nodes", "node", "vertices"]
            .iter()
            .any(|word| words[0].eq_ignore_ascii_case(word));
        let is_ldbc = !entities.is_empty()
            || (words.len() == 1 && is_named && (numbered || delimiter == b'|'));
        let properties = |ids: &Ids| {
            let others = row
                .iter()
                .enumerate()
                .filter(|&(column, heading)| column != ids.column && !heading.is_empty());
            let property = |(column, heading): (usize, &String)| {
                let is = |word: &&str| heading.eq_ignore_ascii_case(word);
                let kind = if !is_ldbc || LDBC_VALUES.iter().any(is) {
                    Kind::AsWritten
                } else {
                    Kind::Text
                };
                Property {
                    column,
                    label: heading.clone(),
                    kind,
                    several: is_ldbc && ["language", "email"].iter().any(is),
                }
            };
            others.map(property).collect()
        };
        let (rows, default_label) = match &entities[..] {
            [source, target, ..] => {
                let others = row
                    .iter()
                    .enumerate()
                    .filter(|&(column, _)| column != source.0 && column != target.0);
                let ends = [source, target].map(|(column, space)| Ids::new(*column, space));
                (
                    TableKind::Edges {
                        ends,
                        properties: others
                            .map(|(column, heading)| {
                                PropertyColumn::under(column, heading, Kind::Inferred)
                            })
                            .collect(),
                    },
                    None,
                )
            }
            [(column, space)] => {
                let ids = Ids::new(*column, space);
                (
                    TableKind::Nodes {
                        properties: properties(&ids),
                        ids,
                    },
                    None,
                )
            }
            [] => {
                let space = is_ldbc.then(|| entity_name(&words[0]));
                let column = row
                    .iter()
                    .position(|heading| heading.eq_ignore_ascii_case("id"))
                    .unwrap_or(0);
                let ids = Ids::new(column, space.as_deref().unwrap_or(""));
                (
                    TableKind::Nodes {
                        properties: properties(&ids),
                        ids,
                    },
                    space,
                )
            }
        };
        let dialect = if is_ldbc { "LDBC" } else { "a table of" };
        Layout {
            dialect,
            headings: row.to_vec(),
            rows,
            labels: Vec::new(),
            default_label,
        }
    }
}
