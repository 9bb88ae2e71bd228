"""Races `PATH` on five jobs against each of Ladybug, DuckDB, igraph and rustworkx that can say them.

    python whole_paths.py AIR_ROUTES [JOB ...]

AIR_ROUTES is the folder of Kelvin Lawrence's air-routes data. The other graphs are random. Every engine is called from
Python, is warm, and gives its whole answer as Python values. The script fails if two answers differ.
"""

import random
import statistics
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import igraph
import ladybug
import polars
import rustworkx
import wendb

from common import figure, print_header, print_row, rival, timed

PEERS = ["Ladybug", "DuckDB", "igraph", "rustworkx"]

Rows = list[Any]

Edge = tuple[int, int, int]
"""A source, a target and a value."""


class Graph:
    """The same edges in each engine. wendb calls them `link`, its nodes `n0` and so on, and the value `value`."""

    def __init__(self, edges: list[Edge], folder: Path, directed: bool = True) -> None:
        nodes = 1 + max(max(source, target) for source, target, _ in edges)
        frame = polars.DataFrame(edges, schema=["source", "target", "value"], orient="row")
        frame.write_parquet(folder / "link.parquet")
        polars.DataFrame({"id": range(nodes)}).write_parquet(folder / "nodes.parquet")
        named = frame.with_columns(polars.format("n{}", end).alias(end) for end in ["source", "target"])
        named.write_csv(folder / "link.csv")

        self.own = wendb.connect(folder / "db")
        self.own.load(folder / "link.csv")
        self.duckdb = duckdb.connect()
        self.duckdb.execute("SET enable_progress_bar = false")
        self.duckdb.execute(f"CREATE TABLE link AS FROM '{folder}/link.parquet'")
        self.ladybug = ladybug.Connection(ladybug.Database(str(folder / "ladybug")))
        self.ladybug.execute("CALL var_length_extend_max_depth = 60")
        self.ladybug.execute("CREATE NODE TABLE Node(id INT64 PRIMARY KEY)")
        self.ladybug.execute("CREATE REL TABLE link(FROM Node TO Node, value INT64)")
        self.ladybug.execute(f"COPY Node FROM '{folder}/nodes.parquet'")
        self.ladybug.execute(f"COPY link FROM '{folder}/link.parquet'")
        self.igraph = igraph.Graph(n=nodes, edges=[edge[:2] for edge in edges], directed=directed)
        self.rustworkx: Any = rustworkx.PyDiGraph() if directed else rustworkx.PyGraph()
        self.rustworkx.add_nodes_from(range(nodes))
        self.rustworkx.add_edges_from(edges)

    def wendb_rows(self, statement: str) -> Rows:
        return list(self.own.query(statement))

    def ladybug_rows(self, statement: str) -> Rows:
        return list(self.ladybug.execute(statement).get_all())

    def duckdb_rows(self, statement: str) -> Rows:
        return list(self.duckdb.execute(statement).fetchall())


@dataclass
class Job:
    title: str
    engines: dict[str, Callable[[], Any]]
    """Each gives a list, which is compared in any order. Only this is timed."""


def plain(answer: object) -> object:
    """`answer` with tuples for sequences, and a number for each of wendb's nodes."""
    if isinstance(answer, str):
        return int(answer[1:])
    return tuple(map(plain, answer)) if isinstance(answer, Iterable) else answer


def first(rows: Rows) -> list[Any]:
    return [row[0] for row in rows]


def friends(folder: Path, _: Path) -> Job:
    """100,000 people with a million friendships, where a few have very many."""
    chance = random.Random(1)
    ends = ((int(100_000 * chance.random() ** 2), chance.randrange(100_000)) for _ in range(1_000_000))
    graph = Graph([(a, b, 0) for a, b in sorted({(min(it), max(it)) for it in ends}) if a != b], folder, directed=False)
    pairs = [chance.sample(range(100_000), 2) for _ in range(10)]

    def each(paths: Callable[[int, int], Any]) -> Callable[[], Any]:
        return lambda: [path for a, b in pairs for path in paths(a, b)]

    own = "SELECT (NODES(?p) AS ?n) {{ PATH ?p ALL SHORTEST {{ n{} (link|^link)+ n{} }} }}"
    cypher = (
        "MATCH p = (a:Node {{id: {}}})-[:link* ALL SHORTEST 1..30]-(b:Node {{id: {}}}) "
        "RETURN properties(nodes(p), 'id')"
    )
    engines = {
        "wendb": each(lambda a, b: first(graph.wendb_rows(own.format(a, b)))),
        "Ladybug": each(lambda a, b: first(graph.ladybug_rows(cypher.format(a, b)))),
        "igraph": each(graph.igraph.get_all_shortest_paths),
        "rustworkx": each(lambda a, b: rustworkx.graph_all_shortest_paths(graph.rustworkx, a, b)),
    }
    return Job("All shortest paths between ten pairs of people", engines)


