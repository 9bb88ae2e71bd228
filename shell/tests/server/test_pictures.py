"""The page of `--format html`, in a browser. The workbench draws with the same code."""

import itertools

import pytest
from playwright.sync_api import expect

MARKUP = "<img src=x onerror=alert(1)></script><!--"


@pytest.fixture
def draw(page, wendb, tmp_path):
    def draw(db, statement):
        (tmp_path / "answer.html").write_text(wendb("query", db, statement, "--format=html").stdout)
        page.goto((tmp_path / "answer.html").as_uri())
        expect(page.locator(".caption").first).to_be_visible()

    return draw


def boxes(page, selector):
    return page.locator(selector).evaluate_all("all => all.map(one => one.getBoundingClientRect().toJSON())")


def assert_captions_are_apart(page):
    for a, b in itertools.combinations(boxes(page, ".canvas text"), 2):
        across = min(a["right"], b["right"]) - max(a["left"], b["left"])
        down = min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])
        assert across < 1.5 or down < 1.5


def test_all_starts_show_together_and_names_stay_text(draw, page, load):
    edges = f"source\tlabel\ttarget\nann\tknows\t{MARKUP}\nann\tknows\t42\n42\tknows\tNew York\nbob\tknows\t42\n"
    draw(load("edges.tsv", edges), "FILT knows+")
    expect(page.locator(".size")).to_have_text("5 nodes, 4 edges")
    expect(page.locator(".caption", has_text="img src=x")).to_have_count(1)
    expect(page.locator("img")).to_have_count(0)
    page.get_by_label("Start").select_option("From 42")
    expect(page.locator(".size")).to_have_text("2 nodes, 1 edge")
    expect(page.locator(".start")).to_have_count(1)


def test_an_edge_that_many_starts_share_counts_once(draw, page, load):
    # The 100 starts of this chain have 5,050 edges between them, and a drawing stops at 5,000.
    draw(load("chain.tsv", "".join(f"n{node}\tup\tn{node + 1}\n" for node in range(100))), "FILT ?a up+ n100")
    expect(page.locator(".size")).to_have_text("101 nodes, 100 edges")
    expect(page.locator(".notice")).to_be_empty()


def test_it_pans_and_zooms(draw, page, rivers):
    draw(rivers, "FILT Salzach flowsInto+ ?x")
    first, *_, last = boxes(page, ".node")
    page.mouse.move(100, 200)
    page.mouse.down()
    page.mouse.move(130, 200)
    page.mouse.up()
    assert boxes(page, ".node")[0]["x"] == pytest.approx(first["x"] + 30)
    page.keyboard.press("+")
    page.evaluate("new Promise(requestAnimationFrame)")
    zoomed = boxes(page, ".node")
    assert abs(zoomed[-1]["x"] - zoomed[0]["x"]) > 1.2 * abs(last["x"] - first["x"])


def test_a_hierarchy_is_in_layers(draw, page, brick):
    draw(brick, "FILT ?class rdfs:subClassOf+ brick:Temperature_Sensor")
    expect(page.locator(".size")).to_have_text("86 nodes, 95 edges")
    assert len({round(box["x"] + box["width"] / 2) for box in boxes(page, ".node")}) == 5
    assert page.locator(".caption").count() > 60
    assert_captions_are_apart(page)

    page.get_by_label("Find a node").fill("frost")
    expect(page.locator(".caption.found")).to_have_text("Frost Sensor")


def test_a_dense_graph_fills_the_frame_with_airports_by_their_codes(draw, page, air_routes):
    draw(air_routes, 'CONSTRUCT { ?a route ?b } { ?a country "ES" ; route ?b . ?b country "ES" }')
    expect(page.locator(".canvas")).to_have_attribute("data-layout", "force")
    captions = page.locator(".caption").all_text_contents()
    assert {"MAD", "BCN"} <= set(captions) and len(captions) == page.locator(".node").count() > 30
    assert_captions_are_apart(page)
    for axis in "xy":
        places = [box[axis] for box in boxes(page, ".node")]
        assert max(places) - min(places) > 600
