"""Transactions."""

from types import TracebackType
from typing import Any

from ._reports import Committed
from ._wendb import Rows, Writer


class Transaction:
    """Changes that are made all together or not at all. `Database.transaction` begins one.

    In a `with` block it commits at the end, and rolls back on an exception. If the database has been
    closed by then, the block raises `ClosedError`. A `str` is a name, here as everywhere; a string value
    is a `Literal`.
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

    def execute(self, update: str, /, **keywords: Any) -> None:
        """Runs a statement that writes. If it fails, the transaction is as it was."""
        self._writer.execute(update, keywords)

    def query(self, statement: str, /, **keywords: Any) -> Rows:
        """`Database.query` on the graph as it would be if this were committed now."""
        return self._writer.snapshot().query(statement, **keywords)

    def sparql(self, statement: str, /, **keywords: Any) -> Rows:
        """`query` for SPARQL."""
        return self._writer.snapshot().sparql(statement, **keywords)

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
        self._is_settled = True
        self._writer.end()

    def __enter__(self) -> "Transaction":
        return self

    def __exit__(self, kind: type[BaseException] | None, _: BaseException | None, __: TracebackType | None) -> None:
        if kind is None and not self._is_settled:
            self.commit()
        self.rollback()

    def __del__(self) -> None:
        self.rollback()
