//! How much of the disk a database takes.

use wendb::{Database, Durability, LoadOptions, OnViolation, Options, Schema};

use crate::{files, load_random};

fn table_bytes(db: &Database) -> u64 {
    files(db.path(), ".sst")
        .iter()
        .map(|table| table.metadata().unwrap().len())
        .sum()
}

#[test]
fn a_replaced_or_abandoned_graph_takes_room_only_while_a_snapshot_needs_it() {
    let db = Database::temporary().unwrap();
    load_random(&db, 50_000);
    let one_copy = table_bytes(&db);
    let assert_has_one_copy = || {
        assert!(
            table_bytes(&db) < one_copy / 10 * 11,
            "{} after {one_copy}",
            table_bytes(&db)
        )
    };
    db.compact().unwrap();
    assert_has_one_copy();

    let held = db.snapshot();
    db.compact().unwrap();
    db.compact().unwrap();
    assert!(table_bytes(&db) < one_copy / 10 * 22);
    assert_eq!(held.verify().unwrap(), [""; 0]);
    drop(held);
    assert_has_one_copy();

    let schema = Schema::parse("type Leaf { out: () }").unwrap();
    let refused = LoadOptions::new()
        .schema(&schema)
        .on_violation(OnViolation::Refuse);
    let edges = (0..20_000).map(|edge| (format!("m{edge}"), "r", "hub"));
    assert!(db.load_edges(edges, &refused).is_err());
    assert_has_one_copy();
    assert_eq!(db.snapshot().verify().unwrap(), [""; 0]);
}

#[test]
fn nodes_and_labels_that_come_and_go_leave_nothing_to_pile_up() {
    let mut random = fastrand::Rng::with_seed(15);
    for churns_labels in [false, true] {
        let folder = tempfile::tempdir().unwrap();
        load_random(&Database::create(folder.path()).unwrap(), 200);
        let mut sizes = Vec::new();
        for _ in 0..60 {
            let db = Options::new()
                .durability(Durability::Buffered)
                .open(folder.path())
                .unwrap();
            sizes.push(table_bytes(&db));
            let names: Vec<String> = (0..300)
                .map(|_| (0..60).map(|_| random.alphanumeric()).collect())
                .collect();
            for present in [true, false] {
                let mut transaction = db.transaction().unwrap();
                for name in &names {
                    let (label, target) = if churns_labels {
                        (name.as_str(), "n1")
                    } else {
                        ("p", name.as_str())
                    };
                    if present {
                        transaction.insert("n0", label, target)
                    } else {
                        transaction.remove("n0", label, target)
                    }
                    .unwrap();
                }
                transaction.commit().unwrap();
            }
        }
        // The names that have come and gone take over a megabyte.
        assert!(sizes.iter().all(|&bytes| bytes < 500_000), "{sizes:?}");
    }
}
