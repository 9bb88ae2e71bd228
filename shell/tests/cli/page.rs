//! Answers as graphs. The web page is tested in a browser, in `shell/tests/server`.

use crate::Place;

const EDGES: &str = "source\tlabel\ttarget\nann\tknows\t<img src=x onerror=document.body.remove()>\nann\tknows\t42\n42\tknows\tNew York\nbob\tknows\t42\n";

#[test]
fn the_rows_of_an_answer_graph_load_again() {
    let place = Place::with_graph(EDGES);
    for (number, statement) in ["FILT knows+", "CONSTRUCT WHERE { ?a knows ?b }"]
        .into_iter()
        .enumerate()
    {
        place.write("answer.tsv", place.ok(&["query", "db", statement]).out);
        place.ok(&["load", &format!("copy{number}"), "answer.tsv"]);
        assert_eq!(
            place.ok(&["export", &format!("copy{number}")]).rows(),
            place.ok(&["export", "db"]).rows()
        );
    }
    assert!(
        place
            .run(&["query", "db", "knows", "--format", "dot"])
            .err
            .contains("begin it with `FILT`")
    );
}

#[test]
fn a_script_reads_the_clauses_after_a_pattern() {
    let ran = Place::with_graph(EDGES).pipe(
        &["db"],
        "SELECT ?a {\n ?a knows 42\n}\n\nORDER BY DESC(?a)\nLIMIT 1\nASK { bob knows ?x }\nCOUNT knows\n",
    );
    assert_eq!(ran.out, "a\nbob\ntrue\ncount\n4\n", "{ran:?}");
}
