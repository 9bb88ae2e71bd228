//! Writers that are killed, or run out of room.

use std::time::Duration;

use wendb::Database;

use crate::children::{last_step, play_part_if_asked, start};
use crate::model::{Model, steps_of};

#[test]
fn a_writer_killed_at_any_moment_loses_no_commit_and_leaves_none_in_part() {
    play_part_if_asked();
    let (mut random, mut staged) = (fastrand::Rng::with_seed(1), 0);
    for seed in 0..20 {
        let (folder, mut model) = (tempfile::tempdir().unwrap(), Model::default());
        for kill in 0..12 {
            let test =
                "crashes::a_writer_killed_at_any_moment_loses_no_commit_and_leaves_none_in_part";
            let (mut child, mut lines) = start("writer", test, "", seed, folder.path());
            // Some kills come while it creates or recovers the database, and the rest once it is
            // writing.
            let mut printed: Vec<_> = lines.by_ref().take(usize::from(kill % 6 > 0)).collect();
            std::thread::sleep(Duration::from_micros(random.u64(..40_000)));
            child.kill();
            printed.extend(lines);
            assert!(
                printed.iter().all(|line| line.starts_with("step")),
                "{printed:?}"
            );

            let returned = last_step(&printed).unwrap_or(model.steps);
            staged += usize::from(folder.path().join("staging").exists());
            let db = if kill % 2 == 0 {
                Database::create(folder.path())
            } else {
                Database::open_read_only(folder.path())
            }
            .unwrap();
            let steps = steps_of(&db.snapshot());
            assert!(
                steps == returned || steps == returned + 1,
                "{steps} steps are there, and {returned} returned"
            );
            (model.steps..steps).for_each(|_| model.advance(seed, None).unwrap());
            model.assert_is(&db.snapshot());
            assert!(!folder.path().join("staging").exists());
        }
    }
    assert!(staged > 0, "no kill fell in a load or compaction");
}

/// A limit on the size of files fails writes as a full disk does, and needs no privilege.
#[test]
fn a_full_disk_is_an_error_and_the_database_keeps_what_it_had() {
    play_part_if_asked();
    for (seed, blocks) in [(1, 20), (2, 130), (3, 200), (4, 400)] {
        let (folder, test) = (
            tempfile::tempdir().unwrap(),
            "crashes::a_full_disk_is_an_error_and_the_database_keeps_what_it_had",
        );
        drop(Database::create(folder.path()).unwrap());
        let (mut child, lines) = start(
            "writer",
            test,
            &format!("trap '' XFSZ; ulimit -f {blocks};"),
            seed,
            folder.path(),
        );
        let printed: Vec<_> = lines.take(2000).collect();
        child.kill();
        let failure = printed.last().unwrap();
        assert!(
            failure.starts_with("failed Io") && failure.contains("File too large"),
            "{failure}"
        );

        let (db, mut model) = (
            Database::open(folder.path()).unwrap(),
            Model::after(seed, last_step(&printed).unwrap_or(0)),
        );
        model.assert_is(&db.snapshot());
        model.advance(seed, Some(&db)).unwrap();
        model.assert_is(&db.snapshot());
    }
}
