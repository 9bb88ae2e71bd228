//! Parquet that wendb exported. It says exactly what its terms are, so nothing is worked out.
//! `write/parquet.rs` has its columns.
//!
//! Another program may have written the file again, with columns moved, added, changed or dropped.
//! pyarrow keeps our mark in the metadata through all of that, and DuckDB, Polars and pandas never
//! do. So the columns are found by their names, and the mark is neither needed nor enough.

use std::path::Path;

use wendb_value::Term;
use wendb_value::encoding::{Parts, encode_ends};
use wendb_value::iri::name_of;

use super::frame::Part;
use super::input::partitions::table_folder;
use super::property::Kind;
use super::table::row::Row;
use super::terms::{add_edge, describe_properties, encode_term, portable_term};
use super::{Edges, FileReport, Frame, Loader, ReadOptions, TableColumn};
use crate::write::EMPTY_RECORD;
use crate::write::plain::{EXACT_SUFFIX, PlainType, term_of_id};
use crate::{Error, Result};

/// How pandas calls the column for the numbers that its rows had before a filter.
const PANDAS_INDEX: &str = "__index_level_0__";

/// The places of the columns that make an edge.
#[derive(Clone, Copy)]
struct EdgeColumns {
    source: usize,
    label: usize,
    target: usize,
    datatype: Option<usize>,
}

fn place_of(columns: &[TableColumn], heading: &str) -> Option<usize> {
    columns.iter().position(|column| column.heading == heading)
}

impl EdgeColumns {
    fn of(columns: &[TableColumn]) -> Option<EdgeColumns> {
        Some(EdgeColumns {
            source: place_of(columns, "source")?,
            label: place_of(columns, "label")?,
            target: place_of(columns, "target")?,
            datatype: place_of(columns, "datatype"),
        })
    }

    fn has(self, place: usize) -> bool {
        [self.source, self.label, self.target].contains(&place) || self.datatype == Some(place)
    }
}

impl Frame {
    /// Settles `is_export`, which until now says whether the frame has our mark.
    pub(super) fn recognise_export(&mut self, options: &ReadOptions) {
        let is_marked = self.is_export;
        self.is_export = match EdgeColumns::of(&self.columns) {
            None => false,
            Some(_) if is_marked => true,
            Some(EdgeColumns {
                datatype: Some(place),
                ..
            }) if options.columns.is_none() => {
                self.look_at_start(|part| has_only_datatypes(part, place)) == Some(true)
            }
            Some(_) => false,
        };
        if is_marked && !self.is_export {
            let note = "wendb exported it, but without `source`, `label` and `target` it is read as any other table";
            self.notes.push(note.into());
        }
    }
}

/// Whether each value in the column at `place` is a language such as `@de`, or an IRI.
fn has_only_datatypes(part: &Part, place: usize) -> bool {
    let check = |row: Row, _| match row.field(place) {
        text if text.is_empty() || text.starts_with('@') => Ok(()),
        text => oxiri::Iri::parse(text).map(drop),
    };
    part.for_each_row(check).is_ok()
}

struct Property {
    name: String,
    place: usize,
    column: TableColumn,
    /// The place of the column that has the exact terms of its values.
    terms: Option<usize>,
}

impl Property {
    /// Its value in `row`, as it is stored.
    fn value(&self, row: Row, blank_scope: u64) -> Result<Option<Vec<u8>>> {
        let plain = row.field(self.place);
        let exact = self.terms.map_or("", |place| row.field(place));
        if !["", EMPTY_RECORD].contains(&exact) {
            let term = encode_term(exact, blank_scope)?;
            // A program that changes `km` knows nothing of `km@term`.
            if self.stands_for(plain, Parts::decode(&term)?) {
                return Ok(Some(term));
            }
        }
        let kind = if self.column.is_list {
            Kind::Text
        } else {
            self.column.kind
        };
        let misfit = || kind.misfit(&self.column.heading, plain);
        let literal = || kind.literal(plain).ok_or_else(misfit);
        (!plain.is_empty()).then(literal).transpose()
    }

    /// Whether `plain` is what an export writes in this column for `term`.
    fn stands_for(&self, plain: &str, term: Parts) -> bool {
        match (self.column.kind, term) {
            // A blank node has been given its scope.
            (_, Parts::Blank(_)) => !plain.is_empty(),
            (Kind::Integer, _) => PlainType::Integer.text(term) == plain,
            (Kind::Double, _) => PlainType::Double.text(term) == plain,
            _ => PlainType::Text.text(term) == plain,
        }
    }
}

