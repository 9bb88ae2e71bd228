"""wendb beside the libraries whose files it reads and writes.

    WENDB=target/debug/wendb python -m unittest discover shell/tests/libraries

Files that NetworkX, igraph, SciPy and pyarrow write must load as the graph that was written, and
what wendb exports must be that graph to them. With WENDB_SUITES, real files are compared too.
"""

import datetime
import decimal
import html.entities
import json
import os
import random
import subprocess
import tempfile
import unittest
from collections import Counter
from pathlib import Path

import igraph
import networkx as nx
import obonet
import pyarrow as pa
import pyarrow.parquet as pq
import scipy.io

WENDB = Path(os.environ["WENDB"]).resolve()
FILES = Path(os.environ.get("WENDB_SUITES", "")).resolve() / "data/graph-files"
real_files = unittest.skipUnless("WENDB_SUITES" in os.environ, "needs WENDB_SUITES")


def random_graph(kind):
    """Twelve nodes with a size and a note, one of them alone, and weighted edges with loops and repeats."""
    rng = random.Random(1)
    names = ["Zoë", "a&b", "x<y", *(f"n{number}" for number in range(9))]
    graph = kind()
    for size, name in enumerate(names):
        graph.add_node(name, size=size, note=f'say "{name}", twice')
    for _ in range(60):
        graph.add_edge(rng.choice(names[:-1]), rng.choice(names[:-1]), weight=rng.randrange(1, 400) / 8)
    return graph


def weighted_edges(graph):
    edges = [(str(a), str(b), float(weight)) for a, b, weight in graph.edges(data="weight")]
    back = [] if graph.is_directed() else [(b, a, weight) for a, b, weight in edges if a != b]
    return Counter(edges + back)


