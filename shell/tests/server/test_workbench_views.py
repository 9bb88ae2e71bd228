"""The workbench's views show the answer, and say when they show less, or something else."""

import itertools
import json

import pytest
from playwright.sync_api import expect
from workbench_steps import run, start, tab, visit

# Firms and people are both `in` something, and people are `in` two types. Only firms have a `type`.
PLACES = """
@prefix : <http://example.org/> .
:firm1 a :Firm ; :in :land1 . :firm2 a :Firm ; :in :land2 .
:person1 :in :town1 ; :knows :person2 . :person2 :in :town1, :land1 ; :knows :person3 . :person3 :in :town2 .
:town1 :in :land1 ; :mayor :person1 . :town2 :in :land2 ; :mayor :person3 .
"""


@pytest.fixture
def places(load):
    return load("places.ttl", PLACES)


def picture(server, statement, **parameters):
    return server.post("/workbench/picture", query=statement, **parameters).json


@pytest.mark.parametrize(
    ("statement", "answer"),
    [
        ("COUNT ?a knows ?b", "3"),
        ("ASK { ?a knows ?b }", "Yes."),
        (":ann knows+ :eve", "Yes."),
        ("SELECT ?age { ?a age ?age }", "42"),
        ("SELECT ?a (COUNT(*) AS ?n) { ?a knows ?b } GROUP BY ?a", "2"),
    ],
)
def test_an_answer_of_values_is_seen_at_first(page, serve, people, statement, answer):
    visit(page, serve(people))
    start(page, statement)
    expect(page.locator("#table")).to_be_visible()
    expect(page.locator("#table")).to_contain_text(answer)


def test_a_graph_that_was_chosen_stays_only_while_there_is_something_to_draw(page, serve, people):
    visit(page, serve(people))
    tab(page, "Graph")
    start(page, "SELECT * { ?a knows ?b }")
    expect(page.locator("#graph .size")).to_have_text("3 nodes, 3 edges")
    expect(page.locator("#graph")).to_be_visible()
    for statement in ["SELECT ?age { ?a age ?age }", "COUNT knows"]:
        start(page, statement)
        expect(page.locator("#table td").first).to_be_visible()
        tab(page, "Graph")
        expect(page.locator("#graph .notice")).to_contain_text("no node of the graph to draw")


def test_an_edge_that_many_starts_share_counts_once(serve, load):
    # The 100 starts of this chain have 5,050 edges between them.
    server = serve(load("chain.tsv", "".join(f"n{node}\tup\tn{node + 1}\n" for node in range(100))))
    whole = picture(server, "?a up+ n100")
    assert (len(whole["nodes"]), len(whole["edges"]), len(whole["parts"]), whole["notice"]) == (101, 100, 100, "")
    part = picture(server, "?a up{1,3} ?b", limit=30)
    assert len(part["edges"]) == 30 and "its first 30 edges" in part["notice"]


def test_a_picture_of_some_rows_says_so(serve, ring):
    server = serve(ring)
    cut = picture(server, "SELECT ?a { ?a next ?b }")
    assert len(cut["nodes"]) == 300 and "the nodes of its first 300 rows" in cut["notice"]
    assert picture(server, "SELECT ?a { ?a next ?b } LIMIT 300")["notice"] == ""


def test_a_table_that_is_cut_says_so_after_a_visit_to_another_view(page, serve, ring):
    visit(page, serve(ring))
    run(page, "?a next{1,6} ?b")
    expect(page.locator("#cut")).to_contain_text("its first 100,000 rows", timeout=30000)
    tab(page, "Plan")
    expect(page.locator("#untyped-plan")).to_contain_text("next")
    expect(page.locator("#cut")).to_be_hidden()
    tab(page, "Table")
    expect(page.locator("#cut")).to_contain_text("its first 100,000 rows")
    expect(page.locator("#status")).to_contain_text("The first 100,000 rows")


@pytest.mark.parametrize(
    "statement",
    [
        "PREFIX e: <http://example.org/>\ne:bob e:knows ?x",
        "# Whom does Bob know?\nBASE <http://example.org/> <bob> <knows> ?x ;",
    ],
)
def test_a_bare_path_after_a_prologue_is_drawn_with_its_edges(serve, people, statement):
    drawn = picture(serve(people), statement)
    assert (len(drawn["nodes"]), len(drawn["edges"])) == (2, 1)


