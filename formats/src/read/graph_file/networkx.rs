//! NetworkX's edge lists, in which each row ends in a Python dictionary: `a b {'weight': 2}`.

use super::attributes::Attributes;
use super::sink::{Directedness, Sink};
use crate::read::property::Kind;
use crate::read::text::Text;
use crate::read::{FileReport, Loader, ReadOptions};
use crate::{Error, Result};

const DELIMITERS: [char; 5] = ['\t', ' ', ',', ';', '|'];

/// What comes before the dictionary of `line`, with the delimiter after it, and the dictionary's inside.
fn split_at_dict(line: &str) -> Option<(&str, &str)> {
    let (ends, inside) = line.trim_end().strip_suffix('}')?.split_once('{')?;
    let is_a_dict = inside.is_empty()
        || (inside.starts_with(|c: char| c == '\'' || c.is_ascii_digit()) && inside.contains(':'));
    (ends.ends_with(DELIMITERS) && is_a_dict).then_some((ends, inside))
}

/// Whether the first row of `text`, and most of those after it, end in a dictionary.
pub fn has_python_dicts(text: &Text, options: &ReadOptions) -> bool {
    let lines = text.ready_lines().split(['\n', '\r']);
    let rows: Vec<&str> = lines
        .filter(|line| !line.trim().is_empty() && !line.starts_with('#'))
        .take(100)
        .collect();
    let with_dicts = rows
        .iter()
        .filter(|line| split_at_dict(line).is_some())
        .count();
    let begins_so = rows
        .first()
        .is_some_and(|first| split_at_dict(first).is_some());
    options.columns.is_none() && begins_so && 2 * with_dicts > rows.len()
}

/// `text` up to the first `stop` that is in no string and no brackets, and the rest after that.
fn split_outside(text: &str, stop: char) -> (&str, &str) {
    let mut quote = None;
    let mut is_escaped = false;
    let mut depth = 0_usize;
    for (at, c) in text.char_indices() {
        match c {
            _ if std::mem::take(&mut is_escaped) => {}
            '\\' => is_escaped = true,
            _ if quote.is_some() => quote = quote.filter(|&open| open != c),
            '\'' | '"' => quote = Some(c),
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            _ if c == stop && depth == 0 => return (text[..at].trim(), &text[at + 1..]),
            _ => {}
        }
    }
    (text.trim(), "")
}

/// The text of a Python string, if `written` is one.
fn string(written: &str) -> Option<String> {
    let quote = written.chars().next().filter(|c| ['\'', '"'].contains(c))?;
    let mut letters = written[1..].strip_suffix(quote)?.chars();
    let mut text = String::new();
    while let Some(letter) = letters.next() {
        let escape = if letter == '\\' { letters.next() } else { None };
        let mut coded = |digits| {
            char::from_u32(
                u32::from_str_radix(&String::from_iter(letters.by_ref().take(digits)), 16).ok()?,
            )
        };
        text.push(match escape {
            None => letter,
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            Some('x') => coded(2)?,
            Some('u') => coded(4)?,
            Some('U') => coded(8)?,
            Some(other) => other,
        });
    }
    Some(text)
}

/// The entries that are `inside` the braces of a dictionary.
fn attributes(mut inside: &str) -> Result<Attributes> {
    let mut attributes = Attributes::default();
    while !inside.trim().is_empty() {
        let (entry, rest) = split_outside(inside, ',');
        let (key, value) = split_outside(entry, ':');
        let name = string(key).unwrap_or_else(|| key.to_owned());
        // NumPy's numbers are written as `np.float64(0.5)`.
        let wrapped = value
            .trim()
            .strip_prefix("np.")
            .and_then(|call| call.split_once('(')?.1.strip_suffix(')'));
        match wrapped.unwrap_or(value.trim()) {
            "" => {
                return Err(
                    Error::input(format_args!("`{entry}` is not a key with a value"))
                        .help("correct the dictionary"),
                );
            }
            "None" => {}
            value if let Some(text) = string(value) => {
                attributes.push_text(&name, &text, Kind::Text)?
            }
            value @ ("nan" | "inf" | "-inf") => attributes.push_text(&name, value, Kind::Double)?,
            value => attributes.push_text(&name, value, Kind::Inferred)?,
        }
        inside = rest;
    }
    Ok(attributes)
}

fn add_row(sink: &mut Sink, line: &str) -> Result<()> {
    let Some((ends, inside)) = split_at_dict(line) else {
        if line.starts_with('#') {
            sink.audit
                .tally("lines that begin with `#` were skipped as comments", line);
            return Ok(());
        }
        let error = Error::input("this row does not end in a dictionary, as the others do");
        return Err(error.help("add `{}`, or pass `--skip-bad` to leave such rows out"));
    };
    let (ends, delimiter) = ends.split_at(ends.len() - 1);
    // A tuple such as `(0, 1)` is one node.
    let (source, rest) = match ends.starts_with('(') {
        true => split_outside(ends, delimiter.chars().next().unwrap_or(' ')),
        false => ends.split_once(delimiter).unwrap_or((ends, "")),
    };
    let target = rest.trim();
    if target.is_empty() || (target.contains(delimiter) && !target.starts_with('(')) {
        let error = Error::input(format_args!("`{ends}` is not two nodes"));
        return Err(
            error.help("if names have spaces, write the list again with `delimiter=\"\\t\"`")
        );
    }
    sink.edge(
        source.trim(),
        target,
        Directedness::Directed,
        attributes(inside)?,
    )
}

impl Loader<'_> {
    pub(crate) fn networkx_edges(
        &mut self,
        text: &mut Text,
        report: &mut FileReport,
    ) -> Result<()> {
        let mut sink = self.sink("NetworkX edge list", report)?;
        sink.read_lines(text, add_row)?;
        sink.finish(report);
        Ok(())
    }
}
