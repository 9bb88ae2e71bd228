//! The readers and writers of wendb's files. This crate knows no database, and meets one only
//! through three traits:
//!
//! | Trait | Is |
//! |---|---|
//! | [`read::EdgeSink`] | Where one thread of a load puts its edges |
//! | [`read::Host`] | What a reader asks of the graph, and leaves there beside edges |
//! | [`write::Graph`] | What a writer reads |

pub mod read;
pub mod schema_file;
pub mod write;

use wendb_value::{Error, ErrorKind, Result};

/// The error for `what`, which needs a feature of the crate that is off.
#[cfg(not(all(
    feature = "compression",
    feature = "parquet",
    feature = "rdf-xml",
    feature = "time-zones"
)))]
fn without_feature(what: &str, feature: &str) -> Error {
    Error::input(format_args!("this program was built without {what}")).help(format_args!(
        "turn on the feature `{feature}` of the `wendb` crate"
    ))
}
