//! The records in a [`Batch`](super::Batch).
//!
//! A *part* is what one writer was given for one label from one stretch of the input. Its packed
//! records go straight to the spool. Their edges are a list of the run like any other, in the same
//! order, so whatever renumbers a batch's edges renumbers those too. Parts are put in the order of
//! the input afterwards, which makes the order of parallel records independent of the threads.

use foldhash::HashMap;

use super::batch::check_length;
use super::spool::{SEGMENT_BYTES, Segment, Spool, Stream, TermCursor};
use crate::Result;
use crate::format::properties::{check_edge_bytes, check_name, check_property_count, repeated};
use crate::format::records::pack;

/// Where a part comes among the others.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    /// Its records are in the graph already.
    Stored,
    Input(u64),
}

/// A part that is still being written.
pub struct OpenPart {
    /// Which of the writer's lists of edges is its own.
    pub list: usize,
    place: Place,
    /// The part's own numbering of properties.
    names: Vec<String>,
    numbers: HashMap<String, u32>,
    /// For each property, the last record that had it, counting from one.
    last_used: Vec<u64>,
    offered: u64,
    packed: Vec<u8>,
    stream: Stream,
    bytes: usize,
}

impl OpenPart {
    pub fn new(list: usize, place: Place) -> OpenPart {
        OpenPart {
            list,
            place,
            names: Vec::new(),
            numbers: HashMap::default(),
            last_used: Vec::new(),
            offered: 0,
            packed: Vec::new(),
            stream: Stream::default(),
            bytes: 0,
        }
    }

    /// The number of the property `name` of `label`, which is given out if it is new.
    pub fn number(&mut self, label: &str, name: &str) -> Result<u32> {
        if let Some(&known) = self.numbers.get(name) {
            return Ok(known);
        }
        check_name(name)?;
        check_property_count(label, self.names.len() + 1)?;
        let number = self.names.len() as u32;
        self.numbers.insert(name.to_owned(), number);
        self.names.push(name.to_owned());
        self.last_used.push(0);
        Ok(number)
    }

    /// Adds a record, and says by how many bytes the part has grown in memory.
    #[inline]
    pub fn push(&mut self, spool: &Spool, label: &str, record: &[(&str, &[u8])]) -> Result<usize> {
        self.offered += 1;
        self.packed.clear();
        // Records mostly give their properties in the same order.
        let mut likely = 0;
        for &(name, value) in record {
            let number = match self.names.get(likely) {
                Some(known) if known == name => likely,
                _ => self.number(label, name)? as usize,
            };
            if std::mem::replace(&mut self.last_used[number], self.offered) == self.offered {
                return Err(repeated(name));
            }
            check_length(value.len())?;
            pack(&mut self.packed, number as u32, value);
            check_edge_bytes(self.packed.len())?;
            likely = number + 1;
        }
        self.stream.push_term(spool, &self.packed)?;
        let growth = if self.bytes < SEGMENT_BYTES {
            self.packed.len() + 1
        } else {
            0
        };
        self.bytes += self.packed.len() + 1;
        Ok(growth)
    }

    pub fn close(self, spool: &Spool) -> Result<Part> {
        Ok(Part {
            list: self.list,
            place: self.place,
            names: self.names,
            records: self.stream.finish(spool)?,
            edges: Vec::new(),
        })
    }
}

/// A finished part.
pub struct Part {
    /// Which of its run's lists of edges is its own.
    pub list: usize,
    pub place: Place,
    /// The properties, by the numbers that its records use.
    pub names: Vec<String>,
    pub records: Vec<Segment>,
    /// The edge of each record, once the run has been spooled.
    pub edges: Vec<Segment>,
}

impl Part {
    /// The size of its packed records.
    pub fn bytes(&self) -> usize {
        self.records.iter().map(|segment| segment.length).sum()
    }

    /// Visits each packed record in order of arrival, with its source and target.
    pub fn for_each(
        &self,
        spool: &Spool,
        mut visit: impl FnMut([u32; 2], &[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut records = TermCursor::new(spool, &self.records);
        let mut edges = Vec::new();
        for &segment in &self.edges {
            edges.clear();
            spool.for_each_edge(&[segment], |source, target| edges.push([source, target]))?;
            for &ends in &edges {
                records.advance()?;
                visit(ends, records.term())?;
            }
        }
        Ok(())
    }
}
