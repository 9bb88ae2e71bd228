"""Tuples, the graphs of NetworkX and rdflib, and adjacency matrices, as the nodes and edges of a load."""

import numbers
import sys
from collections.abc import Iterable, Iterator, Mapping
from datetime import timedelta
from itertools import chain, islice
from typing import Any

from ._errors import InputError, Warning, issue
from ._terms import Blank, Literal, is_gap, is_missing

Item = tuple[Any, str | None, Any, dict[str, Any] | None]
"""A source, label, target and properties. Without a label, it is only a node."""

DEFAULT_LABEL = "edge"
LABEL_ATTRIBUTES = ["label", "predicate", "relation", "relationship", "type", "interaction"]
SAMPLE_SIZE = 1000
"""So many tuples show whether they are weighted edges."""


def of_tuples(tuples: Iterator[Any], given_label: str | None) -> Iterator[Item]:
    """`("a", "b", 3)` is an edge `b` to the number 3, unless a label is given, which that would leave unused."""
    label = given_label or DEFAULT_LABEL
    rows = map(_row, tuples)
    sample = list(islice(rows, SAMPLE_SIZE if given_label else 0))
    if all(map(_is_weighted, sample)) and not all(is_gap(row[2]) for row in sample):
        yield from (_weighted_edge(row, label) for row in chain(sample, rows))
        return
    is_label_unused = bool(sample)
    for row in chain(sample, rows):
        item = _edge(row, label)
        is_label_unused = is_label_unused and item[1] not in (label, None)
        yield item
    if is_label_unused:
        issue(Warning(f"label={label!r} was not used, since each item is a (source, label, target)"))


def _not_an_edge(given: Any) -> InputError:
    shapes = "(source, target) or (source, label, target), maybe with a dict of properties after it"
    return InputError(f"{given!r} is not an edge; an edge is {shapes}, or with label= (source, target, weight)")


def _row(given: Any) -> tuple[Any, ...]:
    if type(given) is not tuple and (isinstance(given, str | Mapping) or not isinstance(given, Iterable)):
        raise _not_an_edge(given)
    return tuple(map(_from_rdflib, given) if "rdflib" in sys.modules else given)


def _is_weighted(row: tuple[Any, ...]) -> bool:
    is_number = len(row) == 3 and isinstance(row[2], numbers.Number) and not isinstance(row[2], bool)
    return is_number or (len(row) == 3 and is_gap(row[2]))


def _weighted_edge(row: tuple[Any, ...], label: str) -> Item:
    if not _is_weighted(row):
        raise InputError(f"{row!r} is not a (source, target, weight), as the items before it are")
    return _edge((row[0], row[1], {"weight": row[2]}), label)


def _edge(row: tuple[Any, ...], label: str) -> Item:
    parts, properties = row, None
    if row and isinstance(row[-1], Mapping):
        parts, properties = row[:-1], {name: value for name, value in row[-1].items() if not is_gap(value)} or None
    match parts:
        case [source, target]:
            pass
        case [source, str() as label, target]:
            pass
        case _:
            raise _not_an_edge(row)
    # A literal has no edges, so in `(1, 2)` the numbers can only be names.
    if type(source) is not str and isinstance(source, numbers.Integral) and not is_missing(source):
        is_numbered = isinstance(target, numbers.Integral) and not is_missing(target)
        source, target = str(source), str(target) if is_numbered else target
    if type(target) is not str and is_missing(target):
        return source, None, None, None
    return source, label, target, properties


def of_rdflib(graph: Any) -> Iterator[Item]:
    """The graphs of a data set become one, as those of a file do."""
    statements = graph.quads((None, None, None, None)) if hasattr(graph, "quads") else graph
    for source, label, target, *_ in statements:
        yield _from_rdflib(source), str(label), _from_rdflib(target), None


def _from_rdflib(value: Any) -> Any:
    """Each term of rdflib's is a `str`, and would so be taken for a name. Any other value stays as it is."""
    if type(value) is str or not isinstance(value, str):
        return value
    rdflib = sys.modules["rdflib"]
    if isinstance(value, rdflib.Literal):
        datatype = None if value.datatype is None or value.language else str(value.datatype)
        return Literal(str(value), value.language, datatype)
    return Blank(str(value)) if isinstance(value, rdflib.BNode) else value


