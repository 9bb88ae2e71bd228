//! Classes for nodes that are added one write at a time.

use std::collections::BTreeSet;

use foldhash::HashMap;

use crate::format::bitmaps::{self, CHUNK_NODES};
use crate::format::catalog::{Class, Head};
use crate::format::keys::Generation;
use crate::view::View;
use crate::{MAX_CLASSES, Result, Snapshot};

/// A label that a node has an edge with, and whether that edge comes in.
pub type Feature = (u32, bool);

/// Chooses a class for each new node, given its sort and features: one whose facts it leaves true
/// if there is one, else a new one if there is room, else the nearest.
pub fn place(
    graph: &Snapshot,
    head: &mut Head,
    nodes: impl ExactSizeIterator<Item = (u8, BTreeSet<Feature>)>,
) -> Result<Vec<u8>> {
    // For each class, the features that some of its nodes have, and whether all of them do.
    let mut profiles = vec![HashMap::<Feature, bool>::default(); head.classes.len()];
    if nodes.len() > 0 {
        graph.for_each_quotient(|label, quotient| {
            for (ends, backward) in quotient.ends.iter().zip([false, true]) {
                for (&class, &count) in ends {
                    profiles[usize::from(class)].insert(
                        (label, backward),
                        count == graph.classes()[usize::from(class)].nodes,
                    );
                }
            }
        })?;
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
        let (start, present) = (node - node % CHUNK_NODES, node % CHUNK_NODES);
        let key = bitmaps::chunk_key(&Generation(head.generation).classes(), start);
        let mut chunk = bitmaps::decode_classes(
            &view.get(&key)?.unwrap_or_default(),
            start,
            present,
            head.classes.len(),
        )?;
        let (added, rest) = classes.split_at(classes.len().min((CHUNK_NODES - present) as usize));
        chunk.extend_from_slice(added);
        view.put(key, bitmaps::encode_classes(start, &chunk));
        (node, classes) = (node + added.len() as u32, rest);
    }
    Ok(())
}
