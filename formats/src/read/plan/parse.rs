//! Reading a plan's TOML.

use std::path::Path;

use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};
use wendb_value::Span;

use super::{ColumnPlan, KINDS, LoadPlan, ROLES, ROWS, Role, TablePlan};
use crate::read::property::SPELLINGS;
use crate::read::read_text;
use crate::{Error, Result};

type Key<'a> = Spanned<DeString<'a>>;
type Value<'a> = Spanned<DeValue<'a>>;

const TABLE_KEYS: &str =
    "delimiter, quote, header, trim, array_delimiter, null, rows, prefix, type, label and columns";
const COLUMN_KEYS: &str = "role, name, type, format, null, list, strict, to and prefix";

impl LoadPlan {
    /// Reads the text of a plan. An error has the span of the mistake.
    pub fn parse(text: &str) -> Result<LoadPlan> {
        let document = DeTable::parse(text).map_err(|error| {
            let span = error.span().unwrap_or_default();
            mistake(span, format!("the plan is not TOML: {}", error.message()))
                .help("`--write-plan` writes one to start from")
        })?;
        let mut plan = LoadPlan::default();
        for (key, value) in document.get_ref() {
            if key.get_ref() != "tables" {
                plan.all.set(key, value)?;
                continue;
            }
            for (name, settings) in entries(value)? {
                let mut table = TablePlan {
                    name: name.get_ref().to_string(),
                    ..TablePlan::default()
                };
                entries(settings)?
                    .iter()
                    .try_for_each(|(key, value)| table.set(key, value))?;
                plan.tables.push(table);
            }
        }
        plan.all
            .columns
            .iter_mut()
            .for_each(|column| column.is_optional = true);
        Ok(plan)
    }

    /// Reads the plan in a file.
    pub fn read(path: impl AsRef<Path>) -> Result<LoadPlan> {
        let text = read_text(path.as_ref())?;
        LoadPlan::parse(&text).map_err(|error| error.in_text(path.as_ref(), &text).without_span())
    }
}

impl TablePlan {
    fn set(&mut self, key: &Key, value: &Value) -> Result<()> {
        match &key.get_ref()[..] {
            "delimiter" => self.delimiter = Some(character(value)?),
            "quote" if matches!(text(value)?, "none" | "") => self.quote = Some(None),
            "quote" => self.quote = Some(Some(character(value)?)),
            "header" => self.header = Some(truth(value)?),
            "trim" => self.trim = Some(truth(value)?),
            "array_delimiter" => self.array_delimiter = Some(character(value)?),
            "null" => self.nulls = Some(texts(value)?),
            "rows" => self.rows = Some(word(value, &ROWS)?),
            "prefix" => self.prefix = Some(text(value)?.to_owned()),
            "type" => {
                self.types = Some(
                    texts(value)?
                        .into_iter()
                        .filter(|it| !it.is_empty())
                        .collect(),
                )
            }
            "label" => self.label = Some(name(value)?),
            "columns" => {
                for (heading, settings) in entries(value)? {
                    self.columns.push(column(heading.get_ref(), settings)?);
                }
            }
            _ => return Err(unknown(key, TABLE_KEYS)),
        }
        Ok(())
    }
}

fn column(heading: &str, settings: &Value) -> Result<ColumnPlan> {
    let mut column = ColumnPlan {
        heading: heading.to_owned(),
        ..ColumnPlan::default()
    };
    for (key, value) in entries(settings)? {
        match &key.get_ref()[..] {
            "role" => column.role = Some(word(value, &ROLES)?),
            "name" => column.name = Some(name(value)?),
            "type" => column.kind = Some(word(value, &KINDS)?),
            "format" => column.spelling = Some(word(value, &SPELLINGS)?),
            "null" => column.nulls = Some(texts(value)?),
            "list" => column.is_list = Some(truth(value)?),
            "strict" => column.is_strict = Some(truth(value)?),
            "to" => column.to = Some(name(value)?),
            "prefix" => column.prefix = Some(text(value)?.to_owned()),
            _ => return Err(unknown(key, COLUMN_KEYS)),
        }
    }
    let holds_nodes =
        column.prefix.is_some() || (column.to.is_some() && column.role != Some(Role::Key));
    if holds_nodes && !column.role.get_or_insert(Role::Link).leads_on() {
        let message = format!("`{heading}` has `to` or `prefix`, and is no link, source or target");
        return Err(mistake(settings.span(), message)
            .help("give it `role = \"link\"`; what goes before a key is the table's `prefix`"));
    }
    Ok(column)
}

fn mistake(span: std::ops::Range<usize>, message: String) -> Error {
    Error::input(message).at(Span {
        start: span.start,
        end: span.end,
    })
}

fn unknown(key: &Key, known: &str) -> Error {
    mistake(
        key.span(),
        format!("a plan has no setting `{}` here", key.get_ref()),
    )
    .help(format_args!(
        "the settings are {known}; a table's stand under `[tables.NAME]`"
    ))
}

fn expected(value: &Value, what: &str) -> Error {
    mistake(value.span(), format!("expected {what}"))
}

fn entries<'v, 'a>(value: &'v Value<'a>) -> Result<&'v DeTable<'a>> {
    let table = value.get_ref().as_table();
    table.ok_or_else(|| expected(value, "settings, such as `{ type = \"text\" }`"))
}

fn text<'v>(value: &'v Value) -> Result<&'v str> {
    value
        .get_ref()
        .as_str()
        .ok_or_else(|| expected(value, "text in quotation marks"))
}

fn name(value: &Value) -> Result<String> {
    let name = Some(text(value)?).filter(|name| !name.is_empty());
    name.map(str::to_owned)
        .ok_or_else(|| expected(value, "a name"))
}

/// One text, or a list of them.
fn texts(value: &Value) -> Result<Vec<String>> {
    let items = value
        .get_ref()
        .as_array()
        .map_or(std::slice::from_ref(value), |items| items);
    items
        .iter()
        .map(|item| text(item).map(str::to_owned))
        .collect()
}

fn truth(value: &Value) -> Result<bool> {
    value
        .get_ref()
        .as_bool()
        .ok_or_else(|| expected(value, "true or false"))
}

fn character(value: &Value) -> Result<char> {
    let one = text(value)?.parse();
    one.map_err(|_| expected(value, "one character, such as \";\" or \"\\t\""))
}

fn word<T: Copy>(value: &Value, words: &[(&str, T)]) -> Result<T> {
    let given = text(value)?;
    let found = words
        .iter()
        .find(|(word, _)| word.eq_ignore_ascii_case(given));
    found.map(|&(_, meaning)| meaning).ok_or_else(|| {
        let known = Vec::from_iter(words.iter().map(|(word, _)| format!("\"{word}\"")));
        mistake(value.span(), format!("\"{given}\" means nothing here"))
            .help(format_args!("write one of {}", known.join(", ")))
    })
}
