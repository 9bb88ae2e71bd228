"""Data frames, into a database and out of one, so that no value loses digits or its type.

Arrow carries the columns where it can. Without pyarrow, and for Python objects that no Arrow type holds
exactly, the values go one by one.
"""

import numbers
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from ._terms import FineDatetime, is_gap, parts
from ._wendb import TextTable

INT64 = range(-(2**63), 2**63)


@dataclass
class Written:
    """A column as text, in which an empty one is no value."""

    kind: str
    """integer, double, number (of several kinds), boolean, date, time, duration or text. For lists, `[]` follows."""
    texts: list[str] | list[list[str]]


@dataclass
class PartlyWritten:
    """A table with an Arrow stream, in which some columns are the texts of a `Written`."""

    table: Any
    wendb_written_kinds: dict[int, str]
    """The `Written.kind` of those columns, by their places. The extension looks for this name."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.table.__arrow_c_stream__(requested_schema)


def from_pandas(frame: Any) -> Any:
    """`frame` as a table that the extension takes. An index counts as columns only if it has a name."""
    if any(name is not None for name in frame.index.names):
        # `set_index(drop=False)` leaves a column that has the index's name.
        levels = [place for place, name in enumerate(frame.index.names) if name not in frame.columns]
        frame = frame.reset_index(levels) if levels else frame
    names = [str(name) for name in frame.columns]
    columns = [frame.iloc[:, place] for place in range(len(names))]
    try:
        import pyarrow
    except ImportError:
        return TextTable(names, [_written(column.tolist()) for column in columns])

    arrays, kinds = [], {}
    for place, column in enumerate(columns):
        array = _exact_array(pyarrow, column)
        if array is None:
            written = _written(column.tolist())
            text = pyarrow.large_string()
            array = pyarrow.array(written.texts, pyarrow.large_list(text) if written.kind.endswith("[]") else text)
            kinds[place] = written.kind
        arrays.append(array)
    return PartlyWritten(pyarrow.table(arrays, names=names), kinds)


def from_polars(frame: Any) -> PartlyWritten:
    """`frame` without the types that Polars gives to Arrow in ways of its own."""
    polars = sys.modules["polars"]
    columns, kinds = [], {}
    for place, column in enumerate(frame.get_columns()):
        item = column.dtype.inner if isinstance(column.dtype, polars.List | polars.Array) else column.dtype
        # Of an object, such as a UUID, Arrow would get only the address.
        if str(item) in ("Object", "Int128", "UInt128"):
            written = _written(column.to_list())
            of = polars.List(polars.String) if written.kind.endswith("[]") else polars.String
            column, kinds[place] = polars.Series(column.name, written.texts, of), written.kind
        elif (of := _without_null(polars, column.dtype)) != column.dtype:
            column = column.cast(of)
        columns.append(column)
    return PartlyWritten(polars.DataFrame(columns), kinds)


def _without_null(polars: Any, of: Any) -> Any:
    """The type `of` with text in place of `Null`, to which Polars gives a buffer that Arrow forbids."""
    if isinstance(of, polars.List):
        return polars.List(_without_null(polars, of.inner))
    if isinstance(of, polars.Array):
        return polars.Array(_without_null(polars, of.inner), of.size)
    if isinstance(of, polars.Struct):
        return polars.Struct({field.name: _without_null(polars, field.dtype) for field in of.fields})
    return polars.String if of == polars.Null else of


def _exact_array(pyarrow: Any, column: Any) -> Any:
    """`column` as an Arrow array, or `None` if that would not have the same values."""
    try:
        array = pyarrow.array(column, from_pandas=True)
    except (pyarrow.ArrowInvalid, NotImplementedError, OverflowError, TypeError):
        return None
    of = array.type.value_type if pyarrow.types.is_list(array.type) else array.type
    # Categories would reach the extension without their extension type, so periods as mere numbers.
    if pyarrow.types.is_dictionary(of) and isinstance(of.value_type, pyarrow.BaseExtensionType):
        return _exact_array(pyarrow, column.astype(column.cat.categories.dtype))
    if pyarrow.types.is_decimal256(of):
        return None
    if column.dtype == object and pyarrow.types.is_floating(of):
        # pyarrow makes floats of Booleans beside a float, and of integers beside NumPy's NaN.
        kinds = _kinds(_singles(column.tolist()))
        return array if "double" in kinds and "boolean" not in kinds else None
    if column.dtype == object and pyarrow.types.is_temporal(of):
        return None if _arrow_changes_times(_singles(column.tolist())) else array
    return array


def _arrow_changes_times(values: list[Any]) -> bool:
    """pyarrow fits all dates and times to the first one's type and zone, and drops nanoseconds and a `time`'s zone."""
    shapes = {(isinstance(it, datetime), str(getattr(it, "tzinfo", None))) for it in values}
    has_nanoseconds = any(isinstance(it, FineDatetime) or getattr(it, "nanosecond", 0) for it in values)
    has_nanoseconds |= any(getattr(it, "nanoseconds", 0) for it in values)
    has_zoned_time = any(isinstance(it, time) and it.tzinfo for it in values)
    # Beside a length of time, it takes a number for so many microseconds.
    return len(shapes) > 1 or len(_kinds(values)) > 1 or has_nanoseconds or has_zoned_time


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | set) or getattr(value, "ndim", 0) == 1


def _singles(values: list[Any]) -> list[Any]:
    """The values, and the items of those that are lists, without the gaps."""
    return [one for value in values for one in (value if _is_list(value) else [value]) if not is_gap(one)]


def _kind_of_type(of: type) -> str:
    # NumPy counts a length of time as an integer, and Polars can do without NumPy.
    by_name = {"bool": "boolean", "bool_": "boolean", "timedelta64": "duration", "datetime64": "date"}
    if of.__module__ == "numpy" and of.__name__ in by_name:
        return by_name[of.__name__]
    kinds: list[tuple[Any, str]] = [
        (bool, "boolean"),
        (timedelta, "duration"),
        (numbers.Integral, "integer"),
        (Decimal, "number"),
        (numbers.Real, "double"),
        (date, "date"),
        (time, "time"),
    ]
    return next((kind for base, kind in kinds if issubclass(of, base)), "text")


def _kinds(values: list[Any]) -> set[str]:
    return set(map(_kind_of_type, set(map(type, values))))


def _kind_of(values: list[Any]) -> str:
    kinds = _kinds(values)
    # The loader's integers have 128 bits, but its numbers any number of digits.
    if kinds == {"integer"} and max(abs(int(value)) for value in values) >= 2**127:
        return "number"
    if len(kinds) == 1:
        return kinds.pop()
    return "number" if kinds and kinds <= {"integer", "number", "double"} else "text"


def _text(value: Any, kind: str) -> str:
    if is_gap(value):
        return ""
    if kind == "double":
        # pandas makes floats of whole numbers with a gap among them. As a name, that must be `7` and not `7.0`.
        return str(value).removesuffix(".0")
    if kind == "number":
        # Among numbers of several kinds, the loader knows a double by its exponent.
        text = parts(value)[1]
        return f"{text}e0" if isinstance(value, float) and "." in text and "e" not in text else text
    if kind == "duration":
        return parts(value)[1]
    return parts(value)[1].replace("T", " ") if kind == "date" else str(value)


def _texts_of_bytes(values: list[bytes]) -> list[str]:
    """As from Arrow: text if they are all UTF-8, and else hexadecimal."""
    try:
        return [value.decode() for value in values]
    except UnicodeDecodeError:
        return [value.hex() for value in values]


def _written(values: list[Any]) -> Written:
    present = [value for value in values if not is_gap(value)]
    if present and all(isinstance(value, bytes) for value in present):
        return Written("text", _texts_of_bytes([b"" if is_gap(value) else value for value in values]))
    if not present or not all(map(_is_list, present)):
        kind = _kind_of(present)
        return Written(kind, [_text(value, kind) for value in values])
    kind = _kind_of(_singles(present))
    lists = ([] if is_gap(value) else value for value in values)
    return Written(f"{kind}[]", [[_text(one, kind) for one in each] for each in lists])


def arrow_to_pandas(pandas: Any, table: Any) -> Any:
    """pyarrow makes floats of integers that have a null among them. Where that rounds one, they become `Int64`."""
    frame = table.to_pandas()
    for place, column in enumerate(table.columns):
        if column.null_count and str(column.type) == "int64":
            integers = pandas.Series(pandas.Int64Dtype().__from_arrow__(column))
            if not _floats_hold([int(integers.min()), int(integers.max())]):
                frame.isetitem(place, integers)
    return frame


def _floats_hold(integers: list[int]) -> bool:
    """Whether all lie in the range in which every integer is a float too."""
    return all(abs(it) <= 2**53 for it in integers)


def tuples_to_pandas(pandas: Any, rows: list[tuple[Any, ...]], names: list[str]) -> Any:
    columns = {place: _series(pandas, [row[place] for row in rows]) for place in range(len(names))}
    return pandas.DataFrame(columns, index=range(len(rows))).set_axis(names, axis="columns")


def _series(pandas: Any, values: Sequence[Any]) -> Any:
    """A column of the type that pandas would choose, unless that changes a value."""
    types = set(map(type, values))
    has_null = type(None) in types
    types.discard(type(None))
    integers = [value for value in values if type(value) is int]
    if types == {int} and has_null and not _floats_hold(integers):
        return pandas.Series(values, dtype="Int64" if all(it in INT64 for it in integers) else object)
    if types == {int, float} and not _floats_hold(integers):
        return pandas.Series(values, dtype=object)
    if FineDatetime in types:
        try:
            stamps = [pandas.Timestamp(it.text) if type(it) is FineDatetime else it for it in values]
            return pandas.Series(stamps)
        except (pandas.errors.OutOfBoundsDatetime, OverflowError):
            return pandas.Series(values, dtype=object)
    return pandas.Series(values)
