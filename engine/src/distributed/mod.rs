//! Planning for a graph that is held elsewhere, as `wendb.spark` holds one in Spark. This may change
//! in any release.
//!
//! The holder counts the graph's [`Signature`]s, has them [grouped](Summary::classify) into classes,
//! and counts the [`Link`]s between those. From that [`Summary`] a [`Miniature`] is made: a small
//! database with the same classes and the same quotient. The ordinary typer then checks and prunes
//! statements there, and gives a [`Program`], which the holder runs in either of two ways: by its
//! automata, or as text on a [replica](Replica) of the edges that survive.

mod keys;
mod miniature;
mod program;
mod replica;
mod spelling;
mod summary;

pub use self::keys::{ValueTest, key_of, sort_of_key, values_meet};
pub use self::miniature::Miniature;
pub use self::program::{End, Move, PathProgram, Program, ProgramPosition};
pub use self::replica::{Replica, ReplicaEdge, Starts};
pub use self::summary::{Classified, Link, Signature, Summary, is_type_label};
pub use wendb_query::automaton::{Condition, Operator};
