//! What `wendb.spark` needs of the library. See [`wendb::distributed`].

use std::path::PathBuf;

use arrow_array::cast::AsArray;
use arrow_array::types::Int32Type;
use parking_lot::Mutex;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use wendb::distributed::{
    self, Classified, Condition, End, Link, Move, Operator, PathProgram, ProgramPosition,
    ReplicaEdge, Signature, Starts, Summary, ValueTest,
};
use wendb::{Database, LoadOptions, Options, Snapshot};

use crate::errors::{OrRaise, warn};
use crate::interrupt::interruptible;
use crate::reports::{self, Report, dict};

/// A sort, a declared type and features.
type SignatureTuple = (u8, u32, Vec<u32>);

fn signature((sort, declared_type, features): SignatureTuple) -> Signature {
    Signature {
        sort,
        declared_type,
        features,
    }
}

/// Each class as what its nodes share and its family, and the class of each signature.
#[pyfunction]
fn classify(signatures: Vec<SignatureTuple>) -> (Vec<(SignatureTuple, u32)>, Vec<u32>) {
    let (classes, class_of) =
        Summary::classify(&Vec::from_iter(signatures.into_iter().map(signature)));
    let as_tuple = |Classified { shared, family }| {
        ((shared.sort, shared.declared_type, shared.features), family)
    };
    (
        classes.into_iter().map(as_tuple).collect(),
        class_of.into_iter().map(u32::from).collect(),
    )
}

#[pyfunction]
fn is_type_label(label: &str) -> bool {
    distributed::is_type_label(label)
}

#[pyfunction]
fn sort_of_key(key: &str) -> u8 {
    distributed::sort_of_key(key)
}

#[pyfunction]
fn compare_keys(
    keys: Vec<String>,
    sign: &str,
    constant: String,
    is_spelled: bool,
) -> PyResult<Vec<bool>> {
    let test = ValueTest::new(sign, constant, is_spelled);
    Ok(test
        .ok_or_else(|| PyValueError::new_err("no such comparison"))?
        .holds_at(&keys))
}

#[pyfunction]
fn values_meet(left: Vec<String>, right: Vec<String>, equal: bool) -> bool {
    distributed::values_meet([&left, &right], equal)
}

#[pyfunction]
fn part_test(part: usize) -> String {
    distributed::Replica::test_of(part)
}

#[derive(FromPyObject)]
struct GivenClass {
    sort: u8,
    declared_type: u32,
    features: Vec<u32>,
    family: u32,
    nodes: u64,
    examples: [String; 2],
}

#[derive(FromPyObject)]
struct GivenLink {
    label: u32,
    source: u8,
    target: u8,
    to_type: u32,
}

/// A `wendb.spark._summary.Summary`.
#[derive(FromPyObject)]
struct GivenSummary {
    labels: Vec<String>,
    types: Vec<(String, u8)>,
    classes: Vec<GivenClass>,
    links: Vec<GivenLink>,
}

impl From<GivenSummary> for Summary {
    fn from(given: GivenSummary) -> Summary {
        let class = |given: GivenClass| {
            let shared = signature((given.sort, given.declared_type, given.features));
            (
                Classified {
                    shared,
                    family: given.family,
                },
                given.nodes,
                given.examples,
            )
        };
        let link = |given: GivenLink| Link {
            label: given.label,
            classes: [given.source, given.target],
            to_type: given.to_type,
        };
        Summary {
            labels: given.labels,
            types: given.types,
            classes: given.classes.into_iter().map(class).collect(),
            links: given.links.into_iter().map(link).collect(),
        }
    }
}

fn end<'py>(py: Python<'py>, end: &End) -> Report<'py> {
    match end {
        End::Variable(name) => dict!(py, variable: name),
        End::Constant {
            key,
            text,
            absent_matches,
        } => dict!(py, key: key, text: text, absent_matches: absent_matches),
    }
}

fn position<'py>(py: Python<'py>, position: &ProgramPosition) -> Report<'py> {
    let made = dict!(py, live: &position.live, is_first: position.is_first, is_last: position.is_last, follow: &position.follow)?;
    match &position.does {
        Move::Step(links) => made.set_item("links", links),
        Move::Test(condition) => made.set_item("condition", condition),
        Move::Operator(operator) => made.set_item("operator", operator),
    }?;
    Ok(made)
}

