//! TSV whose fields are terms, written as in a statement. A header of `?variables` announces it, as
//! in SPARQL's TSV results. Unlike a plain edge list, it can hold any graph.

use wendb_query::lexical::{Failure, Source, skip};

use super::text::{Text, whole_lines};
use super::{FileReport, Loader, edge_list};
use crate::plan::Scope;
use crate::{Error, Result, Term};

/// The header's fields, if `text` begins with one of three variables.
pub fn header(text: &Text) -> Option<Vec<String>> {
    let line = text.peek().text.split(['\n', '\r']).next()?;
    let fields: Vec<String> = line.split('\t').map(str::to_owned).collect();
    (fields.len() == 3 && fields.iter().all(|field| field.starts_with('?'))).then_some(fields)
}

fn term(field: &str, scope: Scope) -> Result<Term> {
    match Source::new(field).constant(field, "a name or a literal") {
        Ok((rest, constant)) if rest.trim().is_empty() => scope.term(&constant),
        Ok(_) => Err(Error::input(format_args!("`{field}` is not one term"))
            .help("write a name with spaces in <angle brackets>")),
        Err(failure) => Err(Failure::of(failure).explain(field).into()),
    }
}

impl Loader<'_> {
    pub(super) fn terms(&mut self, text: &mut Text, header: &[String], report: &mut FileReport) -> Result<()> {
        let order = edge_list::named_order(header).unwrap_or([0, 1, 2]);
        report.description = "tab-separated terms".into();
        text.take(header.join("\t").len());
        let (blank_scope, prefixes) = (self.next_scope(), self.prefixes.clone());
        let scope = Scope { declared: &[], remembered: &prefixes };
        self.in_parallel(text, whole_lines, |chunk, edges| {
            let (mut offset, mut ends) = (0, [Vec::new(), Vec::new()]);
            for line in chunk.text.split(['\n', '\r']) {
                let mut add = || {
                    let fields: Vec<_> = line.trim_end().split('\t').collect();
                    if fields.len() != 3 {
                        return Err(Error::input(format_args!("expected 3 fields, found {}", fields.len()))
                            .help("write a tab inside a term as `\\t`"));
                    }
                    let [source, label, target] = order.map(|column| term(fields[column], scope));
                    let ((source @ (Term::Name(_) | Term::Blank(_)), Term::Name(label)), target) =
                        ((source?, label?), target?)
                    else {
                        return Err(Error::input("only a target can be a literal, and a label must be a name")
                            .help("write a name such as 42 in <angle brackets>"));
                    };
                    for (end, bytes) in [source, target].into_iter().zip(&mut ends) {
                        let scoped = if let Term::Blank(label) = end {
                            Term::Blank(format!("f{blank_scope}-{label}"))
                        } else {
                            end
                        };
                        scoped.parts().encode_into(bytes);
                    }
                    edges.add(&ends[0], &label, &ends[1])
                };
                if !skip(line).is_empty() {
                    add().map_err(|error| (chunk.line_at(offset), error))?;
                }
                offset += line.len() + 1;
            }
            Ok(())
        })
    }
}
