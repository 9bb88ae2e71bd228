//! Sorting, grouping and `DISTINCT` give the same rows whether or not they spill. The random
//! statements of [`algebra`](super::algebra) hold both ways to the naive evaluator, on a few rows.
//! These have enough rows for several threads, several runs and a dictionary that outgrows the cache.

use fastrand::Rng;
use wendb_query::Language;
use wendb_value::order::SortKey;
use wendb_value::order_bytes::push_key;
use wendb_value::xsd::XSD;

use crate::traverse::Tuning;
use crate::{Cancel, Database, ErrorKind, LoadOptions, Options, QueryOptions, Term};

const ITEMS: u32 = 6_000;

/// Each statement has one answer, in one order if it says so.
const STATEMENTS: [&str; 13] = [
    "SELECT ?s ?t { ?s <text> ?t } ORDER BY DESC(?t) ?s",
    "SELECT ?s { ?s <text> ?t; <size> ?n } ORDER BY (?n / 7) UCASE(?t) ?s OFFSET 5000",
    "SELECT ?u { ?s <text> ?t BIND (UCASE(?t) AS ?u) } ORDER BY ?u",
    "SELECT DISTINCT ?k ?n { ?s <kind> ?k; <size> ?n FILTER (STR(?s) != STR(?k)) }",
    "SELECT DISTINCT (SUBSTR(?t, 1, 3) AS ?u) { ?s <text> ?t }",
    "SELECT DISTINCT ?u { ?s <text> ?t BIND (SUBSTR(?t, 1, 3) AS ?u) } ORDER BY DESC(?s)",
    "SELECT DISTINCT ?u { ?s <text> ?t BIND (SUBSTR(?t, 1, 2) AS ?u) } ORDER BY ?u LIMIT 9",
    "SELECT ?k (COUNT(*) AS ?c) (SUM(?n) AS ?sum) (AVG(?n) AS ?mean) (MIN(?t) AS ?least)
        (MAX(?t) AS ?most) (SAMPLE(?k) AS ?one) (STRLEN(GROUP_CONCAT(?t)) AS ?length)
        { ?s <kind> ?k; <size> ?n; <text> ?t } GROUP BY ?k",
    "SELECT ?u (COUNT(DISTINCT ?k) AS ?c) (SUM(DISTINCT ?n * 0.5) AS ?sum) (COUNT(*) AS ?all)
        { ?s <kind> ?k; <size> ?n; <text> ?t } GROUP BY (SUBSTR(?t, 1, 2) AS ?u)",
    "SELECT ?k ?n (COUNT(?s) AS ?c) { ?s <kind> ?k; <size> ?n } GROUP BY ?k ?n
        ORDER BY DESC(?c) ?k ?n",
    "SELECT ?k (SUM(?d) AS ?sum) (AVG(?d) AS ?mean) { ?s <kind> ?k; <size> ?n
        BIND (xsd:dayTimeDuration(CONCAT('PT', STR(ABS(?n)), 'M')) AS ?d) } GROUP BY ?k",
    "SELECT (COUNT(DISTINCT LCASE(?t)) AS ?c) (COUNT(DISTINCT *) AS ?all) { ?s <text> ?t }",
    "SELECT ?n (GROUP_CONCAT(DISTINCT ?k) AS ?kinds)
        { { SELECT * { ?s <kind> ?k; <size> ?n } ORDER BY ?s } } GROUP BY ?n",
];

fn database(options: Options) -> Database {
    let db = options.threads(2).temporary().unwrap();
    let mut random = Rng::with_seed(7);
    let mut edges = Vec::new();
    for item in 0..ITEMS {
        let length = random.usize(..400);
        let text: String = (0..length).map(|_| random.alphabetic()).collect();
        let targets = [
            ("text", Term::string(text)),
            ("kind", Term::name(format!("k{}", random.u32(..900)))),
            ("size", Term::integer(random.i32(-40..40))),
        ];
        edges.extend(targets.map(|(label, target)| (format!("item{item}"), label, target)));
    }
    db.load_edges(edges, &LoadOptions::new()).unwrap();
    db
}

fn spilling_at(spill_bytes: Option<usize>) -> QueryOptions {
    let mut options = QueryOptions::new().language(Language::Sparql);
    options.limits.tuning = Some(Tuning {
        spill_bytes,
        ..Tuning::for_graph(2 * ITEMS)
    });
    options
}

fn rows(db: &Database, statement: &str, options: &QueryOptions) -> Vec<crate::Row> {
    let rows = db.query_with(statement, options).unwrap();
    let rows = rows.map(|row| row.unwrap_or_else(|error| panic!("{error}: {statement}")));
    let mut rows: Vec<_> = rows.collect();
    if !statement.rsplit('}').next().unwrap().contains("ORDER BY") {
        rows.sort();
    }
    rows
}

