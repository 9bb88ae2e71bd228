"""Terms that Python has no value for, and the conversions that the extension leaves to Python."""

import numbers
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal, InvalidOperation
from typing import Any, SupportsIndex

XSD = "http://www.w3.org/2001/XMLSchema#"
RELATIONSHIP = "urn:wendb:relationship"
PATH = "urn:wendb:path"
"""The datatype of a relationship as a term."""
LARGEST_OFFSET = timedelta(hours=14)
"""Of those from UTC that XML Schema allows."""

NANOSECONDS_IN = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9, "m": 60 * 10**9, "h": 3600 * 10**9}
NANOSECONDS_IN |= {"D": 24 * NANOSECONDS_IN["h"], "W": 7 * 24 * NANOSECONDS_IN["h"]}
"""By NumPy's names for its units of time."""


@dataclass(frozen=True)
class Literal:
    """A string, or a value of any datatype. A plain `str` would be the name of a node.

    `datatype` is an IRI, which may be shortened as in `xsd:date`.
    """

    text: str
    language: str | None = None
    datatype: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.text, str):
            raise TypeError("a Literal's text is a str; a number or a date can be passed as it is")
        if self.language is not None and self.datatype is not None:
            raise ValueError("a Literal has a language or a datatype, not both")
        if self.datatype is not None and self.datatype.startswith("xsd:"):
            object.__setattr__(self, "datatype", XSD + self.datatype.removeprefix("xsd:"))

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Blank:
    """A blank node, by the label that the database has for it."""

    label: str

    def __str__(self) -> str:
        return f"_:{self.label}"


class _HasProperties:
    """Gives the properties of a node or a relationship as a dict gives its values."""

    properties: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.properties[name]

    def __contains__(self, name: str) -> bool:
        return name in self.properties

    def keys(self) -> list[str]:
        """The names of its properties, so that `dict(it)` and `**it` give those."""
        return list(self.properties)

    def get(self, name: str, default: Any = None) -> Any:
        """The value of a property, or `default` if it has none."""
        return self.properties.get(name, default)


@dataclass(frozen=True)
class Node(_HasProperties):
    """A node in a row of Cypher, with its labels and properties as they were when it was read.

    Its `id` is its name in the other languages, and is what it stands for when it is passed back.
    """

    id: Any
    labels: list[str] = field(compare=False)
    properties: dict[str, Any] = field(compare=False)

    def __str__(self) -> str:
        return f"({''.join(f':{label}' for label in self.labels)} {self.properties})"


def name_of(node: Any) -> Any:
    """What a relationship has as its source or target, if that is `node`."""
    return node.id if isinstance(node, Node) else node


@dataclass(frozen=True)
class Relationship(_HasProperties):
    """One of the parallel links between two nodes, with its properties as they were when it was read.

    The transaction that gave it can `set` or `delete` exactly this one. Two are equal if they are the same
    link, in one transaction or one committed version, and not merely if their properties are the same.
    """

    source: Any = field(compare=False)
    label: str = field(compare=False)
    target: Any = field(compare=False)
    properties: dict[str, Any] = field(compare=False)
    _identity: str = field(repr=False)
    _text: str = field(compare=False, repr=False)
    """Its lexical form, as which it goes back into the database."""

    @property
    def type(self) -> str:
        """Its label, as Cypher calls it."""
        return self.label


