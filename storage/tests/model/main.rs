//! The store against a set of triples.

mod facts;
mod records;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use wendb_storage::{
    Access, Class, Draft, Edits, Fault, Hints, Loaded, Quotient, Settings, Snapshot, Store,
};

type Edge = (Vec<u8>, String, Vec<u8>);

const HINTS: Hints = Hints {
    sort: |term| u8::from(term.starts_with(b"x")),
    is_type_label: |label| label == "l0",
    is_attribute_label: |_| false,
    is_cost: |value| value.first().is_some_and(u8::is_ascii_digit),
    is_twin: |_, _| false,
    // Values that differ only after their fourth byte collide.
    fingerprint: |term| {
        term.iter()
            .take(4)
            .fold(0, |high, &low| high << 8 | u64::from(low))
    },
    // Few amounts, so that many terms tie.
    measure: |term| {
        let last = term.last().filter(|last| *last % 2 == 1)?;
        Some(wendb_value::magnitude::Magnitude {
            scale: last % 3,
            amount: u64::from(!last),
        })
    },
};
const ROOMY: Settings = Settings {
    memory: 256 << 20,
    threads: 2,
    sync: false,
    wait: Duration::ZERO,
};

fn random_edges(random: &mut fastrand::Rng, count: usize, nodes: u32, labels: u32) -> Vec<Edge> {
    let term = |node: u32| match node % 4 {
        0 => format!("{node}"),
        1 => format!("x{node}\0"),
        2 => format!("http://example.org/a/long/shared/prefix/{node}"),
        _ => "\0".repeat(node as usize % 40),
    };
    let mut skewed = |limit: u32| (random.f64().powi(3) * f64::from(limit)) as u32;
    (0..count)
        .map(|_| {
            (
                term(skewed(nodes)).into(),
                format!("l{}", skewed(labels)),
                term(skewed(nodes)).into(),
            )
        })
        .collect()
}

fn load(draft: &mut Draft, edges: &[Edge]) -> Loaded {
    let batch = draft.batch(Default::default()).unwrap();
    for half in edges.chunks(edges.len() / 2 + 1) {
        let mut writer = batch.writer();
        half.iter()
            .for_each(|(source, label, target)| writer.edge(source, label, target).unwrap());
        writer.finish().unwrap();
    }
    draft.load(batch, HINTS).unwrap()
}

/// Checks both directions, the dictionary, the indexes, the counts and the quotient graph.
fn assert_holds(graph: &Snapshot, model: &BTreeSet<Edge>) {
    let (terms, classes) = (graph.terms().unwrap(), graph.class_map().unwrap());
    let nodes: BTreeSet<_> = model
        .iter()
        .flat_map(|(source, _, target)| [source, target])
        .collect();
    assert_eq!(graph.live_nodes() as usize, nodes.len());
    let mut sizes = vec![0; graph.classes().len()];
    for term in nodes {
        let node = graph.node(term).unwrap().unwrap();
        assert_eq!(terms.get(node).unwrap(), term);
        let class = usize::from(classes.of(node).unwrap());
        assert_ne!(graph.classes()[class].sorts & 1 << (HINTS.sort)(term), 0);
        sizes[class] += 1;
    }
    assert_eq!(
        graph
            .classes()
            .iter()
            .map(|class| class.nodes)
            .collect::<Vec<_>>(),
        sizes
    );
    assert_eq!(graph.node(b"absent").unwrap(), None);

    let mut quotients = BTreeMap::<u32, Quotient>::new();
    for backward in [false, true] {
        let mut found = Vec::new();
        for (label, id) in graph.labels().iter().zip(0..) {
            let (quotient, mut sources) = (quotients.entry(id).or_default(), Vec::new());
            let visit = |node, neighbours: &[u32]| {
                sources.push(node);
                let class = |node| u16::from(classes.of(node).unwrap());
                *quotient.ends[usize::from(backward)]
                    .entry(class(node))
                    .or_default() += 1;
                for &other in neighbours {
                    let (source, target) = if backward {
                        (other, node)
                    } else {
                        (node, other)
                    };
                    found.push((
                        terms.get(source)?.to_vec(),
                        label.name.clone(),
                        terms.get(target)?.to_vec(),
                    ));
                    *quotient
                        .links
                        .entry((class(source), class(target)))
                        .or_default() += u64::from(backward);
                }
                wendb_storage::Result::Ok(())
            };
            graph.for_each_row(id, backward, visit).unwrap();
            assert_eq!(
                graph
                    .adjacency(id, backward)
                    .unwrap()
                    .sources()
                    .iter()
                    .collect::<Vec<_>>(),
                sources
            );
            assert_eq!(label.ends[usize::from(backward)] as usize, sources.len());
        }
        found.sort();
        assert!(found.iter().eq(model));
    }
    assert_eq!(graph.edge_count(), model.len() as u64);
    assert_eq!(graph.verify().unwrap(), [""; 0]);
    assert!(graph.has_values_in_order(HINTS.measure).unwrap());
    graph
        .for_each_quotient(|label, quotient| assert_eq!(quotient, quotients[&label]))
        .unwrap();
}

