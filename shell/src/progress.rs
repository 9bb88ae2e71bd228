//! A line on the terminal that shows that long work is going on. It appears late, so that quick
//! work never flickers, and is cleared before anything else is written.

use std::io::{IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use crate::render::counted;

const DELAY: Duration = Duration::from_millis(500);
const FRAME: Duration = Duration::from_millis(100);

/// The thread that draws, which ends when the sender is dropped.
static SHOWN: Mutex<Option<(Sender<()>, JoinHandle<()>)>> = Mutex::new(None);

/// Ends the line that is shown, if any.
pub fn clear() {
    let shown = SHOWN.lock().unwrap_or_else(PoisonError::into_inner).take();
    if let Some((running, thread)) = shown {
        drop(running);
        let _ = thread.join();
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template)
        .expect("the templates are well formed")
        .progress_chars("=> ")
}

/// Such as `40 s` or `12 min`.
fn rounded(time: Duration) -> String {
    match time.as_secs() + 1 {
        seconds @ ..100 => format!("{seconds} s"),
        seconds => format!("{} min", (seconds + 30) / 60),
    }
}

/// Shows progress until it is dropped or [cleared](clear).
pub struct Meter(ProgressBar);

impl Meter {
    pub fn start(message: &'static str) -> Meter {
        clear();
        let bar = ProgressBar::hidden()
            .with_finish(ProgressFinish::AndClear)
            .with_message(message);
        bar.set_style(style("{spinner} {elapsed} {msg}"));
        if std::io::stderr().is_terminal() {
            let ((running, ended), drawn) = (mpsc::channel(), bar.clone());
            let draw = move || {
                if ended.recv_timeout(DELAY) == Err(RecvTimeoutError::Timeout) {
                    drawn.set_draw_target(ProgressDrawTarget::stderr());
                    drawn.tick();
                    while ended.recv_timeout(FRAME) == Err(RecvTimeoutError::Timeout) {
                        drawn.tick();
                    }
                    drawn.finish_and_clear();
                    drawn.set_draw_target(ProgressDrawTarget::hidden());
                }
            };
            // The work goes on without a line if there is no thread to spare.
            let thread = std::thread::Builder::new().spawn(draw).ok();
            *SHOWN.lock().unwrap_or_else(PoisonError::into_inner) =
                thread.map(|thread| (running, thread));
        }
        Meter(bar)
    }

    pub fn query() -> Meter {
        Meter::start("running; Ctrl-C cancels")
    }

    /// For [`wendb::LoadOptions::progress`].
    pub fn listener(&self) -> impl Fn(wendb::Progress) + Send + Sync + 'static {
        let bar = self.0.clone();
        move |progress| {
            let edges = counted(progress.edges, "edge");
            match progress.total_bytes {
                _ if progress.writing => {
                    bar.set_style(style("{spinner} {elapsed} sorting and writing {msg}"))
                }
                Some(total) => {
                    bar.set_style(style(
                        "{spinner} {elapsed} [{bar:30}] {percent}% read, {msg}",
                    ));
                    bar.update(|state| {
                        state.set_len(total);
                        state.set_pos(progress.bytes);
                    });
                }
                None => bar.set_style(style("{spinner} {elapsed} read {msg}")),
            }
            bar.set_message(match progress.time_left {
                Some(left) => format!("{edges}, about {} left", rounded(left)),
                None => edges,
            });
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        clear();
    }
}

/// Standard output, which clears the line before it writes.
pub struct Stdout;

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        // What reads a pipe may write to the terminal too.
        clear();
        std::io::stdout().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        std::io::stdout().flush()
    }
}
