//! The instances of types, and the labels that form forests.

use std::collections::{BTreeMap, BTreeSet};

use wendb_storage::{Class, Store};

use crate::{Edge, HINTS, ROOMY, assert_holds, commit_edits, commit_load};

fn edge(source: impl ToString, label: &str, target: impl ToString) -> Edge {
    let [source, target] = [source.to_string(), target.to_string()].map(String::into_bytes);
    (source, label.to_owned(), target)
}

#[test]
fn the_instances_of_types_stay_exact_under_every_write() {
    let store = Store::temporary(ROOMY).unwrap();
    let mut random = fastrand::Rng::with_seed(7);
    // A node may have several types. `T0` is common, and the last ones are rare.
    let mut typings = |count: usize| -> Vec<Edge> {
        let typing = |_| {
            let of = (random.f64().powi(3) * 12.0) as u32;
            edge(random.u32(..400), "l0", format!("T{of}"))
        };
        (0..count).map(typing).collect()
    };
    let mut model = BTreeSet::new();
    for round in 0..16 {
        let edges = typings(if round % 8 == 0 { 600 } else { 150 });
        let present = round % 3 != 2;
        match round % 8 {
            0 => commit_load(&store, &edges),
            _ => commit_edits(&store, &edges, present),
        }
        match present || round % 8 == 0 {
            true => model.extend(edges),
            false => model.retain(|edge| !edges.contains(edge)),
        }
        if round == 4 {
            let nodes = 0..store.snapshot().node_count();
            let class_of: Vec<u8> = nodes.map(|node| (node % 3) as u8).collect();
            let classes = vec![Class::default(); 3];
            let mut draft = store.draft().unwrap();
            draft.reclassify(classes, &class_of, HINTS).unwrap();
            draft.commit().unwrap();
        }
        let graph = store.snapshot();
        let classes = graph.class_map().unwrap();
        let node = |term: &[u8]| graph.node(term).unwrap().unwrap();
        let mut expected = BTreeMap::<u32, BTreeMap<u8, u32>>::new();
        for (source, _, target) in &model {
            let class = classes.of(node(source)).unwrap();
            *expected
                .entry(node(target))
                .or_default()
                .entry(class)
                .or_default() += 1;
        }
        for (target, instances) in expected {
            assert_eq!(
                graph.instances(0, target).unwrap(),
                instances,
                "round {round}"
            );
        }
        assert_holds(&graph, &model);
    }
}

#[test]
fn a_new_node_joins_a_class_of_its_own_type() {
    let store = Store::temporary(ROOMY).unwrap();
    let typed = |node: u32| edge(node, "l0", ["Even", "Odd"][node as usize % 2]);
    commit_load(&store, &Vec::from_iter((0..200).map(typed)));
    commit_edits(&store, &[typed(200), typed(201)], true);
    let graph = store.snapshot();
    for of in ["Even", "Odd"] {
        let target = graph.node(of.as_bytes()).unwrap().unwrap();
        let instances = graph.instances(0, target).unwrap();
        let (&class, &count) = instances.first_key_value().unwrap();
        assert_eq!(
            (count, graph.classes()[usize::from(class)].nodes),
            (101, 101)
        );
    }
}

#[test]
fn a_forest_is_known_until_a_write_spoils_it() {
    for is_downward in [false, true] {
        let link = |child: u32, parent: u32| match is_downward {
            true => edge(parent, "p", child),
            false => edge(child, "p", parent),
        };
        let store = Store::temporary(ROOMY).unwrap();
        let is_forest = || {
            assert_eq!(store.snapshot().verify().unwrap(), [""; 0]);
            store.snapshot().is_forest(0).unwrap()
        };
        let rebuild = || {
            let mut draft = store.draft().unwrap();
            let batch = draft.batch(Default::default()).unwrap();
            draft.rebuild(batch, HINTS).unwrap();
            draft.commit().unwrap();
        };
        let tree: Vec<Edge> = (2..100).map(|node| link(node, node / 2)).collect();
        commit_edits(&store, &tree, true);
        assert!(is_forest(), "a new label");
        commit_edits(&store, &[link(2, 1)], false);
        commit_edits(&store, &[link(2, 99), link(100, 50)], true);
        assert!(is_forest(), "a subtree has moved");
        for (spoiler, what) in [
            (link(1, 64), "a cycle"),
            (link(1, 1), "a loop"),
            (link(7, 5), "a second parent"),
        ] {
            commit_edits(&store, std::slice::from_ref(&spoiler), true);
            assert!(!is_forest(), "{what}");
            rebuild();
            assert!(!is_forest(), "{what}, after a rebuild");
            commit_edits(&store, &[spoiler], false);
            rebuild();
            assert!(is_forest(), "without {what}");
        }
    }
}
