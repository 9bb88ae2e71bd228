//! The thresholds at which the evaluator changes strategy. None of them changes an answer, which
//! the tests check by running every query under extreme settings of each.

use std::time::Duration;

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// See [`Space::list_nodes`](super::nodes::Space::list_nodes).
    pub list_nodes: usize,
    /// A lone walk that meets more nodes than this hands over to a sweep.
    pub walk_nodes: usize,
    /// A source among many that meets more nodes than this is heavy, and shares a search with
    /// others.
    pub heavy_nodes: usize,
    /// Heavy sources share a lane search as long as, on average, this many of them reach each
    /// vertex.
    pub lane_sharing: u64,
    /// Fewer heavy sources than this are swept one by one.
    pub lane_sources: usize,
    /// This many heavy sources are worth condensing the product for.
    pub condense_sources: usize,
    /// About how many nanoseconds of work pay for starting another thread.
    pub parallel_cost: u64,
    /// A step pulls if pushing would cost more than this many sixteenths of what pulling does.
    pub pull_margin: u64,
    /// About how many nanoseconds it takes to test one node by itself.
    pub test_cost: u64,
    /// A class filter is judged after this many nodes, and dropped if it kept out too few.
    pub filter_trial: u64,
    /// A search from every node first goes backward from a step that all matches take, if there are
    /// this many times more sources than that step has edges.
    pub rarity: u64,
    /// Counting turns to condensing after this much work for each edge of the path's labels.
    pub condense_work: u64,
    /// A depth-first search for paths is quick if it takes less work than this.
    pub quick_work: i64,
    /// Whether to walk a document wherever a pattern allows it, if that is not left to the
    /// estimates.
    pub walks: Option<bool>,
    /// The size past which a table spills to disk, if that is not left to the memory budget.
    pub spill_bytes: Option<usize>,
    /// How long a statement that looks small is tried on the caller's thread.
    pub trial_time: Duration,
}

impl Tuning {
    pub fn for_graph(nodes: u32) -> Tuning {
        let words = nodes as usize / 64;
        Tuning {
            list_nodes: (words / 8).max(64),
            walk_nodes: (words / 32).clamp(256, 1 << 16),
            heavy_nodes: 2048,
            lane_sharing: 6,
            lane_sources: 32,
            condense_sources: 1024,
            parallel_cost: 200_000,
            pull_margin: 20,
            test_cost: 80,
            filter_trial: 512,
            rarity: 4,
            condense_work: 24,
            quick_work: 1 << 16,
            walks: None,
            spill_bytes: None,
            trial_time: Duration::from_micros(200),
        }
    }
}
