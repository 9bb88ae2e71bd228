//! Readers and writers that share a database.

use std::time::Duration;

use wendb::{Database, ErrorKind, Options};

use crate::children::{last_step, play_part_if_asked, start};
use crate::model::{Model, steps_of};
use crate::{files, load_random};

const KILLS_PER_DATABASE: u64 = 20;

/// `WENDB_KILLS=10000` makes this the long run that `docs/storage.md` reports.
#[test]
fn readers_see_only_committed_states_while_writers_commit_load_compact_and_are_killed() {
    play_part_if_asked();
    let test = "sharing::readers_see_only_committed_states_while_writers_commit_load_compact_and_are_killed";
    let kills: u64 = std::env::var("WENDB_KILLS").map_or(60, |kills| kills.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(10);
    let mut acknowledged = 0;
    let mut checked = 0;
    for seed in 0..kills.div_ceil(KILLS_PER_DATABASE) {
        let folder = tempfile::tempdir().unwrap();
        drop(Database::create(folder.path()).unwrap());
        let child = |part| start(part, test, "", seed, folder.path());
        let readers = [
            child("reader"),
            child("reopening-reader"),
            child("reopening-reader"),
        ];
        let own = Database::open_read_only(folder.path()).unwrap();
        let mut model = Model::default();
        for kill in 0..KILLS_PER_DATABASE {
            // Wherever this reader is stopped, and that one killed, the writer must not notice.
            readers[2].0.signal(["STOP", "CONT"][kill as usize % 2]);
            let doomed_reader = kill.is_multiple_of(5).then(|| child("reopening-reader"));
            let (mut writer, mut lines) = child(["writer", "turn-taker"][kill as usize / 4 % 2]);
            // Some kills come while it recovers the database, and the rest once it is writing.
            let mut printed: Vec<_> = lines.by_ref().take(kill as usize % 4).collect();
            drop(doomed_reader);
            std::thread::sleep(Duration::from_micros(random.u64(..30_000)));
            writer.kill();
            printed.extend(lines);
            assert!(
                printed.iter().all(|line| line.starts_with("step")),
                "{printed:?}"
            );

            let returned = last_step(&printed).unwrap_or(model.steps);
            let graph = own.refresh().unwrap();
            let steps = steps_of(&graph);
            assert!(
                steps == returned || steps == returned + 1,
                "{steps} steps are there, and {returned} returned"
            );
            (model.steps..steps).for_each(|_| model.advance(seed, None).unwrap());
            model.assert_is(&graph);
        }
        // Each reader must still be well, and get to one more step.
        model
            .advance(seed, Some(&Database::open(folder.path()).unwrap()))
            .unwrap();
        let last = format!("step {}", model.steps);
        for (_reader, lines) in readers {
            let mut lines = lines.inspect(|line| assert!(line.starts_with("step"), "{line}"));
            checked += 1 + lines.position(|line| line == last).expect("a reader died");
        }
        acknowledged += model.steps;
    }
    println!("{kills} kills, {acknowledged} steps, {checked} states checked by readers");
}

#[test]
fn a_read_only_handle_moves_on_and_its_snapshots_do_not() {
    let folder = tempfile::tempdir().unwrap();
    let writer = Database::create(folder.path()).unwrap();
    let reader = Database::open_read_only(folder.path()).unwrap();
    let empty = reader.snapshot();
    load_random(&writer, 2000);
    let loaded = reader.snapshot();

    let mut transaction = writer.transaction().unwrap();
    transaction.insert("a", "p", "b").unwrap();
    assert_eq!(reader.count("p").unwrap(), 1000);
    transaction.commit().unwrap();
    assert_eq!(reader.count("p").unwrap(), 1001);

    writer.compact().unwrap();
    drop(writer);
    assert_eq!(reader.count("p").unwrap(), 1001);
    assert_eq!(empty.count("_").unwrap(), 0);
    assert_eq!(loaded.query("p").unwrap().map(Result::unwrap).count(), 1000);
    assert_eq!(loaded.verify().unwrap(), [""; 0]);
}

#[test]
fn a_reader_changes_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let writer = Database::create(folder.path()).unwrap();
    writer.execute("INSERT DATA { a p b }").unwrap();
    let state = || {
        let mut paths = files(folder.path(), "");
        paths.sort();
        let read = |path| (std::fs::read(&path).unwrap(), path);
        (
            Vec::from_iter(paths.into_iter().map(read)),
            folder.path().metadata().unwrap().modified().unwrap(),
        )
    };
    let before = state();
    assert_eq!(
        Database::open_read_only(folder.path())
            .unwrap()
            .count("p")
            .unwrap(),
        1
    );
    assert!(state() == before);
}

#[test]
fn a_reader_takes_up_a_backup_that_is_restored_in_its_place() {
    let folder = tempfile::tempdir().unwrap();
    let [path, backup] = ["db", "backup"].map(|name| folder.path().join(name));
    let writer = Database::create(&path).unwrap();
    writer.execute("INSERT DATA { a p b }").unwrap();
    writer.snapshot().backup(&backup).unwrap();
    writer.execute("INSERT DATA { a p c }").unwrap();
    drop(writer);

    let reader = Database::open_read_only(&path).unwrap();
    std::fs::remove_dir_all(&path).unwrap();
    assert_eq!(reader.count("a p ?x").unwrap(), 2);
    std::fs::rename(&backup, &path).unwrap();
    assert_eq!(reader.count("a p ?x").unwrap(), 1);
}

#[test]
fn writers_take_turns_and_one_that_will_not_wait_is_told_why() {
    let folder = tempfile::tempdir().unwrap();
    let first = Database::create(folder.path()).unwrap();
    let error = Options::new()
        .wait(Duration::ZERO)
        .open(folder.path())
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Locked);
    assert!(
        error.to_string().contains("another writer") && error.to_string().contains("--wait"),
        "{error}"
    );

    std::thread::scope(|scope| {
        for writer in 0..4 {
            let path = folder.path();
            scope.spawn(move || {
                for turn in 0..5 {
                    let db = Options::new().wait(Duration::MAX).open(path).unwrap();
                    db.execute(&format!("INSERT DATA {{ w{writer} took t{turn} }}"))
                        .unwrap();
                }
            });
        }
        drop(first);
    });
    assert_eq!(
        Database::open_read_only(folder.path())
            .unwrap()
            .count("took")
            .unwrap(),
        20
    );
}
