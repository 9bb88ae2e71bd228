"""`wendb.spark` against the embedded engine, on two executor processes.

WENDB_SPARK_SEEDS says how many random graphs are tried, and `make test-spark` tries many.
"""

import os
import random
import signal
import subprocess
import sys
import threading
import time
import uuid
from decimal import Decimal
from pathlib import Path

import pyarrow.parquet
import pytest
import wendb
import wendb.spark
from pyspark.sql import SparkSession

SEEDS = int(os.environ.get("WENDB_SPARK_SEEDS", "1"))
PLANS = ["replicated", "partitioned"]
ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.filterwarnings("ignore::wendb.Warning")


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    scratch = str(tmp_path_factory.mktemp("spark"))
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", SPARK_MASTER_HOST="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    quick_start = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    settings = {
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "OFF",
        "spark.local.dir": scratch,
        "spark.sql.warehouse.dir": scratch,
        "spark.sql.shuffle.partitions": "2",
        # On tiny tables, planning and compiling take far longer than the work.
        "spark.sql.adaptive.enabled": "false",
        "spark.sql.codegen.wholeStage": "false",
        "spark.locality.wait": "0",
        "spark.driver.extraJavaOptions": quick_start,
        "spark.executor.extraJavaOptions": quick_start,
    }
    session = SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings).getOrCreate()
    yield session
    session.stop()


