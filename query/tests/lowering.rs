//! Statements of both languages: what they lower to, and the messages for mistakes.

use Language::{Native, Sparql};
use wendb_query::algebra::{Action, Expression, Form, Operator, Pattern, TermPattern, Variable};
use wendb_query::syntax::where_languages_differ;
use wendb_query::{
    Completeness, Dialect, Language, SyntaxError, completeness, is_update, parse_query,
    parse_update,
};
use wendb_value::functions::Function;
use wendb_value::xsd::XSD;

fn listed<T>(items: impl IntoIterator<Item = T>, show: impl Fn(T) -> String) -> String {
    items.into_iter().map(show).collect::<Vec<_>>().join(", ")
}

fn names(variables: &[Variable]) -> String {
    Vec::from_iter(variables.iter().map(Variable::name)).join(" ")
}

fn formula(expression: &Expression) -> String {
    let arguments = listed(expression.arguments(), formula);
    match expression {
        Expression::Variable(name) => format!("?{name}"),
        Expression::Constant(constant) => constant.to_string(),
        Expression::Bound(name) => format!("BOUND(?{name})"),
        Expression::Exists(pattern) => format!("EXISTS({})", outline(pattern)),
        Expression::Subquery(..)
        | Expression::Given(_)
        | Expression::Loop(..)
        | Expression::Local(_) => unreachable!("only Cypher has these"),
        Expression::And(_) => format!("&&({arguments})"),
        Expression::Or(_) => format!("||({arguments})"),
        Expression::In(..) => format!("IN({arguments})"),
        Expression::InList(..) => format!("IN_LIST({arguments})"),
        Expression::Compound(shape, ..) => format!("{}({arguments})", shape.keyword()),
        Expression::If(_) => format!("IF({arguments})"),
        Expression::Coalesce(_) => format!("COALESCE({arguments})"),
        Expression::Call(Function::Truth, ..) => arguments,
        Expression::Call(function, ..) => format!("{function}({arguments})"),
    }
}

/// A pattern on one line, as `Operator[details](inputs)`.
fn outline(pattern: &Pattern) -> String {
    let formulas = listed(pattern.expressions(), formula);
    let head = match &pattern.operator {
        Operator::Path(path) => return path.to_string(),
        Operator::Ordered(paths) => {
            return format!("Ordered({})", listed(paths, |p| p.to_string()));
        }
        Operator::Values(table) => return format!("Values[{}]", names(&table.variables)),
        Operator::Given(_) | Operator::Nodes(_) | Operator::LookUp(_) => {
            unreachable!("only Cypher has these")
        }
        Operator::Join(_) => "Join".into(),
        Operator::Union(_) => "Union".into(),
        Operator::Minus { .. } => "Minus".into(),
        Operator::Distinct(_) => "Distinct".into(),
        Operator::LeftJoin { .. } => format!("LeftJoin[{formulas}]"),
        Operator::Filter { .. } => format!("Filter[{formulas}]"),
        Operator::Order { .. } => format!("Order[{formulas}]"),
        Operator::Extend { variable, .. } => format!("Extend[{variable} = {formulas}]"),
        Operator::Project { variables, .. } => format!("Project[{}]", names(variables)),
        Operator::Unwind { item, .. } => format!("Unwind[{item} in {formulas}]"),
        Operator::Slice { offset, limit, .. } => {
            let limit = limit.as_ref().and_then(|limit| limit.given());
            format!("Slice[{} {limit:?}]", offset.given().unwrap())
        }
        Operator::Group {
            keys, aggregates, ..
        } => {
            let results = listed(aggregates, |aggregate| {
                format!("{} = {}", aggregate.variable, aggregate.function.keyword())
            });
            format!("Group[{}; {results}]", names(keys))
        }
    };
    format!("{head}({})", listed(pattern.inputs(), outline))
}

#[track_caller]
fn lowered(text: &str, language: Language) -> String {
    let query = parse_query(text, language).unwrap_or_else(|error| panic!("{text}: {error}"));
    outline(&query.pattern).replace(XSD, "")
}

fn mistake(text: &str, language: Language) -> SyntaxError {
    let outcome = match is_update(text, language) {
        true => parse_update(text, language).map(drop),
        false => parse_query(text, language).map(drop),
    };
    outcome.expect_err(text)
}

