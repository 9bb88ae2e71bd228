//! Checks, repairs and completions, which answer in Cypher.

use wendb::{Language, QueryOptions};

use super::films;

fn cypher() -> QueryOptions {
    QueryOptions::new().language(Language::Cypher)
}

#[test]
fn each_usual_mistake_is_repaired() {
    let graph = films();
    let graph = graph.snapshot();
    for (statement, from, to) in [
        (
            "MATCH (p:Person)<-[:ACTED_IN]-(f:Film) RETURN p",
            "<-[:ACTED_IN]-",
            "-[:ACTED_IN]->",
        ),
        (
            "MATCH (p:Person)-[:ACTED_IN]->(g:Genre) RETURN p",
            "(g:",
            "()-[:OF]->(g:",
        ),
        ("MATCH (p:Persn) RETURN p", "Persn", "Person"),
        ("MATCH (p)-[:acted_in]->() RETURN p", "acted_in", "ACTED_IN"),
        ("MATCH (p:Person) RETURN p.nmae", "nmae", "name"),
        (
            "MATCH (p)-[a:ACTED_IN]->(f) RETURN p.role",
            "p.role",
            "a.role",
        ),
        (
            "MATCH (p)-[:KNOWS]->(q) WHERE q.since > 2005 RETURN p",
            ":KNOWS]->(q) WHERE q",
            "r:KNOWS]->(q) WHERE r",
        ),
        (
            "MATCH (p:Person)-->(f:Film) RETURN p.title",
            "p.title",
            "f.title",
        ),
        ("MATCH (p {born: '1964'}) RETURN p", "'1964'", "1964"),
        (
            "MATCH (f:Film) WHERE f.shown > '2001-01-01' RETURN f",
            "'2001-01-01'",
            "date('2001-01-01')",
        ),
        ("MATCH (p:Persn) SET p.seen = true", "Persn", "Person"),
    ] {
        let check = graph.check_with(statement, &[], &cypher()).unwrap();
        assert_eq!(
            check.repairs.first(),
            Some(&statement.replace(from, to)),
            "{check:?}"
        );
        let findings = check
            .why_empty
            .iter()
            .chain(&check.dead_branches)
            .chain(&check.warnings);
        for message in findings.map(|finding| finding.message()) {
            assert!(
                !["`?", "VALUES", "(_"]
                    .iter()
                    .any(|foreign| message.contains(foreign)),
                "{message}"
            );
        }
    }
}

#[test]
fn a_sound_statement_gets_its_types_and_no_complaint() {
    let graph = films();
    let statement = "MATCH (p:Person)-[:ACTED_IN]-(f) RETURN f AS film, p.name";
    let check = graph
        .snapshot()
        .check_with(statement, &[], &cypher())
        .unwrap();
    assert!(
        check.satisfiable
            && check.dead_branches.is_empty()
            && check.warnings.is_empty()
            && check.repairs.is_empty(),
        "{check:?}"
    );
    assert_eq!(check.columns, ["film", "p.name"]);
    assert!(check.types.iter().all(|row| row[0] == "Film"), "{check:?}");
}

#[test]
fn an_empty_answer_has_its_reason_and_its_repair() {
    let graph = films();
    let statement = "MATCH (f:Film)-[:ACTED_IN]->(p) // who?\nRETURN p";
    let reason = graph
        .snapshot()
        .why_no_rows(statement, &cypher())
        .unwrap()
        .unwrap();
    assert_eq!(
        reason.help(),
        Some("did you mean `MATCH (f:Film)<-[:ACTED_IN]-(p) RETURN p`?")
    );
}

#[test]
fn a_mistake_that_a_null_or_a_write_would_hide_gets_a_warning() {
    let db = films();
    for (statement, words) in [
        (
            "MATCH (p:Person) WHERE NOT (p)<-[:ACTED_IN]-() RETURN p",
            "never finds a match",
        ),
        (
            "MATCH (p:Person) OPTIONAL MATCH (p)<-[:ACTED_IN]-(f) RETURN f",
            "never matches",
        ),
        ("MATCH (p:Person) RETURN p.title", "always null"),
        (
            "MATCH (p:Person) WHERE p.born = null RETURN p",
            "with null is never true",
        ),
        (
            "MATCH (f:Film)-[:ACTED_IN]->(p) SET p.seen = true",
            "`f` can only be Film",
        ),
        (
            "MATCH (p {born: '1964'}) SET p.seen = true",
            "`born` holds Integer",
        ),
    ] {
        let warnings = db.cypher(statement).unwrap().warnings().unwrap();
        assert!(
            matches!(&warnings[..], [only] if only.message().contains(words)),
            "{statement}: {warnings:?}"
        );
    }
    for statement in [
        "MATCH (p:Person) OPTIONAL MATCH (p)-[:KNOWS]->(q {name: 'Zoe'}) RETURN q",
        "MATCH (f:Film), (p:Person) WHERE NOT (f)-[:KNOWS]->(p) CREATE (f)-[:KNOWS]->(p)",
        "MATCH (g:Genre) WHERE g.new IS NULL SET g.new = true",
    ] {
        assert_eq!(
            db.cypher(statement).unwrap().warnings().unwrap(),
            [],
            "{statement}"
        );
    }
}

#[test]
fn completion_knows_what_stands_where() {
    let graph = films();
    for (text, expected) in [
        ("MATCH (p:", "Film Genre Person"),
        ("MATCH (p)-[:k", "KNOWS"),
        ("MATCH (p {na", "name"),
        ("MATCH ()-[r {", "role since"),
        ("MATCH (p) RETURN p.b", "born"),
        ("MATCH (someone) RETURN som", "someone"),
        ("MATCH (p) ret", "RETURN"),
        ("CALL db.l", "labels"),
        ("MATCH (p {name: 'A", ""),
    ] {
        assert_eq!(
            graph
                .snapshot()
                .complete_with(text, &cypher())
                .unwrap()
                .candidates
                .join(" "),
            expected,
            "{text}"
        );
    }
}
