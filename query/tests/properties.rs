//! The syntax for the properties of edges: tests on steps, annotations and `PATHS BY`.

use wendb_query::Language::{Native, Sparql};
use wendb_query::algebra::{Action, Pattern};
use wendb_query::syntax::{PathStatement, where_languages_differ};
use wendb_query::{Language, parse_query, parse_update};

fn printed(text: &str) -> String {
    let query = parse_query(text, Native).unwrap_or_else(|error| panic!("{text}: {error}"));
    PathStatement::of(&query).unwrap().to_string()
}

fn triples(text: &str, language: Language) -> Vec<String> {
    let query = parse_query(text, language).unwrap_or_else(|error| panic!("{text}: {error}"));
    let paths = query
        .pattern
        .with_nested()
        .into_iter()
        .flat_map(Pattern::paths);
    paths.map(ToString::to_string).collect()
}

#[test]
fn a_tested_step_prints_to_what_parses_the_same() {
    for (text, expected) in [
        ("r{|d<5|}", "r{| d < 5 |}"),
        ("^r {|d|}+|s", "^r{| d |}+|s"),
        ("(^r){|d|}{2}", "(^r){| d |}{2}"),
        (
            "_{|NOT d or e>=-1.5 and f|}",
            "_{| not d or (e >= -1.5 and f) |}",
        ),
        ("!a{|not(d or <not>)|}", "!(a){| not (d or <not>) |}"),
        ("(a|b){|c='x'|}&d", "(a|b){| c = \"x\" |} & d"),
        ("[r{|d!=$x|}=b]", "[r{| d != $x |} = b]"),
        ("paths by d a r+ ?x", "PATHS BY d a r+ ?x"),
        ("COUNT PATHS BY d r+", "COUNT PATHS BY d ?source r+ ?target"),
    ] {
        assert_eq!(printed(text), expected, "{text}");
        assert_eq!(printed(expected), expected);
    }
}

#[test]
fn by_is_still_a_name() {
    for text in ["PATHS by knows ?x", "PATHS BY dist route", "PATHS by+"] {
        assert_eq!(parse_query(text, Native).unwrap().cost, None, "{text}");
    }
}

#[test]
fn each_annotation_belongs_to_the_target_before_it() {
    assert_eq!(
        triples(
            "ASK { ?a r ?b {| d ?d ; c 'x' ; |} {||}, ?c ; ^s ?e {| d ?d |} }",
            Native
        ),
        [
            "?a r ?b {| d ?d ; c \"x\" |}",
            "?a r ?b {| |}",
            "?a r ?c",
            "?e s ?a {| d ?d |}"
        ]
    );
    assert_eq!(
        triples("ASK { ?a <r>|<s> ?b {| <d> $d |} }", Sparql),
        ["?a <r>|<s> ?b {| <d> ?d |}"]
    );
    assert_eq!(
        triples(
            "ASK { <graph> r x {| d ?d |} . ?a ordered{|d|} ?b }",
            Native
        )
        .len(),
        2
    );
    let sum = "SELECT (SUM(?d) AS ?n) { ?a <r> ?b {| <d> ?d |} }";
    assert_eq!(where_languages_differ(sum), None);
}

#[test]
fn a_block_of_data_keeps_its_records() {
    let update = parse_update("INSERT DATA { a r b {| d 5 ; c 'x' |} {| |}, c }", Native).unwrap();
    let Action::InsertData(edges) = &update.operations[0].action else {
        panic!("it inserts data");
    };
    let sizes = edges.iter().map(|edge| edge.record.as_ref().map(Vec::len));
    assert_eq!(Vec::from_iter(sizes), [Some(2), Some(0), None]);
    let error = parse_update("INSERT DATA { a r b {| d 5 ; d 6 |} }", Native).unwrap_err();
    assert_eq!(error.message, "a record has one value for each property");
}

#[test]
fn a_mistake_says_where_the_properties_go() {
    for (text, language, message) in [
        ("r+{| d |}", Native, "must follow a single step"),
        ("r{| d |}{| e |}", Native, "must follow a single step"),
        ("r{| |}", Native, "expected a property"),
        ("r{| d < 5 }", Native, "or `|}`"),
        (
            "ASK { ?a r {| d ?d |} ?b }",
            Native,
            "cannot bind a variable",
        ),
        (
            "ASK { ?a r{| d < ?e |} ?b }",
            Native,
            "a constant or a `$parameter`",
        ),
        ("?a r ?b {| d ?d |}", Native, "only a pattern in braces"),
        ("ASK { ?a r+ ?b {| d ?d |} }", Native, "not one step"),
        ("ASK { ?a r ?b {| d < 5 |} }", Native, "with no sign"),
        (
            "ASK { ?a r ?b {| ?p ?v |} }",
            Native,
            "cannot be a variable",
        ),
        (
            "CONSTRUCT WHERE { ?a r ?b {| d ?d |} }",
            Native,
            "no properties",
        ),
        ("PATHS BY ?x r+ ?y", Native, "the property to add up"),
        (
            "ASK { ?a <r>{| <d> |} ?b }",
            Sparql,
            "no tests of properties",
        ),
    ] {
        let error = parse_query(text, language).unwrap_err();
        assert!(error.message.contains(message), "{text}: {error}");
    }
}
