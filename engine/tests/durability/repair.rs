//! Salvaging damaged databases.

use std::collections::BTreeSet;
use std::path::Path;

use wendb::{Database, ErrorKind, OnViolation, Record, Repaired, Schema, Snapshot, Term};

use crate::logs::Crashed;
use crate::model::{Model, rows};
use crate::{change_file, copy_folder, files, load_random};

fn edges(graph: &Snapshot) -> BTreeSet<Vec<String>> {
    rows(graph, "SELECT ?s ?l ?t { ?s ?l ?t }", true).unwrap()
}

/// The report and the copy, which must be sound. The damaged database must be left as it was.
fn repair(damaged: &Path) -> (Repaired, Snapshot) {
    let contents = || {
        BTreeSet::from_iter(
            files(damaged, "")
                .iter()
                .map(|file| std::fs::read(file).unwrap()),
        )
    };
    let before = contents();
    let copy = tempfile::tempdir().unwrap();
    let repaired = Database::repair(damaged, copy.path()).unwrap();
    assert!(contents() == before);
    let graph = Database::open_read_only(copy.path()).unwrap().snapshot();
    assert_eq!(graph.verify().unwrap(), [""; 0]);
    assert_eq!(graph.stats().unwrap().edges, repaired.edges);
    (repaired, graph)
}

#[test]
fn one_bad_block_of_a_load_loses_nothing_because_edges_and_names_are_stored_twice() {
    let original = tempfile::tempdir().unwrap();
    let db = Database::create(original.path()).unwrap();
    load_random(&db, 20_000);
    let mut transaction = db.transaction().unwrap();
    transaction.add_node("alone").unwrap();
    transaction.commit().unwrap();
    db.set_schema(
        &Schema::parse("type Node { out: p*, q* }").unwrap(),
        OnViolation::Warn,
    )
    .unwrap();
    let expected = edges(&db.snapshot());
    drop(db);

    for table in &files(original.path(), ".sst")[..3] {
        let name = table.file_name().unwrap().to_str().unwrap();
        let damages: [fn(&mut Vec<u8>); 2] = [
            |bytes| bytes[10] ^= 0xFF,
            |bytes| bytes.truncate(bytes.len() - 20),
        ];
        for damage in damages {
            let damaged = tempfile::tempdir().unwrap();
            copy_folder(original.path(), damaged.path());
            change_file(&damaged.path().join(name), damage);
            let (repaired, graph) = repair(damaged.path());
            assert!(
                repaired.damage[0].contains(name) && repaired.losses.is_empty(),
                "{repaired:?}"
            );
            assert!(edges(&graph) == expected && graph.contains_node("alone").unwrap());
            assert!(graph.schema().unwrap().is_some());
        }
    }
}

#[test]
fn edges_that_are_lost_in_both_directions_are_counted() {
    let damaged = tempfile::tempdir().unwrap();
    let db = Database::create(damaged.path()).unwrap();
    load_random(&db, 100_000);
    let expected = edges(&db.snapshot());
    drop(db);
    let lists = files(damaged.path(), ".sst").into_iter().find(|table| {
        let first_key_of_edges = b"\0\0\x01E";
        std::fs::read(table).unwrap()[..20]
            .windows(4)
            .any(|bytes| bytes == first_key_of_edges)
    });
    change_file(&lists.unwrap(), |bytes| {
        let end = bytes.len() / 5 * 2;
        bytes[..end].fill(0)
    });
    let (repaired, graph) = repair(damaged.path());
    assert!(edges(&graph).is_subset(&expected) && (50_001..100_000).contains(&repaired.edges));
    assert_eq!(
        repaired.losses,
        [format!(
            "{} of the 50000 edges of `p`",
            100_000 - repaired.edges
        )]
    );
}

