//! Where a reader puts what it has read.

use std::io::{BufReader, BufWriter, Read, Seek, Write};

use tempfile::SpooledTempFile;
use wendb_value::encoding::Parts;
use wendb_value::speller::{push_portable, unprefixed};

use super::meter::Meter;
use crate::{Error, ErrorKind, Result};

/// A thread reports its progress after this many edges.
const REPORTED_EDGES: u64 = 1 << 16;

/// More bad rows of one file than this are counted instead of listed.
pub const LISTED_ROWS: usize = 1000;

/// A dry run shows this many edges of each file.
const SHOWN_EDGES: usize = 5;

/// A mistake, after the line that it is on.
pub type AtLine = (u64, Error);

/// Where one thread of a load puts its edges. Nodes and values are
/// [encoded terms](wendb_value::encoding), and are only lent.
pub trait EdgeSink: Send + Sync {
    /// Adds an edge.
    fn edge(&mut self, source: &[u8], label: &str, target: &[u8]) -> Result<()>;

    /// Adds an edge, and `record` after the records that it has. No name comes twice in that.
    fn record(
        &mut self,
        source: &[u8],
        label: &str,
        target: &[u8],
        record: &[(&str, &[u8])],
    ) -> Result<()>;

    /// Says that the load gives all of the edges with a label that a node is to have. Only a sink that
    /// merges is told.
    fn replace(&mut self, _node: &[u8], _label: &str) -> Result<()> {
        Ok(())
    }

    /// Says that what follows is the part with this `number` of the input. The records of an edge
    /// are kept in that order, whichever threads read them.
    fn begin_part(&mut self, number: u64) -> Result<()>;

    /// Says that no more is to come.
    fn finish(self: Box<Self>) -> Result<()>;
}

/// The sink of a dry run.
pub struct Nowhere;

impl EdgeSink for Nowhere {
    fn edge(&mut self, _: &[u8], _: &str, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn record(&mut self, _: &[u8], _: &str, _: &[u8], _: &[(&str, &[u8])]) -> Result<()> {
        Ok(())
    }

    fn begin_part(&mut self, _: u64) -> Result<()> {
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}

/// Nodes that may turn out to have no edge. Past a megabyte they wait in a temporary file.
pub struct LoneNodes {
    file: BufWriter<SpooledTempFile>,
    count: u64,
}

fn unspooled(error: std::io::Error) -> Error {
    Error::new(
        ErrorKind::Io,
        format_args!("a temporary file failed: {error}"),
    )
    .help("make room in the folder that `TMPDIR` names")
}

impl Default for LoneNodes {
    fn default() -> Self {
        LoneNodes {
            file: BufWriter::new(SpooledTempFile::new(1 << 20)),
            count: 0,
        }
    }
}

impl LoneNodes {
    fn push(&mut self, node: &[u8]) -> std::io::Result<()> {
        self.count += 1;
        self.file.write_all(&node.len().to_ne_bytes())?;
        self.file.write_all(node)
    }

    /// Gives `visit` each of them, encoded.
    pub fn for_each(mut self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        self.file.rewind().map_err(unspooled)?;
        let mut file = BufReader::new(self.file.get_mut());
        let mut node = Vec::new();
        for _ in 0..self.count {
            let mut length = [0; size_of::<usize>()];
            file.read_exact(&mut length).map_err(unspooled)?;
            node.resize(usize::from_ne_bytes(length), 0);
            file.read_exact(&mut node).map_err(unspooled)?;
            visit(&node)?;
        }
        Ok(())
    }
}

/// One thread's way to its [`EdgeSink`], which counts what passes.
// Threads write to neighbours in a list of these, which therefore must not share a cache line.
#[repr(align(128))]
pub struct Edges<'a> {
    pub(crate) sink: Box<dyn EdgeSink + 'a>,
    pub(crate) count: u64,
    pub(crate) lone_nodes: LoneNodes,
    /// In a dry run, the first edges of the present file. Nothing then goes to the sink.
    pub(crate) shown: Option<Vec<String>>,
    /// How many rows of the present file were skipped, and the first of them.
    pub(crate) skipped: u64,
    pub(crate) bad_rows: Vec<AtLine>,
    meter: &'a Meter<'a>,
}

impl<'a> Edges<'a> {
    pub(crate) fn new(sink: Box<dyn EdgeSink + 'a>, meter: &'a Meter<'a>) -> Self {
        Edges {
            sink,
            count: 0,
            lone_nodes: LoneNodes::default(),
            shown: meter.options.dry_run.then(Vec::new),
            skipped: 0,
            bad_rows: Vec::new(),
            meter,
        }
    }

    /// Adds an edge between two encoded terms.
    #[inline]
    pub fn add(&mut self, source: &[u8], label: &str, target: &[u8]) -> Result<()> {
        if self.shown.is_some() {
            return self.show(source, label, target, &[]);
        }
        self.sink.edge(source, label, target)?;
        self.count_one()
    }

    /// Adds an edge, and to it a record of these names and encoded values.
    #[inline]
    pub fn add_record(
        &mut self,
        source: &[u8],
        label: &str,
        target: &[u8],
        record: &[(&str, &[u8])],
    ) -> Result<()> {
        if self.shown.is_some() {
            return self.show(source, label, target, record);
        }
        self.sink.record(source, label, target, record)?;
        self.count_one()
    }

    /// If the load merges, has `node` lose those of its stored edges with `labels` that the load does
    /// not give again.
    #[inline]
    pub fn replace<'l>(
        &mut self,
        node: &[u8],
        mut labels: impl Iterator<Item = &'l str>,
    ) -> Result<()> {
        match self.meter.options.merge && self.shown.is_none() {
            true => labels.try_for_each(|label| self.sink.replace(node, label)),
            false => Ok(()),
        }
    }

    /// Keeps `node` in the graph even if it gets no edge.
    pub fn add_node(&mut self, node: &[u8]) -> Result<()> {
        self.lone_nodes.push(node).map_err(unspooled)
    }

    #[cold]
    fn show(
        &mut self,
        source: &[u8],
        label: &str,
        target: &[u8],
        record: &[(&str, &[u8])],
    ) -> Result<()> {
        if let Some(shown) = self
            .shown
            .as_mut()
            .filter(|shown| shown.len() < SHOWN_EDGES)
        {
            let mut line = String::new();
            push_portable(&mut line, Parts::decode(source)?);
            line.extend([" ", &unprefixed(label), " "]);
            push_portable(&mut line, Parts::decode(target)?);
            for (place, (name, value)) in record.iter().enumerate() {
                line.extend([
                    if place == 0 { " {| " } else { " ; " },
                    &unprefixed(name),
                    " ",
                ]);
                push_portable(&mut line, Parts::decode(value)?);
            }
            shown.push(line + if record.is_empty() { "" } else { " |}" });
        }
        self.count_one()
    }

    #[inline]
    fn count_one(&mut self) -> Result<()> {
        self.count += 1;
        if self.count.is_multiple_of(REPORTED_EDGES) {
            self.meter.count(REPORTED_EDGES);
        }
        Ok(())
    }

    /// Fails for a row, unless it is a bad one and those are skipped. It must have added nothing.
    #[cold]
    pub(crate) fn refuse(&mut self, line: u64, error: Error) -> Result<(), AtLine> {
        if !self.meter.options.skip_bad || error.kind() != ErrorKind::Input {
            return Err((line, error));
        }
        self.skipped += 1;
        self.bad_rows
            .extend((self.bad_rows.len() < LISTED_ROWS).then_some((line, error)));
        Ok(())
    }
}
