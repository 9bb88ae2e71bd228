//! Writers that are killed, or run out of room. The writer is this test program, run again.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use wendb::{Database, ErrorKind};

use crate::model::{Model, steps_of};

const WRITER: &str = "WENDB_TEST_WRITER";

/// In a writer, takes steps for ever, and prints each once it has returned.
fn write_if_asked() {
    let Ok(order) = std::env::var(WRITER) else {
        return;
    };
    let (seed, path) = order.split_once(' ').unwrap();
    let run = || -> wendb::Result<()> {
        let (seed, db) = (seed.parse().unwrap(), Database::create(path)?);
        let mut model = Model::after(seed, steps_of(&db.snapshot()));
        loop {
            println!("\nstep {}", model.steps);
            model.advance(seed, Some(&db))?;
        }
    };
    let error = run().unwrap_err();
    println!("\nfailed {:?} {error}", error.kind());
    std::process::exit(0);
}

/// Runs `test` as a writer, after the shell commands in `setup`.
fn start_writer(
    test: &str,
    setup: &str,
    seed: u64,
    path: &Path,
) -> (Child, impl Iterator<Item = String> + use<>) {
    let mut command = Command::new("sh");
    command
        .arg("-c")
        .arg(format!(
            "{setup} exec \"$0\" --exact crashes::{test} --nocapture"
        ))
        .arg(std::env::current_exe().unwrap());
    let mut child = command
        .env(WRITER, format!("{seed} {}", path.display()))
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let lines = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    (
        child,
        lines.filter(|line| line.starts_with("step ") || line.starts_with("failed ")),
    )
}

fn last_step(lines: &[String]) -> Option<u64> {
    lines
        .iter()
        .rev()
        .find_map(|line| line.strip_prefix("step ")?.parse().ok())
}

#[test]
fn a_writer_killed_at_any_moment_loses_no_commit_and_leaves_none_in_part() {
    write_if_asked();
    let (mut random, mut staged) = (fastrand::Rng::with_seed(1), 0);
    for seed in 0..20 {
        let (folder, mut model) = (tempfile::tempdir().unwrap(), Model::default());
        for kill in 0..12 {
            let test = "a_writer_killed_at_any_moment_loses_no_commit_and_leaves_none_in_part";
            let (mut child, mut lines) = start_writer(test, "", seed, folder.path());
            // Some kills come while it creates or recovers the database, and the rest once it is writing.
            let mut printed: Vec<_> = lines.by_ref().take(usize::from(kill % 6 > 0)).collect();
            std::thread::sleep(Duration::from_micros(random.u64(..40_000)));
            child.kill().unwrap();
            child.wait().unwrap();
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
    write_if_asked();
    for (seed, blocks) in [(1, 20), (2, 130), (3, 200), (4, 400)] {
        let (folder, test) = (
            tempfile::tempdir().unwrap(),
            "a_full_disk_is_an_error_and_the_database_keeps_what_it_had",
        );
        drop(Database::create(folder.path()).unwrap());
        let (mut child, lines) = start_writer(
            test,
            &format!("trap '' XFSZ; ulimit -f {blocks};"),
            seed,
            folder.path(),
        );
        let printed: Vec<_> = lines.take(2000).collect();
        child.kill().unwrap();
        child.wait().unwrap();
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

#[test]
fn a_reader_in_another_process_is_told_of_the_writer() {
    write_if_asked();
    let folder = tempfile::tempdir().unwrap();
    let (mut child, mut lines) = start_writer(
        "a_reader_in_another_process_is_told_of_the_writer",
        "",
        0,
        folder.path(),
    );
    lines.next().unwrap();
    let outcome = Database::open_read_only(folder.path());
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(outcome.is_err_and(|error| error.kind() == ErrorKind::Locked
        && error.to_string().contains("being written elsewhere")));
}
