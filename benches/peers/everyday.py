"""Races everyday questions against DuckDB: names in and names out, with filters, groups and order.

    python everyday.py WENDB [BOOKS]

The data is that of `bookshop.py`. wendb gets SPARQL, and DuckDB gets SQL over the tables that its user would design,
with integer keys. Both write every row as text, to nowhere. The script fails if their rows differ.
"""

import os
import statistics
import sys
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import duckdb

import bookshop
from common import Wendb, figure, once, print_header, print_row, rival, timed

BOOKS = 500_000
PREFIX = f"PREFIX : <{bookshop.NAMESPACE}> "


@dataclass
class Question:
    title: str
    sparql: str
    sql: str


class Line(NamedTuple):
    """The times in one line of the table."""

    first: float
    warm: float
    untyped: float
    written: float
    peer_first: float
    peer_written: float

    def cells(self) -> list[str]:
        own = map(figure, [self.first, self.warm, self.untyped, self.written])
        return [*own, rival(self.peer_first, self.first), rival(self.peer_written, self.written)]


def under(subject: str) -> str:
    """Begins a query in which `under` holds the subject of that name and all below it."""
    return (
        f"WITH RECURSIVE under AS (SELECT id FROM subject WHERE name = '{subject}' "
        "UNION ALL SELECT s.id FROM subject s JOIN under u ON s.within = u.id) "
    )


QUESTIONS = [
    Question(
        "The books of one reader's reviews",
        'SELECT ?t ?s { ?u :login "reader77" . ?r :reader ?u ; :stars ?s ; :book/:title ?t }',
        "SELECT title, stars FROM reader u JOIN review r ON r.reader = u.id JOIN book b ON b.id = r.book "
        "WHERE login = 'reader77'",
    ),
    Question(
        "The books on any of three subjects",
        'SELECT ?n ?t { ?b :title ?t ; :subject ?s . ?s :name ?n FILTER (?n IN ("Dababalogy", "Febabalogy", '
        '"Kidabalogy")) }',
        "SELECT name, title FROM book b JOIN subject s ON s.id = b.subject "
        "WHERE name IN ('Dababalogy', 'Febabalogy', 'Kidabalogy')",
    ),
    Question(
        "The subjects above one",
        'SELECT ?n { ?s :name "Kidabalogy" ; :within+/:name ?n }',
        "WITH RECURSIVE above AS (SELECT within AS id FROM subject WHERE name = 'Kidabalogy' "
        "UNION ALL SELECT within FROM subject JOIN above USING (id)) SELECT name FROM above JOIN subject USING (id)",
    ),
    Question(
        "How many novels a branch of subjects has",
        'SELECT (COUNT(*) AS ?n) { ?s :name "Fababalogy" . ?b :subject/:within* ?s ; a :Novel }',
        under("Fababalogy") + "SELECT count(*) FROM book b JOIN under u ON u.id = b.subject WHERE type = 'Novel'",
    ),
    Question(
        "Books in a band of prices",
        "SELECT ?t ?c { ?b :cents ?c ; :title ?t FILTER (?c >= 1990 && ?c < 2000) }",
        "SELECT title, cents FROM book WHERE cents >= 1990 AND cents < 2000",
    ),
    Question(
        "The ten latest books",
        "SELECT ?t ?d { ?b :published ?d ; :title ?t } ORDER BY DESC(?d) ?t LIMIT 10",
        "SELECT title, published FROM book ORDER BY published DESC, title LIMIT 10",
    ),
    Question(
        "Authors whose names begin so",
        'SELECT ?n { ?a a :Author ; :name ?n FILTER (STRSTARTS(?n, "Kide")) }',
        "SELECT name FROM author WHERE starts_with(name, 'Kide')",
    ),
    Question(
        "Titles that hold a word, in any case",
        'SELECT ?t { ?b :title ?t FILTER (CONTAINS(LCASE(?t), "kidel")) }',
        "SELECT title FROM book WHERE contains(lower(title), 'kidel')",
    ),
    Question(
        "The authors with the most stars",
        "SELECT ?n (SUM(?s) AS ?all) { ?r :stars ?s ; :book ?b . ?b :author ?a . ?a :name ?n } GROUP BY ?a ?n "
        "ORDER BY DESC(?all) ?n LIMIT 10",
        "SELECT name, stars FROM (SELECT author, sum(stars) AS stars FROM review r JOIN book b ON b.id = r.book "
        "GROUP BY author) s JOIN author a ON a.id = s.author ORDER BY stars DESC, name LIMIT 10",
    ),
    Question(
        "Books by their author's country",
        "SELECT ?n (COUNT(*) AS ?books) { ?b :author ?a . ?a :country ?c . ?c :name ?n } GROUP BY ?n",
        "SELECT c.name, count(*) FROM book b JOIN author a ON a.id = b.author JOIN country c ON c.id = a.country "
        "GROUP BY c.name",
    ),
    Question(
        "A branch's books that have no review",
        'SELECT ?t { ?s :name "Kidabalogy" . ?b :subject/:within* ?s ; :title ?t FILTER NOT EXISTS { ?r :book ?b } }',
        under("Kidabalogy")
        + "SELECT title FROM book b JOIN under u ON u.id = b.subject ANTI JOIN review r ON r.book = b.id",
    ),
    Question(
        "Who reviewed the same books as one reader",
        'SELECT DISTINCT ?l { ?u :login "reader77" ; ^:reader/:book/^:book/:reader/:login ?l }',
        "SELECT DISTINCT v.login FROM reader u JOIN review x ON x.reader = u.id JOIN review y ON y.book = x.book "
        "JOIN reader v ON v.id = y.reader WHERE u.login = 'reader77'",
    ),
    Question(
        "The value of each type of book",
        'SELECT (STRAFTER(STR(?k), "org/") AS ?type) (SUM(?c) AS ?all) { ?b a ?k ; :cents ?c } GROUP BY ?k',
        "SELECT type, sum(cents) FROM book GROUP BY type",
    ),
    Question(
        "The whole catalogue, by title",
        "SELECT ?t ?n ?c { ?b :title ?t ; :author/:name ?n ; :cents ?c } ORDER BY ?t",
        "SELECT title, name, cents FROM book b JOIN author a ON a.id = b.author ORDER BY title",
    ),
]


