//! Terms as Cypher sees them: its types, its comparisons and its functions.
//!
//! Cypher has no values of its own. A [`Datum`] is a view of a term, so what one language stores the
//! others can read:
//!
//! | In Cypher | Is the term |
//! |---|---|
//! | `null` | None: an expression that has no value |
//! | An integer | Any of XML Schema's integers |
//! | A float | `xsd:double` when it is computed. A decimal or an `xsd:float` is read as one too |
//! | A node | Its name, or a blank node |
//! | A list, a map, a relationship or a path | That [compound](crate::compound) |
//! | A time or a duration | See [`time`] |
//!
//! Unlike SPARQL's, a function here *fails* on an argument of the wrong type.

mod arithmetic;
mod call;
mod collections;
pub mod compare;
mod conversions;
mod datum;
pub mod fault;
mod function;
pub mod spell;
mod strings;
pub mod time;

pub use self::call::apply;
pub use self::collections::{entry, list_of, map_of, replace_within};
pub use self::conversions::plain;
pub use self::datum::{Datum, Type};
pub use self::function::{FUNCTIONS, Function, Signature};
