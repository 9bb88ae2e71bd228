//! One heading of neo4j-admin's or Neptune's: `name:type(argument){options}`, or `~role`.

use super::values::Kind;
use super::zone::Zone;
use crate::read::plan::Role;
use crate::read::table::ColumnLayout;
use crate::{Error, Result};

pub struct Heading<'a> {
    pub text: &'a str,
    pub role: Role,
    pub name: String,
    kind: String,
    pub argument: &'a str,
    options: &'a str,
}

/// `row` with the headings joined again that a comma in their options has split, as in
/// `id:ID{label:Person, id-type:int}`.
pub fn with_whole_options(row: &[String]) -> Vec<String> {
    let mut headings: Vec<String> = Vec::new();
    for (place, field) in row.iter().enumerate() {
        let is_closed_later = || {
            row[place..]
                .iter()
                .take(8)
                .any(|later| later.ends_with('}'))
        };
        match headings.last_mut() {
            Some(open) if open.contains('{') && !open.ends_with('}') && is_closed_later() => {
                open.extend([",", field]);
            }
            _ => headings.push(field.clone()),
        }
    }
    headings
}

/// `text` without the type of `:START_ID:int`, which has no meaning.
fn without_type_of_end(text: &str) -> &str {
    let upper = text.to_ascii_uppercase();
    let end = [":START_ID", ":END_ID"]
        .iter()
        .find_map(|mark| Some(upper.find(mark)? + mark.len()));
    match end.map(|end| (end, &text[end..])) {
        Some((end, rest)) if rest.starts_with(':') => &text[..end],
        Some((end, rest)) if rest.starts_with('(') => {
            rest.find("):").map_or(text, |close| &text[..=end + close])
        }
        _ => text,
    }
}

impl<'a> Heading<'a> {
    pub fn of(whole: &'a str) -> Heading<'a> {
        let (text, options) = whole
            .strip_suffix('}')
            .and_then(|text| text.rsplit_once('{'))
            .unwrap_or((whole, ""));
        let text = without_type_of_end(text);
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
            ("~id", _) | (_, "id") => Role::Key,
            ("~from", _) | (_, "start_id") => Role::Source,
            ("~to", _) | (_, "end_id") => Role::Target,
            ("~label", _) | (_, "label" | "type") => Role::Label,
            (_, "ignore") => Role::Skip,
            ("", "action") => Role::Action,
            _ => Role::Value,
        };
        Heading {
            text: whole,
            role,
            name: name.trim().replace("\\:", ":"),
            kind,
            argument,
            options,
        }
    }

    /// The value of an option, such as `Person` for `label` in `{label:Person}`.
    pub fn option(&self, name: &str) -> Option<&'a str> {
        let bare = |text: &'a str| text.trim().trim_matches(['\'', '"']);
        let mut options = self
            .options
            .split(',')
            .filter_map(|option| option.split_once(':'));
        options
            .find(|option| bare(option.0).eq_ignore_ascii_case(name))
            .map(|option| bare(option.1))
    }

    /// The zone of the times that name none.
    pub fn zone(&self) -> Result<Option<Zone>> {
        let known = |name: &str| {
            Zone::named(name).ok_or_else(|| {
                Error::input(format_args!(
                    "`{name}` in the heading `{}` is not a time zone",
                    self.text
                ))
                .help("write one such as Europe/Stockholm or +02:00")
            })
        };
        self.option("timezone")
            .filter(|_| !self.kind.starts_with("local"))
            .map(known)
            .transpose()
    }

    fn unknown_type(&self) -> Error {
        Error::input(format_args!("the heading `{}` is not a name with a known type", self.text))
            .help("write `name:type` with string, int, long, float, double, boolean, date or datetime, or `\\:` for a colon")
    }

    /// Whether it gives a type.
    pub fn is_typed(&self) -> bool {
        !self.kind.is_empty()
    }

    /// Its column as a property of nodes.
    pub fn of_nodes(&self, place: usize) -> Result<ColumnLayout> {
        let kind = Kind::named(self.kind.trim_end_matches("[]")).filter(|_| !self.name.is_empty());
        let mut column = self.named_column(place, kind)?;
        column.is_list = self.kind.ends_with("[]");
        column.values.zone = self.zone()?;
        Ok(column)
    }

    /// Its column as the key of nodes. As in Neo4j, one that has a name is a property too.
    pub fn as_key(&self, place: usize) -> Result<ColumnLayout> {
        if self.name.is_empty() || self.name.starts_with('~') {
            return Ok(ColumnLayout::new(place, self.text, Role::Key));
        }
        let kind = self.option("id-type").unwrap_or("string");
        self.named_column(place, Kind::named(&kind.to_ascii_lowercase()))
    }

    fn named_column(&self, place: usize, kind: Option<Kind>) -> Result<ColumnLayout> {
        let mut column = ColumnLayout::new(place, self.text, self.role);
        column.name.clone_from(&self.name);
        column.values.kind = kind.ok_or_else(|| self.unknown_type())?;
        column.values.is_strict = true;
        Ok(column)
    }
}

/// What a heading such as `km:int` says of a property of edges.
pub struct TypedHeading {
    pub name: String,
    pub kind: Option<Kind>,
    pub zone: Option<Zone>,
}

/// In `dc:title`, the word after the colon is no type, and so is part of the name. A record has one
/// value for each name, so a list is kept as its text.
pub fn typed_heading(text: &str) -> TypedHeading {
    let heading = Heading::of(text);
    let zone = heading.zone().ok().flatten();
    let single = heading.kind.trim_end_matches("[]");
    let (name, kind) = match Kind::named(single) {
        Some(_) if heading.kind.ends_with("[]") => (heading.name, Some(Kind::Text)),
        Some(kind) if !single.is_empty() => (heading.name, Some(kind)),
        _ if heading.role == Role::Key => {
            let name = heading.name.trim_start_matches('~');
            (
                if name.is_empty() { "id" } else { name }.into(),
                Some(Kind::Text),
            )
        }
        _ => (text.replace("\\:", ":"), None),
    };
    TypedHeading { name, kind, zone }
}
