//! What a load finds when it checks a graph file: what was left out or changed, and whether every
//! edge ends at a node that the file lists.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;
use foldhash::{HashMap, HashSet};

use super::attributes::ENTRY_BYTES;

pub const GRAPH_ATTRIBUTES: &str = "the attributes of the graph as a whole were left out";

/// An example is cut to this many characters.
const EXAMPLE_LETTERS: usize = 60;

/// What a hash takes in a set that is growing.
pub const HASH_BYTES: usize = 32;

/// Something that happened to parts of a file, with the first of them.
struct Tally {
    what: &'static str,
    count: u64,
    example: String,
}

/// A node that an edge ends at, and that the file has not listed so far.
struct Missing {
    /// How many ends came before its first.
    place: u64,
    name: String,
}

/// The nodes of a file, by their hashes. A node may be listed after its edges.
#[derive(Default)]
struct Roll {
    listed: HashSet<u64>,
    missing: HashMap<u64, Missing>,
    ends: u64,
    bytes: usize,
}

pub struct Audit {
    tallies: Vec<Tally>,
    /// `None` if the format lists no nodes, or they have outgrown the budget.
    roll: Option<Roll>,
    has_outgrown: bool,
    budget: usize,
}

fn hash(name: &str) -> u64 {
    FixedState::default().hash_one(name)
}

/// The start of `text`, on one line.
fn shortened(text: &str) -> String {
    let on_one_line = |c: char| if c.is_control() { ' ' } else { c };
    let mut letters = text.chars().map(on_one_line);
    let mut short: String = letters.by_ref().take(EXAMPLE_LETTERS).collect();
    short.extend(letters.next().map(|_| '…'));
    short
}

impl Audit {
    pub fn new(budget: usize) -> Audit {
        Audit {
            tallies: Vec::new(),
            roll: None,
            has_outgrown: false,
            budget,
        }
    }

    /// Counts one more part of the file that the note `what` is true of.
    pub fn tally(&mut self, what: &'static str, example: &str) {
        match self.tallies.iter_mut().find(|tally| tally.what == what) {
            Some(tally) => tally.count += 1,
            None => self.tallies.push(Tally {
                what,
                count: 1,
                example: shortened(example),
            }),
        }
    }

    /// Says that the file is meant to list every node.
    pub fn expect_nodes(&mut self) {
        self.roll = Some(Roll::default());
    }

    /// Says that the file lists the node `name`.
    pub fn list(&mut self, name: &str) {
        let Some(roll) = &mut self.roll else { return };
        if !roll.listed.insert(hash(name)) {
            return self.tally("nodes that it lists again were merged", name);
        }
        if let Some(found) = roll.missing.remove(&hash(name)) {
            roll.bytes -= found.name.len() + 2 * ENTRY_BYTES;
        }
        self.charge(HASH_BYTES);
    }

    /// Says that an edge ends at the node `name`.
    pub fn refer_to(&mut self, name: &str) {
        let Some(roll) = &mut self.roll else { return };
        let hash = hash(name);
        roll.ends += 1;
        if roll.listed.contains(&hash) || roll.missing.contains_key(&hash) {
            return;
        }
        let missing = Missing {
            place: roll.ends,
            name: shortened(name),
        };
        let bytes = missing.name.len() + 2 * ENTRY_BYTES;
        roll.missing.insert(hash, missing);
        self.charge(bytes);
    }

    /// Whether the file is known not to have listed the node `name` so far.
    pub fn lacks(&self, name: &str) -> bool {
        let lacks = |roll: &Roll| !roll.listed.contains(&hash(name));
        self.roll.as_ref().is_some_and(lacks)
    }

    /// A check is not worth a failed load, so it is given up when it outgrows the budget.
    fn charge(&mut self, bytes: usize) {
        let Some(roll) = &mut self.roll else { return };
        roll.bytes += bytes;
        if roll.bytes > self.budget {
            self.roll = None;
            self.has_outgrown = true;
        }
    }

    /// The findings, for the report.
    pub fn into_notes(self) -> Vec<String> {
        let mut notes = Vec::new();
        let missing = self.roll.map(|roll| roll.missing).unwrap_or_default();
        if let Some(Missing { name, .. }) = missing.values().min_by_key(|it| it.place) {
            notes.push(match missing.len() {
                1 => format!("edges end at 1 node that the file does not list, `{name}`"),
                count => format!(
                    "edges end at {count} nodes that the file does not list, such as `{name}`"
                ),
            });
        }
        if self.has_outgrown {
            let note = "its nodes are too many to check within the memory budget that every edge ends at one";
            notes.push(note.into());
        }
        for Tally {
            what,
            count,
            example,
        } in self.tallies
        {
            notes.push(match count {
                1 => format!("{what} (1: `{example}`)"),
                _ => format!("{what} ({count}, such as `{example}`)"),
            });
        }
        notes
    }
}
