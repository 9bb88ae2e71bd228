"""`db.cypher`."""

from datetime import UTC, date, datetime, timedelta

import pytest
import wendb


@pytest.fixture
def people(db):
    db.cypher("CREATE (:P {name: 'Ann', born: 1964})-[:KNOWS {since: 2001}]->(:P:Q {name: 'Bob'})")
    return db


def test_rows_hold_nodes_relationships_and_paths(people):
    [(ann, knows, path, nested)] = people.cypher("MATCH p = (a)-[k]->(b) RETURN a, k, p, {them: [b]}")
    assert (ann.labels, dict(ann)) == (["P"], {"name": "Ann", "born": 1964})
    assert (knows.type, knows.source, knows["since"]) == ("KNOWS", ann.id, 2001)
    assert path.nodes == [ann, *nested["them"]] and path.relationships == [knows]
    assert list(people.cypher("MATCH (n) WHERE elementId(n) = $n RETURN n.name", n=ann)) == [("Ann",)]


def test_parameters_come_back_as_they_went(db):
    values = ["a", None, 1.5, [1, "b"], {"limit": None}, date(2020, 1, 31), datetime(2020, 1, 31, 9, tzinfo=UTC)]
    for value in values:
        assert list(db.cypher("RETURN $limit", {"limit": value})) == [(value,)]
        assert list(db.cypher("RETURN $limit", limit=value)) == [(value,)]
    assert list(db.cypher("RETURN date('2020-01-31') + $d", d=timedelta(days=1))) == [(date(2020, 2, 1),)]


def test_a_write_runs_once_however_often_its_rows_are_read(db):
    rows = db.cypher("UNWIND range(1, 5000) AS n CREATE (:N {n: n}) RETURN n")
    assert len(list(rows)) == len(rows.to_polars()) == rows.effects["nodes_created"] == 5000
    assert db.count("MATCH (n:N) RETURN n", language="cypher") == 5000


def test_only_cypher_on_a_writable_database_writes(tmp_path):
    with wendb.connect(tmp_path / "db") as db:
        for refused in [lambda text: db.query(text, language="cypher"), db.snapshot().cypher]:
            with pytest.raises(wendb.InputError):
                refused("CREATE ()")
        with wendb.connect(tmp_path / "db", read_only=True) as reader, pytest.raises(wendb.ReadOnlyError):
            reader.cypher("CREATE ()")
        assert list(db.cypher("MATCH (n) RETURN count(n)")) == [(0,)]


def test_a_transaction_sees_its_own_writes(people):
    with people.transaction() as transaction:
        transaction.cypher("MATCH (p:P) SET p.seen = $seen", seen=True)
        assert list(transaction.cypher("MATCH (p {seen: true}) RETURN count(p)")) == [(2,)]
        transaction.rollback()
    assert list(people.cypher("MATCH (p:P) RETURN DISTINCT size(keys(p)) < 3")) == [(True,)]


def test_frames_and_networkx(people):
    frame = people.cypher("MATCH (p:P) RETURN p.name AS name, p.born AS born, p ORDER BY name").to_polars()
    assert frame["born"].to_list() == [1964, None]
    assert frame["p"].struct.field("labels").to_list() == [["P"], ["P", "Q"]]
    graph = people.cypher("MATCH p = ()--() RETURN p").to_networkx()
    [(source, target, data)] = graph.edges(data=True)
    assert (graph.nodes[source]["name"], graph.nodes[target]["labels"]) == ("Ann", ["P", "Q"])
    assert data == {"since": 2001, "label": "KNOWS"}


def test_check_answers_in_cypher(people):
    check = people.check("MATCH (p {nmae: $name}) RETURN p", language="cypher", name="Ann")
    assert check.repairs[0] == "MATCH (p {name: $name}) RETURN p"
