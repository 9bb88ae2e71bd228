//! Keys. Numbers are big-endian, so that keys sort as their numbers do.
//!
//! A key begins with a generation (`u32`) and a tag. Generation 0 holds what outlives a rebuild;
//! the graph is in the generation that the head names.
//!
//! | Tag | Rest of the key | Value |
//! |---|---|---|
//! | `H` (generation 0) | | the head |
//! | `X` (generation 0) | name | a note |
//! | `C` | chunk `u16` | each class's nodes in the chunk |
//! | `E` | label `u32`, backward `u8`, 0, bound (source `u32`, target `u32`) | an edge block |
//! | `E` | label `u32`, backward `u8`, 1, chunk `u16` | the list's sources in the chunk |
//! | `F` | label `u32`, target `u32` | by class, the instances of a common type |
//! | `G` | label `u32` | nothing: the label forms a forest |
//! | `I` | label `u32`, property `u16`, fingerprint `u64`, edge | an entry of a key's index |
//! | `K` | label `u32` | the label's properties and counts of records |
//! | `L` | label `u32` | the label's name and counts |
//! | `M` | mark `u32`, chunk `u16` | the marked nodes in the chunk |
//! | `N` | bound (node `u32`) | a block of terms by id |
//! | `O` | | the runs of ids that a rebuild left in order of value |
//! | `P` | chunk `u16` | the pinned nodes in the chunk |
//! | `Q` | label `u32`, class `u16` | their share of the quotient graph |
//! | `R` | chunk `u16` | the removed nodes in the chunk |
//! | `T` | bound (term) | a block of ids by term |
//! | `V` | chunk `u16` | the order of the nodes that were added to a full chunk since |
//! | `W` | label `u32`, backward `u8`, 0 `u16`, [`BlockKey`] | a record block |
//! | `W` | label `u32`, backward `u8`, property + 1 `u16`, [`BlockKey`] | a column block |
//!
//! A block is keyed by an inclusive upper bound on what it holds, and the last block of a sequence
//! by the greatest bound there is. So one forward seek finds the block where anything belongs.

use crate::{Error, Result};

pub const HEAD: &[u8] = b"\0\0\0\0H";

/// The bound of the last block of ids by term. No term begins with this byte.
pub const LAST_TERM: &[u8] = &[0xFF];

pub fn note(name: &str) -> Vec<u8> {
    Generation(0).tagged(b'X').with(name.as_bytes())
}

/// The beginning that a family of keys shares.
#[derive(Clone)]
pub struct Prefix(Vec<u8>);

impl Prefix {
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn with(&self, rest: &[u8]) -> Vec<u8> {
        [&self.0, rest].concat()
    }
}

/// The end of the key of a record block and of its columns. It sorts as its bytes do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BlockKey {
    /// As of an edge block. That of a piece is its edge.
    pub bound: u64,
    /// Its number, if it is a [piece](super::records) of a long edge.
    pub piece: Option<u32>,
}

impl BlockKey {
    pub fn of_block(bound: u64) -> BlockKey {
        BlockKey { bound, piece: None }
    }

    pub fn of_piece(edge: u64, piece: u32) -> BlockKey {
        BlockKey {
            bound: edge,
            piece: Some(piece),
        }
    }

    pub fn decode(bytes: &[u8]) -> Result<BlockKey> {
        let (bound, rest) = bytes.split_at(bytes.len().min(size_of::<u64>()));
        let piece = (!rest.is_empty()).then(|| fixed(rest)).transpose()?;
        Ok(BlockKey {
            bound: u64::from_be_bytes(fixed(bound)?),
            piece: piece.map(u32::from_be_bytes),
        })
    }

    /// The whole key.
    pub fn after(self, prefix: &Prefix) -> Vec<u8> {
        let mut key = prefix.with(&self.bound.to_be_bytes());
        key.extend(self.piece.into_iter().flat_map(u32::to_be_bytes));
        key
    }
}

/// One whole copy of the graph. A rebuild writes a later one, and the head switches to it at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Generation(pub u32);

impl Generation {
    /// The generation that `key` belongs to.
    pub fn of(key: &[u8]) -> Generation {
        Generation(
            key.first_chunk()
                .map_or(0, |&start| u32::from_be_bytes(start)),
        )
    }

    /// Sorts before every key of this generation and after all of the one before.
    pub fn start(self) -> [u8; 4] {
        self.0.to_be_bytes()
    }

    pub fn next(self) -> Generation {
        Generation(self.0 + 1)
    }

    fn tagged(self, tag: u8) -> Prefix {
        Prefix([&self.start()[..], &[tag]].concat())
    }

    /// The edge blocks and the sources of every list.
    pub fn lists(self) -> Prefix {
        self.tagged(b'E')
    }

    fn list(self, label: u32, backward: bool, part: u8) -> Prefix {
        Prefix(
            [
                &self.start()[..],
                b"E",
                &label.to_be_bytes(),
                &[backward.into(), part],
            ]
            .concat(),
        )
    }

    pub fn edge_blocks(self, label: u32, backward: bool) -> Prefix {
        self.list(label, backward, 0)
    }

