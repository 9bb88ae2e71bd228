"""A graph's classes and their quotient, and computing them on Spark.

A node's signature is its sort, its type and the labels that it has. Spark counts the signatures, the
library groups them into classes as a load would, and Spark then gives each node and edge its classes.
"""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import pyarrow
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as sql
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import StructType

from .. import _wendb
from .._errors import InputError, LimitError
from . import _keys

VERSION = 1
"""Of the form in which a summary is saved."""

PARTITION_ROWS = 250_000
MOST_LABELS = 10_000
TELLING_LABELS = 256
"""Only so many of the most frequent labels count in a signature."""
MOST_TYPES = 128
MOST_SIGNATURES = 10_000
"""The nodes of rarer signatures are in one class for each sort."""
LISTED_NODES = 50_000
"""A graph with no more nodes has them listed in its summary, so that a constant is found without a job."""


@dataclass
class Class:
    """What all its nodes have in common, and how many they are."""

    sort: int
    declared_type: int
    features: list[int]
    family: int
    nodes: int
    examples: list[str]
    key_bytes: int
    """The mean length of their keys."""


@dataclass
class Link:
    """The edges with one label from one class to another, or to one frequent type."""

    label: int
    source: int
    target: int
    to_type: int
    edges: int


@dataclass
class Summary:
    labels: list[str]
    types: list[tuple[str, int]]
    classes: list[Class]
    links: list[Link]
    nodes: dict[str, int] | None
    """The class of every node, if they are few."""

    def to_json(self) -> str:
        return json.dumps({"version": VERSION, **asdict(self)})

    @staticmethod
    def from_json(text: str) -> "Summary":
        saved = json.loads(text)
        if saved.get("version") != VERSION:
            raise InputError("this graph was saved by a later wendb; upgrade, or make it from its edges again")
        types = [(key, of) for key, of in saved["types"]]
        classes = [Class(**each) for each in saved["classes"]]
        return Summary(saved["labels"], types, classes, [Link(**each) for each in saved["links"]], saved["nodes"])


@dataclass
class Tables:
    """A graph with its classes."""

    nodes: DataFrame
    """Each `node` with its class, `of`."""
    edges: DataFrame
    """Each distinct edge: `source`, the number of its `label`, `target`, `source_of` and `target_of`."""
    summary: Summary

    def nodes_of(self, classes: Iterable[int]) -> DataFrame:
        return self.nodes.where(sql.col("of").isin(list(classes))).select("node")

    def edges_of(self, links: Iterable[int]) -> DataFrame:
        """The edges of these links. The filter is one by which Spark skips whole files and batches."""
        chosen = [self.summary.links[place] for place in links]
        triples = {link.label << 16 | link.source << 8 | link.target for link in chosen}
        labels = {link.label for link in chosen}
        edges = self.edges.where(sql.col("label").isin(list(labels)))
        every = {
            link.label << 16 | link.source << 8 | link.target for link in self.summary.links if link.label in labels
        }
        if triples == every:
            return edges
        triple = sql.col("label") * 65536 + sql.col("source_of") * 256 + sql.col("target_of")
        sources = sql.col("source_of").isin(list({link.source for link in chosen}))
        return edges.where(sources & triple.isin(list(triples)))


