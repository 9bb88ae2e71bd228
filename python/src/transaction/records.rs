//! The relationships of one edge, of which `wendb._relationships` makes a sequence.

use std::sync::Arc;

use pyo3::prelude::*;
use wendb::Relationships;

use crate::connection::{Connection, Slot};
use crate::errors::OrRaise;
use crate::values;

#[pyclass(frozen, module = "wendb._wendb")]
pub struct Records {
    connection: Arc<Connection>,
    all: Arc<Slot<Arc<Relationships>>>,
    #[pyo3(get)]
    count: usize,
}

impl Records {
    pub fn keep(connection: Arc<Connection>, all: Relationships) -> Records {
        Records {
            count: all.len(),
            all: connection.keep(Arc::new(all)),
            connection,
        }
    }
}

#[pymethods]
impl Records {
    fn read<'py>(
        &self,
        py: Python<'py>,
        start: usize,
        end: usize,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let _call = self.connection.call(py)?;
        let all = self.all.get(py)?;
        let found = py.detach(|| all.range(start..end)).or_raise(py, None)?;
        let convert = |one: wendb::Relationship| values::plain_value(py, &one.into());
        found.into_iter().map(convert).collect()
    }
}
