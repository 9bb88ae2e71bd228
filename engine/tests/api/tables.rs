//! Tables of nodes, relational tables, and the rows that are not read as they stand.

use wendb::{Database, LoadOptions, LoadReport};

use crate::loading_properties::records;
use crate::{answer, assert_answers, database, folder, try_load};

fn try_folder(
    files: &[(&str, &str)],
    options: &LoadOptions,
) -> wendb::Result<(Database, LoadReport)> {
    let db = Database::temporary().unwrap();
    db.load_with([folder(files).path()], options)
        .map(|report| (db, report))
}

fn loaded(files: &[(&str, &str)]) -> Database {
    try_folder(files, &LoadOptions::new()).unwrap().0
}

pub fn notes(report: &LoadReport) -> String {
    Vec::from_iter(report.files.iter().map(|file| file.notes.join("\n"))).join("\n")
}

pub const BLOG: [(&str, &str); 5] = [
    ("users.csv", "id,name,age\n1,Ann,30\n2,Bob,2\n3,Cy,1\n"),
    (
        "posts.csv",
        "id,title,user_id,stars\n1,Hello,2,3\n2,Again,2,1\n3,Bye,1,2\n",
    ),
    (
        "likes.csv",
        "user_id,post_id,date\n1,1,2024-01-31\n3,1,2024-02-01\n1,2,2024-02-02\n",
    ),
    ("visits.csv", "user_id,page,seconds\n1,home,5\n1,help,9\n"),
    ("tags.csv", "post_id,tag\n1,news\n1,rust\n3,news\n"),
];

