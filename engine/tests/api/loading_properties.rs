//! Columns that become properties of edges, and exports and drawings that carry them.

use std::collections::BTreeMap;

use wendb::{
    Column, Database, DiagramFormat, ErrorKind, ExportFormat, LoadOptions, QueryOptions, Record,
    Term,
};

use crate::exporting::odd_text;
use crate::{database, try_load};

const FORMATS_WITH_RECORDS: &[(ExportFormat, &str)] = &[
    (ExportFormat::Tsv, "copy.tsv"),
    (ExportFormat::GraphMl, "copy.graphml"),
    (ExportFormat::NodeLink, "copy.json"),
    #[cfg(feature = "parquet")]
    (ExportFormat::Parquet, "copy.parquet"),
];

/// The records of one edge as `name=value`, with the datatype after a value that is no string.
pub fn records(db: &Database, edge: &str) -> Vec<String> {
    let ends: Vec<_> = edge.split(' ').collect();
    let spell = |(name, value): (&str, &Term)| match value {
        _ if *value == Term::string(value.text()) => format!("{name}={}", value.text()),
        _ => {
            let is_of = |local: &&str| *value == Term::typed(value.text(), xsd(local));
            let datatypes = [
                "integer", "decimal", "double", "boolean", "date", "dateTime",
            ];
            let datatype = datatypes.into_iter().find(is_of).unwrap();
            format!("{name}={}:{datatype}", value.text())
        }
    };
    let found = db.snapshot().records(ends[0], ends[1], ends[2]).unwrap();
    let in_words = |record: &Record| {
        let mut properties: Vec<_> = record.iter().map(spell).collect();
        properties.sort();
        properties.join(" ")
    };
    found.iter().map(in_words).collect()
}

fn xsd(local: &str) -> String {
    format!("http://www.w3.org/2001/XMLSchema#{local}")
}

#[test]
fn every_dialect_keeps_its_further_columns_with_their_types() {
    let cases: [(&str, &str, &str, &[&str]); 7] = [
        (
            "r.csv",
            ":START_ID,:END_ID,:TYPE,n:int,code,x:IGNORE,w:float,tags:int[],on:date,dc:by\n\
             a,b,R,7,12,no,2.50,1;2,2024-01-31,me\na,b,R,,,,,,,\n",
            "a R b",
            &[
                "code=12 dc:by=me n=7:integer on=2024-01-31:date tags=1;2 w=2.50:double",
                "",
            ],
        ),
        (
            "r.csv",
            "~id,~from,~to,~label,dist:Int(single),ok:Bool\n9,a,b,route,809,true\n",
            "a route b",
            &["dist=809:integer id=9 ok=true:boolean"],
        ),
        (
            "r.csv",
            "~id,~from,~to,~label,id:int\ne1,a,b,route,5\n",
            "a route b",
            &["id=5:integer id_2=e1"],
        ),
        (
            "person_knows_person_0_0.csv",
            "Person.id|Person.id|creationDate\n1|2|2010-03-13T07:37:21.718+0000\n",
            "Person:1 knows Person:2",
            &["creationDate=2010-03-13T07:37:21.718+00:00:dateTime"],
        ),
        (
            "met.csv",
            "Source,Target,Type,Id,Weight\na,b,Undirected,0,1.0\nb,b,Undirected,1,2.0\n",
            "b met a",
            &["Id=0:integer Weight=1.0:decimal"],
        ),
        (
            "met.csv",
            "Source,Target,Type,Weight\nb,b,Undirected,2\n",
            "b met b",
            &["Weight=2:integer"],
        ),
        (
            "e.csv",
            ",from,to,w,w,w_2,zip:string\n0,a,b,1,2,3,4\n",
            "a e b",
            &["column1=0:integer w=1:integer w_2=3:integer w_3=2:integer zip=4"],
        ),
    ];
    for (name, content, edge, expected) in cases {
        assert_eq!(
            records(&database(name, content), edge),
            expected,
            "{content}"
        );
    }
}

#[test]
fn a_value_in_a_column_of_any_type_is_what_it_looks_like_and_keeps_its_spelling() {
    let expected = [
        "-3:integer",
        "+1:integer",
        "2.50:decimal",
        ".5:decimal",
        "1e-05:double",
        "1E+3:double",
        "2024-02-29:date",
        "2024-02-29T12:00:00Z:dateTime",
        "false:boolean",
        "007",
        "2023-02-29",
        "1,5",
        "1e",
        "-",
        ".",
    ];
    let written = |value: &&str| {
        let text = value.rsplit_once(':').map_or(*value, |(text, _)| text);
        format!("a\tb\t{text}\n")
    };
    let rows: String = expected.iter().map(written).collect();
    let db = Database::temporary().unwrap();
    let content = format!("from\tto\tv\n{rows}");
    let plan = wendb::LoadPlan::parse("[tables.e.columns]\nv = { type = 'any' }").unwrap();
    try_load(&db, "e.tsv", content, &LoadOptions::new().plan(plan)).unwrap();
    assert_eq!(
        records(&db, "a e b"),
        expected.map(|value| format!("v={value}"))
    );
}

