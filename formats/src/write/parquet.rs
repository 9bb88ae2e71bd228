//! Writing Parquet, with a row for each edge or for each of its records.
//!
//! | Column | Holds |
//! |---|---|
//! | `source`, `label`, `target` | [Ids](super::plain), or a literal's text. A node without edges has only a `source` |
//! | `datatype` | Nothing if the target is a node, and else its datatype or its language, as in `@de` |
//! | `km` | A property, in the narrowest type for its values |
//! | `km@term` | Where that type does not say all, the exact term |

use std::io::Write;
use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::column::writer::ColumnWriter;
use parquet::errors::Result as ParquetResult;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;
use roaring::RoaringBitmap;
use wendb_value::encoding::Parts;
use wendb_value::iri::iri_of;
use wendb_value::xsd::XSD;

use super::plain::{
    EXACT_SUFFIX, Inventory, LABEL_MARK, MARK, PlainType, exact_term, id_of, plain_name,
};
use super::{EMPTY_RECORD, Edge, Graph, Record};
use crate::{Error, ErrorKind, Result};

const EDGE_COLUMNS: [&str; 4] = ["source", "label", "target", "datatype"];

/// A group of rows is written once it takes this much memory.
const GROUP_BYTES: usize = 32 << 20;

fn failed(error: parquet::errors::ParquetError) -> Error {
    Error::new(
        ErrorKind::Io,
        format_args!("Parquet cannot be written: {error}"),
    )
}

/// One column of the group of rows in hand.
struct ColumnBuffer {
    name: String,
    of: PlainType,
    /// The text of each value, and for each row 1 if it has one and else 0.
    values: Vec<String>,
    levels: Vec<i16>,
}

impl ColumnBuffer {
    fn new(name: impl Into<String>, of: PlainType) -> ColumnBuffer {
        ColumnBuffer {
            name: name.into(),
            of,
            values: Vec::new(),
            levels: Vec::new(),
        }
    }

    fn field(&self) -> ParquetResult<Arc<Type>> {
        let physical = match self.of {
            PlainType::Boolean => Physical::BOOLEAN,
            PlainType::Integer => Physical::INT64,
            PlainType::Double => Physical::DOUBLE,
            PlainType::Text => Physical::BYTE_ARRAY,
        };
        let field = Type::primitive_type_builder(&self.name, physical)
            .with_repetition(Repetition::OPTIONAL)
            .with_logical_type((self.of == PlainType::Text).then_some(LogicalType::String));
        field.build().map(Arc::new)
    }

    fn flush(&mut self, writer: &mut ColumnWriter) -> ParquetResult<usize> {
        /// The inventory has seen that all of them parse.
        fn parsed<T: std::str::FromStr>(values: Vec<String>) -> Vec<T> {
            values
                .iter()
                .filter_map(|value| value.parse().ok())
                .collect()
        }
        let values = std::mem::take(&mut self.values);
        let levels = std::mem::take(&mut self.levels);
        let levels = Some(&levels[..]);
        match writer {
            ColumnWriter::BoolColumnWriter(writer) => {
                writer.write_batch(&parsed(values), levels, None)
            }
            ColumnWriter::Int64ColumnWriter(writer) => {
                writer.write_batch(&parsed(values), levels, None)
            }
            ColumnWriter::DoubleColumnWriter(writer) => {
                writer.write_batch(&parsed(values), levels, None)
            }
            ColumnWriter::ByteArrayColumnWriter(writer) => {
                let values: Vec<_> = values
                    .into_iter()
                    .map(|text| text.into_bytes().into())
                    .collect();
                writer.write_batch(&values, levels, None)
            }
            _ => unreachable!("no column has another type"),
        }
    }
}

/// Where a file has the labels of its edges.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Labels<'a> {
    InColumn,
    /// It has no such column, and all its edges have this one.
    All(&'a str),
}

pub struct Table<'i, W> {
    /// It writes to memory, which is emptied into `out` after each group of rows.
    file: SerializedFileWriter<Vec<u8>>,
    out: W,
    inventory: &'i Inventory,
    columns: Vec<ColumnBuffer>,
    /// For each property of the inventory, its column.
    places: Vec<usize>,
    has_labels: bool,
    bytes: usize,
}

