//! Fails each I/O call of a commit in turn, and then checks the database against a model. A call
//! fails once as on a broken disk and once as on a full one, since RocksDB stops for good after the
//! first and recovers by itself from the second.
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

use std::collections::BTreeSet;
use std::ffi::{OsString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicI32, AtomicI64, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use libc::{EIO, ENOSPC, mode_t, off_t};
use wendb::{Database, ErrorKind, OnViolation, Options, Snapshot};

use fixtures::{FIRST_WRITE, assert_is_before_or_after_migration, fixture};
use model::{Model, copy_folder, steps_of};

/// How many more calls succeed before one fails. While it is negative, all succeed.
static COUNTDOWN: AtomicI64 = AtomicI64::new(-1);

/// The error that the call fails with.
static ERRNO: AtomicI32 = AtomicI32::new(EIO);

/// Runs just before the call fails, to do what another process might at that moment.
static ONLOOKER: Mutex<Option<Box<dyn FnMut() + Send>>> = Mutex::new(None);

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
                    if let Some(look) = &mut *ONLOOKER.lock().unwrap() {
                        look();
                    }
                    *libc::__errno_location() = ERRNO.load(SeqCst);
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
    open(path: *const c_char, flags: c_int, mode: mode_t) -> c_int, if may_fail_to_open(flags);
    open64(path: *const c_char, flags: c_int, mode: mode_t) -> c_int, if may_fail_to_open(flags);
    read(file: c_int, into: *mut c_void, bytes: usize) -> isize, if may_fail_to_read();
    pread(file: c_int, into: *mut c_void, bytes: usize, at: off_t) -> isize, if may_fail_to_read() && is_survivable(file, at);
    pread64(file: c_int, into: *mut c_void, bytes: usize, at: off_t) -> isize, if may_fail_to_read();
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

/// A full disk can still be read.
fn may_fail_to_read() -> bool {
    ERRNO.load(SeqCst) != ENOSPC
}

fn may_fail_to_open(flags: c_int) -> bool {
    flags & libc::O_CREAT != 0 || may_fail_to_read()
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

/// Runs `work` with its call number `call` failing with `errno`. Also says whether it made that many.
fn with_failure<T>(call: i64, errno: c_int, work: impl FnOnce() -> T) -> (T, bool) {
    ERRNO.store(errno, SeqCst);
    COUNTDOWN.store(call, SeqCst);
    let outcome = work();
    (outcome, COUNTDOWN.swap(-1, SeqCst) < 0)
}

/// Calls `attempt` with the number of each call in turn, for each error. It says whether its work
/// made that many calls.
fn for_each_failure(mut attempt: impl FnMut(i64, c_int) -> bool) {
    for errno in [EIO, ENOSPC] {
        let calls = (0..).take_while(|&call| attempt(call, errno)).count();
        assert!(calls > 10, "{calls}");
    }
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

/// The database at `path` must be at one of the `steps`, whole, and take the next step. Returns its
/// state after that.
#[track_caller]
fn assert_recovers(path: &Path, steps: std::ops::RangeInclusive<u64>) -> Model {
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
    model
}

/// A reader beside the writer, which looks at the moment of the failure.
struct Onlooker {
    reader: Arc<Database>,
    seen: Receiver<wendb::Result<Snapshot>>,
}

impl Onlooker {
    fn of(path: &Path) -> Onlooker {
        let reader = Arc::new(options().open_read_only(path).unwrap());
        let (sender, seen) = channel();
        let own = reader.clone();
        *ONLOOKER.lock().unwrap() = Some(Box::new(move || sender.send(own.refresh()).unwrap()));
        Onlooker { reader, seen }
    }

    /// What it saw, if a call has failed. It looks no more after this.
    fn seen(&self) -> Option<Snapshot> {
        *ONLOOKER.lock().unwrap() = None;
        Some(self.seen.try_recv().ok()?.unwrap())
    }
}

/// Waits until RocksDB has recovered from a full disk, if it is doing so. That happens in a thread
/// of its own, which closing the database would cancel. `threads` are those from before.
fn wait_for_recovery(threads: &BTreeSet<OsString>) {
    for _ in 0..60_000 {
        if running_threads().is_subset(threads) {
            return;
        }
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    panic!("RocksDB's recovery never ends");
}

/// This test's thread and those that it has started, which share its name. RocksDB's lasting
/// threads have other names.
fn running_threads() -> BTreeSet<OsString> {
    let name = |thread: &Path| std::fs::read(thread.join("comm")).ok();
    let own = name(Path::new("/proc/thread-self"));
    let threads = std::fs::read_dir("/proc/self/task").unwrap().flatten();
    let alike = threads.filter(|thread| name(&thread.path()) == own);
    alike.map(|thread| thread.file_name()).collect()
}

fn add_and_remove_a_node(db: &Database) -> wendb::Result<()> {
    for is_present in [true, false] {
        let mut transaction = db.transaction()?;
        transaction.on_violation(OnViolation::Warn);
        match is_present {
            true => transaction.add_node("spare")?,
            false => transaction.remove_node("spare")?,
        }
        transaction.commit()?;
    }
    Ok(())
}

/// How a write went.
struct Trial {
    has_failed: bool,
    /// Whether it made enough calls for the chosen one to be among them.
    was_reached: bool,
}

/// Takes the next step in a copy of `original`, which is at `before`, with one call failing.
fn try_step(original: &Path, before: &Model, call: i64, errno: c_int) -> Trial {
    let copy = copy_of(original);
    let db = options().open(copy.path()).unwrap();
    // RocksDB's recovery deletes the log only if an earlier commit is in it.
    if errno == ENOSPC {
        add_and_remove_a_node(&db).unwrap();
    }
    let onlooker = Onlooker::of(copy.path());
    let threads = running_threads();
    let mut model = before.clone();
    let (outcome, was_reached) = with_failure(call, errno, || model.advance(SEED, Some(&db)));
    let seen = onlooker.seen();
    wait_for_recovery(&threads);

    // The handle shows what it acknowledged, and a further commit builds on exactly that.
    model.assert_is(&db.snapshot());
    let is_stuck = model.advance(SEED, Some(&db)).is_err();
    model.assert_is(&db.snapshot());
    drop(db);
    assert!(was_reached || (outcome.is_ok() && !is_stuck));

    // What the reader saw, and so a backup of that, must be a state that the database has kept.
    let mut least_steps = model.steps;
    if let Some(seen) = seen.filter(|seen| steps_of(seen) > before.steps) {
        let backup = tempfile::tempdir().unwrap();
        seen.backup(backup.path()).unwrap();
        let backup = options().open_read_only(backup.path()).unwrap();
        let after = Model::after(SEED, before.steps + 1);
        after.assert_is(&seen);
        after.assert_is(&backup.snapshot());
        least_steps = least_steps.max(after.steps);
    }
    let recovered = assert_recovers(copy.path(), least_steps..=model.steps + u64::from(is_stuck));
    assert_eq!(
        steps_of(&onlooker.reader.refresh().unwrap()),
        recovered.steps
    );
    Trial {
        has_failed: outcome.is_err(),
        was_reached,
    }
}

#[test]
fn whichever_call_of_a_commit_fails_the_database_stays_right() {
    let failed_commits = fail_each_call_of_each_kind_of_commit(EIO);
    assert!(failed_commits > 50, "{failed_commits}");
}

#[test]
fn whichever_call_of_a_commit_finds_the_disk_full_the_database_stays_right() {
    let failed_commits = fail_each_call_of_each_kind_of_commit(ENOSPC);
    assert!(failed_commits > 25, "{failed_commits}");
}

/// Returns how many commits failed.
fn fail_each_call_of_each_kind_of_commit(errno: c_int) -> usize {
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
                let trial = try_step(original.path(), &before, call, errno);
                failed_commits += usize::from(trial.has_failed);
                if !trial.was_reached {
                    break;
                }
            }
        }
        before
            .advance(SEED, Some(&options().create(original.path()).unwrap()))
            .unwrap();
    }
    failed_commits
}

#[test]
fn a_rebuild_after_the_disk_was_full_works_or_asks_for_a_new_handle() {
    let _turn = take_turn();
    let mut refusals = 0;
    for call in 0.. {
        let folder = tempfile::tempdir().unwrap();
        let db = options().create(folder.path()).unwrap();
        db.execute("INSERT DATA { a p b }").unwrap();
        let threads = running_threads();
        let (_, was_reached) = with_failure(call, ENOSPC, || db.compact());
        wait_for_recovery(&threads);
        if let Err(error) = db.compact() {
            assert_eq!(error.kind(), ErrorKind::Io, "{error}");
            refusals += usize::from(error.to_string().contains("open the database again"));
        }
        drop(db);
        let db = options().open(folder.path()).unwrap();
        db.compact().unwrap();
        assert!(db.snapshot().contains_edge("a", "p", "b").unwrap());
        if !was_reached {
            break;
        }
    }
    assert!(refusals > 5, "{refusals}");
}

#[test]
fn whichever_call_of_a_migration_fails_one_format_is_left_whole() {
    let _turn = take_turn();
    let mut left_unmigrated = 0;
    for_each_failure(|call, errno| {
        let trial = try_migration(1, call, errno);
        left_unmigrated += usize::from(trial.has_failed);
        trial.was_reached
    });
    assert!(left_unmigrated > 40, "{left_unmigrated}");
    // From format 2 it is one small commit, and then the marker.
    for errno in [EIO, ENOSPC] {
        let trials = (0..).map(|call| try_migration(2, call, errno));
        let trials = Vec::from_iter(trials.take_while(|trial| trial.was_reached));
        assert!(trials.iter().any(|trial| trial.has_failed));
    }
}

/// Makes the first write to the fixture of format `old`, with one call failing.
fn try_migration(old: u32, call: i64, errno: c_int) -> Trial {
    let copy = fixture(old);
    let db = options().open(copy.path()).unwrap();
    let threads = running_threads();
    let (outcome, was_reached) = with_failure(call, errno, || db.execute(FIRST_WRITE));
    wait_for_recovery(&threads);
    drop(db);
    let is_migrated = assert_is_before_or_after_migration(copy.path(), old);
    assert!(is_migrated || outcome.is_err());
    assert!(was_reached || outcome.is_ok());
    Trial {
        has_failed: !is_migrated,
        was_reached,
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
    for_each_failure(|call, errno| {
        let copy = copy_of(crashed.path());
        let (outcome, was_reached) =
            with_failure(call, errno, || options().open(copy.path()).map(drop));
        assert_recovers(copy.path(), 12..=12);
        assert!(was_reached || outcome.is_ok());
        was_reached
    });
}

#[test]
fn whichever_call_of_a_backup_fails_it_is_whole_or_absent() {
    let _turn = take_turn();
    let original = tempfile::tempdir().unwrap();
    let db = options().create(original.path()).unwrap();
    let mut model = Model::default();
    (0..4).for_each(|_| model.advance(SEED, Some(&db)).unwrap());
    let reader = options().open_read_only(original.path()).unwrap();
    for_each_failure(|call, errno| {
        let parent = tempfile::tempdir().unwrap();
        let copy = parent.path().join("copy");
        let (outcome, was_reached) = with_failure(call, errno, || reader.snapshot().backup(&copy));
        if outcome.is_ok() || copy.exists() {
            model.assert_is(&options().open_read_only(&copy).unwrap().snapshot());
        }
        assert!(was_reached || outcome.is_ok());
        was_reached
    });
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
        let (outcome, was_reached) = with_failure(call, EIO, || read_all(&db));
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
