//! What `check` says of each operator.

use wendb::{Check, Database, Language, QueryOptions, Schema};

use crate::graph;

fn library() -> Schema {
    Schema::parse(
        "type Paper  { in: cites*   out: title @Text, creator @Person+, cites @Paper*, pages @Pages? }
         type Person { in: creator+ out: name @Text, livesIn @City? }
         type City   { in: livesIn+ out: country @Text }
         type Text = string
         type Pages = integer",
    )
    .unwrap()
}

fn people() -> Database {
    graph(
        "paper1 creator ann, paper2 creator bob, paper1 cites paper2, ann livesIn city1, bob livesIn city2",
    )
}

fn rows(check: &Check) -> String {
    let rows: Vec<_> = check.types.iter().map(|row| row.join(" ")).collect();
    rows.join(", ")
}

#[test]
fn types_pass_through_every_operator() {
    for (statement, expected) in [
        ("SELECT ?y { ?p creator ?x BIND (?x AS ?y) }", "Person"),
        (
            "SELECT ?p ?z { ?p creator ?x BIND (?nothing AS ?z) }",
            "Paper (unbound)",
        ),
        (
            "SELECT (UCASE(?n) AS ?u) (STRLEN(?n) + 1 AS ?l) (?n = \"\" AS ?b) { ?x name ?n }",
            "(string) (number) (boolean)",
        ),
        (
            "SELECT (COALESCE(?c, ?x) AS ?y) { ?x name [] OPTIONAL { ?x livesIn ?c } }",
            "City, Person",
        ),
        (
            "SELECT ?x (COUNT(*) AS ?n) (SUM(?k) AS ?s) (MAX(?t) AS ?m) { ?p creator ?x ; pages ?k ; title ?t } GROUP BY ?x",
            "Person (count) (number) Text",
        ),
        (
            "SELECT (MIN(?c) AS ?first) { ?x livesIn ?c }",
            "(unbound), City",
        ),
        // The subquery's `?x` is not the outer one.
        (
            "SELECT ?x ?c { ?x cites [] { SELECT ?c { ?x livesIn ?c } } }",
            "Paper City",
        ),
        (
            "SELECT ?y { ?x _ ?y { SELECT ?x { ?x name [] } LIMIT 3 } }",
            "City, Text",
        ),
        (
            "SELECT ?x { ?x _ [] MINUS { ?x name [] } }",
            "City, Paper, Person",
        ),
        (
            "SELECT ?x { ?x _ [] FILTER EXISTS { ?x name [] } }",
            "Person",
        ),
        (
            "SELECT ?y { ?x _ ?y FILTER (?y > 10 && isLiteral(?y)) }",
            "Pages",
        ),
        (
            "SELECT ?x ?c { ?x name [] OPTIONAL { ?x livesIn ?c } FILTER (!BOUND(?c)) }",
            "Person (unbound)",
        ),
        (
            "SELECT ?x ?c { ?x name [] OPTIONAL { ?x livesIn ?c } FILTER BOUND(?c) }",
            "Person City",
        ),
        (
            "SELECT ?x ?y { { ?x cites ?y } UNION { ?x name [] } }",
            "Paper Paper, Person (unbound)",
        ),
        (
            "DELETE { ?x livesIn ?c } INSERT { ?p livesIn ?c } WHERE { ?p creator ?x . ?x livesIn ?c }",
            "Person City Paper",
        ),
        ("DESCRIBE ?x { [] creator ?x }", "Person"),
    ] {
        assert_eq!(
            rows(&library().check(statement).unwrap()),
            expected,
            "{statement}"
        );
    }
}

#[test]
fn values_narrow_by_the_classes_of_their_nodes() {
    let snapshot = people().snapshot();
    for (statement, expected) in [
        ("SELECT ?y { VALUES ?x { ann bob } ?x _ ?y }", "City"),
        ("SELECT ?y { ?x _ ?y FILTER (?x IN (ann, nobody)) }", "City"),
        (
            "SELECT ?x { VALUES ?x { city1 nobody UNDEF } }",
            "(not a node), (unbound), City",
        ),
        (
            "SELECT ?y { VALUES ?x { ann UNDEF } ?x _ ?y }",
            "City, Creator, Paper",
        ),
    ] {
        assert_eq!(
            rows(&snapshot.check(statement).unwrap()),
            expected,
            "{statement}"
        );
    }
}

