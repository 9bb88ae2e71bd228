//! What the two languages have in common, and where they differ.

use wendb::{Database, ErrorKind, Language, Prepared, QueryOptions, Term};

use crate::database;

const FLIGHTS: &str = r#"
    @prefix : <http://flights.example/> .
    @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
    :vie :route :muc, :fra, :zrh ; :country "AT" ; :runways 2 ; :opened "1938"^^xsd:gYear .
    :muc :route :jfk ; :country "DE" ; :runways 2 ; :opened "1992"^^xsd:gYear .
    :fra :route :jfk ; :country "DE" ; :runways 4 ; :delay "PT9M"^^xsd:dayTimeDuration .
    :zrh :country "CH" ; :runways 3 ; :delay "PT15M"^^xsd:dayTimeDuration .
    :jfk :country "US" ; :alias :Idlewild, "Idlewild" ; :terminals (1 4 5) ; :load "NaN"^^xsd:double .
    :vie a :Airport, :Hub . :zrh a :Airport . :vie :tower [ :height 109 ] .
    :muc :gate <http://flights.example/G(1)> .
"#;

pub fn sparql() -> QueryOptions {
    QueryOptions::new().language(Language::Sparql)
}

/// The rows, with spaces between terms and commas between rows. They are sorted unless the
/// statement orders them, and both modes must agree.
pub fn rows_in(db: &Database, statement: &str, language: Language) -> String {
    let [typed, untyped] = [true, false].map(|typed| {
        let options = QueryOptions::new().language(language).typed(typed);
        let rows = db.query_with(statement, &options);
        let mut rows = rows.unwrap_or_else(|error| panic!("{statement}: {error}"));
        let mut text = String::new();
        while rows.push_line(&mut text).unwrap() {}
        let mut lines: Vec<_> = text.lines().map(|line| line.replace('\t', " ")).collect();
        if !statement.contains("ORDER BY") {
            lines.sort();
        }
        lines.join(", ")
    });
    assert_eq!(typed, untyped, "{statement}");
    typed
}

#[test]
fn both_languages_have_every_operator() {
    let db = database("flights.ttl", FLIGHTS);
    for (statement, expected) in [
        (
            "SELECT ?n { :fra :runways ?r BIND (?r * 10 + 1 AS ?n) }",
            "41",
        ),
        ("SELECT (LCASE(?c) AS ?text) { :zrh :country ?c }", "\"ch\""),
        (
            "SELECT ?a { ?a :runways ?r FILTER (?r > +3 || ?r < 2e+0) }",
            ":fra",
        ),
        ("SELECT ?a { ?a :runways 2 MINUS { ?a a :Hub } }", ":muc"),
        (
            "SELECT ?a { ?a :route ?b } GROUP BY ?a HAVING (COUNT(?b) > 1)",
            ":vie",
        ),
        ("SELECT (COUNT(DISTINCT(?b)) AS ?n) { ?a :route ?b }", "4"),
        (
            "SELECT (SUM(?r) AS ?s) (AVG(?r) AS ?v) (MIN(?r) AS ?l) (MAX(?r) AS ?h) { ?a :runways ?r }",
            "11 2.75 2 4",
        ),
        (
            "SELECT ?big (COUNT(*) AS ?n) { ?a :runways ?r } GROUP BY (?r > 2 AS ?big)",
            "false 2, true 2",
        ),
        (
            "SELECT (GROUP_CONCAT(?c; SEPARATOR='+') AS ?all) { ?a :route :jfk; :country ?c }",
            "\"DE+DE\"",
        ),
        (
            "SELECT ?c { { SELECT ?a { ?a :runways ?r } ORDER BY DESC(?r) LIMIT 1 } ?a :country ?c }",
            "\"DE\"",
        ),
        ("SELECT ?x { :jfk :terminals (1 ?x 5) }", "4"),
        (
            "BASE <http://flights.example/> SELECT ?c { <zrh> <country> ?c }",
            "\"CH\"",
        ),
        (
            "SELECT ?a { ?a :opened ?y FILTER (?y > '1950'^^xsd:gYear) }",
            ":muc",
        ),
        ("SELECT ?a { ?a :delay ?d } ORDER BY ?d", ":fra, :zrh"),
        (
            "SELECT ?a { ?a :runways ?r } ORDER BY DESC(EXISTS { ?a :delay [] }) (-?r) ?a",
            ":fra, :zrh, :muc, :vie",
        ),
        (
            "DESCRIBE ?a { ?a :route :jfk; :opened [] }",
            ":muc :country \"DE\", :muc :gate <http://flights.example/G(1)>, \
             :muc :opened \"1992\"^^xsd:gYear, :muc :route :jfk, :muc :runways 2",
        ),
    ] {
        for language in [Language::Native, Language::Sparql] {
            assert_eq!(rows_in(&db, statement, language), expected, "{statement}");
        }
    }
}

