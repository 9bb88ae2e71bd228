//! Parquet that wendb exported. It says exactly what its terms are, so nothing is worked out.
//! `write/parquet.rs` has its columns.

use std::path::Path;

use wendb_value::Term;
use wendb_value::encoding::encode_ends;
use wendb_value::iri::name_of;

use super::table::row::Row;
use super::terms::{add_edge, describe_properties, encode_term, portable_term};
use super::{Edges, FileReport, Frame, Loader, TableColumn};
use crate::write::plain::{EXACT_SUFFIX, term_of_id};
use crate::write::{EMPTY_RECORD, FOLDER_PREFIX};
use crate::{Error, Result};

/// The columns `source`, `label`, `target` and `datatype` stand before the properties.
const EDGE_COLUMNS: usize = 4;

struct Property {
    name: String,
    place: usize,
    column: TableColumn,
    /// Whether the next column has the exact terms of its values.
    has_terms: bool,
}

fn properties(columns: &[TableColumn]) -> Result<Vec<Property>> {
    let damaged = |cause| Error::input(cause).help("export it again");
    if columns.len() < EDGE_COLUMNS {
        return Err(damaged("it lacks the columns of an export"));
    }
    let holds_terms = |column: &TableColumn| column.heading.ends_with(EXACT_SUFFIX);
    let mut names = foldhash::HashSet::default();
    let mut properties = Vec::new();
    for (place, column) in columns.iter().enumerate().skip(EDGE_COLUMNS) {
        if holds_terms(column) {
            continue;
        }
        let name = name_of(&column.heading).into_owned();
        if !names.insert(name.clone()) {
            return Err(damaged("two of its columns name the same property"));
        }
        let has_terms = columns.get(place + 1).is_some_and(holds_terms);
        properties.push(Property {
            name,
            place,
            column: column.clone(),
            has_terms,
        });
    }
    Ok(properties)
}

fn add(row: Row, properties: &[Property], blank_scope: u64, edges: &mut Edges) -> Result<()> {
    let node = |id| portable_term(&term_of_id(id), blank_scope);
    let [source, label, target, datatype] = [0, 1, 2, 3].map(|column| row.field(column));
    if label.is_empty() {
        return edges.add_node(&node(source)?.checked()?.encode());
    }
    let target = match datatype.strip_prefix('@') {
        Some(language) => Term::in_language(target, language),
        None if datatype.is_empty() => node(target)?,
        None => Term::typed(target, name_of(datatype)),
    };
    let mut record = None;
    for Property {
        name,
        place,
        column,
        has_terms,
    } in properties
    {
        let exact = if *has_terms { row.field(place + 1) } else { "" };
        let value = match (exact, row.field(*place)) {
            ("", "") => continue,
            (EMPTY_RECORD, _) => None,
            ("", plain) => Some(
                column
                    .kind
                    .literal(plain)
                    .ok_or_else(|| column.kind.misfit(&column.heading, plain))?,
            ),
            (exact, _) => Some(encode_term(exact, blank_scope)?),
        };
        let values: &mut Vec<_> = record.get_or_insert_default();
        values.extend(value.map(|value| (name.as_str(), value)));
    }
    add_edge(
        encode_ends(&node(source)?, &target)?,
        &name_of(label),
        record,
        edges,
    )
}

impl Loader<'_> {
    pub(super) fn exported(&mut self, frame: &mut Frame, report: &mut FileReport) -> Result<()> {
        report.description = "Parquet, as wendb exports it".into();
        let properties =
            properties(&frame.columns).map_err(|error| error.in_file(&frame.path, None))?;
        describe_properties(
            properties.iter().map(|it| it.name.clone()).collect(),
            report,
        );
        let blank_scope = self.scope_of_export(&frame.path);
        self.typed_rows(frame, |row, _, edges| {
            add(row, &properties, blank_scope, edges)
        })
    }

    /// The scope for the blank nodes in the file at `path`. The files of one partitioned export
    /// share theirs.
    fn scope_of_export(&mut self, path: &Path) -> u64 {
        let is_partition = |folder: &&Path| {
            let name = folder.file_name().unwrap_or_default();
            name.to_string_lossy().starts_with(FOLDER_PREFIX)
        };
        let own = self.host.next_blank_scope();
        match path.parent().filter(is_partition).and_then(Path::parent) {
            Some(export) => *self.export_scopes.entry(export.to_owned()).or_insert(own),
            None => own,
        }
    }
}
