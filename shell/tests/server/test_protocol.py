"""The SPARQL 1.1 Protocol, as rdflib, SPARQLWrapper, curl and the W3C's tests see it."""

import io
import subprocess

import pyoxigraph
import pytest
import rdflib
from rdflib import RDF, Graph, Literal, Namespace
from rdflib.compare import isomorphic
from rdflib.plugins.stores.sparqlstore import SPARQLUpdateStore
from SPARQLWrapper import JSON, POST, POSTDIRECTLY, SPARQLWrapper

EX = Namespace("http://example.org/")
SD = Namespace("http://www.w3.org/ns/sparql-service-description#")
PLAIN = Namespace("urn:wendb:name:")
BOB = 'B"ob, <b>\n&\tZoë'
NAMES = "SELECT ?who ?name { ?who :name ?name } ORDER BY ?who"
ALL = "CONSTRUCT WHERE { ?s ?p ?o }"
ROWS_XML = "application/sparql-results+xml"
RDF_XML = "application/rdf+xml"
ROW_TYPES = ["application/sparql-results+json", ROWS_XML, "text/csv", "text/tab-separated-values"]


@pytest.fixture
def towns(load):
    return load("towns.csv", "source,label,target\nNew York,near,Zoë\n")


@pytest.mark.parametrize("media_type", ROW_TYPES)
def test_rows_come_in_the_format_that_is_accepted(serve, people, media_type):
    reply = serve(people).get(query=NAMES, headers={"Accept": media_type})
    assert reply.headers.get_content_type() == media_type
    rows = rdflib.query.Result.parse(io.BytesIO(reply.text.encode()), content_type=media_type)
    assert [(who, str(name)) for who, name in rows] == [(EX.ann, "Ann"), (EX.bob, BOB)]


@pytest.mark.parametrize("media_type", ["text/turtle", "application/n-triples", RDF_XML, "application/ld+json"])
def test_a_graph_comes_in_the_format_that_is_accepted(serve, people, media_type):
    reply = serve(people).get(query=ALL, headers={"Accept": media_type})
    assert reply.headers.get_content_type() == media_type
    assert isomorphic(Graph().parse(data=reply.text, format=media_type), Graph().parse(people.parent / "people.ttl"))


def test_accept_is_weighed(serve, people):
    server = serve(people)

    def chosen(query, accept, **parameters):
        reply = server.get(query=query, headers={"Accept": accept}, **parameters)
        return reply.headers.get_content_type() if reply.status == 200 else reply.status

    assert chosen(NAMES, "*/*") == chosen(NAMES, "") == "application/sparql-results+json"
    assert chosen(ALL, "*/*") == "text/turtle"
    assert chosen(NAMES, "application/sparql-results+xml;q=0.2, TEXT/CSV; q=0.5") == "text/csv"
    assert chosen(NAMES, "text/*, text/csv;q=0") == "text/tab-separated-values"
    assert chosen(NAMES, "application/json") == "application/json"
    assert chosen(NAMES, "image/png", format="csv") == "text/csv"
    assert chosen(NAMES, "text/turtle") == chosen(ALL, "image/png") == 406


def test_rdflib_reads_and_writes(serve, people):
    endpoint = serve(people, "--write").url + "sparql"
    graph = Graph(SPARQLUpdateStore(endpoint, endpoint), identifier=rdflib.graph.DATASET_DEFAULT_GRAPH_ID)
    graph.add((EX.eve, EX.name, Literal(BOB, lang="de")))
    graph.remove((EX.ann, EX.knows, None))
    assert list(graph.objects(EX.eve, EX.name)) == [Literal(BOB, lang="de")]
    assert len(graph) == 6
    assert set(graph.query(ALL).graph) == set(graph)


