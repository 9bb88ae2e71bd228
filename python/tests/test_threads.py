"""Closing a database that other threads are using, and the objects that threads share.

What could hang runs in a process of its own.
"""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import wendb

SETTING = """
        import os, signal, threading, time, wendb
        from concurrent.futures import ThreadPoolExecutor

        db = wendb.connect("db", threads=1)
        db.load((f"n{node}", "next", f"n{(node + 1) % 100_000}") for node in range(100_000))
        pool = ThreadPoolExecutor()
        ENDLESS = "SELECT * { ?a next+ ?b FILTER (STRLEN(CONCAT(?a, ?b)) > 99) }"

        def is_held():
            links = [f"/proc/self/fd/{number}" for number in os.listdir("/proc/self/fd")]
            return any(os.path.realpath(link).startswith(str(db.path)) for link in links)

        def begin(work):
            running = pool.submit(work)
            time.sleep(0.3)
            assert not running.done(), running.result()
            return running

        def outcome(running):
            return type(running.exception()).__name__

        assert is_held()
"""


@pytest.mark.parametrize(
    "endless",
    [
        "db.query(ENDLESS)",
        "db.snapshot().query(ENDLESS)",
        "db.transaction().query(ENDLESS)",
        'db.query("COUNT next+ except next{2}")',
        'db.count("next+ except next{2}")',
        'sum(map(len, db.query("next+")))',
        "db.query(\"SELECT * { ?a next+ ?b FILTER (STRENDS(CONCAT(?a, ?b), '00')) }\").__arrow_c_stream__()",
        "db.explain(ENDLESS, analyze=True)",
        "db.bench(ENDLESS)",
        'db.execute("INSERT { ?a far ?b } WHERE " + ENDLESS.removeprefix("SELECT *"))',
        'db.load(("a", "b") for _ in iter(int, 1))',
        'db.apply(wendb.Mapping("(next+ => far);"))',
        '[db.export("all.tsv") for _ in iter(int, 1)]',
        'all(db.validate("type Node { out: next }") for _ in iter(int, 1))',
        'all(db.set_schema("type Node { out: next }") is None for _ in iter(int, 1))',
        'all(db.query("FILT n0 next+ ?x")._repr_html_() for _ in iter(int, 1))',
        "all(db.stats() and db.schema() and db.check('next') for _ in iter(int, 1))",
    ],
)
def test_closing_ends_another_threads_call_and_frees_the_folder(script, endless):
    code = f"""{SETTING}
        running = begin(lambda: {endless})
        db.close()
        print(is_held(), outcome(running), wendb.connect("db", wait=0).count("_"))
    """
    assert script(code) == "False ClosedError 100000"


def test_closing_does_not_wait_for_an_iterable(script):
    code = f"""{SETTING}
        may_go_on = threading.Event()

        def edges():
            yield "a", "b"
            may_go_on.wait()
            yield "c", "d"

        running = begin(lambda: db.load(edges()))
        db.close()
        print(is_held(), wendb.connect("db", wait=0).execute("INSERT DATA {{ e edge f }}").edges_added)
        may_go_on.set()
        print(outcome(running), wendb.connect("db").count("edge"))
    """
    assert script(code).split() == ["False", "1", "ClosedError", "1"]


@pytest.mark.parametrize(
    "endless", ["db.query(ENDLESS)", "db.count(ENDLESS)", 'sum(map(len, db.query("next+")))', "db.transaction()"]
)
def test_a_signals_handler_may_close(script, endless):
    code = f"""{SETTING}
        open_elsewhere = pool.submit(db.transaction).result()
        signal.signal(signal.SIGALRM, lambda *_: db.close())
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        try:
            {endless}
        except wendb.ClosedError:
            print(is_held())
    """
    assert script(code) == "False"


def test_closing_one_of_two_connections_ends_only_its_own_work(script):
    code = f"""{SETTING}
        second, third = wendb.connect("db"), wendb.connect("db")
        transaction = db.transaction()
        transaction.insert("a", "lost", "b")
        rows = third.query("n0 next+ ?x")
        refused = begin(lambda: second.execute("INSERT DATA {{ a refused b }}"))
        stored = begin(lambda: third.execute("INSERT DATA {{ a stored b }}"))
        second.close()
        print(outcome(refused), stored.done())
        db.close()
        print(stored.result().edges_added, len(list(rows)), *sorted(third.stats().labels))
        third.close()
        print(is_held())
    """
    assert script(code).split() == ["ClosedError", "False", "1", "100000", "next", "stored", "False"]


def test_a_transaction_that_closing_cut_short_does_not_end_normally(tmp_path):
    db = wendb.connect(tmp_path)
    with pytest.raises(wendb.ClosedError, match="not stored"), db.transaction() as tx:
        tx.insert("a", "p", "b")
        closer = threading.Thread(target=db.close)
        closer.start()
        closer.join()
    db = wendb.connect(tmp_path)
    with db.transaction() as tx:
        tx.insert("c", "p", "d")
        tx.commit()
        db.close()
    with wendb.connect(tmp_path) as db:
        assert list(db.query("p")) == [("c", "d")]


def write_until_closed(write, enough):
    """Calls `write` with 0, 1 and on, sets `enough` on the way, and gives the number of calls that returned."""
    done = 0
    try:
        while True:
            write(done)
            done += 1
            if done == 5:
                enough.set()
    except wendb.ClosedError:
        return done
    finally:
        enough.set()


def test_exactly_the_commits_that_returned_are_stored(tmp_path):
    db, enough = wendb.connect(tmp_path), threading.Event()

    def write(number):
        with db.transaction() as tx:
            tx.insert(str(threading.get_ident()), "wrote", number)

    with ThreadPoolExecutor(4) as pool:
        writers = [pool.submit(write_until_closed, write, enough) for _ in range(4)]
        enough.wait()
        db.close()
    with wendb.connect(tmp_path, wait=0) as again:
        assert again.count("wrote") == sum(writer.result() for writer in writers)


def test_an_edit_during_another_threads_commit_is_stored_or_refused(db):
    tx, enough = db.transaction(), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        writer = pool.submit(write_until_closed, lambda number: tx.insert("a", "wrote", number), enough)
        enough.wait()
        tx.commit()
    # The edit that fills a batch may be both stored and too late to hear of it.
    assert writer.result() <= db.count("wrote") <= writer.result() + 1


def test_threads_that_share_an_iterator_get_each_row_once(ring):
    rows = iter(ring.query("next{1,40}"))
    with ThreadPoolExecutor(4) as pool:
        found = [row for share in pool.map(list, [rows] * 4) for row in share]
    assert len(found) == len(set(found)) == 200_000


def test_an_iterator_that_has_failed_fails_for_every_reader(ring):
    # The second branch makes too long a string, after the first has given many rows.
    rows = ring.query(
        "SELECT * { { ?a next{1,40} ?b } UNION { ?a next ?b FILTER (CONCAT($long, $long, ?a) = ?b) } }",
        long=wendb.Literal("x" * 2_100_000),
    )
    reading = iter(rows)
    for _ in range(2):
        with pytest.raises(wendb.LimitError):
            list(reading)


def test_threads_that_connect_at_once_share_the_folder(tmp_path):
    together = threading.Barrier(4)

    def connect(_):
        together.wait()
        return wendb.connect(tmp_path / "new", wait=0)

    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(connect, range(4))
    first.execute("INSERT DATA { ann knows bob }")
    assert [other.count("knows") for other in others] == [1, 1, 1]
