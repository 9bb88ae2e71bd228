//! wendb's graph store on RocksDB. It knows no query language and no schema: a term is bytes, a
//! label is a string, and a class is any set of nodes.
//!
//! A [`Store`] hands out [`Snapshot`]s to read and one [`Draft`] at a time to write.
//! `docs/storage.md` gives the byte layouts.

mod error;
mod folder;
mod format;
mod read;
mod store;
mod view;
mod write;

pub use error::{Error, Fault, Result};
pub use folder::{Access, FORMAT_VERSION};
pub use format::catalog::{Class, Label, Quotient};
pub use read::{Adjacency, ClassMap, ClassRun, Page, Snapshot, Terms};
pub use store::{Settings, Store};
pub use write::{Batch, BatchWriter, Draft, Hints, Loaded};

/// Node ids are read and cached in aligned runs of this many.
pub const PAGE_NODES: u32 = 1024;

/// The most classes in a graph, so that a node's class is one byte.
pub const MAX_CLASSES: usize = 256;

/// The longest term or label, in bytes. A page of them then fits 32-bit offsets.
pub const MAX_TERM_BYTES: usize = 4_000_000;

/// The most nodes in a graph.
pub const MAX_NODES: u32 = 4_000_000_000;

/// The most labels in a graph. They are all read when it opens.
pub const MAX_LABELS: usize = 1_000_000;
