"""A connection beside other processes that write. It is the writer only while it writes."""

import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
import wendb

WENDB = [sys.executable, "-m", "wendb"]


def command(*words, given=None):
    subprocess.run([*WENDB, *words], input=given, text=True, check=True, timeout=120)


@contextmanager
def loading(path):
    """Another process is in the midst of a load of 100,000 `next` edges until the block ends."""
    with subprocess.Popen([*WENDB, "load", path, "-"], stdin=subprocess.PIPE, text=True) as load:
        # A pipe holds less than this, so the write ends only when the load has begun to read.
        load.stdin.write("".join(f"n{node}\tnext\tn{node + 1}\n" for node in range(100_000)))
        load.stdin.flush()
        yield
    assert load.returncode == 0


def test_a_connection_that_has_not_written_is_in_nobodys_way(tmp_path):
    with wendb.connect(tmp_path) as db:
        for edges in range(1, 4):
            command("query", tmp_path, f"INSERT DATA {{ a p b{edges} }}", "--wait=0s")
            assert [db.count("p") for _ in range(3)] == [edges] * 3


def test_snapshots_and_unread_rows_keep_no_writer_out_and_stay_as_they_were(tmp_path):
    with wendb.connect(tmp_path) as db:
        db.load((f"n{node}", "next", "end") for node in range(50_000))
        with db.transaction() as tx:
            tx.insert("a", "next", "end")
            rows_of_transaction = tx.query("next")
        snapshot, rows = db.snapshot(), db.query("next")
        command("load", tmp_path, "-", given="b\tnext\tend\n")
        command("compact", tmp_path)
        assert db.count("next") == 50_002
        assert db.execute("DELETE DATA { b next end }").edges_removed == 1
        db.load((f"m{node}", "next", "end") for node in range(50_000))
        for held in [snapshot.query("next"), rows, rows_of_transaction]:
            assert len(list(held)) == 50_001


def test_during_a_load_connecting_and_reading_go_on_and_writing_waits(tmp_path):
    command("load", tmp_path, "-", given="a\tnext\tb\n")
    with ThreadPoolExecutor() as pool, wendb.connect(tmp_path, wait=120) as patient:
        with loading(tmp_path), wendb.connect(tmp_path, wait=0.05) as hasty:
            for write in [hasty.transaction, hasty.drop_schema, lambda: hasty.load([("c", "d")])]:
                with pytest.raises(wendb.LockedError, match="another writer"):
                    write()
            removal = pool.submit(patient.execute, "DELETE DATA { n7 next n8 }")
            assert hasty.count("next") == 1
        assert removal.result().edges_removed == 1


@pytest.mark.parametrize(
    ("stop", "raised"), [("os.kill(os.getpid(), signal.SIGINT)", "KeyboardInterrupt"), ("db.close()", "ClosedError")]
)
def test_the_wait_for_another_process_can_be_stopped(script, tmp_path, stop, raised):
    code = f"""
        import os, signal, threading, wendb
        db = wendb.connect("db", wait=3600)
        threading.Timer(0.3, lambda: {stop}).start()
        try:
            db.execute("INSERT DATA {{ a p b }}")
        except BaseException as error:
            print(type(error).__name__)
    """
    with loading(tmp_path / "db"):
        assert script(code) == raised


def test_a_connection_that_never_stops_committing_lets_a_load_in(tmp_path):
    with wendb.connect(tmp_path, wait=120) as db, ThreadPoolExecutor() as pool:
        commits = db.execute("INSERT DATA { a wrote 0 }").edges_added
        load = pool.submit(command, "load", tmp_path, "-", given="a\tnext\tb\n")
        while not load.done():
            commits += db.execute("INSERT DATA { a wrote $n }", n=commits).edges_added
        load.result()
        assert (db.count("wrote"), db.count("next")) == (commits, 1)


def test_processes_that_write_in_turn_lose_no_commit(tmp_path):
    code = """
        import sys, wendb
        db = wendb.connect(sys.argv[1], wait=120)
        for _ in range(50):
            with db.transaction() as tx:
                [(value,)] = tx.query("counter value ?n")
                tx.remove("counter", "value", value)
                tx.insert("counter", "value", value + 1)
    """
    with wendb.connect(tmp_path) as db:
        db.execute("INSERT DATA { counter value 0 }")
        counters = [subprocess.Popen([sys.executable, "-c", textwrap.dedent(code), tmp_path]) for _ in range(3)]
        assert [counter.wait(120) for counter in counters] == [0, 0, 0]
        assert list(db.query("counter value ?n")) == [(150,)]


def test_a_child_that_was_forked_during_a_write_does_not_keep_the_lock(script):
    code = """
        import os, subprocess, sys, wendb
        db = wendb.connect("db")
        theirs, ours = os.pipe()
        with db.transaction() as tx:
            tx.insert("a", "p", "b")
            if os.fork() == 0:
                os.close(ours)
                os.read(theirs, 1)
                os._exit(0)
        update = [sys.executable, "-m", "wendb", "query", "db", "INSERT DATA { a p c }"]
        subprocess.run(update, check=True, capture_output=True)
        db.execute("INSERT DATA { a p d }")
        print(db.count("p"))
    """
    assert script(code) == "3"


def test_an_exit_closes_the_writer_of_a_connection_that_is_never_dropped(script, tmp_path):
    script("""
        import ctypes, wendb
        db = wendb.connect("db")
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(db))
        db.execute("INSERT DATA { a p b }")
    """)
    assert (tmp_path / "db/WENDB").read_text().endswith("commits 00000000000000000001\n")
