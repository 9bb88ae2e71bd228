"""Whatever can be loaded, in one of the three forms that the extension takes."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from itertools import chain
from typing import Any

from . import _items
from ._errors import Warning, issue
from ._frames import from_pandas, from_polars
from ._reports import FileReport, LoadReport
from ._wendb import Schema

AnyPath = str | os.PathLike[str]

DELIMITERS = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
QUIET_SECONDS = 2.0


def as_schema(given: Schema | AnyPath) -> Schema:
    """A `str` with a brace or a line break is a schema's text, and any other a path."""
    if isinstance(given, Schema):
        return given
    return Schema(given) if isinstance(given, str) and {*"{\n"} & {*given} else Schema.read(given)


def load(
    run: Callable[..., dict[str, Any]], source: Any, progress: bool | None, flags: Mapping[str, Any]
) -> LoadReport:
    """Has `run`, which is a database's or a transaction's load in the extension, load `source`."""
    form, prepared = _prepare(source, flags.get("label") or None)
    meter = Progress(progress)
    try:
        done = run(form, prepared, _options(flags), meter)
    finally:
        meter.clear()
    report = LoadReport(**{**done, "files": [FileReport(**file) for file in done["files"]]})
    if skipped := sum(file.skipped for file in report.files):
        issue(Warning(f"{skipped:,} bad rows were skipped; the report lists them"))
    return report


def _is_instance(value: object, module: str, name: str) -> bool:
    """Whether `value` is of a library's class, which it cannot be unless that has been imported."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _prepare(source: Any, given_label: str | None) -> tuple[str, Any]:
    """The form of `source`, and it in that form. `given_label` is for the edges that have none."""
    label = given_label or _items.DEFAULT_LABEL
    if _is_path(source):
        return "files", [source]
    if isinstance(source, list | tuple) and source and all(map(_is_path, source)):
        return "files", list(source)
    if _is_instance(source, "networkx", "Graph"):
        return "items", _items.of_networkx(source, label)
    if _is_instance(source, "rdflib", "Graph"):
        return "items", _items.of_rdflib(source)
    if _is_instance(source, "pandas", "DataFrame"):
        is_matrix = _items.is_adjacency_matrix(source)
        return ("items", _items.of_adjacency_matrix(source, label)) if is_matrix else ("table", from_pandas(source))
    if _is_instance(source, "polars", "LazyFrame"):
        return "table", from_polars(source.collect())
    if _is_instance(source, "polars", "DataFrame"):
        return "table", from_polars(source)
    if hasattr(source, "__arrow_c_stream__"):
        return "table", source
    if isinstance(source, Mapping | bytes) or not isinstance(source, Iterable):
        raise TypeError(f"a {type(source).__name__} cannot be loaded; pass a path, a table, a graph or tuples")
    rest = iter(source)
    first = [item for _, item in zip([0], rest, strict=False)]
    if first and _is_path(first[0]):
        return "files", [*first, *rest]
    return "items", _items.of_tuples(chain(first, rest), given_label)


def _options(flags: Mapping[str, Any]) -> dict[str, Any]:
    """`flags`, each in the one form that the extension takes."""
    own = {name: value for name, value in flags.items() if value is not None or name == "quote"}
    if "format" in own:
        own["input_format"] = own.pop("format")
    if own.pop("no_header", False):
        own["header"] = False
    for name in {"delimiter", "array_delimiter"} & own.keys():
        own[name] = DELIMITERS.get(own[name], own[name])
    if own.get("quote") == "none":
        own["quote"] = None
    if isinstance(own.get("columns"), str):
        own["columns"] = own["columns"].split(",")
    for name in {"id", "link", "null"} & own.keys():
        own[name] = [str(own[name])] if isinstance(own[name], str | int) else own[name]
    if isinstance(own.get("link"), Mapping):
        own["link"] = list(own["link"].items())
    elif "link" in own:
        own["link"] = [(column, table or None) for column, _, table in (link.partition("=") for link in own["link"])]
    if "schema" in own:
        own["schema"] = as_schema(own["schema"])
    return own


class Progress:
    """A line on standard error that says how far a long load has come."""

    def __init__(self, is_wanted: bool | None) -> None:
        is_watched = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        self._is_wanted = is_watched if is_wanted is None else is_wanted
        self._next = time.monotonic() + (0 if is_wanted else QUIET_SECONDS)
        self._width = 0

    def __call__(self, edges: int, read: int, total: int | None, is_writing: bool, seconds_left: int | None) -> None:
        if self._is_wanted and time.monotonic() >= self._next:
            self._next = time.monotonic() + 0.25
            share = f", {100 * read // total}%" if total and not is_writing else ""
            left = f", about {seconds_left:,} s left" if seconds_left else ""
            self._show(f"{'writing' if is_writing else 'reading'}: {edges:,} edges{share}{left}")

    def _show(self, line: str) -> None:
        print("\r" + line.ljust(self._width), end="" if line else "\r", file=sys.stderr, flush=True)
        self._width = len(line)

    def clear(self) -> None:
        if self._width:
            self._show("")
