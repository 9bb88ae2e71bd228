//! How often the repairs find what was meant, on real graphs.
//!
//! Each working statement below is spoiled by one mistake, in every way that [`mutants`] knows. A
//! mutant that has no rows counts as repaired if one of its repairs has the original's rows.

use std::collections::BTreeSet;
use std::ops::Range;

use wendb::text::{TokenKind, tokens};
use wendb::{Database, Language, QueryOptions, Snapshot};

use crate::suites::outside;

const AIR_ROUTES: &[&str] = &[
    r#""AUS" ^code/route/code ?to"#,
    r#""WLG" ^code/^contains/desc ?place"#,
    r#"?from ^code/route/code "ZRH""#,
    r#"SELECT ?city { ?a a airport ; runways 7 ; city ?city }"#,
    r#"SELECT ?code { ?c a country ; desc "Austria" ; contains/code ?code }"#,
    r#"SELECT ?code ?feet { ?a a airport ; code ?code ; elev ?feet FILTER (?feet > 13000) }"#,
    r#"SELECT ?name { ?a code "VIE" ; route/^contains ?c . ?c a continent ; desc ?name }"#,
];

const LDBC: &[&str] = &[
    r#"SELECT ?name { ?p a Person ; isLocatedIn/isPartOf/name "India" ; firstName ?name }"#,
    r#"SELECT ?title { ?f a Forum ; title ?title ; hasModerator/lastName "Khan" }"#,
    r#"SELECT ?tag { ?m a Post ; hasCreator/firstName "Jose" ; hasTag/name ?tag }"#,
    r#""Germany" ^name/^isPartOf/^isLocatedIn/studyAt/name ?school"#,
    r#"SELECT ?text { ?c a Comment ; content ?text ; replyOf+/^containerOf/hasModerator/lastName "Chen" }"#,
    r#"SELECT ?firm { ?p gender "female" ; knows/workAt/name ?firm }"#,
    r#"SELECT ?class { ?t a Tag ; name "Wolfgang_Amadeus_Mozart" ; hasType/isSubclassOf*/name ?class }"#,
    r#"SELECT ?class { ?p a Person ; firstName "Jose" ; hasInterest/hasType/name ?class }"#,
    r#"SELECT ?m { ?m a Post ; length ?n ; isLocatedIn/name "China" FILTER (?n > 100) }"#,
];

const BRICK: &[&str] = &[
    r#"?c rdfs:subClassOf+ brick:Temperature_Sensor"#,
    r#"brick:Air_Handling_Unit brick:hasAssociatedTag/rdfs:label ?tag"#,
    r#"SELECT ?c ?unit { ?c brick:hasQuantity/qudt:applicableUnit ?unit ; rdfs:subClassOf brick:Sensor }"#,
    r#"SELECT ?old ?label { ?old owl:deprecated true ; brick:isReplacedBy/rdfs:label ?label }"#,
    r#"SELECT ?path { brick:Equipment sh:property/sh:path ?path }"#,
    r#"SELECT ?s ?text { ?s a brick:Substance ; skos:broader/skos:definition ?text }"#,
];

const MONDIAL: &[&str] = &[
    r#"SELECT ?city { ?c name/text() "Austria" ; province/city/name/text() ?city }"#,
    r#"SELECT ?name { ?c @car_code "CH" ; border/@country/name/text() ?name }"#,
    r#"SELECT ?name { ?r name/text() ?name ; to/@water/name/text() "Donau" }"#,
    r#"SELECT ?code { ?a @iatacode ?code ; @city/name/text() "London" }"#,
    r#"?c [population/text() > 50000000]/name/text() ?name"#,
    r#"SELECT ?seat { ?o abbrev/text() "EU" ; @headq/name/text() ?seat }"#,
];

/// A statement with one mistake, and the kind of that.
pub struct Mutant {
    pub kind: &'static str,
    pub text: String,
}

/// `word` with two letters near its end exchanged.
pub fn misspelt(word: &str) -> Option<String> {
    let mut letters: Vec<char> = word.chars().collect();
    let last = letters.len().checked_sub(2).filter(|&last| last > 1)?;
    letters.swap(last - 1, last);
    Some(String::from_iter(letters)).filter(|changed| changed != word)
}

