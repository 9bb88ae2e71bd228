//! TSV whose fields are terms, written as in a statement. A header of `?variables` announces it, as
//! in SPARQL's TSV results. Unlike a plain edge list, it can hold any graph.

use wendb_query::lexical::{Failure, Source, skip};

use super::text::{Text, whole_lines};
use super::{Edges, FileReport, Loader, edge_list};
use crate::catalog::names::Scope;
use crate::term::encoding::encode_ends;
use crate::{Error, Result, Term};

/// The header's fields, if `text` begins with one of three variables or with that of an answer
/// graph.
pub fn header(text: &Text) -> Option<Vec<String>> {
    let line = text.peek().text.split(['\n', '\r']).next()?;
    let fields: Vec<String> = line.split('\t').map(str::to_owned).collect();
    ((fields.len() == 3 && fields.iter().all(|field| field.starts_with('?')))
        || fields == crate::traverse::evidence::COLUMNS)
        .then_some(fields)
}

struct Reader<'a> {
    /// Where the source, the label and the target are.
    order: [usize; 3],
    width: usize,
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

    fn add(&self, line: &str, edges: &mut Edges) -> Result<()> {
        let mut fields: Vec<_> = line.split('\t').collect();
        while fields.len() > self.width && fields.pop_if(|last| last.trim().is_empty()).is_some() {}
        if fields.len() != self.width {
            let error = Error::input(format_args!(
                "expected {} fields, found {}",
                self.width,
                fields.len()
            ));
            return Err(error.help("write a tab inside a term as `\\t`"));
        }
        let [source, label, target] = self.order.map(|column| fields[column]);
        if label.is_empty() && target.is_empty() {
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
        edges.add(&source, &label, &target)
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
        let reader = Reader {
            order: edge_list::named_order(header).unwrap_or([0, 1, 2]),
            scope: Scope {
                declared: &[],
                remembered: &prefixes,
            },
            blank_scope: self.next_scope(),
            width: header.len(),
        };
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