def test_rdflib_updates_and_adds_many(serve, people):
    endpoint = serve(people, "--write").url + "sparql"
    graph = Graph(SPARQLUpdateStore(endpoint, endpoint), identifier=rdflib.graph.DATASET_DEFAULT_GRAPH_ID)
    model = Graph().parse(people.parent / "people.ttl")
    for each in [graph, model]:
        each.update("INSERT DATA { ex:eve ex:age 1 }", initNs={"ex": EX})
        each.addN([(EX.eve, EX.name, Literal(BOB), each), (EX.eve, EX.knows, EX.ann, each)])
        each += [(EX.joe, EX.age, Literal(3)), (EX.joe, EX.knows, EX.eve)]
        each -= [(EX.ann, EX.knows, EX.eve)]
        each.set((EX.ann, EX.age, Literal(43)))
        each.update(
            "DELETE { ?who ex:age ?age } INSERT { ?who ex:was ?age } WHERE { ?who ex:age ?age }",
            initNs={"ex": EX},
            initBindings={"who": EX.bob},
        )
        each.update("DELETE WHERE { ex:bob ex:knows ?whom }", initNs={"ex": EX})
    assert set(graph) == set(model) and len(graph) == 10


def test_the_endpoint_knows_the_iris_that_it_has_sent(serve, towns):
    server = serve(towns, "--write")
    triple = server.get(query=ALL, format="nt").text
    assert server.get(query=f"ASK {{ {triple} }}").json["boolean"]
    assert server.post(update=f"DELETE DATA {{ {triple} }}").json["edgesRemoved"] == 1
    assert server.post(update=f"INSERT DATA {{ {triple} }}").json["edgesAdded"] == 1
    assert server.get(query="SELECT * { ?s ?p ?o }").values() == [["New York", "near", "Zoë"]]


@pytest.mark.parametrize("media_type", ROW_TYPES)
def test_rows_have_absolute_iris_on_request(serve, towns, media_type):
    def target(server, **parameters):
        reply = server.get(query="SELECT ?o { ?s ?p ?o }", headers={"Accept": media_type}, **parameters)
        [(found,)] = rdflib.query.Result.parse(io.BytesIO(reply.text.encode()), content_type=media_type)
        return str(found)

    usual, strict = serve(towns), serve(towns, "--absolute-iris")
    assert target(usual) == target(strict, **{"absolute-iris": "false"}) == "Zoë"
    assert target(strict) == target(usual, **{"absolute-iris": "true"}) == "urn:wendb:name:Zo%C3%AB"


def test_oxigraph_federates_with_absolute_iris(serve, towns):
    for url in [serve(towns, "--absolute-iris").url + "sparql", serve(towns).url + "sparql?absolute-iris"]:
        rows = pyoxigraph.Store().query(f"SELECT ?s {{ SERVICE <{url}> {{ ?s <{PLAIN.near}> ?o }} }}")
        assert [row["s"].value for row in rows] == ["urn:wendb:name:New%20York"]


def test_rdf_xml_reads_back(serve, towns):
    query = r'CONSTRUCT { ?s a <7> . ?o <café> "a\rb\r\n", " ", "\u0085", [] ; <lives\u0020in> ?s } { ?s ?p ?o }'
    server = serve(towns)
    [as_xml, as_triples] = [server.get(query=query, format=name).text for name in ["rdf", "nt"]]
    graph = Graph().parse(data=as_xml, format="xml")
    assert len(graph) == 6 and isomorphic(graph, Graph().parse(data=as_triples, format="nt"))


def test_what_xml_cannot_hold_is_refused_or_comes_in_another_format(serve, load):
    # The odd edge comes after the first piece of the reply would have been sent.
    edges = "".join(f"<urn:n:{node}> <urn:p:p> {node} .\n" for node in range(1500))
    server = serve(load("bell.ttl", edges + '<urn:n:z> <urn:p:p> "\\u0007" .'))
    ordered = "{ ?s ?p ?o } ORDER BY ?s"
    for query, xml, other, cause in [
        (f"SELECT * {ordered}", ROWS_XML, "text/csv", "U+0007"),
        (f"CONSTRUCT {{ ?s ?p ?o }} {ordered}", RDF_XML, "text/turtle", "U+0007"),
        ("CONSTRUCT { <a> <7> <b> } {}", RDF_XML, "application/ld+json", "<urn:wendb:name:7>"),
    ]:
        refused = server.get(query=query, headers={"Accept": xml})
        assert refused.status == 406 and cause in refused.text and "format" in refused.text
        either = {"Accept": f"{xml}, {other};q=0.1"}
        reply = server.get(query=query, headers=either)
        assert (reply.status, reply.headers.get_content_type()) == (200, other)
        assert reply.text == server.get(query=query, headers={"Accept": other}).text
        assert server.get(query=query, headers=either, format="xml").status == 406
    # A graph does not turn into rows.
    assert server.get(query=ALL, headers={"Accept": f"{RDF_XML}, text/csv;q=0.1"}).status == 406


