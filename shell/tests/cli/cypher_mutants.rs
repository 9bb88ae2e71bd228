//! The [mutants](crate::mutants) of statements in Cypher.

use regex::{Captures, Regex};
use wendb::Language;

use crate::mutants::{Mutant, misspelt, repaired_and_empty};

const AIR_ROUTES: &[&str] = &[
    "MATCH (c:country {desc: 'Austria'})-[:contains]->(a:airport) RETURN a.code",
    "MATCH (a:airport {runways: 7}) RETURN a.city",
    "MATCH (a:airport {code: 'WLG'})-[r:route]->(b:airport) WHERE r.dist > 1000 RETURN b.code",
    "MATCH (c:continent)-[:contains]->(a:airport) WHERE a.elev > 13000 RETURN c.desc, a.code",
];

const LDBC: &[&str] = &[
    "MATCH (p:Person)-[:isLocatedIn]->()-[:isPartOf]->(c {name: 'India'}) RETURN p.firstName",
    "MATCH (f:Forum)-[:hasModerator]->(p:Person {lastName: 'Khan'}) RETURN f.title",
    "MATCH (p:Person {firstName: 'Jose'})<-[:hasCreator]-(:Post)-[:hasTag]->(t:Tag) RETURN t.name",
    "MATCH (p:Person)-[w:workAt]->(o) WHERE w.workFrom > 2010 RETURN p.lastName, o.name",
    "MATCH (p:Person {firstName: 'Jose'})-[:hasInterest]->()-[:hasType]->(c) RETURN c.name",
    "MATCH (f:Forum)-[:containerOf]->(m:Post)-[:isLocatedIn]->(c {name: 'China'}) WHERE m.length > 100 RETURN f.title",
];

type Spoil = fn(&Captures) -> Option<String>;

/// Each kind of mistake, with where it can be made and what is written there instead.
const MISTAKES: [(&str, &str, Spoil); 7] = [
    ("turned", r"-(\[[^\]]*\])->", |found| {
        Some(format!("<-{}-", &found[1]))
    }),
    ("turned", r"<-(\[[^\]]*\])-", |found| {
        Some(format!("-{}->", &found[1]))
    }),
    ("missing hop", r"<?-\[:\w+\]->?\((:\w+)?\)", |_| {
        Some(String::new())
    }),
    ("misspelt name", r"([:.{])(\w+)", |found| {
        Some(format!("{}{}", &found[1], misspelt(&found[2])?))
    }),
    ("misspelt value", r"'(\w+)'", |found| {
        Some(format!("'{}'", misspelt(&found[1])?))
    }),
    ("wrong kind", r"\b\d+\b", |found| {
        Some(format!("'{}'", &found[0]))
    }),
    (
        "wrong owner",
        r"(?s)\((\w)(:[^(]*\[(\w):.*WHERE )\w\.",
        |found| Some(format!("({0}{1}{0}.", &found[1], &found[2])),
    ),
];

pub fn mutants(statement: &str) -> Vec<Mutant> {
    let mut mutants = Vec::new();
    for (kind, place, spoil) in MISTAKES {
        for found in Regex::new(place).unwrap().captures_iter(statement) {
            let whole = found.get(0).unwrap();
            let text = spoil(&found)
                .map(|new| [&statement[..whole.start()], &new, &statement[whole.end()..]].concat());
            mutants.extend(text.map(|text| Mutant { kind, text }));
        }
    }
    mutants
}

#[test]
#[ignore = "needs WENDB_SUITES"]
fn nine_in_ten_empty_mutants_get_their_answer_back() {
    let routes = repaired_and_empty(&["air-routes"], AIR_ROUTES, Language::Cypher);
    let network = repaired_and_empty(
        &["ldbc-snb/static", "ldbc-snb/dynamic"],
        LDBC,
        Language::Cypher,
    );
    let [repaired, empty] = [0, 1].map(|place| routes[place] + network[place]);
    assert!(
        empty > 50 && 10 * repaired >= 9 * empty,
        "{repaired} of {empty}"
    );
}
