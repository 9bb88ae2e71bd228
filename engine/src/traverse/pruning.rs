//! Using classes during a search.
//!
//! Downward, a node whose class cannot lead to a match is kept out of a state. Sideways, the
//! classes actually met in a frontier decide which of a step's labels are read at all.

use std::borrow::Cow;

use wendb_query::automaton::Hop;
use wendb_typing::ClassSet;

use super::nodes::{Bits, Nodes};
use super::plan::State;
use super::worker::Worker;
use crate::Result;

/// A filter that keeps out less than one node in this many costs more than it saves.
const WORTHWHILE: u64 = 16;

/// Looking at a frontier's classes pays from this many labels in the step.
const SIDEWAYS_LABELS: usize = 3;

impl Worker<'_> {
    /// The classes that `state` lets in, if its filter is on.
    #[inline]
    fn filter<'s>(&mut self, state: &'s State) -> Option<&'s ClassSet> {
        let classes = state.classes.as_ref().filter(|classes| classes.filter)?;
        let counter = &mut self.counters[state.counter];
        counter.filter_dropped |= counter.checked >= self.run.tuning.filter_trial
            && counter.pruned * WORTHWHILE <= counter.checked;
        (!counter.filter_dropped).then_some(&classes.before)
    }

    /// Whether `state` is worth trying at `node`.
    #[inline]
    pub fn admits(&mut self, state: &State, node: u32) -> Result<bool> {
        let Some(live) = self.filter(state) else {
            return Ok(true);
        };
        let admitted = live.contains(self.class_map()?.of(node)?.into());
        let counter = &mut self.counters[state.counter];
        counter.checked += 1;
        counter.pruned += u64::from(!admitted);
        Ok(admitted)
    }

    /// Keeps the `items` at whose `node` it is worth trying `state`.
    pub fn keep_admitted<T: Copy>(
        &mut self,
        state: &State,
        items: &mut Vec<T>,
        node: impl Fn(T) -> u32,
    ) -> Result<()> {
        let Some(live) = self.filter(state) else {
            return Ok(());
        };
        let before = items.len();
        self.keep_listed(items, node, live)?;
        let counter = &mut self.counters[state.counter];
        counter.checked += before as u64;
        counter.pruned += (before - items.len()) as u64;
        Ok(())
    }

    fn keep_listed<T: Copy>(
        &mut self,
        items: &mut Vec<T>,
        node: impl Fn(T) -> u32,
        classes: &ClassSet,
    ) -> Result<()> {
        let map = self.class_map()?;
        let mut kept = 0;
        for index in 0..items.len() {
            items[kept] = items[index];
            kept += usize::from(classes.contains(map.of(node(items[index]))?.into()));
        }
        items.truncate(kept);
        Ok(())
    }

    /// The nodes at which `state` is worth trying.
    pub fn admitted(&mut self, state: &State, nodes: Nodes) -> Result<Nodes> {
        let live = match (&nodes, &state.classes) {
            // Clearing whole runs of bits is cheap enough that it never needs to be dropped.
            (Nodes::Dense(_), Some(classes))
                if classes.filter && self.run.tuning.filter_trial > 0 =>
            {
                Some(&classes.before)
            }
            _ => self.filter(state),
        };
        let Some(live) = live else { return Ok(nodes) };
        let before = nodes.len();
        let nodes = self.keep_classes(nodes, live)?;
        let counter = &mut self.counters[state.counter];
        counter.checked += before;
        counter.pruned += before - nodes.len();
        Ok(nodes)
    }

    /// The nodes that are in one of `classes`.
    pub fn keep_classes(&mut self, nodes: Nodes, classes: &ClassSet) -> Result<Nodes> {
        match nodes {
            Nodes::Dense(mut bits) => {
                self.clear_other_classes(&mut bits, classes)?;
                Ok(self.run.space.nodes_of(bits))
            }
            Nodes::List(mut list) => {
                self.keep_listed(&mut list, |node| node, classes)?;
                Ok(Nodes::List(list))
            }
        }
    }

    pub fn clear_other_classes(&mut self, bits: &mut Bits, classes: &ClassSet) -> Result<()> {
        Ok(self.class_map()?.for_each_run(|run| {
            if !classes.contains(run.class.into()) {
                bits.remove_range(run.nodes.clone());
            }
        })?)
    }

    /// The hops of `state` that can lead to a match from the classes that `frontier` has.
    pub fn useful_hops<'s>(
        &mut self,
        state: &'s State,
        frontier: &Nodes,
    ) -> Result<Cow<'s, [Hop]>> {
        let hops = state.hops();
        let typed = state
            .classes
            .as_ref()
            .filter(|_| hops.len() >= SIDEWAYS_LABELS)
            .zip(self.run.plan.classes());
        let Some((classes, graph)) = typed else {
            return Ok(hops.into());
        };
        let map = self.class_map()?;
        let mut met = graph.none();
        match frontier {
            Nodes::List(list) if list.len() < SIDEWAYS_LABELS => return Ok(hops.into()),
            Nodes::List(list) => list
                .iter()
                .try_for_each(|&node| map.of(node).map(|class| met.insert(class.into())))?,
            Nodes::Dense(bits) => map.for_each_run(|run| {
                if !met.contains(run.class.into()) && bits.meets_range(run.nodes.clone()) {
                    met.insert(run.class.into());
                }
            })?,
        }
        let useful: Vec<_> = hops
            .iter()
            .copied()
            .filter(|&hop| graph.connects(hop, &met, &classes.after))
            .collect();
        self.counters[state.counter].skipped_labels += (hops.len() - useful.len()) as u64;
        Ok(useful.into())
    }
}
