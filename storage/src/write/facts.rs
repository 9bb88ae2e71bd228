//! Keeping the [facts](crate::read::facts) true: the instances of common types, and the forests.
//!
//! A rebuild finds them all. A small write shifts the counts of the types that it touches, and
//! keeps a forest if it can cheaply show that no new edge closes a cycle.

use std::collections::BTreeMap;

use foldhash::HashMap;
use roaring::RoaringBitmap;

use crate::format::bitmaps;
use crate::format::catalog::{self, Label};
use crate::format::edges::{for_each_block, for_each_neighbour, source, target};
use crate::format::keys::Generation;
use crate::read::facts::Instances;
use crate::view::View;
use crate::{Error, Hints, Result, Snapshot};

/// A type gets a record from this many instances on. So there is at most one record for this many
/// edges, however many types there are, and a type without one is quickly counted.
const COMMON_INSTANCES: u32 = 64;
/// A write looks for a cycle for this many steps, and one more for each edge that it adds.
const CYCLE_STEPS: usize = 1024;

fn put_instances(view: &mut View, key: Vec<u8>, instances: &Instances) {
    let is_common = instances.values().sum::<u32>() >= COMMON_INSTANCES;
    view.set(key, is_common.then(|| catalog::encode(instances)));
}

/// Counts the instances of every common type of `graph` anew, with the class of each node as
/// `class_of` gives it.
pub fn count_types(
    graph: &Snapshot,
    hints: Hints,
    class_of: impl Fn(u32) -> Result<u8>,
    view: &mut View,
) -> Result<()> {
    let generation = graph.generation();
    view.delete_all(&generation.types())?;
    for (record, label) in graph.labels().iter().zip(0..) {
        if !(hints.is_type_label)(&record.name) {
            continue;
        }
        let mut finish = |of: u32, classes: &mut Vec<(u8, u32)>| {
            let mut instances = Instances::new();
            for (class, count) in classes.drain(..) {
                *instances.entry(class).or_default() += count;
            }
            if instances.values().sum::<u32>() >= COMMON_INSTANCES {
                put_instances(view, generation.instances(label, of), &instances);
            }
        };
        // The runs of one class among the instances of the `current` type.
        let mut runs: Vec<(u8, u32)> = Vec::new();
        let mut current = 0;
        let list = generation.edge_blocks(label, true);
        for_each_block(graph.view(), &list, graph.node_count(), |block| {
            for edge in block.pairs() {
                if source(edge) != current {
                    finish(std::mem::replace(&mut current, source(edge)), &mut runs);
                }
                let class = class_of(target(edge))?;
                match runs.last_mut() {
                    Some((last, count)) if *last == class => *count += 1,
                    _ => runs.push((class, 1)),
                }
            }
            Ok(())
        })?;
        finish(current, &mut runs);
    }
    Ok(())
}

/// Notes each label of `graph` that forms a forest.
pub fn find_forests(graph: &Snapshot, view: &mut View) -> Result<()> {
    for label in 0..graph.labels().len() as u32 {
        if forms_a_forest(graph, label)? {
            view.put(graph.generation().forest(label), Vec::new());
        }
    }
    Ok(())
}

/// Whether `label` forms a forest, by its edges.
pub fn forms_a_forest(graph: &Snapshot, label: u32) -> Result<bool> {
    let Some(upward) = graph.labels()[label as usize].upward() else {
        return Ok(false);
    };
    let generation = graph.generation();
    let ends = |backward| {
        let index = generation.sources(label, backward);
        bitmaps::read(graph.view(), &index, graph.node_count())
    };
    // Only a node with an edge in and an edge out can be on a cycle.
    let inner = ends(false)? & ends(true)?;
    if inner.is_empty() {
        return Ok(true);
    }
    let mut children = Vec::new();
    let mut parents = Vec::new();
    let list = generation.edge_blocks(label, upward);
    let mut waiting = inner.iter().peekable();
    for_each_block(graph.view(), &list, graph.node_count(), |block| {
        for (&child, &parent) in block.sources.iter().zip(&block.targets) {
            if waiting.next_if_eq(&child).is_some() {
                children.push(child);
                parents.push(parent);
            }
        }
        Ok(())
    })?;
    // Each climb marks its way. It ends at a root, at an earlier climb's mark, or at its own.
    let mut climbed_by = vec![u32::MAX; children.len()];
    for climb in 0..children.len() as u32 {
        let mut next = Some(climb as usize);
        while let Some(place) = next.filter(|&place| climbed_by[place] >= climb) {
            if std::mem::replace(&mut climbed_by[place], climb) == climb {
                return Ok(false);
            }
            next = children.binary_search(&parents[place]).ok();
        }
    }
    Ok(true)
}

