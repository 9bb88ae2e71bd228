//! The records of the store against a list of records for each edge.

use std::collections::BTreeMap;

use wendb_storage::{
    Access, Draft, Edits, Fault, IndexedValue, Loaded, MAX_PROPERTIES, PAGE_NODES, Settings,
    Snapshot, Store, UniqueKey,
};

use crate::{Edge, HINTS, ROOMY, assert_holds, random_edges};

type Record = BTreeMap<String, Vec<u8>>;
type Model = BTreeMap<Edge, Vec<Record>>;

/// An edge, perhaps with a record.
type Row = (Edge, Option<Record>);

fn number(value: &[u8]) -> Option<f64> {
    std::str::from_utf8(value).ok()?.parse().ok()
}

fn random_record(random: &mut fastrand::Rng) -> Record {
    let weight = match random.u8(..8) {
        0 => format!("x{}", random.u8(..3)),
        1 => format!("{}.50", random.i32(..)),
        _ => random.i8(..).to_string(),
    };
    let mut record = Record::new();
    for (name, value, percent) in [
        ("weight".to_owned(), weight, 90),
        ("note".to_owned(), "long ".repeat(random.usize(..60)), 30),
        (format!("rare{}", random.u8(..5)), "007".to_owned(), 1),
    ] {
        if random.u8(..100) < percent {
            record.insert(name, value.into());
        }
    }
    record
}

/// The label `l0` has a record on every row, `l2` on none, and the others on some.
fn random_rows(random: &mut fastrand::Rng, count: usize, nodes: u32) -> Vec<Row> {
    let edges = random_edges(random, count, nodes, 4).into_iter();
    let row = |edge: Edge| {
        let has_record = edge.1 == "l0" || (edge.1 != "l2" && random.bool());
        (edge, has_record.then(|| random_record(random)))
    };
    edges.map(row).collect()
}

fn borrowed(record: &Record) -> Vec<(&str, &[u8])> {
    record
        .iter()
        .map(|(name, value)| (&name[..], &value[..]))
        .collect()
}

/// Loads `rows` in parts, through two writers, the last part first.
fn load(draft: &mut Draft, rows: &[Row], model: &mut Model) -> Loaded {
    let batch = draft.batch(Default::default()).unwrap();
    let mut writers = [batch.writer(), batch.writer()];
    for (place, part) in rows.chunks(rows.len() / 5 + 1).enumerate().rev() {
        let writer = &mut writers[place % 2];
        writer.begin_part(place as u64).unwrap();
        for ((source, label, target), record) in part {
            match record {
                Some(record) => writer
                    .record(source, label, target, &borrowed(record))
                    .unwrap(),
                None => writer.edge(source, label, target).unwrap(),
            }
        }
    }
    writers
        .into_iter()
        .for_each(|writer| writer.finish().unwrap());
    for (edge, record) in rows {
        model
            .entry(edge.clone())
            .or_default()
            .extend(record.clone());
    }
    draft.load(batch, HINTS).unwrap()
}

/// The records of one direction of `label`, as the pages of its columns give them.
fn read_pages(graph: &Snapshot, label: u32, backward: bool, found: &mut Model) {
    let terms = graph.terms().unwrap();
    let adjacency = graph.adjacency(label, backward).unwrap();
    let mut buffer = Vec::new();
    for index in adjacency.pages() {
        let page = adjacency.page(index).unwrap();
        let owners = graph
            .records(label, backward)
            .unwrap()
            .page(index)
            .unwrap()
            .clone();
        let mut records = vec![Record::new(); owners.count()];
        for (id, property) in graph.label_records(label).in_use() {
            let column = graph.column(label, backward, id).unwrap();
            let numbers = graph.numbers(label, backward, id, number).unwrap();
            for (at, record) in records.iter_mut().enumerate() {
                let value = column.page(index).unwrap().value(at, &mut buffer);
                let read = Some(numbers.page(index).unwrap()[at]).filter(|read| !read.is_nan());
                assert_eq!(read, value.and_then(number));
                record.extend(value.map(|value| (property.name.clone(), value.to_vec())));
            }
        }
        for (slot, _) in page.iter() {
            for position in page.positions(slot) {
                let mut ends = [index * PAGE_NODES + slot, page.targets()[position]];
                ends.rotate_left(backward.into());
                let [source, target] = ends.map(|node| terms.get(node).unwrap().to_vec());
                let edge = (source, graph.labels()[label as usize].name.clone(), target);
                found.insert(edge, records[owners.of_edge(position)].to_vec());
            }
        }
    }
}

