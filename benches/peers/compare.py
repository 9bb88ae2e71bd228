"""Times wendb, DuckDB and SuiteSparse:GraphBLAS on one graph, and fails if their counts differ.

    python compare.py WENDB wordnet|shop|social GRAPH.tsv

Each statement is written out for each peer as its expert would: from the selective end, with an intersection as a join
or a mask. Peers get the graph as integers, with one table or one pair of matrices per label, and the numbers of
constants for free. They count their rows, so their times stand against wendb's warm one.
"""

import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import duckdb
import graphblas

from common import TIMES_COLUMNS, Wendb, figure, once, print_header, print_row, rival, timed

Sparse: TypeAlias = Any
"""A Boolean vector or matrix of GraphBLAS."""


class Algebra:
    """The graph as Boolean matrices. A label with `^` before it is the transpose."""

    def __init__(self, sql: duckdb.DuckDBPyConnection, labels: list[str]) -> None:
        self.numbers: dict[str, int] = dict(sql.sql("SELECT name, id FROM names").fetchall())
        self.matrices: dict[str, Sparse] = {}
        size = len(self.numbers)
        for label in labels:
            ends = sql.sql(f'FROM "{label}"').fetchnumpy()
            self.matrices[label] = graphblas.Matrix.from_coo(ends["a"], ends["b"], True, nrows=size, ncols=size)
            self.matrices[f"^{label}"] = self.matrices[label].T.new()

    def node(self, name: str) -> Sparse:
        return graphblas.Vector.from_coo([self.numbers[name]], True, size=len(self.numbers))

    def go(self, start: Sparse, path: str, unless: Sparse = None) -> Sparse:
        """Follows the labels of `path`. From `None`, that is from every node, it gives a matrix."""
        *before, last = (self.matrices[label] for label in path.split())
        for matrix in before:
            start = matrix if start is None else graphblas.semiring.any_pair[bool](start @ matrix).new()
        if start is None:
            return last
        return graphblas.semiring.any_pair[bool](start @ last).new(mask=None if unless is None else ~unless.S)

    def star(self, start: Sparse, path: str, rounds: int = -1) -> Sparse:
        """`start`, and where up to `rounds` repetitions of `path` lead from it."""
        found, fresh = start.dup(), start
        while rounds != 0 and fresh.nvals:
            fresh, rounds = self.go(fresh, path, unless=found), rounds - 1
            found(graphblas.monoid.any[bool]) << fresh
        return found

    def before(self, label: str, end: Sparse) -> Sparse:
        """The pairs of `label+` followed by `end`, grown backward from `end`."""
        step = self.matrices[label]
        fresh = graphblas.semiring.any_pair[bool](step @ end).new()
        found = fresh.dup()
        while fresh.nvals:
            fresh = graphblas.semiring.any_pair[bool](step @ fresh).new(mask=~found.S)
            found(graphblas.monoid.any[bool]) << fresh
        return found

    def meeting(self, among: str, left: Sparse, right: Sparse) -> Sparse:
        """The edges labelled `among` whose source by `left` and whose target by `right` lead to a common node."""
        return graphblas.semiring.any_pair[bool](left @ right.T).new(mask=self.matrices[among].S)


@dataclass
class Case:
    statement: str
    sql: str
    """Selects the distinct rows. `$start` is the number of the statement's constant."""
    algebra: Callable[[Algebra], Sparse] | None = None
    start: str | None = None
    """The constant, unless it is an end of the statement."""
    title: str | None = None
    """What the table shows in place of a long statement."""


def closure(seed: str, step: str, rest: str = "FROM r") -> str:
    return f"WITH RECURSIVE r AS ({seed} UNION {step}) {rest}"


def chain(*labels: str) -> str:
    """Every pair joined by `labels` in a row."""
    query = f"SELECT a, b FROM {labels[0]}"
    for label in labels[1:]:
        near, far = ("b", "a") if label.startswith("^") else ("a", "b")
        query = f"SELECT DISTINCT r.a, e.{far} AS b FROM ({query}) r JOIN {label.lstrip('^')} e ON e.{near} = r.b"
    return query


def forward(label: str) -> str:
    return f"SELECT e.b FROM r JOIN {label} e ON e.a = r.b"


def backward(label: str, rows: str = "r") -> str:
    return f"SELECT DISTINCT e.a AS b FROM {rows} x JOIN {label} e ON e.b = x.b"


