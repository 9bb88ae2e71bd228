"""Lists and maps, into a database and out of it in every form."""

import sys
from datetime import date, datetime
from decimal import Decimal

import duckdb
import numpy
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import wendb
from wendb import Literal

ODD = 2**53 + 1
"""The least integer that no float is."""
TEXT = pa.large_string()
MIXED = [3, 1, 3, "ann", None, 2.5, Decimal("1.50"), True, date(2024, 1, 31), [], [[10**30], None]]


def stored(db, values):
    """An answer with `values` as its column `v`, in which `None` is unbound."""
    with db.transaction() as tx:
        for place, value in enumerate(values):
            tx.insert(f"n{place}", "place", place)
            if value is not None:
                tx.insert(f"n{place}", "value", value)
    return db.query("SELECT ?v { ?n place ?place OPTIONAL { ?n value ?v } } ORDER BY ?place")


def computed(db, values):
    """The same for values that cannot be stored. They are parameters."""
    cases = (f"{{ BIND ({place} AS ?place) BIND ($v{place} AS ?v) }}" for place in range(len(values)))
    parameters = {f"v{place}": value for place, value in enumerate(values)}
    return db.query(f"SELECT ?v {{ {' UNION '.join(cases)} }} ORDER BY ?place", **parameters)


def test_a_list_comes_back_from_a_node_and_from_a_record(db):
    with db.transaction() as tx:
        tx.insert("a", "e", MIXED)
        tx.insert("b", "e", "c", scores=tuple(MIXED))
        tx.execute("INSERT DATA { c e $scores }", scores=MIXED)
        tx.execute("INSERT DATA { <h> <e> $scores }", scores=MIXED, language="sparql")
    db.load([("d", "e", "f", {"scores": MIXED}), ("g", "e", MIXED)])
    found = [value for node in "acgh" for (value,) in db.query("$node e ?v", node=node)]
    found += [value for _, value in db.query("SELECT ?n ?v { ?n e ?m {| scores ?v |} }")]
    assert list(map(repr, found)) == [repr(MIXED)] * 6


def test_exact_items_keep_strings_apart_from_names_and_match_again(db):
    items = ["Wien", Literal('"Wien", \n]'), Literal("Wien", language="de"), None, [Literal("07", datatype="xsd:int")]]
    assert list(stored(db, [items])) == [(["Wien", '"Wien", \n]', "Wien", None, [7]],)]
    [(exact,)] = db.query("n0 value ?v", terms=True)
    assert exact == items
    assert list(db.query("?n value $v", v=exact)) == [("n0",)]


def test_a_record_with_a_list_is_removed_by_it(db):
    with db.transaction() as tx:
        tx.insert("a", "e", "b", via=[1, 2])
        tx.insert("a", "e", "b", via=[2, 1])
        tx.remove("a", "e", "b", via=[1, 2])
    assert list(db.query("SELECT ?v { <a> e b {| via ?v |} }")) == [([2, 1],)]


@pytest.mark.parametrize(
    ("array", "items"),
    [
        (numpy.array([3, ODD]), [3, ODD]),
        (numpy.array([0.5], dtype="float32"), [0.5]),
        (numpy.array([True]), [True]),
        (numpy.array(["ann", "bob"]), ["ann", "bob"]),
        (numpy.array([]), []),
        (numpy.array(["2024-01-31T12", "NaT"], dtype="datetime64[ns]"), [datetime(2024, 1, 31, 12), None]),
        (numpy.ma.array([1, 2], mask=[False, True]), [1, None]),
        ([numpy.int8(1), pd.NA, numpy.array([2])], [1, None, [2]]),
    ],
    ids=repr,
)
def test_a_numpy_array_is_a_list(db, array, items):
    assert repr(list(stored(db, [array]))) == repr([(items,)])


def test_a_dict_is_a_map_parameter(db):
    given = {"a": 1, "b": [{"c": None}], 'odd "key"': "ann", "d": {}}
    assert list(computed(db, [given])) == [(given,)]
    [(exact,)] = db.query("SELECT ?v { BIND ($m AS ?v) }", m={"n": "x", "s": Literal("x")}, terms=True)
    assert exact == {"n": "x", "s": Literal("x")}


def test_a_list_may_be_as_deep_as_can_be_read(db):
    deepest = [1]
    for _ in range(31):
        deepest = [deepest]
    rows = stored(db, [deepest])
    assert list(rows) == [(deepest,)]
    assert rows.to_arrow()["v"].to_pylist() == [deepest]
    with pytest.raises(wendb.LimitError, match="32 deep"):
        computed(db, [[deepest]])


