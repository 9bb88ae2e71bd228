//! Cases and real files that are kept outside the project, in the folder that `WENDB_SUITES` names.
//! `make test` runs these when it is set.

use serde_json::Value;

use crate::Place;

pub fn outside(path: &str) -> String {
    format!(
        "{}/{path}",
        std::env::var("WENDB_SUITES").expect("WENDB_SUITES names the folder of outside suites")
    )
}

fn cases(path: &str) -> Value {
    serde_json::from_str(&std::fs::read_to_string(outside(path)).unwrap()).unwrap()
}

fn items(list: &Value) -> &[Value] {
    list.as_array().filter(|items| !items.is_empty()).unwrap()
}

/// A list of lists of strings as sorted lines.
fn lines(rows: &Value) -> Vec<String> {
    let line = |row: &Value| {
        items(row)
            .iter()
            .map(|cell| cell.as_str().unwrap())
            .collect::<Vec<_>>()
            .join("\t")
    };
    let mut lines: Vec<_> = rows.as_array().unwrap().iter().map(line).collect();
    lines.sort();
    lines
}

#[test]
#[ignore = "needs WENDB_SUITES"]
fn path_cases() {
    for case in items(&cases("cases/paths.json")) {
        let place = Place::with_graph(&lines(&case["edges"]).join("\n"));
        for mode in [&[][..], &["--untyped"]] {
            let ran =
                place.ok(&[&["query", "db", case["statement"].as_str().unwrap()], mode].concat());
            assert_eq!(ran.rows(), lines(&case["rows"]), "{case}");
        }
    }
}

#[test]
#[ignore = "needs WENDB_SUITES"]
fn typing_cases() {
    let (place, cases) = (Place::new(), cases("cases/typing.json"));
    let file = |case: &Value| {
        outside(&format!(
            "cases/schemas/{}.schema",
            case["schema"].as_str().unwrap()
        ))
    };
    for case in items(&cases["schemas"]) {
        let report = place
            .run(&["schema", "--check", &file(case), "--format", "json"])
            .json();
        case["expect"]
            .as_object()
            .unwrap()
            .iter()
            .for_each(|(key, value)| assert_eq!(&report[key], value, "{case}"));
    }
    for case in items(&cases["queries"]) {
        let ran = place.run(&[
            "check",
            "--schema",
            &file(case),
            case["statement"].as_str().unwrap(),
            "--format",
            "json",
        ]);
        assert_eq!(
            (lines(&ran.json()["types"]), ran.status == 1),
            (lines(&case["types"]), lines(&case["types"]).is_empty()),
            "{case}"
        );
    }
}

#[test]
#[ignore = "needs WENDB_SUITES"]
fn the_brick_ontology_answers_in_the_shell_and_fits_its_inferred_schema() {
    let place = Place::new();
    place.ok(&["load", "db", &outside("data/brick/Brick.ttl")]);
    let ran = place.pipe(&["db"], "?c rdfs:subClassOf+ brick:Equipment\n");
    assert!(
        ran.rows().contains(&"brick:Centrifugal_Chiller") && !ran.rows().contains(&"brick:Sensor"),
        "{ran:?}"
    );
    place.write("brick.schema", place.ok(&["schema", "db"]).out);
    place.ok(&["validate", "db", "brick.schema"]);
}

#[test]
#[ignore = "needs WENDB_SUITES"]
fn each_folder_of_real_files_loads_without_flags_and_answers() {
    for (folder, statement, row) in [
        (
            "air-routes",
            "\"AUS\" ^code/(route[runways >= 4])+/code ?x",
            "\"ATL\"",
        ),
        (
            "ldbc-snb",
            "\"Rumi\" ^name/hasType/isSubclassOf*/name ?x",
            "\"Person\"",
        ),
        (
            "ldbc-snb",
            "Person:8796093022220 isLocatedIn/isPartOf+/type ?x",
            "\"continent\"",
        ),
        (
            "edge-lists/neo4j-admin",
            "Comment:1168231105041 replyOf+ ?x",
            "Comment:962072674828",
        ),
        ("edge-lists/snap", "1 as20graph ?x", "3"),
        (
            "edge-lists/countries",
            "slovakia neighbor/locatedin ?x",
            "europe",
        ),
    ] {
        let ran = Place::new().pipe(&[&outside(&format!("data/{folder}"))], statement);
        assert!(ran.rows().contains(&row), "{folder}: {}", ran.err);
    }
}

