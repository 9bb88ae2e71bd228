//! Writing the plan of a load, correcting it, and loading by it.

use wendb::{Database, LoadOptions, LoadPlan};

use crate::tables::{BLOG, notes};
use crate::{assert_answers, contents, folder, try_load};

/// Folders whose tables are read in all the ways there are.
pub const FOLDERS: [&[(&str, &str)]; 6] = [
    &BLOG,
    &[("odd.csv", "id,column3,,x\na,5,6,7\nb,8,9,10\n")],
    &[
        ("nodes.csv", "Id,Label\n0,Ann\n1,Bob\n2,Cy\n"),
        (
            "edges.csv",
            "Source,Target,Type,Weight\n0,1,Undirected,2.5\n1,2,Directed,1\n1,2,Directed,1\n",
        ),
    ],
    &[
        (
            "movies.csv",
            "movieId,title,year\n1,Up,2009\n2,Heat,1995\n3,Alien,1979\n",
        ),
        (
            "links.csv",
            "movieId,imdbId,rank\n1,1049413,7\n2,113277,9\n3,78748,8\n",
        ),
        (
            "seasons.csv",
            "year,url\n1,http://a.example/1\n2,http://a.example/2\n",
        ),
    ],
    &[
        (
            "trips.txt",
            "trip_id,shape_id,headsign\nt1,2,North\nt2,3,South\nt3,3,South\n",
        ),
        (
            "stop_times.txt",
            "trip_id,arrival_time,stop_sequence\nt1,08:00:00,1\nt1,08:10:00,2\nt2,09:00:00,1\n",
        ),
    ],
    &[
        (
            "people.csv",
            "id:ID(P);name;born:date;:LABEL\n1;Ann;1975-11-23;Person\n2;Bob;;Person\n",
        ),
        (
            "knows.csv",
            ":START_ID(P);:END_ID(P);:TYPE;since:int\n1;2;KNOWS;2001\n",
        ),
        (
            "pay.csv",
            "code;gross;day\nx;5200,5;23.11.1975\ny;NULL;04.03.1980\n",
        ),
    ],
];

fn by_plan(text: &str) -> LoadOptions {
    LoadOptions::new().plan(LoadPlan::parse(text).unwrap())
}

#[test]
fn a_written_plan_gives_the_same_graph_and_leaves_no_close_call() {
    for files in FOLDERS {
        let (tables, elsewhere) = (folder(files), folder(&[]));
        let path = elsewhere.path().join("plan.toml");
        let [guessed, planned] = [(); 2].map(|()| Database::temporary().unwrap());
        guessed
            .load_with([tables.path()], &LoadOptions::new().write_plan(&path))
            .unwrap();
        let options = LoadOptions::new().plan(LoadPlan::read(&path).unwrap());
        let report = planned.load_with([tables.path()], &options).unwrap();
        assert_eq!(contents(&planned), contents(&guessed), "{files:?}");
        assert!(!notes(&report).contains("close call"), "{}", notes(&report));
    }
}

#[test]
fn a_plan_corrects_what_it_names_and_the_rest_is_worked_out() {
    let plan = r#"
        [tables.posts]
        prefix = "p"
        [tables.posts.columns]
        stars = { type = "text", name = "rating" }
        title = { role = "skip" }
    "#;
    let db = Database::temporary().unwrap();
    db.load_with([folder(&BLOG).path()], &by_plan(plan))
        .unwrap();
    assert_answers(
        &db,
        &[
            ("p1 _ ?x", r#""3", news, posts, rust, users:2"#),
            ("?x likes p2", "users:1"),
        ],
    );
}

#[test]
fn a_question_is_in_the_plan_and_can_be_answered_there() {
    let (table, elsewhere) = ("1,2,1\n2,3,2\n3,1,1\n", folder(&[]));
    let path = elsewhere.path().join("plan.toml");
    let db = Database::temporary().unwrap();
    try_load(&db, "t.csv", table, &LoadOptions::new().write_plan(&path)).unwrap_err();
    let asked = std::fs::read_to_string(&path).unwrap();
    assert!(asked.contains("QUESTION"), "{asked}");
    let answered =
        ["source", "target", "value"]
            .iter()
            .zip(1..)
            .fold(asked, |plan, (role, number)| {
                plan.replace(
                    &format!("column{number} = {{"),
                    &format!("column{number} = {{ role = '{role}'"),
                )
            });
    try_load(&db, "t.csv", table, &by_plan(&answered)).unwrap();
    assert_answers(&db, &[("<2> t{| weight = 2 |} ?x", "3")]);
}

#[test]
fn a_link_that_only_numbers_suggest_is_a_close_call() {
    let tables = folder(&[
        (
            "movies.csv",
            "movieId,title\n1,Up\n2,Heat\n3,Alien\n4,Jaws\n",
        ),
        (
            "tags.csv",
            "userId,movieId,tag\n1,1,fun\n2,1,sad\n3,2,long\n3,3,old\n",
        ),
    ]);
    let notes = notes(
        &Database::temporary()
            .unwrap()
            .load([tables.path()])
            .unwrap(),
    );
    assert!(
        notes.contains("close call: `userId` was taken to hold keys of `movies`"),
        "{notes}"
    );
    assert!(
        notes.contains("\n`movieId` holds keys of `movies`"),
        "{notes}"
    );
}

#[test]
fn a_mistake_in_a_plan_is_named() {
    let refused = |plan: &str| {
        let db = Database::temporary().unwrap();
        let load = |plan| db.load_with([folder(&BLOG).path()], &LoadOptions::new().plan(plan));
        LoadPlan::parse(plan)
            .and_then(load)
            .unwrap_err()
            .to_string()
    };
    for (plan, message) in [
        ("[tables.users", "not TOML"),
        ("[tables.users]\nprefx = 'u'", "no setting `prefx`"),
        (
            "[tables.users.columns]\nage = { type = 'old' }",
            "\"old\" means nothing",
        ),
        (
            "[tables.users.columns]\nagee = { type = 'text' }",
            "a column `agee`",
        ),
        (
            "[tables.posts.columns]\nuser_id = { to = 'people' }",
            "`people` is not a table",
        ),
        (
            "[tables.likes]\nrows = 'edges'\ncolumns.date = { role = 'type' }",
            "no key, link or type",
        ),
    ] {
        assert!(refused(plan).contains(message), "{}", refused(plan));
    }
}

#[test]
fn a_part_of_a_key_can_be_a_link_and_is_no_target_of_one() {
    let tables = folder(&[
        ("orders.csv", "order_id,day\n1,Monday\n2,Friday\n"),
        ("lines.csv", "order_id,nr,item\n1,1,tea\n1,2,jam\n2,1,tea\n"),
        ("notes.csv", "note_id,order_id,text\n7,1,late\n8,2,lost\n"),
    ]);
    let plan =
        "[tables.lines.columns]\norder_id = { role = 'key', to = 'orders' }\nnr = { role = 'key' }";
    let db = Database::temporary().unwrap();
    db.load_with([tables.path()], &by_plan(plan)).unwrap();
    assert_answers(
        &db,
        &[(
            r#""late" ^text/order_id/^order_id/item ?x"#,
            r#""jam", "tea""#,
        )],
    );
}