#[test]
fn given_columns_name_properties_and_skip_the_rest() {
    let load = |content: &str, options: LoadOptions| {
        let db = Database::temporary().unwrap();
        try_load(&db, "e.txt", content, &options).map(|_| records(&db, "1 e 2"))
    };
    let named = |words: &str| LoadOptions::new().named_columns(words.split(','));
    let plain = "1 2 0.5 12 x\n";
    assert_eq!(
        load(plain, named("s,t,w,n:string")).unwrap(),
        ["n=12 w=0.5:decimal"]
    );
    assert_eq!(load(plain, named("s,t,skip,n")).unwrap(), ["n=12:integer"]);
    assert_eq!(
        load("u v km\n1 2 3\n", named("s,t,km")).unwrap(),
        ["km=3:integer"]
    );
    let skipping = LoadOptions::new().columns([Column::Source, Column::Target, Column::Skip]);
    assert_eq!(load("from to w x\n1 2 3 4\n", skipping).unwrap(), [""; 0]);
    let slip = load(plain, named("source,target,lable")).unwrap_err();
    assert!(slip.to_string().contains("`lable`"), "{slip}");
}

#[test]
fn a_load_counts_the_records_that_go_to_edges_that_had_one() {
    let db = Database::temporary().unwrap();
    let content = "from,to,km\na,b,1\na,b,1\nb,c,2\n";
    for (edges, parallel) in [(2, 1), (0, 3)] {
        let report = try_load(&db, "e.csv", content, &LoadOptions::new()).unwrap();
        assert_eq!(report.files[0].properties, ["km"]);
        assert_eq!(report.edges_added, edges);
        assert_eq!(report.records_added, 3);
        assert_eq!(report.parallel_records, parallel);
    }
    assert_eq!(records(&db, "a e b").len(), 4);
}

#[test]
fn parallel_edges_stay_in_the_order_of_a_file_that_threads_share() {
    let padding = "x".repeat(200);
    let row = |number| format!("a,b,{number}\n# {padding}\n");
    let rows: String = (0..20_000).map(row).collect();
    let db = database("e.csv", format!("from,to,n\n{rows}"));
    let expected = (0..20_000).map(|number| format!("n={number}:integer"));
    assert!(records(&db, "a e b").into_iter().eq(expected));
}

