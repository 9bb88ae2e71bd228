"""Statements, their parameters, and their answers in every form."""

from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal

import duckdb
import numpy
import pyarrow as pa
import pytest
import wendb
from wendb import Literal

NOON = datetime(2024, 1, 31, 12, 0, 0, 500)
NOON_IN_VIENNA = NOON.replace(tzinfo=timezone(timedelta(hours=1)))


def column_of(db, values):
    db.load((f"n{place}", "value", value) for place, value in enumerate(values))
    return db.query("SELECT ?v { ?n value ?v } ORDER BY ?n")


def test_each_kind_of_value_comes_back_as_it_went_in(db):
    values = ["007", -7, 10**30, 2.5, float("inf"), Decimal("1.50"), True, NOON.date(), NOON, NOON_IN_VIENNA]
    found = [value for (value,) in column_of(db, values)]
    assert found == values
    assert list(map(type, found)) == list(map(type, values))


def test_terms_keep_strings_apart_from_names(db):
    values = ["Wien", Literal("Wien"), Literal("Wien", language="de"), Literal("x", datatype="xsd:integer")]
    assert list(column_of(db, values)) == [("Wien",), ("Wien",), ("Wien",), ("x",)]
    assert [value for (value,) in db.query("SELECT ?v { ?n value ?v } ORDER BY ?n", terms=True)] == values
    db.execute("INSERT DATA { _:b knows ann }")
    [(blank,)] = db.query("?who knows ann", terms=True)
    assert list(db.query("$who knows ?x", who=blank)) == [("ann",)]


@pytest.mark.parametrize(
    ("values", "arrow_type", "expected"),
    [
        ([1, 2], pa.int64(), None),
        ([1, Decimal("2.5"), 3.5], pa.float64(), [1.0, 2.5, 3.5]),
        ([True, False], pa.bool_(), None),
        ([date(1858, 5, 1), date(2024, 1, 31)], pa.date32(), None),
        ([NOON], pa.timestamp("us"), None),
        ([NOON_IN_VIENNA], pa.timestamp("us", "UTC"), [NOON_IN_VIENNA.astimezone(UTC)]),
        ([1, "one", Literal("é")], pa.large_string(), ["1", "one", "é"]),
        ([1, 10**30], pa.large_string(), ["1", str(10**30)]),
        ([NOON, NOON_IN_VIENNA], pa.large_string(), [NOON.isoformat(), NOON_IN_VIENNA.isoformat()]),
    ],
)
def test_an_arrow_column_has_the_type_of_all_its_values(db, values, arrow_type, expected):
    column = column_of(db, values).to_arrow()["v"]
    assert (column.type, column.to_pylist()) == (arrow_type, expected or values)


def test_one_answer_goes_to_every_library(db):
    db.load([("Inn", "km", 517), ("Inn", "in", "Austria"), ("a rather long name", "in", "Austria")])
    rows = db.query("SELECT ?x ?km { ?x in Austria OPTIONAL { ?x km ?km } } ORDER BY ?x")
    expected = [("Inn", 517), ("a rather long name", None)]
    assert list(rows) == rows.to_polars().rows() == duckdb.sql("FROM rows").fetchall() == expected
    assert rows.to_pandas()["km"].sum() == 517


def test_a_late_value_decides_the_type_of_a_whole_column(db):
    db.load([(f"n{number}", "value", number) for number in range(200_000)] + [("last", "value", 1e6)])
    column = db.query("SELECT ?v { ?n value ?v } ORDER BY ?v").to_polars()["v"]
    assert (str(column.dtype), column.len(), column[7]) == ("Float64", 200_001, 7.0)


def test_a_long_answer_streams_and_can_be_read_again_as_it_was(ring):
    assert next(iter(ring.query("next+")))[0].startswith("n")
    rows = ring.query("n0 next+ ?x")
    ring.execute("DELETE DATA { n1 next n2 }")
    assert len(set(rows)) == len(list(rows)) == rows.to_polars().height == 5000


def test_a_value_is_never_part_of_the_statement(db):
    odd = 'x> } ; DELETE WHERE { ?s ?p ?o } #"\\\n'
    db.execute("INSERT DATA { $a knows $b . $a says $text }", a=odd, b="COUNT", text=Literal(odd))
    assert list(db.query("$a knows ?x", a=odd)) == [("COUNT",)]
    assert db.count("?x says $text", text=Literal(odd)) == 1
    assert db.check("$a knows ?x", a=odd)
    assert list(db.sparql("SELECT ?b { ?a <knows> ?b }", a=odd)) == [("COUNT",)]
    with pytest.raises(wendb.InputError, match="language tag"):
        db.execute("INSERT DATA { a b $c }", c=Literal("x", language="en . d e f"))


def test_a_parameter_may_have_the_name_of_an_option(rivers):
    assert list(rivers.query("?r [lengthKm > $limit] ?r", limit=numpy.int64(2000))) == [("Danube",)]
    assert len(list(rivers.query("?r lengthKm ?km", limit=3))) == 3
    for call in [rivers.query, rivers.count, rivers.check]:
        with pytest.raises(wendb.InputError, match=r"no parameter `\$rivre`"):
            call("$river flowsInto ?x", rivre="Inn")


def test_a_yes_or_no_is_the_truth_of_its_rows(rivers):
    assert rivers.query("Inn flowsInto+ BlackSea")
    assert not rivers.query("Inn flowsInto+ NorthSea")
    assert list(rivers.query("COUNT Inn flowsInto+ ?x")) == [(2,)]


def test_an_error_underlines_its_place(rivers):
    with pytest.raises(wendb.InputError, match=r"\^") as raised:
        rivers.query("Zürich on/) ?x")
    assert "Zürich on/) ?x"[slice(*raised.value.span)] == ")"


def test_an_empty_answer_warns_with_its_repair(rivers):
    with pytest.warns(wendb.EmptyAnswerWarning, match=r"did you mean `Danube \^on \?city`") as caught:
        assert list(rivers.query("Danube on ?city")) == []
    assert caught[0].filename == __file__
    check = rivers.check("Danube on ?city")
    assert (bool(check), check.repairs[0]) == (False, "Danube ^on ?city")


def test_networkx_gets_an_answer_graph_with_its_properties(rivers):
    graph = rivers.query("FILT $city rail Bern", city="Basel").to_networkx()
    assert list(graph.edges(data=True)) == [("Basel", "Bern", {"label": "rail", "km": 106, "service": "express"})]
    pairs = rivers.query("SELECT ?a ?b ?km { ?a flowsInto ?b ; lengthKm ?km }").to_networkx()
    assert pairs["Inn"]["Danube"][0] == {"km": "517"}


def test_names_stay_text_in_a_notebook(db):
    markup = '<img src=x onerror="alert(1)"></script>\x1b'
    db.load([(markup, "knows", "bob")])
    for statement in ["knows", "FILT ?x knows bob"]:
        rows = db.query(statement)
        assert "img src=x" in rows._repr_html_()
        assert "<img" not in rows._repr_html_()
        assert "\x1b" not in repr(rows)
    assert db.query("FILT ?x knows bob")._repr_html_().startswith('<iframe sandbox="allow-scripts"')
