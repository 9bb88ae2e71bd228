//! Fails each I/O call of a commit in turn, and then checks the database against a model.
//!
//! This program defines `read`, `write`, `fsync` and their kin itself. The linker prefers those to
//! the C library's, for RocksDB too, and each passes the call on unless its number has come up.

#![cfg(all(target_os = "linux", target_env = "gnu"))]
// Standing in for C functions is a foreign interface.
#![allow(unsafe_code)]

#[path = "durability/fixtures.rs"]
mod fixtures;
#[path = "durability/model.rs"]
mod model;

use std::ffi::{c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicI64, AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};

use libc::{mode_t, off_t};
use wendb::{Database, ErrorKind, Options};

use fixtures::{FIRST_WRITE, assert_is_before_or_after_migration, fixture};
use model::{Model, copy_folder, steps_of};

/// How many more calls succeed before one fails. While it is negative, all succeed.
static COUNTDOWN: AtomicI64 = AtomicI64::new(-1);

/// What has been given to `fsync`, while a test wants to know.
static SYNCED: Mutex<Option<Vec<PathBuf>>> = Mutex::new(None);

/// The countdown is the whole process's, so the tests take turns.
fn take_turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

macro_rules! stand_in {
    ($($name:ident($($argument:ident: $of:ty),*) -> $result:ty $(, if $counts:expr)?;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($argument: $of),*) -> $result {
            static REAL: AtomicUsize = AtomicUsize::new(0);
            // SAFETY: the name ends in a zero byte and is that of a C function with this signature,
            // which gets the caller's own arguments. `errno` is the calling thread's.
            unsafe {
                if $($counts &&)? COUNTDOWN.fetch_sub(1, SeqCst) == 0 {
                    // The test shows this only if it fails.
                    eprintln!("failing {}", stringify!($name));
                    *libc::__errno_location() = libc::EIO;
                    return -1;
                }
                if REAL.load(SeqCst) == 0 {
                    let name = concat!(stringify!($name), "\0");
                    REAL.store(libc::dlsym(libc::RTLD_NEXT, name.as_ptr().cast()) as usize, SeqCst);
                }
                let real: unsafe extern "C" fn($($of),*) -> $result = std::mem::transmute(REAL.load(SeqCst));
                real($($argument),*)
            }
        }
    )*};
}

stand_in! {
    open(path: *const c_char, flags: c_int, mode: mode_t) -> c_int;
    open64(path: *const c_char, flags: c_int, mode: mode_t) -> c_int;
    read(file: c_int, into: *mut c_void, bytes: usize) -> isize;
    pread(file: c_int, into: *mut c_void, bytes: usize, at: off_t) -> isize, if is_survivable(file, at);
    pread64(file: c_int, into: *mut c_void, bytes: usize, at: off_t) -> isize;
    write(file: c_int, from: *const c_void, bytes: usize) -> isize, if is_ours(file);
    fsync(file: c_int) -> c_int, if note_sync(file);
    fdatasync(file: c_int) -> c_int;
    ftruncate(file: c_int, bytes: off_t) -> c_int;
    mkdir(path: *const c_char, mode: mode_t) -> c_int;
    link(from: *const c_char, to: *const c_char) -> c_int;
    rename(from: *const c_char, to: *const c_char) -> c_int;
    unlink(path: *const c_char) -> c_int;
}

fn path_of(file: c_int) -> PathBuf {
    std::fs::read_link(format!("/proc/self/fd/{file}")).unwrap_or_default()
}

/// Leaves out the test's own output, and RocksDB's `LOG`: Debian's build aborts if that fails.
fn is_ours(file: c_int) -> bool {
    file > 2 && COUNTDOWN.load(SeqCst) >= 0 && !path_of(file).ends_with("LOG")
}

/// Leaves out RocksDB's reads of a table that it is about to take in, but for the first block. It
/// aborts if it cannot read the last, which to the database is the same as a kill.
fn is_survivable(file: c_int, at: off_t) -> bool {
    at == 0 || !path_of(file).iter().any(|part| part == "staging")
}

fn note_sync(file: c_int) -> bool {
    if let Some(synced) = &mut *SYNCED.lock().unwrap() {
        synced.push(path_of(file));
    }
    true
}

/// Runs `work` with its call number `call` failing. Also says whether it made that many.
fn with_failure<T>(call: i64, work: impl FnOnce() -> T) -> (T, bool) {
    COUNTDOWN.store(call, SeqCst);
    let outcome = work();
    (outcome, COUNTDOWN.swap(-1, SeqCst) < 0)
}

/// A small budget leaves RocksDB little cache, so that more of its reads reach the disk.
fn options() -> Options {
    Options::new().memory(2 << 20).threads(1)
}

const SEED: u64 = 6;

fn copy_of(folder: &Path) -> tempfile::TempDir {
    let copy = tempfile::tempdir().unwrap();
    copy_folder(folder, copy.path());
    copy
}

/// The database at `path` must be at one of the `steps`, whole, and take the next step.
#[track_caller]
fn assert_recovers(path: &Path, steps: std::ops::RangeInclusive<u64>) {
    let db = options().open(path).unwrap();
    let mut model = Model::after(SEED, steps_of(&db.snapshot()));
    assert!(
        steps.contains(&model.steps),
        "{} is not in {steps:?}",
        model.steps
    );
    model.assert_is(&db.snapshot());
    model.advance(SEED, Some(&db)).unwrap();
    model.assert_is(&db.snapshot());
}

