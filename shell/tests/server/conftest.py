"""Servers on loopback, and a browser to look at them. `scripts/test-server.sh` runs these tests."""

import http.client
import json
import os
import shutil
import socket
import subprocess
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pytest
from playwright.sync_api import sync_playwright

WENDB = Path(os.environ["WENDB"]).resolve()
ROOT = Path(__file__).parents[3]

PEOPLE = """
@prefix : <http://example.org/> .
:ann :knows :bob, :eve ; :name "Ann"@en ; :age 42 .
:bob :knows :eve ; :name "B\\"ob, <b>\\n&\\tZoë" ; :age 7 .
"""


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self):
        assert self.status == 200, self.text
        return json.loads(self.text)

    def values(self):
        return [[cell["value"] for cell in row.values()] for row in self.json["results"]["bindings"]]


class Server:
    def __init__(self, db, *flags):
        self.db = db
        self.process = subprocess.Popen([WENDB, "serve", db, "--port=0", *flags], stdout=subprocess.PIPE, text=True)
        self.url = self.process.stdout.readline().strip()
        self.address = ("127.0.0.1", urlsplit(self.url).port)

    def connect(self):
        return http.client.HTTPConnection(*self.address, timeout=60)

    def request(self, method, path, body=None, headers=None):
        connection = self.connect()
        connection.request(method, path, body, headers or {})
        reply = connection.getresponse()
        return Reply(reply.status, reply.headers, reply.read().decode())

    def get(self, path="/sparql", headers=None, **parameters):
        return self.request("GET", f"{path}?{urlencode(parameters, doseq=True)}".rstrip("?"), None, headers)

    def post(self, path="/sparql", headers=None, **parameters):
        form = {"Content-Type": "application/x-www-form-urlencoded"}
        return self.request("POST", path, urlencode(parameters, doseq=True), form | (headers or {}))

    def send(self, text):
        """A socket on which `text` has been sent, and nothing read."""
        opened = socket.create_connection(self.address, timeout=60)
        opened.sendall(text.encode())
        return opened

    def begin(self, query, version="1.1", **parameters):
        """The same for a native query."""
        path = f"/query?{urlencode({'query': query, **parameters})}"
        return self.send(f"GET {path} HTTP/{version}\r\nHost: localhost\r\n\r\n")

    def stop(self):
        self.process.terminate()
        assert self.process.wait(60) == 0


@pytest.fixture(scope="session")
def wendb():
    def run(*arguments):
        return subprocess.run([WENDB, *arguments], capture_output=True, text=True, timeout=120)

    return run


@pytest.fixture(scope="session")
def load(wendb, tmp_path_factory):
    """Makes a database of a file, or of some text that has a file's name."""

    def load(file, text=None):
        folder = tmp_path_factory.mktemp("graph")
        if text is not None:
            file = folder / file
            file.write_text(text)
        done = wendb("load", folder / "graph.db", file)
        assert done.returncode == 0, done.stderr
        return folder / "graph.db"

    return load


@pytest.fixture
def serve():
    servers = []

    def serve(db, *flags):
        servers.append(Server(db, *flags))
        return servers[-1]

    yield serve
    for server in servers:
        server.stop()


@pytest.fixture
def people(load):
    return load("people.ttl", PEOPLE)


@pytest.fixture(scope="session")
def rivers(load):
    return load(ROOT / "samples/rivers.tsv")


@pytest.fixture(scope="session")
def ring(load):
    """Its closure has 400 million rows."""
    return load("ring.tsv", "".join(f"n{node}\tnext\tn{(node + 1) % 20000}\n" for node in range(20000)))


@pytest.fixture(scope="session")
def endless():
    """A native query on the ring that would work for days, and gives no row until then."""
    return "SELECT (SUM(STRLEN(CONCAT(STR(?a), STR(?b), STR(?c)))) AS ?n) { ?a next ?x . ?b next ?y . ?c next ?z }"


@pytest.fixture(scope="session")
def torrent():
    """A native query on the ring with 400 million rows, of which the first come at once."""
    return "SELECT * { ?a next ?x . ?b next ?y }"


@pytest.fixture(scope="session")
def suites():
    if not os.environ.get("WENDB_SUITES"):
        pytest.skip("needs WENDB_SUITES")
    return Path(os.environ["WENDB_SUITES"]).resolve()


@pytest.fixture(scope="session")
def air_routes(load, suites):
    return load(suites / "data/air-routes")


@pytest.fixture(scope="session")
def brick(load, suites):
    return load(suites / "data/brick/Brick.ttl")


@pytest.fixture(scope="session")
def browser():
    if not os.environ.get("WENDB_BROWSER"):
        pytest.skip("needs WENDB_BROWSER")
    program = shutil.which(os.environ["WENDB_BROWSER"])
    assert program, "WENDB_BROWSER names no program"
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=offline)


@pytest.fixture
def page(browser):
    """A test fails if a script throws, opens a dialogue, or is stopped by the content security policy."""
    context = browser.new_context(
        viewport={"width": 1280, "height": 900}, permissions=["clipboard-read", "clipboard-write"]
    )
    page = context.new_page()
    page.faults = []
    page.on("pageerror", lambda error: page.faults.append(error))
    page.on("dialog", lambda dialog: (page.faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda line: "Content Security Policy" in line.text and page.faults.append(line.text))
    yield page
    context.close()
    assert page.faults == []