@dataclass(frozen=True)
class Path:
    """A way through the graph, as `PATH ?p { … }` finds it. Its `len` is its number of steps.

    `relationships[i]` joins `nodes[i]` and `nodes[i + 1]`. It keeps the source and the target that it is
    stored with, also where the path goes against it.
    """

    nodes: list[Any] = field(compare=False)
    relationships: list[Relationship] = field(compare=False)
    _text: str = field(repr=False)
    """Its lexical form, as which it goes back into the database."""

    def __len__(self) -> int:
        return len(self.relationships)

    def __bool__(self) -> bool:
        """Even a path of no steps is true, unlike the `None` of a path that was not found."""
        return True

    def __str__(self) -> str:
        text = str(self.nodes[0])
        for before, step, after in zip(self.nodes, self.relationships, self.nodes[1:], strict=False):
            text += f" -{step.label}-> {after}" if step.source == name_of(before) else f" <-{step.label}- {after}"
        return text

    @property
    def source(self) -> Any:
        """Its first node."""
        return self.nodes[0]

    @property
    def target(self) -> Any:
        """Its last node."""
        return self.nodes[-1]

    @property
    def labels(self) -> list[str]:
        """The label of each step."""
        return [step.label for step in self.relationships]

    def along(self, name: str) -> list[Any]:
        """The value of a property at each step, with `None` where there is none."""
        return [step.get(name) for step in self.relationships]


class FineDatetime(datetime):
    """A time with digits past the microsecond, which a `datetime` cannot hold.

    It acts as the `datetime` without them, but goes back into a database with them.
    """

    text: str | None = None
    """All of it, as it is stored. A time that is computed from this one has none."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return (*super().__reduce_ex__(protocol)[:2], vars(self))


def is_missing(value: Any) -> bool:
    """Whether `value` only ever stands for no value. A NaN does not, since it is a double too."""
    if value is None:
        return True
    if (pandas := sys.modules.get("pandas")) and (value is pandas.NA or value is pandas.NaT):
        return True
    if (masking := sys.modules.get("numpy.ma")) and value is masking.masked:
        return True
    numpy = sys.modules.get("numpy")
    return bool(numpy and isinstance(value, (numpy.datetime64, numpy.timedelta64)) and numpy.isnat(value))


def is_gap(value: Any) -> bool:
    """Whether a data frame would take `value` for no value, as it does a NaN of any type."""
    if type(value) in (str, int, float):
        return bool(value != value)
    if isinstance(value, Decimal):
        return value.is_nan()
    return is_missing(value) or (isinstance(value, numbers.Real) and bool(value != value))


def _moment_text(value: datetime) -> str:
    if isinstance(value, FineDatetime) and value.text:
        return value.text
    # Before time zones, an offset had seconds: Vienna's was 1:05:21. XML Schema cannot write that.
    offset = value.utcoffset()
    if offset and (offset % timedelta(minutes=1) or abs(offset) > LARGEST_OFFSET):
        with suppress(OverflowError):
            return value.astimezone(timezone.utc).isoformat()
    return value.isoformat()


def _numpy_moment_text(value: Any) -> str:
    """A `numpy.datetime64` as `isoformat` would write it, but with any year and all its digits."""
    whole, _, fraction = str(value).partition(".")
    fraction = fraction.rstrip("0")
    if not fraction:
        return str(value.astype("datetime64[s]"))
    return f"{whole}.{fraction.ljust(6 if len(fraction) <= 6 else 9, '0')}"


def _duration_text(nanoseconds: int) -> str:
    """As XML Schema writes it: `P1DT2H`, `-PT0.5S` or `PT0S`."""
    minutes, rest = divmod(abs(nanoseconds), 60 * 10**9)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    seconds = f"{rest // 10**9}.{rest % 10**9:09}".rstrip("0").removesuffix(".")
    amounts = {"H": str(hours), "M": str(minutes), "S": seconds}
    clock = "".join(amount + unit for unit, amount in amounts.items() if amount != "0")
    if not days and not clock:
        return "PT0S"
    return ("-P" if nanoseconds < 0 else "P") + (f"{days}D" if days else "") + (f"T{clock}" if clock else "")


def _nanoseconds(value: Any) -> int:
    """The length of a `timedelta`, of pandas' finer `Timedelta`, or of a `numpy.timedelta64`."""
    if isinstance(value, timedelta):
        microseconds = (value.days * 86_400 + value.seconds) * 10**6 + value.microseconds
        return microseconds * 1000 + int(getattr(value, "nanoseconds", 0))
    unit, step = sys.modules["numpy"].datetime_data(value.dtype)
    if unit not in NANOSECONDS_IN:
        raise TypeError(f"the unit of {value!r} is not from nanoseconds to weeks; pass a Literal of an xsd:duration")
    return int(value.astype("int64")) * int(step) * NANOSECONDS_IN[unit]


