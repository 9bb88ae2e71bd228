"""Values keep their digits and their types on the way in and out, and a missing value is none."""

import pickle
import sys
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal

import networkx as nx
import numpy
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import wendb

pytestmark = pytest.mark.filterwarnings("ignore::wendb.Warning")

MARKERS = [None, pd.NaT, pd.NA, numpy.datetime64("NaT"), numpy.timedelta64("NaT"), numpy.ma.masked]
NANS = [float("nan"), numpy.float32("nan"), Decimal("NaN")]
ODD = 2**53 + 1
"""The least integer that no float is."""
FINE = pd.Timestamp("2021-03-04T05:06:07.123456789Z")
LAST = datetime(9999, 12, 31, 23, 59, 59, 999_999)


@pytest.fixture(params=["with pyarrow", "without pyarrow"])
def either_way(request, monkeypatch):
    """Runs a test twice, and the second time wendb cannot import pyarrow."""
    if request.param == "without pyarrow":
        monkeypatch.setitem(sys.modules, "pyarrow", None)
        with pd.option_context("mode.string_storage", "python"):
            yield
    else:
        yield


def column_of(db, values):
    """An answer with `values` as its column `v`, in which `None` is unbound."""
    with db.transaction() as tx:
        for place, value in enumerate(values):
            tx.insert(f"n{place}", "is", "row")
            if value is not None:
                tx.insert(f"n{place}", "value", value)
    return db.query("SELECT ?v { ?n <is> row OPTIONAL { ?n value ?v } } ORDER BY ?n")


def properties(db):
    return [record for *_, record in db.query("FILT <a> e <b>").to_networkx().edges(data=True)]


@pytest.mark.parametrize("missing", MARKERS, ids=repr)
def test_a_missing_value_is_no_property_no_node_and_no_parameter(db, missing):
    with db.transaction() as tx:
        tx.insert("a", "e", "b", at=missing, km=5)
        for call in [
            lambda: tx.insert("a", "e", missing),
            lambda: tx.insert(missing, "e", "b"),
            lambda: tx.add_node(missing),
            lambda: tx.execute("INSERT DATA { a e $x }", x=missing),
            lambda: db.query("?a e $x", x=missing),
        ]:
            with pytest.raises(TypeError, match="missing value"):
                call()
    assert properties(db) == [{"label": "e", "km": 5}]
    with pytest.raises(TypeError, match="missing value"):
        db.load([(missing, "b")])
    assert db.load([("c", missing), (1, missing), ("d", "e", missing)]).edges_added == 0
    assert db.load([("1", "c"), ("c", "d")]).nodes_added == 0


@pytest.mark.parametrize("missing", MARKERS + NANS, ids=repr)
def test_a_load_leaves_out_what_a_data_frame_takes_for_missing(db, missing, either_way):
    graph = nx.DiGraph([("a", "b", {"at": missing, "km": 2})])
    graph.add_node("a", born=missing, seen=[missing])
    db.load([("a", "b", {"at": missing, "km": 1})], label="e")
    db.load(graph, label="e")
    at = pd.Series([missing], dtype=object)
    db.load(pd.DataFrame({"source": ["a"], "target": ["b"], "at": at, "km": [3]}), label="e")
    assert properties(db) == [{"label": "e", "km": km} for km in [1, 2, 3]]
    assert db.stats().labels == {"e": 1}


def test_a_nan_by_itself_is_a_double(db):
    with db.transaction() as tx:
        tx.insert("a", "e", float("nan"), share=float("nan"))
    [row] = db.query("SELECT ?x ?share { a e ?x {| share ?share |} }")
    assert repr(row) == "(nan, nan)"


def test_removing_a_record_of_missing_values_leaves_the_other_records(db):
    with db.transaction() as tx:
        tx.insert("a", "e", "b", km=1)
        tx.insert("a", "e", "b", km=2, at=pd.NaT)
        tx.remove("a", "e", "b", at=pd.NaT)
        tx.remove("a", "e", "b", km=2, at=pd.NaT)
    assert properties(db) == [{"label": "e", "km": 1}]


@pytest.mark.parametrize(
    ("values", "dtype"),
    [
        ([1, 2], "int64"),
        ([ODD, None], "Int64"),
        ([1, -ODD, None], "Int64"),
        ([2**53, None], "float64"),
        ([True, False], "bool"),
        ([True, None], "object"),
        ([1, 2.5, None], "float64"),
        ([date.min, date.max, None], "object"),
        ([datetime.min, LAST, None], "datetime64[us]"),
        ([LAST.replace(tzinfo=UTC), None], "datetime64[us, UTC]"),
        ([FINE, FINE.floor("s"), None], "datetime64[ns, UTC]"),
        ([FINE.tz_localize(None)], "datetime64[ns]"),
    ],
)
def test_pandas_gets_each_value_whole(db, values, dtype, either_way):
    column = column_of(db, values).to_pandas()["v"]
    assert (str(column.dtype), [None if pd.isna(it) else it for it in column]) == (dtype, values)


