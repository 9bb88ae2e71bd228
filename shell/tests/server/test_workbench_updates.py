"""The workbench runs an update once, only when it is asked to, and says truly what became of it."""

import pytest
from playwright.sync_api import expect
from workbench_steps import start, visit

EDGES = "".join(f"n{node}\tnext\tn{(node + 1) % 3000}\n" for node in range(3000))
RECORD = "INSERT DATA { n0 next n1 {| dist 7 |} }"
ADDED = "Added 0 edges and 1 record, removed 0 edges."
DELETE = "DELETE WHERE { n0 next ?b }"
UNCHANGED = "Cancelled. Nothing was changed."


@pytest.fixture
def writable(page, serve, load):
    """Opens the workbench on a ring that may be changed."""

    def writable(*flags):
        server = serve(load("ring.tsv", EDGES), "--write", *flags)
        visit(page, server)
        return server

    return writable


@pytest.fixture
def endless_update(endless):
    return f"{DELETE} ; INSERT {{ n0 sum ?n }} WHERE {{ {endless} }}"


def count(server, statement):
    return int(server.get("/query", query=f"COUNT {statement}").values()[0][0])


def records(server):
    return int(server.get("/query", query="SELECT (SUM(?d) AS ?n) { ?a next ?b {| dist ?d |} }").values()[0][0]) // 7


def hold(page, statement):
    """Runs an update whose request goes no further until the test says so."""
    held = []
    page.route("**/query", lambda route: held.append(route), times=1)
    start(page, statement)
    while not held:
        page.wait_for_timeout(10)
    return held[0]


def until_full(server):
    assert any(server.get("/query", query="n0 next ?x").status == 503 for _ in range(1000))


def test_a_cancel_in_time_changes_nothing(page, writable, endless_update):
    server = writable("--max-queries=1", "--timeout=1h")
    start(page, endless_update)
    until_full(server)
    page.keyboard.press("Escape")
    expect(page.locator("#status")).to_have_text(UNCHANGED)
    assert count(server, "next") == 3000


def test_a_cancel_that_comes_too_late_says_what_was_changed(page, writable):
    writable()
    route = hold(page, DELETE)
    reply = route.fetch()
    with page.expect_response("**/workbench/outcome"):
        page.keyboard.press("Escape")
    expect(page.locator("#status")).to_have_text("Cancelling the update…")
    route.fulfill(response=reply)
    expect(page.locator("#status")).to_have_text("It was too late to cancel. Added 0 edges, removed 1 edge.")
    expect(page.locator("#database")).to_contain_text("2,999 edges")


def test_a_cancel_that_overtakes_its_update_bars_it(page, writable):
    server = writable()
    request = hold(page, DELETE).request
    page.locator("#cancel").click()
    expect(page.locator("#status")).to_have_text(UNCHANGED)
    assert server.request("POST", "/query", request.post_data, request.headers).status == 409
    assert count(server, "next") == 3000


def test_an_update_that_times_out_says_that_nothing_was_changed(page, writable, endless_update):
    server = writable("--timeout=2s")
    start(page, endless_update)
    expect(page.locator("#status")).to_contain_text("Nothing was changed: the query timed out", timeout=30000)
    assert count(server, "next") == 3000


def test_a_reply_that_is_lost_after_the_commit_is_no_failure(page, writable):
    writable()
    route = hold(page, DELETE)
    route.fetch()
    route.abort()
    expect(page.locator("#status")).to_contain_text("The update was applied")
    expect(page.locator("#database")).to_contain_text("2,999 edges")


def test_with_the_server_gone_the_page_says_that_it_does_not_know(page, writable):
    server = writable()
    route = hold(page, DELETE)
    route.fetch()
    server.stop()
    route.abort()
    expect(page.locator("#status")).to_contain_text("may or may not have been applied")
    expect(page.locator("#database")).to_contain_text("The counts are not known")


def test_a_request_that_is_sent_twice_is_applied_once(page, writable):
    server = writable()
    route = hold(page, RECORD)
    route.fetch()
    route.continue_()
    expect(page.locator("#status")).to_contain_text("The update was applied")
    assert records(server) == 1


def test_no_other_statement_hangs_up_on_an_update(page, writable):
    writable()
    route = hold(page, DELETE)
    page.locator("#statement").fill("COUNT next")
    page.keyboard.press("Control+Enter")
    page.locator("#examples button").first.click()
    expect(page.locator("#status")).to_contain_text("Nothing else runs")
    route.continue_()
    expect(page.locator("#status")).to_have_text("Added 0 edges, removed 1 edge.")


def test_a_second_click_or_a_held_key_does_not_apply_it_again(page, writable):
    server = writable()
    status = page.locator("#status")
    page.locator("#statement").fill(RECORD)
    page.locator("#run").click()
    expect(status).to_have_text(ADDED)
    # The second half of a double click, which comes after the update has ended.
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    expect(status).to_have_text(ADDED)

    page.keyboard.down("Control")
    for _ in range(5):
        page.keyboard.down("Enter")
    page.keyboard.up("Enter")
    page.keyboard.up("Control")
    expect(status).to_contain_text("It was not run a second time")
    assert records(server) == 1

    page.get_by_role("button", name="Run it again").dblclick()
    expect(status).to_have_text(ADDED)
    assert records(server) == 2


def test_tab_and_a_space_run_nothing_and_the_editor_can_be_left(page, writable):
    writable()
    field = page.locator("#statement")
    field.fill(DELETE)
    page.keyboard.press("Tab")
    page.keyboard.press("Space")
    expect(field).to_have_value(f"{DELETE}   ")
    for keys in [["Shift+Tab"], ["Escape", "Tab"]]:
        field.focus()
        for key in keys:
            page.keyboard.press(key)
        expect(page.locator("#statement:focus, #run:focus")).to_have_count(0)
    expect(page.locator("#history li")).to_have_count(0)
