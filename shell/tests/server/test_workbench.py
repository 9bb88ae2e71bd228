"""The workbench, in a browser."""

import re
from urllib.parse import urlencode

from playwright.sync_api import expect
from workbench_steps import run, tab, visit

MARKUP = "<img src=x onerror=alert(1)>"


def test_the_first_screen_has_examples_that_all_give_an_answer(page, serve, air_routes, brick):
    for db in [air_routes, brick]:
        server = serve(db)
        visit(page, server)
        assert page.locator("#examples li").count() >= 5
        for example in server.get("/workbench/overview").json["examples"]:
            assert server.get("/query", query=example["query"], format="json").values(), example
        page.get_by_role("button", name="Some properties").click()
        expect(page.locator("#status")).to_contain_text("100 rows")


def test_completion_offers_what_the_types_allow(page, serve, air_routes):
    visit(page, serve(air_routes))
    field = page.locator("#statement")
    field.fill("")
    field.press_sequentially("?a ^contains/co")
    offered = page.locator("#completions li")
    # Only an airport has a `country`, and nothing that contains another node is one.
    expect(offered.filter(has_text="code")).to_be_visible()
    expect(offered.filter(has_text=re.compile("^country$"))).to_have_count(0)
    field.press_sequentially("nta")
    expect(offered).to_have_text(["contains"])
    expect(offered).to_be_visible()
    page.keyboard.press("Tab")
    expect(field).to_have_value("?a ^contains/contains")


def test_the_step_that_cannot_match_is_underlined_and_repaired(page, serve, air_routes):
    visit(page, serve(air_routes))
    field = page.locator("#statement")
    field.fill("?éß route/contains ?b")
    expect(page.locator("#marks mark")).to_have_text("contains")
    expect(page.locator("#messages")).to_contain_text("has no `contains` edge")
    page.locator("#messages button").first.click()
    expect(field).to_have_value("?éß route/^contains ?b")
    expect(page.locator("#messages")).to_contain_text("?b: Co")
    expect(page.locator("#marks mark")).to_have_count(0)


def test_clicking_along_the_schema_builds_a_path(page, serve, air_routes):
    visit(page, serve(air_routes))
    tab(page, "Schema")
    expect(page.locator("#schema .caption", has_text="Airport (3,504)")).to_be_visible()
    page.locator("#schema .label", has_text="route (50,637)").click()
    page.locator("#schema .label", has_text="contains").first.click()
    page.locator("#steps").get_by_role("button", name="desc").click()
    expect(page.locator("#statement")).to_have_value(re.compile(r"\?from route/\^contains/\[.*\]/desc \?to"))
    page.locator("#run").click()
    expect(page.locator("#table th")).to_have_text(["", "from", "to"])


def test_a_long_table_has_few_elements_and_downloads_whole(page, serve, ring):
    visit(page, serve(ring))
    run(page, "?a next{1,6} ?b")
    expect(page.locator("#status")).to_contain_text("The first 100,000 rows", timeout=30000)
    page.locator("#table").evaluate("table => table.scrollTo(0, table.scrollHeight)")
    expect(page.locator("#table tbody tr").last).to_contain_text("100,000")
    expect(page.locator("#table tbody tr").last).to_be_in_viewport()
    assert page.locator("#table tr").count() < 80
    with page.expect_download() as download:
        page.locator("#download").click()
    assert len(download.value.path().read_text().splitlines()) == 120_001


def test_a_node_shows_its_properties_and_expands(page, serve, air_routes):
    visit(page, serve(air_routes))
    run(page, 'SELECT ?a { ?a code "WLG" }', "Graph")
    expect(page.locator("#graph .size")).to_have_text("1 node, 0 edges")
    page.locator("#graph .caption", has_text="WLG").click()
    expect(page.locator("#node dl")).to_contain_text("Wellington")
    page.locator("#node h3", has_text="→ route").get_by_role("button").click()
    expect(page.locator("#graph .caption", has_text="AKL")).to_be_visible()


def test_plans_stand_side_by_side(page, serve, brick):
    visit(page, serve(brick))
    run(page, "brick:Sensor ^rdfs:subClassOf+/(rdfs:label|rdf:rest) ?name", "Plan")
    expect(page.locator("#typed-plan mark")).to_contain_text("rdf:rest")
    expect(page.locator("#untyped-plan")).to_contain_text("not used")
    page.locator("#compare").click()
    for mode in ["typed", "untyped"]:
        expect(page.locator(f"#{mode}-time")).to_contain_text("300 rows")
    expect(page.locator("#verdict")).to_contain_text("warm")


def test_cancel_frees_the_server(page, serve, ring, endless):
    server = serve(ring, "--max-queries=1", "--timeout=1h")
    visit(page, server)
    tab(page, "Table")
    with page.expect_request(lambda request: request.url.endswith("/rows") and "SUM" in request.post_data):
        run(page, endless)
    assert server.get("/query", query="n0 next ?x").status == 503
    page.locator("#cancel").click()
    expect(page.locator("#status")).to_have_text("Cancelled.")
    assert server.get("/query", query="n0 next ?x").status == 200