#[test]
fn a_group_is_read_from_left_to_right_and_filtered_last() {
    assert_eq!(
        lowered(
            "ASK { FILTER (?a) ?a <p> ?b OPTIONAL { ?b <q> ?c FILTER (?b) } BIND (?c AS ?d)
                   MINUS { ?a <r> ?e } { ?a <s> ?f } UNION { } }",
            Sparql
        ),
        "Filter[?a](Join(Minus(Extend[d = ?c](LeftJoin[?b](?a <p> ?b, ?b <q> ?c)), ?a <r> ?e), \
         Union(?a <s> ?f, Join())))"
    );
    // This filter belongs to the inner group, and cannot see ?a.
    assert_eq!(
        lowered(
            "ASK { ?a <p> ?b OPTIONAL { { ?b <q> ?c FILTER (?a) } } }",
            Sparql
        ),
        "LeftJoin[](?a <p> ?b, Filter[?a](?b <q> ?c))"
    );
}

#[test]
fn sparql_counts_each_way_along_a_path_and_the_native_language_each_pair() {
    let text = "SELECT (COUNT(*) AS ?n) { ?a <p>/(^<q>|(<r>/<s>)*) ?b }";
    assert_eq!(
        lowered(text, Sparql),
        "Project[n](Group[; n = COUNT](Join(?a <p> ?(via1), \
         Union(?b <q> ?(via1), ?(via1) (<r>/<s>)* ?b))))"
    );
    assert_eq!(
        lowered(text, Native),
        "Distinct(Project[n](Group[; n = COUNT](Distinct(?a <p>/(^<q>|(<r>/<s>)*) ?b))))"
    );
}

#[test]
fn clauses_apply_in_the_standard_order() {
    let text = "SELECT DISTINCT ?k (SUM(?b) + 1 AS ?n) { ?a <p> ?b } GROUP BY (STR(?a) AS ?k)
                HAVING (SUM(?b)) ORDER BY ?a LIMIT 2 VALUES ?k { }";
    assert_eq!(
        lowered(text, Sparql),
        "Slice[0 Some(2)](Distinct(Project[k n](Order[?a](\
         Extend[n = +(?(sum1), \"1\"^^<integer>)](Join(Filter[?(sum1)](\
         Group[k; (sum1) = SUM, a = SAMPLE](Extend[k = STR(?a)](?a <p> ?b))), Values[k]))))))"
    );
}

#[test]
fn collections_and_brackets_become_triples() {
    let outline = lowered("ASK { ?a <p> ([ <q> ?b ] ()) }", Sparql);
    assert_eq!(
        outline.replace("http://www.w3.org/1999/02/22-rdf-syntax-ns#", ""),
        "Join(?a <p> ?[14.], ?[14.] <first> ?[14], ?[14] <q> ?b, ?[14.] <rest> ?[25.], \
         ?[25.] <first> <nil>, ?[25.] <rest> <nil>)"
    );
}

#[test]
fn a_minus_sign_in_a_native_word_subtracts_only_from_a_number() {
    for (text, expected) in [
        ("first-name", "first-name"),
        ("2020-01-31", "2020-01-31"),
        ("-3", "-3"),
        ("?a-1", "-(?a, 1)"),
        ("?a -1 * 2", "-(?a, *(1, 2))"),
        ("5-3", "-(\"5\"^^<integer>, 3)"),
        ("2-1-?a", "-(-(\"2\"^^<integer>, \"1\"^^<integer>), ?a)"),
        ("-ABS(?a)", "-(ABS(?a))"),
        ("1e+3", "\"1e+3\"^^<double>"),
        ("?a<-1||!?b", "||(<(?a, -1), !(?b))"),
    ] {
        let found = lowered(&format!("ASK {{ FILTER ({text}) }}"), Native);
        assert_eq!(
            found,
            format!("Distinct(Project[](Filter[{expected}](Join())))")
        );
    }
}

