//! TSV whose fields are terms, written as in a statement. A header of `?variables` announces it, as
//! in SPARQL's TSV results. Unlike a plain edge list, it can hold any graph.
//!
//! After `?source ?label ?target`, each further column is a property. A row that has a value there
//! is a record, and so is one that has `{||}`, the empty record:
//!
//! ```text
//! ?source  ?label  ?target  ?km  ?service
//! Basel    rail    Bern     106  "express"
//! Basel    rail    Bern     {||}
//! Basel    on      Rhine
//! ```

use wendb_query::algebra::{Constant, Name};
use wendb_query::lexical::{Failure, Source, skip};
use wendb_value::Term;
use wendb_value::encoding::encode_ends;
use wendb_value::prefixes::Prefixes;

use super::table::headings;
use super::text::{Text, whole_lines};
use super::{Edges, FileReport, Loader};
use crate::write::{EDGE_HEADINGS, EMPTY_RECORD};
use crate::{Error, Result};

/// The name of a property, and its encoded value.
type Property<'a> = (&'a str, Vec<u8>);

/// The header of an answer graph, which has the start of its path before each edge.
const ANSWER_HEADINGS: [&str; 4] = ["start", "source", "label", "target"];

/// How many rows show whether a table is one of terms.
const JUDGED_ROWS: usize = 1000;

fn first_fields(text: &str) -> Vec<String> {
    let line = text.split(['\n', '\r']).next().unwrap_or("");
    line.split('\t').map(str::to_owned).collect()
}

/// The header of an export or of an answer graph, if `text` begins with one.
pub fn export_header(text: &Text) -> Option<Vec<String>> {
    let fields = first_fields(&text.peek().text);
    let is_export = fields.get(..3).is_some_and(|first| first == EDGE_HEADINGS);
    ((is_export && are_variables(&fields)) || fields == ANSWER_HEADINGS).then_some(fields)
}

pub fn are_variables(row: &[String]) -> bool {
    row.len() > 1
        && row
            .iter()
            .all(|field| field.len() > 1 && field.starts_with('?'))
}

/// Whether `header` may stand above rows of a source, a label and a target.
pub fn are_triples(header: &[String]) -> bool {
    header.len() == 3 && are_variables(header)
}

/// Whether the tab-separated `lines` hold terms. A header of variables says so. Without one, every
/// field must be a term, and some must be written as a plain name hardly is: `<New York>`, `"Wien"@de`.
pub fn is_table_of_terms(lines: &str) -> bool {
    let header = first_fields(lines);
    if header.len() < 2 || are_variables(&header) {
        return header.len() > 1;
    }
    // A spreadsheet quotes only a field that needs it, and R quotes all. `wendb query` quotes strings.
    let is_ours = header == ["source", "target"];
    let is_compound = |field: &str| field.starts_with("LIST(");
    let is_telling = |field: &str| match field.as_bytes() {
        [b'<', .., b'>'] => true,
        [b'"', inside @ .., b'"'] => is_ours && !inside.iter().any(|byte| b",;\"".contains(byte)),
        [b'"', ..] => true,
        _ => is_ours && is_compound(field),
    };
    let rows = || {
        let lines = lines
            .split(['\n', '\r'])
            .filter(|line| !skip(line).is_empty());
        lines.take(JUDGED_ROWS).map(|line| line.split('\t'))
    };
    let is_a_term = |(column, field): (usize, &str)| match encode_term(field, 0) {
        Ok(_) if is_compound(field) && !is_ours => false,
        Ok(term) => column > 0 || !wendb_value::encoding::is_literal(&term),
        Err(_) => field.is_empty(),
    };
    rows().flatten().any(is_telling) && rows().all(|row| row.enumerate().all(is_a_term))
}

/// The term that `constant` is written as.
fn term_of(constant: Constant, prefixes: &Prefixes, blank_scope: u64) -> Result<Term> {
    let expand = |name: &Name| {
        let (prefix, local) = name.text.split_once(':')?;
        Some([prefixes.get(prefix)?, local].concat())
    };
    Ok(match constant.term(expand)? {
        Term::Blank(label) => Term::Blank(format!("f{blank_scope}-{label}")),
        other => other,
    })
}

fn parse_term(field: &str, prefixes: &Prefixes, blank_scope: u64) -> Result<Term> {
    match Source::new(field).constant(field, "a name or a literal") {
        Ok((rest, constant)) if rest.trim().is_empty() => term_of(constant, prefixes, blank_scope),
        Ok(_) => Err(Error::input(format_args!("`{field}` is not one term"))
            .help("write a name with spaces in <angle brackets>")),
        Err(failure) => Err(Failure::of(failure).explain(field).into()),
    }
}

/// The term in `field`, which may use only the built-in prefixes.
pub fn portable_term(field: &str, blank_scope: u64) -> Result<Term> {
    parse_term(field, &Prefixes::default(), blank_scope).map_err(Error::without_span)
}