fn assert_counts_hold(graph: &Snapshot, label: u32, model: &Model) {
    let name = &graph.labels()[label as usize].name;
    let lists = || {
        model
            .iter()
            .filter(|(edge, _)| edge.1 == *name)
            .map(|(_, list)| list)
    };
    let counts = graph.label_records(label);
    assert_eq!(counts.records, lists().flatten().count() as u64);
    assert_eq!(
        counts.edges,
        lists().filter(|list| !list.is_empty()).count() as u64
    );
    let mut expected = BTreeMap::<&String, [u64; 3]>::new();
    for (name, value) in lists().flatten().flatten() {
        let [records, sorts, costs] = expected.entry(name).or_default();
        *records += 1;
        *sorts |= 1 << (HINTS.sort)(value);
        *costs += u64::from((HINTS.is_cost)(value));
    }
    let found = counts.in_use().map(|(_, property)| {
        (
            &property.name,
            [
                property.records(),
                property.sorts().into(),
                property.costs(),
            ],
        )
    });
    assert_eq!(BTreeMap::from_iter(found), expected);
}

/// Checks every way of reading records.
fn assert_records_hold(graph: &Snapshot, model: &Model) {
    assert_holds(graph, &model.keys().cloned().collect());
    let labels = 0..graph.labels().len() as u32;
    for backward in [false, true] {
        let mut found = Model::new();
        labels
            .clone()
            .for_each(|label| read_pages(graph, label, backward, &mut found));
        assert!(found == *model);
    }
    let terms = graph.terms().unwrap();
    let mut found = Model::new();
    for label in labels {
        assert_counts_hold(graph, label, model);
        let name = &graph.labels()[label as usize].name;
        let visit = |source, target, record: Option<&[(&str, &[u8])]>| {
            let edge = (
                terms.get(source)?.to_vec(),
                name.clone(),
                terms.get(target)?.to_vec(),
            );
            assert!(record.is_some() || !found.contains_key(&edge));
            let owned = |&(name, value): &(&str, &[u8])| (name.to_owned(), value.to_vec());
            let record = record.map(|record| record.iter().map(owned).collect());
            found.entry(edge).or_default().extend(record);
            wendb_storage::Result::Ok(())
        };
        graph.for_each_record(label, visit).unwrap();
    }
    assert!(found == *model);
    for ((source, label, target), records) in model.iter().step_by(37) {
        let [source, target] = [source, target].map(|term| graph.node(term).unwrap().unwrap());
        let found = graph
            .edge_records(source, graph.label_id(label).unwrap(), target)
            .unwrap();
        assert_eq!(
            Vec::from_iter(found.into_iter().map(Record::from_iter)),
            *records
        );
    }
}

#[test]
fn loads_append_records_in_the_order_of_the_input_whatever_the_budget() {
    for (seed, nodes, memory) in [
        (1, 12, ROOMY.memory),
        (2, 6_000, ROOMY.memory),
        (3, 900, 99_000),
    ] {
        let mut random = fastrand::Rng::with_seed(seed);
        let store = Store::temporary(Settings { memory, ..ROOMY }).unwrap();
        let mut model = Model::new();
        let mut extended = 0;
        for count in [6_000, 8, 1_500] {
            let mut draft = store.draft().unwrap();
            let loaded = load(
                &mut draft,
                &random_rows(&mut random, count, nodes),
                &mut model,
            );
            extended += usize::from(matches!(loaded, Loaded::Extended(_)));
            assert_records_hold(&draft.commit().unwrap(), &model);
        }
        assert_eq!(extended, usize::from(memory == ROOMY.memory));
    }
}

