"""Times whole `wendb` commands, from the start of the process to its end, and prints rows of one table.

python tasks.py WENDB shop|social GRAPH.tsv    opening, validating, and applying a mapping
python tasks.py WENDB writes SHOP.tsv          small and large transactions
python tasks.py WENDB large SHOP.tsv           loading and searching a graph in 1 GB of memory
python tasks.py WENDB rudof                    validating ShEx, beside rudof
python tasks.py WENDB document                 loading 1 GB of XML in 1 GB of memory
python tasks.py WENDB repairs Brick.ttl        checking mistaken statements, with their repairs
"""

import json
import random
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pyrudof

from common import figure, once, print_header, print_row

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
# For each kind of mistake, a statement on Brick that has it.
MISTAKES = {
    "nothing wrong": "brick:Air_Handling_Unit brick:hasAssociatedTag/rdfs:label ?tag",
    "a step turned round": "brick:Air_Handling_Unit ^brick:hasAssociatedTag/rdfs:label ?tag",
    "a missing hop": "SELECT ?path { brick:Equipment sh:path ?path }",
    "a misspelt type": "SELECT ?s ?text { ?s a brick:Substnace ; skos:broader/skos:definition ?text }",
}


def duration(milliseconds: float) -> str:
    return f"{figure(milliseconds)} ms" if milliseconds < 100 else f"{figure(milliseconds / 1000)} s"


