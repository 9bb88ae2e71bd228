"""The throughput of `wendb serve` on loopback, and its memory under a mixed load.

Usage: serving.py WENDB SHOP.tsv
"""

import http.client
import json
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlencode, urlsplit

from common import Wendb, figure, print_header, print_row

CLIENTS = 64
ROUNDS = 4
ROUND_SECONDS = 10

POINT = "SELECT ?x {{ <customer{}> <follows> ?x }}"
HEAVY = "SELECT (COUNT(*) AS ?n) {{ <customer{}> <follows>+ ?x }}"
INCREMENT = "DELETE { <c> <is> ?n } INSERT { <c> <is> ?m } WHERE { <c> <is> ?n BIND (?n + 1 AS ?m) }"


class Client:
    def __init__(self, url: str) -> None:
        self.connection = http.client.HTTPConnection(urlsplit(url).netloc)

    def send(self, **parameters: str) -> bytes:
        form = {"Content-Type": "application/x-www-form-urlencoded"}
        self.connection.request("POST", "/sparql", urlencode(parameters), form)
        reply = self.connection.getresponse()
        body = reply.read()
        if reply.status != 200:
            raise SystemExit(f"{reply.status}: {body!r}")
        return body

    def values(self, query: str) -> list[str]:
        rows = json.loads(self.send(query=query))["results"]["bindings"]
        return sorted(cell["value"] for row in rows for cell in row.values())


def point_queries(url: str) -> None:
    print_header("One point query, by wrk", "Requests a second")
    target = f"{url}sparql?{urlencode({'query': POINT.format(1)})}"
    for connections in [1, CLIENTS]:
        report = subprocess.check_output(["wrk", "-t1", f"-c{connections}", "-d5s", target], text=True)
        rate = re.search(r"Requests/sec:\s*(\S+)", report)
        if not rate or "Non-2xx" in report or "errors" in report:
            raise SystemExit(report)
        print_row(f"{connections} at a time", figure(float(rate[1])))


def resident_megabytes(process: int) -> float:
    status = Path(f"/proc/{process}/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) / 1e3


def mixed(url: str, process: int) -> None:
    """Fails if an answer differs from the one that an idle server gave, or an update is lost."""
    Client(url).send(update="INSERT DATA { <c> <is> 0 }")
    queries = {"point": [POINT.format(n) for n in range(200)], "heavy": [HEAVY.format(n) for n in range(10)]}
    expected = {query: Client(url).values(query) for group in queries.values() for query in group}
    times: dict[str, list[float]] = defaultdict(list)

    def run(seed: int) -> None:
        rng = random.Random(seed)
        client = Client(url)
        end = time.perf_counter() + ROUND_SECONDS
        while (began := time.perf_counter()) < end:
            [kind] = rng.choices(["point", "heavy", "update"], [94, 5, 1])
            if kind == "update":
                client.send(update=INCREMENT)
            elif client.values(query := rng.choice(queries[kind])) != expected[query]:
                raise SystemExit(f"a wrong answer to {query}")
            times[kind].append(1000 * (time.perf_counter() - began))

    memory = []
    began = time.perf_counter()
    for _ in range(ROUNDS):
        with ThreadPoolExecutor(CLIENTS) as pool:
            clients = pool.map(run, range(CLIENTS))
            time.sleep(0.9 * ROUND_SECONDS)
            memory.append(resident_megabytes(process))
            list(clients)
    seconds = time.perf_counter() - began
    if Client(url).values("SELECT ?n { <c> <is> ?n }") != [str(len(times["update"]))]:
        raise SystemExit("an update was lost")
    print_header(f"{CLIENTS} clients, mixed", "Requests a second", "Median, ms", "99th percentile, ms")
    for kind, taken in sorted(times.items()):
        row = [len(taken) / seconds, statistics.median(taken), statistics.quantiles(taken, n=100)[-1]]
        print_row(kind, *map(figure, row))
    print(f"\nResident memory in each round, MB: {', '.join(map(figure, memory))}")


def main(binary: str, edges: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        db = Wendb(binary, Path(folder), [edges])
        with subprocess.Popen(
            [binary, "serve", db.path, "--port=0", "--write"], stdout=subprocess.PIPE, text=True
        ) as server:
            try:
                assert server.stdout
                url = server.stdout.readline().strip()
                point_queries(url)
                mixed(url, server.pid)
            finally:
                server.terminate()


if __name__ == "__main__":
    main(*sys.argv[1:])
