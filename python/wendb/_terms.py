"""Terms that Python has no value for, and the conversions that the extension leaves to Python."""

import numbers
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal, InvalidOperation
from typing import Any

XSD = "http://www.w3.org/2001/XMLSchema#"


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


def parts(value: Any) -> tuple[str, str, str]:
    """The kind of term that `value` is, its text, and its language or datatype."""
    match value:
        case str():
            return "name", str.__str__(value), ""
        case Blank():
            return "blank", value.label, ""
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
            return "typed", value.isoformat(), XSD + "dateTime"
        case date():
            return "typed", value.isoformat(), XSD + "date"
        case time():
            return "typed", value.isoformat(), XSD + "time"
    if type(value).__module__ == "numpy" and getattr(value, "ndim", 1) == 0:
        is_moment = type(value).__name__ == "datetime64"
        return parts((value.astype("datetime64[us]") if is_moment else value).item())
    raise TypeError(f"a {type(value).__name__} is not a term; pass a str, a number, a date or a wendb.Literal")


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


def moment(fields: tuple[int, int, int, int, int, int, int], offset: int | None) -> datetime | str:
    naive = datetime(*fields)
    if offset is None:
        return naive
    if abs(offset) >= 24 * 3600:
        return naive.isoformat()
    return naive.replace(tzinfo=timezone(timedelta(seconds=offset)))
