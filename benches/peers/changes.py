"""Races small changes from Python: upserts by key, and one record on a short and on a long edge.

    python changes.py

It needs the wheel to be installed, and fails if two engines disagree. Each time includes a commit that waits for the disk.
"""

import random
import sqlite3
import statistics
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import ladybug
import wendb

from common import Timed, figure, once, print_header, print_row, rival

UPSERTS = 100_000
ROUNDS = 3
EDGE_SIZES = [10, 100_000]
COMMITS = 200

Row = dict[str, Any]
Totals = tuple[int, int]
"""The number of users, and the sum of their scores."""

SQL_UPSERT = """INSERT INTO users VALUES (:email, :name, :score)
    ON CONFLICT (email) DO UPDATE SET name = excluded.name, score = excluded.score"""


def users(numbers: range, seed: int) -> list[Row]:
    chance = random.Random(seed)
    rows = [{"email": f"user{n}@example.org", "name": f"User {n}", "score": chance.randrange(1000)} for n in numbers]
    chance.shuffle(rows)
    return rows


def upserts_in_wendb(folder: Path, old: list[Row], new: list[Row], is_batched: bool) -> Timed[Totals]:
    def write(rows: list[Row], at_once: bool) -> None:
        with db.transaction() as tx:
            if at_once:
                tx.upsert_many("User", rows)
            else:
                for row in rows:
                    tx.upsert("User", **row)

    with wendb.connect(folder / "db") as db:
        db.add_key("User", "email")
        write(old, True)
        run = once(lambda: write(new, is_batched))
        [totals] = db.query("SELECT (COUNT(*) AS ?n) (SUM(?score) AS ?sum) { ?user score ?score }")
    return Timed(totals, run.milliseconds)


def upserts_in_sqlite(folder: Path, old: list[Row], new: list[Row], is_batched: bool) -> Timed[Totals]:
    def write(rows: list[Row], at_once: bool) -> None:
        with sql:
            if at_once:
                sql.executemany(SQL_UPSERT, rows)
            else:
                for row in rows:
                    sql.execute(SQL_UPSERT, row)

    sql = sqlite3.connect(folder / "db")
    sql.executescript("""PRAGMA journal_mode = WAL; PRAGMA cache_size = -1000000;
        CREATE TABLE users (email TEXT PRIMARY KEY, name TEXT, score INTEGER) WITHOUT ROWID""")
    write(old, True)
    run = once(lambda: write(new, is_batched))
    return Timed(sql.execute("SELECT count(*), sum(score) FROM users").fetchone(), run.milliseconds)


def upserts_in_ladybug(folder: Path, old: list[Row], new: list[Row], is_batched: bool) -> Timed[Totals]:
    def write(rows: list[Row], at_once: bool) -> None:
        cypher.execute("BEGIN TRANSACTION")
        if at_once:
            merge = "MERGE (u:Person {email: row.email}) SET u.name = row.name, u.score = row.score"
            cypher.execute(f"UNWIND $rows AS row {merge}", {"rows": rows})
        else:
            for row in rows:
                cypher.execute("MERGE (u:Person {email: $email}) SET u.name = $name, u.score = $score", row)
        cypher.execute("COMMIT")

    with ladybug.Database(folder / "db") as db, ladybug.Connection(db) as cypher:
        cypher.execute("CREATE NODE TABLE Person (email STRING PRIMARY KEY, name STRING, score INT64)")
        write(old, True)
        run = once(lambda: write(new, is_batched))
        [totals] = cypher.execute("MATCH (u:Person) RETURN count(*), sum(u.score)")
    return Timed((totals[0], int(totals[1])), run.milliseconds)


def race_upserts() -> None:
    """Half of the rows are of users that are there already."""
    old, new = users(range(UPSERTS // 2), 1), users(range(UPSERTS), 2)
    expected = (UPSERTS, sum(row["score"] for row in new))
    engines = [upserts_in_wendb, upserts_in_sqlite, upserts_in_ladybug]
    print_header(f"{UPSERTS:,} upserts in one transaction, ms", "wendb", "SQLite", "Ladybug")
    for task, is_batched in [("In one call", True), ("A call for each", False)]:
        times: list[list[float]] = [[] for _ in engines]
        # They take turns, since the machine's speed drifts. One that takes over ten seconds runs once.
        for _ in range(ROUNDS):
            for engine, own in zip(engines, times, strict=True):
                if own and own[0] > 10_000:
                    continue
                with tempfile.TemporaryDirectory() as folder:
                    run = engine(Path(folder), old, new, is_batched)
                if run.answer != expected:
                    sys.exit(f"{engine.__name__} gives {run.answer}, and not {expected}")
                own.append(run.milliseconds)
        ours, *theirs = map(statistics.median, times)
        print_row(task, figure(ours), *(rival(peer, ours) for peer in theirs))


def median_commit(commit: Callable[[int], None]) -> float:
    """The median time of `commit`, which is given its number."""
    return statistics.median(once(partial(commit, number)).milliseconds for number in range(COMMITS))


def records_in_wendb(folder: Path, size: int) -> list[float]:
    def add(number: int) -> None:
        with db.transaction() as tx:
            tx.insert("ann", "paid", "bob", reference=size + number, amount=1)

    def change(number: int) -> None:
        with db.transaction() as tx:
            tx.set(tx.find("paid", reference=number * 499 % size), amount=-number)

    with wendb.connect(folder / "db") as db:
        db.add_key("paid", "reference")
        db.load((("ann", "paid", "bob", {"reference": n, "amount": n}) for n in range(size)), progress=False)
        return [median_commit(change), median_commit(add)]


def records_in_sqlite(folder: Path, size: int) -> list[float]:
    def commit(statement: str, *values: int) -> None:
        with sql:
            sql.execute(statement, values)

    insert = "INSERT INTO paid VALUES (?, 'ann', 'bob', ?)"
    update = "UPDATE paid SET amount = ? WHERE reference = ?"
    sql = sqlite3.connect(folder / "sqlite")
    sql.executescript("""PRAGMA journal_mode = WAL;
        CREATE TABLE paid (reference INTEGER PRIMARY KEY, source TEXT, target TEXT, amount INTEGER);
        CREATE INDEX forward ON paid (source, target); CREATE INDEX backward ON paid (target, source)""")
    with sql:
        sql.executemany(insert, ((n, n) for n in range(size)))
    return [
        median_commit(lambda number: commit(update, -number, number * 499 % size)),
        median_commit(lambda number: commit(insert, size + number, 1)),
    ]


def race_records() -> None:
    print_header("One record in a commit of its own, ms", "Records on the edge", "wendb", "SQLite")
    for size in EDGE_SIZES:
        with tempfile.TemporaryDirectory() as folder:
            ours, theirs = records_in_wendb(Path(folder), size), records_in_sqlite(Path(folder), size)
        for task, own, peer in zip(["Find by key and change", "Add"], ours, theirs, strict=True):
            print_row(task, f"{size:,}", figure(own), rival(peer, own))


if __name__ == "__main__":
    race_records()
    race_upserts()