#[test]
fn sparql_reads_the_longest_token() {
    for (text, expected) in [
        ("$a :p?b", "?a <e:p> ?b"),
        ("?a :p? ?b", "?a <e:p>? ?b"),
        ("?a :p +1.", "?a <e:p> \"+1\"^^<integer>"),
        ("?a :p+ 1.e0", "?a <e:p>+ \"1.e0\"^^<double>"),
        (":a\\(1\\) :p.q :b%20.", "<e:a(1)> <e:p.q> <e:b%20>"),
        ("?\\u0061 : TRUE", "?a <e:> \"true\"^^<boolean>"),
        ("?a filter:p 'x' @EN-gb", "?a filter:p \"x\"@en-gb"),
    ] {
        let found = lowered(&format!("PREFIX : <e:> ASK {{ {text} }}"), Sparql);
        assert_eq!(found, expected);
    }
}

#[test]
fn relative_names_follow_the_base_if_there_is_one() {
    let text = "PREFIX p: <d/> ASK { <../a> p:q <x:./y> }";
    assert_eq!(lowered(text, Sparql), "<../a> <d/q> <x:./y>");
    let dialect = Dialect {
        language: Sparql,
        base: Some("http://e/b/c"),
        parameters: None,
    };
    assert_eq!(
        outline(&parse_query(text, dialect).unwrap().pattern),
        "<http://e/a> <http://e/b/d/q> <x:./y>"
    );
    assert_eq!(
        lowered("BASE <http://e/> <a> <p>[q = <b>] c", Native),
        "<http://e/a> <http://e/p>/[q = <http://e/b>] c"
    );
}

#[test]
fn a_new_keyword_takes_no_native_statement_that_was_valid() {
    for text in [
        "describe knows ?x",
        "describe",
        "drop graph ?x",
        "clear all things",
        "load depends* ?x",
        "add to ?x",
        "with/having",
        "?x bind|minus sum",
    ] {
        assert!(!is_update(text, Native), "{text}");
        assert!(parse_query(text, Native).unwrap().is_bare_path, "{text}");
    }
    assert_eq!(
        lowered("SELECT ?x { having sum ?x FILTER (?x != avg) }", Native),
        "Distinct(Project[x](Filter[!=(?x, avg)](having sum ?x)))"
    );
    let data = parse_update("INSERT DATA { graph minus bind ; values <<b\\>> }", Native).unwrap();
    assert!(matches!(&data.operations[0].action, Action::InsertData(edges) if edges.len() == 2));

    for text in [
        "CLEAR SILENT DEFAULT",
        "drop all",
        "CLEAR ALL; DELETE WHERE { }",
    ] {
        assert!(is_update(text, Native), "{text}");
        assert_eq!(
            parse_update(text, Native).unwrap().operations[0].action,
            Action::Clear
        );
    }
    let form = parse_query("DESCRIBE alice", Native).unwrap().form;
    assert!(
        matches!(form, Form::Describe(nodes) if matches!(nodes[..], [TermPattern::Constant(_)]))
    );
}

#[track_caller]
fn check_mistakes(languages: &[Language], cases: &[(&str, &str, &str)]) {
    for &language in languages {
        for &(text, underlined, message) in cases {
            let error = mistake(text, language);
            assert!(error.message.contains(message), "{text}: {error}");
            assert_eq!(
                &text[error.span.start..error.span.end],
                underlined,
                "{text}"
            );
        }
    }
}

#[test]
fn what_needs_another_graph_is_refused_by_name() {
    for (text, word) in [
        ("SELECT * FROM <e:g> { }", "FROM"),
        ("ASK { ?a <p> ?b GRAPH ?g { } }", "GRAPH"),
        ("ASK { SERVICE <e:g> { } }", "SERVICE"),
        ("LOAD <e:g>", "LOAD"),
        ("LOAD <file.ttl>", "LOAD"),
        ("CLEAR GRAPH <g>", "GRAPH"),
        ("LOAD SILENT <e:g>", "LOAD"),
        ("CREATE GRAPH <e:g>", "CREATE"),
        ("DROP GRAPH <e:g>", "GRAPH"),
        ("COPY <e:g> TO DEFAULT", "COPY"),
        ("WITH <e:g> DELETE { } WHERE { }", "WITH"),
        ("DELETE { } USING <e:g> WHERE { }", "USING"),
        ("INSERT DATA { <a> <p> <b> GRAPH <e:g> { } }", "GRAPH"),
    ] {
        let message = format!("`{word}` is not supported");
        check_mistakes(&[Native, Sparql], &[(text, word, &message)]);
    }
}

