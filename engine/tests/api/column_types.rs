//! The one type that each column of a table gets, however its values are spelled.

use wendb::{Database, LoadOptions};

use crate::tables::notes;
use crate::{assert_answers, contents, database, try_load};

/// The same `columns` under the keys of nodes, and under the ends of edges.
fn as_nodes_and_edges(columns: &[&str], delimiter: char) -> [String; 2] {
    [["id", "n1", "n2", "n3"], ["from,to", "a,b", "b,c", "c,a"]].map(|starts| {
        let line = |(start, rest): (&&str, &&str)| {
            format!(
                "{}{delimiter}{rest}\n",
                start.replace(',', &delimiter.to_string())
            )
        };
        starts.iter().zip(columns).map(line).collect()
    })
}

fn notes_on(content: &str, options: &LoadOptions) -> (Database, String) {
    let db = Database::temporary().unwrap();
    let report = try_load(&db, "t.csv", content, options).unwrap();
    (db, notes(&report))
}

#[test]
fn a_table_as_people_save_it_gives_the_graph_of_the_clean_one() {
    let clean = ["pay,born", "5200.5,1975-11-23", "4100,", ",1980-03-04"];
    for (delimiter, saved) in [
        (
            ';',
            ["pay;born", "5200,5;23.11.1975", "4100;", ";04.03.1980"],
        ),
        (
            ',',
            ["pay,born", "5200.5,23/11/1975", "4100,NA", "NA,04/03/1980"],
        ),
        (
            ',',
            [
                "pay,born",
                "\"5,200.5\",11/23/1975",
                "\"4,100\",NULL",
                "NULL,3/4/1980",
            ],
        ),
        (
            '\t',
            [
                "pay\tborn",
                "5200.5\t23 Nov 1975",
                "4100\t\\N",
                "\\N\t4 Mar 1980",
            ],
        ),
    ] {
        let [clean, saved] = [
            as_nodes_and_edges(&clean, ','),
            as_nodes_and_edges(&saved, delimiter),
        ];
        for (clean, saved) in clean.iter().zip(&saved) {
            let (db, notes) = notes_on(saved, &LoadOptions::new());
            assert_eq!(
                contents(&db),
                contents(&database("t.csv", clean)),
                "{saved}"
            );
            assert!(notes.contains("`born` (dates"), "{notes}");
        }
    }
}

#[test]
fn a_column_is_of_one_type() {
    let db = database(
        "t.csv",
        "id,title,p,zip\na,1984,0.04,10115\nb,Emma,1e-05,01067\nc,Dune,0.5,80331\n",
    );
    assert_answers(
        &db,
        &[
            ("a title|zip ?x", r#""10115", "1984""#),
            ("SELECT ?g { ?g p ?p FILTER (?p < 0.05) }", "a, b"),
        ],
    );
}

#[test]
fn dates_that_can_be_read_both_ways_stay_text_and_the_report_says_why() {
    let (db, notes) = notes_on("id,born\na,04/03/1980\nb,01/02/1990\n", &LoadOptions::new());
    assert_answers(&db, &[("a born ?x", r#""04/03/1980""#)]);
    assert!(notes.contains("close call: `born` has"), "{notes}");
    assert!(
        notes.contains("31/12/2024") && notes.contains("12/31/2024"),
        "{notes}"
    );
}

#[test]
fn namibia_stays_beside_a_column_in_which_its_code_is_null() {
    let table = "id,country,year\nWDH,NA,NA\nVIE,AT,1954\nOSL,NO,1998\n";
    assert_answers(
        &database("t.csv", table),
        &[("WDH country|year ?x", r#""NA""#)],
    );
    let (db, _) = notes_on(table, &LoadOptions::new().null("NA"));
    assert_eq!(db.count("country").unwrap(), 2);
}

#[test]
fn a_null_is_never_a_node() {
    let table = "id,name,boss\n1,Ann,NULL\n2,Bob,1\n3,Cy,1.0\n";
    let (db, notes) = notes_on(table, &LoadOptions::new().link("boss", None));
    assert_answers(&db, &[("?x boss ?y", "2 1, 3 1")]);
    assert!(notes.contains("`NULL`"), "{notes}");
}

#[test]
fn a_table_whose_last_columns_are_empty_is_split_like_its_header() {
    let db = database(
        "t.csv",
        "stop_id,name,city\n1,,\n2,,\n3,,\n5,,\n6,,\n7,,\n4,,north\n",
    );
    assert_answers(&db, &[("?x city ?y", r#"4 "north""#)]);
}

#[test]
fn a_fraction_of_zero_names_the_same_node_wherever_it_stands() {
    assert_answers(
        &database("e.csv", "from,to\n1.0,1.1\n2.0,1.0\n"),
        &[("<2.0> e/e ?x", "1.1")],
    );
    let db = Database::temporary().unwrap();
    let tables = crate::folder(&[
        ("versions.csv", "id,name\n1.0,one\n2.0,two\n2.5,more\n"),
        (
            "bugs.csv",
            "id,title,version_id\nb1,leak,1.0\nb2,hang,2.0\n",
        ),
    ]);
    db.load([tables.path()]).unwrap();
    assert_answers(&db, &[("b2 version_id/name ?x", r#""two""#)]);
}

#[test]
fn what_may_be_no_number_or_no_null_is_a_close_call() {
    for (table, column) in [
        ("id,tags\na,\"1,2\"\nb,\"3,4\"\n", "tags"),
        ("id,age,phone\na,3,555 123 456\nb,4,555 987 654\n", "phone"),
        ("id,age,strand\na,-,-\nb,3,+\nc,4,+\n", "strand"),
    ] {
        let (_, notes) = notes_on(table, &LoadOptions::new());
        assert!(
            notes.contains(&format!("close call: `{column}` has")),
            "{notes}"
        );
    }
}

#[test]
fn a_title_of_several_fields_is_asked_about_and_then_skipped() {
    let table = "id,name,age\n1,Ann,30\n2,Bob,41\n";
    for title in ["Staff, January", "Staff,January,2027"] {
        let titled = format!("{title}\n{table}");
        let asked = try_load(
            &Database::temporary().unwrap(),
            "t.csv",
            &titled,
            &LoadOptions::new(),
        );
        assert!(asked.unwrap_err().to_string().contains("under a title"));
        let (db, _) = notes_on(&titled, &LoadOptions::new().header(true));
        assert_eq!(contents(&db), contents(&database("t.csv", table)));
    }
}

#[test]
fn one_error_of_a_spreadsheet_leaves_the_other_integers_as_they_are() {
    let rows: String = (1..20).map(|n| format!("n{n},{n}\n")).collect();
    let (db, notes) = notes_on(&format!("id,km\n{rows}n0,#DIV/0!\n"), &LoadOptions::new());
    assert_answers(&db, &[("n7 km ?x", "7")]);
    assert!(notes.contains("`#DIV/0!` under `km`"), "{notes}");
}