#[test]
fn loads_large_and_small_add_up() {
    for (seed, nodes, labels) in [(1, 40, 3), (2, 9_000, 4), (3, 200_000, 300)] {
        let (mut random, store, mut model) = (
            fastrand::Rng::with_seed(seed),
            Store::temporary(ROOMY).unwrap(),
            BTreeSet::new(),
        );
        let mut extended = 0;
        for (round, count) in [20_000, 1, 0, 900, 900, 9_000, 30].into_iter().enumerate() {
            let edges = random_edges(
                &mut random,
                count,
                nodes + 10 * round as u32,
                labels + round as u32,
            );
            let mut draft = store.draft().unwrap();
            extended += usize::from(matches!(load(&mut draft, &edges), Loaded::Extended(_)));
            draft.commit().unwrap();
            drop(draft);
            model.extend(edges);
            assert_holds(&store.snapshot(), &model);
        }
        assert!((3..6).contains(&extended), "both ways of loading ran");
    }
}

#[test]
fn a_tiny_budget_spills_and_evicts_without_changing_anything() {
    let store = Store::temporary(Settings {
        memory: 200_000,
        ..ROOMY
    })
    .unwrap();
    let edges = random_edges(&mut fastrand::Rng::with_seed(4), 60_000, 150_000, 2);
    let mut draft = store.draft().unwrap();
    load(&mut draft, &edges);
    draft.commit().unwrap();
    assert_holds(&store.snapshot(), &edges.into_iter().collect());
    assert!(store.snapshot().cache_epoch() > 0);
}

#[test]
fn a_new_partition_gets_an_exact_quotient() {
    let store = Store::temporary(ROOMY).unwrap();
    let edges = random_edges(&mut fastrand::Rng::with_seed(5), 3_000, 2_000, 5);
    let mut draft = store.draft().unwrap();
    load(&mut draft, &edges);
    let class_of: Vec<u8> = (0..draft.snapshot().unwrap().node_count())
        .map(|node| (node % 7) as u8)
        .collect();
    draft
        .reclassify(vec![Class::default(); 7], &class_of, HINTS)
        .unwrap();
    draft.commit().unwrap();
    assert_holds(&store.snapshot(), &edges.into_iter().collect());
}

#[test]
fn snapshots_outlive_rebuilds_and_dropped_drafts_leave_nothing() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(6));
    let store = Store::open(folder.path(), Access::Create, ROOMY).unwrap();
    let [first, dropped, second] = [(); 3].map(|()| random_edges(&mut random, 500, 3_000, 4));
    let commit = |edges| {
        let mut draft = store.draft().unwrap();
        load(&mut draft, edges);
        draft.commit().unwrap();
    };
    commit(&first);
    let old = store.snapshot();
    load(&mut store.draft().unwrap(), &dropped);
    commit(&second);
    assert_holds(&old, &first.iter().cloned().collect());
    drop((old, store));
    let reopened = Store::open(folder.path(), Access::Read, ROOMY).unwrap();
    assert_holds(
        &reopened.snapshot(),
        &first.into_iter().chain(second).collect(),
    );
}

