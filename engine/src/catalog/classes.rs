//! What the store must know of terms and labels to sort nodes into classes, and by value.

use wendb_storage::Hints;
use wendb_value::spelling::is_document_label;
use wendb_value::xsd::RDF_TYPE;
use wendb_value::{compare, encoding, magnitude, unique, value};

pub const HINTS: Hints = Hints {
    sort: encoding::sort_of,
    is_type_label,
    is_attribute_label: is_document_label,
    is_cost: value::is_cost,
    is_twin: compare::is_twin,
    fingerprint: unique::fingerprint,
    measure: magnitude::measure,
};

/// The inferred type of the blank nodes that make up RDF's lists.
pub const LIST_CELL: &str = "ListCell";

/// Whether edges with this label lead from a node to its type.
pub fn is_type_label(label: &str) -> bool {
    label == RDF_TYPE || label == "type"
}
