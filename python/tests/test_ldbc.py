"""The 14 complex reads of LDBC's Social Network Benchmark (Interactive, v1), in Cypher, against DuckDB's SQL."""

import csv
import os
import re
from datetime import datetime, timedelta, timezone
from functools import cache
from pathlib import Path

import duckdb
import pytest
import wendb

pytestmark = [
    pytest.mark.skipif(not os.environ.get("WENDB_SUITES"), reason="needs WENDB_SUITES"),
    pytest.mark.filterwarnings("ignore::wendb.EmptyAnswerWarning"),
]

DATA = Path(os.environ.get("WENDB_SUITES", "")).resolve() / "data/ldbc-snb"
QUERIES = Path(__file__).parent / "ldbc"
EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)

# The files have dates and times as milliseconds.
TIMES = {"creationDate": "datetime", "joinDate": "datetime", "birthday": "date"}
TYPES = TIMES | {"length": "int", "classYear": "int", "workFrom": "int"}
PERSON_TYPES = TYPES | {"email": "string[]", "language": "string[]"}

# The lists that the specification gives as sets.
SETS = {"emails", "languages", "schools", "employers", "tags"}

# Asked besides the benchmark's own values, which find little in a network this small.
OTHER_VALUES = {
    1: {"firstName": "John"},
    3: {"startDate": 1262304000000, "durationDays": 365, "countryXName": "Algeria", "countryYName": "Hungary"},
    10: {"month": 12},
    11: {"countryName": "China", "workFromYear": 2010},
    12: {"tagClassName": "Person"},
}


def read(file):
    with file.open(encoding="utf-8", newline="") as lines:
        header, *rows = csv.reader(lines, delimiter="|", quoting=csv.QUOTE_NONE)
    return header, rows


def tables():
    return {file.name.removesuffix("_0_0.csv"): file for file in sorted(DATA.glob("*/*_0_0.csv"))}


def field(column, text):
    if column not in TIMES:
        return text
    time = EPOCH + timedelta(milliseconds=int(text))
    return (time.date() if TIMES[column] == "date" else time).isoformat()


def for_neo4j_admin(name, file):
    """A file's rows under neo4j-admin's header, with the labels and types of the benchmark's schema."""
    columns, rows = read(file)
    types = PERSON_TYPES if name == "person" else TYPES
    header = [f"{column}:{types.get(column, 'string')}" for column in columns]
    rows = [list(map(field, columns, row)) for row in rows]
    if "_" in name:
        source, verb, target = name.split("_")
        relationship = re.sub("(?=[A-Z])", "_", verb).upper()
        header = [f":START_ID({source})", f":END_ID({target})", *header[2:], ":TYPE"]
        return [header, *([*row, relationship] for row in rows)]

    def labels(row):
        if "type" in columns:
            return f"{name.title()};{row[columns.index('type')].title()}"
        return {"post": "Message;Post", "comment": "Message;Comment", "tagclass": "TagClass"}.get(name, name.title())

    return [[f"id:ID({name}){{id-type:long}}", *header[1:], ":LABEL"], *([*row, labels(row)] for row in rows)]


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ldbc")
    for name, file in tables().items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as out:
            csv.writer(out).writerows(for_neo4j_admin(name, file))
    with wendb.connect() as db:
        db.load(*sorted(folder.iterdir()))
        yield db


@pytest.fixture(scope="module")
def sql():
    with duckdb.connect(config={"threads": 1}) as peer:
        for name, file in tables().items():
            table = peer.read_csv(str(file), sep="|", quotechar="", names=["source", "target"] if "_" in name else None)
            columns = [
                f"epoch_ms({column})::{TIMES[column]} AS {column}" if column in TIMES else f'"{column}"'
                for column in table.columns
            ]
            table.select(", ".join(columns)).create(name)
        peer.execute((QUERIES / "shared.sql").read_text())
        yield peer


def parameters_of(number, sql):
    """The benchmark's rows of parameters, and more for people with the most friends, with few, and with none."""
    header, rows = read(DATA / f"substitution_parameters/interactive_{number}_param.txt")
    given = [dict(zip(header, (int(text) if text.isdigit() else text for text in row), strict=True)) for row in rows]
    by_friends = "SELECT id FROM person LEFT JOIN friends ON source = id GROUP BY id ORDER BY count(target) DESC, id"
    people = [person for (person,) in sql.execute(by_friends).fetchall()]
    hub, typical, loner = people[0], people[len(people) // 2], people[-1]
    if "personId" in header:
        values = given[0] | OTHER_VALUES.get(number, {})
        return given + [values | {"personId": person} for person in (hub, typical, loner)]
    farthest = "SELECT source, target FROM distances ORDER BY distance DESC, source, target LIMIT 1"
    pairs = [(hub, typical), (hub, hub), (hub, loner), sql.execute(farthest).fetchone()]
    return given + [dict(zip(header, pair, strict=True)) for pair in pairs]


def comparable(column, value):
    # A column of several values is loaded as that many edges, and one edge reads as a plain value.
    if column in SETS and isinstance(value, str):
        return [value]
    if column in SETS and isinstance(value, list):
        return sorted(sorted(item.items()) if isinstance(item, dict) else item for item in value)
    return value


def rows_of(columns, rows):
    return [{column: comparable(column, value) for column, value in zip(columns, row, strict=True)} for row in rows]


@pytest.fixture(scope="module")
def cases(sql):
    """Gives a query's rows of parameters, each with DuckDB's answer. Its times have no zone, and are in UTC."""

    def answer(number, parameters):
        found = sql.execute((QUERIES / f"{number:02}.sql").read_text(), parameters)
        rows = [
            [value.replace(tzinfo=timezone.utc) if isinstance(value, datetime) else value for value in row]
            for row in found.fetchall()
        ]
        return rows_of([column for column, *_ in found.description], rows)

    return cache(lambda number: [(parameters, answer(number, parameters)) for parameters in parameters_of(number, sql)])


@pytest.mark.parametrize("typed", [True, False], ids=["typed", "untyped"])
@pytest.mark.parametrize("number", range(1, 15), ids="IC{}".format)
def test_a_complex_read_gives_the_rows_that_duckdb_does(network, cases, number, typed):
    assert any(expected for _, expected in cases(number))
    statement = (QUERIES / f"{number:02}.cypher").read_text()
    for parameters, expected in cases(number):
        rows = network.cypher(statement, parameters, typed=typed, timeout=20)
        assert rows_of(rows.columns, rows) == expected, parameters