#[test]
fn sparql_keeps_repeats_and_takes_no_name_for_a_value() {
    let db = database("flights.ttl", FLIGHTS);
    for (statement, natively, in_sparql) in [
        (
            "SELECT ?c (COUNT(*) AS ?n) { :vie :route/:country ?c } GROUP BY ?c",
            "\"CH\" 1, \"DE\" 1",
            "\"CH\" 1, \"DE\" 2",
        ),
        (
            "SELECT (COUNT(?a) AS ?n) { { ?a a :Airport } UNION { ?a a :Hub } }",
            "2",
            "3",
        ),
        ("SELECT ?b { :vie :route/:route ?b }", ":jfk", ":jfk, :jfk"),
        ("SELECT ?b { :vie (:route/:route)+ ?b }", ":jfk", ":jfk"),
        (
            "SELECT ?r { [] :runways ?r } ORDER BY ?r LIMIT 2",
            "2, 3",
            "2, 2",
        ),
        (
            "SELECT ?x { :jfk :alias ?x FILTER REGEX(?x, 'Idle') }",
            "\"Idlewild\", :Idlewild",
            "\"Idlewild\"",
        ),
        ("SELECT ?a { ?a :load ?x FILTER (?x = ?x) }", ":jfk", ""),
        (
            "SELECT ?a (COUNT(*) AS ?n) { ?a :route ?b } GROUP BY ?a HAVING (?n > 1)",
            ":vie 3",
            "",
        ),
    ] {
        assert_eq!(
            rows_in(&db, statement, Language::Native),
            natively,
            "{statement}"
        );
        assert_eq!(
            rows_in(&db, statement, Language::Sparql),
            in_sparql,
            "{statement}"
        );
    }
    let escaped = "SELECT $this { $this :gate :G\\(1\\) }";
    assert_eq!(rows_in(&db, escaped, Language::Sparql), ":muc");
}

#[test]
fn a_negated_set_relates_a_pair_once_in_each_direction() {
    let db = Database::temporary().unwrap();
    db.execute("INSERT DATA { x p y . x q y . y r x }").unwrap();
    let rows = |statement| rows_in(&db, statement, Language::Sparql);
    assert_eq!(rows("SELECT ?o { <x> !<r> ?o }"), "y");
    assert_eq!(rows("SELECT ?o { <x> !(<r>|^<p>) ?o }"), "y, y");
}

#[test]
fn sparql_takes_plain_names_and_remembered_prefixes_and_no_other() {
    let db = crate::graph("Person:1 knows bob");
    let statement = "SELECT ?x { <Person:1> <knows> ?x }";
    assert_eq!(rows_in(&db, statement, Language::Sparql), "bob");
    let elsewhere = sparql().base("http://other.example/");
    assert_eq!(db.query_with(statement, &elsewhere).unwrap().count(), 0);

    let undeclared = "ASK { Person:1 <knows> ?x }";
    let errors = [
        db.query_with(undeclared, &sparql()).map(drop),
        db.snapshot()
            .check_with(undeclared, &[], &sparql())
            .map(drop),
        db.execute_with("DELETE DATA { Person:1 <knows> <bob> }", &sparql())
            .map(drop),
    ];
    for error in errors.map(Result::unwrap_err) {
        assert!(
            error.to_string().contains("`Person:` is not declared"),
            "{error}"
        );
    }
    let completions = db.snapshot().complete_with("SELECT * { $a kn", &sparql());
    assert_eq!(completions.unwrap().candidates, ["<knows>"]);
}

#[test]
fn what_sparql_allows_and_nobody_means_gets_a_warning() {
    let db = database("flights.ttl", FLIGHTS);
    for (statement, warning) in [
        (
            "SELECT * { ?a :runways ?r FILTER :even(?r) }",
            "no function `:even`",
        ),
        (
            "SELECT (COUNT(*) AS ?n) { ?a :route ?b } HAVING (?n > 1)",
            "applies `HAVING` before `SELECT`",
        ),
    ] {
        let rows = db.query_with(statement, &sparql()).unwrap();
        assert!(
            rows.warnings().unwrap()[0].message().contains(warning),
            "{statement}"
        );
        assert_eq!(rows.count(), 0);
    }
}