#[test]
fn relational_tables_become_nodes_links_and_edges() {
    let (db, report) = try_folder(&BLOG, &LoadOptions::new()).unwrap();
    assert_answers(
        &db,
        &[
            (r#""Hello" ^title/user_id/name ?n"#, r#""Bob""#),
            (r#""Hello" ^title/^likes/name ?n"#, r#""Ann", "Cy""#),
            ("?x type users", "users:1, users:2, users:3"),
            ("users:1 ^user_id/page ?p", r#""help", "home""#),
            ("posts:1 stars|tags ?x", "3, news, rust"),
            ("users:2 age ?x", "2"),
        ],
    );
    assert_eq!(
        records(&db, "users:3 likes posts:1"),
        ["date=2024-02-01:date"]
    );
    assert!(notes(&report).contains("`post_id` holds keys of `posts`"));
}

#[test]
fn keys_that_no_two_tables_share_stay_as_they_are() {
    let db = loaded(&[
        (
            "airports.csv",
            "code,name,country\nVIE,Vienna,AT\nGRZ,Graz,AT\nOSL,Oslo,NO\n",
        ),
        (
            "countries.csv",
            "country_code,name\nAT,Austria\nNO,Norway\n",
        ),
        (
            "flights.csv",
            "origin,destination,count\nVIE,OSL,3\nGRZ,VIE,9\n",
        ),
    ]);
    assert_answers(
        &db,
        &[("GRZ flights+/country/name ?n", r#""Austria", "Norway""#)],
    );
}

#[test]
fn a_column_that_fits_two_tables_is_asked_about_and_the_flag_settles_it() {
    let files = [
        BLOG[0],
        BLOG[1],
        ("follows.csv", "follower_id,followee_id\n1,2\n2,3\n3,1\n"),
    ];
    let error = try_folder(&files, &LoadOptions::new())
        .map(drop)
        .unwrap_err();
    assert!(
        error
            .to_string()
            .contains("`--link follows.follower_id=users`"),
        "{error}"
    );
    let options = LoadOptions::new()
        .link("follows.follower_id", Some("users"))
        .link("followee_id", Some("users"));
    let (db, _) = try_folder(&files, &options).unwrap();
    assert_answers(&db, &[("users:1 follows/name ?n", r#""Bob""#)]);
}

#[test]
fn ids_and_links_can_be_named() {
    let tree = [("tree.csv", "id,name,parent\n1,root,\n2,mid,1\n3,leaf,2\n")];
    let (db, report) = try_folder(&tree, &LoadOptions::new()).unwrap();
    assert_answers(&db, &[("3 parent/name ?n", "")]);
    assert!(notes(&report).contains("`--link tree.parent=tree`"));
    for options in [
        LoadOptions::new().link("parent", None),
        LoadOptions::new().link("tree.parent", Some("tree")),
    ] {
        let (db, _) = try_folder(&tree, &options).unwrap();
        assert_answers(&db, &[("3 parent+/name ?n", r#""mid", "root""#)]);
    }
    let (db, _) = try_folder(&tree, &LoadOptions::new().id("name")).unwrap();
    assert_answers(&db, &[("leaf id ?n", "3")]);
    for (options, cause) in [
        (LoadOptions::new().id("nmae"), "has a column `nmae`"),
        (
            LoadOptions::new().link("parent", Some("trees")),
            "`trees` is not a table",
        ),
    ] {
        let error = try_folder(&tree, &options).map(drop).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn no_row_is_dropped_or_merged_without_a_note() {
    for (content, edges, note) in [
        (
            "source,target\na,b\n# c,d\n",
            "a b",
            "skipped as comments: 1, from line 3",
        ),
        (
            "source,target\na,b\n\u{feff}source,target\nb,c\n",
            "a b, b c",
            "repeat the header and were skipped: 1, from line 3",
        ),
        (
            "source,target,w\n#a,b,1\n#c,d\n",
            "<#a> b, <#c> d",
            "fewer fields",
        ),
        (
            "source,target\na,\"b\nc,d\"\n",
            r"a <b\nc,d>",
            "line break inside a quoted field: 1, from line 2",
        ),
        (
            "id,name\n1,Ann\n1,Amy\n",
            r#"1 "Amy", 1 "Ann""#,
            "key of an earlier one",
        ),
        ("parent,child\na,b\nb,c\n", "a b, b c", "taken for a header"),
        ("source,target\n", "", "no edge was found"),
    ] {
        let (db, report) = try_folder(&[("e.csv", content)], &LoadOptions::new()).unwrap();
        assert_eq!(answer(&db, "_"), edges, "{content}");
        assert!(notes(&report).contains(note), "{}", notes(&report));
    }
}

#[test]
fn quotation_marks_that_would_swallow_rows_are_asked_about() {
    let content = "source\ttarget\na\t\"open\nb\t12\"\n";
    let db = Database::temporary().unwrap();
    let error = try_load(&db, "e.tsv", content, &LoadOptions::new()).unwrap_err();
    assert!(error.to_string().contains("--quote none"), "{error}");
    for (content, mark, edges) in [
        (content, None, 2),
        (content, Some('"'), 1),
        ("a,'b,''c'\n", Some('\''), 1),
    ] {
        let report = try_load(&db, "e.txt", content, &LoadOptions::new().quote(mark));
        assert_eq!(report.unwrap().files[0].edges, edges);
    }
    assert_eq!(db.count("a e <b,'c>").unwrap(), 1);
}

#[test]
fn the_delimiter_is_the_one_that_leaves_nodes_whole() {
    let blanks = database("e.txt", "Smith,J knows Lee,A\nLee,A knows Roy,B\n");
    assert_answers(&blanks, &[("<Smith,J> knows+ ?x", "<Lee,A>, <Roy,B>")]);
    let commas = database("e.txt", "ann,is fond of,bob\nbob,is fond of,cy\n");
    assert_answers(&commas, &[("ann <is fond of>+ ?x", "bob, cy")]);
}

#[test]
fn tables_of_terms_keep_their_literals() {
    for (content, statement, expected) in [
        ("<Ann>\t<knows>\t<New York>\n", "Ann knows ?x", "<New York>"),
        ("source\ttarget\nann\t\"Ann\"\n", "ann t ?x", r#""Ann""#),
        (
            "?who\t?name\n<http://e/a>\t\"Wien\"@de\n",
            "?s t ?x",
            r#"<http://e/a> "Wien"@de"#,
        ),
        (
            "?item\t?name\t?size\t?open\n<x:a>\t\"A\"\t5\ttrue\n<x:b>\t\"B\"\t\tfalse\n",
            "?s size ?x",
            "x:a 5",
        ),
        (
            "\"source\"\t\"target\"\n\"ann\"\t\"bob\"\n",
            "ann t ?x",
            "bob",
        ),
    ] {
        assert_eq!(
            answer(&database("t.tsv", content), statement),
            expected,
            "{content}"
        );
    }
}

#[test]
fn neo4j_admin_headers_are_read_by_their_reference() {
    let db = loaded(&[
        (
            "people.header.csv",
            "n:ID(P){label:Person, id-type:int},at:datetime{timezone:Europe/Stockholm}\n",
        ),
        (
            "people.csv",
            "9,2018-05-10T10:30\n10,2018-01-10T10:30[America/New_York]\n",
        ),
        ("people_tags.csv", "9,likes,tea\n"),
        ("pairs.csv", ":ID(G),:ID(G),name\na,11,John\na1,1,Paul\n"),
        (
            "met.csv",
            ":START_ID(G),:START_ID(G),:END_ID(P):int,:TYPE\na,11,9,MET\n",
        ),
        ("met_2.csv", "a1,1,10,MET\n"),
        ("notes.csv", "text,:LABEL\nhello,Note\nhello,Note\n"),
    ]);
    assert_answers(
        &db,
        &[
            (
                "?p [a = Person and n > 9]/at ?t",
                r#"P:10 "2018-01-10T10:30:00-05:00"^^xsd:dateTime"#,
            ),
            ("P:9 at ?t", r#""2018-05-10T10:30:00+02:00"^^xsd:dateTime"#),
            ("^name/MET", r#""John" P:9, "Paul" P:10"#),
            ("?n type Note", "notes:2, notes:3"),
            ("likes", "9 tea"),
        ],
    );
    let joined = [
        ("n.csv", ":ID,:ID,tags:string[]\naa,11,x|y\n"),
        ("r.csv", ":START_ID,:END_ID\nb,aa11\n"),
    ];
    let (db, _) = try_folder(&joined, &LoadOptions::new().array_delimiter('|')).unwrap();
    assert_answers(&db, &[("b r/tags ?t", r#""x", "y""#)]);
}

#[test]
fn an_apoc_export_has_nodes_and_edges_in_one_table() {
    let db = database(
        "all.csv",
        "_id,_labels,name,_start,_end,_type,since\n0,:Person:Actor,Ann,,,,\n1,:Person,Bob,,,,\n,,,0,1,KNOWS,1999\n",
    );
    assert_answers(&db, &[("0 type|KNOWS/name ?x", r#""Bob", Actor, Person"#)]);
    assert_eq!(records(&db, "0 KNOWS 1"), ["since=1999:integer"]);
}

#[test]
fn a_dry_run_shows_the_first_edges_and_writes_nothing() {
    let (db, report) = try_folder(&BLOG, &LoadOptions::new().dry_run(true)).unwrap();
    assert_eq!(db.count("()").unwrap(), 0);
    assert_eq!(report.files[0].edges, 3);
    assert!(
        report.files[0].first_edges[0]
            .starts_with(r#"<users:1> likes <posts:1> {| date "2024-01-31""#),
        "{:?}",
        report.files[0]
    );
}

#[test]
fn numbers_of_two_kinds_of_node_are_kept_apart() {
    let ratings = (
        "ratings.csv",
        "userId,movieId,rating\n1,1,4.0\n1,2,3.5\n2,1,5.0\n",
    );
    let db = loaded(&[
        ratings,
        ("movies.csv", "movieId,title,year\n1,Up,2009\n2,Heat,1995\n"),
    ]);
    assert_answers(&db, &[("user:2 ratings/title ?t", r#""Up""#)]);

    let (_, report) = try_folder(&[ratings], &LoadOptions::new()).unwrap();
    assert!(notes(&report).contains("`--link userId=user --link movieId=movie`"));
    let options = LoadOptions::new()
        .link("userId", Some("user"))
        .link("movieId", Some("movie"));
    let (db, _) = try_folder(&[ratings], &options).unwrap();
    assert_answers(&db, &[("user:2 ratings ?m", "movie:1")]);
}

#[test]
fn one_odd_direction_is_a_bad_row_and_does_not_make_labels_of_the_others() {
    let content = "Source,Target,Type\na,b,Undirected\nb,c,undirected.\nc,d,Directed\n";
    let (db, report) =
        try_folder(&[("e.csv", content)], &LoadOptions::new().skip_bad(true)).unwrap();
    assert_answers(&db, &[("e", "a b, b a, c d")]);
    assert_eq!(report.files[0].bad_rows[0].line(), Some(3));
}
