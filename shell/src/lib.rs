//! The `wendb` command. Results go to standard output and everything else to standard error.
//!
//! It is a library too, so that the Python package can offer the same command, sizes and timings.

mod arguments;
mod commands;
mod failure;
mod interrupt;
mod progress;
mod render;
mod repl;
mod serve;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::Parser;

pub use self::arguments::size;
pub use self::commands::bench::measure_as_json;
pub use self::failure::rendered;
#[doc(hidden)]
pub use self::serve::InMemoryServer;

/// See [`avoid_huge_pages`].
const SMALL_BUDGET: usize = 512 << 20;

/// A reader keeps every table of its database open. The usual soft limit of 1,024 files is there
/// for programs that use `select`, which this one does not.
fn allow_many_open_files() {
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{Resource, getrlimit, setrlimit};
        let mut limit = getrlimit(Resource::Nofile);
        limit.current = limit.maximum;
        let _ = setrlimit(Resource::Nofile, limit);
    }
}

/// Huge pages hold some tens of megabytes that are not in use, for which a small budget has no room.
fn avoid_huge_pages() {
    #[cfg(target_os = "linux")]
    let _ = nix::sys::prctl::set_thp_disable(true);
}

/// Runs the command with these `words`, the first of which is its name. Returns its exit status.
pub fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    allow_many_open_files();
    let arguments = arguments::Arguments::parse_from(words);
    if arguments
        .machine
        .memory
        .is_some_and(|bytes| bytes < SMALL_BUDGET)
    {
        avoid_huge_pages();
    }
    match commands::run(arguments) {
        Ok(status) => u8::from(status != ExitCode::SUCCESS),
        Err(failure) if failure.is_closed_pipe() => 0,
        Err(failure) => {
            failure.print();
            failure::ERROR_STATUS
        }
    }
}
