"""Transactions, snapshots, schemas, and the life of a database among threads and processes."""

import os
import subprocess
import sys
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import wendb

RING = """
        import os, signal, threading, wendb
        db = wendb.connect()
        db.load((f"n{node}", "next", f"n{(node + 1) % 100_000}") for node in range(100_000))
"""


def test_a_transaction_commits_or_rolls_back_whole(db):
    before = db.snapshot()
    with db.transaction() as tx:
        tx.insert("AUS", "route", "LHR", dist=4901)
        tx.insert("AUS", "route", "LHR", dist=1)
        tx.remove("AUS", "route", "LHR", dist=1)
        assert (tx.count("route"), db.count("_")) == (1, 0)
    with pytest.raises(KeyError), db.transaction() as tx:
        tx.remove_node("AUS")
        raise KeyError
    assert list(db.query("SELECT ?d { AUS route LHR {| dist ?d |} }")) == [(4901,)]
    assert before.count("_") == 0
    with pytest.raises(wendb.ClosedError):
        tx.insert("a", "b", "c")


def test_a_second_write_of_one_thread_is_an_error_and_a_lost_transaction_ends(db):
    tx = db.transaction()
    tx.insert("a", "knows", "b")
    with pytest.raises(wendb.LockedError):
        db.execute("INSERT DATA { c knows d }")
    del tx
    assert db.execute("INSERT DATA { c knows d }").edges_added == 1
    assert list(db.query("knows")) == [("c", "d")]


def test_threads_share_a_database_and_lose_no_update(db):
    db.execute("INSERT DATA { counter value 0 }")

    def count(_):
        with db.transaction() as tx:
            [(value,)] = tx.query("counter value ?n")
            tx.remove("counter", "value", value)
            tx.insert("counter", "value", value + 1)
        return db.count("counter value ?n")

    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(count, range(40))) == {1}
    assert list(db.query("counter value ?n")) == [(40,)]


def test_schemas(rivers):
    schema = wendb.Schema("type City { out: in, on*, rail*, type }  type Other { out: lengthKm?, flowsInto?, type? }")
    assert rivers.validate(schema)
    assert "missing `in`" in rivers.validate(schema, node="Inn", type="City").violations[0].reason
    rivers.set_schema(schema)
    assert rivers.schema().types == ["City", "Other"]
    with pytest.raises(wendb.ViolationError, match="Atlantis"):
        rivers.execute("INSERT DATA { Atlantis on Inn }")
    with pytest.warns(wendb.Warning), rivers.transaction(on_violation="warn") as tx:
        tx.insert("Atlantis", "on", "Inn")
    rivers.drop_schema()
    assert "River" in rivers.schema().types
    assert not wendb.Schema("type A { in: () out: p }  type B { in: p out: () }").check("p/p")


@pytest.mark.filterwarnings("ignore:the source's edges have properties")
def test_mappings_plans_and_timings(rivers):
    mapping = wendb.Mapping("(on/flowsInto+[not flowsInto] => shipsTo);")
    asked = "Basel shipsTo ?sea"
    assert list(rivers.query(asked, through=mapping)) == list(rivers.apply(mapping).query(asked)) == [("NorthSea",)]
    assert "flowsInto" in rivers.explain("$r flowsInto+ ?x", r="Inn", analyze=True)
    [timed] = rivers.bench("Inn flowsInto+ ?x", runs=1)
    assert timed["rows"] == 2
    assert min(timed[key] for key in ["typed_ms", "untyped_ms", "first_ms", "written_ms"]) > 0


@pytest.mark.parametrize("extension", ["tsv", "parquet", "graphml", "json"])
def test_an_export_loads_again(rivers, tmp_path, extension):
    edges = rivers.export(tmp_path / f"all.{extension}")
    assert wendb.connect().load(tmp_path / f"all.{extension}").edges_added == edges == rivers.stats().edges