#[test]
fn a_mistake_of_scope_or_grammar_is_underlined() {
    check_mistakes(
        &[Native, Sparql],
        &[
            ("ASK { ?a <p> ?b BIND (1 AS ?b) }", "?b", "in use already"),
            ("SELECT (1 AS ?a) { ?a <p> ?b }", "?a", "in use already"),
            ("SELECT (1 AS ?c) (2 AS ?c) { }", "?c", "in use already"),
            (
                "SELECT ?a (COUNT(*) AS ?n) { ?a <p> ?b }",
                "?a",
                "neither grouped nor counted",
            ),
            (
                "SELECT (?b + 1 AS ?c) { } GROUP BY ?a",
                "?b",
                "neither grouped",
            ),
            ("SELECT * { } GROUP BY ?a", "SELECT", "a list of columns"),
            (
                "ASK { FILTER (COUNT(*) > 1) }",
                "COUNT(*)",
                "cannot stand here",
            ),
            (
                "SELECT (SUM(MAX(?a)) AS ?n) { }",
                "MAX(?a)",
                "cannot stand here",
            ),
            ("ASK { FILTER STRLENN(?a) }", "STRLENN", "no function"),
            (
                "ASK { FILTER SUBSTR(?a) }",
                "SUBSTR",
                "takes 2 or 3 arguments",
            ),
            (
                "ASK { ?a <p> ?b SELECT * { } }",
                "SELECT",
                "braces of its own",
            ),
            ("ASK { ?a <p> ?b ?c <q> ?d }", "?c", "expected `.`"),
            ("ASK { VALUES (?a ?b) { (1) } }", ")", "a value or `UNDEF`"),
            ("ASK { VALUES (?a ?a) { } }", "?a", "listed twice"),
            ("INSERT DATA { ?a <p> <b> }", "?a", "cannot have a variable"),
            ("INSERT { <a> <p> <b> }", "", "`WHERE` and a pattern"),
            ("DELETE WHERE { [] <p> ?b }", "[", "blank node cannot"),
        ],
    );
    check_mistakes(
        &[Sparql],
        &[
            ("alice knows ?x", "alice", "for the native language"),
            ("ASK { ?a knows ?b }", "knows", "expected an IRI"),
            ("ASK { ?a <p>{2} ?b }", "{", "no counters"),
            ("ASK { <New York> <p> ?b }", "<", "does not allow"),
            ("SELECT COUNT(*) { }", "COUNT", "needs a name"),
            (
                "ASK { _:b <p> ?a OPTIONAL { _:b <q> ?c } }",
                "_:b",
                "two groups",
            ),
            ("ASK { FILTER (?a<?b&&?c>?d) }", "<", "reads an IRI"),
            (
                "INSERT DATA { _:b <p> 1 }; INSERT DATA { _:b <p> 2 }",
                "_:b",
                "two operations",
            ),
        ],
    );
    check_mistakes(&[Native], &[("ASK { ?a p +5 }", "5", "could be its sign")]);
    let misspelled = mistake("ASK { FILTER STRLENN(?a) }", Native);
    assert_eq!(misspelled.help.unwrap(), "did you mean `STRLEN`?");
}