#[test]
fn records_come_from_whichever_direction_has_them_and_those_in_neither_are_counted() {
    const EDGES: i64 = 8_000;
    let original = tempfile::tempdir().unwrap();
    let db = Database::create(original.path()).unwrap();
    let ends = |edge: i64| [format!("a{edge:04}"), format!("b{edge:04}")];
    let record = |edge: i64| {
        let mut random = fastrand::Rng::with_seed(edge as u64);
        let note: String = (0..20).map(|_| random.alphanumeric()).collect();
        Record::new()
            .with("weight", edge)
            .with("note", Term::string(note))
    };
    let mut transaction = db.transaction().unwrap();
    for edge in 0..EDGES {
        let [source, target] = ends(edge);
        transaction
            .insert_record(source, "p", target, &record(edge))
            .unwrap();
    }
    transaction.commit().unwrap();
    drop(db);

    // The records have the largest table. The notes take up most of each direction's half.
    for (percents, is_whole) in [(&[15][..], true), (&[15, 90], true), (&[20, 70], false)] {
        let damaged = tempfile::tempdir().unwrap();
        copy_folder(original.path(), damaged.path());
        change_file(&files(damaged.path(), ".sst")[0], |bytes| {
            for percent in percents {
                let place = bytes.len() * percent / 100;
                bytes[place] ^= 0xFF;
            }
        });
        let (repaired, graph) = repair(damaged.path());
        let mut lost = 0;
        for edge in 0..EDGES {
            let [source, target] = ends(edge);
            let found = graph.records(source, "p", target).unwrap();
            assert!(found.is_empty() || found == [record(edge)]);
            lost += usize::from(found.is_empty());
        }
        let loss = (lost > 0).then(|| format!("{lost} of the {EDGES} records of `p`"));
        assert_eq!((lost == 0, repaired.edges), (is_whole, EDGES as u64));
        assert_eq!(repaired.losses, Vec::from_iter(loss));
    }
}

#[test]
fn the_commits_around_a_damaged_one_are_salvaged() {
    let crashed = Crashed::new(0);
    let second = crashed.starts[1];
    let (repaired, graph) = repair(crashed.with_log(|log| log[second + 5] ^= 0x40).path());
    assert!(
        repaired.damage[0].contains("wrong length") && repaired.losses.is_empty(),
        "{repaired:?}"
    );
    assert_eq!(graph.count("r").unwrap(), 4);

    let (repaired, graph) = repair(crashed.with_log(|log| log[second + 100] ^= 1).path());
    assert!(repaired.losses[0].starts_with("commit 3,"), "{repaired:?}");
    for name in ["c1", "c3", "c4"] {
        assert!(graph.contains_edge("n0", "r", name).unwrap());
    }
}

#[test]
fn a_literal_that_spells_a_record_is_not_salvaged_as_one() {
    let crashed = Crashed::with_decoys(0);
    let second = crashed.starts[1];
    for wiped in [second..second + 7, second + 19..second + 60] {
        let (repaired, graph) = repair(crashed.with_log(|log| log[wiped].fill(0xFF)).path());
        assert_eq!(repaired.damage.len(), 1, "{repaired:?}");
        assert!(repaired.losses[0].starts_with("commit 3,"), "{repaired:?}");
        assert!(graph.count("r").unwrap() >= 3);
    }
}

#[test]
fn whatever_is_damaged_the_copy_is_sound_and_no_loss_goes_unreported() {
    let original = tempfile::tempdir().unwrap();
    let mut model = Model::default();
    for _ in 0..3 {
        let db = Database::create(original.path()).unwrap();
        (0..7).for_each(|_| model.advance(6, Some(&db)).unwrap());
    }
    let mut random = fastrand::Rng::with_seed(14);
    let mut whole_copies = 0;
    for file in files(original.path(), "") {
        let name = file.file_name().unwrap();
        for round in 0..6 {
            let damaged = tempfile::tempdir().unwrap();
            copy_folder(original.path(), damaged.path());
            let place = random.usize(..=file.metadata().unwrap().len() as usize);
            match round {
                0 => std::fs::remove_file(damaged.path().join(name)).unwrap(),
                1 => change_file(&damaged.path().join(name), |bytes| bytes.truncate(place)),
                // A flipped bit in the format's version could make it that of a later release.
                _ if name == "WENDB" => {
                    change_file(&damaged.path().join(name), |bytes| bytes[0] = 0)
                }
                _ => change_file(&damaged.path().join(name), |bytes| {
                    bytes
                        .iter_mut()
                        .skip(place)
                        .take(1)
                        .for_each(|byte| *byte ^= 4)
                }),
            }
            let (repaired, graph) = repair(damaged.path());
            let is_whole = model.matches(&graph).unwrap();
            assert!(
                is_whole || !repaired.losses.is_empty(),
                "{name:?}, round {round}: {repaired:?}"
            );
            assert!(
                is_whole || file.extension().is_some_and(|extension| extension == "sst"),
                "{name:?}"
            );
            whole_copies += usize::from(is_whole);
        }
    }
    assert!(whole_copies > 40, "{whole_copies}");
}

#[test]
fn a_folder_that_never_was_a_database_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let error = Database::repair(folder.path(), folder.path().join("copy")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NoDatabase);
    assert!(files(folder.path(), "").is_empty());
}
