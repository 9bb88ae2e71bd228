//! The meaning of paths, one test for each mistake that an evaluator is prone to.

use crate::{assert_answers, database, graph};

#[test]
fn one_variable_at_both_ends_means_the_same_node() {
    let db = graph("a r b, b r c, c r a, c r d, e r e");
    assert_answers(
        &db,
        &[
            ("?n r+ ?n", "a, b, c, e"),
            ("?n r{2} ?n", "e"),
            ("?n r? ?n", "a, b, c, d, e"),
        ],
    );
    assert_eq!(db.query("?n r ?n").unwrap().columns(), ["n"]);
}

#[test]
fn an_unknown_label_matches_no_edge_but_leaves_zero_length_matches() {
    let db = graph("a r b");
    assert_answers(
        &db,
        &[
            ("none*", "a a, b b"),
            ("none+", ""),
            ("a none?/r ?x", "b"),
            ("!none", "a b"),
            ("[not none]", "a a, b b"),
        ],
    );
}

#[test]
fn a_constant_outside_the_graph_matches_itself_by_a_zero_length_path() {
    assert_answers(
        &graph("a r b"),
        &[
            ("ghost r* ?x", "ghost"),
            ("?x r{0,3} \"text\"", "\"text\""),
            ("ghost r+ ?x", ""),
            ("ghost r* ghost", "true"),
            ("ghost r* other", "false"),
            ("ghost r* a", "false"),
            ("ghost [not r] ?x", "ghost"),
            ("ghost [r] ?x", ""),
            ("7 [. > 3] ?x", "7"),
        ],
    );
}

#[test]
fn a_closure_keeps_its_sources_apart() {
    assert_answers(
        &graph("a r m, b r m, b r k, m r z"),
        &[("r+", "a m, a z, b k, b m, b z, m z")],
    );
}

#[test]
fn a_negated_set_walks_only_the_directions_that_it_names() {
    let db = graph("a r b, b s c, c t d");
    assert_answers(
        &db,
        &[
            ("!r", "b c, c d"),
            ("!^r", "c b, d c"),
            ("!(r|s|^t)", "b a, c b, c d"),
            ("^!(r|s|^t)", "a b, b c, d c"),
        ],
    );
}

#[test]
fn a_star_may_go_forward_and_backward() {
    let db = graph("a wrote one, b wrote one, b wrote two, c wrote two, d wrote three");
    assert_answers(
        &db,
        &[
            ("a (wrote/^wrote)* ?x", "a, b, c"),
            ("d (wrote/^wrote)+ ?x", "d"),
        ],
    );
}

#[test]
fn bounds_count_walks_not_shortest_distances() {
    let db = graph("a r z, a r b, b r c, c r z, x r y, y r x");
    assert_answers(
        &db,
        &[
            ("a r{3} ?x", "z"),
            ("a r{2,} ?x", "c, z"),
            ("a r{,1} ?x", "a, b, z"),
            ("x r{4000000001} ?x", "y"),
            ("x r{1000,1001} ?x", "x, y"),
        ],
    );
}

#[test]
fn an_inverse_goes_through_options_and_sequences() {
    assert_answers(
        &graph("a r b, b s c"),
        &[
            ("b (^r)? ?x", "a, b"),
            ("c ^(r/s) ?x", "a"),
            ("c ^(r?/s) ?x", "a, b"),
            ("?x ^^r b", "a"),
        ],
    );
}

#[test]
fn a_test_is_its_own_inverse() {
    assert_answers(
        &graph("a r b, b s c, d r e, f s e"),
        &[("^(r[s])", "b a"), ("?x r[s] b", "a"), ("^[s]", "b b, f f")],
    );
}

#[test]
fn intersection_difference_and_complement_compare_pairs_even_under_a_star() {
    let db = graph("a r b, b r a, b r c, a s b, b s c, c s d");
    assert_answers(
        &db,
        &[
            ("[_+ & ()]/s", "a b, b c"),
            ("a (r & s)+ ?x", "b, c"),
            ("r except s", "b a"),
            ("c ~(s|()) ?x", "a, b"),
            ("COUNT ~r", "13"),
        ],
    );
}

#[test]
fn numbers_and_dates_compare_by_value() {
    let db = database(
        "values.ttl",
        r#"@prefix : <http://x.org/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
           :a :n 9 ; :m 9.0 . :b :n "10"^^xsd:int ; :m 11 . :c :n 1.05e1 . :d :n "10" . :e :n "NaN"^^xsd:double .
           :f :n 123456789012345678901234567890 . :g :n -0.5 .
           :a :on "2020-02-01"^^xsd:date . :b :on "2020-02-01T09:00:00"^^xsd:dateTime ."#,
    );
    for (test, nodes) in [
        ("n > 9", ":b, :c, :f"),
        ("n = 10.0", ":b"),
        ("n <= 9", ":a, :g"),
        ("n < -0.25", ":g"),
        ("n != 9", ":b, :c, :d, :e, :f, :g"),
        ("n = \"10\"", ":d"),
        ("n >= \"1\"", ":d"),
        ("n > 123456789012345678901234567889", ":f"),
        ("n = m", ":a"),
        ("n != m", ":b"),
        ("on > 2020-02-01", ":b"),
        ("on = \"2020-02-01T00:00:00\"^^xsd:dateTime", ":a"),
    ] {
        assert_answers(&db, &[(&format!("?x [{test}] ?x"), nodes)]);
    }
}

#[test]
fn names_spelled_as_numbers_compare_as_numbers_but_padded_ones_are_text() {
    let db = graph("a age 9, b age 10, c age 007, d age 10.50");
    assert_answers(
        &db,
        &[
            ("?x [age >= 10] ?x", "b, d"),
            ("?x [age = 7] ?x", ""),
            ("?x [age = 007] ?x", "c"),
            ("?x age 10 ", "b"),
        ],
    );
}

#[test]
fn a_lone_name_after_equals_is_a_label_if_there_is_one_and_otherwise_a_node() {
    let db = graph("a livesIn x, a bornIn x, b livesIn x, b bornIn y");
    assert_answers(
        &db,
        &[
            ("?p [livesIn = bornIn] ?p", "a"),
            ("?p [bornIn = y] ?p", "b"),
            ("?p [livesIn/^bornIn = .] ?p", "a"),
        ],
    );
}
