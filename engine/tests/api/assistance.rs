//! What an editor or a shell asks: completions, tokens and descriptions.

use wendb::Direction;
use wendb::text::{TokenKind, tokens};

use crate::{database, graph};

#[test]
fn completion_offers_what_can_stand_there() {
    let db = graph(
        "paper1 creator ann, paper1 cites paper2, paper2 creator anton, ann livesIn Oslo, anton likes ann",
    );
    let rdf = database(
        "g.ttl",
        "@prefix ex: <http://e/> . ex:one ex:name 'New York' ; ex:next ex:other .",
    );
    for (db, text, expected) in [
        (&db, "creator/", "likes livesIn"),
        (&db, "?x creator/liv", "livesIn"),
        (&db, "ann ", "livesIn"),
        (&db, "ann ^", "creator likes"),
        (&db, "cites[creator/(^", "creator"),
        (&db, "livesIn/", ""),
        (&db, "?x creator an", "ann anton"),
        (&db, "creator[. = an", "ann anton"),
        (&db, "COU", "COUNT"),
        (&db, "creator exc", "except"),
        (&db, "?x creator ?an", ""),
        (&rdf, "?x next e", "ex:"),
        (&rdf, "?x next ex:o", "ex:one ex:other"),
        (&rdf, "ex:one na", "ex:name"),
        (&rdf, "?x name \"New Y", "\"New York\""),
        (&rdf, "?x next <http://e/ot", "<http://e/other>"),
    ] {
        assert_eq!(
            db.snapshot().complete(text).unwrap().candidates.join(" "),
            expected,
            "{text}"
        );
    }
    assert_eq!(db.snapshot().complete("?x creator/liv").unwrap().start, 11);
}

#[test]
fn any_text_divides_into_tokens() {
    let text = "COUNT ?x <a \\> b>[n < 4.5] \"é\\\"\" # why\n'open";
    let found: Vec<_> = tokens(text)
        .filter(|(_, kind)| *kind != TokenKind::Sign)
        .map(|(span, kind)| format!("{kind:?} {}", &text[span]))
        .collect();
    assert_eq!(
        found.join(", "),
        "Keyword COUNT, Variable ?x, Name <a \\> b>, Name n, Literal 4.5, Literal \"é\\\"\", Comment # why, Literal 'open"
    );
}

#[test]
fn a_description_counts_each_label_and_suggests_a_spelling() {
    let db = graph("ann knows bob, ann knows cy, bob likes ann").snapshot();
    let edges = db.describe("ann", 1).unwrap().edges;
    let seen: Vec<_> = edges
        .iter()
        .map(|edges| {
            (
                &*edges.label,
                edges.direction,
                edges.count,
                edges.sample.len(),
            )
        })
        .collect();
    assert_eq!(
        seen,
        [
            ("knows", Direction::Outgoing, 2, 1),
            ("likes", Direction::Incoming, 1, 1)
        ]
    );
    assert!(
        db.describe("anm", 1)
            .unwrap_err()
            .to_string()
            .contains("did you mean `ann`?")
    );
}
