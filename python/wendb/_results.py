"""Rows for other libraries, and for people. Each library is imported only when it is asked for."""

import importlib
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from html import escape
from typing import Any

from ._errors import ClosedError, InputError
from ._frames import arrow_to_pandas, tuples_to_pandas
from ._reports import visible
from ._terms import Node, Path, Relationship
from ._wendb import Rows

SHOWN_ROWS = 20
SHOWN_CHARACTERS = 200
DRAWN_EDGES = 500

ARROW_DIGITS = 76
POLARS_DIGITS = 38
"""The most that a decimal can have in each."""


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(f"this needs {name}; run `pip install {name}`", name=name) from error


@dataclass
class _Stream:
    """Rows as an Arrow stream, in the types that one library wants."""

    rows: Rows
    decimals: str | None
    """"exact", "float", or `None` for floats with a warning if one is rounded."""
    exact_digits: int = ARROW_DIGITS
    as_views: bool = False
    """Whether text is in the layout that Polars keeps."""

    def __post_init__(self) -> None:
        if self.decimals not in ("exact", "float", None):
            raise InputError(f'`decimals` is "exact" or "float", not {self.decimals!r}')

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        is_exact = self.decimals == "exact"
        digits = self.exact_digits if is_exact else 0
        return self.rows._stream(self.as_views, digits, may_round=not is_exact, warns=self.decimals is None)


def to_arrow(rows: Rows, decimals: str | None) -> Any:
    return _library("pyarrow").table(_Stream(rows, "exact" if decimals is None else decimals))


def to_polars(rows: Rows, decimals: str | None) -> Any:
    return _library("polars").DataFrame(_Stream(rows, decimals, POLARS_DIGITS, as_views=True))


def to_pandas(rows: Rows, decimals: str | None) -> Any:
    pandas = _library("pandas")
    stream = _Stream(rows, decimals)
    try:
        pyarrow = _library("pyarrow")
    except ImportError:
        # pandas reads Arrow only through pyarrow.
        tuples = [tuple(map(_with_floats, row)) for row in rows] if decimals == "float" else list(rows)
        return tuples_to_pandas(pandas, tuples, rows.columns)
    table = pyarrow.table(stream)
    # pyarrow would make a NumPy array of each list, and floats of the integers beside a null in it.
    nested = {place: it for place, it in enumerate(table.columns) if pyarrow.types.is_nested(it.type)}
    for place in nested:
        table = table.set_column(place, table.column_names[place], pyarrow.nulls(len(table)))
    frame = arrow_to_pandas(pandas, table)
    for place, column in nested.items():
        frame.isetitem(place, pandas.Series(column.to_pylist(), dtype=object))
    return frame


def _with_floats(value: Any) -> Any:
    """`value` with a float for each decimal in it."""
    if isinstance(value, list):
        return list(map(_with_floats, value))
    if isinstance(value, dict):
        return {key: _with_floats(item) for key, item in value.items()}
    return float(value) if isinstance(value, Decimal) else value


def _as_node(value: Any) -> Any:
    """`value` in a form that has a hash: a list as a tuple, and a map as a tuple of its pairs."""
    if isinstance(value, dict):
        return tuple((key, _as_node(item)) for key, item in value.items())
    return tuple(map(_as_node, value)) if isinstance(value, list) else value


def _elements(value: Any) -> Iterator[Node | Relationship]:
    """The nodes and relationships within `value`."""
    match value:
        case Node() | Relationship():
            yield value
        case Path():
            yield from _elements([value.nodes, value.relationships])
        case dict():
            yield from _elements(list(value.values()))
        case list() | tuple():
            for item in value:
                yield from _elements(item)


def _add_elements(graph: Any, table: list[tuple[Any, ...]]) -> None:
    """Adds each node and relationship of Cypher's rows once."""
    for element in dict.fromkeys(_elements(table)):
        if isinstance(element, Node):
            graph.add_nodes_from([(element.id, {**element.properties, "labels": element.labels})])
        else:
            graph.add_edges_from([(element.source, element.target, {**element.properties, "label": element.label})])


def to_networkx(rows: Rows) -> Any:
    graph = _library("networkx").MultiDiGraph()
    if rows.is_graph:
        for source, label, target, records in rows._edges():
            node = _as_node(target)
            graph.add_edges_from((source, node, {**record, "label": label}) for record in records or [{}])
        return graph
    table = list(rows)
    if any(isinstance(element, Node) for element in _elements(table)) or len(rows.columns) == 1:
        _add_elements(graph, table)
    if graph:
        return graph
    if len(rows.columns) < 2:
        raise InputError("a graph needs two columns, for the ends of its edges")
    columns = rows.columns
    ends = [columns.index(end) for end in ["source", "target"]] if {"source", "target"} <= {*columns} else [0, 1]
    for row in table:
        others = {columns[at]: value for at, value in enumerate(row) if at not in ends and value is not None}
        nodes = [_as_node(row[end]) for end in ends if row[end] is not None]
        graph.add_nodes_from(nodes)
        graph.add_edges_from([(*nodes, others)] if len(nodes) == 2 else [])
    return graph


def _cell(value: object) -> str:
    text = "" if value is None else str(value)
    if isinstance(value, str | list | dict) and len(text) > SHOWN_CHARACTERS:
        text = text[:SHOWN_CHARACTERS] + "…"
    return visible(text)


def _head(rows: Rows) -> tuple[list[list[str]], str]:
    """The first rows as text, and a line that says how many there are."""
    head, total = rows._head(SHOWN_ROWS)
    if total is None:
        summary = f"the first {len(head)} of many rows"
    else:
        summary = f"{total:,} row{'' if total == 1 else 's'}" + (f", {len(head)} shown" if total > len(head) else "")
    return [[_cell(value) for value in row] for row in head], summary


def as_text(rows: Rows) -> str:
    if not rows.columns:
        return str(bool(rows) if rows.effects is None else {name: n for name, n in rows.effects.items() if n})
    head, summary = _head(rows)
    lines = [rows.columns, *head]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    padded = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
    return "\n".join([*padded, f"({summary})"])


def as_html(rows: Rows) -> str | None:
    if not rows.columns:
        return None
    if rows.is_graph and rows:
        try:
            return _picture(rows)
        except ClosedError:
            pass
    head, summary = _head(rows)

    def line(tag: str, cells: list[str]) -> str:
        # The class keeps MathJax from reading `$…$` in a cell as a formula.
        start = f'<{tag} class="tex2jax_ignore mathjax_ignore">'
        return "<tr>" + "".join(f"{start}{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in head)
    return f"<table><thead>{line('th', rows.columns)}</thead><tbody>{body}</tbody></table><p>{summary}</p>"


def _picture(rows: Rows) -> str:
    page, is_whole = rows._page(DRAWN_EDGES)
    # In the sandbox, the page's script cannot reach the notebook.
    frame = f'<iframe sandbox="allow-scripts" style="width:100%;height:32em;border:0" srcdoc="{escape(page)}"></iframe>'
    return frame if is_whole else f"{frame}<p>the first {DRAWN_EDGES} edges</p>"
