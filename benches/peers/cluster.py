"""Both plans of `wendb.spark` against Spark by hand, on two executor processes of one core each.

Usage: cluster.py WENDB SHOP.tsv

Every time ends when the rows are counted. The edges are in Spark's cache for both sides.
"""

import json
import os
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import wendb.spark
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as sql

from common import Wendb, figure, once, print_header, print_row


def closure(seeds: DataFrame, edges: DataFrame, most_rounds: int = sys.maxsize) -> DataFrame:
    """The usual loop: join the new pairs with the edges, drop those that are known, and checkpoint."""
    steps = edges.toDF("node", "next").repartition("node").persist()
    new = known = seeds.toDF("start", "node").distinct().checkpoint()
    for _ in range(most_rounds):
        if new.isEmpty():
            break
        reached = new.join(steps, "node").select("start", sql.col("next").alias("node")).distinct()
        new = reached.join(known, ["start", "node"], "left_anti").checkpoint()
        known = known.union(new)
    steps.unpersist()
    return known


def then(pairs: DataFrame, edges: DataFrame) -> DataFrame:
    return pairs.toDF("start", "node").join(edges.toDF("node", "next"), "node").select("start", "next").distinct()


class ByHand:
    """Each statement as someone who knows the schema would write it, with only the labels that matter."""

    def __init__(self, edges: DataFrame) -> None:
        self.edges = edges

    def label(self, *labels: str) -> DataFrame:
        return self.edges.where(sql.col("label").isin(*labels)).select("source", "target")

    def threads(self) -> DataFrame:
        return then(closure(self.label("answers"), self.label("answers"), 7), self.label("author"))

    def followed(self) -> DataFrame:
        return closure(self.label("follows").where("source = 'customer1'"), self.label("follows"))

    def origins(self) -> DataFrame:
        return closure(then(self.label("madeBy"), self.label("basedIn")), self.label("region"))


STATEMENTS: dict[str, Callable[[ByHand], DataFrame]] = {
    "?x answers{1,8}/author ?y": ByHand.threads,
    "customer1 follows+ ?y": ByHand.followed,
    "?x madeBy/_+ ?y": ByHand.origins,
}


@dataclass
class Cost:
    rows: int
    seconds: float
    megabytes: float
    jobs: int

    def cell(self) -> str:
        return f"{figure(self.seconds)} s, {self.megabytes:,.0f} MB"


class Meter:
    """Reads what Spark's own monitor, on loopback, says was shuffled."""

    def __init__(self, spark: SparkSession) -> None:
        self.url = f"{spark.sparkContext.uiWebUrl}/api/v1/applications/{spark.sparkContext.applicationId}"

    def read(self, what: str) -> list[dict[str, Any]]:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{self.url}/{what}") as reply:
            return list(json.load(reply))

    def totals(self) -> tuple[int, int]:
        # The monitor lags a little.
        time.sleep(1)
        shuffled = sum(executor["totalShuffleWrite"] for executor in self.read("allexecutors"))
        return shuffled, max((job["jobId"] for job in self.read("jobs")), default=0)

    def cost(self, count: Callable[[], int]) -> Cost:
        before = self.totals()
        timed = once(count)
        after = self.totals()
        cost = Cost(timed.answer, timed.milliseconds / 1000, (after[0] - before[0]) / 1e6, after[1] - before[1])
        print(cost, file=sys.stderr, flush=True)
        return cost


def race(spark: SparkSession, db: Wendb, export: Path) -> None:
    meter = Meter(spark)
    graphs = []

    def classify() -> int:
        graphs.append(wendb.spark.Graph(export))
        return 0

    print(f"\nComputing the classes: {meter.cost(classify).cell()}")
    [graph] = graphs
    by_hand = ByHand(spark.read.parquet(str(export)).select("source", "label", "target").persist())
    by_hand.edges.count()
    # The first loop and the first Python task of an application are slow, whoever runs them.
    by_hand.origins().count()
    for plan in ["partitioned", "replicated"]:
        graph.query("COUNT basedIn/region+", plan=plan).collect()

    print_header("Statement", "Types", "Live edges", "By hand", "Partitioned", "Replicated, first", "Again", words=2)
    for statement, written in STATEMENTS.items():
        rows = int(db.rows(f"COUNT {statement}")[0][0])
        loop = meter.cost(lambda: written(by_hand).count())  # noqa: B023
        for typed in [True, False]:

            def count(plan: str) -> Cost:
                query = f"COUNT {statement}"  # noqa: B023
                return meter.cost(lambda: graph.query(query, plan=plan, typed=typed).collect()[0][0])  # noqa: B023

            plan_text = graph.explain(statement, plan="replicated", typed=typed)
            costs = [count("partitioned"), count("replicated"), count("replicated")]
            if {cost.rows for cost in [loop, *costs]} != {rows}:
                raise SystemExit(f"the answers to {statement} differ")
            cells = [cost.cell() for cost in costs]
            if "already" in plan_text:
                cells[1] = "the same replica"
            live = plan_text.split("live       ")[1].split()[0]
            print_row(*([f"`{statement}`", "yes", live, loop.cell()] if typed else ["", "no", live, ""]), *cells)


def main(binary: str, edges: str) -> None:
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    with tempfile.TemporaryDirectory() as folder:
        db = Wendb(binary, Path(folder), [edges])
        export = Path(folder, "export")
        db.run("export", export, "--format=parquet")
        settings = {
            "spark.executor.memory": "4g",
            "spark.driver.memory": "4g",
            "spark.driver.maxResultSize": "2g",
            "spark.sql.shuffle.partitions": "4",
            "spark.local.dir": folder,
            "spark.log.level": "ERROR",
            "spark.ui.showConsoleProgress": "false",
        }
        spark = SparkSession.builder.master("local-cluster[2,1,4096]").config(map=settings).getOrCreate()
        spark.sparkContext.setCheckpointDir(f"{folder}/checkpoints")
        try:
            race(spark, db, export)
        finally:
            spark.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
