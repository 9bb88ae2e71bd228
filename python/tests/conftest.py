import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
import wendb

ROOT = Path(__file__).parents[2]


@pytest.fixture
def db():
    with wendb.connect() as empty:
        yield empty


@pytest.fixture
def rivers(db):
    db.load(ROOT / "samples/rivers.tsv", ROOT / "samples/rail.csv")
    return db


@pytest.fixture
def ring(db):
    """Its closure has 25 million rows."""
    db.load((f"n{node}", "next", f"n{(node + 1) % 5000}") for node in range(5000))
    return db


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A working folder that has the samples. Its value is the project's root."""
    (tmp_path / "samples").symlink_to(ROOT / "samples")
    monkeypatch.chdir(tmp_path)
    return ROOT


@pytest.fixture
def script(tmp_path):
    """Runs Python code in a process of its own, and gives what it prints. A hang fails the test."""

    def run(code, python=sys.executable):
        command = [python, "-c", textwrap.dedent(code)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run
