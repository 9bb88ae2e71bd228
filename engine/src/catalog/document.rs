//! The order of a document's nodes.
//!
//! An element is named after its document and its number in document order, as in `atlas.xml:17`,
//! so its place survives whatever renumbers the graph. A literal has no such name: the text "Oslo"
//! is one node, however many elements hold it. So where an element has literals among its children,
//! a note in the store records their places. `docs/storage.md` has its layout.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use wendb_query::automaton::Hop;
use wendb_storage::{Adjacency, Snapshot};
use wendb_typing::Edges;
use wendb_value::encoding::Parts;

use super::graph::{Graph, notes};
use crate::{Error, ErrorKind, Result};

/// The records of this many consecutive elements share a note.
const NOTE_ELEMENTS: u32 = 256;

/// The names of the documents in a graph.
#[derive(Clone, Default)]
pub struct Documents(HashSet<String>);

impl Documents {
    pub fn read(store: &Snapshot) -> Result<Documents> {
        Ok(Documents(
            String::from_utf8_lossy(&store.note(notes::DOCUMENTS)?.unwrap_or_default())
                .split_terminator('\0')
                .map(str::to_owned)
                .collect(),
        ))
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut names: Vec<_> = self.0.iter().map(|name| format!("{name}\0")).collect();
        names.sort_unstable();
        names.concat().into_bytes()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn insert(&mut self, name: &str) {
        self.0.insert(name.to_owned());
    }

    /// The document that the node called `name` is in, and its number there. The root is number 0.
    pub fn place<'n>(&self, name: &'n str) -> Option<(&'n str, u32)> {
        let element = name
            .rsplit_once(':')
            .and_then(|(document, number)| Some((document, number.parse().ok()?)));
        element
            .into_iter()
            .chain([(name, 0)])
            .find(|(document, _)| self.0.contains(*document))
    }
}

/// The name of the note that has the record of element `number`.
pub fn note_name(document: &str, number: u32) -> String {
    format!("order {} {document}", number / NOTE_ELEMENTS)
}

/// FNV-1a of an edge to a literal, given as its encoded term.
pub fn fingerprint(label: &str, literal: &[u8]) -> u64 {
    let hash = wendb_value::unique::fnv_1a(label.as_bytes().iter().chain(literal));
    hash ^ hash >> 32
}

fn push_varint(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let length = 1 + bytes.iter().take(9).position(|&byte| byte < 0x80)?;
    Some(
        bytes
            .split_off(..length)?
            .iter()
            .rev()
            .fold(0, |number, &byte| number << 7 | u64::from(byte & 0x7F)),
    )
}

/// Appends the record of element `number`: each literal's fingerprint, and the number of the next
/// element.
pub fn push_record(note: &mut Vec<u8>, number: u32, literals: &[(u64, u32)]) {
    let mut prints: Vec<_> = literals
        .iter()
        .map(|&(print, _)| print.rotate_left(32))
        .collect();
    prints.sort_unstable();
    let is_wide = prints
        .windows(2)
        .any(|two| two[0] != two[1] && two[0] >> 32 == two[1] >> 32);
    note.push((number % NOTE_ELEMENTS) as u8);
    push_varint(note, 2 * literals.len() as u64 + u64::from(is_wide));
    for (&(print, next), before) in literals.iter().zip(
        [number]
            .into_iter()
            .chain(literals.iter().map(|&(_, next)| next)),
    ) {
        note.extend_from_slice(&print.to_le_bytes()[..if is_wide { 8 } else { 4 }]);
        push_varint(note, (next - before).into());
    }
}

/// The mask of a record's fingerprints, and its literals, each with how far the next element is
/// past the parent.
type Record = (u64, Vec<(u64, u64)>);

fn records(mut note: &[u8]) -> Option<HashMap<u8, Record>> {
    let mut records = HashMap::default();
    while let Some(&slot) = note.split_off_first() {
        let head = varint(&mut note)?;
        let mut next = 0u64;
        let width = if head % 2 == 1 { 8 } else { 4 };
        let literals = (0..head / 2).map(|_| {
            let print = note
                .split_off(..width)?
                .iter()
                .rev()
                .fold(0, |print, &byte| print << 8 | u64::from(byte));
            next = next.checked_add(varint(&mut note)?)?;
            Some((print, next))
        });
        records.insert(
            slot,
            (
                u64::MAX >> (64 - 8 * width),
                literals.collect::<Option<_>>()?,
            ),
        );
    }
    Some(records)
}

/// A node's children in order, each after its label.
pub struct Children {
    pub list: Vec<(u32, u32)>,
    /// Whether each is a literal, or comes later in the same document.
    pub is_tree: bool,
}

