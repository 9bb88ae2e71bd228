"""Times statements from `benches/workloads/` with `wendb bench`, which no peer is set against.

    python workloads.py WENDB GRAPHS types    what the types save, on Shop
    python workloads.py WENDB GRAPHS hard     graphs that are each hard in one way

GRAPHS is the program in `benches/src/bin/graphs.rs`, which writes the graphs.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from common import TIMES_COLUMNS, Times, Wendb, figure, print_header, print_row

WORKLOADS = Path(__file__).parent.parent / "workloads"

TYPES_SHOW = {
    "unsatisfiable": "No answer",
    "dead branch": "A dead branch",
    "wildcard": "Most labels lead nowhere",
    "decided test": "The test always holds",
    "short path": "Nothing",
    "test under a star": "Nothing",
}
"""Statements of `shop.txt`, by the title in their comment, with what the types show about each."""

HARD = {
    "chain": ["closure", "large counter", "all pairs"],
    "tree": ["all pairs"],
    "tangle": [
        "giant component, all pairs",
        "rare label in the middle",
        "both ends",
        "test under a star",
        "large counter",
    ],
    "hub": ["two hops", "all pairs through the hub"],
    "labels": ["wildcard closure"],
}
"""For each graph, the titles of statements in its workload."""


def measure(binary: str, graphs: str, graph: str, titles: list[str]) -> dict[str, Times]:
    """Loads `graph`, and times the statements with these titles in its workload."""
    lines = (WORKLOADS / f"{graph.split('-')[0]}.txt").read_text().splitlines()
    by_title = {title.strip(): statement.strip() for statement, _, title in (line.partition("#") for line in lines)}
    statements = [by_title[title] for title in titles]
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "graph.tsv")
        with file.open("w") as out:
            subprocess.run([graphs, graph], stdout=out, check=True)
        times = Wendb(binary, Path(scratch), [file]).bench(statements)
    return dict(zip(statements, times, strict=True))


def types(binary: str, graphs: str) -> None:
    times = measure(binary, graphs, "shop-10000000", list(TYPES_SHOW))
    print_header("Statement", "What the types show", "Warm", "Untyped", words=2)
    for shown, (statement, own) in zip(TYPES_SHOW.values(), times.items(), strict=True):
        print_row(f"`{statement}`", shown, figure(own.warm), figure(own.untyped))


def hard(binary: str, graphs: str) -> None:
    print_header("Graph", "Statement", *TIMES_COLUMNS, words=2)
    for graph, titles in HARD.items():
        for statement, own in measure(binary, graphs, graph, titles).items():
            print_row(graph.title(), f"`{statement}`", *own.cells())


if __name__ == "__main__":
    match sys.argv[1:]:
        case [wendb, program, "types"]:
            types(wendb, program)
        case [wendb, program, "hard"]:
            hard(wendb, program)
        case _:
            sys.exit(__doc__)