/// What a small write has done to one label. Its edges are in the view already.
pub struct LabelChange<'a> {
    /// The graph as it was.
    pub before: &'a Snapshot,
    pub generation: Generation,
    /// The number of ids now.
    pub nodes: u32,
    pub label: u32,
    /// The label's counts now.
    pub record: &'a Label,
    /// The edges that came or went, each with whether it is now present.
    pub edges: &'a [(u64, bool)],
}

impl LabelChange<'_> {
    /// Shifts the counts of a type label. `classes` has the class of each edge's source.
    pub fn shift_instances(&self, classes: &[u16], view: &mut View) -> Result<()> {
        let mut shifts = BTreeMap::<u32, BTreeMap<u8, i32>>::new();
        for (&(edge, present), &class) in self.edges.iter().zip(classes) {
            let shift = shifts.entry(target(edge)).or_default().entry(class as u8);
            *shift.or_default() += if present { 1 } else { -1 };
        }
        for (of, shifts) in shifts {
            let mut instances = self.before.instances(self.label, of)?;
            let was_common = instances.values().sum::<u32>() >= COMMON_INSTANCES;
            for (class, shift) in shifts {
                let count = instances.entry(class).or_default();
                *count = count
                    .checked_add_signed(shift)
                    .ok_or_else(|| Error::corrupt("a type's counts do not match its edges"))?;
            }
            instances.retain(|_, count| *count > 0);
            if was_common || instances.values().sum::<u32>() >= COMMON_INSTANCES {
                put_instances(view, self.generation.instances(self.label, of), &instances);
            }
        }
        Ok(())
    }

    /// Takes back that the label is a forest, unless it still is one. A label that had no edges
    /// was one.
    pub fn check_forest(&self, view: &mut View) -> Result<()> {
        let key = self.generation.forest(self.label);
        let earlier = self.before.labels().get(self.label as usize);
        let was_noted =
            earlier.is_some_and(|label| label.upward().is_some()) && view.get(&key)?.is_some();
        if !was_noted && earlier.is_some_and(|label| label.edges > 0) {
            return Ok(());
        }
        let is_forest = match self.record.upward() {
            Some(upward) => self.closes_no_cycle(upward, view)?,
            None => false,
        };
        if is_forest != was_noted {
            view.set(key, is_forest.then(Vec::new));
        }
        Ok(())
    }

    /// Whether each new edge is seen to lead up to a root, within the steps that are allowed.
    fn closes_no_cycle(&self, upward: bool, view: &View) -> Result<bool> {
        let child = if upward { target } else { source };
        let added = self.edges.iter().filter(|(_, present)| *present);
        let children: RoaringBitmap = added.map(|&(edge, _)| child(edge)).collect();
        // The edge of a leaf is on no cycle, and most new edges are those.
        let mut inner = RoaringBitmap::new();
        let index = self.generation.sources(self.label, !upward);
        for (key, chunk) in bitmaps::chunks(&index, &children) {
            inner |= chunk & bitmaps::chunk(view, &key)?;
        }
        let list = self.generation.edge_blocks(self.label, upward);
        let most_steps = CYCLE_STEPS + children.len() as usize;
        let mut climbed_by = HashMap::default();
        for climb in inner {
            let mut next = Some(climb);
            while let Some(node) = next.take() {
                match climbed_by.get(&node) {
                    Some(&earlier) if earlier != climb => break,
                    None if climbed_by.len() < most_steps => climbed_by.insert(node, climb),
                    _ => return Ok(false),
                };
                for_each_neighbour(view, &list, self.nodes, node, |parent| {
                    next = Some(parent);
                    Ok(())
                })?;
            }
        }
        Ok(true)
    }
}
