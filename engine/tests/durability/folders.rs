//! Paths that change their meaning, first loads that fail, and where backups go.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::Duration;

use wendb::{Cancel, Database, ErrorKind, Options};

use crate::{files, load_random};

fn with_edge(path: &Path, label: &str) -> Database {
    let db = Database::create(path).unwrap();
    db.execute(&format!("INSERT DATA {{ a {label} b }}"))
        .unwrap();
    db
}

#[track_caller]
fn assert_has_edges(path: &Path, edges: u64) {
    let graph = Database::open(path).unwrap().snapshot();
    assert_eq!(
        (graph.stats().unwrap().edges, graph.verify().unwrap()),
        (edges, Vec::new())
    );
}

/// Writes in each way that opens new files, and closes.
fn add_101_edges(db: Database) {
    db.execute("INSERT DATA { c own d }").unwrap();
    load_random(&db, 100);
    db.compact().unwrap();
}

/// The other tests of this program use absolute paths, so they do not mind the change of directory.
#[test]
fn a_relative_path_keeps_its_meaning_after_a_change_of_directory() {
    let folder = tempfile::tempdir().unwrap();
    let [here, there] = ["here", "there"].map(|name| folder.path().join(name));
    drop(with_edge(&there.join("db"), "other"));
    fs::create_dir(&here).unwrap();
    let home = std::env::current_dir().unwrap();
    std::env::set_current_dir(&here).unwrap();
    let db = with_edge(Path::new("db"), "own");
    let reader = Database::open_read_only("db").unwrap();
    std::env::set_current_dir(&there).unwrap();
    add_101_edges(db);
    let seen = reader.snapshot().stats().unwrap().edges;
    std::env::set_current_dir(home).unwrap();
    assert_eq!(seen, 102);
    assert_has_edges(&here.join("db"), 102);
    assert_has_edges(&there.join("db"), 1);
}

#[cfg(target_os = "linux")]
#[test]
fn a_writer_stays_with_its_folder_when_another_takes_the_name() {
    let folder = tempfile::tempdir().unwrap();
    let [path, moved] = ["db", "moved"].map(|name| folder.path().join(name));
    let db = with_edge(&path, "own");
    fs::rename(&path, &moved).unwrap();
    drop(with_edge(&path, "other"));
    add_101_edges(db);
    assert_has_edges(&moved, 102);
    assert_has_edges(&path, 1);
}

#[test]
fn a_commit_to_a_deleted_database_fails() {
    let folder = tempfile::tempdir().unwrap();
    let db = with_edge(&folder.path().join("db"), "p");
    fs::remove_dir_all(db.path()).unwrap();
    assert_eq!(
        db.execute("INSERT DATA { c p d }").unwrap_err().kind(),
        ErrorKind::NoDatabase
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_path_that_is_not_utf8_works() {
    use std::os::unix::ffi::OsStrExt;
    let folder = tempfile::tempdir().unwrap();
    let odd = folder.path().join(std::ffi::OsStr::from_bytes(b"caf\xE9"));
    let db = with_edge(&odd.join("db"), "own");
    db.snapshot().backup(odd.join("copy")).unwrap();
    add_101_edges(db);
    assert_has_edges(&odd.join("db"), 102);
    assert_has_edges(&odd.join("copy"), 1);
    assert_eq!(files(folder.path(), ""), [odd]);
}

#[test]
fn a_writer_that_waits_for_a_failing_first_load_creates_the_database_itself() {
    let mut random = fastrand::Rng::with_seed(11);
    for _ in 0..20 {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new/db");
        let first = Database::create(&path).unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                load_random(
                    &Options::new().wait(Duration::MAX).create(&path).unwrap(),
                    10,
                )
            });
            std::thread::sleep(Duration::from_micros(random.u64(..5_000)));
            first.discard_if_unused();
        });
        assert_has_edges(&path, 10);
    }
}

#[test]
fn only_a_database_that_is_new_and_unused_is_discarded() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a/b/db");
    Database::create(&path).unwrap().discard_if_unused();
    assert!(files(folder.path(), "").is_empty());

    drop(Database::create(&path).unwrap());
    Database::create(&path).unwrap().discard_if_unused();
    assert_has_edges(&path, 0);

    let used = folder.path().join("used");
    with_edge(&used, "p").discard_if_unused();
    assert_has_edges(&used, 1);
}

#[test]
fn a_backup_is_as_private_as_its_target_or_else_its_original() {
    let folder = tempfile::tempdir().unwrap();
    let mode = |path: &Path| path.metadata().unwrap().permissions().mode() & 0o777;
    let [original, prepared, absent] =
        ["db", "prepared", "absent"].map(|name| folder.path().join(name));
    let db = with_edge(&original, "p");
    fs::create_dir(&prepared).unwrap();
    fs::set_permissions(&prepared, Permissions::from_mode(0o710)).unwrap();
    db.snapshot().backup(&prepared).unwrap();
    assert_eq!(mode(&prepared), 0o710);

    fs::set_permissions(&original, Permissions::from_mode(0o700)).unwrap();
    db.snapshot().backup(&absent).unwrap();
    assert_eq!(mode(&absent), 0o700);
}

#[test]
fn a_cancelled_backup_leaves_nothing_and_the_next_clears_up_after_a_killed_one() {
    let folder = tempfile::tempdir().unwrap();
    let graph = with_edge(&folder.path().join("db"), "p").snapshot();
    let backups = folder.path().join("backups");
    let cancel = Cancel::new();
    cancel.cancel();
    let error = graph
        .backup_with(backups.join("monday"), &cancel)
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    assert!(!backups.exists());

    let [killed, running] =
        [".wendb-backup-killed", ".wendb-backup-running"].map(|name| backups.join(name));
    fs::create_dir_all(killed.join("copy")).unwrap();
    fs::create_dir_all(&running).unwrap();
    let lock = fs::File::open(&running).unwrap();
    lock.lock().unwrap();
    graph.backup(backups.join("tuesday")).unwrap();
    assert!(!killed.exists() && running.exists());
    assert_eq!(files(&backups, "").len(), 2);
}
