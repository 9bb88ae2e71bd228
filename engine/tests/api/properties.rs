//! Asking about the properties of edges: tests on steps, annotations, `PATHS BY` and their types.

use wendb::{Database, ErrorKind, Language, Prepared, QueryOptions, Record, Schema, Term};

use crate::{answer, assert_answers, edges_read, graph};

fn with_records(db: Database, label: &str, records: Vec<(&str, &str, Record)>) -> Database {
    let mut transaction = db.transaction().unwrap();
    for (source, target, record) in records {
        transaction
            .insert_record(source, label, target, &record)
            .unwrap();
    }
    transaction.commit().unwrap();
    db
}

fn flight(dist: i64, carrier: &str) -> Record {
    Record::new()
        .with("dist", dist)
        .with("carrier", Term::string(carrier))
}

fn flights() -> Database {
    let records = vec![
        ("VIE", "MUC", flight(220, "OS")),
        ("VIE", "MUC", flight(220, "OS")),
        ("VIE", "MUC", flight(230, "LH")),
        ("MUC", "LHR", flight(590, "LH")),
        ("VIE", "LHR", flight(900, "OS").with("via", "MUC")),
        ("LHR", "DUB", flight(280, "EI")),
    ];
    with_records(
        graph("VIE in Austria, MUC in Germany, DUB in Ireland"),
        "route",
        records,
    )
}

/// A chain `a0`, `a1`, … of `link` edges with these values of `w`.
fn chain(values: &[Term]) -> Database {
    let names: Vec<String> = (0..=values.len()).map(|node| format!("a{node}")).collect();
    let link = |(ends, value): (_, &Term)| {
        let ends: &[String] = ends;
        (
            ends[0].as_str(),
            ends[1].as_str(),
            Record::new().with("w", value.clone()),
        )
    };
    with_records(
        Database::temporary().unwrap(),
        "link",
        names.windows(2).zip(values).map(link).collect(),
    )
}

fn failure(db: &Database, statement: &str) -> wendb::Error {
    let rows = db
        .query(statement)
        .and_then(|rows| rows.collect::<wendb::Result<Vec<_>>>());
    rows.expect_err(statement)
}

#[test]
fn a_step_takes_an_edge_if_one_record_passes_the_whole_test() {
    assert_answers(
        &flights(),
        &[
            ("VIE route{| dist < 600 |}+ ?x", "DUB, LHR, MUC"),
            ("VIE route{| dist < 225 and carrier = 'LH' |} ?x", ""),
            ("?x ^route{| carrier != 'OS' |} VIE", "MUC"),
            ("?x _{| via |} ?y", "VIE LHR"),
            ("VIE _{| not dist |} ?x", "Austria"),
            (
                "?x [not route{| dist = 2.2e2 |}]/route ?y",
                "LHR DUB, MUC LHR",
            ),
            (
                "VIE (route{| dist > 200 |} except route{| via = MUC |}) ?x",
                "MUC",
            ),
            (
                "FILT VIE route{| carrier = 'LH' |}{2} ?x",
                "VIE MUC route LHR, VIE VIE route MUC",
            ),
            (
                "PATHS VIE route{| not via |}+ LHR",
                "VIE LHR 2 \"VIE -route-> MUC -route-> LHR\"",
            ),
        ],
    );
}

#[test]
fn numbers_compare_exactly_beyond_the_precision_of_doubles() {
    let db = chain(&[Term::integer(1u64 << 53), Term::integer((1u64 << 53) + 1)]);
    assert_answers(
        &db,
        &[
            ("link{| w > 9007199254740992 |}", "a1 a2"),
            ("link{| w = 9007199254740992 |}", "a0 a1"),
            (
                "PATHS BY w a0 link+ a2",
                "a0 a2 2 18014398509481985 \"a0 -link-> a1 -link-> a2\"",
            ),
        ],
    );
    let db = chain(&[Term::integer(u64::MAX - 1), Term::integer(5)]);
    assert_eq!(
        failure(&db, "PATHS BY w a0 link+ a2").kind(),
        ErrorKind::Limit
    );
}

#[test]
fn a_parameter_stands_in_a_test_and_in_an_annotation() {
    let snapshot = flights().snapshot();
    for text in [
        "VIE route{| dist <= $most |} ?x",
        "SELECT ?x { VIE route ?x {| dist $most |} }",
    ] {
        let bound = Prepared::new(text).unwrap().bind("most", 230).unwrap();
        let rows = bound
            .query(&snapshot)
            .unwrap()
            .map(|row| row.unwrap().into_terms());
        assert_eq!(Vec::from_iter(rows), [[Term::name("MUC")]], "{text}");
    }
}