def all_pairs(label: str) -> str:
    return closure(f"FROM {label}", f"SELECT r.a, e.b FROM r JOIN {label} e ON e.a = r.b")


def joins(knows: str, likes: str, creator: str, town: str, thread: str, by: str) -> list[Case]:
    """A chain, a star, a triangle, and a closure that a selective pattern anchors."""
    local = f"SELECT m.a FROM {by} m JOIN livesIn l ON l.a = m.b WHERE l.b = $start"
    return [
        Case(
            f"SELECT * {{ ?a {knows} ?b . ?b {likes} ?c . ?c {creator} ?d }}",
            f"SELECT k.a, k.b, l.b, c.b FROM {knows} k JOIN {likes} l ON l.a = k.b JOIN {creator} c ON c.a = l.b",
            title="Three patterns in a chain",
        ),
        Case(
            f"SELECT * {{ ?a {knows} ?b ; {likes} ?c ; livesIn ?d }}",
            f"SELECT k.a, k.b, l.b, t.b FROM {knows} k JOIN {likes} l ON l.a = k.a JOIN livesIn t ON t.a = k.a",
            title="In a star",
        ),
        Case(
            f"SELECT * {{ ?a {knows} ?b . ?b {knows} ?c . ?c {knows} ?a }}",
            f"SELECT x.a, y.a, z.a FROM {knows} x JOIN {knows} y ON y.a = x.b JOIN {knows} z ON z.a = y.b AND z.b = x.a",
            title="In a triangle",
        ),
        Case(
            f"SELECT * {{ ?m {thread}+ ?r . ?m {by} ?a . ?a livesIn {town} }}",
            closure(
                f"SELECT a, b FROM {thread} WHERE a IN ({local})",
                f"SELECT r.a, e.b FROM r JOIN {thread} e ON e.a = r.b",
                f"SELECT r.a, r.b, m.b FROM r JOIN {by} m ON m.a = r.a",
            ),
            start=town,
            title="A closure joined with a selective pattern",
        ),
    ]


TITLES = {"social": "Social", "wordnet": "WordNet", "shop": "Shop"}
CASES = {
    "social": joins("knows", "likes", "creator", "city5", "replyOf", "creator"),
    "wordnet": [
        Case(
            "w_car sense/hypernym+ ?x",
            closure("SELECT h.b FROM sense s JOIN hypernym h ON h.a = s.b WHERE s.a = $start", forward("hypernym")),
            lambda g: g.star(g.go(g.node("w_car"), "sense hypernym"), "hypernym"),
        ),
        Case(
            "?x sense/hypernym+ n00001930",
            closure("SELECT a AS b FROM hypernym WHERE b = $start", backward("hypernym"), backward("sense")),
            lambda g: g.go(g.star(g.go(g.node("n00001930"), "^hypernym"), "^hypernym"), "^sense"),
        ),
        Case(
            "w_run (sense/^sense)+ ?x",
            closure("SELECT $start::INT AS b", backward("sense", f"({forward('sense')})")),
            lambda g: g.star(g.node("w_run"), "sense ^sense"),
        ),
        Case("?x hypernym+ ?y", all_pairs("hypernym"), lambda g: g.star(g.go(None, "hypernym"), "hypernym")),
        Case(
            "?x sense/derivation/^sense ?y",
            chain("sense", "derivation", "^sense"),
            lambda g: g.go(None, "sense derivation ^sense"),
        ),
        Case("?x sense/^sense ?y", chain("sense", "^sense"), lambda g: g.go(None, "sense ^sense")),
        Case(
            "?x (hypernym/^hypernym) & antonym ?y",
            "SELECT DISTINCT n.a, n.b FROM antonym n JOIN hypernym x ON x.a = n.a "
            "JOIN hypernym y ON y.a = n.b AND y.b = x.b",
            lambda g: g.meeting("antonym", g.go(None, "hypernym"), g.go(None, "hypernym")),
        ),
        Case("?x sense ?y", "FROM sense", lambda g: g.go(None, "sense")),
    ],
    "shop": [
        Case(
            "customer1 follows/follows/livesIn ?x",
            "SELECT DISTINCT t.b FROM follows x JOIN follows y ON y.a = x.b JOIN livesIn t ON t.a = y.b "
            "WHERE x.a = $start",
            lambda g: g.go(g.node("customer1"), "follows follows livesIn"),
        ),
        Case(
            "customer1 follows* ?x",
            closure("SELECT $start::INT AS b", forward("follows")),
            lambda g: g.star(g.node("customer1"), "follows"),
        ),
        Case(
            "?x follows*/wishes/category category1",
            closure(backward("wishes", "(SELECT a AS b FROM category WHERE b = $start)"), backward("follows")),
            lambda g: g.star(g.go(g.node("category1"), "^category ^wishes"), "^follows"),
        ),
        Case("?x placedBy/follows ?y", chain("placedBy", "follows"), lambda g: g.go(None, "placedBy follows")),
        Case("?x follows/follows ?y", chain("follows", "follows"), lambda g: g.go(None, "follows follows")),
        Case(
            "?x answers+/about ?y",
            closure(chain("answers", "about"), "SELECT e.a, r.b FROM r JOIN answers e ON e.b = r.a"),
            lambda g: g.before("answers", g.go(None, "about")),
        ),
        Case(
            "?x follows & (wishes/^about/author) ?y",
            "SELECT DISTINCT f.a, f.b FROM follows f JOIN wishes w ON w.a = f.a "
            "JOIN (SELECT u.b AS author, t.b AS product FROM author u JOIN about t ON t.a = u.a) r "
            "ON r.author = f.b AND r.product = w.b",
            lambda g: g.meeting("follows", g.go(None, "wishes"), g.go(None, "^author about")),
        ),
        *joins("follows", "wishes", "madeBy", "town2", "answers", "author"),
    ],
}


