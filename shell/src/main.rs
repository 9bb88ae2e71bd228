//! The `wendb` command. Results go to standard output and everything else to standard error.

mod arguments;
mod commands;
mod failure;
mod interrupt;
mod progress;
mod render;
mod repl;

use std::process::ExitCode;

use clap::Parser;

/// Traversal is bound by cache and TLB misses, and this allocator puts the cache on huge pages.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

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

fn main() -> ExitCode {
    allow_many_open_files();
    let arguments = arguments::Arguments::parse();
    if arguments
        .machine
        .memory
        .is_some_and(|bytes| bytes < SMALL_BUDGET)
    {
        avoid_huge_pages();
    }
    match commands::run(arguments) {
        Ok(status) => status,
        Err(failure) if failure.is_closed_pipe() => ExitCode::SUCCESS,
        Err(failure) => {
            failure.print();
            ExitCode::from(failure::ERROR_STATUS)
        }
    }
}
