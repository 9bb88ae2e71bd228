//! Looking after a database: checking it, copying it, and salvaging a damaged one.

mod backup;
mod destination;
mod salvage;
mod verify;
mod verify_index;
mod verify_order;
mod verify_records;

pub use destination::Destination;
pub use salvage::{Salvage, Salvaged};
