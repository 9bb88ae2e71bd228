"""Times the questions of `everyday.py` in Cypher and in SPARQL, and a closure in Cypher on ten million edges.

    python languages.py WENDB [BOOKS]

The script fails if the two languages give different rows.
"""

import random
import statistics
import sys
import tempfile
from pathlib import Path

import duckdb

import bookshop
from common import Wendb, figure, print_header, print_row
from everyday import BOOKS, PREFIX, QUESTIONS

PEOPLE = 1_000_000
FRIENDS = 10

# In the order of `QUESTIONS`.
IN_CYPHER = [
    "MATCH ({login: 'reader77'})<-[:reader]-(r)-[:book]->(b) RETURN b.title, r.stars",
    "MATCH (b)-[:subject]->(s) WHERE s.name IN ['Dababalogy', 'Febabalogy', 'Kidabalogy'] RETURN s.name, b.title",
    "MATCH ({name: 'Kidabalogy'})-[:within*]->(s) RETURN s.name",
    "MATCH (b:Novel)-[:subject]->()-[:within*0..]->({name: 'Fababalogy'}) RETURN count(*)",
    "MATCH (b) WHERE 1990 <= b.cents < 2000 RETURN b.title, b.cents",
    "MATCH (b) WHERE b.published IS NOT NULL RETURN b.title AS t, b.published AS d ORDER BY d DESC, t LIMIT 10",
    "MATCH (a:Author) WHERE a.name STARTS WITH 'Kide' RETURN a.name",
    "MATCH (b) WHERE toLower(b.title) CONTAINS 'kidel' RETURN b.title",
    "MATCH (r)-[:book]->()-[:author]->(a) WITH a, sum(r.stars) AS n RETURN a.name, n ORDER BY n DESC, a.name LIMIT 10",
    "MATCH ()-[:author]->()-[:country]->(c) RETURN c.name, count(*)",
    "MATCH (b)-[:subject]->()-[:within*0..]->({name: 'Kidabalogy'}) WHERE NOT (b)<-[:book]-() RETURN b.title",
    "MATCH ({login: 'reader77'})<-[:reader]-()-[:book]->(b) MATCH (b)<-[:book]-()-[:reader]->(v) RETURN DISTINCT v.login",
    "MATCH (b) WHERE b.cents IS NOT NULL RETURN labels(b)[0], sum(b.cents)",
    "MATCH (b)-[:author]->(a) RETURN b.title AS t, a.name, b.cents ORDER BY t",
]


def compare(binary: str, books: int, folder: Path) -> None:
    with duckdb.connect() as sql:
        sql.execute("SET enable_progress_bar = false")
        bookshop.create(sql, books)
        bookshop.write_triples(sql, folder / "bookshop.nt")
    wendb = Wendb(binary, folder, [folder / "bookshop.nt"])
    print_header("Question", "SPARQL", "Cypher", "Ratio")
    ratios = []
    for question, cypher in zip(QUESTIONS, IN_CYPHER, strict=True):
        forms = [(PREFIX + question.sparql, "--language=sparql"), (cypher, "--language=cypher")]
        if sorted(wendb.rows(*forms[0])) != sorted(wendb.rows(*forms[1])):
            sys.exit(f"{question.title}: the languages disagree")
        times = [wendb.bench([text], flag)[0].written or 0.0 for text, flag in forms]
        ratios.append(times[1] / times[0])
        print_row(question.title, *map(figure, times), f"{ratios[-1]:.2f}")
    print_row("Geometric mean", "", "", f"{statistics.geometric_mean(ratios):.2f}")


def closure(binary: str, folder: Path) -> None:
    friend = random.Random(1).randrange
    with (folder / "people.csv").open("w") as people, (folder / "KNOWS.csv").open("w") as knows:
        people.write("id:ID{id-type:long}\n")
        people.writelines(f"{person}\n" for person in range(PEOPLE))
        knows.write(":START_ID,:END_ID\n")
        knows.writelines(f"{edge // FRIENDS},{friend(PEOPLE)}\n" for edge in range(PEOPLE * FRIENDS))
    wendb = Wendb(binary, folder, [folder / "people.csv", folder / "KNOWS.csv"])
    endings = ["count(DISTINCT b)", "DISTINCT b.id", "DISTINCT b"]
    results = wendb.bench([f"MATCH (a {{id: 1}})-[:KNOWS*]->(b) RETURN {it}" for it in endings], "--language=cypher")
    print_header("`RETURN`", "Rows", "First", "Warm", "Written")
    for ending, own in zip(endings, results, strict=True):
        print_row(f"`{ending}`", f"{own.rows:,}", *map(figure, [own.first, own.warm, own.written]))


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        compare(sys.argv[1], int(sys.argv[2]) if len(sys.argv) == 3 else BOOKS, Path(scratch))
    with tempfile.TemporaryDirectory() as scratch:
        closure(sys.argv[1], Path(scratch))