def test_a_long_answer_in_xml_is_whole(serve, ring):
    reply = serve(ring).get(query=ALL, headers={"Accept": RDF_XML})
    assert len(reply.text) > 2 << 20 and len(Graph().parse(data=reply.text, format="xml")) == 20000


def test_sparqlwrapper_gets_and_posts(serve, people):
    client = SPARQLWrapper(serve(people, "--write").url + "sparql")
    client.setQuery(ALL)
    assert len(client.queryAndConvert()) == 7
    client.setMethod(POST)
    client.setQuery("INSERT DATA { :eve :age 1 }")
    client.query()
    client.setRequestMethod(POSTDIRECTLY)
    client.setQuery("DELETE WHERE { :bob :age ?age }")
    client.query()
    client.setReturnFormat(JSON)
    client.setQuery("SELECT (SUM(?age) AS ?sum) { ?who :age ?age }")
    assert client.queryAndConvert()["results"]["bindings"][0]["sum"]["value"] == "43"


def test_curl_succeeds_on_a_whole_answer_and_fails_on_a_broken_one(serve, ring):
    url = serve(ring).url + "query?format=csv"

    def curl(query, *flags):
        command = ["curl", "-q", "--noproxy", "*", "-fsS", "--data-urlencode", f"query={query}", *flags, url]
        return subprocess.run(command, capture_output=True, text=True, timeout=60)

    for version in ["--http1.1", "--http1.0"]:
        whole = curl("n0 next+ ?x", version)
        assert (whole.returncode, whole.stdout.count("\n")) == (0, 20001)
        assert curl("next+", version, "-d", "timeout=300ms").returncode != 0


def test_the_service_describes_itself(serve, people):
    for flags, languages in [([], {SD.SPARQL11Query}), (["--write"], {SD.SPARQL11Query, SD.SPARQL11Update})]:
        server = serve(people, *flags)
        graph = Graph().parse(server.url + "sparql")
        assert isomorphic(graph, Graph().parse(server.url + "sparql", format="json-ld"))
        service = graph.value(predicate=RDF.type, object=SD.Service)
        assert str(graph.value(service, SD.endpoint)) == server.url + "sparql"
        assert set(graph.objects(service, SD.supportedLanguage)) == languages


def test_each_mistake_has_its_status_and_says_why(serve, people):
    server = serve(people, "--write")
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    for reply, status, words in [
        (server.get(query="SELECT ?x { ?x :knows }"), 400, "^"),
        (server.get(query=[NAMES, NAMES]), 400, "more than one `query`"),
        (server.get(query="CLEAR ALL"), 400, "this is an update"),
        (server.get(update="CLEAR ALL"), 405, "POST"),
        (server.post(query=NAMES, update="CLEAR ALL"), 400, "both"),
        (server.post(statement=NAMES), 400, "no parameter `query`"),
        (server.get(query=NAMES, limit="few"), 400, "whole number"),
        (server.get(query=NAMES, **{"default-graph-uri": EX.g}), 400, "no named graphs"),
        (server.post(update="CLEAR ALL", **{"using-graph-uri": EX.g}), 400, "no named graphs"),
        (server.request("POST", "/sparql", 'update=INSERT DATA { :a :b "%FF" }', form), 400, "UTF-8"),
        (server.request("POST", "/sparql", NAMES, {"Content-Type": "text/plain"}), 415, "application/sparql-query"),
        (server.request("DELETE", "/sparql"), 405, "DELETE"),
        (server.get("/../Cargo.toml"), 404, "/sparql"),
        (server.get("/", query=NAMES), 404, "/sparql"),
        (server.get("/", update="CLEAR ALL"), 404, "/sparql"),
    ]:
        assert (reply.status, words in reply.text) == (status, True), reply.text
    assert len(Graph().parse(data=server.get(query=ALL).text)) == 7


