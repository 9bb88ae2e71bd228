//! RDF, property graphs, folders, compression and skipped rows.

use std::io::Write;

use wendb::{Database, ErrorKind, LoadOptions, LoadReport};

use crate::{answer, assert_answers, database, try_load};

const RDF_XML: &str =
    r#"<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:e="http://e/">"#;

/// Loads a folder of `files`.
fn folder(files: &[(&str, &str)]) -> (Database, LoadReport) {
    let folder = crate::folder(files);
    let db = Database::temporary().unwrap();
    let report = db
        .load([folder.path()])
        .unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(db.snapshot().verify().unwrap(), [""; 0]);
    (db, report)
}

fn refusal(name: &str, content: impl AsRef<[u8]>) -> wendb::Error {
    try_load(
        &Database::temporary().unwrap(),
        name,
        content,
        &LoadOptions::new(),
    )
    .unwrap_err()
}

#[test]
fn every_rdf_syntax_gives_the_same_graph_with_or_without_its_extension() {
    let xml = format!(
        r#"{RDF_XML}<rdf:Description rdf:about="http://e/a"><e:name xml:lang="fr">Zoë</e:name></rdf:Description></rdf:RDF>"#
    );
    let latin = format!("<?xml version='1.0' encoding='ISO-8859-1'?>\n{xml}")
        .chars()
        .map(|c| c as u8)
        .collect();
    let wide = format!("\u{feff}<?xml version=\"1.0\" encoding=\"UTF-16\"?>{xml}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let forms: [(&str, Vec<u8>, bool, bool); 9] = [
        ("nt", "<http://e/a> <http://e/name> \"Zoë\"@fr .\r".into(), false, false),
        ("nq", "<http://e/a> <http://e/name> \"Zoë\"@FR <http://e/g> .".into(), false, true),
        ("ttl", "PREFIX e: <http://e/>\ne:a e:name 'Zoë'@fr .".into(), true, false),
        ("owl", "@prefix e: <http://e/> .\ne:a e:name 'Zoë'@fr .".into(), true, false),
        ("trig", "@prefix e: <http://e/> .\ne:g { e:a e:name 'Zoë'@fr }".into(), true, true),
        ("rdf", xml.clone().into(), true, false),
        ("rdf", latin, true, false),
        ("owl", wide, true, false),
        (
            "jsonld",
            r#"{"@context": {"e": "http://e/"}, "@id": "e:a", "e:name": {"@value": "Zoë", "@language": "fr"}}"#.into(),
            true,
            false,
        ),
    ];
    for (extension, content, has_prefix, has_graphs) in forms {
        for name in [format!("g.{}", extension.to_uppercase()), "g".into()] {
            let db = Database::temporary().unwrap();
            let report = try_load(&db, &name, &content, &LoadOptions::new())
                .unwrap_or_else(|error| panic!("{extension}: {error}"));
            let source = if has_prefix { "e:a" } else { "<http://e/a>" };
            assert_eq!(
                answer(&db, "name"),
                format!("{source} \"Zoë\"@fr"),
                "{extension} as {name}"
            );
            assert_eq!(
                report.files[0]
                    .notes
                    .iter()
                    .any(|note| note.contains("merged")),
                has_graphs
            );
        }
    }
}

#[test]
fn rdf_that_would_fetch_or_run_away_is_refused() {
    let remote = refusal(
        "g.jsonld",
        r#"{"@context": "https://example.invalid/context", "@id": "x:a"}"#,
    );
    assert!(
        remote.to_string().contains("nothing is fetched"),
        "{remote}"
    );
    let entities: String = (1..40)
        .map(|n| format!("<!ENTITY e{n} \"&e{0};&e{0};\">\n", n - 1))
        .collect();
    let bomb = refusal(
        "g.rdf",
        format!("<!DOCTYPE r [<!ENTITY e0 \"ha\">\n{entities}]>{RDF_XML}</rdf:RDF>"),
    );
    let deep = refusal("g.jsonld", "{\"x:p\":".repeat(100_000));
    assert_eq!([bomb.kind(), deep.kind()], [ErrorKind::Limit; 2]);
    let external = format!("<!DOCTYPE r [<!ENTITY e SYSTEM \"secret.txt\">]>{RDF_XML}</rdf:RDF>");
    assert_eq!(refusal("g.rdf", external).kind(), ErrorKind::Input);
    let broken = refusal("g.rdf", format!("{RDF_XML}\n<e:A>\n\n</e:B>\n</rdf:RDF>"));
    assert_eq!(broken.diagnostic().line(), Some(4), "{broken}");
    let cut = refusal(
        "g.rdf",
        format!("{RDF_XML}\n<e:A rdf:about=\"x:a\"/>\n<e:A>"),
    );
    assert_eq!(cut.kind(), ErrorKind::Input);
}

