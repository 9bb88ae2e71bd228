//! Checking the parts of a graph against each other.

use std::hash::BuildHasher;
use std::sync::atomic::AtomicBool;

use roaring::RoaringBitmap;

use crate::error::check_cancelled;
use crate::format::edges::{EdgeBlock, pair, source, target};
use crate::format::{catalog, keys};
use crate::read::dictionary;
use crate::write::facts::forms_a_forest;
use crate::{Error, Instances, PAGE_NODES, Quotient, Result, Snapshot};

/// What one list's blocks hold.
#[derive(Default)]
struct List {
    edges: u64,
    /// The sum of a hash of each edge, from source to target, to compare the two directions by.
    fingerprint: u64,
    sources: RoaringBitmap,
    in_order: bool,
}

impl Snapshot {
    /// Reads everything, and returns what does not agree. Unreadable bytes are an error.
    pub fn verify(&self) -> Result<Vec<String>> {
        self.verify_unless(&AtomicBool::new(false))
    }

    /// As [`verify`](Self::verify), but it fails soon after `cancel` is set.
    pub(super) fn verify_unless(&self, cancel: &AtomicBool) -> Result<Vec<String>> {
        let go_on = || check_cancelled(cancel, "the check");
        let mut faults = Vec::new();
        let mut expect =
            |holds: bool, fault: &dyn Fn() -> String| faults.extend((!holds).then(fault));
        // This has RocksDB check the sum of every block, also of those that nothing below reads.
        self.view().scan(&[], 0, |_, _| go_on().map(|()| true))?;
        expect(self.verify_dictionary(go_on)?, &|| {
            "the dictionary's two directions differ".into()
        });

        let (classes, hasher, mut quotients) = (
            self.class_map()?,
            foldhash::quality::RandomState::default(),
            Vec::new(),
        );
        self.for_each_quotient(|_, quotient| quotients.push(quotient))?;
        let mut held = self.pinned()?;
        for ((label, stored), id) in self.labels().iter().zip(quotients).zip(0..) {
            let (mut counted, mut lists, name) = (Quotient::default(), Vec::new(), &label.name);
            for backward in [false, true] {
                let list = self.read_list(id, backward, |edge| {
                    go_on()?;
                    if !backward {
                        *counted
                            .links
                            .entry((
                                classes.of(source(edge))?.into(),
                                classes.of(target(edge))?.into(),
                            ))
                            .or_default() += 1;
                    }
                    Ok(hasher.hash_one(if backward { edge.rotate_left(32) } else { edge }))
                })?;
                for node in &list.sources {
                    *counted.ends[usize::from(backward)]
                        .entry(classes.of(node)?.into())
                        .or_default() += 1;
                }
                expect(list.in_order, &|| {
                    format!("the blocks of `{name}` are out of order")
                });
                expect(
                    list.sources == *self.adjacency(id, backward)?.sources(),
                    &|| format!("the index of `{name}` differs from its edges"),
                );
                let counts = (label.edges, label.ends[usize::from(backward)].into());
                expect(counts == (list.edges, list.sources.len()), &|| {
                    format!("the counts of `{name}` differ from its edges")
                });
                held |= list.sources;
                lists.push((list.edges, list.fingerprint));
            }
            expect(lists[0] == lists[1], &|| {
                format!("the two directions of `{name}` differ")
            });
            expect(counted == stored, &|| {
                format!("the quotient graph differs from the edges of `{name}`")
            });
        }

        let complete = held.is_disjoint(self.removed())
            && held.len() == self.live_nodes()
            && self.removed().len() == self.head().removed.into();
        expect(complete, &|| {
            "the nodes marked as removed are not those without an edge".into()
        });
        let mut sizes = vec![0; self.classes().len()];
        classes.for_each_run(|run| {
            sizes[usize::from(run.class)] += held.range_cardinality(run.nodes.clone())
        })?;
        expect(
            sizes
                .into_iter()
                .eq(self.classes().iter().map(|class| class.nodes.into())),
            &|| "the classes' sizes differ from the class index".into(),
        );
        faults.extend(self.verify_records(&go_on)?);
        faults.extend(self.verify_facts(go_on)?);
        faults.dedup();
        Ok(faults)
    }

    /// Checks each record of instances, and each label that is noted as a forest.
    fn verify_facts(&self, go_on: impl Fn() -> Result<()>) -> Result<Vec<String>> {
        let name_of = |label: u32| match self.labels().get(label as usize) {
            Some(label) => Ok(&label.name),
            None => Err(Error::corrupt(
                "a fact is about a label that does not exist",
            )),
        };
        let mut faults = Vec::new();
        let types = self.generation().types();
        self.view()
            .scan(types.bytes(), types.len(), |key, record| {
                go_on()?;
                let edge = u64::from_be_bytes(keys::fixed(key)?);
                let label = source(edge);
                let name = name_of(label)?;
                if catalog::decode::<Instances>(record)?
                    != self.count_instances(label, target(edge))?
                {
                    faults.push(format!(
                        "the counts of a type differ from the edges of `{name}`"
                    ));
                }
                Ok(true)
            })?;
        let forests = self.generation().forests();
        self.view().scan(forests.bytes(), forests.len(), |key, _| {
            go_on()?;
            let label = u32::from_be_bytes(keys::fixed(key)?);
            let name = name_of(label)?;
            if !forms_a_forest(self, label)? {
                faults.push(format!("`{name}` is noted as a forest, and is none"));
            }
            Ok(true)
        })?;
        Ok(faults)
    }

