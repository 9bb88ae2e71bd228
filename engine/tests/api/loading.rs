//! Reading files.

use wendb::{Column, Database, ErrorKind, LoadOptions};

use crate::{answer, assert_answers, database, sample, try_load};

/// Every edge of a graph whose labels are `knows` and `likes`.
fn edges(db: &Database) -> String {
    format!("{}; {}", answer(db, "knows"), answer(db, "likes"))
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn a_file_as_people_save_it_gives_the_same_graph() {
    let clean = "Zoë\tknows\t007\n007\tlikes\tNew York\n";
    let forms: Vec<Vec<u8>> = vec![
        clean.into(),
        format!("\u{feff}{clean}").into(),
        utf16(&format!("\u{feff}{clean}"), u16::to_le_bytes),
        utf16(clean, u16::to_be_bytes),
        b"Zo\xEB,knows,007\n007,likes,New York".into(),
        clean.replace('\n', "\r\n").into(),
        clean.replace('\n', "\r").into(),
        "Zoë;knows;007;;\n;;;;\n\n007 ; likes ; New York\n".into(),
        "Zoë  knows   007\n  007 likes \"New York\"\n".into(),
        "sep=|\n\"Zoë\"|\"knows\"|\"007\"\n007|likes|New York\n".into(),
        "# a comment\n#another, with a comma\nZoë,knows,007\n# x,knows,y\n007,likes,New York\n"
            .into(),
        "My friends,,\n\nTARGET,Source,Relation\n007,Zoë,knows\nNew York,007,likes\n".into(),
        "#subject\tpredicate\tobject\tweight\nZoë\tknows\t007\t1\n007\tlikes\tNew York\n".into(),
        "Source,Target,Type,Id,Label\nZoë,007,Directed,0,knows\n007,New York,Directed,1,likes\n"
            .into(),
    ];
    for form in forms {
        for name in ["edges.tsv", "EDGES.CSV", "edges"] {
            assert_eq!(
                edges(&database(name, &form)),
                "Zoë 007; 007 <New York>",
                "{}",
                String::from_utf8_lossy(&form)
            );
        }
    }
}

#[test]
fn quotation_marks_and_hashes_inside_names_survive() {
    let csv = database(
        "q.csv",
        "a,knows,\"b, \"\"c\"\"\nd\"\n#tag,likes,5\" disk\n",
    );
    assert_eq!(edges(&csv), r#"a <b, "c"\nd>; <#tag> <5" disk>"#);
    assert_eq!(
        edges(&database("q.tsv", "a\tknows\t\"Weird Al\" Y\n")),
        r#"a <"Weird Al" Y>; "#
    );
}

#[test]
fn quoted_line_breaks_do_not_confuse_a_parallel_load() {
    let rows: String = (0..60_000)
        .map(|n| format!("n{n},knows,\"line one\nn{n},likes,two\"\r\n"))
        .collect();
    assert_answers(
        &database("big.csv", &rows),
        &[("COUNT knows", "60000"), ("COUNT _", "60000")],
    );
    let error = try_load(
        &Database::temporary().unwrap(),
        "big.csv",
        format!("{rows}x\n{rows}y\n"),
        &LoadOptions::new(),
    )
    .unwrap_err();
    assert_eq!(error.diagnostic().line(), Some(120_001));
}

#[test]
fn columns_are_found_without_a_header_or_taken_from_the_options() {
    assert_eq!(
        edges(&database("knows.txt", "# From\tTo\n1\t2\n2\t3\n")),
        "1 2, 2 3; "
    );
    assert_eq!(edges(&database("knows.csv", "user,friend\n1,2\n")), "1 2; ");
    assert_eq!(
        edges(&database(
            "e.tsv",
            "a\tb\tknows\nb\tc\tknows\nc\ta\tlikes\n"
        )),
        "a b, b c; c a"
    );
    assert_eq!(
        edges(&database(
            "knows.csv",
            "Source,Target,Type\na,b,Undirected\n"
        )),
        "a b, b a; "
    );
    let db = Database::temporary().unwrap();
    let options = LoadOptions::new()
        .header(true)
        .columns([Column::Target, Column::Skip, Column::Source])
        .label("likes");
    try_load(&db, "e.csv", "x,y,z\na,0.5,b\n", &options).unwrap();
    assert_eq!(edges(&db), "; b a");
}

#[test]
fn a_bad_or_ambiguous_file_is_refused_with_its_line_and_nothing_is_loaded() {
    let db = database("first.tsv", "a\tknows\tb\n");
    let cases: [(&str, &[u8], Option<u64>, &str); 14] = [
        (
            "e.csv",
            b"Calls, by hand, 2024\nsource,label,target\na,p,b\n",
            Some(1),
            "under a title",
        ),
        (
            "e.tsv",
            b"c\tp\td\n\nc\tp\n",
            Some(3),
            "expected 3 fields, found 2",
        ),
        (
            "e.csv",
            b"c,p,d\r\nc,p,e\r\nc,p,d,e\r\n",
            Some(3),
            "quotation marks",
        ),
        ("e.csv", b"c,p,d\r,p,d\r", Some(2), "the source is empty"),
        ("e.csv", b"c,p,d\nc,p,\"d\nc,p,e\n", Some(2), "never closed"),
        (
            "e.csv",
            b"c,p,d\nc,p,\"d\"e\n",
            Some(2),
            "after its closing mark",
        ),
        ("e.csv", b"\xC3\xA9,p,d\n\xE9,p,d\n", Some(2), "--encoding"),
        ("e.csv", b"PK\x03\x04\0\0\0\0\0\0", None, "not a text file"),
        ("e.csv", b"a,b;c\nd,e;f\n", None, "--delimiter"),
        ("e.csv", b"a,b,c,d\n", Some(1), "--columns"),
        ("e.csv", b"1,2,1\n2,3,2\n3,1,1\n", Some(1), "--columns"),
        (
            "e.csv",
            b"x,y\na,b\nb,c\nc,a\na,c\nb,a\nc,b\n",
            Some(1),
            "--no-header",
        ),
        (
            "e.nt",
            b"<x:a> <x:p> <x:b> .\n<x:a> <x:p> b .\n",
            Some(2),
            "column 13",
        ),
        (
            "e.ttl",
            b"<x:a> <x:p> <x:b> .\n\n<x:a> no:p <x:b> .\n",
            Some(3),
            "no:",
        ),
    ];
    for (name, content, line, message) in cases {
        let (good, bad) = (sample("good.tsv", "y\tlikes\tz\n"), sample(name, content));
        let error = db.load([&good.path, &bad.path]).unwrap_err();
        assert_eq!(
            (
                error.kind(),
                error.diagnostic().file(),
                error.diagnostic().line()
            ),
            (ErrorKind::Input, Some(&*bad.path), line),
            "{error}"
        );
        assert!(error.to_string().contains(message), "{error}");
        assert_eq!(edges(&db), "a b; ");
    }
}

#[test]
fn blank_nodes_belong_to_their_file_and_prefixes_keep_their_first_meaning() {
    let db = database("one.ttl", "@prefix p: <http://one/> . _:b p:knows p:x .");
    try_load(
        &db,
        "two.nt",
        "_:b <http://one/knows> <http://one/x> .\n_:b <http://one/knows> _:b .\n",
        &LoadOptions::new(),
    )
    .unwrap();
    let report = try_load(
        &db,
        "three.ttl",
        "@prefix p: <http://two/> . p:x p:likes <#y> .",
        &LoadOptions::new().base("http://b/"),
    )
    .unwrap();
    assert!(report.files[0].notes[0].contains("still means <http://one/>"));
    assert_answers(
        &db,
        &[
            ("?b knows p:x", "_:f1-b, _:f2-b"),
            ("?b knows ?b", "_:f2-b"),
            ("likes", "<http://two/x> <http://b/#y>"),
        ],
    );
}

#[test]
fn a_database_reopens_with_every_load_and_old_snapshots_stay_as_they_were() {
    let folder = tempfile::tempdir().unwrap();
    let db = Database::create(folder.path()).unwrap();
    assert_eq!(db.count("_*").unwrap(), 0);
    try_load(&db, "e.tsv", "a\tknows\tb\n", &LoadOptions::new()).unwrap();
    let old = db.snapshot();
    let report = try_load(
        &db,
        "e.tsv",
        "a\tknows\tb\nb\tlikes\tc\n",
        &LoadOptions::new(),
    )
    .unwrap();
    assert_eq!(
        (
            report.files[0].edges,
            report.edges_added,
            report.nodes_added
        ),
        (2, 1, 1)
    );
    assert_eq!(old.count("_").unwrap(), 1);
    drop((old, db));
    let db = Database::open_read_only(folder.path()).unwrap();
    assert_eq!(edges(&db), "a b; b c");
    assert_eq!(
        try_load(&db, "e.tsv", "", &LoadOptions::new())
            .unwrap_err()
            .kind(),
        ErrorKind::ReadOnly
    );
}

#[test]
fn a_header_under_a_title_of_several_fields_is_found_when_there_is_said_to_be_one() {
    let (db, file) = (
        Database::temporary().unwrap(),
        sample("e.csv", "Calls, by hand, 2024\nto,from,label\nb,a,p\n"),
    );
    db.load_with([&file.path], &wendb::LoadOptions::new().header(true))
        .unwrap();
    assert_eq!((db.count("_").unwrap(), db.count("a p b").unwrap()), (1, 1));
}

#[test]
fn a_header_of_three_variables_may_be_written_in_any_way() {
    for content in [
        "?s\t?p\t?o\n<a>\t<b>\t<c>\n<d>\t<b>\t<e>\n",
        "A title\n?s\t?p\t?o\n<a>\t<b>\t<c>\n<d>\t<b>\t<e>\n",
        "?s\t?p\t?o\t\n<a>\t<b>\t<c>\t\n<d>\t<b>\t<e>\t\n",
        "?s,?p,?o\na,b,c\nd,b,e\n",
        "?s;?p;?o\na;b;c\nd;b;e\n",
    ] {
        let db = database("t.csv", content);
        assert_eq!(db.count("_").unwrap(), 2, "{content}");
        assert_eq!(db.count("ASK { a b c . d b e }").unwrap(), 1, "{content}");
    }
}
