//! `--language`, and the standard's formats for results.

use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};

use crate::Place;

const ROUTES: &str = "source\tlabel\ttarget\n1\troute\t2\n1\troute\t3\n2\tin\tUS\n3\tin\tUS\n";
const BY_COUNTRY: &str = "SELECT ?c (COUNT(*) AS ?n) { <1> <route>/<in> ?c } GROUP BY ?c";

fn sparql(place: &Place, statement: &str, format: &str) -> crate::Ran {
    place.run(&[
        "query",
        "db",
        "--language",
        "sparql",
        statement,
        "--format",
        format,
    ])
}

#[test]
fn every_command_that_reads_statements_takes_a_language() {
    let place = Place::with_graph(ROUTES);
    assert_eq!(sparql(&place, BY_COUNTRY, "tsv").out, "?c\t?n\n<US>\t2\n");
    let statement = "SELECT $c { [] <route>/<in> $c }";
    for command in ["query", "explain", "check"] {
        assert_eq!(
            place.run(&[command, "db", statement]).status,
            2,
            "{command}"
        );
        place.ok(&[command, "db", statement, "--language", "sparql"]);
    }
    place.write("workload.txt", statement);
    let bench = [
        "bench",
        "db",
        "workload.txt",
        "--runs",
        "1",
        "--format",
        "json",
    ];
    assert_eq!(
        place
            .ok(&[&bench[..], &["--language", "sparql"]].concat())
            .json()[0]["rows"],
        2
    );

    let script = format!(
        ".language sparql\nDELETE {{ $a <in> $c }}\nINSERT {{ $a <in> <CA> }}\nWHERE {{ $a <in> $c }}\n\
         {statement}\n.language native\n2 in ?c\n"
    );
    assert_eq!(place.pipe(&["db"], script).out, "?c\n<CA>\n<CA>\nc\nCA\n");
}

#[test]
fn a_count_that_sparql_would_make_otherwise_gets_a_note_with_both_remedies() {
    let place = Place::with_graph(ROUTES);
    let ran = place.ok(&["query", "db", BY_COUNTRY, "--format", "csv"]);
    assert_eq!(ran.out, "c,n\nUS,1\n");
    assert!(
        ran.err.contains("?via <in> ?c")
            && ran
                .err
                .ends_with("`--language sparql` counts each of them\n"),
        "{ran:?}"
    );
    assert_eq!(sparql(&place, BY_COUNTRY, "csv").err, "");
    assert_eq!(
        place
            .ok(&["query", "db", "SELECT (COUNT(*) AS ?n) { ?a <in> ?c }"])
            .err,
        ""
    );
}

#[test]
fn a_table_shows_a_count_as_a_number_even_if_a_node_is_named_so() {
    let place = Place::with_graph(ROUTES);
    let statement = "SELECT (COUNT(*) AS ?n) { 1 route ?b }";
    for format in ["table", "markdown"] {
        let out = place
            .ok(&["query", "db", statement, "--format", format])
            .out;
        assert!(out.contains(" 2 ") && !out.contains("integer"), "{out}");
    }
}

#[test]
fn a_file_of_sparql_is_its_own_base() {
    let place = Place::new();
    place.write("data.ttl", "<a> <p> 1 .");
    place.write("query.rq", "SELECT ?x { <a> <p> ?x }");
    place.ok(&["load", "db", "data.ttl"]);
    let ran = place.ok(&["query", "db", "--language", "sparql", "-f", "query.rq"]);
    assert_eq!(ran.rows(), ["1"]);
    assert!(
        place
            .ok(&["query", "db", "-f", "query.rq"])
            .rows()
            .is_empty()
    );
}

#[test]
fn text_stays_text_in_the_standard_formats() {
    let place = Place::with_graph(ROUTES);
    let text = "=1+1, \"<b>&amp;\"\t\r\n\\ ]]> \u{202e}";
    let statement = r#"SELECT ?x ?none ?y { VALUES (?x ?y) {
        ("=1+1, \"<b>&amp;\"\t\r\n\\ ]]> \u202E"@en "1.50"^^<e:unit?a&b>) } }"#;
    for format in [QueryResultsFormat::Xml, QueryResultsFormat::Tsv] {
        let out = sparql(&place, statement, format.file_extension()).out;
        assert!(!out.contains('\u{202e}'));
        let parsed = QueryResultsParser::from_format(format)
            .for_slice(&out)
            .unwrap();
        let SliceQueryResultsParserOutput::Solutions(mut solutions) = parsed else {
            panic!("{out}");
        };
        let row = solutions.next().unwrap().unwrap();
        let expected = oxrdf::Literal::new_language_tagged_literal(text, "en").unwrap();
        assert_eq!(row["x"], expected.into());
        assert_eq!(row["y"].to_string(), "\"1.50\"^^<e:unit?a&b>");
        assert_eq!(row.get("none"), None);
    }
    let csv = sparql(&place, statement, "csv");
    assert_eq!(
        csv.out,
        format!("x,none,y\r\n\"{}\",,1.50\r\n", text.replace('"', "\"\""))
    );
    assert!(csv.err.contains("formula"), "{csv:?}");

    assert!(
        sparql(&place, "ASK { }", "xml")
            .out
            .contains("<boolean>true</boolean>")
    );
    let bell = sparql(&place, "SELECT ('\\u0007' AS ?x) { }", "xml");
    assert!(bell.status == 2 && bell.err.contains("U+0007"), "{bell:?}");
}
