//! Databases that are the writer only while they write.

use std::path::Path;
use std::time::Duration;

use wendb::{Database, ErrorKind, Options};

use crate::children::{play_part_if_asked, start};
use crate::model::Model;
use crate::{files, load_random};

/// A turn that only another writer's waiting can end.
const FOR_EVER: Duration = Duration::MAX;

fn taking_turns(path: &Path, linger: Duration) -> Database {
    let options = Options::new().wait(Duration::from_secs(60));
    options.take_turns(linger).create(path).unwrap()
}

fn open_at_once(path: &Path) -> wendb::Result<Database> {
    Options::new().wait(Duration::ZERO).open(path)
}

#[test]
fn each_write_starts_from_the_others_and_every_snapshot_stays() {
    for seed in 0..2 {
        let folder = tempfile::tempdir().unwrap();
        let both = [FOR_EVER, Duration::ZERO].map(|linger| taking_turns(folder.path(), linger));
        let mut random = fastrand::Rng::with_seed(seed);
        let mut model = Model::default();
        let mut snapshots = Vec::new();
        for _ in 0..40 {
            let db = &both[usize::from(random.u8(..4) == 0)];
            model.advance(seed, Some(db)).unwrap();
            both.iter().for_each(|db| model.assert_is(&db.snapshot()));
            snapshots.push(db.snapshot());
        }
        drop(both);
        open_at_once(folder.path()).unwrap().compact().unwrap();
        let mut model = Model::default();
        for snapshot in snapshots {
            model.advance(seed, None).unwrap();
            model.assert_is(&snapshot);
        }
    }
}

#[test]
fn a_transactions_snapshot_outlives_its_turn() {
    let folder = tempfile::tempdir().unwrap();
    let db = taking_turns(folder.path(), Duration::ZERO);
    load_random(&db, 2000);
    let mut transaction = db.transaction().unwrap();
    transaction.insert("a", "p", "b").unwrap();
    let uncommitted = transaction.snapshot().unwrap();
    let refused = open_at_once(folder.path()).unwrap_err();
    assert_eq!(refused.kind(), ErrorKind::Locked);
    drop(transaction);

    open_at_once(folder.path()).unwrap().compact().unwrap();
    assert_eq!(uncommitted.query("p").unwrap().count(), 1001);
    assert_eq!(db.count("p").unwrap(), 1000);
}

#[test]
fn a_process_that_never_stops_writing_makes_way() {
    play_part_if_asked();
    let test = "turns::a_process_that_never_stops_writing_makes_way";
    let folder = tempfile::tempdir().unwrap();
    // With an odd seed its turns linger.
    let (_busy, mut lines) = start("turn-taker", test, "", 1, folder.path());
    for _ in 0..3 {
        assert!(lines.nth(2).unwrap().starts_with("step"));
        let options = Options::new().wait(Duration::from_secs(60));
        options.open(folder.path()).unwrap();
    }
}

#[test]
fn opening_does_not_wait_and_writing_does() {
    let folder = tempfile::tempdir().unwrap();
    let other = Database::create(folder.path()).unwrap();
    let options = Options::new().wait(Duration::ZERO).take_turns(FOR_EVER);
    let db = options.create(folder.path()).unwrap();
    other.execute("INSERT DATA { a p b }").unwrap();
    assert_eq!(db.count("p").unwrap(), 1);
    let refused = db.execute("INSERT DATA { a p c }").unwrap_err();
    assert_eq!(refused.kind(), ErrorKind::Locked);
    drop(other);
    db.execute("INSERT DATA { a p c }").unwrap();
    assert_eq!(db.count("p").unwrap(), 2);
}

#[test]
fn commits_in_a_row_share_a_turn_and_are_read_back_across_flushes() {
    let folder = tempfile::tempdir().unwrap();
    // So small a budget flushes the log every few commits.
    let options = Options::new().memory(1 << 20).take_turns(FOR_EVER);
    let db = options.create(folder.path()).unwrap();
    db.execute("INSERT DATA { a q b }").unwrap();
    // Each opening of the writer begins a new manifest.
    let manifests = files(folder.path(), "MANIFEST");
    for number in 1..=100 {
        let long = "x".repeat(2000);
        db.execute(&format!("INSERT DATA {{ a p {long}{number} }}"))
            .unwrap();
        assert_eq!(db.query("a p ?x").unwrap().count(), number);
    }
    assert_eq!(files(folder.path(), "MANIFEST"), manifests);
    assert_eq!(db.snapshot().verify().unwrap(), [""; 0]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_write_goes_to_the_database_that_is_read() {
    let folder = tempfile::tempdir().unwrap();
    let [path, moved, backup] = ["db", "moved", "backup"].map(|name| folder.path().join(name));
    let edges_in = |path| Database::open_read_only(path).unwrap().count("p").unwrap();
    let db = taking_turns(&path, Duration::ZERO);
    db.execute("INSERT DATA { a p b }").unwrap();
    db.snapshot().backup(&backup).unwrap();

    std::fs::rename(&path, &moved).unwrap();
    db.execute("INSERT DATA { a p c, d }").unwrap();
    assert_eq!(edges_in(&moved), 3);

    std::fs::remove_dir_all(&moved).unwrap();
    let refused = db.execute("INSERT DATA { a p e }").unwrap_err();
    assert_eq!(refused.kind(), ErrorKind::NoDatabase);

    std::fs::rename(&backup, &path).unwrap();
    db.execute("INSERT DATA { a p e }").unwrap();
    assert_eq!(edges_in(&path), 2);
}

#[test]
fn a_database_that_anothers_failed_first_load_removed_is_made_again() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("db");
    let failing = Database::create(&path).unwrap();
    let db = taking_turns(&path, Duration::ZERO);
    failing.discard_if_unused();
    assert!(!path.exists());
    db.execute("INSERT DATA { a p b }").unwrap();
    assert_eq!(open_at_once(&path).unwrap().count("p").unwrap(), 1);
}

#[test]
fn a_reader_that_has_found_no_news_still_sees_each_kind() {
    let folder = tempfile::tempdir().unwrap();
    drop(Database::create(folder.path()).unwrap());
    let reader = Database::open_read_only(folder.path()).unwrap();
    let assert_settles_at =
        |edges| (0..3).for_each(|_| assert_eq!(reader.count("_").unwrap(), edges));
    assert_settles_at(0);
    let writer = Database::open(folder.path()).unwrap();
    writer.execute("INSERT DATA { a p b }").unwrap();
    assert_settles_at(1);
    drop(writer);
    assert_settles_at(1);
    let writer = Database::open(folder.path()).unwrap();
    assert_settles_at(1);
    writer.execute("INSERT DATA { a p c }").unwrap();
    assert_settles_at(2);
    writer.compact().unwrap();
    assert_settles_at(2);
    writer.execute("INSERT DATA { a p d }").unwrap();
    assert_settles_at(3);
}
