"""Rows for other libraries, and for people. Each library is imported only when it is asked for."""

import importlib
from html import escape
from typing import Any

from ._errors import ClosedError, InputError
from ._frames import arrow_to_pandas, tuples_to_pandas
from ._reports import visible
from ._wendb import Rows

SHOWN_ROWS = 20
SHOWN_CHARACTERS = 200
DRAWN_EDGES = 500


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(f"this needs {name}; run `pip install {name}`", name=name) from error


def to_arrow(rows: Rows) -> Any:
    return _library("pyarrow").table(rows)


class _Views:
    """Rows whose text is in the layout that Polars keeps."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._rows._stream(True)


def to_polars(rows: Rows) -> Any:
    return _library("polars").DataFrame(_Views(rows))


def to_pandas(rows: Rows) -> Any:
    pandas = _library("pandas")
    try:
        table = to_arrow(rows)
    except ImportError:
        # pandas reads Arrow only through pyarrow.
        return tuples_to_pandas(pandas, list(rows), rows.columns)
    return arrow_to_pandas(pandas, table)


def to_networkx(rows: Rows) -> Any:
    graph = _library("networkx").MultiDiGraph()
    if rows.is_graph:
        for source, label, target, records in rows._edges():
            graph.add_edges_from((source, target, {**record, "label": label}) for record in records or [{}])
        return graph
    if len(rows.columns) < 2:
        raise InputError("a graph needs two columns, for the ends of its edges")
    columns = rows.columns
    ends = [columns.index(end) for end in ["source", "target"]] if {"source", "target"} <= {*columns} else [0, 1]
    for row in rows:
        others = {columns[at]: value for at, value in enumerate(row) if at not in ends and value is not None}
        nodes = [row[end] for end in ends if row[end] is not None]
        graph.add_nodes_from(nodes)
        graph.add_edges_from([(*nodes, others)] if len(nodes) == 2 else [])
    return graph


def _cell(value: object) -> str:
    text = "" if value is None else str(value)
    if isinstance(value, str) and len(text) > SHOWN_CHARACTERS:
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
        return str(bool(rows))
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