#[test]
fn a_prepared_statement_may_bind_any_variable_of_sparql() {
    let db = database("flights.ttl", FLIGHTS);
    let iri = |local: &str| Term::name(format!("http://flights.example/{local}"));
    let texts = |prepared: &Prepared| -> Vec<String> {
        let rows = prepared.query(&db.snapshot()).unwrap();
        let local = |term: &Term| term.text().rsplit('/').next().unwrap().to_owned();
        rows.map(|row| row.unwrap().iter().map(local).collect::<Vec<_>>().join(" "))
            .collect()
    };
    let statement = "SELECT $from ?to ?least (?r + 0 AS ?n) {
        $from ?by ?to { ?to :runways ?r FILTER (?r >= ?least) } } ORDER BY ?to";
    let prepared = Prepared::new_with(statement, &sparql()).unwrap();
    assert!(prepared.parameters().eq(["by", "from", "least", "r", "to"]));
    assert!(texts(&prepared).is_empty(), "?least has no value");
    let prepared = prepared.bind("least", 3).unwrap();
    assert_eq!(texts(&prepared), ["vie fra 3 4", "vie zrh 3 3"]);
    assert_eq!(
        texts(&prepared.bind("$to", iri("zrh")).unwrap()),
        ["vie zrh 3 3"]
    );
    assert!(texts(&prepared.bind("by", iri("country")).unwrap()).is_empty());
    assert!(texts(&prepared.bind("from", iri("muc")).unwrap()).is_empty());
    assert_eq!(prepared.bind("n", 1).unwrap_err().kind(), ErrorKind::Input);
}

#[test]
fn a_statement_just_within_the_limits_runs_on_a_small_stack() {
    let db = crate::graph("a p b");
    let nested = |opening: &str, middle: &str, closing: &str, depth| {
        [&opening.repeat(depth), middle, &closing.repeat(depth)].concat()
    };
    for (pattern, expected) in [
        (format!("BIND (1{} AS ?x)", " + 1".repeat(480)), "481"),
        (
            format!("BIND ({} AS ?x)", nested("ABS(", "-1", ")", 95)),
            "1",
        ),
        (nested("{ SELECT * { ", "<a> <p> ?x", "} }", 45), "b"),
        (nested("OPTIONAL { <a> <p> ?x } ", "", "", 120), "b"),
        (nested("<a> <p> ?x FILTER EXISTS { ", "", "}", 80), "b"),
    ] {
        for language in [Language::Native, Language::Sparql] {
            let statement = format!("SELECT ?x {{ {pattern} }}");
            assert_eq!(rows_in(&db, &statement, language), expected);
            let options = QueryOptions::new().language(language);
            assert!(
                db.snapshot()
                    .check_with(&statement, &[], &options)
                    .unwrap()
                    .satisfiable
            );
            db.snapshot().explain(&statement, &options).unwrap();
        }
    }
}

#[test]
fn a_float_sorts_by_its_bits_in_sparql_also_where_few_rows_are_wanted() {
    let small = (0..500).map(|n| format!("<n{n}> <v> 0.0{n} .\n"));
    let text = "@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
        <float> <v> '0.1'^^xsd:float . <double> <v> 0.100000001e0 .";
    let text = format!("@base <e:> . {text} {}", String::from_iter(small));
    let db = database("v.ttl", text);
    for (statement, expected) in [
        (
            "SELECT ?s { ?s <e:v> ?v } ORDER BY DESC(?v) LIMIT 1",
            "e:float",
        ),
        (
            "SELECT ?s { ?s <e:v> ?v FILTER (?v > 0.0999) } ORDER BY ?v",
            "e:double, e:float",
        ),
        (
            "SELECT (DATATYPE(MAX(?v)) AS ?of) { ?s <e:v> ?v }",
            "xsd:float",
        ),
    ] {
        assert_eq!(rows_in(&db, statement, Language::Sparql), expected);
    }
}

#[test]
fn what_rdflib_calls_the_default_graph_is_the_one_graph() {
    let db = Database::temporary().unwrap();
    let execute = |update: &str| {
        let update = update.replace("GRAPH g", "GRAPH <urn:x-rdflib:default>");
        db.execute_with(&update, &sparql())
    };
    execute(
        "INSERT DATA { <a> <p> 1 GRAPH g { <b> <p> 2 . <c> <p> 3 } . GRAPH g {} <d> <p> 4 } ;
         DELETE DATA { GRAPH g { <a> <p> 1 } } ;
         DELETE WHERE { GRAPH g { <b> ?p ?o } } ;
         DELETE { GRAPH g { ?s <p> ?n } } INSERT { GRAPH g { ?s <q> ?n } }
         WHERE { GRAPH g { ?s <p> ?n FILTER (?n > 3) } }",
    )
    .unwrap();
    let edges = rows_in(&db, "SELECT * { ?s ?p ?o }", Language::Sparql);
    assert_eq!(edges, "c p 3, d q 4");
    for update in [
        "INSERT DATA { GRAPH <urn:other> { <a> <p> 1 } }",
        "INSERT DATA { GRAPH g { GRAPH g { <a> <p> 1 } } }",
        "DELETE { ?s ?p ?o } WHERE { GRAPH ?name { ?s ?p ?o } }",
    ] {
        let error = execute(update).unwrap_err().to_string();
        assert!(error.contains("no named graphs"), "{error}");
    }
}
