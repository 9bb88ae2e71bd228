//! Each case is an expression and its value, written as in a statement. `-` is no value.

use wendb_query::algebra::{Expression, Operator};
use wendb_query::{Language, parse_query};
use wendb_value::Comparison;
use wendb_value::compare::compare;
use wendb_value::functions::{Call, Environment};
use wendb_value::members::Members;
use wendb_value::order::SortKey;
use wendb_value::prefixes::Prefixes;
use wendb_value::scalar::Scalar;
use wendb_value::xsd::XSD;

use crate::Term;
use crate::catalog::names::Scope;

fn evaluate(expression: &Expression, environment: &Environment) -> Option<Scalar<'static>> {
    match expression {
        Expression::Constant(constant) => {
            let scope = Scope {
                declared: &[],
                remembered: &Prefixes::default(),
            };
            Some(scope.term(constant).unwrap().into())
        }
        Expression::Call(function, arguments, semantics, span) => {
            let values = arguments.iter().map(|each| evaluate(each, environment));
            let values: Vec<_> = values.collect::<Option<_>>()?;
            let unknown = vec![None; values.len()];
            let call = Call::new(*function, *semantics, &unknown, *span, environment).unwrap();
            call.apply(&values, &mut |_| Ok(())).unwrap()
        }
        other => panic!("{other:?} is for the evaluator"),
    }
}

fn value(text: &str, language: Language) -> Option<Term> {
    let query = parse_query(&format!("ASK {{ BIND ({text} AS ?x) }}"), language).unwrap();
    let bound =
        query
            .pattern
            .with_nested()
            .into_iter()
            .find_map(|pattern| match &pattern.operator {
                Operator::Extend { expression, .. } => Some(expression),
                _ => None,
            });
    evaluate(bound.unwrap(), &Environment::new(None)).map(Scalar::into_term)
}

#[track_caller]
fn check(languages: &[Language], cases: &[(&str, &str)]) {
    for &language in languages {
        for (text, expected) in cases {
            let found = value(text, language).map_or("-".into(), |term| term.to_string());
            let found = found.replace(&format!("<{XSD}"), "xsd:");
            let found = found.trim_end_matches('>');
            assert_eq!(found, *expected, "{text} in {language:?}");
        }
    }
}

const BOTH: &[Language] = &[Language::Native, Language::Sparql];

#[test]
fn arithmetic_promotes_and_never_wraps() {
    check(
        BOTH,
        &[
            ("1 + 2 * 3 - 4", "3"),
            ("5-3", "2"),
            ("-(2 - 5)", "3"),
            ("7 / 2", "3.5"),
            ("6 / 2", "3.0"),
            ("0 * 0.5", "0.0"),
            ("0.1 + 0.2", "0.3"),
            ("ROUND(1 / 3 * 0.5 * 100)", "17.0"),
            ("1 + 5e-1", "1.5E0"),
            ("1e+2 + +1", "1.01E2"),
            ("1 + '2'^^xsd:float", "\"3.0E0\"^^xsd:float"),
            ("1 / 0", "-"),
            ("1 / 0e0", "\"INF\"^^xsd:double"),
            ("9223372036854775807 + 1", "9223372036854775808"),
            ("99999999999999999999999999999999999999 * 10", "-"),
            ("1 + '1'", "-"),
            ("1 + '300'^^xsd:byte", "-"),
            ("ROUND(-2.5)", "-2.0"),
            ("ROUND(2.5e0)", "3.0E0"),
            ("CEIL(-0.5)", "0.0"),
            ("FLOOR(-1.5)", "-2.0"),
            ("ABS(-3)", "3"),
        ],
    );
}

