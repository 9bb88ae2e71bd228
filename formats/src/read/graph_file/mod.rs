//! The formats that graph libraries and drawing tools write. Each has nodes and edges with
//! attributes, and its reader hands those to a [`Sink`](sink::Sink), which makes the same graph of
//! them whatever the format. `matrix_market.rs` is a model for a format of lines.
//!
//! A reader tells the sink's [`Audit`](audit::Audit) of whatever it leaves out.

mod attributes;
mod audit;
mod dot;
mod gexf;
mod gml;
mod graphml;
mod matrix_market;
mod networkx;
mod node_link;
mod obo;
mod scanner;
mod sink;
mod tags;

pub use self::dot::is_dot;
pub use self::gml::is_gml;
pub use self::networkx::has_python_dicts;
pub use self::node_link::{is_node_link, note_on_tree};