    pub fn sources(self, label: u32, backward: bool) -> Prefix {
        self.list(label, backward, 1)
    }

    pub fn label_records(self) -> Prefix {
        self.tagged(b'K')
    }

    /// The record blocks and the column blocks of every label.
    pub fn records(self) -> Prefix {
        self.tagged(b'W')
    }

    fn record_part(self, label: u32, backward: bool, part: u16) -> Prefix {
        let rest = [
            &label.to_be_bytes()[..],
            &[backward.into()],
            &part.to_be_bytes(),
        ];
        Prefix(self.records().with(&rest.concat()))
    }

    pub fn record_blocks(self, label: u32, backward: bool) -> Prefix {
        self.record_part(label, backward, 0)
    }

    pub fn column_blocks(self, label: u32, backward: bool, property: u32) -> Prefix {
        self.record_part(label, backward, property as u16 + 1)
    }

    /// The indexes of all keys.
    pub fn index(self) -> Prefix {
        self.tagged(b'I')
    }

    pub fn indexed_value(self, label: u32, property: u32, fingerprint: u64) -> Prefix {
        let rest = [
            &label.to_be_bytes()[..],
            &(property as u16).to_be_bytes(),
            &fingerprint.to_be_bytes(),
        ];
        Prefix(self.index().with(&rest.concat()))
    }

    pub fn classes(self) -> Prefix {
        self.tagged(b'C')
    }

    pub fn types(self) -> Prefix {
        self.tagged(b'F')
    }

    pub fn instances(self, label: u32, target: u32) -> Vec<u8> {
        self.types()
            .with([label, target].map(u32::to_be_bytes).as_flattened())
    }

    pub fn forests(self) -> Prefix {
        self.tagged(b'G')
    }

    pub fn forest(self, label: u32) -> Vec<u8> {
        self.forests().with(&label.to_be_bytes())
    }

    pub fn labels(self) -> Prefix {
        self.tagged(b'L')
    }

    pub fn marks(self) -> Prefix {
        self.tagged(b'M')
    }

    pub fn mark(self, mark: u32) -> Prefix {
        Prefix(self.marks().with(&mark.to_be_bytes()))
    }

    pub fn terms_by_id(self) -> Prefix {
        self.tagged(b'N')
    }

    pub fn quotients(self) -> Prefix {
        self.tagged(b'Q')
    }

    pub fn share(self, label: u32, class: u16) -> Vec<u8> {
        self.quotients()
            .with(&[&label.to_be_bytes()[..], &class.to_be_bytes()].concat())
    }

    pub fn loaded_runs(self) -> Vec<u8> {
        self.tagged(b'O').0
    }

    pub fn late_order(self) -> Prefix {
        self.tagged(b'V')
    }

    pub fn pinned(self) -> Prefix {
        self.tagged(b'P')
    }

    pub fn removed(self) -> Prefix {
        self.tagged(b'R')
    }

    pub fn ids_by_term(self) -> Prefix {
        self.tagged(b'T')
    }
}

/// What a key is for, as far as salvaging a graph needs to know.
pub enum Meaning<'a> {
    Head,
    Note(&'a [u8]),
    Label(u32),
    EdgeBlock {
        label: u32,
        backward: bool,
    },
    LabelRecords(u32),
    Records(RecordKey),
    /// A block of either side of the dictionary.
    TermBlock,
    Pinned,
    /// Something that a rebuild works out anew.
    Derived,
}

/// The key of a record block, or of one of its columns.
pub struct RecordKey {
    pub label: u32,
    pub backward: bool,
    /// The column's property.
    pub property: Option<u32>,
    pub block: BlockKey,
}

impl Meaning<'_> {
    pub fn of(key: &[u8]) -> Meaning<'_> {
        match *key.get(4..).unwrap_or_default() {
            [b'H'] => Meaning::Head,
            [b'X', ref name @ ..] => Meaning::Note(name),
            [b'L', a, b, c, d] => Meaning::Label(u32::from_be_bytes([a, b, c, d])),
            [b'E', a, b, c, d, backward, 0, ..] => Meaning::EdgeBlock {
                label: u32::from_be_bytes([a, b, c, d]),
                backward: backward == 1,
            },
            [b'K', a, b, c, d] => Meaning::LabelRecords(u32::from_be_bytes([a, b, c, d])),
            [b'W', a, b, c, d, backward, high, low, ref block @ ..] => BlockKey::decode(block)
                .map_or(Meaning::Derived, |block| {
                    Meaning::Records(RecordKey {
                        label: u32::from_be_bytes([a, b, c, d]),
                        backward: backward == 1,
                        property: u32::from(u16::from_be_bytes([high, low])).checked_sub(1),
                        block,
                    })
                }),
            [b'N' | b'T', ..] => Meaning::TermBlock,
            [b'P', ..] => Meaning::Pinned,
            _ => Meaning::Derived,
        }
    }
}

/// The rest of a key, which must be `N` bytes long.
pub fn fixed<const N: usize>(rest: &[u8]) -> Result<[u8; N]> {
    rest.try_into()
        .map_err(|_| Error::corrupt("a key has the wrong length"))
}