#[test]
fn times_and_durations_count_by_value() {
    check(
        BOTH,
        &[
            ("'2001'^^xsd:gYear > '0990'^^xsd:gYear", "true"),
            ("'-0500'^^xsd:gYear < '-0400'^^xsd:gYear", "true"),
            ("'P3D'^^xsd:dayTimeDuration < 'P10D'^^xsd:duration", "true"),
            ("'PT60M'^^xsd:duration = 'PT1H'^^xsd:duration", "true"),
            ("'P1M'^^xsd:duration < 'P30D'^^xsd:duration", "-"),
            ("'10:00:00+02:00'^^xsd:time < '09:00:00Z'^^xsd:time", "true"),
            ("'2001'^^xsd:gYear < '10:00:00'^^xsd:time", "-"),
            ("YEAR('1985'^^xsd:gYear)", "1985"),
            ("MONTH('1985'^^xsd:gYear)", "-"),
            ("DAY('2020-02-29T23:30:00-08:00'^^xsd:dateTime)", "29"),
            ("SECONDS('10:00:01.5'^^xsd:time)", "1.5"),
            (
                "TZ('2020-01-01T00:00:00-08:00'^^xsd:dateTime)",
                "\"-08:00\"",
            ),
            ("TIMEZONE('2020-01-01T00:00:00'^^xsd:dateTime)", "-"),
            (
                "'2020-03-01'^^xsd:date - '2020-02-01'^^xsd:date",
                "\"P29D\"^^xsd:dayTimeDuration",
            ),
            (
                "'2020-01-31'^^xsd:date + 'P1M'^^xsd:duration",
                "\"2020-02-29\"^^xsd:date",
            ),
        ],
    );
}

#[test]
fn a_cast_reads_a_string_and_converts_anything_else() {
    check(
        BOTH,
        &[
            ("xsd:integer(' 42 ')", "42"),
            ("xsd:integer('2.5')", "-"),
            ("xsd:integer(-2.5)", "-2"),
            ("xsd:integer(true)", "1"),
            ("xsd:integer('NaN'^^xsd:double)", "-"),
            ("xsd:byte(300)", "-"),
            ("xsd:int('7')", "\"7\"^^xsd:int"),
            ("xsd:decimal('1e3')", "-"),
            ("xsd:decimal('+.50')", "0.5"),
            ("xsd:decimal(1e-1)", "0.1"),
            ("xsd:double('inf')", "-"),
            ("xsd:boolean(0.0)", "false"),
            ("xsd:boolean('yes')", "-"),
            ("xsd:string(1.50)", "\"1.5\""),
            ("xsd:string('a'@en)", "-"),
            ("xsd:gYear('1985')", "\"1985\"^^xsd:gYear"),
            (
                "xsd:date('2020-01-31T10:00:00'^^xsd:dateTime)",
                "\"2020-01-31\"^^xsd:date",
            ),
            ("xsd:dateTime(5)", "-"),
        ],
    );
}

#[test]
fn strings_keep_their_language_and_count_characters() {
    check(
        BOTH,
        &[
            ("STRLEN('a😀')", "2"),
            ("SUBSTR('Saône'@fr, 3, 2)", "\"ôn\"@fr"),
            ("CONCAT('a'@en, 'b'@en)", "\"ab\"@en"),
            ("CONCAT('a'@en, 'b', 'c'@en)", "\"abc\""),
            ("STRBEFORE('abc'@en, 'z')", "\"\""),
            ("CONTAINS('abc'@en, 'b'@fr)", "-"),
            ("REPLACE('abc', '(b)', '[$1\\\\$]')", "\"a[b$]c\""),
            ("REGEX('A.C', 'a.c', 'iq')", "true"),
            ("LANGMATCHES('en-GB', 'EN')", "true"),
            ("STRLANG('chat', 'FR')", "\"chat\"@fr"),
            ("STRLANG('chat', 'no tag')", "-"),
            ("STRDT('5', xsd:integer)", "5"),
            ("MD5('')", "\"d41d8cd98f00b204e9800998ecf8427e\""),
            ("STRLEN(SHA384('a'))", "96"),
            ("STRLEN(STRUUID())", "36"),
            ("SAMETERM(BNODE(), BNODE())", "false"),
            ("SAMETERM(NOW(), NOW())", "true"),
        ],
    );
}

#[test]
fn only_the_native_language_reads_names_as_values() {
    for (text, natively, in_sparql) in [
        ("REGEX(<boiler>, 'oil')", "true", "-"),
        ("SUBSTR('abc', '1.5'^^xsd:integer)", "\"bc\"", "-"),
        ("REGEX('a', 'A', 'i'^^<flags>)", "true", "-"),
        ("LANGMATCHES('en'@fr, 'en')", "true", "-"),
        ("LANGMATCHES('en', 'en'@fr)", "-", "-"),
        ("<42> + 1", "43", "-"),
        ("<007> + 1", "-", "-"),
        ("<42> = 42", "true", "false"),
        ("<a> < <b>", "true", "-"),
        ("YEAR(<2020-01-31>)", "2020", "-"),
        ("xsd:integer(<007>)", "7", "-"),
        ("!<true>", "false", "-"),
        ("'NaN'^^xsd:double = 'NaN'^^xsd:double", "true", "false"),
        ("'a'^^<unit> != 'b'^^<unit>", "true", "-"),
        ("'0.1'^^xsd:float = 0.1e0", "true", "false"),
        ("REPLACE('ab', 'x*', '.')", "\".a.b.\"", "-"),
    ] {
        check(&[Language::Native], &[(text, natively)]);
        check(&[Language::Sparql], &[(text, in_sparql)]);
    }
}

