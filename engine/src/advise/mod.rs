//! Help for someone who is writing a statement or exploring a graph.

pub mod complete;
pub mod describe;
pub mod no_rows;
