"""Streams, limits, slow clients and stopping."""

import http.client
import random
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

POINT = "n0 next ?x"


def until(condition):
    """Fails if `condition` never comes true."""
    for _ in range(600):
        if condition():
            return
        time.sleep(0.05)
    raise AssertionError("it never happened")


def is_full(server):
    return server.get("/query", query=POINT).status == 503


@pytest.mark.parametrize("format", ["json", "xml", "csv", "tsv"])
def test_an_error_in_mid_stream_is_no_whole_answer(serve, ring, torrent, format):
    reply = http.client.HTTPResponse(serve(ring).begin(torrent, format=format, timeout="2s"))
    reply.begin()
    assert reply.status == 200 and len(reply.read(10000)) == 10000
    with pytest.raises(http.client.IncompleteRead) as broken:
        reply.read()
    assert broken.value.partial.splitlines()[-1].startswith(b'"<ERROR: this answer is incomplete')


def test_a_timeout_before_the_first_row_has_a_status(serve, ring, endless):
    reply = serve(ring, "--timeout=200ms").get("/query", query=endless, timeout="1h")
    assert reply.status == 503 and "200ms" in reply.text.replace(" ", "")


def test_a_query_is_held_to_its_share_of_the_memory(serve, ring):
    server = serve(ring, "--memory=16M")
    reply = server.get("/workbench/picture", query="FULL n0 (next{1,60})+ ?x")
    assert reply.status == 503 and "memory" in reply.text, reply.text[:200]
    # Outside a server it would have 8 MiB. Alone in one, it has a quarter of that and a 128th.
    assert "2112 KiB" in reply.text
    assert server.get("/query", query=POINT).values() == [["n1"]]


def test_a_full_server_refuses_and_a_hang_up_frees_its_place(serve, ring, endless):
    server = serve(ring, "--max-queries=1", "--timeout=1h")
    with server.begin(endless):
        until(lambda: is_full(server))
        reply = server.get("/query", query=POINT)
        assert reply.headers["Retry-After"] == "1" and "--max-queries" in reply.text
        assert server.get("/").status == 200
    until(lambda: not is_full(server))


def test_slow_clients_keep_nobody_out(serve, ring):
    server = serve(ring, "--max-queries=2", "--timeout=1h")
    form = "Host: localhost\r\nContent-Type: application/sparql-query\r\nContent-Length: 100"
    idle = [server.send("GET /spar") for _ in range(100)]
    idle += [server.send(f"POST /sparql HTTP/1.1\r\n{form}\r\n\r\nASK") for _ in range(100)]
    unread = [server.begin("next+") for _ in range(2)]
    assert all(b" 200 " in opened.recv(20) for opened in unread)
    # Were they not made to give way, these would hold both places for half a minute.
    assert any(not is_full(server) for _ in range(5))


def test_a_large_body_is_refused(serve, people):
    server = serve(people, "--max-body=1M")
    direct = {"Content-Type": "application/sparql-query"}
    assert server.request("POST", "/sparql", "ASK {}" + " " * 900_000, direct).json["boolean"]
    for body in [b" " * 5_000_000, iter([b" " * 50_000] * 100)]:
        reply = server.request("POST", "/sparql", body, direct)
        assert reply.status == 413 and "--max-body" in reply.text
    assert server.get(query="ASK {}" + " " * 70_000).status == 414


def test_deep_nesting_is_refused(serve, people):
    server = serve(people)
    for path in ["/sparql", "/query", "/check", "/explain", "/workbench/kind", "/workbench/picture"]:
        for query in ["ASK " + "{" * 200_000, "ASK { FILTER (" + "(" * 200_000, "(" * 200_000]:
            assert server.post(path, query=query).status == 400, path
    assert server.post("/workbench/complete", query="(" * 200_000).status in (200, 400)


def test_sigterm_finishes_the_update_in_hand_and_cancels_queries(serve, load, wendb, endless):
    db = load("ring.tsv", "".join(f"n{node}\tnext\tn{(node + 1) % 1200}\n" for node in range(1200)))
    server = serve(db, "--write", "--max-queries=2")
    with ThreadPoolExecutor() as pool:
        query = pool.submit(server.get, "/query", query=endless)
        update = pool.submit(server.post, "/query", update="INSERT { ?a to ?b } WHERE { ?a next+ ?b }")

        # A request that is kept waiting shows that both are running.
        def both_run():
            with server.begin(POINT) as probe:
                probe.settimeout(0.2)
                try:
                    return not probe.recv(1)
                except TimeoutError:
                    return True

        until(both_run)
        server.stop()
        assert update.result().json["edgesAdded"] == 1_440_000
        assert query.result().status == 503 and "stopping" in query.result().text
    assert wendb("query", db, "COUNT to").stdout.split() == ["count", "1440000"]
    assert wendb("verify", db).returncode == 0


def test_64_clients_get_right_answers_and_lose_no_update(serve, load):
    size = 300
    server = serve(load("ring.tsv", "".join(f"n{n}\tnext\tn{(n + 1) % size}\n" for n in range(size))), "--write")
    assert server.post(update="INSERT DATA { <a> <has> 0 . <b> <has> 0 }").status == 200
    transfer = """
        DELETE { <a> <has> ?a . <b> <has> ?b } INSERT { <a> <has> ?more . <b> <has> ?less }
        WHERE { <a> <has> ?a . <b> <has> ?b BIND (?a + 1 AS ?more) BIND (?b - 1 AS ?less) }"""

    def client(seed):
        rng = random.Random(seed)
        updates = 0
        for kind in rng.choices(["point", "heavy", "sum", "update"], [10, 1, 3, 3], k=25):
            node = rng.randrange(size)
            if kind == "point":
                assert server.get(query=f"SELECT ?x {{ <n{node}> <next> ?x }}").values() == [[f"n{(node + 1) % size}"]]
            elif kind == "heavy":
                lines = server.get(query="SELECT * { ?a <next>+ ?b }", format="csv").text.splitlines()
                assert len(lines) == len(set(lines)) == size * size + 1
            elif kind == "sum":
                assert server.get(query="SELECT (SUM(?n) AS ?s) (COUNT(*) AS ?c) { ?x <has> ?n }").values() == [
                    ["0", "2"]
                ]
            else:
                assert server.post(update=transfer).json["edgesAdded"] == 2
                updates += 1
        return updates

    with ThreadPoolExecutor(64) as pool:
        updates = sum(pool.map(client, range(64)))
    assert updates > 200
    assert server.get(query="SELECT ?n { <a> <has> ?n }").values() == [[str(updates)]]