/// Makes one random change to the edge of `row`, in both `edits` and `model`.
fn edit(
    random: &mut fastrand::Rng,
    (edge, record): Row,
    edits: &mut Edits,
    model: &mut Model,
    may_remove_edge: bool,
) {
    let (source, label, target) = &edge;
    match (random.u8(..8), record) {
        (6, Some(_)) if model.contains_key(&edge) => {
            let records = model.get_mut(&edge).unwrap();
            let place = random.usize(..records.len().max(1));
            edits
                .remove_record_at(source, label, target, place as u32)
                .unwrap();
            records.drain(place..records.len().min(place + 1));
        }
        (7, Some(mut set)) if model.contains_key(&edge) => {
            let records = model.get_mut(&edge).unwrap();
            let place = random.usize(..records.len().max(1));
            set.remove("note");
            let ends = [&source[..], target];
            edits
                .amend_record(
                    ends,
                    label,
                    place as u32,
                    &borrowed(&set),
                    &["note", "absent"],
                )
                .unwrap();
            match records.get_mut(place) {
                Some(record) => {
                    record.remove("note");
                    record.extend(set);
                }
                None => records.extend(Some(set).filter(|set| !set.is_empty())),
            }
        }
        (0, _) if may_remove_edge => {
            edits.edge(source, label, target, false).unwrap();
            model.remove(&edge);
        }
        (1 | 2, Some(other)) => {
            let own = model.get(&edge).and_then(|records| random.choice(records));
            let record = own.filter(|_| random.u8(..4) > 0).unwrap_or(&other).clone();
            edits
                .remove_record(source, label, target, &borrowed(&record))
                .unwrap();
            if let Some(records) = model.get_mut(&edge)
                && let Some(place) = records.iter().position(|own| *own == record)
            {
                records.remove(place);
            }
        }
        (_, Some(record)) => {
            edits
                .add_record(source, label, target, &borrowed(&record))
                .unwrap();
            model.entry(edge).or_default().push(record);
        }
        (_, None) => {
            edits.edge(source, label, target, true).unwrap();
            model.entry(edge).or_default();
        }
    }
}

#[test]
fn edits_to_records_show_in_the_writer_and_in_a_reader_with_warm_caches() {
    let folder = tempfile::tempdir().unwrap();
    let writer = Store::open(folder.path(), Access::Create, ROOMY).unwrap();
    let reader = Store::open(folder.path(), Access::Read, ROOMY).unwrap();
    let mut random = fastrand::Rng::with_seed(4);
    let mut model = Model::new();
    for (count, clears) in [
        (7_000, false),
        (1, false),
        (9, false),
        (700, false),
        (40, true),
        (9, false),
    ] {
        let old = (writer.snapshot(), model.clone());
        let mut edits = Edits::default();
        for ((source, label, target), _) in model.extract_if(.., |_, _| clears) {
            edits.edge(&source, &label, &target, false).unwrap();
        }
        for row in random_rows(&mut random, count, 3_000) {
            edit(&mut random, row, &mut edits, &mut model, true);
        }
        let mut draft = writer.draft().unwrap();
        let applied = draft.apply(&edits, HINTS).unwrap();
        let graph = draft.commit().unwrap();
        assert_eq!(
            old.0.record_count() + applied.records_added - applied.records_removed,
            model.values().flatten().count() as u64
        );
        assert_records_hold(&graph, &model);
        assert_records_hold(&reader.refresh().unwrap(), &model);
        if count == 1 {
            assert_records_hold(&old.0, &old.1);
        }
    }
}

/// `count` rows, most of them on three edges that share a page with a few others.
fn crowded_rows(random: &mut fastrand::Rng, count: usize) -> Vec<Row> {
    let row = |_| {
        let [source, target] = match random.u8(..50) {
            0 => [random.u8(..6), random.u8(..6)],
            _ => random.choice([[0, 0], [2, 3], [2, 4]]).unwrap(),
        };
        let edge = (vec![b'n', source], "l0".to_owned(), vec![b'n', target]);
        (edge, Some(random_record(random)))
    };
    (0..count).map(row).collect()
}

