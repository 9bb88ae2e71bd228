"""The replicated plan: every executor holds the live edges in an embedded wendb, and searches from some start nodes.

The driver collects those edges and writes the database once. Spark hands its files to each executor, also
to one that replaces another, and keeps them there until the application ends.
"""

import tarfile
import tempfile
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import pyarrow
from pyspark.core.files import SparkFiles
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from .. import _wendb
from ._program import Program
from ._summary import Tables, small_table

ROW_BYTES = 12
"""What a row takes on its way to the driver, beside its keys."""


@dataclass(frozen=True)
class Contents:
    """What a replica holds. Statements that need the same share one."""

    links: frozenset[int]
    lone_classes: frozenset[int]
    constants: frozenset[str]
    """Nodes that the statement names, and which may have no live edge."""
    starts: frozenset[tuple[int, bool]] | None
    """The hops by which a search can leave its start; `None` for any."""


@dataclass
class Sharing:
    """Where the search is divided among tasks: at one end of one path."""

    path: int
    end: int


def sharing(program: Program) -> Sharing | None:
    """An end that is a column, so that no two tasks find the same row. A search from a constant is not divided."""
    if any(path.is_anchored for path in program.paths):
        return None
    ends = [Sharing(place, end) for end in [0, 1] for place in range(len(program.paths))]
    return next((it for it in ends if program.paths[it.path].ends[it.end].variable in program.columns), None)


def contents(program: Program, constants: frozenset[str]) -> Contents:
    shared = sharing(program)
    hops = program.paths[shared.path].outer_hops[shared.end] if shared else []
    # Without tests, a constant does the same whether it is a node without edges or no node.
    has_tests = any(path.conditions for path in program.paths)
    starts = None if hops is None else frozenset(hops)
    return Contents(program.links(), program.lone_classes(), constants if has_tests else frozenset(), starts)


def collected_bytes(wanted: Contents, tables: Tables) -> int:
    """About how many bytes the driver would collect to build this replica."""
    classes = tables.summary.classes
    links = [tables.summary.links[place] for place in wanted.links]
    of_edges = sum(it.edges * (classes[it.source].key_bytes + classes[it.target].key_bytes + ROW_BYTES) for it in links)
    of_nodes = sum(classes[of].nodes * (classes[of].key_bytes + ROW_BYTES) for of in wanted.lone_classes)
    return of_edges + of_nodes


def _statement(program: Program, part: int | None) -> str:
    shared = sharing(program)
    numbers = {name: number for number, name in enumerate(program.columns)}
    patterns = []
    for place, path in enumerate(program.paths):
        source, target = (end.text or f"?v{numbers.setdefault(end.variable or '', len(numbers))}" for end in path.ends)
        steps = [f"({path.text})"]
        if shared and shared.path == place and part is not None:
            steps.insert(shared.end, _wendb.part_test(part))
        patterns.append(f"{source} {'/'.join(steps)} {target}")
    form = "SELECT " + " ".join(f"?v{number}" for number in range(len(program.columns))) if program.columns else "ASK"
    return f"{form} {{ {' . '.join(patterns)} }}"


@lru_cache(maxsize=4)
def _open(name: str, memory: int) -> _wendb.Replica:
    """A worker keeps the replicas that it used last open, with their caches."""
    return _wendb.Replica(SparkFiles.get(name), memory)


def _batches(rows: Any, names: list[str]) -> Iterator[pyarrow.RecordBatch]:
    while True:
        buffers = rows.next_batch()
        count = len(buffers[0][0]) // 4 - 1
        if count == 0:
            return
        columns = [pyarrow.StringArray.from_buffers(count, *map(pyarrow.py_buffer, column)) for column in buffers]
        yield pyarrow.record_batch(columns, names=names)


class Replicas:
    """The replicas of one graph that Spark has been given."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._spark = tables.edges.sparkSession
        self.parts = min(self._spark.sparkContext.defaultParallelism * 2, _wendb.MOST_PARTS)
        self.names: dict[Contents, str] = {}

    def _build(self, wanted: Contents) -> str:
        columns = "source string, label int, target string"
        rows = small_table(self._spark, [(key, None, None) for key in wanted.constants], columns)
        rows = rows.union(self._tables.edges_of(wanted.links).select("source", "label", "target"))
        if wanted.lone_classes:
            rows = rows.union(self._tables.nodes_of(wanted.lone_classes).select("node", sql.lit(None), sql.lit(None)))
        plain = pyarrow.schema({"source": pyarrow.string(), "label": pyarrow.int32(), "target": pyarrow.string()})
        starts = None if wanted.starts is None else list(wanted.starts)
        # Spark serves the archive from where it is, and removes this folder of its own when it stops.
        archive = Path(SparkFiles.getRootDirectory(), "wendb", f"wendb-{uuid.uuid4().hex}.tar")
        archive.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory() as folder:
            _wendb.write_replica(folder, rows.toArrow().cast(plain), self._tables.summary.labels, starts, self.parts)
            with tarfile.open(archive, "w") as packed:
                for file in Path(folder).iterdir():
                    packed.add(file, file.name)
        self._spark.sparkContext.addArchive(str(archive))
        return archive.name

    def run(self, program: Program, wanted: Contents, typed: bool, memory: int) -> DataFrame:
        """The rows, as keys in columns `c0` and on. If the program counts or has no column, counts to be summed."""
        if wanted not in self.names:
            self.names[wanted] = self._build(wanted)
        name = self.names[wanted]
        statements = [_statement(program, part) for part in (range(self.parts) if sharing(program) else [None])]
        columns = [] if program.is_count else [f"c{place}" for place in range(len(program.columns))]

        def search(parts: Iterator[pyarrow.RecordBatch]) -> Iterator[pyarrow.RecordBatch]:
            replica = _open(name, memory)
            for statement in (statements[part] for batch in parts for part in batch.column(0).to_pylist()):
                if columns:
                    yield from _batches(replica.query(statement, typed), columns)
                else:
                    yield pyarrow.record_batch({"count": [replica.count(statement, typed)]})

        schema = ", ".join(f"{column} string" for column in columns) or "count bigint"
        return self._spark.range(len(statements), numPartitions=len(statements)).mapInArrow(search, schema)
