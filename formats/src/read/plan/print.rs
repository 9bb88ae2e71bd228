//! Writing a plan as TOML.

use std::fmt::{self, Display, Formatter};
use std::mem::discriminant;

use toml_writer::{ToTomlKey, ToTomlValue};
use wendb_value::spelling::visible;

use super::{ColumnPlan, KINDS, LoadPlan, ROLES, ROWS, TablePlan};
use crate::read::property::SPELLINGS;

const LEGEND: &str = r#"# How wendb reads each table. Correct it, and load with `--plan`. What you delete is worked out again.
#
# A table has     rows    "nodes" or "edges"
#                 prefix  what goes before each key, and `type`, the types of its nodes
#                 label   that of edges whose row has none
#                 null    what stands for no value, in each column that has no `null` of its own
# A column has    role    "key", "link", "source", "label", "target", "value" or "skip"
#                 type    "text", "number", "integer", "boolean", "date", "time" or "any"
#                 format  "1234.5", "1,234.5" or "1.234,5"; "2024-12-31", "31/12/2024" or "12/31/2024"
#                 to      the table whose keys it holds
#                 name    that of its property, if not its heading
"#;

/// Some lines such as `header = true`.
#[derive(Default)]
struct Settings(Vec<String>);

impl Settings {
    fn add(&mut self, key: &str, value: Option<impl ToTomlValue>) {
        self.0
            .extend(value.map(|value| format!("{key} = {}", value.to_toml_value())));
    }

    fn add_word<T>(&mut self, key: &str, meaning: Option<T>, words: &[(&str, T)]) {
        let is_it = |known: &T| meaning.as_ref().map(discriminant) == Some(discriminant(known));
        self.add(
            key,
            words
                .iter()
                .find(|(_, known)| is_it(known))
                .map(|(word, _)| *word),
        );
    }
}

impl LoadPlan {
    /// As TOML, without the legend.
    pub(in crate::read) fn settings_only(&self) -> String {
        self.to_string().split_off(LEGEND.len())
    }
}

/// As TOML, with comments.
impl Display for LoadPlan {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(LEGEND)?;
        self.all.write_settings(f, "")?;
        for table in &self.tables {
            let section = format!("tables.{}", table.name.to_toml_key());
            writeln!(f)?;
            for comment in &table.comments {
                writeln!(f, "# {}", visible(comment))?;
            }
            writeln!(f, "[{section}]")?;
            table.write_settings(f, &format!("{section}."))?;
        }
        Ok(())
    }
}

impl TablePlan {
    /// Whether the two read a file in the same way.
    pub fn is_like(&self, other: &TablePlan) -> bool {
        let columns =
            |table: &TablePlan| Vec::from_iter(table.columns.iter().map(ToString::to_string));
        self.settings().0 == other.settings().0 && columns(self) == columns(other)
    }

    fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.add("delimiter", self.delimiter.map(String::from));
        settings.add(
            "quote",
            self.quote
                .map(|mark| mark.map_or("none".into(), String::from)),
        );
        settings.add("header", self.header);
        settings.add("trim", self.trim);
        settings.add("array_delimiter", self.array_delimiter.map(String::from));
        settings.add("null", self.nulls.as_ref());
        settings.add_word("rows", self.rows, &ROWS);
        settings.add("prefix", self.prefix.as_ref());
        settings.add("type", self.types.as_ref());
        settings.add("label", self.label.as_ref());
        settings
    }

    fn write_settings(&self, f: &mut Formatter, section: &str) -> fmt::Result {
        self.settings()
            .0
            .iter()
            .try_for_each(|line| writeln!(f, "{line}"))?;
        if !self.columns.is_empty() {
            writeln!(f, "\n[{section}columns]")?;
        }
        self.columns
            .iter()
            .try_for_each(|column| writeln!(f, "{column}"))
    }
}

impl Display for ColumnPlan {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let mut settings = Settings::default();
        settings.add_word("role", self.role, &ROLES);
        settings.add("to", self.to.as_ref());
        settings.add("prefix", self.prefix.as_ref());
        settings.add("name", self.name.as_ref());
        settings.add_word("type", self.kind, &KINDS);
        settings.add_word("format", self.spelling, &SPELLINGS);
        settings.add("null", self.nulls.as_ref());
        settings.add("list", self.is_list);
        settings.add("strict", self.is_strict);
        write!(
            f,
            "{} = {{ {} }}",
            self.heading.to_toml_key(),
            settings.0.join(", ")
        )
    }
}