#[test]
fn spilling_changes_no_answer_and_is_reported() {
    let roomy = database(Options::new());
    let tight = database(Options::new().memory(3 << 20));
    let has_spilled = |statement, options| {
        let report = roomy.snapshot().analyze(statement, options).unwrap();
        report.to_string().contains("spilled")
    };
    let usual = spilling_at(None);
    let forced = spilling_at(Some(2_000));
    for statement in STATEMENTS {
        let expected = rows(&roomy, statement, &usual);
        assert!(!expected.is_empty(), "{statement}");
        assert!(rows(&roomy, statement, &forced) == expected, "{statement}");
        assert!(rows(&tight, statement, &usual) == expected, "{statement}");
        assert!(has_spilled(statement, &forced), "{statement}");
        assert!(!has_spilled(statement, &usual), "{statement}");
    }
}

#[test]
fn lists_spill_and_are_collected_in_order() {
    let db = database(Options::new());
    let native = |spill_bytes| {
        let mut options = spilling_at(spill_bytes).language(Language::Native);
        // Whatever may run on several threads then does.
        options.limits.tuning.as_mut().unwrap().parallel_cost = 0;
        options
    };
    let only_list = |statement: &str, options: &QueryOptions| {
        let row = rows(&db, statement, options).remove(0);
        row.into_terms()[0].items().unwrap()
    };
    let sorted = "SELECT ?t { ?s text ?t } ORDER BY DESC(?t)";
    let texts = rows(&db, sorted, &native(None)).into_iter();
    let texts: Vec<Term> = texts.flat_map(crate::Row::into_terms).collect();
    let pairs = "SELECT ?l { ?s kind ?k; size ?n BIND (LIST(?n, ?k) AS ?l) } ORDER BY ?l";
    let expected_pairs = rows(&db, pairs, &native(None));
    for options in [native(None), native(Some(2_000))] {
        for collect in [
            "COLLECT(?t)",
            "COLLECT(DISTINCT ?t)",
            "COLLECT(DISTINCT STR(?t))",
        ] {
            let statement = format!("SELECT {collect} {{ {sorted} }}");
            assert!(only_list(&statement, &options) == texts, "{statement}");
        }
        let again = format!(
            "SELECT COLLECT(?x) {{ {{ SELECT COLLECT(?t) {{ {sorted} }} }} UNWIND (?collect AS ?x) }}"
        );
        assert!(only_list(&again, &options) == texts);
        assert!(rows(&db, pairs, &options) == expected_pairs);
    }
}

#[test]
fn a_merge_can_be_cancelled() {
    let db = database(Options::new());
    let cancel = Cancel::new();
    let options = spilling_at(Some(2_000)).cancel_with(&cancel);
    let mut rows = db.query_with(STATEMENTS[0], &options).unwrap();
    rows.next().unwrap().unwrap();
    cancel.cancel();
    let failure = rows.find_map(Result::err).unwrap();
    assert_eq!(failure.kind(), ErrorKind::Cancelled);
}

#[test]
fn the_bytes_of_keys_compare_as_the_keys_do() {
    let typed = |datatype: &str, texts: &str| -> Vec<Term> {
        let term = |text| Term::typed(text, format!("{XSD}{datatype}"));
        texts.split(' ').map(term).collect()
    };
    let mut terms = [
        typed("integer", "0 -0 1 01 9 10 11 100 101 -1 -10 -11 -100 x"),
        typed("decimal", "0.0 0.1 0.10 0.11 0.011 -0.1 -0.11 1.0 1.01"),
        typed(
            "double",
            "INF -INF NaN 1e125 1e126 1e300 -1e300 1e-128 1e-129 -1e-300",
        ),
        typed("boolean", "true false 1"),
        typed("date", "2020-01-01 -0044-03-15"),
        typed("dateTime", "2020-01-01T00:00:00Z 1969-12-31T23:59:59.5Z"),
        typed("time", "12:00:00"),
        typed("duration", "P1D -P1D PT24H P1M"),
    ]
    .concat();
    for text in ["", "\0", "a", "a\0", "ab", "é", "42", "true"] {
        let tagged = Term::in_language(text, "en");
        terms.extend([
            Term::name(text),
            Term::string(text),
            Term::Blank(text.into()),
            tagged,
        ]);
    }
    for language in [Language::Native, Language::Sparql] {
        let both = |term: &Term| {
            let mut bytes = Vec::new();
            push_key(Some(&term.parts().into()), language.semantics(), &mut bytes);
            (SortKey::of_term(term.parts(), language.semantics()), bytes)
        };
        let keys: Vec<_> = terms.iter().map(both).collect();
        for (key, bytes) in &keys {
            for (other, other_bytes) in &keys {
                assert_eq!(bytes.cmp(other_bytes), key.cmp(other), "{key:?} {other:?}");
                assert_eq!(
                    bytes.starts_with(other_bytes),
                    key == other,
                    "{key:?} {other:?}"
                );
            }
        }
    }
}