#[test]
fn deep_and_long_statements_meet_a_limit_and_not_the_stack() {
    let shapes = [
        ("ASK ", "{", "", "}", ""),
        ("ASK { ", "OPTIONAL { ", "", "}", "}"),
        ("ASK { ", "{ SELECT * { ", "", "} }", "}"),
        ("ASK { ", "FILTER EXISTS { ", "", "}", "}"),
        ("ASK { ", "OPTIONAL { } ", "", "", "}"),
        ("ASK { ", "{ } UNION ", "{ }", "", "}"),
        ("ASK { ?a <p> ", "[ <p> ", "1", "]", "}"),
        ("ASK { ?a <p> ", "( ", "1", ")", "}"),
        ("ASK { ?a ", "(", "<p>", ")", " ?b }"),
        ("ASK { FILTER ", "(", "1", ")", "}"),
        ("ASK { FILTER ", "STR(", "1", ")", "}"),
        ("ASK { FILTER (", "?a + ", "1", "", ") }"),
        ("ASK { FILTER (", "?a * ", "1", "", ") }"),
        ("ASK { FILTER (", "-(", "1", ")", ") }"),
        ("INSERT DATA { <a> <p> ", "[ <p> ", "1", "]", "}"),
    ];
    for (start, opening, middle, closing, end) in shapes {
        let text = |depth| {
            [
                start,
                &opening.repeat(depth),
                middle,
                &closing.repeat(depth),
                end,
            ]
            .concat()
        };
        for language in [Native, Sparql] {
            assert!(mistake(&text(20_000), language).limit, "{}", text(2));
            let modest = text(30);
            let is_read = parse_query(&modest, language).is_ok();
            assert!(
                is_read || parse_update(&modest, language).is_ok(),
                "{modest}"
            );
        }
    }
    let steps = format!("ASK {{ ?a <p>{} ?b }}", "/<p>".repeat(20_000));
    assert!(mistake(&steps, Sparql).limit);
    // Each of these sums is short enough, and each holds the next.
    let sums = "FILTER (EXISTS { ".repeat(30) + &format!("}}{})", " + 1".repeat(400)).repeat(30);
    assert!(mistake(&format!("ASK {{ {sums} }}"), Sparql).limit);
    let namespace = format!("PREFIX : <e:{}>", "n".repeat(500_000));
    let members = ":a, ".repeat(100_000);
    assert!(
        mistake(
            &format!("{namespace} ASK {{ FILTER (1 IN ({members} 1)) }}"),
            Sparql
        )
        .limit
    );
}

#[test]
fn a_shell_reads_on_through_every_new_clause() {
    for language in [Native, Sparql] {
        for (text, expected) in [
            ("BASE <e:> PREFIX a: <b>", Completeness::Prefixes),
            ("DELETE { ?a <p> ?b }", Completeness::Unfinished),
            (
                "DELETE { ?a <p> ?b } WHERE { ?a <p> ?b }",
                Completeness::Finished,
            ),
            ("ASK { BIND (1 +", Completeness::Unfinished),
            ("ASK { { SELECT * { } LIMIT 1", Completeness::Unfinished),
            (
                "SELECT ?a (COUNT(*) AS ?n) { ?a <p> ?b }",
                Completeness::Extensible,
            ),
            ("SELECT ?a { } GROUP BY ?a HAVING", Completeness::Unfinished),
            ("DESCRIBE ?a", Completeness::Extensible),
            ("DESCRIBE <a>;", Completeness::Finished),
            ("CLEAR ALL", Completeness::Finished),
        ] {
            assert_eq!(completeness(text, language), expected, "{text}");
        }
    }
}

#[test]
fn the_languages_differ_only_where_repeats_are_counted_or_cut() {
    for (text, differs) in [
        ("SELECT (COUNT(*) AS ?n) { ?a <p>/<q> ?b }", true),
        (
            "SELECT (SUM(?b) AS ?n) { { ?a <p> ?b } UNION { ?a <q> ?b } }",
            true,
        ),
        ("SELECT (COUNT(*) AS ?n) { SELECT ?a { ?a <p> ?b } }", true),
        ("SELECT (COUNT(*) AS ?n) { VALUES ?a { 1 1 } }", true),
        ("SELECT ?a { ?a <p> ?b } LIMIT 5", true),
        ("SELECT ?a { ?a <p> ?b }", false),
        ("SELECT * { ?a <p>+ ?b } LIMIT 5", false),
        ("SELECT DISTINCT ?a { ?a <p> ?b } LIMIT 5", false),
        (
            "SELECT (COUNT(*) AS ?n) { ?a <p> [ <q> ?b ] VALUES ?b { 1 2 } }",
            false,
        ),
        (
            "SELECT (COUNT(DISTINCT ?b) AS ?n) (MAX(?b) AS ?m) { ?a <p>/<q> ?b }",
            false,
        ),
        (
            "SELECT ?a (COUNT(*) AS ?n) { ?a <p> ?b } GROUP BY ?a LIMIT 5",
            false,
        ),
        ("SELECT (COUNT(*) AS ?n) { ?a p/q ?b }", false),
    ] {
        assert_eq!(where_languages_differ(text).is_some(), differs, "{text}");
    }
}