class Case(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.loads = 0

    def wendb(self, command, *arguments, stdin=None):
        db = self.folder / f"db{self.loads}"
        done = subprocess.run([WENDB, command, db, *arguments], capture_output=True, input=stdin)
        self.assertEqual(done.returncode, 0, done.stderr.decode())
        return done.stdout

    def load(self, *arguments, stdin=None):
        self.loads += 1
        self.wendb("load", *arguments, stdin=stdin)

    def rows(self, statement):
        answer = json.loads(self.wendb("query", statement, "--format=json"))
        columns = answer["head"]["vars"]
        return [tuple(row[column]["value"] for column in columns) for row in answer["results"]["bindings"]]

    def weighted(self, path="g", name="()"):
        """Each parallel edge with its weight. `name` leads from a node to its name."""
        pattern = f"?a {path} ?b {{| weight ?w |}} . ?a {name} ?from . ?b {name} ?to"
        rows = self.rows(f"SELECT ?from ?to ?w (COUNT(*) AS ?n) {{ {pattern} }} GROUP BY ?from ?to ?w")
        return Counter({(a, b, float(weight)): int(count) for a, b, weight, count in rows})


class Reading(Case):
    def test_what_networkx_writes(self):
        writers = {
            "graphml": nx.write_graphml,
            "gexf": nx.write_gexf,
            "gml": nx.write_gml,
            "dot": nx.nx_pydot.write_dot,
            "json": lambda graph, file: file.write_text(json.dumps(nx.node_link_data(graph))),
        }
        for kind in [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]:
            for extension, write in writers.items():
                with self.subTest(kind=kind, extension=extension):
                    graph, file = random_graph(kind), self.folder / f"g.{extension}"
                    write(graph, file)
                    self.load(file)
                    self.assertEqual(self.weighted(), weighted_edges(graph))
                    large = {(name, node["note"]) for name, node in graph.nodes(data=True) if node["size"] > 1}
                    self.assertEqual(set(self.rows("?n [size > 1]/note ?text")), large)

    def test_the_other_json_that_networkx_writes(self):
        for kind in [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]:
            for data in [nx.adjacency_data, nx.cytoscape_data, nx.node_link_data]:
                for sort_keys in [False, True]:
                    with self.subTest(kind=kind, data=data, sort_keys=sort_keys):
                        graph, file = random_graph(kind), self.folder / "g.json"
                        graph.nodes["n0"]["share"] = float("nan")
                        file.write_text(json.dumps(data(graph), sort_keys=sort_keys))
                        self.load(file)
                        self.assertEqual(self.weighted(), weighted_edges(graph))
                        self.assertEqual(dict(self.rows("note")), dict(graph.nodes(data="note")))

    def test_gml_has_the_entities_of_latin_1(self):
        names = [name for name, code in html.entities.name2codepoint.items() if code < 256]
        file = self.folder / "g.gml"
        file.write_text(f'graph [ node [ id 1 label "a" text "{"".join(f"&{name};" for name in names)}" ] ]')
        self.load(file)
        self.assertEqual(dict(self.rows("text")), dict(nx.read_gml(file).nodes(data="text")))

    def test_networkx_edge_lists(self):
        graph, file = random_graph(nx.MultiDiGraph), self.folder / "g.edgelist"
        for write in [nx.write_edgelist, nx.write_weighted_edgelist]:
            for delimiter in " \t,":
                with self.subTest(write=write, delimiter=delimiter):
                    write(graph, file, delimiter=delimiter)
                    self.load(file)
                    self.assertEqual(self.weighted(), weighted_edges(graph))

    def test_what_igraph_writes(self):
        for kind in [nx.MultiGraph, nx.MultiDiGraph]:
            graph = random_graph(kind)
            theirs = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
            del theirs.es["_nx_multiedge_key"]
            for extension in ["graphml", "gml", "dot"]:
                with self.subTest(kind=kind, extension=extension):
                    file = self.folder / f"g.{extension}"
                    theirs.write(str(file), format=extension)
                    self.load(file)
                    self.assertEqual(self.weighted(name="name"), weighted_edges(graph))

    def test_parquet_keeps_the_types_of_its_columns(self):
        noon = datetime.datetime(2024, 1, 31, 12, 0, 0, 500)
        columns = {
            "zip": (pa.array(["123"]), '"123"'),
            "count": (pa.array([7], pa.uint8()), "7"),
            "share": (pa.array([0.25], pa.float32()), '"0.25"^^xsd:double'),
            "price": (pa.array([decimal.Decimal("-0.50")]), "-0.50"),
            "open": (pa.array([True]), "true"),
            "day": (pa.array([noon.date()]), '"2024-01-31"^^xsd:date'),
            "local": (pa.array([noon], pa.timestamp("ns")), '"2024-01-31T12:00:00.0005"^^xsd:dateTime'),
            "utc": (pa.array([noon], pa.timestamp("us", "UTC")), '"2024-01-31T12:00:00.0005Z"^^xsd:dateTime'),
            "clock": (pa.array([noon.time()]), '"12:00:00.0005"^^xsd:time'),
            "colour": (pa.array([' a,"b"\n']).dictionary_encode(), r'" a,\"b\"\n"'),
            "sizes": (pa.array([[1, 2]]), "1\n2"),
            "nothing": (pa.array([None], pa.string()), ""),
        }
        table = pa.table({"id": ["#a"], **{name: values for name, (values, _) in columns.items()}})
        for compression in ["none", "snappy", "gzip", "zstd", "lz4", "brotli"]:
            pq.write_table(table, self.folder / "t.parquet", compression=compression)
            self.load("-", stdin=(self.folder / "t.parquet").read_bytes())
            self.assertEqual(self.rows("?n zip ?z"), [("#a", "123")])
        for name, (_, expected) in columns.items():
            found = self.wendb("query", f"SELECT ?v {{ ?n <{name}> ?v }} ORDER BY ?v").decode()
            self.assertEqual(found.removeprefix("v\n").strip(), expected, name)

    def test_damaged_parquet_is_refused(self):
        pq.write_table(pa.table({"source": ["a"] * 99, "target": ["b"] * 99}), self.folder / "t.parquet")
        cut = (self.folder / "t.parquet").read_bytes()[:-20]
        done = subprocess.run([WENDB, "load", self.folder / "db", "-"], input=cut, capture_output=True)
        self.assertEqual((done.returncode, b"Parquet" in done.stderr), (2, True), done.stderr)


class Writing(Case):
    def test_the_libraries_read_an_export(self):
        graph = random_graph(nx.MultiDiGraph)
        nx.write_gml(graph, self.folder / "g.gml")
        self.load(self.folder / "g.gml")
        graphml, node_link, parquet = (self.folder / f"out.{end}" for end in ["graphml", "json", "parquet"])
        for file in [graphml, node_link, parquet]:
            self.wendb("export", file)
        for copy in [nx.read_graphml(graphml), nx.node_link_graph(json.loads(node_link.read_text()))]:
            self.assertEqual(weighted_edges(copy), weighted_edges(graph))
            self.assertEqual(dict(copy.nodes(data="size")), dict(graph.nodes(data="size")))
        theirs = igraph.Graph.Read_GraphML(str(graphml))
        self.assertEqual(Counter(theirs.es["weight"]), Counter(weight for *_, weight in graph.edges(data="weight")))
        rows = [row for row in pq.read_table(parquet).to_pylist() if row["label"] == "g"]
        self.assertEqual(Counter((row["source"], row["target"], row["weight"]) for row in rows), weighted_edges(graph))


@real_files
class RealFiles(Case):
    def test_matrices(self):
        for name in ["LFAT5", "comments_west0067", "karate"]:
            matrix = scipy.io.mmread(FILES / f"matrix-market/{name}.mtx")
            entries = [
                (str(a + 1), str(b + 1), repr(float(v)))
                for a, b, v in zip(matrix.row, matrix.col, matrix.data, strict=True)
            ]
            self.load(FILES / f"matrix-market/{name}.mtx")
            self.assertEqual(set(self.rows(name)), {entry[:2] for entry in entries})
            if name != "karate":
                self.assertEqual({(a, b, repr(weight)) for a, b, weight in self.weighted(name)}, set(entries))

    def test_edge_lists(self):
        file = FILES / "networkx/hartford_drug.edgelist"
        self.load(file)
        self.assertEqual(set(self.rows("_")), set(nx.read_edgelist(file, create_using=nx.DiGraph).edges))
        file = FILES / "networkx/lanl_routes.edgelist"
        self.load(file)
        theirs = nx.read_weighted_edgelist(file, create_using=nx.MultiDiGraph)
        self.assertEqual(self.weighted("lanl_routes"), weighted_edges(theirs))

    def test_an_ontology(self):
        theirs = obonet.read_obo(FILES / "obo/pato-base.obo", ignore_obsolete=False)
        self.load(FILES / "obo/pato-base.obo")
        for label in {label for *_, label in theirs.edges(keys=True)}:
            edges = {(a, b) for a, b, own in theirs.edges(keys=True) if own == label}
            self.assertEqual(set(self.rows(f"[a = Term]/<{label}>")), edges)
        names = {(term, name) for term, name in theirs.nodes(data="name") if name}
        self.assertEqual(set(self.rows("[a = Term]/name")), names)

    def test_a_folder_of_parquet(self):
        self.load(FILES / "parquet")
        for name in ["follows", "lives-in"]:
            rows = pq.read_table(FILES / f"parquet/{name}.parquet").to_pylist()
            self.assertEqual(set(self.rows(f"<{name}>")), {(row["f0"], row["f1"]) for row in rows})
        self.assertEqual(self.rows("Adam <lives-in>/f1 ?people"), [("150000",)])