/// Looks up a few weights, in a graph whose one label has a key on them.
fn assert_index_holds(graph: &Snapshot, model: &Model, random: &mut fastrand::Rng) {
    assert!(graph.has_sound_index(HINTS.fingerprint).unwrap());
    assert!(!graph.has_sound_index(|_| 0).unwrap());
    let weight = |record: &Record| record.get("weight").map(|it| (HINTS.fingerprint)(it));
    for fingerprint in (0..4).filter_map(|_| weight(&random_record(random))) {
        let mut expected = Vec::new();
        for ((source, _, target), records) in model {
            let ends = [source, target].map(|it| graph.node(it).unwrap().unwrap());
            let placed = (0..)
                .zip(records)
                .filter(|it| weight(it.1) == Some(fingerprint));
            expected.extend(placed.map(|(place, record)| (ends, place, record.clone())));
        }
        let value = IndexedValue {
            label: 0,
            property: graph.label_records(0).property("weight").unwrap(),
            fingerprint,
        };
        let found = graph
            .records_with(value, HINTS.fingerprint)
            .unwrap()
            .into_iter();
        let mut found =
            Vec::from_iter(found.map(|it| (it.ends, it.place, Record::from_iter(it.record))));
        found.sort();
        expected.sort();
        assert_eq!(found, expected);
        assert_eq!(
            graph.shared_values().unwrap().contains(&value),
            found.len() > 1
        );
    }
}

#[test]
fn long_edges_hold_their_records_and_their_index_through_loads_edits_and_rebuilds() {
    for seed in 0..2 {
        let mut random = fastrand::Rng::with_seed(seed);
        let store = Store::temporary(ROOMY).unwrap();
        let mut model = Model::new();
        let mut draft = store.draft().unwrap();
        let key = UniqueKey {
            owner: "l0".into(),
            property: "weight".into(),
        };
        draft.set_keys(&[key], Default::default(), HINTS).unwrap();
        // With one seed the load makes the edges long, and with the other the edits do.
        let rows = crowded_rows(&mut random, [9_000, 6_000][seed as usize]);
        load(&mut draft, &rows, &mut model);
        for count in [1, 3_000, 5, 900, 1, 40] {
            let mut edits = Edits::default();
            for row in crowded_rows(&mut random, count) {
                // Edges are removed whole only at the end, so that they have time to grow.
                edit(&mut random, row, &mut edits, &mut model, count == 40);
            }
            draft.apply(&edits, HINTS).unwrap();
            if count == 900 {
                draft
                    .rebuild(draft.batch(Default::default()).unwrap(), HINTS)
                    .unwrap();
            }
            let graph = draft.commit().unwrap();
            assert_records_hold(&graph, &model);
            for ((source, _, target), records) in &model {
                let [source, target] = [source, target].map(|it| graph.node(it).unwrap().unwrap());
                let start = random.usize(..=records.len());
                let found = graph.records_of(source, 0, target).unwrap();
                let some = found.read(start..start + 300).unwrap().into_iter();
                assert!(
                    some.map(Record::from_iter)
                        .eq(records[start..].iter().take(300).cloned())
                );
            }
            assert_index_holds(&graph, &model, &mut random);
            assert!(count < 900 || model.values().any(|records| records.len() > 2_048));
        }
    }
}

#[test]
fn a_change_to_one_record_rewrites_as_little_of_a_long_edge_as_of_a_short_one() {
    let rewritten_bytes = |records: u32| {
        let store = Store::temporary(ROOMY).unwrap();
        let mut draft = store.draft().unwrap();
        let mut edits = Edits::default();
        for number in 0..records {
            let note = format!("note {}", number.reverse_bits());
            edits
                .add_record(b"a", "l", b"b", &[("note", note.as_bytes())])
                .unwrap();
        }
        draft.apply(&edits, HINTS).unwrap();
        draft.commit().unwrap();
        let mut edits = Edits::default();
        edits
            .amend_record([b"a", b"b"], "l", records / 2, &[("note", b"new")], &[])
            .unwrap();
        edits
            .add_record(b"a", "l", b"b", &[("note", b"last")])
            .unwrap();
        draft.apply(&edits, HINTS).unwrap();
        draft.bytes()
    };
    assert!(rewritten_bytes(40_000) < rewritten_bytes(1_000));
}

