//! Whole paths, for `PATH` and `PATHS`. The other kernels find only their ends.
//!
//! | Mode | Search |
//! |---|---|
//! | One shortest path | [`shortest`] or [`cheapest`], on the kernels' own product. With `previous`, a [`lattice`] |
//! | `ALL SHORTEST` | A [`lattice`] of the shortest ways, whose paths are then traced |
//! | `SHORTEST 3` | [`ranked`] |
//! | `SIMPLE`, `TRAIL` | [`every`], depth first |
//!
//! All but the first go through an [`unfolding`], where each path is found once, with a [`guide`]
//! that keeps them out of dead ends. A [`tally`] counts paths in place of visiting them, and a
//! [`chain`] finds only the ends of a path with `previous`.

mod chain;
mod cheapest;
mod costs;
mod every;
mod finder;
mod frontier;
mod guide;
mod held_path;
mod lattice;
mod links;
mod outlooks;
mod pins;
mod previous;
mod progress;
mod ranked;
mod scout;
mod shortest;
mod step_property;
mod tally;
mod unfolding;
mod walk;

use wendb_query::algebra::PathMode;

pub use self::costs::Pricing;
pub use self::finder::PathFinder;
pub use self::pins::{has_pin, strategy};
pub use self::step_property::{Naming, StepProperty};
pub use self::tally::{Tally, overflow};
pub use self::unfolding::Unfolding;
pub use self::walk::{Link, Trace, Walk};

/// Which paths are wanted. The plan has the path, and the property that is its cost.
#[derive(Clone)]
pub struct Question {
    /// The name of their variable, for messages.
    pub variable: String,
    pub mode: PathMode,
    /// About how many searches there are, for advice.
    pub searches: f64,
    /// Whether that advice is for Cypher.
    pub is_in_cypher: bool,
    /// Whether they end where they begin.
    pub is_closed: bool,
    /// Whether the trails between two ends must come in order of length.
    pub is_by_length: bool,
    /// Those with more steps may be left out. If the shortest are wanted, there is then no cost.
    pub most_steps: Option<u32>,
    /// Those that cost more may be left out.
    pub most_cost: Option<f64>,
    /// If only their tallies are wanted, the properties to multiply.
    pub tally: Option<Vec<String>>,
}

impl Question {
    pub fn new(variable: &str, mode: PathMode, is_closed: bool) -> Question {
        Question {
            variable: variable.to_owned(),
            mode,
            searches: 1.0,
            is_closed,
            is_by_length: false,
            is_in_cypher: false,
            most_steps: None,
            most_cost: None,
            tally: None,
        }
    }
}

/// What a search has to say. Ends are the source and then the target.
pub enum Found<'a> {
    Path([u32; 2], Trace<'a>),
    Tally([u32; 2], &'a Tally),
    /// It has gone on for a while, and may go on for long.
    Nothing,
}
