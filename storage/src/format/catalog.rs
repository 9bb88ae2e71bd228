//! Small records about the graph, in bincode's standard encoding. Their fields are part of the
//! format: changing one needs a new [`FORMAT_VERSION`](crate::FORMAT_VERSION).

use std::collections::BTreeMap;

use bincode::de::Decoder;
use bincode::error::DecodeError;
use bincode::{Decode, Encode};

use crate::{Error, FORMAT_VERSION, Result};

/// Above any real record, and low enough that a damaged length cannot exhaust memory.
const RECORD_BYTES: usize = 64 << 20;

/// The root of a database. Writing it publishes a generation.
#[derive(Clone, Debug, Encode)]
pub struct Head {
    /// Zero until the first load.
    pub generation: u32,
    /// How many commits there have been.
    pub commits: u64,
    /// The ids given out, and how many of those nodes have been removed since.
    pub nodes: u32,
    pub removed: u32,
    /// How many edges there were when the classes were inferred.
    pub classified_edges: u64,
    pub classes: Vec<Class>,
    /// The version of the layouts in the generation.
    pub format: u32,
    /// How many records of properties the edges have.
    pub records: u64,
}

impl Default for Head {
    fn default() -> Head {
        Head {
            generation: 0,
            commits: 0,
            nodes: 0,
            removed: 0,
            classified_edges: 0,
            classes: Vec::new(),
            format: FORMAT_VERSION,
            records: 0,
        }
    }
}

/// Format 2 knows the [sorts of term](crate::Hints::sort) below this.
const FORMAT_2_SORTS: u32 = 8;

impl Head {
    /// Notes that the graph has something that format 2 lacks. Format 3 only adds to that, so
    /// nothing else has to change. A graph of format 1 is rebuilt before it is committed anyway.
    pub fn need_format_3(&mut self) {
        if self.format == 2 {
            self.format = 3;
        }
    }

    /// Notes that the graph has terms of these `sorts`, which are a bit each.
    pub fn admit_sorts(&mut self, sorts: u32) {
        if sorts >> FORMAT_2_SORTS != 0 {
            self.need_format_3();
        }
    }

    /// A bit for each sort of term among the nodes.
    pub fn node_sorts(&self) -> u32 {
        self.classes.iter().fold(0, |all, class| all | class.sorts)
    }
}

/// A head of format 1 ends after its classes. A release that knows only that format refuses a
/// longer one, so it cannot misread a migrated graph even before the marker has been rewritten.
impl<Context> Decode<Context> for Head {
    fn decode<D: Decoder<Context = Context>>(
        decoder: &mut D,
    ) -> std::result::Result<Head, DecodeError> {
        let mut head = Head {
            generation: Decode::decode(decoder)?,
            commits: Decode::decode(decoder)?,
            nodes: Decode::decode(decoder)?,
            removed: Decode::decode(decoder)?,
            classified_edges: Decode::decode(decoder)?,
            classes: Decode::decode(decoder)?,
            format: 1,
            records: 0,
        };
        match u32::decode(decoder) {
            Err(DecodeError::UnexpectedEnd { .. }) => return Ok(head),
            format => head.format = format?,
        }
        head.records = Decode::decode(decoder)?;
        Ok(head)
    }
}

/// One part of the partition of the nodes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode)]
pub struct Class {
    /// What users see. Classes that share a name are one type to them.
    pub name: String,
    /// How many nodes it has.
    pub nodes: u32,
    /// Classes with similar labels share a family.
    pub family: u32,
    /// A bit for each [sort of term](crate::Hints::sort) among its nodes.
    pub sorts: u32,
}

/// An edge label.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode)]
pub struct Label {
    /// Its name or IRI.
    pub name: String,
    /// How many edges have it.
    pub edges: u64,
    /// How many distinct sources, and distinct targets, those edges have.
    pub ends: [u32; 2],
}

/// One class's part in one label's [`Quotient`]. It is stored so that a small write stays small.
#[derive(Clone, Debug, Default, Encode, Decode)]
pub struct Share {
    /// The number of edges from it to each class, where there are any.
    pub links: BTreeMap<u16, u64>,
    /// How many of its nodes are a source, and how many a target, of the label.
    pub ends: [u32; 2],
}

/// One label's part of the quotient graph.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Quotient {
    /// The number of edges from one class to another, where there are any.
    pub links: BTreeMap<(u16, u16), u64>,
    /// Per class, how many of its nodes are a source, and how many a target, of the label.
    pub ends: [BTreeMap<u16, u32>; 2],
}

impl Quotient {
    pub(crate) fn shares(&self) -> BTreeMap<u16, Share> {
        let mut shares = BTreeMap::<u16, Share>::new();
        self.links.iter().for_each(|(&(from, to), &count)| {
            _ = shares.entry(from).or_default().links.insert(to, count)
        });
        for (side, ends) in self.ends.iter().enumerate() {
            ends.iter()
                .for_each(|(&class, &count)| shares.entry(class).or_default().ends[side] = count);
        }
        shares
    }

    pub(crate) fn of(shares: Vec<(u16, Share)>) -> Quotient {
        let ends = [0, 1].map(|side| {
            shares
                .iter()
                .map(|(class, share)| (*class, share.ends[side]))
                .filter(|&(_, count)| count > 0)
                .collect()
        });
        let links = shares.into_iter().flat_map(|(from, share)| {
            share
                .links
                .into_iter()
                .map(move |(to, count)| ((from, to), count))
        });
        Quotient {
            links: links.collect(),
            ends,
        }
    }
}

pub fn encode(record: &impl Encode) -> Vec<u8> {
    bincode::encode_to_vec(record, bincode::config::standard())
        .expect("encoding to a Vec cannot fail")
}

pub fn decode<T: Decode<()>>(bytes: &[u8]) -> Result<T> {
    match bincode::decode_from_slice(
        bytes,
        bincode::config::standard().with_limit::<RECORD_BYTES>(),
    ) {
        Ok((record, length)) if length == bytes.len() => Ok(record),
        _ => Err(Error::corrupt("a catalog record is unreadable")),
    }
}
