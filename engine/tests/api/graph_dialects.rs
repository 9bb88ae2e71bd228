//! Graph files as their main writers have them, and what a load says of its own work.

use wendb::{Database, Format, LoadOptions, Options};

use crate::loading_properties::records;
use crate::{answer, assert_answers, try_load};

/// A database with one file in it, and the notes of its report, one on each line.
struct Loaded {
    db: Database,
    notes: String,
}

impl Loaded {
    #[track_caller]
    fn assert_notes(&self, parts: &[&str]) {
        for part in parts {
            assert!(
                self.notes.contains(part),
                "{part}\nis not in\n{}",
                self.notes
            );
        }
    }
}

fn load_into(db: Database, name: &str, content: &str, options: &LoadOptions) -> Loaded {
    let report = try_load(&db, name, content, options)
        .unwrap_or_else(|error| panic!("{content:.200}: {error}"));
    let notes = report.files[0].notes.join("\n");
    Loaded { db, notes }
}

fn load(name: &str, content: &str) -> Loaded {
    load_into(
        Database::temporary().unwrap(),
        name,
        content,
        &LoadOptions::new(),
    )
}

#[test]
fn yed_captions_are_kept_whatever_is_inside_them() {
    let file = load(
        "g.graphml",
        r#"<graphml><key id="n" for="node"/><key id="e" for="edge"/><graph>
        <node id="a"><data key="n"><y:Realizers active="1"><y:GroupNode><y:NodeLabel>Open</y:NodeLabel></y:GroupNode>
            <y:GroupNode><y:NodeLabel>Shut</y:NodeLabel></y:GroupNode></y:Realizers></data></node>
        <node id="b"><data key="n"><y:NodeLabel> <y:Model>no</y:Model> </y:NodeLabel>
            <y:NodeLabel>R&amp;D<y:Model/></y:NodeLabel><y:NodeLabel>floor 2</y:NodeLabel></data></node>
        <node id="c"><data key="n"><y:Label><y:Label.Text>Live</y:Label.Text></y:Label></data></node>
        <edge source="a" target="b"><data key="e"><y:EdgeLabel>push<y:Placement/>
        </y:EdgeLabel></data></edge></graph></graphml>"#,
    );
    let labels = r#"a "Shut", b "R&D", c "Live""#;
    assert_answers(
        &file.db,
        &[
            ("push", "a b"),
            ("label", labels),
            ("caption", r#"b "floor 2""#),
        ],
    );
}

#[test]
fn apoc_and_tinkerpop_write_graphml_their_own_way() {
    let file = load(
        "g.graphml",
        r#"<graphml><key id="code" for="node" attr.type="string"/><key id="code" for="edge" attr.type="long"/>
        <key id="tags" for="node" attr.type="string" attr.list="string"/><key id="ns" for="node" attr.type="string" attr.list="long"/>
        <graph><node id="a" labels=":Town"><data key="code">007</data><data key="tags">["a,b","\u00e9"]</data><data key="ns">[1,2]</data></node>
        <node id="b"><data key="labelV">Port</data></node>
        <edge source="a" target="b" label="RAIL"><data key="label">RAIL</data><data key="label">scenic</data><data key="code">7</data></edge>
        <edge source="b" target="a"><data key="labelE">ROAD</data><data key="label">A1</data></edge></graph></graphml>"#,
    );
    let values = r#""007", "a,b", "é", 1, 2"#;
    assert_answers(
        &file.db,
        &[("a code|tags|ns ?x", values), ("type", "a Town, b Port")],
    );
    assert_eq!(
        records(&file.db, "a RAIL b"),
        ["code=7:integer label=scenic"]
    );
    assert_eq!(records(&file.db, "b ROAD a"), ["label=A1"]);
}

#[test]
fn graphml_data_belongs_to_the_element_that_holds_it() {
    let file = load(
        "g.graphml",
        r#"<graphml><key id="k" attr.name="author"/><key id="c" for="node" attr.name="colour"><default>red</default></key>
        <key id="n" attr.type="int"/><data key="k">Zoe</data><graph><node id="a"><data key="c"/><data key="n">big</data></node>
        <node id="b"><port name="p"><data key="c">blue</data></port></node></graph></graphml>"#,
    );
    assert_answers(
        &file.db,
        &[(
            "SELECT ?a ?p ?b { ?a ?p ?b }",
            r#"a n "big", b colour "red""#,
        )],
    );
    file.assert_notes(&[
        "(1: `author`)",
        "ports were left out (1: `p`)",
        "empty values",
        "as text (1: `n: big`)",
    ]);
}

#[test]
fn numbers_that_are_declared_as_text_are_read_or_get_a_remedy_that_works() {
    let streets = |toll_type: &str| {
        format!(
            r#"<graphml><key id="l" for="edge" attr.name="length" attr.type="string"/>
            <key id="t" for="edge" attr.name="toll" attr.type="{toll_type}"/><graph><node id="a"/><node id="b"/>
            <edge source="a" target="b"><data key="l">90.5</data><data key="t">2</data></edge></graph></graphml>"#
        )
    };
    let file = load("g.graphml", &streets("string"));
    assert_eq!(records(&file.db, "a g b"), ["length=90.5:decimal toll=2"]);
    file.assert_notes(&[
        "`length` were read as numbers",
        "`toll` are declared as text",
    ]);
    let rows = file.db.query("PATHS BY toll a g+ b");
    let error = rows
        .and_then(|rows| rows.collect::<Result<Vec<_>, _>>())
        .unwrap_err();
    assert!(
        error
            .diagnostic()
            .help()
            .unwrap()
            .contains(r#"attr.type="double""#),
        "{error}"
    );
    // A file that has types means them.
    let typed = load("g.graphml", &streets("double"));
    assert_eq!(records(&typed.db, "a g b"), ["length=90.5 toll=2:double"]);
}

#[test]
fn gexf_has_a_default_weight_however_late_the_first_comes() {
    for padding in [0, 2 << 20] {
        let file = load(
            "g.gexf",
            &format!(
                r#"<gexf><graph defaultedgetype="directed"><edges><edge source="a" target="b"/>{}
                <edge source="b" target="c" weight="2.0"/></edges></graph></gexf>"#,
                " ".repeat(padding)
            ),
        );
        assert_eq!(records(&file.db, "a g b"), ["weight=1.0:double"]);
        assert_eq!(records(&file.db, "b g c"), ["weight=2.0:double"]);
    }
}

#[test]
fn gexf_keeps_lists_and_times() {
    let file = load(
        "g.gexf",
        r#"<gexf><graph defaultedgetype="directed">
        <attributes class="node"><attribute id="0" title="by" type="liststring"/></attributes>
        <attributes class="edge"><attribute id="weight" title="Weight" type="double"/></attributes>
        <nodes><node id="a" timestamps="&lt;[2004, 2005]&gt;"><attvalue for="0" value='["Lee, \"Ann\"", null, Bob]'/></node>
        <node id="b" timestamp="2001"><attvalue for="0" value="&lt;empty&gt;"/></node></nodes>
        <edges><edge source="a" target="b" start="2000"><attvalue for="weight" value="1.5" end="2002"/>
        <attvalue for="weight" value="7" start="2003"/></edge></edges></graph></gexf>"#,
    );
    assert_answers(
        &file.db,
        &[
            ("by", r#"a "Bob", a "Lee, \"Ann\"""#),
            ("timestamp", "a 2004, a 2005, b 2001"),
        ],
    );
    assert_eq!(
        records(&file.db, "a g b"),
        [
            "Weight.end=2002:integer Weight=1.5:double start=2000:integer",
            "Weight.start=2003:integer Weight=7:double start=2000:integer"
        ]
    );
}

#[test]
fn json_edges_find_their_nodes() {
    for content in [
        r#"{"nodes": [{"id": "a"}, {"id": "b", "size": 3}], "links": [{"source": 0, "target": 1}]}"#,
        r#"{"links": [{"source": 0, "target": 1}], "nodes": [{"id": "a"}, {"id": "b", "size": 3}]}"#,
        r#"{"nodes": [{"name": "a"}, {"name": "b", "size": 3}], "links": [{"source": "a", "target": "b"}]}"#,
        r#"{"nodes": [{"key": "a"}, {"key": "b", "size": 3}], "edges": [{"source": "a", "target": "b"}]}"#,
        r#"{"nodes": {"a": {}, "b": {"size": 3}}, "edges": [{"from": "a", "to": "b"}], "directed": true}"#,
        r#"{"adjacency": [[{"id": "b"}], []], "directed": true, "nodes": [{"id": "a"}, {"id": "b", "size": 3}]}"#,
        r#"{"elements": {"nodes": [{"data": {"id": "a"}}, {"data": {"id": "b", "size": 3}}],
            "edges": [{"data": {"source": "a", "target": "b"}}]}}"#,
        r#"{"elements": [{"data": {"id": "a"}}, {"data": {"id": "b", "size": 3}}, {"data": {"source": "a", "target": "b"}}]}"#,
    ] {
        let file = load("g.json", content);
        assert_eq!(answer(&file.db, "g"), "a b", "{content}");
        assert_eq!(answer(&file.db, "a g/size ?x"), "3", "{content}");
        assert!(!file.notes.contains("does not list"), "{content}");
    }
    // Ids that could be places are ids.
    let file = load(
        "g.json",
        r#"{"nodes": [{"id": 1, "size": 3}, {"id": 0}], "links": [{"source": 0, "target": 1}]}"#,
    );
    assert_answers(&file.db, &[("g/size", "0 3")]);
}

#[test]
fn graphology_says_which_edges_are_undirected() {
    let file = load(
        "g.json",
        r#"{"options": {"type": "mixed"}, "nodes": [{"key": "a"}, {"key": "b"}, {"key": "c"}],
        "edges": [{"source": "a", "target": "b"}, {"source": "b", "target": "c", "undirected": true}]}"#,
    );
    assert_answers(&file.db, &[("g", "a b, b c, c b")]);
}

