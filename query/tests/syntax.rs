//! Parsing, printing and the messages for mistakes.

use wendb_query::algebra::TermPattern;
use wendb_query::syntax::PathStatement;
use wendb_query::{Completeness, Language, SyntaxError};
use wendb_value::spelling;

fn parse(text: &str) -> Result<wendb_query::algebra::Query, SyntaxError> {
    wendb_query::parse_query(text, Language::Native)
}

fn statement(text: &str) -> PathStatement {
    let query = parse(text).unwrap_or_else(|error| panic!("{text}: {error}"));
    PathStatement::of(&query).unwrap()
}

fn printed(text: &str) -> String {
    statement(text).to_string()
}

#[test]
fn operators_bind_as_documented() {
    for (text, expected) in [
        ("a|b&c/^d*", "a|b & c/^d*"),
        ("((a|b))/(c)", "(a|b)/c"),
        ("(^a)*/^(a*)", "(^a)*/^a*"),
        ("(a except b) & c", "a except b & c"),
        ("a except (b & c)", "a except (b & c)"),
        ("~a/b", "~a/b"),
        ("~(a/b)", "~(a/b)"),
        ("a{2}{,3}{ 1 , }{0,1}", "(((a{2}){0,3})+)?"),
        ("a[b][c]*", "(a/[b]/[c])*"),
        ("!a/!(a|^b)/!()/_/()", "!(a)/!(a|^b)/!()/_/()"),
        ("[NOT a AND b Or c]", "[(not a and b) or c]"),
        ("[(a or b) and (c|d)/e]", "[(a or b) and (c|d)/e]"),
        ("[((a))+ >= -4.5]", "[a+ >= -4.5]"),
        ("[a<5 and .!='x'@FR]", "[a < 5 and . != \"x\"@fr]"),
        (
            "[a = (b) or a = b/c or a != .]",
            "[a = (b) or a = b/c or a != .]",
        ),
        ("[is Person]", "[is Person]"),
    ] {
        assert_eq!(printed(text), expected, "{text}");
        assert_eq!(printed(expected), expected);
    }
}

#[test]
fn three_parts_in_a_row_are_ends_and_a_path() {
    for (text, has_ends) in [
        ("u [q] ?y", true),
        ("u[q]", false),
        ("u [q] v", true),
        ("u[q]/r", false),
        ("a except b", false),
        ("?x p? ?y", true),
        ("?x p?y", true),
        ("count HP:0000118 ^is-a+ Zoë; # done", true),
        ("\"1\"^^xsd:int ^age <New York>", true),
    ] {
        assert_eq!(statement(text).ends.is_some(), has_ends, "{text}");
    }
}

#[test]
fn a_mistake_is_underlined_with_what_was_expected() {
    for (text, underlined, message) in [
        ("alice knows/ ?x", "?x", "expected a label"),
        ("(a|b ?x", "?x", "expected an operator or `)`"),
        ("a{3,1}", "{", "lower bound is above"),
        ("a{99999999999}", "99999999999", "too large"),
        ("alice knows+", "", "the path's target"),
        ("alice knows ?x ?y", "?y", "the end of the statement"),
        ("<New York knows ?x", "<", "not closed"),
        ("[a > b/c]", "b", "name or literal"),
        ("[a == 1]", "=", "name or literal"),
        ("[. = \"\\q\"]", "\\", "unknown escape"),
        ("SELECT * FROM <g> { }", "FROM", "`FROM` is not supported"),
        (
            "ASK { GRAPH ?g { ?a p ?b } }",
            "GRAPH",
            "`GRAPH` is not supported",
        ),
        ("ASK { ?a p +5 }", "5", "could be its sign"),
        ("ASK { ?a p ?b ?c q ?d }", "?c", "expected `.`"),
        (
            "SELECT ?a (COUNT(*) AS ?n) { ?a p ?b }",
            "?a",
            "neither grouped nor counted",
        ),
        ("PREFIX x <y> a", "x", "a prefix and its colon"),
        ("", "", "a statement"),
    ] {
        let error = parse(text).unwrap_err();
        assert_eq!(
            &text[error.span.start..error.span.end],
            underlined,
            "{text}"
        );
        assert!(error.message.contains(message), "{text}: {error}");
    }
}

#[test]
fn no_kind_of_nesting_exhausts_the_stack() {
    for (before, after) in [
        ("(", ")"),
        ("[", "]"),
        ("^", ""),
        ("~", ""),
        ("", "*"),
        ("", "&a"),
        ("", "[a]"),
    ] {
        let text = format!("{}a{}", before.repeat(50_000), after.repeat(50_000));
        assert!(parse(&text).unwrap_err().limit, "{before}a{after}");
    }
    assert!(
        parse(&format!("[{}a]", "not ".repeat(50_000)))
            .unwrap_err()
            .limit
    );
    assert!(parse(&format!("[{}a{}]", "(".repeat(90), ")".repeat(90))).is_ok());
}

#[test]
fn every_name_is_spelled_so_that_it_parses_back() {
    for name in [
        "a",
        "New York",
        "count",
        "NOT",
        "_",
        "_:b",
        "a.",
        ".a",
        "",
        "x>y\\",
        "\t\n\u{1b}\u{202e}",
        "é#?",
    ] {
        let spelled = spelling::name(name);
        assert!(!spelled.chars().any(spelling::is_invisible));
        let Some((TermPattern::Constant(read), _)) = statement(&format!("{spelled} p ?x")).ends
        else {
            panic!("{spelled} is not a name");
        };
        assert_eq!(read.word().unwrap().text, name);
    }
}

#[test]
fn a_shell_can_tell_when_to_read_on() {
    let completeness = |text| wendb_query::completeness(text, Language::Native);
    assert_eq!(completeness(" # nothing"), Completeness::Blank);
    assert_eq!(completeness("PREFIX a: <b>"), Completeness::Prefixes);
    assert_eq!(
        completeness("alice (knows| # more\n"),
        Completeness::Unfinished
    );
    assert_eq!(completeness("alice knows ?x"), Completeness::Finished);
    assert_eq!(completeness("alice knows;"), Completeness::Finished);
    assert_eq!(completeness("a)"), Completeness::Finished);
}
