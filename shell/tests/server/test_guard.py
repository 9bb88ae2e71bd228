"""Who is let in. Every server here listens on loopback."""

import base64

ASK = "ASK { ?s ?p ?o }"
CLEAR = "CLEAR ALL"
TOKEN = "a-long-secret"


def test_it_is_read_only_by_default(serve, people):
    server = serve(people)
    assert server.url.startswith("http://127.0.0.1:")
    for path in ["/sparql", "/query"]:
        reply = server.post(path, update=CLEAR)
        assert reply.status == 403 and "--write" in reply.text
    assert server.get(query=ASK).json["boolean"]


def test_only_an_update_writes(serve, people):
    server = serve(people, "--write")
    routes = ["rows", "picture", "node", "timing", "download"]
    for path in ["/sparql", "/query", "/check", "/explain", *(f"/workbench/{route}" for route in routes)]:
        assert server.get(path, query=CLEAR, analyze="true", format="csv").status == 400, path
    assert server.get(query=ASK).json["boolean"]


def test_it_refuses_to_start_open_to_strangers(wendb, tmp_path):
    # There is no database either, so that it cannot serve even if the check were missing.
    absent = tmp_path / "file"
    absent.write_text("")
    for flags, words in [
        (["--host", "0.0.0.0"], "needs a token"),
        (["--host", "0.0.0.0", "--token", ""], "8 or more"),
        (["--write", "--cors", "*"], "every web page"),
        (["--cors", "example.org"], "scheme"),
    ]:
        done = wendb("serve", absent, "--port=0", *flags)
        assert (done.returncode, words in done.stderr) == (2, True), done.stderr


def test_a_port_in_use_is_a_clear_error(serve, people, wendb):
    done = wendb("serve", people, f"--port={serve(people).address[1]}")
    assert done.returncode == 2 and "--port 0" in done.stderr


def test_a_foreign_host_is_refused(serve, people):
    server = serve(people, "--allow-host", "Graph.Example")
    for host in ["localhost", "LOCALHOST:80", "127.0.0.1:9", "[::1]:7387", "graph.example"]:
        assert server.get(query=ASK, headers={"Host": host}).status == 200, host
    for host in ["site.example", "localhost.site.example", "127.0.0.1.site.example:7387", "192.0.2.1"]:
        assert server.get(query=ASK, headers={"Host": host}).status == 403, host
        assert server.get("/", headers={"Host": host}).status == 403, host
    assert b" 400 " in server.send("GET / HTTP/1.1\r\n\r\n").recv(20)


def test_a_foreign_origin_is_refused(serve, people):
    server = serve(people, "--write")
    for headers in [
        {"Origin": "http://site.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ]:
        for reply in [server.get(query=ASK, headers=headers), server.post(update=CLEAR, headers=headers)]:
            assert reply.status == 403 and "Access-Control-Allow-Origin" not in reply.headers, headers
    assert server.get(query=ASK, headers={"Origin": server.url.rstrip("/")}).json["boolean"]
    assert server.get("/", headers={"Sec-Fetch-Site": "cross-site"}).status == 200


def test_cors_lets_in_the_origin_that_is_named(serve, people):
    server = serve(people, "--cors", "https://app.example/", "--token", TOKEN)
    friend = {"Origin": "https://app.example", "Sec-Fetch-Site": "cross-site"}
    asked = server.request("OPTIONS", "/sparql", None, friend)
    assert asked.status == 200 and "Authorization" in asked.headers["Access-Control-Allow-Headers"]
    reply = server.get(query=ASK, headers=friend | {"Authorization": f"Bearer {TOKEN}"})
    assert reply.json["boolean"] and reply.headers["Access-Control-Allow-Origin"] == "https://app.example"
    assert server.get(query=ASK, headers=friend).status == 401
    assert server.request("OPTIONS", "/sparql", None, {"Origin": "http://app.example"}).status == 403


def test_a_token_is_a_bearer_token_or_a_password(serve, people):
    server = serve(people, "--token", TOKEN)

    def basic(pair):
        return "Basic " + base64.b64encode(pair.encode()).decode()

    for given in [f"Bearer {TOKEN}", f"bearer {TOKEN}", basic(f"anyone:{TOKEN}")]:
        assert server.get(query=ASK, headers={"Authorization": given}).status == 200
    for given in ["", "Bearer", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}x", TOKEN, basic(f"{TOKEN}:"), "Basic !"]:
        for path in ["/sparql", "/", "/workbench/overview"]:
            assert server.get(path, headers={"Authorization": given}).status == 401


def test_no_statement_reads_a_file_or_the_network(serve, people):
    server = serve(people, "--write")
    file = (people.parent / "people.ttl").as_uri()
    assert server.post(update=CLEAR).status == 200
    for reply, word in [
        (server.post(update=f"LOAD <{file}>"), "LOAD"),
        (server.get(query=f"SELECT * FROM <{file}> {{ ?s ?p ?o }}"), "FROM"),
        (server.get(query=f"SELECT * {{ SERVICE <{server.url}sparql> {{ ?s ?p ?o }} }}"), "SERVICE"),
    ]:
        assert reply.status == 400 and word in reply.text.splitlines()[0], reply.text
    assert not server.get(query=ASK).json["boolean"]