def test_a_link_and_the_history_bring_a_query_back(page, serve, rivers):
    server = serve(rivers)
    visit(page, server)
    page.locator("#language").select_option("sparql")
    run(page, "SELECT ?x { <Salzach> <flowsInto>+ ?x }")
    page.locator("#link").click()
    expect(page.locator("#status")).to_contain_text("copied")
    link = page.evaluate("navigator.clipboard.readText()")
    page.goto("about:blank")
    page.goto(link)
    expect(page.locator("#status")).to_contain_text("3 rows")
    expect(page.locator("#language")).to_have_value("sparql")
    visit(page, server)
    page.locator("#history button").click()
    expect(page.locator("#table")).to_contain_text("BlackSea")


def test_a_link_never_runs_an_update(page, serve, tmp_path):
    server = serve(tmp_path / "new.db", "--write")
    page.goto(f"{server.url}#{urlencode({'query': 'INSERT DATA { a b c }'})}")
    expect(page.locator("#status")).to_contain_text("Press Run")
    assert not server.get(query="ASK { ?s ?p ?o }").json["boolean"]
    page.locator("#run").click()
    expect(page.locator("#status")).to_contain_text("Added 1 edge")
    expect(page.locator("#database")).to_contain_text("2 nodes, 1 edge")


def test_markup_and_formulas_stay_text_everywhere(page, serve, load):
    edges = [(MARKUP, "<b>to</b>", "b"), ("b", "<b>to</b>", "=1+1"), ("b", "name", f"<i>{MARKUP}")]
    server = serve(
        load("edges.tsv", "".join("\t".join(edge) + "\n" for edge in [("source", "label", "target"), *edges]))
    )
    assert "script-src 'self';" in server.get("/").headers["Content-Security-Policy"]
    visit(page, server)
    run(page, "SELECT * { ?s ?p ?o }")
    page.locator("#table button", has_text="<i><img").first.click()
    expect(page.locator("#node h2")).to_contain_text("onerror")
    for view in ["Graph", "Schema"]:
        tab(page, view)
        expect(page.locator(f"#{view.lower()} .label", has_text="/b").first).to_be_visible()
    page.locator("#statement").fill(f'"{MARKUP}" name ?b')
    expect(page.locator("#marks mark")).to_contain_text(MARKUP)
    expect(page.locator("img, b, i:not(.legend i)")).to_have_count(0)
    with page.expect_download() as download:
        page.locator("#download").click()
    assert ",'=1+1" in download.value.path().read_text()


def test_it_works_by_keyboard(page, serve, rivers):
    visit(page, serve(rivers))
    press = page.keyboard.press
    press("Control+a")
    page.keyboard.insert_text("Salzach flowsIntoo+ ?x")
    expect(page.locator("#messages button").first).to_be_enabled()
    press("Control+.")
    press("Control+Enter")
    expect(page.locator("#graph .size")).to_have_text("4 nodes, 3 edges")
    press("Escape")
    for _ in range(10):
        press("Tab")
        if page.evaluate("document.activeElement.role") == "tab":
            break
    press("Tab")
    page.keyboard.type("danube")
    press("Enter")
    expect(page.locator("#node h2")).to_contain_text("Danube")
    press("Shift+Tab")
    press("ArrowLeft")
    expect(page.locator("#table")).to_contain_text("BlackSea")


def test_colours_follow_the_system_or_the_choice(page, serve, rivers):
    page.emulate_media(color_scheme="dark")
    visit(page, serve(rivers))
    expect(page.locator("body")).to_have_css("background-color", "rgb(21, 24, 30)")
    page.locator("#theme").select_option("light")
    page.reload()
    expect(page.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")


def test_it_opens_with_the_token_as_a_password(page, serve, rivers):
    server = serve(rivers, "--token=a-long-secret")
    page.goto(server.url.replace("//", "//me:a-long-secret@"))
    expect(page.locator("#answer-picture .caption").first).to_be_visible()


def test_a_page_of_another_origin_can_neither_read_nor_write(page, serve, people, rivers):
    server = serve(people, "--write")
    # Another port is another origin. This page has no policy of its own to stop it.
    other = serve(rivers).url + "other"
    page.route(other, lambda route: route.fulfill(body="<p>", content_type="text/html"))
    page.goto(other)
    attempt = """async url => {
        await fetch(url, {method: "POST", mode: "no-cors", body: new URLSearchParams({update: "CLEAR ALL"})}).catch(() => 0);
        return fetch(url + "?query=ASK{}").then(() => "read", () => "refused");
    }"""
    with page.expect_request(server.url + "sparql"):
        assert page.evaluate(attempt, server.url + "sparql") == "refused"
    assert server.get(query="ASK { ?s ?p ?o }").json["boolean"]