@pytest.mark.parametrize("values", [[ODD, 0.5], [2**63 + 1, None], [10**400, 0.5]], ids=["float", "null", "huge"])
def test_pandas_rounds_no_integer_that_no_type_can_hold(db, values, either_way):
    assert str(column_of(db, values).to_pandas()["v"][0]) == str(values[0])


def test_pandas_keeps_nanoseconds_beside_a_far_time(db, either_way):
    column = column_of(db, [FINE, LAST.replace(tzinfo=UTC)]).to_pandas()["v"]
    assert (pd.Timestamp(getattr(column[0], "text", column[0])), str(column[1])[:10]) == (FINE, "9999-12-31")


@pytest.mark.parametrize(
    ("values", "arrow_type", "polars_type", "expected"),
    [
        ([ODD, None], pa.int64(), pl.Int64, None),
        ([2**53, 0.5, 1e30], pa.float64(), pl.Float64, None),
        ([Decimal(10) / 3, 1], pa.float64(), pl.Float64, [10 / 3, 1]),
        ([-ODD, Decimal("0.5")], pa.large_string(), pl.String, [str(-ODD), "0.5"]),
        ([Decimal(f"{ODD}.5")], pa.large_string(), pl.String, [f"{ODD}.5"]),
        ([date.min, date(1969, 12, 31), date.max], pa.date32(), pl.Date, None),
        ([datetime.min, LAST], pa.timestamp("us"), pl.Datetime("us"), None),
        (
            [LAST.replace(tzinfo=timezone(timedelta(hours=1)))],
            pa.timestamp("us", "UTC"),
            pl.Datetime("us", "UTC"),
            None,
        ),
        ([FINE, pd.Timestamp(-1, tz=UTC)], pa.timestamp("ns", "UTC"), pl.Datetime("ns", "UTC"), None),
        ([FINE.tz_localize(None), LAST], pa.large_string(), pl.String, [FINE.isoformat()[:-6], LAST.isoformat()]),
    ],
)
def test_arrow_and_polars_get_each_value_whole(db, values, arrow_type, polars_type, expected):
    rows = column_of(db, values)
    for column in [rows.to_arrow(decimals="float")["v"], rows.to_polars(decimals="float")["v"].to_arrow()]:
        assert (column.type, column.to_pylist()) == (arrow_type, expected or values)
    assert rows.to_polars(decimals="float")["v"].dtype == polars_type


def test_nanoseconds_match_again(db, either_way):
    db.load(pd.DataFrame({"source": ["a"], "target": ["b"], "at": [FINE]}), label="e")
    rows = db.query("SELECT ?t { a e b {| at ?t |} }")
    [(plain,)] = rows
    assert plain == datetime(2021, 3, 4, 5, 6, 7, 123456, UTC)
    for again in [rows.to_pandas()["t"][0], plain, pickle.loads(pickle.dumps(plain))]:
        assert db.count("?a e{| at = $t |} ?b", t=again) == 1
    for other in [plain + timedelta(0), plain.replace(year=2000)]:
        assert db.count("?a e{| at = $t |} ?b", t=other) == 0


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (numpy.datetime64("2021-03-04T05:06:07.123456789"), "2021-03-04T05:06:07.123456789"),
        (numpy.datetime64("2021-03-04T05:06:07.120000000"), "2021-03-04T05:06:07.120000"),
        (numpy.datetime64("2021-03-04"), "2021-03-04T00:00:00"),
        (numpy.array(numpy.datetime64("12021-03-04T05")), "12021-03-04T05:00:00"),
        (datetime(1800, 1, 1, 12, tzinfo=timezone(timedelta(seconds=3921))), "1800-01-01T10:54:39+00:00"),
    ],
)
def test_a_time_is_stored_as_a_valid_one(db, value, text):
    db.load([("a", "at", value)])
    assert list(db.query("a at ?t", terms=True)) == [(wendb.Literal(text, datatype="xsd:dateTime"),)]


@pytest.mark.parametrize(
    "values",
    [
        [ODD, None],
        [True, None],
        [2**64, -1],
        [10**60, None],
        [ODD, 0.5],
        [Decimal("1." + "1" * 50), None],
        [date.max, None],
        [date(2024, 1, 31), datetime(2024, 1, 31, 12)],
        [datetime(2024, 1, 31, 12), datetime(2024, 1, 31, 12, tzinfo=UTC)],
        [LAST, None],
    ],
    ids=repr,
)
def test_a_column_of_objects_loads_with_its_types(db, values, either_way):
    db.load(pd.DataFrame({"key": ["a", "b"], "value": pd.Series(values, dtype=object)}), id="key")
    found = [value for (value,) in db.query("SELECT ?v { ?n value ?v } ORDER BY ?n")]
    assert repr(found) == repr([value for value in values if value is not None])


