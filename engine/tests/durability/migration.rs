//! Databases of earlier formats: reading them as they are, and migrating them all or nothing.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Instant;

use wendb::{Database, Element, ErrorKind, FORMAT_VERSION, LoadOptions, OnViolation, Record, Term};

use crate::children::{play_part_if_asked, start};
use crate::files;
use crate::fixtures::{
    FIRST_WRITE, assert_is_before_or_after_migration, assert_is_whole, fixture, marked_version,
};

fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let read = |file: PathBuf| (file.clone(), std::fs::read(file).unwrap());
    files(folder, "").into_iter().map(read).collect()
}

#[test]
fn a_database_of_every_format_version_opens_whole_and_takes_writes() {
    for version in 1..=FORMAT_VERSION {
        let folder = fixture(version);
        let db = Database::open(folder.path()).unwrap();
        let graph = db.snapshot();
        assert_eq!(graph.format_version(), version);
        assert_is_whole(&graph);
        let records = [
            Record::new()
                .with("weight", 5)
                .with("note", Term::string("first")),
            Record::new().with("weight", 2.5),
            Record::new(),
        ];
        let expected = if version > 1 { &records[..] } else { &[] };
        assert_eq!(graph.records("n1", "next", "n2").unwrap(), expected);

        db.execute("INSERT DATA { n600 next gone }").unwrap();
        assert_eq!(db.count("n0 next+ ?x").unwrap(), 601);
        assert_eq!(db.snapshot().records("n1", "next", "n2").unwrap(), expected);
        assert_eq!(db.snapshot().verify().unwrap(), [""; 0]);
    }
}

#[test]
fn format_1_stays_as_it_is_until_something_is_committed() {
    let folder = fixture(1);
    let before = contents(folder.path());
    let copy = tempfile::tempdir().unwrap();
    let graph = Database::open_read_only(folder.path()).unwrap().snapshot();
    assert_is_whole(&graph);
    graph.backup(copy.path()).unwrap();
    assert!(contents(folder.path()) == before);

    let db = Database::open(folder.path()).unwrap();
    let mut abandoned = db.transaction().unwrap();
    abandoned.execute(FIRST_WRITE).unwrap();
    assert_eq!(
        abandoned
            .snapshot()
            .unwrap()
            .records("n0", "next", "n1")
            .unwrap()
            .len(),
        1
    );
    drop(abandoned);
    db.transaction().unwrap().commit().unwrap();
    // The schema allows a step only one `next`.
    assert!(db.execute("INSERT DATA { n0 next n2 }").is_err());
    assert!(
        db.load_edges([("n0", "next", "n2")], &LoadOptions::new())
            .is_err()
    );
    drop(db);
    for unmigrated in [&folder, &copy] {
        assert!(!assert_is_before_or_after_migration(unmigrated.path(), 1));
    }
}

#[test]
fn every_kind_of_first_write_migrates_and_a_reader_follows() {
    let writes: [fn(&Database) -> wendb::Result<()>; 6] = [
        |db| db.execute(FIRST_WRITE).map(drop),
        |db| {
            db.load_edges([("n0", "next", "n1")], &LoadOptions::new())
                .map(drop)
        },
        |db| {
            db.load_edges([("", "", ""); 0], &LoadOptions::new())
                .map(drop)
        },
        |db| db.compact(),
        |db| {
            db.set_schema(&db.snapshot().schema()?.unwrap(), OnViolation::Refuse)
                .map(drop)
        },
        |db| {
            let schema = db.snapshot().schema()?.unwrap();
            db.drop_schema()?;
            assert_eq!(db.snapshot().format_version(), FORMAT_VERSION);
            db.set_schema(&schema, OnViolation::Refuse).map(drop)
        },
    ];
    for write in writes {
        let folder = fixture(1);
        let reader = Database::open_read_only(folder.path()).unwrap();
        let old = reader.snapshot();
        let db = Database::open(folder.path()).unwrap();
        write(&db).unwrap();
        assert_eq!(marked_version(folder.path()), FORMAT_VERSION);
        for graph in [db.snapshot(), reader.refresh().unwrap()] {
            assert_eq!(graph.format_version(), FORMAT_VERSION);
            assert_is_whole(&graph);
        }
        drop(db);
        assert_eq!(old.format_version(), 1);
        assert_is_whole(&old);
    }
}

#[test]
fn a_migration_that_stopped_between_its_commit_and_the_marker_is_finished_by_the_next_writer() {
    for old in 1..FORMAT_VERSION {
        let folder = fixture(old);
        let marker = std::fs::read(folder.path().join("WENDB")).unwrap();
        Database::open(folder.path())
            .unwrap()
            .execute(FIRST_WRITE)
            .unwrap();
        std::fs::write(folder.path().join("WENDB"), marker).unwrap();
        assert!(assert_is_before_or_after_migration(folder.path(), old));
    }
}

