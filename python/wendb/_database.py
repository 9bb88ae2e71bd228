"""Databases and their snapshots. `query`, `sparql`, `cypher` and `count` come from the extension's `Reader`."""

import json
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from . import _loading
from ._errors import InputError, Warning, issue
from ._loading import AnyPath, as_schema
from ._reports import Check, Committed, Key, LoadReport, Stats, Text, Validation, Violation
from ._transaction import Transaction
from ._wendb import Handle, Mapping, Reader, Schema, Writer


class _Graph(Reader):
    """What can be asked of one version of a graph."""

    def snapshot(self) -> "Snapshot":
        """The graph as it is now. It never changes, whatever is written later."""
        return Snapshot(self._snapshot())

    def check(self, statement: str, /, **keywords: Any) -> Check:
        """Types a statement without running it, and offers repairs if it can have no rows."""
        return Check(**self._check(statement, keywords))

    def explain(self, statement: str, /, **keywords: Any) -> str:
        """The plan, with what the types pruned. `analyze=True` runs it, and adds the work of each step."""
        return Text(self._explain(statement, keywords))

    def stats(self) -> Stats:
        """The graph's size, labels and types."""
        found = self._stats()
        return Stats(found["nodes"], found["edges"], dict(found["labels"]), dict(found["types"]))

    def schema(self, *, inferred: bool = False) -> Schema:
        """The declared schema or, if there is none or with `inferred`, one that describes the data."""
        found = self._schema(inferred) or self._schema(True)
        assert found, "a schema can always be inferred"
        return found

    def keys(self) -> list[Key]:
        """The unique keys, in the order in which they were added."""
        return [Key(*key) for key in self._keys()]

    def validate(
        self, schema: Schema | AnyPath, *, node: Any = None, type: str | None = None, single_type: bool = False
    ) -> Validation:
        """Finds the nodes that have no type of `schema`, or asks only whether `node` has `type`."""
        found = self._validate(as_schema(schema), node, type, single_type)
        return Validation(found["valid"], [Violation(*violation) for violation in found["violations"]])

    def export(self, path: AnyPath, *, format: str | None = None) -> int:
        """Writes the whole graph, and returns its number of edges. A failure leaves the file as it was.

        `format` is tsv, nt, ttl, graphml, node-link or parquet. The default goes by the extension.
        """
        target = Path(path).resolve()
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            done = self._export(Path(folder, "export"), format or target.suffix[1:].lower() or "tsv")
            Path(folder, "export").replace(target)
        for what, key in [("nodes without edges", "nodes_left_out"), ("records of properties", "records_left_out")]:
            if done[key]:
                issue(Warning(f"this format cannot hold {done[key]:,} {what}; tsv and parquet can"))
        return done["edges"]

    def apply(self, mapping: Mapping, target: "Database | None" = None) -> "Database":
        """Writes the target of `mapping` into an empty database, by default a temporary one, and returns that."""
        target = target or connect()
        target._apply(mapping, self)
        return target


class Snapshot(_Graph):
    """One version of a graph, for several statements that must see the same."""

    def __enter__(self) -> "Snapshot":
        return self

    def __exit__(self, *_: object) -> None:
        """A snapshot needs no closing. It can stand in a `with` all the same."""


class Database(_Graph):
    """An open database, which threads may share. `connect` gives one."""

    def __init__(self, handle: Handle) -> None:
        self._handle = handle
        self.path: Path = handle.path()
        """Its folder."""

    def load(self, source: Any, *more: AnyPath, progress: bool | None = None, **flags: Any) -> LoadReport:
        """Adds all of `source`, or on any error nothing.

        It is one or more paths; a data frame or anything else with an Arrow stream; a NetworkX graph;
        or an iterable of `(source, target)` or `(source, label, target)`, each of which may end in a
        dict of properties. `flags` are those of `wendb load`, as in `label="route"` and `skip_bad=True`.
        A long load shows its progress on a terminal and in a notebook, unless `progress` says otherwise.
        """
        return _loading.load(self._load, [source, *more] if more else source, progress, flags)

    def transaction(self, *, on_violation: str = "refuse") -> Transaction:
        """Begins a write, once any other thread's or process's has ended.

        With `on_violation="warn"`, a commit that breaks the declared schema goes through.
        """
        return Transaction(Writer(self, on_violation))

    def execute(self, update: str, /, **keywords: Any) -> Committed:
        """Runs a statement that writes, such as `INSERT DATA { $a knows $b }`, as one transaction."""
        with self.transaction() as transaction:
            transaction.execute(update, **keywords)
            return transaction.commit()

    def set_schema(self, schema: Schema | AnyPath, *, on_violation: str = "refuse") -> None:
        """Validates the graph, stores `schema`, and holds every later write to it."""
        self._set_schema(as_schema(schema), on_violation)

    def drop_schema(self) -> None:
        """Removes the declared schema, if there is one."""
        self._set_schema(None, "refuse")

    def add_key(self, owner: str, property: str) -> None:
        """Promises that no two nodes of the type `owner`, or relationships of that label, share a value of `property`.

        A commit that would break this raises `ViolationError`, and so does this call if the graph breaks it now.
        """
        self._add_key(owner, property)

    def drop_key(self, owner: str, property: str) -> bool:
        """Removes a key, and says whether there was such a one."""
        return self._drop_key(owner, property)

    def bench(self, statements: str | Iterable[str], /, *, runs: int = 5, **keywords: Any) -> list[dict[str, Any]]:
        """Times each statement typed and untyped. The keys are those of `wendb bench --format json`."""
        each = [statements] if isinstance(statements, str) else statements
        return [{**json.loads(self._bench(statement, runs, keywords)), "query": statement} for statement in each]

    def close(self) -> None:
        """Stops what other threads are doing on this connection, rolls back any transaction, and lets go of the folder.

        Unread rows and snapshots end with it. A commit that has begun is waited for.
        """
        self._handle.close()

    def __enter__(self) -> "Database":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<wendb.Database {str(self.path)!r}>"


def connect(
    path: AnyPath | None = None,
    *,
    read_only: bool = False,
    memory: int | str | None = None,
    threads: int | None = None,
    wait: float | None = None,
) -> Database:
    """Opens the database in the folder `path`, and makes it if there is none. Without a path it is temporary.

    `memory` is the budget, in bytes or as in "512M". `wait` is how many seconds each write waits for
    another process that is writing. Connecting and reading never wait, and keep no other process from writing.
    """
    if path is None and read_only:
        raise InputError("a temporary database is empty, so it cannot be read-only")
    return Database(Handle(path, read_only, None if memory is None else str(memory), threads, wait))
