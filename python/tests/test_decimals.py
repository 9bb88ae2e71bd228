"""Columns of decimals lose no digit, unless that is asked for or warned of."""

from decimal import Decimal

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
import wendb

pytestmark = pytest.mark.filterwarnings("error::wendb.Warning")

THIRDS = Decimal(10) / 3
PRICES = [Decimal("0.10"), Decimal("-19.99"), 3]


def column_of(db, values):
    db.load((f"n{place:04}", "value", value) for place, value in enumerate(values))
    return db.query("SELECT ?v { ?n value ?v } ORDER BY ?n")


@pytest.mark.parametrize(
    ("values", "arrow_type"),
    [
        (PRICES, pa.decimal128(18, 2)),
        ([Decimal(5)], pa.decimal128(18, 0)),
        ([THIRDS, 1], pa.decimal128(28, 27)),
        ([2**53 + 1, Decimal("-0.5")], pa.decimal128(18, 1)),
        ([10**37 - 1, Decimal("0.9")], pa.decimal128(38, 1)),
        ([-(10**37), Decimal("0.9")], pa.decimal256(39, 1)),
        ([1 - 10**75, Decimal("-0.9")], pa.decimal256(76, 1)),
        ([Decimal("1e-76")], pa.decimal256(76, 76)),
        ([*range(3000), Decimal("0.001")], pa.decimal128(18, 3)),
    ],
)
def test_arrow_has_every_digit(db, values, arrow_type):
    column = column_of(db, values).to_arrow()["v"]
    column.validate(full=True)
    assert (column.type, column.to_pylist()) == (arrow_type, values)


def test_any_spelling_of_a_decimal_has_its_value(db):
    rows = column_of(db, [wendb.Literal(text, datatype="xsd:decimal") for text in ["+007.5", "-.25", "3.", "-0"]])
    assert rows.to_arrow()["v"].to_pylist() == [7.5, -0.25, 3, 0]


@pytest.mark.parametrize(
    "values",
    [[10**75 + 1, Decimal("0.5")], [THIRDS, wendb.Literal("0.5", datatype="xsd:double")]],
    ids=["long", "double"],
)
def test_what_no_type_holds_is_text(db, values):
    assert column_of(db, values).to_arrow()["v"].to_pylist() == list(map(str, values))


def test_a_stream_is_exact(db):
    rows = column_of(db, PRICES)
    assert pl.DataFrame(rows)["v"].to_list() == PRICES
    assert duckdb.sql("SELECT sum(v) FROM rows").fetchall() == [(Decimal("-16.89"),)]


def test_readers_can_compute_with_the_column(db):
    rows = column_of(db, PRICES)
    column = rows.to_arrow()["v"]
    assert pc.multiply(column, column).to_pylist() == [price * price for price in PRICES]
    means = db.query("SELECT (AVG(?v) / 7 AS ?m) { ?n value ?v }")
    with pytest.warns(wendb.Warning, match="rounded"):
        [(square,)] = duckdb.sql("SELECT m * m FROM means").fetchall()
    assert square == pytest.approx((16.89 / 21) ** 2) and means


def test_data_frames_have_floats_unless_asked(db):
    rows = column_of(db, PRICES)
    assert (rows.to_pandas()["v"] * 1.0).tolist() == rows.to_polars()["v"].to_list() == [0.1, -19.99, 3.0]
    assert rows.to_arrow(decimals="float")["v"].type == pa.float64()
    assert rows.to_pandas(decimals="exact")["v"].tolist() == rows.to_polars(decimals="exact")["v"].to_list() == PRICES
    with pytest.raises(wendb.InputError, match='"exact" or "float"'):
        rows.to_pandas(decimals="yes")


@pytest.mark.parametrize("value", [THIRDS, [THIRDS]], ids=repr)
def test_rounding_is_warned_of_unless_it_was_asked_for(db, value):
    rows = column_of(db, [value])
    for convert in [rows.to_pandas, rows.to_polars]:
        with pytest.warns(wendb.Warning, match="column `v`.*rounded"):
            rounded = convert()["v"].to_list()
        assert rounded == convert(decimals="float")["v"].to_list() == [[10 / 3] if value != THIRDS else 10 / 3]


def test_no_decimal_of_256_bits_goes_where_it_cannot_be_read(db):
    rows = column_of(db, [THIRDS, 10**12])
    assert rows.to_polars(decimals="exact")["v"].to_list() == [str(THIRDS), str(10**12)]
    with pytest.warns(wendb.Warning, match="rounded"):
        assert pl.DataFrame(rows)["v"].to_list() == [10 / 3, 1e12]
