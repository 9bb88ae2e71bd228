//! What a program calls: databases, snapshots and transactions. The work is done by the layers
//! below.

mod advice;
mod cypher;
pub mod database;
mod keys;
pub mod loading;
mod mapping;
mod neighbours;
pub mod options;
mod picture;
mod prepared;
mod schema;
pub mod snapshot;
pub mod text;
pub mod transaction;
pub mod upkeep;