#[test]
fn readers_share_a_folder_with_each_other_and_with_one_writer() {
    let folder = tempfile::tempdir().unwrap();
    let open = |access| Store::open(folder.path(), access, ROOMY);
    let writer = open(Access::Create).unwrap();
    let readers = [open(Access::Read).unwrap(), open(Access::Read).unwrap()];
    assert_eq!(readers[0].draft().err().unwrap().fault(), Fault::ReadOnly);
    assert_eq!(open(Access::Write).err().unwrap().fault(), Fault::Locked);
    drop(writer);
    assert!(open(Access::Write).is_ok());
}

/// Commits the change of each of `edges` to `present`.
fn commit_edits(store: &Store, edges: &[Edge], present: bool) {
    let mut edits = Edits::default();
    for (source, label, target) in edges {
        edits.edge(source, label, target, present).unwrap();
    }
    let mut draft = store.draft().unwrap();
    draft.apply(&edits, HINTS).unwrap();
    draft.commit().unwrap();
}

fn commit_load(store: &Store, edges: &[Edge]) {
    let mut draft = store.draft().unwrap();
    load(&mut draft, edges);
    draft.commit().unwrap();
}

#[test]
fn a_store_that_takes_turns_keeps_its_cache_within_a_turn_and_between_them() {
    let edges = random_edges(&mut fastrand::Rng::with_seed(8), 30_000, 100_000, 3);
    // How many pages it decodes to read everything: after a load, and after each of four commits.
    let pages_decoded = |store: Store| {
        commit_load(&store, &edges);
        let mut model = BTreeSet::from_iter(edges.clone());
        let mut pages = Vec::new();
        for round in 0..5 {
            let graph = store.refresh().unwrap();
            let before = graph.cache_usage().pages_decoded;
            assert_holds(&graph, &model);
            pages.push(graph.cache_usage().pages_decoded - before);
            if round == 2 {
                store.stop_lingering();
            }
            let added = (format!("new{round}").into(), "l0".to_owned(), b"4".to_vec());
            commit_edits(&store, std::slice::from_ref(&added), true);
            model.insert(added);
        }
        pages
    };
    let folder = tempfile::tempdir().unwrap();
    let taking_turns = Store::taking_turns(folder.path(), Access::Create, ROOMY, Duration::MAX);
    let pages = pages_decoded(taking_turns.unwrap());
    assert!(
        pages[1..].iter().all(|later| 8 * later < pages[0]),
        "{pages:?}"
    );
    assert_eq!(pages, pages_decoded(Store::temporary(ROOMY).unwrap()));
}

/// Every edge of labels 0 and 1 through their union, which must be what the two lists give.
fn assert_union_holds(graph: &Snapshot) {
    let union = graph.union([(0, false), (1, true)].into()).unwrap();
    let lists = [
        graph.adjacency(0, false).unwrap(),
        graph.adjacency(1, true).unwrap(),
    ];
    for node in 0..graph.node_count() {
        let neighbours = lists.iter().flat_map(|list| list.neighbours(node).unwrap());
        assert!(
            BTreeSet::from_iter(neighbours)
                .into_iter()
                .eq(union.neighbours(node).unwrap())
        );
    }
}

#[test]
fn a_commit_drops_only_the_pages_that_it_changed_in_the_writer_and_in_readers() {
    let folder = tempfile::tempdir().unwrap();
    let open = |access| Store::open(folder.path(), access, ROOMY).unwrap();
    let mut random = fastrand::Rng::with_seed(8);
    let edges = random_edges(&mut random, 30_000, 100_000, 3);
    let mut writer = open(Access::Create);
    commit_load(&writer, &edges);
    let mut model = BTreeSet::from_iter(edges);
    let reader = open(Access::Read);
    // Checks all of the latest version, and says how many pages that had to decode.
    let pages_to_check = |store: &Store, model: &BTreeSet<Edge>| {
        let graph = store.refresh().unwrap();
        let before = graph.cache_usage().pages_decoded;
        assert_holds(&graph, model);
        assert_union_holds(&graph);
        graph.cache_usage().pages_decoded - before
    };
    assert!(pages_to_check(&reader, &model) > 70);

    for round in 0..8 {
        // A writer that has closed leaves no log, so then the reader has only the journal to go by.
        if round % 2 == 1 {
            drop(writer);
            writer = open(Access::Write);
        }
        pages_to_check(&writer, &model);
        let old = (writer.snapshot(), model.clone());
        let added = (format!("new{round}").into(), "l0".to_owned(), b"4".to_vec());
        let removed = random.choice(&model).unwrap().clone();
        commit_edits(&writer, std::slice::from_ref(&added), true);
        commit_edits(&writer, std::slice::from_ref(&removed), false);
        model.insert(added);
        model.remove(&removed);
        for store in [&writer, &reader] {
            // Two pages of each edge, as many of the union, one of terms and one of classes.
            assert!((1..=10).contains(&pages_to_check(store, &model)));
        }
        assert_holds(&old.0, &old.1);
    }
}

