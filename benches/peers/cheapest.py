"""Races cheapest paths from one node to all others against igraph's Dijkstra and Ladybug's `WSHORTEST`.

    python cheapest.py WENDB random EDGES         a random graph with ten edges a node, and costs from 1 to 1,000
    python cheapest.py WENDB air-routes FOLDER    Kelvin Lawrence's air-routes data, from Austin

The peers give only the costs, as wendb's warm time does. The script fails if any engine has another cost for any node.
"""

import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import duckdb
import igraph
import ladybug

from common import TIMES_COLUMNS, Timed, Wendb, print_header, print_row, rival, timed

Costs = dict[int, float]
"""The cost of reaching each node, other than the start."""


@dataclass
class Graph:
    """A graph whose nodes are numbers. Its edges are in DuckDB's table `route(source, target, dist)`."""

    title: str
    start: int
    file: Path
    """The same edges, for wendb."""


def random_graph(sql: duckdb.DuckDBPyConnection, edges: int, folder: Path) -> Graph:
    sql.execute(
        f"CREATE TABLE route AS SELECT (hash(n, 'source') % {edges // 10})::INT AS source, "
        f"(hash(n || 'target') % {edges // 10})::INT AS target, (1 + hash('dist' || n) % 1000)::INT AS dist "
        f"FROM range({edges}) t(n)"
    )
    sql.execute(f"COPY route TO '{folder}/route.csv'")
    return Graph(f"Random, {edges:,} edges", start=1, file=folder / "route.csv")


def air_routes(sql: duckdb.DuckDBPyConnection, folder: Path) -> Graph:
    file = folder / "air-routes-latest-edges.csv"
    sql.execute(
        'CREATE TABLE route AS SELECT "~from"::INT AS source, "~to"::INT AS target, "dist:int"::INT AS dist '
        """FROM read_csv($1) WHERE "~label" = 'route'""",
        [str(file)],
    )
    return Graph("air-routes, from Austin", start=3, file=file)


def node_count(sql: duckdb.DuckDBPyConnection) -> int:
    return int(sql.sql("SELECT 1 + max(greatest(source, target)) FROM route").fetchall()[0][0])


def by_igraph(sql: duckdb.DuckDBPyConnection, start: int) -> Timed[Costs]:
    ends = sql.sql("SELECT source, target FROM route").fetchall()
    weights = sql.sql("SELECT dist::DOUBLE AS dist FROM route").fetchnumpy()["dist"].tolist()
    graph = igraph.Graph(n=node_count(sql), edges=ends, directed=True)
    found = timed(lambda: graph.distances(start, weights=weights, algorithm="dijkstra")[0])
    costs = {node: cost for node, cost in enumerate(found.answer) if node != start and cost != float("inf")}
    return Timed(costs, found.milliseconds)


def by_ladybug(sql: duckdb.DuckDBPyConnection, start: int, folder: Path) -> Timed[Costs]:
    sql.execute(f"COPY (SELECT n::INT FROM range({node_count(sql)}) t(n)) TO '{folder}/nodes.parquet'")
    sql.execute(f"COPY route TO '{folder}/route.parquet'")
    db = ladybug.Connection(ladybug.Database(str(folder / "ladybug")))
    db.execute("CALL var_length_extend_max_depth = 250")
    db.execute("CREATE NODE TABLE Node(id INT32 PRIMARY KEY)")
    db.execute("CREATE REL TABLE route(FROM Node TO Node, dist INT32)")
    db.execute(f"COPY Node FROM '{folder}/nodes.parquet'")
    db.execute(f"COPY route FROM '{folder}/route.parquet'")
    match = f"MATCH (a:Node {{id: {start}}})-[e:route* WSHORTEST(dist)]->(b:Node)"
    summed = timed(lambda: db.execute(f"{match} RETURN sum(cost(e))").get_next())
    rows = db.execute(f"{match} RETURN b.id, cost(e)").get_all()
    return Timed({node: cost for node, cost in rows if node != start}, summed.milliseconds)


def race(binary: str, sql: duckdb.DuckDBPyConnection, graph: Graph, folder: Path) -> None:
    wendb = Wendb(binary, folder, [graph.file])
    statement = f"PATHS BY dist <{graph.start}> route+ ?x"
    [own] = wendb.bench([statement], runs=3)
    costs = {int(target): float(cost) for _, target, _, cost, _ in wendb.rows(statement)}
    costs.pop(graph.start, None)
    peers = {"igraph": by_igraph(sql, graph.start), "Ladybug": by_ladybug(sql, graph.start, folder)}
    for name, peer in peers.items():
        if peer.answer != costs or not costs:
            sys.exit(f"wendb's {len(costs)} costs differ from the {len(peer.answer)} of {name}")
    print_header("Cheapest paths", *TIMES_COLUMNS, *peers)
    print_row(graph.title, *own.cells(), *(rival(peer.milliseconds, own.warm) for peer in peers.values()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        match sys.argv[1:]:
            case [program, "random", size]:
                race(program, connection, random_graph(connection, int(size), Path(scratch)), Path(scratch))
            case [program, "air-routes", data]:
                race(program, connection, air_routes(connection, Path(data)), Path(scratch))
            case _:
                sys.exit(__doc__)
