"""A bookshop's data, made up from a fixed hash: as tables for DuckDB, and the same as N-Triples for wendb.

Books have a title, a price, a date, an author and a subject. Subjects form a tree, authors live in countries, and
readers review books. A few authors, subjects and books are far more popular than the rest.
"""

from pathlib import Path

import duckdb

NAMESPACE = "http://example.org/"
XSD = "http://www.w3.org/2001/XMLSchema#"
RDF_TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"

TABLES = """
CREATE TEMP MACRO pick(n, salt, count) AS (md5_number_lower(n || salt) % count::UBIGINT)::INT;
CREATE TEMP MACRO skewed(n, salt, count) AS floor(count * pow(pick(n, salt, 1000000) / 1e6, 2))::INT;
CREATE TEMP MACRO syllable(n) AS 'bdfgklmnprstv'[1 + n % 13] || 'aeiou'[1 + n // 13 % 5];
CREATE TEMP MACRO word(n) AS 'BDFGKLMNPRSTV'[1 + n % 13] || 'aeiou'[1 + n // 13 % 5]
    || syllable(n // 65) || syllable(n // 4225);

CREATE TABLE country AS SELECT n::INT AS id, word(n) || 'land' AS name FROM range(60) t(n);
CREATE TABLE subject AS SELECT n::INT AS id, word(n) || 'logy' AS name,
    CASE WHEN n > 0 THEN ((n - 1) // 4)::INT END AS within FROM range($books // 100) t(n);
CREATE TABLE author AS SELECT n::INT AS id, word(n) || ' ' || word(pick(n, 'surname', 200000)) AS name,
    skewed(n, 'country', 60) AS country FROM range($books // 5) t(n);
CREATE TABLE reader AS SELECT n::INT AS id, 'reader' || n AS login FROM range($books // 4) t(n);
CREATE TABLE book AS SELECT n::INT AS id,
    ['Novel', 'Novel', 'Textbook', 'Biography', 'Atlas'][1 + skewed(n, 'type', 5)] AS type,
    word(pick(n, 'first', 200000)) || ' of ' || word(pick(n, 'second', 200000)) || ' ' || n AS title,
    500 + pick(n, 'cents', 20000) AS cents,
    DATE '1950-01-01' + pick(n, 'published', 27000) AS published,
    skewed(n, 'author', $books // 5) AS author,
    pick(n, 'subject', $books // 100) AS subject FROM range($books) t(n);
CREATE TABLE review AS SELECT n::INT AS id, skewed(n, 'book', $books) AS book,
    pick(n, 'reader', $books // 4) AS reader, 1 + pick(n, 'stars', 5) AS stars FROM range($books) t(n);
CHECKPOINT;
"""

LINKS = {"within": "subject"} | {table: table for table in ["country", "author", "subject", "book", "reader"]}
"""The columns that refer to a row, with the table of that row."""


def create(sql: duckdb.DuckDBPyConnection, books: int) -> None:
    sql.execute(TABLES.replace("$books", str(books)))


def write_triples(sql: duckdb.DuckDBPyConnection, file: Path) -> None:
    """A row is a node with a type, and each of its fields is an edge."""
    selects = []
    for (table,) in sql.sql("SHOW TABLES").fetchall():
        node = f"'<{NAMESPACE}{table}' || id || '>'"
        columns = {name: kind for name, kind, *_ in sql.sql(f"DESCRIBE {table}").fetchall() if name != "id"}
        type_name = "type" if columns.pop("type", None) else f"'{table.title()}'"
        selects.append(f"SELECT {node} || ' <{RDF_TYPE}> <{NAMESPACE}' || {type_name} || '> .' FROM {table}")
        for name, kind in columns.items():
            line = f"{node} || ' <{NAMESPACE}{name}> ' || {term(name, kind)} || ' .'"
            selects.append(f'SELECT {line} FROM {table} WHERE "{name}" IS NOT NULL')
    sql.execute(f"COPY ({' UNION ALL '.join(selects)}) TO '{file}' (FORMAT csv, HEADER false, QUOTE '', SEP '\t')")


def term(column: str, kind: str) -> str:
    """SQL for the field of `column` as a term of N-Triples."""
    if column in LINKS:
        return f"""'<{NAMESPACE}{LINKS[column]}' || "{column}" || '>'"""
    datatype = {"VARCHAR": "", "INTEGER": f"^^<{XSD}integer>", "DATE": f"^^<{XSD}date>"}[kind]
    return f"""'"' || "{column}" || '"{datatype}'"""
