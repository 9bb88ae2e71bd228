//! Connecting to a database.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use pyo3::prelude::*;
use wendb::Options;

use crate::connection::Connection;
use crate::errors::{OrRaise, plain};
use crate::folder::Folder;
use crate::fork::note_use;
use crate::interrupt::interruptible;

#[pyclass(frozen, module = "wendb._wendb")]
pub struct Handle(pub Arc<Connection>);

#[pymethods]
impl Handle {
    #[new]
    fn new(
        py: Python,
        path: Option<PathBuf>,
        read_only: bool,
        memory: Option<&str>,
        threads: Option<usize>,
        wait: Option<f64>,
    ) -> PyResult<Handle> {
        note_use(py)?;
        let memory = memory.map(wendb_shell::size).transpose();
        let memory = memory.map_err(|cause| plain(py, "InputError", &cause))?;
        let mut options = memory.into_iter().fold(Options::new(), Options::memory);
        options = threads.into_iter().fold(options, Options::threads);
        options = wait
            .map(|wait| seconds(py, wait))
            .transpose()?
            .into_iter()
            .fold(options, Options::wait);
        let folder = match &path {
            Some(path) if !read_only => py.detach(|| Folder::shared(path)),
            _ => Arc::default(),
        };
        let db = interruptible(py, |_| match &path {
            None => options.temporary().map(Arc::new),
            Some(path) if read_only => options.open_read_only(path).map(Arc::new),
            Some(path) => folder.open(path, &options),
        })?;
        let connection = Connection::new(db.or_raise(py, None)?, folder, options);
        Ok(Handle(Arc::new(connection)))
    }

    fn path(&self, py: Python) -> PyResult<PathBuf> {
        Ok(self.0.call(py)?.db.path().to_owned())
    }

    fn close(&self, py: Python) -> PyResult<()> {
        self.0.close(py)
    }
}

pub fn seconds(py: Python, seconds: f64) -> PyResult<Duration> {
    Duration::try_from_secs_f64(seconds).map_err(|_| {
        plain(
            py,
            "InputError",
            "a time must be some seconds, and not negative",
        )
    })
}
