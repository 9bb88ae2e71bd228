//! Adding a few edges to a graph by rewriting only the blocks that they fall in.
//!
//! Existing nodes keep their ids and classes. The quotient graph stays exact, so that typed
//! answers stay right; at worst it prunes less than a fresh partition would.

use std::collections::BTreeSet;

use foldhash::HashMap;
use roaring::RoaringBitmap;

use super::merge::{Merged, check_counts};
use super::reclassify::{LinkCounter, count_ends};
use super::spool::TermCursor;
use crate::format::bitmaps::{self, CHUNK_NODES};
use crate::format::catalog::{self, Class, Head, Label, Quotient};
use crate::format::edges::{BLOCK_EDGES, BlockCutter, Rows, pair, source, target};
use crate::format::keys::{self, Generation, Prefix};
use crate::format::terms::{self, Order, TermCutter};
use crate::view::View;
use crate::{MAX_CLASSES, Result, Snapshot};

/// A label that a node has an edge with, and whether that edge comes in.
type Feature = (u32, bool);

/// Adds `merged` to `graph`, writing to `view` and `head`. Returns the nodes that gained an edge.
pub fn extend(graph: &Snapshot, merged: &Merged, view: &mut View, head: &mut Head) -> Result<RoaringBitmap> {
    let (generation, old_nodes) = (Generation(head.generation), head.nodes);
    let (mut id_of, mut fresh, mut sorts) = (Vec::new(), Vec::new(), Vec::new());
    let mut cursor = TermCursor::new(&merged.spool, &merged.terms);
    while cursor.advance()? {
        let known = graph.node(cursor.term())?;
        if known.is_none() {
            check_counts(head.nodes as usize + 1, 0)?;
            fresh.push((cursor.term().to_vec(), head.nodes));
            sorts.push(merged.sorts[id_of.len()]);
            head.nodes += 1;
        }
        id_of.push(known.unwrap_or_else(|| head.nodes - 1));
    }
    add_terms(view, generation.terms_by_id(), Order::ById, &fresh)?;
    add_terms(view, generation.ids_by_term(), Order::ByTerm, &fresh)?;

    let (mut label_count, mut additions) = (graph.labels().len() as u32, Vec::new());
    let mut features = vec![BTreeSet::new(); fresh.len()];
    for (name, segments) in &merged.labels {
        let label = graph.label_id(name).unwrap_or(label_count);
        label_count = label_count.max(label + 1);
        let mut edges = Vec::new();
        merged.spool.for_each_edge(segments, |from, to| {
            let (from, to) = (id_of[from as usize], id_of[to as usize]);
            edges.push(pair(from, to));
            for (node, backward) in [(from, false), (to, true)].into_iter().filter(|&(node, _)| node >= old_nodes) {
                features[(node - old_nodes) as usize].insert((label, backward));
            }
        })?;
        additions.push((label, name, edges));
    }
    check_counts(0, label_count as usize)?;
    let fresh_classes = place(graph, head, sorts.into_iter().zip(features))?;
    add_classes(view, head, old_nodes, &fresh_classes)?;

    let (class_map, mut touched, mut links) = (graph.class_map()?, RoaringBitmap::new(), LinkCounter::new());
    let class_of =
        |node: u32| node.checked_sub(old_nodes).map_or_else(|| class_map.of(node), |at| Ok(fresh_classes[at as usize]));
    for (label, name, mut edges) in additions {
        let [label_key, quotient_key] =
            [generation.labels(), generation.quotients()].map(|keys| keys.with(&label.to_be_bytes()));
        let mut record =
            graph.labels().get(label as usize).cloned().unwrap_or(Label { name: name.clone(), ..Label::default() });
        let mut quotient = view.get(&quotient_key)?.map_or(Ok(Quotient::default()), |bytes| catalog::decode(&bytes))?;
        for backward in [false, true] {
            edges.sort_unstable();
            edges.dedup();
            edges = add_edges(view, generation.edge_blocks(label, backward), head.nodes, &edges)?;
            let sources: RoaringBitmap = edges.iter().map(|&edge| source(edge)).collect();
            let new_sources = add_sources(view, &generation.sources(label, backward), &sources)?;
            record.ends[usize::from(backward)] += new_sources.len() as u32;
            count_ends(
                &mut quotient,
                backward,
                new_sources.iter().map(class_of).collect::<Result<Vec<_>>>()?.into_iter(),
            );
            touched |= sources;
            edges.iter_mut().for_each(|edge| *edge = pair(target(*edge), source(*edge)));
        }
        record.edges += edges.len() as u64;
        for edge in edges {
            links.count(class_of(source(edge))?, class_of(target(edge))?);
        }
        links.drain_into(&mut quotient);
        view.put(label_key, catalog::encode(&record));
        view.put(quotient_key, catalog::encode(&quotient));
    }
    Ok(touched)
}

/// The capacity that cuts `size` into equal parts of at most `limit`. Filling all parts but the
/// last would split the first again at the very next addition.
fn even_share(size: usize, limit: usize) -> usize {
    size.div_ceil(size.div_ceil(limit).max(1))
}