def test_closing_lets_go_of_the_folder_and_of_all_that_read_it(tmp_path):
    db = wendb.connect(tmp_path / "db", memory="64M", threads=1)
    db.load((f"n{node}", "next", "end") for node in range(10_000))
    rows, snapshot, tx = db.query("next"), db.snapshot(), db.transaction()
    begun = iter(db.query("next"))
    tx.insert("a", "next", "b")
    db.close()
    db.close()
    for use in [db.stats, db.transaction, snapshot.stats, tx.commit, lambda: list(rows), lambda: list(begun)]:
        with pytest.raises(wendb.ClosedError):
            use()
    command = [
        Path(sys.executable).with_name("wendb"),
        "query",
        tmp_path / "db",
        "INSERT DATA { c next d }",
        "--wait=0s",
    ]
    subprocess.run(command, check=True)
    with wendb.connect(tmp_path / "db", read_only=True) as again:
        assert again.count("next") == 10_001
        with pytest.raises(wendb.ReadOnlyError):
            again.execute("INSERT DATA { e next f }")


def test_connecting_twice_shares_the_writer(tmp_path):
    first, second = wendb.connect(tmp_path), wendb.connect(tmp_path)
    first.execute("INSERT DATA { ann knows bob }")
    first.close()
    assert second.count("knows") == 1
    with pytest.raises(wendb.NoDatabaseError):
        wendb.connect(tmp_path / "absent", read_only=True)


def test_a_timeout(ring):
    with pytest.raises(wendb.QueryTimeoutError):
        list(ring.query("next+", timeout=0.01))


@pytest.mark.parametrize(
    "endless",
    [
        'db.count("next+ except next{2}")',
        'db.query("COUNT next+ except next{2}")',
        'db.query("SELECT * { ?a next+ ?b FILTER (STRLEN(CONCAT(?a, ?b)) > 99) }")',
        'sum(map(len, db.query("next+")))',
        'db.load(("a", "b") for _ in iter(int, 1))',
    ],
)
def test_ctrl_c_ends_the_work_and_not_the_database(script, endless):
    # The timer's thread can send the signal only if the work has let go of the GIL.
    code = f"""{RING}
        threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            {endless}
        except KeyboardInterrupt:
            print(db.count("_"))
    """
    assert script(code) == "100000"


def test_a_forked_child_gets_an_error_and_leaves_the_database_alone(script):
    code = f"""{RING}
        rows = db.query("next+")
        if os.fork() == 0:
            for use in [lambda: db.count("next"), lambda: list(rows), db.transaction, wendb.connect]:
                try:
                    use()
                except wendb.ForkError as error:
                    print("spawn" in str(error), flush=True)
            db.close()
            del db, rows
            raise SystemExit(7)
        else:
            print(os.waitstatus_to_exitcode(os.wait()[1]), db.path.exists(), db.count("next"))
    """
    assert script(code).split() == ["True"] * 4 + ["7", "True", "100000"]


@pytest.mark.skipif("WENDB_WHEEL" not in os.environ, reason="needs WENDB_WHEEL")
def test_the_wheel_needs_nothing_else(script, tmp_path):
    venv.create(tmp_path / "fresh", with_pip=True)
    subprocess.run([tmp_path / "fresh/bin/pip", "install", "-q", "--no-index", os.environ["WENDB_WHEEL"]], check=True)
    code = """
        import sys, wendb
        wendb.connect("db").execute("INSERT DATA { ann knows bob }")
        print({line.split()[-1].startswith(sys.prefix) for line in open("/proc/self/maps") if "rocksdb" in line})
    """
    assert script(code, tmp_path / "fresh/bin/python") == "{True}"
    done = subprocess.run([tmp_path / "fresh/bin/wendb", "check", tmp_path / "db", "nobody"], capture_output=True)
    assert (done.returncode, b"unsatisfiable" in done.stdout) == (1, True)