def test_no_object_is_made_a_float_by_its_neighbour(db, either_way):
    columns = {"key": ["a", "b"], "whole": [1, numpy.float32("nan")], "mixed": [2.5, True]}
    db.load(pd.DataFrame(columns, dtype=object), id="key")
    assert repr([*db.query("a whole ?v"), *db.query("b mixed ?v")]) == "[(1,), ('True',)]"


def test_lists_and_fine_and_far_times_load_whole(db, either_way):
    columns = {
        "key": ["a"],
        "fine": pd.Series([FINE], dtype=object),
        "far": numpy.array(["12021-03-04"], "datetime64[s]"),
        "opens": [time(9, 30, tzinfo=UTC)],
        "sizes": [[ODD, None, 2]],
        "tags": [["x;y"]],
    }
    db.load(pd.DataFrame(columns), id="key")
    found = db.query("SELECT ?v { a fine|far|opens|sizes|tags ?v }", terms=True)
    assert {(value.text, (value.datatype or "#string").partition("#")[2]) for (value,) in found} == {
        (FINE.isoformat(), "dateTime"),
        ("12021-03-04T00:00:00", "dateTime"),
        ("09:30:00+00:00", "time"),
        (str(ODD), "integer"),
        ("2", "integer"),
        ("x;y", "string"),
    }


def test_a_record_is_removed_by_the_values_that_a_query_gives(db):
    db.execute('INSERT DATA { a e b {| n 1; by "boat" |} {| n 1; by boat |} {| n 2; by "boat" |} {| by "boat" |} }')
    left = "SELECT ?n (isLITERAL(?by) AS ?is_string) { a e b {| n ?n; by ?by |} } ORDER BY ?n"
    # The very same terms go first, then the string, and then there is no more of it.
    for expected in [[(1, True), (2, True)], [(2, True)], [(2, True)]]:
        with db.transaction() as tx:
            tx.remove("a", "e", "b", n=1, by="boat")
        assert list(db.query(left)) == expected


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (timedelta(0), "PT0S"),
        (timedelta(days=2), "P2D"),
        (timedelta(days=1, minutes=3, seconds=10), "P1DT3M10S"),
        (timedelta(seconds=-0.5), "-PT0.5S"),
        (pd.Timedelta(-1, "ns"), "-PT0.000000001S"),
        (numpy.timedelta64(3_600_000_000_000, "ns"), "PT1H"),
        (numpy.timedelta64(5, "s"), "PT5S"),
        (numpy.array(numpy.timedelta64(7, "ns")), "PT0.000000007S"),
    ],
)
def test_a_length_of_time_is_a_duration(db, value, text):
    with db.transaction() as tx:
        tx.insert("a", "e", "b", takes=value)
    found = db.query("SELECT ?t { a e b {| takes ?t |} FILTER (?t = $t) }", t=value, terms=True)
    assert list(found) == [(wendb.Literal(text, datatype="xsd:dayTimeDuration"),)]


def test_months_are_no_length_of_time(db):
    with pytest.raises(TypeError, match="xsd:duration"):
        db.query("a e $t", t=numpy.timedelta64(1, "M"))


@pytest.mark.parametrize("dtype", ["timedelta64[ns]", "timedelta64[s]", object])
def test_a_frame_keeps_its_durations(db, either_way, dtype):
    takes = pd.Series([timedelta(hours=1), timedelta(minutes=30), None], dtype=dtype)
    db.load(pd.DataFrame({"from": ["a", "b", "c"], "takes": takes, "to": ["b", "c", "d"]}))
    assert list(db.query("SELECT SUM(?t) { ?a edge ?b {| takes ?t |} }")) == [("PT1H30M",)]


def test_a_number_among_durations_is_no_duration(db, either_way):
    db.load(pd.DataFrame({"key": ["a", "b"], "takes": pd.Series([timedelta(hours=1), 5], dtype=object)}), id="key")
    assert [str(value) for (value,) in db.query("b takes ?v")] == ["5"]


def test_an_item_of_a_list_may_end_in_a_backslash(db, either_way):
    db.load(pd.DataFrame({"key": ["a"], "folders": [["C:\\", "x;y"]]}), id="key")
    assert sorted(db.query("a folders ?v")) == [("C:\\",), ("x;y",)]


def test_a_frame_has_durations_as_text_under_a_heading_that_says_so(db):
    frame = pd.DataFrame({"from": ["a", "b"], "to": ["b", "c"], "takes": pd.to_timedelta(["1h", "30min"])})
    db.load(frame.assign(**{"takes:duration": frame.pop("takes").map(pd.Timedelta.isoformat)}))
    assert list(db.query("SELECT SUM(?t) { ?a edge ?b {| takes ?t |} }")) == [("PT1H30M",)]