impl<'i, W: Write> Table<'i, W> {
    pub fn new(inventory: &'i Inventory, labels: Labels, out: W) -> Result<Self> {
        let mut columns =
            Vec::from(EDGE_COLUMNS.map(|name| ColumnBuffer::new(name, PlainType::Text)));
        let mut places = Vec::new();
        for property in &inventory.of_edges.list {
            let name = plain_name(&property.name, &EDGE_COLUMNS);
            // An empty record is marked among the terms of the first property.
            let has_terms = !property.is_exact || (places.is_empty() && inventory.has_empty_record);
            places.push(columns.len());
            columns.push(ColumnBuffer::new(&*name, property.of));
            columns.extend(
                has_terms
                    .then(|| ColumnBuffer::new(format!("{name}{EXACT_SUFFIX}"), PlainType::Text)),
            );
        }
        if places.is_empty() && inventory.has_empty_record {
            let names = ["record".to_owned(), format!("record{EXACT_SUFFIX}")];
            columns.extend(names.map(|name| ColumnBuffer::new(name, PlainType::Text)));
        }
        let has_labels = labels == Labels::InColumn;
        let mut marks = vec![KeyValue::new(MARK.into(), "1".to_owned())];
        if let Labels::All(label) = labels {
            marks.push(KeyValue::new(LABEL_MARK.into(), label.to_owned()));
        }
        let written = columns
            .iter()
            .filter(|column| has_labels || column.name != "label");
        let fields = written
            .map(ColumnBuffer::field)
            .collect::<ParquetResult<_>>();
        let schema = Type::group_type_builder("edges").with_fields(fields.map_err(failed)?);
        let schema = schema.build().map_err(failed)?;
        let settings = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_key_value_metadata(Some(marks));
        let file = SerializedFileWriter::new(Vec::new(), schema.into(), settings.build().into());
        Ok(Table {
            file: file.map_err(failed)?,
            has_labels,
            out,
            inventory,
            columns,
            places,
            bytes: 0,
        })
    }

    fn row(&mut self, edge: &[Option<String>; 4], record: Option<&Record>) -> Result<()> {
        let mut cells = edge.to_vec();
        cells.resize(self.columns.len(), None);
        if record.is_some_and(Vec::is_empty) {
            cells[EDGE_COLUMNS.len() + 1] = Some(EMPTY_RECORD.into());
        }
        for (name, value) in record.into_iter().flatten() {
            let place = self.places[self.inventory.of_edges.place(name)];
            let (of, value) = (self.columns[place].of, Parts::decode(value)?);
            cells[place] = Some(of.text(value).into_owned());
            if !of.holds_exactly(value) {
                cells[place + 1] = Some(exact_term(value));
            }
        }
        for (column, cell) in self.columns.iter_mut().zip(cells) {
            self.bytes += 2 + cell
                .as_ref()
                .map_or(0, |text| text.len() + size_of::<String>());
            column.levels.push(cell.is_some().into());
            column.values.extend(cell);
        }
        if self.bytes > GROUP_BYTES {
            self.flush()
        } else {
            Ok(())
        }
    }

    fn write_group(&mut self) -> ParquetResult<()> {
        let mut group = self.file.next_row_group()?;
        for column in &mut self.columns {
            if column.name == "label" && !self.has_labels {
                *column = ColumnBuffer::new("label", column.of);
            } else if let Some(mut writer) = group.next_column()? {
                column.flush(writer.untyped())?;
                writer.close()?;
            }
        }
        group.close().map(drop)
    }

    fn flush(&mut self) -> Result<()> {
        if std::mem::take(&mut self.bytes) > 0 {
            self.write_group().map_err(failed)?;
        }
        self.out
            .write_all(&std::mem::take(self.file.inner_mut()))
            .map_err(Error::output)
    }
}

fn datatype(target: Parts) -> Option<String> {
    match target {
        Parts::Name(_) | Parts::Blank(_) => None,
        Parts::String(_) => Some(format!("{XSD}string")),
        Parts::Tagged { language, .. } => Some(format!("@{language}")),
        Parts::Typed { datatype, .. } => Some(iri_of(&datatype.iri()).into_owned()),
    }
}

impl<W: Write> Table<'_, W> {
    /// Adds a row for each of `nodes`, which have no edges.
    pub fn nodes(&mut self, graph: &dyn Graph, nodes: &RoaringBitmap) -> Result<()> {
        for node in nodes {
            let id = id_of(Parts::decode(&graph.encoded_term(node)?)?).into_owned();
            self.row(&[Some(id), None, None, None], None)?;
        }
        Ok(())
    }

    /// Adds a row for `edge`, whose label is called `label`, or for each of its records.
    pub fn edge(&mut self, graph: &dyn Graph, edge: Edge, label: &str) -> Result<()> {
        let datatype = datatype(edge.target.1);
        let target = match datatype {
            Some(_) => edge.target.1.text().into(),
            None => id_of(edge.target.1),
        };
        let cells = [
            Some(id_of(edge.source.1).into()),
            Some(plain_name(label, &[]).into()),
            Some(target.into()),
            datatype,
        ];
        match &graph.records(edge)?[..] {
            [] => self.row(&cells, None),
            records => records
                .iter()
                .try_for_each(|record| self.row(&cells, Some(record))),
        }
    }

    pub fn finish(mut self) -> Result<W> {
        self.flush()?;
        let rest = self.file.into_inner().map_err(failed)?;
        self.out.write_all(&rest).map_err(Error::output)?;
        Ok(self.out)
    }
}

pub fn write(graph: &dyn Graph, inventory: &Inventory, out: impl Write) -> Result<()> {
    let mut table = Table::new(inventory, Labels::InColumn, out)?;
    table.nodes(graph, &graph.lone_nodes()?)?;
    let labels = graph.labels();
    graph.for_each_edge(None, &mut |edge| {
        table.edge(graph, edge, labels[edge.label as usize].name)
    })?;
    table.finish().map(drop)
}
