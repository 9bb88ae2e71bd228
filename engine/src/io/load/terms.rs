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

use wendb_query::lexical::{Failure, Source, skip};

use super::table::headings;
use super::text::{Text, whole_lines};
use super::{Edges, FileReport, Loader};
use crate::catalog::names::Scope;
use crate::io::export::{EDGE_HEADINGS, EMPTY_RECORD};
use crate::term::encoding::encode_ends;
use crate::{Error, Result, Term};

/// The name of a property, and its encoded value.
type Property<'a> = (&'a str, Vec<u8>);

/// The header's fields, if `text` begins with one of three variables, with that of an export or
/// with that of an answer graph.
pub fn header(text: &Text) -> Option<Vec<String>> {
    let line = text.peek().text.split(['\n', '\r']).next()?;
    let fields: Vec<String> = line.split('\t').map(str::to_owned).collect();
    let is_variables = fields.iter().all(|field| field.starts_with('?'));
    let is_export = fields.get(..3).is_some_and(|first| first == EDGE_HEADINGS);
    let is_answer = fields == crate::traverse::evidence::COLUMNS;
    ((is_variables && (fields.len() == 3 || is_export)) || is_answer).then_some(fields)
}

struct Reader<'a> {
    /// Where the source, the label and the target are.
    order: [usize; 3],
    /// How many columns stand before the properties.
    edge_width: usize,
    properties: Vec<String>,
    scope: Scope<'a>,
    blank_scope: u64,
}

impl Reader<'_> {
    fn term(&self, field: &str) -> Result<Term> {
        match Source::new(field).constant(field, "a name or a literal") {
            Ok((rest, constant)) if rest.trim().is_empty() => {
                Ok(match self.scope.term(&constant)? {
                    Term::Blank(label) => Term::Blank(format!("f{}-{label}", self.blank_scope)),
                    other => other,
                })
            }
            Ok(_) => Err(Error::input(format_args!("`{field}` is not one term"))
                .help("write a name with spaces in <angle brackets>")),
            Err(failure) => Err(Failure::of(failure).explain(field).into()),
        }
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
            edges
                .lone_nodes
                .push(self.term(source)?.checked()?.encode());
            return Ok(());
        }
        let Term::Name(label) = self.term(label)? else {
            return Err(Error::input("a label must be a name")
                .help("write a name such as 42 in <angle brackets>"));
        };
        let [source, target] = encode_ends(&self.term(source)?, &self.term(target)?)?;
        let Some(record) = record else {
            return edges.add(&source, &label, &target);
        };
        let record: Vec<_> = record
            .iter()
            .map(|(name, value)| (*name, &value[..]))
            .collect();
        edges.add_record(&source, &label, &target, &record)
    }
}

impl Loader<'_> {
    pub(super) fn terms(
        &mut self,
        text: &mut Text,
        header: &[String],
        report: &mut FileReport,
    ) -> Result<()> {
        report.description = "tab-separated terms".into();
        text.take(header.join("\t").len());
        let prefixes = self.prefixes.clone();
        let edge_width = if header[0].starts_with('?') {
            3
        } else {
            header.len()
        };
        let mut reader = Reader {
            order: headings::named_order(&header[..edge_width]).unwrap_or([0, 1, 2]),
            scope: Scope {
                declared: &[],
                remembered: &prefixes,
            },
            blank_scope: self.next_scope(),
            edge_width,
            properties: Vec::new(),
        };
        let names = reader.property_names(&header[edge_width..]);
        reader.properties = names.map_err(|error| error.in_file(&text.path, Some(1)))?;
        if !reader.properties.is_empty() {
            let listed = reader.properties.join("`, `");
            report
                .notes
                .push(format!("properties of edges: `{listed}`"));
            report.properties.clone_from(&reader.properties);
        }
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