#[test]
fn whichever_call_of_a_commit_fails_the_database_stays_right() {
    let _turn = take_turn();
    let original = tempfile::tempdir().unwrap();
    let mut before = Model::default();
    let mut kinds_tried = Vec::new();
    let mut failed_commits = 0;
    while kinds_tried.len() < 4 {
        let kind = std::mem::discriminant(&before.next_step(SEED));
        // The first steps only give the graph some size.
        if before.steps >= 10 && !kinds_tried.contains(&kind) {
            kinds_tried.push(kind);
            for call in 0.. {
                let copy = copy_of(original.path());
                let db = options().open(copy.path()).unwrap();
                let mut model = before.clone();
                let (outcome, was_reached) = with_failure(call, || model.advance(SEED, Some(&db)));
                failed_commits += usize::from(outcome.is_err());
                // The handle shows what it acknowledged, and a further commit builds on exactly
                // that.
                model.assert_is(&db.snapshot());
                let is_stuck = model.advance(SEED, Some(&db)).is_err();
                model.assert_is(&db.snapshot());
                drop(db);
                assert_recovers(copy.path(), model.steps..=model.steps + u64::from(is_stuck));
                if !was_reached {
                    assert!(outcome.is_ok() && !is_stuck);
                    break;
                }
            }
        }
        before
            .advance(SEED, Some(&options().create(original.path()).unwrap()))
            .unwrap();
    }
    assert!(failed_commits > 50, "{failed_commits}");
}

#[test]
fn whichever_call_of_a_migration_fails_one_format_is_left_whole() {
    let _turn = take_turn();
    let mut left_unmigrated = 0;
    for call in 0.. {
        let copy = fixture(1);
        let db = options().open(copy.path()).unwrap();
        let (outcome, was_reached) = with_failure(call, || db.execute(FIRST_WRITE));
        drop(db);
        let is_migrated = assert_is_before_or_after_migration(copy.path());
        assert!(is_migrated || outcome.is_err());
        left_unmigrated += usize::from(!is_migrated);
        if !was_reached {
            assert!(outcome.is_ok() && left_unmigrated > 20, "{left_unmigrated}");
            break;
        }
    }
}

#[test]
fn whichever_call_of_recovering_and_closing_fails_nothing_is_lost() {
    let _turn = take_turn();
    let live = tempfile::tempdir().unwrap();
    let db = options().create(live.path()).unwrap();
    let mut model = Model::default();
    (0..12).for_each(|_| model.advance(SEED, Some(&db)).unwrap());
    let crashed = copy_of(live.path());
    drop(db);
    for call in 0.. {
        let copy = copy_of(crashed.path());
        let (outcome, was_reached) = with_failure(call, || options().open(copy.path()).map(drop));
        assert_recovers(copy.path(), 12..=12);
        if !was_reached {
            assert!(outcome.is_ok() && call > 20);
            break;
        }
    }
}

#[test]
fn a_read_that_fails_once_is_an_error_once() {
    let _turn = take_turn();
    let folder = tempfile::tempdir().unwrap();
    let db = options().create(folder.path()).unwrap();
    let mut model = Model::default();
    while db.snapshot().schema().unwrap().is_none() || model.steps < 20 {
        model.advance(SEED, Some(&db)).unwrap();
    }
    drop(db);
    let read_all = |db: &Database| {
        let graph = db.refresh()?;
        Ok::<_, wendb::Error>((
            model.matches(&graph)?,
            graph.count("?x [is Leaf] ?x")?,
            graph.verify()?,
        ))
    };
    let expected = read_all(&options().open_read_only(folder.path()).unwrap()).unwrap();
    for call in 0.. {
        let db = options().open_read_only(folder.path()).unwrap();
        let (outcome, was_reached) = with_failure(call, || read_all(&db));
        match outcome {
            Ok(found) => assert_eq!(found, expected),
            Err(error) => assert_eq!(error.kind(), ErrorKind::Io, "{error}"),
        }
        assert_eq!(read_all(&db).unwrap(), expected);
        if !was_reached {
            assert!(call > 3, "{call}");
            break;
        }
    }
}

#[test]
fn every_new_folder_of_a_database_or_a_backup_is_synced_into_its_parent() {
    let _turn = take_turn();
    let folder = tempfile::tempdir().unwrap();
    let top = folder.path().canonicalize().unwrap();
    let assert_syncs_up_from = |path: &Path, make: &dyn Fn(&Path)| {
        *SYNCED.lock().unwrap() = Some(Vec::new());
        make(path);
        let synced = SYNCED.lock().unwrap().take().unwrap();
        for parent in path
            .ancestors()
            .skip(1)
            .take_while(|parent| parent.starts_with(&top))
        {
            assert!(
                synced.iter().any(|other| other == parent),
                "{parent:?} is not in {synced:?}"
            );
        }
    };
    let db = top.join("a/b/db");
    assert_syncs_up_from(&db, &|path| drop(Database::create(path).unwrap()));
    let graph = Database::open_read_only(&db).unwrap().snapshot();
    assert_syncs_up_from(&top.join("c/d/copy"), &|path| graph.backup(path).unwrap());
}