def test_a_click_in_the_schema_keeps_to_the_types_that_were_clicked(page, serve, places):
    visit(page, serve(places))
    tab(page, "Schema")
    page.get_by_label("The type to start from").select_option("Firm")
    page.locator("#steps").get_by_role("button", name="in → Land, 2").click()
    expect(page.locator("#statement")).to_have_value("?from [rdf:type = :Firm]/:in ?to")
    page.locator("#run").click()
    expect(page.locator("#status")).to_contain_text("2 rows")


def assert_each_link_gives_its_edges(server):
    for link, is_backward in itertools.product(server.get("/workbench/overview").json["links"], [False, True]):
        first, end = (link["target"], link["source"]) if is_backward else (link["source"], link["target"])
        steps = [{"label": link["label"], "isBackward": is_backward, "end": end}]
        path = server.post("/workbench/path", start=first, steps=json.dumps(steps)).json
        assert path["inexactTypes"] == [], link
        assert server.get("/query", query=f"COUNT {path['query']}").values() == [[str(link["edges"])]], path


def test_each_link_of_the_schema_gives_as_many_rows_as_it_says(serve, places, rivers):
    for db in [places, rivers]:
        assert_each_link_gives_its_edges(serve(db))


def test_declared_types_are_asked_for_by_name(serve, load, wendb, tmp_path):
    db = load("pets.tsv", "source\tlabel\ttarget\nann\thas\trex\nbob\thas\tcar1\nrex\tbarksAt\tcar1\n")
    (tmp_path / "pets.schema").write_text(
        "type Owner { in: () out: has }\ntype Dog { in: has out: barksAt }\ntype Car { in: has, barksAt out: () }"
    )
    assert wendb("schema", db, "--set", tmp_path / "pets.schema").returncode == 0
    server = serve(db)
    steps = json.dumps([{"label": "has", "isBackward": False, "end": "Dog"}])
    assert server.post("/workbench/path", start="Owner", steps=steps).json["query"] == "?from has/[is Dog] ?to"
    assert_each_link_gives_its_edges(server)


def test_the_schema_says_when_no_test_tells_the_types_apart(page, serve, load):
    visit(page, serve(load("codes.ttl", '<a> <code> 1, "one" ; <next> <b> .')))
    tab(page, "Schema")
    page.locator("#steps").get_by_role("button", name="code").first.click()
    expect(page.locator("#steps")).to_contain_text("matches other types too")


@pytest.mark.parametrize(
    ("typed", "untyped", "verdict"),
    [
        ([0.02], [0.09], "There is no clear difference"),
        ([10, 10, 10, 45], [30], "There is no clear difference"),
        ([10, 11, 10], [30], "Typed is 3.0 times as fast"),
    ],
)
def test_only_a_clear_difference_has_a_winner(page, serve, rivers, typed, untyped, verdict):
    times = {False: itertools.cycle(typed), True: itertools.cycle(untyped)}

    def answer(route):
        milliseconds = next(times["untyped=true" in route.request.post_data])
        route.fulfill(json={"milliseconds": milliseconds, "rows": 1, "edgesRead": 1})

    page.route("**/workbench/timing", answer)
    visit(page, serve(rivers))
    run(page, "Inn flowsInto ?b", "Plan")
    page.locator("#compare").click()
    expect(page.locator("#verdict")).to_contain_text(verdict)


def test_an_answer_is_marked_as_old_once_the_statement_is_edited(page, serve, rivers):
    visit(page, serve(rivers))
    run(page, "Inn flowsInto ?b")
    for statement, is_old in [("Inn flowsInto+ ?b", True), ("Inn flowsInto ?b", False)]:
        page.locator("#statement").fill(statement)
        expect(page.locator("#old")).to_be_visible(visible=is_old)
        expect(page.locator("#download")).to_have_text("Download old answer" if is_old else "Download")


def test_two_tabs_share_one_history(page, serve, rivers):
    server = serve(rivers)
    other = page.context.new_page()
    for opened in [page, other]:
        visit(opened, server)
    start(page, "Inn flowsInto ?b")
    start(other, "Isar flowsInto ?b")
    both = ["Isar flowsInto ?b", "Inn flowsInto ?b"]
    expect(page.locator("#history li")).to_have_text(both)
    page.reload()
    expect(page.locator("#history li")).to_have_text(both)


def test_a_download_says_how_it_ended(page, serve, ring, torrent, endless):
    visit(page, serve(ring, "--timeout=2s"))
    # The second fails after many rows, and the third before its first.
    for statement, end in [("n0 next ?x", "The whole answer"), (torrent, "timed out"), (endless, "timed out")]:
        run(page, statement, "Plan")
        page.locator("#download").click()
        expect(page.locator("#downloads")).to_contain_text(end, timeout=30000)
