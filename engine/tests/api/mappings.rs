//! Mappings and transformations, on the papers' bibliography.

use wendb::{
    Cancel, Database, ErrorKind, LoadOptions, Mapping, MappingClass, QueryOptions, Schema,
};

use crate::{answer, database, graph};

const AUTHORS: &str = "(^creator => makes) / (partOf/series => inConf);";

/// Hopcroft, Ullman, Fagin and Vardi are linked by conference papers, and Wolper only by an article
/// in a journal.
fn bibliography() -> Database {
    graph(
        "HU creator hopcroft, HU creator ullman, HU partOf focs67, focs67 series focs,
       FUV creator fagin, FUV creator ullman, FUV creator vardi, FUV partOf pods83, pods83 series pods,
       VW creator vardi, VW creator wolper, VW journal iandc",
    )
}

fn mapping(text: &str) -> Mapping {
    Mapping::parse(text).unwrap_or_else(|error| panic!("{error}"))
}

fn applied(text: &str, source: &Database) -> Database {
    let target = Database::temporary().unwrap();
    mapping(text)
        .apply(&source.snapshot(), &target, &LoadOptions::new())
        .unwrap();
    target
}

fn certain(text: &str, db: &Database, statement: &str) -> wendb::Result<String> {
    let rows = db.query_with(statement, &QueryOptions::new().through(&mapping(text)))?;
    let mut lines: Vec<_> = rows
        .map(|row| {
            row.unwrap()
                .iter()
                .map(|term| term.text())
                .collect::<Vec<_>>()
                .join(" ")
        })
        .collect();
    lines.sort();
    Ok(lines.join(", "))
}

#[test]
fn only_complete_matchings_give_edges() {
    let authors = applied(AUTHORS, &bibliography());
    assert_eq!(
        answer(&authors, "makes"),
        "fagin FUV, hopcroft HU, ullman FUV, ullman HU, vardi FUV"
    );
    assert_eq!(answer(&authors, "inConf"), "FUV pods, HU focs");
    let coauthors = applied("((makes/^makes)+ => coauthor);", &authors);
    assert_eq!(
        (
            coauthors.count("_").unwrap(),
            answer(&coauthors, "hopcroft coauthor ?x")
        ),
        (16, "fagin, hopcroft, ullman, vardi".into())
    );
}

#[test]
fn rewritings_are_the_papers_and_simplified() {
    for (query, expected) in [
        ("makes", "^creator/[partOf/series]"),
        ("^makes", "[partOf/series]/creator"),
        ("(makes/^makes)+", "(^creator/[partOf/series]/creator)+"),
        ("makes/inConf", "^creator/partOf/series"),
        ("vardi makes* ?x", "vardi (^creator/[partOf/series])* ?x"),
        ("makes/unknown", "[not ()]"),
    ] {
        assert_eq!(mapping(AUTHORS).rewrite(query).unwrap(), expected);
    }
    let db = bibliography();
    assert_eq!(
        answer(&db, &mapping(AUTHORS).rewrite("?x () ?x").unwrap()),
        "FUV, HU, fagin, focs, hopcroft, pods, ullman, vardi"
    );
    assert_eq!(
        mapping(AUTHORS)
            .compose(&mapping("((makes/^makes)+ => coauthor);"))
            .unwrap()
            .text(),
        "((^creator/[partOf/series]/creator)+ => coauthor);\n"
    );
}

#[test]
fn nulls_join_answers_and_never_appear_in_them() {
    let (db, text) = (bibliography(), "(^creator/partOf/series => wrote/shownAt);");
    assert_eq!(mapping(text).class(), MappingClass::Semifull);
    assert_eq!(
        applied(text, &db)
            .count("SELECT ?null { ?a wrote ?null FILTER isBlank(?null) }")
            .unwrap(),
        5
    );
    assert_eq!(
        certain(text, &db, "ullman wrote/shownAt ?x").unwrap(),
        "focs, pods"
    );
    assert_eq!(certain(text, &db, "ullman wrote ?x").unwrap(), "");
    assert_eq!(
        certain(text, &db, "SELECT ?a { ?a wrote ?p . ?p shownAt focs }").unwrap(),
        "hopcroft, ullman"
    );
    assert!(
        certain(text, &db, "[wrote != x]")
            .unwrap_err()
            .to_string()
            .contains("a null may stand for any node")
    );
}

