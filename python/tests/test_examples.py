"""The examples of the manual, the README and the notebook."""

import doctest
import re

import nbformat
import pytest
import wendb
from nbclient import NotebookClient


@pytest.mark.parametrize("page", ["docs/python.md", "README.md"])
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