#[test]
fn equal_records_are_separate_solutions_in_both_languages() {
    let db = flights();
    let sum = "SELECT (SUM(?d) AS ?s) (COUNT(*) AS ?n) { <VIE> <route> <MUC> {| <dist> ?d |} }";
    for language in [Language::Native, Language::Sparql] {
        let mut rows = db
            .query_with(sum, &QueryOptions::new().language(language))
            .unwrap();
        assert_eq!(
            rows.next().unwrap().unwrap().into_terms(),
            [Term::integer(670), Term::integer(3)]
        );
    }
    assert_answers(
        &db,
        &[
            ("SELECT ?d { VIE route MUC {| dist ?d |} }", "220, 230"),
            (
                "SELECT ?c { VIE route{| dist > 225 |} MUC {| carrier ?c |} }",
                "\"LH\"",
            ),
            (
                "SELECT ?c { ?a route ?b {| via ?v |} . ?v in ?c }",
                "Germany",
            ),
            (
                "SELECT ?b ?v { VIE route ?b OPTIONAL { VIE route ?b {| via ?v |} } }",
                "LHR MUC, MUC ",
            ),
        ],
    );
}

#[test]
fn a_label_without_the_property_is_free_and_a_test_pins_an_end() {
    let db = flights();
    assert_answers(
        &db,
        &[
            (
                "PATHS BY dist Austria ^in/route+/in Ireland",
                "Austria Ireland 5 1090 \"Austria <-in- VIE -route-> MUC -route-> LHR -route-> DUB -in-> Ireland\"",
            ),
            (
                "PATHS BY dist ?a [in = Austria]/route{| carrier = 'LH' |}+/[in = Germany] ?b",
                "VIE MUC 1 230 \"VIE -route-> MUC\"",
            ),
            (
                "PATHS BY dist nowhere route* ?x",
                "nowhere nowhere 0 0 \"nowhere\"",
            ),
        ],
    );
    let rows = db.query("PATHS BY dist VIE route ?x").unwrap();
    assert_eq!(
        rows.columns(),
        ["source", "target", "length", "cost", "path"]
    );
}

#[test]
fn an_invalid_cost_on_a_match_is_an_error_that_names_its_edge() {
    for (value, fault) in [
        (Term::integer(-1), "has a negative `w`, -1"),
        (
            Term::string("far"),
            "has a `w` that is not a number, \"far\"",
        ),
    ] {
        let db = chain(&[Term::integer(1), value]);
        for statement in [
            "PATHS BY w a0 link+ ?x",
            "PATHS BY w ?x link+ a2",
            "PATHS BY w a2 ^link+ a0",
        ] {
            let error = failure(&db, statement).to_string();
            assert!(
                error.contains(&format!("the edge `a1 link a2` {fault}")),
                "{error}"
            );
        }
        for statement in [
            "PATHS BY w a0 link+ a1",
            "PATHS BY w a0 link{| w >= 0 |}+ ?x",
        ] {
            assert_eq!(answer(&db, statement), "a0 a1 1 1 \"a0 -link-> a1\"");
        }
    }
    let db = flights();
    db.execute("INSERT DATA { DUB route JFK }").unwrap();
    let error = failure(&db, "PATHS BY dist VIE route+ JFK").to_string();
    assert!(
        error.contains("the edge `DUB route JFK` has no `dist`"),
        "{error}"
    );
}

#[test]
fn two_given_ends_keep_a_search_away_from_most_of_the_graph() {
    // A binary tree, and a match from its root to one leaf.
    let names: Vec<String> = (0..1024).map(|node| format!("n{node}")).collect();
    let link = |child: usize| {
        (
            &*names[child / 2],
            &*names[child],
            Record::new().with("w", 1),
        )
    };
    let db = with_records(
        graph("n1 code root, n1000 code leaf"),
        "link",
        (2..1024).map(link).collect(),
    );
    assert!(edges_read(&db, "PATHS BY w n1 link+ ?x", true) > 1000);
    for statement in [
        "PATHS n1 link+ n1000",
        "PATHS BY w n1 link+ n1000",
        "PATHS BY w root ^code/link+/code leaf",
        "PATHS BY w ?a [code = root]/link+/[code = leaf] ?b",
    ] {
        assert_eq!(db.count(statement).unwrap(), 1, "{statement}");
        assert!(edges_read(&db, statement, true) < 50, "{statement}");
    }
}