def command(*arguments):
    done = subprocess.run([sys.executable, "-m", "wendb", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


class Pair:
    """One graph, embedded and on Spark, where it has come by way of an export."""

    def __init__(self, spark, folder, source):
        with wendb.connect(folder / "db") as db:
            db.load(source)
        self.export = folder / "export"
        command("export", folder / "db", self.export, "--format=parquet")
        self.db = wendb.connect(folder / "db", read_only=True)
        self.graph = wendb.spark.Graph(self.export)

    def expected(self, statement):
        rows = self.db.query(statement)
        if not rows.columns:
            return [(bool(list(rows)),)]
        return sorted((tuple(row) for row in rows), key=repr)

    def assert_same(self, statement, plans=PLANS, **keywords):
        """Returns the number of rows."""
        expected = [tuple(map(text_of, row)) for row in self.expected(statement)]
        for plan in plans:
            found = self.graph.query(statement, plan=plan, datatypes=True, **keywords)
            found = found.select([name for name in found.columns if not name.endswith("_datatype")]).collect()
            assert sorted(tuple(map(text_of, row)) for row in found) == sorted(expected), (statement, plan, keywords)
        return len(expected)


def text_of(value):
    return f"_:{value.label}" if isinstance(value, wendb.Blank) else str(value)


def jobs_of(spark, action):
    """What `action` gives, and how many jobs it started."""
    group = str(uuid.uuid4())
    spark.sparkContext.setJobGroup(group, "")
    result = action()
    # The tracker learns of jobs in order, so it knows of any of those once it knows of a later one.
    spark.sparkContext.setJobGroup(group + "after", "")
    spark.range(1).collect()
    tracker = spark.sparkContext.statusTracker()
    while not tracker.getJobIdsForGroup(group + "after"):
        time.sleep(0.01)
    return result, len(tracker.getJobIdsForGroup(group))


@pytest.fixture(scope="module")
def rivers(spark, tmp_path_factory):
    return Pair(spark, tmp_path_factory.mktemp("rivers"), ROOT / "samples/rivers.tsv")


def random_edges(rng):
    """Three kinds of node, so that types have something to prune, with cycles, values and a node by itself."""
    people, posts, towns = (
        [f"{kind}{n}" for n in range(size)] for kind, size in [("pal", 7), ("post", 6), ("town", 3)]
    )
    edges = [("hermit", "a", None)]
    for label, sources, targets, count in [
        ("a", people, people, 9),
        ("a", posts, posts, 4),
        ("b", posts, people, 7),
        ("b", people, towns, 4),
        ("c", people + towns, posts + towns, 6),
        ("n", people + towns, [1, 2, Decimal("2.0"), 3, wendb.Literal("two")], 7),
        ("type", people + posts, ["Old", "New"], 7),
    ]:
        edges += [(rng.choice(sources), label, rng.choice(targets)) for _ in range(count)]
    return edges


def random_path(rng, depth):
    if depth == 0:
        return rng.choice(["a", "a", "b", "c", "^a", "^b", "^c", "_", "!(a|n)", "(a|^a)"])
    left, right = random_path(rng, depth - 1), random_path(rng, rng.randrange(depth))
    test = rng.choice([right, f"not {right}", "n >= 2", "type = Old", f"{right} or not n", "n = a/n", ". != pal1"])
    forms = [f"{left}/{right}", f"{left}|{right}", f"({left})+", f"({left})*", f"({left})?", f"({left}){{1,2}}"]
    forms += [f"({left})[{test}]", f"[{test}]/{left}", f"{left} & {right}", f"{left} except {right}"]
    return f"({rng.choice(forms)})"


def random_statement(rng):
    path, other = random_path(rng, rng.choice([1, 2, 2])), random_path(rng, rng.randrange(2))
    node = rng.choice(["pal0", "pal1", "post2", "town0", "hermit", "nobody"])
    forms = [path, f"COUNT {path}", f"{node} {path} ?x", f"?x {path} {node}", f"?x {path} ?x", f"pal0 {path} {node}"]
    forms += [f"SELECT ?x ?z {{ ?x {path} ?y . ?y {other} ?z }}", f"SELECT ?y {{ {node} {other} ?x . ?y {path} ?x }}"]
    return rng.choice(forms)


FEATURES = [
    "?x (a[not c])+ ?y",
    "?x (a/a) & (a|a/a) except () ?y",
    "pal0 (a|^a){50} ?x",
    "?x [n = a/n or n > 2] ?x",
    "?v ^n/b? ?x",
    "COUNT ()",
]


@pytest.mark.parametrize("seed", range(SEEDS))
def test_random_statements_give_the_embedded_answers(spark, tmp_path, seed):
    rng = random.Random(seed)
    pair = Pair(spark, tmp_path, random_edges(rng))
    statements = [*FEATURES, *(random_statement(rng) for _ in range(10))]
    sizes = [pair.assert_same(statement, typed=rng.random() < 0.8) for statement in statements]
    assert sum(size > 1 for size in sizes) >= 5
    # This plan is the one that rests on what the types prune, and it is quick to try.
    for _ in range(30):
        pair.assert_same(random_statement(rng), plans=["replicated"])


UNSATISFIABLE = ["in/flowsInto", "Vienna flowsInto ?x", "SELECT * { ?x type Sea . ?x on ?y }", "COUNT on/on"]


def test_an_unsatisfiable_statement_starts_no_job_and_has_the_shells_reason(spark, rivers):
    for statement in UNSATISFIABLE:
        reason = rivers.db.check(statement).reason
        with pytest.warns(wendb.EmptyAnswerWarning) as said:
            rows, jobs = jobs_of(spark, lambda: rivers.graph.query(statement).collect())  # noqa: B023
        assert (jobs, [tuple(row) for row in rows]) == (0, rivers.expected(statement))
        assert said[0].message.message == rivers.graph.check(statement).reason == reason
        assert reason in rivers.graph.explain(statement)
    assert rivers.graph.check("?a in/flowsInto ?b").repairs == rivers.db.check("?a in/flowsInto ?b").repairs


def test_a_saved_graph_answers_and_looks_constants_up(spark, rivers, tmp_path):
    rivers.graph.save(tmp_path / "saved")
    graph = wendb.spark.Graph.load(tmp_path / "saved")
    # So it is in a graph that is too large to have its nodes listed.
    graph._tables.summary.nodes = None
    assert jobs_of(spark, lambda: graph.query("Vienna in/flowsInto ?x").collect()) == ([], 0)
    assert not graph.check("Vienna flowsInto ?x") and graph.check("Inn flowsInto ?x")
    for plan in PLANS:
        assert sorted(row.x for row in graph.query("Salzach flowsInto+ ?x", plan=plan).collect()) == [
            "BlackSea",
            "Danube",
            "Inn",
        ]


def test_types_decide_what_is_shipped_and_so_the_plan(spark, rivers):
    graph = rivers.graph
    statement = "?city on/_ ?x"

    def live(**keywords):
        return int(graph.explain(statement, **keywords).split("live       ")[1].split()[0])

    assert live() < live(typed=False) == rivers.db.stats().edges
    assert "replicated, because" in graph.explain(statement) and "is to be built" in graph.explain(statement)
    rows = graph.query(statement)
    assert "Exchange" not in rows._jdf.queryExecution().executedPlan().toString()
    assert rows.count() == rivers.db.count(statement)
    assert "on the executors already" in graph.explain(statement)
    limit, graph.replica_bytes = graph.replica_bytes, 10
    assert "partitioned, because" in graph.explain(statement)
    graph.replica_bytes = limit


@pytest.mark.parametrize(
    ("statement", "name", "call"),
    [
        ("SELECT * { ?a on ?b OPTIONAL { ?b in ?c } }", "OPTIONAL", 'how="left"'),
        ("SELECT * { ?a on ?b FILTER (?a != ?b) }", "FILTER", ".filter("),
        ("SELECT ?b (COUNT(*) AS ?n) { ?a on ?b } GROUP BY ?b", "GROUP BY", ".groupBy("),
        ("SELECT * { ?a on ?b } LIMIT 1", "LIMIT", ".limit("),
        ("SELECT * { ?a on ?b } ORDER BY ?a", "ORDER BY", ".orderBy("),
        ("SELECT * { { ?a on ?b } UNION { ?a in ?b } }", "UNION", ".unionByName("),
        ("PATHS on+", "PATHS", ".join("),
        ("on/~in", "~", "except"),
    ],
)
def test_the_rest_is_refused_by_name(rivers, statement, name, call):
    with pytest.raises(wendb.InputError) as refused:
        rivers.graph.query(statement)
    assert name in refused.value.message and call in refused.value.help


def test_literals_and_odd_names_survive_the_trip(spark, tmp_path):
    xsd = "http://www.w3.org/2001/XMLSchema#"
    values = [
        wendb.Literal("a b"),
        wendb.Literal(""),
        wendb.Literal("Wien", language="de"),
        7,
        "7",
        "'7",
        '"x y',
        "_:n",
    ]
    edges = [("s", "007", value) for value in values] + [
        ("s", "a/b=ü %41", wendb.Blank("b")),
        (wendb.Blank("b"), "km", 5),
    ]
    pair = Pair(spark, tmp_path, edges)
    expected = {("a b", xsd + "string"), ("", xsd + "string"), ("Wien", "@de"), ("7", xsd + "integer")}
    expected |= {(name, None) for name in values[4:]}
    for plan in PLANS:
        found = pair.graph.query("s <007> ?x", plan=plan, datatypes=True).collect()
        assert len(found) == len(expected) and set(map(tuple, found)) == expected
        assert [tuple(row) for row in pair.graph.query("<a/b=ü %41>/km", plan=plan).collect()] == [("s", 5)]
    pair.assert_same('?s <007> "Wien"@DE')
    assert set(pyarrow.parquet.read_table(pair.export)["label"].to_pylist()) == {"007", "a/b=ü %41", "km"}


def test_a_data_frame_with_a_fault_is_refused(spark):
    with pytest.raises(wendb.InputError, match="no column `source`, only src"):
        wendb.spark.Graph(spark.sql("select 1 src, 'to' label, 2 dst"))
    with pytest.raises(wendb.InputError, match="1 rows with the label 'to' lack"):
        wendb.spark.Graph(spark.sql("select 1 source, 'to' label, null target"))


def test_a_graph_does_not_follow_later_writes_to_its_path(spark, tmp_path):
    def write(mode, *rows):
        values = ", ".join(map(repr, rows))
        spark.sql(f"values {values}").toDF("source", "label", "target").write.mode(mode).parquet(str(tmp_path / "e"))

    def owners(graph):
        return [sorted(map(tuple, graph.query("?x owns ?y", plan=plan).collect())) for plan in PLANS]

    write("error", ("a", "likes", "b"), ("b", "owns", "c"))
    graph = wendb.spark.Graph(tmp_path / "e")
    write("append", ("x", "aaa", "y"), ("p", "owns", "q"), ("m", "likes", "p"))
    assert owners(graph) == [[("b", "c")]] * 2
    graph.unpersist()
    assert owners(graph) == [[("b", "c")]] * 2
    later = wendb.spark.Graph(tmp_path / "e")
    write("overwrite", ("u", "owns", "v"))
    assert owners(later) == [[("b", "c"), ("p", "q")]] * 2


def executors():
    """The executor processes of this test's own cluster."""
    parents = {}
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            parents[int(process.name)] = int((process / "stat").read_text().rpartition(")")[2].split()[1])
            found += (
                [int(process.name)] if b"CoarseGrainedExecutorBackend" in (process / "cmdline").read_bytes() else []
            )
        except OSError:
            continue

    def is_ours(process):
        return process == os.getpid() or (process in parents and is_ours(parents[process]))

    return set(filter(is_ours, found))


@pytest.mark.skipif(sys.platform != "linux", reason="finds the executors in /proc")
@pytest.mark.parametrize("plan", PLANS)
def test_an_executor_is_killed_in_mid_query(spark, rivers, plan):
    statement = "?a (flowsInto|^flowsInto)+ ?b"
    tracker = spark.sparkContext.statusTracker()
    while len(before := executors()) < 2:
        time.sleep(0.1)
    # A replica is built first, so that the executor has one to lose. A loop gets some rounds ahead.
    rows = rivers.graph.query(statement, plan=plan) if plan == "replicated" else None
    spark.sparkContext.setJobGroup(f"killed {plan}", "")
    has_ended = threading.Event()
    killed = []

    def kill():
        while not has_ended.wait(0.001):
            stages = [tracker.getStageInfo(stage) for stage in tracker.getActiveStageIds()]
            jobs = len(tracker.getJobIdsForGroup(f"killed {plan}"))
            if any(it and it.numActiveTasks for it in stages) and (rows is not None or jobs > 6):
                killed.append(min(before))
                return os.kill(killed[0], signal.SIGKILL)

    def slowly(batches):
        for batch in batches:
            time.sleep(0.5)
            yield batch

    killer = threading.Thread(target=kill)
    killer.start()
    try:
        found = (
            rivers.graph.query(statement, plan=plan) if rows is None else rows.mapInArrow(slowly, rows.schema)
        ).collect()
    finally:
        has_ended.set()
        killer.join()
    assert killed and killed[0] not in executors()
    assert sorted(map(tuple, found), key=repr) == rivers.expected(statement)