#[test]
fn neo4j_admin_files_keep_their_id_spaces_apart_and_type_their_values() {
    let (db, report) = folder(&[
        (
            "people.csv",
            "name,personId:ID(Person),born:INT,tags:string[],x:IGNORE,:LABEL\n\"Ann, B\",1,007,a;b\\;c,,Person;Actor\n",
        ),
        (
            "films-header.csv",
            ":ID(Film);out:datetime{timezone:UTC};good:boolean;score:float",
        ),
        ("films-1.csv", "1;1999-03-31T20:00+0100;TRUE;8.5\n"),
        (
            "roles.csv",
            ":START_ID(Person),role,:END_ID(Film),:TYPE\n1,Neo,1,ACTED_IN\n",
        ),
        (
            "Person_saw_Film.csv",
            ":START_ID(Person)|:END_ID(Film)\n1|2\n",
        ),
        ("alone.csv", ":ID\nhermit\n"),
    ]);
    assert_answers(
        &db,
        &[
            ("ACTED_IN|saw", "Person:1 Film:1, Person:1 Film:2"),
            (
                "Person:1 _ ?x",
                r#""1", "Ann, B", "a", "b;c", 7, Actor, Film:1, Film:2, Person"#,
            ),
            (
                "Film:1 _ ?x",
                r#""1999-03-31T20:00:00+01:00"^^xsd:dateTime, "8.5"^^xsd:double, Film, true"#,
            ),
            ("?x [not _ and not ^_] ?x", "hermit"),
        ],
    );
    assert!(report.files.iter().any(|file| file.properties == ["role"]));
}