#[test]
fn a_misspelt_property_and_a_comparison_that_cannot_hold_are_reported() {
    let db = flights();
    for (statement, message, help) in [
        (
            "VIE route{| dsit < 5 |}+ ?x",
            "no `route` edge has the property `dsit`",
            "did you mean `dist`?",
        ),
        (
            "SELECT * { ?a route ?b {| carier ?c |} }",
            "no `route` edge has the property `carier`",
            "did you mean `carrier`?",
        ),
        (
            "route{| carrier = 4 |}",
            "`carrier = 4` never holds, because `carrier` is of kind string",
            "a string is written \"4\"",
        ),
        (
            "route{| dist < '500' |}",
            "`dist < \"500\"` never holds, because `dist` is of kind integer",
            "write it bare, as 500",
        ),
    ] {
        let check = db.snapshot().check(statement).unwrap();
        assert_eq!(check.why_empty.unwrap().message(), message);
        assert_eq!(check.warnings[0].help(), Some(help));
        assert_eq!(edges_read(&db, statement, true), 0);
    }
    let check = |statement| db.snapshot().check(statement).unwrap();
    assert!(!check("ASK { ?a route ?b {| dist ?d |} FILTER (?d = 'far') }").satisfiable);
    assert_eq!(
        check("SELECT ?d { VIE route ?b {| dist ?d |} }").types,
        [["(number)"]]
    );
    assert_eq!(
        check("VIE _{| dist |} ?x").feedback.unwrap(),
        "VIE route{| dist |} ?x"
    );
    assert_eq!(
        check("PATHS BY dsit VIE route+ ?x").warnings[0].help(),
        Some("did you mean `dist`?")
    );
}

#[test]
fn properties_are_completed_counted_and_shown_in_the_inferred_schema() {
    let snapshot = flights().snapshot();
    for (text, expected) in [
        ("VIE route{| ", "carrier dist via"),
        ("VIE in/route{| dist < 5 and not c", "carrier"),
        ("VIE route/in{| ", ""),
        ("SELECT * { ?a route ?b {| dist ?d ; v", "via"),
        ("SELECT * { ?a route ?b {| dist ?d |} . ?b ro", "route"),
        ("PATHS BY d", "dist"),
    ] {
        assert_eq!(
            snapshot.complete(text).unwrap().candidates.join(" "),
            expected,
            "{text}"
        );
    }
    let route = &snapshot.stats().unwrap().labels[0];
    let dist = &route.properties[0];
    assert_eq!((route.edges, route.records), (4, 6));
    assert_eq!(
        (&*dist.name, &*dist.kind, dist.records),
        ("dist", "integer", 6)
    );

    let text = snapshot.inferred_schema().unwrap().to_string();
    assert!(
        text.contains("# route {| dist: integer, carrier: string, via?: name |}"),
        "{text}"
    );
    let validation = snapshot.validate(&Schema::parse(&text).unwrap()).unwrap();
    assert_eq!(validation.violations().count(), 0);
}

fn duration(text: &str) -> Term {
    Term::typed(text, "http://www.w3.org/2001/XMLSchema#duration")
}

#[test]
fn durations_are_costs() {
    let db = chain(&["PT1H", "PT30M", "PT0.1S"].map(duration));
    db.execute("INSERT DATA { a0 link a2 {| w 'PT2H'^^xsd:duration |} }")
        .unwrap();
    for (statement, cost) in [
        ("PATHS BY w a0 link+ a2", "PT1H30M"),
        ("PATHS BY w a1 link/link ?x", "PT30M0.1S"),
        ("PATHS BY w a3 link* ?x", "PT0S"),
        ("PATHS BY w nowhere link* ?x", "PT0S"),
    ] {
        let row = answer(&db, statement);
        let expected = format!(" \"{cost}\"^^xsd:dayTimeDuration ");
        assert!(row.contains(&expected), "{statement}: {row}");
    }
    for (other, fault) in [
        (duration("-PT1S"), "`a1 link a2` has a negative `w`"),
        (duration("P1M"), "`a1 link a2` has a `w` with months"),
        (Term::string("far"), "a `w` that is not a duration"),
        (Term::integer(5), "`a0 link a1` has a duration for `w`"),
    ] {
        let db = chain(&[duration("PT1H"), other]);
        let error = failure(&db, "PATHS BY w a0 link+ a2").to_string();
        assert!(error.contains(fault), "{error}");
    }
    // No test of a step goes round the first, and one that asks for a number leaves no edge of the second.
    for (value, remedy) in [
        (duration("P1M"), "in days"),
        (Term::string("PT1H"), "`w:duration`"),
    ] {
        let error = failure(&chain(&[value]), "PATHS BY w a0 link+ a1");
        let help = error.diagnostic().help().unwrap();
        assert!(help.contains(remedy), "{help}");
    }
}

