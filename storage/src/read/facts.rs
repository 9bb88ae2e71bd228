//! What the store knows of classes and labels besides the quotient graph.
//!
//! Both kinds of record here may be missing, as all are in format 1, and one that is there is
//! exact. Without its record, the instances of a type are counted from their edges, and a label is
//! not known to be a forest.

use std::collections::BTreeMap;

use roaring::RoaringBitmap;

use super::Snapshot;
use crate::format::catalog::{self, Label, Quotient, Share};
use crate::format::edges::for_each_neighbour;
use crate::format::{bitmaps, keys};
use crate::{Error, Result};

/// By class, how many of its nodes have an edge to one type, where any do.
pub type Instances = BTreeMap<u8, u32>;

impl Label {
    /// The direction in which no node has two of its edges, if there is one: whether that is
    /// backward. Each taxon has one `parent`, and each element is the `child` of one.
    pub(crate) fn upward(&self) -> Option<bool> {
        let is_single = |backward: &bool| self.edges == self.ends[usize::from(*backward)].into();
        [false, true].into_iter().find(is_single)
    }
}

impl Snapshot {
    /// By class, how many nodes have an edge with `label` to `target`. For a type label this reads
    /// one record, or else the few edges of a rare type.
    pub fn instances(&self, label: u32, target: u32) -> Result<Instances> {
        let key = self.generation().instances(label, target);
        let Some(record) = self.view().get(&key)? else {
            return self.count_instances(label, target);
        };
        let instances: Instances = catalog::decode(&record)?;
        let fits = |(&class, &count): (&u8, &u32)| {
            let class = self.classes().get(usize::from(class));
            class.is_some_and(|class| (1..=class.nodes).contains(&count))
        };
        match instances.iter().all(fits) {
            true => Ok(instances),
            false => Err(Error::corrupt("a type's counts do not fit the classes")),
        }
    }

    /// [`instances`](Self::instances), from the edges themselves.
    pub(crate) fn count_instances(&self, label: u32, target: u32) -> Result<Instances> {
        let classes = self.class_map()?;
        let list = self.generation().edge_blocks(label, true);
        let mut instances = Instances::new();
        for_each_neighbour(self.view(), &list, self.node_count(), target, |node| {
            *instances.entry(classes.of(node)?).or_default() += 1;
            Ok(())
        })?;
        Ok(instances)
    }

    /// Whether the edges of `label` are known to form a forest: in one of the two directions no
    /// node has two of them, and they have no cycle. At most one way then leads from any node to
    /// any other.
    pub fn is_forest(&self, label: u32) -> Result<bool> {
        let may_be = self.labels()[label as usize].upward().is_some();
        Ok(may_be && self.view().get(&self.generation().forest(label))?.is_some())
    }

    /// One label's part of the quotient graph.
    pub fn quotient(&self, label: u32) -> Result<Quotient> {
        let prefix = self.generation().quotients().with(&label.to_be_bytes());
        let mut shares = Vec::new();
        self.view().scan(&prefix, prefix.len(), |class, record| {
            let share: Share = catalog::decode(record)?;
            shares.push((u16::from_be_bytes(keys::fixed(class)?), share));
            Ok(true)
        })?;
        self.checked_quotient(label, shares)
    }

    /// The ids in each class, with those of [removed](Self::removed) nodes.
    pub fn class_members(&self) -> Result<Vec<RoaringBitmap>> {
        let mut members = vec![RoaringBitmap::new(); self.classes().len()];
        let prefix = self.generation().classes();
        self.view().scan(prefix.bytes(), prefix.len(), |_, chunk| {
            bitmaps::for_each_class(chunk, |class, nodes| {
                *members.get_mut(class).ok_or_else(miscounted)? |= nodes;
                Ok(())
            })?;
            Ok(true)
        })?;
        for (nodes, class) in members.iter().zip(self.classes()) {
            let live = nodes.difference_len(self.removed());
            if live != class.nodes.into() || nodes.max() >= Some(self.node_count()) {
                return Err(miscounted());
            }
        }
        Ok(members)
    }
}

fn miscounted() -> Error {
    Error::corrupt("the classes' sizes differ from the class index")
}