def partitions_for(spark: SparkSession, rows: int) -> int:
    """As many as Spark would shuffle into, or fewer if there are few rows. It does not see to that in what it caches."""
    wanted: int = max(spark.sparkContext.defaultParallelism, rows // PARTITION_ROWS)
    return min(wanted, int(spark.conf.get("spark.sql.shuffle.partitions") or wanted))


def _cached(frame: DataFrame, rows: int, *order: str) -> DataFrame:
    """`frame`, which comes of a shuffle of about so many `rows`, in Spark's cache."""
    spark = frame.sparkSession
    partitions = partitions_for(spark, rows)
    if str(partitions) != spark.conf.get("spark.sql.shuffle.partitions"):
        frame = frame.coalesce(partitions)
    return (frame.sortWithinPartitions(*order) if order else frame).persist()


def _pinned(frame: DataFrame) -> DataFrame:
    """`frame`, bound to the files that it reads now.

    When a session writes to a path or a table, Spark computes anew whatever it has cached from there. The
    edges would then no longer fit their summary. Behind an RDD, it cannot see where they come from. Unlike a
    local checkpoint, an RDD outlives an executor. It is made in the JVM, so that no row passes through Python.
    """
    spark = frame.sparkSession
    return DataFrame(spark._jsparkSession.createDataFrame(frame._jdf.rdd(), frame._jdf.schema()), spark)


def small_table(spark: SparkSession, rows: list[Any], schema: str) -> DataFrame:
    """A table that is part of the query's plan, so that reading it starts no job and no Python worker."""
    columns = to_arrow_schema(StructType.fromDDL(schema))
    table = pyarrow.Table.from_pylist([dict(zip(columns.names, row, strict=True)) for row in rows], columns)
    return spark.createDataFrame(table)


def _look_up(frame: DataFrame, key: Column, pairs: Iterable[tuple[str, int]], name: str) -> DataFrame:
    """`frame` with a column `name`: the number that `pairs` give `key`, or else null."""
    rows = list(pairs)
    if not rows:
        return frame.withColumn(name, sql.lit(None).cast("int"))
    table = small_table(frame.sparkSession, rows, f"looked_up string, {name} int")
    return frame.join(sql.broadcast(table), key == sql.col("looked_up"), "left").drop("looked_up")


def _survey(edges: DataFrame) -> tuple[dict[str, int], set[str]]:
    """The number of edges of each label, and the datatypes. Fails if a row is no edge and no node."""
    is_broken = sql.col("source").isNull() | (sql.col("label").isNull() != sql.col("target").isNull())
    datatype = _keys.datatype_of(sql.col("target")).alias("datatype")
    groups = edges.groupBy("label", datatype, is_broken.alias("is_broken")).agg(sql.count("*").alias("edges"))
    counts: dict[str, int] = {}
    datatypes = set()
    for row in groups.collect():
        if row.is_broken:
            raise InputError(
                f"{row.edges:,} rows with the label {row.label!r} lack a source, a label or a target; "
                "drop them with `.dropna(subset=['source', 'label', 'target'])`"
            )
        if row.label is not None:
            counts[row.label] = counts.get(row.label, 0) + row.edges
        if row.datatype is not None:
            datatypes.add(row.datatype)
    if len(counts) > MOST_LABELS:
        raise LimitError(f"a graph on Spark can have {MOST_LABELS:,} labels, and this has {len(counts):,}")
    return counts, datatypes


def _frequent_types(typing: DataFrame) -> list[str]:
    counted = typing.groupBy("target").count().orderBy(sql.desc("count"), "target")
    return [row.target for row in counted.limit(MOST_TYPES).collect()]


def _signatures(edges: DataFrame, telling: list[int], datatypes: set[str]) -> DataFrame:
    """Each `node` with its `sort`, its `declared_type`, and in `bits0` and on two bits for each `telling` label."""
    feature = sql.col("telling") * 2
    outgoing = sql.struct(sql.col("source").alias("node"), feature.alias("bit"), sql.col("to_type"))
    incoming = sql.struct(sql.col("target").alias("node"), (feature + 1).alias("bit"), sql.lit(0).alias("to_type"))
    ends = edges.select(sql.inline(sql.array(outgoing, incoming))).where(sql.col("node").isNotNull())
    words = [
        sql.bit_or(sql.expr(f"if(bit div 64 = {word}, shiftleft(1L, bit % 64), 0L)")).alias(f"bits{word}")
        for word in range((len(telling) + 31) // 32)
    ]
    nodes = ends.groupBy("node").agg(sql.max("to_type").alias("declared_type"), *words)
    sorts = [(datatype, _wendb.sort_of_key(f'"{datatype} ')) for datatype in datatypes]
    nodes = _look_up(nodes, _keys.datatype_of(sql.col("node")), sorts, "sort")
    of_node = sql.when(sql.col("node").startswith("_:"), _keys.BLANK).otherwise(_keys.NAME)
    return nodes.withColumn("sort", sql.coalesce("sort", of_node))


def _classify(signatures: DataFrame, telling: list[int]) -> tuple[DataFrame, list[Class]]:
    """Each `node` with its class, `of`; and the classes."""
    words = [name for name in signatures.columns if name.startswith("bits")]
    columns = ["sort", "declared_type", *words]
    sizes = [sql.count("*").alias("nodes"), sql.sum(sql.octet_length("node")).alias("bytes")]
    examples = [sql.min("node").alias("least"), sql.max("node").alias("greatest")]
    counted = signatures.groupBy(columns).agg(*sizes, *examples)
    # Ties are broken as in a load, so that classes get the same names.
    order = [sql.desc("nodes"), sql.desc(sql.least("sort", sql.lit(_keys.STRING))), sql.desc("greatest")]
    common = counted.orderBy(order).limit(MOST_SIGNATURES).collect()

    def features(row: Any) -> list[int]:
        bits = sum((row[word] % (1 << 64)) << (64 * place) for place, word in enumerate(words))
        return sorted(2 * telling[bit // 2] + bit % 2 for bit in range(bits.bit_length()) if bits >> bit & 1)

    grouped, class_of = _wendb.classify([(row.sort, row.declared_type, features(row)) for row in common])
    schema = ", ".join(["sort int", "declared_type int", *(f"{word} bigint" for word in words), "of int"])
    rows = [(*(row[name] for name in columns), of) for row, of in zip(common, class_of, strict=True)]
    nodes = signatures.join(sql.broadcast(small_table(signatures.sparkSession, rows, schema)), columns, "left")
    # The last classes are one for each sort.
    nodes = nodes.select("node", sql.coalesce("of", sql.col("sort") + len(grouped) - len(_keys.SORTS)).alias("of"))

    found = sorted(nodes.groupBy("of").agg(*sizes, *examples).collect())
    classes = []
    for row in found:
        (sort, declared_type, shared), family = grouped[row.of]
        classes.append(
            Class(sort, declared_type, shared, family, row.nodes, [row.least, row.greatest], row.bytes // row.nodes)
        )
    # Those that have no node are left out, and the others are numbered anew.
    place = sql.array_position(sql.lit([row.of for row in found] or [0]), sql.col("of")) - 1
    return nodes.select("node", place.cast("int").alias("of")), classes


def compute(given: DataFrame) -> Tables:
    """Reads `given` a few times, and keeps the result in Spark's cache."""
    edges = _pinned(_keys.keyed(given))
    counts, datatypes = _survey(edges)
    rows = sum(counts.values())
    labels = sorted(counts, key=str.encode)
    telling = sorted(range(len(labels)), key=lambda label: -counts[labels[label]])[:TELLING_LABELS]
    type_labels = [label for label in labels if _wendb.is_type_label(label)]
    types = _frequent_types(edges.where(sql.col("label").isin(type_labels))) if type_labels else []

    def with_types(frame: DataFrame) -> DataFrame:
        is_typing = sql.col("label").isin([labels.index(label) for label in type_labels])
        frame = _look_up(
            frame, sql.when(is_typing, sql.col("target")), zip(types, range(1, 256), strict=False), "to_type"
        )
        return frame.fillna({"to_type": 0})

    edges = _look_up(edges, sql.col("label"), [(labels[label], bit) for bit, label in enumerate(telling)], "telling")
    edges = _look_up(edges, sql.col("label"), [(label, place) for place, label in enumerate(labels)], "number")
    edges = edges.withColumn("label", sql.col("number"))
    signatures = _cached(_signatures(with_types(edges), telling, datatypes), rows)
    nodes, classes = _classify(signatures, telling)
    nodes = nodes.persist()

    def with_class(frame: DataFrame, end: str) -> DataFrame:
        return frame.join(nodes.toDF(end, f"{end}_of"), end)

    edges = edges.where(sql.col("label").isNotNull()).select(_keys.EDGE_COLUMNS)
    edges = with_class(with_class(edges, "target"), "source").distinct()
    edges = _cached(edges.select(*_keys.EDGE_COLUMNS, "source_of", "target_of"), rows, "label", "source_of")
    linked = with_types(edges).groupBy("label", "source_of", "target_of", "to_type").count()
    links = [Link(*row) for row in sorted(linked.collect())]

    is_small = sum(each.nodes for each in classes) <= LISTED_NODES
    listed = {row.node: row.of for row in nodes.collect()} if is_small else None
    signatures.unpersist()
    class_of_type = {link.to_type: link.target for link in links}
    typed = [(key, class_of_type[number]) for number, key in enumerate(types, 1)]
    return Tables(nodes, edges, Summary(labels, typed, classes, links, listed))


def save(tables: Tables, path: str) -> None:
    """The summary is written last, so a folder that has one is whole."""
    tables.edges.write.partitionBy("label").parquet(f"{path}/edges")
    tables.nodes.sortWithinPartitions("of", "node").write.parquet(f"{path}/nodes")
    small_table(tables.nodes.sparkSession, [(tables.summary.to_json(),)], "value string").write.text(f"{path}/summary")


def load(spark: SparkSession, path: str) -> Tables:
    [saved] = spark.read.text(f"{path}/summary").collect()
    edges = spark.read.schema("source string, target string, source_of int, target_of int, label int")
    nodes = spark.read.schema("node string, of int").parquet(f"{path}/nodes")
    return Tables(nodes, edges.parquet(f"{path}/edges"), Summary.from_json(saved.value))