#[test]
#[ignore = "needs WENDB_SUITES"]
fn statement_cases() {
    for case in items(&cases("cases/statements.json")["cases"]) {
        let query = case["query"].as_str().unwrap();
        for language in items(&case["languages"]) {
            let place = Place::new();
            place.write("graph.ttl", case["turtle"].as_str().unwrap());
            place.ok(&["load", "db", "graph.ttl"]);
            let command = ["query", "db", "--language", language.as_str().unwrap()];
            if let Some(update) = case["update"].as_str() {
                place.ok(&[&command[..], &[update]].concat());
            }
            for mode in [&[][..], &["--untyped"]] {
                let ran = place.ok(&[&command[..], &[query, "--format", "csv"], mode].concat());
                let cells = |line: &str| line.split(',').collect::<Value>();
                let found: Value = ran.out.lines().skip(1).map(cells).collect();
                if query.contains("ORDER BY") {
                    assert_eq!(found, case["rows"], "{language}: {case}");
                } else {
                    assert_eq!(lines(&found), lines(&case["rows"]), "{language}: {case}");
                }
            }
        }
    }
}

/// Debian's `docbook-xml` and `w3c-sgml-lib` have these, and list their modules in the XML catalog.
#[test]
#[ignore = "needs WENDB_SUITES"]
fn published_dtds_load_with_their_modules() {
    let docbook = |version| format!("docbook/schema/dtd/{version}/docbookx.dtd");
    let w3c = |file| format!("w3c-sgml-lib/schema/dtd/{file}.dtd");
    let versions = ["4.0", "4.1.2", "4.2", "4.3", "4.4", "4.5"];
    let mut dtds = Vec::from(versions.map(|version| (docbook(version), "book/chapter/para")));
    dtds.extend([
        (w3c("REC-xhtml1-20020801/xhtml1-strict"), "html/body/p"),
        (w3c("REC-xhtml11-20101123/xhtml11"), "html/body/p"),
        (w3c("REC-SMIL3-20081201/SMIL30Language"), "smil/body/par"),
        (w3c("REC-SVG11-20110816/svg11"), "svg/g/rect"),
    ]);
    for (file, path) in dtds {
        let schema = wendb::Schema::read(format!("/usr/share/xml/{file}")).unwrap();
        assert!(schema.check(path).unwrap().satisfiable, "{file}");
    }

    let place = Place::new();
    let dtd = format!("/usr/share/xml/{}", docbook("4.5"));
    for (content, status) in [("<title>T</title><para>P</para>", 0), ("<para>P</para>", 2)] {
        place.write(
            "book.xml",
            format!("<book><chapter>{content}</chapter></book>"),
        );
        let ran = place.run(&["load", &format!("db{status}"), "book.xml", "--schema", &dtd]);
        assert_eq!(ran.status, status, "{ran:?}");
    }
}

#[test]
#[ignore = "needs WENDB_SUITES"]
fn file_cases() {
    for case in items(&cases("cases/files.json")["cases"]) {
        let place = Place::new();
        let mut command = vec!["load", "db"];
        for (name, content) in case["files"].as_object().unwrap() {
            place.write(name, content.as_str().unwrap());
            command.push(name);
        }
        let flags = case["flags"].as_array().into_iter().flatten();
        command.extend(flags.map(|flag| flag.as_str().unwrap()));
        let load = place.run(&command);
        if let Some(word) = case["error"].as_str() {
            assert!(
                load.status == 2 && load.err.contains(word),
                "{case}: {load:?}"
            );
        } else if load.status != 0 {
            assert!(
                case["or_asks"] == true && load.err.contains("`--"),
                "{case}: {load:?}"
            );
        } else {
            let ran = place.ok(&[
                "query",
                "db",
                case["query"].as_str().unwrap(),
                "--format",
                "json",
            ]);
            let answer = ran.json();
            let row = |binding: &Value| {
                let columns = items(&answer["head"]["vars"]).iter();
                Value::from_iter(
                    columns.map(|name| binding[name.as_str().unwrap()]["value"].clone()),
                )
            };
            let rows = answer["results"]["bindings"]
                .as_array()
                .unwrap()
                .iter()
                .map(row);
            assert_eq!(
                lines(&rows.collect()),
                lines(&case["rows"]),
                "{case}: {load:?}"
            );
        }
    }
}

#[test]
#[ignore = "needs WENDB_SUITES"]
fn a_transit_feed_becomes_a_graph_without_flags() {
    let statement = r#""Airport - Bullfrog" ^route_long_name/^route_id/stop_times/stop_name ?stop"#;
    let ran = Place::new().pipe(&[&outside("data/tables/gtfs")], statement);
    assert_eq!(
        ran.rows(),
        [r#""Bullfrog (Demo)""#, r#""Nye County Airport (Demo)""#],
        "{ran:?}"
    );
}
