//! The formats of graph libraries, and those that are refused.

use wendb::{Database, ErrorKind, Format, LoadOptions};

use crate::loading_properties::records;
use crate::{answer, assert_answers, database, try_load};

/// In each, `a` has the size 7 and two parallel edges to `b`, one of them with a weight, and `c` is alone.
const DIRECTED: [(&str, &str); 5] = [
    (
        "graphml",
        r#"<graphml><key id="k" for="node" attr.name="size" attr.type="int"/>
        <key id="w" for="edge" attr.name="weight" attr.type="long"/><graph edgedefault="directed">
        <node id="a"><data key="k">7</data></node><node id="b"/><node id="c"/>
        <edge source="a" target="b"/><edge source="a" target="b"><data key="w">2</data></edge></graph></graphml>"#,
    ),
    (
        "json",
        r#"{"nodes": [{"id": "a", "size": 7}, {"id": "b"}, {"id": "c"}],
        "links": [{"source": "a", "target": "b"}, {"source": "a", "target": "b", "weight": 2}], "directed": true}"#,
    ),
    (
        "gml",
        r#"Creator "me"
        graph [ directed 1 edge [ source 0 target 1 ] node [ id 0 label "a" size 7 ] # first
        node [ id 1 label "b" ] node [ id 2 label "c" ] edge [ source 0 target 1 weight 2 ] ]"#,
    ),
    (
        "dot",
        "/* mine */ digraph \"G\" { node [size=1]; a; node [size=\"\"]; a -> b; a:n -> \"b\" [weight=2]; c; a [size=7] }",
    ),
    (
        "gexf",
        r#"<gexf><graph defaultedgetype="directed"><attributes class="node"><attribute id="0" title="size" type="integer"/></attributes>
        <attributes class="edge"><attribute id="0" title="weight" type="long"/></attributes>
        <nodes><node id="a"><attvalues><attvalue for="0" value="7"/></attvalues></node><node id="b"/><node id="c"/></nodes>
        <edges><edge source="a" target="b"/><edge source="a" target="b"><attvalues><attvalue for="0" value="2"/></attvalues></edge></edges>
        </graph></gexf>"#,
    ),
];

#[test]
fn every_format_gives_the_same_graph_with_or_without_its_extension() {
    for (extension, content) in DIRECTED {
        for name in [format!("g.{extension}"), "g".into()] {
            let db = database(&name, content);
            assert_answers(&db, &[("g", "a b"), ("size", "a 7")]);
            assert_eq!(
                records(&db, "a g b"),
                ["", "weight=2:integer"],
                "{extension}"
            );
            assert!(answer(&db, "()").contains("c c"), "{extension}");
        }
    }
}

#[test]
fn an_undirected_edge_goes_both_ways_and_an_attribute_can_be_its_label() {
    for content in [
        r#"<graphml><graph edgedefault="undirected"><edge source="a" target="b"><data key="label">met</data></edge></graph></graphml>"#,
        r#"<gexf><graph><edges><edge source="a" target="b" label="met"/></edges></graph></gexf>"#,
        r#"{"directed": false, "nodes": [], "edges": [{"from": "a", "to": "b", "type": "met"}]}"#,
        r#"graph [ edge [ source "a" target "b" label "met" ] ]"#,
        "strict graph { edge [label=met] a -- b -- a }",
    ] {
        let db = database("g", content);
        assert_answers(&db, &[("met", "a b, b a"), ("COUNT _", "2")]);
        assert_eq!(records(&db, "a met b"), [""; 0], "{content}");
    }
}