#[test]
fn python_writes_numbers_that_json_has_not() {
    let file = load(
        "g.json",
        r#"{"nodes": [{"id": "a\" NaN", "x": NaN}, {"id": "b"}], "links": [{"source": "b", "target": "b", "v": NaN, "w": -Infinity}]}"#,
    );
    assert_eq!(records(&file.db, "b g b"), ["v=NaN:double w=-INF:double"]);
    assert_answers(&file.db, &[("SELECT ?n { ?n x ?x }", r#"<a" NaN>"#)]);
}

#[test]
fn dumps_of_neo4j_and_tinkerpop_are_graphs() {
    let ida = r#"{"type":"node","id":"0","labels":["Person"],"properties":{"name":"Ida"}}"#;
    let other = r#"{"type":"node","id":"1"}"#;
    let knows = r#"{"type":"relationship","id":"7","label":"KNOWS","properties":{"label":"old"},"start":{"id":"0","labels":["Person"]},"end":{"id":"1"}}"#;
    let vertices = [
        r#"{"id":{"@type":"g:Int32","@value":0},"label":"Person","outE":{"KNOWS":[{"id":"7","inV":{"@type":"g:Int32","@value":1},"properties":{"label":"old"}}]},"properties":{"name":[{"id":3,"value":"Ida"}]}}"#,
        r#"{"id":1,"label":"vertex","inE":{"KNOWS":[{"id":"7","outV":0}]}}"#,
    ];
    let tinker_graph = r#"{"@type":"tinker:graph","@value":{"vertices":[{"@type":"g:Vertex","@value":{"id":0,"label":"Person",
        "properties":{"name":[{"@type":"g:VertexProperty","@value":{"id":3,"value":"Ida","label":"name"}}]}}},
        {"@type":"g:Vertex","@value":{"id":1,"label":"vertex"}}],
        "edges":[{"@type":"g:Edge","@value":{"id":"7","label":"KNOWS","inVLabel":"vertex","inV":1,"outV":0,
        "properties":{"label":{"@type":"g:Property","@value":{"key":"label","value":"old"}}}}}]}}"#;
    for (name, content) in [
        ("g.json", format!("{ida}\n{other}\n{knows}\n")),
        ("g.jsonl", format!("{knows}\n{ida}\n{other}")),
        ("g.json", format!("[{ida},{other},{knows}]")),
        (
            "g.json",
            format!(r#"{{"nodes":[{ida},{other}],"rels":[{knows}]}}"#),
        ),
        (
            "g.json",
            format!(r#"{{"nodes":{{"0":{ida},"1":{other}}},"rels":{{"7":{knows}}}}}"#),
        ),
        ("g.json", vertices.join("\n")),
        (
            "g.json",
            format!(r#"{{"vertices":[{}]}}"#, vertices.join(",")),
        ),
        ("g.json", tinker_graph.to_owned()),
    ] {
        let file = load(name, &content);
        assert_eq!(
            answer(&file.db, "<0> _ ?x"),
            r#""Ida", 1, Person"#,
            "{content}"
        );
        assert_answers(&file.db, &[("<0> name|type ?x", r#""Ida", Person"#)]);
        assert_eq!(
            records(&file.db, "0 KNOWS 1"),
            ["id=7 label=old"],
            "{content}"
        );
        assert!(!file.notes.contains("does not list"), "{content}");
    }
}

#[test]
fn json_that_may_be_a_graph_is_a_tree_with_a_remedy_that_works() {
    for content in [
        r#"[{"source": "a", "target": "b"}]"#,
        "{\"from\": \"a\", \"to\": \"b\"}\n{\"from\": \"a\", \"to\": \"b\"}\n",
        r#"{"edges": [{"source": "a", "target": "b"}]}"#,
        r#"{"nodes": ["a", "b"], "edges": [["a", "b"]]}"#,
        r#"{"graph": {"nodes": {"a": {}, "b": {}}, "edges": [{"source": "a", "target": "b"}]}}"#,
        r#"[{"data": {"id": "a"}}, {"data": {"id": "b"}}, {"data": {"source": "a", "target": "b"}}]"#,
    ] {
        let tree = load("g.json", content);
        assert_ne!(answer(&tree.db, "g.json _ ?x"), "", "{content}");
        tree.assert_notes(&["`--input-format node-link`"]);
        let options = LoadOptions::new().format(Format::NodeLink);
        let graph = load_into(Database::temporary().unwrap(), "g.json", content, &options);
        assert_eq!(answer(&graph.db, "g"), "a b", "{content}");
        assert_eq!(graph.notes, "", "{content}");
    }
    for content in [
        r#"{"elements": [{"type": "node", "id": 1, "lat": 5.5, "labels": ["x"]}]}"#,
        r#"[{"id": 1, "label": "bug"}, [1, 2]]"#,
        r#"{"links": {"self": "here"}, "nodes": [{"id": 1}]}"#,
    ] {
        let tree = load("g.json", content);
        assert_ne!(answer(&tree.db, "g.json _ ?x"), "", "{content}");
        assert_eq!(tree.notes, "", "{content}");
    }
}

#[test]
fn gml_replaces_each_entity_that_it_knows() {
    let file = load(
        "g.gml",
        r#"graph [ node [ id 1 name "R&D M&uuml;ller &amp;&#233;&yuml; &nosuch;" ] ]"#,
    );
    assert_answers(&file.db, &[("name", r#"1 "R&D Müller &éÿ &nosuch;""#)]);
    file.assert_notes(&["(1: `&nosuch;`)"]);
}

#[test]
fn a_strict_graph_changes_an_edge_that_comes_again() {
    let file = load(
        "g.dot",
        "strict graph { a -- b [w=1, v=1]; edge [v=5]; b -- a [w=2]; c -- d [label=x]; c -- d [label=y] }",
    );
    assert_eq!(records(&file.db, "a g b"), ["v=1:integer w=2:integer"]);
    assert_answers(&file.db, &[("SELECT ?p { c ?p d }", "y")]);
}

#[test]
fn empty_rows_of_a_matrix_are_nodes_or_are_counted() {
    let matrix =
        |sizes| format!("%%MatrixMarket matrix coordinate pattern general\n{sizes} 1\n1 2\n");
    assert_eq!(load("m.mtx", &matrix("4 4")).db.count("()").unwrap(), 4);
    assert_eq!(load("m.mtx", &matrix("2 3")).db.count("()").unwrap(), 5);
    load("m.mtx", &matrix("4000000000 4000000000")).assert_notes(&["(3999999998, such as `3`)"]);
}

#[test]
fn obo_qualifiers_are_the_last_braces() {
    let file = load(
        "g.obo",
        "[Term]\nid: X:1\nname: 2-{amino}phenol {source=\"a{b\"}\n\
         property_value: mass \"1.5\" http://www.w3.org/2001/XMLSchema#decimal\n",
    );
    assert_answers(
        &file.db,
        &[("X:1 name|mass ?x", r#""2-{amino}phenol", 1.5"#)],
    );
    assert_eq!(file.notes, "properties of edges: `source`");
}

#[test]
fn ends_that_are_not_listed_are_counted() {
    for content in [
        r#"<graphml><graph><edge source="a" target="x"/><edge source="y" target="x"/><node id="a"/></graph></graphml>"#,
        r#"<gexf><graph><node id="a"/><edge source="a" target="x"/><edge source="y" target="x"/></graph></gexf>"#,
        r#"{"nodes": ["a"], "links": [{"source": "a", "target": "x"}, {"source": "y", "target": "x"}]}"#,
        r#"graph [ node [ id "a" ] edge [ source "a" target "x" ] edge [ source "y" target "x" ] ]"#,
        "[Term]\nid: a\nis_a: x\nrelationship: part_of y\nis_a: b\nsubset: slim\n[Term]\nid: b\n",
    ] {
        load("g", content)
            .assert_notes(&["edges end at 2 nodes that the file does not list, such as `x`"]);
    }
}

#[test]
fn a_check_that_outgrows_the_budget_is_given_up() {
    let small = || Options::new().memory(8 << 20).temporary().unwrap();
    let nodes = String::from_iter((0..70_000).map(|n| format!("<node id='n{n}' labels=':A'/>")));
    let graphml = format!("<graphml><graph>{nodes}</graph></graphml>");
    let file = load_into(small(), "g.graphml", &graphml, &LoadOptions::new());
    file.assert_notes(&["too many to check"]);
    assert_eq!(file.db.count("type").unwrap(), 70_000);

    let matrix = "%%MatrixMarket matrix coordinate pattern general\n70000 70000 1\n1 2\n";
    let file = load_into(small(), "m.mtx", matrix, &LoadOptions::new());
    file.assert_notes(&["rows without an entry were left out (69998, such as `3`)"]);

    let side = String::from_iter((0..200).map(|n| format!("n{n} ")));
    let dot = format!("strict digraph {{ {{ {side} }} -> {{ {side} }} }}");
    let file = load_into(small(), "g.dot", &dot, &LoadOptions::new());
    file.assert_notes(&["too many edges for the memory budget"]);
    assert_eq!(file.db.count("g").unwrap(), 40_000);
}
