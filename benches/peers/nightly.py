"""Times `--merge` of a tenth of a graph of ten million edges, beside a load of all of it.

    python nightly.py WENDB

The graph is a million users with five edges each, and five million payments that have a record each.
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from common import figure, once, print_header, print_row

USERS = 1_000_000
PAYMENTS_EACH = 5
RUNS = 3


def write_tables(folder: Path, users: range, changed_every: int = 0) -> Path:
    """The rows of `users`. One in `changed_every` of them has moved, and has made other payments."""
    folder.mkdir()
    with open(folder / "users.csv", "w") as people, open(folder / "paid.csv", "w") as payments:
        people.write("user_id,name,email,city,score\n")
        payments.write("from_user_id,to_user_id,amount\n")
        for place, user in enumerate(users):
            shift = int(changed_every > 0 and place % changed_every == 0)
            people.write(f"{user},User {user},u{user}@example.org,City {(user + shift) % 997},{user % 101}\n")
            for payment in range(PAYMENTS_EACH):
                payee = (user * 7919 + payment * 104_729 + shift) % USERS
                payments.write(f"{user},{payee},{(user + payment) % 500}\n")
    return folder


def load(binary: str, database: Path, *arguments: str | Path) -> None:
    subprocess.run([binary, "load", database, *arguments], check=True, capture_output=True)


def median_seconds(binary: str, folder: Path, start: Path | None, *arguments: str | Path) -> float:
    """Loads into `folder / "db"`, which is new or a copy of `start` each time."""
    times = []
    for _ in range(RUNS):
        shutil.rmtree(folder / "db", ignore_errors=True)
        if start:
            shutil.copytree(start, folder / "db")
        times.append(once(partial(load, binary, folder / "db", *arguments)).milliseconds / 1000)
    return statistics.median(times)


def count(binary: str, database: Path, path: str) -> int:
    done = subprocess.run([binary, "query", database, f"COUNT {path}"], check=True, capture_output=True, text=True)
    return int(done.stdout.split()[-1])


def main(binary: str, folder: Path) -> None:
    print_header("Ten million edges", "Seconds")
    print_row("Load all", figure(median_seconds(binary, folder, None, write_tables(folder / "all", range(USERS)))))
    whole = (folder / "db").rename(folder / "whole")
    tenth = range(0, USERS, 10)
    for task, changed_every in [("nothing", 0), ("one row in a hundred", 100), ("every row", 1)]:
        tables = write_tables(folder / task, tenth, changed_every)
        seconds = median_seconds(binary, folder, whole, tables, "--merge")
        moved = len(tenth[::changed_every]) if changed_every else 0
        found = [count(binary, folder / "db", label) for label in ["city", "paid"]]
        if found != [USERS, PAYMENTS_EACH * (USERS + moved)]:
            sys.exit(f"with {task} changed, the graph has {found} cities and payments")
        print_row(f"Merge a tenth, in which {task} has changed", figure(seconds))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(sys.argv[1], Path(temporary))
