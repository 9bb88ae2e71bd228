"""The graph, and the choice of a plan."""

import os
import re
from dataclasses import dataclass
from typing import Literal

from pyspark.core.files import SparkFiles
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as sql
from pyspark.sql.types import StringType, StructField, StructType

from .. import _wendb
from .._errors import InputError
from .._reports import Check, Text, visible
from . import _keys, _partitioned, _replicated, _summary
from ._program import Program
from ._summary import Tables, small_table

Plan = Literal["replicated", "partitioned"]


@dataclass
class _Typed:
    """A statement, as far as the types take it."""

    program: Program
    reason: str | None
    """Why it has no rows, if the types show that."""
    constants: frozenset[str]
    """The keys of the nodes that it names."""


def _bytes(size: str, unit: str) -> int:
    """A size as Spark's settings write it. A bare number is in this `unit`."""
    found = re.fullmatch(r"(\d+)([bkmgtp]?)i?b?", size.strip().lower())
    if not found:
        raise InputError(f"{size!r} is not a size; write one such as '2g'")
    return int(found[1]) << 10 * "bkmgtp".index(found[2] or unit)


def _session(spark: SparkSession | None) -> SparkSession:
    session = spark or SparkSession.getActiveSession()
    if session is None:
        raise InputError("there is no Spark session; make one with `SparkSession.builder.getOrCreate()`")
    if type(session).__module__.startswith("pyspark.sql.connect"):
        raise InputError("wendb.spark does not work through Spark Connect; run it on the driver, as with spark-submit")
    return session


def _read_parquet(spark: SparkSession, path: str) -> DataFrame:
    found = spark.read.parquet(path)
    # Spark would take a label such as `007` in a folder's name for a number.
    if not any("/label=" in file for file in found.inputFiles()[:1]):
        return found
    fields = [StructField(it.name, StringType()) if it.name == "label" else it for it in found.schema]
    return spark.read.schema(StructType(fields)).parquet(path)


