//! The order of values against reading every term: on awkward values of every kind, as loaded and
//! after later writes, in both languages.

use std::collections::BTreeSet;

use fastrand::Rng;
use wendb_query::Language;
use wendb_value::order::SortKey;
use wendb_value::xsd::XSD;

use super::strategies::{seeds, tuning};
use crate::{Database, LoadOptions, Options, QueryOptions, Term};

const NUMBERS: &[&str] = &[
    "0",
    "-0",
    "1",
    "01",
    "+1",
    " 1 ",
    "1.0",
    "0.1",
    "1e-1",
    "-2.5",
    "7",
    "9",
    "10",
    "300",
    "1e50",
    "16777216",
    "16777217",
    "9007199254740992",
    "9007199254740993",
    "6.99999999999999999999",
    "0.00000000000000000000000000000001",
    "1000000000000000000000000000000000000000001",
    "1e-50",
    "INF",
    "-INF",
    "NaN",
    "1e9999999999",
    "many",
];
const TIMES: &[&str] = &[
    "2020-01-01",
    "2020-01-01Z",
    "2020-01-02+14:00",
    "2020-01-01T00:00:00",
    "2020-01-01T00:00:00Z",
    "2020-01-01T02:00:00+02:00",
    "2020-01-01T00:00:00.0000001Z",
    "2020-01-01T13:59:00Z",
    "2020-01-03T00:00:00Z",
    "-0044-03-15",
    "400000-01-01",
    "500000-01-01",
    "2020",
    "12:00:00",
];
const OTHERS: &[(&str, &str)] = &[
    ("true", "boolean"),
    ("1", "boolean"),
    ("false", "boolean"),
    ("P1M", "duration"),
    ("P30D", "dayTimeDuration"),
    ("PT720H", "duration"),
    ("P1Y", "duration"),
    ("ab", "anyURI"),
];
const TEXTS: &[&str] = &[
    "", "a", "ab", "Ab", "abc", "a b", "b", "1", "12b", "tr", "true", "Straße", "STRASSE", "İb",
    "ıb", "K", "k", "ΟΔΟΣ", "οδος", "é",
];

