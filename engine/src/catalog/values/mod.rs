//! Finding nodes by their values, in the order in which the store keeps them.
//!
//! The store has the nodes in a few runs, each sorted by [key](wendb_value::key_ranges). A range of
//! values is then a binary search in each run, and an order is a merge of the runs.

mod equal;
mod in_order;
mod select;

pub use equal::EqualValues;
pub use in_order::InValueOrder;
pub use select::{Selection, read_tags};
