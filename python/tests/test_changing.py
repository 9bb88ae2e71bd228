"""Changing nodes and relationships by identity and by key, and loading within a transaction."""

from types import MappingProxyType

import pandas as pd
import polars as pl
import pytest
import wendb
from wendb import Literal

AMOUNTS = "SELECT ?r { ann paid bob {| |} AS ?r }"


@pytest.fixture
def paid(db):
    db.load(("ann", "paid", "bob", {"amount": amount}) for amount in [5, 5, 7])
    return db


def stored(db):
    with db.transaction() as tx:
        return [payment.properties for payment in tx.records("ann", "paid", "bob")]


def test_set_replaces_a_nodes_properties_with_strings(db):
    with db.transaction() as tx:
        tx.set("ann", email="old@example.org", age=30, note="x")
        tx.set("ann", email="ann@example.org", tags=["b", "a", "b"], note=None, age=pd.NA)
    found = dict(db.query("SELECT ?p ?v { ann ?p ?v }", terms=True))
    assert found == {"email": Literal("ann@example.org"), "tags": [Literal("b"), Literal("a"), Literal("b")]}


def test_one_of_two_equal_relationships_is_changed_and_the_other_deleted(paid):
    with paid.transaction() as tx:
        first, second, _ = tx.records("ann", "paid", "bob")
        assert first != second and first.properties == second.properties
        assert (first.source, first.label, first.target, first["amount"]) == ("ann", "paid", "bob", 5)
        assert ("amount" in first, first.get("note", "none")) == (True, "none")
        tx.delete(first)
        tx.set(second, status="done", amount=None)
        assert {second} == {tx.records("ann", "paid", "bob")[0]}
        assert tx.commit() == wendb.Committed(0, 0, 0, 1, records_changed=1)
    assert stored(paid) == [{"status": "done"}, {"amount": 7}]


@pytest.mark.parametrize("terms", [False, True])
def test_a_row_of_the_transaction_is_a_handle_and_a_parameter(paid, terms):
    with paid.transaction() as tx:
        found = [payment for (payment,) in tx.query(AMOUNTS, terms=terms)]
        assert set(found) == set(tx.records("ann", "paid", "bob"))
        assert tx.count("SELECT ?r { ann paid bob {| |} AS ?r FILTER (?r != $one) }", one=found[0]) == 2
        for payment in found:
            tx.delete(payment)
    assert paid.count("_") == 0


def test_a_refused_change_leaves_the_transaction_open(paid):
    [(committed,), *_] = paid.query(AMOUNTS)
    with paid.transaction() as tx:
        gone = tx.records("ann", "paid", "bob")[-1]
        tx.delete(gone)
        for change, message in [
            (lambda: tx.delete(committed), "not read in this transaction"),
            (lambda: tx.set(gone, amount=1), "has been deleted"),
            (lambda: tx.set("ann", boss=wendb.Blank("b")), "is a node"),
            (lambda: tx.set(7, amount=1), "literal"),
            (lambda: tx.find("User", email="a"), "no key"),
            (lambda: tx.upsert("User", email="a"), "no key"),
        ]:
            with pytest.raises(wendb.InputError, match=message):
                change()
    assert stored(paid) == [{"amount": 5}] * 2


def test_the_relationships_of_an_edge_act_as_a_list(db):
    db.load(("ann", "paid", "bob", {"n": n}) for n in range(3000))
    with db.transaction() as tx:
        payments, numbers = tx.records("ann", "paid", "bob"), list(range(3000))
        assert [it["n"] for it in payments] == numbers
        for part in [slice(2990, None), slice(5, 2), slice(None, None, -1000), slice(-2, 9999)]:
            assert [it["n"] for it in payments[part]] == numbers[part]
        assert (payments[-1]["n"], repr(payments).endswith("and 2,990 more]")) == (2999, True)
        assert tx.records("bob", "paid", "ann") == []
        with pytest.raises(IndexError):
            payments[3000]
    db.close()
    with pytest.raises(wendb.ClosedError):
        payments[0]


