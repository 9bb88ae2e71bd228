"""Times whole `wendb` commands that are not queries, each beside what it is measured against.

python tasks.py WENDB shop|social GRAPH.tsv    validating, and applying a mapping
python tasks.py WENDB rudof                    validating ShEx, beside rudof
python tasks.py WENDB document                 loading 1 GB of XML in 1 GB of memory
"""

import json
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pyrudof

RUNS = 3
# For each graph: a mapping, the labels of its target, and a statement about one node of that.
MAPPINGS = {
    "shop": (
        "(^placedBy/item => bought) / (category/within? => filedUnder); (follows/livesIn => hearsFrom);",
        ["bought", "filedUnder", "hearsFrom"],
        "customer1 bought/filedUnder ?x",
    ),
    "social": (
        "(^creator => wrote) / (hasTag/about => covers); (knows/livesIn => hearsFrom);",
        ["wrote", "covers", "hearsFrom"],
        "person1 wrote/covers ?x",
    ),
}
SHAPES = """PREFIX : <http://example.org/> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
:Person CLOSED { :name xsd:string ; :age xsd:integer MININCLUSIVE 0 ; :worksAt @:Firm ? ; :reportsTo @:Person ? }
:Firm { :name xsd:string ; :size [ "small" "large" ] }"""
PEOPLE = 20_000


class Bench:
    """Runs `wendb` in a scratch folder."""

    def __init__(self, wendb: str, folder: Path) -> None:
        self.wendb, self.folder = Path(wendb).resolve(), folder

    def run(self, *arguments: str) -> str:
        return subprocess.run(
            [self.wendb, *arguments], cwd=self.folder, check=True, capture_output=True
        ).stdout.decode()

    def save(self, file: str, *arguments: str) -> None:
        with (self.folder / file).open("w") as out:
            subprocess.run([self.wendb, *arguments], cwd=self.folder, check=True, stdout=out)

    def report(self, title: str, task: Callable[[], object], makes: str = "none") -> None:
        """Prints the median time of `task`, which writes the database `makes` anew."""
        times = []
        for _ in range(RUNS):
            shutil.rmtree(self.folder / makes, ignore_errors=True)
            began = time.perf_counter()
            task()
            times.append(time.perf_counter() - began)
        print(f"| {title} | {statistics.median(times):.2f} s |", flush=True)

    def edges(self, db: str) -> int:
        return int(json.loads(self.run("stats", db, "--format=json"))["edges"])

    def graph(self, name: str, file: str) -> None:
        self.report("Load", lambda: self.run("load", "db", file), "db")
        for language, extension in [("text", "schema"), ("shex", "shex")]:
            self.save(f"types.{extension}", "schema", "db", f"--format={language}")
            self.report(f"Validate, `.{extension}`", lambda: self.run("validate", "db", f"types.{extension}"))  # noqa: B023

        rules, labels, anchored = MAPPINGS[name]
        (self.folder / "m.map").write_text(rules)
        steps = {f"{label}.tsv": self.run("map", "rewrite", "m.map", label) for label in labels}

        def by_hand() -> None:
            for file, path in steps.items():
                self.save(file, "query", "db", path)
            self.run("load", "by-hand", *steps)

        self.report("`map apply`", lambda: self.run("map", "apply", "m.map", "db", "applied"), "applied")
        self.report("Its steps as queries, then a load", by_hand, "by-hand")
        if self.edges("applied") != self.edges("by-hand"):
            sys.exit("the two targets differ")
        plans = [self.run("explain", "db", path, "--analyze") for path in steps.values()]
        plans.append(self.run("map", "query", "m.map", "db", anchored, "--analyze"))
        *every, one = (int(re.findall(r"(\d+) edges read", plan)[-1]) for plan in plans)
        print(f"| Edges written | {self.edges('applied'):,} |")
        print(f"| Edges read by the steps; by `{anchored}` | {sum(every):,}; {one:,} |")

    def rudof(self) -> None:
        firms = (f':f{n} :name "firm {n}" ; :size "small" .\n' for n in range(PEOPLE // 50))
        people = (
            f':p{n} :name "person {n}" ; :age {n % 90} ; :worksAt :f{n // 50} ; :reportsTo :p{n // 8} .\n'
            for n in range(PEOPLE)
        )
        data, focus = "".join(["PREFIX : <http://example.org/>\n", *firms, *people]), "{FOCUS :age _}@:Person"
        for file, text in [("d.ttl", data), ("s.shex", SHAPES), ("focus.map", focus)]:
            (self.folder / file).write_text(text)
        self.report("wendb: load", lambda: self.run("load", "db", "d.ttl"), "db")
        self.report("wendb: validate", lambda: self.run("validate", "db", "s.shex", "--shape-map=focus.map"))

        peer, began = pyrudof.Rudof(pyrudof.RudofConfig()), time.perf_counter()
        peer.read_data(data)
        peer.read_shex(SHAPES)
        peer.read_shapemap(focus)
        loaded = time.perf_counter()
        outcome = peer.validate_shex()
        print(f"| rudof: load | {loaded - began:.2f} s |\n| rudof: validate | {time.perf_counter() - loaded:.2f} s |")
        if not outcome.conforms or len(outcome) != PEOPLE:
            sys.exit("rudof disagrees")

    def document(self) -> None:
        file, orders = self.folder / "orders.xml", 0
        with file.open("w") as out:
            out.write("<orders>\n")
            while orders % 1000 or out.tell() < 1 << 30:
                items = "".join(f'<item sku="s{(7 * orders + n) % 99991}"><count>{n}</count></item>' for n in range(3))
                out.write(f'<order id="o{orders}"><note>Order {orders}, <b>paid</b> in full.</note>{items}</order>\n')
                orders += 1
            out.write("</orders>\n")
        began = time.perf_counter()
        self.run("load", "db", "orders.xml", "--memory=1G")
        seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss >> 10
        print(f"| Load {self.edges('db'):,} edges | {seconds:.0f} s, peak {peak:,} MiB |")
        if self.run("query", "db", "COUNT orders.xml orders/order ?x", "--memory=1G").split()[1] != str(orders):
            sys.exit("some orders are missing")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        match sys.argv[1:]:
            case [wendb, "shop" | "social" as name, file]:
                Bench(wendb, Path(scratch)).graph(name, str(Path(file).resolve()))
            case [wendb, "rudof"]:
                Bench(wendb, Path(scratch)).rudof()
            case [wendb, "document"]:
                Bench(wendb, Path(scratch)).document()
            case _:
                sys.exit(__doc__)
