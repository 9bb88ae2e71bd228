"""Times wendb, DuckDB and SuiteSparse:GraphBLAS on one graph, and fails if their counts differ.

    python compare.py WENDB wordnet|shop|shop-joins|social-joins GRAPH.tsv

Each statement is written by hand for each peer. Peers get the graph as integers, with one table or
one pair of matrices per label, and the numbers of constants for free.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import duckdb
import graphblas

RUNS = 5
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

    def both(self, left: Sparse, right: Sparse) -> Sparse:
        return left.ewise_mult(right, graphblas.monoid.any[bool]).new()


@dataclass
class Case:
    statement: str
    sql: str
    """Selects the distinct rows. `$start` is the number of the statement's constant."""
    algebra: Callable[[Algebra], Sparse] | None = None
    start: str | None = None
    """The constant, unless it is an end of the statement."""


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


def all_pairs(label: str, rest: str = "FROM r") -> str:
    return closure(f"FROM {label}", f"SELECT r.a, e.b FROM r JOIN {label} e ON e.a = r.b", rest)


def joins(knows: str, likes: str, creator: str, town: str, thread: str, by: str) -> list[Case]:
    """A chain, a star, a triangle, and a closure that a selective pattern anchors."""
    local = f"SELECT m.a FROM {by} m JOIN livesIn l ON l.a = m.b WHERE l.b = $start"
    return [
        Case(
            f"SELECT * {{ ?a {knows} ?b . ?b {likes} ?c . ?c {creator} ?d }}",
            f"SELECT k.a, k.b, l.b, c.b FROM {knows} k JOIN {likes} l ON l.a = k.b JOIN {creator} c ON c.a = l.b",
        ),
        Case(
            f"SELECT * {{ ?a {knows} ?b ; {likes} ?c ; livesIn ?d }}",
            f"SELECT k.a, k.b, l.b, t.b FROM {knows} k JOIN {likes} l ON l.a = k.a JOIN livesIn t ON t.a = k.a",
        ),
        Case(
            f"SELECT * {{ ?a {knows} ?b . ?b {knows} ?c . ?c {knows} ?a }}",
            f"SELECT x.a, y.a, z.a FROM {knows} x JOIN {knows} y ON y.a = x.b JOIN {knows} z ON z.a = y.b AND z.b = x.a",
        ),
        Case(
            f"SELECT * {{ ?m {thread}+ ?r . ?m {by} ?a . ?a livesIn {town} }}",
            closure(
                f"SELECT a, b FROM {thread} WHERE a IN ({local})",
                f"SELECT r.a, e.b FROM r JOIN {thread} e ON e.a = r.b",
                f"SELECT r.a, r.b, m.b FROM r JOIN {by} m ON m.a = r.a",
            ),
            start=town,
        ),
    ]


CASES = {
    "shop-joins": joins("follows", "wishes", "madeBy", "town2", "answers", "author"),
    "social-joins": joins("knows", "likes", "creator", "city5", "replyOf", "creator"),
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
            f"({chain('hypernym', '^hypernym')}) INTERSECT FROM antonym",
            lambda g: g.both(g.go(None, "hypernym ^hypernym"), g.go(None, "antonym")),
        ),
        Case("?x sense ?y", "FROM sense", lambda g: g.go(None, "sense")),
    ],
    "shop": [
        Case(
            "customer1 follows/follows/livesIn ?x",
            f"SELECT b FROM ({chain('follows', 'follows', 'livesIn')}) WHERE a = $start",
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
            all_pairs("answers", chain("r", "about")),
            lambda g: g.go(g.star(g.go(None, "answers"), "answers"), "about"),
        ),
        Case(
            "?x follows & (wishes/^about/author) ?y",
            f"FROM follows INTERSECT ({chain('wishes', '^about', 'author')})",
            lambda g: g.both(g.go(None, "follows"), g.go(None, "wishes ^about author")),
        ),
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


def timed(count: Callable[[], int]) -> tuple[int, float]:
    """The count, and the median milliseconds after one warm-up."""
    rows, times = count(), []
    for _ in range(RUNS):
        began = time.perf_counter()
        count()
        times.append(1000 * (time.perf_counter() - began))
    return rows, statistics.median(times)


def count_sql(sql: duckdb.DuckDBPyConnection, query: str) -> int:
    return int(sql.sql(f"SELECT count(*) FROM ({query})").fetchall()[0][0])


def count_algebra(algebra: Algebra, answer: Callable[[Algebra], Sparse]) -> int:
    return int(answer(algebra).nvals)


def compare(wendb: str, cases: list[Case], graph: str, folder: Path) -> None:
    began = time.perf_counter()
    subprocess.run([wendb, "load", folder / "db", graph], check=True, capture_output=True)
    own_load = time.perf_counter() - began
    (folder / "workload").write_text("".join(f"{case.statement}\n" for case in cases))
    bench = [wendb, "bench", f"{folder}/db", f"{folder}/workload", f"--runs={RUNS}", "--format=json"]
    results = json.loads(subprocess.check_output(bench))

    began = time.perf_counter()
    sql, labels = load_sql(graph, folder / "duckdb")
    sql_load = time.perf_counter() - began
    algebra = Algebra(sql, labels)

    print("| Statement | Rows | wendb | untyped | DuckDB | GraphBLAS |\n|---|--:|--:|--:|--:|--:|")
    for case, own in zip(cases, results, strict=True):
        source, *_, target = case.statement.split()
        start = algebra.numbers.get(case.start or source, algebra.numbers.get(target))
        peers = [timed(partial(count_sql, sql, case.sql.replace("$start", str(start))))]
        if case.algebra:
            peers.append(timed(partial(count_algebra, algebra, case.algebra)))
        if any(rows != own["rows"] for rows, _ in peers):
            sys.exit(f"{case.statement}: wendb counts {own['rows']} and the peers {[rows for rows, _ in peers]}")
        times = [own["typed_ms"], own["untyped_ms"], *(ms for _, ms in peers)]
        print(f"| `{case.statement}` | {own['rows']:,} | " + " | ".join(f"{ms:,.2f}" for ms in times) + " |")
    own_bytes = sum(file.stat().st_size for file in (folder / "db").iterdir())
    print(f"| Load, seconds | | {own_load:.1f} | | {sql_load:.1f} | |")
    print(f"| On disk, MB | | {own_bytes / 1e6:.1f} | | {(folder / 'duckdb').stat().st_size / 1e6:.1f} | |")


if __name__ == "__main__":
    if len(sys.argv) != 4 or sys.argv[2] not in CASES:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        compare(sys.argv[1], CASES[sys.argv[2]], sys.argv[3], Path(scratch))
