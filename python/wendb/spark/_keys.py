"""From columns of text to keys, and back.

A key is a term as one string, by which Spark can join. `engine/src/distributed/keys.rs` defines them.
"""

from collections.abc import Collection

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql

from .._errors import InputError

# The sorts of term, by the library's numbers.
SORTS = range(8)
NAME, BLANK, STRING, INTEGER, DECIMAL, BOOLEAN, DATE, OTHER_LITERAL = SORTS

NAMES = "urn:wendb:name:"
"""An export puts a name in this namespace if it could be mistaken."""

EDGE_COLUMNS = ["source", "label", "target"]


def _unwrapped(name: Column) -> Column:
    decoded = sql.try_url_decode(sql.substring(name, len(NAMES) + 1, 1 << 30))
    return sql.when(name.startswith(NAMES), sql.coalesce(decoded, name)).otherwise(name)


def _node_key(given: Column) -> Column:
    name = _unwrapped(given)
    needs_mark = name.startswith('"') | name.startswith("'") | name.startswith("_:")
    return sql.when(given.startswith("_:"), given).when(needs_mark, sql.concat(sql.lit("'"), name)).otherwise(name)


def keyed(edges: DataFrame) -> DataFrame:
    """`edges` with keys at their ends. A row with no label and no target is a node by itself."""
    if missing := [name for name in EDGE_COLUMNS if name not in edges.columns]:
        raise InputError(
            f"the edges have no column `{missing[0]}`, only {', '.join(edges.columns)}; "
            "give them source, label and target with `.withColumnRenamed(…)` or `.withColumn(…)`"
        )
    source, label, target = (edges[name].cast("string") for name in EDGE_COLUMNS)
    datatype = edges["datatype"].cast("string") if "datatype" in edges.columns else sql.lit(None).cast("string")
    # Language tags are the same in any case.
    datatype = sql.when(datatype.startswith("@"), sql.lower(datatype)).otherwise(sql.nullif(datatype, sql.lit("")))
    literal = sql.concat(sql.lit('"'), datatype, sql.lit(" "), target)
    return edges.select(
        _node_key(source).alias("source"),
        _unwrapped(label).alias("label"),
        sql.when(datatype.isNull(), _node_key(target)).otherwise(literal).alias("target"),
    )


def datatype_of(key: Column) -> Column:
    """A literal's datatype, or its language as in `@de`. Null for a node."""
    return sql.when(key.startswith('"'), sql.substring(sql.substring_index(key, " ", 1), 2, 1 << 30))


def text_of(key: Column) -> Column:
    after_blank = sql.substr(key, sql.instr(key, " ") + 1)
    return (
        sql.when(key.startswith('"'), after_blank)
        .when(key.startswith("'"), sql.substring(key, 2, 1 << 30))
        .otherwise(key)
    )


def value_of(key: Column, sorts: Collection[int]) -> Column:
    """A number or a Boolean if terms of these `sorts` can be nothing else. Otherwise the term's text."""
    for kinds, spark_type in [({INTEGER}, "bigint"), ({INTEGER, DECIMAL}, "double"), ({BOOLEAN}, "boolean")]:
        if sorts and set(sorts) <= kinds:
            fault = sql.concat(text_of(key), sql.lit(f" is no {spark_type}; `datatypes=True` gives it as text"))
            return sql.coalesce(text_of(key).try_cast(spark_type), sql.raise_error(fault))
    return text_of(key)
