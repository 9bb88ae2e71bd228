//! Applying edits by rewriting only the blocks and records that they touch.
//!
//! Existing nodes keep their ids and classes. The quotient graph stays exact, so that typed answers
//! stay right; at worst it prunes less than a fresh partition would. A node that leaves the graph
//! keeps its id and its place in the dictionary until the next rebuild, and is marked as removed.

use std::collections::{BTreeMap, BTreeSet};

use roaring::RoaringBitmap;

use super::blocks::{add_terms, change_edges, has_row};
use super::edit_records::RecordEditor;
use super::facts::LabelChange;
use super::merge::check_counts;
use super::placement::{Feature, add_classes, place};
use super::{Edits, Hints, in_parallel};
use crate::format::bitmaps;
use crate::format::catalog::{self, Head, Label, Share};
use crate::format::edges::{pair, source, target};
use crate::format::journal::ChangedPages;
use crate::format::keys::Generation;
use crate::format::terms::Order;
use crate::view::View;
use crate::{Error, IndexedValue, PAGE_NODES, Result, Snapshot};

/// From this many terms, or edges of a label, the work on them is shared between threads.
const PARALLEL_ITEMS: usize = 256;

/// What applying [`Edits`] did.
#[derive(Default)]
pub struct Applied {
    /// The nodes that gained or lost an edge, or came into or left the graph.
    pub touched: RoaringBitmap,
    /// The edges that were not there before.
    pub added: u64,
    /// The edges that are no longer there.
    pub removed: u64,
    /// The records that were added.
    pub records_added: u64,
    /// The records that were removed, by themselves or with their edges.
    pub records_removed: u64,
    /// The records that were [amended](Edits::amend_record), and are not as they were.
    pub records_changed: u64,
    /// By the ticket of each [removal by value](Edits::remove_record) that found a record, the place
    /// that this had at that moment.
    pub found_places: BTreeMap<usize, u32>,
    /// The values of keys that a record came to have while another had their fingerprint.
    pub(super) shared_values: BTreeSet<IndexedValue>,
}

/// Applies `edits` to `graph`, writing to `view` and `head`, and noting the `changed_pages`.
pub fn apply(
    graph: &Snapshot,
    edits: &Edits,
    (hints, threads): (Hints, usize),
    view: &mut View,
    head: &mut Head,
    changed_pages: &mut ChangedPages,
) -> Result<Applied> {
    let mut editor = Editor {
        graph,
        generation: Generation(head.generation),
        view,
        head,
        changed_pages,
        threads,
        fresh_classes: Vec::new(),
        applied: Applied::default(),
        bereft: RoaringBitmap::new(),
    };
    let (id_of, wanted) = editor.number(edits)?;

    let mut names: Vec<&String> = edits.edges.keys().collect();
    names.sort();
    let (mut label_count, mut lists) = (graph.labels().len() as u32, Vec::new());
    for name in names {
        let known = graph.any_label_id(name);
        let edges = edits.edges[name].iter().filter_map(|(ends, &present)| {
            Some((
                pair(id_of[ends[0] as usize]?, id_of[ends[1] as usize]?),
                present,
            ))
        });
        let edges: Vec<_> = edges
            .filter(|&(_, present)| present || known.is_some())
            .collect();
        if !edges.is_empty() {
            label_count += u32::from(known.is_none());
            lists.push((known.unwrap_or(label_count - 1), name, edges));
        }
    }
    check_counts(0, label_count as usize)?;
    editor.classify(edits, &id_of, &lists, hints)?;
    editor.change_records(edits, &id_of, &lists, hints)?;
    lists
        .into_iter()
        .try_for_each(|(label, name, edges)| editor.change_label(label, name, edges, hints))?;

    let pins = |pinned: bool| {
        edits
            .pins
            .iter()
            .filter(|pin| *pin.1 == pinned)
            .filter_map(|(&term, _)| id_of[term as usize])
            .collect::<RoaringBitmap>()
    };
    bitmaps::update(editor.view, &editor.generation.pinned(), &pins(true), true)?;
    editor.bereft |= bitmaps::update(
        editor.view,
        &editor.generation.pinned(),
        &pins(false),
        false,
    )?;
    editor.update_removed(&wanted, label_count)?;
    Ok(editor.applied)
}

