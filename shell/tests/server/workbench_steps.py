"""What a user does in the workbench, for the tests that drive it."""

from playwright.sync_api import expect


def visit(page, server):
    page.goto(server.url)
    expect(page.locator("#answer-picture .caption").first).to_be_visible()


def tab(page, name):
    page.get_by_role("tab", name=name).click()


def start(page, statement):
    """Runs a statement, and stays in whichever view the page chooses."""
    page.locator("#statement").fill(statement)
    page.keyboard.press("Control+Enter")
    expect(page.locator("#history li").first).to_have_text(statement)


def run(page, statement, view="Table"):
    start(page, statement)
    tab(page, view)
