//! The files of a database, and how processes share them.
//!
//! One process at a time is the [writer](writer): it holds the marker's lock, and has RocksDB open
//! in the ordinary way. Any number of others [follow](follower) it, with no lock at all. A
//! follower can also take [turns] at being the writer.

mod batch;
pub mod folder;
pub mod follower;
mod handle;
pub mod log;
pub mod marker;
pub mod new_table;
pub mod paths;
mod quiet;
pub mod records;
pub mod rocks;
pub mod scratch;
pub mod turns;
pub mod waiting;
pub mod writer;

pub use marker::{FORMAT_VERSION, is_database};