def test_keys_are_listed_enforced_and_dropped(db):
    db.add_key("User", "email")
    assert db.keys() == db.snapshot().keys() == [wendb.Key("User", "email")]
    with db.transaction() as tx:
        ann = tx.upsert("User", email="ann@example.org")
    with pytest.raises(wendb.ViolationError, match=f"{ann}.*bob|bob.*{ann}"), db.transaction() as tx:
        tx.insert("bob", "type", "User")
        tx.set("bob", email="ann@example.org")
    assert db.count("type") == 1
    with pytest.warns(wendb.Warning, match="applies to nothing"):
        db.add_key("Usr", "email")
    assert [db.drop_key("User", "email") for _ in range(2)] == [True, False]


def test_many_upserts_are_as_many_single_ones(db):
    db.add_key("User", "id")
    with db.transaction() as tx:
        nodes = tx.upsert_many("User", ({"id": n % 5000, "last": n} for n in range(8192)))
        assert (len(nodes), nodes[5007], tx.find("User", id=7)) == (8192, nodes[7], nodes[7])
        assert tx.upsert_many("User", [MappingProxyType({"id": 7.0, "last": None})]) == [nodes[7]]
        assert (tx.upsert_many("User", []), tx.find("User", id=5000)) == ([], None)
    assert list(db.query("SELECT (COUNT(*) AS ?n) (MIN(?last) AS ?least) { ?u last ?last }")) == [(4999, 3192)]


@pytest.mark.parametrize("form", ["file", "pandas", "polars", "items"])
def test_deleting_and_loading_again_is_one_commit(paid, tmp_path, form):
    table = {"source": ["ann"], "target": ["bob"], "amount": [9]}
    pl.DataFrame(table).write_csv(tmp_path / "night.csv")
    night = {
        "file": tmp_path / "night.csv",
        "pandas": pd.DataFrame(table),
        "polars": pl.DataFrame(table),
        "items": [("ann", "bob", {"amount": 9})],
    }[form]
    with paid.transaction() as tx:
        tx.execute("DELETE WHERE { ?a paid ?b }")
        assert tx.load(night, label="paid").records_added == 1
        assert paid.count(AMOUNTS) == 3
    assert stored(paid) == [{"amount": 9}]


def test_a_load_that_fails_leaves_the_transaction_as_it_was(db):
    def items(last_step):
        yield from ((f"n{n}", "next", "end") for n in range(5000))
        last_step()

    with db.transaction() as tx:
        tx.insert("a", "next", "b")
        with pytest.raises(ZeroDivisionError):
            tx.load(items(lambda: 1 / 0))
        for use in [lambda: tx.count("next"), lambda: tx.add_node("c"), tx.commit, tx.rollback]:
            with pytest.raises(wendb.InputError, match="iterable that it is loading"):
                tx.load(items(use))
    assert list(db.query("next")) == [("a", "b")]


def test_a_value_that_cannot_be_stored_is_refused_at_its_call(db):
    with db.transaction() as tx:
        tx.insert("ann", "paid", "bob", tags=["tea"])
        for refused in [
            lambda: tx.set("ann", friends=[wendb.Blank("b")]),
            lambda: tx.insert("ann", "knows", [wendb.Blank("b")]),
            lambda: tx.delete(tx.records("ann", "paid", "bob")),
        ]:
            with pytest.raises(wendb.InputError):
                refused()
        assert dict(tx.records("ann", "paid", "bob")[0]) == {"tags": ["tea"]}
    assert db.count('SELECT * { ?a paid ?b {| tags ?t |} FILTER ("tea" IN ?t) }') == 1


def test_many_upserts_tell_which_row_failed(db):
    db.add_key("User", "email")
    with db.transaction() as tx, pytest.raises(wendb.InputError) as caught:
        tx.upsert_many("User", [{"email": "ann@x"}, {"name": "Bob"}])
    assert caught.value.row == 1
