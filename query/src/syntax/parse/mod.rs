//! From text to trees: statements, mappings, and the paths and words that they share.

mod compound;
mod error;
pub mod lexical;
mod mapping;
mod path;
mod record;
pub(crate) mod statement;

use self::error::Failure;
pub use self::error::SyntaxError;
pub use self::mapping::parse_mapping;
