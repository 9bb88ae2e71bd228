//! Salvaging what is readable of a damaged database.
//!
//! The store keeps the important things twice: each edge and record from its source and from its
//! target, and each name by id and by name. So one bad block often loses nothing. The rest
//! (indexes, classes and counts) is worked out anew by loading the salvaged edges.

mod files;
mod records;
mod table;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::hash::BuildHasher;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use roaring::RoaringBitmap;

use self::files::Files;
use self::records::RecordSalvage;
use crate::disk::folder::Listing;
use crate::disk::marker::{Contents, Marker};
use crate::disk::rocks::missing_table;
use crate::format::catalog::{self, Label};
use crate::format::edges::{EdgeBlock, source, target};
use crate::format::keys::{Generation, Meaning};
use crate::format::{bitmaps, journal, terms};
use crate::{Draft, Edits, Error, Fault, Hints, LabelRecords, MAX_NODES, Result, Snapshot};

/// What a salvage found.
#[derive(Default)]
pub struct Salvaged {
    /// What is wrong with the files.
    pub damage: Vec<String>,
    /// What the copy lacks or may lack. If there is nothing, it is the database's last committed
    /// state.
    pub losses: Vec<String>,
}

/// A damaged database's folder. No writer can open it while this is held, and nothing in it is
/// changed.
pub struct Salvage<'a> {
    folder: &'a Path,
    listing: Listing,
    sealed_commits: u64,
    _lock: Option<Marker>,
}

/// One direction of one label, as far as it is readable.
#[derive(Clone, Copy, Default, PartialEq)]
struct ListSummary {
    edges: u64,
    /// The sum of a hash of each edge, to compare the two directions by.
    fingerprint: u64,
}

/// All that is readable of one generation, but for its edges and records.
#[derive(Default)]
struct Remains {
    notes: Vec<(String, Vec<u8>)>,
    labels: BTreeMap<u32, Label>,
    records: BTreeMap<u32, LabelRecords>,
    /// By label, forward and then backward.
    lists: BTreeMap<u32, [ListSummary; 2]>,
    /// By id.
    terms: Vec<Option<Box<[u8]>>>,
    pinned: RoaringBitmap,
}