#[test]
fn only_the_columns_that_are_asked_for_are_read_and_a_commit_keeps_the_other_pages() {
    let store = Store::temporary(ROOMY).unwrap();
    let mut draft = store.draft().unwrap();
    let batch = draft.batch(Default::default()).unwrap();
    let mut writer = batch.writer();
    for node in 0..8 * PAGE_NODES {
        let name = node.to_string().into_bytes();
        writer
            .record(&name, "l", &name, &[("b", b"1"), ("a", &name)])
            .unwrap();
    }
    writer.finish().unwrap();
    draft.load(batch, HINTS).unwrap();
    let pages_to_sum = |graph: &Snapshot, sum: u32| {
        let before = graph.cache_usage().pages_decoded;
        let numbers = graph.numbers(0, false, 0, number).unwrap();
        let all = (0..8).flat_map(|index| numbers.page(index).unwrap());
        assert_eq!(all.sum::<f64>(), f64::from(sum));
        graph.cache_usage().pages_decoded - before
    };
    // Of edges, of records and of the numbers.
    assert_eq!(
        pages_to_sum(&draft.commit().unwrap(), 8 * PAGE_NODES),
        3 * 8
    );

    let mut edits = Edits::default();
    edits.add_record(b"5", "l", b"5", &[("b", b"2")]).unwrap();
    draft.apply(&edits, HINTS).unwrap();
    assert_eq!(
        pages_to_sum(&draft.commit().unwrap(), 8 * PAGE_NODES + 2),
        3
    );

    // The first record lacks `b` now, and a rebuild must still keep `b` first.
    edits
        .remove_record(b"0", "l", b"0", &[("a", b"0"), ("b", b"1")])
        .unwrap();
    edits.add_record(b"0", "l", b"0", &[("a", b"0")]).unwrap();
    draft.apply(&edits, HINTS).unwrap();
    draft
        .rebuild(draft.batch(Default::default()).unwrap(), HINTS)
        .unwrap();
    assert_eq!(
        draft.commit().unwrap().label_records(0).property("b"),
        Some(0)
    );
}

#[test]
fn records_over_a_limit_are_refused() {
    let store = Store::temporary(ROOMY).unwrap();
    let names: Vec<String> = (0..=MAX_PROPERTIES)
        .map(|number| number.to_string())
        .collect();
    let wide: Vec<(&str, &[u8])> = names.iter().map(|name| (&name[..], &b"1"[..])).collect();
    let long_name = "n".repeat(5_000);
    for (records, message) in [
        (vec![&wide[..]], "over 4096 properties"),
        (vec![&wide[..9], &wide[9..]], "over 4096 properties"),
        (vec![&[wide[0], wide[1], wide[0]]], "only one value of `0`"),
        (vec![&[(&long_name[..], &b"1"[..])]], "name of 5000 bytes"),
    ] {
        let by_edits = || {
            let mut edits = Edits::default();
            for record in &records {
                edits.add_record(b"a", "l", b"b", record)?;
            }
            store.draft()?.apply(&edits, HINTS).map(drop)
        };
        let by_load = || {
            let mut draft = store.draft()?;
            let batch = draft.batch(Default::default())?;
            let mut writer = batch.writer();
            for (place, record) in (0..).zip(&records) {
                writer.begin_part(place)?;
                writer.record(b"a", "l", b"b", record)?;
            }
            writer.finish()?;
            draft.load(batch, HINTS).map(drop)
        };
        for error in [by_edits().unwrap_err(), by_load().unwrap_err()] {
            assert!(
                error.fault() == Fault::Limit && error.to_string().contains(message),
                "{error}"
            );
        }
    }
}