def journeys(folder: Path, air_routes: Path) -> Job:
    """Journeys may tie, so only their costs are compared."""
    table = polars.read_csv(air_routes / "air-routes-latest-edges.csv").filter(polars.col("~label") == "route")
    edges = table.select("~from", "~to", "dist:int").rows()
    graph = Graph(edges, folder)
    miles = [float(edge[2]) for edge in edges]
    chance = random.Random(1)
    pairs = [chance.sample(range(1, 1000), 2) for _ in range(10)]
    own = "SELECT (NODES(?p) AS ?n) (ALONG(?p, value) AS ?m) {{ PATH ?p SHORTEST 10 BY value {{ n{} link+ n{} }} }}"

    def by_igraph() -> list[float]:
        paths = (graph.igraph.get_k_shortest_paths(a, b, 10, weights=miles, output="epath") for a, b in pairs)
        return [sum(miles[edge] for edge in path) for ten in paths for path in ten]

    engines = {
        "wendb": lambda: [sum(row[1]) for a, b in pairs for row in graph.wendb_rows(own.format(a, b))],
        "igraph": by_igraph,
    }
    return Job("The ten cheapest journeys between ten pairs of airports", engines)


def dependencies(folder: Path, _: Path) -> Job:
    """20,000 packages. Each needs up to five older ones, and the oldest are needed most."""
    chance = random.Random(1)
    needs = {(new, int(new * chance.random() ** 2)) for new in range(1, 20_000) for _ in range(5)}
    graph = Graph([(new, old, 0) for new, old in sorted(needs)], folder)
    top, base = 19_999, 10
    recursive = f"""
        WITH RECURSIVE needs_base(node) AS (
            SELECT {base}::BIGINT UNION SELECT source FROM link JOIN needs_base ON target = node
        ), way(node, nodes) AS (
            SELECT {top}::BIGINT, [{top}::BIGINT]
            UNION ALL SELECT target, list_append(nodes, target) FROM way JOIN link ON source = way.node
            WHERE target IN (FROM needs_base)
        ) SELECT nodes FROM way WHERE node = {base}"""
    own = f"SELECT (NODES(?p) AS ?n) {{ PATH ?p SIMPLE {{ n{top} link+ n{base} }} }}"
    cypher = f"MATCH p = (:Node {{id: {top}}})-[:link*1..60]->(:Node {{id: {base}}}) RETURN properties(nodes(p), 'id')"
    engines = {
        "wendb": lambda: first(graph.wendb_rows(own)),
        "Ladybug": lambda: first(graph.ladybug_rows(cypher)),
        "DuckDB": lambda: first(graph.duckdb_rows(recursive)),
        "igraph": lambda: graph.igraph.get_all_simple_paths(top, base),
        "rustworkx": lambda: rustworkx.all_simple_paths(graph.rustworkx, top, base),
    }
    return Job("All simple paths from one package to another", engines)