#[test]
fn dot_joins_subgraphs_and_strings() {
    let db = database(
        "g.gv",
        r#"digraph { a -> { b; subgraph s { c } } -> "d" + "\"e"; f [label=<<b>F</b>>] rank=same }"#,
    );
    assert_answers(
        &db,
        &[
            ("g", r#"a b, a c, b <d"e>, c <d"e>"#),
            ("label", r#"f "<b>F</b>""#),
        ],
    );
}

#[test]
fn a_matrix_gives_an_edge_for_each_entry() {
    for (banner, body, edges, across) in [
        (
            "coordinate integer symmetric",
            "2 2 2\n2 1 5\n2 2 1",
            "1 2, 2 1, 2 2",
            "weight=5:integer",
        ),
        (
            "coordinate real skew-symmetric",
            "% why\n2 2 1\n2 1 .5",
            "1 2, 2 1",
            "weight=-.5:double",
        ),
        (
            "array integer general",
            "2 2\n0\n0\n3\n0",
            "1 2",
            "weight=3:integer",
        ),
    ] {
        let db = database("m.mtx", format!("%%MatrixMarket matrix {banner}\n{body}\n"));
        assert_answers(&db, &[("m", edges)]);
        assert_eq!(records(&db, "1 m 2"), [across]);
    }
    let wide = database(
        "m",
        "%%MatrixMarket matrix coordinate pattern general\n1 2 1\n1 1\n",
    );
    assert_answers(&wide, &[("m", "row:1 column:1")]);
}

#[test]
fn konect_and_networkx_lists_keep_their_values() {
    let db = database("out.rated", "% bip weighted\r% 1 1 1\r1 1 4 1234\r");
    assert_eq!(
        records(&db, "left:1 rated right:1"),
        ["time=1234:integer weight=4:integer"]
    );
    let db = database(
        "g.edgelist",
        "a b {'w': np.float64(1.5), 'by': \"it's, \\xe9\", 'ok': True, 'no': None}\nb (0, 1) {}\n",
    );
    assert_eq!(
        records(&db, "a g b"),
        ["by=it's, é ok=true:boolean w=1.5:decimal"]
    );
    assert_answers(&db, &[("b g ?x", "<(0, 1)>")]);
}

#[test]
fn obo_stanzas_are_nodes() {
    let db = database(
        "o.obo",
        "format-version: 1.2\n\n[Term]\nid: X:2\nname: two! or 2\nis_a: X:1 {source=\"a, b\"} ! one\n\
         def: \"Has \\\"!\\\" {in} it.\" [PMID:1]\nrelationship: part_of X:3 ! three\nis_obsolete: true\n",
    );
    assert_answers(
        &db,
        &[
            (
                "X:2 is_a|part_of|type|is_obsolete ?x",
                "Term, X:1, X:3, true",
            ),
            ("X:2 name|def ?x", r#""Has \"!\" {in} it.", "two! or 2""#),
        ],
    );
    assert_eq!(records(&db, "X:2 is_a X:1"), ["source=a, b"]);
}

#[test]
fn a_graph_file_can_still_be_read_as_a_tree() {
    for ((_, content), format, path) in [
        (DIRECTED[0], Format::Xml, "graphml/graph/node"),
        (DIRECTED[1], Format::Json, "nodes"),
    ] {
        let db = Database::temporary().unwrap();
        try_load(&db, "g", content, &LoadOptions::new().format(format)).unwrap();
        assert_eq!(db.count(path).unwrap(), 3);
    }
}

#[test]
fn a_broken_file_is_refused_with_its_line() {
    let deep = format!("digraph {}", "{".repeat(5000));
    for (name, content, line, cause) in [
        (
            "g.graphml",
            "<graphml><graph>\n<edge source='a'/></graph></graphml>",
            Some(2),
            "has no `target`",
        ),
        (
            "g.graphml",
            "<graphml><graph>\n<hyperedge/></graph></graphml>",
            Some(2),
            "hyperedge",
        ),
        ("g.gexf", "<gexf><graph>\n<nodes>", Some(2), "ends inside"),
        (
            "g.gml",
            "graph [\n node [ label \"a\" ]\n]",
            Some(2),
            "has no `id`",
        ),
        ("g.dot", "digraph {\n a -- b }", Some(2), "`->`"),
        ("g.dot", &deep, Some(1), "nest more than"),
        (
            "g.mtx",
            "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n3 1\n",
            Some(3),
            "2 by 2",
        ),
        (
            "g.mtx",
            "%%MatrixMarket matrix coordinate pattern general\n2 2 2\n2 1\n",
            None,
            "says that it has 2",
        ),
        ("g.obo", "[Term]\nname: x\n", Some(2), "its `id`"),
        (
            "g.json",
            r#"{"directed": true, "nodes": [], "links": [{"source": 1}]}"#,
            None,
            "edge number 1",
        ),
    ] {
        let db = Database::temporary().unwrap();
        let error = try_load(&db, name, content, &LoadOptions::new()).unwrap_err();
        assert!(
            error.to_string().contains(cause) && error.diagnostic().line() == line,
            "{error}"
        );
    }
}

#[test]
fn a_file_that_is_cut_or_garbled_anywhere_loads_or_is_refused() {
    let db = Database::temporary().unwrap();
    let random = &mut fastrand::Rng::with_seed(1);
    let more = [
        (
            "json",
            r#"{"id":1,"label":"a","outE":{"p":[{"inV":{"@type":"g:Int32","@value":1},"w":NaN}]}}
        {"id":2,"label":"é","properties":{"n":[{"id":0,"value":"x"}]}}"#,
        ),
        (
            "json",
            r#"{"adjacency":[[{"id":"b"}],[]],"directed":true,"nodes":[{"id":"a"},"b"]}"#,
        ),
        ("gml", "graph [ node [ id 1 label \"é&uuml;&#38;&;\" ] ]"),
        (
            "obo",
            "[Term]\nid: X:2\nsynonym: \"é\\\"\" EXACT [] {a=\"b\"} ! c\nproperty_value: p \"1\" xsd:int\n",
        ),
        (
            "mtx",
            "%%MatrixMarket matrix array complex hermitian\n2 2\n1 0\n2 3\n4 0\n",
        ),
        (
            "edgelist",
            "a b {'é': '\\u00e9', 'l': [1, 2]}\n(1, 2) b {}\n",
        ),
        (
            "csv",
            "id:ID{label:A, id-type:int},t:time{timezone:+02:00}\n1,10:00\n",
        ),
        ("csv", "id,name,parent\n1,\"é\",\n2,b,1\n"),
    ];
    for (extension, content) in DIRECTED.into_iter().chain(more) {
        let letters: Vec<char> = content.chars().collect();
        for _ in 0..150 {
            let mut changed = letters.clone();
            let place = random.usize(..letters.len());
            match random.u8(..3) {
                0 => changed.truncate(place),
                1 => _ = changed.remove(place),
                _ => changed[place] = letters[random.usize(..letters.len())],
            }
            let (name, text) = (format!("g.{extension}"), String::from_iter(changed));
            if let Err(error) = try_load(&db, &name, &text, &LoadOptions::new().dry_run(true)) {
                assert_eq!(error.kind(), ErrorKind::Input, "{text}: {error}");
            }
        }
    }
}

#[test]
fn what_is_not_read_is_refused_by_name_even_if_bad_rows_are_skipped() {
    for (name, content, format) in [
        (
            "o.owl",
            "<?xml version='1.0'?>\n<Ontology xmlns='http://www.w3.org/2002/07/owl#'/>",
            "OWL/XML",
        ),
        (
            "o.owl",
            "Prefix(:=<http://e/>)\nOntology(<http://e/o>)\n",
            "functional",
        ),
        (
            "g.net",
            "% mine\n*Vertices 2\n1 \"a\"\n*Arcs\n1 2\n",
            "Pajek",
        ),
        (
            "Cargo.lock",
            "# mine\nversion = 4\n\n[[package]]\nname = \"app\"\n",
            "TOML",
        ),
        ("c.toml", "name = \"app\"\n", "TOML"),
        ("c.yml", "name: app\nuses: util\n", "YAML"),
        ("b.xlsx", "PK\x03\x04....xl/workbook.xml", "xlsx"),
        (
            "s.nt",
            "<< <x:a> <x:p> <x:b> >> <x:q> \"1\" .\n",
            "RDF-star",
        ),
        (
            "s.ttl",
            "@prefix : <x:> .\n<< :a :p :b >> :q 1 .\n",
            "RDF-star",
        ),
        (
            "s.ttl",
            "@prefix : <x:> .\n:a :p <<( :a :p :b )>> .\n",
            "RDF-star",
        ),
        (
            "s.ttl",
            "@prefix : <x:> .\n:a :p :b {| :q 1 |} .\n",
            "RDF-star",
        ),
    ] {
        let db = Database::temporary().unwrap();
        let error = try_load(&db, name, content, &LoadOptions::new().skip_bad(true)).unwrap_err();
        assert!(
            error.to_string().contains(format) && error.diagnostic().help().is_some(),
            "{error}"
        );
    }
}
