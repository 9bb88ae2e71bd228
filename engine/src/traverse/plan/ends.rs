//! The nodes at which a path can begin or end, by the label indexes. Types play no part in this.

use roaring::RoaringBitmap;
use wendb_query::automaton::{Action, Condition, Hop};

use super::Plan;
use crate::Result;

/// The nodes that have one of more hops than this are not worked out.
const MOST_HOPS: usize = 16;

impl Plan {
    /// The nodes that can be the source of a match, or its target, and maybe more.
    pub fn possible_ends(&self, is_target: bool) -> Result<RoaringBitmap> {
        let store = &self.graph.store;
        let mut nodes = RoaringBitmap::new();
        let Some(hops) = self.outer_hops(self.path.root(), is_target) else {
            nodes.insert_range(0..store.node_count());
            return Ok(nodes - store.removed());
        };
        for hop in hops {
            nodes |= store.adjacency(hop.label(), hop.is_backward())?.sources();
        }
        Ok(nodes)
    }

    /// Hops of which that end of each match has one, if there are a few such.
    fn outer_hops(&self, automaton: usize, is_target: bool) -> Option<Vec<Hop>> {
        let automaton = &self.path.automata[automaton];
        let positions = &automaton.positions;
        let is_first = |place: usize| automaton.first.contains(&(place as u32));
        let is_outer = |&place: &usize| match is_target {
            true => positions[place].last,
            false => is_first(place),
        };
        let mut open: Vec<usize> = (0..positions.len()).filter(is_outer).collect();
        let mut is_seen = vec![false; positions.len()];
        let mut hops = Vec::new();
        while let Some(place) = open.pop() {
            if std::mem::replace(&mut is_seen[place], true) {
                continue;
            }
            match &positions[place].action {
                Action::Step(own) if is_target => hops.extend(own.iter().map(|hop| hop.reversed())),
                Action::Step(own) => hops.extend(own.iter()),
                Action::Test(condition) if let Some(needed) = self.needed_hops(*condition) => {
                    hops.extend(needed);
                }
                // Any other test stays at its node, so what is next to it decides.
                Action::Test(_) if is_target && !is_first(place) => {
                    let leads_here =
                        |&other: &usize| positions[other].follow.contains(&(place as u32));
                    open.extend((0..positions.len()).filter(leads_here));
                }
                Action::Test(_) if !is_target && !positions[place].last => {
                    open.extend(positions[place].follow.iter().map(|&next| next as usize));
                }
                Action::Test(_) | Action::Operator(_) => return None,
            }
            if hops.len() > MOST_HOPS {
                return None;
            }
        }
        (!automaton.nullable).then_some(hops)
    }

    /// Hops of which a node that passes `condition` has one.
    fn needed_hops(&self, condition: usize) -> Option<Vec<Hop>> {
        match &self.path.conditions[condition] {
            Condition::Exists(path) => self.outer_hops(*path, false),
            Condition::All(parts) => parts.iter().find_map(|&part| self.needed_hops(part)),
            _ => None,
        }
    }
}
