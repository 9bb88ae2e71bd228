"""Races a small prepared statement against SQLite: whom do the people whom one customer follows follow?

    python prepared.py WENDB PREPARED SHOP.tsv

PREPARED is the program in `benches/src/bin/prepared.rs`, which runs the statement through the library. SQLite gets
the edges as names, in a table that is its own covering index, with all of it in its cache. Python takes time to make
each of SQLite's rows, so SQLite is also timed with the rows kept inside it. The script fails if the counts differ.
"""

import json
import random
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

from common import Wendb, figure, print_header, print_row, rival, timed

STARTS = 10_000
STATEMENT = "$start follows/follows ?x"
QUERY = "SELECT DISTINCT y.target FROM follows x JOIN follows y ON y.source = x.target WHERE x.source = ?"


def load_sqlite(graph: str, file: Path) -> sqlite3.Connection:
    sql = sqlite3.connect(file)
    sql.execute("PRAGMA cache_size = -1000000")
    sql.execute("PRAGMA locking_mode = EXCLUSIVE")
    sql.execute("CREATE TABLE follows (source TEXT, target TEXT, PRIMARY KEY (source, target)) WITHOUT ROWID")
    with open(graph) as lines, sql:
        edges = sorted(line.split()[::2] for line in lines if "\tfollows\t" in line)
        sql.executemany("INSERT OR IGNORE INTO follows VALUES (?, ?)", edges)
    return sql


def race(binary: str, program: str, graph: str, folder: Path) -> None:
    wendb = Wendb(binary, folder, [graph])
    sql = load_sqlite(graph, folder / "sqlite")
    sources = [source for (source,) in sql.execute("SELECT DISTINCT source FROM follows")]
    starts = random.Random(1).choices(sources, k=STARTS)

    own = json.loads(subprocess.check_output([program, wendb.path, STATEMENT], input="\n".join(starts), text=True))
    fetched = timed(lambda: sum(len(sql.execute(QUERY, [start]).fetchall()) for start in starts))
    counting = f"SELECT count(*) FROM ({QUERY})"
    counted = timed(lambda: sum(sql.execute(counting, [start]).fetchone()[0] for start in starts))
    if not own["rows"] == fetched.answer == counted.answer:
        sys.exit(f"wendb reads {own['rows']} rows, and SQLite {fetched.answer}")

    def microseconds_each(milliseconds: float) -> float:
        return 1000 * milliseconds / STARTS

    warm = microseconds_each(own["warm_ms"])
    print_header("Microseconds a run", "Rows", "First", "Warm", "SQLite, rows read", "SQLite, counted")
    print_row(
        f"`{STATEMENT}`",
        f"{own['rows'] / STARTS:.0f}",
        figure(microseconds_each(own["first_ms"])),
        figure(warm),
        *(rival(microseconds_each(peer.milliseconds), warm) for peer in [fetched, counted]),
    )


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        race(sys.argv[1], sys.argv[2], sys.argv[3], Path(scratch))