#[test]
fn a_value_of_the_wrong_type_is_a_bad_row() {
    let db = Database::temporary().unwrap();
    let content = "~from,~to,~label,dist:int\na,b,r,1\nb,c,r,far\n";
    let error = try_load(&db, "e.csv", content, &LoadOptions::new()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
    assert_eq!(error.diagnostic().line(), Some(3));
    assert!(
        error.to_string().contains("`far` under `dist:int`"),
        "{error}"
    );
    let report = try_load(&db, "e.csv", content, &LoadOptions::new().skip_bad(true)).unwrap();
    assert_eq!([report.edges_added, report.records_added], [1, 1]);
}

#[test]
fn a_value_that_its_own_system_may_accept_is_kept_as_text() {
    for (content, edge, expected) in [
        ("from,to,dc:date\na,b,spring\n", "a e b", "dc=spring"),
        ("from,to,km:int\na,b,far\n", "a e b", "km=far"),
        (
            ":START_ID,:END_ID,on:date\na,b,2015-W30\n",
            "a e b",
            "on=2015-W30",
        ),
        (
            "~from,~to,~label,ok:Bool\na,b,r,maybe\n",
            "a r b",
            "ok=maybe",
        ),
    ] {
        let db = Database::temporary().unwrap();
        let report = try_load(&db, "e.csv", content, &LoadOptions::new()).unwrap();
        assert_eq!(records(&db, edge), [expected]);
        let notes = report.files[0].notes.join("\n");
        assert!(notes.contains("were read as text"), "{notes}");
    }
    let db = Database::temporary().unwrap();
    let asked_for = LoadOptions::new().named_columns(["source", "target", "km:int"]);
    let error = try_load(&db, "e.csv", "a,b,far\n", &asked_for).unwrap_err();
    assert!(error.to_string().contains("`far` under `km"), "{error}");
}

type Edge = (String, String, Term);

fn random_value(random: &mut fastrand::Rng) -> Term {
    match random.u8(..7) {
        0 => Term::string(odd_text(random)),
        1 => Term::name(odd_text(random)),
        2 => Term::in_language(odd_text(random), "en"),
        3 => Term::typed(odd_text(random), xsd("integer")),
        4 => Term::string(["42", "{||}", "", " "][random.usize(..4)]),
        5 => Term::typed(format!("{}.50", random.i8(..)), xsd("decimal")),
        _ => Term::typed(random.i64(..).to_string(), xsd("integer")),
    }
}

/// Some edges with none to three records each, whose properties are among `names`.
fn random_edges(random: &mut fastrand::Rng, names: &[String]) -> BTreeMap<Edge, Vec<Record>> {
    let mut edges = BTreeMap::new();
    for _ in 0..200 {
        let mut records = Vec::new();
        for _ in 0..random.usize(..4) {
            let mut record = Record::new();
            for name in names {
                if random.u8(..4) == 0 {
                    record = record.with(name.as_str(), random_value(random));
                }
            }
            records.push(record);
        }
        let label = ["p", "q", "7"][random.usize(..3)].to_owned();
        edges.insert((odd_text(random), label, random_value(random)), records);
    }
    edges
}

#[test]
fn loading_an_export_gives_the_same_records() {
    let in_order = |records: &[Record]| -> Vec<BTreeMap<String, Term>> {
        let owned = |(name, value): (&str, &Term)| (name.to_owned(), value.clone());
        records
            .iter()
            .map(|record| record.iter().map(owned).collect())
            .collect()
    };
    for seed in 0..6 {
        let random = &mut fastrand::Rng::with_seed(seed);
        // With the first seed every record is empty.
        let mut names: Vec<_> = (0..seed).map(|_| odd_text(random) + "x").collect();
        names.extend(
            ["source", "label", "id", "x@term"]
                .map(str::to_owned)
                .into_iter()
                .filter(|_| seed > 3),
        );
        let edges = random_edges(random, &names);
        let db = Database::temporary().unwrap();
        let mut transaction = db.transaction().unwrap();
        for ((source, label, target), records) in &edges {
            transaction
                .insert(source.as_str(), label, target.clone())
                .unwrap();
            for record in records {
                transaction
                    .insert_record(source.as_str(), label, target.clone(), record)
                    .unwrap();
            }
        }
        transaction.add_node("hermit").unwrap();
        transaction.commit().unwrap();

        for (format, name) in FORMATS_WITH_RECORDS {
            let copy = crate::exporting::copy(&db, (*format, name));
            assert_eq!(copy.count("_").unwrap(), db.count("_").unwrap(), "{name}");
            assert_eq!(copy.count("()").unwrap(), db.count("()").unwrap(), "{name}");
            for ((source, label, target), records) in &edges {
                let found = copy
                    .snapshot()
                    .records(source.as_str(), label, target.clone())
                    .unwrap();
                let is_an_attribute = matches!(target, Term::Literal(_))
                    && matches!(format, ExportFormat::GraphMl | ExportFormat::NodeLink);
                let kept = if is_an_attribute { &[][..] } else { records };
                assert_eq!(
                    in_order(&found),
                    in_order(kept),
                    "{name}, seed {seed}: {source:?} {target}"
                );
            }
        }
    }
}

#[test]
fn answer_graphs_carry_records_and_rdf_says_that_it_cannot() {
    let db = database(
        "r.csv",
        "from,to,km,note\na,b,5,\na,b,7,</script>\nb,c,,\nx,y,1,\n",
    );
    let snapshot = db.snapshot();
    let options = QueryOptions::new();
    let written = |statement: &str, format| {
        let mut text = Vec::new();
        let warnings = snapshot.export_answer(statement, &options, format, &mut text);
        (String::from_utf8(text).unwrap(), warnings.unwrap().len())
    };
    let header = "?source\t?label\t?target\t?km\t?note\n";
    let rows = "a\tr\tb\t5\t\na\tr\tb\t7\t\"</script>\"\n";
    for statement in ["FILT a r ?x", "PATHS a r b", "DESCRIBE a"] {
        assert_eq!(
            written(statement, ExportFormat::Tsv),
            (format!("{header}{rows}"), 0)
        );
        assert_eq!(written(statement, ExportFormat::NTriples).1, 1);
    }
    let made = written("CONSTRUCT WHERE { a r ?x }", ExportFormat::Tsv);
    assert_eq!(made.0, "?source\t?label\t?target\na\tr\tb\n");
    let left_out = |format| {
        snapshot
            .export(format, std::io::sink())
            .unwrap()
            .records_left_out
    };
    assert_eq!(
        [ExportFormat::Tsv, ExportFormat::Turtle].map(left_out),
        [0, 4]
    );

    let graph = snapshot.answer_graph("FILT a r+ ?x", &options).unwrap();
    let sizes: Vec<_> = graph.parts()[0].records.iter().map(Vec::len).collect();
    assert_eq!(sizes, [2, 1]);
    let dot = graph.diagram(DiagramFormat::Dot).unwrap();
    assert!(
        dot.contains(r#"[label="r\nkm 5\nkm 7 "#) && dot.contains(r#"[label="r"]"#),
        "{dot}"
    );
    let page = graph.page().unwrap();
    assert!(
        page.contains(r"km 7 ; note \u0022\u003c/script\u003e\u0022"),
        "{page}"
    );
}
