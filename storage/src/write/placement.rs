//! Classes for nodes that are added one write at a time.

use std::collections::BTreeSet;

use foldhash::HashMap;

use crate::format::bitmaps::{self, CHUNK_NODES};
use crate::format::catalog::{Class, Head};
use crate::format::keys::Generation;
use crate::view::View;
use crate::{MAX_CLASSES, Result, Snapshot};

/// One write tells at most this many types apart, and none once there are [`TYPED_CLASSES`]. A
/// graph with thousands of types would otherwise use up the classes on them.
const PLACED_TYPES: usize = 32;
const TYPED_CLASSES: usize = MAX_CLASSES - PLACED_TYPES;

/// Something that a node has, and that the facts about its class speak of.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Feature {
    /// An edge with this label that starts at it.
    Out(u32),
    /// One that ends at it.
    In(u32),
    /// An edge with this type label to this target.
    Type(u32, u32),
}

/// The types that are told apart among new `nodes`, the most common first. Takes all others off
/// those nodes.
fn keep_common_types(nodes: &mut [(u8, BTreeSet<Feature>)], most: usize) -> Vec<Feature> {
    let is_type = |feature: &Feature| matches!(feature, Feature::Type(..));
    let mut counts = HashMap::<Feature, usize>::default();
    for feature in nodes
        .iter()
        .flat_map(|node| &node.1)
        .copied()
        .filter(is_type)
    {
        *counts.entry(feature).or_default() += 1;
    }
    let mut types: Vec<Feature> = counts.keys().copied().collect();
    types.sort_unstable_by_key(|feature| (std::cmp::Reverse(counts[feature]), *feature));
    types.truncate(most);
    for (_, features) in nodes {
        features.retain(|feature| !is_type(feature) || types.contains(feature));
    }
    types
}

/// Chooses a class for each new node, given its sort and features: one whose facts it leaves true
/// if there is one, else a new one if there is room, else the nearest.
pub fn place(
    graph: &Snapshot,
    head: &mut Head,
    mut nodes: Vec<(u8, BTreeSet<Feature>)>,
) -> Result<Vec<u8>> {
    // For each class, the features that some of its nodes have, and whether all of them do.
    let mut profiles = vec![HashMap::<Feature, bool>::default(); head.classes.len()];
    let mut note = |class: usize, feature: Feature, count: u32| {
        profiles[class].insert(feature, count == graph.classes()[class].nodes);
    };
    if !nodes.is_empty() {
        graph.for_each_quotient(|label, quotient| {
            let features = [Feature::Out(label), Feature::In(label)];
            for (ends, feature) in quotient.ends.iter().zip(features) {
                for (&class, &count) in ends {
                    note(class.into(), feature, count);
                }
            }
        })?;
    }
    let has_room = head.classes.len() < TYPED_CLASSES;
    let types = keep_common_types(&mut nodes, if has_room { PLACED_TYPES } else { 0 });
    for feature in types {
        if let Feature::Type(label, target) = feature {
            for (class, count) in graph.instances(label, target)? {
                note(class.into(), feature, count);
            }
        }
    }
    let (mut chosen, mut classes) = (HashMap::default(), Vec::new());
    for node in nodes {
        let class = *chosen.entry(node).or_insert_with_key(|(sort, features)| {
            let misfit = |class: usize| {
                let strange = features
                    .iter()
                    .filter(|feature| !profiles[class].contains_key(feature))
                    .count();
                let lacking = profiles[class]
                    .iter()
                    .filter(|&(feature, &all)| all && !features.contains(feature))
                    .count();
                (
                    head.classes[class].sorts & 1 << sort == 0,
                    2 * strange + lacking,
                    strange < features.len(),
                )
            };
            let nearest = (0..profiles.len())
                .map(|class| (misfit(class), class))
                .min();
            let class = match nearest {
                Some(((false, 0, _), class)) => class,
                Some((_, class)) if profiles.len() == MAX_CLASSES => class,
                _ => {
                    let related =
                        nearest.filter(|&((other_sort, _, shares), _)| shares && !other_sort);
                    let unused = head
                        .classes
                        .iter()
                        .map(|class| class.family + 1)
                        .max()
                        .unwrap_or(0);
                    let family = related.map_or(unused, |(_, class)| head.classes[class].family);
                    head.classes.push(Class {
                        family,
                        ..Class::default()
                    });
                    profiles.push(features.iter().map(|&feature| (feature, true)).collect());
                    profiles.len() - 1
                }
            };
            head.classes[class].sorts |= 1 << sort;
            class
        });
        head.classes[class].nodes += 1;
        classes.push(class as u8);
    }
    Ok(classes)
}

/// Appends the classes of the nodes from `node` on to the class index.
pub fn add_classes(view: &mut View, head: &Head, mut node: u32, mut classes: &[u8]) -> Result<()> {
    while !classes.is_empty() {
        let key = bitmaps::chunk_key(&Generation(head.generation).classes(), node);
        let room = CHUNK_NODES - node % CHUNK_NODES;
        let (added, rest) = classes.split_at(classes.len().min(room as usize));
        let chunk = bitmaps::append_classes(&view.get(&key)?.unwrap_or_default(), node, added)?;
        view.put(key, chunk);
        (node, classes) = (node + added.len() as u32, rest);
    }
    Ok(())
}