class Bench:
    """Runs `wendb` in a scratch folder."""

    def __init__(self, wendb: str, folder: Path) -> None:
        self.wendb = Path(wendb).resolve()
        self.folder = folder

    def run(self, *arguments: str, script: str = "") -> str:
        """The standard output of a command whose standard input is `script`."""
        done = subprocess.run([self.wendb, *arguments], cwd=self.folder, input=script, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        return done.stdout

    def save(self, file: str, *arguments: str) -> None:
        with (self.folder / file).open("w") as out:
            subprocess.run([self.wendb, *arguments], cwd=self.folder, check=True, stdout=out)

    def median(self, task: Callable[[], object], makes: str | None = None) -> str:
        """The median time of `task`, which writes the database `makes` anew."""
        times = []
        for _ in range(RUNS):
            if makes:
                shutil.rmtree(self.folder / makes, ignore_errors=True)
            times.append(once(task).milliseconds)
        return duration(statistics.median(times))

    def within_budget(self, *arguments: str) -> list[str]:
        """Runs a command once with `--memory 1G`, and gives its time and its peak of memory."""
        command = ["/usr/bin/time", "--format=%M", "--output=peak", str(self.wendb), *arguments, "--memory=1G"]
        done = once(partial(subprocess.run, command, cwd=self.folder, check=True, capture_output=True))
        mebibytes = int((self.folder / "peak").read_text()) >> 10
        return [duration(done.milliseconds), f"Peak {mebibytes:,} MiB"]

    def edges(self, db: str) -> int:
        return int(json.loads(self.run("stats", db, "--format=json"))["edges"])

    def graph(self, name: str, file: str) -> None:
        rules, labels, anchored = MAPPINGS[name]
        self.run("load", "db", file)
        small = self.median(partial(self.run, "query", "db", f"{anchored.split()[0]} livesIn ?x"))
        print_row(f"Open {name.title()}, and follow one edge", small, "")
        for language, file_name, words in [
            ("text", "types.schema", "a `.schema` file"),
            ("shex", "types.shex", "ShEx"),
        ]:
            self.save(file_name, "schema", "db", f"--format={language}")
            print_row(f"Validate it by {words}", self.median(partial(self.run, "validate", "db", file_name)), "")

        (self.folder / "m.map").write_text(rules)
        steps = {f"{label}.tsv": self.run("map", "rewrite", "m.map", label) for label in labels}

        def by_hand() -> None:
            for file, path in steps.items():
                self.save(file, "query", "db", path)
            self.run("load", "by-hand", *steps)

        applying = self.median(partial(self.run, "map", "apply", "m.map", "db", "applied"), "applied")
        beside = f"{self.median(by_hand, 'by-hand')} for its steps as queries and a load"
        if self.edges("applied") != self.edges("by-hand"):
            sys.exit("the two targets differ")
        print_row(f"`map apply` on it, writing {self.edges('applied'):,} edges", applying, beside)

        querying = self.median(partial(self.run, "map", "query", "m.map", "db", anchored))
        plans = [self.run("explain", "db", path, "--analyze") for path in steps.values()]
        plans.append(self.run("map", "query", "m.map", "db", anchored, "--analyze"))
        *every, one = (int(re.findall(r"(\d+) edges read", plan)[-1]) for plan in plans)
        print_row("A `map query` from one node", querying, f"Reads {one:,} edges, and `apply` {sum(every):,}")

    def writes(self, file: str) -> None:
        self.run("load", "db", file)
        customers = int(self.run("query", "db", "COUNT ?x [livesIn] ?x").split()[1])
        pick = partial(random.Random(1).randrange, customers)
        for title, commits, edges in [("one edge", 1_000, 1), ("10,000 random edges", 20, 10_000)]:
            script = ""
            for _ in range(commits):
                triples = " . ".join(f"customer{pick()} follows customer{pick()}" for _ in range(edges))
                script += f"INSERT DATA {{ {triples} }}\n"
            total = once(partial(self.run, "db", script=script)).milliseconds
            print_row(f"Insert {title} into Shop", duration(total / commits), f"The mean of {commits:,} in one shell")

    def large(self, file: str) -> None:
        loading = self.within_budget("load", "db", file)
        print_row(f"Load {self.edges('db'):,} edges of Shop in 1 GB", *loading)
        counting = self.within_budget("query", "db", "COUNT customer1 follows* ?x")
        print_row("Count `customer1 follows* ?x` there, in 1 GB", *counting)

    def rudof(self) -> None:
        firms = (f':f{n} :name "firm {n}" ; :size "small" .\n' for n in range(PEOPLE // 50))
        people = (
            f':p{n} :name "person {n}" ; :age {n % 90} ; :worksAt :f{n // 50} ; :reportsTo :p{n // 8} .\n'
            for n in range(PEOPLE)
        )
        data, focus = "".join(["PREFIX : <http://example.org/>\n", *firms, *people]), "{FOCUS :age _}@:Person"
        for file, text in [("d.ttl", data), ("s.shex", SHAPES), ("focus.map", focus)]:
            (self.folder / file).write_text(text)
        self.run("load", "db", "d.ttl")
        own = self.median(partial(self.run, "validate", "db", "s.shex", "--shape-map=focus.map"))

        peer = pyrudof.Rudof(pyrudof.RudofConfig())
        peer.read_data(data)
        peer.read_shex(SHAPES)
        peer.read_shapemap(focus)
        outcome = once(peer.validate_shex)
        if not outcome.answer.conforms or len(outcome.answer) != PEOPLE:
            sys.exit("rudof disagrees")
        beside = f"{duration(outcome.milliseconds)} for rudof, with its data already in memory"
        print_row(f"Validate {PEOPLE:,} people by ShEx", own, beside)

    def document(self) -> None:
        file, orders = self.folder / "orders.xml", 0
        with file.open("w") as out:
            out.write("<orders>\n")
            while orders % 1000 or out.tell() < 1 << 30:
                items = "".join(f'<item sku="s{(7 * orders + n) % 99991}"><count>{n}</count></item>' for n in range(3))
                out.write(f'<order id="o{orders}"><note>Order {orders}, <b>paid</b> in full.</note>{items}</order>\n')
                orders += 1
            out.write("</orders>\n")
        loading = self.within_budget("load", "db", "orders.xml")
        print_row(f"Load 1 GB of XML, {self.edges('db'):,} edges, in 1 GB", *loading)
        if self.run("query", "db", "COUNT orders.xml orders/order ?x", "--memory=1G").split()[1] != str(orders):
            sys.exit("some orders are missing")

    def repairs(self, file: str) -> None:
        self.run("load", "db", file)
        for mistake, statement in MISTAKES.items():
            command = [str(self.wendb), "check", "db", statement, "--format=json"]
            check = partial(subprocess.run, command, cwd=self.folder, capture_output=True)
            found = len(json.loads(check().stdout)["repairs"])
            print_row(f"`check` on Brick, with {mistake}", self.median(check), f"Repairs found: {found}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        match sys.argv[1:]:
            case [wendb, "shop" | "social" as name, file]:
                task = partial(Bench.graph, name=name, file=str(Path(file).resolve()))
            case [wendb, "writes", file]:
                task = partial(Bench.writes, file=str(Path(file).resolve()))
            case [wendb, "large", file]:
                task = partial(Bench.large, file=str(Path(file).resolve()))
            case [wendb, "repairs", file]:
                task = partial(Bench.repairs, file=str(Path(file).resolve()))
            case [wendb, "rudof"]:
                task = partial(Bench.rudof)
            case [wendb, "document"]:
                task = partial(Bench.document)
            case _:
                sys.exit(__doc__)
        print_header("Command", "Takes", "Notes", words=3)
        task(Bench(wendb, Path(scratch)))