fn condition<'py>(py: Python<'py>, condition: &Condition, constants: &[String]) -> Report<'py> {
    match condition {
        Condition::Exists(automaton) => dict!(py, kind: "exists", parts: [automaton]),
        Condition::Loop(automaton) => dict!(py, kind: "loop", parts: [automaton]),
        Condition::Not(inner) => dict!(py, kind: "not", parts: [inner]),
        Condition::All(parts) => dict!(py, kind: "all", parts: parts),
        Condition::Any(parts) => dict!(py, kind: "any", parts: parts),
        Condition::Value(sign, of) => {
            dict!(py, kind: "value", sign: sign.to_string(), constant: &constants[*of])
        }
        Condition::Spelled(sign, of) => {
            dict!(py, kind: "spelled", sign: sign.to_string(), constant: &constants[*of])
        }
        Condition::Join { sides, equal } => {
            dict!(py, kind: "join", parts: sides, sign: if *equal { "=" } else { "!=" })
        }
        Condition::Type(_) => unreachable!("a miniature has no schema, so `is` has been refused"),
    }
}

fn operator<'py>(py: Python<'py>, operator: &Operator) -> Report<'py> {
    match *operator {
        Operator::Intersection(left, right) => dict!(py, kind: "both", parts: [left, right]),
        Operator::Difference(kept, removed) => dict!(py, kind: "except", parts: [kept, removed]),
        Operator::Repeat(body, least, most) => {
            dict!(py, kind: "repeat", parts: [body], least: least, most: most)
        }
        Operator::Complement(_) | Operator::Chained { .. } => {
            unreachable!("a program has no complement, and no test of properties")
        }
    }
}

fn each<'py, T>(
    items: &[T],
    convert: impl Fn(&T) -> Report<'py>,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    items.iter().map(convert).collect()
}

fn path<'py>(py: Python<'py>, path: &PathProgram) -> Report<'py> {
    let automata = each(
        &path.automata,
        |(positions, nullable)| dict!(py, positions: each(positions, |own| position(py, own))?, nullable: nullable),
    )?;
    dict!(py,
        ends: each(&path.ends, |own| end(py, own))?,
        classes: &path.classes,
        text: &path.text,
        automata: automata,
        conditions: each(&path.conditions, |own| condition(py, own, &path.constants))?,
        operators: each(&path.operators, |own| operator(py, own))?,
        can_stay: path.can_stay,
        outer_hops: &path.outer_hops,
    )
}

#[pyclass(frozen, module = "wendb._wendb")]
struct Miniature(distributed::Miniature);

#[pymethods]
impl Miniature {
    #[new]
    fn new(py: Python, summary: GivenSummary, constants: Vec<(String, u8)>) -> PyResult<Self> {
        crate::fork::note_use(py)?;
        let made = py.detach(|| distributed::Miniature::new(summary.into(), &constants));
        made.map(Miniature).or_raise(py, None)
    }

    fn constants(&self, py: Python, statement: &str) -> PyResult<Vec<String>> {
        self.0.constants(statement).or_raise(py, Some(statement))
    }

    /// With `warns`, what the shell would say beside the answer is issued as warnings.
    fn check<'py>(&self, py: Python<'py>, statement: &str, warns: bool) -> Report<'py> {
        let check = py
            .detach(|| self.0.check(statement))
            .or_raise(py, Some(statement))?;
        if warns {
            warn(py, "Warning", &check.warnings, Some(statement))?;
            warn(py, "EmptyAnswerWarning", &check.why_empty, Some(statement))?;
        }
        reports::check(py, &check, statement)
    }

    fn why_empty_for_any_ends(
        &self,
        py: Python,
        statement: &str,
        warns: bool,
    ) -> PyResult<Option<String>> {
        let reason = self
            .0
            .why_empty_for_any_ends(statement)
            .or_raise(py, Some(statement))?;
        warn(
            py,
            "EmptyAnswerWarning",
            reason.iter().filter(|_| warns),
            Some(statement),
        )?;
        Ok(reason.map(|reason| reason.message().to_owned()))
    }

    fn program<'py>(&self, py: Python<'py>, statement: &str, typed: bool) -> Report<'py> {
        let program = py
            .detach(|| self.0.program(statement, typed))
            .or_raise(py, Some(statement))?;
        let paths = each(&program.paths, |own| path(py, own))?;
        dict!(py, columns: program.columns, is_count: program.is_count, paths: paths)
    }
}