def load_sql(graph: str, file: Path) -> tuple[duckdb.DuckDBPyConnection, list[str]]:
    sql = duckdb.connect(file)
    sql.execute("SET enable_progress_bar = false")
    sql.execute("CREATE TEMP TABLE text AS FROM read_csv($1, sep = '\t', quote = '', all_varchar = true)", [graph])
    sql.execute(
        "CREATE TABLE names AS SELECT name, (row_number() OVER () - 1)::INT AS id "
        "FROM (SELECT DISTINCT unnest([source, target]) AS name FROM text)"
    )
    labels = [label for (label,) in sql.sql("SELECT DISTINCT label FROM text").fetchall()]
    for label in labels:
        sql.execute(
            f'CREATE TABLE "{label}" AS SELECT s.id AS a, t.id AS b FROM text '
            "JOIN names s ON s.name = source JOIN names t ON t.name = target WHERE label = $1 ORDER BY ALL",
            [label],
        )
    sql.execute("DROP TABLE text; CHECKPOINT")
    return sql, labels


def count_sql(sql: duckdb.DuckDBPyConnection, query: str) -> int:
    return int(sql.sql(f"SELECT count(*) FROM ({query})").fetchall()[0][0])


def count_algebra(algebra: Algebra, answer: Callable[[Algebra], Sparse]) -> int:
    return int(answer(algebra).nvals)


def compare(binary: str, name: str, graph: str, folder: Path) -> None:
    cases = CASES[name]
    wendb = Wendb(binary, folder, [graph])
    results = wendb.bench([case.statement for case in cases])
    loaded = once(lambda: load_sql(graph, folder / "duckdb"))
    sql, labels = loaded.answer
    algebra = Algebra(sql, labels)

    print_header(TITLES[name], *TIMES_COLUMNS, "DuckDB", "GraphBLAS")
    for case, own in zip(cases, results, strict=True):
        source, *_, target = case.statement.split()
        start = algebra.numbers.get(case.start or source, algebra.numbers.get(target))
        peers = [timed(partial(count_sql, sql, case.sql.replace("$start", str(start))))]
        if case.algebra:
            peers.append(timed(partial(count_algebra, algebra, case.algebra)))
        counts = [peer.answer for peer in peers]
        if set(counts) != {own.rows}:
            sys.exit(f"{case.statement}: wendb counts {own.rows} and the peers {counts}")
        print_row(
            case.title or f"`{case.statement}`",
            *own.cells(),
            rival(peers[0].milliseconds, own.warm),
            rival(peers[1].milliseconds, own.warm) if case.algebra else "",
        )
    for title, own_figure, peer_figure in [
        ("Load, seconds", wendb.load_seconds, loaded.milliseconds / 1000),
        ("On disk, MB", wendb.megabytes(), (folder / "duckdb").stat().st_size / 1e6),
    ]:
        print_row(title, "", "", figure(own_figure), "", rival(peer_figure, own_figure), "")


if __name__ == "__main__":
    if len(sys.argv) != 4 or sys.argv[2] not in CASES:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        compare(sys.argv[1], sys.argv[2], sys.argv[3], Path(scratch))
