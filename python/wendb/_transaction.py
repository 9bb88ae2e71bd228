"""Transactions."""

from collections.abc import Iterable, Mapping
from types import TracebackType
from typing import Any

from . import _loading
from ._relationships import Relationships
from ._reports import Committed, LoadReport
from ._wendb import Rows, Writer


class Transaction:
    """Changes that are made all together or not at all. `Database.transaction` begins one.

    In a `with` block it commits at the end, and rolls back on an exception. If the database has been
    closed by then, the block raises `ClosedError`. A `str` is a name and a string value is a `Literal`,
    except among the properties of `set`, `find` and `upsert`, where a `str` is a string.
    """

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._is_settled = False
        """Whether the program has asked for a commit or a rollback. Closing the database does not settle it."""

    def insert(self, source: Any, label: str, target: Any, /, **properties: Any) -> None:
        """Adds an edge. Any `properties` become a further record on it."""
        self._writer.edge(True, source, label, target, properties)

    def remove(self, source: Any, label: str, target: Any, /, **properties: Any) -> None:
        """Removes an edge or, given `properties`, only one record that has exactly those.

        A property that is `None` counts as not given, so if all are `None`, the whole edge goes.
        """
        self._writer.edge(False, source, label, target, properties)

    def add_node(self, node: Any) -> None:
        """Puts a node in the graph, to stay even while it has no edge."""
        self._writer.node(True, node)

    def remove_node(self, node: Any) -> None:
        """Removes a node and all its edges."""
        self._writer.node(False, node)

    def records(self, source: Any, label: str, target: Any, /) -> Relationships:
        """The relationships from `source` to `target`, oldest first. An edge without records is one."""
        return Relationships(self._writer.records(source, label, target))

    def set(self, element: Any, /, **properties: Any) -> None:
        """Replaces these properties of a node or a `Relationship`. `None` removes one, and the others stay."""
        self._writer.set(element, properties)

    def delete(self, element: Any, /) -> None:
        """Deletes a node with all its edges, or one `Relationship`. With an edge's last goes the edge."""
        self._writer.delete(list(element) if isinstance(element, Relationships) else element)

    def find(self, owner: str, /, **key: Any) -> Any:
        """The node of a type or the `Relationship` of a label that has this value for a key, or else `None`.

        The key is one that `Database.add_key` has made, as in `find("User", email="ann@example.org")`.
        """
        if len(key) != 1:
            raise TypeError('`find` takes the value of one key, as in find("User", email="ann@example.org")')
        [(name, value)] = key.items()
        return self._writer.find(owner, name, value)

    def upsert(self, node_type: str, /, **properties: Any) -> Any:
        """Finds a node by the first of `properties` that is a key of its type, sets them all, and returns the node.

        If there is none, one is made, with a name such as `User:ann@example.org`.
        """
        return self._writer.upsert(node_type, [properties])[0]

    def upsert_many(self, node_type: str, rows: Iterable[Mapping[str, Any]], /) -> list[Any]:
        """`upsert` for each of `rows` in turn, and much faster. If one fails, some before it may be done.

        If the database refuses one, the error's `row` is its place among `rows`, from 0.
        """
        if hasattr(rows, "columns"):
            raise TypeError('rows are dicts; pass frame.to_dicts() in Polars, or frame.to_dict("records") in pandas')
        return self._writer.upsert(node_type, rows)

    def load(self, source: Any, *more: _loading.AnyPath, progress: bool | None = None, **flags: Any) -> LoadReport:
        """`Database.load`, to be committed with the other changes. If it fails, the transaction is as it was."""
        return _loading.load(self._writer.load, [source, *more] if more else source, progress, flags)

    def execute(self, update: str, /, **keywords: Any) -> None:
        """Runs a statement that writes. If it fails, the transaction is as it was."""
        self._writer.execute(update, keywords)

    def query(self, statement: str, /, **keywords: Any) -> Rows:
        """`Database.query` on the graph as it would be if this were committed now."""
        return self._writer.snapshot().query(statement, **keywords)

    def sparql(self, statement: str, /, **keywords: Any) -> Rows:
        """`query` for SPARQL."""
        return self._writer.snapshot().sparql(statement, **keywords)

    def cypher(self, statement: str, /, parameters: Mapping[str, Any] | None = None, **keywords: Any) -> Rows:
        """Runs a statement of Cypher, which may read and write. If it fails, the transaction is as it was."""
        return self._writer.cypher(statement, parameters, keywords)

    def count(self, statement: str, /, **keywords: Any) -> int:
        """The number of rows that `query` would give."""
        return self._writer.snapshot().count(statement, **keywords)

    def commit(self) -> Committed:
        """Makes the changes durable, and ends the transaction even if that fails."""
        try:
            return Committed(**self._writer.commit())
        finally:
            self.rollback()

    def rollback(self) -> None:
        """Ends the transaction without its changes. After its end, this does nothing."""
        self._writer.end()
        self._is_settled = True

    def __enter__(self) -> "Transaction":
        return self

    def __exit__(self, kind: type[BaseException] | None, _: BaseException | None, __: TracebackType | None) -> None:
        if kind is None and not self._is_settled:
            self.commit()
        self.rollback()

    def __del__(self) -> None:
        self.rollback()
