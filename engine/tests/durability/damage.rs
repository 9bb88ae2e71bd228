//! Files that are cut short, changed or lost, and files from earlier releases.

use wendb::{Database, ErrorKind};

use crate::model::{Model, steps_of};
use crate::{change_file, copy_folder, files, load_random};

#[test]
fn a_log_cut_short_opens_as_a_prefix_of_the_commits() {
    let (folder, mut random, mut seen) = (
        tempfile::tempdir().unwrap(),
        fastrand::Rng::with_seed(2),
        std::collections::BTreeSet::new(),
    );
    let (live, db) = (
        folder.path().join("live"),
        Database::create(folder.path().join("live")).unwrap(),
    );
    let mut states = vec![Model::default()];
    // Until the log has a good many commits that no flush has taken over.
    let log = loop {
        let mut model = states[states.len() - 1].clone();
        model.advance(5, Some(&db)).unwrap();
        states.push(model);
        let logs = live
            .read_dir()
            .unwrap()
            .map(|file| file.unwrap().path())
            .filter(|path| path.extension().is_some_and(|extension| extension == "log"));
        if let Some(log) = logs
            .max()
            .filter(|log| log.metadata().unwrap().len() > 100_000)
        {
            break log;
        }
    };
    for cut in 0..60 {
        let copy = folder.path().join(cut.to_string());
        copy_folder(&live, &copy);
        let file = std::fs::File::options()
            .write(true)
            .open(copy.join(log.file_name().unwrap()))
            .unwrap();
        file.set_len(random.u64(..file.metadata().unwrap().len()))
            .unwrap();
        let graph = if cut % 2 == 0 {
            Database::open(&copy)
        } else {
            Database::open_read_only(&copy)
        }
        .unwrap()
        .snapshot();
        states[steps_of(&graph) as usize].assert_is(&graph);
        seen.insert(steps_of(&graph));
    }
    assert!(seen.len() > 3, "{seen:?}");
}

#[test]
fn a_flipped_byte_or_a_missing_file_is_named_and_never_changes_an_answer() {
    let (folder, mut random, mut model) = (
        tempfile::tempdir().unwrap(),
        fastrand::Rng::with_seed(3),
        Model::default(),
    );
    let original = folder.path().join("original");
    for _ in 0..2 {
        let db = Database::create(&original).unwrap();
        (0..12).for_each(|_| model.advance(6, Some(&db)).unwrap());
    }
    let mut noticed = 0;
    for (file, round) in original
        .read_dir()
        .unwrap()
        .flat_map(|file| std::iter::repeat(file.unwrap().path()).zip(0..25))
    {
        let (name, copy, mut bytes) = (
            file.file_name().unwrap().to_str().unwrap(),
            tempfile::tempdir().unwrap(),
            std::fs::read(&file).unwrap(),
        );
        if round > 0 && (bytes.is_empty() || name.starts_with("LOG") || name.starts_with("OPTIONS"))
        {
            continue;
        }
        copy_folder(&original, copy.path());
        if round == 0 {
            std::fs::remove_file(copy.path().join(name)).unwrap();
        } else {
            let place = random.usize(..bytes.len());
            bytes[place] ^= 1 << random.u32(..8);
            std::fs::write(copy.path().join(name), bytes).unwrap();
        }
        match Database::open_read_only(copy.path())
            .and_then(|db| Ok((model.matches(&db.snapshot())?, db.snapshot().verify()?)))
        {
            Ok((same, faults)) => {
                assert!(
                    same && faults.iter().all(|fault| fault.contains(name)),
                    "{name}, round {round}: {faults:?}"
                )
            }
            Err(error) => {
                assert!(
                    matches!(error.kind(), ErrorKind::Corrupt | ErrorKind::NoDatabase)
                        && error.to_string().contains(name),
                    "{name}: {error}"
                );
                noticed += 1;
            }
        }
    }
    assert!(noticed > 100, "{noticed}");
}

/// RocksDB before 8.7 takes an unreadable first block of a table for the end of a scan.
#[test]
fn no_scan_takes_a_damaged_table_for_its_end() {
    let folder = tempfile::tempdir().unwrap();
    let original = folder.path().join("original");
    load_random(&Database::create(&original).unwrap(), 100_000);
    for table in files(&original, ".sst") {
        let name = table.file_name().unwrap().to_str().unwrap();
        let damaged = folder.path().join(name);
        copy_folder(&original, &damaged);
        change_file(&damaged.join(name), |bytes| bytes[10] ^= 0xFF);
        let assert_named = |error: wendb::Error| {
            assert!(
                error.kind() == ErrorKind::Corrupt && error.to_string().contains(name),
                "{name}: {error}"
            )
        };
        let backup = folder.path().join("backup");
        let copied =
            Database::open_read_only(&damaged).and_then(|db| db.snapshot().backup(&backup));
        assert_named(copied.unwrap_err());
        assert!(!backup.exists() && files(folder.path(), "backup").is_empty());

        // What does not need the block may succeed, but only with the right answer.
        let assert_right_or_named = || {
            for statement in ["p|q", "^p|^q", "SELECT ?s ?l ?t { ?s ?l ?t }"] {
                let rows = Database::open_read_only(&damaged).and_then(|db| {
                    db.query(statement)?
                        .try_fold(0, |rows, row| row.map(|_| rows + 1))
                });
                let expected = Database::open_read_only(&original)
                    .unwrap()
                    .count(statement)
                    .unwrap();
                rows.map_or_else(assert_named, |rows| assert_eq!(rows, expected, "{name}"));
            }
        };
        assert_right_or_named();
        Database::open(&damaged)
            .and_then(|db| db.compact())
            .unwrap_or_else(assert_named);
        assert_right_or_named();
    }
}

/// The last record of a manifest looks unfinished when it is damaged.
#[test]
fn a_writer_deletes_nothing_from_a_database_that_lost_part_of_its_manifest() {
    let folder = tempfile::tempdir().unwrap();
    load_random(&Database::create(folder.path()).unwrap(), 1000);
    let manifest = &files(folder.path(), "MANIFEST")[0];
    let whole = std::fs::read(manifest).unwrap();
    change_file(manifest, |bytes| bytes.truncate(bytes.len() / 3));
    assert_eq!(
        Database::open(folder.path()).unwrap_err().kind(),
        ErrorKind::Corrupt
    );
    std::fs::write(manifest, whole).unwrap();
    assert_eq!(
        Database::open(folder.path()).unwrap().count("p").unwrap(),
        500
    );
}

/// RocksDB itself names no file for this damage.
#[test]
fn a_table_with_damaged_properties_is_named() {
    let copy = crate::fixtures::fixture(1);
    let files = copy
        .path()
        .read_dir()
        .unwrap()
        .map(|file| file.unwrap().path());
    let tables: Vec<_> = files
        .filter(|file| file.extension().is_some_and(|extension| extension == "sst"))
        .collect();
    assert!(tables.len() > 1);
    for table in tables {
        let (whole, first) = (
            std::fs::read(&table).unwrap(),
            b"rocksdb.block.based.table.index.type",
        );
        let (place, mut damaged) = (
            whole
                .windows(first.len())
                .position(|bytes| bytes == first)
                .unwrap(),
            whole.clone(),
        );
        damaged[place + "rocksdb.".len()] = b'z';
        std::fs::write(&table, damaged).unwrap();
        let error = Database::open_read_only(copy.path()).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Corrupt
                && error.to_string().contains(table.to_str().unwrap()),
            "{error}"
        );
        std::fs::write(&table, whole).unwrap();
    }
}