    fn verify_dictionary(&self, go_on: impl Fn() -> Result<()>) -> Result<bool> {
        let hasher = foldhash::quality::RandomState::default();
        let (mut by_id, mut by_term, mut count) = (0u64, 0u64, 0u64);
        for first in (0..self.node_count()).step_by(PAGE_NODES as usize) {
            go_on()?;
            // Asking anew for each page lets the cache evict what has been visited.
            let terms = self.terms()?;
            for node in first..self.node_count().min(first + PAGE_NODES) {
                by_id = by_id.wrapping_add(hasher.hash_one((terms.get(node)?, node)));
            }
        }
        let (mut previous, mut in_order) = (Vec::new(), true);
        dictionary::scan(
            self.view(),
            self.generation(),
            self.node_count(),
            &[],
            |term, node| {
                in_order &= count == 0 || *previous < *term;
                term.clone_into(&mut previous);
                (by_term, count) = (
                    by_term.wrapping_add(hasher.hash_one((term, node))),
                    count + 1,
                );
                true
            },
        )?;
        Ok(in_order && count == self.node_count().into() && by_id == by_term)
    }

    /// Reads a list from its blocks, not through its index. `hash` sees each edge.
    fn read_list(
        &self,
        label: u32,
        backward: bool,
        mut hash: impl FnMut(u64) -> Result<u64>,
    ) -> Result<List> {
        let (prefix, mut list, mut floor) = (
            self.generation().edge_blocks(label, backward),
            List {
                in_order: true,
                ..List::default()
            },
            None,
        );
        self.view()
            .scan(prefix.bytes(), prefix.len(), |key, block| {
                let (bound, rows) = (
                    u64::from_be_bytes(keys::fixed(key)?),
                    EdgeBlock::decode(block, self.node_count())?,
                );
                for edge in rows.pairs() {
                    list.in_order &= floor < Some(edge) && edge <= bound;
                    list.fingerprint = list.fingerprint.wrapping_add(hash(edge)?);
                }
                list.edges += rows.targets.len() as u64;
                list.sources.extend(rows.sources);
                floor = Some(bound);
                Ok(true)
            })?;
        list.in_order &= floor.is_none_or(|last| last == pair(u32::MAX, u32::MAX));
        Ok(list)
    }
}

#[cfg(test)]
mod tests {
    use crate::format::catalog;
    use crate::{Edits, Hints, Instances, Settings, Snapshot, Store};

    const SETTINGS: Settings = Settings {
        memory: 1 << 24,
        threads: 1,
        sync: false,
        wait: std::time::Duration::ZERO,
    };

    #[test]
    fn losing_or_swapping_any_record_is_noticed() {
        let store = Store::temporary(SETTINGS).unwrap();
        let (mut draft, mut edits) = (store.draft().unwrap(), Edits::default());
        for (source, label, target) in [("a", "p", "b"), ("a", "p", "c"), ("c", "q", "d")] {
            edits
                .edge(source.as_bytes(), label, target.as_bytes(), true)
                .unwrap();
        }
        edits.add_record(b"a", "p", b"c", &[("w", b"1")]).unwrap();
        edits
            .add_record(b"c", "q", b"d", &[("w", b"2"), ("v", b"x")])
            .unwrap();
        edits.pin(b"e", true).unwrap();
        draft
            .apply(
                &edits,
                Hints {
                    sort: |_| 0,
                    is_type_label: |_| false,
                    is_attribute_label: |_| false,
                    is_cost: |_| false,
                    is_twin: |_, _| false,
                    fingerprint: |_| 0,
                    measure: |_| None,
                },
            )
            .unwrap();
        let graph = draft.snapshot().unwrap();
        assert_eq!(graph.verify().unwrap(), [""; 0]);

        let records: Vec<_> = graph
            .view()
            .changes()
            .iter()
            // A forest need not be noted.
            .filter(|(key, _)| key[3] > 0 && key[4] != b'G')
            .collect();
        for (key, value) in &records {
            let same_kind = records.iter().filter(|other| {
                other.0.len() == key.len()
                    && other.0[4] == key[4]
                    && other.1 != *value
                    && key[4] != b'L'
            });
            for replacement in same_kind.map(|other| other.1.clone()).chain([None]) {
                let mut view = graph.view().clone();
                view.changes_mut().insert(key.to_vec(), replacement);
                let faults =
                    Snapshot::open(view, graph.cache()).and_then(|damaged| damaged.verify());
                assert!(!faults.is_ok_and(|faults| faults.is_empty()), "{key:?}");
            }
        }
    }

    #[test]
    fn a_false_fact_is_found() {
        let store = Store::temporary(SETTINGS).unwrap();
        let mut draft = store.draft().unwrap();
        let mut edits = Edits::default();
        edits.edge(b"a", "p", b"b", true).unwrap();
        edits.edge(b"b", "p", b"a", true).unwrap();
        let hints = Hints {
            sort: |_| 0,
            is_type_label: |_| true,
            is_attribute_label: |_| false,
            is_cost: |_| false,
            is_twin: |_, _| false,
            fingerprint: |_| 0,
            measure: |_| None,
        };
        draft.apply(&edits, hints).unwrap();
        let graph = draft.snapshot().unwrap();
        let two = catalog::encode(&Instances::from([(0, 2)]));
        let forest = (graph.generation().forest(0), Vec::new(), "as a forest");
        let instances = (graph.generation().instances(0, 0), two, "counts of a type");
        for (key, value, fault) in [forest, instances] {
            let mut view = graph.view().clone();
            view.put(key, value);
            let faults = Snapshot::open(view, graph.cache())
                .unwrap()
                .verify()
                .unwrap();
            assert!(
                matches!(&faults[..], [only] if only.contains(fault)),
                "{faults:?}"
            );
        }
    }
}