/// What each column of an export holds.
struct Export {
    edge: EdgeColumns,
    properties: Vec<Property>,
    /// The places of all columns of exact terms, one of which marks the records that are empty.
    terms: Vec<usize>,
}

impl Export {
    /// Adds to `notes` what it lacks or leaves out.
    fn of(columns: &[TableColumn], notes: &mut Vec<String>) -> Result<Export> {
        let damaged = |cause| Error::input(cause).help("export it again");
        let edge =
            EdgeColumns::of(columns).ok_or_else(|| damaged("it lacks the columns of an export"))?;
        if edge.datatype.is_none() {
            notes.push(
                "it has lost the column `datatype`, so every target is read as a node".into(),
            );
        }
        let mut export = Export {
            edge,
            properties: Vec::new(),
            terms: Vec::new(),
        };
        let mut names = foldhash::HashSet::default();
        for (place, column) in columns
            .iter()
            .enumerate()
            .filter(|&(place, _)| !edge.has(place))
        {
            let heading = &column.heading;
            if let Some(plain) = heading.strip_suffix(EXACT_SUFFIX) {
                export.terms.push(place);
                if place_of(columns, plain).is_none() {
                    notes.push(format!(
                        "`{heading}` was left out, since there is no column `{plain}`"
                    ));
                }
            } else if heading == PANDAS_INDEX {
                notes.push(format!(
                    "`{heading}` was left out, since it is the index of pandas"
                ));
            } else if names.insert(name_of(heading)) {
                export.properties.push(Property {
                    name: name_of(heading).into_owned(),
                    place,
                    column: column.clone(),
                    terms: place_of(columns, &format!("{heading}{EXACT_SUFFIX}")),
                });
            } else {
                return Err(damaged("two of its columns name the same property"));
            }
        }
        Ok(export)
    }

    fn add(&self, row: Row, blank_scope: u64, edges: &mut Edges) -> Result<()> {
        let node = |id| portable_term(&term_of_id(id), blank_scope);
        let EdgeColumns {
            source,
            label,
            target,
            datatype,
        } = self.edge;
        let [source, label, target] = [source, label, target].map(|place| row.field(place));
        let datatype = datatype.map_or("", |place| row.field(place));
        let is_lone_node = label.is_empty() && target.is_empty();
        let lacks_target = target.is_empty() && datatype.is_empty();
        if source.is_empty() || (!is_lone_node && (label.is_empty() || lacks_target)) {
            let error = Error::input("this edge lacks its source, its label or its target");
            return Err(error.help("fill it in, or drop the row"));
        }
        if is_lone_node {
            return edges.add_node(&node(source)?.checked()?.encode());
        }
        let target = match datatype.strip_prefix('@') {
            Some(language) => Term::in_language(target, language),
            None if datatype.is_empty() => node(target)?,
            None => Term::typed(target, name_of(datatype)),
        };
        let mut record = Vec::new();
        for property in &self.properties {
            let value = property.value(row, blank_scope)?;
            record.extend(value.map(|value| (property.name.as_str(), value)));
        }
        let has_record = !record.is_empty()
            || self
                .terms
                .iter()
                .any(|&place| row.field(place) == EMPTY_RECORD);
        add_edge(
            encode_ends(&node(source)?, &target)?,
            &name_of(label),
            has_record.then_some(record),
            edges,
        )
    }
}

impl Loader<'_> {
    pub(super) fn exported(&mut self, frame: &mut Frame, report: &mut FileReport) -> Result<()> {
        report.description = format!("{}, as wendb exports it", frame.description);
        let export = Export::of(&frame.columns, &mut report.notes)
            .map_err(|error| error.in_file(&frame.path, None))?;
        let names = export.properties.iter().map(|it| it.name.clone());
        describe_properties(names.collect(), report);
        let blank_scope = self.scope_of_export(&frame.path);
        self.typed_rows(frame, |row, _, edges| export.add(row, blank_scope, edges))
    }

    /// The scope for the blank nodes in the file at `path`. The parts of one table share theirs.
    fn scope_of_export(&mut self, path: &Path) -> u64 {
        let own = self.host.next_blank_scope();
        match table_folder(path) {
            Some(export) => *self.export_scopes.entry(export).or_insert(own),
            None => own,
        }
    }
}