#[test]
fn held_snapshots_and_write_buffers_share_one_budget() {
    let settings = Settings {
        memory: 4 << 20,
        ..ROOMY
    };
    let store = Store::temporary(settings).unwrap();
    assert!(store.snapshot().cache_usage().bytes >= settings.memory / 8);
    let mut random = fastrand::Rng::with_seed(9);
    commit_load(&store, &random_edges(&mut random, 20_000, 50_000, 2));
    let mut held = Vec::new();
    for _ in 0..12 {
        commit_edits(&store, &random_edges(&mut random, 200, 50_000, 2), true);
        let graph = store.snapshot();
        assert_eq!(graph.verify().unwrap(), [""; 0]);
        assert_union_holds(&graph);
        assert!(graph.cache_usage().bytes <= settings.memory / 2);
        held.push(graph);
    }
    assert!(store.snapshot().cache_epoch() > 2, "the budget was reached");
}

#[test]
fn foreign_folders_and_newer_formats_are_refused_untouched() {
    let folder = tempfile::tempdir().unwrap();
    for (file, text, message) in [
        ("notes.txt", "mine", "not a wendb database"),
        ("WENDB", "wendb format 99\n", "version 99"),
    ] {
        std::fs::write(folder.path().join(file), text).unwrap();
        let before = std::fs::read_dir(folder.path()).unwrap().count();
        for access in [Access::Read, Access::Write, Access::Create] {
            assert!(
                Store::open(folder.path(), access, ROOMY)
                    .err()
                    .unwrap()
                    .to_string()
                    .contains(message)
            );
        }
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), before);
    }
    let absent = folder.path().join("absent");
    assert_eq!(
        Store::open(&absent, Access::Read, ROOMY)
            .err()
            .unwrap()
            .fault(),
        Fault::NoDatabase
    );
    assert!(!absent.exists());
}

#[test]
fn edits_add_and_remove_edges_across_blocks_and_hubs() {
    let (store, mut random) = (
        Store::temporary(ROOMY).unwrap(),
        fastrand::Rng::with_seed(7),
    );
    let mut model: BTreeSet<Edge> = BTreeSet::new();
    for (added, removed) in [
        (9_000, 0),
        (300, 3_000),
        (1, 1),
        (4_000, 500),
        (0, 20_000),
        (50, 0),
    ] {
        let (mut edits, mut draft) = (Edits::default(), store.draft().unwrap());
        let spokes = (0..added / 2).map(|spoke| {
            (
                b"hub".to_vec(),
                "l1".to_owned(),
                format!("{spoke}").into_bytes(),
            )
        });
        let new: Vec<Edge> = random_edges(&mut random, added, 30_000, 3)
            .into_iter()
            .chain(spokes)
            .collect();
        let old = random.choose_multiple(model.iter().cloned(), removed);
        for (edge, present) in new
            .into_iter()
            .map(|edge| (edge, true))
            .chain(old.into_iter().map(|edge| (edge, false)))
        {
            edits.edge(&edge.0, &edge.1, &edge.2, present).unwrap();
            let _ = if present {
                model.insert(edge)
            } else {
                model.remove(&edge)
            };
        }
        draft.apply(&edits, HINTS).unwrap();
        assert_holds(&draft.commit().unwrap(), &model);
    }
}
