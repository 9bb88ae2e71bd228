//! The second night: tables that were loaded before, and loads that merge.

use wendb::{Database, ErrorKind, LoadOptions};

use crate::load_plans::FOLDERS;
use crate::loading_properties::records;
use crate::tables::{BLOG, notes};
use crate::{assert_answers, contents, database, folder, try_load};

fn merging() -> LoadOptions {
    LoadOptions::new().merge(true)
}

fn blog() -> Database {
    let db = Database::temporary().unwrap();
    db.load([folder(&BLOG).path()]).unwrap();
    db
}

#[test]
fn merging_the_same_files_changes_nothing_whether_together_or_one_by_one() {
    for files in FOLDERS {
        let (tables, db) = (folder(files), Database::temporary().unwrap());
        db.load([tables.path()]).unwrap();
        let before = contents(&db);
        let each = files.iter().map(|(name, _)| tables.path().join(name));
        for path in each.chain([tables.path().to_owned()]) {
            let report = db.load_with([&path], &merging()).unwrap();
            let changes = [
                report.edges_added,
                report.edges_removed,
                report.records_added,
            ];
            assert_eq!((changes, &contents(&db)), ([0; 3], &before), "{path:?}");
        }
    }
}

#[test]
fn a_row_replaces_the_properties_of_its_node_and_no_others() {
    let db = blog();
    db.execute("INSERT DATA { users:2 city 'Graz' }").unwrap();
    try_load(
        &db,
        "users.csv",
        "id,name,age\n2,Rob,\n4,Dee,5\n",
        &merging(),
    )
    .unwrap();
    try_load(
        &db,
        "posts.csv",
        "id,title,user_id,stars\n1,Hello,4,3\n",
        &merging(),
    )
    .unwrap();
    assert_answers(
        &db,
        &[
            ("users:2 _ ?x", r#""Graz", "Rob", users"#),
            ("users:1 name ?x", r#""Ann""#),
            ("posts:1 user_id/name ?x", r#""Dee""#),
        ],
    );
}

#[test]
fn equal_rows_of_one_file_stay_apart_and_each_stored_record_makes_up_for_one() {
    let db = database("paid.csv", "from,to,sum\na,b,5\na,b,5\n");
    for (rows, expected) in [(1, 2), (2, 2), (3, 3)] {
        let table = format!("from,to,sum\n{}", "a,b,5\n".repeat(rows));
        try_load(&db, "paid.csv", table, &merging()).unwrap();
        assert_eq!(records(&db, "a paid b").len(), expected);
    }
}

#[test]
fn a_relationship_is_replaced_by_the_row_with_its_key() {
    let db = database("paid.csv", "from,to,nr,sum\na,b,1,5\na,b,2,5\na,c,3,5\n");
    db.add_key("paid", "nr").unwrap();
    try_load(
        &db,
        "paid.csv",
        "from,to,nr,sum\na,b,2,7\nb,c,3,5\n",
        &merging(),
    )
    .unwrap();
    let all = "SELECT ?a ?b ?nr ?sum { ?a paid ?b {| nr ?nr ; sum ?sum |} }";
    assert_answers(
        &db,
        &[(all, "a b 1 5, a b 2 7, b c 3 5"), ("a paid ?x", "b")],
    );
    let twice = try_load(
        &db,
        "paid.csv",
        "from,to,nr,sum\na,b,1,5\na,b,1,6\n",
        &merging(),
    );
    assert_eq!(twice.unwrap_err().kind(), ErrorKind::Violation);
}

#[test]
fn a_merge_in_a_transaction_sees_its_changes() {
    let db = blog();
    let mut tx = db.transaction().unwrap();
    tx.execute("DELETE WHERE { ?user likes ?post }").unwrap();
    let likes = folder(&[("likes.csv", "user_id,post_id,date\n1,1,2024-01-31\n")]);
    tx.load_with([likes.path()], &merging()).unwrap();
    tx.commit().unwrap();
    assert_answers(&db, &[("?a likes ?b", "users:1 posts:1")]);
}

#[test]
fn the_nodes_of_a_graph_file_are_replaced_too_and_blank_nodes_are_warned_of() {
    let dot = |colour: &str| format!("digraph {{ a [color={colour}]; a -> b [weight=2] }}");
    let db = database("g.dot", dot("red"));
    try_load(&db, "g.dot", dot("blue"), &merging()).unwrap();
    assert_answers(&db, &[("a color ?x", r#""blue""#)]);
    assert_eq!(records(&db, "a g b").len(), 1);
    let report = try_load(&db, "g.ttl", "[] <http://e.example/p> 1 .", &merging()).unwrap();
    assert!(report.warnings[0].message().contains("blank nodes"));
}

#[test]
fn a_database_that_remembers_nothing_is_known_by_its_names() {
    let db = Database::temporary().unwrap();
    db.execute(
        "INSERT DATA { users:1 type users ; name 'Ann' . users:2 type users ; name 'Bob' .
            posts:1 type posts ; title 'Hello' ; user_id users:1 . users:1 likes posts:1 }",
    )
    .unwrap();
    try_load(&db, "users.csv", "id,name\n3,Cy\n", &LoadOptions::new()).unwrap();
    try_load(
        &db,
        "posts.csv",
        "id,title,user_id\n2,Bye,3\n",
        &LoadOptions::new(),
    )
    .unwrap();
    try_load(
        &db,
        "likes.csv",
        "user_id,post_id\n2,2\n",
        &LoadOptions::new(),
    )
    .unwrap();
    assert_answers(&db, &[("users:2 likes/user_id/name ?x", r#""Cy""#)]);
}

#[test]
fn another_table_with_the_same_numbers_gets_nodes_of_its_own() {
    let db = database("users.csv", "id,name\n1,Ann\n2,Bob\n");
    let report = try_load(&db, "products.csv", "id,name\n1,Tea\n2,Jam\n", &merging()).unwrap();
    assert_answers(
        &db,
        &[
            ("<1> name ?x", r#""Ann""#),
            ("products:1 name ?x", r#""Tea""#),
        ],
    );
    assert!(notes(&report).contains("close call"));
}

#[test]
fn rows_without_a_key_stay_apart_from_those_of_another_night() {
    let db = blog();
    let visits = "user_id,page,seconds\n2,shop,7\n2,help,1\n";
    try_load(&db, "visits_2.csv", visits, &LoadOptions::new()).unwrap();
    assert_eq!(db.count("SELECT ?visit { ?visit page ?page }").unwrap(), 4);
    let report = try_load(&db, "visits.csv", visits, &LoadOptions::new()).unwrap();
    assert!(notes(&report).contains("it has no key"));
}

/// Loads the files of `first` together, merges those of `second`, and gives the notes on those.
fn two_nights(
    first: &[(&str, &str)],
    second: &[(&str, &str)],
    options: &LoadOptions,
) -> (Database, String) {
    let db = Database::temporary().unwrap();
    db.load_with([folder(first).path()], options).unwrap();
    let report = db.load_with([folder(second).path()], &merging()).unwrap();
    (db, notes(&report))
}

#[test]
fn the_same_rows_change_nothing_in_another_file_or_company() {
    let routes = (
        "routes.csv",
        "origin,destination,type,km\nVIE,OSL,1,12.5\nOSL,GRZ,2,3.5\nGRZ,VIE,1,40.5\n",
    );
    let people = (
        "people.csv",
        "id,name,age,city\n1,Ann,NA,NA\n2,Bob,3,Rome\n3,Cy,4,Oslo\n",
    );
    let odd = ("odd.csv", "id,column3,,x\na,5,6,7\nb,8,9,10\n");
    let dot = (
        "g.dot",
        "digraph { a [country=CH]; a -> ch [label=country, since=2020] }",
    );
    let prices = [
        ("p.csv", "from,to,price\na,b,2.50\n"),
        ("p.csv", "from,to,price\na,b,2.5\n"),
    ];
    for (first, second) in [
        (&[routes][..], routes),
        (&[odd], odd),
        (&[dot], dot),
        (&prices[..1], prices[1]),
        (&[people], ("people.csv", "id,name,age,city\n1,Ann,NA,NA\n")),
        (&BLOG, ("likes_0103.csv", BLOG[2].1)),
        (&BLOG, ("2027-01-02_Users.csv", BLOG[0].1)),
        (&BLOG, ("users (1).csv", "name,id,note\nBob,2,\n")),
    ] {
        let once = Database::temporary().unwrap();
        once.load([folder(first).path()]).unwrap();
        let (db, _) = two_nights(first, &[second], &LoadOptions::new());
        assert_eq!(contents(&db), contents(&once), "{second:?}");
    }
}

#[test]
fn what_a_plan_has_corrected_is_remembered() {
    let plan = "[tables.users.columns]\nage = { role = 'skip' }\n[tables.posts.columns]\nuser_id = { name = 'author' }";
    let options = LoadOptions::new().plan(wendb::LoadPlan::parse(plan).unwrap());
    let (db, _) = two_nights(&BLOG, &BLOG[..2], &options);
    assert_eq!(
        [db.count("age").unwrap(), db.count("author").unwrap()],
        [0, 3]
    );
    assert_answers(&db, &[("posts:1 user_id ?x", "")]);
}

#[test]
fn a_column_keeps_its_type_and_a_key_its_spelling() {
    let first = [
        ("e.csv", "from,to,w\na,b,1\nb,c,2\n"),
        ("v.csv", "id,name\n1.0,one\n2.0,two\n"),
    ];
    let second = [
        ("e.csv", "from,to,w\na,b,1\nb,c,2\nc,d,007\n"),
        ("v.csv", "id,name\n1.0,one\n2.0,two\n2.5,more\n"),
    ];
    let (db, notes) = two_nights(&first, &second, &LoadOptions::new());
    assert_eq!(records(&db, "a e b"), ["w=1:integer"]);
    assert_eq!(db.count("name").unwrap(), 3);
    assert!(notes.contains("as it was the last time"), "{notes}");
}

#[test]
fn a_table_without_a_key_is_replaced_whole_and_so_are_the_types_of_a_node() {
    let visits = ("visits.csv", "user_id,page,seconds\n1,help,9\n");
    let (db, notes) = two_nights(&BLOG, &[visits], &LoadOptions::new());
    assert_answers(&db, &[("?visit page ?page", r#"visits:2 "help""#)]);
    assert!(notes.contains("it has no key"), "{notes}");
    let [first, second] =
        ["Person;Admin", "Person"].map(|types| format!(":ID,:LABEL\n1,{types}\n"));
    let (db, _) = two_nights(
        &[("n.csv", &first)],
        &[("n.csv", &second)],
        &LoadOptions::new(),
    );
    assert_answers(&db, &[("<1> type ?x", "Person")]);
}

#[test]
fn parts_with_one_name_keep_their_lines_apart() {
    let rows = "user_id,page,seconds\n1,home,5\n1,help,9\n";
    let files = [
        BLOG[0],
        ("visits/part-0.csv", rows),
        ("views/part-0.csv", rows),
        ("a/log.csv", rows),
        ("b/log.csv", rows),
    ];
    let (db, _) = two_nights(&files, &files, &LoadOptions::new());
    assert_eq!(db.count("page").unwrap(), 8);
}