def _as_value(value: Any) -> Any:
    """An attribute of NetworkX's, in which a `str` is text and anything unknown is written out."""
    is_known = isinstance(value, numbers.Number | Literal | timedelta)
    is_known = is_known or hasattr(value, "isoformat") or hasattr(value, "dtype")
    return value if is_known and not getattr(value, "ndim", 0) else Literal(str(value))


def _has_own_keys(multigraph: Any) -> bool:
    """Whether the keys say more than 0, 1, 2 for the edges between two nodes. Removing some leaves a few gaps."""
    pairs = [keys for _, neighbours in multigraph.adjacency() for keys in neighbours.values()]
    if not all(isinstance(key, numbers.Integral) for keys in pairs for key in keys):
        return True
    return 2 * sum(0 not in keys for keys in pairs) > len(pairs)


def _networkx_edges(graph: Any) -> Iterator[tuple[Any, Any, Mapping[str, Any]]]:
    """Each edge with its attributes, among which is its key if that was given."""
    if not graph.is_multigraph() or not _has_own_keys(graph):
        yield from graph.edges(data=True)
        return
    for source, target, key, attributes in graph.edges(keys=True, data=True):
        name = "key" if attributes.get("key", key) == key else "edge_key"
        yield source, target, {name: key, **attributes}


def of_networkx(graph: Any, default_label: str) -> Iterator[Item]:
    if len({str(node) for node in graph}) < len(graph):
        raise InputError("two nodes of this graph have the same name, as 1 and '1' do; relabel one")
    for node, attributes in graph.nodes(data=True):
        yield str(node), None, None, None
        for name, value in attributes.items():
            values = value if isinstance(value, list | tuple | set | frozenset) else [value]
            yield from ((str(node), str(name), _as_value(one), None) for one in values if not is_gap(one))
    is_multigraph, is_directed = graph.is_multigraph(), graph.is_directed()
    for source, target, attributes in _networkx_edges(graph):
        named = next((name for name in LABEL_ATTRIBUTES if isinstance(attributes.get(name), str)), None)
        label = attributes[named] if named else default_label
        record = {name: _as_value(it) for name, it in attributes.items() if name != named and not is_gap(it)}
        # Parallel edges need a record each, to be counted.
        is_parallel = is_multigraph and graph.number_of_edges(source, target) > 1
        properties = record if record or is_parallel else None
        yield str(source), label, str(target), properties
        if not is_directed and source != target:
            yield str(target), label, str(source), properties


def is_adjacency_matrix(frame: Any) -> bool:
    """Whether a frame of pandas holds only numbers, and has the same names for its rows as for its columns."""
    size = len(frame.columns)
    if size < 2 or len(frame) != size or any(dtype.kind not in "biuf" for dtype in frame.dtypes):
        return False
    names = set(map(str, frame.columns))
    if len(names) < size or names != set(map(str, frame.index)):
        return False
    if names != set(map(str, range(size))):
        return True
    # Every frame without names has these, so only its cells tell it from a short list of edges.
    cells = frame.to_numpy(dtype=float, na_value=0.0)
    could_be_two_edges = size == 2 and any(dtype.kind in "iu" for dtype in frame.dtypes)
    return not could_be_two_edges and bool(((cells == 0) | (cells == 1)).all() or not cells.diagonal().any())


def of_adjacency_matrix(frame: Any, label: str) -> Iterator[Item]:
    """An edge from its row to its column for each cell that is not 0. The cells are weights unless all those are 1."""
    advice = "name its index and call reset_index() to load it as a table"
    issue(Warning(f"the frame's rows and columns have the same names, so it is read as an adjacency matrix; {advice}"))
    cells = frame.to_numpy(dtype=float, na_value=0.0)
    is_edge = (cells != 0) & (cells == cells)
    has_weights = (cells[is_edge] != 1).any()
    yield from ((str(node), None, None, None) for node in frame.index)
    for place, target in enumerate(frame.columns):
        for source, weight in frame.iloc[is_edge[:, place], place].items():
            yield str(source), label, str(target), {"weight": weight} if has_weights else None