/// Reads the order of nodes' children, for one thread.
pub struct Order<'g> {
    graph: &'g Graph,
    /// The note last read, by name.
    note: (String, HashMap<u8, Record>),
    /// Each label's forward edges, and the cache's epoch when they were taken.
    lists: (Vec<(Hop, Arc<Adjacency>)>, Option<u64>),
}

impl<'g> Order<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        Order {
            graph,
            note: Default::default(),
            lists: Default::default(),
        }
    }

    /// `None` if `node` is in no document.
    pub fn children_of(&mut self, node: u32) -> Result<Option<Children>> {
        let store = &self.graph.store;
        let (mut lists, epoch) = std::mem::take(&mut self.lists);
        if epoch != Some(store.cache_epoch()) {
            lists = (0..store.labels().len() as u32)
                .map(|label| Ok((Hop::new(label, false), store.adjacency(label, false)?)))
                .collect::<Result<_>>()?;
        }
        let edges = lists
            .iter()
            .map(|(hop, list)| Ok((*hop, list.neighbours(node)?)))
            .collect::<Result<Vec<_>>>()?;
        let children = self.children(node, &edges);
        self.lists = (lists, Some(store.cache_epoch()));
        children
    }

    /// The same, given the node's `edges`. Attributes are no children, and what was added later
    /// comes last.
    pub fn children(&mut self, node: u32, edges: &Edges) -> Result<Option<Children>> {
        let store = &self.graph.store;
        let terms = self.graph.store.terms()?;
        let documents = self.graph.documents()?;
        let Parts::Name(name) = Parts::decode(terms.get(node)?)? else {
            return Ok(None);
        };
        let Some((document, number)) = documents.place(name) else {
            return Ok(None);
        };
        // Children are sorted by element number. A literal takes the number of the element after
        // it, and then its place in the record.
        let mut placed = Vec::new();
        let mut literals = Vec::new();
        let mut added = Vec::new();
        for &(hop, ends) in edges
            .iter()
            .filter(|(hop, ends)| !hop.is_backward() && !ends.is_empty())
        {
            let label = store.labels()[hop.label() as usize].name.as_str();
            for &end in ends.iter().filter(|_| !label.starts_with('@')) {
                let term = terms.get(end)?;
                match Parts::decode(term)? {
                    Parts::Name(child)
                        if let Some(own) = child
                            .strip_prefix(document)
                            .and_then(|rest| rest.strip_prefix(':')?.parse::<u32>().ok()) =>
                    {
                        placed.push(((u64::from(own), usize::MAX, label), (hop.label(), end)))
                    }
                    Parts::Name(_) | Parts::Blank(_) => {
                        added.push(((true, label, term), (hop.label(), end)))
                    }
                    _ => literals.push(((false, label, term), (hop.label(), end))),
                }
            }
        }
        let is_tree = added.is_empty() && placed.iter().all(|((own, ..), _)| *own > number.into());
        if !literals.is_empty()
            && literals.len() + placed.len() > 1
            && let Some((mask, record)) = self.record(document, number)?
        {
            let print =
                |&((_, label, term), _): &((bool, &str, &[u8]), _)| fingerprint(label, term) & mask;
            let edges: HashMap<u64, _> = literals
                .iter()
                .map(|literal| (print(literal), literal.1))
                .collect();
            placed.extend(
                record
                    .iter()
                    .enumerate()
                    .filter_map(|(place, (print, next))| {
                        Some((
                            (u64::from(number).saturating_add(*next), place, ""),
                            *edges.get(print)?,
                        ))
                    }),
            );
            let recorded: HashSet<u64> = record.iter().map(|&(print, _)| print).collect();
            literals.retain(|literal| {
                !recorded.contains(&print(literal)) || edges[&print(literal)] != literal.1
            });
        }
        added.append(&mut literals);
        placed.sort_unstable();
        added.sort_unstable();
        Ok(Some(Children {
            list: placed
                .into_iter()
                .map(|(_, edge)| edge)
                .chain(added.into_iter().map(|(_, edge)| edge))
                .collect(),
            is_tree,
        }))
    }

    fn record(&mut self, document: &str, number: u32) -> Result<Option<&Record>> {
        let name = note_name(document, number);
        if self.note.0 != name {
            let found = records(&self.graph.store.note(&name)?.unwrap_or_default());
            self.note = (
                name,
                found.ok_or_else(|| {
                    Error::new(
                        ErrorKind::Corrupt,
                        "the database is damaged: a document's order is unreadable",
                    )
                })?,
            );
        }
        Ok(self.note.1.get(&((number % NOTE_ELEMENTS) as u8)))
    }
}