#[test]
fn neptune_ldbc_and_gephi_tables_join_their_nodes_to_their_edges() {
    let (neptune, _) = folder(&[
        (
            "v.csv",
            "~id,~label,code:String(single),runways:Int,a\\:b\n1,airport;hub,007,2,x\n2,airport,LHR,,\n",
        ),
        ("e.csv", "~ID,~From,~To,~Label,dist:int\n9,1,2,route,5\n"),
    ]);
    assert_answers(
        &neptune,
        &[(
            "\"007\" ^code/[runways < 3 and a = hub and a:b]/route/code ?x",
            "\"LHR\"",
        )],
    );
    let (ldbc, _) = folder(&[
        ("tag_0_0.csv", "id|name|url\n1|1984|u\n"),
        ("tagclass_0_0.csv", "id|name\n1|\"Big\" books\n"),
        ("person_0_0.csv", "id|language|birthday\n1|en;fr|86400\n"),
        (
            "person_email_emailaddress_0_0.csv",
            "Person.id|email\n1|a@b\n",
        ),
        ("tag_hasType_tagclass_0_0.csv", "Tag.id|TagClass.id\n1|1\n"),
        (
            "person_hasInterest_tag_0_0.csv",
            "PERSON.ID|TAG.ID|since\n1|1|5\n",
        ),
    ]);
    assert_answers(
        &ldbc,
        &[
            (
                "Person:1 _ ?x",
                r#""a@b", "en", "fr", 86400, Person, Tag:1"#,
            ),
            (
                "\"1984\" ^name/hasType/(name|type) ?x",
                r#""\"Big\" books", TagClass"#,
            ),
        ],
    );
    let (gephi, _) = folder(&[
        ("nodes.csv", "Id,Label,zip,age\n1,Ann,007,30\n"),
        ("knows.csv", "Source,Target\n1,2\n"),
    ]);
    assert_answers(&gephi, &[("1 _ ?x", r#""007", "Ann", 2, 30"#)]);
}

#[test]
fn a_folder_gives_its_data_and_names_what_it_leaves_out() {
    let (db, report) = folder(&[
        ("a/edges.csv", "a,p,b\n"),
        ("a/notes.txt", "not three words\n"),
        ("b/train.txt", "b\tp\tc\n"),
        ("b/LICENSE.txt", "all rights reserved\n"),
        (".hidden/edges.csv", "x,p,y\n"),
    ]);
    assert_answers(&db, &[("_", "a b, b c")]);
    assert!(
        report.warnings[0]
            .message()
            .ends_with("a/notes.txt, b/LICENSE.txt"),
        "{:?}",
        report.warnings
    );
    assert!(
        db.load([tempfile::tempdir().unwrap().path()])
            .unwrap_err()
            .to_string()
            .contains("holds no file")
    );
}

#[test]
fn compressed_files_load_whole_or_not_at_all() {
    type Packer = fn(&[u8]) -> Vec<u8>;
    let packers: [(&str, Packer); 3] = [
        ("gz", |text| {
            let mut packer = flate2::write::GzEncoder::new(Vec::new(), Default::default());
            packer
                .write_all(text)
                .and_then(|()| packer.finish())
                .unwrap()
        }),
        ("zst", |text| zstd::encode_all(text, 0).unwrap()),
        ("bz2", |text| {
            let mut packer = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
            packer
                .write_all(text)
                .and_then(|()| packer.finish())
                .unwrap()
        }),
    ];
    for (extension, pack) in packers {
        let two_members = [pack(b"a,b\n"), pack(b"b,c\n")].concat();
        for name in [format!("knows.csv.{extension}"), "knows".into()] {
            assert_answers(&database(&name, &two_members), &[("knows", "a b, b c")]);
        }
        let error = refusal("knows.csv", &two_members[..two_members.len() - 5]);
        assert!(
            error.to_string().contains("damaged or cut short"),
            "{error}"
        );
    }
}

#[test]
fn bad_rows_fail_the_load_or_are_skipped_whole_and_listed() {
    let cases: [(&str, &str, &[u64], u64); 4] = [
        (
            "e.csv",
            "a,p,b\nc,p\na,p,c\n,p,d\na,p,\"d\na,p,e\n",
            &[2, 4, 5],
            3,
        ),
        (
            "v.csv",
            "~id,name,age:int\r\n1,Ann,x\r\n2,Bob,3\r\n3,Cy\r\n",
            &[2, 4],
            2,
        ),
        (
            "e.nt",
            "<x:a> <x:p> <x:b> .\n<x:a> <x:p> <x:c> . junk\n<x:a> <x:p>\n<x:a> <x:p> <x:d> .\n",
            &[2, 3],
            2,
        ),
        (
            "e.tsv",
            "?s\t?p\t?o\n\"a\"\tp\tb\na\tp\t\"b\"\na\n",
            &[2, 4],
            1,
        ),
    ];
    for (name, content, lines, edges) in cases {
        assert_eq!(
            refusal(name, content).diagnostic().line(),
            Some(lines[0]),
            "{name}"
        );
        let report = try_load(
            &Database::temporary().unwrap(),
            name,
            content,
            &LoadOptions::new().skip_bad(true),
        )
        .unwrap();
        let listed: Vec<_> = report.files[0]
            .bad_rows
            .iter()
            .filter_map(|row| row.line())
            .collect();
        assert_eq!(
            (&listed[..], report.files[0].skipped, report.edges_added),
            (lines, lines.len() as u64, edges),
            "{name}"
        );
    }
    let rows = format!("source,label,target\n{}", "a,p,b\nbad\n".repeat(300_000));
    let report = try_load(
        &Database::temporary().unwrap(),
        "e.csv",
        rows,
        &LoadOptions::new().skip_bad(true),
    )
    .unwrap();
    assert_eq!(
        (
            report.files[0].skipped,
            report.files[0].bad_rows[999].line()
        ),
        (300_000, Some(2001))
    );
}

#[test]
fn a_language_tag_needs_only_to_fit_the_grammar() {
    for name in ["a.ttl", "a.nt"] {
        let db = Database::temporary().unwrap();
        let report = crate::try_load(
            &db,
            name,
            "_:a <x:p> \"a\" .\n_:a <x:p> \"b\"@fr-be-fbcl .\n",
            &wendb::LoadOptions::new(),
        )
        .unwrap();
        assert_eq!(
            (report.files[0].edges, crate::answer(&db, "\"a\" ^_/_ ?x")),
            (2, "\"a\", \"b\"@fr-be-fbcl".into())
        );
    }
}

#[test]
fn a_bad_statement_of_turtle_can_be_skipped_unless_it_swallows_others() {
    let db = Database::temporary().unwrap();
    let options = LoadOptions::new().skip_bad(true);
    let content = "@prefix : <x:> .\n:a :p <x:100%> .\n:b no:p :c ;\n :q :d .\n:e :p :f .\n";
    let report = try_load(&db, "a.ttl", content, &options).unwrap();
    let lines = report.files[0]
        .bad_rows
        .iter()
        .map(|row| row.line().unwrap());
    assert_eq!(Vec::from_iter(lines), [2, 3]);
    assert_answers(&db, &[("_", ":e :f")]);
    let unclosed = "<x:a> <x:p> \"\"\"open .\n<x:b> <x:p> 1 .\n<x:c> <x:p> 2 .\n<x:d> <x:p> 3 .\n";
    assert!(try_load(&db, "b.ttl", unclosed, &options).is_err());
}

#[test]
fn rdf_xml_is_read_as_xml_is() {
    let content = format!(
        "<!-- By hand, in 2024.\r\n-->\r\n<!DOCTYPE r [<!ENTITY w 'say \"hi\"'>]>{RDF_XML}\
         <e:A rdf:about='http://e/a'><e:p>one\r\n&w;</e:p></e:A></rdf:RDF>"
    );
    assert_answers(
        &database("a.rdf", content),
        &[("e:a e:p ?x", r#""one\nsay \"hi\"""#)],
    );
}

#[test]
fn json_is_json_ld_only_by_its_top_level() {
    let db = database(
        "p.json",
        r#"{"pages": [{"url": "u", "meta": {"@context": {}}}]}"#,
    );
    assert_answers(&db, &[("p.json pages/url ?u", r#""u""#)]);
}