#[test]
fn format_3_has_lists_a_long_edge_and_a_key() {
    let folder = fixture(3);
    let db = Database::open(folder.path()).unwrap();
    let records = db.snapshot().records("n2", "next", "n3").unwrap();
    let last = Record::new()
        .with("id", 2099)
        .with("via", Term::list([3, 1, 3]));
    assert_eq!((records.len(), records.last()), (2100, Some(&last)));
    let found = db.transaction().unwrap().find("next", "id", 2099).unwrap();
    assert!(matches!(found, Some(Element::Relationship(it)) if *it.properties() == last));
    let twin = db.execute("INSERT DATA { n0 next n1 {| id 5 |} }");
    assert_eq!(twin.unwrap_err().kind(), ErrorKind::Violation);
}

#[test]
fn format_2_stays_until_a_write_needs_format_3() {
    let needy_writes: [fn(&Database) -> wendb::Result<()>; 4] = [
        |db| db.execute(FIRST_WRITE).map(drop),
        |db| db.add_key("User", "email").map(drop),
        |db| db.add_key("next", "note").map(drop),
        |db| {
            let mut transaction = db.transaction()?;
            (0..3000)
                .try_for_each(|_| transaction.insert_record("n0", "next", "n1", &Record::new()))?;
            transaction.commit().map(drop)
        },
    ];
    for write in needy_writes {
        let folder = fixture(2);
        let reader = Database::open_read_only(folder.path()).unwrap();
        let db = Database::open(folder.path()).unwrap();
        let mut transaction = db.transaction().unwrap();
        let second = transaction
            .records("n1", "next", "n2")
            .unwrap()
            .get(1)
            .unwrap();
        transaction
            .set(second.unwrap(), &Record::new().with("weight", 3))
            .unwrap();
        transaction.commit().unwrap();
        db.compact().unwrap();
        assert_eq!(db.snapshot().format_version(), 2);
        assert_eq!(marked_version(folder.path()), 2);

        write(&db).unwrap();
        assert_eq!(marked_version(folder.path()), 3);
        for graph in [db.snapshot(), reader.refresh().unwrap()] {
            assert_eq!(graph.format_version(), 3);
            assert_is_whole(&graph);
        }
    }
}

#[test]
fn a_damaged_database_of_format_1_is_repaired_into_the_present_one() {
    let folder = fixture(1);
    std::fs::remove_file(folder.path().join("CURRENT")).unwrap();
    let copy = tempfile::tempdir().unwrap();
    let repaired = Database::repair(folder.path(), copy.path()).unwrap();
    assert!(repaired.losses.is_empty(), "{repaired:?}");
    assert_eq!(marked_version(copy.path()), FORMAT_VERSION);
    assert_is_whole(&Database::open_read_only(copy.path()).unwrap().snapshot());
}

#[test]
fn a_migration_that_is_killed_leaves_one_format_whole() {
    play_part_if_asked();
    let test = "migration::a_migration_that_is_killed_leaves_one_format_whole";
    const KILLS: u32 = 16;
    // The first child runs to its end, and the kills are spread over the time that it took.
    let mut duration = None;
    let mut migrated = 0;
    for kill in 0..=KILLS {
        let folder = fixture(1);
        let (mut child, mut lines) = start("migrator", test, "", 0, folder.path());
        assert_eq!(lines.next().unwrap(), "step 0");
        let began = Instant::now();
        match duration {
            Some(duration) => std::thread::sleep(duration * (kill - 1) / KILLS),
            None => assert_eq!(lines.next().unwrap(), "step 1"),
        }
        duration.get_or_insert(began.elapsed());
        child.kill();
        let has_returned = kill == 0 || lines.next().is_some();
        let is_migrated = assert_is_before_or_after_migration(folder.path(), 1);
        assert!(is_migrated || !has_returned);
        migrated += u32::from(is_migrated);
    }
    assert!(migrated <= KILLS, "no kill came before the commit");
}

/// A limit on the size of files fails writes as a full disk does. It is set once the database is
/// open, so that it is the migration that meets it.
#[test]
fn a_migration_that_fills_the_disk_leaves_format_1_whole() {
    play_part_if_asked();
    let test = "migration::a_migration_that_fills_the_disk_leaves_format_1_whole";
    for limit in [1, 1_000, 4_000] {
        let folder = fixture(1);
        let (_child, lines) = start("migrator", test, "trap '' XFSZ;", limit, folder.path());
        let printed: Vec<_> = lines.take(2).collect();
        assert!(
            printed[1].starts_with("failed Io") && printed[1].contains("File too large"),
            "{printed:?}"
        );
        assert!(!assert_is_before_or_after_migration(folder.path(), 1));
    }
}

#[test]
fn a_schema_with_a_list_needs_format_3() {
    let folder = fixture(2);
    let db = Database::open(folder.path()).unwrap();
    for (kind, format) in [("integer", 2), ("list of integer", 3)] {
        let text = format!(
            "type Gauge {{ out: level @Level }}\ntype Level = integer\ntype Spare = {kind}"
        );
        db.set_schema(&wendb::Schema::parse(&text).unwrap(), OnViolation::Warn)
            .unwrap();
        assert_eq!(db.snapshot().format_version(), format);
    }
}
