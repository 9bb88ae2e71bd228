"""Parquet as pyarrow, pandas, Polars and DuckDB write it, and the same tables as data frames."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from uuid import UUID
from zoneinfo import ZoneInfo

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
import wendb

NEW_YORK = ZoneInfo("America/New_York")


def values_of(source):
    """The text and the datatype of each value under `v`, in the order of the rows."""
    with wendb.connect() as db:
        db.load(source, id="key")
        found = db.query("SELECT ?n ?v { ?n v ?v }", terms=True)
        ordered = sorted((node, value.text, value.datatype or "#string") for node, value in found)
    return [(text, datatype.partition("#")[2]) for _, text, datatype in ordered]


def table_of(values):
    return pa.table({"key": [f"n{row:02}" for row in range(len(values))], "v": values})


def written(table, folder, **options):
    pq.write_table(table, folder / "t.parquet", **options)
    return folder / "t.parquet"


@pytest.mark.parametrize(
    ("values", "texts", "datatype"),
    [
        (pa.array([timedelta(hours=1), None], pa.duration("s")), ["PT1H"], "dayTimeDuration"),
        (pa.array([[timedelta(days=-1), timedelta(0)]]), ["-P1D", "PT0S"], "dayTimeDuration"),
        (
            pa.array([datetime(2022, month, 1, 22, tzinfo=NEW_YORK) for month in [1, 7]]),
            ["2022-01-01T22:00:00-05:00", "2022-07-01T22:00:00-04:00"],
            "dateTime",
        ),
        (pa.array([0], pa.timestamp("ms", "Asia/Kolkata")), ["1970-01-01T05:30:00+05:30"], "dateTime"),
        (pa.array([datetime(9999, 12, 31)]), ["9999-12-31T00:00:00"], "dateTime"),
        (pa.array([b"ab", b"\xab"]), ["6162", "ab"], "string"),
        (pa.array([b"ab", "é".encode()]), ["ab", "é"], "string"),
        (pa.array([[{"n": 1}]]), ["{n: 1}"], "string"),
        (pa.array([[[1, 2], [3]]]), ["[1, 2]", "[3]"], "string"),
        (
            pa.array([{"s": "x", "f": -1.5, "takes": timedelta(hours=1), "on": date(2020, 1, 2), "no": None}]),
            ['{s: "x", f: -1.5E0, takes: PT1H, on: 2020-01-02, no: null}'],
            "string",
        ),
        (pa.array([[1, 2]], pa.list_(pa.int32(), 2)), ["1", "2"], "integer"),
    ],
    ids=lambda it: str(it.type) if isinstance(it, pa.Array) else "",
)
def test_a_column_has_the_same_values_from_every_source(tmp_path, values, texts, datatype):
    table = table_of(values)
    pl.from_arrow(table).write_parquet(tmp_path / "polars.parquet")
    frames = [table, pl.from_arrow(table), table.to_pandas()]
    for source in [written(table, tmp_path), tmp_path / "polars.parquet", *frames]:
        assert values_of(source) == [(text, datatype) for text in texts], source


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (pa.array([UUID(int=5).bytes], pa.uuid()), (str(UUID(int=5)), "string")),
        (pa.array([2], pa.bool8()), ("true", "boolean")),
        (pa.array([Decimal("1.50")], pa.decimal32(5, 2)), ("1.50", "decimal")),
        (pa.array([Decimal("1" * 50 + ".5")]), ("1" * 50 + ".5", "decimal")),
        (pa.array([[("k", 1)]], pa.map_(pa.string(), pa.int8())), ('{"k" -> 1}', "string")),
        (pa.array([-720_000], pa.date32()), ("-0002-09-16", "date")),
        (pa.array([0], pa.timestamp("ms", "-03:30")), ("1969-12-31T20:30:00-03:30", "dateTime")),
        (pa.array([0], pa.timestamp("ms", "Nowhere/Town")), ("1970-01-01T00:00:00Z", "dateTime")),
    ],
    ids=lambda it: it[0] if isinstance(it, tuple) else "",
)
def test_the_rarer_types_of_arrow(tmp_path, values, expected):
    table = table_of(values)
    assert values_of(table) == values_of(written(table, tmp_path)) == [expected]


@pytest.mark.parametrize(
    "frequency", ["Y", "Y-JUN", "Q", "Q-MAR", "M", "2M", "W", "W-WED", "B", "D", "h", "min", "s", "ms", "us", "ns"]
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_period_is_what_pandas_prints(tmp_path, frequency):
    periods = [pd.Period(start, frequency) + step for start in ["1961-03-04", "2020-01-01"] for step in range(6)]
    frame = table_of([0] * 12).to_pandas().assign(v=periods)
    frame.to_parquet(tmp_path / "t.parquet")
    for source in [frame, frame.astype({"v": "category"}), pa.table(frame), tmp_path / "t.parquet"]:
        assert values_of(source) == [(str(period), "string") for period in periods]


@pytest.mark.parametrize("use_dictionary", [True, False])
def test_int96_keeps_every_digit_and_every_year(tmp_path, use_dictionary):
    options = {"use_deprecated_int96_timestamps": True, "use_dictionary": use_dictionary}
    fine = table_of(pa.array([[-1], None], pa.list_(pa.timestamp("ns"))))
    assert values_of(written(fine, tmp_path, **options)) == [("1969-12-31T23:59:59.999999999Z", "dateTime")]
    far = table_of([datetime(9999, 12, 31, 23, 59, 59, 999_999)])
    assert values_of(written(far, tmp_path, **options)) == [("9999-12-31T23:59:59.999999Z", "dateTime")]


@pytest.mark.parametrize(
    ("interval", "expected"),
    [("26 hours", ("P1DT2H", "dayTimeDuration")), ("14 months 1 day", ("P1Y2M1D", "duration"))],
)
def test_the_intervals_of_duckdb(tmp_path, interval, expected):
    rows = duckdb.sql(f"SELECT 'a' AS key, INTERVAL '{interval}' AS v")
    rows.write_parquet(str(tmp_path / "t.parquet"))
    assert values_of(rows) == values_of(tmp_path / "t.parquet") == [expected]


def test_bytes_have_one_notation_in_all_groups_of_rows(db, tmp_path):
    table = pa.table({"source": [b"ab", b"\xab"], "target": ["x", "y"]})
    for source in [written(table, tmp_path, row_group_size=1), pa.concat_tables([table[:1], table[1:]])]:
        assert "hexadecimal" in " ".join(db.load(source, label="e").files[0].notes)
    assert sorted(db.query("e")) == [("6162", "x"), ("ab", "y")]


def test_an_index_that_pandas_keeps_only_in_the_metadata(db, tmp_path):
    pd.DataFrame({"name": ["Ann", "Bo"]}, index=pd.RangeIndex(10, 30, 10, name="id")).to_parquet(tmp_path / "t.parquet")
    db.load(tmp_path / "t.parquet", id="id")
    assert sorted(db.query("name")) == [("10", "Ann"), ("20", "Bo")]


def partition_with_duckdb(table, folder, columns):
    duckdb.from_arrow(table).write_parquet(str(folder), partition_by=columns)


PARTITIONERS = {
    "pyarrow": lambda table, folder, columns: pq.write_to_dataset(table, folder, columns),
    "Polars": lambda table, folder, columns: pl.from_arrow(table).write_parquet(folder, partition_by=columns),
    "DuckDB": partition_with_duckdb,
}


@pytest.mark.parametrize("program", PARTITIONERS)
def test_the_folders_of_a_partitioned_table_are_columns(db, tmp_path, program):
    columns = {"source": ["a", "b", "c"], "target": ["b", "c", "a"], "year": [2020, 2020, None]}
    table = pa.table({**columns, "zip": ["01067", "10115", "a/b=ü %41"]})
    PARTITIONERS[program](table, tmp_path / "calls", ["year", "zip"])
    db.load(tmp_path / "calls")
    assert db.stats().labels == {"calls": 3}
    assert dict(db.query("SELECT ?a ?y { ?a calls ?b {| year ?y |} }")) == {"a": 2020, "b": 2020}
    assert dict(db.query("SELECT ?a ?z { ?a calls ?b {| zip ?z |} }")) == {"a": "01067", "b": "10115", "c": "a/b=ü %41"}


def test_files_with_names_of_their_own_in_one_partition_are_several_tables(db, tmp_path):
    (tmp_path / "day=2020-01-31").mkdir()
    for name in ["knows", "likes"]:
        pq.write_table(pa.table({"source": ["a"], "target": ["b"]}), tmp_path / f"day=2020-01-31/{name}.parquet")
    db.load(tmp_path)
    assert dict(db.query("SELECT ?l ?d { a ?l b {| day ?d |} }")) == dict.fromkeys(
        ["knows", "likes"], date(2020, 1, 31)
    )


@pytest.fixture
def export(db, tmp_path):
    """The table that `db` is exported as."""
    db.execute("""INSERT DATA {
        a road b {| km 5; opened "2020-01-31"^^xsd:date |} . b rail c {| km 7 |} .
        a name "Wien"@de . a size 5 . a near _:x . _:x rail c
    }""")
    db.export(tmp_path / "e.parquet")
    return pq.read_table(tmp_path / "e.parquet")


def contents(db):
    """All that `db` has, without the names of blank nodes."""
    edges = db.query("SELECT * { ?s ?l ?o FILTER (!isBLANK(?s) && !isBLANK(?o)) }", terms=True)
    records = db.query("SELECT ?s ?km ?day { ?s road ?o {| km ?km; opened ?day |} }")
    return set(edges), list(records), db.count("a near/rail ?c")


REWRITERS = {
    "reordered": lambda table, path: pq.write_table(table.select(table.column_names[::-1]), path),
    "by Polars": lambda table, path: pl.from_arrow(table).write_parquet(path),
    "by pandas": lambda table, path: table.to_pandas().sort_values("target").to_parquet(path),
    "by DuckDB": lambda table, path: duckdb.from_arrow(table).write_parquet(str(path)),
    "by label": lambda table, path: partition_with_duckdb(table, path, ["label"]),
    "by datatype": lambda table, path: pq.write_to_dataset(table, path, ["datatype", "label"]),
}


@pytest.mark.parametrize("way", REWRITERS)
def test_an_export_that_was_written_again_is_the_same_graph(db, export, tmp_path, way):
    REWRITERS[way](export, tmp_path / "t.parquet")
    with wendb.connect() as copy:
        copy.load(tmp_path / "t.parquet")
        assert contents(copy) == contents(db)


def test_the_label_of_a_row_holds_against_the_metadata(export, tmp_path):
    table = export.replace_schema_metadata({"wendb": "1", "wendb.label": "road"})
    with wendb.connect() as copy:
        copy.load(written(table, tmp_path))
        assert copy.stats().labels == {"road": 1, "rail": 2, "name": 1, "size": 1, "near": 1}


def test_a_changed_value_holds_against_its_old_term(export, tmp_path):
    changed = pc.replace_substring(export["opened"], "2020-01-31", "never")
    with wendb.connect() as copy:
        copy.load(written(export.drop_columns("opened").append_column("opened", changed), tmp_path))
        assert list(copy.query("SELECT ?day { a road b {| opened ?day |} }")) == [("never",)]


def test_an_export_that_has_lost_a_column_says_so(export, tmp_path):
    with wendb.connect() as copy:
        report = copy.load(written(export.drop_columns("datatype"), tmp_path))
        assert "lost the column `datatype`" in " ".join(report.files[0].notes)
        assert list(copy.query("SELECT ?km { a road b {| km ?km |} }")) == [(5,)]


def test_a_column_called_datatype_does_not_make_an_export(db, tmp_path):
    db.load(written(pa.table({"source": ["a"], "label": ["e"], "target": ["b"], "datatype": ["int"]}), tmp_path))
    assert list(db.query("SELECT ?t { a e b {| datatype ?t |} }")) == [("int",)]
