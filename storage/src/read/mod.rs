//! Reading: a snapshot, and the tables that it decodes page by page into a bounded cache.

mod adjacency;
pub(crate) mod cache;
mod classes;
pub(crate) mod dictionary;
mod entries;
pub(crate) mod facts;
pub(crate) mod index;
mod order;
mod page;
pub(crate) mod record_list;
pub(crate) mod records;
pub(crate) mod selection;
mod snapshot;
mod union;
pub(crate) mod whole_records;

pub use adjacency::Adjacency;
pub use cache::CacheUsage;
pub use classes::{ClassMap, ClassRun};
pub use dictionary::{TermPage, Terms};
pub use facts::Instances;
pub use order::{SortedRun, Span, ValueOrder};
pub use page::Page;
pub use snapshot::Snapshot;