impl<'a> Salvage<'a> {
    /// Waits up to `wait` for a writer to close. The folder's marker may be lost or damaged.
    pub fn open(folder: &'a Path, wait: Duration) -> Result<Salvage<'a>> {
        let marker = Marker::open(folder, File::options().read(true)).ok();
        let mut sealed_commits = 0;
        if let Some(marker) = &marker {
            marker.lock(folder, Instant::now(), crate::Patience::of(wait))?;
            if let Contents::Sealed(seal) = marker.read(folder)? {
                sealed_commits = seal.commits;
            }
        }
        let listing = Listing::of(folder).map_err(|error| Error::io("read", folder, error))?;
        if marker.is_none() && listing.is_blank() {
            let message = format!(
                "{} holds none of the files of a wendb database",
                folder.display()
            );
            return Err(Error::new(Fault::NoDatabase, message));
        }
        Ok(Salvage {
            folder,
            listing,
            sealed_commits,
            _lock: marker,
        })
    }

    /// Puts what is readable into `draft`, which is that of an empty database. `symptom` is the
    /// error that the damaged database gave. The names of all nodes are held in memory meanwhile.
    pub fn copy_into(
        &self,
        draft: &mut Draft,
        symptom: &str,
        hints: Hints,
        cancel: Arc<AtomicBool>,
    ) -> Result<Salvaged> {
        let files = Files::survey(self.folder, &self.listing, &cancel)?;
        let head = files.head()?;
        let generation = choose_generation(
            &files,
            head.as_ref().map(|head| Generation(head.generation)),
        )?;
        let remains = Remains::read(&files, generation)?;

        let batch = draft.batch(cancel.clone())?;
        let mut writer = batch.writer();
        let mut nameless = RoaringBitmap::new();
        files.for_each(|key, value| {
            if let Meaning::EdgeBlock { label, backward } = Meaning::of(key)
                && Generation::of(key) == generation
                && remains.is_trusted(label, backward)
            {
                let name = remains.label_name(label);
                for edge in edges_in(value, backward) {
                    let ends = [source(edge), target(edge)];
                    if let Some([source, target]) = remains.ends(ends, &mut nameless) {
                        writer.edge(source, &name, target)?;
                    }
                }
            }
            Ok(true)
        })?;
        let records = RecordSalvage {
            remains: &remains,
            writer: &mut writer,
            nameless: &mut nameless,
            losses: Vec::new(),
        };
        let lost_records = records.copy(&files, generation)?;
        writer.finish()?;
        // The notes come first, since one of them says what the load must index.
        for (name, note) in &remains.notes {
            draft.set_note(name, Some(note.clone()));
        }
        draft.load(batch, hints)?;
        let mut pins = Edits::default();
        for node in &remains.pinned {
            match remains.term(node) {
                Some(term) => pins.pin(term, true)?,
                None => _ = nameless.insert(node),
            }
        }
        draft.apply(&pins, hints)?;

        let mut losses = self.lost_history(&files, head.map_or(0, |head| head.commits), symptom);
        if !nameless.is_empty() {
            losses.push(format!(
                "the names of {} nodes, and with them their edges",
                nameless.len()
            ));
        }
        losses.extend(remains.lost_edges(&draft.snapshot()?));
        losses.extend(lost_records);
        let damage = if files.damage.is_empty() {
            vec![symptom.to_owned()]
        } else {
            files.damage
        };
        Ok(Salvaged { damage, losses })
    }

    /// Which changes may be lost, given that the newest readable head is that of commit `commits`.
    fn lost_history(&self, files: &Files, commits: u64, symptom: &str) -> Vec<String> {
        let after_the_head = commits + 1..self.sealed_commits + 1;
        let ranges = files.lost_commits.iter().chain([&after_the_head]);
        let mut losses: Vec<String> = ranges
            .filter(|range| !range.is_empty())
            .map(|range| match range.end - range.start {
                1 => format!("commit {}, or part of it", range.start),
                _ => format!(
                    "commits {} to {}, or parts of them",
                    range.start,
                    range.end - 1
                ),
            })
            .collect();
        if files.may_hide_changes || missing_table(symptom).is_some() {
            losses.push(
                "perhaps some of the small writes, the prefixes, the schema, the keys or the order within \
                 documents; edges that were removed may be back"
                    .to_owned(),
            );
        }
        losses
    }
}

/// The generation that the head names. If the head is lost or out of date, the newest with names.
fn choose_generation(files: &Files, of_head: Option<Generation>) -> Result<Generation> {
    let mut with_names = BTreeSet::new();
    files.for_each(|key, _| {
        if let Meaning::TermBlock = Meaning::of(key) {
            with_names.insert(Generation::of(key));
        }
        Ok(true)
    })?;
    let usable = of_head.filter(|generation| with_names.contains(generation));
    Ok(usable
        .or(with_names.last().copied())
        .or(of_head)
        .unwrap_or(Generation(0)))
}

/// The edges in a block, each from its source to its target. None if the block makes no sense.
fn edges_in(block: &[u8], backward: bool) -> Vec<u64> {
    let Ok(rows) = EdgeBlock::decode(block, MAX_NODES) else {
        return Vec::new();
    };
    rows.pairs()
        .map(|edge| if backward { edge.rotate_left(32) } else { edge })
        .collect()
}

impl Remains {
    /// A record that makes no sense is left out. What that loses shows in the counts afterwards.
    fn read(files: &Files, generation: Generation) -> Result<Remains> {
        let mut remains = Remains::default();
        let hasher = foldhash::quality::RandomState::default();
        files.for_each(|key, value| {
            match Meaning::of(key) {
                Meaning::Note(name) if !name.starts_with(journal::NOTE_PREFIX.as_bytes()) => {
                    remains
                        .notes
                        .push((String::from_utf8_lossy(name).into_owned(), value.to_vec()));
                }
                _ if Generation::of(key) != generation => {}
                Meaning::Label(label) => remains
                    .labels
                    .extend(catalog::decode(value).map(|record| (label, record))),
                Meaning::LabelRecords(label) => remains
                    .records
                    .extend(catalog::decode(value).map(|counts| (label, counts))),
                Meaning::EdgeBlock { label, backward } => {
                    let list = &mut remains.lists.entry(label).or_default()[usize::from(backward)];
                    for edge in edges_in(value, backward) {
                        list.edges += 1;
                        list.fingerprint = list.fingerprint.wrapping_add(hasher.hash_one(edge));
                    }
                }
                Meaning::TermBlock => {
                    _ = terms::decode(value, |term, id| Ok(remains.name(id, term)))
                }
                Meaning::Pinned => remains.pinned |= bitmaps::decode(value).unwrap_or_default(),
                Meaning::Head | Meaning::Note(_) | Meaning::Records(_) | Meaning::Derived => {}
            }
            Ok(true)
        })?;
        Ok(remains)
    }

