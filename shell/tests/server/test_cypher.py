"""The route `/cypher`, and Cypher in the workbench."""

import json

from playwright.sync_api import expect
from workbench_steps import run, start, tab, visit


def send(server, **members):
    return server.request("POST", "/cypher", json.dumps(members), {"Content-Type": "application/json"})


def test_reads_with_parameters(serve, people):
    server = serve(people)
    statement = "MATCH (p)-[:knows]->() WHERE p.age IN $ages RETURN p.name, count(*)"
    assert send(server, query=statement, parameters={"ages": [42, None]}).values() == [["Ann", "2"]]
    assert server.get("/cypher", query="RETURN [1, 'a'] AS x", format="tsv").text == "x\n[1, 'a']\n"
    assert send(server, query="RETURN $x", parameters=[1]).status == 400


def test_writes_need_post_and_the_flag(serve, load):
    db = load("written.tsv", "a\tp\tb\n")
    assert send(serve(db), query="CREATE ()").status == 403
    server = serve(db, "--write")
    assert server.get("/cypher", query="CREATE ()").status == 400
    assert send(server, query="CREATE (:A)").json["effects"]["nodes_created"] == 1
    assert send(server, query="MATCH (a:A) SET a.n = 1 RETURN a.n").values() == [["1"]]
    assert send(server, query="MATCH (a:A) RETURN sum(a.n)").values() == [["1"]]


def test_the_workbench_shows_and_draws_nodes(page, serve, people):
    visit(page, serve(people))
    page.locator("#language").select_option("cypher")
    run(page, "MATCH (p {age: 42})-[k]->(q {age: 7}) RETURN p, k")
    expect(page.get_by_text("({age: 42, name: 'Ann'})")).to_be_visible()
    expect(page.get_by_text("[:knows]", exact=True)).to_be_visible()
    start(page, "MATCH path = ({age: 42})-->({age: 7}) RETURN path")
    tab(page, "Graph")
    expect(page.locator("#answer-picture .caption")).to_have_count(2)
