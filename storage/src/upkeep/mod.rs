//! Looking after a database: checking it and copying it.

mod backup;
mod verify;