class Graph:
    """A graph on Spark, with its classes. Making one reads the edges and keeps them in Spark's cache."""

    def __init__(self, edges: DataFrame | str | os.PathLike[str], *, spark: SparkSession | None = None) -> None:
        """`edges` is a DataFrame of `source`, `label` and `target`, or the path of Parquet that has those.

        They are names. Where a column `datatype` is not null, the target is a literal, as in `wendb export`.
        """
        if isinstance(edges, str | os.PathLike):
            edges = _read_parquet(_session(spark), os.fspath(edges))
        _session(edges.sparkSession)
        self._start(_summary.compute(edges))

    def _start(self, tables: Tables) -> None:
        self._tables = tables
        self._spark = tables.edges.sparkSession
        self._replicas = _replicated.Replicas(tables)
        self._plain = _wendb.Miniature(tables.summary, [])
        self._classes: dict[str, int | None] = dict(tables.summary.types)
        """The class of each key that has been looked up, or `None` if it is no node."""
        settings = self._spark.sparkContext.getConf()
        self._executor_bytes = _bytes(settings.get("spark.executor.memory", "1g"), "m")
        result_bytes = _bytes(settings.get("spark.driver.maxResultSize", "1g"), "b")
        self.replica_bytes: int = min(self._executor_bytes, result_bytes or self._executor_bytes) // 2
        """A statement whose live edges take no more than this is given the replicated plan. It may be set."""

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, spark: SparkSession | None = None) -> "Graph":
        """The graph that `save` wrote. Only its summary is read now."""
        graph = cls.__new__(cls)
        graph._start(_summary.load(_session(spark), os.fspath(path)))
        return graph

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the edges, partitioned by label, with their classes, into a new folder."""
        _summary.save(self._tables, os.fspath(path))

    def unpersist(self) -> None:
        """Frees Spark's cache of the graph. A later query would compute it again."""
        self._tables.edges.unpersist()
        self._tables.nodes.unpersist()

    def _unknown(self, statement: str) -> list[str]:
        """The keys in `statement` that it would take a job to look up."""
        if self._tables.summary.nodes is not None:
            return []
        return [key for key in self._plain.constants(statement) if key not in self._classes]

    def _miniature(self, statement: str) -> tuple[_wendb.Miniature, frozenset[str]]:
        """What types `statement`, and the nodes that it names."""
        if unknown := self._unknown(statement):
            found = self._tables.nodes.where(sql.col("node").isin(unknown)).collect()
            self._classes |= dict.fromkeys(unknown) | {row.node: row.of for row in found}
        classes = self._tables.summary.nodes or self._classes
        known = [(key, of) for key in self._plain.constants(statement) if (of := classes.get(key)) is not None]
        return _wendb.Miniature(self._tables.summary, known) if known else self._plain, frozenset(dict(known))

    def _type(self, statement: str, typed: bool, warns: bool) -> _Typed:
        # Making a program raises an error for what Spark cannot run, so that comes before any job.
        # Without its paths, it is also the program of an answer that has no rows.
        empty = Program.of({**self._plain.program(statement, True), "paths": []})
        if typed and self._unknown(statement) and (reason := self._plain.why_empty_for_any_ends(statement, warns)):
            return _Typed(empty, reason, frozenset())
        miniature, constants = self._miniature(statement)
        reason = miniature.check(statement, warns)["reason"] if typed else None
        return _Typed(empty if reason else Program.of(miniature.program(statement, typed)), reason, constants)

    def _choose(self, found: _Typed, plan: Plan | None) -> tuple[Plan, str]:
        """The plan, and why."""
        if plan not in ("replicated", "partitioned", None):
            raise InputError(f"there is no plan {plan!r}; choose 'replicated' or 'partitioned'")
        size = _replicated.collected_bytes(_replicated.contents(found.program, found.constants), self._tables)
        fits = size <= self.replica_bytes
        why = f"what is live takes {size / 1e6:,.1f} MB, {'within' if fits else 'over'} the {self.replica_bytes / 1e6:,.0f} MB of `replica_bytes`"
        return (plan, f"it was asked for; {why}") if plan else ("replicated" if fits else "partitioned", why)

    def check(self, statement: str) -> Check:
        """Types a statement without running it, as `wendb check` does."""
        return Check(**self._miniature(statement)[0].check(statement, False))

    def query(
        self, statement: str, *, plan: Plan | None = None, typed: bool = True, datatypes: bool = False
    ) -> DataFrame:
        """The distinct rows of a path or a join of paths, in the native language.

        A column whose terms can only be numbers or Booleans has those, and any other has text. With
        `datatypes`, all have text, and `x_datatype` beside `x` tells literals as an export does.
        `COUNT` gives one row of `count`, and a yes or no one row of `answer`.
        """
        found = self._type(statement, typed, True)
        program = found.program
        chosen, _ = self._choose(found, plan)
        if program.is_count or not program.columns:
            name = "count" if program.is_count else "answer"
            if not program.paths:
                nothing = (0, "bigint") if program.is_count else (False, "boolean")
                return small_table(self._spark, [nothing[:1]], f"{name} {nothing[1]}")
            count = self._count(found, chosen, typed)
            return count.select((count["count"] if program.is_count else count["count"] > 0).alias(name))
        if not program.paths:
            keys = small_table(self._spark, [], ", ".join(f"c{place} string" for place in range(len(program.columns))))
        else:
            keys = self._run(found, chosen, typed)
        # The columns' types come from the classes in either mode, so that the answer is the same.
        by_types = program if typed else self._type(statement, True, False).program
        columns = []
        for name, key in zip(program.columns, map(sql.col, keys.columns), strict=True):
            if datatypes:
                columns += [_keys.text_of(key).alias(name), _keys.datatype_of(key).alias(f"{name}_datatype")]
            else:
                columns.append(_keys.value_of(key, by_types.sorts(name, self._tables.summary)).alias(name))
        return keys.select(columns)

    def _run(self, found: _Typed, plan: Plan, typed: bool) -> DataFrame:
        if plan == "replicated":
            wanted = _replicated.contents(found.program, found.constants)
            return self._replicas.run(found.program, wanted, typed, self._executor_bytes)
        self._ensure_checkpoints()
        return _partitioned.run(self._tables, found.program)

    def _count(self, found: _Typed, plan: Plan, typed: bool) -> DataFrame:
        total = sql.sum("count") if plan == "replicated" else sql.count("*")
        return self._run(found, plan, typed).agg(total.alias("count"))

    def _ensure_checkpoints(self) -> None:
        context = self._spark.sparkContext
        if context.getCheckpointDir() is not None:
            return
        if not context.master.startswith("local"):
            raise InputError(
                "the partitioned plan needs a folder for checkpoints that every executor can reach; "
                "name one with `spark.sparkContext.setCheckpointDir(…)`"
            )
        # Spark removes its own folder when it stops.
        context.setCheckpointDir(os.path.join(SparkFiles.getRootDirectory(), "wendb", "checkpoints"))

    def explain(self, statement: str, *, plan: Plan | None = None, typed: bool = True) -> str:
        """What the types pruned, the plan, and why it was chosen. The statement is not run."""
        found = self._type(statement, typed, False)
        lines = [("statement", " ".join(statement.split()))]
        if not found.program.paths:
            lines += [("empty", found.reason or "the types allow no row"), ("plan", "none; no job is started")]
        else:
            lines += self._describe(found, typed, *self._choose(found, plan))
        return Text("\n".join(visible(f"{title:<10} {text}") for title, text in lines))

    def _describe(self, found: _Typed, typed: bool, plan: Plan, why: str) -> list[tuple[str, str]]:
        summary = self._tables.summary
        wanted = _replicated.contents(found.program, found.constants)
        links = [summary.links[place] for place in wanted.links]
        labels = sorted({summary.labels[link.label] for link in links})
        classes = {of for link in links for of in (link.source, link.target)} | wanted.lone_classes
        edges = f"{sum(it.edges for it in links):,} of {sum(it.edges for it in summary.links):,} edges"
        lines = [
            ("types", f"{len(classes)} of {len(summary.classes)} classes are live" if typed else "not used"),
            ("live", f"{edges}, with {len(labels)} of {len(summary.labels)} labels: {', '.join(labels) or 'none'}"),
            ("plan", f"{plan}, because {why}"),
        ]
        if plan == "partitioned":
            loops = sum(_partitioned.loop_count(path) for path in found.program.paths)
            return [*lines, ("search", f"a join for each step; loops, run in rounds with checkpoints: {loops}")]
        tasks = (
            f"{self._replicas.parts} tasks share the start nodes" if _replicated.sharing(found.program) else "one task"
        )
        replica = "is on the executors already" if wanted in self._replicas.names else "is to be built"
        return [*lines, ("search", f"{tasks}, with no shuffle; the replica {replica}")]

    def __repr__(self) -> str:
        summary = self._tables.summary
        nodes = sum(each.nodes for each in summary.classes)
        return f"<wendb.spark.Graph of {nodes:,} nodes and {sum(it.edges for it in summary.links):,} edges>"
