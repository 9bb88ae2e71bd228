//! `map` and `.map`.

use serde_json::json;

use crate::Place;

fn place() -> Place {
    let place =
        Place::with_graph("p\tcreator\tann\np\tpartOf\tv\nv\tseries\tpods\nq\tcreator\tbob\n");
    place.write(
        "m.map",
        "(^creator => makes) / (partOf/series => inConf);\n",
    );
    place
}

#[test]
fn apply_makes_a_solution_once_and_leaves_nothing_when_it_fails() {
    let place = place();
    place.write("strict.schema", "type Any { out: makes* }");
    assert_eq!(
        (
            place
                .run(&[
                    "map",
                    "apply",
                    "m.map",
                    "db",
                    "new",
                    "--schema",
                    "strict.schema"
                ])
                .status,
            place.path().join("new").exists()
        ),
        (2, false)
    );
    place.ok(&["map", "apply", "m.map", "db", "new"]);
    assert_eq!(place.run(&["map", "apply", "m.map", "db", "new"]).status, 2);
    assert_eq!(
        place.ok(&["query", "new", "_"]).rows(),
        ["ann\tp", "p\tpods"]
    );
    place.ok(&["map", "check", "m.map", "db", "new"]);
    let ran = place.run(&["map", "check", "m.map", "db", "db", "--format", "json"]);
    assert_eq!(
        (ran.status, &ran.json()["matching"][0]),
        (
            1,
            &json!({"from": "ann", "to": "p", "source": "^creator", "target": "makes", "missing": true})
        )
    );
}

#[test]
fn the_shell_queries_through_a_mapping_until_told_not_to() {
    let ran = place().pipe(
        &["db"],
        ".map m.map\n?x makes/inConf pods\n.map\nq creator ?y\n",
    );
    assert_eq!((ran.status, &*ran.out), (0, "x\nann\ny\nbob\n"), "{ran:?}");
}

#[test]
fn a_mistake_is_underlined_in_the_text_that_has_it() {
    let place = place();
    place.write("bad.map", "(a => b);\n(a -> b);");
    assert!(
        place
            .run(&["map", "rewrite", "bad.map", "b"])
            .err
            .contains("bad.map:2:")
    );
    let ran = place.ok(&["map", "query", "m.map", "db", "ann makse ?x"]);
    assert!(
        ran.err.contains("ann makse ?x")
            && ran.err.contains("did you mean `makes`?")
            && !ran.err.contains("note"),
        "{ran:?}"
    );
}