/// Merges `entries`, which are new and ascend by both term and id, into one side of the dictionary.
fn add_terms(view: &mut View, prefix: Prefix, order: Order, mut entries: &[(Vec<u8>, u32)]) -> Result<()> {
    let place =
        |(term, id): &(Vec<u8>, u32)| if order == Order::ById { id.to_be_bytes().to_vec() } else { term.clone() };
    while let Some(first) = entries.first() {
        let found = view.seek(&prefix.with(&place(first)), prefix.len())?;
        let (bound, block) = found.unwrap_or((order.last_bound().to_vec(), Vec::new()));
        let (added, rest) = entries.split_at(entries.partition_point(|entry| place(entry) <= bound).max(1));
        entries = rest;
        let mut all = added.to_vec();
        terms::decode(&block, |term, id| {
            all.push((term.to_vec(), id));
            Ok(true)
        })?;
        all.sort_by_cached_key(place);
        let size = block.len() + added.iter().map(|(term, _)| term.len() + 8).sum::<usize>();
        let mut cutter =
            TermCutter::new(prefix.clone(), order, even_share(size, 2 * order.block_bytes()), |key, block| {
                view.put(key, block.to_vec());
                Ok(())
            });
        all.iter().try_for_each(|(term, id)| cutter.push(term, *id))?;
        cutter.finish(&bound)?;
    }
    Ok(())
}

/// Merges ascending, distinct `edges` into a list's blocks, and returns those that were new.
fn add_edges(view: &mut View, prefix: Prefix, nodes: u32, mut edges: &[u64]) -> Result<Vec<u64>> {
    let mut new = Vec::new();
    while let Some(first) = edges.first() {
        let (bound, mut all) = match view.seek(&prefix.with(&first.to_be_bytes()), prefix.len())? {
            Some((bound, block)) => {
                (u64::from_be_bytes(keys::fixed(&bound)?), Rows::decode(&block, nodes)?.pairs().collect())
            }
            None => (u64::MAX, Vec::new()),
        };
        let (offered, rest) = edges.split_at(edges.partition_point(|&edge| edge <= bound));
        edges = rest;
        let before = new.len();
        new.extend(offered.iter().filter(|edge| all.binary_search(edge).is_err()));
        if new.len() > before {
            all.extend_from_slice(&new[before..]);
            all.sort();
            let mut cutter = BlockCutter::new(even_share(all.len(), BLOCK_EDGES), |bound: u64, block| {
                view.put(prefix.with(&bound.to_be_bytes()), block);
                Ok(())
            });
            all.into_iter().try_for_each(|edge| cutter.push(edge))?;
            cutter.finish(bound)?;
        }
    }
    Ok(new)
}

/// Adds `sources` to a label index, and returns those that were new.
fn add_sources(view: &mut View, prefix: &Prefix, sources: &RoaringBitmap) -> Result<RoaringBitmap> {
    let mut new = RoaringBitmap::new();
    for (key, offered) in bitmaps::chunks(prefix, sources) {
        let stored = view.get(&key)?.map_or(Ok(RoaringBitmap::new()), |bytes| bitmaps::decode(&bytes))?;
        let added = offered - &stored;
        if !added.is_empty() {
            new |= &added;
            view.put(key, bitmaps::encode(stored | added));
        }
    }
    Ok(new)
}

/// Chooses a class for each new node, given its sort and features: one whose facts it leaves true
/// if there is one, else a new one if there is room, else the nearest.
fn place(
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
                    profiles[usize::from(class)]
                        .insert((label, backward), count == head.classes[usize::from(class)].nodes);
                }
            }
        })?;
    }
    let (mut chosen, mut classes) = (HashMap::default(), Vec::new());
    for node in nodes {
        let class = *chosen.entry(node).or_insert_with_key(|(sort, features)| {
            let misfit = |class: usize| {
                let strange = features.iter().filter(|feature| !profiles[class].contains_key(feature)).count();
                let lacking =
                    profiles[class].iter().filter(|&(feature, &all)| all && !features.contains(feature)).count();
                (head.classes[class].sorts & 1 << sort == 0, 2 * strange + lacking, strange < features.len())
            };
            let nearest = (0..profiles.len()).map(|class| (misfit(class), class)).min();
            let class = match nearest {
                Some(((false, 0, _), class)) => class,
                Some((_, class)) if profiles.len() == MAX_CLASSES => class,
                _ => {
                    let related = nearest.filter(|&((other_sort, _, shares), _)| shares && !other_sort);
                    let unused = head.classes.iter().map(|class| class.family + 1).max().unwrap_or(0);
                    let family = related.map_or(unused, |(_, class)| head.classes[class].family);
                    head.classes.push(Class { family, ..Class::default() });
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
fn add_classes(view: &mut View, head: &Head, mut node: u32, mut classes: &[u8]) -> Result<()> {
    while !classes.is_empty() {
        let (start, present) = (node - node % CHUNK_NODES, node % CHUNK_NODES);
        let key = bitmaps::chunk_key(&Generation(head.generation).classes(), start);
        let mut chunk =
            bitmaps::decode_classes(&view.get(&key)?.unwrap_or_default(), start, present, head.classes.len())?;
        let (added, rest) = classes.split_at(classes.len().min((CHUNK_NODES - present) as usize));
        chunk.extend_from_slice(added);
        view.put(key, bitmaps::encode_classes(start, &chunk));
        (node, classes) = (node + added.len() as u32, rest);
    }
    Ok(())
}