#[test]
fn a_free_label_that_a_match_may_choose_gets_a_warning() {
    let db = crate::database(
        "net.csv",
        "source,label,target,km\na,road,b,9\nb,road,c,5\na,ferry,c,\n",
    );
    let free = "no edge labelled `ferry` has a `km`, so such edges cost nothing";
    for (path, warns) in [
        ("_+", true),
        ("(road|ferry)+", true),
        ("road/road|ferry", true),
        ("road*/ferry?", true),
        ("road+/^ferry", false),
        ("(^ferry/road)+", false),
        ("_{| km |}+", false),
    ] {
        let statement = format!("PATHS BY km a {path} ?x");
        let warnings = db.query(&statement).unwrap().warnings().unwrap();
        let messages = Vec::from_iter(warnings.iter().map(|warning| warning.message()));
        assert_eq!(messages, Vec::from_iter(warns.then_some(free)), "{path}");
        assert_eq!(db.snapshot().check(&statement).unwrap().warnings, warnings);
    }
    let warnings = db.query("PATHS BY km a _+ c").unwrap().warnings().unwrap();
    assert!(warnings[0].help().unwrap().ends_with("`_{| km |}`"));
    assert_eq!(
        answer(&db, "PATHS BY km a _{| km |}+ c"),
        "a c 2 14 \"a -road-> b -road-> c\""
    );
}

#[test]
fn a_name_and_a_string_of_one_text_are_equal_values() {
    let db = chain(&[
        Term::string("open"),
        Term::name("open"),
        Term::name("shut"),
        Term::string("42"),
        Term::name("42"),
        Term::in_language("open", "en"),
    ]);
    for (test, sources) in [
        ("= 'open'", "a0, a1"),
        ("= open", "a0, a1"),
        ("!= open", "a2, a3, a4, a5"),
        (">= 'open'", "a0, a1, a2"),
        ("= '42'", "a3, a4"),
        ("= <42>", "a3, a4"),
        ("= 42", "a4"),
        ("< <50>", "a4"),
    ] {
        for statement in [
            format!("SELECT ?a {{ ?a link{{| w {test} |}} ?b }}"),
            format!("SELECT ?a {{ ?a link ?b {{| w ?w |}} FILTER (?w {test}) }}"),
            format!("SELECT ?a {{ ?a link ?b {{| w ?w |}} BIND (?w AS ?v) FILTER (?v {test}) }}"),
        ] {
            assert_eq!(answer(&db, &statement), sources, "{statement}");
        }
    }
    assert_answers(
        &db,
        &[
            ("SELECT ?a { ?a link ?b {| w 'open' |} }", "a0, a1"),
            (
                "SELECT ?a { ?a link ?b {| w ?w |} FILTER (?w IN (v, w, x, y, 'open', '42')) }",
                "a0, a1, a3, a4",
            ),
            (
                "SELECT ?a { ?a link ?b {| w ?w |} FILTER (COALESCE(?w, x) IN ('shut')) }",
                "a2",
            ),
            (
                "SELECT ?a { ?a link ?b {| w ?w |} OPTIONAL { ?w link ?x } FILTER (?w = 'open') }",
                "a0, a1",
            ),
            (
                "SELECT ?a { ?a link ?b {| w ?w |} } GROUP BY ?a HAVING (MAX(?w) = 'open')",
                "a0, a1",
            ),
            // This `?w` is another variable than the subquery's.
            (
                "SELECT ?w { { SELECT ?b { a0 link ?b {| w ?w |} } } VALUES ?w { open } FILTER (?w = 'open') }",
                "",
            ),
            (
                "SELECT ?a { ?a link ?b {| w ?w |} FILTER (?w NOT IN (open, 'shut', 42)) }",
                "a3, a5",
            ),
            (
                "SELECT ?a { a0 link a1 {| w ?v |} . ?a link ?b {| w ?w |} FILTER (?v = ?w) }",
                "a0, a1",
            ),
        ],
    );
    for statement in [
        "SELECT ?a { ?a <link> ?b {| <w> 'open' |} }",
        "SELECT ?a { ?a <link> ?b {| <w> ?w |} FILTER (?w = 'open') }",
    ] {
        let rows = crate::sparql::rows_in(&db, statement, Language::Sparql);
        assert_eq!(rows, "a0");
    }
    // The types must not rule it out where a label has only the other of the two.
    assert_eq!(answer(&flights(), "?a route{| carrier = EI |} DUB"), "LHR");
    let via = "SELECT ?a { ?a route ?b {| via ?v |} FILTER (?v = 'MUC') }";
    assert_eq!(answer(&flights(), via), "VIE");
    let deleted = db.execute("DELETE DATA { a1 link a2 {| w 'open' |} }");
    assert_eq!(deleted.unwrap().records_removed, 1);
}
