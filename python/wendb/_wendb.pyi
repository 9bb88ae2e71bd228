"""The extension. Its names with an underscore are for the rest of this package only."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, final

from ._reports import Check

VERSION: str

def run_command(words: list[str]) -> int: ...
def after_fork() -> None: ...
@final
class Handle:
    def __new__(
        cls,
        path: str | os.PathLike[str] | None,
        read_only: bool,
        memory: str | None,
        threads: int | None,
        wait: float | None,
    ) -> Handle: ...
    def path(self) -> Path: ...
    def close(self) -> None: ...

@final
class TextTable:
    def __new__(cls, names: list[str], columns: list[tuple[str, list[str]]]) -> TextTable: ...

@final
class Rows:
    """The rows of an answer: tuples when iterated, or typed columns for a data frame."""

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
    @property
    def is_graph(self) -> bool:
        """Whether the rows are the edges of an answer graph."""
    def __iter__(self) -> Iterator[tuple[Any, ...]]: ...
    def __bool__(self) -> bool:
        """Whether there is a row. For an `ASK`, that is its answer."""
    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...
    def to_arrow(self) -> Any:
        """The rows as a `pyarrow.Table`."""
    def to_pandas(self) -> Any:
        """The rows as a `pandas.DataFrame`."""
    def to_polars(self) -> Any:
        """The rows as a `polars.DataFrame`."""
    def to_networkx(self) -> Any:
        """An answer graph, or the edges between the first two columns, as a `networkx.MultiDiGraph`."""
    def _repr_html_(self) -> str | None: ...
    def _stream(self, as_views: bool) -> object: ...
    def _head(self, most: int) -> tuple[list[tuple[Any, ...]], int | None]: ...
    def _page(self, most_edges: int) -> tuple[str, bool]: ...
    def _edges(self) -> list[tuple[Any, str, Any, list[dict[str, Any]]]]: ...

@final
class Schema:
    """Types that say which edges their nodes may and must have."""

    def __new__(cls, text: str, language: str = "schema") -> Schema:
        """`language` is "schema" for wendb's own, "shex" or "dtd"."""
    @staticmethod
    def read(path: str | os.PathLike[str]) -> Schema:
        """Reads a `.schema`, `.shex` or `.dtd` file, with the files that it takes in."""
    @property
    def types(self) -> list[str]:
        """The names of its types."""
    def check(self, statement: str, /, **keywords: Any) -> Check:
        """Types a statement by this schema alone, with no data."""
    def to_shex(self) -> str:
        """The schema as ShExC."""

@final
class Mapping:
    """Rules that say which paths a target graph has for the paths of a source graph."""

    def __new__(cls, text: str) -> Mapping: ...
    @staticmethod
    def read(path: str | os.PathLike[str]) -> Mapping:
        """Reads a `.map` file."""
    @property
    def kind(self) -> str:
        """Whether it is "full", "semifull" or "general"."""
    def rewrite(self, statement: str) -> str:
        """The statement over the source that answers `statement` over the target."""
    def compose(self, then: Mapping) -> Mapping:
        """The mapping that does this one and then `then`."""

class Reader:
    def __init__(self, source: Handle | Reader) -> None: ...
    def query(self, statement: str, /, **keywords: Any) -> Rows:
        """Runs a statement.

        A keyword gives the value of a `$parameter`, or is one of the options `terms`, `limit`,
        `timeout` (in seconds), `typed` and `through` (a `Mapping`).
        """
    def sparql(self, statement: str, /, **keywords: Any) -> Rows:
        """`query` for SPARQL 1.1. A keyword may give a value to any variable."""
    def count(self, statement: str, /, **keywords: Any) -> int:
        """The number of rows that `query` would give. This is much faster than reading them."""
    def _snapshot(self) -> Reader: ...
    def _check(self, statement: str, keywords: dict[str, Any]) -> dict[str, Any]: ...
    def _explain(self, statement: str, keywords: dict[str, Any]) -> str: ...
    def _stats(self) -> dict[str, Any]: ...
    def _schema(self, is_inferred: bool) -> Schema | None: ...
    def _validate(self, schema: Schema, node: Any, of: str | None, single_type: bool) -> dict[str, Any]: ...
    def _export(self, path: Path, format: str) -> dict[str, int]: ...
    def _bench(self, statement: str, runs: int, keywords: dict[str, Any]) -> str: ...
    def _load(
        self, form: str, source: Any, keywords: dict[str, Any], progress: Callable[[int, int, int | None, bool], None]
    ) -> dict[str, Any]: ...
    def _set_schema(self, schema: Schema | None, on_violation: str) -> None: ...
    def _apply(self, mapping: Mapping, source: Reader) -> int: ...

@final
class Writer:
    def __new__(cls, reader: Reader, on_violation: str) -> Writer: ...
    def edge(self, is_present: bool, source: Any, label: str, target: Any, properties: dict[str, Any]) -> None: ...
    def node(self, is_present: bool, node: Any) -> None: ...
    def execute(self, update: str, keywords: dict[str, Any]) -> None: ...
    def snapshot(self) -> Reader: ...
    def commit(self) -> dict[str, int]: ...
    def end(self) -> None: ...