#[test]
fn an_empty_operator_is_pointed_at() {
    for (statement, underlined, reason) in [
        (
            "ASK { ?p creator ?x BIND (?x AS ?y) ?y cites ?z }",
            "?x AS ?y",
            "`?y` is Person here, but elsewhere it can only be Paper",
        ),
        (
            "ASK { ?x livesIn [] { SELECT ?x { ?x cites [] } } }",
            "cites",
            "`?x` can only be Person, but `cites` starts at Paper",
        ),
        (
            "ASK { ?x name [] FILTER EXISTS { ?x cites [] } }",
            "cites",
            "`?x` can only be Person, but `cites` starts at Paper",
        ),
        (
            "ASK { ?x name ?n FILTER (?n > 5) }",
            "name",
            "`?n` can only be a number, but `name` leads to Text",
        ),
        (
            "ASK { ?x name ?n FILTER (?m = ?n) }",
            "?m = ?n",
            "the filter is never true, because `?m` has no value there",
        ),
        (
            "ASK { ?x name [] { ?x cites [] } UNION { ?x pages [] } }",
            "cites",
            "no alternative can match; in the first, `?x` can only be Person, but `cites` starts at Paper",
        ),
        (
            "DELETE WHERE { ?p creator ?x . ?x title ?t }",
            "title",
            "`?x` can only be Person, but `title` starts at Paper",
        ),
    ] {
        let why = library()
            .check(statement)
            .unwrap()
            .why_empty
            .expect(statement);
        assert_eq!(
            (&statement[why.span().unwrap()], why.message()),
            (underlined, reason)
        );
    }
}

#[test]
fn a_part_that_never_matches_is_a_dead_branch() {
    for (part, consequence) in [
        ("OPTIONAL { ?x cites ?y }", "this `OPTIONAL` never matches"),
        ("MINUS { ?x cites ?y }", "this `MINUS` removes nothing"),
        (
            "FILTER NOT EXISTS { ?x cites ?y }",
            "this `EXISTS` never finds a match",
        ),
        (
            "{ ?x cites ?y } UNION { ?x livesIn ?y }",
            "this alternative never matches",
        ),
    ] {
        let check = library()
            .check(&format!("SELECT ?x {{ ?x name [] {part} }}"))
            .unwrap();
        let messages: Vec<_> = check
            .dead_branches
            .iter()
            .map(|dead| dead.message())
            .collect();
        assert_eq!(
            messages,
            [format!(
                "{consequence}: `?x` can only be Person, but `cites` starts at Paper"
            )]
        );
        assert_eq!(rows(&check), "Person");
    }
}

#[test]
fn what_is_wanted_outside_does_not_reach_into_a_limit_or_an_optional() {
    for (statement, feedback) in [
        (
            "SELECT * { ?x name [] { SELECT ?x { ?x _ [] } } }",
            "SELECT * { ?x name [] { SELECT ?x { ?x name|livesIn [] } } }",
        ),
        (
            "SELECT * { ?x name [] { SELECT ?x { ?x _ [] } LIMIT 1 } }",
            "SELECT * { ?x name [] { SELECT ?x { ?x title|creator|cites|pages|name|livesIn|country [] } LIMIT 1 } }",
        ),
        (
            "SELECT * { ?x name [] OPTIONAL { ?x _ ?y } FILTER (isLiteral(?y) || !BOUND(?y)) }",
            "SELECT * { ?x name [] OPTIONAL { ?x name|livesIn ?y } FILTER (isLiteral(?y) || !BOUND(?y)) }",
        ),
    ] {
        let sorted = |text: &str| {
            let mut words: Vec<_> = text.split([' ', '|']).map(str::to_owned).collect();
            words.sort();
            words
        };
        let found = library().check(statement).unwrap().feedback.unwrap();
        assert_eq!(sorted(&found), sorted(feedback), "{found}");
    }
}

#[test]
fn variables_of_no_use_are_warned_of() {
    let warnings = |statement| {
        let check = library().check(statement).unwrap();
        let messages: Vec<_> = check
            .warnings
            .iter()
            .map(|warning| warning.message())
            .collect();
        messages.join("; ")
    };
    assert_eq!(
        warnings("SELECT ?y { ?x name ?n }"),
        "no pattern binds `?y`"
    );
    assert_eq!(warnings("SELECT (?n AS ?y) { ?x name ?n } ORDER BY ?y"), "");
    assert!(warnings("ASK { ?x name ?n MINUS { ?y livesIn ?c } }").contains("shares no variable"));
}

#[test]
fn an_output_schema_knows_computed_values() {
    let output = library()
        .output_schema("CONSTRUCT { ?x wrote ?n } { SELECT ?x (COUNT(*) AS ?n) { ?p creator ?x } GROUP BY ?x }")
        .unwrap();
    let required = |value| {
        Schema::parse(&format!(
            "type Author {{ out: wrote @Value+ }} type Value = {value}"
        ))
        .unwrap()
    };
    assert_eq!(
        output.misfits(&required("integer")).unwrap(),
        [],
        "{}",
        output.schema()
    );
    assert_ne!(output.misfits(&required("string")).unwrap(), []);
}

#[test]
fn many_optionals_are_typed_by_what_they_have_in_common() {
    let optionals: String = (0..40)
        .map(|number| format!("OPTIONAL {{ ?x livesIn ?c{number} }} "))
        .collect();
    let check = library()
        .check(&format!("SELECT ?x ?c0 {{ ?x name [] {optionals} }}"))
        .unwrap();
    assert_eq!(
        (rows(&check).as_str(), check.exact),
        ("Person (any)", false)
    );
}

