"""Everything that can be loaded."""

import pickle
import sqlite3
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from uuid import UUID

import duckdb
import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import wendb

FLIGHTS = {"origin": ["VIE", "OSL", "GRZ"], "destination": ["OSL", "GRZ", "VIE"], "km": [1360.5, None, 150.0]}
LENGTHS = "SELECT ?a ?km { ?a route ?b {| km ?km |} } ORDER BY ?a"


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame(FLIGHTS),
        pd.DataFrame(FLIGHTS, index=[7, 3, 9]).astype({"origin": "category"}),
        pd.DataFrame(FLIGHTS).set_index("origin"),
        pl.DataFrame(FLIGHTS).cast({"destination": pl.Categorical}),
        pl.LazyFrame(FLIGHTS),
        pa.concat_tables([pa.table(FLIGHTS).slice(0, 1), pa.table(FLIGHTS).slice(1)]),
        duckdb.from_arrow(pa.table(FLIGHTS)),
    ],
)
def test_every_kind_of_table_gives_the_same_edges(db, table):
    report = db.load(table, label="route")
    assert (report.edges_added, report.files[0].properties) == (3, ["km"])
    assert list(db.query(LENGTHS)) == [("GRZ", 150.0), ("VIE", 1360.5)]


def test_pandas_needs_no_pyarrow(script):
    code = f"""
        import sys; sys.modules["pyarrow"] = None
        import pandas, wendb
        db = wendb.connect()
        db.load(pandas.DataFrame({FLIGHTS}), label="route")
        print(db.query({LENGTHS!r}).to_pandas().to_dict("list"))
    """
    assert script(code) == "{'a': ['GRZ', 'VIE'], 'km': [150.0, 1360.5]}"


def test_a_table_of_nodes_keeps_its_types(db):
    values = {
        "zip": "007",
        "size": 7,
        "tiny": 1e-30,
        "price": Decimal("2.50"),
        "open": False,
        "day": date(2024, 1, 31),
        "at": datetime(2024, 1, 31, 12, tzinfo=UTC),
    }
    db.load(pa.table({"key": ["a"], "tags": [["x;y", "z"]], **{k: [v] for k, v in values.items()}}), id="key")
    for name, value in values.items():
        assert list(db.query("$node $label ?v", node="a", label=name)) == [(value,)]
    assert sorted(db.query("$node tags ?v", node="a")) == [("x;y",), ("z",)]


def test_a_missing_end_is_a_bad_row_and_does_not_turn_the_others_into_floats(db):
    frame = pd.DataFrame({"source": [1, 2, 3], "target": [2, None, 1]})
    with pytest.raises(wendb.InputError) as raised:
        db.load(frame)
    assert (raised.value.line, db.stats().edges) == (3, 0)
    with pytest.warns(wendb.Warning, match="1 bad rows"):
        db.load(frame, skip_bad=True)
    assert sorted(db.query("edge")) == [("1", "2"), ("3", "1")]


def test_a_large_table_keeps_the_order_of_parallel_edges(db):
    size = 100_000
    db.load(pl.DataFrame({"source": ["a"] * size, "target": ["b"] * size, "n": range(size)}))
    assert [weight for *_, weight in db.query("FILT <a> edge <b>").to_networkx().edges(data="n")] == [*range(size)]


def test_a_column_that_is_not_read_is_named(db):
    either = pa.UnionArray.from_sparse(pa.array([0], pa.int8()), [pa.array([1]), pa.array(["x"])])
    with pytest.raises(wendb.InputError, match="`either`") as raised:
        db.load(pa.table({"source": ["a"], "target": ["b"], "either": either}))
    assert raised.value.message == str(raised.value)


def test_an_error_that_python_raises_has_its_message(db):
    with pytest.raises(wendb.InputError) as raised:
        db.load([("a",)])
    assert raised.value.message.startswith("('a',) is not an edge")
    assert pickle.loads(pickle.dumps(wendb.IoError("full"))).message == "full"


def test_an_index_may_be_a_column_too(db):
    db.load(pd.DataFrame(FLIGHTS).set_index("origin", drop=False), label="route")
    assert list(db.query(LENGTHS)) == [("GRZ", 150.0), ("VIE", 1360.5)]


def test_the_types_that_only_polars_has(db):
    columns = {
        "key": ["a"],
        "none": [None],
        "empty": [[]],
        "inner": [{"n": None}],
        "wide": pl.Series([2**100], dtype=pl.Int128),
        "uuid": pl.Series([UUID(int=5)], dtype=pl.Object),
    }
    db.load(pl.DataFrame(columns), id="key")
    assert dict(db.query("SELECT ?l ?v { a ?l ?v }")) == {
        "inner": "{n: null}",
        "wide": 2**100,
        "uuid": str(UUID(int=5)),
    }


def test_each_time_among_objects_keeps_its_own_offset(db):
    times = [datetime(2024, 1, 31, 12, tzinfo=timezone(timedelta(hours=hours))) for hours in [1, -5]]
    db.load(pd.DataFrame({"key": ["a", "b"], "at": pd.Series(times, dtype=object)}), id="key")
    assert dict(db.query("SELECT ?n (HOURS(?t) AS ?h) { ?n at ?t }")) == {"a": 12, "b": 12}


