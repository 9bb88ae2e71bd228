//! What a program calls: databases, snapshots, transactions, rows and their options.

mod absolute;
mod advice;
pub mod answer_graph;
pub mod complete;
pub mod database;
pub mod describe;
pub mod distributed;
mod feed;
mod generic;
pub mod loading;
mod mapping;
pub mod neighbours;
pub mod options;
pub mod prepared;
pub mod record;
pub mod rows;
mod schema;
pub mod snapshot;
pub mod task;
pub mod text;
pub mod transaction;
pub mod update;
pub mod upkeep;
mod waiting;
pub mod workbench;