#[test]
fn completion_follows_the_types_into_every_construct() {
    let snapshot = people().snapshot();
    for (text, expected) in [
        ("SELECT * { ?p creator ?x . ?x ", "livesIn"),
        ("SELECT * { ?p creator ?x OPTIONAL { ?x ", "livesIn"),
        ("SELECT * { ?p creator ?x MINUS { ?x ^", "creator"),
        (
            "SELECT * { ?p creator ?x FILTER (?p != ?x && NOT EXISTS { ?x ",
            "livesIn",
        ),
        ("SELECT * { ?p creator ?x BIND (EXISTS { ?x ", "livesIn"),
        ("SELECT * { ?p creator ?x BIND (?x AS ?y) ?y ", "livesIn"),
        ("SELECT * { VALUES ?x { ann } ?x ", "livesIn"),
        (
            "SELECT * { { SELECT ?x (COUNT(*) AS ?n) { ?p creator ?x } GROUP BY ?x } ?x ",
            "livesIn",
        ),
        (
            "SELECT * { { SELECT ?x (COUNT(*) AS ?n) { ?p creator ?x . ?x ",
            "livesIn",
        ),
        (
            "PREFIX e: <http://e/> DELETE { ?x livesIn ?c } WHERE { $p creator ?x . ?x ",
            "livesIn",
        ),
        ("INSERT { ?x ci", "cites city1 city2"),
        ("SELECT * { ?p creator ?x MIN", "MINUS"),
        ("SELECT * { ?p creator ?x . bi", "bind"),
        ("SELECT * { ?p creator ?x FILTER STRS", "STRSTARTS"),
        ("SELECT * { ?p creator ?x FILTER (?x = bo", "bob bound"),
        ("SELECT (GROUP_", "GROUP_CONCAT"),
        ("SELECT * { ?p creator ?x } ORDER BY (uc", "ucase"),
        ("SELECT * { ?p creator ?x } HAV", "HAVING"),
        ("DESC", "DESCRIBE"),
        (
            "SELECT * { ?paper creator ?person } ORDER BY ?pe",
            "?person",
        ),
    ] {
        assert_eq!(
            snapshot.complete(text).unwrap().candidates.join(" "),
            expected,
            "{text}"
        );
    }
}

#[test]
fn a_bare_number_is_checked_as_it_is_run() {
    let db = graph("7 route 8, 8 route 7");
    db.execute("INSERT DATA { <8> runways \"7\"^^xsd:integer }")
        .unwrap();
    assert!(db.snapshot().check("?a runways 7").unwrap().satisfiable);
    let offered = db.snapshot().complete("ASK { ?a runways 7 ; ro").unwrap();
    assert_eq!(offered.candidates, ["route"]);
}

#[test]
fn the_deepest_statements_are_typed_on_a_small_stack() {
    let snapshot = people().snapshot();
    let binds: String = (0..240)
        .map(|number| format!("BIND (?v{number} AS ?v{}) ", number + 1))
        .collect();
    let text = format!(
        "SELECT ?v240 {{ [] livesIn ?v0 {binds} FILTER (0{} > 0) ",
        " + 1".repeat(200)
    );
    let typing = move || {
        assert_eq!(
            rows(&snapshot.check(&format!("{text} }}")).unwrap()),
            "City"
        );
        let offered = snapshot.complete(&format!("{text} ?v240 ^")).unwrap();
        assert_eq!(offered.candidates, ["livesIn"]);
    };
    let thread = std::thread::Builder::new()
        .stack_size(256 << 10)
        .spawn(typing);
    thread.unwrap().join().unwrap();
}

#[test]
fn sparql_is_checked_in_the_words_of_its_own_paths() {
    let options = QueryOptions::new().language(Language::Sparql);
    let check = |statement| library().check_with(statement, &[], &options).unwrap();
    assert_eq!(
        rows(&check("SELECT * { ?p <creator>/(<livesIn>|<name>) ?x }")),
        "Paper City, Paper Text"
    );
    assert_eq!(
        check("ASK { ?p <creator>/<cites> ?x }")
            .why_empty
            .unwrap()
            .message(),
        "`<cites>` starts at Paper, but the rest of the pattern has only Person there"
    );
}

#[test]
fn only_the_statements_own_count_of_nothing_is_called_empty() {
    let db = people();
    let why_empty = |statement: &str| db.query(statement).unwrap().why_empty().unwrap();
    let count = "SELECT (COUNT(*) AS ?n) { ?p creator/cites ?q }";
    assert!(why_empty(count).is_some());
    assert_eq!(
        why_empty(&format!("SELECT * {{ ?x livesIn ?c {{ {count} }} }}")),
        None
    );
}