@pytest.mark.parametrize("nodes", [["a", "b", "c"], [0, 1, 2]])
def test_an_adjacency_matrix(db, nodes):
    graph = nx.DiGraph([(nodes[0], nodes[1], {"weight": 2.5}), (nodes[1], nodes[0])])
    graph.add_node(nodes[2])
    with pytest.warns(wendb.Warning, match="adjacency matrix"):
        db.load(nx.to_pandas_adjacency(graph))
    a, b, alone = map(str, nodes)
    assert sorted(db.query("SELECT * { ?s edge ?t {| weight ?w |} }")) == [(a, b, 2.5), (b, a, 1.0)]
    assert db.count("$n () ?same", n=alone) == 1


def test_a_square_frame_without_names_can_be_a_list_of_edges(db):
    db.load(pd.DataFrame([[0, 1], [1, 2]]))
    assert sorted(db.query("edge")) == [("0", "1"), ("1", "2")]


def test_a_label_makes_the_number_of_a_triple_its_weight(db):
    db.load([("a", "b", 3), (1, 2, 0.5), ("b", "c", None)], label="road")
    assert sorted(db.query("road")) == [("1", "2"), ("a", "b"), ("b", "c")]
    assert list(db.query("SELECT SUM(?w) { ?s road ?t {| weight ?w |} }")) == [(3.5,)]
    db.load([("a", "age", 41), ("a", "d")], label="road")
    assert list(db.query("a age ?n")) == [(41,)]
    with pytest.warns(wendb.Warning, match="label='road' was not used"):
        db.load([("a", "knows", "b")], label="road")


@pytest.mark.parametrize("keys", [["is_a", "part_of"], [2020, 2021]])
def test_the_keys_of_a_multigraph_are_kept(db, keys):
    db.load(nx.MultiDiGraph([("a", "b", key, {}) for key in keys]))
    assert [key for (key,) in db.query("SELECT ?k { a edge b {| key ?k |} } ORDER BY ?k")] == keys


def test_rdflib_loads_as_its_file_does(db, tmp_path):
    rdflib = pytest.importorskip("rdflib")
    (tmp_path / "g.ttl").write_text('<urn:a> a <urn:T>; <urn:n> "Ida"@en, "Ida"@de, "Ida", 5; <urn:k> [ <urn:n> 6 ] .')
    graph = rdflib.Graph().parse(tmp_path / "g.ttl")
    statement = "SELECT ?p ?o { ?s ?p ?o FILTER (!isBLANK(?o)) }"
    db.load(tmp_path / "g.ttl")
    for source in [graph, list(graph)]:
        with wendb.connect() as other:
            assert other.load(source).edges_added == 7
            assert set(other.sparql(statement, terms=True)) == set(db.sparql(statement, terms=True))
            assert other.count("<urn:a> <urn:k>/<urn:n> ?n") == 1


def test_networkx(db):
    graph = nx.MultiGraph([(1, 2), (1, 2), (2, 3, {"label": "met", "year": 1999})])
    graph.add_node(1, name="Ann", tags=["x", "y"], height=float("nan"))
    graph.add_node("alone")
    report = db.load(graph, label="knows")
    assert (report.records_added, db.count("$n () ?same", n="alone")) == (6, 1)
    assert sorted(db.query("knows")) == [("1", "2"), ("2", "1")]
    assert list(db.query('"Ann" ^name/knows/met{| year < 2000 |} ?x')) == [("3",)]
    assert db.stats().labels == {"knows": 2, "met": 2, "name": 1, "tags": 2}


def test_tuples(db):
    cursor = sqlite3.connect(":memory:").execute("VALUES (1, 2), (2, 3)")
    db.load(cursor, label="next")
    db.load([("1", "age", 41), ("3", "next", "4", {"km": 5, "by": None})])
    assert list(db.query("SELECT ?x { [] age 41 ; next+ ?x } ORDER BY ?x")) == [("2",), ("3",), ("4",)]


def test_a_source_that_fails_adds_nothing(db):
    def edges():
        yield from ((f"n{node}", "b") for node in range(10_000))
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        db.load(edges())
    with pytest.raises(wendb.InputError, match="is not an edge"):
        db.load([("a", "b"), ("a",)])
    with pytest.raises(wendb.InputError, match="cannot be the source"):
        db.load((wendb.Literal("a"), "b") for _ in range(50_000))
    assert db.stats().edges == 0


def test_files_take_the_commands_flags(db, tmp_path):
    (tmp_path / "t.txt").write_text('1|"root|\n2|leaf|1\n')
    flags = {"delimiter": "pipe", "quote": "none", "header": False, "id": 1, "link": "3"}
    assert db.load(tmp_path / "t.txt", dry_run=True, **flags).files[0].first_edges
    assert db.stats().edges == 0
    db.load(tmp_path / "t.txt", **flags)
    assert list(db.query("<2> column3/column2 ?name")) == [('"root',)]
    with pytest.raises(TypeError, match="lable"):
        db.load(tmp_path / "t.txt", lable="x")


def test_progress_is_shown_and_cleared(db, capsys):
    db.load([("a", "b")], progress=True)
    shown = capsys.readouterr().err
    assert "reading: 0 edges" in shown
    assert shown.endswith(" \r")
