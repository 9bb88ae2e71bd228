//! The types of properties, and the headers of property-graph systems that declare them:
//! neo4j-admin's, APOC's, Neptune's and LDBC's. Each such header gives a
//! [`Layout`](super::table::Layout). An id in a space is the name `Space:id`.

mod apoc;
mod column_type;
mod header;
mod heading;
mod ldbc;
mod spelling;
mod values;
mod zone;

pub use self::column_type::{Cell, ColumnType, USUAL_NULLS, without_zero_fraction};
pub use self::header::{is_header, layout_of};
pub use self::heading::typed_heading;
pub use self::spelling::{SPELLINGS, Spelling};
pub use self::values::Kind;

/// What goes before the ids of `space`.
fn prefix_of(space: &str) -> String {
    match space {
        "" => String::new(),
        space => format!("{space}:"),
    }
}
