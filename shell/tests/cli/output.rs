//! Formats, exports and standard input.

use serde_json::json;

use crate::Place;

#[test]
fn csv_markdown_and_json_lines_keep_text_as_text() {
    let place = Place::with_graph(
        "a\tp\t=1+1\nb\tp\t-4.5\nc\tp\t\"x;@y, \"\"z\"\"\"\nd\tp\t[l](u)|<b>*\ne\tp\t-A1\n",
    );
    let rows = |format| place.ok(&["query", "db", "p", "--format", format]);
    assert_eq!(
        rows("csv").rows(),
        [
            "a,'=1+1",
            "b,-4.5",
            "c,\"x;@y, \"\"z\"\"\"",
            "d,[l](u)|<b>*",
            "e,'-A1"
        ]
    );
    assert!(
        rows("markdown")
            .out
            .starts_with("| source | target |\n| --- | --- |\n")
    );
    assert!(
        rows("md")
            .rows()
            .contains(&r"| d | &lt;\[l\](u)\|&lt;b\\&gt;\*&gt; |")
    );
    assert_eq!(
        place
            .ok(&["query", "db", "a p ?x", "--format", "jsonl"])
            .json(),
        json!({"x": {"type": "uri", "value": "=1+1"}})
    );
}

#[test]
fn an_export_loads_again_from_a_file_or_a_pipe() {
    let place = Place::with_graph("New York\tin\t007\n");
    for format in ["tsv", "nt", "ttl"] {
        let file = format!("out.{format}");
        place.ok(&["export", "db", &file]);
        let text = place.ok(&["export", "db", "--format", format]).out;
        assert_eq!(
            std::fs::read_to_string(place.path().join(file)).unwrap(),
            text
        );
        assert_eq!(place.pipe(&["load", format, "-"], text).status, 0);
        assert_eq!(
            place.ok(&["query", format, "in"]).rows(),
            ["<New York>\t007"]
        );
    }
    assert_eq!(place.run(&["export", "db", "out.xlsx"]).status, 2);
}

#[test]
fn parquet_in_a_folder_is_partitioned_by_label_and_loads_again() {
    let place = Place::with_graph(
        "?source\t?label\t?target\t?km\nann\t<a/b>\t_:x\t5\n_:x\tname\t\"Wien\"@de\t\nhermit\t\t\t\n",
    );
    place.ok(&["export", "db", "edges", "--format", "parquet"]);
    for label in ["a%2Fb", "name", "__HIVE_DEFAULT_PARTITION__"] {
        assert!(
            place
                .path()
                .join(format!("edges/label={label}/part-0.parquet"))
                .is_file()
        );
    }
    place.ok(&["load", "copy", "edges"]);
    // The blank node is one node, though it is in two files.
    assert_eq!(
        place
            .ok(&["query", "copy", "ann <a/b>{| km = 5 |}/name ?x"])
            .rows(),
        ["\"Wien\"@de"]
    );
    assert_eq!(place.ok(&["query", "copy", "COUNT ()"]).rows(), ["4"]);
    assert!(
        place
            .run(&["export", "db", "edges", "--format", "parquet"])
            .err
            .contains("not empty")
    );
}

#[test]
fn load_lists_the_rows_that_it_skips() {
    let ran = Place::new().pipe(
        &["load", "db", "-", "--skip-bad", "--label", "p"],
        "a,b\nc\nb,c\n",
    );
    assert!(
        ran.err.contains("skipped -:2: expected 2 fields")
            && ran.err.contains("skipped 1 bad row\nadded 2 edges"),
        "{ran:?}"
    );
}

#[test]
fn every_command_has_an_example_and_a_completion() {
    let place = Place::new();
    let (help, script) = (
        place.ok(&["--help"]).out,
        place.ok(&["completions", "bash"]).out,
    );
    let listed = help
        .split("Commands:\n")
        .nth(1)
        .unwrap()
        .lines()
        .take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.len() > 10);
    for command in commands {
        let example = place
            .ok(&[command, "--help"])
            .out
            .split("\nExample")
            .nth(1)
            .map(str::to_owned);
        assert!(
            example.is_some_and(|example| example.contains(&format!("wendb {command} "))),
            "{command}"
        );
        assert!(script.contains(&format!("wendb,{command})")), "{command}");
    }
}

#[test]
fn rows_can_have_an_iri_for_each_plain_name() {
    let place = Place::with_graph("ann\tknows\tbob\n");
    for format in ["table", "tsv", "csv", "json", "jsonl", "xml", "markdown"] {
        let query = ["query", "db", "ann knows ?x", "--format", format];
        assert!(!place.ok(&query).out.contains("urn:"), "{format}");
        let ran = place.ok(&[&query[..], &["--absolute-iris"]].concat());
        assert!(ran.out.contains("urn:wendb:name:bob"), "{ran:?}");
    }
}

#[test]
fn a_plan_is_data_too() {
    let place = Place::with_graph("ann\tknows\tbob\nbob\tknows\tcid\nbob\towns\tcar\n");
    let statement =
        "CONSTRUCT { ?a met ?b } WHERE { ?a knows ?b FILTER (?a = cid || EXISTS { ?b owns ?c }) }";
    let explain = |flags: &[&str]| place.ok(&[&["explain", "db", statement], flags].concat());

    let plan = explain(&["--format=json", "--untyped"]).json();
    let operators = plan["operators"].as_array().unwrap();
    let outline = Vec::from_iter(operators.iter().map(|operator| {
        let name = operator["title"].as_str().unwrap().split(' ').next();
        let parent = operator["parent"].as_u64();
        (name.unwrap(), parent, operator["in_exists"] == true)
    }));
    assert_eq!(
        outline,
        [
            ("Construct", None, false),
            ("Filter", Some(0), false),
            ("Path", Some(1), false),
            ("Path", Some(1), true)
        ]
    );
    assert!(operators.iter().all(|operator| operator["work"].is_null()));
    let first = serde_json::json!({"title": "statement", "lines": [statement]});
    assert_eq!(plan["sections"][0], first);

    let run = explain(&["--format=json", "--untyped", "--analyze"]).json();
    let rows = [0, 1, 2].map(|place| run["operators"][place]["work"]["rows"].as_u64());
    assert_eq!(rows, [Some(1), Some(1), Some(2)]);
}
