//! Being the writer only while writing.
//!
//! A store that *takes turns* opens a [`Writer`] when it has something to write. Its *turn* lasts
//! until it closes that again. Opening and closing cost many commits' time, so the turn *lingers*
//! after a write, in case another follows. A thread ends it when none has, or when another process
//! is [waiting](super::waiting).
//!
//! Such a store never reads through its writer. Its snapshots are a [follower's](super::follower),
//! so a turn can end however many of them are held.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::waiting::is_anyone_waiting;
use super::writer::Writer;
use crate::Result;

/// How often a turn is checked for whether it should end.
const TICK: Duration = Duration::from_millis(10);

/// A busy turn lasts this long even if others wait. Otherwise two busy processes would spend their
/// time opening and closing.
const SHORTEST_BUSY_TURN: Duration = Duration::from_millis(100);

/// Where the system cannot show who waits, somebody is taken to once a turn has lasted this long.
const LONGEST_BLIND_TURN: Duration = Duration::from_secs(2);

/// For how many ticks a store lets those who are waiting go first. There is a limit because one of
/// them may be a stopped process.
const TICKS_OF_COURTESY: usize = 3;

/// The turns of one store. Dropping it ends the present one, as soon as no [`Hold`] is left.
pub(crate) struct Turns {
    shared: Arc<Shared>,
    /// The thread that watches the latest turn. Locked while a hold is taken.
    watcher: Mutex<Option<JoinHandle<()>>>,
}

struct Shared {
    state: Mutex<State>,
    turn_ended: Condvar,
    /// Whether there is a turn. It can be read while `state` is locked for a writer's closing.
    is_ours: AtomicBool,
}

struct State {
    turn: Option<Turn>,
    linger: Duration,
}

struct Turn {
    writer: Arc<Writer>,
    holds: usize,
    began: Instant,
    last_held: Instant,
    /// Whether another process was waiting at the last tick.
    is_wanted: bool,
}

impl Turn {
    fn is_over(&self, linger: Duration) -> bool {
        let idle = self.last_held.elapsed();
        let can_make_way = idle >= TICK || self.began.elapsed() >= SHORTEST_BUSY_TURN;
        self.holds == 0 && (idle >= linger || (self.is_wanted && can_make_way))
    }
}

impl Turns {
    /// Each turn will go on for `linger` after its last write.
    pub fn new(linger: Duration) -> Turns {
        Turns {
            shared: Arc::new(Shared {
                state: Mutex::new(State { turn: None, linger }),
                turn_ended: Condvar::new(),
                is_ours: AtomicBool::new(false),
            }),
            watcher: Mutex::default(),
        }
    }

    /// Whether it is this store's turn, so that no other process can commit.
    pub fn is_ours(&self) -> bool {
        self.shared.is_ours.load(Ordering::SeqCst)
    }

    /// Holds on to the present turn, or else begins one with the writer that `open` gives.
    pub fn hold(&self, open: impl FnOnce() -> Result<Arc<Writer>>) -> Result<Hold> {
        let mut watcher = self.watcher.lock();
        if let Some(hold) = self.hold_present_turn() {
            return Ok(hold);
        }
        watcher.take().map(JoinHandle::join);
        let writer = open()?;

        let mut state = self.shared.state.lock();
        state.turn = Some(Turn {
            writer,
            holds: 1,
            began: Instant::now(),
            last_held: Instant::now(),
            is_wanted: false,
        });
        self.shared.is_ours.store(true, Ordering::SeqCst);
        if !state.linger.is_zero() {
            let shared = self.shared.clone();
            let thread = std::thread::Builder::new().name("wendb-turn".into());
            *watcher = thread.spawn(move || shared.watch()).ok();
            // Without the thread, nothing would end a turn that lingers.
            if watcher.is_none() {
                state.linger = Duration::ZERO;
            }
        }
        Ok(Hold(self.shared.clone()))
    }

    fn hold_present_turn(&self) -> Option<Hold> {
        let mut state = self.shared.state.lock();
        let turn = state.turn.as_mut()?;
        // After an error of the disk a writer must be opened again, which the next turn does.
        if turn.holds == 0 && turn.writer.check_can_change_tables().is_err() {
            self.shared.end_turn(&mut state);
            return None;
        }
        turn.holds += 1;
        Some(Hold(self.shared.clone()))
    }

    /// From now on a turn ends with its last hold. One that has none ends before this returns.
    pub fn stop_lingering(&self) {
        let mut state = self.shared.state.lock();
        state.linger = Duration::ZERO;
        self.shared.end_turn_if_over(&mut state);
    }
}

impl Drop for Turns {
    fn drop(&mut self) {
        self.stop_lingering();
        if !self.is_ours() {
            self.watcher.get_mut().take().map(JoinHandle::join);
        }
    }
}

impl Shared {
    /// Returns when the present turn has ended.
    fn watch(&self) {
        let mut state = self.state.lock();
        loop {
            self.end_turn_if_over(&mut state);
            let Some(turn) = &mut state.turn else { return };
            turn.is_wanted = is_anyone_waiting(&turn.writer.rocks.folder.root)
                .unwrap_or_else(|_| turn.began.elapsed() >= LONGEST_BLIND_TURN);
            self.turn_ended.wait_for(&mut state, TICK);
        }
    }

    fn end_turn_if_over(&self, state: &mut State) {
        let linger = state.linger;
        if state.turn.as_ref().is_some_and(|turn| turn.is_over(linger)) {
            self.end_turn(state);
        }
    }

    fn end_turn(&self, state: &mut State) {
        // In this order, the store looks for other processes' commits before there can be any.
        self.is_ours.store(false, Ordering::SeqCst);
        state.turn = None;
        self.turn_ended.notify_all();
    }
}

/// Keeps a store's turn to write from ending, until it is dropped.
pub struct Hold(Arc<Shared>);

impl Hold {
    /// The result must be dropped before the hold is.
    pub(crate) fn writer(&self) -> Arc<Writer> {
        let state = self.0.state.lock();
        let turn = state.turn.as_ref().expect("a turn that is held goes on");
        turn.writer.clone()
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        if let Some(turn) = &mut state.turn {
            turn.holds -= 1;
            turn.last_held = Instant::now();
        }
        self.0.end_turn_if_over(&mut state);
    }
}

/// Gives those who are waiting to write to `folder` the time to take its lock. Without this, a store
/// that has just made way would have the lock back before they next tried it.
pub(crate) fn let_others_go_first(folder: &Path) {
    for _ in 0..TICKS_OF_COURTESY {
        if is_anyone_waiting(folder).is_ok_and(|is_waiting| !is_waiting) {
            return;
        }
        std::thread::sleep(TICK);
    }
}