/// Writes a replica to `folder`. `edges` has an Arrow stream of a source's key, a label's number
/// and a target's key. `starts` are the hops of [`Starts::Having`], or `None` for all nodes.
#[pyfunction]
fn write_replica(
    py: Python,
    folder: PathBuf,
    edges: &Bound<PyAny>,
    labels: Vec<String>,
    starts: Option<Vec<(u32, bool)>>,
    parts: usize,
) -> PyResult<()> {
    crate::fork::note_use(py)?;
    let batches = crate::arrow_in::batches_of(edges)?;
    let batches = batches
        .collect::<Result<Vec<_>, _>>()
        .map_err(|error| PyValueError::new_err(error.to_string()))?;
    let starts = starts.map_or(Starts::All, |hops| {
        Starts::Having(hops.into_iter().collect())
    });
    let replica = distributed::Replica::new(&labels, starts, parts);
    let write = |cancel: &wendb::Cancel| {
        let db = Database::create(folder)?;
        db.load_from(&LoadOptions::new().cancel_with(cancel), |loading| {
            for batch in &batches {
                let [sources, targets] =
                    [0, 2].map(|column| batch.column(column).as_string::<i32>());
                let labels = batch.column(1).as_primitive::<Int32Type>();
                for ((source, label), target) in sources.iter().zip(labels).zip(targets) {
                    let edge = ReplicaEdge {
                        source: source.unwrap_or_default(),
                        rest: label.map(i32::cast_unsigned).zip(target),
                    };
                    replica.add(edge, loading)?;
                }
            }
            wendb::Result::<()>::Ok(())
        })
    };
    interruptible(py, write)?.map(drop).or_raise(py, None)
}

/// A replica as a worker holds it.
#[pyclass(frozen, module = "wendb._wendb")]
struct Replica(Snapshot);

#[pymethods]
impl Replica {
    /// Each task of an executor has a process, and so a replica, of its own. It keeps to one thread.
    #[new]
    fn new(py: Python, folder: PathBuf, memory: usize) -> PyResult<Self> {
        crate::fork::note_use(py)?;
        let db = py.detach(|| {
            Options::new()
                .threads(1)
                .memory(memory)
                .open_read_only(folder)
        });
        Ok(Replica(db.or_raise(py, None)?.snapshot()))
    }

    fn count(&self, py: Python, statement: &str, typed: bool) -> PyResult<u64> {
        let counted = py.detach(|| {
            self.0
                .count_with(statement, &wendb::QueryOptions::new().typed(typed))
        });
        Ok(counted.or_raise(py, None)?.rows)
    }

    fn query(&self, py: Python, statement: &str, typed: bool) -> PyResult<KeyRows> {
        let rows = py.detach(|| {
            self.0
                .query_with(statement, &wendb::QueryOptions::new().typed(typed))
        });
        Ok(KeyRows(Mutex::new(rows.or_raise(py, None)?)))
    }
}

/// A batch ends once it has this many bytes of keys.
const BATCH_BYTES: usize = 4 << 20;

/// An answer as batches of keys.
#[pyclass(frozen, module = "wendb._wendb")]
struct KeyRows(Mutex<wendb::Rows>);

/// The two buffers of an Arrow column of strings.
#[derive(Clone)]
struct KeyColumn {
    offsets: Vec<u8>,
    text: Vec<u8>,
}

#[pymethods]
impl KeyRows {
    /// The offsets and the text of each column of the next batch. At the end they have no row.
    fn next_batch<'py>(&self, py: Python<'py>) -> PyResult<Vec<[Bound<'py, PyBytes>; 2]>> {
        let columns = py.detach(|| {
            let mut rows = self.0.lock();
            let empty = KeyColumn {
                offsets: 0i32.to_ne_bytes().into(),
                text: Vec::new(),
            };
            let mut columns = vec![empty; rows.columns().len()];
            let mut bytes = 0;
            while bytes < BATCH_BYTES
                && let Some(row) = rows.next()
            {
                for (column, term) in columns.iter_mut().zip(row?.iter()) {
                    let key = distributed::key_of(term);
                    bytes += key.len() + size_of::<i32>();
                    column.text.extend_from_slice(key.as_bytes());
                    column
                        .offsets
                        .extend((column.text.len() as i32).to_ne_bytes());
                }
            }
            Ok(columns)
        });
        let buffers =
            |column: KeyColumn| [column.offsets, column.text].map(|bytes| PyBytes::new(py, &bytes));
        Ok(columns
            .or_raise(py, None)?
            .into_iter()
            .map(buffers)
            .collect())
    }
}

pub fn add_to(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("MOST_PARTS", distributed::Replica::MOST_PARTS)?;
    module.add_function(wrap_pyfunction!(classify, module)?)?;
    module.add_function(wrap_pyfunction!(compare_keys, module)?)?;
    module.add_function(wrap_pyfunction!(is_type_label, module)?)?;
    module.add_function(wrap_pyfunction!(part_test, module)?)?;
    module.add_function(wrap_pyfunction!(sort_of_key, module)?)?;
    module.add_function(wrap_pyfunction!(values_meet, module)?)?;
    module.add_function(wrap_pyfunction!(write_replica, module)?)?;
    module.add_class::<Miniature>()?;
    module.add_class::<Replica>()
}
