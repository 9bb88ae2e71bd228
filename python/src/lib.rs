//! The extension `wendb._wendb`. It has what must be quick or needs the library; `python/wendb` has
//! the rest of the package, with its documentation.
//!
//! No lock that can be held for long is waited for with the GIL held, and
//! the library always works without the GIL.

mod arrow_in;
mod arrow_out;
mod block;
mod connection;
mod cursor;
mod errors;
mod folder;
mod fork;
mod handle;
mod interrupt;
mod loading;
mod reader;
mod reports;
mod request;
mod rows;
mod schemas;
mod spark;
mod text_table;
mod transaction;
mod values;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Traversal is bound by cache and TLB misses, and this allocator puts the cache on huge pages.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs the `wendb` command, and returns its exit status.
#[pyfunction]
fn run_command(py: Python, words: Vec<OsString>) -> u8 {
    py.detach(|| wendb_shell::run(words))
}

#[pymodule]
fn _wendb(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(run_command, module)?)?;
    module.add_function(wrap_pyfunction!(fork::after_fork, module)?)?;
    module.add_function(wrap_pyfunction!(folder::before_exit, module)?)?;
    spark::add_to(module)?;
    module.add_class::<handle::Handle>()?;
    module.add_class::<reader::Reader>()?;
    module.add_class::<rows::Rows>()?;
    module.add_class::<schemas::Mapping>()?;
    module.add_class::<schemas::Schema>()?;
    module.add_class::<text_table::TextTable>()?;
    module.add_class::<transaction::Records>()?;
    module.add_class::<transaction::Writer>()
}