def test_what_is_no_value_is_refused_at_once(db):
    endless = []
    endless.append(endless)
    with db.transaction() as tx:
        tx.insert("a", "e", "b")
        for bad, error, message in [
            ({"k": 1}, TypeError, "cannot be stored"),
            ([{"k": 1}], TypeError, "cannot be stored"),
            ({1, 2}, TypeError, "a set is not a term"),
            (numpy.zeros((2, 2)), TypeError, "not a term"),
            (endless, wendb.LimitError, "deep"),
        ]:
            with pytest.raises(error, match=message):
                tx.insert("a", "e", "c", value=bad)
        with pytest.raises(wendb.InputError, match="cannot be the source"):
            tx.insert(["a"], "e", "c")
    assert list(db.query("e")) == [("a", "b")]
    with pytest.raises(TypeError, match="key"):
        computed(db, [{1: 2}])


@pytest.mark.parametrize(
    ("values", "item_type", "expected"),
    [
        ([[3, ODD, None], None, [], [3]], pa.int64(), None),
        ([[1], [2.5]], pa.float64(), None),
        ([[1], [Decimal("0.25")]], pa.decimal128(18, 2), None),
        (
            [["ann", Literal("a string that is longer than a view")]],
            TEXT,
            [["ann", "a string that is longer than a view"]],
        ),
        ([[date(2024, 1, 31)], None], pa.date32(), None),
        ([[], [None]], TEXT, None),
        ([[[1], [], None], [[None, 2]]], pa.large_list(pa.int64()), None),
        ([[1, "one", [2]]], TEXT, [["1", "one", "[2]"]]),
    ],
)
def test_a_column_of_lists_has_the_type_of_all_their_items(db, values, item_type, expected):
    rows = stored(db, values)
    assert rows.to_arrow()["v"].type == pa.large_list(item_type)
    for found in [
        rows.to_arrow()["v"].to_pylist(),
        rows.to_polars()["v"].to_list(),
        rows.to_pandas()["v"].tolist(),
        [value for (value,) in duckdb.sql("FROM rows").fetchall()],
    ]:
        assert found == (expected or values)


def test_lists_beside_other_values_are_text(db):
    assert stored(db, [[1, Literal("a")], 2]).to_arrow()["v"].to_pylist() == ['[1, "a"]', "2"]


def test_pandas_gets_lists_without_pyarrow(db, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    rows = stored(db, [[1, None], [Decimal("0.1"), 2]])
    assert rows.to_pandas()["v"].tolist() == [[1, None], [Decimal("0.1"), 2]]
    assert rows.to_pandas(decimals="float")["v"].tolist() == [[1, None], [0.1, 2]]


def test_a_column_of_maps_is_a_struct(db):
    rows = computed(db, [{"n": ODD}, {"n": None, "tags": ["x"]}, {}])
    assert rows.to_arrow()["v"].type == pa.struct({"n": pa.int64(), "tags": pa.large_list(TEXT)})
    filled = [{"n": ODD, "tags": None}, {"n": None, "tags": ["x"]}, {"n": None, "tags": None}]
    assert rows.to_polars()["v"].to_list() == rows.to_pandas()["v"].tolist() == filled
    assert computed(db, [{}]).to_arrow()["v"].to_pylist() == [{}]


@pytest.mark.parametrize("keys", [["\0"], [f"k{number}" for number in range(257)]], ids=["NUL", "many"])
def test_maps_that_no_struct_holds_are_text(db, keys):
    assert computed(db, [dict.fromkeys(keys, 1)]).to_arrow()["v"].type == TEXT


def test_a_late_item_decides_the_type_of_all(db):
    db.load([(f"n{number}", "value", [number]) for number in range(3000)] + [("last", "value", [9999, 0.5])])
    column = db.query("SELECT ?v { ?n value ?v } ORDER BY (?n = last)").to_polars()["v"]
    assert (column.dtype, column.list.first().sum()) == (pl.List(pl.Float64), sum(range(3000)) + 9999)


def test_a_list_is_a_tuple_as_a_node_of_networkx(db):
    db.load([("ann", "e", [1, [2]], {"via": [3]})])
    assert list(db.query("FILT e").to_networkx().edges(data="via")) == [("ann", (1, (2,)), [3])]
    assert list(db.query("e").to_networkx().edges()) == [("ann", (1, (2,)))]


def test_a_shown_list_is_text_and_is_cut(db):
    page = stored(db, [[Literal("<b>")], list(range(1000))])._repr_html_()
    assert ("<b>" in page, "&lt;b&gt;" in page, "999" in page) == (False, True, False)