def check_rows(question: Question, own: list[list[str]], sql: duckdb.DuckDBPyConnection) -> None:
    theirs = [[str(value) for value in row] for row in sql.sql(question.sql).fetchall()]
    if "ORDER BY" not in question.sparql:
        own, theirs = sorted(own), sorted(theirs)
    if own != theirs or not own:
        sys.exit(f"{question.title}: wendb gives {own[:3]} of {len(own)}, and DuckDB {theirs[:3]} of {len(theirs)}")


def race(binary: str, books: int, folder: Path) -> None:
    with duckdb.connect(folder / "duckdb") as sql:
        sql.execute("SET enable_progress_bar = false")
        bookshop.create(sql, books)
        bookshop.write_triples(sql, folder / "bookshop.nt")
    wendb = Wendb(binary, folder, [folder / "bookshop.nt"])
    results = wendb.bench([PREFIX + question.sparql for question in QUESTIONS], "--language=sparql")

    print_header("Question", "Rows", "First", "Warm", "Untyped", "Written", "DuckDB, first", "DuckDB, written")
    lines = []
    for question, own in zip(QUESTIONS, results, strict=True):
        if own.written is None:
            sys.exit(f"{question.title}: wendb did not write its rows")
        with duckdb.connect(folder / "duckdb", read_only=True) as sql:
            sql.execute("SET enable_progress_bar = false")
            write = partial(sql.execute, f"COPY ({question.sql}) TO '{os.devnull}' (FORMAT csv, USE_TMP_FILE false)")
            peer_first = once(write).milliseconds
            peer_written = timed(write).milliseconds
            check_rows(question, wendb.rows(PREFIX + question.sparql, "--language=sparql"), sql)
        lines.append(Line(own.first, own.warm, own.untyped, own.written, peer_first, peer_written))
        print_row(question.title, f"{own.rows:,}", *lines[-1].cells())
    means = Line(*map(statistics.geometric_mean, zip(*lines, strict=True)))
    print_row("Geometric mean", "", *means.cells())


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        race(sys.argv[1], int(sys.argv[2]) if len(sys.argv) == 3 else BOOKS, Path(scratch))