    /// Notes that `node` is `term`, and says whether there can be such a node.
    fn name(&mut self, node: u32, term: &[u8]) -> bool {
        if node < MAX_NODES {
            self.terms
                .resize(self.terms.len().max(node as usize + 1), None);
            self.terms[node as usize].get_or_insert_with(|| term.into());
        }
        node < MAX_NODES
    }

    fn term(&self, node: u32) -> Option<&[u8]> {
        self.terms.get(node as usize)?.as_deref()
    }

    /// The terms of an edge's `ends`. Those that have none are added to `nameless`.
    fn ends(&self, ends: [u32; 2], nameless: &mut RoaringBitmap) -> Option<[&[u8]; 2]> {
        nameless.extend(ends.into_iter().filter(|&node| self.term(node).is_none()));
        Some([self.term(ends[0])?, self.term(ends[1])?])
    }

    fn label_name(&self, label: u32) -> String {
        let record = self.labels.get(&label);
        record.map_or_else(
            || format!("lost-label-{label}"),
            |record| record.name.clone(),
        )
    }

    /// Whether the edges of this direction of `label` go into the copy. A direction that is whole
    /// is used alone, because a damaged one may show an older block with edges that were since
    /// removed.
    fn is_trusted(&self, label: u32, backward: bool) -> bool {
        let lists = self.lists[&label];
        let recorded = self.labels.get(&label).map(|record| record.edges);
        match lists.map(|list| Some(list.edges) == recorded) {
            _ if lists[0] == lists[1] => !backward,
            [true, false] => !backward,
            [false, true] => backward,
            _ => true,
        }
    }

    /// How the edges of each label in `copy` compare with the count that was recorded for it.
    fn lost_edges(&self, copy: &Snapshot) -> Vec<String> {
        let labels: BTreeSet<u32> = self
            .labels
            .keys()
            .chain(self.lists.keys())
            .copied()
            .collect();
        let loss = |label: u32| {
            let name = self.label_name(label);
            let found = copy
                .label_id(&name)
                .map_or(0, |id| copy.labels()[id as usize].edges);
            match self.labels.get(&label).map(|record| record.edges) {
                None => Some(format!(
                    "the name of a label; its {found} readable edges are now called `{name}`"
                )),
                Some(recorded) if found < recorded => Some(format!(
                    "{} of the {recorded} edges of `{name}`",
                    recorded - found
                )),
                Some(recorded) if found > recorded => Some(format!(
                    "recent changes to `{name}`, which has {found} edges where {recorded} were recorded"
                )),
                Some(_) => None,
            }
        };
        labels.into_iter().filter_map(loss).collect()
    }
}
