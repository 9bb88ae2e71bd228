//! The `wendb` command.

/// Traversal is bound by cache and TLB misses, and this allocator puts the cache on huge pages.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    wendb_shell::run(std::env::args_os()).into()
}
