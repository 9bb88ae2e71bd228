"""Loads and queries large graphs under one memory budget. Each is piped from `wendb generate`.

Usage: scale.py WENDB [EDGES...]

The larger of the usual sizes needs 35 GB of free disk in the temporary folder.
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from common import figure, print_header, print_row

SIZES = [100_000_000, 1_000_000_000]
MEMORY = "--memory=8G"
SCHEMA = Path(__file__).parents[1] / "schemas/shop.schema"

QUERIES = {
    "Two steps": "COUNT customer1 follows/follows ?x",
    "Anchored closure": "COUNT customer1 follows* ?x",
    "Full closure": "COUNT answers+",
    "Top ten": "SELECT ?p (COUNT(*) AS ?n) { ?o item ?p } GROUP BY ?p ORDER BY DESC(?n) ?p LIMIT 10",
}


@dataclass
class Run:
    seconds: float
    gigabytes: float
    output: bytes

    def cell(self) -> str:
        return f"{figure(self.seconds)} s, {figure(self.gigabytes)} GB"


def run(command: list[str | Path], stdin: IO[bytes] | None = None) -> Run:
    """The time of a whole process, and its peak memory."""
    began = time.perf_counter()
    process = subprocess.Popen(command, stdin=stdin, stdout=subprocess.PIPE)
    assert process.stdout
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return Run(time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e9, output)


def measure(binary: str, edges: int, db: Path) -> list[list[str]]:
    """A row of the table of loads, and two of the table of queries."""
    generate = [binary, "generate", str(SCHEMA), f"--edges={edges}", "--seed=1"]
    with subprocess.Popen(generate, stdout=subprocess.PIPE) as generator:
        load = run([binary, "load", db, "-", MEMORY, f"--expect-edges={edges}"], generator.stdout)
    size = sum(file.stat().st_size for file in db.iterdir()) / 1e9
    rows = [[f"{edges:,}", *map(figure, [load.seconds, load.seconds / edges * 1e9, load.gigabytes, size])]]
    rows += [[f"{edges:,}", "typed"], ["", "untyped"]]
    for statement in QUERIES.values():
        query: list[str | Path] = [binary, "query", db, statement, MEMORY]
        # The first run brings the files into the system's cache.
        _, typed, untyped = [run(command) for command in [query, query, [*query, "--untyped"]]]
        if typed.output != untyped.output:
            raise SystemExit(f"typed and untyped disagree on {statement}")
        rows[1].append(typed.cell())
        rows[2].append(untyped.cell())
    return rows


def main(binary: str, *sizes: str) -> None:
    measured = []
    for edges in [int(size) for size in sizes] or SIZES:
        with tempfile.TemporaryDirectory() as folder:
            measured.append(measure(binary, edges, Path(folder, "db")))
    print_header("Edges", "Load, s", "ns an edge", "Peak memory, GB", "Database, GB", words=0)
    for load, _, _ in measured:
        print_row(*load)
    print_header("Edges", "Mode", *QUERIES, words=2)
    for _, typed, untyped in measured:
        print_row(*typed)
        print_row(*untyped)


if __name__ == "__main__":
    main(*sys.argv[1:])