def test_the_native_language_and_check_have_routes(serve, rivers):
    server = serve(rivers)
    assert sorted(server.get("/query", query="Salzach flowsInto+ ?x").values()) == [["BlackSea"], ["Danube"], ["Inn"]]
    assert len(server.get("/query", query="Salzach flowsInto+ ?x", limit=2, untyped="true").values()) == 2
    check = server.post("/check", query="?a in/flowsInto ?b").json
    assert not check["satisfiable"] and check["repairs"]
    assert [(found["kind"], found["start"], found["end"]) for found in check["diagnostics"]] == [("empty", 6, 15)]
    assert server.get("/check", query="ASK { ?a <in> ?b }", language="sparql").json["satisfiable"]
    assert "not used" in server.get("/explain", query="flowsInto+", untyped="true").text


def test_a_reader_sees_what_another_process_commits(serve, people, wendb):
    server = serve(people)
    assert not server.get(query="ASK { :eve :age 1 }").json["boolean"]
    assert wendb("query", people, "INSERT DATA { :eve :age 1 }").returncode == 0
    assert server.get(query="ASK { :eve :age 1 }").json["boolean"]


MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
HT = Namespace("http://www.w3.org/2011/http#")
CNT = Namespace("http://www.w3.org/2011/content#")
W3C_FORMATS = {
    "boolean": {"application/sparql-results+json", "application/sparql-results+xml"},
    "tabular": {"application/sparql-results+json", "application/sparql-results+xml", "text/csv"},
    "RDF": {"text/turtle", "application/n-triples", "application/rdf+xml"},
}


def needs_named_graphs(name):
    return name.startswith(("query_dataset", "query_multiple_dataset", "update_dataset", "update_base_uri"))


def test_the_w3c_protocol_suite(serve, people, suites):
    manifest = Graph().parse(suites / "suites/w3c-sparql/sparql11/protocol/manifest.ttl")
    value = manifest.value
    server = serve(people, "--write")
    tests = {test.split("#")[1]: test for test in manifest.subjects(RDF.type, MF.ProtocolTest)}
    tests = {name: test for name, test in tests.items() if not needs_named_graphs(name)}
    assert len(tests) == 23
    for name, test in tests.items():
        for request in manifest.items(value(value(test, MF.action), HT.requests)):
            path = str(value(request, HT.absolutePath))
            if name == "query_content_type_describe":
                # It asks about a named graph, which is beside its point, and which we refuse.
                path = path.split("?")[0]
            fields = manifest.items(value(request, HT.headers)) if value(request, HT.headers) else []
            headers = {str(value(field, HT.fieldName)): str(value(field, HT.fieldValue)) for field in fields}
            content = value(request, HT.body)
            body = content and value(content, CNT.chars).encode(value(content, CNT.characterEncoding))
            reply = server.request(str(value(request, HT.methodName)), path, body, headers)

            expected = value(request, HT.resp)
            classes = {int(status[-3]) for status in manifest.objects(expected, MF.expectedStatus)}
            assert reply.status // 100 in classes, (name, reply.text)
            if kind := value(expected, MF.expectedFormat):
                assert reply.headers.get_content_type() in W3C_FORMATS[str(kind)], name
            if (truth := value(expected, MF.expectedBoolean)) is not None:
                assert reply.json["boolean"] == truth.value, name


def test_a_list_is_an_array_unless_the_reply_is_the_standards(serve, load):
    server = serve(load("lists.nt", '<urn:a> <urn:has> "[<urn:b>, null]"^^<urn:wendb:list> .\n'))

    def cell(path, accept):
        reply = server.get(path, query="SELECT ?x { <urn:a> <urn:has> ?x }", headers={"Accept": accept})
        return reply.json["results"]["bindings"][0]["x"]

    literal = {"type": "literal", "value": "[<urn:b>, null]", "datatype": "urn:wendb:list"}
    assert cell("/query", "application/json") == [{"type": "uri", "value": "urn:b"}, None]
    assert cell("/query", "application/sparql-results+json") == cell("/sparql", "application/json") == literal
    shown = server.post("/workbench/rows", query="<urn:a> <urn:has> ?x", language="native")
    assert shown.json["rows"] == [["LIST(urn:b, UNDEF)"]]