def parts(value: Any) -> tuple[str, str, str]:
    """The kind of term that `value` is, its text, and its language or datatype."""
    if is_missing(value):
        raise TypeError(f"{value!r} is a missing value, and a node or a parameter needs a value; skip it or fill it in")
    # NumPy counts a length of time as an integer, so this comes first.
    if isinstance(value, timedelta) or type(value).__name__ == "timedelta64":
        return "typed", _duration_text(_nanoseconds(value)), XSD + "dayTimeDuration"
    match value:
        case str():
            return "name", str.__str__(value), ""
        case Blank():
            return "blank", value.label, ""
        case Node():
            return parts(value.id)
        case Relationship():
            return "typed", value._text, RELATIONSHIP
        case Path():
            return "typed", value._text, PATH
        case Literal() if value.language is not None:
            return "language", value.text, value.language
        case Literal():
            return "typed", value.text, value.datatype or XSD + "string"
        case bool():
            return "typed", str(value).lower(), XSD + "boolean"
        case numbers.Integral():
            return "typed", str(int(value)), XSD + "integer"
        case Decimal() if value.is_finite():
            return "typed", format(value, "f"), XSD + "decimal"
        case numbers.Real() | Decimal():
            return "typed", repr(float(value)).replace("inf", "INF").replace("nan", "NaN"), XSD + "double"
        case datetime():
            return "typed", _moment_text(value), XSD + "dateTime"
        case date():
            return "typed", value.isoformat(), XSD + "date"
        case time():
            return "typed", value.isoformat(), XSD + "time"
    if type(value).__module__ == "numpy" and getattr(value, "ndim", 1) == 0:
        # An array without dimensions holds one value.
        value = value[()]
        if type(value).__name__ == "datetime64" and not is_missing(value):
            return "typed", _numpy_moment_text(value), XSD + "dateTime"
        is_plain = hasattr(value, "item") and type(value).__name__ != "timedelta64"
        return parts(value.item() if is_plain else value)
    raise TypeError(f"a {type(value).__name__} is not a term; pass a str, a number, a date, a list or a wendb.Literal")


def parts_or_items(value: Any) -> tuple[str, str, str] | list[Any]:
    """The items of `value` if it is a NumPy array of one dimension, and else its `parts`."""
    numpy = sys.modules.get("numpy")
    if not numpy or not isinstance(value, numpy.ndarray) or value.ndim != 1:
        return parts(value)
    # `tolist` would make integers of times that have nanoseconds.
    return list(value if value.dtype.kind in "mM" else value.tolist())


def relationship(entries: dict[str, Any], identity: str, text: str) -> Relationship:
    """`entries` are its parts by name."""
    return Relationship(entries["source"], entries["label"], entries["target"], entries["properties"], identity, text)


def path(entries: dict[str, Any], text: str) -> Path:
    """`entries` are its parts by name."""
    return Path(entries["nodes"], entries["relationships"], text)


def long_integer(text: str) -> int | str:
    try:
        return int(text)
    except ValueError:
        return text


def decimal(text: str) -> Decimal | str:
    try:
        return Decimal(text)
    except InvalidOperation:
        return text


def moment(
    fields: tuple[int, int, int, int, int, int, int], offset: int | None, finer_text: str | None
) -> datetime | str:
    """`finer_text` is the time's text, if that has more digits than `fields` do."""
    if offset is not None and abs(offset) >= 24 * 3600:
        return datetime(*fields).isoformat()
    zone = None if offset is None else timezone(timedelta(seconds=offset))
    if finer_text is None:
        return datetime(*fields, zone)
    fine = FineDatetime(*fields, zone)
    fine.text = finer_text
    return fine
