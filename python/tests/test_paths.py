"""Paths as values, in rows and in data frames."""

import wendb

JOURNEYS = "SELECT ?p { PATH ?p SHORTEST 2 { Cologne rail Frankfurt } }"


def test_a_path_has_its_nodes_and_relationships(rivers):
    [(path,)] = rivers.query("SELECT ?p { PATH ?p BY km { Rhine ^on/rail{| km |} Bern } }")
    assert isinstance(path, wendb.Path)
    assert (path.source, path.target, len(path)) == ("Rhine", "Bern", 2)
    assert path.nodes == ["Rhine", "Basel", "Bern"]
    assert path.labels == ["on", "rail"]
    assert path.along("km") == [None, 106]
    assert (path.relationships[0].source, path.relationships[0].target) == ("Basel", "Rhine")
    assert str(path) == "Rhine <-on- Basel -rail-> Bern"


def test_parallel_relationships_make_different_paths(rivers):
    paths = [path for (path,) in rivers.query(JOURNEYS)]
    assert len(set(paths)) == 2 and paths[0].nodes == paths[1].nodes
    assert set(paths) == {path for (path,) in rivers.query(JOURNEYS)}


def test_a_path_is_a_parameter(rivers):
    [(path,), _] = rivers.query(JOURNEYS)
    same = "SELECT ?p { PATH ?p TRAIL { Cologne rail ?x } FILTER (?p = $path) }"
    assert list(rivers.query(same, path=path)) == [(path,)]


def test_a_path_of_no_steps_is_true(rivers):
    [(path,)] = rivers.query("SELECT ?p { PATH ?p { Bern rail* Bern } }")
    assert path and len(path) == 0 and path.nodes == ["Bern"]


def test_arrow_has_a_struct(rivers):
    rows = rivers.query(JOURNEYS).to_arrow().column("p").to_pylist()
    assert [(row["length"], row["nodes"]) for row in rows] == [(1, ["Cologne", "Frankfurt"])] * 2
    assert sorted(row["relationships"][0]["properties"]["km"] for row in rows) == [180, 222]


def test_the_property_of_along_can_be_a_parameter(rivers):
    statement = "SELECT (ALONG(?p, $name) AS ?l) { PATH ?p { Basel rail Bern } }"
    assert list(rivers.query(statement, name="km")) == [([106],)]
