//! Histories of writes in one process.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};

use wendb::{Database, Durability, Options};

use crate::model::{Model, rows, steps_of};

#[test]
fn random_histories_match_the_model_and_keep_typed_answers_right() {
    for seed in 0..4 {
        let (folder, mut model) = (tempfile::tempdir().unwrap(), Model::default());
        for _ in 0..4 {
            let db = Options::new()
                .durability(Durability::Buffered)
                .create(folder.path())
                .unwrap();
            for _ in 0..15 {
                model.advance(seed, Some(&db)).unwrap();
                model.assert_is(&db.snapshot());
                for statement in [
                    "p/[not q]/^r",
                    "?x [not _] ?x",
                    "?x [r/p or not ^q] ?x",
                    "n0 (_[_/_])+ ?x",
                    "n1 ~p ?x",
                ] {
                    assert_eq!(
                        rows(&db.snapshot(), statement, true).unwrap(),
                        rows(&db.snapshot(), statement, false).unwrap(),
                        "{statement}"
                    );
                }
            }
        }
    }
}

#[test]
fn readers_and_backups_each_see_one_committed_state_while_a_writer_commits() {
    let (db, done, mut model) = (
        Database::temporary().unwrap(),
        AtomicBool::new(false),
        Model::default(),
    );
    let states: Vec<Model> = (0..=60).map(|steps| Model::after(9, steps)).collect();
    std::thread::scope(|scope| {
        let read = |copying: bool| {
            let (db, done, states) = (db.clone(), &done, &states);
            scope.spawn(move || {
                let mut seen = BTreeSet::new();
                while !done.load(Ordering::Relaxed) {
                    let (mut graph, folder) = (db.snapshot(), tempfile::tempdir().unwrap());
                    if copying {
                        graph.backup(folder.path().join("copy")).unwrap();
                        graph = Database::open_read_only(folder.path().join("copy"))
                            .unwrap()
                            .snapshot();
                    }
                    states[steps_of(&graph) as usize].assert_is(&graph);
                    seen.insert(steps_of(&graph));
                }
                seen.len()
            })
        };
        let readers = [read(false), read(false), read(true)];
        let written = (0..60).try_for_each(|_| model.advance(9, Some(&db)));
        done.store(true, Ordering::Relaxed);
        written.unwrap();
        assert!(
            readers
                .into_iter()
                .map(|reader| reader.join().unwrap())
                .sum::<usize>()
                > 3
        );
    });
}
