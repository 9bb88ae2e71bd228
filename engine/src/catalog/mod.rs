//! One version of the graph: its names, its classes and its declared schema.

pub mod absent;
mod captions;
pub mod class_range;
pub mod classes;
pub mod cost_property;
pub mod counts;
pub mod document;
pub mod edge;
pub mod facts;
pub mod graph;
pub mod keys;
pub mod names;
pub mod neighbours;
pub mod numbering;
pub mod numbers;
pub mod properties;
pub mod record;
pub mod record_filter;
pub mod relationship;
pub mod schema;
mod spelling;
pub mod statement;
pub mod stats;
pub mod subtypes;
pub mod values;
pub mod verify;
pub mod warnings;