def materials(folder: Path, _: Path) -> Job:
    """Eight levels of 500 parts, each made of five of the next. DuckDB adds up level by level."""
    chance = random.Random(1)
    edges = [
        (500 * level + part, 500 * (level + 1) + piece, chance.randint(1, 4))
        for level in range(8)
        for part in range(500)
        for piece in chance.sample(range(500), 5)
    ]
    graph = Graph(edges, folder)
    own = "SELECT ?x (SUM(LIST_PRODUCT(ALONG(?p, value))) AS ?n) { PATH ?p TRAIL { n0 link+ ?x } } GROUP BY ?x"
    recursive = """
        WITH RECURSIVE needed(part, amount) AS (
            SELECT target, value FROM link WHERE source = 0
            UNION ALL SELECT target, sum(amount * value)::BIGINT FROM needed JOIN link ON source = part GROUP BY target
        ) SELECT part, sum(amount)::BIGINT FROM needed GROUP BY part"""
    cypher = (
        "MATCH (:Node {id: 0})-[e:link*1..30]->(x) "
        "RETURN x.id, cast(sum(list_product(properties(rels(e), 'value'))), 'INT64')"
    )
    engines = {
        "wendb": lambda: graph.wendb_rows(own),
        "Ladybug": lambda: graph.ladybug_rows(cypher),
        "DuckDB": lambda: graph.duckdb_rows(recursive),
    }
    return Job("A bill of materials", engines)


def rings(folder: Path, _: Path) -> Job:
    """200,000 payments among 40,000 accounts in one year. A ring is given by the days of its payments."""
    chance = random.Random(1)
    edges = [(*chance.sample(range(40_000), 2), chance.randrange(365)) for _ in range(200_000)]
    graph = Graph([(source, target, day) for source, target, day in edges], folder)
    own = (
        "SELECT (NODES(?p) AS ?n) (ALONG(?p, value) AS ?days) "
        "{ PATH ?p SIMPLE { ?a link{| value > previous value |}{1,7} ?a } }"
    )
    recursive = """
        WITH RECURSIVE way(start, node, day, nodes, days) AS (
            SELECT source, target, value, [source, target], [value] FROM link
            UNION ALL SELECT start, target, value, list_append(nodes, target), list_append(days, value)
            FROM way JOIN link ON source = node AND value > day
            WHERE node != start AND len(days) < 7 AND (target = start OR len(days) < 6 AND target NOT IN nodes)
        ) SELECT nodes, days FROM way WHERE node = start"""

    def ring_of(size: int) -> str:
        """Ladybug's paths cannot compare one step with the next, so each size is a pattern."""
        steps = "".join(f"-[e{step}:link]->(n{(step + 1) % size}:Node)" for step in range(size))
        tests = [f"e{step - 1}.value < e{step}.value" for step in range(1, size)]
        tests += [f"n{a}.id <> n{b}.id" for a in range(size) for b in range(a)]
        nodes = ", ".join(f"n{step % size}.id" for step in range(size + 1))
        days = ", ".join(f"e{step}.value" for step in range(size))
        return f"MATCH (n0:Node){steps} WHERE {' AND '.join(tests)} RETURN [{nodes}], [{days}]"

    engines = {
        "wendb": lambda: graph.wendb_rows(own),
        "Ladybug": lambda: [row for size in range(2, 8) for row in graph.ladybug_rows(ring_of(size))],
        "DuckDB": lambda: graph.duckdb_rows(recursive),
    }
    return Job("Rings of up to seven payments in order of time", engines)


def race(job: Job) -> float:
    """Prints a row, and returns how many times faster wendb is than the fastest peer."""
    results = {engine: timed(task) for engine, task in job.engines.items()}
    own = results.pop("wendb")
    for peer, result in results.items():
        if Counter(map(plain, result.answer)) != Counter(map(plain, own.answer)) or not own.answer:
            sys.exit(f"{job.title}: wendb's {len(own.answer)} rows differ from the {len(result.answer)} of {peer}")
    ratio = min(result.milliseconds for result in results.values()) / own.milliseconds
    cells = [rival(results[peer].milliseconds, own.milliseconds) if peer in results else "" for peer in PEERS]
    print_row(job.title, f"{len(own.answer):,}", figure(own.milliseconds), *cells, f"{figure(ratio)}×")
    return ratio


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    print_header("Job", "Rows", "wendb", *PEERS, "Lead")
    ratios = []
    for make in [friends, journeys, dependencies, materials, rings]:
        if make.__name__ in sys.argv[2:] or not sys.argv[2:]:
            with tempfile.TemporaryDirectory() as scratch:
                ratios.append(race(make(Path(scratch), Path(sys.argv[1]))))
    print(f"\nGeometric mean: {figure(statistics.geometric_mean(ratios))}×")