fn value(random: &mut Rng) -> Term {
    let typed = |text: &str, datatype: &str| Term::typed(text, format!("{XSD}{datatype}"));
    let mut pick = |choices: &[&'static str]| choices[random.usize(..choices.len())];
    let number = pick(NUMBERS);
    let time = pick(TIMES);
    let text = pick(TEXTS);
    let choices = [
        typed(
            number,
            pick(&["integer", "decimal", "double", "float", "byte"]),
        ),
        typed(number, pick(&["double", "float"])),
        typed(time, pick(&["date", "dateTime", "gYear", "time"])),
        Term::name(pick(&[number.trim(), time, "true", "ab"])),
        Term::name(format!("{text}{}", pick(&["x", "y"])).replace(' ', "")),
        Term::string(text),
        Term::in_language(text, pick(&["en", "en-gb", "tr"])),
        Term::integer(random.i32(-400..400)),
    ];
    match random.choice(OTHERS) {
        Some((text, datatype)) if random.u32(..12) == 0 => typed(text, datatype),
        _ => random.choice(choices).unwrap(),
    }
}

/// `term` as a statement in either language spells it.
fn spelled(term: &Term) -> String {
    match term {
        Term::Literal(literal) => match (literal.language(), literal.datatype()) {
            (Some(tag), _) => format!("\"{}\"@{tag}", literal.text()),
            (_, Some(datatype)) => format!("\"{}\"^^<{datatype}>", literal.text()),
            _ => format!("\"{}\"", literal.text()),
        },
        _ => format!("<{}>", term.text()),
    }
}

/// Subjects with values by `v` and `w`, of which some are `marked`. `many` adds so many numbers and
/// times that a range is settled by keys, and not by reading its terms.
fn database(random: &mut Rng, many: bool) -> Database {
    let db = Options::new().threads(2).temporary().unwrap();
    let mut edges = Vec::new();
    for subject in 0..if many { 900 } else { 150 } {
        let source = Term::name(format!("s{subject}"));
        edges.push((source.clone(), "v", value(random)));
        if many {
            edges.push((source.clone(), "v", Term::integer(subject - 300)));
            let day = format!("{}-06-01", 1200 + subject);
            edges.push((source.clone(), "v", Term::typed(day, format!("{XSD}date"))));
            edges.push((source.clone(), "v", Term::string(format!("ab{subject}"))));
        }
        if subject < 40 {
            edges.push((source.clone(), "w", value(random)));
        }
        if random.bool() {
            edges.push((source, "marked", Term::name("yes")));
        }
    }
    random.shuffle(&mut edges);
    let late = edges.split_off(edges.len() * random.usize(6..=10) / 10);
    let loaded = edges.iter().cloned();
    let loaded = loaded.map(|(source, label, target)| (source, label.to_owned(), target));
    db.load_edges(loaded, &LoadOptions::new()).unwrap();
    for (added, removed) in late.chunks(late.len() / 3 + 1).zip(edges.chunks(10)) {
        // A query between the commits leaves pages for the next version to inherit.
        db.count("SELECT ?x { ?s v ?x FILTER (?x > 1) }").unwrap();
        let mut transaction = db.transaction().unwrap();
        for (source, label, target) in added {
            transaction
                .insert(source.clone(), label, target.clone())
                .unwrap();
        }
        for (source, label, target) in removed {
            transaction
                .remove(source.clone(), label, target.clone())
                .unwrap();
        }
        transaction.commit().unwrap();
    }
    assert_eq!(db.snapshot().verify().unwrap(), [""; 0]);
    db
}

fn comparison(random: &mut Rng) -> String {
    let sign = random.choice(["=", "=", "<", "<=", ">", ">="]).unwrap();
    format!("{sign} {}", spelled(&value(random)))
}

fn condition(random: &mut Rng, depth: u32) -> String {
    let subject = ["?x", "?x", "STR(?x)", "LCASE(?x)", "UCASE(STR(?x))"][random.usize(..5)];
    let text = TEXTS[random.usize(..TEXTS.len())];
    let part = [
        "a", "ss", "SS", "i", "I", "k", "ς", "σ", "1", "-", "b", text,
    ][random.usize(..12)];
    let pattern = ["^a", "b$", "^ab|c$", "a.*c", "[^a]b", "\\\\bb", "^1", "s+e"][random.usize(..8)];
    match random.u32(..if depth == 0 { 10 } else { 14 }) {
        0..=2 => format!("?x {}", comparison(random)),
        3 => format!("{} < ?x", spelled(&value(random))),
        4 => format!(
            "?x IN ({}, {})",
            spelled(&value(random)),
            spelled(&value(random))
        ),
        5 => format!("STRSTARTS({subject}, \"{part}\")"),
        6 => format!("CONTAINS({subject}, \"{part}\")"),
        7 => format!("{subject} = \"{text}\""),
        8 => format!("REGEX({subject}, \"{pattern}\")"),
        9 => format!("REGEX({subject}, \"{pattern}\", \"i\")"),
        _ => {
            let sign = random.choice(["&&", "||"]).unwrap();
            format!(
                "({} {sign} {})",
                condition(random, depth - 1),
                condition(random, depth - 1)
            )
        }
    }
}

fn statement(random: &mut Rng) -> String {
    let filter = format!("FILTER ({})", condition(random, 2));
    let rest = ["", "?s <marked> <yes> .", "OPTIONAL { ?s <w> ?y }", &filter][random.usize(..4)];
    let order = random.choice(["ASC", "DESC"]).unwrap();
    let slice = format!("LIMIT {} OFFSET {}", random.u32(1..20), random.u32(..15));
    match random.u32(..8) {
        0 => format!("SELECT ?s ?x {{ ?s <v> ?x . {rest} }} ORDER BY {order}(?x) ?s {slice}"),
        1 => {
            format!("SELECT DISTINCT ?x {{ ?s <v>|<w> ?x . {rest} }} ORDER BY {order}(?x) {slice}")
        }
        2 => format!("SELECT (MIN(?x) AS ?least) (MAX(?x) AS ?most) {{ ?s <v> ?x . {rest} }}"),
        3 => format!("SELECT * {{ ?t <w> ?z . ?s <v> ?x . {rest} FILTER (?x = ?z) }}"),
        _ => format!("SELECT * {{ ?s <v> ?x . {rest} {filter} }}"),
    }
}

fn rows(db: &Database, statement: &str, options: &QueryOptions) -> Vec<Vec<Term>> {
    let rows = db.query_with(statement, options);
    let rows = rows.unwrap_or_else(|error| panic!("{error}: {statement}"));
    rows.map(|row| row.unwrap().into_terms()).collect()
}

#[test]
fn rules_on_values_change_no_answer() {
    let mut applied = BTreeSet::new();
    for seed in seeds(4) {
        let mut random = Rng::with_seed(seed);
        let many = seed % 4 == 0;
        let db = database(&mut random, many);
        for _ in 0..if many { 40 } else { 90 } {
            let statement = statement(&mut random);
            for language in [Language::Native, Language::Sparql] {
                let options = QueryOptions::new().language(language).typed(random.bool());
                let mut unoptimised = options.clone();
                unoptimised.rules = Some(Vec::new());
                let context = format!("seed {seed}, {language:?}: {statement}");
                let mut found = rows(&db, &statement, &options);
                let mut expected = rows(&db, &statement, &unoptimised);
                if statement.starts_with("SELECT *") {
                    found.sort();
                    expected.sort();
                    assert_eq!(found, expected, "{context}");
                } else {
                    // Of terms with one value, such as `1` and `1.0`, any may come first.
                    let key = |term: &Term| SortKey::of_term(term.parts(), language.semantics());
                    let keys = |rows: &[Vec<Term>]| Vec::from_iter(rows.iter().flatten().map(key));
                    assert_eq!(keys(&found), keys(&expected), "{context}");
                }
                let plan = db
                    .snapshot()
                    .explain(&statement, &options)
                    .unwrap()
                    .to_string();
                let signs = [
                    "by the order of values",
                    "TextSearch",
                    "OrderedScan",
                    "Equal ?",
                ];
                applied.extend(signs.into_iter().filter(|sign| plan.contains(sign)));
            }
        }
    }
    assert_eq!(applied.len(), 4, "only {applied:?} were tried");
}

#[test]
fn tests_in_paths_agree_with_filters() {
    let mut answered = 0;
    for seed in seeds(2) {
        let mut random = Rng::with_seed(seed);
        let db = database(&mut random, seed % 2 == 0);
        for _ in 0..40 {
            let [first, second] = [(); 2].map(|()| comparison(&mut random));
            let (word, sign) = random.choice([("and", "&&"), ("or", "||")]).unwrap();
            let path = format!("?s v[. {first} {word} . {second}] ?x");
            let pattern =
                format!("SELECT ?s ?x {{ ?s v ?x FILTER (?x {first} {sign} ?x {second}) }}");
            let mut unoptimised = QueryOptions::new();
            unoptimised.rules = Some(Vec::new());
            let expected = BTreeSet::from_iter(rows(&db, &pattern, &unoptimised));
            let mut options = QueryOptions::new().typed(random.bool());
            options.limits.tuning = random.bool().then(|| tuning(&mut random, 200));
            let found = BTreeSet::from_iter(rows(&db, &path, &options));
            assert_eq!(found, expected, "seed {seed}: {path}");
            answered += usize::from(!found.is_empty());
        }
    }
    assert!(answered > 20, "only {answered} had answers");
}
