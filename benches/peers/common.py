"""What the races share: running `wendb`, timing a peer, and printing a table in Markdown."""

import csv
import io
import json
import statistics
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

RUNS = 5
SLOW_SECONDS = 2.0
"""A peer whose warm-up takes longer than this is run only once more."""

TIMES_COLUMNS = ["Rows", "First", "Warm", "Written"]

Answer = TypeVar("Answer")


@dataclass
class Times:
    """What `wendb bench` says of one statement, in milliseconds."""

    rows: int
    first: float
    warm: float
    untyped: float
    written: float | None
    """`None` if there are too many rows to write."""

    def cells(self) -> list[str]:
        """The figures under `TIMES_COLUMNS`."""
        return [f"{self.rows:,}", *map(figure, [self.first, self.warm, self.written])]


class Wendb:
    """The `wendb` binary, with a database that it has loaded from `files` into `folder`."""

    def __init__(self, binary: str, folder: Path, files: Sequence[str | Path]) -> None:
        self.binary = binary
        self.path = folder / "db"
        self.workload = folder / "workload"
        began = time.perf_counter()
        self.run("load", *files)
        self.load_seconds = time.perf_counter() - began

    def run(self, command: str, *arguments: str | Path) -> str:
        done = subprocess.run([self.binary, command, self.path, *arguments], capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(done.stderr)
        return done.stdout

    def rows(self, statement: str, *flags: str) -> list[list[str]]:
        """The answer as plain values, without its header."""
        return list(csv.reader(io.StringIO(self.run("query", statement, "--format=csv", *flags))))[1:]

    def bench(self, statements: Sequence[str], *flags: str, runs: int = RUNS) -> list[Times]:
        self.workload.write_text("".join(f"{statement}\n" for statement in statements))
        report = json.loads(self.run("bench", self.workload, f"--runs={runs}", "--format=json", *flags))
        return [
            Times(entry["rows"], entry["first_ms"], entry["typed_ms"], entry["untyped_ms"], entry["written_ms"])
            for entry in report
        ]

    def megabytes(self) -> float:
        return sum(file.stat().st_size for file in self.path.iterdir()) / 1e6


@dataclass
class Timed(Generic[Answer]):
    answer: Answer
    milliseconds: float


def once(task: Callable[[], Answer]) -> Timed[Answer]:
    began = time.perf_counter()
    answer = task()
    return Timed(answer, 1000 * (time.perf_counter() - began))


def timed(task: Callable[[], Answer]) -> Timed[Answer]:
    """What `task` gives, and its median time after one warm-up."""
    warm_up = once(task)
    runs = 1 if warm_up.milliseconds > 1000 * SLOW_SECONDS else RUNS
    return Timed(warm_up.answer, statistics.median(once(task).milliseconds for _ in range(runs)))


def figure(value: float | None) -> str:
    """Two or three significant digits: 0.012, 0.57, 8.3, 26, 2,779."""
    if value is None:
        return ""
    decimals = 3 if value < 0.1 else 2 if value < 1 else 1 if value < 10 else 0
    return f"{value:,.{decimals}f}"


def rival(value: float, own: float) -> str:
    """A peer's figure, in bold if it beats wendb's `own`."""
    return f"**{figure(value)}**" if value < own else figure(value)


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |", flush=True)


def print_header(*columns: str, words: int = 1) -> None:
    """Begins a table whose first `words` columns hold text, and the others numbers."""
    print()
    print_row(*columns)
    print("|" + "---|" * words + "--:|" * (len(columns) - words))