#[test]
fn terms_sort_by_kind_and_then_by_value() {
    let ascending = [
        "<a>",
        "false",
        "-1.5",
        "2",
        "1e1",
        "'2019-12-31T23:00:00Z'^^xsd:dateTime",
        "'2020-01-01'^^xsd:date",
        "'-0044'^^xsd:gYear",
        "'12000'^^xsd:gYear",
        "'P3D'^^xsd:dayTimeDuration",
        "'P10D'^^xsd:dayTimeDuration",
        "'P1M'^^xsd:duration",
        "'a'",
        "'a'@en",
    ];
    for &language in BOTH {
        let key = |text| SortKey::of(&value(text, language).unwrap().into(), language.semantics());
        for pair in ascending.windows(2) {
            assert!(key(pair[0]) < key(pair[1]), "{pair:?}");
        }
    }
}

#[test]
fn numbers_sort_as_less_than_has_them() {
    let numbers = [
        "'0.1'^^xsd:float",
        "'0.10000000149'^^xsd:float",
        "0.100000001e0",
        "0.1",
        "0.1e0",
        "0.1000000000000000000000000000000000001",
        "0.0000000000000000000000000000000000001",
        "1e-40",
        "0",
        "'16777217'^^xsd:float",
        "16777216.5",
        "9007199254740993e0",
        "9007199254740992.5",
        "100000000000000000000000000000000000000000",
        "'1e39'^^xsd:float",
        "1e40",
        "-1e9999999999",
    ];
    for &language in BOTH {
        let key = |text| SortKey::of(&value(text, language).unwrap().into(), language.semantics());
        for (left, right) in numbers.iter().flat_map(|a| numbers.map(|b| (*a, b))) {
            let is_less = value(&format!("{left} < {right}"), language);
            if is_less.is_some_and(|truth| truth.text() == "true") {
                assert!(key(left) < key(right), "{left} < {right} in {language:?}");
            }
        }
    }
    let tiny = "1e-40 < 0.0000000000000000000000000000000000001";
    let huge = "1e40 < 100000000000000000000000000000000000000000";
    check(BOTH, &[(tiny, "true"), (huge, "true")]);
}

#[test]
fn a_set_of_members_answers_as_comparing_with_each_does() {
    let texts = [
        "1",
        "1.0",
        "1e0",
        "<1>",
        "'1'",
        "'1'^^xsd:float",
        "'01'^^xsd:int",
        "0.1",
        "0.1e0",
        "'0.1'^^xsd:float",
        "16777217",
        "'16777216'^^xsd:float",
        "'NaN'^^xsd:double",
        "1e9999999999",
        "'INF'^^xsd:double",
        "'300'^^xsd:byte",
        "300",
        "true",
        "'1'^^xsd:boolean",
        "<true>",
        "<a>",
        "'a'",
        "'a'@en",
        "'a'^^<unit>",
        "'2020-01-01'^^xsd:date",
        "<2020-01-01>",
        "'2020-01-01T00:00:00'^^xsd:dateTime",
        "'2020-01-01T01:00:00+01:00'^^xsd:dateTime",
        "'PT60M'^^xsd:duration",
        "'PT1H'^^xsd:dayTimeDuration",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    let mut decided = 0;
    for &language in BOTH {
        let terms = texts.map(|text| value(text, language).unwrap());
        for _ in 0..200 {
            let listed = random.choose_multiple(&terms, 4);
            let members = Members::new(&listed, language.semantics());
            for term in &terms {
                let truths = Vec::from_iter(listed.iter().map(|member| {
                    let [left, right] = [term, member].map(|side| side.parts().into());
                    compare(&left, Comparison::Equal, &right, language.semantics())
                }));
                let is_found = truths.contains(&Some(true));
                let expected = (is_found || !truths.contains(&None)).then_some(is_found);
                match members.contain(term.parts()) {
                    None => assert!(!is_found, "{term} in {listed:?}"),
                    found => {
                        assert_eq!(found, expected, "{term} in {listed:?}");
                        decided += 1;
                    }
                }
            }
        }
    }
    assert!(decided > 9000, "{decided}");
}