fn mutants(statement: &str, labels: &[String], random: &mut fastrand::Rng) -> Vec<Mutant> {
    let mut mutants = Vec::new();
    let mut add = |kind, range: Range<usize>, new: &str| {
        let text = [&statement[..range.start], new, &statement[range.end..]].concat();
        mutants.push(Mutant { kind, text });
    };
    for (mut place, token) in tokens(statement) {
        if statement[place.start..].starts_with("text()") {
            place.end = place.start + "text()".len();
        }
        let word = &statement[place.clone()];
        let (before, after) = (&statement[..place.start], &statement[place.end..]);
        if labels.iter().any(|label| label == word) && !before.ends_with(" a ") {
            let caret = usize::from(before.ends_with('^'));
            let repeat = usize::from(after.starts_with(['*', '+']));
            let step = place.start - caret..place.end + repeat;
            let turned = [&"^"[caret..], word].concat();
            add("turned", step.start..place.end, &turned);
            if after[repeat..].starts_with('/') {
                add("missing hop", step.start..step.end + 1, "");
            } else if before[..step.start].ends_with('/') {
                add("missing hop", step.start - 1..step.end, "");
            }
            let surplus = format!("/{}", labels[random.usize(..labels.len())]);
            add("surplus hop", step.end..step.end, &surplus);
            if let Some(typo) = misspelt(word).filter(|_| word != "text()") {
                add("misspelt label", place, &typo);
            }
        } else if token == TokenKind::Name {
            if let Some(typo) = misspelt(word) {
                add("misspelt node", place, &typo);
            }
        } else if let Some(text) = word.strip_prefix('"').and_then(|it| it.strip_suffix('"')) {
            add("wrong kind", place.clone(), text);
            let first_step = after.strip_prefix(" ^").and_then(|path| path.find('/'));
            if let Some(length) = first_step {
                add(
                    "value as node",
                    place.start..place.end + 3 + length,
                    &format!("{text} "),
                );
            } else if let Some(slash) = before.trim_end().rfind(['/', ' '])
                && before[slash..].starts_with('/')
            {
                add("value as node", slash..place.end, &format!(" {text}"));
            }
        } else if token == TokenKind::Literal {
            add("wrong kind", place, &format!("\"{word}\""));
        }
    }
    mutants
}

/// `None` if it is no statement.
fn rows(graph: &Snapshot, statement: &str, options: &QueryOptions) -> Option<BTreeSet<wendb::Row>> {
    graph
        .query_with(statement, options)
        .ok()?
        .collect::<Result<_, _>>()
        .ok()
}

/// Prints each mutant that is not repaired, and returns how many are, and how many are empty.
pub fn repaired_and_empty(files: &[&str], statements: &[&str], language: Language) -> [usize; 2] {
    let options = &QueryOptions::new().language(language);
    let db = Database::temporary().unwrap();
    db.load(files.iter().map(|file| outside(&format!("data/{file}"))))
        .unwrap();
    let graph = db.snapshot();
    let labels = graph.stats().unwrap().labels.into_iter();
    let labels: Vec<String> = labels.map(|label| label.spelling).collect();
    let mut random = fastrand::Rng::with_seed(1);
    let (mut repaired, mut empty) = (0, 0);
    for statement in statements {
        let meant = rows(&graph, statement, options).filter(|rows| !rows.is_empty());
        assert!(meant.is_some(), "{statement} has no rows");
        let count = |statement: &str| graph.count_with(statement, options).ok().map(|it| it.rows);
        let meant_count = count(statement);
        let spoiled = match language {
            Language::Cypher => crate::cypher_mutants::mutants(statement),
            _ => mutants(statement, &labels, &mut random),
        };
        for Mutant { kind, text } in spoiled {
            if !graph
                .query_with(&text, options)
                .is_ok_and(|mut rows| rows.next().is_none())
            {
                continue;
            }
            empty += 1;
            let repairs = graph.check_with(&text, &[], options).unwrap().repairs;
            let has_meant_rows = |repair: &String| {
                count(repair) == meant_count && rows(&graph, repair, options) == meant
            };
            match repairs.iter().any(has_meant_rows) {
                true => repaired += 1,
                false => println!("{kind}: {text}\n    {}", repairs.join("\n    ")),
            }
        }
    }
    println!("{}: {repaired} of {empty}", files[0]);
    [repaired, empty]
}

#[test]
#[ignore = "needs WENDB_SUITES"]
fn nine_in_ten_empty_mutants_get_their_answer_back() {
    let each = [
        repaired_and_empty(&["air-routes"], AIR_ROUTES, Language::Native),
        repaired_and_empty(
            &["ldbc-snb/static", "ldbc-snb/dynamic"],
            LDBC,
            Language::Native,
        ),
        repaired_and_empty(&["brick/Brick.ttl"], BRICK, Language::Native),
        repaired_and_empty(
            &["mondial-xml/mondial-europe.xml"],
            MONDIAL,
            Language::Native,
        ),
    ];
    let [repaired, empty] = [0, 1].map(|place| each.iter().map(|counts| counts[place]).sum());
    let (repaired, empty): (usize, usize) = (repaired, empty);
    assert!(
        empty > 300 && 10 * repaired >= 9 * empty,
        "{repaired} of {empty}"
    );
}