type List<'a> = (u32, &'a String, Vec<(u64, bool)>);

struct Editor<'a> {
    graph: &'a Snapshot,
    generation: Generation,
    view: &'a mut View,
    head: &'a mut Head,
    changed_pages: &'a mut ChangedPages,
    threads: usize,
    /// The classes of the nodes that `graph` has no id for.
    fresh_classes: Vec<u8>,
    applied: Applied,
    /// Nodes that have lost their pin, or their last edge of some label.
    bereft: RoaringBitmap,
}

impl Editor<'_> {
    fn threads_for(&self, items: usize) -> usize {
        if items < PARALLEL_ITEMS {
            1
        } else {
            self.threads
        }
    }

    /// The id of each term, where it has one or needs one, and the nodes that must be in the graph.
    fn number(&mut self, edits: &Edits) -> Result<(Vec<Option<u32>>, RoaringBitmap)> {
        let mut needed = vec![false; edits.terms.len()];
        let present = edits
            .edges
            .values()
            .flatten()
            .filter(|(_, present)| **present)
            .flat_map(|(ends, _)| ends);
        present
            .chain(
                edits
                    .pins
                    .iter()
                    .filter(|(_, pinned)| **pinned)
                    .map(|(term, _)| term),
            )
            .for_each(|&term| needed[term as usize] = true);

        // Most terms differ in their first bytes, which compare as a number without a look at the
        // term.
        let head = |term: &[u8]| {
            u128::from_be_bytes(std::array::from_fn(|at| term.get(at).copied().unwrap_or(0)))
        };
        let mut sorted: Vec<_> = edits
            .terms
            .iter()
            .zip(0u32..)
            .map(|(term, number)| (head(term), &term[..], number))
            .collect();
        sorted.sort_unstable();
        let (threads, terms) = (
            self.threads_for(sorted.len()),
            Vec::from_iter(sorted.iter().map(|entry| entry.1)),
        );
        let shares: Vec<_> = terms.chunks(terms.len().div_ceil(threads).max(1)).collect();
        let known = in_parallel(threads, &shares, |terms| self.graph.any_ids(terms))?.concat();
        let (mut id_of, mut fresh, mut wanted) = (vec![None; sorted.len()], Vec::new(), Vec::new());
        for ((_, term, number), mut id) in sorted.into_iter().zip(known) {
            if id.is_none() && needed[number as usize] {
                check_counts(self.head.nodes as usize + 1, 0)?;
                fresh.push((term, self.head.nodes));
                (id, self.head.nodes) = (Some(self.head.nodes), self.head.nodes + 1);
            }
            id_of[number as usize] = id;
            wanted.extend(id.filter(|_| needed[number as usize]));
        }
        if !fresh.is_empty() {
            let by_id = add_terms(
                self.view,
                &self.generation.terms_by_id(),
                Order::ById,
                &fresh,
            )?;
            let by_term = add_terms(
                self.view,
                &self.generation.ids_by_term(),
                Order::ByTerm,
                &fresh,
            )?;
            by_id
                .into_iter()
                .chain(by_term)
                .for_each(|(key, block)| self.view.put(key, block));
        }
        self.applied
            .touched
            .insert_range(self.graph.node_count()..self.head.nodes);
        wanted.sort_unstable();
        Ok((id_of, wanted.into_iter().collect()))
    }

    fn classify(
        &mut self,
        edits: &Edits,
        id_of: &[Option<u32>],
        lists: &[List],
        hints: Hints,
    ) -> Result<()> {
        let old_nodes = self.graph.node_count();
        let mut fresh = vec![(0, BTreeSet::new()); (self.head.nodes - old_nodes) as usize];
        for (term, number) in edits.terms.iter().zip(0u32..) {
            id_of[number as usize]
                .and_then(|id| id.checked_sub(old_nodes))
                .into_iter()
                .for_each(|place| fresh[place as usize].0 = (hints.sort)(term));
        }
        let mut note = |node: u32, feature| {
            if let Some(place) = node.checked_sub(old_nodes) {
                fresh[place as usize].1.insert(feature);
            }
        };
        for &(label, name, ref edges) in lists {
            let is_type_label = (hints.is_type_label)(name);
            for &(edge, _) in edges.iter().filter(|(_, present)| *present) {
                note(source(edge), Feature::Out(label));
                note(target(edge), Feature::In(label));
                if is_type_label {
                    note(source(edge), Feature::Type(label, target(edge)));
                }
            }
        }
        self.fresh_classes = place(self.graph, self.head, fresh)?;
        add_classes(self.view, self.head, old_nodes, &self.fresh_classes)
    }

    /// `lists` are in order of name, and give the numbers of new labels.
    fn change_records(
        &mut self,
        edits: &Edits,
        id_of: &[Option<u32>],
        lists: &[List],
        hints: Hints,
    ) -> Result<()> {
        for (name, record_edits) in &edits.records {
            let listed = lists.binary_search_by_key(&name, |list| list.1).ok();
            let listed = listed.map(|place| lists[place].0);
            if let Some(label) = listed.or(self.graph.any_label_id(name)) {
                let editor = RecordEditor {
                    label,
                    counts: self.graph.label_records(label).clone(),
                    keys: self.graph.keys(),
                    hints,
                    view: self.view,
                    head: self.head,
                    changed_pages: self.changed_pages,
                    applied: &mut self.applied,
                };
                editor.apply(name, record_edits, id_of)?;
            }
        }
        Ok(())
    }

    fn class_finder(&self) -> Result<impl Fn(u32) -> Result<u16> + use<'_>> {
        let (stored, old_nodes) = (self.graph.class_map()?, self.graph.node_count());
        Ok(move |node: u32| {
            node.checked_sub(old_nodes)
                .map_or_else(
                    || stored.of(node),
                    |place| Ok(self.fresh_classes[place as usize]),
                )
                .map(u16::from)
        })
    }

    fn change_label(
        &mut self,
        label: u32,
        name: &str,
        edges: Vec<(u64, bool)>,
        hints: Hints,
    ) -> Result<()> {
        let (generation, nodes, threads) = (
            self.generation,
            self.head.nodes,
            self.threads_for(edges.len()),
        );
        let sides = in_parallel(threads, &[false, true], |&backward| {
            let mut edges: Vec<_> = edges
                .iter()
                .map(|&(edge, present)| {
                    (if backward { edge.rotate_left(32) } else { edge }, present)
                })
                .collect();
            edges.sort_unstable();
            change_edges(
                self.view,
                &generation.edge_blocks(label, backward),
                nodes,
                &edges,
            )
        })?;

        // By how much each class's counts change: its links to each class, and its ends on each
        // side.
        let mut shifts = BTreeMap::<u16, (BTreeMap<u16, i64>, [i64; 2])>::new();
        let mut record = self
            .graph
            .labels()
            .get(label as usize)
            .cloned()
            .unwrap_or(Label {
                name: name.to_owned(),
                ..Label::default()
            });
        let forward = sides[0].edges.clone();
        for (changed, backward) in sides.into_iter().zip([false, true]) {
            changed
                .blocks
                .into_iter()
                .for_each(|(key, block)| self.view.put(key, block));
            let sources = |present: bool| {
                changed
                    .edges
                    .iter()
                    .filter(|edge| edge.1 == present)
                    .map(|&(edge, _)| source(edge))
                    .collect::<RoaringBitmap>()
            };
            let (gaining, losing, mut emptied) =
                (sources(true), sources(false), RoaringBitmap::new());
            for node in &losing {
                if !has_row(
                    self.view,
                    &generation.edge_blocks(label, backward),
                    nodes,
                    node,
                )? {
                    emptied.insert(node);
                }
            }
            let index = generation.sources(label, backward);
            let (entered, left) = (
                bitmaps::update(self.view, &index, &gaining, true)?,
                bitmaps::update(self.view, &index, &emptied, false)?,
            );
            let (class_of, side) = (self.class_finder()?, usize::from(backward));
            for (node, shift) in entered
                .iter()
                .map(|node| (node, 1))
                .chain(left.iter().map(|node| (node, -1)))
            {
                shifts.entry(class_of(node)?).or_default().1[side] += shift;
                record.ends[side] = record.ends[side]
                    .checked_add_signed(shift as i32)
                    .ok_or_else(miscounted)?;
            }
            for &(edge, present) in changed.edges.iter().filter(|_| !backward) {
                *shifts
                    .entry(class_of(source(edge))?)
                    .or_default()
                    .0
                    .entry(class_of(target(edge))?)
                    .or_default() += if present { 1 } else { -1 };
            }
            drop(class_of);
            if !backward {
                let added = changed.edges.iter().filter(|(_, present)| *present).count() as u64;
                let removed = changed.edges.len() as u64 - added;
                record.edges = (record.edges + added)
                    .checked_sub(removed)
                    .ok_or_else(miscounted)?;
                (self.applied.added, self.applied.removed) =
                    (self.applied.added + added, self.applied.removed + removed);
            }
            let touched = gaining | losing;
            if !touched.is_empty() {
                let pages = self
                    .changed_pages
                    .lists
                    .entry((label, backward))
                    .or_default();
                pages.extend(touched.iter().map(|node| node / PAGE_NODES));
            }
            self.applied.touched |= touched;
            self.bereft |= left;
        }

        for (class, (links, ends)) in shifts {
            let key = generation.share(label, class);
            let mut share: Share = self
                .view
                .get(&key)?
                .map_or(Ok(Share::default()), |bytes| catalog::decode(&bytes))?;
            for (to, shift) in links {
                let count = share.links.entry(to).or_default();
                *count = count.checked_add_signed(shift).ok_or_else(miscounted)?;
            }
            for (count, shift) in share.ends.iter_mut().zip(ends) {
                *count = count
                    .checked_add_signed(shift as i32)
                    .ok_or_else(miscounted)?;
            }
            share.links.retain(|_, count| *count > 0);
            self.view
                .set(key, (share.ends != [0; 2]).then(|| catalog::encode(&share)));
        }
        self.view.put(
            generation.labels().with(&label.to_be_bytes()),
            catalog::encode(&record),
        );
        let change = LabelChange {
            before: self.graph,
            generation,
            nodes,
            label,
            record: &record,
            edges: &forward,
        };
        if (hints.is_type_label)(name) {
            let sources = forward.iter().map(|&(edge, _)| source(edge));
            let classes: Vec<u16> = sources.map(self.class_finder()?).collect::<Result<_>>()?;
            change.shift_instances(&classes, self.view)?;
        }
        change.check_forest(self.view)
    }

    /// Brings back the removed nodes that are `wanted`, and removes those that nothing holds any
    /// more.
    fn update_removed(&mut self, wanted: &RoaringBitmap, labels: u32) -> Result<()> {
        let (generation, mut loose) = (self.generation, &self.bereft - wanted);
        let indexes = (0..labels)
            .flat_map(|label| [false, true].map(|backward| generation.sources(label, backward)));
        for index in indexes.chain([generation.pinned()]) {
            if loose.is_empty() {
                break;
            }
            for (key, _) in bitmaps::chunks(&index, &loose.clone()) {
                loose -= bitmaps::chunk(self.view, &key)?;
            }
        }
        let returned = if self.head.removed > 0 {
            bitmaps::update(self.view, &generation.removed(), wanted, false)?
        } else {
            RoaringBitmap::new()
        };
        let gone = bitmaps::update(self.view, &generation.removed(), &loose, true)?;
        for (nodes, shift) in [(returned, 1), (gone, -1)]
            .into_iter()
            .filter(|(nodes, _)| !nodes.is_empty())
        {
            let classes = nodes
                .iter()
                .map(self.class_finder()?)
                .collect::<Result<Vec<_>>>()?;
            for class in classes {
                let size = &mut self.head.classes[usize::from(class)].nodes;
                *size = size.checked_add_signed(shift).ok_or_else(miscounted)?;
                self.head.removed = self
                    .head
                    .removed
                    .checked_add_signed(-shift)
                    .ok_or_else(miscounted)?;
            }
            self.applied.touched |= nodes;
        }
        Ok(())
    }
}

fn miscounted() -> Error {
    Error::corrupt("its counts do not match its edges")
}
