"""The examples of the manual, the README and the notebook."""

import doctest
import re
import runpy
from types import SimpleNamespace

import nbformat
import pytest
import wendb
from nbclient import NotebookClient


@pytest.mark.parametrize("page", ["docs/python.md", "docs/changing.md", "README.md"])
def test_a_page_prints_what_it_shows(checkout, page):
    examples = "\n\n".join(re.findall(r"```pycon\n(.*?)```", (checkout / page).read_text(), re.DOTALL))
    test = doctest.DocTestParser().get_doctest(examples, {}, page, page, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert (outcome.failed, outcome.attempted > 2) == (0, True)


def test_the_docstring():
    assert doctest.testmod(wendb) == (0, 4)


def test_the_notebook_shows_a_table_and_a_picture(checkout):
    notebook = nbformat.read(checkout / "python/examples/rivers.ipynb", as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": checkout / "python/examples"}}).execute()
    outputs = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    pages = [data["text/html"] for data in outputs if "text/html" in data]
    assert any(page.startswith("<table>") and "Danube" in page for page in pages)
    assert any(page.startswith("<iframe") and "Passau" in page for page in pages)


@pytest.fixture
def payments(checkout):
    return SimpleNamespace(**runpy.run_path(checkout / "python/examples/payments.py"))


def test_the_application_registers_pays_amends_and_closes(payments, capsys):
    payments.main("bank.db")
    assert capsys.readouterr().out == "Ann: -32.50\nCy: 32.50\n"
    with wendb.connect("bank.db", read_only=True) as db:
        assert list(db.query("SELECT ?to ?was { [] paid ?to {| earlier ?was |} }")) == [("closed", [20])]
        assert db.count("?user email ?email") == 2


def test_the_application_refuses_and_changes_nothing(payments, db):
    bank = payments.Bank(db)
    bank.register("ann@example.org", "Ann", [])
    bank.register("bob@example.org", "Bob", [])
    bank.pay(1, "ann@example.org", "bob@example.org", 5)
    for request, message in [
        (lambda: bank.register("ann@example.org", "Anna", []), "has an account"),
        (lambda: bank.pay(1, "bob@example.org", "ann@example.org", 5), "recorded already"),
        (lambda: bank.pay(2, "ann@example.org", "cy@example.org", 5), "no account"),
        (lambda: bank.amend(2, 1), "no payment"),
        (lambda: bank.close_account("bob@example.org"), "balance of 5"),
    ]:
        with pytest.raises(payments.Refused, match=message):
            request()
    assert bank.balances() == {"Ann": -5, "Bob": 5}