/// The stored form of the term in `field`, whose blank nodes belong to the file `blank_scope`.
pub fn encode_term(field: &str, blank_scope: u64) -> Result<Vec<u8>> {
    Ok(portable_term(field, blank_scope)?.checked()?.encode())
}

pub fn label_of_term(field: &str) -> Result<String> {
    as_label(portable_term(field, 0)?)
}

fn as_label(term: Term) -> Result<String> {
    match term {
        Term::Name(label) => Ok(label),
        _ => Err(Error::input("a label must be a name")
            .help("write a name such as 42 in <angle brackets>")),
    }
}

struct Reader {
    /// Where the source, the label and the target are.
    order: [usize; 3],
    /// How many columns stand before the properties.
    edge_width: usize,
    properties: Vec<String>,
    prefixes: Prefixes,
    blank_scope: u64,
}

impl Reader {
    fn term(&self, field: &str) -> Result<Term> {
        parse_term(field, &self.prefixes, self.blank_scope)
    }

    /// The names that `headings` such as `?km` and `?<top speed>` give.
    fn property_names(&self, headings: &[String]) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for heading in headings {
            let name = match self.term(&heading[1..]) {
                Ok(Term::Name(name)) if !names.contains(&name) => name,
                _ => {
                    let problem = format!("`{heading}` does not name a property of its own");
                    return Err(Error::input(problem).help(
                        "give each column another name, written as `?km` or `?<top speed>`",
                    ));
                }
            };
            names.push(name);
        }
        Ok(names)
    }

    /// The names and the encoded values in `fields`; `None` if they hold no record.
    fn record(&self, fields: &[&str]) -> Result<Option<Vec<Property<'_>>>> {
        let mut record = None;
        for (name, field) in self.properties.iter().zip(fields) {
            if field.trim().is_empty() {
                continue;
            }
            let values: &mut Vec<_> = record.get_or_insert_default();
            if field.trim() != EMPTY_RECORD {
                values.push((name.as_str(), self.term(field)?.checked()?.encode()));
            }
        }
        Ok(record)
    }

    fn add(&self, line: &str, edges: &mut Edges) -> Result<()> {
        let mut fields: Vec<_> = line.split('\t').collect();
        while fields.len() > self.edge_width
            && fields.pop_if(|last| last.trim().is_empty()).is_some()
        {}
        let width = self.edge_width + self.properties.len();
        if !(self.edge_width..=width).contains(&fields.len()) {
            let error = Error::input(format_args!(
                "expected {width} fields, found {}",
                fields.len()
            ));
            return Err(error.help("write a tab inside a term as `\\t`"));
        }
        let [source, label, target] = self.order.map(|column| fields[column]);
        let record = self.record(&fields[self.edge_width..])?;
        if label.is_empty() && target.is_empty() && record.is_none() {
            return edges.add_node(&self.term(source)?.checked()?.encode());
        }
        let label = as_label(self.term(label)?)?;
        let ends = encode_ends(&self.term(source)?, &self.term(target)?)?;
        add_edge(ends, &label, record, edges)
    }
}

/// Adds the edge between two encoded terms, with `record` if there is one.
pub fn add_edge(
    [source, target]: [Vec<u8>; 2],
    label: &str,
    record: Option<Vec<Property>>,
    edges: &mut Edges,
) -> Result<()> {
    let Some(record) = record else {
        return edges.add(&source, label, &target);
    };
    let record = Vec::from_iter(record.iter().map(|(name, value)| (*name, &value[..])));
    edges.add_record(&source, label, &target, &record)
}

/// Says that the file's edges have the properties with these `names`.
pub fn describe_properties(names: Vec<String>, report: &mut FileReport) {
    if !names.is_empty() {
        let listed = names.join("`, `");
        report
            .notes
            .push(format!("properties of edges: `{listed}`"));
    }
    report.properties = names;
}

impl Loader<'_> {
    /// Reads the rows of `text`, which stood under `header`. That has three columns or more.
    pub(super) fn terms(
        &mut self,
        text: &mut Text,
        header: &[String],
        report: &mut FileReport,
    ) -> Result<()> {
        report.description = "tab-separated terms".into();
        let edge_width = if header[0].starts_with('?') {
            3
        } else {
            header.len()
        };
        let mut reader = Reader {
            order: headings::named_order(&header[..edge_width]).unwrap_or([0, 1, 2]),
            prefixes: self.host.prefixes().clone(),
            blank_scope: self.host.next_blank_scope(),
            edge_width,
            properties: Vec::new(),
        };
        let names = reader.property_names(&header[edge_width..]);
        reader.properties = names.map_err(|error| error.in_file(&text.path, Some(1)))?;
        describe_properties(reader.properties.clone(), report);
        self.in_parallel(text, whole_lines, |chunk, edges| {
            let mut lines = chunk.lines().filter(|(line, _)| !skip(line).is_empty());
            lines.try_for_each(|(line, number)| {
                reader
                    .add(line, edges)
                    .or_else(|error| edges.refuse(number, error))
            })
        })
    }
}