#[test]
fn a_general_mapping_gives_a_pattern_and_says_that_there_may_be_more() {
    let (db, text) = (bibliography(), "(^creator/creator => coauthor+);");
    assert_eq!(
        answer(&applied(text, &db), "wolper <coauthor+> ?x"),
        "vardi, wolper"
    );
    assert_eq!(certain(text, &db, "wolper coauthor ?x").unwrap(), "");
    assert_eq!(
        certain(text, &db, "wolper coauthor+ ?x").unwrap(),
        "fagin, hopcroft, ullman, vardi, wolper"
    );
    assert_eq!(
        certain(text, &db, "?x [coauthor] wolper").unwrap(),
        "wolper"
    );
    let warnings = db
        .query_with("coauthor", &QueryOptions::new().through(&mapping(text)))
        .unwrap()
        .warnings()
        .unwrap();
    assert!(warnings[0].message().contains("there may be more"));
}

#[test]
fn what_has_no_certain_answers_or_no_rewriting_is_refused_with_the_reason() {
    let db = bibliography();
    for statement in [
        "makes[not inConf]",
        "makes except inConf",
        "~makes",
        "SELECT * { ?a makes ?p OPTIONAL { ?p inConf ?c } }",
        "ASK { ?a makes ?p FILTER NOT EXISTS { ?p inConf ?c } }",
        "SELECT (COUNT(*) AS ?n) { ?a makes ?p }",
    ] {
        assert!(
            certain(AUTHORS, &db, statement)
                .unwrap_err()
                .to_string()
                .contains("would take answers away"),
            "{statement}"
        );
    }
    let semifull = mapping("(a => b);\n(a => b/c);");
    assert!(
        semifull
            .compose(&mapping(AUTHORS))
            .unwrap_err()
            .to_string()
            .contains("must be full, and it is semifull: on line 2")
    );
    assert_eq!(semifull.rewrite("b").unwrap_err().kind(), ErrorKind::Input);
    for (text, cause) in [
        ("", "expected a step"),
        ("(a -> b);", "`=>`"),
        ("(a => b) (b => c);", "`;`"),
        ("(a => b){2};", "no counters"),
        ("(a => [not b]);", "can only ask"),
        (&"(".repeat(5000), "nest"),
    ] {
        let error = Mapping::parse(text).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_failed_apply_writes_nothing() {
    let (db, target) = (
        database("a.ttl", "<x:a> <x:knows> <x:b>; <x:name> \"A\" ."),
        Database::temporary().unwrap(),
    );
    let error = mapping("(<x:knows> => k); (^<x:name> => nameOf);")
        .apply(&db.snapshot(), &target, &LoadOptions::new())
        .unwrap_err();
    assert!(error.to_string().contains("the literal \"A\""), "{error}");
    assert_eq!(
        (target.count("_").unwrap(), error.diagnostic().span()),
        (0, Some(18..39))
    );
    assert!(
        mapping("(<x:knows> => k);")
            .apply(&db.snapshot(), &db, &LoadOptions::new())
            .unwrap_err()
            .to_string()
            .contains("already holds a graph")
    );
}

#[test]
fn prefixes_of_the_mapping_and_of_the_source_hold_in_the_target() {
    let db = database("a.ttl", "@prefix s: <http://s/> . s:a s:knows [ a s:T ] .");
    let text = "PREFIX t: <http://t/>\n(knows => t:friend); (s:knows/a => a);";
    assert_eq!(
        answer(&applied(text, &db), "s:a t:friend/^friend/rdf:type ?x"),
        "s:T"
    );
    assert_eq!(
        certain(text, &db, "s:a t:friend/^friend/a ?x").unwrap(),
        "http://s/T"
    );
}

#[test]
fn a_check_shows_a_whole_matching_and_a_rule_that_cannot_fire_is_pointed_at() {
    let db = bibliography();
    let target = applied(AUTHORS, &db);
    target.execute("DELETE DATA { vardi makes FUV }").unwrap();
    let lacking = mapping(AUTHORS)
        .check(&db.snapshot(), &target.snapshot(), &Cancel::new())
        .unwrap()
        .unwrap();
    assert_eq!(
        (
            lacking.missing,
            lacking
                .matching
                .iter()
                .map(|step| step.spellings.join(" "))
                .collect::<Vec<_>>()
        ),
        (0, vec!["vardi FUV".into(), "FUV pods".into()])
    );
    let text = format!("{AUTHORS}\n(creator => by) / (series => at);");
    let warnings = mapping(&text).warnings(&db.snapshot()).unwrap();
    assert_eq!(
        (warnings.len(), &text[warnings[0].span().unwrap()]),
        (1, "(creator => by) / (series => at)")
    );
    assert!(
        warnings[0].message().contains("has no `series` edge"),
        "{}",
        warnings[0]
    );
}

#[test]
fn an_anchored_query_reads_a_small_part_of_what_apply_does() {
    let edges: Vec<_> = (0..3000)
        .map(|paper| {
            format!(
                "p{paper} creator a{}, p{paper} partOf v{}, v{0} series s",
                paper % 1000,
                paper % 1100
            )
        })
        .collect();
    let (db, authors) = (graph(&edges.join(",")).snapshot(), mapping(AUTHORS));
    let all = authors
        .apply(&db, &Database::temporary().unwrap(), &LoadOptions::new())
        .unwrap()
        .edges_read;
    let anchored = db
        .count_with("a7 makes/inConf ?x", &QueryOptions::new().through(&authors))
        .unwrap();
    assert!(
        anchored.rows == 1 && anchored.edges_read * 100 < all,
        "{anchored:?} of {all}"
    );
}

#[test]
fn an_output_is_held_against_a_required_schema() {
    let source = Schema::parse("type Paper { in: () out: creator @Person+, (partOf @Volume | journal @Journal) }  type Person { in: creator+ out: name @Name }  type Name = string
    type Volume { in: partOf* out: series @Series }  type Series { in: series* out: () }  type Journal { in: journal* out: () }").unwrap();
    let required = |paper: &str| {
        Schema::parse(&format!(
            "type Author {{ in: () out: makes @Work+ }} type Work {{ {paper} }} type Conf {{ in: inConf+ out: () }}"
        ))
        .unwrap()
    };
    let statement = "CONSTRUCT { ?a makes Work(?p) . Work(?p) inConf ?s } WHERE { ?p creator ?a; partOf/series ?s }";
    for (output, work) in [
        (mapping(AUTHORS).output_schema_under(&source), "Paper"),
        (source.output_schema(statement), "Work"),
    ] {
        let output = output.unwrap();
        assert_eq!(
            output
                .misfits(&required("in: makes+ out: inConf @Conf"))
                .unwrap(),
            [],
            "{}",
            output.schema()
        );
        let misfit = &output.misfits(&required("in: makes out: inConf")).unwrap()[0];
        assert_eq!(
            (&*misfit.output_type, &*misfit.nearest_type, &*misfit.reason),
            (work, "Work", "it may have more than 1 incoming `makes`")
        );
    }
}

#[test]
fn completions_and_reasons_speak_of_the_target_and_a_plan_of_the_source() {
    let through = QueryOptions::new().through(&mapping(
        "(^creator => makes) / (partOf[series] => inIssue);",
    ));
    let graph = bibliography().snapshot();
    assert_eq!(
        graph.complete_with("vardi ", &through).unwrap().candidates,
        ["inIssue", "makes"]
    );
    assert_eq!(
        graph
            .complete_with("?x makes H", &through)
            .unwrap()
            .candidates,
        ["HU"]
    );
    let plan = graph
        .explain("vardi makes ?x", &through)
        .unwrap()
        .to_string();
    assert!(
        plan.contains("`partOf`") && !plan.contains("makes"),
        "{plan}"
    );
    let empty = graph.explain("inIssue/makes", &through).unwrap();
    assert!(
        empty
            .why_empty()
            .unwrap()
            .message()
            .starts_with("`inIssue` leads to"),
        "{empty}"
    );
}
