//! What the counts by class buy on everyday patterns, by counting the edges read.

use wendb::{Database, LoadOptions, QueryOptions, Term};

use crate::{answer, edges_read};

const TEAMS: u64 = 20;
const MEMBERS: u64 = 50;
const ENGINEERS: u64 = TEAMS * MEMBERS;

/// Each team is `in` the firm, and has engineers and as many robots `in` it. An engineer has one
/// `badge`, and one in ten has a `car`. A robot has two badges.
fn firm() -> Database {
    let mut edges = Vec::new();
    let mut add = |source: &str, label: &'static str, target: Term| {
        edges.push((source.to_owned(), label, target));
    };
    for team_number in 0..TEAMS {
        let team = format!("team{team_number}");
        add(&team, "type", "Team".into());
        add(&team, "in", "firm".into());
        for number in team_number * MEMBERS..(team_number + 1) * MEMBERS {
            let engineer = format!("engineer{number}");
            add(&engineer, "type", "Engineer".into());
            add(&engineer, "in", team.as_str().into());
            add(&engineer, "badge", Term::integer(number));
            if number % 10 == 0 {
                add(&engineer, "car", format!("car{number}").into());
            }
            let robot = format!("robot{number}");
            add(&robot, "type", "Robot".into());
            add(&robot, "in", team.as_str().into());
            add(&robot, "badge", Term::string(format!("a{number}")));
            add(&robot, "badge", Term::string(format!("b{number}")));
        }
    }
    let db = Database::temporary().unwrap();
    db.load_edges(edges, &LoadOptions::new()).unwrap();
    db
}

fn plan(db: &Database, statement: &str, typed: bool) -> String {
    let options = QueryOptions::new().typed(typed);
    let explanation = db.snapshot().explain(statement, &options).unwrap();
    explanation.to_string()
}

/// `explain` must show `mark` with types only, and they must bring the edges read down to `most`.
#[track_caller]
fn assert_saves(db: &Database, statement: &str, mark: &str, most: u64) {
    answer(db, statement);
    let typed = plan(db, statement, true);
    assert!(typed.contains(mark), "{typed}");
    assert!(!plan(db, statement, false).contains(mark));
    let [with, without] = [true, false].map(|typed| edges_read(db, statement, typed));
    assert!(with <= most && with < without, "{with} {without}\n{typed}");
}

#[test]
fn a_type_is_a_set_of_ids_and_narrows_the_other_patterns() {
    let db = firm();
    assert_saves(&db, "SELECT ?e { ?e a Engineer }", "select_classes", 0);
    let in_one_team = "SELECT ?e { ?e in team3 ; a Engineer }";
    assert_saves(&db, in_one_team, "select_classes", 2 * MEMBERS);
    assert_saves(&db, "SELECT * { ?r a Robot ; car ?c }", "Empty", 0);
}

#[test]
fn guaranteed_and_impossible_edges_are_not_read() {
    let db = firm();
    let unread = "SELECT ?e { ?e car ?c ; in/in firm ; badge ?b }";
    let without_badges = edges_read(&db, "SELECT ?e { ?e car ?c ; in/in firm }", true);
    assert!(edges_read(&db, unread, true) <= without_badges);
    let counted = "SELECT (COUNT(?b) AS ?n) { ?e car ?c ; badge ?b }";
    assert_saves(&db, counted, "drop_guaranteed", 0);
    let mandatory = "SELECT * { ?e a Engineer OPTIONAL { ?e badge ?b } FILTER (?b < 5) }";
    assert_saves(&db, mandatory, "join_mandatory", 5);
    let impossible = "SELECT * { ?t a Team OPTIONAL { ?t badge ?b } }";
    assert_saves(&db, impossible, "drop_refuted", 0);
    for test in ["FILTER EXISTS", "FILTER NOT EXISTS", "MINUS"] {
        let statement = format!("SELECT ?e {{ ?e a Engineer {test} {{ ?e car ?c }} }}");
        assert_saves(&db, &statement, "select_classes", 0);
    }
}

#[test]
fn counts_are_answered_from_the_store() {
    let db = firm();
    for label_count in ["COUNT badge", "SELECT COUNT(*) { ?x badge ?b }"] {
        assert_eq!(answer(&db, label_count), (3 * ENGINEERS).to_string());
        assert_eq!(edges_read(&db, label_count, false), 0);
    }
    let between = "SELECT COUNT(*) { ?e a Engineer ; in ?t . ?t a Team }";
    assert_eq!(answer(&db, between), ENGINEERS.to_string());
    assert_saves(&db, between, "count_stored", 0);
    let each = "SELECT ?t (COUNT(?e) AS ?n) { ?e a Engineer ; in ?t } GROUP BY ?t";
    assert_saves(&db, each, "by class", TEAMS);
}

#[test]
fn the_kind_of_a_value_decides_a_comparison() {
    let db = firm();
    let statement = "SELECT ?r { ?r a Robot ; badge ?b FILTER (?b > 10) }";
    assert_saves(&db, statement, "Empty", 0);
}

/// Neither reads fewer edges. What they save is a set of the rows or the nodes that were seen.
#[test]
fn single_values_and_forests_need_no_set_of_what_was_seen() {
    let db = firm();
    let single =
        "SELECT ?e { ?e car ?c ; in ?t ; badge ?b FILTER (STRLEN(?c) + ?b * 2 > STRLEN(?t)) }";
    assert!(plan(&db, single, true).contains("as a column"));
    assert!(!plan(&db, single, true).contains("Distinct"));
    assert!(plan(&db, single, false).contains("Distinct"));

    let closure = "SELECT * { ?e car ?c ; in+ ?above }";
    assert_eq!(db.count(closure).unwrap(), 2 * ENGINEERS / 10);
    assert!(plan(&db, closure, true).contains("in a forest"));
    assert!(!plan(&db, closure, false).contains("in a forest"));
    db.execute("INSERT DATA { firm in team0 }").unwrap();
    assert!(!plan(&db, closure, true).contains("in a forest"));
    assert_eq!(
        db.count(closure).unwrap(),
        3 * ENGINEERS / 10 - MEMBERS / 10
    );
}
