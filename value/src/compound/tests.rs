use std::hash::BuildHasher;

use super::*;
use crate::Semantics::Lenient;
use crate::encoding::{is_literal, is_plain, kind_of, push_bare_text, sort_of};
use crate::order::SortKey;
use crate::order_bytes::push_key;
use crate::value::Value;
use crate::xsd::XSD;

fn list(text: &str) -> Term {
    Term::typed(text, Shape::List.iri())
}

fn random_text(random: &mut fastrand::Rng) -> String {
    const PIECES: [&str; 20] = [
        "a", "1", "\"", "\\", "<", ">", "[", "]", "{", "}", ", ", "\n", "\0", "é", "😀", "null",
        "^^", "@", "e+", "\\u",
    ];
    let pieces = (0..random.usize(..4)).map(|_| PIECES[random.usize(..PIECES.len())]);
    pieces.collect()
}

fn random_term(random: &mut fastrand::Rng, depth: u32) -> Term {
    let text = random_text(random);
    let entries = |random: &mut fastrand::Rng| {
        let places = 0..random.usize(..3);
        Vec::from_iter(places.map(|_| (random_text(random), random_term(random, depth - 1))))
    };
    match random.u8(..if depth == 0 { 10 } else { 14 }) {
        0 => Term::Unbound,
        1 => Term::name(text),
        2 => Term::Blank(text),
        3 => Term::string(text),
        4 => Term::in_language(text, &random_text(random)),
        5 => Term::typed(text, random_text(random)),
        6 => Term::typed(text, format!("{XSD}integer")),
        7 => Term::integer(random.i8(-2..3)),
        8 => Term::from(f64::from(random.i8(-4..5)) / 2.0),
        9 => list(&text),
        10 => Term::map(entries(random)),
        11 => Term::relationship(entries(random)),
        _ => Term::list(entries(random).into_iter().map(|entry| entry.1)),
    }
}

#[test]
fn every_term_comes_back_as_itself() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..5000 {
        let items = Vec::from_iter((0..random.usize(..4)).map(|_| random_term(&mut random, 3)));
        let whole = Term::list(&items);
        assert_eq!(whole.items().as_ref(), Some(&items), "{}", whole.text());
        assert_eq!(list(whole.text()), whole);

        let bytes = whole.parts().encode();
        assert_eq!(Term::from_parts(Parts::decode(&bytes).unwrap()), whole);
        assert!(is_literal(&bytes) && !is_plain(&bytes) && !bytes.contains(&0xFF));
        assert_eq!(kind_of(&bytes), TermKind::List);
        assert!((8..32).contains(&sort_of(&bytes)));
        let mut text = Vec::new();
        push_bare_text(&bytes, &mut text);
        assert_eq!(text, whole.text().as_bytes());
    }
}

#[test]
fn equality_order_hashes_and_keys_agree() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut terms = Vec::from_iter((0..150).map(|_| Term::list([random_term(&mut random, 1)])));
    terms.extend(["[]", "[1]", "[1.0]", "[<1>]", "[1, null]", "[1, 2]", "[10]"].map(list));
    let hasher = foldhash::fast::FixedState::default();
    let bytes = |term: &Term| {
        let mut bytes = Vec::new();
        push_key(Some(&term.parts().into()), Lenient, &mut bytes);
        bytes
    };
    for a in &terms {
        for b in &terms {
            let [left, right] = [a, b].map(|term| Value::of(term.parts()));
            let [left_key, right_key] = [a, b].map(|term| SortKey::of_term(term.parts(), Lenient));
            assert_eq!(left_key.cmp(&right_key), bytes(a).cmp(&bytes(b)));
            if let Some(order) = left.order(&right) {
                assert_eq!(order, left_key.cmp(&right_key), "{a} and {b}");
            }
            if left == right {
                assert_eq!(hasher.hash_one(&left), hasher.hash_one(&right));
            }
        }
    }
}

#[test]
fn relationships_are_told_by_all_but_their_properties() {
    let paid = |source: &str, amount: i64| {
        let properties = Term::map([("amount", amount)]);
        Term::relationship([("source", Term::name(source)), ("properties", properties)])
    };
    let is_equal = |a: Term, b: Term| Value::of(a.parts()) == Value::of(b.parts());
    assert!(is_equal(paid("1", 5), paid("1", 6)));
    assert!(!is_equal(paid("1", 5), paid("1.0", 5)));
}

/// Databases hold these, so none may ever change.
#[test]
fn texts_and_sorts_are_those_of_format_3() {
    let date = format!("[\"2020-01-31\"^^<{XSD}date>]");
    for (written, canonical, sort) in [
        (
            " [ \"a\\/\\ud83d\\ude00\\n\",\"b\"@DE ] ",
            "[\"a/😀\\n\", \"b\"@de]",
            8,
        ),
        ("[3,1,null]", "[3, 1, null]", 9),
        ("[1,1.5,1e3]", "[1, 1.5, 1e3]", 10),
        ("[true]", "[true]", 11),
        (&date, &date, 12),
        ("[<a\\>b>]", "[<a\\>b>]", 13),
        ("[1,[ ]]", "[1, []]", 14),
        ("[null]", "[null]", 15),
    ] {
        let bytes = list(written).checked().unwrap().encode();
        assert_eq!(bytes, [b"\xFDL", canonical.as_bytes()].concat());
        assert_eq!(sort_of(&bytes), sort, "{written}");
    }
    let map = Term::typed("{\"b\":1,\"a\":2,\"b\":3}", Shape::Map.iri());
    assert_eq!(map.text(), "{\"a\": 2, \"b\": 3}");
}

#[test]
fn only_lists_of_names_and_literals_can_be_stored() {
    let nested = |depth: usize| list(&("[".repeat(depth) + &"]".repeat(depth)));
    assert!(nested(MAX_DEPTH).checked().is_ok());
    let map = Term::map([("a", 1)]);
    for (term, cause) in [
        (list("[1,]"), "is not a list"),
        (list("[1] 2"), "is not a list"),
        (list("[[1}]"), "is not a list"),
        (list("[ann]"), "is not a list"),
        (list("[\"\\"), "is not a list"),
        (nested(100_000), "is not a list"),
        (Term::list([nested(MAX_DEPTH)]), "is not a list"),
        (Term::list([list("")]), "is not a list"),
        (Term::list([&map]), "a map cannot"),
        (map, "a map cannot"),
        (Term::relationship([("a", 1)]), "a relationship cannot"),
        (list("[_:b]"), "a blank node cannot"),
    ] {
        let error = term.checked().unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
