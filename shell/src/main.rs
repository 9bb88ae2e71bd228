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

fn main() -> ExitCode {
    match commands::run(arguments::Arguments::parse()) {
        Ok(status) => status,
        Err(failure) if failure.is_closed_pipe() => ExitCode::SUCCESS,
        Err(failure) => {
            failure.print();
            ExitCode::from(failure::ERROR_STATUS)
        }
    }
}
