"""Races the Python package: rows into Polars, a data frame into the database, and point queries.

    python frames.py SHOP.tsv

It needs the wheel to be installed, and fails if two engines disagree.
"""

import random
import sqlite3
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import duckdb
import polars
import wendb

from common import figure, once, print_header, print_row, rival, timed

POINT_QUERIES = 10_000
POINT_QUERY = "SELECT target FROM follows WHERE source = ?"
LOADS = 3


def print_race(task: str, own: float, peer: str, theirs: float) -> None:
    print_row(task, peer, figure(own), rival(theirs, own))


def race_loads(graph: str, edges: polars.DataFrame) -> None:
    def load(source: object) -> float:
        with wendb.connect() as db:
            return once(lambda: db.load(source, progress=False)).milliseconds

    # They take turns, since the machine's speed drifts.
    times = [(load(edges), load(graph)) for _ in range(LOADS)]
    from_frame, from_file = (statistics.median(each) for each in zip(*times, strict=True))
    print(f"\nA load from a Polars frame takes {figure(from_frame / from_file)} of the time of a load from the TSV.")


def race_rows(db: wendb.Database, edges: polars.DataFrame, folder: Path) -> None:
    sql = duckdb.connect(folder / "duckdb")
    sql.register("given", edges)
    sql.execute("CREATE TABLE edges AS SELECT DISTINCT * FROM given ORDER BY label, source; CHECKPOINT")
    own = timed(lambda: db.query("SELECT * { ?source ?label ?target }").to_polars())
    theirs = timed(lambda: sql.sql("SELECT source, label, target FROM edges").pl())
    if own.answer.hash_rows().sum() != theirs.answer.hash_rows().sum():
        sys.exit("wendb and DuckDB give different rows")
    task = f"Read {own.answer.height:,} rows into Polars, ms"
    print_race(task, own.milliseconds, "DuckDB", theirs.milliseconds)


def race_points(db: wendb.Database, edges: polars.DataFrame, folder: Path) -> None:
    follows = edges.filter(polars.col("label") == "follows").select("source", "target")
    starts = random.Random(1).choices(follows["source"].unique().sort().to_list(), k=POINT_QUERIES)
    sql = sqlite3.connect(folder / "sqlite")
    sql.execute("PRAGMA cache_size = -1000000")
    sql.execute("CREATE TABLE follows (source TEXT, target TEXT, PRIMARY KEY (source, target)) WITHOUT ROWID")
    with sql:
        sql.executemany("INSERT OR IGNORE INTO follows VALUES (?, ?)", follows.sort("source").iter_rows())

    def microseconds(rows_of: Callable[[str], list[object]]) -> tuple[int, float]:
        run = timed(lambda: sum(len(rows_of(start)) for start in starts))
        return run.answer, 1000 * run.milliseconds / POINT_QUERIES

    rows, own = microseconds(lambda start: list(db.query("$start follows ?x", start=start)))
    for locking, peer in [("NORMAL", "`sqlite3`"), ("EXCLUSIVE", "`sqlite3`, holding its lock")]:
        sql.execute(f"PRAGMA locking_mode = {locking}")
        their_rows, theirs = microseconds(lambda start: sql.execute(POINT_QUERY, [start]).fetchall())
        if their_rows != rows:
            sys.exit(f"wendb reads {rows} rows, and SQLite {their_rows}")
        print_race(f"One node's {rows / POINT_QUERIES:.0f} neighbours as tuples, µs", own, peer, theirs)


def race(graph: str, folder: Path) -> None:
    edges = polars.read_csv(graph, separator="\t")
    print_header("From Python", "Peer", "wendb", "The peer", words=2)
    with wendb.connect(folder / "db") as db:
        db.load(edges, progress=False)
        race_rows(db, edges, folder)
        race_points(db, edges, folder)
    race_loads(graph, edges)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        race(sys.argv[1], Path(scratch))
